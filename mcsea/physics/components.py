"""A finite set of wave components, over which every variable is defined."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mcsea.physics.arrays import Array


def cos_sin(angle: Any) -> tuple[Array, Array]:
    """Return the cosine and sine of an angle in radians, exactly zero at multiples of a right angle."""
    cos, sin = np.cos(angle), np.sin(angle)
    return np.where(np.abs(cos) < 1e-15, 0.0, cos), np.where(np.abs(sin) < 1e-15, 0.0, sin)


@dataclass(frozen=True, eq=False)
class Components:
    """Waves Re A·exp(i(ωt − k·x)) in the water's frame, with independent amplitudes and E|A|² = 2·variance.

    Attributes
    ----------
    omega : ndarray
        Intrinsic frequency, rad/s.
    theta : ndarray
        Direction of travel, radians anticlockwise from +x.
    k : ndarray
        Wavenumber, rad/m.
    variance : ndarray
        Variance of the elevation, m².
    """

    omega: Array
    theta: Array
    k: Array
    variance: Array

    @cached_property
    def kx(self) -> Array:
        """Eastward wavenumber, rad/m."""
        return self.k * cos_sin(self.theta)[0]

    @cached_property
    def ky(self) -> Array:
        """Northward wavenumber, rad/m."""
        return self.k * cos_sin(self.theta)[1]

    def __len__(self) -> int:
        return len(self.omega)

    def __getitem__(self, which: Any) -> "Components":
        return Components(self.omega[which], self.theta[which], self.k[which], self.variance[which])

    @classmethod
    def joined(cls, parts: Sequence["Components"]) -> "Components":
        """Put several sets together."""
        fields = ("omega", "theta", "k", "variance")
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in fields))
