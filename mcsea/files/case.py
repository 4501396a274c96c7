"""A case: every table of a case file, checked together."""

import math
import secrets
from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from mcsea.errors import InputError
from mcsea.files.case_checks import check_scene
from mcsea.files.case_text import read_tables
from mcsea.files.sections.base import Section, suggestion
from mcsea.files.sections.climate import Climate
from mcsea.files.sections.crossings import Crossings
from mcsea.files.sections.current import Current
from mcsea.files.sections.fatigue import Fatigue
from mcsea.files.sections.load import Load
from mcsea.files.sections.morison import Morison
from mcsea.files.sections.run import Run
from mcsea.files.sections.sea import Sea
from mcsea.files.sections.track import Track
from mcsea.files.sections.vessel import Vessel
from mcsea.files.sections.waves import Waves
from mcsea.physics.scene import Scene
from mcsea.physics.target import Target

TABLES: dict[str, type[Section]] = {
    kind.table: kind for kind in (Sea, Track, Vessel, Load, Current, Morison, Fatigue, Crossings, Waves, Climate, Run)
}
_UNSWEPT = ("run.method", "run.batch", "run.series")


def _full_key(key: str) -> str:
    """Spell a key as ``table.key``. A bare key belongs to the first table that has it."""
    known = [f"{table}.{name}" for table, kind in TABLES.items() for name in kind.model_fields]
    key = key.strip().lower()
    if key.startswith("sea.systems."):
        return key
    for name in known:
        if key in (name, name.partition(".")[2]):
            return name
    raise InputError(f"'{key}' is not a key of a case: {suggestion(key, known).split(', ')[0]}")


def _flattened(sweep: Mapping[str, Any], prefix: str = "") -> dict[str, list[Any]]:
    flat: dict[str, list[Any]] = {}
    for name, values in sweep.items():
        if isinstance(values, Mapping):
            flat |= _flattened(values, f"{prefix}{name}.")
            continue
        try:
            key = _full_key(f"{prefix}{name}")
        except InputError as error:
            raise InputError(f"[sweep]: {error}") from None
        if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
            raise InputError(f"sweep.{key} should be a list of values, such as [1, 2]")
        if key in _UNSWEPT or key in flat:
            raise InputError(f"sweep.{key} {'is given twice' if key in flat else 'cannot be swept'}: remove it")
        flat[key] = values.tolist() if isinstance(values, np.ndarray) else list(values)
    return flat


def _given(section: Any) -> dict[str, Any]:
    """Return the keys given to a section, whether it is yet an object or not."""
    if isinstance(section, Section):
        return {name: getattr(section, name) for name in section.model_fields_set}
    return {str(name).lower(): value for name, value in (section or {}).items()}


def _with_keys(tables: Mapping[str, Any], keys: Mapping[str, Any]) -> dict[str, Any]:
    tables = dict(tables)
    for key, value in keys.items():
        table, name, *inner = _full_key(key).split(".")
        section = _given(tables.get(table))
        if inner:
            systems = list(section.get(name, ()))
            if len(inner) != 2 or inner[0] not in map(str, range(len(systems))):
                raise InputError(f"'{key}' names no wave system: write it as sea.systems.0.hs, counting from 0")
            systems[int(inner[0])] = _given(systems[int(inner[0])]) | {inner[1]: value}
            value = systems
        tables[table] = section | {name: value}
    return tables


class Case(Section):
    """Everything that defines a run. Each argument is a table of a case file, as its object or as a dict.

    Parameters
    ----------
    sea, track, vessel, load, current, morison, fatigue, crossings, waves, climate, run
        See `Sea`, `Track` and so on. Only `sea` is required.
    sweep
        Lists of values for any keys, such as ``{"track.speed": [0, 5, 10]}``. Every combination is run.
    title
        Heads the report.

    Raises
    ------
    InputError
        If a key is wrong, a file cannot be read, or the tables do not go together.
    """

    title: str = Field("", max_length=500)
    sea: Sea
    track: Track = Track()
    vessel: Vessel | None = None
    load: Load | None = None
    current: Current | None = None
    morison: Morison | None = None
    fatigue: Fatigue | None = None
    crossings: Crossings | None = None
    waves: Waves | None = None
    climate: Climate | None = None
    run: Run = Run()
    sweep: dict[str, list[Any]] = Field(default_factory=dict)

    def __init__(self, /, **tables: Any) -> None:
        named = {name.lower(): table for name, table in tables.items() if table is not None}
        for name, table in named.items():
            if name in (*TABLES, "sweep") and not isinstance(table, Mapping | TABLES.get(name, dict)):
                raise InputError(f"{name} should be a table: head its keys with the line [{name}]")
            if name not in Case.model_fields and not isinstance(table, Mapping | Section):
                homes = [home for home, kind in TABLES.items() if name in kind.model_fields]
                if homes:
                    raise InputError(f"{name} is outside any table: move it under [{homes[0]}]")
        if len(named) < sum(table is not None for table in tables.values()):
            raise InputError("a table is given twice, in different letter case: merge the two")
        if sweep := _flattened(named.get("sweep", {})):
            named = _with_keys(named, {key: values[0] for key, values in sweep.items()}) | {"sweep": sweep}
        super().__init__(**named)

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> Self:
        """Read a TOML case file. Paths in it are relative to its folder."""
        return cls(**read_tables(Path(path), {key for kind in TABLES.values() for key in kind.path_keys}))

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        if self.climate is not None:
            self.climate.check(self)
            return self
        for signal, table in (("relative", "vessel"), ("force", "morison")):
            if self.signal == signal and getattr(self, table) is None:
                raise InputError(f'crossings.of = "{signal}" needs a [{table}] table: add it')
        if self.crossings is None and (self.run.method == "importance" or self.run.history is not None):
            raise InputError("[crossings] is missing: add it, with the levels to cross")
        for name in TABLES:
            if check := getattr(getattr(self, name), "check", None):
                check(self)
        check_scene(self)
        _ = self.target
        return self

    @property
    def signal(self) -> str:
        """The name of the signal that is crossed and summarised."""
        return (self.crossings and self.crossings.of) or ("relative" if self.vessel else "eta")

    @cached_property
    def scene(self) -> Scene:
        """The sea and its observer, for the kernels."""
        sea = self.sea.resolve()
        if self.current is not None:
            sea = self.current.apply(sea)
        speed, heading, route = self.track.resolve()
        through = speed - sea.drift[0] * math.cos(heading) - sea.drift[1] * math.sin(heading)
        ship = self.vessel.resolve(through) if self.vessel else None
        return Scene(sea, speed, heading, ship, self.morison.resolve(sea) if self.morison else None, route)

    @cached_property
    def target(self) -> Target | None:
        """The crossings asked for, for the kernels."""
        if self.crossings is None:
            return None
        derived = self.load.resolve(self.scene, self.signal) if self.load else ()
        return self.crossings.resolve(self.scene, self.signal, derived, self.load.threshold_speed if self.load else 0)

    def with_keys(self, keys: Mapping[str, Any]) -> Self:
        """Return a checked copy with some keys changed, such as ``{"sea.hs": 3.0, "track.speed": 5.0}``."""
        return type(self)(**_with_keys(_given(self), keys))

    def seeded(self, seed: int | None = None) -> Self:
        """Return the case with its own seed, or else with this one, or else with a fresh one."""
        if self.run.seed is not None:
            return self
        return self.model_copy(update={"run": self.run.replace(seed=secrets.randbits(48) if seed is None else seed)})

    def resolved(self) -> dict[str, Any]:
        """Return the case as plain tables with defaults filled in and whole paths; ``Case(**tables)`` repeats it."""
        tables = self.model_dump(mode="json", exclude_none=True)
        sea = tables["sea"]
        for part, keys in zip(self.sea.parts(), sea["systems"] or [sea], strict=True):
            keys |= part.defaults()
        if not sea["systems"]:
            del sea["systems"]
        if self.track.route is not None:
            del tables["run"]["duration"]
        if self.crossings is not None:
            tables["crossings"]["of"] = self.signal
        return {name: table for name, table in tables.items() if table}

    def input_files(self) -> list[Path]:
        """List the files that the case reads."""
        files: list[Path] = []
        for section in (*self.sea.systems, *(getattr(self, name) for name in TABLES)):
            for key in section.path_keys if section else ():
                if isinstance(path := getattr(section, key), Path):
                    files.append(path)
                    if section.table.startswith("sea"):
                        from mcsea.files.spectra import companions

                        files += companions(path)
        return list(dict.fromkeys(files))
