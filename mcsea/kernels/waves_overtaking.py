"""Wave centres that overtake a straight track, each with the profile of the surface around it at that instant.

Shifting the phase of every amplitude by ``k·s`` gives the record of a second observer who keeps a distance s ahead,
exactly and at either order. A comb of such records, read at the times of the crossings, samples every profile at
once. The profiles are band-limited, so a few teeth to the shortest wave suffice, and teeth are added on each side
only until every profile has turned. The cost is that of a few dozen records, whatever the number of events.
"""

import math
from functools import cache

import numpy as np
from numba import njit

from mcsea.kernels.crossings import crossings
from mcsea.kernels.spline import FAST, ORDER, Record
from mcsea.kernels.synthesis import Synthesiser
from mcsea.kernels.trace import PARTS, evaluate, turning_points
from mcsea.kernels.waves import centre_shapes
from mcsea.physics.arrays import Array, Columns
from mcsea.physics.components import cos_sin

_REACH = 8
"""The profile between two teeth is interpolated from this many on each side."""
_TEETH = {1: 4.0, 2: 5.5}
"""Teeth in the shortest free wave, by order."""
_BOUND_POWER = 1e-6
"""The weight of waves shorter than any free one in the design of the interpolation."""
_GROWTH = 4


@cache
def _interpolation(order: int) -> Array:
    """Return the matrix that turns ``2 * _REACH`` samples into the polynomial between the middle two.

    It is the least-squares fit over every wavenumber that the sea can hold.
    """
    cycles = np.linspace(0, order / _TEETH[order], 200)
    weights = np.where(cycles <= 1 / _TEETH[order], 1.0, math.sqrt(_BOUND_POWER))[:, None]

    def waves(places: Array) -> Array:
        phase = 2 * np.pi * np.outer(cycles, places)
        return np.vstack([weights * np.cos(phase), weights * np.sin(phase)])

    between = np.sin(np.linspace(0, np.pi / 2, ORDER)) ** 2
    taps = np.linalg.lstsq(waves(np.arange(1 - _REACH, _REACH + 1)), waves(between))[0]
    return np.ascontiguousarray(np.polynomial.polynomial.polyfit(between, taps.T, ORDER - 1))


@njit(cache=True, nogil=True, fastmath=FAST)
def _first_minima(samples: Array, interpolation: Array, found: Array) -> None:
    """Follow falling profiles, one to a row, and write the place and depth of each one's first minimum, if any."""
    powers, places, heights = np.empty((2, ORDER)), np.empty(PARTS), np.empty(PARTS)
    taps = interpolation.shape[1]
    for event in range(len(samples)):
        for step in range(samples.shape[1] - taps + 1):
            for power in range(ORDER):
                total = 0.0
                for tap in range(taps):
                    total += interpolation[power, tap] * samples[event, step + tap]
                powers[0, power] = total
            start, end = min(powers[0, 1], -1e-300), evaluate(powers, 0.0, 1.0)[1]
            if turning_points(powers, 0.0, start, end, places, heights):
                found[event, 0], found[event, 1] = step + places[0], heights[0]
                break


class _Comb:
    """The surface of one realisation at whole numbers of `spacing` ahead of the observer."""

    def __init__(self, source: Synthesiser, amplitudes: Array, direction: float) -> None:
        waves, (cos, sin) = source.grid.components, cos_sin(direction)
        along = waves.kx * cos + waves.ky * sin
        self.spacing = 2 * math.pi / (_TEETH[source.scene.sea.order] * float(np.abs(along).max()))
        self._source, self._amplitudes, self._shift = source, amplitudes, np.exp(-1j * self.spacing * along)

    def read(self, first: int, count: int, side: int, times: Array) -> Array:
        """Return `count` teeth, from number `first` outwards on one `side` (1 or -1), with a row for each time."""
        shift = self._shift if side > 0 else self._shift.conj()
        rows = np.empty((count, len(shift)), complex)
        rows[0] = self._amplitudes * _power(shift, first)
        for tooth in range(1, count):
            np.multiply(rows[tooth - 1], shift, out=rows[tooth])
        return np.column_stack([record.at(["eta"], times)["eta"] for record in self._source.records(rows)])


def expected_teeth(order: int, waves_across: float) -> float:
    """Guess the size of the comb, given how many of the shortest free waves span a wave of mean length."""
    return 2 * _REACH + 2.5 * _TEETH[order] * waves_across


def _power(base: Array, exponent: int) -> Array:
    """Raise to a positive power by squaring, which is quicker than NumPy's complex power."""
    if exponent == 1:
        return base
    half = _power(base * base, exponent // 2)
    return half * base if exponent % 2 else half


def _nearest_extrema(comb: _Comb, near: Array, side: int, times: Array, interpolation: Array) -> tuple[Array, Array]:
    """Return the distance to the trough ahead (side 1) or the crest behind (-1), and its elevation.

    `near` holds the teeth from ``-_REACH`` to ``_REACH``. Turned half round, a crest behind is a trough ahead.
    """
    result, pending = np.empty((len(times), 2)), np.arange(len(times))
    samples, step = side * near[:, ::side][:, 1:], 0
    while True:
        found = np.full((len(pending), 2), np.nan)
        _first_minima(np.ascontiguousarray(samples), interpolation, found)
        result[pending] = found + np.array([step, 0])
        left = np.isnan(found[:, 0])
        pending, step = pending[left], step + samples.shape[1] - 2 * _REACH + 1
        if not len(pending):
            return comb.spacing * result[:, 0], side * result[:, 1]
        more = comb.read(step + _REACH, max(_GROWTH, step // 4), side, times[pending])
        samples = np.hstack([samples[left, 1 - 2 * _REACH :], side * more])


def overtaking_waves(source: Synthesiser, amplitudes: Array, record: Record, direction: float) -> Columns:
    """Find the up-crossings of zero at which the surface falls towards `direction`, in radians.

    `record` is what `source`, which need hold only ``eta``, makes of the `amplitudes`. Unless the observer is at
    rest, the direction is its heading.

    Returns
    -------
    dict of ndarray
        ``time`` in s, ``slope`` and ``velocity`` over the ground in m/s, both along the direction, and the columns of
        `mcsea.kernels.waves.centre_shapes`.
    """
    times, _, rises = crossings(record, "eta", [0.0], "up")
    comb, interpolation = _Comb(source, amplitudes, direction), _interpolation(source.scene.sea.order)
    behind, ahead = (comb.read(1, _REACH, side, times) for side in (-1, 1))
    near = np.column_stack([behind[:, ::-1], np.zeros(len(times)), ahead])
    slopes = near[:, 1:] @ interpolation[1] / comb.spacing
    kept = slopes < 0
    times, rises, slopes, near = times[kept], rises[kept], slopes[kept], near[kept]
    (back, crest), (forth, trough) = (_nearest_extrema(comb, near, side, times, interpolation) for side in (-1, 1))
    return {
        "time": times,
        "slope": slopes,
        "velocity": source.scene.speed - rises / slopes,
        **centre_shapes(back, forth, crest, trough),
    }
