"""Closed forms for the centres of waves along a line in a Gaussian sea.

A centre is a point where the surface W(x, t) falls through zero as x grows. The formulae are those of Åberg, Rychlik
and Leadbetter, Palm distributions of wave characteristics in encountering seas (2008), sections 4, 6 and 7.3.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from analytic.law import Array, Law

_LEAST_SPREAD = 1e-7
"""The relative spread of velocities that rounding cannot tell from none."""


@dataclass(frozen=True)
class WaveCentres:
    """The wave centres of a Gaussian sea, from four spectral moments.

    Methods that take a `speed`, in m/s along the line, describe the centres that overtake an observer who moves at
    that speed. Without one they describe the centres in a snapshot.

    Attributes
    ----------
    variance
        Of the elevation W, in m²: λ00.
    slope_variance
        Of the slope W_x: λ20.
    covariance
        Of W_x and W_t, in m/s: λ11. It is negative when the waves travel towards +x.
    rise_variance
        Of W_t, in m²/s²: λ02.
    """

    variance: float
    slope_variance: float
    covariance: float
    rise_variance: float

    def __post_init__(self) -> None:
        if not all(0 < moment < math.inf for moment in (self.variance, self.slope_variance, self.rise_variance)):
            raise ValueError("the variances of the elevation, the slope and the rate of rise must be positive")
        if not self.covariance**2 <= self.slope_variance * self.rise_variance * (1 + 1e-9):
            raise ValueError("the covariance of slope and rate of rise exceeds what their variances allow")

    @classmethod
    def from_spectrum(cls, variance: ArrayLike, wavenumber: ArrayLike, frequency: ArrayLike) -> Self:
        """Sum the moments of waves ``cos(frequency * t - wavenumber * x)``, in m², rad/m and rad/s."""
        share, k, omega = np.broadcast_arrays(variance, wavenumber, frequency)
        return cls(*(float(np.sum(share * factor)) for factor in (1.0, k * k, -k * omega, omega * omega)))

    @property
    def mean_velocity(self) -> float:
        """The mean, and median, velocity of the centres in a snapshot, in m/s."""
        return -self.covariance / self.slope_variance

    @property
    def _spread(self) -> float:
        square = self.rise_variance / self.slope_variance
        return math.sqrt(max(square - self.mean_velocity**2, _LEAST_SPREAD**2 * square))

    def rate(self, speed: float | None = None) -> float:
        """Return the centres per metre of a snapshot, or per second that overtake at `speed` (Eq. 7.13)."""
        per_metre = math.sqrt(self.slope_variance / self.variance) / (2 * math.pi)
        if speed is None:
            return per_metre
        return per_metre * float(_excess(speed - self.mean_velocity, self._spread)) / 2

    def correlation(self, speed: float) -> float:
        """Return the correlation of the slope with the rate of rise that the observer sees (Eq. 6.7)."""
        lead = speed - self.mean_velocity
        return lead / math.hypot(lead, self._spread)

    def slope(self, speed: float | None = None) -> Law:
        """Return the law of the slope at the centres, which is negative (Theorems 6.1 and 6.2)."""
        scale = math.sqrt(self.slope_variance)
        return _Slope(scale) if speed is None else _OvertakingSlope(scale, speed - self.mean_velocity, self._spread)

    def velocity(self, speed: float | None = None) -> Law:
        """Return the law of the velocity ``-W_t / W_x`` of the centres, in m/s (section 4 and Corollary 6.1).

        Its tails are heavy: the variance is infinite, and for overtaking centres so is the mean.
        """
        if speed is None:
            return _Velocity(self.mean_velocity, self._spread)
        return _OvertakingVelocity(self.mean_velocity, self._spread, speed)


def _excess(lead: ArrayLike, spread: float) -> Array:
    """Return ``hypot(lead, spread) - lead`` without cancellation."""
    total = np.hypot(lead, spread) + np.abs(lead)
    return np.where(np.asarray(lead) > 0, spread**2 / total, total)


def _standard(x: ArrayLike, scale: float) -> Array:
    return np.clip(np.asarray(x, dtype=float) / scale, -1e3, 0.0)


@dataclass(frozen=True)
class _Slope(Law):
    """A Rayleigh law on the negative half-line."""

    scale: float

    def pdf(self, x: ArrayLike) -> Array:
        return np.abs(_standard(x, self.scale)) / self.scale * self.cdf(x)

    def cdf(self, x: ArrayLike) -> Array:
        return np.exp(-0.5 * _standard(x, self.scale) ** 2)

    def support(self) -> tuple[float, float]:
        return -math.inf, 0.0

    def mean(self) -> float:
        return -self.scale * math.sqrt(math.pi / 2)

    def var(self) -> float:
        return self.scale**2 * (2 - math.pi / 2)


@dataclass(frozen=True)
class _OvertakingSlope(Law):
    """Eq. 6.6, for an observer faster by `lead` than the mean wave."""

    scale: float
    lead: float
    spread: float

    def _shape(self) -> tuple[float, float, float]:
        """Return the correlation ρ, the root of 1 - ρ², and 1 - ρ."""
        radius = math.hypot(self.lead, self.spread)
        return self.lead / radius, self.spread / radius, float(_excess(self.lead, self.spread)) / radius

    def pdf(self, x: ArrayLike) -> Array:
        rho, rest, gap = self._shape()
        z = _standard(x, self.scale)
        rise = rest * np.exp(-0.5 * (rho * z / rest) ** 2) / math.sqrt(2 * math.pi) + rho * z * ndtr(rho * z / rest)
        return (np.asarray(x) <= 0) * 2 * np.exp(-0.5 * z**2) * np.maximum(rise, 0.0) / (gap * self.scale)

    def cdf(self, x: ArrayLike) -> Array:
        rho, rest, gap = self._shape()
        z = _standard(x, self.scale)
        below = 2 * (ndtr(z / rest) - rho * np.exp(-0.5 * z**2) * ndtr(rho * z / rest)) / gap
        return np.where(z == 0, 1.0, np.clip(below, 0.0, 1.0))[()]

    def support(self) -> tuple[float, float]:
        return -math.inf, 0.0

    def _guess(self) -> tuple[float, float]:
        width = self.scale * math.sqrt(self._shape()[2] / 2)
        return -width, width


@dataclass(frozen=True)
class _Velocity(Law):
    """Student's law with two degrees of freedom."""

    centre: float
    spread: float

    def _lead(self, x: ArrayLike) -> Array:
        return np.clip(np.asarray(x, dtype=float) - self.centre, -1e100, 1e100)

    def pdf(self, x: ArrayLike) -> Array:
        return self.spread**2 / (2 * np.hypot(self._lead(x), self.spread) ** 3)

    def cdf(self, x: ArrayLike) -> Array:
        return _Velocity(-self.centre, self.spread).sf(-np.asarray(x, dtype=float))

    def sf(self, x: ArrayLike) -> Array:
        lead = self._lead(x)
        return _excess(lead, self.spread) / (2 * np.hypot(lead, self.spread))

    def mean(self) -> float:
        return self.centre

    def var(self) -> float:
        return math.inf

    def _guess(self) -> tuple[float, float]:
        return self.centre, self.spread


@dataclass(frozen=True)
class _OvertakingVelocity(Law):
    """The law in a snapshot, weighted by the velocity in excess of `speed`."""

    centre: float
    spread: float
    speed: float

    @property
    def _mean_excess(self) -> float:
        return float(_excess(self.speed - self.centre, self.spread)) / 2

    def pdf(self, x: ArrayLike) -> Array:
        gain = np.clip(np.asarray(x, dtype=float) - self.speed, 0.0, 1e100)
        return gain * _Velocity(self.centre, self.spread).pdf(x) / self._mean_excess

    def cdf(self, x: ArrayLike) -> Array:
        return 1.0 - self.sf(x)

    def sf(self, x: ArrayLike) -> Array:
        x = np.clip(np.asarray(x, dtype=float), self.speed, 1e100)
        beyond = _excess(x - self.centre, self.spread) / 2
        return (beyond + (x - self.speed) * _Velocity(self.centre, self.spread).sf(x)) / self._mean_excess

    def support(self) -> tuple[float, float]:
        return self.speed, math.inf

    def mean(self) -> float:
        return math.inf

    def var(self) -> float:
        return math.inf

    def _guess(self) -> tuple[float, float]:
        return max(self.centre, self.speed), self.spread
