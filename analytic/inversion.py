"""The exact crossing rate of a quadratic form, by inverting its moment generating function along a contour.

With K the joint cumulant generating function of a signal and its rate of change, the rate of up-crossings of
the level u that are faster than v is the double Bromwich integral of

    exp(K(s, t) - s u - t v) (v / t + 1 / t**2),   Re t > 0.

Through the saddlepoint this is a positive factor, which holds all the smallness of a far tail, times an integral
of order one over the characteristic function of the tilted law. That is taken in polar coordinates, because
along each ray a single symmetric eigendecomposition gives the characteristic function at every radius.
"""

import warnings
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import roots_legendre

from analytic.errors import ApproximationWarning
from analytic.quadratic import Array, FormPair
from analytic.reduction import reduced

_STAGES = 7
_MOST_WORK = 2e8
_SHARED_WIDTH = 0.75
"""Levels within this many tilted standard deviations of a saddlepoint share its contour."""


def exact_rate(
    pair: FormPair, levels: ArrayLike, direction: str = "up", min_speed: float = 0.0, *, tolerance: float = 1e-4
) -> Array:
    """Return how often a quadratic form of Gaussian processes crosses each level, in 1/s.

    The quadrature is refined until it meets `tolerance`, however small the rate, and warns if it cannot.
    That happens only beside a level where the density is not smooth, as at the end of a chi-square law.

    Parameters
    ----------
    pair : FormPair
        The signal and its rate of change per second.
    levels : array_like
        In the signal's unit.
    direction : {"up", "down", "both"}
    min_speed : float
        Count only crossings at least this fast, in the signal's unit per second.
    tolerance : float
        Relative, for the quadrature and for `analytic.reduction.reduced`.
    """
    levels = np.asarray(levels, float)
    if not (np.isfinite(levels).all() and 0 <= min_speed < np.inf and tolerance > 0):
        raise ValueError("levels must be finite, min_speed finite and not negative, and tolerance positive")
    distinct, position = np.unique(levels, return_inverse=True)
    sides = reduced(pair, tolerance).sides(direction)
    rates, errors = np.sum([_up_rate(side, distinct, min_speed, tolerance) for side in sides], axis=0)
    doubtful = errors > tolerance * rates
    if doubtful.any():
        worst = np.argmax(np.where(doubtful, errors / np.maximum(np.abs(rates), 1e-300), 0))
        warnings.warn(
            f"the exact rate did not converge at {doubtful.sum()} levels: at {distinct[worst]:g} "
            f"it is {rates[worst]:.3g} and may be out by {errors[worst]:.1g}",
            ApproximationWarning,
            stacklevel=2,
        )
    return rates[position].reshape(levels.shape)


def _up_rate(pair: FormPair, levels: Array, speed: float, tolerance: float) -> tuple[Array, Array]:
    """Return the rates at increasing levels, and estimates of their errors."""
    rates, errors = np.zeros(len(levels)), np.zeros(len(levels))
    low, high = pair.signal.support()
    waiting = np.flatnonzero((levels > low) & (levels < high))
    _, _, matrices = pair.coefficients
    start = np.array([[0.0, 1 / (pair.rate.std() + 2 * np.linalg.norm(matrices[1]))]])
    width = 0.0
    while waiting.size:
        centre = waiting[np.searchsorted(levels[waiting], levels[waiting[0]] + width, side="right") - 1]
        point, tilt, found = pair.minimise(np.array([[levels[centre], speed]]), start, barrier=2.0, decrement=1e-3)
        group, width = np.array([centre]), 0.0
        if found[0]:
            start, hessian = point, tilt.hessian[0]
            width = _SHARED_WIDTH * np.sqrt(np.linalg.det(hessian) / hessian[1, 1])
            group = waiting[np.abs(levels[waiting] - levels[centre]) <= width]
            contour = _Contour(pair, point[0], hessian)
            factor = np.exp(tilt.value[0] - point[0, 0] * levels[group] - point[0, 1] * speed)
            rates[group], errors[group] = factor * contour.integrate(levels[group], speed, tolerance)
        waiting = np.setdiff1d(waiting, group)
    return rates, errors


@cache
def _radial_rule(count: int) -> tuple[Array, Array]:
    """Return Gauss nodes on (0, 1), with weights that fade smoothly so that cutting the integral off does not ring."""
    nodes, weights = roots_legendre(count)
    nodes = (nodes + 1) / 2
    return nodes, weights / 2 * nodes * np.exp(-25 * nodes**12)


class _Contour:
    """The pair under an exponential tilt, and the integral over its characteristic function."""

    def __init__(self, pair: FormPair, point: Array, hessian: Array) -> None:
        constants, vectors, matrices = pair.coefficients
        self.pole = point[1]
        root = np.linalg.inv(np.linalg.cholesky(np.eye(vectors.shape[1]) - np.tensordot(point, matrices, 1))).T
        centre = root @ (root.T @ (point @ vectors))
        self.constants = constants + vectors @ centre + matrices @ centre @ centre / 2
        self.vectors = (vectors + matrices @ centre) @ root
        self.matrices = root.T @ matrices @ root
        self.whitening = np.linalg.inv(np.linalg.cholesky(hessian))

    def integrate(self, levels: Array, speed: float, tolerance: float) -> Array:
        """Return the integrals, and how far each is from the one by a coarser rule in every respect."""
        size = self.vectors.shape[1]
        rays, reach, radii = 20, 14.0, 48
        for stage in range(_STAGES):
            angles = np.pi * np.arange(rays) / rays
            directions = np.column_stack([np.cos(angles), np.sin(angles)]) @ self.whitening
            values, bases = np.linalg.eigh(np.tensordot(directions, self.matrices, 1))
            squares = ((directions @ self.vectors)[:, None] @ bases)[:, 0] ** 2
            fine = self._sum(directions, values, squares, levels, speed, reach, radii)
            coarse = self._sum(directions[::2], values[::2], squares[::2], levels, speed, 0.75 * reach, 2 * radii // 3)
            error = np.abs(fine - coarse)
            rays, reach, radii = 2 * rays, 1.8 * reach, 2 * radii
            if np.all(error <= tolerance * fine) or (stage and rays * radii * (size + len(levels)) > _MOST_WORK):
                break
        return np.array([fine, error]) * np.linalg.det(self.whitening)

    def _sum(
        self, directions: Array, values: Array, squares: Array, levels: Array, speed: float, reach: float, count: int
    ) -> Array:
        nodes, weights = _radial_rule(count)
        radius = reach * nodes
        total = np.zeros(len(levels))
        for block in np.array_split(np.arange(len(directions)), 1 + values.size * count // 100_000):
            (s, t), x = directions[block].T[:, :, None], radius[:, None] * values[block, None]
            spread = 1 + x**2
            terms = squares[block, None] / spread
            modulus = -np.log(spread).sum(axis=2) / 4 - radius**2 * terms.sum(axis=2) / 2
            phase = np.arctan(x).sum(axis=2) / 2 - radius**2 * (terms * x).sum(axis=2) / 2
            phase += radius * t * (self.constants[1] - speed)
            inverse = 1 / (self.pole + 1j * radius * t)
            integrand = weights * np.exp(modulus) * inverse * (speed + inverse)
            phases = phase + (self.constants[0] - levels)[:, None, None] * s * radius
            total += np.sum(np.cos(phases) * integrand.real - np.sin(phases) * integrand.imag, axis=(1, 2))
        return total * reach**2 / (2 * np.pi * len(directions))
