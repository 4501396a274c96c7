"""Weighted crossings drawn directly, without waiting for them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from mcsea.kernels.proposal import Mixture, adapt
from mcsea.kernels.quadratic_surface import QuadraticSurface
from mcsea.physics.arrays import Array, Columns

LEAST_WEIGHT = 1e-150
"""Events rarer than this, in 1/s, are dropped: the squares that their errors need would underflow."""


class Surface(Protocol):
    """The crossings of one level in one direction, as a function of a standard normal vector."""

    @property
    def level(self) -> float:
        """The level that is crossed."""

    @property
    def dimension(self) -> int:
        """The length of the vector."""

    @property
    def leading(self) -> int:
        """How many of its first coordinates the speed and the load mostly depend on."""

    def crossings(self, points: Array, rng: np.random.Generator | None) -> tuple[Array, Columns]:
        """Turn points, shape (n, dimension), into the logarithms of their weights and their marks.

        For standard normal points, the mean of the weight times any function of the marks is the sum of that function
        over the crossings in one second. A weight of zero means no crossing. `rng` supplies any further randomness.
        Without it the result only guides the adaptation, and may be an approximation with only the load's inputs.
        """


@dataclass(frozen=True)
class Sampler:
    """Surfaces with their adapted proposals. Each sample holds at most one event from each surface.

    Attributes
    ----------
    derive
        Adds the derived marks to a table.
    key
        The entropy that, with its index, fixes a sample.
    step
        Samples are drawn in blocks of this many.
    """

    surfaces: tuple[Surface, ...]
    mixtures: tuple[Mixture, ...]
    derive: Callable[[Columns], Columns]
    key: tuple[int, ...]
    step: int

    @classmethod
    def adapted(
        cls,
        surfaces: Sequence[Surface],
        score: Callable[[Columns], Array],
        derive: Callable[[Columns], Columns],
        key: tuple[int, ...],
        step: int,
        rarest: float,
        thresholds: Sequence[float] | None = None,
    ) -> Sampler:
        """Adapt a proposal to the exceedance curve of `score` on each surface: see `mcsea.kernels.proposal.adapt`."""

        def probe(surface: Surface, points: Array) -> tuple[Array, Array]:
            log_weight, columns = surface.crossings(points, None)
            real = np.isfinite(log_weight)
            scores = np.full(len(points), np.nan)
            if real.any():
                scores[real] = score(columns if real.all() else {name: x[real] for name, x in columns.items()})
            return log_weight, scores

        with np.errstate(all="ignore"):
            mixtures = [
                adapt(partial(probe, s), s.dimension, s.leading, _stream(key, index, 0), rarest, thresholds)
                for index, s in enumerate(surfaces)
            ]
        return cls(tuple(surfaces), tuple(mixtures), derive, key, step)

    def draw(self, start: int, stop: int, dtypes: Mapping[str, str] | None = None) -> Columns:
        """Draw samples ``start`` to ``stop - 1``; with `dtypes`, only those columns, in those types.

        Returns
        -------
        dict of arrays
            ``realisation`` (the sample's index, ascending), ``time`` (zero), ``level``, the marks, and ``weight``
            in 1/s, which has yet to be divided by the number of samples.
        """
        first = start // self.step
        table: Columns = {}
        size = 0
        for index in range(first, max(-(-stop // self.step), first + 1)):
            block = self._block(index)
            if not table:
                most = (stop - start) * len(self.surfaces)
                kinds = dtypes or {name: column.dtype.str for name, column in block.items()}
                table = {name: np.empty((most, *block[name].shape[1:]), kind) for name, kind in kinds.items()}
            low, high = np.searchsorted(block["realisation"], [start, stop])
            with np.errstate(over="ignore"):
                for name, column in table.items():
                    column[size : size + high - low] = block[name][low:high]
            size += high - low
        return {name: column[:size] for name, column in table.items()}

    def _block(self, block: int) -> Columns:
        parts, remainders = [], {}
        for index, (surface, mixture) in enumerate(zip(self.surfaces, self.mixtures, strict=True)):
            rng = _stream(self.key, index, 1 + block)
            points = mixture.draw(self.step, rng)
            if isinstance(surface, QuadraticSurface):
                if surface.marks not in remainders:
                    remainders[surface.marks] = surface.marks.remainder(self.step, rng)
                log_weight, marks = surface.given(points, remainders[surface.marks])
            else:
                log_weight, marks = surface.crossings(points, rng)
            weight = np.exp(log_weight + mixture.log_ratio(points))
            parts.append({"level": np.full(self.step, surface.level), "weight": weight} | marks)
        table = parts[0]
        if len(parts) > 1:
            table = {
                name: np.stack([part[name] for part in parts], axis=1).reshape(-1, *column.shape[1:])
                for name, column in table.items()
            }
        realisation = np.repeat(np.arange(block * self.step, (block + 1) * self.step), len(parts))
        table = {"realisation": realisation, "time": np.zeros(len(realisation))} | table
        real = ~(table["weight"] < LEAST_WEIGHT)
        return self.derive(table if real.all() else {name: column[real] for name, column in table.items()})


def _stream(key: tuple[int, ...], surface: int, block: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(key, spawn_key=(surface, block))))
