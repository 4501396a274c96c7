"""A measured record as it was read: its samples, their times, and the step between them."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsea.errors import InputError
from mcsea.files.cells import unit_name
from mcsea.files.dates import parse_time, parse_times, spell
from mcsea.physics.arrays import Array

MOST_SAMPLES = 30_000_000
FEWEST_SAMPLES = 64
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
SECONDS = {"": 1.0, "s": 1.0, "ms": 0.001, "min": 60.0, "h": 3600.0, "hr": 3600.0, "hours": 3600.0}
SECONDS |= {"minutes": 60.0, "d": 86400.0, "days": 86400.0}
ELEVATIONS = (
    *("eta", "η", "zeta", "elevation", "elev", "surface_elevation", "wave_elevation", "sea_surface_elevation"),
    *("heave", "z", "water_level", "level", "vertical_displacement", "xyzzdisplacement"),
)
_EVEN_OVER = 64
"""Times must keep to one step over this many samples, which lets a clock drift over a long record."""


@dataclass(frozen=True)
class Request:
    """What to take from a source. See `mcsea.analyse`."""

    time: Any = None
    dt: float | None = None
    column: str | int | None = None
    start: Any = None
    end: Any = None

    def window(self, origin: np.datetime64 | None) -> tuple[float, float]:
        """Return `start` and `end` in the record's seconds."""
        bounds = []
        for key, value, default in (("start", self.start, -np.inf), ("end", self.end, np.inf)):
            try:
                bounds.append(default if value is None else float(str(value)))
            except ValueError:
                stamp = parse_time(value, key)
                if origin is None:
                    raise InputError(f"{key} = {value} is a date, but the record has none: give seconds") from None
                bounds.append(float((stamp - origin) / np.timedelta64(1, "s")))
        if not bounds[0] < bounds[1]:
            raise InputError(f"start = {self.start} is not before end = {self.end}: correct one")
        return bounds[0], bounds[1]


def check_count(where: str, count: int) -> None:
    """Refuse a record that is too long to hold or too short to analyse."""
    if count > MOST_SAMPLES:
        raise InputError(f"{where} has {count} samples, over the limit of {MOST_SAMPLES}: analyse it in parts")
    if count < FEWEST_SAMPLES:
        raise InputError(f"{where} has only {count} samples: give a whole record, of at least {FEWEST_SAMPLES}")


def as_seconds(times: Any) -> tuple[Array, np.datetime64 | None]:
    """Turn times of any type into seconds. Calendar times count from the earliest, which is also returned."""
    if getattr(getattr(times, "dtype", None), "tz", None) is not None:
        times = getattr(times, "dt", times).tz_convert(None)
    times = np.asarray(times)
    if times.ndim != 1:
        raise InputError(f"time has shape {times.shape}: give one time for each sample")
    if times.dtype.kind in "OUS":
        cells = [each.isoformat() if hasattr(each, "isoformat") else str(each) for each in times]
        times = parse_times([cells], lambda row, fault: InputError(f"time, sample {row + 1}: {fault}"), None)
    if times.dtype.kind == "M":
        origin = np.nanmin(times).astype("datetime64[us]")
        return (times - origin) / np.timedelta64(1, "s"), origin
    return (times / np.timedelta64(1, "s") if times.dtype.kind == "m" else times.astype(float)), None


def _by_number(row: int) -> str:
    return f"sample {row + 1}"


@dataclass(frozen=True, eq=False)
class Samples:
    """Elevations in `unit`, which may be unstated, at times in s after `origin`, if that is known.

    `where` and `column` name the source, and `locate` names a sample's place in it.
    """

    where: str
    column: str
    unit: str
    values: Array
    time: Any = None
    origin: np.datetime64 | None = None
    locate: Callable[[int], str] = _by_number

    def _error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.where}, {self.locate(int(row))}: {message}")

    def timed(self, times: Any) -> Samples:
        """Return the samples with other times."""
        time, origin = as_seconds(times)
        if len(time) != len(self.values):
            raise InputError(f"{self.where} has {len(self.values)} samples but {len(time)} times: give one for each")
        return dataclasses.replace(self, time=time, origin=origin)

    def _part(self, rows: slice) -> Samples:
        kept, locate = range(len(self.values))[rows], self.locate
        return dataclasses.replace(
            self, values=self.values[rows], time=self.time[rows], locate=lambda row: locate(kept[row])
        )

    def ordered(self, dt: float | None) -> Samples:
        """Return the samples oldest first, timed by `dt` if they have no times."""
        if self.time is None:
            if dt is None:
                raise InputError(f"{self.where} has no times: set dt to the seconds between samples, or set time")
            return dataclasses.replace(self, time=np.arange(len(self.values)) * dt)
        if not (finite := np.isfinite(self.time)).all():
            raise self._error(finite.argmin(), "the time is missing: fill it in or remove the sample")
        newest_first = 2 * np.count_nonzero(self.time[1:] < self.time[:-1]) > len(self.time)
        samples = self._part(np.s_[::-1]) if newest_first else self
        if (back := samples.time[1:] < samples.time[:-1]).any():
            raise samples._error(back.argmax() + 1, "the time goes back: sort the record, or check that it is one")
        return samples

    def within(self, request: Request) -> Samples:
        """Return the samples from the request's start to its end."""
        start, end = request.window(self.origin)
        first, stop = np.searchsorted(self.time, start), np.searchsorted(self.time, end, "right")
        if stop - first < FEWEST_SAMPLES:
            raise InputError(
                f"start and end leave {stop - first} samples of {self.where}, which runs from "
                f"{self.spell(self.time[0])} to {self.spell(self.time[-1])}: widen them"
            )
        return self._part(np.s_[first:stop])

    def spell(self, seconds: float) -> str:
        """Write a time as the source would."""
        if self.origin is None:
            return f"{round(seconds, 2):.12g} s"
        return spell(self.origin + np.timedelta64(round(seconds * 1e6), "us"))

    def metres(self, given: str | None) -> float:
        """Return the length of the values' unit, which is a metre unless the source or `given` says otherwise."""
        unit = self.unit if given is None else unit_name(given)
        if given is not None and unit not in METRES:
            raise InputError(f"unit = {given}: choose from {', '.join(METRES)}")
        if given is not None and self.unit in METRES and self.unit != unit:
            raise InputError(f"unit = {given}, but {self.where} says {self.unit}: correct one")
        if unit and unit not in METRES:
            raise InputError(
                f"{self.where}: '{self.column}' is in '{unit}', not a known length: choose another column, or set "
                f"unit to one of {', '.join(METRES)}"
            )
        return METRES.get(unit, 1.0)

    def sampling(self, given: float | None) -> tuple[float, Array]:
        """Return the step in s, and for each sample whether time jumps before it.

        Times may be rounded. If they are rounded to more than a step, that must be `given`.
        """
        steps = np.diff(self.time)
        moving = steps > 0
        if not moving.any() or (given is None and not moving.all()):
            raise self._error(
                moving.argmin() + 1, "the time is repeated: remove the row or, if times are rounded, set dt"
            )
        tick = float(np.median(steps[moving][:: max(1, len(steps) // 100_000)]))
        # With rounding, one step shows as two neighbouring values, of which the median may be either.
        typical = max(tick, given or 0)
        jumps = steps > 1.5 * typical * (1 + 1e-6)
        dt = float(steps.mean(where=~jumps))
        if given is not None and abs(dt / given - 1) > 0.01 + tick * (1 + jumps.sum()) / (given * len(steps)):
            raise InputError(f"dt = {given:g}, but the times in {self.where} step by {dt:.6g} s: correct one")
        dt = given or dt
        jumps |= steps > 1.5 * max(dt, tick)
        steps -= dt
        steps[jumps] = 0
        slip = np.cumsum(steps)
        lag = min(_EVEN_OVER, len(slip) - 1)
        allowed = tick + 0.5 * dt if not moving.all() else 0.5 * dt
        uneven = np.abs(steps) > allowed
        uneven[lag:] |= np.abs(slip[lag:] - slip[:-lag]) > 1.5 * allowed
        if uneven.any():
            raise self._error(
                uneven.argmax() + 1,
                f"samples up to here are not evenly {dt:.4g} s apart: resample the record, or set start and end",
            )
        return dt, np.r_[False, jumps]
