"""Take out of a measured record what is too slow or too fast to be waves."""

import numpy as np

from mcsea.kernels.measured import Measured
from mcsea.physics.arrays import Array

_CELLS = 10
"""Cells in one deviation of the smoothing window."""


def drift(measured: Measured) -> Array:
    """Return the slowly moving mean level at each sample, such as the tide.

    It is a straight line fitted around each instant, with Gaussian weights of deviation 300 s or 250 samples,
    whichever is longer.
    """
    cell = max(300 / measured.dt, 250) / _CELLS
    place = np.ones(len(measured.values))
    place[measured.first[1:]] = np.clip(measured.holes / measured.dt, 1, 5 * _CELLS * cell)
    place = np.cumsum(place, out=place)
    place /= cell
    cells = place.astype(np.intp)
    counts = np.bincount(cells)
    centres = np.bincount(cells, place) / np.maximum(counts, 1) - np.arange(len(counts))
    sums = np.bincount(cells, measured.values)
    del cells
    reach = 4 * _CELLS
    offsets = np.arange(-reach, reach + 1)
    weights = np.exp(-0.5 * (offsets / _CELLS) ** 2)

    def around(values: Array, power: int = 0) -> Array:
        return np.correlate(np.pad(values, reach), weights * offsets**power)[counts > 0]

    total, firsts = around(counts), counts * centres
    middle, mean = (around(firsts) + around(counts, 1)) / total, around(sums) / total
    spread = (around(firsts * centres) + 2 * around(firsts, 1) + around(counts, 2)) / total - middle**2
    # The added one keeps a short burst, which cannot show a slope, from being given one.
    slope = ((around(sums * centres) + around(sums, 1)) / total - middle * mean) / (spread + 1)
    knots, levels = (np.arange(len(counts)) + centres)[counts > 0], mean + slope * (centres[counts > 0] - middle)
    knots = np.r_[knots[0] - 1, knots, knots[-1] + 1]
    return np.interp(place, knots, np.r_[levels[0] - slope[0], levels, levels[-1] + slope[-1]])


def low_passed(measured: Measured, hertz: float) -> Array:
    """Return the samples after a Butterworth filter of order 8, run both ways over each segment."""
    from scipy.signal import butter, sosfiltfilt

    sections = butter(8, hertz, fs=1 / measured.dt, output="sos")
    settling = round(10 / (hertz * measured.dt))
    segments = np.split(measured.values, measured.first[1:])
    return np.concatenate([sosfiltfilt(sections, each, padlen=min(settling, len(each) - 1)) for each in segments])
