"""Copy an opened store to one netCDF or CSV file."""

from __future__ import annotations

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mcsea.errors import InputError
from mcsea.files.folder import Location, one_line
from mcsea.files.zarr_format import chunk_rows, to_json

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_TABLES = {"events": "event", "waves": "wave", "series": "realisation"}
"""The groups that may outgrow memory, with their first dimension."""
_FORMULA = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def export(tree: xr.DataTree, path: Location, group: str | None = None) -> None:
    """Write `tree`, or one of its groups, to a new file whose suffix gives the format."""
    import dask.config

    target = Path(path).expanduser()
    writer = {".nc": _write_netcdf, ".nc4": _write_netcdf, ".csv": _write_csv}.get(target.suffix.lower())
    if writer is None:
        raise InputError(f"{path} names no known format: end it in .nc or .csv")
    if "://" in os.fspath(path):
        raise InputError(f"{path} is a URL: export to a local file")
    if not target.parent.is_dir():
        raise InputError(f"{target.parent} is not a folder: make it, or choose another output")
    known = [name for name, node in tree.children.items() if node.data_vars]
    known = [*(name for name in _TABLES if f"/sweep/0/{name}" in tree.groups), *known]
    if group is None and writer is _write_csv:
        group = next((name for name in ("events", "waves", "stats", "convergence", *known) if name in known), "events")
    if group is not None and group not in known and f"/{group}" not in tree.groups:
        raise InputError(f"these results have no group '{group}': choose from {', '.join(known)}")
    size = sum(node.to_dataset().nbytes for node in tree.subtree if group is None or node.path.endswith(f"/{group}"))
    with _new_file(target, size) as draft, dask.config.set(scheduler="synchronous"):
        writer(tree, group, draft)


@contextlib.contextmanager
def _new_file(target: Path, size: int) -> Iterator[Path]:
    """Give a draft that takes the name `target` once it is whole, unless a file has taken that name."""
    taken = InputError(f"{target} already exists: delete it or choose another name")
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        if os.path.lexists(target):
            raise taken
        if size > (free := shutil.disk_usage(target.parent).free):
            raise InputError(f"{target} needs {size / 1e6:.0f} MB or more and its disk has {free / 1e6:.0f}: make room")
        draft.touch()
        yield draft
        target.touch(exist_ok=False)
        draft.replace(target)
    except FileExistsError:
        raise taken from None
    except (OSError, RuntimeError) as error:  # netCDF reports a full disk as a RuntimeError
        raise InputError(f"{target} cannot be written ({one_line(error)}): choose another place") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _flat_attributes(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Keep the numbers and text that netCDF can hold, and turn the rest into JSON."""

    def fits(value: Any) -> bool:
        return isinstance(value, str) or (np.isscalar(value) and np.asarray(value).dtype.kind in "iuf")

    return {key: value if fits(value) else to_json(value).decode() for key, value in attrs.items()}


def _write_netcdf(tree: xr.DataTree, group: str | None, path: Path) -> None:
    if group is None:
        datasets = {node.path: node.to_dataset() for node in tree.subtree}
    elif f"/{group}" in tree.groups:
        dataset = tree[group].to_dataset()
        datasets = {"/": dataset.assign_attrs(tree.attrs | dataset.attrs)}
    else:
        raise InputError(f"each point of a sweep has {group} of its own: choose a point, or export every group")
    for name, dataset in datasets.items():
        dataset = dataset.drop_encoding()
        texts = {
            key: each.to_base_variable().astype(object)
            for key, each in dataset.variables.items()
            if each.dtype.kind == "T"
        }
        dataset = dataset.assign(texts)
        dataset.attrs = _flat_attributes(dataset.attrs)
        for variable in dataset.variables.values():
            variable.attrs = _flat_attributes(variable.attrs)
        dataset.to_netcdf(path, mode="w" if name == "/" else "a", group=name, engine="netcdf4", auto_complex=True)


def _as_text(value: Any) -> Any:
    """Stop a spreadsheet from taking text for a formula."""
    risky = isinstance(value, str) and (value.lstrip().startswith(_FORMULA) or value.startswith(("\t", "\r", "\n")))
    return f"'{value}" if risky else value


def _table_frames(dataset: xr.Dataset, first: str) -> Iterator[pd.DataFrame]:
    """Yield a table in pieces. A history takes a column per lag, and a series a row per time."""
    import pandas as pd

    length = dataset.sizes[first]
    rows = chunk_rows(dataset.nbytes / max(length, 1))
    for start in range(0, max(length, 1), rows):
        piece = dataset.isel({first: slice(start, start + rows)}).compute()
        if first == "realisation":
            yield piece.to_dataframe(dim_order=[first, *(dim for dim in piece.dims if dim != first)]).reset_index()
            continue
        columns = {}
        for name, variable in piece.variables.items():
            if first in variable.dims:
                values, others = variable.transpose(first, ...).values, [dim for dim in variable.dims if dim != first]
                for index in np.ndindex(values.shape[1:]):
                    where = "".join(f"[{dim}={piece[dim].values[at]}]" for dim, at in zip(others, index, strict=True))
                    columns[f"{name}{where}"] = values[:, *index]
        yield pd.DataFrame(columns)


def _long_frames(dataset: xr.Dataset) -> Iterator[pd.DataFrame]:
    """Yield one row per value, for a group whose variables differ in their dimensions."""
    import pandas as pd

    names = ["variable", *dict.fromkeys([*dataset.dims, *dataset.coords]), "value", "units"]
    for name, array in dataset.data_vars.items():
        labels = {key: array[key].variable for key in dict.fromkeys([*array.dims, *array.coords])}
        labels["value"] = array.variable
        columns = {key: each.set_dims(dict(array.sizes)).values.ravel() for key, each in labels.items()}
        columns = {key: each.astype(object) if each.dtype.kind == "T" else each for key, each in columns.items()}
        yield pd.DataFrame(columns | {"variable": name, "units": array.attrs.get("units", "")}).reindex(columns=names)


def _frames(dataset: xr.Dataset, group: str) -> Iterator[pd.DataFrame]:
    first = _TABLES.get(group.rpartition("/")[2])
    return _table_frames(dataset, first) if first and first in dataset.dims else _long_frames(dataset)


def _sweep_frames(tree: xr.DataTree, group: str) -> Iterator[pd.DataFrame]:
    """Yield the tables of all the points of a sweep under one set of columns, the swept keys first."""
    numbers = tree["stats"].to_dataset()["sweep_point"].compute()
    tables = {}
    for index in np.ndindex(numbers.shape):
        if (path := f"/sweep/{numbers.values[index]}/{group}") in tree.groups:
            keys = {
                numbers[dim].attrs["long_name"]: numbers[dim].values[at]
                for dim, at in zip(numbers.dims, index, strict=True)
            }
            tables[path] = keys, tree[path].to_dataset()
    heads = [[*keys, *next(_frames(table.head({_TABLES[group]: 0}), group))] for keys, table in tables.values()]
    names = list(dict.fromkeys(name for head in heads for name in head))
    for keys, table in tables.values():
        for frame in _frames(table, group):
            yield frame.assign(**keys).reindex(columns=names)


def _write_csv(tree: xr.DataTree, group: Any, path: Path) -> None:
    frames = _frames(tree[group].to_dataset(), group) if f"/{group}" in tree.groups else _sweep_frames(tree, group)
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, frame in enumerate(frames):
            texts = {name: frame[name].map(_as_text) for name in frame if frame[name].dtype.kind in "OUT"}
            header = [_as_text(name) for name in frame] if number == 0 else False
            frame.assign(**texts).to_csv(file, header=header, index=False, lineterminator="\r\n")
