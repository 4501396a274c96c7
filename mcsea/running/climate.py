"""A lifetime in a wave climate, by importance sampling over its conditions and within each."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from mcsea.errors import warn
from mcsea.files.case_checks import check_scene
from mcsea.files.sections.vessel import doubts
from mcsea.physics.arrays import Array, Columns
from mcsea.physics.loads import pressure_factor, wedge_tilt
from mcsea.running import events
from mcsea.running.cache import Once
from mcsea.running.climate_conditions import Conditions
from mcsea.running.climate_sampler import KEPT_SURFACES, ClimateSampler
from mcsea.running.importance import ImportanceJob
from mcsea.running.importance_sampler import set_up_needs
from mcsea.running.job import Batch, Column, Cost, Layout
from mcsea.running.notices import collect
from mcsea.running.theory import side_by_side
from mcsea.statistics import design, long_term, theory_climate
from mcsea.statistics.labels import labelled
from mcsea.statistics.summary import Bins

if TYPE_CHECKING:
    from mcsea.files.case import Case

_CONDITION = {
    "condition": Column("int32", "1", "index of the condition, over states, then speeds, then headings"),
    "hs": Column("float32", "m", "significant height"),
    "tp": Column("float32", "s", "peak period"),
    "ship_speed": Column("float32", "m s-1", "speed over the ground"),
    "wave_heading": Column("float32", "degree", "wave heading, 180 in a head sea"),
}
_CRESTS = {
    "crest_condition": Column("int32", "1", "condition of the sample's crest"),
    "crest_weight": Column("float64", "s-1", "weight of the sample's crest"),
}
_THINNING = 4
"""Contributions are tallied at one in so many of the load's thresholds."""


class ClimateJob:
    """A case with ``[climate]``; see `mcsea.running.job.Job`. A replicate is one sample."""

    def __init__(self, case: Case) -> None:
        self.case, self.replicates = case, case.run.samples
        self._conditions = conditions = Conditions(case)
        self._life = conditions.life
        # Any one condition has the columns of them all; the shortest waves set the spacing of a history's lags.
        self._index = int(np.argmin(self._life.tp)) * conditions.courses
        one = conditions.case(self._index)
        assert one.target is not None
        self._levels, self._load, self._lags = np.array(one.target.levels), one.target.load, events.history_lags(one)
        self._columns, self._summary = events.event_columns(one) | _CONDITION, events.event_summary(one)
        self._needs = set_up_needs(one.scene, one.target, self._lags)
        self._values = sum(len(self._lags) if c.dims and self._lags is not None else 1 for c in self._columns.values())
        self.step = int(np.clip(2 ** int(np.log2(2**22 / (self._values * len(self._levels)))), 64, 16384))
        asked = case.load is not None and case.load.exposure >= design.YEAR
        self._design = events.exposure_and_risk(one) if asked else None
        self._wanted = self._life.return_rates[-1]
        if self._design:
            self._wanted = min(self._wanted, design.rate_for_risk(self._design[1], self._design[0]))
        elif case.load and (case.load.exposure, case.load.risk) != (10800.0, 0.01):
            warn("load.exposure is under a year, too short to hold the whole climate, so no design load is given")
        self._sampler: Once[ClimateSampler] = Once()

    def layout(self) -> Layout:
        """Describe the batches."""
        layout = Layout({"events": self._columns}, rows=_CRESTS, attrs={"events": {"signal": self.case.signal}})
        if self._lags is not None:
            layout.coords["lag"] = (self._lags, events.LAG)
        return layout

    def cost(self) -> Cost:
        """Estimate the needs of the run."""
        (seconds, memory), levels = self._needs, len(self._levels)
        shapes, conditions = len(np.unique(self._conditions.shape)), len(self._conditions.shape)
        kept = 1e4 + (memory - 5e7) / 20
        memory += shapes * kept + conditions * (1e3 + 200 * levels) + 32 * self._values * levels * self.step
        memory += KEPT_SURFACES * 1e5 * (self.case.sea.order - 1) + 3200 * sum(self._life.sizes) * levels
        each = seconds + 2e-4 * min(conditions / self.step, 0.3)
        return Cost((levels + 1) * each, (4.0 * self._values + 20) * levels + 20, memory)

    def _build(self) -> ClimateSampler:
        assert self.case.run.seed is not None
        with collect():  # what a load says of the pilots, which go far beyond any real event, is no news
            return ClimateSampler(self._conditions, self._lags, self._wanted / 10, self.case.run.seed, self.step)

    def compute(self, start: int, stop: int) -> Batch:
        """Draw samples ``start`` to ``stop - 1``. A precision applies to each rate, and to that of the rarest load."""
        sampler, life = self._sampler.get(self._build), self._life
        table, crests = sampler.draw(start, stop)
        state, speed, heading = np.unravel_index(table["condition"], life.sizes)
        table |= {"hs": life.hs[state], "tp": life.tp[state], "time": np.zeros(len(state))}
        table |= {"ship_speed": life.speeds[speed], "wave_heading": life.headings[heading]}
        level = np.searchsorted(self._levels, table["level"])
        monitor = np.zeros((stop - start, 2 if self._load else 1, len(self._levels)))
        monitor[table["realisation"] - start, 0, level] = table["weight"]
        if self._load:
            beyond = table[self._load] >= sampler.loads_at(self._wanted)[level]
            monitor[table["realisation"] - start, 1, level] = table["weight"] * beyond
        table = {name: table[name].astype(column.dtype) for name, column in self._columns.items()}
        return Batch({"events": table}, monitor.reshape(stop - start, -1), crests)

    def theory(self) -> xr.Dataset:
        """Sum the closed forms over the conditions, and warn if those that matter are in doubt."""
        life, deviations, target = self._life, self._conditions.deviations, self._conditions.case(self._index).target
        assert target is not None
        sums = [theory_climate.rice_sum(life, deviations, target)]
        rates = theory_climate.crest_rates(life, deviations)
        if pressure_factor(target.derived) is not None:
            rates = theory_climate.slam_rates(life, deviations, target, min(target.levels, key=abs))
            if wedge_tilt(target.derived) is None:
                sums.append(theory_climate.ochi_sum(life, deviations, target, self._design))
        self._check(rates(design.exceeded_at(rates, life.return_rates[-1])))
        return side_by_side(sums)

    def _check(self, parts: Array) -> None:
        """Warn of weak data, given each condition's part in exceeding the rarest N-year value."""
        life, years = self._life, self._life.years[-1]
        if life.seconds is not None and life.seconds < design.YEAR * years * life.at_sea:
            warn(
                f"climate.file covers {life.seconds / design.YEAR:.2g} years, and no sea state beyond its own is "
                f"assumed: the {years:g}-year values lack the rarer storms, and are likely to be too low"
            )
        elif np.ptp(life.hs) > 0 and life.marginals(parts)[0][life.hs == life.hs.max()].sum() > parts.sum() / 2:
            warn(
                f"the {years:g}-year values come mostly from the highest seas in climate.file, of Hs "
                f"{life.hs.max():g} m: if higher ones occur, the values are too low"
            )
        case = self._conditions.case(int(parts.argmax()))
        scene = case.scene
        with collect() as notices:
            check_scene(case)
        state = int(parts.argmax()) // self._conditions.courses
        for doubt in (*notices, *(doubts(scene) if scene.ship else ())):
            warn(
                f"in the sea state that matters most, Hs {life.hs[state]:.3g} m and Tp {life.tp[state]:.3g} s: {doubt}"
            )

    def bins(self, table: str, head: Columns) -> Bins:
        """Choose histogram edges and thresholds as for one sea state."""
        return ImportanceJob(self._conditions.case(self._index)).bins(table, head)

    def tally(self, table: str, columns: Columns, bins: Bins) -> Columns:
        """Reduce the rows of whole samples to arrays that add, by condition as well."""
        level, thresholds = np.searchsorted(self._levels, columns["level"]), bins.thresholds[::_THINNING]
        cells = len(thresholds) + 1
        cell = np.searchsorted(thresholds, np.nan_to_num(columns[self._load], nan=-np.inf)) if self._load else 0
        weights = columns["weight"] / bins.scale[level]
        sums = self._life.sums(columns["condition"], level * cells + cell, len(self._levels) * cells, weights)
        return self._summary.tally(columns, bins) | {"conditions": sums.reshape(2, len(self._levels), cells, -1)}

    def stats(self, bins: dict[str, Any], tallies: dict[str, Columns], rows: Columns, replicates: int) -> xr.Dataset:
        """Build the ``stats`` group."""
        life, signal = self._life, self.case.signal
        stats = self._summary.stats(bins["events"], tallies["events"], replicates)
        tails = np.cumsum(tallies["events"]["conditions"][:, :, ::-1], axis=2)[:, :, ::-1]
        shares, errors = map(life.split, long_term.contributions(tails[:, :, 0], len(life.hs)))
        levels = self._sampler.get(self._build).crest_levels
        found = (
            design.event_rate(stats)
            .times(design.YEAR)
            .variables("yearly_rate", "level", "Julian_year-1", "events per year")
            | long_term.share_variables("rate", ("level",), "the rate", shares, errors)
            | long_term.crest_variables(life, levels, rows["crest_condition"], rows["crest_weight"], signal)
        )
        if load := self._load:
            found |= long_term.load_variables(
                life, stats, load, bins["events"].thresholds[::_THINNING], tails[:, :, 1:]
            )
            if self._design:
                found |= design.design_load(stats, load, *self._design)
        coords = life.coords() | {"crest_level": labelled("crest_level", levels, "m", long_term.CRESTS[signal])}
        if self._lags is not None:
            coords["lag"] = labelled("lag", self._lags, events.LAG.units, events.LAG.long_name)
        return stats.assign(found).assign_coords(coords)
