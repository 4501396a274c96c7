"""The statistics of a weighted table, gathered a chunk at a time so that memory does not grow with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from mcsea.physics.arrays import Array, Columns
from mcsea.statistics import tallies as sums
from mcsea.statistics.labels import labelled, per

BINS = 60
THRESHOLDS = 400
_FLAG = "out_of_range"


@dataclass(frozen=True, eq=False)
class Bins:
    """What is fixed from the first rows of a table: a unit of weight and centres by level, ranges, thresholds."""

    scale: Array
    centres: Columns
    ranges: dict[str, tuple[float, float]]
    thresholds: Array


def _range(values: Array) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    low, high = map(float, np.quantile(values, [1e-4, 1 - 1e-4])) if len(values) else (0.0, 0.0)
    pad = 0.08 * (high - low) if high - low > 1e-6 * abs(high) else max(0.5, 0.01 * abs(high))
    # A mark of one sign, such as a crossing speed, keeps its edge at zero.
    one_sign = high - low > 0
    return max(low - pad, 0.0) if one_sign and low >= 0 else low - pad, (
        min(high + pad, 0.0) if one_sign and high <= 0 else high + pad
    )


def _thresholds(loads: Array) -> Array:
    """Space thresholds evenly in the root of the load over the bulk, and then in its logarithm far past the rest."""
    loads = loads[np.isfinite(loads)]
    start = min(float(loads.min(initial=0.0)), 0.0)
    reach = float(loads.max(initial=start)) - start or 1.0
    bulk = float(np.quantile(loads, 0.9)) - start if len(loads) else reach
    bulk = max(bulk, 1e-6 * reach)
    near = bulk * np.linspace(0, 1, THRESHOLDS // 2, endpoint=False) ** 2
    return start + np.concatenate([near, np.geomspace(bulk, 5 * reach, THRESHOLDS // 2)])


@dataclass(frozen=True, eq=False)
class Summary:
    """Rates, and the mean, deviation and histogram of each column, with standard errors.

    Attributes
    ----------
    columns
        The units and long name of each column to summarise. A column of histories gets a mean and deviation by lag.
    levels, level_units
        The increasing values of the column ``level``, if the table has one.
    load
        The column whose exceedance curve is wanted.
    prefix
        Goes before every name in the result.
    """

    columns: Mapping[str, tuple[str, str]]
    levels: Sequence[float] | None = None
    load: str | None = None
    prefix: str = ""
    level_units: str = "m"

    @property
    def _groups(self) -> int:
        return 1 if self.levels is None else len(self.levels)

    def _group(self, table: Columns) -> Array:
        if self.levels is None or len(self.levels) == 1:
            return np.zeros(len(table["weight"]), np.intp)
        levels = np.asarray(self.levels)
        return np.searchsorted((levels[1:] + levels[:-1]) / 2, table["level"])

    def bins(self, head: Columns) -> Bins:
        """Fix the histogram edges and the like from the first rows."""
        group, scale = self._group(head), np.zeros(self._groups)
        np.maximum.at(scale, group, head["weight"])
        present, first = np.unique(group, return_index=True)
        centres = {}
        for name in self.columns:
            centres[name] = np.zeros((self._groups, *head[name].shape[1:]))
            centres[name][present] = np.nan_to_num(head[name][first], posinf=0.0, neginf=0.0)
        ranges = {name: _range(head[name]) for name in self.columns if head[name].ndim == 1 and name != _FLAG}
        thresholds = _thresholds(head[self.load]) if self.load else np.empty(0)
        return Bins(np.where(scale > 0, scale, 1.0), centres, ranges, thresholds)

    def tally(self, columns: Columns, bins: Bins) -> Columns:
        """Reduce the rows of whole replicates to arrays that add across calls."""
        group = self._group(columns)
        weight = columns["weight"] / bins.scale[group]  # so that the squares of rare rates do not underflow
        rows = (np.ascontiguousarray(columns["realisation"], np.int64), group, weight)
        found = {
            "rate": sums.cell_sums(*rows, np.zeros(len(group), np.intp), self._groups, 1, False),
            "count": np.bincount(group, minlength=self._groups),
        }
        for name in self.columns.keys() - {_FLAG}:
            values, centres = np.asarray(columns[name], float), bins.centres[name]
            if values.ndim == 2:
                by_lag = zip(np.ascontiguousarray(values.T), np.ascontiguousarray(centres.T), strict=True)
                found[f"{name} moments"] = np.stack([sums.moment_sums(*rows, *each) for each in by_lag], axis=1)
                continue
            found[f"{name} moments"] = sums.moment_sums(*rows, values, centres)
            cell = sums.even_cells(values, *bins.ranges[name], BINS)
            found[f"{name} cells"] = sums.cell_sums(*rows, cell, self._groups, BINS + 2, False)
        if self.load:
            cell = sums.uneven_cells(columns[self.load], bins.thresholds, "left")
            found["tails"] = sums.cell_sums(*rows, cell, self._groups, THRESHOLDS + 1, True)
            if _FLAG in columns:
                cell = np.where(columns[_FLAG] > 0, cell, -1)
                found["flagged"] = sums.cell_sums(*rows, cell, self._groups, THRESHOLDS + 1, True)
        return found

    def stats(self, bins: Bins, tallies: Columns, replicates: int, exposure: float | None = None) -> xr.Dataset:
        """Turn summed tallies into estimates. `exposure` is the time watched in s, if the events were counted."""
        data: dict[str, Any] = {}
        coords: dict[str, Any] = {}

        def put(name: str, dims: tuple[str, ...], values: Array, error: Array | None, units: str, about: str) -> None:
            lead, index = (("level",), slice(None)) if self.levels is not None else ((), 0)
            data[self.prefix + name] = labelled((*lead, *dims), values[index], units, about)
            if error is not None:
                put(f"{name}_se", dims, error, None, units, f"standard error of {about}")

        def rates(name: str) -> tuple[Array, Array]:
            total, squares, _ = tallies[name]
            return total * bins.scale[:, None], sums.error_of_sum(total, squares, replicates) * bins.scale[:, None]

        rate, error = (each[:, 0] for each in rates("rate"))
        put("rate", (), rate, error, "s-1", "crossing rate" if self.levels is not None else "rate")
        put("rate_upper", (), sums.upper_bound(rate, error, exposure), None, "s-1", "95% upper bound on the rate")
        put("count", (), tallies["count"], None, "1", "number of rows in the table")
        where = " at a crossing" if self.levels is not None else ""
        for name, (units, about) in self.columns.items():
            if name == _FLAG:
                continue
            moments = sums.mean_and_deviation(tallies[f"{name} moments"], bins.centres[name], replicates)
            dims, about = ((), about + where) if name in bins.ranges else (("lag",), about)
            put(f"{name}_mean", dims, moments[0], moments[1], units, f"mean {about}")
            put(f"{name}_std", dims, moments[2], moments[3], units, f"deviation of {about}")
            if name in bins.ranges:
                edges, dim = np.linspace(*bins.ranges[name], BINS + 1), f"{self.prefix}{name}_bin"
                share, error = (
                    each[:, 1:-1] / np.diff(edges) for each in sums.shares(tallies[f"{name} cells"], replicates)
                )
                put(f"{name}_pdf", (dim,), share, error, per(units), f"density of {about}")
                coords[dim] = labelled(dim, (edges[1:] + edges[:-1]) / 2, *self.columns[name])
        if self.load:
            dim, about = f"{self.load}_threshold", f"rate at which {self.columns[self.load][1]} is exceeded"
            coords[dim] = labelled(dim, bins.thresholds, *self.columns[self.load])
            rate, error = rates("tails")
            put(f"{self.load}_rate", (dim,), rate[:, 1:], error[:, 1:], "s-1", about)
            if "flagged" in tallies:
                rate, error = rates("flagged")
                about += " outside the model's range"
                put(f"{self.load}_rate_{_FLAG}", (dim,), rate[:, 1:], error[:, 1:], "s-1", about)
        if self.levels is not None:
            coords["level"] = labelled("level", np.array(self.levels, float), self.level_units, "level")
        return xr.Dataset(data, coords, {"realisations": replicates})


def signal_stats(powers: Array, maxima: Array, units: str, long_name: str) -> xr.Dataset:
    """Estimate a signal's mean, deviation and skewness, from each realisation's means of its first three powers."""
    count, (mean, square, cube) = len(powers), powers.mean(axis=0)
    variance = square - mean**2
    with np.errstate(all="ignore"):
        skewness = (cube - 3 * mean * square + 2 * mean**3) / variance**1.5
        of_variance, of_third = np.array([-2 * mean, 1, 0]), np.array([6 * mean**2 - 3 * square, -3 * mean, 1])
        estimates = {
            "mean": (mean, np.array([1.0, 0, 0]), units, "mean"),
            "std": (np.sqrt(variance), of_variance / (2 * np.sqrt(variance)), units, "standard deviation"),
            "skewness": (skewness, of_third / variance**1.5 - 1.5 * skewness * of_variance / variance, "1", "skewness"),
        }
    data = {"maximum": labelled("realisation", maxima, units, f"highest {long_name} in the realisation")}
    for name, (value, gradient, unit, about) in estimates.items():
        known = count > 1 and np.isfinite(gradient).all()
        error = np.std(powers @ gradient, ddof=1) / np.sqrt(count) if known else np.nan
        data[name] = labelled((), value, unit, f"{about} of {long_name}")
        data[f"{name}_se"] = labelled((), error, unit, f"standard error of {about} of {long_name}")
    return xr.Dataset(data, {"realisation": labelled("realisation", np.arange(count), "1", "realisation")})
