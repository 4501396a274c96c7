"""Crossings of a second-order signal: tilt the amplitudes to the saddlepoint, then solve for the level on a line."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np
from scipy.special import expit, ndtr

from mcsea.kernels.linear_surface import orthonormal_rows
from mcsea.kernels.quadratic_marks import Forms, QuadraticHistories
from mcsea.physics.arrays import Array, Columns

_CURVED_DIRECTIONS = 32


class QuadraticMarks:
    """Second-order variables, with the few directions in the amplitudes along which rare events lie.

    Tilting and adaptation work in those directions alone. That changes the variance of an estimate, never its mean,
    because events are evaluated with the whole forms.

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
        self.names, self.inputs, self.histories = tuple(names), inputs, histories
        self.ratio = 1.0
        self.signal_linear, self.signal_matrix = linear[0], matrices[0]
        self.signal, self.others = Forms(linear[:1], matrices[:1]), Forms(linear[1:], matrices[1:])
        self.basis = _rare_directions(linear[:inputs], matrices[:inputs])
        self.linear = linear[:inputs] @ self.basis.T
        self.matrices = np.array([self.basis @ matrix @ self.basis.T for matrix in matrices[:inputs]])
        self.constant = -0.5 * np.trace(self.matrices, axis1=1, axis2=2)

    def scaled(self, ratio: float) -> QuadraticMarks:
        """Return the same variables in a sea whose waves are `ratio` times as high, sharing the large arrays."""
        other = copy.copy(self)
        other.ratio, other.linear = ratio * self.ratio, ratio * self.linear
        other.matrices, other.constant = ratio**2 * self.matrices, ratio**2 * self.constant
        return other

    def sketch(self, x: Array, variables: slice) -> Array:
        """Evaluate some of the load's inputs from the rare directions alone: shape (variables, n)."""
        quadratic = np.array([np.vecdot(x @ matrix, x) for matrix in self.matrices[variables]])
        return self.constant[variables, None] + self.linear[variables] @ x.T + 0.5 * quadratic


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
    as ``speed * exp(-tilt * speed)``. The last coordinate of a point chooses between the two roots on the line.
    """

    def __init__(self, marks: QuadraticMarks, level: float, sign: int, min_speed: float) -> None:
        self.marks, self.level, self.sign, self.min_speed = marks, level, sign, min_speed
        self.dimension = len(marks.basis)
        signs = np.array([1.0, sign])
        self._mean, root = _saddlepoint(
            signs[:, None] * marks.linear[:2],
            signs[:, None, None] * marks.matrices[:2],
            np.array([level, min_speed]) - signs * marks.constant[:2],
        )
        gradients = (marks.linear + marks.matrices @ self._mean) @ root
        curvature = root.T @ marks.matrices[0] @ root
        # The line runs where the signal changes most, which is not along its gradient if that nearly vanishes.
        line = np.linalg.eigh(np.outer(gradients[0], gradients[0]) + curvature @ curvature)[1][:, -1]
        axes, ranks = orthonormal_rows(np.vstack([line, gradients[1:], np.eye(self.dimension)]), 1e-6)
        self.leading = max(int(ranks[marks.inputs - 1]) - 1, 1)
        self._across, self._along = axes[1:] @ root.T, root @ axes[0]
        self._log_volume = np.linalg.slogdet(root)[1] - 0.5 * np.log(2.0 * np.pi)

        self._basis = marks.basis.astype(np.float32)
        self._line = self._along @ marks.basis
        self._slope = marks.ratio * (marks.signal_linear @ self._line)
        self._bend = marks.ratio**2 * (marks.signal_matrix @ self._line)

    def crossings(self, points: Array, rng: np.random.Generator | None) -> tuple[Array, Columns]:
        """Turn points into the logarithms of their weights, and their marks."""
        marks = self.marks
        x = self._mean + points[:, :-1] @ self._across
        if rng is None:
            slope = (marks.linear[0] + x @ marks.matrices[0]) @ self._along
            distance, log_weight = self._solve(points, x, marks.sketch(x, slice(0, 1))[0], slope)
            values = marks.sketch(x + np.outer(distance, self._along), slice(1, None))
            columns = dict(zip(marks.names[1 : marks.inputs], values, strict=True))
        else:
            z = rng.standard_normal((len(x), len(self._line)), dtype=np.float32)
            z += (x.astype(np.float32) - z @ self._basis.T) @ self._basis
            slope = self._slope + z @ self._bend.astype(np.float32)
            distance, log_weight = self._solve(points, x, marks.signal(z, marks.ratio)[0], slope)
            z += np.outer(distance.astype(np.float32), self._line.astype(np.float32))
            columns = dict(zip(marks.names[1:], marks.others(z, marks.ratio), strict=True))
            if marks.histories is not None:
                columns |= marks.histories(z, marks.ratio)
        speed = self.sign * columns[marks.names[1]]
        fast = (speed > 0.0) & (speed >= self.min_speed)
        log_weight += np.log(speed, out=np.full(len(x), -np.inf), where=fast)
        return log_weight, {marks.names[0]: np.full(len(x), self.level)} | columns

    def _solve(self, points: Array, x: Array, value: Array, slope: Array) -> tuple[Array, Array]:
        """Return the distance along the line to the level, and the log weight but for the speed."""
        bend, gap = self._line @ self._bend, value - self.level
        discriminant = slope**2 - 2.0 * bend * gap
        real = discriminant > 0.0
        jacobian = np.sqrt(np.where(real, discriminant, 1.0))
        half_sum = -0.5 * (slope + np.copysign(jacobian, slope))
        with np.errstate(divide="ignore"):
            roots = np.clip([gap / half_sum, 2.0 * half_sum / bend], -1e6, 1e6)
        log_density = -0.5 * roots * (2.0 * (x @ self._along) + roots * (self._along @ self._along))
        near = ndtr(points[:, -1]) <= expit(log_density[0] - log_density[1])
        log_weight = (
            self._log_volume
            + 0.5 * (np.vecdot(points[:, :-1], points[:, :-1]) - np.vecdot(x, x))
            + np.logaddexp(*log_density)
            - np.log(jacobian)
        )
        return np.where(real, np.where(near, *roots), 0.0), np.where(real, log_weight, -np.inf)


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
