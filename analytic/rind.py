"""Expectations of a product of Gaussian variables under an indicator, the building block of Rice's formulae.

The method is sequential conditioning. Each variable in turn is drawn from its law given the earlier ones, cut to
its limits, and the probabilities of the cuts multiply. The draws come from randomly shifted Sobol points, and the
scatter between shifts gives the error. All algebra is done on a square root of the covariance, which keeps twice the
digits. A variable that the earlier ones all but determine is not drawn: it narrows the limits of the last that was.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

_BITS = 30
_DETERMINED = 3e-3
"""A variable counts as determined once this share of its deviation is left. The bias is of the order of its square."""
_ROUNDING = 1e-14
_REORDER = {"contract", "reassoc"}


class Estimate(NamedTuple):
    """A numerical integral and its standard error."""

    value: Any
    error: Any

    @classmethod
    def from_replicates(cls, replicates: Floats) -> "Estimate":
        """Average independent, unbiased estimates that lie along the first axis."""
        return cls(replicates.mean(axis=0), replicates.std(axis=0, ddof=1) / math.sqrt(len(replicates)))


def gaussian_expectation(
    covariance: ArrayLike,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    *,
    mean: ArrayLike = 0.0,
    products: int = 0,
    given: ArrayLike = (),
    samples: int = 1024,
    replicates: int = 16,
    random_state: Any = 0,
) -> Estimate:
    """Compute ``E[|X_1 ... X_p| 1{lower <= X <= upper} | Y = given] * f_Y(given)`` for a Gaussian vector (X, Y).

    Parameters
    ----------
    covariance
        Of X followed by Y. It may be singular, as long as Y has a density.
    lower, upper
        Limits of X; they may be infinite.
    mean
        Of X followed by Y.
    products
        p, the number of leading variables whose absolute values multiply the indicator.
    given
        The values of Y: a vector, or one row for each of several cases. By default there is no Y.
    samples
        Points in each replicate, rounded up to a power of two.
    replicates
        Independent random shifts of the points, at least two.
    random_state
        A seed or a NumPy generator.

    Returns
    -------
    Estimate
        Scalars, or one value for each row of `given`.
    """
    covariance = np.asarray(covariance, dtype=float)
    given = np.asarray(given, dtype=float)
    values = np.atleast_2d(given)
    factor = _square_root(covariance)
    free = len(factor) - values.shape[1]
    if free < 1 or not 0 <= products <= free:
        raise ValueError("the covariance must hold at least one free variable, and no fewer than `products`")
    if replicates < 2 or samples < 1:
        raise ValueError("an error estimate needs at least two replicates of at least one sample")
    centre = np.broadcast_to(np.asarray(mean, dtype=float), len(factor))
    if np.isnan(lower).any() or np.isnan(upper).any() or not np.isfinite([*centre, *values.ravel()]).all():
        raise ValueError("the limits must be numbers, and the mean and the given values finite")
    rng = np.random.default_rng(random_state)
    estimates = integrate(
        factor, lower, upper, products, values - centre[free:], samples, rng, replicates, centre[:free]
    )
    return Estimate.from_replicates(estimates if given.ndim == 2 else estimates[:, 0])


def integrate(
    factor: Floats,
    lower: ArrayLike,
    upper: ArrayLike,
    products: int,
    values: Floats,
    samples: int,
    rng: np.random.Generator,
    replicates: int = 1,
    offset: ArrayLike = 0.0,
) -> Floats:
    """Estimate what `gaussian_expectation` does for ``(X - offset, Y) = factor @ Z``, where Z is standard normal.

    `values` has one row of Y for each case, and the limits may differ between cases. The result has the shape
    (replicates, cases), and each entry is unbiased and independent of the others.
    """
    cases, fixed = values.shape
    free, held = factor[: len(factor) - fixed], factor[len(factor) - fixed :]
    basis, triangle = np.linalg.qr(held.T)
    pivots = np.abs(np.diag(triangle))
    if len(pivots) < fixed or np.any(pivots <= _ROUNDING * np.linalg.norm(held, axis=1)):
        raise ValueError("the given variables are linearly dependent, so they have no density")
    whitened = np.linalg.solve(triangle.T, values.T)
    density = np.exp(-0.5 * np.sum(whitened**2, axis=0)) / np.prod(pivots * math.sqrt(2 * math.pi))
    loadings = free @ basis
    means = (loadings @ whitened).T + offset

    floor = _ROUNDING * np.linalg.norm(free, axis=1)
    steps, last = _triangulate(free - loadings @ basis.T, products, floor)
    order = np.argsort(last, kind="stable")
    rank = steps.shape[1]
    live = np.flatnonzero(density > 0)
    limits = [np.ascontiguousarray(np.broadcast_to(x, means.shape)[live][:, order], float) for x in (lower, upper)]
    result = np.zeros((replicates, cases))
    result[:, live] = density[live] * _average(
        np.ascontiguousarray(steps[order]),
        np.searchsorted(last[order], np.arange(rank + 1)),
        order < products,
        np.ascontiguousarray(means[live][:, order]),
        limits[0],
        limits[1],
        _sobol((samples - 1).bit_length(), 1 << max(rank, 16).bit_length()),
        rng.integers(1 << _BITS, size=(replicates, len(live), rank)),
    )
    return result


def _square_root(covariance: Floats) -> Floats:
    square = covariance.ndim == 2 and covariance.shape[0] == covariance.shape[1]
    if not square or not np.isfinite(covariance).all() or np.any(np.diag(covariance) < 0):
        raise ValueError("the covariance must be a finite square matrix with no negative variance")
    scale = np.sqrt(np.diag(covariance))
    divisor = np.where(scale > 0, scale, 1.0)
    correlation = covariance / np.outer(divisor, divisor)
    eigenvalues, vectors = np.linalg.eigh(correlation)
    if not np.allclose(correlation, correlation.T, atol=1e-8) or eigenvalues[0] < -1e-8 * len(scale):
        raise ValueError("the covariance must be symmetric and positive semi-definite")
    return scale[:, None] * vectors * np.sqrt(np.where(eigenvalues > _ROUNDING * eigenvalues[-1], eigenvalues, 0.0))


@lru_cache(maxsize=32)
def _sobol(power: int, dimensions: int) -> NDArray[np.int64]:
    from scipy.stats import qmc

    points = qmc.Sobol(dimensions, scramble=False, bits=_BITS).random_base2(power)
    return (points * (1 << _BITS)).astype(np.int64)


@njit(cache=True, nogil=True, fastmath=_REORDER)
def _triangulate(residual: Floats, products: int, floor: Floats) -> tuple[Floats, NDArray[np.int64]]:
    """Run Gram-Schmidt on the rows in place: the product variables first, then always the least determined.

    Returns each row's coefficients on the new variables, and the last of them that it depends on, or -1.
    """
    rows, width = residual.shape
    steps = np.zeros((rows, min(rows, width)))
    last = np.full(rows, -1)
    size, left = np.zeros(rows), np.zeros(rows)
    for i in range(rows):
        for m in range(width):
            size[i] += residual[i, m] ** 2
        left[i] = 1.0 if size[i] > floor[i] ** 2 else 0.0
    direction = np.zeros(width)
    rank = 0
    while rank < steps.shape[1]:
        pivot = 0
        for i in range(rows):
            if i < products and left[i] > 0:
                pivot = i
                break
            if left[i] > left[pivot]:
                pivot = i
        if left[pivot] == 0:
            break
        for m in range(width):
            direction[m] = residual[pivot, m] / math.sqrt(left[pivot] * size[pivot])
        for i in range(rows):
            if left[i] == 0:
                continue
            along, rest = 0.0, 0.0
            for m in range(width):
                along += residual[i, m] * direction[m]
            for m in range(width):
                residual[i, m] -= along * direction[m]
                rest += residual[i, m] ** 2
            steps[i, rank], last[i] = along, rank
            left[i] = rest / size[i] if rest > _DETERMINED**2 * size[i] else 0.0
        rank += 1
    return steps[:, :rank], last


@njit(cache=True, nogil=True, fastmath=_REORDER)
def _average(
    steps: Floats,
    first: NDArray[np.int64],
    multiplies: NDArray[np.bool_],
    means: Floats,
    lower: Floats,
    upper: Floats,
    points: NDArray[np.int64],
    shifts: NDArray[np.int64],
) -> Floats:
    """Average the weights of the points. Rows ``first[j]`` to ``first[j + 1] - 1`` limit the j-th draw."""
    replicates, cases, rank = shifts.shape
    result = np.zeros((replicates, cases))
    draws, partial = np.zeros(rank), np.zeros(len(steps))
    inverses = np.zeros(len(steps))
    for j in range(rank):
        for i in range(first[j], first[j + 1]):
            inverses[i] = 1.0 / steps[i, j]
    for case in range(cases):
        certain = 1.0
        for i in range(first[0]):
            if not lower[case, i] <= means[case, i] <= upper[case, i]:
                certain = 0.0
            if multiplies[i]:
                certain *= abs(means[case, i])
        for replicate in range(replicates):
            for point in range(len(points)):
                weight = certain
                for j in range(rank):
                    low, high = -np.inf, np.inf
                    for i in range(first[j], first[j + 1]):
                        known = means[case, i]
                        for m in range(j):
                            known += steps[i, m] * draws[m]
                        partial[i] = known
                        inverse = inverses[i]
                        a, b = (lower[case, i] - known) * inverse, (upper[case, i] - known) * inverse
                        low, high = (max(low, a), min(high, b)) if inverse > 0 else (max(low, b), min(high, a))
                    uniform = ((points[point, j] ^ shifts[replicate, case, j]) + 0.5) / (1 << _BITS)
                    share, draws[j] = _truncated_normal(low, high, uniform)
                    weight *= share
                    if weight == 0:
                        break
                    for i in range(first[j], first[j + 1]):
                        if multiplies[i]:
                            weight *= abs(partial[i] + steps[i, j] * draws[j])
                result[replicate, case] += weight / len(points)
    return result


@njit(cache=True, nogil=True)
def _truncated_normal(low: float, high: float, uniform: float) -> tuple[float, float]:
    """Return the normal probability of an interval, and the quantile of the normal law cut to it."""
    if low >= high:
        return 0.0, 0.0
    sign = 1.0
    if low > 0:  # the lower tail keeps its digits
        low, high, sign, uniform = -high, -low, -1.0, 1.0 - uniform
    below = 0.0 if low < -38 or (low < -9 and high > 0) else 0.5 * math.erfc(-low / math.sqrt(2))
    share = (1.0 if high > 9 else 0.5 * math.erfc(-high / math.sqrt(2))) - below
    if share < 1e-290:
        return 0.0, 0.0
    return share, sign * _normal_quantile(min(below + uniform * share, 1 - 1e-16))


@njit(cache=True, nogil=True)
def _normal_quantile(p: float) -> float:
    """Evaluate Acklam's rational approximation, good to 1e-9. Compiled code that calls SciPy's cannot be cached."""
    tail = min(p, 1 - p)
    if tail < 0.02425:
        q = math.sqrt(-2 * math.log(tail))
        top = ((-7.784894002430293e-03 * q - 3.223964580411365e-01) * q - 2.400758277161838) * q - 2.549732539343734
        top = (top * q + 4.374664141464968) * q + 2.938163982698783
        bottom = ((7.784695709041462e-03 * q + 3.224671290700398e-01) * q + 2.445134137142996) * q + 3.754408661907416
        return math.copysign(top / (bottom * q + 1), p - 0.5)
    r = (p - 0.5) ** 2
    top = ((-39.69683028665376 * r + 220.9460984245205) * r - 275.9285104469687) * r + 138.3577518672690
    top = (top * r - 30.66479806614716) * r + 2.506628277459239
    bottom = ((-54.47609879822406 * r + 161.5858368580409) * r - 155.6989798598866) * r + 66.80131188771972
    return (p - 0.5) * top / ((bottom * r - 13.28068155288572) * r + 1)
