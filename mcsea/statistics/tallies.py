"""Sums over a weighted table, and their squares by realisation, from which estimates and standard errors follow.

Crossings cluster in wave groups, so only whole realisations are independent. Each function takes rows in which
`realisation` does not decrease, and returns arrays that add across calls on different realisations. The rows fall
into `groups`, one for each level.
"""

import numpy as np
from numba import njit

from mcsea.physics.arrays import Array


@njit(cache=True, nogil=True)
def moment_sums(realisation: Array, group: Array, weight: Array, values: Array, centres: Array) -> Array:
    """Sum y = Σ w·(1, x, x²) over realisations, and its outer products, with x taken from its group's centre.

    Returns
    -------
    ndarray, shape (groups, 4, 3)
        Row 0 is the sum of y, and the rest the sum of y yᵀ. Values that are not finite are left out.
    """
    total = np.zeros((len(centres), 4, 3))
    own, touched, count = np.zeros((len(centres), 3)), np.empty(len(centres), np.intp), 0
    row = 0
    while row < len(values):
        which, first = group[row], realisation[row]
        y0 = y1 = y2 = 0.0
        while row < len(values) and group[row] == which and realisation[row] == first:
            x = values[row] - centres[which]
            if np.isfinite(x):
                y0, y1, y2 = y0 + weight[row], y1 + weight[row] * x, y2 + weight[row] * x * x
            row += 1
        if y0 > 0 and own[which, 0] == 0:
            touched[count] = which
            count += 1
        own[which, 0] += y0
        own[which, 1] += y1
        own[which, 2] += y2
        if row == len(values) or realisation[row] != first:
            for index in range(count):
                which = touched[index]
                for i in range(3):
                    total[which, 0, i] += own[which, i]
                    for j in range(3):
                        total[which, 1 + i, j] += own[which, i] * own[which, j]
                own[which] = 0.0
            count = 0
    return total


@njit(cache=True, nogil=True)
def cell_sums(
    realisation: Array, group: Array, weight: Array, cell: Array, groups: int, cells: int, tails: bool
) -> Array:
    """Sum the weight y in each cell, y², and y times its group's whole weight, over realisations.

    With `tails`, y is the weight in that cell and all above it. Rows in cell −1 are left out altogether.

    Returns
    -------
    ndarray, shape (3, groups, cells)
    """
    total = np.zeros((3, groups * cells))
    own, whole = np.zeros(groups * cells), np.zeros(groups)
    touched, count = np.empty(groups * cells, np.intp), 0
    for row in range(len(cell)):
        if cell[row] >= 0 and weight[row] > 0:
            place = group[row] * cells + cell[row]
            if own[place] == 0:
                touched[count] = place
                count += 1
            own[place] += weight[row]
            whole[group[row]] += weight[row]
        if row + 1 == len(cell) or realisation[row + 1] != realisation[row]:
            if tails and count > 1:
                touched[:count].sort()
            above, last = 0.0, -1
            for index in range(count - 1, -1, -1):
                place = touched[index]
                y, which = own[place], place // cells
                if which != last or not tails:
                    above, last = 0.0, which
                total[0, place] += y
                total[1, place] += y * (y + 2 * above)
                total[2, place] += y * whole[which]
                above += y
                own[place] = 0.0
            for index in range(count):
                whole[touched[index] // cells] = 0.0
            count = 0
    for place in range(groups * cells - 2, -1, -1):
        if tails and (place + 1) % cells:
            for kind in range(3):
                total[kind, place] += total[kind, place + 1]
    return total.reshape(3, groups, cells)


@njit(cache=True, nogil=True)
def even_cells(values: Array, low: float, high: float, bins: int) -> Array:
    """Return the even bin of each value, from 1, with 0 below them, ``bins + 1`` above, and −1 for NaN."""
    cell, scale = np.empty(len(values), np.intp), bins / (high - low)
    for row in range(len(values)):
        place = (values[row] - low) * scale + 1
        cell[row] = int(min(max(place, 0.0), bins + 1.0)) if place == place else -1
    return cell


def uneven_cells(values: Array, edges: Array, side: str = "right") -> Array:
    """Return the bins between any `edges` as `even_cells` does; with "left", a bin holds its upper edge."""
    cell = np.searchsorted(edges, values, side="left" if side == "left" else "right")
    return np.where(np.isnan(values), -1, cell)


def error_of_sum(total: Array, squares: Array, replicates: int) -> Array:
    """Return the standard error of a sum over independent replicates, from the sum of their squares."""
    if replicates < 2:
        return np.full(np.shape(total), np.nan)
    return np.sqrt(np.maximum(squares - total**2 / replicates, 0.0) * replicates / (replicates - 1))


def mean_and_deviation(sums: Array, centres: Array, replicates: int) -> tuple[Array, Array, Array, Array]:
    """Return the mean, its standard error, the deviation and its standard error, from `moment_sums`."""

    def error(*gradient: Array) -> Array:
        slope = np.stack(gradient, axis=-1) / sums[..., 0, :1]
        squares = np.einsum("...i,...ij,...j", slope, sums[..., 1:, :], slope)
        # With all the weight in one replicate there is no scatter to measure.
        alone = sums[..., 1, 0] >= (1 - 1e-12) * sums[..., 0, 0] ** 2
        return np.where(alone, np.nan, error_of_sum(np.zeros_like(squares), squares, replicates))

    with np.errstate(all="ignore"):
        mean, square = sums[..., 0, 1] / sums[..., 0, 0], sums[..., 0, 2] / sums[..., 0, 0]
        one, std = np.ones_like(mean), np.sqrt(np.maximum(square - mean**2, 0.0))
        std_error = np.where(std == 0, 0.0, error(2 * mean**2 - square, -2 * mean, one) / (2 * std))
        return mean + centres, error(-mean, one, 0 * one), std, std_error


def shares(sums: Array, replicates: int, tails: bool = False) -> tuple[Array, Array]:
    """Return each cell's share of its group's weight and the standard error, from `cell_sums`."""
    with np.errstate(all="ignore"):
        whole, _, whole_squares = sums[..., :1] if tails else sums.sum(axis=-1, keepdims=True)
        share = sums[0] / whole
        squares = (sums[1] - 2 * share * sums[2] + share**2 * whole_squares) / whole**2
        return share, error_of_sum(np.zeros_like(squares), squares, replicates)


def upper_bound(rate: Array, error: Array, exposure: float | None) -> Array:
    """Return a one-sided 95% bound on a rate, treating it as a scaled Poisson count with that standard error.

    Where nothing was seen in an `exposure` in s, it is 3 / exposure, which bounds the rate of groups of events.
    """
    from scipy.special import gammaincinv

    with np.errstate(all="ignore"):
        count = np.minimum((rate / error) ** 2, 1e30)
        bound = rate * gammaincinv(count + 1, 0.95) / count
    return np.where(rate > 0, bound, -np.log(0.05) / exposure if exposure else np.nan)
