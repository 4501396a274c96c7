"""The saddlepoint approximation to the crossing rate of a quadratic form, after Machado and Rychlik."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from analytic.errors import ApproximationWarning
from analytic.quadratic import Array, FormPair, Tilt
from analytic.reduction import reduced

_PANEL_NODES, _PANEL_WEIGHTS = np.polynomial.legendre.leggauss(6)
_MOST_PANELS = 40
_NEGLIGIBLE = 1e-5
_LEAST_LINEAR_SHARE = 0.75


def saddlepoint_density(pair: FormPair, level: ArrayLike, speed: ArrayLike) -> Array:
    """Return the saddlepoint approximation (Eq. 26) to the joint density of the signal and its rate of change."""
    goals = np.stack(np.broadcast_arrays(level, speed), axis=-1).astype(float)
    flat = goals.reshape(-1, 2)
    return _density(flat, *pair.minimise(flat, np.zeros_like(flat))).reshape(goals.shape[:-1])


def saddlepoint_rate(
    pair: FormPair, levels: ArrayLike, direction: str = "up", min_speed: float = 0.0, *, tolerance: float = 1e-4
) -> Array:
    """Return Rice's formula applied to the saddlepoint density, in 1/s.

    As in the paper the density is not renormalised, so the rate of a steep sea comes out a few percent low.
    A warning says so when over a quarter of either variance is quadratic, where the error can pass 10%.
    For the paper's eigenvalue truncation, build the pair from `QuadraticForm.truncated` and its `derivative`.

    Parameters
    ----------
    pair : FormPair
        The signal and its rate of change per second.
    levels : array_like
        In the signal's unit.
    direction : {"up", "down", "both"}
    min_speed : float
        Count only crossings at least this fast, in the signal's unit per second.
    tolerance : float
        Passed to `analytic.reduction.reduced`.
    """
    levels = np.asarray(levels, float)
    if not (np.isfinite(levels).all() and 0 <= min_speed < np.inf):
        raise ValueError("levels must be finite, and min_speed finite and not negative")
    share = min(form.linear @ form.linear / form.std() ** 2 for form in (pair.signal, pair.rate))
    if share < _LEAST_LINEAR_SHARE:
        warnings.warn(
            f"the saddlepoint rate may be over 10% out, as {1 - share:.0%} of the variance of the signal or of its "
            "rate of change is of second order: use the exact rate",
            ApproximationWarning,
            stacklevel=2,
        )
    sides = reduced(pair, tolerance).sides(direction)
    return np.sum([_up_rate(side, levels.ravel(), min_speed) for side in sides], axis=0).reshape(levels.shape)


def _density(goals: Array, points: Array, tilt: Tilt, found: Array) -> Array:
    density = np.zeros(len(goals))
    exponent = tilt.value - np.sum(points * goals, axis=1)
    density[found] = np.exp(exponent[found]) / (2 * np.pi * np.sqrt(np.linalg.det(tilt.hessian[found])))
    return density


def _up_rate(pair: FormPair, levels: Array, min_speed: float) -> Array:
    """March up the speeds in Gauss panels, all levels at once, each saddlepoint starting from the one before."""
    total, edge = np.zeros(len(levels)), np.full(len(levels), float(min_speed))
    goals = np.column_stack([levels, edge])
    points, tilt, found = pair.minimise(goals, np.zeros_like(goals), decrement=1e-6)
    active = np.flatnonzero(found)
    points, hessian = points[found], tilt.hessian[found]
    for _ in range(_MOST_PANELS):
        if not active.size:
            return total
        deviation = np.sqrt(np.linalg.det(hessian) / hessian[:, 0, 0])
        width = 1 / np.hypot(1 / (2 * deviation), np.maximum(points[:, 1], 0) / 8)
        for node, weight in zip((_PANEL_NODES + 1) / 2, _PANEL_WEIGHTS / 2, strict=True):
            goals = np.column_stack([levels[active], edge[active] + node * width])
            points, tilt, found = pair.minimise(goals, points, decrement=1e-9)
            integrand = goals[:, 1] * _density(goals, points, tilt, found)
            total[active] += weight * width * integrand
        edge[active] += width
        # The density falls as exp(-t speed) from here on, which bounds what is left.
        going = found & (integrand > _NEGLIGIBLE * total[active] * points[:, 1])
        active, points, hessian = active[going], points[going], tilt.hessian[going]
    raise ArithmeticError("the saddlepoint density does not decay with the crossing speed")
