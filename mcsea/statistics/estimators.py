"""Estimators on a weighted table: ``events`` or ``waves``, counted, sampled or measured.

Each takes the table as it comes from a store, or any selection of its rows, and returns a Dataset of an estimate and
its standard error, by ``level`` if the table has levels. Standard errors come from the scatter between independent
realisations. A `mark` is the name of a column, or an array along the table, such as ``events.w * events.eta_x``.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mcsea.errors import InputError
from mcsea.physics.arrays import Array
from mcsea.statistics import tallies
from mcsea.statistics.labels import labelled, per

__all__ = ["exceedance", "histogram", "mean", "quantile", "rate"]

Table = xr.Dataset | xr.DataTree
Mark = str | xr.DataArray | Array
_BLOCK = 2**21


class _Rows:
    """A table, read a block of whole realisations at a time."""

    def __init__(self, table: Table, mark: Mark = "weight") -> None:
        data = table.to_dataset() if isinstance(table, xr.DataTree) else table
        if "weight" not in data or "realisation" not in data or "realisations" not in data.attrs:
            raise InputError("this is not a table of events or waves with its attributes: pass result['events']")
        if isinstance(mark, str) and mark not in data:
            raise InputError(f"'{mark}' is not a column of the table: choose from {', '.join(map(str, data))}")
        self.values = data[mark] if isinstance(mark, str) else xr.DataArray(mark)
        if self.values.shape != data["weight"].shape:
            raise InputError("the mark must have one value for each row of the table")
        self.data, self.replicates = data, int(data.attrs["realisations"])
        self.units = self.values.attrs.get("units", "1") if isinstance(mark, str) else "1"
        self.about = self.values.attrs.get("long_name", mark) if isinstance(mark, str) else "the mark"
        self.levels: Array | None = None
        if "level" in data:
            levels = np.unique(np.asarray(data.attrs["levels"] if "levels" in data.attrs else data["level"]))
            self.levels = levels[~np.isnan(levels)]
        self.groups = 1 if self.levels is None else len(self.levels)

    def blocks(self) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Yield the realisation, the index of the level, the weight and the mark: at least once, if only empty."""
        start, size, length = 0, _BLOCK, len(self.values)
        while True:
            realisation = np.nan_to_num(self.data["realisation"][start : start + size].values).astype(np.int64)
            kept = ~np.isnan(weight := self.data["weight"][start : start + size].values)  # `where` leaves NaN
            realisation = np.where(kept, realisation, np.maximum.accumulate(realisation))
            if (np.diff(realisation) < 0).any():
                raise InputError("the table's rows are out of order: sort it by realisation")
            stop = length if start + size >= length else start + int(np.searchsorted(realisation, realisation[-1]))
            if stop == start < length:
                size *= 2
                continue
            rows = np.flatnonzero(kept[: stop - start])
            group = np.zeros(len(rows), np.intp)
            if self.levels is not None:
                group = np.searchsorted(self.levels, self.data["level"][start:stop].values[rows])
            yield realisation[rows], group, weight[rows], self.values[start:stop].values[rows].astype(float)
            if (start := stop) >= length:
                return

    def cells(self, cell: Callable[[Array, Array], Array], count: int, tails: bool = False) -> Array:
        """Sum over the cells that a function of the marks and their levels' indices puts the rows in."""
        return np.sum(
            [
                tallies.cell_sums(*block[:3], cell(block[3], block[1]), self.groups, count, tails)
                for block in self.blocks()
            ],
            axis=0,
        )

    def result(self, coords: dict[str, Any], **estimates: tuple[Array, Array, str, str]) -> xr.Dataset:
        """Label estimates and errors of shape (levels, ...)."""
        dims, index, data = tuple(coords), 0, {}
        if self.levels is not None:
            dims, index = ("level", *dims), slice(None)  # type: ignore[assignment]
            coords["level"] = labelled("level", self.levels, self.data["level"].attrs.get("units", "m"), "level")
        for name, (value, error, units, about) in estimates.items():
            data[name] = labelled(dims, value[index], units, about)
            data[f"{name}_se"] = labelled(dims, error[index], units, f"standard error of {about}")
        return xr.Dataset(data, coords)


def _increasing(name: str, values: ArrayLike) -> Array:
    array = np.atleast_1d(np.asarray(values, dtype=float))
    if array.ndim != 1 or not len(array) or np.isnan(array).any() or (np.diff(array) <= 0).any():
        raise InputError(f"{name} should be a list of increasing numbers")
    return array


def rate(table: Table) -> xr.Dataset:
    """Estimate how often the table's events occur.

    Parameters
    ----------
    table
        ``events`` or ``waves``, or a selection of its rows.

    Returns
    -------
    xarray.Dataset
        ``rate`` and ``rate_se``, in the unit of the weights: 1/s, or 1/m for waves in space.
    """
    rows = _Rows(table)
    total, squares, _ = rows.cells(lambda _, group: 0 * group, 1)[..., 0]
    return rows.result({}, rate=(total, tallies.error_of_sum(total, squares, rows.replicates), rows.units, "rate"))


def mean(table: Table, mark: Mark) -> xr.Dataset:
    """Estimate the Palm mean and deviation of a mark.

    Parameters
    ----------
    table
        ``events`` or ``waves``, or a selection of its rows.
    mark
        A column's name, or an array along the table.

    Returns
    -------
    xarray.Dataset
        ``mean`` and ``std``, each with its ``_se``, in the mark's unit.
    """
    rows, centres, sums = _Rows(table, mark), None, []
    for block in rows.blocks():
        if centres is None:
            centres = np.zeros(rows.groups)
            centres[block[1]] = np.nan_to_num(block[3], posinf=0.0, neginf=0.0)
        sums.append(tallies.moment_sums(*block, centres))
    assert centres is not None
    found = tallies.mean_and_deviation(np.sum(sums, axis=0), centres, rows.replicates)
    return rows.result(
        {},
        mean=(*found[:2], rows.units, f"mean {rows.about}"),
        std=(*found[2:], rows.units, f"deviation of {rows.about}"),
    )


def histogram(table: Table, mark: Mark, bins: int | ArrayLike = 50) -> xr.Dataset:
    """Estimate the Palm density of a mark.

    Parameters
    ----------
    table
        ``events`` or ``waves``, or a selection of its rows.
    mark
        A column's name, or an array along the table.
    bins
        The number of bins over the mark's range, or their edges in its unit.

    Returns
    -------
    xarray.Dataset
        ``pdf`` and ``pdf_se`` along ``bin``, the centres. Events outside the bins count towards the whole.
    """
    rows = _Rows(table, mark)
    if isinstance(bins, int | np.integer):
        low, high = (float(rows.values.min()), float(rows.values.max())) if len(rows.values) else (0.0, 0.0)
        pad = 1e-6 * (high - low) or 0.5
        bins = np.linspace(low - pad, high + pad, max(bins, 1) + 1)
    edges = _increasing("bins", bins)
    share, error = tallies.shares(
        rows.cells(lambda x, _: tallies.uneven_cells(x, edges), len(edges) + 1), rows.replicates
    )
    pdf = (
        share[:, 1:-1] / np.diff(edges),
        error[:, 1:-1] / np.diff(edges),
        per(rows.units),
        f"density of {rows.about}",
    )
    return rows.result({"bin": labelled("bin", (edges[1:] + edges[:-1]) / 2, rows.units, rows.about)}, pdf=pdf)


def exceedance(table: Table, mark: Mark, thresholds: ArrayLike) -> xr.Dataset:
    """Estimate how often a mark exceeds each threshold.

    Parameters
    ----------
    table
        ``events`` or ``waves``, or a selection of its rows.
    mark
        A column's name, or an array along the table.
    thresholds
        Increasing values in the mark's unit.

    Returns
    -------
    xarray.Dataset
        Along ``threshold``: ``rate``, in the unit of the weights, and ``probability`` per event, each with its ``_se``.
    """
    rows, edges = _Rows(table, mark), _increasing("thresholds", thresholds)
    sums = rows.cells(lambda x, _: tallies.uneven_cells(x, edges, "left"), len(edges) + 1, tails=True)
    error = tallies.error_of_sum(sums[0], sums[1], rows.replicates)
    share, share_error = tallies.shares(sums, rows.replicates, tails=True)
    return rows.result(
        {"threshold": labelled("threshold", edges, rows.units, rows.about)},
        rate=(sums[0, :, 1:], error[:, 1:], rows.data["weight"].attrs.get("units", "s-1"), "rate of exceedance"),
        probability=(share[:, 1:], share_error[:, 1:], "1", "probability of exceedance"),
    )


def quantile(table: Table, mark: Mark, q: ArrayLike) -> xr.Dataset:
    """Estimate Palm quantiles of a mark. Unlike the other estimators, this holds the mark in memory.

    Parameters
    ----------
    table
        ``events`` or ``waves``, or a selection of its rows.
    mark
        A column's name, or an array along the table.
    q
        Increasing probabilities between 0 and 1.

    Returns
    -------
    xarray.Dataset
        ``value`` and ``value_se`` along ``q``, in the mark's unit; NaN where the events do not reach so far. The error
        is Woodruff's: that of the probability at the quantile, carried through the empirical distribution.
    """
    rows, q = _Rows(table, mark), _increasing("q", q)
    if q[0] <= 0 or q[-1] >= 1:
        raise InputError("q should lie between 0 and 1")
    realisation, group, weight, values = (np.concatenate(each) for each in zip(*rows.blocks(), strict=True))
    found = np.full((2, rows.groups, len(q)), np.nan)
    for level in np.unique(group[~np.isnan(values)]):
        own = np.flatnonzero((group == level) & ~np.isnan(values))
        order = own[np.argsort(-values[own])]  # from the top, where importance weights are smallest
        above = (np.cumsum(weight[order]) - weight[order] / 2) / weight[own].sum()
        found[0, level] = np.interp(1 - q, above, values[order], left=np.nan, right=np.nan)
        for index in np.flatnonzero(~np.isnan(found[0, level])):
            cell = (values[own] > found[0, level, index]).astype(np.intp)
            sums = tallies.cell_sums(realisation[own], 0 * cell, weight[own], cell, 1, 2, False)
            error = tallies.shares(sums, rows.replicates)[1][0, 1]
            high, low = np.interp(1 - q[index] + np.array([-2, 2]) * error, above, values[order])
            found[1, level, index] = (high - low) / 4
    value = (found[0], found[1], rows.units, f"quantile of {rows.about}")
    return rows.result({"q": labelled("q", q, "1", "probability")}, value=value)
