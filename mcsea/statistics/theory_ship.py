"""Ochi's closed forms, under the names that the simulated answers have."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from analytic.ochi import Ochi
from mcsea.physics.loads import pressure_factor
from mcsea.physics.scene import Scene
from mcsea.physics.target import Target
from mcsea.statistics.covariance import covariance
from mcsea.statistics.design import HOUR, exposure_variables, rate_for_risk
from mcsea.statistics.labels import labelled

if TYPE_CHECKING:
    import xarray as xr

_RAREST = 1e-12
"""Per second. The exceedance curve is given at least this far."""


def ship_theory(scene: Scene, target: Target, exposure: float, risk: float) -> xr.Dataset:
    """Return the method ``ochi``: slam rates in the linear sea and, for a built-in load model, pressures.

    A wedge is taken as upright on a level surface, which is exact only where neither roll nor wave slope tilts it.
    The design pressure is exceeded with probability `risk` in `exposure` seconds.
    """
    import xarray as xr

    if scene.route is not None or target.signal not in scene.variables:
        return xr.Dataset()
    std, std_dot = np.sqrt(np.diag(covariance(scene, [target.signal, target.speed])))
    factor = pressure_factor(target.derived)
    laws = [Ochi(std, std_dot, level, target.min_speed, factor or 1.0) for level in target.levels]
    rate = (2 if target.direction == "both" else 1) * np.array([law.rate for law in laws])
    dims = ("method", "level")
    found = {
        "rate": labelled(dims, [rate], "s-1", "crossing rate"),
        "hourly_rate": labelled(dims, [HOUR * rate], "h-1", "events per hour"),
        "chance_per_wave": labelled(
            dims, [[law.probability for law in laws]], "1", "events per wave of the crossed signal"
        ),
    }
    coords = {
        "method": labelled("method", ["ochi"], "1", "method"),
        "level": labelled("level", np.array(target.levels, dtype=float), scene.variable(target.signal).units, "level"),
    }
    if factor is not None:
        pressure = laws[0].pressure
        rarest = min(_RAREST, rate_for_risk(risk, exposure) / 100)
        reach = max(np.log(max(rate.max(), rarest) / rarest), 10.0)
        thresholds = pressure.least + pressure.scale * np.linspace(0.0, reach, 201)
        curves, along = np.array([[law.exceedance_rate(thresholds) for law in laws]]), (*dims, "pressure_threshold")
        design = [law.design_pressure(exposure, risk) for law in laws]
        coords["pressure_threshold"] = labelled("pressure_threshold", thresholds, "Pa", "slam pressure")
        found |= exposure_variables(exposure, risk) | {
            "pressure_rate": labelled(along, curves, "s-1", "rate of slams beyond a pressure"),
            "pressure_risk": labelled(
                along, -np.expm1(-exposure * curves), "1", "chance of exceedance within the exposure"
            ),
            "pressure_design": labelled(dims, [design], "Pa", "pressure exceeded with the given risk in the exposure"),
            "pressure_mean": labelled(dims, [[pressure.mean()] * len(laws)], "Pa", "mean slam pressure"),
            "pressure_std": labelled(dims, [[pressure.scale] * len(laws)], "Pa", "deviation of the slam pressure"),
        }
    return xr.Dataset(found, coords)
