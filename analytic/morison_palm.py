"""The law of a Gaussian mark at the instants when a Morison force crosses a level."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from analytic.gaussian import mean_excess, normal_pdf
from analytic.law import Array
from analytic.morison import MorisonForce, panel_nodes
from analytic.palm import SIGNS

_UNSEEN = 1e-11
"""Parts of the curve of fixed force that carry less than this share of the crossings are skipped."""


def _curve(force: MorisonForce, level: float, sign: float, min_speed: float, count: int) -> tuple[Array, Array]:
    """Return about `count` values of V, and their weights, where the crossings of `level` in one direction lie."""
    edges = np.unique(force.panel_edges(np.array([[level]])))
    ends = np.stack([edges[:-1], edges[1:]], axis=1)
    velocity, weights = panel_nodes(ends, 4)
    acceleration = force.acceleration_at(level, velocity)
    mean, std = force.speed_given(velocity, acceleration)
    rates = np.sum(weights * force.joint_density(velocity, acceleration) * mean_excess(sign * mean, std, min_speed), 1)
    ends = ends[rates > _UNSEEN * rates.sum()]
    parts = max(count // (4 * max(len(ends), 1)), 1)
    velocity, weights = panel_nodes(np.linspace(ends[:, 0], ends[:, 1], parts + 1, axis=1), 4)
    return velocity.ravel(), weights.ravel()


class _Mixture:
    """Points on the curve of fixed force, at each of which the speed of crossing and the marks are jointly normal."""

    def __init__(
        self, force: MorisonForce, matrix: Array, level: float, signs: tuple[float, ...], min_speed: float, count: int
    ) -> None:
        if force.pure_drag:
            # V is fixed, and crosses at the same instants as the force; its own speed weights the crossings.
            self.sign = np.array(signs)
            velocity = np.full(len(signs), force.velocity_at(level))
            given, weight = (velocity - force.current)[:, None], np.ones(len(signs))
            gradient, self.unit = np.tile([1.0, 0.0], (len(signs), 1)), float(2 * force.drag * abs(velocity[0]))
        else:
            curves = [_curve(force, level, sign, min_speed, count) for sign in signs]
            self.sign = np.repeat(signs, [len(curve[0]) for curve in curves])
            velocity, weight = np.concatenate(curves, axis=1)
            acceleration = force.acceleration_at(level, velocity)
            given = np.stack([velocity - force.current, acceleration], axis=1)
            weight = weight * force.joint_density(velocity, acceleration)
            gradient = np.stack([2 * force.drag * np.abs(velocity), np.full(velocity.size, force.inertia)], axis=1)
            self.unit = 1.0
        fixed = given.shape[1]
        regression = matrix[:fixed] / np.diag(matrix)[:fixed, None]
        self.means, self.residual = given @ regression, matrix - matrix[:fixed].T @ regression
        self.gradient = gradient * self.sign[:, None]
        self.cut = min_speed / self.unit if self.unit else (np.inf if min_speed else 0.0)
        self.speed = np.sum(self.gradient * self.means[:, 1:3], axis=1)
        variance = np.einsum("ni,ij,nj->n", self.gradient, self.residual[1:3, 1:3], self.gradient)
        self.spread = np.sqrt(np.maximum(variance, 1e-14 * (gradient**2 @ np.diag(matrix)[1:3])))
        with np.errstate(all="ignore"):
            total = weight @ mean_excess(self.speed, self.spread, self.cut)
        self.exists = bool(total > 1e-290)
        self.weight = weight / total if self.exists else weight

    def mark(self, i: int | None) -> tuple[Array, Array, Array]:
        """Give a mark's centre, its slope on the standardised speed, and the variance of what is left."""
        if i is None:
            scale = self.unit * self.sign
            return scale * self.speed, scale * self.spread, np.zeros(scale.size)
        slope = self.gradient @ self.residual[1:3, i] / self.spread
        return self.means[:, i], slope, np.maximum(self.residual[i, i] - slope**2, 0.0)

    def resolves(self, i: int | None) -> bool:
        """Tell whether the points lie closer together than a mark's scatter about them."""
        centre, slope, noise = self.mark(i)
        gaps = np.abs(np.diff(centre)) * (np.diff(self.sign) == 0)
        return bool(np.all(gaps**2 <= (slope**2 + noise)[1:]))


class ForcePalm:
    """Marks at the crossings of a level by a Morison force.

    Given V and a, the force's derivative and any mark are jointly normal. The Palm law is the mixture of those normal
    laws along the curve of fixed force, weighted by the speed of crossing.

    Parameters
    ----------
    force
        The law of the force.
    covariance
        Of v, a, the derivative of a, and any zero-mean marks, in that order. It may be singular.
    level, direction, min_speed
        As for `MorisonForce.rate`.

    Notes
    -----
    Methods take the index of a variable in `covariance`, or None for the force's derivative. They return NaN at a
    level so remote that its rate underflows.
    """

    def __init__(
        self, force: MorisonForce, covariance: ArrayLike, level: float, direction: str = "up", min_speed: float = 0.0
    ) -> None:
        matrix = np.asarray(covariance, dtype=float)
        if direction not in SIGNS or not (np.isfinite(level) and min_speed >= 0):
            raise ValueError("direction is 'up', 'down' or 'both', level is finite, and min_speed >= 0")
        variances = np.square([force.std_v, force.std_a, force.std_a_dot])
        if matrix.ndim != 2 or min(matrix.shape) < 3 or not np.allclose(np.diag(matrix)[:3], variances, 1e-4, 0):
            raise ValueError("covariance must start with the force's own v, a and derivative of a")
        self._arguments = (force, matrix, level, SIGNS[direction], min_speed)
        self._coarse = _Mixture(*self._arguments, 200)

    @cached_property
    def _fine(self) -> _Mixture:
        return _Mixture(*self._arguments, 1500)

    def moments(self, i: int | None) -> tuple[float, float]:
        """Return the mean and the deviation of a variable."""
        at = self._coarse
        if not at.exists:
            return np.nan, np.nan
        centre, slope, noise = at.mark(i)
        t = (at.cut - at.speed) / at.spread
        tail, density = ndtr(-t), normal_pdf(t)
        powers = [tail, density, tail + t * density, (t**2 + 2) * density]
        flux = [at.weight * (at.speed * powers[n] + at.spread * powers[n + 1]) for n in range(3)]
        mean = flux[0] @ centre + flux[1] @ slope
        centre = centre - mean
        variance = flux[0] @ (centre**2 + noise) + 2 * flux[1] @ (centre * slope) + flux[2] @ slope**2
        return float(mean), float(np.sqrt(max(variance, 0.0)))

    def pdf(self, i: int | None, x: ArrayLike) -> Array:
        """Return a variable's density at `x`, or NaN if it is constant.

        A mark that V and a determine has no density given them, so it is smoothed by a fiftieth of its deviation.
        """
        x, (mean, std) = np.asarray(x, dtype=float), self.moments(i)
        if not std > 1e-7 * abs(mean):
            return np.full(x.shape, np.nan)[()]
        at = self._coarse if self._coarse.resolves(i) else self._fine
        centre, slope, noise = at.mark(i)
        noise = np.maximum(noise, (std / 50) ** 2 - slope**2)
        width = np.sqrt(slope**2 + noise)
        score = (x.reshape(-1, 1) - centre) / width
        row, point = np.nonzero(
            np.abs(score) < 7 + np.maximum(at.cut - at.speed, 0.0) / at.spread * np.abs(slope) / width
        )
        score = score[row, point]
        speed = at.speed[point] + (at.spread * slope / width)[point] * score
        flux = mean_excess(speed, (at.spread * np.sqrt(noise) / width)[point], at.cut)
        return np.bincount(row, (at.weight / width)[point] * normal_pdf(score) * flux, x.size).reshape(x.shape)[()]
