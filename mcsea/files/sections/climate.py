"""The ``[climate]`` table: the sea states, speeds and headings of a lifetime."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mcsea.errors import InputError
from mcsea.files.sections.base import Choice, InputPath, Listed, NotNegative, Number, Positive, Section

Numbers = Annotated[tuple[Number, ...], Listed, Field(max_length=72)]
Shares = Annotated[tuple[NotNegative, ...], Listed]


class Climate(Section):
    """Long-term conditions. ``[sea]`` then gives the spectrum's shape and spreading, without `hs` or `tp`.

    Parameters
    ----------
    file
        A scatter diagram, or a list or series of sea states.
    period
        ``tz`` or ``tp``: which period the file holds, if its header does not say.
    speeds
        In m/s; by default the track's.
    headings
        Where the waves go, in degrees from the bow towards port, so that 180 is a head sea; by default the angle
        that ``[track]`` and ``[sea]`` give.
    speed_shares, heading_shares
        The share of time at each, in any unit; equal by default.
    years
        Return periods, in years of 365.25 days.
    at_sea
        The share of the time that is spent in this climate.
    """

    table: ClassVar[str] = "climate"
    path_keys: ClassVar[tuple[str, ...]] = ("file",)

    file: InputPath
    period: Annotated[Literal["tz", "tp"] | None, Choice] = None
    speeds: Numbers = ()
    speed_shares: Shares = ()
    headings: Numbers = ()
    heading_shares: Shares = ()
    years: Annotated[tuple[Annotated[Positive, Field(le=1e5)], ...], Listed, Field(min_length=1, max_length=20)] = (
        1.0,
        25.0,
        100.0,
    )
    at_sea: Annotated[Number, Field(gt=0, le=1)] = 1.0

    @model_validator(mode="after")
    def _shares_match(self) -> Self:
        for name, values, shares in (
            ("speed", self.speeds, self.speed_shares),
            ("heading", self.headings, self.heading_shares),
        ):
            if shares and (len(shares) != len(values) or not any(shares)):
                raise InputError(f"climate.{name}_shares: give one share, not all zero, for each of climate.{name}s")
            if len(set(values)) < len(values):
                raise InputError(f"climate.{name}s lists a value twice: remove one")
        return self

    def check(self, case: Any) -> None:
        """Refuse what a climate cannot be combined with."""
