"""One signal of a record, made ready for finding roots: its samples, and its polynomial in any step."""

from typing import NamedTuple

import numpy as np
from numba import njit

from mcsea.kernels.spline import BASIS, FAST, LEAF, ORDER, Record
from mcsea.physics.arrays import Array

Drag = tuple[str, float, float]
"""(name, factor, offset): add factor·V|V| to a signal, where V is the named signal plus the offset."""

_CUTS = 4
"""How many parts a step is cut into when it may hold turning points."""
PARTS = 2 * _CUTS
"""The most turning points that are found in one step."""
_TRANSPOSED = np.ascontiguousarray(BASIS.T)


class Trace(NamedTuple):
    """A signal's spline, its `values` and `slopes` per step at both ends of every step, and their roughness."""

    coefficients: Array
    flow: Array
    factor: float
    offset: float
    values: Array
    slopes: Array
    roughness: float
    """The largest fourth difference, which bounds how far the signal strays from a cubic within a step."""


@njit(cache=True, nogil=True, fastmath=FAST)
def _nodes(coefficients: Array, count: int) -> tuple[Array, Array]:
    values, slopes = np.empty(count + 1), np.empty(count + 1)
    middle = ORDER // 2 - 1
    for i in range(count + 1):
        value, slope = BASIS[0, middle] * coefficients[i + middle], 0.0
        for tap in range(middle):
            before, after = coefficients[i + tap], coefficients[i + (2 * middle - tap)]
            value += BASIS[0, tap] * (before + after)
            slope += BASIS[1, tap] * (before - after)
        values[i], slopes[i] = value, slope
    return values, slopes


@njit(cache=True, nogil=True, fastmath=True)
def _roughness(values: Array) -> float:
    if len(values) < 8:
        return 1e300
    # Sizes compare as their bit patterns do, and an integer maximum vectorises.
    largest = np.int64(0)
    for i in range(len(values) - 4):
        size = abs(values[i] + values[i + 4] - 4 * (values[i + 1] + values[i + 3]) + 6 * values[i + 2])
        largest = max(largest, np.float64(size).view(np.int64))
    return np.int64(largest).view(np.float64)


@njit(cache=True, nogil=True, fastmath=FAST)
def _add_drag(values: Array, slopes: Array, flow: Array, factor: float, offset: float) -> None:
    speeds, changes = _nodes(flow, len(values) - 1)
    for i in range(len(values)):
        speed = speeds[i] + offset
        values[i] += factor * speed * abs(speed)
        slopes[i] += 2 * factor * abs(speed) * changes[i]


def trace(record: Record, signal: str, drag: Drag | None = None) -> Trace:
    """Return the trace of a signal, which the record keeps for later calls."""
    if (signal, drag) not in record.cache:
        coefficients = flow = np.ascontiguousarray(record.coefficients[signal], dtype=float)
        values, slopes = _nodes(coefficients, record.count)
        factor = offset = 0.0
        if drag is not None:
            flow = np.ascontiguousarray(record.coefficients[drag[0]], dtype=float)
            factor, offset = float(drag[1]), float(drag[2])
            _add_drag(values, slopes, flow, factor, offset)
        record.cache[signal, drag] = Trace(coefficients, flow, factor, offset, values, slopes, _roughness(values))
    return record.cache[signal, drag]


@njit(inline="always", fastmath=FAST)
def expand(coefficients: Array, step: int, powers: Array, row: int) -> None:
    """Write a spline's polynomial in one step into a row of `powers`."""
    for power in range(ORDER):
        total = 0.0
        for tap in range(ORDER):
            total += _TRANSPOSED[tap, power] * coefficients[np.uint64(step + tap)]
        powers[row, power] = total


@njit(inline="always", fastmath=FAST)
def _horner(powers: Array, row: int, x: float) -> tuple[float, float]:
    # Even and odd powers go in separate chains, which run side by side.
    square = x * x
    even, odd = powers[row, ORDER - 2], powers[row, ORDER - 1]
    even_slope = odd_slope = 0.0
    for power in range(ORDER - 4, -1, -2):
        even_slope, odd_slope = even_slope * square + even, odd_slope * square + odd
        even, odd = even * square + powers[row, power], odd * square + powers[row, power + 1]
    return even + x * odd, odd + 2 * (x * even_slope + square * odd_slope)


@njit(**LEAF)
def evaluate(powers: Array, factor: float, x: float) -> tuple[float, float]:
    """Return the signal and its slope at x, from the polynomials that `load` wrote."""
    value, slope = _horner(powers, 0, x)
    if factor != 0:
        speed, change = _horner(powers, 1, x)
        return value + factor * speed * abs(speed), slope + 2 * factor * abs(speed) * change
    return value, slope


@njit(**LEAF)
def load(signal: Trace, step: int, powers: Array) -> None:
    """Write the polynomials of one step into `powers`, of shape (2, ORDER)."""
    expand(signal.coefficients, step, powers, 0)
    if signal.factor != 0:
        expand(signal.flow, step, powers, 1)
        powers[1, 0] += signal.offset


@njit(inline="always", fastmath=FAST)
def monotone(y0: float, y1: float, d0: float, d1: float, roughness: float) -> bool:
    """Tell from its ends that a step surely holds no turning point: its cubic's slope stays clear of zero."""
    inner = 3 * (y1 - y0) - d0 - d1
    margin = roughness / 32
    return min(d0, d1, inner) > margin or max(d0, d1, inner) < -margin


@njit(inline="always", fastmath=FAST)
def reach(y0: float, y1: float, d0: float, d1: float, roughness: float) -> tuple[float, float]:
    """Bound the signal within a step, by the control points of its cubic."""
    first, second = y0 + d0 * (1 / 3), y1 - d1 * (1 / 3)
    return min(min(y0, y1), min(first, second)) - roughness / 128, max(
        max(y0, y1), max(first, second)
    ) + roughness / 128


@njit(**LEAF)
def _level_slope(powers: Array, factor: float, left: float, right: float, at_left: float, at_right: float) -> tuple:
    """Find where the slope changes sign, and the height there, by Anderson and Björck's regula falsi."""
    x = height = -1.0
    for _ in range(40):
        last, x = x, right - at_right * (right - left) / (at_right - at_left)
        height, slope = evaluate(powers, factor, x)
        if abs(x - last) < 1e-7 or slope == 0:
            break
        if (slope > 0) != (at_right > 0):
            left, at_left = right, at_right
        else:
            shrink = 1 - slope / at_right
            at_left *= shrink if shrink > 0 else 0.5
        right, at_right = x, slope
    return x, height


@njit(**LEAF)
def turning_points(powers: Array, factor: float, d0: float, d1: float, places: Array, heights: Array) -> int:
    """Write the turning points of a loaded step, at most `PARTS`, into `places` and `heights`; return their number."""
    found, start, before = 0, evaluate(powers, factor, 0.0)[0], d0
    for part in range(_CUTS):
        left, right = part / _CUTS, (part + 1) / _CUTS
        end, after = evaluate(powers, factor, right)
        after = d1 if part == _CUTS - 1 else after
        inner = 3 * _CUTS * (end - start) - before - after
        if (before > 0) == (after > 0) and (inner > 0) != (after > 0):
            # The slope of this part's cubic dips towards zero, and may hide a pair of turning points.
            middle = left + (before - inner) / (before - 2 * inner + after) / _CUTS
            slope = evaluate(powers, factor, middle)[1]
            if (slope > 0) != (before > 0):
                places[found], heights[found] = _level_slope(powers, factor, left, middle, before, slope)
                found, left, before = found + 1, middle, slope
        if (before > 0) != (after > 0):
            places[found], heights[found] = _level_slope(powers, factor, left, right, before, after)
            found += 1
        start, before = end, after
    return found
