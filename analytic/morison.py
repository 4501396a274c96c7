"""The Morison force of a Gaussian flow with a steady part: its law, and its exact rate of level crossings.

The force is ``F = drag * V|V| + inertia * a``, with ``V = current + v``. The wave velocity v and the acceleration a are
independent at one instant, so each result is one integral along the curve in the (V, a) plane on which F is fixed.
"""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from analytic.gaussian import mean_excess, normal_pdf, rice_rate
from analytic.law import Array, Law, Seed, Size
from analytic.palm import SIGNS

_SCORES = np.arange(-38.0, 39.0)
"""Panel edges in standard deviations, out to where a normal density underflows."""
_NEGLIGIBLE = 1e-9
"""A term this small beside the other is dropped, before rounding spoils the curve of fixed force."""
_BLOCK = 128
_legendre = cache(np.polynomial.legendre.leggauss)


def panel_nodes(edges: Array, order: int = 10) -> tuple[Array, Array]:
    """Return Gauss-Legendre nodes and weights on the panels between `edges`, along the last axis."""
    nodes, weights = _legendre(order)
    half = np.diff(edges)[..., None] / 2
    shape = (*edges.shape[:-1], half.shape[-2] * order)
    return (edges[..., :-1, None] + half * (nodes + 1)).reshape(shape), (half * weights).reshape(shape)


def _in_blocks(function: Callable[[Array], Array], x: ArrayLike) -> Array:
    """Apply a function of a column of levels to any array of them, in bounded memory."""
    x = np.asarray(x, dtype=float)
    column = np.clip(x, -1e100, 1e100).reshape(-1, 1)
    result = np.empty(x.size)
    with np.errstate(over="ignore"):
        for start in range(0, x.size, _BLOCK):
            result[start : start + _BLOCK] = function(column[start : start + _BLOCK])
    return result.reshape(x.shape)[()]


class MorisonForce(Law):
    """The law of ``drag * V|V| + inertia * a``, in N/m.

    Parameters
    ----------
    drag
        ``rho cd D / 2``, in kg/m². Zero gives pure inertia.
    inertia
        ``rho cm pi D**2 / 4``, in kg/m. Zero gives pure drag.
    std_v, std_a, std_a_dot
        The deviations of the wave velocity (m/s), of the acceleration (m/s²) and of its derivative (m/s³).
    current
        The mean of V, in m/s.
    """

    def __init__(
        self, drag: float, inertia: float, std_v: float, std_a: float, std_a_dot: float, current: float = 0.0
    ) -> None:
        if not np.isfinite([drag, inertia, std_v, std_a, std_a_dot, current]).all():
            raise ValueError("the coefficients, deviations and current must be finite")
        if min(drag, inertia) < 0 or drag == inertia == 0:
            raise ValueError("drag and inertia cannot be negative, nor both zero")
        if min(std_v, std_a, std_a_dot) <= 0:
            raise ValueError("the deviations must be positive")
        if std_a**2 > (1 + 1e-9) * std_v * std_a_dot:
            raise ValueError("no stationary flow has these deviations: std_a**2 cannot exceed std_v * std_a_dot")
        self.drag, self.inertia, self.current = float(drag), float(inertia), float(current)
        self.std_v, self.std_a, self.std_a_dot = float(std_v), float(std_a), float(std_a_dot)

    @property
    def inertia_to_drag(self) -> float:
        """Pierson and Holmes's parameter ``inertia std_a / (2 drag std_v**2)``: large when F is nearly Gaussian."""
        return self.inertia * self.std_a / (2 * self.drag * self.std_v**2) if self.drag else np.inf

    @property
    def pure_drag(self) -> bool:
        """Whether inertia is absent or negligible."""
        return self.inertia_to_drag < _NEGLIGIBLE * (1 + (self.current / self.std_v) ** 2)

    @cached_property
    def _drag_moments(self) -> tuple[float, float, float, float]:
        """The mean of the drag, and its second to fourth central moments."""
        kink = np.clip(-self.current / self.std_v, -12, 12)
        score, weights = panel_nodes(np.sort(np.append(np.arange(-12.0, 13.0), kink)))
        weights = weights * normal_pdf(score)
        velocity = self.current + self.std_v * score
        drag = self.drag * velocity * np.abs(velocity)
        mean = float(weights @ drag) if self.current else 0.0
        second, third, fourth = (float(weights @ (drag - mean) ** power) for power in (2, 3, 4))
        return mean, second, third if self.current else 0.0, fourth

    def mean(self) -> float:
        """Return the mean force."""
        return self._drag_moments[0]

    def var(self) -> float:
        """Return the variance of the force."""
        return self._drag_moments[1] + (self.inertia * self.std_a) ** 2

    def skewness(self) -> float:
        """Return the skewness of the force."""
        return self._drag_moments[2] / self.var() ** 1.5

    def kurtosis(self) -> float:
        """Return the excess kurtosis, as SciPy does: 0 for pure inertia, and 26/3 for pure drag with no current."""
        _, second, _, fourth = self._drag_moments
        return (fourth - 3 * second**2) / self.var() ** 2

    def std_dot(self) -> float:
        """Return the deviation of the force's derivative, in N/m/s."""
        drag = 2 * self.drag * self.std_a * np.hypot(self.std_v, self.current)
        return float(np.hypot(drag, self.inertia * self.std_a_dot))

    def velocity_at(self, drag_force: ArrayLike) -> Array:
        """Return the V, in m/s, whose drag is `drag_force`."""
        return np.sign(drag_force) * np.sqrt(np.abs(drag_force) / self.drag)

    def acceleration_at(self, level: ArrayLike, velocity: Array) -> Array:
        """Return the a, in m/s², that brings the force to `level` when V is `velocity`."""
        return (np.asarray(level) - self.drag * velocity * np.abs(velocity)) / self.inertia

    def panel_edges(self, level: Array) -> Array:
        """Return, for a column of levels, values of V between which neither v nor a moves more than one deviation."""
        steps = self.current + self.std_v * _SCORES
        edges = [np.broadcast_to(np.append(steps, 0.0), (len(level), len(steps) + 1))]
        if self.drag:
            edges.append(self.velocity_at(level - self.inertia * self.std_a * _SCORES))
        return np.sort(np.clip(np.concatenate(edges, axis=1), steps[0], steps[-1]))

    def joint_density(self, velocity: Array, acceleration: Array) -> Array:
        """Return the joint density of V and the force, at the point where a is `acceleration`."""
        square = ((velocity - self.current) / self.std_v) ** 2 + (acceleration / self.std_a) ** 2
        return np.exp(-0.5 * square) / (2 * np.pi * self.std_v * self.std_a * self.inertia)

    def speed_given(self, velocity: Array, acceleration: Array) -> tuple[Array, Array]:
        """Return the mean and deviation, in N/m/s, of the force's derivative, which is normal given V and a."""
        expected = -((self.std_a / self.std_v) ** 2) * (velocity - self.current)
        left = np.sqrt(max(self.std_a_dot**2 - self.std_a**4 / self.std_v**2, 0.0))
        mean = 2 * self.drag * np.abs(velocity) * acceleration + self.inertia * expected
        return mean, np.full(mean.shape, self.inertia * left)

    def _integral(self, level: Array, integrand: Callable[[Array, Array], Array]) -> Array:
        """Integrate a function of V and a over V, along the curve of each level in a column."""
        edges = self.panel_edges(level)
        rough = integrand(edges, self.acceleration_at(level, edges))
        seen = ~(rough <= 1e-20 * rough.max(axis=1, keepdims=True))
        row, panel = np.nonzero(seen[:, 1:] | seen[:, :-1])
        velocity, weights = panel_nodes(np.stack([edges[row, panel], edges[row, panel + 1]], axis=1))
        parts = np.sum(weights * integrand(velocity, self.acceleration_at(level[row], velocity)), axis=1)
        return np.bincount(row, parts, len(level))

    def _tail(self, level: Array, side: float) -> Array:
        """Return the probability below (`side` 1) or above (-1) a column of levels."""
        if self.pure_drag:
            return ndtr(side * (self.velocity_at(level[:, 0]) - self.current) / self.std_v)

        def mass(velocity: Array, acceleration: Array) -> Array:
            return normal_pdf((velocity - self.current) / self.std_v) * ndtr(side * acceleration / self.std_a)

        return np.minimum(self._integral(level, mass) / self.std_v, 1.0)

    def _density(self, level: Array) -> Array:
        if self.pure_drag:
            velocity = self.velocity_at(level[:, 0])
            with np.errstate(divide="ignore", invalid="ignore"):
                jacobian = 2 * self.drag * np.abs(velocity) * self.std_v
                return np.where(velocity == 0, np.inf, normal_pdf((velocity - self.current) / self.std_v) / jacobian)
        return self._integral(level, self.joint_density)

    def pdf(self, x: ArrayLike) -> Array:
        """Return the probability density at `x`, in m/N."""
        return _in_blocks(self._density, x)

    def cdf(self, x: ArrayLike) -> Array:
        """Return the probability of a force at or below `x`."""
        return _in_blocks(lambda level: self._tail(level, 1.0), x)

    def sf(self, x: ArrayLike) -> Array:
        """Return the probability of a force above `x`."""
        return _in_blocks(lambda level: self._tail(level, -1.0), x)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Array:
        """Draw the force at independent instants."""
        rng = np.random.default_rng(random_state)
        velocity = rng.normal(self.current, self.std_v, size)
        return self.drag * velocity * np.abs(velocity) + self.inertia * rng.normal(0.0, self.std_a, size)

    def rate(self, level: ArrayLike, method: str = "exact", direction: str = "up", min_speed: float = 0.0) -> Array:
        """Return how often the force crosses a level.

        Parameters
        ----------
        level
            In N/m.
        method
            "exact", or "rice" for a Gaussian process with the same mean and deviations. Wherever drag matters, the
            latter falls short by orders of magnitude a few deviations out.
        direction
            "up", "down" or "both".
        min_speed
            Count only crossings at least this fast, in N/m/s.

        Returns
        -------
        numpy.ndarray
            Crossings per second.
        """
        if direction not in SIGNS or method not in ("exact", "rice") or not min_speed >= 0:
            raise ValueError("method is 'exact' or 'rice', direction is 'up', 'down' or 'both', and min_speed >= 0")
        if method == "rice":
            return len(SIGNS[direction]) * rice_rate(level, self.std(), self.std_dot(), self.mean(), min_speed)
        return _in_blocks(lambda column: self._rate(column, SIGNS[direction], min_speed), level)

    def _rate(self, level: Array, signs: tuple[float, ...], min_speed: float) -> Array:
        if self.pure_drag:
            velocity = self.velocity_at(level[:, 0])
            with np.errstate(divide="ignore"):
                slowest = min_speed / (2 * self.drag * np.abs(velocity)) if min_speed else 0.0
            return len(signs) * rice_rate(velocity, self.std_v, self.std_a, self.current, slowest)

        def flux(velocity: Array, acceleration: Array) -> Array:
            mean, std = self.speed_given(velocity, acceleration)
            speed = sum(mean_excess(sign * mean, std, min_speed) for sign in signs)
            return self.joint_density(velocity, acceleration) * speed

        return self._integral(level, flux)
