"""Second-order variables, and their histories, evaluated for many sets of wave amplitudes at once."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mcsea.kernels.lags import skeleton
from mcsea.physics.arrays import Array, Columns

_PANEL = 64


def single(values: Array) -> Array:
    """Convert to single precision, without entries so small that they would be slow subnormal numbers."""
    values = values.astype(np.float32)
    size = np.abs(values)
    values[size < 1e-13 * size.max(initial=0.0)] = 0.0
    return values


class Forms:
    """Variables ``linear @ z + (z @ matrix @ z - trace(matrix)) / 2`` of the real, then imaginary, parts z.

    A variable in phase with the elevation couples real parts only with real and imaginary with imaginary, and one in
    quadrature only real with imaginary. The empty blocks are skipped, as is most of a symmetric block's lower half.
    """

    def __init__(self, linear: Array, matrices: Sequence[Array]) -> None:
        self.linear = np.ascontiguousarray(linear.T, dtype=np.float32)
        self.constant = np.array([-0.5 * np.trace(matrix) for matrix in matrices])
        half = linear.shape[1] // 2
        edges = np.linspace(0, half, 1 + max(1, half // _PANEL)).astype(int)
        places = [(slice(0, half), slice(half, 2 * half))]
        places += [(slice(o, o + b), slice(o + a, o + b)) for o in (0, half) for a, b in pairwise(edges)]
        self._blocks = []
        for index, matrix in enumerate(matrices):
            upper = single(np.triu(matrix))
            upper[np.diag_indices(2 * half)] *= 0.5
            self._blocks += [(index, *place, upper[place].copy()) for place in places if upper[place].any()]

    def __call__(self, z: Array, ratio: float = 1.0) -> Array:
        """Evaluate at single-precision z of shape (n, 2 * components), in waves `ratio` times as high.

        The result has shape (variables, n).
        """
        values = np.repeat(self.constant[:, None], len(z), axis=1)
        for index, left, right, block in self._blocks:
            values[index] += np.vecdot(z[:, left] @ block, z[:, right])
        return ratio * (ratio * values + (z @ self.linear).T)


class QuadraticHistories:
    """The same variables at other times, at which each amplitude has turned by its encounter frequency."""

    def __init__(self, names: Sequence[str], forms: Forms, encounter: Array, lags: Array) -> None:
        self.names, self.forms = tuple(names), forms
        chosen, self._spread = skeleton(lags, 2.0 * np.abs(encounter).max(), 1e-5)
        phase = np.outer(chosen, encounter)
        self._cos, self._sin = np.cos(phase).astype(np.float32), np.sin(phase).astype(np.float32)

    def __call__(self, z: Array, ratio: float = 1.0) -> Columns:
        """Return ``history_<name>``, each of shape (n, lags)."""
        real, imaginary = np.hsplit(z, 2)
        values = np.empty((len(self.names), len(z), len(self._cos)))
        for index, (cos, sin) in enumerate(zip(self._cos, self._sin, strict=True)):
            turned = np.hstack([real * cos - imaginary * sin, real * sin + imaginary * cos])
            values[:, :, index] = self.forms(turned, ratio)
        return {f"history_{name}": part @ self._spread for name, part in zip(self.names, values, strict=True)}
