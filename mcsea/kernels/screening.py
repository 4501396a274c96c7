"""Find the samples of a measured record that are not the sea: fill values, a stuck sensor and spikes."""

from collections.abc import Sequence

import numpy as np
from numba import njit

from mcsea.physics.arrays import Array

REASONS = ("gap", "missing", "fill", "flat", "spike", "short")
"""Why a span is left out. Its code is its place here, from 1; a kept sample has 0."""
GAP, MISSING, FILL, FLAT, SPIKE, SHORT = range(1, len(REASONS) + 1)
SHORTEST_RUN = 4
WIDEST_SPIKE = 3

_USUAL_FILLS = (9.99, 9.999, 99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999)
_LIMITS = (327.67, 327.68, 32767, 32768, 65535, 999999, 2**31 - 1, 2**31)
_STRETCH = 2048
"""Samples over which the sea's size is taken as steady."""
_DOUBTFUL = -1
_CHANCE = 8.0
"""No sample of a Gaussian sea strays this many times the usual amount from the curve through its neighbours."""
_SHARPNESS = (1.5, 3.0, 5.0)
"""How many times the bend of its flanks a spike of each width must stand out. A 120° corner crest reaches a third."""


def runs(starts: Array) -> tuple[Array, Array]:
    """Return the first index and the length of each run, given whether each sample starts one."""
    first = np.flatnonzero(starts)
    return first, np.diff(first, append=len(starts))


def _fills(values: Array, given: Sequence[float]) -> Array:
    """Mark given fill values, and usual or repeated extreme ones that lie far outside all the rest."""
    marked = np.abs(values) > 1e15
    for fill in given:
        marked |= np.isclose(values, fill, rtol=1e-6, atol=0)
    usual = np.isin(np.abs(values).clip(max=1e15).astype(np.float32), np.array(_USUAL_FILLS + _LIMITS, np.float32))
    rest = values[np.isfinite(values) & ~marked & ~usual]
    if not len(rest):
        return marked | usual
    least, most = rest.min(), rest.max()
    rest = rest[(rest > least) & (rest < most)]
    if not len(rest):
        return marked
    low, high = np.quantile(rest[:: max(1, len(rest) // 200_000) | 1], [0.005, 0.995])
    for extreme, apart in ((least, rest.min() - least), (most, most - rest.max())):
        if apart > high - low and np.count_nonzero(same := values == extreme) > 2:
            usual |= same
    return marked | (usual & ((values < 2 * low - high) | (values > 2 * high - low)))


def _scales(values: Array) -> tuple[Array, Array, float]:
    """Estimate, unmoved by spikes, each stretch's deviation and roughness, and the samples in a typical period."""
    parts = np.array_split(values, max(1, len(values) // _STRETCH))
    scales, crossings, count = np.full((2, len(parts)), np.nan), 0, 0
    for place, part in enumerate(parts):
        fourth = np.abs(np.diff(part, 4))
        fourth, part = fourth[np.isfinite(fourth)], part[np.isfinite(part)]
        if len(fourth) >= 16:
            part = part - np.median(part)
            scales[:, place] = np.median(np.abs(part)) / 0.6745, np.median(fourth) / 0.6745 / 6
            crossings += int(np.count_nonzero((part[1:] > 0) != (part[:-1] > 0)))
            count += len(part)
    if not count:
        return np.full(1, np.inf), np.full(1, np.inf), np.inf
    typical = np.nanmedian(scales, axis=1, keepdims=True)
    size, roughness = np.maximum(np.where(np.isnan(scales), typical, scales), typical / 4)
    return size, roughness, 2 * count / max(crossings, 1)


@njit(cache=True, nogil=True)
def _flanks(x: Array, i: int, width: int, least: float) -> float:
    """Return how far `width` samples from `i` leap from the smooth curve through two on each side, or else 0."""
    before, after = x[i - 1], x[i + width]
    chord = (after - before) / (width + 1)
    left, right = before - x[i - 2] - chord, chord - (x[i + width + 1] - after)
    if np.isnan(left):
        left = right
    if np.isnan(right):
        right = left
    least = max(least, _SHARPNESS[width - 1] * max(abs(left), abs(right)))
    arch = (left + right) / 2 * width / (width + 2)
    first, last = x[i] - before - chord - arch, x[i + width - 1] - after + chord - arch
    return (first if abs(first) > abs(last) else last) if abs(first) > least and abs(last) > least else 0.0


@njit(cache=True, nogil=True)
def _at_an_end(x: Array, i: int, way: int, size: float) -> bool:
    """Tell whether a sample with neighbours on one side only leaps away from them."""
    near, middle, far = x[i + way], x[i + 2 * way], x[i + 3 * way]
    least = 3 * max(size, abs(near - middle), abs(middle - far))
    return bool(np.isfinite(near + middle + far)) and abs(x[i] - 2 * near + middle) > least


@njit(cache=True, nogil=True)
def _spikes(
    values: Array, first: Array, length: Array, size: Array, roughness: Array, fall: float, codes: Array
) -> None:
    margin = WIDEST_SPIKE + 2
    for run in range(len(first)):
        x = np.full(length[run] + 2 * margin, np.nan)
        x[margin:-margin] = values[first[run] : first[run] + length[run]]
        for i in range(margin, len(x) - margin):
            if np.isnan(x[i]):
                continue
            index = first[run] + i - margin
            stretch, found = index * len(size) // len(values), 0
            for width in range(1, WIDEST_SPIKE + 1):
                if np.isnan(x[i + width]):
                    break
                leap = _flanks(x, i, width, max(_CHANCE * width * roughness[stretch], size[stretch] / 2))
                if leap != 0:
                    # Steep crests outdo chance, the more so the nearer the sea's accelerations come to gravity.
                    steep = min(_CHANCE + 120 * roughness[stretch] / fall, 16 if leap > 0 else 10)
                    if abs(leap) > steep * roughness[stretch]:
                        found = width
                        break
                    codes[index] = _DOUBTFUL
            for way in (-1, 1):
                if not found and np.isnan(x[i - way]) and _at_an_end(x, i, way, size[stretch]):
                    found = 1
            x[i : i + found] = np.nan
            codes[index : index + found] = SPIKE


def screen(
    values: Array, jumps: Array, fall: float, fills: Sequence[float] = (), despike: bool = True
) -> tuple[Array, Array]:
    """Return for each sample 0 to keep it or the code of its reason in `REASONS`, and which kept ones may be spikes.

    Size alone never makes a spike. One to three samples must leap from their neighbours more sharply than the crest of
    any water wave can, so a freak wave stays.

    Parameters
    ----------
    values
        Evenly spaced samples, NaN where missing.
    jumps
        Whether time jumps before each sample.
    fall
        Gravity times the square of the step, in the unit of the values.
    fills
        Values that stand for no measurement, beyond those that are recognised.
    """
    codes = np.where(np.isfinite(values), 0, MISSING).astype(np.int8)
    codes[_fills(values, fills) & (codes == 0)] = FILL
    values = np.where(codes == 0, values, np.nan)
    moved = np.r_[True, values[1:] != values[:-1]]
    size, roughness, period = _scales(np.where(moved, values, np.nan))
    first, length = runs(moved)
    # Repeats were not counted in the period, and a slow, coarse record has many.
    period *= len(values) / max(len(first), 1) if np.median(length) > 1 else 1
    codes[np.repeat(length >= max(10, min(period, len(values))), length)] = FLAT
    del moved, first, length
    if despike:
        values[codes != 0] = np.nan
        _spikes(values, *runs(np.r_[True, jumps[1:]]), size, roughness, fall, codes)
    doubtful = np.flatnonzero(codes == _DOUBTFUL)
    codes[doubtful] = 0
    kept = codes == 0
    _, length = runs(np.r_[True, jumps[1:] | (kept[1:] != kept[:-1])])
    codes[np.repeat(length < SHORTEST_RUN, length) & kept] = SHORT
    return codes, doubtful
