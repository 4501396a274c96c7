"""Counting: synthesise each realisation and detect its events in the same task, keeping the series only on request."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from mcsea.errors import InputError, warn
from mcsea.kernels.spline import Record
from mcsea.physics.arrays import Array, Columns
from mcsea.running import events
from mcsea.running.job import Batch, Column, Cost, Layout
from mcsea.running.signal import Part
from mcsea.running.source import Source
from mcsea.running.theory import theory
from mcsea.statistics.labels import labelled
from mcsea.statistics.summary import signal_stats

if TYPE_CHECKING:
    from mcsea.files.case import Case

_POWERS = ("mean_1", "mean_2", "mean_3")
_FEWEST = 10


def _joined(tables: list[Columns], columns: dict[str, Column]) -> Columns:
    return {name: np.concatenate([table[name] for table in tables], dtype=each.dtype) for name, each in columns.items()}


class CountJob:
    """A case run with ``method = "count"``; see `mcsea.running.job.Job`."""

    def __init__(self, case: Case) -> None:
        self.case, self.signal = case, events.make_signal(case)
        self.parts: list[Part] = []
        if case.waves is not None:
            from mcsea.running.waves_part import WavesPart

            self.parts.append(WavesPart(case))
        if case.fatigue is not None:
            from mcsea.running.fatigue_part import FatiguePart

            self.parts.append(FatiguePart(case, self.signal))
        if not (case.target or self.parts or case.run.series):
            raise InputError("[crossings] is missing: add it, with the levels to cross")
        names = [*self.signal.names, *(name for part in self.parts for name in part.names)]
        self.source = Source(case, names, self.signal.precise)
        self.replicates, self.step = case.run.realisations, self.source.step
        self._lags = events.history_lags(case)
        if self._lags is not None and case.sea.order == 2 and not case.scene.sea.long_crested:
            warn(
                "Counted in a short-crested second-order sea, mean histories may be out by 1% of their swing, which "
                'their standard errors do not show: raise run.duration, or use method = "importance".'
            )
        self._summary = events.event_summary(case) if case.target else None
        self._owners = {table: part for part in self.parts for table in part.layout().tables}
        self._layout = self._describe()

    def _describe(self) -> Layout:
        units, about = self.signal.described[self.signal.name]
        rows = {"maximum": Column("float64", units, f"highest {about}")}
        rows |= {name: Column("float64", "1", f"time average of power {name[-1]} of {about}") for name in _POWERS}
        layout = Layout({}, rows)
        if target := self.case.target:
            layout.tables["events"] = events.event_columns(self.case)
            layout.attrs["events"] = {"signal": target.signal, "levels": list(target.levels)}
        if self._lags is not None:
            layout.coords["lag"] = (self._lags, events.LAG)
        if self.case.run.series:
            layout.coords["time"] = (self.source.times(), Column("float64", "s", "time within the realisation"))
            for name in self.signal.stored:
                layout.series[name] = Column("float32", *self.signal.described[name], ("time",))
        for part in self.parts:
            for field, entries in vars(part.layout()).items():
                getattr(layout, field).update(entries)
        return layout

    def layout(self) -> Layout:
        """Describe the batches."""
        return self._layout

    def _expected_events(self) -> float:
        """Guess how many events a realisation holds, from Rice's rate or, for a force, the rate of waves."""
        from mcsea.statistics.covariance import covariance

        target = self.case.target
        if target is None:
            return 0.0
        linear = self.signal.name in self.case.scene.variables
        name = self.signal.name if linear else "eta"
        std, std_dot = np.sqrt(np.diag(covariance(self.case.scene, [name, f"{name}_dot"])))
        shares = np.exp(-0.5 * (np.array(target.levels) / std) ** 2).sum() if linear else len(target.levels)
        return float((1 + (target.direction == "both")) * self.source.duration * std_dot / (2 * math.pi * std) * shares)

    def cost(self) -> Cost:
        """Estimate the needs of the run."""
        lags = 0 if self._lags is None else len(self._lags)
        columns = self._layout.tables.get("events", {}).values()
        values = self._expected_events() * sum(lags if column.dims else 1 for column in columns)
        output = 5.5 * values + 4.0 * self.source.count * len(self._layout.series) + 64
        costs = [Cost(2e-8 * values, output, 3 * output), self.source.cost(), *(part.cost() for part in self.parts)]
        return Cost(*np.sum([(cost.seconds, cost.output, cost.memory) for cost in costs], axis=0).tolist())

    def _events(self, record: Record) -> tuple[Columns, Array]:
        """Return a record's events, and the rate of each level in it."""
        target, signal = self.case.target, self.signal
        assert target is not None
        time, which, speed = signal.crossings(record, target.levels, target.direction, target.min_speed)
        level = np.array(target.levels)[which]
        found = {"time": time, "level": level, "weight": np.full(len(time), 1 / record.duration), target.speed: speed}
        found |= signal.at(record, tuple(name for name in target.marks if name != target.signal), time)
        found = target.derive(found | {target.signal: level})
        if self._lags is not None:
            histories = signal.at(record, events.history_names(self.case), time[:, None] + self._lags)
            found |= {f"history_{name}": values for name, values in histories.items()}
        return found, np.bincount(which, minlength=len(target.levels)) / record.duration

    def compute(self, start: int, stop: int) -> Batch:
        """Compute realisations ``start`` to ``stop - 1``."""
        signal, layout, synthesiser = self.signal, self._layout, self.source.synthesiser()
        tables: dict[str, list[Columns]] = {name: [] for name in layout.tables}
        series = {name: np.empty((stop - start, self.source.count), np.float32) for name in layout.series}
        rows, monitor = [], []
        for index, amplitudes, record in synthesiser.realisations(self.case.run.seed, start, stop):
            powers = signal.moments(record)
            row: dict[str, Any] = dict(zip(_POWERS, powers, strict=True))
            row["maximum"] = signal.maximum(record)
            found: dict[str, Columns] = {}
            for part in self.parts:
                more, values = part.compute(index, amplitudes, record, synthesiser)
                found, row = found | more, row | values
            if "events" in tables:
                found["events"], watched = self._events(record)
            else:
                watched = np.array([table["weight"].sum() for table in found.values()] or [powers[1]])
            for name, table in found.items():
                tables[name].append(table | {"realisation": np.full(len(table["weight"]), index, np.int32)})
            for name, samples in (signal.series(record) if series else {}).items():
                series[name][index - start] = samples
            rows.append(row)
            monitor.append(watched)
        return Batch(
            {name: _joined(each, layout.tables[name]) for name, each in tables.items()},
            np.array(monitor),
            {name: np.array([row[name] for row in rows], column.dtype) for name, column in layout.rows.items()},
            series,
        )

    def theory(self) -> xr.Dataset:
        """Compute the ``theory`` group."""
        return theory(self.case)

    def bins(self, table: str, head: Columns) -> Any:
        """Choose histogram edges from the first rows of a table."""
        return (
            self._summary.bins(head) if self._summary and table == "events" else self._owners[table].bins(table, head)
        )

    def tally(self, table: str, columns: Columns, bins: Any) -> Columns:
        """Reduce the rows of whole realisations to arrays that add."""
        if self._summary and table == "events":
            return self._summary.tally(columns, bins)
        return self._owners[table].tally(table, columns, bins)

    def _sample(self) -> xr.Dataset:
        """Return some twenty waves of the first realisation, around its highest point."""
        signal, (_, _, record) = (
            self.signal,
            next(iter(self.source.synthesiser().realisations(self.case.run.seed, 0, 1))),
        )
        values = signal.series(record)[signal.name]
        waves = np.count_nonzero(np.diff(values > values.mean())) / 2
        window = record.duration * min(20 / max(waves, 1), 1)
        start = np.clip(values.argmax() * record.dt - window / 2, 0, record.duration - window)
        time = np.linspace(start, start + window, 800)
        units, about = signal.described[signal.name]
        sample = labelled("sample_time", signal.at(record, (signal.name,), time)[signal.name], units, about)
        return xr.Dataset(
            {"sample": sample}, {"sample_time": labelled("sample_time", time, "s", "time in realisation 0")}
        )

    def _check_fixed_amplitudes(self) -> None:
        """Warn where too few waves of fixed size add up to a Gaussian tail, by the first Edgeworth term."""
        target, grid = self.case.target, getattr(self.source.synthesiser(), "grid", None)
        if target is None or grid is None:
            return
        linear = target.signal != "force"
        gains = self.case.scene.transfers([target.signal if linear else "flow"], grid.components)[0]
        parts = np.abs(gains) ** 2 * grid.components.variance
        high = min(np.abs(target.levels).max() / math.sqrt(parts.sum()), 6.0) if linear else 4.0
        deficit = (high**4 - 6 * high**2 + 3) * (parts @ parts) / (16 * parts.sum() ** 2)
        if deficit > 0.01:
            warn(
                f'run.amplitudes = "fixed" makes levels {high:.2g} deviations out about {-math.expm1(-deficit):.0%} '
                "too rare, which the standard errors do not show: remove it, or raise run.duration."
            )

    def stats(self, bins: dict[str, Any], tallies: dict[str, Columns], rows: Columns, replicates: int) -> xr.Dataset:
        """Build the ``stats`` group."""
        if replicates < _FEWEST:
            warn(
                f"Standard errors come from the scatter between realisations, and with {replicates} they are "
                f"{'missing' if replicates == 1 else 'rough'}: raise run.realisations to {_FEWEST} or more."
            )
        if self.case.run.amplitudes == "fixed":
            self._check_fixed_amplitudes()
        powers = np.stack([rows[name] for name in _POWERS], axis=1)
        groups = [signal_stats(powers, rows["maximum"], *self.signal.described[self.signal.name]), self._sample()]
        if self._summary:
            pairs = self.case.crossings is not None and self.case.crossings.direction == "both"
            watched = replicates * self.source.duration / (1 + pairs)  # events then come two at a time
            arguments = (self._summary, bins["events"], tallies["events"], replicates, watched)
            groups.append(events.event_stats(self.case, *arguments))
        groups += [part.stats(bins, tallies, rows, replicates) for part in self.parts]
        return xr.merge(groups, compat="no_conflicts", join="exact", combine_attrs="drop_conflicts")
