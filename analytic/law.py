"""The base of every univariate law: what a frozen ``scipy.stats`` law offers, from a density and its integral."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

Array = NDArray[Any]
Seed = int | np.random.Generator | None
Size = int | tuple[int, ...] | None

_MAX_STEPS = 200


class Law(ABC):
    """A law on the real line. Its methods take a number or an array, and return the same shape.

    A subclass defines `pdf` and `cdf`. It should also define `sf` where the upper tail matters, and `mean` and
    `var` (or `std`) where they are known: the defaults integrate the quantile function.
    """

    @abstractmethod
    def pdf(self, x: ArrayLike) -> Array:
        """Return the probability density at `x`."""

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Array:
        """Return the probability of a value at or below `x`."""

    def sf(self, x: ArrayLike) -> Array:
        """Return the probability of a value above `x`."""
        return 1.0 - self.cdf(x)

    def support(self) -> tuple[float, float]:
        """Return the ends of the range of values."""
        return -np.inf, np.inf

    def ppf(self, q: ArrayLike) -> Array:
        """Return the value below which lies probability `q`."""
        q = np.asarray(q, dtype=float)
        return self._quantile(q, 1.0 - q)

    def isf(self, q: ArrayLike) -> Array:
        """Return the value above which lies probability `q`."""
        q = np.asarray(q, dtype=float)
        return self._quantile(1.0 - q, q)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Array:
        """Draw independent values."""
        return self.ppf(np.random.default_rng(random_state).random(size))

    def median(self) -> float:
        """Return the median."""
        return float(self.ppf(0.5))

    def mean(self) -> float:
        """Return the mean."""
        values, weights = self._nodes()
        return float(weights @ values)

    def var(self) -> float:
        """Return the variance."""
        if type(self).std is not Law.std:
            return self.std() ** 2
        values, weights = self._nodes()
        return float(weights @ (values - weights @ values) ** 2)

    def std(self) -> float:
        """Return the standard deviation."""
        return float(np.sqrt(self.var()))

    def _guess(self) -> tuple[float, float]:
        """Give a rough centre and width, from which the search for a quantile starts."""
        kind = type(self)
        if kind.mean is not Law.mean and (kind.var is not Law.var or kind.std is not Law.std):
            return self.mean(), self.std()
        return float(np.clip(0.0, *self.support())), 1.0

    def _nodes(self) -> tuple[Array, Array]:
        """Give quantiles at evenly spaced normal scores, and the weights that average over them."""
        score = np.linspace(-7.0, 7.0, 281)
        weights = np.exp(-0.5 * score**2)
        return self._quantile(ndtr(score), ndtr(-score)), weights / weights.sum()

    def _quantile(self, below: Array, above: Array) -> Array:
        """Invert whichever tail is the smaller, so that both keep their relative accuracy."""
        result = np.full(below.shape, np.nan)
        result[below == 0], result[above == 0] = self.support()
        lower, upper = (below > 0) & (below <= 0.5), (above > 0) & (below > 0.5)
        if lower.any():
            result[lower] = self._solve(self.cdf, 1.0, below[lower])
        if upper.any():
            result[upper] = self._solve(self.sf, -1.0, above[upper])
        return result[()]

    def _solve(self, tail: Callable[[Array], Array], sign: float, wanted: Array) -> Array:
        """Solve ``tail(x) = wanted`` by Newton's method on the logarithm, kept inside a bracket."""
        centre, width = self._guess()
        if width == 0:
            return np.full(wanted.shape, centre)
        ends = []
        for side in (-1.0, 1.0):
            end, pending = np.empty(wanted.shape), np.ones(wanted.shape, dtype=bool)
            for doubling in range(_MAX_STEPS):
                trial = np.clip(np.array([centre + side * width * 2.0**doubling]), *self.support())
                end[pending] = trial
                pending &= side * sign * (tail(trial) - wanted) < 0
                if not pending.any():
                    break
            ends.append(end)
        low, high = ends
        x, last = 0.5 * (low + high), high - low
        active = np.arange(wanted.size)
        for _ in range(_MAX_STEPS):
            here = x[active]
            mass = tail(here)
            short = sign * (mass - wanted[active]) < 0
            low[active[short]], high[active[~short]] = here[short], here[~short]
            with np.errstate(all="ignore"):
                newton = here - sign * np.log(mass / wanted[active]) * mass / self.pdf(here)
            trusted = (newton >= low[active]) & (newton <= high[active]) & (np.abs(newton - here) <= last[active] / 2)
            x[active] = np.where(trusted, newton, 0.5 * (low[active] + high[active]))
            last[active] = np.abs(x[active] - here)
            active = active[last[active] > 1e-13 * np.abs(here) + 1e-18 * width]
            if not active.size:
                break
        return x
