"""Water entry: its kinematics in the surface's frame, and the loads that follow from them.

Everything is taken at the instant of entry, and the kinematics to leading order in the wave slope (Hascoët,
section 5.2): the normal velocity is then the rate of change of the crossed signal.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsea.physics.arrays import Array, Columns
from mcsea.physics.dispersion import G
from mcsea.physics.target import Derived

DEADRISE_RANGE = (3.0, 45.0)
"""Degrees. Below, trapped air cushions the impact; above, the flat-plate models no longer describe the flow."""
PILE_UP = {"wagner": math.pi / 2, "von_karman": 1.0}
"""The wetted breadth of a wedge over its breadth at the undisturbed surface."""


def ochi_threshold(length: float) -> float:
    """Return Ochi's threshold speed for a slam, in m/s, for a ship `length` metres long."""
    return 0.093 * math.sqrt(G * length)


@dataclass(frozen=True)
class Combination:
    """A constant plus a weighted sum of marks."""

    terms: Mapping[str, float]
    constant: float = 0.0

    @classmethod
    def of(cls, constant: float = 0.0, **terms: float) -> "Combination":
        """Build one, leaving out the marks that only rounding brings in."""
        return cls({name: weight for name, weight in terms.items() if abs(weight) > 1e-12}, constant)

    def __call__(self, marks: Columns) -> Array:
        """Evaluate it."""
        return np.asarray(sum((weight * marks[name] for name, weight in self.terms.items()), self.constant))

    def mark(self, name: str, units: str, long_name: str) -> Derived:
        """Make it a derived mark."""
        return Derived(name, units, long_name, tuple(self.terms), self)


def entry_kinematics(signal: str, heading: float, velocity: Sequence[float]) -> tuple[Derived, ...]:
    """Return the velocity and acceleration of the water relative to the point.

    `heading` is in radians and `velocity` is the track's through the water. The point moves with the ship if
    `signal` is ``relative``.
    """
    cos, sin, ship, of = math.cos(heading), math.sin(heading), -float(signal == "relative"), Combination.of
    ahead, aside = velocity[0] * cos + velocity[1] * sin, velocity[1] * cos - velocity[0] * sin
    directions = {
        "normal": ("out of the surface", of(**{f"{signal}_dot": 1.0}), of(w_t=1.0, point_z_ddot=ship)),
        "tangential": (
            "along the surface, forward",
            of(-ahead, u=cos, v=sin, point_x_dot=ship),
            of(u_t=cos, v_t=sin, point_x_ddot=ship),
        ),
        "transverse": (
            "along the surface, to port",
            of(-aside, u=-sin, v=cos, point_y_dot=ship),
            of(u_t=-sin, v_t=cos, point_y_ddot=ship),
        ),
    }
    return tuple(
        combination.mark(f"{name}_{kind}", units, f"{kind} of the water relative to the point, {where}")
        for name, (where, *pair) in directions.items()
        for kind, units, combination in zip(("velocity", "acceleration"), ("m s-1", "m s-2"), pair, strict=True)
    )


def ochi(coefficient: float, density: float) -> Derived:
    """Return Ochi's slam pressure, ``density * coefficient * V**2 / 2``."""

    def pressure(marks: Columns) -> Array:
        return 0.5 * density * coefficient * marks["normal_velocity"] ** 2

    return Derived("pressure", "Pa", "slam pressure by Ochi's law", ("normal_velocity",), pressure)


@dataclass(frozen=True)
class Tilt:
    """A wedge's heel relative to the surface, from the `hull`'s heel in degrees and the `slope` across its keel."""

    hull: Combination
    slope: Combination

    def __call__(self, marks: Columns) -> Array:
        """Return it in degrees."""
        return self.hull(marks) - np.degrees(np.arctan(self.slope(marks)))


@dataclass(frozen=True)
class Wedge:
    """A wedge that enters at a steady speed, each side taken as half of a symmetric wedge of its own deadrise.

    Attributes
    ----------
    model
        ``wagner`` or ``von_karman``.
    deadrise
        In degrees, when upright in calm water.
    least
        A side flatter than this, in degrees, is given this deadrise.
    density
        Of the water, in kg/m3.
    half_breadth
        From keel to chine, in m, if the force is wanted.
    """

    model: str
    deadrise: float
    least: float
    density: float
    half_breadth: float | None = None

    def _cotangents(self, marks: Columns) -> tuple[Array, Array]:
        tilt = np.abs(marks["tilt"])
        flat, steep = (np.clip(self.deadrise + side * tilt, self.least, 90.0) for side in (-1, 1))
        return 1 / np.tan(np.radians(flat)), 1 / np.tan(np.radians(steep))

    def effective_deadrise(self, marks: Columns) -> Array:
        """Return the angle between the flatter side and the surface, in degrees, before any floor."""
        return self.deadrise - np.abs(marks["tilt"])

    def out_of_range(self, marks: Columns) -> Array:
        """Return 1 where the floor on the deadrise acts, and 0 elsewhere."""
        return (self.effective_deadrise(marks) < self.least).astype(float)

    def pressure(self, marks: Columns) -> Array:
        """Return the peak pressure in Pa: Wagner's at the spray root, or von Karman's mean at first contact."""
        cotangent = self._cotangents(marks)[0]
        coefficient = (np.pi / 2 * cotangent) ** 2 if self.model == "wagner" else np.pi * cotangent
        return 0.5 * self.density * coefficient * marks["normal_velocity"] ** 2

    def force(self, marks: Columns) -> Array:
        """Return the force in N/m as the chines are wetted: the rate of change of added mass times velocity."""
        assert self.half_breadth is not None
        speed, breadth = marks["normal_velocity"], self.half_breadth
        spreading = PILE_UP[self.model] * speed * sum(self._cotangents(marks)) / 2
        return self.density * np.pi * breadth * (spreading * speed + breadth / 2 * marks["normal_acceleration"])

    def marks(self, signal: str, heading: float, axis: float) -> tuple[Derived, ...]:
        """Return its derived marks, for a keel that points `axis` radians to port of a bow that points `heading`."""
        keel, ship = heading + axis, float(signal == "relative")
        hull = Combination.of(roll=ship * math.cos(axis), pitch=ship * math.sin(axis))
        slope = Combination.of(eta_x=-math.sin(keel), eta_y=math.cos(keel))
        tilt = Tilt(hull, slope)
        name = {"wagner": "Wagner", "von_karman": "von Karman"}[self.model]
        inputs = ("tilt", "normal_velocity")
        found = [
            Derived("tilt", "degree", "heel of the wedge relative to the surface", (*hull.terms, *slope.terms), tilt),
            Derived("deadrise", "degree", "effective deadrise of the flatter side", ("tilt",), self.effective_deadrise),
            Derived("out_of_range", "1", "1 if the deadrise was raised to its floor", ("tilt",), self.out_of_range),
            Derived("pressure", "Pa", f"peak slam pressure by {name}'s model", inputs, self.pressure),
        ]
        if self.half_breadth is not None:
            inputs_of_force = (*inputs, "normal_acceleration")
            found.append(Derived("force", "N m-1", f"slam force by {name}'s model", inputs_of_force, self.force))
        return tuple(found)


def needs(derived: Sequence[Derived], *names: str) -> tuple[tuple[str, ...], tuple[Derived, ...]]:
    """Return the stored marks on which some derived marks depend, and the derived marks that lead to them."""
    wanted, chain = dict.fromkeys(names), []
    for mark in reversed(derived):
        if mark.name in wanted:
            del wanted[mark.name]
            wanted |= dict.fromkeys(mark.inputs)
            chain.append(mark)
    return tuple(wanted), tuple(reversed(chain))


def pressure_factor(derived: Sequence[Derived], tilt: Array | float = 0.0) -> Any:
    """Return a built-in model's pressure over the entry speed squared, in kg/m3, at a `tilt` in degrees, or None."""
    marks = {"normal_velocity": np.ones(np.shape(tilt)), "tilt": np.asarray(tilt)}
    return next((mark.function(marks)[()] for mark in derived if mark.name == "pressure"), None)


def wedge_tilt(derived: Sequence[Derived]) -> Tilt | None:
    """Return the tilt of the wedge that some derived marks describe, if they do."""
    return next((mark.function for mark in derived if isinstance(mark.function, Tilt)), None)
