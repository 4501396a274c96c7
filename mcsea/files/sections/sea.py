"""The ``[sea]`` table: the wave systems, the depth, and the order of the theory."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, field_serializer, model_validator

from mcsea.errors import InputError
from mcsea.files.sections.base import Positive
from mcsea.files.sections.system import SHARED_KEYS, System
from mcsea.physics.sea import SeaState


def _depth(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return math.inf if isinstance(value, str) and value.strip().lower() == "deep" else value


class Sea(System):
    """A stationary random sea: one wave system, given by the keys of `System`, or a sum of `systems`.

    Parameters
    ----------
    systems
        Independent wave systems, such as a swell and a wind sea. Keys for the band and the directions that are given
        on the sea itself serve every system that leaves them out.
    depth
        Mean depth in m, or ``"deep"``. If absent, the depth that the spectrum's file states, or else deep.
    order
        1 for a linear sea, 2 to add the waves bound to every pair of free waves.
    sum_cutoff, difference_cutoff
        Free waves above these frequencies, in rad/s, take no part in that interaction.
    """

    systems: Annotated[tuple[System, ...], Field(max_length=16)] = ()
    depth: Annotated[Annotated[float, Field(ge=0.001, allow_inf_nan=True)] | None, BeforeValidator(_depth)] = None
    order: Literal[1, 2] = 1
    sum_cutoff: Positive | None = None
    difference_cutoff: Positive | None = None

    table: ClassVar[str] = "sea"

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        shared = {key for group in SHARED_KEYS for key in group}
        for key in System.model_fields if self.systems else ():
            if key not in shared and getattr(self, key) is not None:
                raise InputError(f"sea.{key} cannot stand beside sea.systems: move it into one of the systems")
        return self

    @field_serializer("depth", when_used="json-unless-none")
    def _deep(self, depth: float) -> float | str:
        return "deep" if math.isinf(depth) else depth

    def parts(self) -> list[System]:
        """Return each system, with the keys that it takes from the sea. A table with directions keeps its own."""
        parts = []
        for system in self.systems:
            inherited = [group for group in SHARED_KEYS if all(getattr(system, key) is None for key in group)]
            directions = [group for group in inherited if group[0] in ("spreading", "towards")]
            if any(getattr(self, key) is not None for group in directions for key in group):
                table = system.read(self.depth)
                if table is not None and table.shares is not None:
                    inherited = [group for group in inherited if group not in directions]
            parts.append(system.replace(**{key: getattr(self, key) for group in inherited for key in group}))
        return parts or [self]

    def resolve(self) -> SeaState:
        """Read any files, cut the spectra to their bands, and return the sea in still water."""
        parts = self.parts()
        tables = [part.read(self.depth) for part in parts]
        stated = {table.depth for table in tables if table is not None and table.depth is not None}
        if self.depth is None and len(stated) > 1:
            raise InputError("sea.depth is missing, and the files of sea.systems state different depths: give it")
        depth = self.depth or next(iter(stated), math.inf)
        systems = tuple(part.wave_system(table, depth) for part, table in zip(parts, tables, strict=True))
        return SeaState(systems, depth, self.order, self.sum_cutoff or math.inf, self.difference_cutoff or math.inf)
