"""Crossing rates of a stationary Gaussian process, at rest and seen from a moving point."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, ndtr

from analytic.law import Array


def rice_rate(
    level: ArrayLike, std: ArrayLike, std_dot: ArrayLike, mean: ArrayLike = 0.0, min_speed: ArrayLike = 0.0
) -> Array:
    """Return Rice's rate of crossings in one direction. Up- and down-crossings are equally frequent.

    Parameters
    ----------
    level, std, mean
        The level, and the deviation and mean of the process, in its own unit.
    std_dot
        The deviation of its derivative, in that unit per second.
    min_speed
        Count only crossings at least this fast, in that unit per second.

    Returns
    -------
    numpy.ndarray
        Crossings per second, broadcast over the arguments. A constant process has none.
    """
    level, std, std_dot, mean, min_speed = (np.asarray(x, dtype=float) for x in (level, std, std_dot, mean, min_speed))
    if np.any(std < 0) or np.any(std_dot < 0) or np.any(min_speed < 0):
        raise ValueError("std, std_dot and min_speed cannot be negative")
    with np.errstate(all="ignore"):
        rate = std_dot / (2 * np.pi * std) * np.exp(-0.5 * (((level - mean) / std) ** 2 + (min_speed / std_dot) ** 2))
    return np.where((std == 0) | (std_dot == 0), 0.0, rate)[()]


def least_crossing_speed(var_t: float, cov_ts: float, var_s: float) -> tuple[float, float]:
    """Find the speed along a heading at which a moving point is crossed least often.

    At speed V the point sees the derivative ``X_t + V X_s``, where s is distance along the heading.

    Parameters
    ----------
    var_t, cov_ts, var_s
        The variance of ``X_t``, its covariance with ``X_s``, and the variance of ``X_s``.

    Returns
    -------
    speed : float
        In m/s; negative means the opposite heading. Zero if the rate does not depend on speed.
    std_dot : float
        The deviation of the derivative at that speed, to pass to `rice_rate`.
    """
    if var_t < 0 or var_s < 0 or cov_ts**2 > var_t * var_s * (1 + 1e-9):
        raise ValueError("var_t, cov_ts and var_s do not form a covariance matrix")
    speed = -cov_ts / var_s if var_s > 0 else 0.0
    return float(speed), float(np.sqrt(max(var_t + speed * cov_ts, 0.0)))


def high_speed_rate(
    level: ArrayLike, std: ArrayLike, std_s: ArrayLike, speed: ArrayLike, mean: ArrayLike = 0.0
) -> Array:
    """Return the asymptote of the crossing rate, in 1/s, for a point so fast that the field seems frozen.

    `std_s` is the deviation of the slope along the heading, and `speed` is in m/s. The relative error is of the
    order of the phase speed over `speed`. The other arguments are those of `rice_rate`.
    """
    return rice_rate(level, std, np.abs(speed) * np.asarray(std_s), mean)


def normal_pdf(x: ArrayLike) -> Array:
    """Return the standard normal density."""
    return np.exp(-0.5 * np.square(x)) / np.sqrt(2 * np.pi)


def mills_ratio(x: ArrayLike) -> Array:
    """Return the standard normal upper tail over its density."""
    return np.sqrt(np.pi / 2) * erfcx(np.asarray(x) / np.sqrt(2))


def mean_excess(mean: ArrayLike, std: ArrayLike, threshold: ArrayLike = 0.0) -> Array:
    """Return ``E[Y; Y > threshold]`` for a normal Y, without cancellation in the tail. `std` may be zero."""
    mean, std, threshold = (np.asarray(x, dtype=float) for x in (mean, std, threshold))
    with np.errstate(all="ignore"):
        t = (threshold - mean) / std
        far = np.minimum(np.abs(t), 40.0)
        over = std * normal_pdf(far) * (1 - far * mills_ratio(far)) + np.maximum(mean - threshold, 0.0)
        return np.where(std > 0, over + threshold * ndtr(-t), np.where(mean > threshold, mean, 0.0))[()]
