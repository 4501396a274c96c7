"""Fatigue: rainflow cycles and Miner damage in each realisation, beside the estimates that need no cycles."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import rainflow
import xarray as xr

from analytic.fatigue import SNCurve, level_crossing_ranges, narrow_band_damage
from mcsea.kernels.paths import SmoothPath
from mcsea.kernels.spline import Record
from mcsea.physics.arrays import Array, Columns
from mcsea.physics.morison import FORCE
from mcsea.running.force_part import ForceSignal
from mcsea.running.job import Column, Cost, Layout
from mcsea.running.signal import Part, Signal
from mcsea.statistics.labels import labelled
from mcsea.statistics.theory_fatigue import ESTIMATES, cycle_ranges, fatigue_theory

if TYPE_CHECKING:
    from mcsea.files.case import Case

_MOMENTS = ("fatigue_mean", "fatigue_square", "fatigue_speed_square")


def reversals(values: Array) -> Array:
    """Return the peaks and troughs of a record that repeats, from its highest peak round to the same again."""
    start = int(np.argmax(values))
    closed = np.concatenate([values[start:], values[: start + 1]])
    closed = closed[np.append(True, np.diff(closed) != 0)]
    rising = np.diff(closed) > 0
    return closed[np.concatenate([[True], rising[1:] != rising[:-1], [True]])] if len(closed) > 1 else closed


def rainflow_cycles(turns: Array) -> tuple[Array, Array]:
    """Return the range and the count, whole or half, of each rainflow cycle among some `reversals`."""
    cycles = np.array([(size, count) for size, _, count, _, _ in rainflow.extract_cycles(turns.tolist())])
    sizes, counts = cycles.reshape(-1, 2).T
    return sizes, counts


class FatiguePart(Part):
    """Adds each realisation's damage and its counts of cycles."""

    def __init__(self, case: Case, signal: Signal) -> None:
        assert case.fatigue is not None
        keys = case.fatigue
        self._case, self._name = case, keys.of or ("force" if case.morison and not case.crossings else case.signal)
        self._signal = signal if isinstance(signal, ForceSignal) else None
        self.names = self._signal.inputs(self._name) if self._signal else (self._name,)
        self._units = FORCE[0] if self._name == "force" else case.scene.variable(self._name).units
        self._curve = SNCurve(keys.m, keys.log_a - keys.m * np.log10(keys.scale), keys.m2, keys.knee)

    @cached_property
    def _ranges(self) -> Array:
        return cycle_ranges(self._case.scene, self._name)

    def layout(self) -> Layout:
        """Describe the rows that it adds."""
        rows = {name: Column("float64", "s-1", ESTIMATES[name]) for name in ("damage_rate", "damage_rate_crossing")}
        rows |= {name: Column("float64", "1", "time average for the Gaussian estimate") for name in _MOMENTS}
        rows["cycle_rate"] = Column("float32", "s-1", "rainflow cycles of a greater range", ("cycle_range",))
        about = Column("float64", self._units, f"range of {self._name}, from trough to peak")
        return Layout({}, rows, coords={"cycle_range": (self._ranges, about)})

    def cost(self) -> Cost:
        """Estimate what it adds to the needs of a run."""
        scene = self._case.scene
        turns = (scene.route.duration if scene.route else self._case.run.duration) * scene.sea.band[1] / np.pi
        return Cost(1.5e-6 * turns, 4.0 * len(self._ranges) + 40, 300.0 * turns)

    def compute(self, index: int, amplitudes: Array, record: Record, source: Any) -> tuple[dict[str, Columns], Columns]:
        """Count one realisation's cycles, as if it repeated, so that every cycle closes."""
        path = self._signal.path(record, self._name) if self._signal else SmoothPath(record, self._name)
        turns = reversals(path.outline())
        sizes, counts = rainflow_cycles(turns)
        stacked = level_crossing_ranges(turns[1::2], turns[:-1:2])
        passed = np.bincount(np.searchsorted(self._ranges, sizes), counts, len(self._ranges) + 1)
        row: dict[str, Any] = {
            "damage_rate": counts @ self._curve.damage(sizes) / record.duration,
            "damage_rate_crossing": self._curve.damage(stacked).sum() / record.duration,
            "cycle_rate": np.cumsum(passed[::-1])[::-1][1:] / record.duration,
        }
        row.update(zip(_MOMENTS, (*path.moments()[:2], path.speed_square()), strict=True))
        return {}, row

    def _gaussian(self, moments: Array) -> float:
        mean, square, speed_square = moments
        return narrow_band_damage(self._curve, np.sqrt(max(square - mean**2, 0.0)), np.sqrt(speed_square))

    def stats(self, bins: dict[str, Any], tallies: dict[str, Columns], rows: Columns, replicates: int) -> xr.Dataset:
        """Return the three estimates of damage and the rates of cycles, with their standard errors."""
        moments = np.stack([rows[name] for name in _MOMENTS], axis=1)
        centre = moments.mean(axis=0)
        # Each realisation's share in the Gaussian estimate, to first order about the mean moments.
        steps = 1e-6 * np.array([np.sqrt(centre[1]), centre[1], centre[2]]) + 1e-300
        gradient = [self._gaussian(centre + step) - self._gaussian(centre) for step in np.diag(steps)] / steps
        values = rows | {"damage_rate_gaussian": self._gaussian(centre) + (moments - centre) @ gradient}

        data = {
            "damage_rates": labelled("realisation", rows["damage_rate"], "s-1", "rainflow damage in the realisation")
        }
        for name, about in (ESTIMATES | {"cycle_rate": "rainflow cycles of a greater range"}).items():
            each, dims = np.asarray(values[name], dtype=float), ("cycle_range",) if name == "cycle_rate" else ()
            error = each.std(axis=0, ddof=1) / np.sqrt(len(each)) if len(each) > 1 else np.nan * each[0]
            data[name] = labelled(dims, each.mean(axis=0), "s-1", about)
            data[f"{name}_se"] = labelled(dims, error, "s-1", f"standard error of {about}")
        ranges, column = self.layout().coords["cycle_range"]
        return xr.Dataset(data, {"cycle_range": labelled("cycle_range", ranges, column.units, column.long_name)})

    def theory(self) -> xr.Dataset:
        """Return the estimates of damage that follow from the spectrum."""
        return fatigue_theory(self._case.scene, self._name, self._curve)
