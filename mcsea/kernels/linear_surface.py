"""Crossings of a Gaussian signal: a Rayleigh speed, and marks and histories by regression."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import log_ndtr

from mcsea.kernels.lags import skeleton
from mcsea.physics.arrays import Array, Columns


def orthonormal_rows(rows: Array, tolerance: float = 1e-10) -> tuple[Array, Array]:
    """Orthonormalise rows in order, skipping those that depend on earlier ones.

    Returns
    -------
    basis, ranks
        The orthonormal rows, and how many of them span the first 1, 2, ... given rows.
    """
    basis = np.empty_like(rows)
    ranks = np.empty(len(rows), dtype=int)
    rank = 0
    for index, row in enumerate(rows):
        rest = row - (basis[:rank] @ row) @ basis[:rank]
        rest -= (basis[:rank] @ rest) @ basis[:rank]
        length = np.linalg.norm(rest)
        if length > tolerance * np.linalg.norm(row):
            basis[rank] = rest / length
            rank += 1
        ranks[index] = rank
    return basis[:rank], ranks


@dataclass(frozen=True)
class GaussianMarks:
    """Jointly Gaussian variables at one instant, as linear functions of a few standard normals.

    Attributes
    ----------
    factor
        Shape (len(names), rank), lower triangular: the values are ``z @ factor.T``.
    ranks
        How many normals the first 1, 2, ... variables depend on.
    histories
        For each variable, the matrix that gives its history from those normals followed by further ones.
    """

    names: tuple[str, ...]
    factor: Array
    ranks: Array
    histories: Columns = field(default_factory=dict)

    @classmethod
    def from_waves(
        cls,
        marks: Mapping[str, Array],
        histories: Mapping[str, Array] | None = None,
        encounter: Array | None = None,
        lags: Array | None = None,
    ) -> GaussianMarks:
        """Build from each variable's transfer function times the standard deviation of each wave component.

        `histories` are the variables to follow over `lags` (s); `encounter` holds the components' frequencies (rad/s).
        """
        rows = np.array(list(marks.values()), dtype=complex).view(float)
        basis, ranks = orthonormal_rows(rows)
        factor = np.where(np.arange(len(basis)) < ranks[:, None], rows @ basis.T, 0.0)
        if not histories or encounter is None or lags is None:
            return cls(tuple(marks), factor, ranks)

        chosen, spread = skeleton(lags, np.abs(encounter).max(), 1e-8)
        waves = np.array(list(histories.values()), dtype=complex)
        scale = np.linalg.norm(waves, axis=1)
        waves /= np.where(scale > 0.0, scale, 1.0)[:, None]
        size = len(waves) * len(chosen)
        regression, covariance = np.zeros((size, len(basis))), np.zeros((size, size))
        for start in range(0, len(encounter), 2048):
            part = slice(start, start + 2048)
            shifted = (waves[:, None, part] * np.exp(1j * np.outer(chosen, encounter[part]))).reshape(size, -1)
            regression += shifted.view(float) @ basis[:, 2 * part.start : 2 * part.stop].T
            covariance += shifted.view(float) @ shifted.view(float).T
        variance, modes = np.linalg.eigh(covariance - regression @ regression.T)
        kept = variance > 1e-12
        loadings = np.hstack([regression, modes[:, kept] * np.sqrt(variance[kept])]).reshape(
            len(waves), len(chosen), -1
        )
        matrices = {name: s * part.T @ spread for name, s, part in zip(histories, scale, loadings, strict=True)}
        return cls(tuple(marks), factor, ranks, matrices)

    def scaled(self, ratio: float) -> GaussianMarks:
        """Return the same variables in a sea whose waves are `ratio` times as high."""
        histories = {name: ratio * matrix for name, matrix in self.histories.items()}
        return replace(self, factor=ratio * self.factor, histories=histories)

    def columns(self, z: Array, rng: np.random.Generator | None = None) -> Columns:
        """Evaluate the variables at normals of shape (n, rank). With `rng`, draw ``history_<name>`` given them."""
        columns = dict(zip(self.names, self.factor @ z.T, strict=True))
        if rng is not None and self.histories:
            further = len(next(iter(self.histories.values()))) - z.shape[1]
            z = np.hstack([z, rng.standard_normal((len(z), further))])
            columns |= {f"history_{name}": z @ matrix for name, matrix in self.histories.items()}
        return columns


@dataclass(frozen=True)
class LinearSurface:
    """A `mcsea.kernels.sampler.Surface` on which every weight is Rice's rate.

    Attributes
    ----------
    marks
        The signal, its rate of change, the load's other inputs, then the rest.
    inputs
        How many of the first marks the speed and the load depend on.
    sign
        +1 for up-crossings, -1 for down-crossings.
    """

    marks: GaussianMarks
    inputs: int
    level: float
    sign: int
    min_speed: float

    @property
    def leading(self) -> int:
        """The number of coordinates that the load depends on: the speed's, then its other inputs'."""
        return int(self.marks.ranks[self.inputs - 1]) - 1

    @property
    def dimension(self) -> int:
        """The other marks need no tilt, so they are left to the random stream."""
        return self.leading

    def crossings(self, points: Array, rng: np.random.Generator | None) -> tuple[Array, Columns]:
        """Turn points into the logarithms of their weights, and their marks."""
        std, std_dot = self.marks.factor[0, 0], self.marks.factor[1, 1]
        height, slowest = self.level / std, self.min_speed / std_dot
        z = np.zeros((self.marks.factor.shape[1], len(points)))
        z[0] = height
        z[1] = self.sign * np.sqrt(slowest**2 - 2.0 * log_ndtr(-points[:, 0]))
        z[2 : 1 + self.leading] = points.T[1:]
        if rng is not None:
            rng.standard_normal(out=z[1 + self.leading :])
        columns = self.marks.columns(z.T, rng)
        columns[self.marks.names[0]][:] = self.level
        log_rate = np.log(std_dot / (2.0 * np.pi * std)) - 0.5 * (height**2 + slowest**2)
        return np.full(len(points), log_rate), columns
