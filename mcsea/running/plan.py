"""A set of jobs bound for one store, and the checks that it may go there."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcsea.errors import InputError
from mcsea.files.folder import one_line
from mcsea.files.zarr_format import to_json
from mcsea.running.job import Job
from mcsea.running.notices import Notices

if TYPE_CHECKING:
    import xarray as xr

    from mcsea.files.case import Case

_FREE_KEYS = ("title", "run.realisations", "run.samples", "run.precision", "run.batch")
"""The keys that leave every replicate as it is."""


def _single(stats: Sequence[xr.Dataset], theory: Sequence[xr.Dataset]) -> dict[str, xr.Dataset]:
    return {"stats": stats[0], "theory": theory[0]}


@dataclass(frozen=True)
class Point:
    """One job of a plan.

    Attributes
    ----------
    prefix
        What goes before the names of its tables, such as ``sweep/3/``.
    label
        What goes before a warning that not every job raises.
    precision
        The relative standard error at which it stops, if any.
    notices
        The warnings raised while it was prepared.
    """

    job: Job
    prefix: str = ""
    label: str = ""
    precision: float | None = None
    notices: Notices = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    """Jobs that share a pool of workers and a store.

    Attributes
    ----------
    attrs
        Root attributes. ``source`` is a flat mapping of all that the replicates depend on: a store whose own differs
        is refused. `describe` makes these for a case.
    combine
        Makes groups, by path, from the statistics and the theory of every job.
    batch
        Replicates per task, if the user chose.
    count_key
        The case key that sets the number of replicates, for messages.
    """

    points: Sequence[Point]
    attrs: Mapping[str, Any]
    combine: Callable[[Sequence[xr.Dataset], Sequence[xr.Dataset]], Mapping[str, xr.Dataset]] = _single
    batch: int | None = None
    count_key: str = "run.realisations"


def hash_files(paths: Iterable[Path]) -> dict[str, str]:
    """Return the SHA-256 digest of each file."""
    digests = {}
    for path in sorted(set(map(Path, paths))):
        try:
            with path.open("rb") as file:
                digests[str(path)] = f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"
        except OSError as error:
            raise InputError(f"{path} cannot be read ({one_line(error)}): check the path") from None
    return digests


def _flatten(value: Any, key: str = "") -> Iterable[tuple[str, Any]]:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flatten(item, f"{key}.{name}" if key else name)
    elif value is not None:
        yield key, value


def describe(case: Case, points: Iterable[Case] = ()) -> dict[str, Any]:
    """Return the root attributes for a case, given the cases that it expands into if those read other files.

    Input files count by their content, so that a folder may be moved between two sittings.
    """
    resolved = json.loads(to_json(case.resolved()))
    inputs = hash_files(path for each in (case, *points) for path in each.input_files())

    def portable(value: Any) -> Any:
        if isinstance(value, list):
            text = to_json([portable(item) for item in value])
            return json.loads(text) if len(text) < 200 else f"values:{hashlib.sha256(text).hexdigest()}"
        return "a file" if isinstance(value, str) and value in inputs else value

    source = {key: portable(value) for key, value in _flatten(resolved) if key not in _FREE_KEYS}
    source |= {key: inputs[value] for key, value in _flatten(resolved) if isinstance(value, str) and value in inputs}
    if case.sweep:
        source["the order of [sweep]"] = list(case.sweep)
    if inputs:
        order = dict.fromkeys(str(path) for each in (case, *points) for path in each.input_files())
        source["an input file"] = "sha256:" + hashlib.sha256(to_json([inputs[path] for path in order])).hexdigest()
    return {"kind": "run", "case": resolved, "seed": case.run.seed, "inputs": inputs, "source": source}


def difference(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> str | None:
    """Name the first way in which two sources differ."""
    for key in wanted | dict(stored):  # type: ignore[operator]
        old, new = stored.get(key), wanted.get(key)
        if to_json(old) == to_json(new):
            continue
        if str(old).startswith("sha256:") and str(new).startswith("sha256:"):
            return f"the content of {key} has changed"
        if max(len(str(old)), len(str(new))) > 60:
            return f"{key} has changed"
        return f"{key} was {'not set' if old is None else old} and is now {'not set' if new is None else new}"
    return None
