"""A slender member: the water's kinematics at its height, and the Morison force that they cause."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mcsea.errors import InputError, warn
from mcsea.physics.arrays import Array
from mcsea.physics.components import cos_sin
from mcsea.physics.target import Derived
from mcsea.physics.variables import Harmonics, Variable

if TYPE_CHECKING:
    from mcsea.physics.scene import Scene
    from mcsea.physics.sea import SeaState

FORCE = ("N m-1", "Morison force per unit length")
FORCE_DOT = ("N m-1 s-1", "rate of change of Morison force per unit length")


def decay(k: Array, z: float, depth: float, sign: float = 1.0) -> Array:
    """Return cosh k(z + h) / cosh kh, or with `sign` −1 the same with sinh on top, without overflow."""
    if math.isinf(depth):
        return np.exp(k * z)
    return (np.exp(k * z) + sign * np.exp(-k * (z + 2 * depth))) / (1 + np.exp(-2 * k * depth))


@dataclass(frozen=True)
class Member:
    """A cylinder that moves with the track, and feels ``drag·V|V| + inertia·a`` in N/m.

    V is the horizontal velocity of the water past it, in the direction `towards` in radians, at the height `z` in m.
    a is the rate of change of V. `stretched` asks for Wheeler's stretching, which the linear variables here leave out.
    """

    diameter: float
    drag: float
    inertia: float
    z: float = 0.0
    towards: float = 0.0
    stretched: bool = False

    def kinematics(self, z: float) -> dict[str, Variable]:
        """Return the waves' kinematics at a height `z` in m, starting with the two that make the force."""
        cos, sin = cos_sin(self.towards)

        def potential(h: Harmonics) -> Array:
            return h.phi * decay(h.k, z, h.depth)

        def flow(h: Harmonics) -> Array:
            return -1j * (h.kx * cos + h.ky * sin) * potential(h)

        def vertical(h: Harmonics) -> Array:
            return h.k * h.phi * decay(h.k, z, h.depth, -1.0)

        described = (
            ("flow", "m s-1", "wave velocity along the force", flow),
            ("flow_t", "m s-2", "wave acceleration along the force", lambda h: 1j * h.encounter * flow(h)),
            ("member_u", "m s-1", "eastward water velocity", lambda h: -1j * h.kx * potential(h)),
            ("member_v", "m s-1", "northward water velocity", lambda h: -1j * h.ky * potential(h)),
            ("member_w", "m s-1", "upward water velocity", vertical),
            ("member_u_t", "m s-2", "eastward water acceleration", lambda h: h.omega * h.kx * potential(h)),
            ("member_v_t", "m s-2", "northward water acceleration", lambda h: h.omega * h.ky * potential(h)),
            ("member_w_t", "m s-2", "upward water acceleration", lambda h: 1j * h.omega * vertical(h)),
        )
        return {name: Variable(name, units, f"{text} at the member", rule) for name, units, text, rule in described}

    def variables(self, sea: SeaState) -> dict[str, Variable]:
        """Return the kinematics at the member, or at the still water level if it stands above that."""
        return self.kinematics(min(self.z, 0.0))

    def steady_flow(self, scene: Scene) -> tuple[float, float]:
        """Return the current less the member's own velocity, along the force and across it, in m/s."""
        (cos, sin), (ahead, abeam) = cos_sin(self.towards), cos_sin(scene.heading)
        east, north = scene.sea.current[0] - scene.speed * ahead, scene.sea.current[1] - scene.speed * abeam
        return float(east * cos + north * sin), float(north * cos - east * sin)

    def force(self, velocity: Array, acceleration: Array) -> Array:
        """Return the force in N/m for V in m/s, its steady part included, and a in m/s²."""
        return self.drag * velocity * np.abs(velocity) + self.inertia * acceleration

    def force_mark(self, scene: Scene) -> Derived:
        """Return the force as a mark, for the crossings of another signal."""
        steady = self.steady_flow(scene)[0]
        return Derived("force", *FORCE, ("flow", "flow_t"), lambda m: self.force(m["flow"] + steady, m["flow_t"]))


def check_member(scene: Scene) -> None:
    """Refuse a member that the waves do not load, and warn where Morison's formula is stretched too far."""
    member, nodes = scene.member, scene.quadrature()
    names = ("flow", "flow_t", "member_u", "member_v", "u", "v")
    flow, acceleration, *others = np.abs(scene.transfers(names, nodes)) ** 2 * nodes.variance
    horizontal, at_surface = np.sum(others[:2]), np.sum(others[2:])
    if horizontal < 1e-20 * at_surface:
        raise InputError(f"morison.z = {member.z:g}: too deep for these waves to reach: raise it")
    if flow.sum() < 1e-12 * horizontal:
        raise InputError("morison.towards lies along the crests, where the waves move no water: turn it")

    diffracted = acceleration[nodes.k * member.diameter > 0.4 * math.pi].sum() / max(acceleration.sum(), 1e-300)
    if member.inertia and diffracted > 0.1:
        warn(
            f"Waves shorter than five diameters carry {diffracted:.0%} of the acceleration's variance. The member "
            "diffracts them, so Morison's formula overstates their force: lower the top of sea.omega_range."
        )
    along, across = member.steady_flow(scene)
    in_line = flow.sum() + along**2
    cross_flow = math.sqrt(max(horizontal - flow.sum() + across**2, 0.0) / in_line)
    if member.drag and cross_flow > 0.2:
        warn(
            f"The drag is that of the flow along morison.towards alone. The flow across it is {cross_flow:.0%} as "
            f"strong (rms), and would raise the typical drag on a vertical pile by {math.hypot(1, cross_flow) - 1:.0%}."
        )
