"""The ``[track]`` table: how the observer moves."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

from pydantic import Field, model_validator

from mcsea.errors import InputError
from mcsea.files.sections.base import InputPath, Number, Section
from mcsea.physics.route import Route

if TYPE_CHECKING:
    from mcsea.files.case import Case

TURN_TIME = 20.0


class Track(Section):
    """The observer's path: at rest, straight at a steady speed, or along a route.

    Parameters
    ----------
    speed
        Speed over the ground in m/s; negative goes astern. On a route, only for a table with no times or speeds.
    heading
        Direction of travel in degrees anticlockwise from east. It is 0 unless it or `course` is given.
    course
        The same as a compass course, in degrees clockwise from north.
    route
        A table of waypoints or of timed positions. Each realisation lasts as long as the route.
    turn_time
        How long each turn or change of speed on a route takes, in s; 20 if absent.
    """

    table: ClassVar[str] = "track"
    path_keys: ClassVar[tuple[str, ...]] = ("route",)

    speed: Number = 0.0
    heading: Number | None = None
    course: Number | None = None
    route: InputPath | None = None
    turn_time: Annotated[Number, Field(ge=1, le=3600)] | None = None

    @model_validator(mode="after")
    def _one_direction(self) -> Self:
        given = [key for key in ("heading", "course", "route") if getattr(self, key) is not None]
        if len(given) > 1:
            raise InputError(f"track.{given[0]} and track.{given[1]} both give the direction: remove one")
        if self.turn_time is not None and self.route is None:
            raise InputError("track.turn_time is for the turns of a route: add track.route, or remove it")
        return self

    def resolve(self) -> tuple[float, float, Route | None]:
        """Return the speed in m/s, the heading in radians, and any route, whose longest leg they then describe."""
        if self.route is not None:
            from mcsea.files.routes import read_route

            route = read_route(self.route, self.speed, self.turn_time or TURN_TIME)
            return (*route.main_leg(), route)
        degrees = 90.0 - self.course if self.course is not None else self.heading or 0.0
        return self.speed, math.radians(degrees), None

    def check(self, case: Case) -> None:
        """Refuse what cannot be done on a route. The tables of vessels, members and waves add their own limits."""
        if self.route is None:
            return
        if case.sea.order == 2:
            raise InputError(
                "sea.order = 2 needs a straight track, on which bound waves keep steady frequencies: set order = 1, "
                "or run each leg with track.speed and track.heading"
            )
        if case.run.method == "importance":
            raise InputError('run.method = "importance" needs a steady speed and heading: on a route, use "count"')
        if "duration" in case.run.model_fields_set:
            lasts = case.scene.route.duration
            if not math.isclose(case.run.duration, lasts, rel_tol=1e-4):
                raise InputError(
                    f"run.duration = {case.run.duration:g}, but the route lasts {lasts:g} s: remove the key"
                )
