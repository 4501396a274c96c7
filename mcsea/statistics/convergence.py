"""How an estimate's error falls as replicates grow, and whether two estimates differ."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, digamma, stdtrit

from mcsea.physics.arrays import Array

FEWEST_BLOCKS = 8
FALSE_ALARMS = 0.01
"""The chance that a study of a sound run flags anything at all."""


@dataclass(frozen=True)
class Decay:
    """The root-mean-square relative `error` of means of `sizes` replicates, its 95% band, and its log-log slope."""

    sizes: Array
    error: Array
    lower: Array
    upper: Array
    slope: float
    slope_se: float


def error_decay(values: Array, truth: float | None) -> Decay:
    """Measure the error of means over disjoint blocks of 1, 2, 4, … replicates, against `truth` or their own mean.

    The mean squares of nested blocks are correlated: to first order the covariance of their logarithms is 2 over the
    larger number of blocks, plus a term from the kurtosis that is the same for all and so leaves the slope alone.
    """
    sizes = 2 ** np.arange(int(np.log2(len(values) / FEWEST_BLOCKS)) + 1)
    blocks, centre = len(values) // sizes, values.mean() if truth is None else truth
    freedom = blocks - (truth is None)
    with np.errstate(all="ignore"):
        relative = values / centre - 1
        means = (
            relative[: count * size].reshape(count, size).mean(axis=1)
            for size, count in zip(sizes, blocks, strict=True)
        )
        squares = np.array([each @ each for each in means]) / freedom
        logs = np.log(squares) - digamma(freedom / 2) + np.log(freedom / 2)
        offsets = np.log(sizes) - np.log(sizes).mean()
        weights = offsets / (offsets @ offsets) / 2
        lower, upper = (np.sqrt(squares * freedom / chdtri(freedom, tail)) for tail in (0.025, 0.975))
        spread = float(np.sqrt(weights @ (2 / np.maximum.outer(freedom, freedom)) @ weights))
        return Decay(sizes, np.sqrt(squares), lower, upper, float(weights @ logs), spread)


def linearised(sums: Array) -> Array:
    """Turn each replicate's (Σw, Σw·x², …) into values whose means are the rate and each root mean square.

    `sums` has shape (replicates, levels, quantities). The scatter of the result gives the standard errors.
    """
    with np.errstate(all="ignore"):
        means = sums.mean(axis=0)
        rms = np.sqrt(means / means[:, :1])
        values = rms * (1 + (sums / means - sums[..., :1] / means[:, :1]) / 2)
    values[..., 0] = sums[..., 0]
    return values


def relative_mean(values: Array, scale: Array) -> tuple[Array, Array]:
    """Return the mean over replicates and its standard error, both over `scale`."""
    with np.errstate(all="ignore"):
        return values.mean(axis=0) / scale, values.std(axis=0, ddof=1) / np.sqrt(len(values)) / scale


def critical_score(comparisons: int, replicates: int) -> float:
    """Return how many standard errors make a difference real, among so many comparisons."""
    return -float(stdtrit(replicates - 1, FALSE_ALARMS / 2 / max(comparisons, 1)))
