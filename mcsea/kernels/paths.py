"""One signal through one record, whether it is a spline with drag added or is switched off while its point is dry."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mcsea.kernels import crossings as detect
from mcsea.kernels.spline import Record
from mcsea.kernels.stretched import Stretched, outline, roots
from mcsea.kernels.trace import Drag, trace
from mcsea.physics.arrays import Array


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


class WettedPath:
    """A stretched signal while the record's ``eta`` is at or above its height, and otherwise zero.

    A jump across a level is a crossing, at the speed that `jump_speed` gives for its size and the surface's speed.
    """

    def __init__(self, record: Record, signal: Stretched, jump_speed: Callable[[Array, Array], Array]) -> None:
        self._signal, self._jump_speed, self._dt = signal, jump_speed, record.dt
        times, _, self._surface_speed = detect.crossings(record, "eta", [signal.z], "both")
        self._edges, wet = times / record.dt, bool(trace(record, "eta").values[0] >= signal.z)
        self._nodes, sums = outline(signal, self._edges, wet, record.count)
        self._means = (sums / record.count).tolist()

    def crossings(self, levels: Sequence[float], direction: str, min_speed: float) -> tuple[Array, Array, Array]:
        """Return the time, the level's index and the speed of each crossing."""
        heights = np.asarray(levels, dtype=float)
        below = np.searchsorted(heights, self._nodes[1], side="right")
        passed = np.diff(below)
        counts = np.abs(passed) if direction == "both" else np.maximum(passed if direction == "up" else -passed, 0)
        piece = np.repeat(np.arange(len(counts)), counts)
        order = np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]
        index = np.where(passed[piece] > 0, below[piece] + order, below[piece] - 1 - order)
        time, value = self._nodes
        jump, time, speed = time[piece] == time[piece + 1], time[piece], np.empty(len(piece))
        surface = self._surface_speed[np.searchsorted(self._edges, time[jump])]
        speed[jump] = self._jump_speed(value[piece[jump] + 1] - value[piece[jump]], surface)
        time[~jump], slopes = roots(self._signal, self._nodes, piece[~jump], heights[index[~jump]])
        speed[~jump] = slopes / self._dt
        fast = np.abs(speed) >= min_speed
        return time[fast] * self._dt, index[fast], speed[fast]

    def outline(self) -> Array:
        """Return values, in order of time, between which the signal is monotone."""
        return self._nodes[1]

    def maximum(self) -> float:
        """Return the highest value."""
        return float(self._nodes[1].max())

    def moments(self) -> tuple[float, float, float]:
        """Return the time averages of the first three powers."""
        return tuple(self._means[:3])

    def speed_square(self) -> float:
        """Return the mean square of the rate of change, which leaves out the jumps."""
        return self._means[3] / self._dt**2
