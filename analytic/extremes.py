"""What follows from a curve of crossing rates: maxima, crests, return levels and a Gaussian transformation.

Equation numbers are those of Machado and Rychlik, "Wave statistics in nonlinear random sea".
"""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicSpline, PchipInterpolator

from analytic.errors import ApproximationWarning

_TABLE_POINTS = 4001
_FORRISTALL_STEEPNESS = 0.1
_FORRISTALL_URSELL = 1.0


class RateCurve:
    """The up-crossing rate of a stationary signal as a function of the level.

    The logarithm of the rate is interpolated by a cubic spline, which is exact for a Gaussian signal.
    Only the unbroken run of positive rates around the largest is used; `levels` tells what that spans.

    Parameters
    ----------
    levels : array_like
        Increasing levels, in the signal's unit.
    rates : array_like
        Up-crossings of each level, in 1/s.

    Attributes
    ----------
    peak_level, peak_rate : float
        The level that is crossed most often, which serves as the still water level, and its rate.
    """

    def __init__(self, levels: ArrayLike, rates: ArrayLike) -> None:
        levels, rates = np.asarray(levels, float), np.asarray(rates, float)
        if levels.ndim != 1 or levels.shape != rates.shape or not np.all(np.diff(levels) > 0):
            raise ValueError("levels must increase, with one rate for each")
        usable = np.isfinite(rates) & (rates > 0)
        if usable.any():
            run = np.cumsum(~usable)
            usable &= run == run[np.argmax(np.where(usable, rates, 0))]
        if usable.sum() < 3:
            raise ValueError("a rate curve needs positive rates at three or more neighbouring levels")
        self.levels = levels[usable]
        self._log_rate = CubicSpline(self.levels, np.log(rates[usable]), extrapolate=False)
        turns = self._log_rate.derivative().roots()
        candidates = np.concatenate([self.levels[[0, -1]], turns[np.isfinite(turns)]])
        self.peak_level = float(candidates[np.argmax(self._log_rate(candidates))])
        self.peak_rate = float(np.exp(self._log_rate(self.peak_level)))

    def rate(self, level: ArrayLike) -> NDArray[Any]:
        """Return the up-crossing rate of `level` in 1/s. Levels beyond the curve are refused."""
        level = np.asarray(level, float)
        if np.any((level < self.levels[0]) | (level > self.levels[-1])):
            raise ValueError(f"the rate curve spans {self.levels[0]:g} to {self.levels[-1]:g}: compute a wider one")
        return np.exp(self._log_rate(level))

    def maximum_bound(self, level: ArrayLike, duration: float, exceedance: ArrayLike = 0.0) -> NDArray[Any]:
        """Return Rice's upper bound (Eq. 3) on the chance that the maximum over `duration` seconds exceeds `level`.

        `exceedance` is the chance of starting above the level. The bound is strict only with it,
        but it is negligible once the duration holds many waves.
        """
        if not duration >= 0:
            raise ValueError("duration must not be negative")
        return np.minimum(1.0, np.asarray(exceedance) + duration * self.rate(level))

    def crest_bound(self, height: ArrayLike) -> NDArray[Any]:
        """Return the upper bound (Eq. 4) on the share of crests that pass the level `height`."""
        self._require_peak()
        return self.rate(np.maximum(height, self.peak_level)) / self.peak_rate

    def return_level(self, period: ArrayLike) -> NDArray[Any]:
        """Return the highest level that is up-crossed once in `period` seconds on average."""
        period = np.asarray(period, float)
        shortest, longest = 1 / self.peak_rate, 1 / float(self.rate(self.levels[-1]))
        if not np.all((period > shortest) & (period < longest)):
            raise ValueError(f"the rate curve gives return periods between {shortest:.3g} s and {longest:.3g} s only")
        roots = [np.nanmax(self._log_rate.solve(-np.log(one))) for one in period.ravel()]
        return np.reshape(roots, period.shape)

    def transform(self, level: ArrayLike) -> NDArray[Any]:
        """Return g(level) of Eq. 5: the standard Gaussian level that is crossed equally often.

        Beyond the curve g goes on as a straight line, with a warning.
        """
        return self._continued(self._transformation[0], level)

    def inverse_transform(self, gaussian: ArrayLike) -> NDArray[Any]:
        """Return the level whose `transform` is `gaussian`."""
        return self._continued(self._transformation[1], gaussian)

    def transform_slope(self, level: ArrayLike) -> NDArray[Any]:
        """Return the derivative of `transform`, in the inverse of the signal's unit."""
        return self._transformation[0](np.clip(level, self.levels[0], self.levels[-1]), 1)

    def _require_peak(self) -> None:
        if not self.levels[0] < self.peak_level < self.levels[-1]:
            raise ValueError("the rate curve must span the level that is crossed most often")

    @cached_property
    def _transformation(self) -> tuple[PchipInterpolator, PchipInterpolator]:
        self._require_peak()
        levels = np.linspace(self.levels[0], self.levels[-1], _TABLE_POINTS)
        # The root loses its digits right beside the peak, so the peak itself replaces its nearest point.
        levels[1 + np.argmin(np.abs(levels[1:-1] - self.peak_level))] = self.peak_level
        drop = np.maximum(self._log_rate(self.peak_level) - self._log_rate(levels), 0)
        gaussian = np.sign(levels - self.peak_level) * np.sqrt(2 * drop)
        if not np.all(np.diff(gaussian) > 0):
            raise ValueError("g(u) needs a rate curve with a single peak: smooth the curve or narrow it")
        return PchipInterpolator(levels, gaussian), PchipInterpolator(gaussian, levels)

    @staticmethod
    def _continued(table: PchipInterpolator, x: ArrayLike) -> NDArray[Any]:
        x = np.asarray(x, float)
        inside = np.clip(x, table.x[0], table.x[-1])
        if np.any(np.abs(x - inside) > 1e-9 * np.ptp(table.x)):
            warnings.warn("g(u) is extrapolated beyond the rate curve", ApproximationWarning, stacklevel=3)
        return table(inside) + (x - inside) * table(inside, 1)


def forristall_crests(hs: float, steepness: float, ursell: float = 0.0, *, long_crested: bool) -> Any:
    """Return Forristall's (2000) Weibull law of crest heights at a fixed point, a fit to second-order simulations.

    Parameters
    ----------
    hs : float
        Significant wave height in m.
    steepness : float
        2 pi hs / (g T1**2), where T1 is the mean period 2 pi m0 / m1. Warns above 0.1.
    ursell : float
        hs / (k1**2 depth**3), where k1 is the wavenumber of T1; zero in deep water. Warns above 1.
    long_crested : bool
        Whether to take the fit to long-crested seas or the one to spread seas.

    Returns
    -------
    scipy.stats frozen distribution
        The law of the crest height in m.
    """
    from scipy.stats import weibull_min

    if not (hs > 0 and steepness >= 0 and ursell >= 0):
        raise ValueError("hs must be positive, and steepness and ursell must not be negative")
    if steepness > _FORRISTALL_STEEPNESS or ursell > _FORRISTALL_URSELL:
        warnings.warn(
            f"Forristall's crest law is extrapolated at steepness {steepness:.3f} and Ursell number {ursell:.2f}: "
            f"trust it up to {_FORRISTALL_STEEPNESS:g} and {_FORRISTALL_URSELL:g}",
            ApproximationWarning,
            stacklevel=2,
        )
    if long_crested:
        scale = 0.2892 * steepness + 0.1060 * ursell
        shape = 2 - 2.1597 * steepness + 0.0968 * ursell**2
    else:
        scale = 0.2568 * steepness + 0.0800 * ursell
        shape = 2 - 1.7912 * steepness - 0.5302 * ursell + 0.284 * ursell**2
    return weibull_min(shape, scale=(8**-0.5 + scale) * hs)
