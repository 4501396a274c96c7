"""Variables that need no transform, being a multiple of another or of its first or second derivative along the record.

At rest, w is the rate of change of the elevation, and in deep water the slope is a multiple of u's. A short filter on
the other's spline coefficients then gives theirs, wherever its error is within 2e-6 of their deviation.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from mcsea.kernels.spline import FAST, ORDER
from mcsea.physics.arrays import Array

_REACH = 8
_LAGS = np.arange(_REACH + 1)
_ERROR = 2e-6


class Recipe(NamedTuple):
    """Apply a symmetric (`sign` 1) or antisymmetric filter to variable `source`; with one tap it is a multiple."""

    source: int
    taps: Array
    sign: float


def _response(angles: Array, order: int) -> Array:
    """Return what each tap, at lags 0 to `_REACH` on both sides, does to tones of so many radians a step."""
    return 2 * (1j * np.sin(np.outer(angles, _LAGS)) if order == 1 else np.cos(np.outer(angles, _LAGS)))


def _filter(order: int, highest: float) -> Array:
    """Fit a derivative up to `highest` radians a step, with an even relative error."""
    angles = highest * np.cos(np.linspace(0, 0.495 * np.pi, 100))
    ratios = (_response(angles, order) / (1j * angles[:, None]) ** order).real
    return np.linalg.lstsq(ratios, np.ones(len(angles)))[0]


def recipes(amplitudes: Array, angles: Array, precise: int) -> dict[int, Recipe]:
    """Find which variables follow from earlier ones.

    `amplitudes` has a row for each variable: its transfer function times the deviation of each component, which turns
    through `angles` in a step. The first `precise` rows are in double precision, and are always transformed.
    """
    found: dict[int, Recipe] = {}
    sizes, highest = np.linalg.norm(amplitudes, axis=1), max(np.abs(angles).max(), np.pi / 2)
    for index in range(precise, len(amplitudes)):
        # Only a multiple may follow from a variable that was itself filtered, so that errors do not pile up.
        for order, source in ((n, row) for n in range(3) for row in range(index) if n == 0 or row not in found):
            other = amplitudes[source] * (1j * angles) ** order
            ratio = np.vdot(other, amplitudes[index]).real / max(np.vdot(other, other).real, 1e-300)
            if np.linalg.norm(amplitudes[index] - ratio * other) > 1e-9 * sizes[index]:
                continue
            taps = ratio * (_filter(order, highest) if order else np.array([0.5]))
            if order:
                misfit = np.linalg.norm(amplitudes[index] - _response(angles, order) @ taps * amplitudes[source])
                rounding = 2e-7 * np.abs(taps).sum() * sizes[source] * (source >= precise)
                if misfit + rounding > _ERROR * sizes[index]:
                    continue
            found[index] = Recipe(source, taps, -1.0 if order == 1 else 1.0)
            break
    return found


@njit(cache=True, nogil=True, fastmath=FAST)
def _filtered(coefficients: Array, taps: tuple, sign: float) -> Array:
    length = len(coefficients) - ORDER
    out = np.empty(length + ORDER, np.float32)
    for i in range(length + ORDER - 2 * _REACH):
        total = taps[0] * (coefficients[np.uint64(i + _REACH)] + sign * coefficients[np.uint64(i + _REACH)])
        for lag in range(1, _REACH + 1):
            after, before = coefficients[np.uint64(i + _REACH + lag)], coefficients[np.uint64(i + _REACH - lag)]
            total += taps[lag] * (after + sign * before)
        out[np.uint64(i + _REACH)] = total
    for end in range(2 * _REACH):
        place = end if end < _REACH else length + ORDER - 2 * _REACH + end
        out[place] = 0
        for lag in range(_REACH + 1):
            after, before = coefficients[(place + lag) % length], coefficients[(place - lag) % length]
            out[place] += taps[lag] * (after + sign * before)
    return out


def derived(coefficients: Array, recipe: Recipe) -> Array:
    """Return, in single precision, the periodic spline that a recipe makes of its source's."""
    if len(recipe.taps) == 1:
        return np.multiply(coefficients, 2 * recipe.taps[0], dtype=np.float32)
    kind = coefficients.dtype.type  # so that single precision is not widened
    return _filtered(coefficients, tuple(map(kind, recipe.taps)), kind(recipe.sign))
