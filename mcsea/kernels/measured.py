"""The valid parts of a measured record, as the band-limited curves that the detectors work on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from mcsea.kernels.screening import runs
from mcsea.kernels.spline import LEAD, ORDER, Record
from mcsea.physics.arrays import Array

_REACH = 24
"""Samples on each side that shape the curve at any instant."""
_TAPS = 40
"""Samples on each side that enter a spline coefficient."""
_PAD = _REACH // 2
_OFF_SAMPLE = 0.318
"""Blocks meet this far past a sample, so that a sample which lies on a level belongs to one of them."""


@cache
def _kernel() -> Array:
    """Return the spline coefficients, at half steps, of a windowed sinc. It is flat to 0.88 of the Nyquist limit."""
    offsets = np.arange(-2 * _REACH, 2 * _REACH + 1)
    wrapped = np.zeros(512)
    wrapped[offsets] = np.sinc(offsets / 2) * np.kaiser(len(offsets), 9)
    cycles = np.fft.rfftfreq(len(wrapped))
    spline = sum(np.sinc(cycles + alias) ** ORDER for alias in range(-3, 4))
    return np.fft.irfft(np.fft.rfft(wrapped) / spline)[np.arange(-2 * _TAPS, 2 * _TAPS + 1)]


@dataclass(frozen=True, eq=False)
class Block:
    """A share of the valid time. Its `record` lays pieces of segments end to end, with made-up samples between.

    Each piece begins at a time `begins` of the record and `true` of the source, and lasts `lasts`. The block owns it
    from `low` to `high` after its beginning. `samples` are the measured ones that it owns.
    """

    record: Record
    begins: Array
    true: Array
    lasts: Array
    low: Array
    high: Array
    samples: Array

    def own(self, times: Array, spans: Array | float = 0.0) -> tuple[Array, Array]:
        """Pick what starts in the block at `times` and lasts `spans` without meeting a gap; give its true times."""
        piece = np.maximum(np.searchsorted(self.begins, times, "right") - 1, 0)
        after = times - self.begins[piece]
        kept = (after >= self.low[piece]) & (after < self.high[piece]) & (after + spans <= self.lasts[piece])
        return kept, (self.true[piece] + after)[kept]


@dataclass(frozen=True, eq=False)
class Measured:
    """Unbroken segments of samples `dt` apart, end to end in `values`. Each has a `length` and a `start` in s."""

    dt: float
    values: Array
    length: Array
    start: Array

    @classmethod
    def from_screened(cls, dt: float, time: Array, values: Array, kept: Array, jumps: Array) -> Measured:
        """Keep some samples, and break the record wherever one is left out or time jumps."""
        first, length = runs(np.r_[True, jumps[1:] | (kept[1:] != kept[:-1])])
        return cls(dt, values[kept], length[kept[first]], time[first[kept[first]]])

    @cached_property
    def first(self) -> Array:
        """Where each segment begins in `values`."""
        return np.cumsum(self.length) - self.length

    @cached_property
    def _steps_before(self) -> Array:
        return np.r_[0, np.cumsum(self.length - 1)]

    @property
    def valid_time(self) -> float:
        """The time in s that lies between neighbouring valid samples."""
        return float(self._steps_before[-1] * self.dt)

    @property
    def holes(self) -> Array:
        """The seconds from each segment's last sample to the next one's first."""
        return np.diff(self.start) - (self.length[:-1] - 1) * self.dt

    def with_values(self, values: Array) -> Measured:
        """Return the same segments with other samples."""
        return replace(self, values=values)

    @cached_property
    def _tail_sums(self) -> tuple[Array, Array]:
        durations = np.sort(self.length - 1) * self.dt
        return durations, np.r_[np.cumsum(durations[::-1])[::-1], 0]

    def room(self, spans: Array) -> Array:
        """Return the valid time in s during which something that lasts `spans` can start and be seen whole."""
        durations, sums = self._tail_sums
        shorter = np.searchsorted(durations, spans)
        return np.maximum(sums[shorter] - spans * (len(durations) - shorter), self.dt)

    def _past_a_wave(self, index: int, stop: int) -> int:
        """Return an index, at most `stop`, by which any wave under way at `index` has ended."""
        ahead = 256
        while True:
            above = self.values[index : min(index + ahead, stop)] > 0
            changes = np.flatnonzero(above[1:] != above[:-1])
            if len(changes) >= 3:
                return min(index + int(changes[2]) + 2 + _TAPS, stop)
            if index + ahead >= stop:
                return stop
            ahead *= 4

    def block(self, index: int, count: int) -> Block:
        """Return one of `count` blocks of equal valid time. The curve does not depend on where they meet."""
        before = self._steps_before
        low, high = (
            before[-1] * place // count + (_OFF_SAMPLE if 0 < place < count else 0) for place in (index, index + 1)
        )
        segments = np.arange(np.searchsorted(before, low, "right") - 1, np.searchsorted(before, high))
        first, length = self.first[segments], self.length[segments]
        lows, highs = np.maximum(low - before[segments], 0), np.minimum(high - before[segments], length - 1)
        owned = self.values[first[0] + int(np.ceil(lows[0])) : first[-1] + int(highs[-1]) + 1]
        skipped, stops = np.maximum(lows.astype(int) - _TAPS, 0), first + length
        stops[-1] = self._past_a_wave(first[-1] + int(highs[-1]), stops[-1])
        first = first + skipped
        record, begins = self._record(first, stops - first)
        steps = (begins, stops - first - 1, lows - skipped, highs - skipped)
        begins, lasts, lows, highs = (each * self.dt for each in steps)
        return Block(record, begins, self.start[segments] + skipped * self.dt, lasts, lows, highs, owned)

    def around_highest(self, reach: float, points: int) -> tuple[Array, Array]:
        """Return times and the curve at them, as far as `reach` in s or a gap on each side of the highest sample."""
        segment = np.searchsorted(self.first, highest := self.values.argmax(), "right") - 1
        first, last = self.first[segment], self.first[segment] + self.length[segment] - 1
        shown = np.clip(highest + np.array([-1, 1]) * round(reach / self.dt), first, last)
        low, high = np.clip(shown + np.array([-1, 1]) * _TAPS, first, last)
        record, begins = self._record(np.array([low]), np.array([high + 1 - low]))
        steps = np.linspace(shown[0], shown[1], points)
        curve = record.at(["eta"], (begins[0] + steps - low) * self.dt)["eta"]
        return self.start[segment] + (steps - first) * self.dt, curve

    def _record(self, first: Array, length: Array) -> tuple[Record, Array]:
        """Return the curve through some pieces, and the step of the record at which each begins."""
        padded, begins = self._padded(first, length)
        doubled, kernel = np.zeros(2 * len(padded)), _kernel()
        doubled[0::2] = np.convolve(padded, kernel[0::2])[_TAPS:-_TAPS]
        doubled[1::2] = np.convolve(padded, kernel[1::2])[_TAPS : _TAPS + len(padded)]
        return Record(self.dt / 2, len(doubled), {"eta": np.pad(doubled, (LEAD, ORDER - LEAD))}), begins

    def _padded(self, first: Array, length: Array) -> tuple[Array, Array]:
        """Lay pieces end to end, each continued by its image through its end points, fading to zero."""
        sizes = length + 2 * _PAD
        begins = np.cumsum(sizes) - sizes + _PAD
        place = np.arange(sizes.sum()) - begins.repeat(sizes)
        last, first = (length - 1).repeat(sizes), first.repeat(sizes)
        nearest = place.clip(0, last)
        image = (2 * nearest - place).clip(0, last)
        fade = np.cos(np.pi / 2 * np.arange(_PAD + 1) / (_PAD + 1)) ** 2
        return (2 * self.values[first + nearest] - self.values[first + image]) * fade[np.abs(place - nearest)], begins
