"""The ``[climate]`` table: the sea states, speeds and headings of a lifetime."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mcsea.errors import InputError
from mcsea.files.scatter import SeaStates, read_sea_states
from mcsea.files.sections.base import Choice, InputPath, Listed, NotNegative, Number, Positive, Section

Numbers = Annotated[tuple[Number, ...], Listed, Field(max_length=72)]
Shares = Annotated[tuple[NotNegative, ...], Listed]
_SAMPLES = (1000, 10**8)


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
        values: Sequence[float]
        for name, values, shares in (
            ("speed", self.speeds, self.speed_shares),
            ("heading", self.headings, self.heading_shares),
        ):
            if shares and (len(shares) != len(values) or not any(shares)):
                raise InputError(f"climate.{name}_shares: give one share, not all zero, for each of climate.{name}s")
        for name, values in (
            ("speeds", self.speeds),
            ("headings", [h % 360 for h in self.headings]),
            ("years", self.years),
        ):
            if len(set(values)) < len(values):
                raise InputError(f"climate.{name} lists a value twice: remove one")
        return self

    def read(self) -> SeaStates:
        """Return the file's sea states, pooled into classes if there are many."""
        return read_sea_states(self.file, self.period).pooled()

    def check(self, case: Any) -> None:
        """Refuse what a climate cannot be combined with."""
        sea, run = case.sea, case.run
        for table in ("morison", "fatigue", "waves"):
            if getattr(case, table) is not None:
                raise InputError(f"[{table}] is for one sea state, not for a [climate]: remove one of the two")
        if case.crossings is None:
            raise InputError("[climate] needs [crossings]: add it, with the levels whose lifetime rates you want")
        if case.signal == "force" or (case.signal == "relative" and case.vessel is None):
            raise InputError(f'crossings.of = "{case.signal}": in a climate use "eta", or "relative" with a [vessel]')
        for key in ("hs", "tp", "tz", "wind_speed", "file", "omega", "systems"):
            if getattr(sea, key):
                raise InputError(f"sea.{key} cannot stand beside [climate], which gives the sea states: remove it")
        if sea.kind == "tabulated" or (sea.kind == "ochi-hubble" and sea.peakedness is None):
            raise InputError("sea.spectrum must take a height and a period from [climate]: choose another formula")
        if case.track.route is not None:
            raise InputError("track.route cannot stand beside [climate]: give climate.speeds and climate.headings")
        for key, rivals in (("speeds", {"speed"}), ("headings", {"heading", "course"})):
            if getattr(self, key) and (both := [name for name in rivals if getattr(case.track, name)]):
                raise InputError(f"climate.{key} and track.{both[0]} set the same thing: remove one")
        for key in ("realisations", "duration", "series", "amplitudes", "dt", "directions"):
            if getattr(run, key) != type(run).model_fields[key].default:
                raise InputError(f"run.{key} is for counting, and a climate is always sampled: use run.samples")
        if not _SAMPLES[0] <= run.samples <= _SAMPLES[1]:
            raise InputError(f"run.samples = {run.samples}: a climate needs from {_SAMPLES[0]} to {_SAMPLES[1]}")
        if case.load is not None:
            case.load.check(case)
