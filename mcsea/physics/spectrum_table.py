"""A tabulated spectrum, in the one convention that every reader converts to."""

from dataclasses import dataclass

import numpy as np

from mcsea.physics.arrays import Array


@dataclass(frozen=True, eq=False)
class SpectrumTable:
    """A spectrum that is constant within each bin, so that variance is kept exactly on uneven bins.

    Attributes
    ----------
    edges : ndarray, shape (n + 1,)
        Increasing bin edges in rad/s, the first not negative.
    density : ndarray, shape (n,)
        One-sided variance density in m² s/rad.
    direction_edges : ndarray, shape (m + 1,), optional
        Increasing edges, spanning at most 2π, of the direction the waves travel towards, in radians
        anticlockwise from +x.
    shares : ndarray, shape (n, m), optional
        The share of each frequency bin's variance in each direction bin. Rows sum to 1.
    depth : float, optional
        Water depth in m, if the source states it.
    """

    edges: Array
    density: Array
    direction_edges: Array | None = None
    shares: Array | None = None
    depth: float | None = None

    @property
    def hm0(self) -> float:
        """Four times the standard deviation, in m."""
        return float(4 * np.sqrt(self.density @ np.diff(self.edges)))
