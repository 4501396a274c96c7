"""A sea and whatever observes it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from mcsea.physics.arrays import Array
from mcsea.physics.components import Components, cos_sin
from mcsea.physics.dispersion import G
from mcsea.physics.sea import SeaState
from mcsea.physics.variables import MARKS, Harmonics, Variable


@dataclass(frozen=True, eq=False)
class Scene:
    """A sea, seen from a point that moves over the ground at `speed` in m/s towards `heading` in radians."""

    sea: SeaState
    speed: float = 0.0
    heading: float = 0.0
    ship: Any = None
    member: Any = None
    route: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # without the caches

    @property
    def velocity(self) -> tuple[float, float]:
        """The observer's velocity through the water, in m/s."""
        cos, sin = cos_sin(self.heading)
        return float(self.speed * cos - self.sea.drift[0]), float(self.speed * sin - self.sea.drift[1])

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """Every variable that this scene defines."""
        of_ship = self.ship.variables(self.heading) if self.ship else {}
        of_member = self.member.variables(self.sea) if self.member else {}
        return MARKS | of_ship | of_member

    def variable(self, name: str) -> Variable:
        """Look up a variable. ``X_dot`` is the rate of change of ``X`` as seen from the track."""
        if self.member and name not in self.variables and (found := self.member.lookup(name)):
            return found
        if name not in self.variables and name.endswith("_dot"):
            return self.variable(name.removesuffix("_dot")).rate()
        return self.variables[name]

    def harmonics(self, components: Components) -> Harmonics:
        """Describe free waves of unit amplitude."""
        omega, kx, ky = components.omega, components.kx, components.ky
        phi = 1j * G / omega
        if self.sea.fixed_frame_velocity:
            phi = phi * (omega + kx * self.sea.drift[0] + ky * self.sea.drift[1]) / omega
        vx, vy = self.velocity
        encounter = omega - kx * vx - ky * vy
        eta = np.ones(omega.shape, complex)
        return Harmonics(1, eta, phi, omega, kx, ky, components.k, encounter, self.sea.depth, components.theta)

    def transfers(self, names: Sequence[str], components: Components) -> Array:
        """Return the linear transfer functions, with a row for each name."""
        harmonics = self.harmonics(components)
        rows = np.empty((len(names), len(components)), complex)
        for row, name in zip(rows, names, strict=True):
            row[:] = self.variable(name).transfer(harmonics)
        return rows

    def quadrature(self, frequencies: int | None = None, directions: int | None = None) -> Components:
        """Return components for integrating this scene's variables over the spectrum."""
        if frequencies is None and directions is None:
            return self._components
        return self.sea.quadrature(frequencies, directions, tuple(self.ship.breaks) if self.ship else ())

    @cached_property
    def _components(self) -> Components:
        return self.sea.quadrature(breaks=tuple(self.ship.breaks)) if self.ship else self.sea.components
