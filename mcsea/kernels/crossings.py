"""Crossings and extrema of a record, found on the continuous signal rather than on its samples.

A step is passed over only if bounds from its ends show that it reaches no level. Unless they show that it holds just
one crossing, it is cut at its turning points, so that a crest which grazes a level between two samples gives its pair.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from mcsea.kernels.lone_roots import LANES, clear, solve
from mcsea.kernels.spline import FAST, LEAF, ORDER, Record
from mcsea.kernels.trace import PARTS, Drag, Trace, evaluate, load, monotone, reach, trace, turning_points
from mcsea.physics.arrays import Array

_BLOCK = 1024
_MOST_AT_ONCE = 32  # levels within reach of one step


class _Scratch(NamedTuple):
    """Working arrays, made outside the solver so that it runs without counting references."""

    powers: Array
    places: Array
    heights: Array
    steps: Array
    levels: Array
    wide: Array
    roots: Array
    queue: Array
    """A row for each step: its number, the first level above its start, and its lone level or −1."""


def _scratch() -> _Scratch:
    one = (np.empty((2, ORDER)), np.empty(PARTS + 1), np.empty(PARTS + 1))
    lanes = (np.empty(LANES, np.int64), np.empty(LANES), np.empty((3, ORDER * LANES)), np.empty((3, LANES)))
    return _Scratch(*one, *lanes, np.empty((LANES, 3), np.int64))


@njit(**LEAF)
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


@njit(inline="always")
def _first_above(levels: Array, value: float, near: int) -> int:
    """Return the index of the first level over a value, searching from a `near` one."""
    while near > 0 and levels[near - 1] > value:
        near -= 1
    while near < len(levels) and levels[near] <= value:
        near += 1
    return near


@njit(inline="always")
def _keep(out: Array, found: int, time: float, index: int, slope: float, least: float) -> int:
    if found < out.shape[1]:
        out[0, found], out[1, found], out[2, found] = time, index, slope
    return found + (abs(slope) >= least)


@njit(**LEAF)
def _untangle(
    signal: Trace, step: int, levels: Array, above: int, wanted: tuple, scratch: _Scratch, out: Array, found: int
) -> int:
    """Cut any step at its turning points, and add the crossings of each piece to `out`."""
    (up, down, least), powers, places, heights = wanted, scratch.powers, scratch.places, scratch.heights
    y0, y1, d0, d1 = signal.values[step], signal.values[step + 1], signal.slopes[step], signal.slopes[step + 1]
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
            if up if rising else down:
                level = levels[index]
                x = left + (right - left) * (level - start) / (end - start)
                x, slope = _root(powers, signal.factor, level, left, right, x, rising)
                found = _keep(out, found, step + x, index, slope, least)
        left, start = right, end
    return found


@njit(**LEAF)
def _solve(signal: Trace, steps: Array, levels: Array, wanted: tuple, scratch: _Scratch, out: Array) -> int:
    """Write (time, level's index, slope) into the columns of `out`; return their number, even if they do not fit."""
    values, slopes, roughness = signal.values, signal.slopes, signal.roughness
    (up, down, least), queue, roots = wanted, scratch.queue, scratch.roots
    found = above = taken = 0
    while taken < len(steps):
        queued = lanes = 0
        while taken < len(steps) and queued < LANES - _MOST_AT_ONCE:
            step = steps[taken]
            y0, y1, d0, d1 = values[step], values[step + 1], slopes[step], slopes[step + 1]
            above, taken = _first_above(levels, y0, above), taken + 1
            low, high = reach(y0, y1, d0, d1, roughness)
            lowest, beyond = _first_above(levels, low, above), _first_above(levels, high, above)
            tangled = beyond - lowest > _MOST_AT_ONCE
            for index in range(lowest, lowest if tangled else beyond):
                tangled |= not clear(y0 - levels[index], y1 - levels[index], d0, d1, roughness)
            if tangled:
                queue[queued, 0], queue[queued, 1], queue[queued, 2] = step, above, -1
                queued += 1
            elif up if y1 > y0 else down:
                after = _first_above(levels, y1, above)
                for passed in range(abs(after - above)):
                    index = above + passed if after > above else above - 1 - passed
                    queue[queued, 0], queue[queued, 2] = step, index
                    scratch.steps[lanes], scratch.levels[lanes] = step, levels[index]
                    queued, lanes = queued + 1, lanes + 1
        solve(signal, scratch.steps, scratch.levels, lanes, scratch.wide, roots)
        lane = 0
        for row in range(queued):
            step, index = queue[row, 0], queue[row, 2]
            if index < 0:
                found = _untangle(signal, step, levels, queue[row, 1], wanted, scratch, out, found)
                continue
            x, slope, lane = roots[0, lane], roots[1, lane], lane + 1
            if not abs(roots[2, lane - 1]) < 1e-7:
                load(signal, step, scratch.powers)
                x, slope = _root(
                    scratch.powers, signal.factor, levels[index], 0.0, 1.0, x, values[step] < levels[index]
                )
            found = _keep(out, found, step + x, index, slope, least)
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
        found = _solve(path, steps, heights, (up, down, float(min_speed * record.dt)), _scratch(), out)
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


@njit(cache=True, nogil=True, fastmath=FAST)
def _steps_near(signal: Trace, height: float) -> Array:
    """List the steps of every short block in which the signal may reach a height."""
    count, block, least = len(signal.values) - 1, 32, height - signal.roughness / 128
    steps, found = np.empty(count, np.int32), 0
    for first in range(0, count, block):
        near, last = False, min(first + block, count)
        for i in range(first, last + 1):
            near |= signal.values[np.uint64(i)] + abs(signal.slopes[np.uint64(i)]) * (1 / 3) >= least
        for step in range(first, last if near else first):
            steps[found] = step
            found += 1
    return steps[:found]


def maximum(record: Record, signal: str, drag: Drag | None = None) -> float:
    """Return the highest value that the continuous signal takes."""
    path = trace(record, signal, drag)
    highest = float(path.values.max())
    crests = _turns(path, _steps_near(path, highest))[1]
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
