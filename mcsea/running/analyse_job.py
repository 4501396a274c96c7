"""A measured record as a job, in which blocks of equal valid time stand for realisations."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from mcsea.kernels.crossings import crossings, extrema
from mcsea.kernels.measured import Measured
from mcsea.kernels.waves import zero_crossing_waves
from mcsea.physics.arrays import Array, Columns
from mcsea.physics.scene import Scene
from mcsea.physics.sea import SeaState
from mcsea.physics.spectrum_table import SpectrumTable
from mcsea.physics.target import Target
from mcsea.physics.validity import check_second_order
from mcsea.running.analyse_doubts import STEEPEST, steepness
from mcsea.running.analyse_options import AnalyseOptions
from mcsea.running.job import Batch, Column, Cost, Layout
from mcsea.running.notices import collect, reissue
from mcsea.running.stages import Progress
from mcsea.running.theory import side_by_side
from mcsea.running.waves_part import wave_columns, wave_summary
from mcsea.statistics.envelope import FEWEST_SIMULATIONS, Curves, count_above, envelope
from mcsea.statistics.labels import labelled
from mcsea.statistics.record_spectrum import moment_shares, second_order_sea
from mcsea.statistics.summary import Summary, signal_stats
from mcsea.statistics.theory_linear import linear_theory, sea_theory
from mcsea.statistics.theory_second import second_theory
from mcsea.statistics.theory_waves import waves_theory

_WAVES_IN_A_BLOCK = 25
"""Several wave groups, so that blocks are nearly independent."""
_BLOCKS = (4, 100)
_LONG = 200_000
_SHARES = {"crest": "share of waves with a higher crest", "height": "share of waves that are higher"}


def default_levels(values: Array) -> tuple[float, ...]:
    """Return zero and round levels about a deviation apart, from two deviations down to the highest crest."""
    std = float(values.std())
    exponent = math.floor(math.log10(std))
    step = max(each * 10.0**exponent for each in (1, 2, 2.5, 5) if each * 10.0**exponent <= std * (1 + 1e-9))
    highest = min(float(values.max()), float(values.mean()) + 8 * std)
    lowest = float(values.mean()) - 2 * std
    return tuple(float(f"{step * n:.9g}") for n in range(math.ceil(lowest / step), math.floor(highest / step) + 1))


def _second_order(scene: Scene, target: Target, levels: Array) -> xr.Dataset:
    """Return second-order theory without the Edgeworth series, which fails at the high levels of most records."""
    with collect() as notices:
        theory = second_theory(scene, target, levels)
    reissue([message for message in notices if "Edgeworth" not in message], notices)
    speeds = [name for name in theory.variables if str(name).startswith(target.speed)]
    return theory.drop_vars(speeds).drop_sel({"method": "edgeworth"})


@dataclass(eq=False)
class RecordJob:
    """Detects the crossings and waves of a measured record; see `mcsea.running.job.Job`.

    `sea` is the linear sea of the estimated spectrum `table`, `waves` their rough number, and `clock` the long name of
    the record's times.
    """

    measured: Measured
    table: SpectrumTable
    table_errors: Array
    sea: SeaState
    waves: int
    clock: str
    options: AnalyseOptions
    step = 1

    def __post_init__(self) -> None:
        values, options = self.measured.values, self.options
        self.replicates = int(np.clip(self.waves // _WAVES_IN_A_BLOCK, *_BLOCKS))
        self.target = Target("eta", tuple(sorted(set(options.levels or default_levels(values)))), options.direction)
        std = self.table.hm0 / 4
        low, high = min(-5 * std, 1.05 * values.min()), max(6 * std, 1.05 * values.max())
        curve = np.linspace(max(low, -8 * std), min(high, 12 * std), 89)
        sizes = np.linspace(0, max(11 * std, 1.05 * np.ptp(values)), 111)
        self.curves = Curves(np.array(self.target.levels), curve, sizes, options.direction, options.split)

    @cached_property
    def _tables(self) -> dict[str, dict[str, Column]]:
        block = Column("int32", "1", "block of the record")
        events = {
            "realisation": block,
            "time": Column("float64", "s", self.clock),
            "level": Column("float64", "m", "level crossed"),
            "weight": Column("float64", "s-1", "share of the rate that the event stands for"),
            "eta_dot": Column("float32", "m s-1", "rate of change of surface elevation"),
        }
        waves = {name: column for name, column in wave_columns("time").items() if name != "slope"}
        waves |= {"realisation": block, "time": Column("float64", "s", f"start of the wave, as {self.clock}")}
        return {"events": events, "waves": waves}

    def _summary(self, table: str) -> Summary:
        if table == "waves":
            return wave_summary(self._tables["waves"])
        speed = self._tables["events"]["eta_dot"]
        return Summary({"eta_dot": (speed.units, speed.long_name)}, self.target.levels)

    def layout(self) -> Layout:
        """Describe the batches."""
        rows = {
            "maximum": Column("float64", "m", "highest elevation"),
            "start": Column("float64", "s", "start of the block"),
            "powers": Column("float64", "1", "time averages of the elevation's powers", ("power",)),
            "crossings": Column("float64", "1", "number of crossings", ("curve_level",)),
            **{name: Column("float64", "s-1", "rate of larger waves", ("size",)) for name in _SHARES},
        }
        coords = {
            "power": (np.arange(1, 4), Column("int64", "1", "power")),
            "curve_level": (self.curves.curve_levels, Column("float64", "m", "level")),
            "size": (self.curves.sizes, Column("float64", "m", "crest or wave height")),
        }
        attrs: dict[str, dict[str, Any]] = {
            "events": {"signal": "eta", "duration": self.measured.valid_time / self.replicates},
            "waves": {"observer": "time"},
        }
        return Layout(self._tables, rows, coords=coords, attrs=attrs)

    def cost(self) -> Cost:
        """Estimate the needs of the run."""
        samples, waves = len(self.measured.values) / self.replicates, self.waves / self.replicates
        shares = np.exp(-0.5 * (4 * self.curves.levels / self.table.hm0) ** 2).sum()
        return Cost(1e-6 * samples + 1e-3, waves * (64 * shares + 40) + 4000, 400 * samples)

    def _block(self, index: int) -> tuple[dict[str, Columns], Columns]:
        measured, curves, count = self.measured, self.curves, self.replicates
        block = measured.block(index, count)
        times, which, speeds = crossings(block.record, "eta", curves.levels, curves.direction)
        kept, time = block.own(times)
        weight = np.full(len(time), count / measured.valid_time)
        events = {"time": time, "level": curves.levels[which[kept]], "weight": weight, "eta_dot": speeds[kept]}

        found = zero_crossing_waves(block.record, "eta", curves.split)
        kept, time = block.own(found["time"], found["period"])
        waves = {name: values[kept] for name, values in found.items()}
        # A long wave is likelier to meet a gap, so each counts over the time in which it could be seen whole.
        waves |= {"time": time, "weight": count / measured.room(waves["period"])}

        times, which, _ = crossings(block.record, "eta", curves.curve_levels, curves.direction)
        turns, peaks, _ = extrema(block.record, "eta")
        row = {
            "maximum": peaks[block.own(turns)[0]].max(initial=block.samples.max()),
            "start": np.array(block.true[0] + block.low[0]),
            "powers": np.array(
                [block.samples.mean(), (square := block.samples**2).mean(), (square * block.samples).mean()]
            ),
            "crossings": np.bincount(which[block.own(times)[0]], minlength=len(curves.curve_levels)),
            **{name: count_above(waves[name], curves.sizes, waves["weight"]) for name in _SHARES},
        }
        tables = {"events": events, "waves": waves}
        return {name: each | {"realisation": np.full(len(each["time"]), index)} for name, each in tables.items()}, row

    def compute(self, start: int, stop: int) -> Batch:
        """Compute blocks ``start`` to ``stop - 1``."""
        found, rows = zip(*map(self._block, range(start, stop)), strict=True)
        tables = {
            table: {
                name: np.concatenate([each[table][name] for each in found]).astype(kind.dtype)
                for name, kind in columns.items()
            }
            for table, columns in self._tables.items()
        }
        stacked = {name: np.array([row[name] for row in rows], float) for name in rows[0]}
        return Batch(tables, stacked["powers"][:, 1:2], stacked)

    @cached_property
    def _scenes(self) -> list[Scene]:
        """The linear sea and, unless it is impossibly steep, the second-order one."""
        second = [second_order_sea(self.table, self.sea.depth)] if steepness(self.sea) <= STEEPEST else []
        return [Scene(sea) for sea in (self.sea, *second)]

    def theory(self) -> xr.Dataset:
        """Compute linear and second-order theory for the estimated spectrum."""
        levels, linear = self.curves.curve_levels, self._scenes[0]
        groups = [
            sea_theory(self.sea).drop_vars(["spreading", "mean_direction", "direction", "lost_variance"]),
            linear_theory(linear, self.target, levels),
            waves_theory(linear, "time", density=False)[["wave_rate"]],
        ]
        for scene in self._scenes[1:]:
            check_second_order(scene.sea)
            groups.append(_second_order(scene, self.target, levels))
        return side_by_side(groups)

    def with_envelope(self, theory: xr.Dataset, workers: int, progress: Progress | None) -> xr.Dataset:
        """Add the envelope of simulated records, if one is asked for."""
        options, count = self.options, self.options.simulations
        if count is None:
            count = 199 if len(self.measured.values) <= _LONG else FEWEST_SIMULATIONS
        if not count:
            return theory

        def done(so_far: int) -> None:
            if progress:
                progress("envelope", so_far, count)

        scene, duration = self._scenes[: options.order][-1], self.measured.valid_time
        return side_by_side([theory, envelope(scene, duration, self.curves, count, options.seed, workers, done)])

    def bins(self, table: str, head: Columns) -> Any:
        """Choose histogram edges from the first rows of a table."""
        return self._summary(table).bins(head)

    def tally(self, table: str, columns: Columns, bins: Any) -> Columns:
        """Reduce the rows of whole blocks to arrays that add."""
        return self._summary(table).tally(columns, bins)

    def stats(self, bins: dict[str, Any], tallies: dict[str, Columns], rows: Columns, replicates: int) -> xr.Dataset:
        """Build the ``stats`` group."""
        watched = self.measured.valid_time
        groups = [self._summary(name).stats(bins[name], tallies[name], replicates, watched) for name in self._tables]
        signal = signal_stats(rows["powers"], rows["maximum"], "m", "surface elevation")
        return xr.merge(
            [*groups, signal, self._spectral_stats(signal), self._curve_stats(rows)],
            join="exact",
            compat="no_conflicts",
        )

    def _spectral_stats(self, signal: xr.Dataset) -> xr.Dataset:
        table, units = self.table, "m2 s rad-1"
        tz = 2 * np.pi * np.sqrt(moment_shares(table, 0).sum() / moment_shares(table, 2).sum())
        data = {
            "spectrum": labelled("omega", table.density, units, "estimated spectrum"),
            "spectrum_se": labelled("omega", self.table_errors, units, "standard error of estimated spectrum"),
            "omega_width": labelled("omega", np.diff(table.edges), "rad s-1", "width of the frequency bin"),
            "hm0": labelled((), table.hm0, "m", "four times the standard deviation"),
            "hm0_se": labelled((), 4 * signal["std_se"].values, "m", "standard error of Hm0"),
            "peak_period": labelled((), self.sea.tp, "s", "period of the estimated spectrum's highest bin"),
            "zero_crossing_period": labelled((), tz, "s", "Tz of the estimated spectrum"),
            "valid_time": labelled((), self.measured.valid_time, "s", "time between neighbouring valid samples"),
        }
        middles = (table.edges[1:] + table.edges[:-1]) / 2
        return xr.Dataset(data, {"omega": labelled("omega", middles, "rad s-1", "frequency")})

    def _curve_stats(self, rows: Columns) -> xr.Dataset:
        count, (mean, square, _) = self.replicates, rows["powers"].T
        times, sample = self.measured.around_highest(10 * self.measured.valid_time / self.waves, 801)
        data = {
            "sample": labelled("sample_time", sample, "m", "surface elevation around the highest crest"),
            "block_start": labelled("realisation", rows["start"], "s", f"start of the block, as {self.clock}"),
            "block_hm0": labelled("realisation", 4 * np.sqrt(np.maximum(square - mean**2, 0)), "m", "Hm0 in the block"),
        }

        def put(name: str, dim: str, value: Array, by_block: Array, units: str, about: str) -> None:
            error = by_block.std(axis=0, ddof=1) / math.sqrt(count)
            data[name] = labelled(dim, value, units, about)
            data[f"{name}_se"] = labelled(dim, error, units, f"standard error of {about}")

        rates = rows["crossings"] * count / self.measured.valid_time
        put("rate_curve", "curve_level", rates.mean(axis=0), rates, "s-1", "crossing rate")
        waves = rows["height"][:, :1]
        total = waves.mean() or np.nan
        for name, about in _SHARES.items():
            share = rows[name].mean(axis=0) / total
            put(f"wave_{name}_sf", "size", share, (rows[name] - share * waves) / total, "1", about)
        coords = {
            "sample_time": labelled("sample_time", times, "s", self.clock),
            "curve_level": labelled("curve_level", self.curves.curve_levels, "m", "level"),
            "size": labelled("size", self.curves.sizes, "m", "crest or wave height"),
        }
        return xr.Dataset(data, coords)
