"""A record made from samples, for testing detectors on made-up signals."""

import numpy as np

from mcsea.kernels.spline import ORDER, Record, prefilter


def record_of(dt, samples):
    """Pass band-limited curves through one period of each signal's samples."""
    count = len(next(iter(samples.values())))
    factor = prefilter(np.arange(count // 2 + 1), count)
    splines = {name: np.fft.irfft(np.fft.rfft(values) * factor, count) for name, values in samples.items()}
    return Record(dt, count, {name: np.resize(each, count + ORDER) for name, each in splines.items()}, count)
