"""The exact law of one quadratic form of Gaussians: a generalised chi-square law."""

import numpy as np
from numpy.typing import ArrayLike

from analytic.law import Array, Law, Seed, Size
from analytic.quadratic import UNDERFLOW, QuadraticForm

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_MOST_SEGMENTS = 400
_NEGLIGIBLE = 1e-11


class QuadraticLaw(Law):
    """The law of a `QuadraticForm`, with about nine good digits however far into either tail.

    The moment generating function is inverted along a path that leaves the saddlepoint upwards and then bends
    downhill, so the integrand neither oscillates nor lingers, even for one degree of freedom.
    """

    def __init__(self, form: QuadraticForm) -> None:
        if not form.std() > 0:
            raise ValueError("a constant form has no density")
        self.form = form

    def pdf(self, x: ArrayLike) -> Array:
        """Return the probability density at `x`."""
        return self._invert(np.asarray(x, float), tail=False)

    def cdf(self, x: ArrayLike) -> Array:
        """Return the probability of a value at or below `x`."""
        x = np.asarray(x, float)
        tail = self._invert(x, tail=True)
        return np.where(x < self.mean(), tail, 1 - tail)[()]

    def sf(self, x: ArrayLike) -> Array:
        """Return the probability of a value above `x`."""
        x = np.asarray(x, float)
        tail = self._invert(x, tail=True)
        return np.where(x < self.mean(), 1 - tail, tail)[()]

    def support(self) -> tuple[float, float]:
        """Return the ends of the range of values."""
        return self.form.support()

    def mean(self) -> float:
        """Return the mean."""
        return self.form.mean()

    def std(self) -> float:
        """Return the standard deviation."""
        return self.form.std()

    def rvs(self, size: Size = None, random_state: Seed = None) -> Array:
        """Draw independent values."""
        generator = np.random.default_rng(random_state)
        total = self.form.constant + np.zeros(() if size is None else size)
        for value, loading in zip(self.form.eigen[0], self.form.loadings, strict=True):
            z = generator.standard_normal(size)
            total += z * (loading + value * z / 2)
        return total[()]

    def _invert(self, x: Array, *, tail: bool) -> Array:
        """Return the density, or the probability of the tail that lies away from the mean."""
        form, result = self.form, np.where(np.isnan(x), np.nan, 0.0)
        low, high = self.support()
        reach = -4 * UNDERFLOW * self.std()
        inside = (x > low) & (x < high) & (np.abs(x - self.mean()) < reach)
        levels = x[inside]
        start = form.saddlepoint(levels)
        if tail:
            # Keep clear of the pole at zero. No eigenvalue is over 1.42 deviations, so this is inside the domain.
            start = np.where(levels < self.mean(), -1, 1) * np.maximum(np.abs(start), 0.3 / self.std())
        height = form.cgf(start) - start * levels
        result[inside] = np.exp(height) * np.abs(self._descend(levels, start, height, tail))
        return result[()]

    def _descend(self, levels: Array, start: Array, height: Array, tail: bool) -> Array:
        form, values = self.form, self.form.eigen[0]
        total, active = np.zeros(len(levels)), np.flatnonzero(height > UNDERFLOW)
        s = start[active].astype(complex)
        for segment in range(_MOST_SEGMENTS):
            if not active.size:
                return total / np.pi
            x = levels[active]
            slope = form.cgf(s, 1) - x
            nearness = np.maximum(np.abs(values / (1 - s[:, None] * values)).max(axis=1), tail / np.abs(s + (s == 0)))
            length = 1 / np.max([np.abs(slope) / 4, np.sqrt(np.abs(form.cgf(s, 2))) / 1.5, 2 * nearness], axis=0)
            # Any path above the real axis gives the same integral, so it need only head roughly downhill.
            bend = np.clip(np.angle(1j * slope.conj()), -np.pi / 3, np.pi / 3) if segment else 0.0
            step = 1j * length * np.exp(1j * bend)
            nodes = s[:, None] + step[:, None] * (1 + _NODES) / 2
            terms = np.exp(form.cgf(nodes) - nodes * x[:, None] - height[active, None]) / (nodes if tail else 1)
            total[active] += (step / 2 * (terms @ _WEIGHTS)).imag
            going = np.abs(terms[:, -1]) * length > _NEGLIGIBLE * np.abs(total[active])
            active, s = active[going], (s + step)[going]
        total[active] = np.inf  # The integral diverges only where the density itself has a singularity.
        return total / np.pi
