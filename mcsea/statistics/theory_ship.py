"""Slams in a linear sea, under the names that the simulated answers have: Ochi's closed forms, and a tilting wedge."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from analytic.gaussian import mean_excess, normal_pdf
from analytic.ochi import Ochi
from mcsea.physics.arrays import Array
from mcsea.physics.loads import Tilt, pressure_factor, wedge_tilt
from mcsea.physics.scene import Scene
from mcsea.physics.target import Target
from mcsea.statistics.covariance import covariance
from mcsea.statistics.design import HOUR, Rates, exceeded_at, exposure_variables, rate_for_risk
from mcsea.statistics.labels import labelled

if TYPE_CHECKING:
    import xarray as xr

_RAREST = 1e-12
"""Per second. The exceedance curve is given at least this far."""


def _tilting_wedge(scene: Scene, target: Target, tilt: Tilt) -> list[Rates]:
    """Return the rate of slams beyond a pressure at each level, by Rice's formula with the tilt as a mark.

    Given the level, the heel and the slope, the entry speed is normal and its part is a closed form. The tilt to
    first order is integrated finely, as the pressure is sharply peaked in it, and the slope given that by Gauss's rule.
    """
    names = list(dict.fromkeys([target.signal, target.speed, *tilt.hull.terms, *tilt.slope.terms]))
    hull, slope = (np.array([each.terms.get(name, 0.0) for name in names]) for each in (tilt.hull, tilt.slope))
    signal, speed = np.eye(len(names))[:2]
    rows = np.array([signal, hull - np.degrees(slope), slope, speed])
    matrix = rows @ covariance(scene, names) @ rows.T
    root, least = np.zeros((4, 4)), 1e-12 * np.diag(matrix) + 1e-24
    for i in range(4):  # Cholesky's factor, of a matrix that may be singular
        if matrix[i, i] > least[i]:
            root[:, i] = matrix[:, i] / np.sqrt(matrix[i, i])
            matrix = matrix - np.outer(root[:, i], root[:, i])
    fine = np.linspace(-9, 9, 1201 if root[1, 1] else 1)
    coarse, coarse_weights = np.polynomial.hermite_e.hermegauss(9 if root[2, 2] else 1)
    weights = np.outer(normal_pdf(fine), coarse_weights).ravel()
    offsets = root[:, 1:3] @ np.reshape(np.meshgrid(fine, coarse, indexing="ij"), (2, -1))
    kept = weights > 1e-18 * weights.max()
    weights, offsets = weights[kept] / weights.sum(), offsets[:, kept]

    def at(level: float) -> Rates:
        height = level / root[0, 0]
        _, first_order, slopes, speeds = height * root[:, :1] + offsets
        factors = pressure_factor(target.derived, first_order + np.degrees(slopes - np.arctan(slopes)))
        density = weights * normal_pdf(height) / root[0, 0]
        return lambda x: density * mean_excess(speeds, root[3, 3], np.maximum(np.sqrt(x / factors), target.min_speed))

    return [at(level) for level in target.levels]


def _pressures(by_level: dict[str, list[Rates]], exposure: float, risk: float) -> tuple[dict[str, Any], Array]:
    """Return the variables for each method's exceedance curves and design pressures, and the curves' thresholds."""
    wanted, methods = rate_for_risk(risk, exposure), by_level.values()
    commonest = max(next(iter(methods)), key=lambda rates: rates(0.0).sum())
    top = exceeded_at(commonest, max(min(_RAREST, wanted / 100, 1e-4 * commonest(0.0).sum()), 1e-299))
    thresholds = (top or 1.0) * np.linspace(0, 1, 101) ** 2
    curves = np.array([[[rates(x).sum() for x in thresholds] for rates in method] for method in methods])
    design = [[exceeded_at(rates, wanted) for rates in method] for method in methods]
    dims = ("method", "level", "pressure_threshold")
    return exposure_variables(exposure, risk) | {
        "pressure_rate": labelled(dims, curves, "s-1", "rate of slams beyond a pressure"),
        "pressure_risk": labelled(dims, -np.expm1(-exposure * curves), "1", "chance of exceedance within the exposure"),
        "pressure_design": labelled(dims[:2], design, "Pa", "pressure exceeded with the given risk in the exposure"),
    }, thresholds


def ship_theory(scene: Scene, target: Target, exposure: float, risk: float) -> xr.Dataset:
    """Return slam rates in the linear sea and, for a built-in load model, pressures.

    Method ``ochi`` takes a wedge as upright on a level surface. Method ``rice``, given only for a wedge, lets roll and
    wave slope tilt it, and is exact. The design pressure is exceeded with probability `risk` in `exposure` seconds.
    """
    import xarray as xr

    if scene.route is not None or target.signal not in scene.variables:
        return xr.Dataset()
    std, std_dot = np.sqrt(np.diag(covariance(scene, [target.signal, target.speed])))
    factor, tilt = pressure_factor(target.derived), wedge_tilt(target.derived)
    laws = [Ochi(std, std_dot, level, target.min_speed, factor or 1.0) for level in target.levels]
    by_level = {"rice": _tilting_wedge(scene, target, tilt)} if tilt else {}
    by_level["ochi"] = [law.exceedance_rate for law in laws]

    def by_ochi(values: Any, units: str, long_name: str) -> tuple[Any, ...]:
        table = np.full((len(by_level), len(laws)), np.nan)
        table[-1] = values
        return labelled(("method", "level"), table, units, long_name)

    rate = (2 if target.direction == "both" else 1) * np.array([law.rate for law in laws])
    found = {
        "rate": by_ochi(rate, "s-1", "crossing rate"),
        "hourly_rate": by_ochi(HOUR * rate, "h-1", "events per hour"),
        "chance_per_wave": by_ochi([law.probability for law in laws], "1", "events per wave of the crossed signal"),
    }
    coords = {
        "method": labelled("method", list(by_level), "1", "theory"),
        "level": labelled("level", np.array(target.levels, dtype=float), scene.variable(target.signal).units, "level"),
    }
    if factor is not None:
        pressures, thresholds = _pressures(by_level, exposure, risk)
        coords["pressure_threshold"] = labelled("pressure_threshold", thresholds, "Pa", "slam pressure")
        found |= pressures | {
            "pressure_mean": by_ochi(laws[0].pressure.mean(), "Pa", "mean slam pressure"),
            "pressure_std": by_ochi(laws[0].pressure.std(), "Pa", "deviation of the slam pressure"),
        }
    return xr.Dataset(found, coords)
