"""The law of Gaussian variables at the instants when a Gaussian process crosses a level.

At a crossing the derivative has a Rayleigh law, and any jointly Gaussian mark is that Rayleigh variable, scaled, plus
an independent normal one (Åberg, Rychlik and Leadbetter, Lemmas 5.1 to 5.3). A minimum speed truncates the former.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr

from analytic.gaussian import mills_ratio, normal_pdf
from analytic.law import Array, Law, Seed, Size

SIGNS = {"up": (1.0,), "down": (-1.0,), "both": (1.0, -1.0)}
_ROUNDING = 1e-13
"""A share of a variance this small is what rounding leaves of an exact linear relation."""


def _signs(direction: str) -> tuple[float, ...]:
    if direction not in SIGNS:
        raise ValueError(f"direction is {direction!r}: choose 'up', 'down' or 'both'")
    return SIGNS[direction]


def _speed_moments(cut: float, direction: str) -> tuple[float, float]:
    """Return the mean and variance of the signed, truncated Rayleigh variable."""
    if direction == "both":
        return 0.0, cut**2 + 2.0
    excess = float(mills_ratio(cut))
    return _signs(direction)[0] * (cut + excess), 2.0 - excess * (2 * cut + excess)


def _draw_speeds(cut: float, direction: str, size: Size, rng: np.random.Generator) -> Array:
    return np.sqrt(cut**2 + 2 * rng.standard_exponential(size)) * rng.choice(_signs(direction), size)


def _weighted_density(square: Array, centre: Array, spread: float, cut: float) -> Array:
    """Return ``exp((cut**2 - square) / 2) * E[R; R > cut]`` for R normal with the given centre and spread."""
    with np.errstate(all="ignore"):
        exponent = 0.5 * (cut**2 - square)
        if spread == 0:
            return np.where((centre < cut) | np.isinf(square), 0.0, centre * np.exp(exponent))
        t = (cut - centre) / spread
        mills = mills_ratio(np.abs(t))
        loss = spread * np.maximum(1 - np.abs(t) * mills, 0.0)
        beyond = np.exp(exponent - 0.5 * t**2) / np.sqrt(2 * np.pi) * (loss + cut * mills)
        within = np.exp(exponent) * (spread * normal_pdf(t) + centre * ndtr(-t))
        return np.where(np.isinf(square), 0.0, np.where(t > 0, beyond, within))


def _long_tail(z: Array, rho: float, spread: float, cut: float) -> Array:
    """Return ``P(rho R + spread U > z)`` for ``rho >= 0``, where ``rho**2 + spread**2 = 1``."""
    if spread == 0:
        return np.exp(0.5 * (cut**2 - np.maximum(z, cut) ** 2))
    return ndtr((rho * cut - z) / spread) + rho * np.exp(0.5 * (cut**2 - z**2) + log_ndtr((rho * z - cut) / spread))


def _short_tail(z: Array, rho: float, spread: float, cut: float) -> Array:
    """Return the complement of `_long_tail`, a difference of nearly equal terms, to full relative accuracy."""
    if spread == 0:
        return -np.expm1(0.5 * (cut**2 - np.maximum(z, cut) ** 2))
    if rho == 0:
        return ndtr(z)
    w = (rho * cut - z) / spread
    deficit = spread**2 / (1 + rho)
    gap = spread * cut - deficit * w
    with np.errstate(all="ignore"):
        bulk = -ndtr(-w) * np.expm1(np.log1p(-deficit) + 0.5 * (cut**2 - z**2) + log_ndtr(-w - gap) - log_ndtr(-w))
        # The difference of two close Mills ratios is the integral of its derivative, 1 - x M(x).
        nodes, weights = np.polynomial.legendre.leggauss(6)
        x = w[..., None] + gap[..., None] * (nodes + 1) / 2
        close = gap * ((1 - x * mills_ratio(x)) @ weights) / 2 + deficit * mills_ratio(w + gap)
        apart = mills_ratio(w) - rho * mills_ratio(w + gap)
        tail = normal_pdf(w) * np.where(np.abs(gap) < 0.1, close, apart)
    return np.where(w > 40, 0.0, np.where(w < -3, bulk, tail))


@dataclass(frozen=True)
class RayleighNormal(Law):
    """The law of ``loc + rayleigh * R + normal * U``.

    U is standard normal. R is independent of it, with density proportional to ``|r| exp(-r**2 / 2)`` on ``r > cut``
    (`direction` "up"), on ``r < -cut`` ("down") or on both. With both scales zero the law is a point mass at `loc`,
    whose density is infinite there and zero elsewhere.
    """

    loc: float = 0.0
    rayleigh: float = 1.0
    normal: float = 0.0
    cut: float = 0.0
    direction: str = "up"

    def __post_init__(self) -> None:
        _signs(self.direction)
        if not (
            np.isfinite([self.loc, self.rayleigh, self.normal, self.cut]).all() and min(self.normal, self.cut) >= 0
        ):
            raise ValueError("the parameters must be finite, and normal and cut cannot be negative")

    @property
    def _scale(self) -> float:
        return float(np.hypot(self.rayleigh, self.normal))

    def _score(self, x: ArrayLike) -> Array:
        return np.clip((np.asarray(x, dtype=float) - self.loc) / self._scale, -1e9, 1e9)

    def pdf(self, x: ArrayLike) -> Array:
        """Return the probability density at `x`."""
        if self._scale == 0:
            return np.where(np.asarray(x) == self.loc, np.inf, 0.0)[()]
        z, rho, spread = self._score(x), self.rayleigh / self._scale, self.normal / self._scale
        parts = [_weighted_density(z**2, sign * rho * z, spread, self.cut) for sign in _signs(self.direction)]
        return np.mean(parts, axis=0) / self._scale

    def _above(self, z: Array, side: float) -> Array:
        """Return the probability that the standardised variable, times `side`, exceeds `z`."""
        rho, spread = abs(self.rayleigh) / self._scale, self.normal / self._scale
        parts = [
            _long_tail(z, rho, spread, self.cut)
            if side * sign * self.rayleigh >= 0
            else _short_tail(np.asarray(-z), rho, spread, self.cut)
            for sign in _signs(self.direction)
        ]
        return np.clip(np.mean(parts, axis=0), 0.0, 1.0)

    def cdf(self, x: ArrayLike) -> Array:
        """Return the probability of a value at or below `x`."""
        if self._scale == 0:
            return np.heaviside(np.asarray(x) - self.loc, 1.0)
        return self._above(-self._score(x), -1.0)

    def sf(self, x: ArrayLike) -> Array:
        """Return the probability of a value above `x`."""
        return 1.0 - self.cdf(x) if self._scale == 0 else self._above(self._score(x), 1.0)

    def support(self) -> tuple[float, float]:
        """Return the ends of the range of values."""
        if self._scale == 0:
            return self.loc, self.loc
        if self.normal > 0 or self.direction == "both":
            return -np.inf, np.inf
        slope = _signs(self.direction)[0] * self.rayleigh
        edge = self.loc + slope * self.cut
        return (edge, np.inf) if slope > 0 else (-np.inf, edge)

    def mean(self) -> float:
        """Return the mean."""
        return self.loc + self.rayleigh * _speed_moments(self.cut, self.direction)[0]

    def var(self) -> float:
        """Return the variance."""
        return self.rayleigh**2 * _speed_moments(self.cut, self.direction)[1] + self.normal**2

    def rvs(self, size: Size = None, random_state: Seed = None) -> Array:
        """Draw independent values."""
        rng = np.random.default_rng(random_state)
        speeds = _draw_speeds(self.cut, self.direction, size, rng)
        return self.loc + self.rayleigh * speeds + self.normal * rng.standard_normal(size)


@dataclass(frozen=True, eq=False)
class BivariatePalm:
    """The law of two variables at a crossing: ``loc + rayleigh * R`` plus a normal pair of covariance `normal`."""

    loc: Array
    rayleigh: Array
    normal: Array
    cut: float
    direction: str

    @property
    def singular(self) -> bool:
        """Whether the pair lies on a line, and so has no joint density."""
        total = self.normal + np.outer(self.rayleigh, self.rayleigh)
        return bool(total[0, 1] ** 2 >= (1 - 100 * _ROUNDING) * total[0, 0] * total[1, 1])

    def pdf(self, x: ArrayLike, y: ArrayLike | None = None) -> Array:
        """Return the density at `x` and `y`, which broadcast, or at the points `x` of shape (..., 2)."""
        if self.singular:
            raise ValueError("at a crossing these two variables lie on a line: they have no joint density")
        points = np.asarray(x, dtype=float) if y is None else np.stack(np.broadcast_arrays(x, y), axis=-1)
        total = self.normal + np.outer(self.rayleigh, self.rayleigh)
        root = np.linalg.cholesky(total)
        whiten = np.linalg.inv(root)
        z, rho = (points - self.loc) @ whiten.T, whiten @ self.rayleigh
        left = 1.0 - rho @ rho
        spread = float(np.sqrt(left)) if left > _ROUNDING else 0.0
        square = np.sum(z**2, axis=-1)
        parts = [_weighted_density(square, sign * (z @ rho), spread, self.cut) for sign in _signs(self.direction)]
        return np.mean(parts, axis=0) / (np.sqrt(2 * np.pi) * root[0, 0] * root[1, 1])


class PalmLaw:
    """The joint law of zero-mean Gaussian variables at the crossings of a level by the first of them.

    Parameters
    ----------
    covariance
        Of the process X, its derivative and any marks, in that order, at one instant. It may be singular.
    level
        The level crossed, measured from the mean of X.
    direction
        "up", "down" or "both".
    min_speed
        Keep only crossings at least this fast, in the unit of the derivative.

    Notes
    -----
    Variables are numbered as in `covariance`, and `mean`, `cov` and `rvs` cover all of them, X included.
    """

    def __init__(self, covariance: ArrayLike, level: float, direction: str = "up", min_speed: float = 0.0) -> None:
        matrix = np.asarray(covariance, dtype=float)
        _signs(direction)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or len(matrix) < 2 or not np.isfinite(matrix).all():
            raise ValueError("covariance must be a finite square matrix, of the process, its derivative and any marks")
        if not (np.isfinite(level) and 0 <= min_speed < np.inf):
            raise ValueError("level and min_speed must be finite, and min_speed cannot be negative")
        variance = np.diag(matrix)
        if variance[:2].min() <= 0 or variance.min() < 0:
            raise ValueError("the process and its derivative need positive variances, and no mark a negative one")
        std = np.sqrt(variance)
        unit = np.where(std > 0, std, 1.0)
        correlation = matrix / np.outer(unit, unit)
        if np.abs(correlation - correlation.T).max() > 1e-6 or np.linalg.eigvalsh(correlation)[0] < -1e-6:
            raise ValueError("covariance must be symmetric and positive semi-definite")
        if abs(correlation[0, 1]) > 1e-6:
            raise ValueError("a stationary process is uncorrelated with its derivative: check the order of variables")

        on_level = correlation[0]
        residual = correlation - np.outer(on_level, on_level)
        on_speed = np.where(residual[1] ** 2 > _ROUNDING**2, residual[1], 0.0) / np.sqrt(residual[1, 1])
        residual = residual - np.outer(on_speed, on_speed)
        free = np.diag(residual) > _ROUNDING

        self.level, self.direction, self.min_speed = float(level), direction, float(min_speed)
        self._std = std
        self._cut = float(min_speed / std[1])
        self._loc = matrix[0] / variance[0] * level
        self._rayleigh = std * on_speed
        self._residual = (residual + residual.T) / 2 * np.outer(free, free)
        self._normal = self._residual * np.outer(std, std)

    def marginal(self, i: int) -> RayleighNormal:
        """Return the law of variable `i`: 1 is the derivative, and the marks start at 2."""
        normal = float(np.sqrt(self._normal[i, i]))
        return RayleighNormal(float(self._loc[i]), float(self._rayleigh[i]), normal, self._cut, self.direction)

    def bivariate(self, i: int, j: int) -> BivariatePalm:
        """Return the joint law of variables `i` and `j`."""
        pair = [i, j]
        normal = self._normal[np.ix_(pair, pair)]
        return BivariatePalm(self._loc[pair], self._rayleigh[pair], normal, self._cut, self.direction)

    def mean(self) -> Array:
        """Return the mean of every variable."""
        return self._loc + self._rayleigh * _speed_moments(self._cut, self.direction)[0]

    def cov(self) -> Array:
        """Return the covariance matrix of all the variables."""
        return self._normal + np.outer(self._rayleigh, self._rayleigh) * _speed_moments(self._cut, self.direction)[1]

    def std(self) -> Array:
        """Return the standard deviation of every variable."""
        return np.sqrt(np.diag(self.cov()))

    def rvs(self, size: Size = None, random_state: Seed = None) -> Array:
        """Draw crossings, with the variables along the last axis. Exact linear relations among them hold in each."""
        rng = np.random.default_rng(random_state)
        speeds = np.asarray(_draw_speeds(self._cut, self.direction, size, rng))
        values, vectors = np.linalg.eigh(self._residual)
        kept = values > _ROUNDING * len(values)
        factor = (self._std * (np.diag(self._residual) > 0))[:, None] * vectors[:, kept] * np.sqrt(values[kept])
        noise = rng.standard_normal((*speeds.shape, factor.shape[1]))
        return self._loc + speeds[..., None] * self._rayleigh + noise @ factor.T
