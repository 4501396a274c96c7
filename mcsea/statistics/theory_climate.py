"""Rice's and Ochi's closed forms, summed over the conditions of a lifetime."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from analytic.gaussian import rice_rate
from mcsea.physics.arrays import Array
from mcsea.physics.loads import pressure_factor
from mcsea.physics.target import Target
from mcsea.statistics.design import YEAR, Rates, exceeded_at, exposure_variables, rate_for_risk
from mcsea.statistics.labels import labelled
from mcsea.statistics.long_term import CRESTS, Lifetime, share_variables


def _normalised(parts: Any) -> Array:
    with np.errstate(invalid="ignore"):
        return np.asarray(parts) / np.sum(parts, axis=-1, keepdims=True)


def _dataset(method: str, found: dict[str, Any], coords: dict[str, Any]) -> xr.Dataset:
    dataset = xr.Dataset(found, coords).expand_dims("method")
    return dataset.assign_coords(method=labelled("method", [method], "1", "theory"))


def crest_rates(life: Lifetime, deviations: Array) -> Rates:
    """Return Rice's rates, given the deviations of the signal and of its rate of change in each condition."""
    return lambda level: life.shares * rice_rate(level, deviations[0], deviations[1])


def slam_rates(life: Lifetime, deviations: Array, target: Target, level: float) -> Rates:
    """Return Ochi's rates of slams beyond a pressure in Pa, for a target that has a built-in load."""
    factor, (std, std_dot) = pressure_factor(target.derived), deviations
    assert factor is not None
    return lambda pressure: (
        life.shares * rice_rate(level, std, std_dot, min_speed=max(target.min_speed, np.sqrt(pressure / factor)))
    )


def rice_sum(life: Lifetime, deviations: Array, target: Target) -> xr.Dataset:
    """Return method ``rice``: lifetime rates at the target's levels, and crests."""
    ways, crests = 2 if target.direction == "both" else 1, crest_rates(life, deviations)
    crest, (std, std_dot) = CRESTS[target.signal], deviations
    parts = ways * life.shares * rice_rate(np.array(target.levels)[:, None], std, std_dot, min_speed=target.min_speed)
    values = [exceeded_at(crests, rate) for rate in life.return_rates]
    levels = np.linspace(0, exceeded_at(crests, life.return_rates[-1] / 100), 101)
    found = {
        "rate": labelled("level", parts.sum(axis=1), "s-1", "crossing rate"),
        "yearly_rate": labelled("level", YEAR * parts.sum(axis=1), "Julian_year-1", "events per year"),
        "crest_rate": labelled(
            "crest_level", [crests(x).sum() for x in levels], "s-1", "lifetime rate of up-crossings"
        ),
        "crest_return_value": labelled("years", values, "m", f"{crest} exceeded once in the return period"),
    }
    found |= share_variables("rate", ("level",), "the rate", life.marginals(_normalised(parts)))
    shares = life.marginals(_normalised([crests(value) for value in values]))
    found |= share_variables("crest", ("years",), "the crests beyond the N-year value", shares)
    coords = {
        "level": labelled("level", np.array(target.levels, float), "m", "level"),
        "crest_level": labelled("crest_level", levels, "m", crest),
    }
    return _dataset("rice", found, coords | life.coords())


def ochi_sum(life: Lifetime, deviations: Array, target: Target, design: tuple[float, float] | None) -> xr.Dataset:
    """Return method ``ochi``: the pressure's lifetime curve and N-year values, and for an (exposure, risk) its own."""
    by_level = [slam_rates(life, deviations, target, level) for level in target.levels]
    values = [[exceeded_at(rates, rate) for rate in life.return_rates] for rates in by_level]
    top = max(exceeded_at(rates, max(min(life.return_rates[-1], rates(0).sum()) / 100, 1e-300)) for rates in by_level)
    thresholds = (top or 1.0) * np.linspace(0, 1, 101) ** 2
    curves = [[rates(x).sum() for x in thresholds] for rates in by_level]
    parts = [[rates(x) for x in row] for rates, row in zip(by_level, values, strict=True)]
    dims = ("level", "years")
    found = {
        "pressure_rate": labelled(("level", "pressure_threshold"), curves, "s-1", "rate of slams beyond a pressure"),
        "pressure_return_value": labelled(dims, values, "Pa", "pressure exceeded once in the return period"),
    } | share_variables("pressure", dims, "the loads beyond the N-year value", life.marginals(_normalised(parts)))
    if design:
        loads = [exceeded_at(rates, rate_for_risk(design[1], design[0])) for rates in by_level]
        found["pressure_design"] = labelled(
            "level", loads, "Pa", "pressure exceeded with the given risk in the exposure"
        )
    coords = {"pressure_threshold": labelled("pressure_threshold", thresholds, "Pa", "slam pressure")}
    return _dataset("ochi", found, coords).assign(exposure_variables(*design) if design else {})
