"""The ``[waves]`` table: which waves to pick out of each realisation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import model_validator

from mcsea.errors import InputError
from mcsea.files.sections.base import Choice, Number, Positive, Section

if TYPE_CHECKING:
    from mcsea.files.case import Case


class Waves(Section):
    """Individual waves to detect, and who sees them.

    Attributes
    ----------
    observer
        ``"space"``: wave centres along a line at one instant. ``"overtaking"``: centres that overtake the track.
        ``"time"``: zero-crossing waves seen from the track.
    length
        With ``"space"``, the length of the line in each realisation, in m. By default, the distance that a wave of
        the peak period travels in the run's duration.
    towards
        With ``"space"``, the direction of the line in degrees anticlockwise from +x. By default the track's
        heading, or the mean wave direction if there is no track.
    split
        With ``"time"``, whether waves begin at up-crossings or at down-crossings.
    density
        Whether the theory includes the joint density of length or period, and height.
    """

    table: ClassVar[str] = "waves"

    observer: Annotated[Literal["space", "overtaking", "time"], Choice] = "space"
    length: Positive | None = None
    towards: Number | None = None
    split: Annotated[Literal["up", "down"], Choice] = "up"
    density: bool = True

    @model_validator(mode="after")
    def _keys_suit_the_observer(self) -> Self:
        for key, observer in (("length", "space"), ("towards", "space"), ("split", "time")):
            if self.observer != observer and getattr(self, key) != type(self).model_fields[key].default:
                raise InputError(f'waves.{key} applies only to observer = "{observer}": remove it')
        return self

    def check(self, case: Case) -> None:
        """Refuse the combinations in which waves cannot be detected."""
        if case.run.method != "count":
            raise InputError('[waves] needs whole records, which importance sampling skips: set run.method = "count"')
        if self.observer == "overtaking" and case.track.route is not None:
            raise InputError('waves.observer = "overtaking" needs a straight track: give track.speed, not track.route')
