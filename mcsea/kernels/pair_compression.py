"""Low-rank forms of kernels, to a tolerance, at a cost that is linear in the number of components.

A kernel's variance is the Frobenius norm of its matrix weighted by the components' deviations. The matrix is
diagonalised on a sample of the components, and its eigenvectors are extended to the rest by Nyström's method. The
rank is then raised until the error is small enough on a second, independent sample of the exact pairs.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcsea.kernels.grid import Grid
from mcsea.kernels.pair_kernels import Kernel
from mcsea.physics.arrays import Array
from mcsea.physics.qtf import pair_harmonics
from mcsea.physics.scene import Scene
from mcsea.physics.variables import Harmonics

_SAMPLES = (128, 320, 800)
_CHECKED = 400
_MARGIN = 0.6  # of the error's variance, for the noise of estimating it from a sample
_PAIRS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Sketch:
    """A kernel K as Σ weights[r] f_r(i) f_r(j), with the factors f = ``mixing @ K[anchors, :]``.

    If `skew`, factors come in twos, and the terms are weights[r] (f_r(i) f_r+1(j) − f_r+1(i) f_r(j)) for even r.
    """

    kernel: Kernel
    anchors: Array
    mixing: Array
    weights: Array
    skew: bool

    def __len__(self) -> int:
        return len(self.weights)

    def cut(self, rank: int) -> "Sketch":
        """Keep the first terms."""
        return Sketch(self.kernel, self.anchors, self.mixing[:rank], self.weights[:rank], self.skew)

    def matrix(self, factors: Array) -> Array:
        """Return the kernel that it stands for, among the components at which `factors` are taken."""
        factors = factors[: len(self)]
        if not self.skew:
            return (factors.T * self.weights) @ factors
        half = (factors[::2].T * self.weights[::2]) @ factors[1::2]
        return half - half.T


class Compressor:
    """Finds sketches of the sum (`sign` 1) or difference (−1) kernels over a grid's components."""

    def __init__(self, scene: Scene, grid: Grid, sign: int) -> None:
        self._scene, self._grid, self._sign = scene, grid, sign
        waves = grid.components
        shares = [waves.variance, np.sqrt(waves.variance) * waves.k, np.ones(len(waves))]
        self._chance = sum(share / share.sum() for share in shares) / 3
        self._checked, deviation = self._sample(_CHECKED, seed=0)
        self._pairs = self._harmonics(self._checked, self._checked)
        self._weights = np.outer(deviation, deviation)
        np.fill_diagonal(self._weights, 0)  # a wave's term with itself is always exact
        bins = grid.bins[self._checked].astype(float)
        self._seen = bins[:, None] + sign * bins

    def _sample(self, size: int, seed: int) -> tuple[Array, Array]:
        """Draw about `size` components, with the deviations that make them stand for all."""
        chance = np.minimum(size * self._chance, 1.0)
        drawn = np.flatnonzero(np.random.default_rng(seed).random(len(chance)) < chance)
        return drawn, np.sqrt(self._grid.components.variance[drawn] / chance[drawn])

    def _harmonics(self, rows: Array, columns: Array | slice) -> Harmonics:
        return pair_harmonics(self._scene, self._grid.components[rows], self._grid.components[columns], self._sign)

    def _norms(self, matrix: Array, powers: Sequence[int]) -> Array:
        weighted = matrix * self._weights
        return np.array([np.linalg.norm(weighted * self._seen**power if power else weighted) ** 2 for power in powers])

    def variances(self, kernel: Kernel, powers: Sequence[int]) -> Array:
        """Estimate a quarter of the variance of a kernel's signal times each power of the bin."""
        return self._norms(kernel(self._pairs), powers)

    def sketches(self, allowed: dict[Kernel, dict[int, float]], most: dict[Kernel, int]) -> list[Sketch]:
        """Sketch the kernels that can be, within the `most` rank, and the error `allowed` at each power of the bin."""
        found, left = [], list(allowed)
        for size in _SAMPLES:
            if not left:
                break
            anchors, deviation = self._sample(size, seed=size)
            among, across = self._harmonics(anchors, anchors), self._harmonics(anchors, self._checked)
            for kernel in list(left):
                powers, limits = list(allowed[kernel]), _MARGIN * np.array(list(allowed[kernel].values()))
                scale = deviation * self._emphasis(anchors, max(powers))
                whole = _diagonalise(kernel, anchors, kernel(among), scale, self._sign < 0 and kernel.imaginary)
                whole = whole.cut(min(most[kernel], len(anchors) // 3) // 2 * 2)
                sketch = self._shortest(whole, whole.mixing @ kernel(across), powers, limits)
                if sketch is not None:
                    found.append(sketch)
                if sketch is not None or 5 * most[kernel] < size:
                    left.remove(kernel)
        return found

    def _emphasis(self, anchors: Array, power: int) -> Array:
        """Favour high frequencies where a kernel's rates of change are wanted as well."""
        squares = self._grid.bins.astype(float) ** 2
        typical = np.average(squares, weights=self._grid.components.variance) + 1
        return (1 + squares[anchors] / typical) ** (power / 4)

    def _shortest(self, whole: Sketch, factors: Array, powers: list[int], limits: Array) -> Sketch | None:
        exact = np.ascontiguousarray(whole.kernel(self._pairs))

        def passes(rank: int) -> bool:
            return bool((self._norms(exact - whole.cut(rank).matrix(factors), powers) <= limits).all())

        if not passes(len(whole)):
            return None
        low, high = -1, len(whole) // 2
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if passes(2 * middle) else (middle, high)
        return whole.cut(2 * high)

    def factors(self, sketches: Sequence[Sketch]) -> list[Array]:
        """Return each sketch's factors at every component, in single precision."""
        count = len(self._grid.bins)
        tables = [np.empty((len(sketch), count), np.float32) for sketch in sketches]
        for anchors in {id(sketch.anchors): sketch.anchors for sketch in sketches if len(sketch)}.values():
            step = _PAIRS_AT_ONCE // len(anchors)
            for start in range(0, count, step):
                pairs = self._harmonics(anchors, slice(start, start + step))
                for sketch, table in zip(sketches, tables, strict=True):
                    if sketch.anchors is anchors:
                        table[:, start : start + step] = sketch.mixing @ np.ascontiguousarray(sketch.kernel(pairs))
        return tables


def _diagonalise(kernel: Kernel, anchors: Array, matrix: Array, scale: Array, skew: bool) -> Sketch:
    """Return all the terms that stand above rounding error, the largest first."""
    weighted = matrix * np.outer(scale, scale)
    if skew:
        squares, vectors = np.linalg.eigh(weighted.T @ weighted)
        values, second = np.sqrt(np.abs(squares[:0:-2])), vectors[:, :0:-2].T
        first = second @ weighted.T / np.maximum(values, 1e-300)[:, None]
        values, vectors = values.repeat(2), np.stack([first, second], axis=1).reshape(-1, len(anchors))
    else:
        values, vectors = np.linalg.eigh(weighted)
        order = np.argsort(-np.abs(values))
        values, vectors = values[order], vectors.T[order]
    kept = np.abs(values) > 1e-7 * np.abs(values).max(initial=0)
    rank = min(len(values) // 2, (int(kept.sum()) + 1) // 2) * 2
    mixing = vectors[:rank] * scale / np.sqrt(np.where(kept, np.abs(values), np.inf))[:rank, None]
    return Sketch(kernel, anchors, mixing, np.sign(values[:rank]), skew)
