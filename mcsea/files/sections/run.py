"""The ``[run]`` table: how, and how much, to simulate."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from mcsea.errors import InputError
from mcsea.files.sections.base import Choice, Count, Number, Positive, Section

MOST_LAGS = 1001


def _history(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


class Run(Section):
    """The size and the numerical settings of a run.

    Parameters
    ----------
    method
        ``count`` detects events in whole records; ``importance`` draws them directly, with weights.
    realisations, duration
        How many records to count in, and the length of each in s.
    samples
        How many importance samples to draw.
    seed
        If absent, it is drawn afresh and recorded.
    precision
        Stop once the relative standard error of every rate is this small; `realisations` or `samples` is the budget.
    series
        Also store the time series.
    history
        Also store each event's time history: a half-width in s, or a list of lags in s.
    amplitudes
        ``gaussian``, or ``fixed`` for random phases only, which understates the scatter between records, and
        the rates of high levels in short ones.
    dt
        The longest time step in s. By default, one at which marks err by far less than 1e-4 of their deviation.
    directions
        Allow only so many wave directions. By default every component has its own.
    qtf_tolerance
        The error allowed in the second-order part, over its deviation.
    batch
        Realisations or samples in one task. It never changes the result.
    """

    table: ClassVar[str] = "run"

    method: Annotated[Literal["count", "importance"], Choice] = "count"
    realisations: Annotated[Count, Field(le=10**8)] = 100
    duration: Annotated[Positive, Field(le=1e10)] = 10800.0
    samples: Annotated[Count, Field(ge=2, le=2 * 10**9)] = 100_000
    seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    precision: Annotated[Number, Field(gt=0, lt=1)] | None = None
    series: bool = False
    history: Annotated[Positive | tuple[Number, ...] | None, BeforeValidator(_history)] = None
    amplitudes: Annotated[Literal["gaussian", "fixed"], Choice] = "gaussian"
    dt: Positive | None = None
    directions: Annotated[Count, Field(le=720)] | None = None
    qtf_tolerance: Annotated[Number, Field(ge=0, lt=1)] = 1e-3
    batch: Count | None = None

    @model_validator(mode="after")
    def _suits_the_method(self) -> Self:
        if "samples" in self.model_fields_set and "method" not in self.model_fields_set:
            raise InputError('run.samples is for importance sampling: add method = "importance", or use realisations')
        if self.method == "importance":
            for key in ("series", "amplitudes", "dt", "directions"):
                if getattr(self, key) != type(self).model_fields[key].default:
                    raise InputError(f'run.{key} applies to whole records: remove it, or set method = "count"')
        if isinstance(self.history, tuple) and not 0 < len(set(self.history)) == len(self.history) <= MOST_LAGS:
            raise InputError(f"run.history: list from 1 to {MOST_LAGS} different lags in s, or give a half-width")
        return self
