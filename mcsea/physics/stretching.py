"""Wheeler's stretching: the water column under the moving surface is mapped onto the one under still water.

A point at height z takes the linear kinematics of the height h (z − η) / (h + η), which changes with time. Those are a
short Chebyshev series in that height, and each coefficient of the series is an ordinary linear variable.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from mcsea.errors import InputError
from mcsea.physics.arrays import Array
from mcsea.physics.decay import decay
from mcsea.physics.sea import SeaState

_REACH = 10.0
"""The series covers the surface out to this many deviations."""
_TOLERANCE = 1e-5
_MOST_TERMS = 48


@dataclass(frozen=True)
class Stretching:
    """A series of `terms` for the height `z` in water of a `depth`, which covers a range of `elevations`. All in m."""

    z: float
    depth: float
    elevations: tuple[float, float]
    terms: int

    @classmethod
    def fitted(cls, z: float, sea: SeaState) -> "Stretching":
        """Take the fewest terms that give the acceleration to 1e-5 of its largest deviation."""
        reach = _REACH * sea.hm0 / 4
        if z > 0.8 * reach:
            raise InputError(f"morison.z = {z:g}: above any crest of this sea: keep it under {0.8 * reach:.3g} m")
        series = cls(z, sea.depth, (max(z, -reach, -0.999 * sea.depth), reach), 1)
        waves = sea.quadrature(64, 1)
        size = waves.k * np.sqrt(waves.variance)
        eta = np.linspace(*series.elevations, 101)
        exact = decay(waves.k, series.height(eta)[:, None], sea.depth) * size
        for terms in range(1, _MOST_TERMS + 1):
            series = replace(series, terms=terms)
            nodes = decay(waves.k, series.heights[:, None], sea.depth) * size
            error = series.basis(eta) @ series.analysis @ nodes - exact
            if np.linalg.norm(error, axis=1).max() <= _TOLERANCE * np.linalg.norm(exact, axis=1).max():
                return series
        raise InputError(
            "morison.stretching: the shortest waves die out within a small part of a wave height, which the series "
            "cannot follow: lower the top of sea.omega_range"
        )

    def height(self, eta: Array) -> Array:
        """Return the height in m whose linear kinematics apply when the surface is at `eta`."""
        if math.isinf(self.depth):
            return self.z - eta
        return self.depth * (self.z - eta) / np.maximum(self.depth + eta, 1e-6 * self.depth)

    def wet(self, eta: Array) -> Array:
        """Tell where the point is under the surface, or on it to the precision in which marks are kept."""
        return eta >= self.z - 1e-6 * self.elevations[1]

    @cached_property
    def span(self) -> tuple[float, float]:
        """The centre and half-width, in m, of the heights that the series covers."""
        top, bottom = self.height(np.array(self.elevations))
        return float(top + bottom) / 2, max(float(top - bottom) / 2, 1e-9)

    @cached_property
    def heights(self) -> Array:
        """The heights in m at which the series is exact."""
        return self.span[0] + self.span[1] * chebyshev.chebpts1(self.terms)

    @cached_property
    def analysis(self) -> Array:
        """The matrix that turns values at `heights` into coefficients."""
        return np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(self.terms), self.terms - 1))

    def _argument(self, eta: Array) -> Array:
        # The margin keeps the series smooth through the moment of wetting.
        return np.clip((self.height(eta) - self.span[0]) / self.span[1], -1.01, 1.01)

    def basis(self, eta: Array) -> Array:
        """Return what multiplies each coefficient, along a new last axis."""
        return chebyshev.chebvander(self._argument(eta), self.terms - 1)

    def total(self, coefficients: Sequence[Array], eta: Array) -> Array:
        """Sum the series, for coefficients of the same shape as `eta`."""
        x = self._argument(eta)
        twice, near, far = 2 * x, np.zeros_like(x), np.zeros_like(x)
        for coefficient in coefficients[:0:-1]:
            near, far = coefficient + twice * near - far, near
        return coefficients[0] + x * near - far
