"""How far a set of importance weights can be trusted, from sums that add across batches."""

import numpy as np

from mcsea.physics.arrays import Array

FEWEST = 100.0
"""With fewer effective samples than this, an interval of 1.96 standard errors covers too seldom."""
FEWEST_IN_ERROR = 8.0
"""The fewest samples on which a standard error may effectively rest."""


def power_sums(groups: Array, weight: Array, size: int) -> Array:
    """Return the sums of the first, second and fourth powers of the weights in each group: shape (3, size).

    Divide the weights by a common scale first, so that their powers do not underflow.
    """
    square = weight * weight
    return np.array([np.bincount(groups, power, size) for power in (weight, square, square * square)], dtype=float)


def effective_samples(sums: Array) -> Array:
    """Return Kish's effective sample size: how many equal weights would give the same precision."""
    return np.divide(sums[0] ** 2, sums[1], out=np.zeros_like(sums[0]), where=sums[1] > 0)


def distrusted(sums: Array) -> Array:
    """Tell where the estimate, or its standard error, rests on too few samples."""
    return (effective_samples(sums) < FEWEST) | (sums[1] ** 2 < FEWEST_IN_ERROR * sums[2])


def resampled(groups: Array, weight: Array, count: int = 20_000) -> Array:
    """Return about `count` rows, repeated in proportion to their weights, with every group equally represented."""
    shares = weight / np.bincount(groups, weight)[groups]
    ladder = (np.arange(count if len(weight) else 0) + 0.5) / count * shares.sum()
    return np.searchsorted(np.cumsum(shares)[:-1], ladder)
