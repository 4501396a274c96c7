"""Gaussian theory along a route: Rice's rate integrated over it, and the mixture of Palm laws that follows.

The sea is homogeneous, so at each instant the observer has the statistics of a straight track at its velocity. That
is exact through turns as well.
"""

import numpy as np
import xarray as xr

from analytic.gaussian import rice_rate
from analytic.palm import PalmLaw
from mcsea.physics.arrays import Array
from mcsea.physics.route import steady, transfers_by_velocity
from mcsea.physics.scene import Scene
from mcsea.physics.target import Target
from mcsea.statistics.covariance import encounter_spectrum
from mcsea.statistics.labels import labelled, per
from mcsea.statistics.theory_linear import lawful_marks

_POINTS = 241
_LAWS = 100
_SPECTRA = 12
_SHOWN = 1001


def _grouped(velocities: Array, most: int) -> tuple[Array, Array]:
    """Sort velocities into `most` cells or fewer: return each one's cell, and each cell's mean velocity."""
    offsets = velocities - velocities.min(axis=0)
    size = max(offsets.max() / most, 1e-6)
    while True:
        cells = np.unique((offsets // size) @ (1, most + 2), return_inverse=True)[1]
        if cells.max() < most:
            sums = [np.bincount(cells, part) for part in velocities.T]
            return cells, np.column_stack(sums) / np.bincount(cells)[:, None]
        size *= 1.3


class _Covariances:
    """The covariances of some variables, the crossed signal and its rate of change first, at any velocity."""

    def __init__(self, scene: Scene, names: list[str]) -> None:
        nodes = scene.quadrature()
        parts = (transfers_by_velocity(scene, names, nodes) * np.sqrt(nodes.variance)).view(float)
        flat = parts.reshape(3 * len(names), -1)
        self._all = (flat @ flat.T).reshape(3, len(names), 3, len(names))

    def matrix(self, velocity: Array) -> Array:
        factors = np.append(1.0, velocity)
        return np.einsum("a,aibj,b->ij", factors, self._all, factors)

    def deviations(self, velocities: Array, index: int) -> Array:
        factors = np.column_stack([np.ones(len(velocities)), velocities])
        return np.sqrt(np.maximum(((factors @ self._all[:, index, :, index]) * factors).sum(axis=1), 0.0))


def _spectrum(scene: Scene, name: str, velocities: Array) -> tuple[Array, Array]:
    """Return the mean over the route of the spectrum that is seen."""
    cells, means = _grouped(velocities, _SPECTRA)
    spectra = [encounter_spectrum(steady(scene, velocity), name) for velocity in means]
    omega = max((each[0] for each in spectra), key=np.max)
    edges, below = np.arange(len(omega) + 1) * 2 * omega[0], np.zeros(len(omega) + 1)
    for share, (own, density) in zip(np.bincount(cells) / len(cells), spectra, strict=True):
        below += share * np.interp(edges, np.append(0, own + own[0]), np.append(0, np.cumsum(density) * 2 * own[0]))
    return omega, np.diff(below) / np.diff(edges)


def _mixture(laws: list[list[PalmLaw]], shares: Array, index: int) -> tuple[Array, Array, Array, Array]:
    """Return a mark's mean, deviation, values and density, from its laws by level and cell."""
    marginals = [[law.marginal(index) for law in row] for row in laws]
    means, stds = (np.array([[getattr(law, name)() for law in row] for row in marginals]) for name in ("mean", "std"))
    mean = means @ shares
    std = np.sqrt((stds**2 + (means - mean[:, None]) ** 2) @ shares)
    reach = 5.5 * stds if stds.any() else 0.5
    values = np.linspace((means - reach).min(), (means + reach).max(), _POINTS)
    density = np.full((len(laws), _POINTS), np.nan)
    if stds.any():
        for total, row in zip(density, marginals, strict=True):
            total[:] = sum(share * law.pdf(values) for share, law in zip(shares, row, strict=True) if law.std() > 0)
    return mean, std, values, density


def route_theory(scene: Scene, target: Target, curve_levels: Array) -> xr.Dataset:
    """Return method ``rice`` for the route as a whole, with the route itself and the rate at each point of it."""
    route, marks, signal = scene.route, lawful_marks(target), scene.variable(target.signal)
    covariances, velocities = _Covariances(scene, [target.signal, *marks]), route.velocity(route.sample_times())
    std = float(covariances.deviations(velocities[:1], 0)[0])

    def at_mean_level(velocities: Array) -> Array:
        ways = 2 if target.direction == "both" else 1
        return ways * rice_rate(0.0, std, covariances.deviations(velocities, 1), min_speed=target.min_speed)

    local, levels = at_mean_level(velocities), np.array(target.levels)
    falls, curve_falls = (np.exp(-0.5 * (each / std) ** 2) for each in (levels, curve_levels))
    times = np.linspace(0, route.duration, _SHOWN)
    (x, y), along = route.position(times).T, np.outer(at_mean_level(route.velocity(times)), falls)
    omega, density = _spectrum(scene, target.signal, velocities)
    by_level, about = ("method", "level"), signal.long_name
    data = {
        "rate": labelled(by_level, [local.mean() * falls], "s-1", "crossing rate"),
        "rate_curve": labelled(("method", "curve_level"), [local.mean() * curve_falls], "s-1", "crossing rate"),
        "mean": labelled("method", [0.0], signal.units, f"mean of {about}"),
        "std": labelled("method", [std], signal.units, f"standard deviation of {about}"),
        "skewness": labelled("method", [0.0], "1", f"skewness of {about}"),
        "encounter_spectrum": labelled(
            "encounter_omega", density, f"{signal.units}2 s rad-1", f"mean spectrum of {about} along the route"
        ),
        "route_x": labelled("route_time", x, "m", "distance east of the route's first point"),
        "route_y": labelled("route_time", y, "m", "distance north of the route's first point"),
        "route_rate": labelled(("route_time", "level"), along, "s-1", "crossing rate at each point of the route"),
    }
    coords = {
        "method": labelled("method", ["rice"], "1", "theory"),
        "level": labelled("level", levels, signal.units, "level"),
        "curve_level": labelled("curve_level", curve_levels, signal.units, "level"),
        "encounter_omega": labelled("encounter_omega", omega, "rad s-1", "encounter frequency"),
        "route_time": labelled("route_time", times, "s", "time from the route's start"),
    }

    cells, means = _grouped(velocities, _LAWS)
    shares = np.bincount(cells, local) if local.any() else np.bincount(cells).astype(float)
    used = (shares > 1e-9 * shares.sum()) & (covariances.deviations(means, 1) > 0)
    matrices = [covariances.matrix(velocity) for velocity in means[used]]
    laws = [[PalmLaw(each, level, target.direction, target.min_speed) for each in matrices] for level in levels]
    for index, name in enumerate(marks, 1):
        mark = scene.variable(name)
        mean, deviation, values, pdf = _mixture(laws, shares[used] / shares[used].sum(), index)
        about = f"{mark.long_name} at a crossing"
        coords[f"{name}_value"] = labelled(f"{name}_value", values, mark.units, mark.long_name)
        data |= {
            f"{name}_mean": labelled(by_level, [mean], mark.units, f"mean {about}"),
            f"{name}_std": labelled(by_level, [deviation], mark.units, f"deviation of {about}"),
            f"{name}_pdf": labelled((*by_level, f"{name}_value"), [pdf], per(mark.units), f"density of {about}"),
        }
    return xr.Dataset(data, coords)
