"""The ``[current]`` table: a steady current, the same at every depth."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import model_validator

from mcsea.errors import InputError
from mcsea.files.sections.base import Choice, Number, Positive, Section
from mcsea.physics.components import cos_sin
from mcsea.physics.current import on_current

if TYPE_CHECKING:
    from mcsea.physics.sea import SeaState


class Current(Section):
    """A current that the waves of ``[sea]``, described in still water, have travelled onto.

    Parameters
    ----------
    speed
        In m/s, along the mean wave direction unless `towards` is given. Negative opposes.
    towards
        The direction in which the water flows, in degrees anticlockwise from east.
    interaction
        ``"intrinsic"`` shifts frequencies and conserves wave action. ``"published"`` does too, but takes orbital
        velocities from the fixed-frame frequency, as Tung and Huang did. ``"superposed"`` leaves the waves alone.
    equilibrium_limit
        Whether breaking holds the spectrum under its equilibrium range.
    equilibrium_constant
        Phillips's constant for that range. By default 0.0081, or the still-water spectrum's own if that is higher.
    """

    table: ClassVar[str] = "current"

    speed: Number
    towards: Number | None = None
    interaction: Annotated[Literal["intrinsic", "published", "superposed"], Choice] = "intrinsic"
    equilibrium_limit: bool = False
    equilibrium_constant: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.equilibrium_limit and self.interaction == "superposed":
            raise InputError(
                "current.equilibrium_limit has nothing to limit, as a superposed current leaves the waves alone: "
                'remove it or set interaction = "intrinsic"'
            )
        return self

    def apply(self, sea: SeaState) -> SeaState:
        """Return what a still-water sea becomes on this current."""
        if self.interaction == "published" and sea.order == 2:
            raise InputError(
                'current.interaction = "published" breaks the surface condition that second order builds on: '
                'use "intrinsic", or sea.order = 1'
            )
        cos, sin = cos_sin(sea.towards if self.towards is None else math.radians(self.towards))
        velocity = (float(self.speed * cos), float(self.speed * sin))
        return on_current(sea, velocity, self.interaction, self.equilibrium_limit, self.equilibrium_constant)
