"""The ``[crossings]`` table: what to look for, and what to keep of each event."""

from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, Field

from mcsea.errors import InputError
from mcsea.files.sections.base import Choice, Listed, NotNegative, Number, Section, suggestion
from mcsea.physics.scene import Scene
from mcsea.physics.target import Derived, Target


def _increasing(levels: tuple[float, ...]) -> tuple[float, ...]:
    if len(set(levels)) < len(levels):
        raise InputError("crossings.levels lists a level twice: remove one")
    return tuple(sorted(levels))


class Crossings(Section):
    """Level crossings to detect or to sample.

    Parameters
    ----------
    levels
        At most 1000, in m, or in N/m for a force. For a vessel, the point's calm-water height: negative for a keel.
    of
        The crossed signal: ``eta``, ``relative`` (the default with a vessel) or ``force``.
    direction
        ``up``, ``down`` or ``both``.
    marks
        The variables to keep at each crossing; by default all that apply. The signal's rate of change is always kept.
    min_speed
        Keep only crossings at least this fast, in the signal's unit per second.
    """

    table: ClassVar[str] = "crossings"

    levels: Annotated[tuple[Number, ...], Listed, Field(min_length=1, max_length=1000), AfterValidator(_increasing)]
    of: Annotated[Literal["eta", "relative", "force"] | None, Choice] = None
    direction: Annotated[Literal["up", "down", "both"], Choice] = "up"
    marks: Annotated[tuple[Annotated[str, Choice], ...] | None, Listed] = None
    min_speed: NotNegative = 0.0

    def resolve(self, scene: Scene, signal: str, derived: tuple[Derived, ...], threshold: float) -> Target:
        """Return the target, given the `derived` marks of a load, which comes last, and its `threshold` speed."""
        load = derived[-1].name if derived else None
        asked = self.marks
        if asked is None:
            at_surface = scene.member is not None and scene.member.z == 0  # where its kinematics are the usual marks
            asked = tuple(name for name in scene.variables if not (at_surface and name.startswith("member_")))
        if scene.member and signal != "force" and load != "force" and (self.marks is None or "force" in asked):
            derived = (scene.member.force_mark(scene), *derived)
        made = {mark.name for mark in derived} | {f"{signal}_dot"}
        for name in asked:
            if name not in made and name != signal and not {name, name.removesuffix("_dot")} & scene.variables.keys():
                known = [*scene.variables, *sorted(made)]
                raise InputError(f"crossings.marks: '{name}' is not a mark of this case: {suggestion(name, known)}")
        names = dict.fromkeys([*asked, *(name for mark in derived for name in mark.inputs)])
        marks = tuple(name for name in names if name not in made and name != "force")
        return Target(signal, self.levels, self.direction, max(self.min_speed, threshold), marks, derived, load)
