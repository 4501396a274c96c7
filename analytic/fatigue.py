"""Miner damage: S-N curves, and the estimates of damage that need only a crossing rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincc, gammaln

from analytic.law import Array

_TAIL_SHARE = 1e-3


@dataclass(frozen=True)
class SNCurve:
    """Cycles to failure at stress range S: ``N = 10**log_a * S**-m``, with an optional second slope.

    Attributes
    ----------
    m, log_a
        The inverse slope, and the base-10 logarithm of the intercept for the unit in which ranges are given.
    m2, knee
        Beyond `knee` cycles the curve goes on, without a step, at the inverse slope `m2`.
    """

    m: float
    log_a: float
    m2: float | None = None
    knee: float = 1e7

    def __post_init__(self) -> None:
        positive = [self.m, self.knee, self.m if self.m2 is None else self.m2]
        if not (np.isfinite([*positive, self.log_a]).all() and min(positive) > 0):
            raise ValueError("m, m2 and knee must be positive, and log_a finite")

    @property
    def knee_range(self) -> float:
        """The stress range at the knee."""
        return float(10 ** ((self.log_a - np.log10(self.knee)) / self.m))

    def damage(self, ranges: ArrayLike) -> Array:
        """Return the damage done by one cycle of each range, from trough to peak."""
        ratio = np.asarray(ranges, dtype=float) / self.knee_range
        return ratio ** np.where(ratio < 1, self.m2 or self.m, self.m) / self.knee


def narrow_band_damage(curve: SNCurve, std: float, std_dot: float) -> float:
    """Return the damage per second of a Gaussian stress, taking one Rayleigh cycle for each up-crossing of its mean.

    This bounds the expected rainflow damage from above, and is close to it for a narrow spectrum. `std` is in the
    curve's unit of stress, and `std_dot` in that unit per second.
    """
    if std == 0:
        return 0.0
    scale = np.sqrt(8.0) * std / curve.knee_range
    total = 0.0
    for m, share in ((curve.m, gammaincc), (curve.m2 or curve.m, gammainc)):
        total += np.exp(m * np.log(scale) + gammaln(1 + m / 2)) * share(1 + m / 2, scale**-2)
    return float(std_dot / (2 * np.pi * std) * total / curve.knee)


def crossing_damage(curve: SNCurve, levels: ArrayLike, rates: ArrayLike) -> float:
    """Return the damage per second of the most harmful cycles that a crossing rate allows.

    No more rainflow cycles can span an interval than there are up-crossings of any level in it. Stacking cycles up to
    that limit bounds the expected damage of any stationary stress from above, if damage is convex in the range. For a
    Gaussian stress it gives `narrow_band_damage`.

    Parameters
    ----------
    curve
        The S-N curve.
    levels
        Ascending stresses, closely spaced, and reaching far enough into both tails to cover all the damage.
    rates
        Up-crossings per second of each level.
    """
    levels, rates = np.asarray(levels, dtype=float), np.asarray(rates, dtype=float)
    if levels.ndim != 1 or levels.shape != rates.shape or levels.size < 3 or not np.all(np.diff(levels) > 0):
        raise ValueError("levels must ascend, with one rate for each")
    if not np.all(np.isfinite(rates) & (rates >= 0)):
        raise ValueError("rates must be finite and not negative")
    if rates.max() == 0:
        return 0.0
    # For a Gaussian stress this depth below the peak rate is linear in the level, so it interpolates well.
    depth = np.sqrt(-2 * np.log(np.maximum(rates / rates.max(), 1e-300)))
    reach = min(depth[0], depth[-1])
    step = reach / 2000
    cuts = (np.arange(2000) + 0.5) * step
    cut, cell = np.nonzero(np.diff(depth < cuts[:, None], axis=1))
    ends = levels[cell] + np.diff(levels)[cell] * (cuts[cut] - depth[cell]) / np.diff(depth)[cell]
    cycles = rates.max() * step * cuts * np.exp(-0.5 * cuts**2)
    damage = float(cycles[cut[::2]] @ curve.damage(ends[1::2] - ends[::2]))
    if max(rates[0], rates[-1]) * curve.damage(levels[-1] - levels[0]) > _TAIL_SHARE * damage:
        raise ValueError("the levels stop where cycles still do damage: extend them further into the tails")
    return damage


def level_crossing_ranges(troughs: ArrayLike, peaks: ArrayLike) -> Array:
    """Return the ranges of the cycles that `crossing_damage` stacks, for the crossings of one repeating record.

    `troughs` and `peaks` are its local minima and maxima, equal in number and in any order.
    """
    troughs, peaks = np.asarray(troughs, dtype=float), np.asarray(peaks, dtype=float)
    values = np.concatenate([troughs, peaks])
    order = np.argsort(values, kind="stable")
    opens = order < troughs.size
    crossings = np.cumsum(np.where(opens, 1, -1))
    if troughs.size != peaks.size or np.any(crossings < 0):
        raise ValueError("these are not the troughs and peaks of one repeating record")
    paired = values[order][np.argsort(crossings + ~opens, kind="stable")]
    return paired[1::2] - paired[::2]
