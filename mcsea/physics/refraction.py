"""A spread sea that crosses the straight edge of a current.

Along a ray the fixed-frame frequency, the wavenumber along the edge and the action per unit area of wavenumber all stay
the same. So each wave on the current is traced back to still water, which needs no root and has no singularity. Angles
here are measured from the edge's normal, and the current has a part `along` that normal and a part `across` it.
"""

import math
from dataclasses import dataclass

import numpy as np

from mcsea.physics.arrays import Array
from mcsea.physics.dispersion import frequency, group_velocity, wavenumber
from mcsea.physics.sea import SeaState, WaveSystem
from mcsea.physics.spreading import CosinePower, Spreading, Tabulated

_ROWS, _BINS, _PER_BIN = 768, 120, 4


@dataclass(frozen=True, eq=False)
class _Symmetric(Tabulated):
    """A table that keeps the stated direction of a sea, whose mean direction may be undefined or reversed."""

    towards: float


def _directional_density(spreading: Spreading, omega: Array, theta: Array) -> Array:
    """Return the density of direction, per radian."""
    if isinstance(spreading, CosinePower):
        angle = ((theta - spreading.towards + math.pi) % (2 * math.pi) - math.pi) * math.pi / 2 / spreading.reach
        power = spreading.power
        area = (
            2
            * spreading.reach
            / math.sqrt(math.pi)
            * math.exp(math.lgamma((power + 1) / 2) - math.lgamma(power / 2 + 1))
        )
        return np.where(np.abs(angle) <= math.pi / 2, np.abs(np.cos(angle)) ** power, 0.0) / area
    assert isinstance(spreading, Tabulated)
    edges = spreading.direction_edges
    column = np.searchsorted(edges, edges[0] + (theta - edges[0]) % (2 * math.pi), side="right") - 1
    row = np.clip(np.searchsorted(spreading.edges, omega, side="right") - 1, 0, len(spreading.shares) - 1)
    return np.pad(spreading.shares / np.diff(edges), ((0, 0), (0, 1)))[row, column]


@dataclass(frozen=True)
class _Edge:
    system: WaveSystem
    normal: float
    along: float
    across: float
    depth: float

    def density(self, sigma: Array, angle: Array) -> Array:
        """Return the spectrum on the current in m² s/rad², with a row for each σ and a column for each angle."""
        sigma, cos, sin = sigma[:, None], np.cos(angle), np.sin(angle)
        k = wavenumber(sigma, self.depth)
        group = group_velocity(k, self.depth)
        fixed = sigma + k * (self.along * cos + self.across * sin)
        omega = np.clip(fixed, *self.system.band)
        k0 = wavenumber(omega, self.depth)
        sin0 = k * sin / k0
        arrives = (omega == fixed) & (np.abs(sin0) < 1) & (cos * (group * cos + self.along) > 0)
        start = np.arctan2(sin0, np.sign(cos) * np.sqrt(np.maximum(1 - sin0**2, 0.0)))
        source = self.system.density(omega) * _directional_density(self.system.spreading, omega, self.normal + start)
        return arrives * source * (sigma * k / group) / (omega * k0 / group_velocity(k0, self.depth))

    def turned_back(self) -> float:
        """Return the still-water variance, in m², of the waves that find no wavenumber to go on with."""
        waves = SeaState((self.system,), self.depth).quadrature(max(1024, 2 * len(self.system.breaks)), 24)
        cos, ky = np.cos(waves.theta - self.normal), waves.k * np.sin(waves.theta - self.normal)
        passes, below = np.zeros(len(waves), bool), np.zeros(len(waves), bool)
        for ratio in (0.0, *np.geomspace(0.02, 200, 90)):
            kx = ratio * waves.k * np.sign(cos)
            above = frequency(np.hypot(kx, ky), self.depth) + kx * self.along + ky * self.across > waves.omega
            passes |= below & above
            below = ~above
        return float(waves.variance[~passes].sum())


def _span(edges: Array, variance: Array) -> tuple[float, float]:
    """Return the ends of the cells that hold variance, widened by one cell."""
    filled = np.flatnonzero(variance > 1e-12 * variance.max())
    return float(edges[max(filled[0] - 1, 0)]), float(edges[min(filled[-1] + 2, len(edges) - 1)])


def _middles(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2


def refracted(
    system: WaveSystem, normal: float, along: float, across: float, depth: float, breaks: Array
) -> tuple[WaveSystem | None, float]:
    """Return a spread system on a current, or None if no wave gets there, and the variance in m² turned back.

    `normal` is the direction in radians in which the current changes, and `breaks` are the intrinsic frequencies in
    rad/s near which the result is not smooth.
    """
    edge, breaks = _Edge(system, normal, along, across, depth), breaks[breaks > 0]
    rows = np.union1d(np.geomspace(system.band[0] / 20, system.band[1] * 20, 400), breaks)
    angles = np.linspace(-math.pi, math.pi, 362)
    survey = edge.density(_middles(rows), _middles(angles))
    if not survey.any():
        return None, edge.turned_back()
    band = _span(rows, survey.sum(axis=1))
    breaks = np.unique(breaks[(breaks > band[0]) & (breaks < band[1])])
    rows = np.union1d(np.geomspace(*band, _ROWS), breaks)
    angles = np.linspace(*_span(angles, survey.sum(axis=0)), _BINS * _PER_BIN + 1)
    sigma = _middles(rows)
    table = edge.density(sigma, _middles(angles)).reshape(-1, _BINS, _PER_BIN).sum(axis=2) * (angles[1] - angles[0])

    filled = np.flatnonzero(table.any(axis=1))
    first, last = filled[0], filled[-1] + 1
    rows, sigma, table = rows[first : last + 1], sigma[first:last], table[first:last]
    density = table.sum(axis=1)
    shares = np.where(density[:, None] > 0, table, table.sum(axis=0))
    parts = (rows, normal + angles[::_PER_BIN], shares / shares.sum(axis=1, keepdims=True))
    spreading = Tabulated(*parts) if across or isinstance(system.spreading, Tabulated) else _Symmetric(*parts, normal)
    carried = WaveSystem(
        lambda at: np.interp(at, sigma, density), (float(rows[0]), float(rows[-1])), spreading, tuple(breaks)
    )
    return carried, edge.turned_back()
