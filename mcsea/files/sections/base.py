"""What all sections share: frozen, strict about keys, and one-line errors."""

import difflib
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from mcsea.errors import InputError


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _as_list(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return [value] if isinstance(value, str | int | float) else value


def _folded(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(_not_a_switch)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, BeforeValidator(_not_a_switch), Field(ge=1)]
InputPath = Annotated[Path, AfterValidator(lambda path: path.expanduser().absolute())]
"""A file that the case reads. In a case file it is relative to that file."""
Listed = BeforeValidator(_as_list)
"""Annotation for a tuple that may be given as one value, a list or an array."""
Choice = BeforeValidator(_folded)
"""Annotation for a ``Literal`` of lower-case words that may be given in any letter case."""


def suggestion(word: str, known: typing.Iterable[str]) -> str:
    """Name the nearest of `known` to a misspelt `word`, or else list them all."""
    names = list(known)
    close = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.5)
    return f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(names)}"


class Section(BaseModel):
    """One table of a case file. Checks raise `InputError` with a message that starts with the key."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True)

    table: ClassVar[str] = ""
    """The table's name in a case file."""
    path_keys: ClassVar[tuple[str, ...]] = ()
    """The keys that may hold an `InputPath`."""

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise InputError(self._explain(error)) from None

    @classmethod
    def _explain(cls, error: ValidationError) -> str:
        first = error.errors()[0]
        cause = first.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            return str(cause)
        key = ".".join(filter(None, [cls.table, *map(str, first["loc"][:1])]))
        if first["type"] == "missing" and len(first["loc"]) == 1:
            return f"{key} is missing: add it"
        fault = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
        fault = (
            fault.replace("Tuple should", "should").replace("Value should", "should").replace(" after validation", "")
        )
        return f"{key} = {str(first['input'])[:60]}: {fault[0].lower()}{fault[1:]}"

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping):
            return keys
        prefix = f"{cls.table}." if cls.table else ""
        folded: dict[str, Any] = {}
        for key, value in keys.items():
            name = str(key).lower()
            if name not in cls.model_fields:
                raise InputError(f"{prefix}{key} is not a known key: {suggestion(name, cls.model_fields)}")
            if name in folded:
                raise InputError(f"{prefix}{name} is given twice: remove one")
            folded[name] = value
        return folded

    def replace(self, **keys: Any) -> Self:
        """Return a validated copy with some keys changed."""
        return type(self)(**{name: getattr(self, name) for name in self.model_fields_set} | keys)
