"""The ``[track]`` table: how the observer moves."""

import math
from typing import Any, ClassVar, Self

from pydantic import model_validator

from mcsea.errors import InputError
from mcsea.files.sections.base import InputPath, Number, Section


class Track(Section):
    """The observer's path: at rest, straight at a steady speed, or along a route.

    Parameters
    ----------
    speed
        Speed over the ground in m/s; negative goes astern.
    heading
        Direction of travel in degrees anticlockwise from east. It is 0 unless it or `course` is given.
    course
        The same as a compass course, in degrees clockwise from north.
    route
        A table of waypoints or of timed positions.
    """

    table: ClassVar[str] = "track"
    path_keys: ClassVar[tuple[str, ...]] = ("route",)

    speed: Number = 0.0
    heading: Number | None = None
    course: Number | None = None
    route: InputPath | None = None

    @model_validator(mode="after")
    def _one_direction(self) -> Self:
        if self.heading is not None and self.course is not None:
            raise InputError("track.heading and track.course say the same thing: remove one")
        if self.route is not None:
            raise InputError("track.route cannot be followed: give speed and heading")
        return self

    def resolve(self) -> tuple[float, float, Any]:
        """Return the speed in m/s, the heading in radians, and the route if there is one."""
        degrees = 90.0 - self.course if self.course is not None else self.heading or 0.0
        return self.speed, math.radians(degrees), None
