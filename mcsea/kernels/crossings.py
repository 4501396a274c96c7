"""Crossings and extrema of a record, found on the continuous signal rather than on its samples.

A step is passed over only if bounds from its ends show that it reaches no level. Otherwise it is cut at its turning
points, so that a crest which grazes a level between two samples gives its pair of crossings.
"""

from collections.abc import Sequence

import numpy as np
from numba import njit

from mcsea.kernels.spline import FAST, ORDER, Record
from mcsea.kernels.trace import PARTS, Drag, Trace, evaluate, load, monotone, reach, trace, turning_points
from mcsea.physics.arrays import Array

_BLOCK = 1024


@njit(cache=True, nogil=True, fastmath=FAST, error_model="numpy", _nrt=False)
def _root(powers: Array, factor: float, level: float, low: float, high: float, x: float, rising: bool) -> tuple:
    """Solve for the level in a monotone piece by Newton's method, kept inside its bracket."""
    slope = 0.0
    for _ in range(60):
        if not low <= x <= high:
            x = (low + high) / 2
        value, slope = evaluate(powers, factor, x)
        if (value >= level) == rising:
            high = x
        else:
            low = x
        change = (level - value) / slope
        if abs(change) < 1e-7:
            return min(max(x + change, low), high), slope
        if high - low < 1e-12:
            break
        x += change
    return (low + high) / 2, slope


@njit(inline="always", fastmath=FAST)
def _guess(y0: float, y1: float, d0: float, d1: float, level: float) -> float:
    """Take two Newton steps on the cubic through a step's ends."""
    rise = y1 - y0
    square, cube = 3 * rise - 2 * d0 - d1, d0 + d1 - 2 * rise
    x = (level - y0) / rise
    for _ in range(2):
        x -= (y0 - level + x * (d0 + x * (square + x * cube))) / (d0 + x * (2 * square + 3 * x * cube))
    return x


@njit(cache=True, nogil=True, fastmath=FAST, error_model="numpy")
def _candidates(signal: Trace, levels: Array, up: bool, down: bool) -> Array:
    """List the steps that may hold a wanted crossing."""
    count = len(signal.values) - 1
    steps, found = np.empty(count + 1, np.int32), 0
    lows, highs, wanted = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK, np.uint8)
    few = len(levels) <= 8
    for first in range(0, count, _BLOCK):
        size = min(_BLOCK, count - first)
        y, d, margin = signal.values[first:], signal.slopes[first:], signal.roughness / 32
        for i in range(size):
            low, highs[i] = reach(y[i], y[i + 1], d[i], d[i + 1], signal.roughness)
            inner = 3 * (y[i + 1] - y[i]) - d[i] - d[i + 1]
            rises, falls = max(d[i], d[i + 1], inner) >= -margin, min(d[i], d[i + 1], inner) <= margin
            lows[i] = low if (up & rises) | (down & falls) else np.inf
            wanted[i] = 0
        for index in range(len(levels) if few else 1):
            least, most = (levels[index], levels[index]) if few else (levels[0], levels[-1])
            for i in range(size):
                wanted[i] |= (lows[i] <= most) & (highs[i] >= least)
        for i in range(size):
            steps[np.uint64(found)] = first + i
            found += wanted[i]
    return steps[:found]


@njit(cache=True, nogil=True, fastmath=FAST, error_model="numpy")
def _solve(signal: Trace, steps: Array, levels: Array, up: bool, down: bool, least: float, out: Array) -> int:
    """Write (time, level's index, slope) into the columns of `out`; return their number, even if they do not fit."""
    powers, places, heights = np.empty((2, ORDER)), np.empty(PARTS + 1), np.empty(PARTS + 1)
    values, slopes = signal.values, signal.slopes
    found = above = 0  # `above` is the first level over the present value
    for step in steps:
        y0, y1, d0, d1 = values[step], values[step + 1], slopes[step], slopes[step + 1]
        while above > 0 and levels[above - 1] > y0:
            above -= 1
        while above < len(levels) and levels[above] <= y0:
            above += 1
        low, high = reach(y0, y1, d0, d1, signal.roughness)
        if (above == 0 or levels[above - 1] < low) and (above == len(levels) or levels[above] > high):
            continue
        load(signal, step, powers)
        turns = 0
        if not monotone(y0, y1, d0, d1, signal.roughness):
            turns = turning_points(powers, signal.factor, d0, d1, places, heights)
        places[turns], heights[turns] = 1.0, y1
        left, start = 0.0, y0
        for piece in range(turns + 1):
            right, end = places[piece], heights[piece]
            rising = end > start
            while (above < len(levels) and levels[above] <= end) if rising else (above > 0 and levels[above - 1] > end):
                index = above if rising else above - 1
                above += 1 if rising else -1
                if not (up if rising else down):
                    continue
                level = levels[index]
                x = left + (right - left) * (level - start) / (end - start) if turns else _guess(y0, y1, d0, d1, level)
                x, slope = _root(powers, signal.factor, level, left, right, x, rising)
                if abs(slope) >= least:
                    if found < out.shape[1]:
                        out[0, found], out[1, found], out[2, found] = step + x, index, slope
                    found += 1
            left, start = right, end
    return found


def crossings(
    record: Record,
    signal: str,
    levels: Sequence[float] | Array,
    direction: str = "up",
    min_speed: float = 0.0,
    drag: Drag | None = None,
) -> tuple[Array, Array, Array]:
    """Find every crossing of any of the increasing `levels`, in order of time.

    Returns
    -------
    time, level, speed : ndarray
        The time of each crossing, the index of its level, and the signal's rate of change.
    """
    path, heights = trace(record, signal, drag), np.array(levels, dtype=float)
    up, down = direction != "down", direction != "up"
    steps = _candidates(path, heights, up, down) if len(heights) else np.empty(0, np.int32)
    found = len(steps) * min(len(heights), 3) + 64
    while True:
        out = np.empty((3, found))
        found = _solve(path, steps, heights, up, down, min_speed * record.dt, out)
        if found <= out.shape[1]:
            return out[0, :found] * record.dt, out[1, :found].astype(np.intp), out[2, :found] / record.dt


@njit(cache=True, nogil=True, fastmath=FAST)
def _turns(signal: Trace, steps: Array) -> Array:
    powers, places, heights = np.empty((2, ORDER)), np.empty(PARTS), np.empty(PARTS)
    out, found = np.empty((3, len(steps) + PARTS)), 0
    for step in steps:
        if found + PARTS > out.shape[1]:
            out = np.concatenate((out, out), axis=1)
        load(signal, step, powers)
        crest = signal.slopes[step] > 0
        for turn in range(
            turning_points(powers, signal.factor, signal.slopes[step], signal.slopes[step + 1], places, heights)
        ):
            out[0, found], out[1, found], out[2, found] = step + places[turn], heights[turn], crest
            found, crest = found + 1, not crest
    return out[:, :found]


@njit(cache=True, nogil=True, fastmath=FAST)
def _turning_steps(signal: Trace) -> Array:
    y, d = signal.values, signal.slopes
    steps, found = np.empty(len(y), np.int32), 0
    for i in range(len(y) - 1):
        steps[found] = i
        found += not monotone(y[i], y[i + 1], d[i], d[i + 1], signal.roughness)
    return steps[:found]


def extrema(record: Record, signal: str, drag: Drag | None = None) -> tuple[Array, Array, Array]:
    """Find every local extremum, in order of time.

    Returns
    -------
    time, value, is_maximum : ndarray
    """
    path = trace(record, signal, drag)
    times, values, crests = _turns(path, _turning_steps(path))
    return times * record.dt, values, crests > 0


def maximum(record: Record, signal: str, drag: Drag | None = None) -> float:
    """Return the highest value that the continuous signal takes."""
    path = trace(record, signal, drag)
    highest = float(path.values.max())
    crests = _turns(path, _candidates(path, np.array([highest]), True, True))[1]
    return float(crests.max(initial=highest))


@njit(cache=True, nogil=True, fastmath=FAST)
def _powers(values: Array) -> tuple[float, float, float]:
    first = second = third = 0.0
    for i in range(len(values)):
        first += values[i]
        second += values[i] * values[i]
        third += values[i] * values[i] * values[i]
    return first / len(values), second / len(values), third / len(values)


def moments(record: Record, signal: str, drag: Drag | None = None) -> tuple[float, float, float]:
    """Return the time averages of the signal, its square and its cube."""
    return _powers(trace(record, signal, drag).values[:-1])
