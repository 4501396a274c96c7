"""The ``[fatigue]`` table: an S-N curve, and the signal that loads it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, ClassVar, Self

from pydantic import Field, model_validator

from mcsea.errors import InputError
from mcsea.files.sections.base import Number, Positive, Section, suggestion

if TYPE_CHECKING:
    from mcsea.files.case import Case

Slope = Annotated[Number, Field(ge=1, le=30)]


class Fatigue(Section):
    """Miner damage from rainflow cycles, for ``N = 10**log_a * S**-m`` cycles to failure at a stress range S.

    Parameters
    ----------
    m, log_a
        The curve's inverse slope, and the base-10 logarithm of its intercept.
    m2, knee
        Beyond `knee` cycles the curve goes on at the inverse slope `m2`, if that is given.
    scale
        Stress, in the curve's unit, per unit of the signal.
    of
        The signal: ``force``, ``relative`` or any mark. By default, the one whose crossings are counted, or else
        the force if there is one.
    """

    table: ClassVar[str] = "fatigue"

    m: Slope
    log_a: Annotated[Number, Field(ge=-100, le=200)]
    m2: Slope | None = None
    knee: Positive = 1e7
    scale: Positive = 1.0
    of: str | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.m2 is None and self.knee != type(self).model_fields["knee"].default:
            raise InputError("fatigue.knee needs the slope beyond it: add fatigue.m2")
        return self

    def check(self, case: Case) -> None:
        """Refuse the cases that have no such signal to count."""
        if case.run.method != "count":
            raise InputError('[fatigue] needs whole records, which importance sampling skips: set run.method = "count"')
        known = [*case.scene.variables, *(["force"] if case.morison else [])]
        if self.of is not None and self.of not in known and self.of.removesuffix("_dot") not in case.scene.variables:
            raise InputError(f"fatigue.of: '{self.of}' is not a signal of this case: {suggestion(self.of, known)}")
