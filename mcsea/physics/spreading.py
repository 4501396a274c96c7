"""How variance spreads over direction. Directions are in radians, towards, anticlockwise from +x."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from mcsea.physics.arrays import Array
from mcsea.physics.quadrature import condensed_rule, panel_rule


class Spreading(Protocol):
    """A law of direction at each frequency."""

    @property
    def long_crested(self) -> bool:
        """Whether directions are single values rather than a continuum."""

    def quantile(self, omega: Array, u: Array) -> Array:
        """Map frequencies in rad/s, and probabilities of the same shape, to directions."""

    def nodes(self, omega: Array, count: int) -> tuple[Array, Array]:
        """Return about `count` directions and their shares, which sum to 1, in a row for each frequency."""


def _rows(omega: Array, theta: Array, shares: Array) -> tuple[Array, Array]:
    shape = (len(omega), len(theta))
    return np.broadcast_to(theta, shape), np.broadcast_to(shares, shape)


@dataclass(frozen=True)
class LongCrested:
    """All waves travel one way."""

    towards: float
    long_crested = True

    def quantile(self, omega: Array, u: Array) -> Array:
        """Return the one direction."""
        return np.full(np.shape(u), self.towards)

    def nodes(self, omega: Array, count: int) -> tuple[Array, Array]:
        """Return the one direction."""
        return _rows(omega, np.array([self.towards]), np.ones(1))


@dataclass(frozen=True)
class CosinePower:
    """A power of the cosine that falls to zero at `reach` on each side: π/2 for cos-n, and π for cos-2s."""

    towards: float
    power: float
    reach: float
    long_crested = False

    @cached_property
    def _fine(self) -> tuple[Array, Array, Array]:
        scale = math.pi / 2 / self.reach
        support = min(self.reach, 9 / scale / math.sqrt(max(self.power, 1e-9)))
        edges = np.linspace(-support, support, 1025)
        offsets, weights = panel_rule(edges, 2)
        weights = weights * np.cos(scale * offsets) ** self.power
        return edges, offsets, weights / weights.sum()

    def quantile(self, omega: Array, u: Array) -> Array:
        """Invert the distribution of direction."""
        edges, _, weights = self._fine
        return self.towards + np.interp(u, np.concatenate([[0.0], np.cumsum(weights.sum(axis=1))]), edges)

    def nodes(self, omega: Array, count: int) -> tuple[Array, Array]:
        """Return a Gauss rule, or even steps round the circle if the sea is isotropic."""
        if self.power == 0 and self.reach == math.pi:
            offsets, shares = (2 * np.arange(count) + 1 - count) * math.pi / count, np.full(count, 1 / count)
        else:
            offsets, shares = condensed_rule(self._fine[1].ravel(), self._fine[2].ravel(), count)
        return _rows(omega, self.towards + offsets, shares)


@dataclass(frozen=True, eq=False)
class Tabulated:
    """Shares by frequency bin and direction bin, even within each; see `SpectrumTable`."""

    edges: Array
    direction_edges: Array
    shares: Array
    long_crested = False

    def _row(self, omega: Array) -> Array:
        return np.clip(np.searchsorted(self.edges, omega, side="right") - 1, 0, len(self.shares) - 1)

    def quantile(self, omega: Array, u: Array) -> Array:
        """Invert the distribution of direction."""
        row, bins = self._row(omega), self.shares.shape[1]
        stacked = np.concatenate([[0.0], np.cumsum(self.shares)])  # row r runs from r to r + 1
        cell = np.clip(np.searchsorted(stacked, row + u, side="right") - 1, row * bins, (row + 1) * bins - 1)
        within = np.clip((row + u - stacked[cell]) / np.maximum(self.shares.ravel()[cell], 1e-300), 0, 1)
        return self.direction_edges[cell % bins] + within * np.diff(self.direction_edges)[cell % bins]

    def _fine(self, per_bin: int) -> tuple[Array, Array]:
        theta, weights = panel_rule(self.direction_edges, per_bin)
        within = weights / weights.sum(axis=1, keepdims=True)
        return theta.ravel(), (self.shares[:, :, None] * within).reshape(len(self.shares), -1)

    def nodes(self, omega: Array, count: int) -> tuple[Array, Array]:
        """Return nodes within every bin or, if that is too many, a Gauss rule about each row's mean direction."""
        row, bins = self._row(omega), self.shares.shape[1]
        if count >= 2 * bins or count > 32:
            theta, shares = self._fine(max(math.ceil(count / bins), 2 if bins < 100 else 1))
            return np.broadcast_to(theta, (len(omega), len(theta))), shares[row]
        theta, shares = self._fine(max(count, 2))
        used, position = np.unique(row, return_inverse=True)
        means = np.angle(shares[used] @ np.exp(1j * theta))
        rules = np.array(
            [
                condensed_rule(np.angle(np.exp(1j * (theta - mean))), share, count)
                for mean, share in zip(means, shares[used], strict=True)
            ]
        )
        return (means[:, None] + rules[:, 0])[position], rules[position, 1]


@dataclass(frozen=True)
class Discrete:
    """Another law, reduced to `count` equally likely directions."""

    law: Spreading
    count: int
    long_crested = True

    def quantile(self, omega: Array, u: Array) -> Array:
        """Return the middle direction of the slice that holds `u`."""
        return self.law.quantile(omega, (np.floor(u * self.count) + 0.5) / self.count)

    def nodes(self, omega: Array, count: int) -> tuple[Array, Array]:
        """Return all the directions."""
        omega, u = np.meshgrid(omega, (np.arange(self.count) + 0.5) / self.count, indexing="ij")
        return self.law.quantile(omega, u), np.full(u.shape, 1 / self.count)
