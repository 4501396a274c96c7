"""One signal through one record, whether it is a spline with drag added or is switched off while its point is dry."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcsea.kernels import crossings as detect
from mcsea.kernels.spline import Record
from mcsea.kernels.trace import Drag, trace
from mcsea.physics.arrays import Array

_NODES_PER_STEP = 3
_NUDGE = 1e-3
"""The half-width of a central difference, in steps."""


@dataclass(frozen=True)
class SmoothPath:
    """A spline of a record, plus any drag."""

    record: Record
    spline: str
    drag: Drag | None = None

    def crossings(self, levels: Sequence[float], direction: str, min_speed: float) -> tuple[Array, Array, Array]:
        """Return the time, the level's index and the speed of each crossing."""
        return detect.crossings(self.record, self.spline, levels, direction, min_speed, self.drag)

    def outline(self) -> Array:
        """Return values, in order of time, between which the signal is monotone."""
        values = trace(self.record, self.spline, self.drag).values
        return np.concatenate([values[:1], detect.extrema(self.record, self.spline, self.drag)[1], values[-1:]])

    def maximum(self) -> float:
        """Return the highest value."""
        return detect.maximum(self.record, self.spline, self.drag)

    def moments(self) -> tuple[float, float, float]:
        """Return the time averages of the first three powers."""
        return detect.moments(self.record, self.spline, self.drag)

    def speed_square(self) -> float:
        """Return the mean square of the rate of change."""
        return float(np.mean(trace(self.record, self.spline, self.drag).slopes[:-1] ** 2)) / self.record.dt**2


@dataclass(frozen=True)
class WettedPath:
    """A signal that is `smooth` in time while the record's ``eta`` is at or above `height`, and otherwise zero.

    A jump across a level is a crossing, at the speed that `jump_speed` gives for its size and the surface's speed.
    """

    record: Record
    height: float
    smooth: Callable[[Array], Array]
    jump_speed: Callable[[Array, Array], Array]

    @cached_property
    def _edges(self) -> tuple[Array, Array]:
        time, _, speed = detect.crossings(self.record, "eta", [self.height], "both")
        return time, speed

    @cached_property
    def _wet(self) -> Array:
        return trace(self.record, "eta").values >= self.height

    @cached_property
    def _nodes(self) -> tuple[Array, Array]:
        """Times and values that include every turning point, and both sides of every jump."""
        from scipy.optimize.elementwise import find_minimum

        record, edges = self.record, self._edges[0]
        ends = np.concatenate([[0.0] if self._wet[0] else [], edges, [record.duration] if self._wet[-1] else []])
        starts, stops = ends[::2], ends[1::2]
        if not len(starts):
            return np.array([0.0, record.duration]), np.zeros(2)
        grid = np.arange(record.count * _NODES_PER_STEP) * (record.dt / _NODES_PER_STEP)
        inside = np.minimum(_NUDGE * record.dt, (stops - starts) / 3)
        time = np.unique(
            np.concatenate([grid[np.searchsorted(ends, grid) % 2 == 1], ends, starts + inside, stops - inside])
        )
        value, spell = self.smooth(time), np.searchsorted(starts, time, side="right")
        rise = np.diff(value)
        turn = np.flatnonzero((rise[:-1] * rise[1:] < 0) & (spell[:-2] == spell[2:]))
        if len(turn):
            found = find_minimum(
                lambda at, sign: sign * self.smooth(at),
                (time[turn], time[turn + 1], time[turn + 2]),
                args=(np.sign(rise[turn + 1]),),
                tolerances={"xatol": 1e-4 * record.dt, "xrtol": 0.0},
            )
            kept = np.isfinite(found.x)
            time = np.concatenate([time, found.x[kept]])
            value = np.concatenate([value, (found.f_x * np.sign(rise[turn + 1]))[kept]])
            time, first = np.unique(time, return_index=True)
            value = value[first]
        leaving = (np.arange(len(edges)) + self._wet[0]) % 2
        places = np.searchsorted(time, edges) + leaving
        return np.insert(time, places, edges), np.insert(value, places, 0.0)

    def _slope(self, time: Array) -> Array:
        nudge = _NUDGE * self.record.dt
        return (self.smooth(time + nudge) - self.smooth(time - nudge)) / (2 * nudge)

    def crossings(self, levels: Sequence[float], direction: str, min_speed: float) -> tuple[Array, Array, Array]:
        """Return the time, the level's index and the speed of each crossing."""
        from scipy.optimize.elementwise import find_root

        (nodes, value), heights = self._nodes, np.asarray(levels, dtype=float)
        below = np.searchsorted(heights, value, side="right")
        passed = np.diff(below)
        counts = np.abs(passed) * {"up": passed > 0, "down": passed < 0, "both": 1}[direction]
        piece = np.repeat(np.arange(len(counts)), counts)
        order = np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]
        index = np.where(passed[piece] > 0, below[piece] + order, below[piece] - 1 - order)
        time, speed = nodes[piece], np.empty(len(piece))
        jump = nodes[piece + 1] == time
        surface = self._edges[1][np.searchsorted(self._edges[0], time[jump])]
        speed[jump] = self.jump_speed(np.diff(value)[piece[jump]], surface)
        if not jump.all():
            time[~jump] = find_root(
                lambda at, level: self.smooth(at) - level,
                (time[~jump], nodes[piece + 1][~jump]),
                args=(heights[index[~jump]],),
                tolerances={"xatol": 1e-8 * self.record.dt, "xrtol": 0.0},
            ).x
            speed[~jump] = self._slope(time[~jump])
        fast = np.abs(speed) >= min_speed
        return time[fast], index[fast], speed[fast]

    def outline(self) -> Array:
        """Return values, in order of time, between which the signal is monotone."""
        return self._nodes[1]

    def maximum(self) -> float:
        """Return the highest value."""
        return float(self._nodes[1].max())

    @cached_property
    def _wet_steps(self) -> Array:
        return np.flatnonzero(self._wet[:-1]) * self.record.dt

    def moments(self) -> tuple[float, float, float]:
        """Return the time averages of the first three powers."""
        values, count = self.smooth(self._wet_steps), self.record.count
        return float(values.sum() / count), float(values @ values / count), float(values**2 @ values / count)

    def speed_square(self) -> float:
        """Return the mean square of the rate of change, which leaves out the jumps."""
        return float(np.sum(self._slope(self._wet_steps) ** 2) / self.record.count)
