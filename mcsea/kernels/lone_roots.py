"""The common case of a crossing, alone in its step, solved for many steps at once so that the loops vectorise."""

import numpy as np
from numba import njit

from mcsea.kernels.spline import BASIS, FAST, LEAF, ORDER
from mcsea.kernels.trace import Trace, monotone
from mcsea.physics.arrays import Array

LANES = 128


@njit(inline="always", fastmath=FAST)
def clear(y0: float, y1: float, d0: float, d1: float, roughness: float) -> bool:
    """Tell whether a step surely crosses zero once if its ends differ in sign, and not at all if they do not."""
    margin, rise = roughness / 32, y1 - y0
    if (y0 >= 0) != (y1 >= 0):
        # A curve changes sign no more often than its control points do: here, those of a quartic.
        sign = 1.0 if rise > 0 else -1.0
        first, last = sign * (y0 + d0 / 4), sign * (y1 - d1 / 4)
        middle = sign * ((y0 + y1) / 2 + (d0 - d1) / 6)
        return (first < 0 or middle > margin) and (last > 0 or middle < -margin) and (first < 0 or last > 0)
    square, cube = 3 * rise - 2 * d0 - d1, d0 + d1 - 2 * rise
    discriminant = square * square - 3 * cube * d0
    if not (d0 * y0 < 0 < d1 * y0 and discriminant > 0):
        return monotone(y0, y1, d0, d1, roughness)
    x = -d0 / (square + np.copysign(np.sqrt(discriminant), y0))  # where the cubic comes nearest to zero
    return 0 <= x <= 1 and (y0 + x * (d0 + x * (square + x * cube))) * np.sign(y0) > roughness / 128


@njit(**LEAF)
def _expand(coefficients: Array, steps: Array, count: int, taps: Array, powers: Array) -> None:
    for lane in range(count):
        for tap in range(ORDER):
            taps[tap * LANES + lane] = coefficients[np.uint64(steps[lane] + tap)]
    for power in range(ORDER):
        for lane in range(count):
            total = 0.0
            for tap in range(ORDER):
                total += BASIS[power, tap] * taps[tap * LANES + lane]
            powers[power * LANES + lane] = total


@njit(inline="always", fastmath=FAST)
def _horner(powers: Array, lane: int, x: float) -> tuple[float, float]:
    value, slope = powers[(ORDER - 1) * LANES + lane], 0.0
    for power in range(ORDER - 2, -1, -1):
        slope = slope * x + value
        value = value * x + powers[power * LANES + lane]
    return value, slope


@njit(**LEAF)
def solve(signal: Trace, steps: Array, levels: Array, count: int, scratch: Array, found: Array) -> None:
    """Solve `count` lone crossings by Newton's method, from the cubics through the ends of their steps.

    The rows of `found` take the place in the step, the slope, and the last correction, which tells of a failure.
    `scratch` has shape (3, ORDER · LANES).
    """
    places, slopes, changes = found[0], found[1], found[2]
    ends, own, flow = scratch[0], scratch[1], scratch[2]
    for lane in range(count):
        step = np.uint64(steps[lane])
        after = step + np.uint64(1)
        ends[lane], ends[LANES + lane] = signal.values[step] - levels[lane], signal.values[after] - signal.values[step]
        ends[2 * LANES + lane], ends[3 * LANES + lane] = signal.slopes[step], signal.slopes[after]
    for lane in range(count):
        y0, rise, d0, d1 = ends[lane], ends[LANES + lane], ends[2 * LANES + lane], ends[3 * LANES + lane]
        square, cube, x = 3 * rise - 2 * d0 - d1, d0 + d1 - 2 * rise, -y0 / rise
        for _ in range(3):
            x -= (y0 + x * (d0 + x * (square + x * cube))) / (d0 + x * (2 * square + 3 * x * cube))
            x = min(max(x, 0.0), 1.0)
        places[lane] = x
    _expand(signal.coefficients, steps, count, ends, own)
    factor, offset = signal.factor, signal.offset
    if factor != 0:
        _expand(signal.flow, steps, count, ends, flow)
    for _ in range(3):
        for lane in range(count):
            value, slope = _horner(own, lane, places[lane])
            changes[lane], slopes[lane] = levels[lane] - value, slope
        for lane in range(count if factor != 0 else 0):
            speed, change = _horner(flow, lane, places[lane])
            changes[lane] -= factor * (speed + offset) * abs(speed + offset)
            slopes[lane] += 2 * factor * abs(speed + offset) * change
        for lane in range(count):
            changes[lane] /= slopes[lane]
            places[lane] = min(max(places[lane] + changes[lane], 0.0), 1.0)
