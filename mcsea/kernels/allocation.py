"""Weighted crossings from many conditions at once, with the effort spent where an exceedance curve is decided.

Each sample first draws a condition, and then a crossing in it. A small pilot in every condition that could matter
gives the rate at which each score is exceeded over them all. Dividing a pilot point's weight by the rate for its own
score gives every decade of the curve the same mass, and that mass sets both the chances and each condition's proposal.
The pilots change the variance of an estimate, never its mean.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from mcsea.kernels.proposal import Mixture
from mcsea.kernels.sampler import Surface
from mcsea.physics.arrays import Array, Columns

_PILOT = 400
"""Points in a pilot, for each coordinate that the score depends on."""
_MEANS = 12
_NEGLIGIBLE = 1e-3
"""Conditions that together have this share of the rarest rate wanted get no pilot."""
_LEAST_REACH = 1e-3
"""However rare the crossings, the curve is followed until only this share of them is left."""


def stream(*key: int) -> np.random.Generator:
    """Return the random stream that belongs to some integers."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(key[0], spawn_key=key[1:])))


def _unit(mass: Array) -> Array:
    total = mass.sum()
    return mass / total if total > 0 else np.full(len(mass), 1 / len(mass))


def hedged(mass: Array) -> Array:
    """Return chances that follow `mass`, but give more to the minor entries, in case it understates them."""
    return 0.7 * _unit(mass) + 0.3 * _unit(np.sqrt(mass))


def choose(chances: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw independent indices."""
    edges = np.cumsum(chances)
    return np.searchsorted(edges, rng.random(count) * edges[-1], side="right")


def groups(labels: Array) -> Iterator[tuple[int, Array]]:
    """Yield each label in ascending order, with the places that hold it."""
    order = np.argsort(labels, kind="stable")
    names, starts = np.unique(labels[order], return_index=True)
    return zip(names.tolist(), np.split(order, starts[1:]), strict=False)


@lru_cache(maxsize=16)
def _pilot_points(seed: int, dimension: int, leading: int) -> tuple[Array, Array]:
    wide = Mixture(np.zeros((1, dimension)), np.array([0.25]), leading)
    points = wide.draw(_PILOT * leading, stream(seed, 0))
    return points, wide.log_ratio(points)


class Lottery:
    """Crossings of one level, over conditions that each hold for a share of the time.

    Parameters
    ----------
    surface
        Returns a condition's crossings, given its index.
    shares
        Of the time, in each condition.
    rates
        A rough crossing rate in each condition, in 1/s, which must not be zero where the true one is not.
    score
        Given a condition's index and the marks of its crossings, the quantity whose exceedance curve is wanted.
    rarest
        The overall rate down to which that curve is wanted, in 1/s.
    seed
        Fixes the pilots.
    """

    def __init__(
        self,
        surface: Callable[[int], Surface],
        shares: Array,
        rates: Array,
        score: Callable[[int, Columns], Array] | None,
        rarest: float,
        seed: int,
    ) -> None:
        self._surface, self._shares, self._score, self._seed = surface, shares, score, seed
        self._mixtures: dict[int, Mixture] = {}
        self._scores = self._rarity = np.zeros(1)
        rough = shares * rates
        self._floor = max(min(rarest, _LEAST_REACH * rough.sum()), 1e-300)
        self.chances = hedged(rough)
        if score is None:
            return
        order = np.argsort(rough)
        piloted = np.sort(order[np.cumsum(rough[order]) > _NEGLIGIBLE * self._floor])
        curves = [self._condensed(*self._pilot(index, surface(index))[1:]) for index in piloted.tolist()]
        if not any(len(scores) for scores, _ in curves):
            return
        scores, weights = map(np.concatenate, zip(*curves, strict=True))
        order = np.argsort(scores)
        self._scores, first = np.unique(scores[order], return_index=True)
        self._rarity = -np.log(np.cumsum(weights[order[::-1]])[::-1][first])
        owners = np.repeat(piloted, [len(each) for each, _ in curves])
        mass = np.bincount(owners, self._mass(scores, weights), len(shares))
        self.chances = 0.8 * hedged(mass) + 0.2 * self.chances

    def _pilot(self, index: int, surface: Surface) -> tuple[Array, Array, Array]:
        """Return a condition's pilot points that are crossings, with their scores and their weights in 1/s."""
        assert self._score is not None
        points, log_ratio = _pilot_points(self._seed, surface.dimension, surface.leading)
        with np.errstate(all="ignore"):
            log_weight, marks = surface.crossings(points, None)
            weights = np.exp(log_weight + log_ratio) * (self._shares[index] / len(points))
            scores = self._score(index, marks)
        real = (weights > 0) & np.isfinite(scores)
        return points[real], scores[real], weights[real]

    @staticmethod
    def _condensed(scores: Array, weights: Array) -> tuple[Array, Array]:
        """Reduce a pilot to a few dozen points, evenly spread over the logarithm of its exceedance rate."""
        order = np.argsort(-scores)
        running = np.cumsum(weights[order])
        group = np.minimum(2 * np.log(running[-1:] / running), 60).astype(int)
        mass = np.bincount(group, weights[order])
        return np.bincount(group, weights[order] * scores[order])[mass > 0] / mass[mass > 0], mass[mass > 0]

    def _mass(self, scores: Array, weights: Array) -> Array:
        return weights / np.maximum(np.exp(-np.interp(scores, self._scores, self._rarity)), self._floor)

    def score_at(self, rate: float) -> float:
        """Return the score that the pilots find to be exceeded at `rate`, in 1/s; minus infinity if none is."""
        return float(np.interp(-np.log(rate), self._rarity, self._scores, left=-np.inf))

    def _mixture(self, index: int, surface: Surface) -> Mixture:
        origin = np.zeros((1, surface.dimension))
        if self._score is None:
            return Mixture(origin, np.ones(1), surface.leading)
        if index not in self._mixtures:
            points, scores, weights = self._pilot(index, surface)
            means = np.zeros((_MEANS + 1, surface.dimension))
            if len(points):
                order = np.argsort(scores)
                edges = np.cumsum(_unit(self._mass(scores, weights))[order])[:-1]
                chosen = order[np.searchsorted(edges, (np.arange(_MEANS) + 0.5) / _MEANS)]
                means[1:, : surface.leading] = points[chosen, : surface.leading]
            # A fifth stays untilted, which bounds the weights, and a tenth goes to the wide components.
            self._mixtures[index] = Mixture(means, np.append(0.2, np.full(_MEANS, 0.7 / _MEANS)), surface.leading)
        return self._mixtures[index]

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array, Columns]:
        """Draw samples: the condition of each, its weight in 1/s before division by their number, and its marks."""
        conditions, weights = choose(self.chances, count, rng), np.empty(count)
        columns: Columns = {}
        for index, rows in groups(conditions):
            surface = self._surface(index)
            mixture = self._mixture(index, surface)
            points = mixture.draw(len(rows), rng)
            log_weight, marks = surface.crossings(points, rng)
            weights[rows] = np.exp(log_weight + mixture.log_ratio(points)) * self._shares[index] / self.chances[index]
            for name, values in marks.items():
                if name not in columns:
                    columns[name] = np.empty((count, *values.shape[1:]), values.dtype)
                columns[name][rows] = values
        return conditions, weights, columns
