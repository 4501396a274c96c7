"""A stationary Gaussian process on a line, written as linear combinations of independent standard normals."""

import math

import numpy as np
from numpy.typing import ArrayLike

from analytic.law import Array

_BINS = 384


class ScaledProcess:
    """A sum of waves ``cos(frequency * t - wavenumber * x)`` at t = 0, scaled to unit variance of height and slope.

    This is the scaling of the appendix of Åberg, Rychlik and Leadbetter. Waves of nearly the same wavenumber are
    merged in a way that keeps the covariances of the elevation, its slope and its rate of rise.

    Attributes
    ----------
    height, length
        The units of the scaled elevation and position.
    """

    def __init__(self, variance: ArrayLike, wavenumber: ArrayLike, frequency: ArrayLike = 0.0) -> None:
        share, k, omega = (np.ravel(x).astype(float) for x in np.broadcast_arrays(variance, wavenumber, frequency))
        if not np.isfinite([share, k, omega]).all() or np.any(share < 0) or not np.sum(share * k * k) > 0:
            raise ValueError("the spectrum must be finite, with no negative variance and some slope")
        self.height = math.sqrt(share.sum())
        self.length = self.height / math.sqrt(share @ k**2)
        keep = share > 0
        share, k, omega = share[keep] / self.height**2, k[keep] * self.length, omega[keep]
        omega = omega / (math.sqrt(share @ omega**2) or 1.0)

        root = np.sqrt(np.abs(k))
        _, bins = np.unique(np.floor(_BINS * (root - root.min()) / (np.ptp(root) or 1.0)), return_inverse=True)
        self._variance = np.bincount(bins, share)
        self._wavenumber = np.sqrt(np.bincount(bins, share * k * k) / self._variance)
        slope = np.sqrt(self._variance) * self._wavenumber
        self._rise = -np.bincount(bins, share * k * omega) / np.where(slope > 0, slope, 1.0)

    def deviation(self, order: int) -> float:
        """Return the standard deviation of a derivative of the scaled process."""
        return math.sqrt(self._variance @ self._wavenumber ** (2 * order))

    def window(self, length: float) -> "Window":
        """Restrict the process to positions from 0 to `length`."""
        return Window(np.sqrt(self._variance), self._wavenumber, self._rise, length)


class Window:
    """The scaled process on an interval, where a few normals suffice.

    Each method returns one row of coefficients for each position, so that covariances are products of rows.
    """

    def __init__(self, amplitude: Array, wavenumber: Array, rise: Array, length: float) -> None:
        self._amplitude, self._wavenumber, self._rise, self.length = amplitude, wavenumber, rise, length
        count = min(math.ceil(0.6 * wavenumber.max() * length) + 16, 2 * len(wavenumber))
        chebyshev = length * np.sin(np.pi * (np.arange(count) + 0.5) / (2 * count)) ** 2
        spanning = np.vstack([self._waves(chebyshev, 0), self._waves(chebyshev[[0, count // 2, -1]], 1)])
        self._basis = np.linalg.qr(spanning.T)[0]

    def derivative(self, order: int, positions: ArrayLike) -> Array:
        """Return the elevation (order 0) or one of its derivatives along the line."""
        return np.pad(self._waves(positions, order) @ self._basis, ((0, 0), (0, 1)))

    def rise(self, positions: ArrayLike) -> Array:
        """Return the rate of rise, scaled to unit variance. Rows for different positions must not be combined."""
        phase = np.outer(np.asarray(positions) - self.length / 2, self._wavenumber)
        explained = np.hstack([-self._rise * np.sin(phase), self._rise * np.cos(phase)]) @ self._basis
        return np.column_stack([explained, np.sqrt(np.maximum(1 - np.sum(explained**2, axis=1), 0.0))])

    def _waves(self, positions: ArrayLike, order: int) -> Array:
        phase = np.outer(np.asarray(positions) - self.length / 2, self._wavenumber) + order * np.pi / 2
        size = self._amplitude * self._wavenumber**order
        return np.hstack([size * np.cos(phase), size * np.sin(phase)])
