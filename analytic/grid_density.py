"""A joint density that was integrated numerically on a grid, with its error."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analytic.law import Array, Seed
from analytic.rind import Estimate


@dataclass(frozen=True)
class Axis:
    """Nodes along one variable, and the weights that integrate over them."""

    nodes: Array
    weights: Array

    @classmethod
    def from_nodes(cls, nodes: ArrayLike) -> "Axis":
        """Use the trapezoidal rule."""
        nodes = np.asarray(nodes, dtype=float)
        if nodes.ndim != 1 or len(nodes) < 2 or not (np.isfinite(nodes).all() and np.all(np.diff(nodes) > 0)):
            raise ValueError("a grid needs at least two finite values in ascending order")
        return cls(nodes, np.convolve(np.diff(nodes), [0.5, 0.5]))

    @classmethod
    def around(cls, centre: float, width: float, low: float, high: float, count: int) -> "Axis":
        """Cover `low` to `high` by a midpoint rule that is finest within `width` of `centre`."""
        start, stop = np.arcsinh((np.array([low, high]) - centre) / width)
        u = start + (stop - start) * (np.arange(count) + 0.5) / count
        return cls(centre + width * np.sinh(u), width * np.cosh(u) * (stop - start) / count)

    @classmethod
    def from_zero(cls, high: float, count: int) -> "Axis":
        """Cover 0 to `high` by a midpoint rule in the square root."""
        u = (np.arange(count) + 0.5) / count
        return cls(high * u**2, 2 * high * u / count)

    def scaled(self, unit: float) -> "Axis":
        """Change the unit."""
        return Axis(self.nodes * unit, self.weights * unit)


@dataclass(frozen=True)
class GridDensity:
    """The joint density of a length or period `x` and a height `y`.

    The density is never renormalised, so `mass` is a check on it. Errors are standard errors of the integration at
    the nodes, and leave out that of the grid.

    Attributes
    ----------
    x, y
        The grid: each has ``nodes``, and ``weights`` that integrate over them.
    replicates
        Independent estimates of the density, of shape (replicates, x, y). Those at different x are independent too.
    """

    x: Axis
    y: Axis
    replicates: Array

    @property
    def values(self) -> Array:
        """The density at the nodes, of shape (x, y)."""
        return self.replicates.mean(axis=0)

    @property
    def error(self) -> Array:
        """The standard error of `values`."""
        return Estimate.from_replicates(self.replicates).error

    def _cells(self) -> Array:
        return self.replicates * np.outer(self.x.weights, self.y.weights)

    @staticmethod
    def _sum(cells: Array) -> Estimate:
        """Sum over x, the second axis. Its errors are independent, which gives theirs many degrees of freedom."""
        value, error = Estimate.from_replicates(cells)
        return Estimate(value.sum(axis=0), np.sqrt(np.sum(error**2, axis=0)))

    def mass(self) -> Estimate:
        """Return the integral of the density over the grid."""
        return self._sum(self._cells().sum(axis=2))

    def mean(self) -> Estimate:
        """Return the means of x and y over the grid."""
        shares = self._cells()[..., None] / self.mass().value
        points = np.stack(np.meshgrid(self.x.nodes, self.y.nodes, indexing="ij"), axis=-1)
        means = self._sum((shares * points).sum(axis=2)).value
        return Estimate(means, self._sum((shares * (points - means)).sum(axis=2)).error)

    def marginal(self, axis: int) -> Estimate:
        """Return the density of x (axis 0) or y (axis 1) at its nodes."""
        if axis not in (0, 1):
            raise ValueError("axis must be 0 or 1")
        if axis == 0:
            return Estimate.from_replicates(self.replicates @ self.y.weights)
        return self._sum(self.x.weights[:, None] * self.replicates)

    def pdf(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Interpolate the density linearly; it is zero off the grid."""
        return self._interpolate((self.x.nodes, self.y.nodes), self.values, x, y)

    def cdf(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Return the probability that both variables are at or below the given values."""
        table = np.pad(self._cells().mean(axis=0).cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
        across, up = _edges(self.x), _edges(self.y)
        return self._interpolate((across, up), table, np.minimum(x, across[-1]), np.minimum(y, up[-1]))

    def rvs(self, size: int, random_state: Seed = None) -> Array:
        """Draw independent pairs, uniformly within each cell. The result has the shape (size, 2)."""
        rng = np.random.default_rng(random_state)
        cells = self._cells().mean(axis=0)
        i, j = np.unravel_index(rng.choice(cells.size, size, p=cells.ravel() / cells.sum()), cells.shape)
        across, up = _edges(self.x), _edges(self.y)
        return np.column_stack([rng.uniform(across[i], across[i + 1]), rng.uniform(up[j], up[j + 1])])

    def levels(self, shares: ArrayLike) -> Array:
        """Return the values of the density whose contours enclose the given shares of the waves."""
        values = self.values.ravel()
        order = np.argsort(-values)
        cells = self._cells().mean(axis=0).ravel()[order]
        return np.interp(np.asarray(shares, dtype=float), (cells.cumsum() - cells / 2) / cells.sum(), values[order])

    @staticmethod
    def _interpolate(grid: tuple[Array, Array], table: Array, x: ArrayLike, y: ArrayLike) -> Array:
        from scipy.interpolate import RegularGridInterpolator

        points = np.stack(np.broadcast_arrays(x, y), axis=-1)
        values = RegularGridInterpolator(grid, table, bounds_error=False, fill_value=0.0)(points)
        return values.reshape(points.shape[:-1])[()]


def _edges(axis: Axis) -> Array:
    """Place the edges of the cells so that each is as wide as its weight, to second order."""
    nodes, half = axis.nodes, axis.weights / 2
    inner = np.clip((nodes[:-1] + half[:-1] + nodes[1:] - half[1:]) / 2, nodes[:-1], nodes[1:])
    return np.concatenate([[max(inner[0] - 2 * half[0], min(nodes[0], 0.0))], inner, [inner[-1] + 2 * half[-1]]])
