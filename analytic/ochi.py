"""Ochi's closed forms for slamming, when the relative motion is Gaussian and the pressure goes as its rate squared."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analytic.gaussian import rice_rate
from analytic.law import Array, Law


@dataclass(frozen=True)
class SlamPressure(Law):
    """The pressure of one slam: `least` plus an exponential variable of mean `scale`."""

    least: float
    scale: float

    def _score(self, x: ArrayLike) -> Array:
        return (np.asarray(x, dtype=float) - self.least) / self.scale

    def pdf(self, x: ArrayLike) -> Array:
        """Return the probability density at `x`."""
        return (self._score(x) >= 0) * self.sf(x) / self.scale

    def cdf(self, x: ArrayLike) -> Array:
        """Return the probability of a value at or below `x`."""
        return -np.expm1(-np.maximum(self._score(x), 0))

    def sf(self, x: ArrayLike) -> Array:
        """Return the probability of a value above `x`."""
        return np.exp(-np.maximum(self._score(x), 0))

    def support(self) -> tuple[float, float]:
        """Return the ends of the range of values."""
        return self.least, np.inf

    def mean(self) -> float:
        """Return the mean."""
        return self.least + self.scale

    def var(self) -> float:
        """Return the variance."""
        return self.scale**2


@dataclass(frozen=True)
class Ochi:
    """Slams at a point whose motion relative to the surface is a stationary Gaussian process.

    Parameters
    ----------
    std, std_dot
        The deviations of the relative motion and of its rate, in m and m/s.
    level
        The point's height above calm water, in m: minus the draught for a keel.
    threshold
        The least entry speed of a slam, in m/s.
    factor
        A slam's pressure over the square of its entry speed, in kg/m3: half the density times the form coefficient.
    """

    std: float
    std_dot: float
    level: float
    threshold: float = 0.0
    factor: float = 1.0

    def __post_init__(self) -> None:
        if not (min(self.std, self.std_dot, self.factor) > 0 and self.threshold >= 0):
            raise ValueError("std, std_dot and factor must be positive, and threshold cannot be negative")

    @property
    def probability(self) -> float:
        """The chance of a slam in one cycle of the relative motion."""
        return float(np.exp(-0.5 * ((self.level / self.std) ** 2 + (self.threshold / self.std_dot) ** 2)))

    @property
    def rate(self) -> float:
        """Slams per second."""
        return float(rice_rate(self.level, self.std, self.std_dot, min_speed=self.threshold))

    @property
    def pressure(self) -> SlamPressure:
        """The law of a slam's pressure, in Pa."""
        return SlamPressure(self.factor * self.threshold**2, 2 * self.factor * self.std_dot**2)

    def exceedance_rate(self, pressure: ArrayLike) -> Array:
        """Return how often, per second, a slam's pressure exceeds `pressure` in Pa."""
        return self.rate * self.pressure.sf(pressure)

    def design_pressure(self, exposure: ArrayLike, risk: ArrayLike) -> Array:
        """Return the pressure in Pa that is exceeded with probability `risk` in `exposure` seconds.

        Slams are taken as a Poisson stream. The answer is 0 where even one slam is less likely than `risk`.
        """
        exposure, risk = np.asarray(exposure, dtype=float), np.asarray(risk, dtype=float)
        if np.any(exposure <= 0) or np.any((risk <= 0) | (risk >= 1)):
            raise ValueError("exposure must be positive, and risk between 0 and 1")
        with np.errstate(divide="ignore"):
            excess = np.log(self.rate * exposure / -np.log1p(-risk))
        return np.where(excess > 0, self.pressure.least + self.pressure.scale * excess, 0.0)[()]
