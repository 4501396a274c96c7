"""The ``[morison]`` table: a slender member, and where it stands in the water."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import model_validator

from mcsea.errors import InputError
from mcsea.files.sections.base import Choice, NotNegative, Number, Positive, Section
from mcsea.physics.morison import Member, check_member
from mcsea.physics.stretching import Stretching

if TYPE_CHECKING:
    from mcsea.files.case import Case
    from mcsea.physics.sea import SeaState


class Morison(Section):
    """A cylinder whose force per metre is ``density (cd D V|V| / 2 + cm π D² a / 4)``.

    Parameters
    ----------
    diameter
        D, in m.
    cd, cm
        The drag and inertia coefficients. Either may be zero.
    z
        Height above the still water level, in m: negative below it.
    towards
        The horizontal direction of V, a and the force, in degrees anticlockwise from east. By default the mean
        wave direction.
    stretching
        ``"wheeler"`` stretches the kinematics to the moving surface, and leaves the member unloaded while it is dry.
    density
        Of the water, in kg/m³.
    """

    table: ClassVar[str] = "morison"

    diameter: Positive
    cd: NotNegative = 1.0
    cm: NotNegative = 2.0
    z: Number = 0.0
    towards: Number | None = None
    stretching: Annotated[Literal["none", "wheeler"], Choice] = "none"
    density: Positive = 1025.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.cd == self.cm == 0:
            raise InputError("morison.cd and morison.cm are both zero, so there is no force: raise one")
        if self.z > 0 and self.stretching == "none":
            raise InputError(
                f"morison.z = {self.z:g}: above the still water level, where wave theory gives no kinematics: "
                'z points up, so make it negative for a depth, or set stretching = "wheeler"'
            )
        return self

    def resolve(self, sea: SeaState) -> Member:
        """Place the member in a sea."""
        if self.z < -sea.depth:
            raise InputError(f"morison.z = {self.z:g}: below the bed: keep it at or above {-sea.depth:g} m")
        if self.stretching == "wheeler" and sea.order == 2:
            raise InputError(
                'morison.stretching = "wheeler" stands in for the bound waves that sea.order = 2 adds, and would '
                "count them twice: choose one"
            )
        return Member(
            diameter=self.diameter,
            drag=self.density * self.cd * self.diameter / 2,
            inertia=self.density * self.cm * math.pi * self.diameter**2 / 4,
            z=self.z,
            towards=sea.towards if self.towards is None else math.radians(self.towards),
            stretching=Stretching.fitted(self.z, sea) if self.stretching == "wheeler" else None,
        )

    def check(self, case: Case) -> None:
        """Refuse the cases in which the force has no meaning, and warn of those in which it may mislead."""
        if case.vessel is not None:
            raise InputError("[morison] moves with the track, and not with a vessel's motions: remove one of the two")
        if case.scene.route is not None:
            raise InputError("[morison] needs a steady flow past the member: replace track.route by speed and heading")
        if case.signal == "force" and case.run.method == "importance" and case.scene.sea.order == 2:
            raise InputError(
                'run.method = "importance" draws forces from Gaussian kinematics, which sea.order = 2 does not have: '
                'use "count", or order = 1 with morison.stretching = "wheeler"'
            )
        stretched = [name for name in (case.target.marks if case.target else ()) if case.scene.member.stretches(name)]
        if stretched and case.signal != "force" and case.run.method == "importance":
            raise InputError(
                f"'{stretched[0]}' is stretched, which importance sampling follows only at crossings of the force: "
                'set crossings.of = "force", leave it out of crossings.marks, or use run.method = "count"'
            )
        asked = [*(case.target.marks if case.target else ()), (case.fatigue and case.fatigue.of) or ""]
        for name in asked:
            if name.endswith("_dot") and case.scene.member.stretches(name.removesuffix("_dot")):
                raise InputError(f"'{name}' is not available with morison.stretching: use the local acceleration, _t")
        check_member(case.scene)
