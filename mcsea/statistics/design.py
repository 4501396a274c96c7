"""Answers in an engineer's terms, each with its standard error and a 95% interval.

Events are taken as a Poisson stream when a rate is turned into a risk. Real ones come in groups, which makes the true
risk smaller: the answers err on the safe side.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mcsea.errors import warn
from mcsea.physics.arrays import Array
from mcsea.physics.scene import Scene
from mcsea.physics.target import Target
from mcsea.statistics.covariance import covariance
from mcsea.statistics.labels import labelled

if TYPE_CHECKING:
    import xarray as xr

HOUR = 3600.0
YEAR = 365.25 * 86400.0
_Z = 1.959964
_CLIFF = 100.0
"""A curve is not interpolated between thresholds whose rates differ by more than this factor."""
_FEWEST_EVENTS = 4
"""A value exceeded by fewer effective events than this is not reported."""

Rates = Callable[[float], Array]
"""Gives the parts, in 1/s, of the rate at which a value is exceeded."""


class Estimate(NamedTuple):
    """Values with their standard errors and the ends of their 95% intervals."""

    value: Array
    se: Array
    lower: Array
    upper: Array

    @classmethod
    def of_rate(cls, value: Any, se: Any, bound: Any = np.nan, z: float = _Z) -> Estimate:
        """Give a rate an interval that is even in its logarithm. Where it is zero the interval ends at `bound`."""
        value, se = np.asarray(value, dtype=float), np.asarray(se, dtype=float)
        factor = np.exp(z * se / np.where(value > 0, value, 1.0))
        return cls(value, se, np.where(value > 0, value / factor, 0.0), np.where(value > 0, value * factor, bound))

    def times(self, factor: float) -> Estimate:
        """Return the estimate of a multiple."""
        return Estimate(*(factor * part for part in self))

    def variables(self, name: str, dims: str | tuple[str, ...], units: str, long_name: str) -> dict[str, Any]:
        """Return the four variables of a dataset."""
        prefixes = ("", "standard error of ", "lower end of the 95% interval of ", "upper end of the 95% interval of ")
        return {
            name + suffix: labelled(dims, part, units, prefix + long_name)
            for suffix, prefix, part in zip(("", "_se", "_lower", "_upper"), prefixes, self, strict=True)
        }


def rate_for_risk(risk: float, exposure: float) -> float:
    """Return the rate, in 1/s, of events that have the chance `risk` of happening in `exposure` seconds."""
    return -math.log1p(-risk) / exposure


def exceeded_at(rates: Rates, wanted: float) -> float:
    """Return the value that is exceeded at the `wanted` rate in 1/s, or zero if even zero is not."""
    from scipy.optimize import brentq

    def excess(value: float) -> float:
        return float(np.log(max(rates(value).sum() / wanted, 1e-300)))

    if excess(0.0) <= 0:
        return 0.0
    high = 1.0
    while excess(high) > 0:
        high *= 4
    return float(brentq(excess, 0.0, high, rtol=1e-10))


def value_at_rate(thresholds: Array, rates: Array, wanted: Any) -> Array:
    """Invert an exceedance curve, log-linearly. Before its start this is its first threshold; past its end, NaN."""
    seen = rates > 0
    if not seen.any():
        return np.full(np.shape(wanted), np.nan)
    rarity = np.maximum.accumulate(-np.log(rates[seen]))
    return np.interp(-np.log(wanted), rarity, thresholds[seen], right=np.nan)


def return_values(thresholds: Array, curve: Estimate, total: Estimate, wanted: Array, z: float = _Z) -> Estimate:
    """Estimate the values that are exceeded at the `wanted` rates, from one exceedance curve.

    `total` is the rate of all events. Where even that is below the wanted rate, the value is zero. Where the curve
    does not reach the wanted rate it is NaN, and an interval that the curve cannot close ends at infinity.
    """

    def invert(rates: Array) -> Array:
        return np.where(rates > total.value, 0.0, value_at_rate(thresholds, curve.value, rates))

    seen = curve.value > 0
    if not seen.any():
        zero = np.where(total.upper >= wanted, np.nan, 0.0)  # sampling, unlike counting, gives no bound
        return Estimate(zero, zero, zero, zero)
    value = invert(wanted)
    error = np.interp(value, thresholds[seen], curve.se[seen] / curve.value[seen])
    error = np.where(wanted > total.value, total.se / total.value, error)
    value = np.where((error > _FEWEST_EVENTS**-0.5) & ~(total.upper < wanted), np.nan, value)
    factor = np.exp(z * np.where(np.isnan(value), np.nan, error))
    lower, upper = invert(wanted * factor), invert(wanted / factor)
    upper = np.where(np.isnan(upper) & np.isfinite(factor), np.inf, upper)
    # Where a well-sampled curve falls off a cliff, as at a cap on the load, only the two thresholds are known.
    after = np.clip((curve.value >= wanted[:, None]).sum(axis=1), 1, len(thresholds) - 1)
    high, low = curve.value[after - 1], curve.value[after]
    cliff = (high >= wanted) & (wanted > low) & (high > _CLIFF * low) & (curve.se[after - 1] < 0.1 * high)
    lower = np.where(cliff, thresholds[after - 1], lower)
    value, upper = (np.where(cliff, thresholds[after], each) for each in (value, upper))
    return Estimate(value, np.where(np.isinf(upper), value - lower, (upper - lower) / 2) / z, lower, upper)


def _reach(stats: xr.Dataset) -> float:
    """Return the standard errors in half of a 95% interval, by Student's law."""
    from scipy.special import stdtrit

    return float(stdtrit(stats.attrs["realisations"] - 1, 0.975)) if "realisations" in stats.attrs else _Z


def event_rate(stats: xr.Dataset) -> Estimate:
    """Return the rate at each level, with its interval."""
    return Estimate.of_rate(stats["rate"], stats["rate_se"], stats.get("rate_upper", np.nan), _reach(stats))


def load_curve(stats: xr.Dataset, load: str) -> Estimate:
    """Return a load's exceedance rates, by level and threshold, with their intervals."""
    return Estimate.of_rate(stats[f"{load}_rate"], stats[f"{load}_rate_se"], z=_reach(stats))


def load_return_values(stats: xr.Dataset, load: str, wanted: Array) -> Estimate:
    """Return the loads that are exceeded at the `wanted` rates in 1/s, with shape (levels, rates)."""
    thresholds, curve, total = stats[f"{load}_threshold"].values, load_curve(stats, load), event_rate(stats)
    rows = [
        return_values(
            thresholds, Estimate(*(x[i] for x in curve)), Estimate(*(x[i] for x in total)), wanted, _reach(stats)
        )
        for i in range(stats.sizes["level"])
    ]
    return Estimate(*np.swapaxes(rows, 0, 1))


def exposure_variables(exposure: float, risk: float) -> dict[str, Any]:
    """Return the variables that say what a design load is for."""
    return {
        "exposure": labelled((), exposure, "s", "exposure of the design load"),
        "risk": labelled((), risk, "1", "chance that the design load is exceeded within the exposure"),
    }


def design_load(stats: xr.Dataset, load: str, exposure: float, risk: float) -> dict[str, Any]:
    """Return the variables for the risk of each load within `exposure` seconds, and the load that has `risk`."""
    curve, units = load_curve(stats, load), stats[f"{load}_threshold"].attrs["units"]
    chance, lower, upper = (-np.expm1(-exposure * rate) for rate in (curve.value, curve.lower, curve.upper))
    risks = Estimate(chance, exposure * curve.se * (1 - chance), lower, upper)
    wanted = rate_for_risk(risk, exposure)
    design = Estimate(*(part[:, 0] for part in load_return_values(stats, load, np.array([wanted]))))
    if np.isnan(design.value).any():
        warn(
            f"{load}_design is NaN: it is exceeded once in {1 / wanted / HOUR:.3g} h, which too few of this run's "
            'events reach: simulate more, with run.method = "importance", and check that the load is finite'
        )
    return (
        risks.variables(f"{load}_risk", ("level", f"{load}_threshold"), "1", "chance of exceedance within the exposure")
        | design.variables(f"{load}_design", "level", units, f"{load} exceeded with the given risk in the exposure")
        | exposure_variables(exposure, risk)
    )


def curve_interval(stats: xr.Dataset, load: str) -> dict[str, Any]:
    """Return the variables for the interval of a load's exceedance curve."""
    name = f"{load}_rate"
    found = load_curve(stats, load).variables(name, ("level", f"{load}_threshold"), "s-1", "the exceedance rate")
    return {key: found[key] for key in (f"{name}_lower", f"{name}_upper")}


def check_range(stats: xr.Dataset, load: str, values: Array, name: str) -> None:
    """Warn if the events that exceed `values`, one row for each level, often lie outside the load model's range."""
    if f"{load}_rate_out_of_range" not in stats:
        return
    thresholds, rates = stats[f"{load}_threshold"].values, stats[f"{load}_rate"].values
    shares = stats[f"{load}_rate_out_of_range"].values / np.where(rates > 0, rates, 1.0)
    worst = max(np.nan_to_num(np.interp(x, thresholds, row)).max() for x, row in zip(values, shares, strict=True))
    if worst > 0.05:
        warn(
            f"in {worst:.0%} of the slams beyond {name}, roll and wave slope flatten the wedge below "
            "load.min_deadrise, where trapped air matters and the model does not hold: the value depends on that floor"
        )


def wave_rate(scene: Scene, target: Target) -> float:
    """Return how often the linear signal crosses zero in the target's direction, in 1/s: the waves met per second."""
    variance, variance_dot = np.diag(covariance(scene, [target.signal, target.speed]))
    return (2 if target.direction == "both" else 1) * math.sqrt(variance_dot / variance) / (2 * math.pi)


def answers(stats: xr.Dataset, scene: Scene, target: Target, exposure: float, risk: float) -> xr.Dataset:
    """Restate a run's statistics for design, if it has a load or follows a ship's relative motion.

    Parameters
    ----------
    stats
        Holds ``rate``, and for a load L ``L_rate``, with their standard errors.
    scene, target
        What was run.
    exposure, risk
        The design load is exceeded with probability `risk` in `exposure` seconds.
    """
    import xarray as xr

    if target.load is None and target.signal != "relative":
        return xr.Dataset()
    rate = event_rate(stats)
    found = rate.times(HOUR).variables("hourly_rate", "level", "h-1", "events per hour")
    if scene.route is None and target.signal in scene.variables:
        chance = rate.times(1 / wave_rate(scene, target))
        found |= chance.variables("chance_per_wave", "level", "1", "events per wave of the crossed signal")
    if load := target.load:
        found |= curve_interval(stats, load) | design_load(stats, load, exposure, risk)
        check_range(stats, load, found[f"{load}_design"][1][:, None], f"{load}_design")
    return xr.Dataset(found)


def headline(stats: xr.Dataset, theory: xr.Dataset) -> list[tuple[str, float, float, float, float | None, str]]:
    """List the design answers of one run, as label, value, the ends of its interval, theory if any, and units."""
    titles = {"hourly_rate": "events per hour", "yearly_rate": "events per year", "chance_per_wave": "chance per wave"}
    for name in map(str, stats.data_vars):
        if name.endswith("_design"):
            hours = float(stats["exposure"]) / HOUR
            span = f"{hours:.3g} h" if hours * HOUR < YEAR else f"{hours * HOUR / YEAR:.3g} years"
            titles[name] = f"{name.removesuffix('_design')} with {100 * float(stats['risk']):.3g}% risk in {span}"
        elif name.endswith("_return_value"):
            titles[name] = "{years:g}-year " + stats[name].attrs["long_name"].partition(" exceeded")[0]
    rows = []
    for name in (name for name in titles if name in stats):
        dims = stats[name].dims
        for index in np.ndindex(stats[name].shape):
            where = {str(dim): stats[dim].values[i] for dim, i in zip(dims, index, strict=True)}
            label = titles[name].format(**where)
            if "level" in where and stats.sizes["level"] > 1:
                label += f" at level {where['level']:g}"
            value, lower, upper = (float(stats[name + end].values[index]) for end in ("", "_lower", "_upper"))
            known = theory[name].sel(where).dropna("method").values if name in theory else np.empty(0)
            units = stats[name].attrs["units"]
            rows.append((label, value, lower, upper, float(known[0]) if len(known) else None, units))
    return rows
