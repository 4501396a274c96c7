"""Quadratic forms of independent standard Gaussian variables, singly and as a signal with its rate of change."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, permutations
from math import factorial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import cho_solve, cholesky

Array = NDArray[Any]

UNDERFLOW = -750.0
"""An exponent below which a density or a rate is zero in double precision."""

_NEWTON_STEPS = 3000
_NEWTON_DECREMENT = 1e-14


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    """The variable ``constant + linear @ z + z @ matrix @ z / 2``, where z is a vector of independent standard normals.

    Parameters
    ----------
    constant : float
    linear : array of shape (n,)
    matrix : array of shape (n, n)
        Only its symmetric part matters, and only that is kept. All three are in the variable's unit.
    """

    constant: float
    linear: Array
    matrix: Array

    def __post_init__(self) -> None:
        linear, matrix = np.asarray(self.linear, float), np.asarray(self.matrix, float)
        if linear.ndim != 1 or matrix.shape != (linear.size, linear.size):
            raise ValueError("a quadratic form needs a vector of length n and an n by n matrix")
        if not (np.isfinite(self.constant) and np.isfinite(linear).all() and np.isfinite(matrix).all()):
            raise ValueError("the coefficients of a quadratic form must be finite")
        object.__setattr__(self, "linear", linear)
        object.__setattr__(self, "matrix", (matrix + matrix.T) / 2)

    def __call__(self, z: ArrayLike) -> Array:
        """Return the value at each Gaussian vector along the last axis of `z`."""
        z = np.asarray(z)
        return self.constant + z @ self.linear + np.einsum("...i,...i", z @ self.matrix, z) / 2

    def __neg__(self) -> "QuadraticForm":
        return QuadraticForm(-self.constant, -self.linear, -self.matrix)

    @cached_property
    def eigen(self) -> tuple[Array, Array]:
        """The matrix's eigenvalues in increasing order, and its eigenvectors as columns."""
        values, vectors = np.linalg.eigh(self.matrix)
        return values, vectors

    @cached_property
    def square(self) -> Array:
        """The matrix times itself."""
        return self.matrix @ self.matrix.T

    @cached_property
    def loadings(self) -> Array:
        """The linear coefficients along the eigenvectors."""
        return self.linear @ self.eigen[1]

    def mean(self) -> float:
        """Return the expected value."""
        return float(self.constant + np.trace(self.matrix) / 2)

    def std(self) -> float:
        """Return the standard deviation."""
        return float(np.sqrt(self.linear @ self.linear + np.vdot(self.matrix, self.matrix) / 2))

    def skewness(self) -> float:
        """Return the third cumulant over the cube of the standard deviation."""
        return float(third_cumulants([self])[0, 0, 0] / self.std() ** 3)

    def cumulant(self, order: int) -> float:
        """Return the cumulant of any `order` from 1."""
        if order < 1:
            raise ValueError("cumulants start at order 1")
        if order == 1:
            return self.mean()
        values = self.eigen[0]
        return float(factorial(order - 1) / 2 * values ** (order - 2) @ (values**2 + order * self.loadings**2))

    def cgf(self, s: ArrayLike, derivative: int = 0) -> Array:
        """Return the cumulant generating function log E exp(sX), or one of its derivatives.

        A complex `s` gives the analytic continuation; a real one where the expectation diverges gives infinity.
        """
        s = np.asarray(s)
        values, squares, column = self.eigen[0], self.loadings**2, s[..., None]
        gap = 1 - column * values
        diverges = np.any((gap.real <= 0) & (gap.imag == 0), axis=-1)
        gap = np.where(diverges[..., None], 1, gap)
        if derivative == 0:
            result = s * self.constant + np.sum(column**2 * squares / gap - np.log(gap), axis=-1) / 2
        elif derivative == 1:
            result = self.constant + np.sum((values + column * squares * (1 + 1 / gap)) / gap, axis=-1) / 2
        else:
            terms = values ** (derivative - 2) * (values**2 + derivative * squares / gap) / gap**derivative
            result = factorial(derivative - 1) / 2 * np.sum(terms, axis=-1)
        return np.where(diverges, np.inf, result)

    def support(self) -> tuple[float, float]:
        """Return the least and the greatest value that the form can take."""
        values, loadings = self.eigen[0], self.loadings
        noise = 1e-13 * self.std()
        curved = np.abs(values) > noise
        if np.any(np.abs(loadings[~curved]) > noise):
            return -np.inf, np.inf
        vertex = float(self.constant - np.sum(loadings[curved] ** 2 / values[curved]) / 2)
        return (-np.inf if values[0] < -noise else vertex), (np.inf if values[-1] > noise else vertex)

    def saddlepoint(self, level: ArrayLike) -> Array:
        """Return the exponential tilt s that moves the mean to `level`. It is NaN outside the support."""
        level = np.asarray(level, float)
        low, high = self.support()
        inside = (level > low) & (level < high)
        goal, values = np.where(inside, level, self.mean()), self.eigen[0]
        s = np.zeros(level.shape)
        for _ in range(_NEWTON_STEPS):
            miss = self.cgf(s, 1) - goal
            step = -miss / self.cgf(s, 2)
            # Damped by the step's size against the nearest pole: it then descends, and cannot leave the domain.
            moved = s + step / (1 + np.abs(step) * np.max(np.abs(values / (1 - s[..., None] * values)), axis=-1))
            settled = (np.abs(miss * step) < _NEWTON_DECREMENT) | (np.abs(moved - s) <= 1e-15 * np.abs(s))
            s = moved
            if settled.all():
                return np.where(inside, s, np.nan)
        raise ArithmeticError("the search for a saddlepoint did not converge")

    def derivative(self, generator: ArrayLike) -> "QuadraticForm":
        """Return the form's rate of change when dz/dt = ``generator @ z``. An antisymmetric generator is stationary."""
        generator = np.asarray(generator, float)
        return QuadraticForm(0.0, self.linear @ generator, 2 * self.matrix @ generator)

    def truncated(self, count: int, blocks: int = 1) -> "QuadraticForm":
        """Return the form with all but its `count` largest eigenvalues, by magnitude, set to zero.

        If the matrix consists of several equal `blocks` along its diagonal, each can keep `count` of its own. With two,
        for the cosine and the sine amplitudes, this is Eq. 33 of Machado and Rychlik, and `count` is their N - m.
        As there, the mean is not restored.
        """
        if count < 0 or blocks < 1 or self.linear.size % blocks:
            raise ValueError("count must not be negative, and blocks must divide the number of variables")
        size = self.linear.size // blocks
        parts = [slice(start, start + size) for start in range(0, blocks * size, size)]
        matrix, outside = np.zeros_like(self.matrix), self.matrix.copy()
        for part in parts:
            values, vectors = np.linalg.eigh(self.matrix[part, part])
            kept = np.argsort(-np.abs(values))[:count]
            matrix[part, part], outside[part, part] = (vectors[:, kept] * values[kept]) @ vectors[:, kept].T, 0
        if np.abs(outside).max() > 1e-12 * self.std():
            raise ValueError(f"the matrix does not consist of {blocks} blocks along its diagonal")
        return QuadraticForm(self.constant, self.linear, matrix)


def covariance(forms: Sequence[QuadraticForm]) -> Array:
    """Return the covariance matrix of several forms of the same Gaussian vector."""
    return np.array([[a.linear @ b.linear + np.vdot(a.matrix, b.matrix) / 2 for b in forms] for a in forms])


def third_cumulants(forms: Sequence[QuadraticForm]) -> Array:
    """Return the joint third cumulants of m forms of the same Gaussian vector, with shape (m, m, m)."""
    linear = np.array([form.linear for form in forms])
    leading = np.array([linear @ form.matrix @ linear.T for form in forms])
    cumulants = leading + leading.transpose(1, 0, 2) + leading.transpose(1, 2, 0)
    curved = [i for i, form in enumerate(forms) if form.matrix.any()]
    for i, j in combinations_with_replacement(curved, 2):
        # The trace of three symmetric matrices is the same in any order, so squares serve wherever one repeats.
        thirds = curved if i == j else [k for k in curved if k > j]
        if thirds:
            product = forms[i].square if i == j else forms[i].matrix @ forms[j].matrix
            for k in thirds:
                cumulants[tuple(zip(*set(permutations((i, j, k))), strict=True))] += np.vdot(product, forms[k].matrix)
    return cumulants


class Tilt(NamedTuple):
    """The cumulant generating function of a pair at some points, and the exponentially tilted law there."""

    value: Array
    gradient: Array
    hessian: Array
    pole_metric: Array
    """The part of twice the Hessian that comes from the determinant: its unit ellipse lies inside the domain."""


@dataclass(frozen=True, eq=False)
class FormPair:
    """A signal and its rate of change, as quadratic forms of the same Gaussian vector. No symmetry is assumed."""

    signal: QuadraticForm
    rate: QuadraticForm

    def __post_init__(self) -> None:
        if self.signal.linear.size != self.rate.linear.size:
            raise ValueError("the signal and its rate must be forms of the same Gaussian vector")
        (first, both), (_, second) = covariance([self.signal, self.rate])
        if first * second - both**2 <= 1e-12 * first * second:
            raise ValueError("the signal and its rate must both vary, and not in proportion")

    @cached_property
    def coefficients(self) -> tuple[Array, Array, Array]:
        """The constants, vectors and matrices of the signal and of the rate, each stacked along a first axis."""
        x, y = self.signal, self.rate
        return np.array([x.constant, y.constant]), np.array([x.linear, y.linear]), np.array([x.matrix, y.matrix])

    def sides(self, direction: str) -> list["FormPair"]:
        """Return the pairs whose up-crossings are this one's crossings in `direction`: "up", "down" or "both"."""
        if direction not in ("up", "down", "both"):
            raise ValueError('direction must be "up", "down" or "both"')
        up = [self] if direction != "down" else []
        return up if direction == "up" else [*up, FormPair(self.signal, -self.rate)]

    def cgf(self, s: complex, t: complex) -> complex:
        """Return log E exp(s signal + t rate), Eq. 25 of Machado and Rychlik, or infinity where that diverges."""
        constants, vectors, matrices = self.coefficients
        point = np.array([s, t])
        precision = np.eye(vectors.shape[1]) - np.tensordot(point, matrices, 1)
        load = point @ vectors
        try:
            root = cholesky(precision.real, lower=True)
        except np.linalg.LinAlgError:
            return np.inf
        if np.iscomplexobj(point):
            # The eigenvalues lie in the right half-plane, so their principal logarithms follow the right branch.
            logarithm, centre = np.log(np.linalg.eigvals(precision)).sum(), np.linalg.solve(precision, load)
        else:
            logarithm, centre = 2 * np.log(np.diag(root)).sum(), cho_solve((root, True), load)
        return point @ constants + (load @ centre - logarithm) / 2

    def tilt(self, points: Array) -> Tilt:
        """Return `cgf` with its exact gradient and Hessian at real `points` of shape (m, 2) inside its domain."""
        constants, vectors, matrices = self.coefficients
        precision = np.eye(vectors.shape[1]) - np.tensordot(points, matrices, 1)
        log_root = np.log(np.diagonal(np.linalg.cholesky(precision), axis1=1, axis2=2)).sum(axis=1)
        spread = np.linalg.inv(precision)
        load = points @ vectors
        centre = (spread @ load[..., None])[..., 0]
        slopes = vectors + (centre @ matrices).transpose(1, 0, 2)
        products = spread[:, None] @ matrices
        metric = np.einsum("maij,mbji->mab", products, products)
        return Tilt(
            value=points @ constants + np.sum(load * centre, axis=1) / 2 - log_root,
            gradient=constants
            + (np.einsum("maii->ma", products) + ((slopes + vectors) @ centre[..., None])[..., 0]) / 2,
            hessian=slopes @ spread @ slopes.transpose(0, 2, 1) + metric / 2,
            pole_metric=metric,
        )

    def saddlepoint(self, level: ArrayLike, speed: ArrayLike) -> tuple[Array, Array]:
        """Return the tilts (s, t) that move the means of the pair to `level` and `speed`; NaN where out of reach."""
        goals = np.stack(np.broadcast_arrays(level, speed), axis=-1).astype(float)
        points, _, found = self.minimise(goals.reshape(-1, 2), np.zeros((goals.size // 2, 2)))
        points = np.where(found[:, None], points, np.nan).reshape(goals.shape)
        return points[..., 0], points[..., 1]

    def minimise(
        self, goals: Array, start: Array, *, barrier: float = 0.0, decrement: float = _NEWTON_DECREMENT
    ) -> tuple[Array, Tilt, Array]:
        """Minimise ``cgf(s, t) - (s, t) @ goal - barrier * log(t)`` by Newton's method, for each of m goals.

        Returns
        -------
        points : array of shape (m, 2)
        tilt : Tilt
            Evaluated at `points`.
        found : boolean array of shape (m,)
            False where the minimum is below `UNDERFLOW`, as it is when the goal is outside the support.
        """
        points = np.array(start, float)
        result = self.tilt(points)
        active, found, tilt = np.arange(len(points)), np.ones(len(points), bool), result
        for _ in range(_NEWTON_STEPS):
            miss, curvature = tilt.gradient - goals[active], tilt.hessian.copy()
            inverse_t = 1 / points[active, 1] if barrier else np.zeros(len(active))
            miss[:, 1] -= barrier * inverse_t
            curvature[:, 1, 1] += barrier * inverse_t**2
            step = -np.linalg.solve(curvature, miss[..., None])[..., 0]
            found[active] = tilt.value - np.sum(points[active] * goals[active], axis=1) > UNDERFLOW
            going = found[active] & (-np.sum(miss * step, axis=1) > decrement)
            if not going.any():
                return points, result, found
            size = np.abs(np.einsum("ma,mab,mb->m", step, tilt.pole_metric, step)) + (step[:, 1] * inverse_t) ** 2
            active = active[going]
            points[active] += (step / (1 + np.sqrt(size))[:, None])[going]
            tilt = self.tilt(points[active])
            for whole, part in zip(result, tilt, strict=True):
                whole[active] = part
        raise ArithmeticError("the search for a saddlepoint did not converge; is a level at the edge of the support?")
