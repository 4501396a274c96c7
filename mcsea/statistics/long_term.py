"""Lifetime statistics from weighted samples: N-year values, and what each condition contributes to them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from mcsea.errors import warn
from mcsea.physics.arrays import Array
from mcsea.statistics.design import YEAR, Estimate, check_range, curve_interval, load_return_values, return_values
from mcsea.statistics.labels import labelled

CRESTS = {"eta": "wave crest", "relative": "peak of the relative motion"}
"""What a crest of each signal is called."""
AXES = ("state", "speed", "heading")


@dataclass(frozen=True, eq=False)
class Lifetime:
    """Sea states, speeds and headings, which are independent of one another, with their shares of the time at sea.

    Attributes
    ----------
    hs, tp, tz
        Of each state, in m and s.
    speeds, headings
        In m/s, and in degrees from the bow towards port to where the waves go.
    at_sea
        The share of the lifetime that is spent in the climate.
    years
        The return periods wanted, ascending.
    seconds
        The length of the series that the states came from, if they did.
    """

    hs: Array
    tp: Array
    tz: Array
    state_shares: Array
    speeds: Array
    speed_shares: Array
    headings: Array
    heading_shares: Array
    at_sea: float
    years: Array
    seconds: float | None = None

    @property
    def sizes(self) -> tuple[int, int, int]:
        """The numbers of states, speeds and headings."""
        return len(self.hs), len(self.speeds), len(self.headings)

    @cached_property
    def shares(self) -> Array:
        """The share of the lifetime in each condition."""
        return self.at_sea * np.einsum("i,j,k", self.state_shares, self.speed_shares, self.heading_shares).ravel()

    @property
    def return_rates(self) -> Array:
        """The rates, in 1/s, that the return periods stand for."""
        return 1 / (YEAR * self.years)

    def coords(self) -> dict[str, Any]:
        """Return the coordinates of a dataset."""
        return {
            "years": labelled("years", self.years, "Julian_year", "return period"),
            "state": labelled("state", np.arange(len(self.hs)), "1", "sea state"),
            "state_hs": labelled("state", self.hs, "m", "significant height"),
            "state_tp": labelled("state", self.tp, "s", "peak period"),
            "state_tz": labelled("state", self.tz, "s", "zero-crossing period before any cut"),
            "state_share": labelled("state", self.state_shares, "1", "share of the time at sea in the state"),
            "ship_speed": labelled("ship_speed", self.speeds, "m s-1", "speed over the ground"),
            "wave_heading": labelled("wave_heading", self.headings, "degree", "wave heading, 180 in a head sea"),
        }

    def marginals(self, values: Array) -> list[Array]:
        """Sum values, whose last axis is the condition, by state, by speed and by heading."""
        cube = values.reshape(*values.shape[:-1], *self.sizes)
        return [cube.sum(axis=others) for others in ((-2, -1), (-3, -1), (-3, -2))]

    def sums(self, conditions: Array, cells: Array, count: int, weights: Array) -> Array:
        """Sum weights and their squares by cell and by state, speed or heading: shape (2, count, sum of sizes)."""
        parts = [
            [
                np.bincount(cells * size + index, power, count * size).reshape(count, size)
                for power in (weights, weights**2)
            ]
            for index, size in zip(np.unravel_index(conditions, self.sizes), self.sizes, strict=True)
        ]
        return np.concatenate(parts, axis=-1).astype(float)

    def split(self, joined: Array) -> list[Array]:
        """Part the last axis of `sums` into states, speeds and headings."""
        return np.split(joined, np.cumsum(self.sizes)[:-1], axis=-1)


def share_variables(
    name: str, dims: tuple[str, ...], about: str, shares: list[Array], errors: Any = None
) -> dict[str, Any]:
    """Return the variables for the contributions by state, by speed and by heading."""
    found = {}
    for i, (axis, dim) in enumerate(zip(AXES, ("state", "ship_speed", "wave_heading"), strict=True)):
        long_name = f"share of {about} from each {axis}"
        found[f"{name}_share_by_{axis}"] = labelled((*dims, dim), shares[i], "1", long_name)
        if errors is not None:
            found[f"{name}_share_by_{axis}_se"] = labelled(
                (*dims, dim), errors[i], "1", f"standard error of {long_name}"
            )
    return found


def contributions(sums: Array, states: int) -> Array:
    """Turn `Lifetime.sums` of independent samples into shares and their standard errors, stacked on the first axis."""
    total, squares = sums[..., :states].sum(axis=-1, keepdims=True)
    with np.errstate(all="ignore"):
        share = sums[0] / total
        variance = sums[1] * (1 - share) ** 2 + np.maximum(squares - sums[1], 0.0) * share**2
        return np.array([share, np.sqrt(variance) / total])


def contributions_at(values: Array, thresholds: Array, sums: Array, states: int) -> Array:
    """Interpolate the contributions at some `thresholds`, along the second axis of `sums`, to `values`."""
    place = np.interp(np.nan_to_num(values), thresholds, np.arange(len(thresholds)))
    below = np.minimum(place.astype(int), len(thresholds) - 2)
    low, high = contributions(sums[:, below], states), contributions(sums[:, below + 1], states)
    found = np.where(np.isnan(high), low, low + (place - below)[:, None] * (high - low))
    return np.where(np.isnan(values)[:, None], np.nan, found)


def warn_unreached(name: str, values: Array) -> None:
    """Warn if the samples did not reach an N-year value."""
    if np.isnan(values).any():
        warn(f"{name} is NaN where too few samples reach it: raise run.samples")


def crest_variables(life: Lifetime, levels: Array, conditions: Array, weights: Array, signal: str) -> dict[str, Any]:
    """Estimate the crest curve from samples that take the `levels` in turn, each weight being a rate in 1/s."""
    rung = np.arange(len(weights)) % len(levels)
    counts, states = np.bincount(rung), len(life.hs)
    sums = life.sums(conditions, rung, len(levels), weights / counts[rung])
    rate, squares = sums[..., :states].sum(axis=-1)
    curve = Estimate.of_rate(rate, np.sqrt(np.maximum(squares - rate**2 / counts, 0.0) * counts / (counts - 1)))
    crests = return_values(levels, curve, Estimate(*(part[0] for part in curve)), life.return_rates)
    warn_unreached("crest_return_value", crests.value)
    shares, errors = map(life.split, contributions_at(crests.value, levels, sums, states))
    return (
        curve.variables("crest_rate", "crest_level", "s-1", "lifetime rate of up-crossings")
        | crests.variables("crest_return_value", "years", "m", f"{CRESTS[signal]} exceeded once in the return period")
        | share_variables("crest", ("years",), "the crests beyond the N-year value", shares, errors)
    )


def load_variables(life: Lifetime, stats: xr.Dataset, load: str, thresholds: Array, tails: Array) -> dict[str, Any]:
    """Read the N-year loads off the curve in `stats`. `tails` holds `Lifetime.sums` by level beyond `thresholds`."""
    name, dims = f"{load}_return_value", ("level", "years")
    loads = load_return_values(stats, load, life.return_rates)
    warn_unreached(name, loads.value)
    check_range(stats, load, loads.value, name)
    found = [contributions_at(row, thresholds, tails[:, i], len(life.hs)) for i, row in enumerate(loads.value)]
    shares, errors = map(life.split, np.stack(found, axis=1))
    units = stats[f"{load}_threshold"].attrs["units"]
    return (
        curve_interval(stats, load)
        | loads.variables(name, dims, units, f"{load} exceeded once in the return period")
        | share_variables(load, dims, "the loads beyond the N-year value", shares, errors)
    )
