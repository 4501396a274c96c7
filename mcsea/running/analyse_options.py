"""The options of `mcsea.analyse`, checked before any work."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mcsea.errors import InputError
from mcsea.files.sections.base import Choice, Listed, Number, Positive, Section
from mcsea.statistics.envelope import FEWEST_SIMULATIONS

MOST_LEVELS = 200
MOST_SIMULATIONS = 10_000


class AnalyseOptions(Section):
    """All that shapes the analysis of a record once it is read."""

    dt: Positive | None
    unit: str | None
    fill: Annotated[tuple[Number, ...], Listed]
    despike: bool
    detrend: Annotated[Literal["auto", "mean", "none"], Choice]
    lowpass: Positive | None
    levels: Annotated[tuple[Number, ...], Listed] | None
    direction: Annotated[Literal["up", "down", "both"], Choice]
    split: Annotated[Literal["up", "down"], Choice]
    depth: Annotated[Positive | None, BeforeValidator(lambda value: None if value == float("inf") else value)]
    order: Literal[1, 2]
    simulations: Annotated[int, Field(ge=0, le=MOST_SIMULATIONS)] | None
    seed: Annotated[int, Field(ge=0)]
    series: bool

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if self.simulations and self.simulations < FEWEST_SIMULATIONS:
            raise InputError(
                f"simulations = {self.simulations}: a 95% envelope needs at least {FEWEST_SIMULATIONS}; 0 leaves it out"
            )
        if self.levels and len(self.levels) > MOST_LEVELS:
            raise InputError(f"levels has {len(self.levels)} values: give at most {MOST_LEVELS}")
        return self
