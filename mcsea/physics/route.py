"""A route over the ground: straight legs at steady speeds, joined by smooth turns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial

from mcsea.errors import InputError
from mcsea.physics.arrays import Array
from mcsea.physics.components import Components
from mcsea.physics.scene import Scene

_TURNED = (35 / 32 * Polynomial([1, 0, -1]) ** 3).integ(lbnd=-1)
"""The share of a change of velocity that is made, as time runs from −1 to 1 through a turn."""
_PAIRS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Route:
    """A path through points, with each corner rounded. Before its start and after its end it runs straight on.

    Attributes
    ----------
    times
        When each point is due, in s, ascending from 0.
    points
        Metres east and north, a row for each time.
    turn_time
        How long each change of velocity takes, in s, centred on its point. Turns that overlap add.
    """

    times: Array
    points: Array
    turn_time: float

    @property
    def duration(self) -> float:
        """The time from the first point to the last, in s."""
        return float(self.times[-1])

    @cached_property
    def legs(self) -> Array:
        """The velocity east and north on each leg, in m/s."""
        return np.diff(self.points, axis=0) / np.diff(self.times)[:, None]

    @cached_property
    def _turns(self) -> tuple[Array, Array]:
        changes = np.diff(self.legs, axis=0)
        real = np.hypot(*changes.T) > 1e-11 * np.abs(self.legs).max()
        return self.times[1:-1][real], changes[real]

    def main_leg(self) -> tuple[float, float]:
        """Return the speed in m/s and heading in radians of the leg that lasts longest."""
        east, north = self.legs[np.diff(self.times).argmax()]
        return math.hypot(east, north), math.atan2(north, east)

    def _leg(self, times: Array) -> Array:
        return np.clip(np.searchsorted(self.times, times, side="right") - 1, 0, len(self.legs) - 1)

    def _rounding(self, times: Array, integrals: int) -> Array:
        """Return what the turns add, at ascending times, to the velocity or to its integral on the bare legs."""
        (centres, changes), half = self._turns, self.turn_time / 2
        firsts, lasts = np.searchsorted(times, [centres - half, centres + half])
        counts, shape, total = lasts - firsts, _TURNED.integ(integrals, lbnd=-1), np.zeros((len(times), 2))
        near = np.flatnonzero(counts)
        for turns in np.array_split(near, 1 + counts.sum() // _PAIRS_AT_ONCE):
            turn = turns.repeat(counts[turns])
            at = np.arange(len(turn)) + (firsts[turns] - np.cumsum(counts[turns]) + counts[turns]).repeat(counts[turns])
            phase = (times[at] - centres[turn]) / half
            extra = (shape(phase) - (phase >= 0) * phase**integrals) * half**integrals
            np.add.at(total, at, extra[:, None] * changes[turn])
        return total

    def position(self, times: Array) -> Array:
        """Return metres east and north, in a row for each of some ascending times."""
        leg = self._leg(times)
        return self.points[leg] + (times - self.times[leg])[:, None] * self.legs[leg] + self._rounding(times, 1)

    def velocity(self, times: Array) -> Array:
        """Return the velocity east and north in m/s, in a row for each of some ascending times."""
        return self.legs[self._leg(times)] + self._rounding(times, 0)

    def straight_spans(self) -> Array:
        """Return the start and end in s of each span in which the velocity is steady; the outer two are endless."""
        centres, half = self._turns[0], self.turn_time / 2
        spans = np.column_stack([np.append(-np.inf, centres + half), np.append(centres - half, np.inf)])
        return spans[spans[:, 1] > spans[:, 0]]

    def sample_times(self) -> Array:
        """Return evenly spread times, close enough together for a mean over them to be a mean over the route."""
        count = int(np.clip(24 * self.duration / self.turn_time, 2000, 500_000))
        return (np.arange(count) + 0.5) * (self.duration / count)


def steady(scene: Scene, velocity: Sequence[float] | Array) -> Scene:
    """Return the scene of a straight track at a velocity over the ground, east and north in m/s."""
    return replace(scene, speed=math.hypot(*velocity), heading=math.atan2(velocity[1], velocity[0]), route=None)


def transfers_by_velocity(scene: Scene, names: Sequence[str], components: Components) -> Array:
    """Return T such that the transfer functions at a velocity over the ground are T[0] + east·T[1] + north·T[2]."""
    rest, east, north, other = (
        steady(scene, velocity).transfers(names, components) for velocity in ((0, 0), (1, 0), (0, 1), (2, 3))
    )
    parts = np.array([rest, east - rest, north - rest])
    for name, miss, row in zip(names, other - np.tensordot([1, 2, 3], parts, 1), other, strict=True):
        if np.abs(miss).max() > 1e-9 * np.abs(row).max():
            raise InputError(f"'{name}' depends on how hard the route turns: use a first rate of change at most")
    return parts
