"""A slender member: the water's kinematics at its height, and the Morison force that they cause."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mcsea.errors import InputError, warn
from mcsea.physics.arrays import Array, Columns
from mcsea.physics.components import cos_sin
from mcsea.physics.decay import decay
from mcsea.physics.stretching import Stretching
from mcsea.physics.target import Derived
from mcsea.physics.variables import Harmonics, Variable

if TYPE_CHECKING:
    from mcsea.physics.scene import Scene
    from mcsea.physics.sea import SeaState

FORCE = ("N m-1", "Morison force per unit length")
FORCE_DOT = ("N m-1 s-1", "rate of change of Morison force per unit length")


@dataclass(frozen=True)
class Member:
    """A cylinder that moves with the track, and feels ``drag·V|V| + inertia·a`` in N/m.

    V is the horizontal velocity of the water past it, in the direction `towards` in radians, at the height `z` in m.
    a is the rate of change of V. The force, and any kinematics under `stretching`, are not linear in the waves:
    `combine` builds them from the linear variables that `inputs` names.
    """

    diameter: float
    drag: float
    inertia: float
    z: float = 0.0
    towards: float = 0.0
    stretching: Stretching | None = None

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

    def lookup(self, name: str) -> Variable | None:
        """Return a helper variable: ``inertia_force``, or ``X@n``, the n-th term of X's series under stretching."""
        if name == "inertia_force":
            acceleration = self.kinematics(self.z)["flow_t"].transfer
            return Variable(name, FORCE[0], "inertia force", lambda h: self.inertia * acceleration(h))
        base, _, term = name.partition("@")
        if self.stretching is None or not term.isdigit():
            return None
        nodes = [self.kinematics(z)[base] for z in self.stretching.heights]
        shares = self.stretching.analysis[int(term)]

        def transfer(h: Harmonics) -> Array:
            return np.tensordot(shares, [node.transfer(h) for node in nodes], 1)

        return Variable(name, nodes[0].units, f"term {term} of {nodes[0].long_name}", transfer)

    def stretches(self, name: str) -> bool:
        """Tell whether stretching changes a signal."""
        return self.stretching is not None and (name == "force" or name in self.kinematics(0.0))

    def inputs(self, name: str) -> tuple[str, ...]:
        """Return the linear variables that make up a signal."""
        if name == "force":
            return tuple(dict.fromkeys([*self.inputs("flow"), *self.inputs("flow_t")]))
        if self.stretching is None or not self.stretches(name):
            return (name,)
        return ("eta", *(f"{name}@{term}" for term in range(self.stretching.terms)))

    def combine(self, name: str, linear: Columns, steady: float, dry: bool = True) -> Array:
        """Build a signal from its `inputs` and the `steady` flow in m/s. With `dry`, it is zero out of the water."""
        if name == "force":
            flow, acceleration = (self.combine(part, linear, steady, False) for part in ("flow", "flow_t"))
            values = self.force(flow + steady, acceleration)
        elif self.stretching is not None and self.stretches(name):
            values = self.stretching.total([linear[term] for term in self.inputs(name)[1:]], linear["eta"])
        else:
            return linear[name]
        return np.where(self.stretching.wet(linear["eta"]), values, 0.0) if self.stretching and dry else values

    def jump_speed(self, jump: Array, eta_dot: Array) -> Array:
        """Spread the `jump` of the force as the member wets or dries over the time the surface takes to pass it."""
        return jump * np.abs(eta_dot) / self.diameter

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

        def force(marks: Columns) -> Array:
            loaded = self.force(marks["flow"] + steady, marks["flow_t"])
            return np.where(self.stretching.wet(marks["eta"]), loaded, 0.0) if self.stretching else loaded

        return Derived("force", *FORCE, ("flow", "flow_t", "eta") if self.stretching else ("flow", "flow_t"), force)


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
    felt = math.sqrt(acceleration.sum() / (flow @ nodes.omega**2))
    if member.inertia and abs(felt - 1) > 0.1:
        doubt = f"The inertia force takes the acceleration seen from the member, here {felt:.2f} times the water's own"
        if scene.speed and felt < 0.8:
            raise InputError(f"track.speed: {doubt}, so it would be far too low: slow down, or set morison.cm = 0")
        warn(f"{doubt}. Its pressure-gradient part goes with the latter, so it is too {'high' if felt > 1 else 'low'}.")
    along, across = member.steady_flow(scene)
    in_line = flow.sum() + along**2
    cross_flow = math.sqrt(max(horizontal - flow.sum() + across**2, 0.0) / in_line)
    if member.drag and cross_flow > 0.2:
        warn(
            f"The drag is that of the flow along morison.towards alone. The flow across it is {cross_flow:.0%} as "
            f"strong (rms), and would raise the typical drag on a vertical pile by {math.hypot(1, cross_flow) - 1:.0%}."
        )
