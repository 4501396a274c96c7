"""Theory for the Morison force: its law, its crossing rates, and the laws of the marks at its crossings."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr

from analytic.morison import MorisonForce
from analytic.morison_palm import ForcePalm
from mcsea.physics.arrays import Array
from mcsea.physics.morison import FORCE, FORCE_DOT
from mcsea.physics.scene import Scene
from mcsea.physics.target import Target
from mcsea.statistics.covariance import covariance
from mcsea.statistics.labels import labelled, per

_FLOW = ("flow", "flow_t", "flow_t_dot")
_POINTS = 241


def force_law(scene: Scene) -> MorisonForce:
    """Return the law of the force for linear kinematics without stretching."""
    member, (std_v, std_a, std_a_dot) = scene.member, np.sqrt(np.diag(covariance(scene, _FLOW)))
    return MorisonForce(member.drag, member.inertia, std_v, std_a, std_a_dot, member.steady_flow(scene)[0])


def force_at(law: MorisonForce, scores: Array) -> Array:
    """Return the most extreme force within so many deviations of V and a together: close to that normal quantile."""
    angle, scores = np.linspace(0, np.pi / 2, 46), scores[:, None]
    velocity = law.current + law.std_v * scores * np.cos(angle)
    forces = law.drag * velocity * np.abs(velocity) + law.inertia * law.std_a * scores * np.sin(angle)
    return np.where(scores[:, 0] > 0, forces.max(axis=1), forces.min(axis=1))


def _curve_levels(law: MorisonForce, target: Target) -> Array:
    farthest, usual = force_at(law, np.array([-14.0, 14.0])), force_at(law, np.array([-6.5, 6.5]))
    low, high = np.clip([target.levels[0] - law.std() / 2, target.levels[-1] + law.std() / 2], *farthest)
    return np.linspace(min(usual[0], low), max(usual[1], high), 201)


def _marks(scene: Scene, target: Target, law: MorisonForce) -> xr.Dataset:
    """Give the laws of the marks for the second of the two methods: the Gaussian approximation has none."""
    matrix = covariance(scene, [*_FLOW, *target.marks])
    laws = [ForcePalm(law, matrix, level, target.direction, target.min_speed) for level in target.levels]
    marks: dict[str, tuple[int | None, str, str]] = {target.speed: (None, *FORCE_DOT)}
    for index, name in enumerate(target.marks, len(_FLOW)):
        marks[name] = (index, scene.variable(name).units, scene.variable(name).long_name)
    data: dict[str, Any] = {}
    coords, by_level = {}, ("method", "level")
    for name, (which, units, long_name) in marks.items():
        mean, std = np.array([each.moments(which) for each in laws]).T
        known, about = np.isfinite(mean), f"{long_name} at a crossing"
        low, high = (np.min((mean - 6 * std)[known]), np.max((mean + 7 * std)[known])) if known.any() else (0.0, 0.0)
        values = (
            np.linspace(low, high, _POINTS) if high - low > 1e-6 * abs(high) else low + np.linspace(-0.5, 0.5, _POINTS)
        )
        densities = np.array([each.pdf(which, values) for each in laws])
        coords[f"{name}_value"] = labelled(f"{name}_value", values, units, long_name)
        data |= {
            f"{name}_mean": labelled(by_level, [np.nan * mean, mean], units, f"mean {about}"),
            f"{name}_std": labelled(by_level, [np.nan * std, std], units, f"deviation of {about}"),
            f"{name}_pdf": labelled(
                (*by_level, f"{name}_value"), [np.nan * densities, densities], per(units), f"density of {about}"
            ),
        }
    return xr.Dataset(data, coords)


def force_theory(scene: Scene, target: Target, curve_levels: Array | None = None) -> xr.Dataset:
    """Return method ``exact``, and ``rice`` for a Gaussian process with the same mean and deviations.

    With stretching or at second order the first is no longer exact, and is named ``linear``.
    """
    law, (units, about) = force_law(scene), FORCE
    methods = ["rice", "linear" if scene.member.stretching or scene.sea.order == 2 else "exact"]
    curve = _curve_levels(law, target) if curve_levels is None else curve_levels
    score = (curve - law.mean()) / law.std()

    def rates(levels: Array) -> list[Array]:
        return [law.rate(levels, method, target.direction, target.min_speed) for method in ("rice", "exact")]

    along_curve = ("method", "curve_level")
    densities = [np.exp(-0.5 * score**2) / np.sqrt(2 * np.pi) / law.std(), law.pdf(curve)]
    data = {
        "rate": labelled(("method", "level"), rates(np.array(target.levels)), "s-1", "crossing rate"),
        "rate_curve": labelled(along_curve, rates(curve), "s-1", "crossing rate"),
        "pdf": labelled(along_curve, densities, per(units), f"density of {about}"),
        "cdf": labelled(along_curve, [ndtr(score), law.cdf(curve)], "1", f"distribution function of {about}"),
        "mean": labelled("method", [law.mean()] * 2, units, f"mean of {about}"),
        "std": labelled("method", [law.std()] * 2, units, f"standard deviation of {about}"),
        "skewness": labelled("method", [0.0, law.skewness()], "1", f"skewness of {about}"),
        "kurtosis": labelled("method", [0.0, law.kurtosis()], "1", f"excess kurtosis of {about}"),
        "inertia_to_drag": labelled((), law.inertia_to_drag, "1", "inertia-to-drag parameter"),
        "steady_flow": labelled((), law.current, "m s-1", "steady flow past the member, along the force"),
        "std_v": labelled((), law.std_v, "m s-1", "deviation of the linear velocity at the member"),
        "std_a": labelled((), law.std_a, "m s-2", "deviation of the linear acceleration at the member"),
        "std_a_dot": labelled((), law.std_a_dot, "m s-3", "deviation of the rate of change of that acceleration"),
    }
    coords = {
        "method": labelled("method", methods, "1", "theory"),
        "level": labelled("level", target.levels, units, "level"),
        "curve_level": labelled("curve_level", curve, units, "level"),
    }
    return xr.Dataset(data, coords).merge(_marks(scene, target, law), compat="no_conflicts", join="exact")
