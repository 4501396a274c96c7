"""Gaussian theory for a scene: Rice's rate, the Palm laws of the marks, and the spectra behind them."""

import numpy as np
import xarray as xr

from analytic.gaussian import rice_rate
from analytic.palm import PalmLaw
from mcsea.physics.arrays import Array
from mcsea.physics.scene import Scene
from mcsea.physics.sea import SeaState
from mcsea.physics.target import Target
from mcsea.statistics.covariance import covariance, encounter_spectrum
from mcsea.statistics.labels import labelled, per

_POINTS = 241


def lawful_marks(target: Target) -> list[str]:
    """List the marks that have a law at a crossing: the speed first, and never the signal itself."""
    return [target.speed, *(name for name in target.marks if name != target.signal)]


def curve_levels(scene: Scene, target: Target) -> Array:
    """Return levels for a curve of rates: seven deviations each way, and past every level asked for."""
    std = np.sqrt(covariance(scene, [target.signal])[0, 0])
    low, high = np.clip([target.levels[0] - std / 2, target.levels[-1] + std / 2], -12 * std, 16 * std)
    return np.linspace(min(-7 * std, low), max(7 * std, high), 141)


def _laws(matrix: Array, target: Target) -> list[PalmLaw]:
    return [PalmLaw(matrix, level, target.direction, target.min_speed) for level in target.levels]


def _values(laws: list[PalmLaw], index: int, deviation: float) -> Array:
    """Span a mark's laws at all levels, with room for what second order adds."""
    marginals = [law.marginal(index) for law in (laws[0], laws[-1])]
    reaches = [max(5.5 * law.std(), deviation) or 0.5 for law in marginals]
    low = min(law.mean() - reach for law, reach in zip(marginals, reaches, strict=True))
    high = max(law.mean() + reach for law, reach in zip(marginals, reaches, strict=True))
    return np.linspace(low, high, _POINTS)


def mark_values(scene: Scene, target: Target, name: str) -> Array:
    """Return the values of a mark at which every method gives its density."""
    matrix = covariance(scene, [target.signal, target.speed, name])
    return _values(_laws(matrix, target), 2, np.sqrt(matrix[2, 2]))


def sea_theory(sea: SeaState) -> xr.Dataset:
    """Describe the linear sea after any cut: its spectrum, its directions, and their usual summaries."""
    nodes = sea.components
    moments = [nodes.variance @ nodes.omega**power for power in range(5)]
    omega = np.linspace(0, 1.05 * sea.band[1], 400)
    shares = np.zeros(72)
    for system in sea.systems:
        frequencies, variance = system.frequency_rule(max(96, 2 * len(system.breaks)))
        theta = system.spreading.quantile(*np.meshgrid(frequencies, (np.arange(720) + 0.5) / 720))
        sector = np.rint(np.degrees(theta) / 5).astype(int) % 72
        shares += np.bincount(sector.ravel(), np.broadcast_to(variance / 720, theta.shape).ravel(), 72)
    return xr.Dataset(
        {
            "spectrum": labelled("omega", sea.density(omega), "m2 s rad-1", "linear spectrum of the elevation"),
            "spreading": labelled("direction", shares / shares.sum() / 5, "degree-1", "share of variance by direction"),
            "hm0": labelled((), sea.hm0, "m", "significant height after any cut"),
            "peak_period": labelled((), sea.tp, "s", "peak period"),
            "zero_crossing_period": labelled((), 2 * np.pi * np.sqrt(moments[0] / moments[2]), "s", "Tz after any cut"),
            "lost_variance": labelled((), sea.lost_variance, "m2", "variance that a current blocked or broke"),
            "mean_direction": labelled((), np.degrees(sea.towards) % 360, "degree", "mean direction of travel"),
        },
        {
            "omega": labelled("omega", omega, "rad s-1", "intrinsic frequency"),
            "direction": labelled(
                "direction", np.arange(72) * 5.0, "degree", "direction of travel, anticlockwise from +x"
            ),
        },
    )


def linear_theory(scene: Scene, target: Target, curve_levels: Array) -> xr.Dataset:
    """Return method ``rice``: exact for a linear sea, and the Gaussian approximation to a second-order one."""
    marks = lawful_marks(target)
    matrix = covariance(scene, [target.signal, *marks])
    std, std_dot = np.sqrt(np.diag(matrix)[:2])
    signal, ways = scene.variable(target.signal), 2 if target.direction == "both" else 1

    def rate(levels: Array) -> Array:
        return ways * rice_rate(levels, std, std_dot, min_speed=target.min_speed)[None]

    omega, density = encounter_spectrum(scene, target.signal)
    by_level = ("method", "level")
    data = {
        "rate": labelled(by_level, rate(np.array(target.levels)), "s-1", "crossing rate"),
        "rate_curve": labelled(("method", "curve_level"), rate(curve_levels), "s-1", "crossing rate"),
        "mean": labelled("method", [0.0], signal.units, f"mean of {signal.long_name}"),
        "std": labelled("method", [std], signal.units, f"standard deviation of {signal.long_name}"),
        "skewness": labelled("method", [0.0], "1", f"skewness of {signal.long_name}"),
        "encounter_spectrum": labelled(
            "encounter_omega", density, f"{signal.units}2 s rad-1", f"spectrum of {signal.long_name} along the track"
        ),
    }
    coords = {
        "method": labelled("method", ["rice"], "1", "theory"),
        "level": labelled("level", target.levels, signal.units, "level"),
        "curve_level": labelled("curve_level", curve_levels, signal.units, "level"),
        "encounter_omega": labelled("encounter_omega", omega, "rad s-1", "encounter frequency"),
    }
    laws = _laws(matrix, target)
    for index, name in enumerate(marks, 1):
        mark, values = scene.variable(name), mark_values(scene, target, name)
        marginals, about = [law.marginal(index) for law in laws], f"{mark.long_name} at a crossing"
        densities = [law.pdf(values) if law.std() > 0 else np.full(_POINTS, np.nan) for law in marginals]
        coords[f"{name}_value"] = labelled(f"{name}_value", values, mark.units, mark.long_name)
        data |= {
            f"{name}_mean": labelled(by_level, [[law.mean() for law in marginals]], mark.units, f"mean {about}"),
            f"{name}_std": labelled(by_level, [[law.std() for law in marginals]], mark.units, f"deviation of {about}"),
            f"{name}_pdf": labelled((*by_level, f"{name}_value"), [densities], per(mark.units), f"density of {about}"),
        }
    return xr.Dataset(data, coords)
