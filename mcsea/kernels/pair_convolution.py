"""The sum over pairs of a low-rank kernel: each term is a convolution, done as a product in time."""

import numpy as np
from numba import njit

from mcsea.kernels import fft
from mcsea.kernels.pair_compression import Sketch
from mcsea.physics.arrays import Array


@njit(cache=True, nogil=True)
def _scatter(factors: Array, amplitudes: Array, places: Array, spectra: Array) -> None:
    first, second = spectra[0], spectra[1]
    first[:] = 0
    second[:] = 0
    for j in range(len(places)):
        real, imaginary, at = amplitudes[2 * j], amplitudes[2 * j + 1], places[j]
        after = at + np.uint32(1)
        first[at] += factors[0, j] * real
        first[after] += factors[0, j] * imaginary
        second[at] += factors[1, j] * real
        second[after] += factors[1, j] * imaginary


@njit(cache=True, nogil=True)
def _add_squares(signals: Array, p: float, q: float, total: Array) -> None:
    x, y = signals[0], signals[1]
    for t in range(len(total) // 2):
        a, b, c, d = x[2 * t], x[2 * t + 1], y[2 * t], y[2 * t + 1]
        total[2 * t] += p * (a * a - b * b) + q * (c * c - d * d)
        total[2 * t + 1] += (p + p) * (a * b) + (q + q) * (c * d)


@njit(cache=True, nogil=True)
def _add_moduli(signals: Array, p: float, q: float, total: Array) -> None:
    x, y = signals[0], signals[1]
    for t in range(len(total) // 2):
        a, b, c, d = x[2 * t], x[2 * t + 1], y[2 * t], y[2 * t + 1]
        total[2 * t] += p * (a * a + b * b) + q * (c * c + d * d)


@njit(cache=True, nogil=True)
def _add_skew(signals: Array, p: float, q: float, total: Array) -> None:
    x, y = signals[0], signals[1]
    for t in range(len(total) // 2):
        total[2 * t + 1] += (p + q) * (x[2 * t + 1] * y[2 * t] - x[2 * t] * y[2 * t + 1])


class Convolution:
    """Sums a sketched kernel over all ordered pairs of components, each wave's pair with itself included."""

    def __init__(self, sketch: Sketch, factors: Array, bins: Array, sign: int) -> None:
        self.kernel, self._factors, self._sign = sketch.kernel, factors, sign
        low, self._span = int(bins.min()), int(np.ptp(bins))
        self._places = (2 * (bins - low)).astype(np.uint32)
        self._length = fft.fast_length(2 * self._span + 1)
        self._weights = (sketch.weights / self._length).astype(np.float32)
        self._add = _add_squares if sign > 0 else _add_skew if sketch.skew else _add_moduli
        self.first_bin = 2 * low if sign > 0 else -self._span
        self.diagonal = np.einsum("r,ri,ri->i", sketch.weights, factors, factors) * (not sketch.skew)
        """What the sketch takes the kernel to be for each wave's pair with itself."""

    def __call__(self, amplitudes: Array) -> Array:
        """Return the complex spectrum of one realisation, from `first_bin` up, given complex64 amplitudes."""
        inverse = fft.plan("ifft", (2, self._length), single=True)
        forward = fft.plan("fft", (self._length,), single=True)
        spectra, total = inverse.input.view(np.float32), forward.input.view(np.float32)
        parts = amplitudes.view(np.float32)
        total[:] = 0
        for term in range(0, len(self._weights), 2):
            _scatter(self._factors[term : term + 2], parts, self._places, spectra)
            self._add(inverse().view(np.float32), self._weights[term], self._weights[term + 1], total)
        spectrum = forward()
        return (spectrum if self._sign > 0 else np.roll(spectrum, self._span))[: 2 * self._span + 1]
