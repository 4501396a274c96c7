"""A defensive Gaussian mixture, adapted so that every decade of an exceedance curve gets the same effort."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mcsea.physics.arrays import Array

DEFENSIVE_SHARE = 0.45
"""The share of draws left untilted. No likelihood ratio exceeds its reciprocal."""
WIDE_SHARE = 0.05
"""The share of draws spread widely, so that a mode which the adaptation missed still shows in the errors."""
LEAST_REACH = 1e-4
"""However rare the crossings, the curve is followed until only this share of them is left."""

_WIDTHS = np.array([2.0, 3.2])
_PARTICLES = 1500
_MOST_ROUNDS = 8

Probe = Callable[[Array], tuple[Array, Array]]
"""Maps standard normal points to the logarithm of their weight in 1/s, and to their score."""


@dataclass(frozen=True)
class Mixture:
    """Unit Gaussians with shifted means, and centred ones that are widened along the `leading` coordinates.

    Attributes
    ----------
    means, shares
        Shapes (components, dimension) and (components,). What the shares leave of 1 goes to the wide components.
    leading
        How many first coordinates the wide components spread along.
    """

    means: Array
    shares: Array
    leading: int

    @property
    def _wide_shares(self) -> Array:
        return np.full(len(_WIDTHS), max(1.0 - self.shares.sum(), 0.0) / len(_WIDTHS))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Draw independent points, shape (count, dimension)."""
        edges = np.cumsum(np.concatenate([self.shares, self._wide_shares]))[:-1]
        choice = np.searchsorted(edges, rng.random(count), side="right")
        points = rng.standard_normal((count, self.means.shape[1]))
        wide = np.flatnonzero(choice >= len(self.means))
        points[wide, : self.leading] *= _WIDTHS[choice[wide] - len(self.means), None]
        points += np.concatenate([self.means, np.zeros((len(_WIDTHS), self.means.shape[1]))]).take(choice, axis=0)
        return points

    def log_ratio(self, points: Array) -> Array:
        """Return the logarithm of the standard normal density over this one."""
        head, tilted = points[:, : self.leading], len(self.means)
        exponent = np.empty((tilted + len(_WIDTHS), len(points)))
        np.matmul(self.means, points.T, out=exponent[:tilted])
        np.outer(0.5 * (1.0 - _WIDTHS**-2), np.einsum("nd,nd->n", head, head), out=exponent[tilted:])
        with np.errstate(divide="ignore"):
            narrow = np.log(self.shares) - 0.5 * np.vecdot(self.means, self.means)
            exponent += np.concatenate([narrow, np.log(self._wide_shares) - self.leading * np.log(_WIDTHS)])[:, None]
        peak = exponent.max(axis=0)
        exponent -= peak
        terms = np.maximum(exponent.astype(np.float32), -40.0)  # single precision is vectorised on every processor
        return -peak - np.log(np.exp(terms, out=terms).sum(axis=0))


def adapt(
    probe: Probe,
    dimension: int,
    leading: int,
    rng: np.random.Generator,
    rarest: float,
    thresholds: Sequence[float] | None = None,
) -> Mixture:
    """Fit a mixture to the whole exceedance curve of a score, by the cross-entropy method.

    The density that minimises the relative variance, averaged over the decades of the curve, is the true one divided
    by the rate at which each point's own score is exceeded. Each round estimates that rate from a pilot sample and
    fits the means to the reweighted pilot. Wide components stay in every round, to find modes that matter only far out.

    Parameters
    ----------
    probe
        The weight and score of a point. A score of NaN counts as the lowest.
    dimension, leading
        The number of coordinates, and how many of the first ones the score mostly depends on.
    rng
        The only source of randomness.
    rarest
        The exceedance rate down to which the curve is wanted, in 1/s.
    thresholds
        If given, only the part of the curve between the least and the greatest is wanted.
    """
    origin = np.zeros((1, dimension))
    mixture = Mixture(origin, np.array([0.2]), leading)
    means, shares = origin, np.ones(1)
    pilot = 1500 * (1 + leading) + 100 * (dimension - leading)
    components = min(4 + 4 * leading, 24)
    good_rounds = 0
    for _ in range(_MOST_ROUNDS):
        points = mixture.draw(pilot, rng)
        log_weight, score = probe(points)
        if not np.isfinite(log_weight).any():
            break
        mass, reached = _flattened(log_weight + mixture.log_ratio(points), score, rarest, thresholds)
        effective = 1.0 / (mass @ mass)
        means, shares = _fit(points, mass, leading, components, rng)
        good_rounds += reached and effective > 0.04 * pilot
        if good_rounds >= (1 if leading == 1 else 2):
            break
        mixture = Mixture(np.concatenate([origin, means]), np.append(0.1, 0.65 * shares), leading)
    tilted = (1.0 - DEFENSIVE_SHARE - WIDE_SHARE) * shares
    return Mixture(np.concatenate([origin, means]), np.append(DEFENSIVE_SHARE, tilted), leading)


def _flattened(
    log_weight: Array, score: Array, rarest: float, thresholds: Sequence[float] | None
) -> tuple[Array, bool]:
    """Reweight a pilot to equal mass per decade of exceedance, and say whether it reaches the end of the curve."""
    peak = log_weight.max()
    order = np.argsort(np.where(np.isnan(score), np.inf, -score))
    descending = np.where(np.isnan(score[order]), np.inf, -score[order])
    weight = np.exp(log_weight[order] - peak)
    total = weight.sum()
    weight /= total
    running = np.concatenate([[0.0], np.cumsum(weight)])
    exceedance = running[np.searchsorted(descending, descending, side="right")]

    log_rate = peak + np.log(total / len(score))
    floor = np.exp(min(np.log(rarest / 20.0) - log_rate, np.log(LEAST_REACH)))
    ceiling = np.inf
    if thresholds is not None:
        common, rare = running[np.searchsorted(descending, [-min(thresholds), -max(thresholds)], side="right")]
        floor = max(floor, rare)
        ceiling = max(common, floor, exceedance[np.flatnonzero(weight)[:100]].max(initial=0.0))
    mass = np.empty_like(weight)
    mass[order] = np.where(exceedance <= ceiling, weight / np.maximum(exceedance, floor), 0.0)
    top = exceedance[np.flatnonzero(weight)[:30][-1]]
    capped = top == exceedance[np.flatnonzero(weight)[0]]
    return mass / mass.sum(), bool(top <= floor or capped)


def _fit(points: Array, mass: Array, leading: int, components: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Fit the means and shares of unit Gaussians to weighted points, by expectation-maximisation."""
    basis = _directions(points, mass, leading)
    ladder = (np.arange(_PARTICLES) + rng.random()) / _PARTICLES
    chosen, counts = np.unique(np.searchsorted(np.cumsum(mass)[:-1], ladder), return_counts=True)
    particles = np.ascontiguousarray((points[chosen] @ basis).T)

    # Seeding in proportion to distance from the seeds so far gives a small, remote mode a component of its own.
    seeds, distance = [], np.ones(len(chosen))
    for _ in range(min(components, len(chosen))):
        chance = np.cumsum(counts * distance)
        seeds.append(particles[:, np.searchsorted(chance[:-1], rng.random() * chance[-1])])
        squared = ((particles - seeds[-1][:, None]) ** 2).sum(axis=0)
        distance = squared if len(seeds) == 1 else np.minimum(distance, squared)
    means, shares = np.array(seeds), np.full(len(seeds), 1.0 / len(seeds))

    for _ in range(6):
        belonging = means @ particles + (np.log(shares) - 0.5 * (means**2).sum(axis=1))[:, None]
        belonging -= belonging.max(axis=0)
        np.exp(np.maximum(belonging, -50.0, out=belonging), out=belonging)
        belonging *= counts / belonging.sum(axis=0)
        shares = belonging.sum(axis=1)
        means = belonging @ particles.T / shares[:, None]
    # Too few draws in a minor mode cost far more than too many.
    shares = shares**0.7
    return means @ basis.T, shares / shares.sum()


def _directions(points: Array, mass: Array, leading: int) -> Array:
    """Return the leading axes, and those other directions in which the points stray by more than their noise."""
    axes = np.eye(points.shape[1])
    rest = points[:, leading:]
    if rest.shape[1] == 0:
        return axes
    spread, vectors = np.linalg.eigh((rest.T * mass) @ rest)
    noise = (1.05 + np.sqrt(rest.shape[1] * (mass @ mass))) ** 2
    return np.hstack([axes[:, :leading], axes[:, leading:] @ vectors[:, spread > noise]])
