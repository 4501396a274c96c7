"""Importance sampling: draw the crossings themselves, with weights, in place of records to find them in."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mcsea.errors import InputError, warn
from mcsea.kernels.sampler import LEAST_WEIGHT, Sampler
from mcsea.physics.arrays import Array, Columns
from mcsea.running import events
from mcsea.running.cache import Once
from mcsea.running.importance_sampler import RAREST, SIGNS, adapted_sampler, crossing_surfaces, set_up_needs
from mcsea.running.job import Batch, Cost, Layout
from mcsea.running.theory import theory
from mcsea.statistics import weights
from mcsea.statistics.design import rate_for_risk
from mcsea.statistics.labels import labelled
from mcsea.statistics.summary import Bins
from mcsea.statistics.tallies import uneven_cells

if TYPE_CHECKING:
    import xarray as xr

    from mcsea.files.case import Case

_BLOCK_VALUES = 2**21
"""The most numbers in the events of one block of samples."""


def _listed(levels: Array) -> str:
    return ", ".join(f"{level:g}" for level in levels[:5]) + (f" and {len(levels) - 5} more" if len(levels) > 5 else "")


def _with_quantiles(thresholds: Array, loads: Array) -> Array:
    """Give up to half of the thresholds to quantiles of the loads drawn, which crowd where the curve is steep."""
    loads = loads[np.isfinite(loads)]
    if not len(loads):
        return thresholds
    quantiles = np.unique(np.quantile(loads.astype(float), np.linspace(0.0, 1.0, len(thresholds) // 2 + 2)[1:-1]))
    others = np.setdiff1d(thresholds, quantiles)
    kept = np.linspace(0, len(others) - 1, len(thresholds) - len(quantiles)).round().astype(int)
    return np.sort(np.concatenate([quantiles, others[kept]]))


class ImportanceJob:
    """A case run with ``method = "importance"``; see `mcsea.running.job.Job`. A replicate is one sample."""

    def __init__(self, case: Case) -> None:
        if case.scene.route is not None:
            raise InputError('run.method = "importance" needs a steady speed and heading: on a route, use "count"')
        assert case.target is not None
        self.case, self.replicates = case, case.run.samples
        self._levels, self._load = np.array(case.target.levels), case.target.load
        self._surfaces = len(self._levels) * len(SIGNS[case.target.direction])
        self._lags, self._columns = events.history_lags(case), events.event_columns(case)
        lags = 0 if self._lags is None else len(self._lags)
        self._values = sum(lags if column.dims else 1 for column in self._columns.values())
        self._needs = set_up_needs(case.scene, case.target, self._lags)
        most = 4096 if case.sea.order == 1 else 1024 if self._lags is None else 128
        self.step = int(np.clip(2 ** int(math.log2(_BLOCK_VALUES / (self._values * self._surfaces))), 1, most))
        self._summary = events.event_summary(case)
        self._design_rate = rate_for_risk(*events.exposure_and_risk(case)[::-1])
        self._sampler: Once[Sampler] = Once()

    def layout(self) -> Layout:
        """Describe the batches."""
        layout = Layout({"events": self._columns}, attrs={"events": {"signal": self.case.signal}})
        if self._lags is not None:
            layout.coords["lag"] = (self._lags, events.LAG)
        return layout

    def cost(self) -> Cost:
        """Estimate the needs of the run."""
        (seconds, memory), values = self._needs, self._values * self._surfaces
        output = (4.0 * self._values + 12) * self._surfaces + 8 * len(self._levels)
        return Cost(
            self._surfaces * (seconds + 1e-4 / self.step) + 1e-8 * values, output, memory + 32 * values * self.step
        )

    def _build(self) -> Sampler:
        case = self.case
        assert case.target is not None
        assert case.run.seed is not None
        surfaces = crossing_surfaces(case.scene, case.target, self._lags, events.history_names(case))
        return adapted_sampler(surfaces, case.target, (case.run.seed,), self.step, min(RAREST, self._design_rate / 100))

    def compute(self, start: int, stop: int) -> Batch:
        """Draw samples ``start`` to ``stop - 1``."""
        dtypes = {name: column.dtype for name, column in self._columns.items()}
        table = self._sampler.get(self._build).draw(start, stop, dtypes)
        cell = (table["realisation"] - np.intp(start)) * len(self._levels) + self._level(table)
        rates = np.bincount(cell, table["weight"], (stop - start) * len(self._levels))
        return Batch({"events": table}, rates.reshape(stop - start, len(self._levels)).astype(float))

    def theory(self) -> xr.Dataset:
        """Compute the ``theory`` group."""
        return theory(self.case)

    def _level(self, table: Columns) -> Array:
        return np.searchsorted(self._levels, table["level"])

    def bins(self, table: str, head: Columns) -> Bins:
        """Spread the load's thresholds over all that was drawn, but the histograms only over what is likely."""
        bins, rows = self._summary.bins(head), weights.resampled(self._level(head), head["weight"])
        likely = {name: column[rows, :1] if column.ndim > 1 else column[rows] for name, column in head.items()}
        thresholds = _with_quantiles(bins.thresholds, head[self._load]) if self._load else bins.thresholds
        return replace(bins, ranges=self._summary.bins(likely).ranges, thresholds=thresholds)

    def tally(self, table: str, columns: Columns, bins: Bins) -> Columns:
        """Reduce the rows of whole samples to arrays that add."""
        level, cells = self._level(columns), len(bins.thresholds) + 1
        cell = np.maximum(uneven_cells(columns[self._load], bins.thresholds, "left"), 0) if self._load else 0
        sums = weights.power_sums(
            level * cells + cell, columns["weight"] / bins.scale[level], len(self._levels) * cells
        )
        return self._summary.tally(columns, bins) | {"weight powers": sums.reshape(3, len(self._levels), cells)}

    def stats(self, bins: dict[str, Any], tallies: dict[str, Columns], rows: Columns, replicates: int) -> xr.Dataset:
        """Build the ``stats`` group, and warn where the weights cannot be trusted."""
        stats = events.event_stats(self.case, self._summary, bins["events"], tallies["events"], replicates)
        tails = np.cumsum(tallies["events"]["weight powers"][..., ::-1], axis=-1)[..., ::-1]
        effective, doubted = weights.effective_samples(tails), weights.distrusted(tails)
        stats["effective_samples"] = labelled("level", effective[:, 0], "1", "effective sample size")
        drawn = tails[0, :, 0] > 0
        if not drawn.all():
            warn(
                f"No crossing was drawn at level {_listed(self._levels[~drawn])}, so its rate is given as zero: it is "
                f"out of this sea's reach or rarer than {LEAST_WEIGHT:g} per second, unless run.samples is very small."
            )
        if (doubted[:, 0] & drawn).any():
            warn(
                f"The weights cannot be trusted at level {_listed(self._levels[doubted[:, 0] & drawn])}: a few of them "
                "carry the rate or its standard error, which may be too small. Raise run.samples."
            )
        if load := self._load:
            about = "effective sample size beyond the threshold"
            stats[f"{load}_effective_samples"] = labelled(("level", f"{load}_threshold"), effective[:, 1:], "1", about)
            needed = stats[f"{load}_rate"].values >= self._design_rate
            if (weak := (doubted[:, 1:] & needed).any(axis=1) & ~doubted[:, 0]).any():
                warn(
                    f"The weights cannot be trusted all the way to {load}_design at level {_listed(self._levels[weak])}"
                    f": a few of them carry that part of the curve; see {load}_effective_samples. Raise run.samples."
                )
        return stats
