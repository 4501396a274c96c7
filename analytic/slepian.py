"""The Slepian model: Gaussian variables before and after a Gaussian process crosses a level."""

import numpy as np
from numpy.typing import ArrayLike

from analytic.law import Array
from analytic.palm import RayleighNormal


class Slepian:
    """The law of a zero-mean variable Y at times t from a crossing of X.

    Y(t) is its regression on the level and on the Rayleigh crossing speed, plus an independent normal residual.

    Parameters
    ----------
    std, std_dot
        The deviations of X and of its derivative.
    variance
        The unconditional variance of Y.
    with_signal, with_rate
        The covariances of Y(t) with X(0) and with X'(0), at each time. If Y is X and r its autocovariance, they are
        r(t) and -r'(t).
    level
        The level crossed, measured from the mean of X.
    direction
        "up", "down" or "both".
    min_speed
        Keep only crossings at least this fast, in the unit of the derivative.
    """

    def __init__(
        self,
        std: float,
        std_dot: float,
        variance: float,
        with_signal: ArrayLike,
        with_rate: ArrayLike,
        level: float,
        direction: str = "up",
        min_speed: float = 0.0,
    ) -> None:
        if not (std > 0 and std_dot > 0):
            raise ValueError("std and std_dot must be positive")
        self._speed = RayleighNormal(cut=min_speed / std_dot, direction=direction)
        on_level, self._on_speed = np.broadcast_arrays(np.divide(with_signal, std), np.divide(with_rate, std_dot))
        residual = variance - on_level**2 - self._on_speed**2
        if not np.all(residual >= -1e-6 * variance):
            raise ValueError("the covariances are too large for these variances")
        self._residual = np.maximum(residual, 0.0)
        self._loc = on_level * level / std

    def mean(self) -> Array:
        """Return the mean of Y at each time."""
        return self._loc + self._on_speed * self._speed.mean()

    def var(self) -> Array:
        """Return the variance of Y at each time."""
        return self._residual + self._on_speed**2 * self._speed.var()

    def std(self) -> Array:
        """Return the standard deviation of Y at each time."""
        return np.sqrt(self.var())

    def marginal(self, index: int) -> RayleighNormal:
        """Return the whole law of Y at one of the times, for quantiles."""
        loc, rayleigh, residual = (float(x[index]) for x in (self._loc, self._on_speed, self._residual))
        return RayleighNormal(loc, rayleigh, residual**0.5, self._speed.cut, self._speed.direction)
