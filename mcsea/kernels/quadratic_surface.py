"""Crossings of a second-order signal: tilt the amplitudes to the saddlepoint, then solve for the level on a line."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from mcsea.kernels.linear_surface import orthonormal_rows
from mcsea.kernels.quadratic_marks import Forms, QuadraticHistories, single
from mcsea.physics.arrays import Array, Columns

_CURVED_DIRECTIONS = 32
_SPARE_LINES = 6
_SPARE_SHARE = 0.2
_SAFE_SLOPE = 5.5
"""A slope that lies this many of its own deviations from zero is taken never to vanish."""


class Remainder(NamedTuple):
    """Amplitudes `z` with no part along the rare directions, and what they add to each variable.

    At the point x of the rare directions they add ``values + gradients @ x``. The shapes are (n, 2 * components),
    (variables, n) and (n, variables with a second-order part, directions).
    """

    z: Array
    values: Array
    gradients: Array


class QuadraticMarks:
    """Second-order variables, with the few directions in the amplitudes along which rare events lie.

    Tilting and adaptation work in those directions alone. That changes the variance of an estimate, never its mean,
    because each event adds a `Remainder` that completes the forms. It holds nearly all of the cost, and one serves
    every level.

    Parameters
    ----------
    names
        The signal, its rate of change, the load's other inputs, then the rest.
    linear, matrices
        Each variable is ``linear @ z + (z @ matrix @ z - trace(matrix)) / 2``, for standard normal z.
    inputs
        How many of the first variables the speed and the load depend on.
    """

    def __init__(
        self,
        names: Sequence[str],
        linear: Array,
        matrices: Sequence[Array],
        inputs: int,
        histories: QuadraticHistories | None = None,
    ) -> None:
        self.names, self.inputs, self.histories, self.ratio = tuple(names), inputs, histories, 1.0
        basis = _rare_directions(linear[:inputs], matrices[:inputs])
        self.basis, self._forms = single(basis), Forms(linear, matrices)
        self._curved = [index for index, matrix in enumerate(matrices) if index < 2 or matrix.any()]
        cross = np.array([basis @ matrices[index] for index in self._curved])
        self._cross = np.hstack([single(each).T for each in cross])
        self.linear, self.matrices = linear @ basis.T, cross @ basis.T
        self.constant = np.zeros(len(names))
        self.constant[self._curved] = -0.5 * np.trace(self.matrices, axis1=1, axis2=2)

    def scaled(self, ratio: float) -> QuadraticMarks:
        """Return the same variables in a sea whose waves are `ratio` times as high, sharing the large arrays."""
        other = copy.copy(self)
        other.ratio, other.linear = ratio * self.ratio, ratio * self.linear
        other.matrices, other.constant = ratio**2 * self.matrices, ratio**2 * self.constant
        return other

    def remainder(self, count: int, rng: np.random.Generator) -> Remainder:
        """Draw the amplitudes in every direction but the rare ones."""
        z = rng.standard_normal((count, self.basis.shape[1]), dtype=np.float32)
        z -= z @ self.basis.T @ self.basis
        gradients = (z @ self._cross).reshape(count, len(self._curved), -1)
        gradients *= np.float32(self.ratio**2)
        return Remainder(z, self._forms(z, self.ratio) - self.constant[:, None], gradients)

    def gradients(self, x: Array) -> Array:
        """Return each variable's gradient at one point of the rare directions."""
        gradients = self.linear.copy()
        gradients[self._curved] += self.matrices @ x
        return gradients

    def values(self, x: Array, remainder: Remainder | None, count: int) -> Array:
        """Evaluate the first `count` variables at points x of the rare directions: shape (count, n)."""
        curved = [index for index in self._curved if index < count]
        values = self.constant[:count, None] + self.linear[:count] @ x.T
        x, halves = x.astype(np.float32), np.hstack([single(0.5 * each) for each in self.matrices[: len(curved)]])
        gradients = (x @ halves).reshape(len(x), len(curved), -1)
        if remainder is not None:
            values += remainder.values[:count]
            gradients += remainder.gradients[:, : len(curved)]
        values[curved] += (gradients @ x[:, :, None])[:, :, 0].T
        return values


def _rare_directions(linear: Array, matrices: Sequence[Array]) -> Array:
    """Span the gradients, their first changes, and the directions of most curvature, with orthonormal rows."""
    curvature = np.zeros_like(matrices[0])
    for gradient, matrix in zip(linear, matrices, strict=True):
        if matrix.any():
            curvature += matrix @ matrix.T / (gradient @ gradient + 0.5 * np.vdot(matrix, matrix))
    curved = np.linalg.eigh(curvature)[1].T[::-1][:_CURVED_DIRECTIONS]
    changes = [matrix @ linear[other] for own, matrix in enumerate(matrices) for other in sorted({0, 1, own})]
    return orthonormal_rows(np.vstack([linear, *changes, curved]), 1e-3)[0]


class QuadraticSurface:
    """A `mcsea.kernels.sampler.Surface` for one level and one direction: `sign` is +1 up, -1 down.

    The amplitudes are tilted exponentially in both the signal and its rate of change, so that the weight varies only
    as ``speed * exp(-tilt * speed)``, and then moved along a line to the level. The last coordinate of a point chooses
    the line, and one of the two roots on it.

    A weight holds the reciprocal of the signal's slope along the line. In deep troughs the main line can touch the
    level, where that is unbounded. Some draws then take spare lines, and each line answers for a share of a crossing
    in proportion to its slope squared.
    """

    def __init__(self, marks: QuadraticMarks, level: float, sign: int, min_speed: float) -> None:
        self.marks, self.level, self.sign, self.min_speed = marks, level, sign, min_speed
        size, signs = len(marks.basis), np.array([1.0, sign])
        self._mean, root = _saddlepoint(
            signs[:, None] * marks.linear[:2],
            signs[:, None, None] * marks.matrices[:2],
            np.array([level, min_speed]) - signs * marks.constant[:2],
        )
        gradients = marks.gradients(self._mean)[: marks.inputs] @ root
        curvature = root.T @ marks.matrices[0] @ root
        # The main line runs where the signal changes most, which is not along its gradient if that nearly vanishes.
        change = np.outer(gradients[0], gradients[0]) + curvature @ curvature
        line = np.linalg.eigh(change)[1][:, -1]
        axes, ranks = orthonormal_rows(np.vstack([line, gradients[1:], np.eye(size)]), 1e-6)
        self.leading, self.dimension = max(int(ranks[marks.inputs - 1]) - 1, 1), size + 1
        rest = axes[1 + self.leading :]
        rest = np.linalg.eigh(rest @ change @ rest.T)[1].T @ rest
        self._axes = np.vstack([axes[1 : 1 + self.leading], rest, axes[0]]) @ root.T
        self._log_volume = np.linalg.slogdet(root)[1] - 0.5 * np.log(2.0 * np.pi)

        touches = abs(gradients[0] @ line) < _SAFE_SLOPE * np.linalg.norm(curvature @ line)
        spare = min(_SPARE_LINES, len(rest)) if touches else 0
        self._shares = np.append(np.full(spare, _SPARE_SHARE / _SPARE_LINES), 1 - spare * _SPARE_SHARE / _SPARE_LINES)
        self._lines = self._axes[-1 - spare :]
        self._bends = marks.matrices[0] @ self._lines.T

    def crossings(self, points: Array, rng: np.random.Generator | None) -> tuple[Array, Columns]:
        """Turn points into the logarithms of their weights, and their marks."""
        return self.given(points, None if rng is None else self.marks.remainder(len(points), rng))

    def given(self, points: Array, remainder: Remainder | None) -> tuple[Array, Columns]:
        """Do as `crossings` does, with a remainder that other surfaces may share."""
        marks = self.marks
        x, log_weight = self._solve(points, remainder)
        values = marks.values(x, remainder, marks.inputs if remainder is None else len(marks.names))
        columns = dict(zip(marks.names[1:], values[1:], strict=False))
        if remainder is not None and marks.histories is not None:
            columns |= marks.histories(remainder.z + x.astype(np.float32) @ marks.basis, marks.ratio)
        speed = self.sign * columns[marks.names[1]]
        fast = (speed > 0.0) & (speed >= self.min_speed)
        log_weight += np.log(speed, out=np.full(len(x), -np.inf), where=fast)
        return log_weight, {marks.names[0]: np.full(len(x), self.level)} | columns

    def _solve(self, points: Array, remainder: Remainder | None) -> tuple[Array, Array]:
        """Move the points along their lines to the level. Return them, and the log weight but for the speed."""
        marks, rows, normals = self.marks, np.arange(len(points)), points[:, :-1]
        uniform, edges = ndtr(points[:, -1]), np.cumsum(self._shares) - self._shares
        line = np.searchsorted(edges[1:], uniform)
        uniform = (uniform - edges[line]) / self._shares[line]

        x = self._mean + normals @ self._axes
        slopes = self._lines @ marks.linear[0] + x @ self._bends
        if remainder is not None:
            slopes += remainder.gradients[:, 0] @ self._lines.T.astype(np.float32)
        bends = (self._lines @ self._bends)[line]
        slope, bend, gap = slopes[rows, line], bends[rows, line], marks.values(x, remainder, 1)[0] - self.level
        discriminant = slope**2 - 2.0 * bend * gap
        real = discriminant > 0.0
        jacobian = np.sqrt(np.where(real, discriminant, 1.0))
        half_sum = -0.5 * (slope + np.copysign(jacobian, slope))
        with np.errstate(divide="ignore"):
            roots = np.clip([gap / half_sum, 2.0 * half_sum / bend], -1e3, 1e3)
        start = normals[rows, line - len(self._lines)]
        log_density = -0.5 * (start + roots) ** 2
        distance = np.where(real, np.where(uniform <= expit(log_density[0] - log_density[1]), *roots), 0.0)

        x += distance[:, None] * self._lines[line]
        slopes += distance[:, None] * bends
        tilted = np.vecdot(normals, normals) + distance * (2.0 * start + distance)
        log_weight = (
            self._log_volume
            + 0.5 * (tilted - np.vecdot(x, x))
            + np.logaddexp(*log_density)
            + np.log(jacobian / (slopes**2 @ self._shares))
        )
        return x, np.where(real, log_weight, -np.inf)


def _saddlepoint(linear: Array, matrices: Array, goal: Array) -> tuple[Array, Array]:
    """Tilt standard normals so that one form has the mean ``goal[0]``, and the other just exceeds ``goal[1]``.

    Minimises the convex ``cgf(s, t) - s * goal[0] - t * goal[1] - log(t)`` by Newton's method. Any tilt gives unbiased
    weights, so for a level that the forms cannot reach the last step will do.

    Returns
    -------
    mean, root
        The tilted law is ``mean + root @ standard normals``.
    """

    def tilted(tilt: Array) -> tuple[float, Array, Array]:
        precision, axes = np.linalg.eigh(np.eye(linear.shape[1]) - np.tensordot(tilt, matrices, 1))
        if tilt[1] <= 0.0 or precision[0] <= 0.0:
            return np.inf, precision, axes
        root = (axes / np.sqrt(precision)) @ axes.T
        push = root @ (tilt @ linear)
        return 0.5 * (push @ push - np.log(precision).sum()) - tilt @ goal - np.log(tilt[1]), root @ push, root

    tilt = np.array([0.0, 0.5 / np.sqrt(linear[1] @ linear[1] + np.vdot(matrices[1], matrices[1]))])
    objective, mean, root = tilted(tilt)
    for _ in range(100):
        gradients, curvatures = (linear + matrices @ mean) @ root, root @ matrices @ root
        expected = linear @ mean + 0.5 * (matrices @ mean @ mean + np.trace(curvatures, axis1=1, axis2=2))
        slope = expected - goal - [0.0, 1.0 / tilt[1]]
        hessian = gradients @ gradients.T + 0.5 * np.einsum("aij,bij->ab", curvatures, curvatures)
        step = -np.linalg.solve(hessian + np.diag([0.0, tilt[1] ** -2]), slope)
        if -(step @ slope) < 1e-6 or objective < -1e3:
            break
        for length in 0.5 ** np.arange(40):
            trial = tilted(tilt + length * step)
            if trial[0] < objective + 0.25 * length * (step @ slope):
                tilt, (objective, mean, root) = tilt + length * step, trial
                break
        else:
            break
    return mean, root
