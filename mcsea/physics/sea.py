"""A sea state: wave systems, the water they travel on, and the order of the theory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from mcsea.physics.arrays import Array
from mcsea.physics.components import Components
from mcsea.physics.dispersion import wavenumber
from mcsea.physics.quadrature import panel_rule, shared_rule
from mcsea.physics.spectra import Density, binned
from mcsea.physics.spectrum_table import SpectrumTable
from mcsea.physics.spreading import LongCrested, Spreading, Tabulated

FREQUENCIES = 256
DIRECTIONS = 72


@dataclass(frozen=True, eq=False)
class WaveSystem:
    """One swell or wind sea: a density in m² s/rad over a `band` of intrinsic frequency, smooth between `breaks`."""

    density: Density
    band: tuple[float, float]
    spreading: Spreading
    breaks: tuple[float, ...] = ()

    @classmethod
    def from_table(cls, table: SpectrumTable, spreading: Spreading | None = None) -> "WaveSystem":
        """Take a table over the bins that hold variance, with its own directions unless `spreading` is given."""
        if spreading is None and table.direction_edges is not None and table.shares is not None:
            totals = table.shares.sum(axis=1, keepdims=True)
            shares = np.where(totals > 0, table.shares, 1.0)
            spreading = Tabulated(table.edges, table.direction_edges, shares / shares.sum(axis=1, keepdims=True))
        filled = np.flatnonzero(table.density > 0)
        high = float(table.edges[filled[-1] + 1])
        band = (max(float(table.edges[filled[0]]), 1e-4 * high), high)
        return cls(binned(table.edges, table.density).density, band, spreading or LongCrested(0.0), tuple(table.edges))

    def frequency_rule(self, count: int, breaks: Sequence[float] = ()) -> tuple[Array, Array]:
        """Return about `count` frequencies in rad/s, and the variance in m² that each stands for."""
        low, high = self.band
        inner = [edge for edge in (*self.breaks, *breaks) if low * (1 + 1e-9) < edge < high * (1 - 1e-9)]
        edges = np.unique([low, *inner, high])
        nodes, weights = panel_rule(edges, 6)
        variance = self.density(nodes) * weights
        shares = np.zeros(len(edges) - 1)
        for power in (0, 4):  # resolve both the elevation and the slope
            need = np.sqrt((variance * nodes**power).sum(axis=1) * np.diff(np.log(edges)))
            shares += need / max(need.sum(), 1e-300)
        omega, weights = shared_rule(edges, shares + 1e-12, count)
        return omega, self.density(omega) * weights


@dataclass(frozen=True, eq=False)
class SeaState:
    """A stationary, homogeneous sea.

    Attributes
    ----------
    systems
        Independent wave systems, which add.
    depth
        Mean depth in m; infinite in deep water.
    order
        1 for a linear sea, 2 to add the bound waves.
    sum_cutoff, difference_cutoff
        Components above these frequencies, in rad/s, take no part in that interaction.
    current
        The water's velocity over the ground in m/s, which a fixed member feels.
    drift
        The velocity in m/s that carries the waves along: the current, unless it is only superposed.
    fixed_frame_velocity
        Take orbital velocities from the fixed-frame frequency, as Tung and Huang did.
    lost_variance
        The variance in m² that a current blocked or broke.
    """

    systems: tuple[WaveSystem, ...]
    depth: float = math.inf
    order: int = 1
    sum_cutoff: float = math.inf
    difference_cutoff: float = math.inf
    current: tuple[float, float] = (0.0, 0.0)
    drift: tuple[float, float] = (0.0, 0.0)
    fixed_frame_velocity: bool = False
    lost_variance: float = 0.0

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # without the caches

    def quadrature(
        self, frequencies: int | None = None, directions: int | None = None, breaks: Sequence[float] = ()
    ) -> Components:
        """Return components for integrating over the spectrum, with about so many nodes in each system."""
        parts = []
        for system in self.systems:
            count = frequencies or max(FREQUENCIES, 3 * (len(system.breaks) + len(breaks)))
            omega, variance = system.frequency_rule(count, breaks)
            omega, variance = omega[variance > 0], variance[variance > 0]
            theta, shares = system.spreading.nodes(omega, directions or DIRECTIONS)
            each = theta.shape[1]
            k = wavenumber(omega, self.depth)
            part = Components(omega.repeat(each), theta.ravel(), k.repeat(each), (variance[:, None] * shares).ravel())
            parts.append(part[part.variance > 0])
        return Components.joined(parts)

    def density(self, omega: Array) -> Array:
        """Return the linear spectrum in m² s/rad at intrinsic frequencies in rad/s."""
        total = np.zeros(np.shape(omega))
        for system in self.systems:
            low, high = system.band
            total += np.where((omega >= low) & (omega <= high), system.density(np.clip(omega, low, high)), 0.0)
        return total

    @cached_property
    def components(self) -> Components:
        """The default quadrature."""
        return self.quadrature()

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and highest intrinsic frequency, rad/s."""
        return min(system.band[0] for system in self.systems), max(system.band[1] for system in self.systems)

    @cached_property
    def long_crested(self) -> bool:
        """Whether all waves travel the same way."""
        theta = self.components.theta
        return bool(np.abs(np.exp(1j * theta) - np.exp(1j * theta[0])).max() < 1e-12)

    @cached_property
    def hm0(self) -> float:
        """Four times the deviation of the linear elevation, after any cut, in m."""
        return 4 * math.sqrt(self.components.variance.sum())

    @cached_property
    def tp(self) -> float:
        """The period in s at which the spectrum is highest."""
        peaks = [edge for system in self.systems for edge in system.breaks]
        omega = np.union1d(np.geomspace(*self.band, 2000), peaks)
        density = self.density(omega)
        return 2 * math.pi / float(omega[density >= density.max() * (1 - 1e-12)].mean())

    @cached_property
    def towards(self) -> float:
        """The variance-weighted mean direction of travel, in radians; for an isotropic sea, the stated one."""
        stated = [getattr(system.spreading, "towards", None) for system in self.systems]
        if stated[0] is not None and len(set(stated)) == 1:
            return float(stated[0])
        return float(np.angle(self.components.variance @ np.exp(1j * self.components.theta)))
