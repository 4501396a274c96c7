"""A case at every combination of the values in ``[sweep]``, as labelled dimensions."""

from __future__ import annotations

import itertools
import json
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from mcsea.errors import InputError
from mcsea.files.store import whole_result
from mcsea.files.zarr_format import to_json
from mcsea.running.job import Layout

if TYPE_CHECKING:
    from mcsea.files.case import Case

MOST_POINTS = 2000
_JOINED = ("level", "realisation")
"""Numeric axes whose values mean the same at every point."""
_UNITS = {
    "m": "hs depth diameter z point levels freeboard draught",
    "s": "tp tz duration dt",
    "m s-1": "speed wind_speed",
    "degree": "heading course towards coming_from",
    "rad s-1": "omega_range",
    "kg m-3": "rho density",
}


def _text(value: Any) -> str:
    plain = json.loads(to_json(value))
    return plain if isinstance(plain, str) else json.dumps(plain)


def expand(case: Case) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield a label and the keys of each point, the last key varying fastest. A plain case has one point."""
    sweep = case.sweep or {}
    for key, values in sweep.items():
        if not len(values):
            raise InputError(f"sweep.{key} is empty: list at least one value")
        if len({float(value) if _is_number(value) else _text(value) for value in values}) < len(values):
            raise InputError(f"sweep.{key} lists a value twice: remove one")
    if (count := math.prod(map(len, sweep.values()))) > MOST_POINTS:
        raise InputError(f"[sweep] has {count} points and the limit is {MOST_POINTS}: list fewer values")
    for point in itertools.product(*sweep.values()):
        keys = dict(zip(sweep, point, strict=True))
        yield ", ".join(f"{key} = {_text(value)}" for key, value in keys.items()), keys


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and not isinstance(value, bool)


def _axes(sweep: Mapping[str, Sequence[Any]], taken: set[Hashable]) -> dict[str, xr.Variable]:
    """Name each dimension by the last word of its key, or by the whole key where that would be ambiguous."""
    words = [key.rpartition(".")[2] for key in sweep]
    axes = {}
    for word, (key, values) in zip(words, sweep.items(), strict=True):
        name = word if words.count(word) == 1 and word not in taken else key.replace(".", "_")
        labels = np.array(values if all(map(_is_number, values)) else [_text(value) for value in values])
        units = next((unit for unit, known in _UNITS.items() if word in known.split()), "1")
        axes[name] = xr.Variable(name, labels, {"units": units, "long_name": key})
    return axes


def _align(datasets: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Give every dataset the same axes.

    Labels, such as methods and levels, are joined. A grid that differs between points, such as the bins of a
    histogram, is padded to one length, and its values move to the coordinate ``<dimension>_axis``.
    """
    datasets = list(datasets)
    for dim in dict.fromkeys(dim for dataset in datasets for dim in dataset.dims):
        having = {number: dataset for number, dataset in enumerate(datasets) if dim in dataset.dims}
        axes = [dataset[dim].variable for dataset in having.values()]
        if all(axis.equals(axes[0]) for axis in axes):
            continue
        joined = dim in _JOINED or axes[0].dtype.kind in "OUT"
        labels = list(dict.fromkeys(label for axis in axes for label in axis.values.tolist())) if joined else []
        for number, dataset in having.items():
            if joined and dim in dataset.indexes:
                datasets[number] = dataset.reindex({dim: sorted(labels) if dim in _JOINED else labels})
                continue
            axis = dataset[dim].variable.to_base_variable().astype(float)
            axis.attrs = {"units": "1", "long_name": str(dim)} | axis.attrs
            dataset = dataset.drop_vars([dim], errors="ignore").assign_coords({f"{dim}_axis": axis})
            padding = max(map(len, axes)) - len(axis)
            datasets[number] = dataset.pad({dim: (0, padding)}, keep_attrs=True) if padding else dataset
    return datasets


def _same_units(name: Hashable, units: set[Any]) -> None:
    if len(units) > 1:
        raise InputError(
            f"[sweep] changes the units of {name}, so the results cannot be stacked: run those cases apart"
        )


def check_layouts(layouts: Iterable[Layout]) -> None:
    """Refuse, before any work, points whose results could not be stacked."""
    units = defaultdict(set)
    for layout in layouts:
        for table, columns in (layout.tables | {"stats": layout.rows}).items():
            for name, column in columns.items():
                units[f"{table}/{name}"].add(column.units)
    for name, found in units.items():
        _same_units(name, found)


def _stack(datasets: Sequence[xr.Dataset], axes: Mapping[str, xr.Variable]) -> xr.Dataset:
    datasets, shape = _align(datasets), [len(axis) for axis in axes.values()]
    data: dict[Hashable, xr.Variable] = {}
    coords: dict[Hashable, xr.Variable] = dict(axes.items())
    absent = {}
    for name in dict.fromkeys(name for dataset in datasets for name in dataset.variables):
        found = [dataset.variables.get(name) for dataset in datasets]
        present = [variable for variable in found if variable is not None]
        first, is_coord = present[0], any(name in dataset.coords for dataset in datasets)
        _same_units(name, {variable.attrs.get("units") for variable in present})
        if len(present) < len(found):
            absent[name] = [number for number, variable in enumerate(found) if variable is None]
        if is_coord and all(variable.equals(first) for variable in present):
            coords[name] = first
            continue
        sizes = {dim: size for variable in present for dim, size in variable.sizes.items()}
        blank = np.full(tuple(sizes.values()), "" if first.dtype.kind in "OUT" else np.nan)
        values = np.stack([blank if each is None else each.set_dims(sizes).values for each in found])
        stacked = xr.Variable((*axes, *sizes), values.reshape(*shape, *blank.shape), first.attrs)
        (coords if is_coord else data)[name] = stacked
    attrs: dict[Hashable, Any] = {"absent": absent} if absent else {}
    for key in dict.fromkeys(key for dataset in datasets for key in dataset.attrs):
        each = [dataset.attrs.get(key) for dataset in datasets]
        if all(to_json(value) == to_json(each[0]) for value in each):
            attrs[key] = each[0]
        else:
            attrs.setdefault("by_point", {})[key] = each
    number = np.arange(len(datasets)).reshape(shape)
    coords["sweep_point"] = xr.Variable(tuple(axes), number, {"units": "1", "long_name": "group under sweep/"})
    return xr.Dataset(data, coords, attrs)


def combine(sweep: Mapping[str, Sequence[Any]], groups: Mapping[str, Sequence[xr.Dataset]]) -> dict[str, xr.Dataset]:
    """Stack each group's datasets, given in the order of `expand`, along one dimension per swept key."""
    taken = {name for datasets in groups.values() for each in datasets for name in (*each.variables, *each.dims)}
    axes = _axes(sweep, taken)
    return {name: _stack(datasets, axes) for name, datasets in groups.items()}


def _unstack(dataset: xr.Dataset, where: Mapping[Hashable, int], number: int) -> xr.Dataset:
    attrs = dict(dataset.attrs)
    absent = [name for name, points in attrs.pop("absent", {}).items() if number in points]
    dataset = dataset.isel(where, drop=True).drop_vars(["sweep_point", *absent], errors="ignore").compute()
    for dim in list(dataset.dims):
        if f"{dim}_axis" in dataset.coords:
            axis = dataset[f"{dim}_axis"].variable
            dataset = dataset.drop_vars(f"{dim}_axis").assign_coords({dim: axis}).isel({dim: axis.notnull().values})
        elif dim in _JOINED or dataset[dim].dtype.kind in "OUT":
            dataset = dataset.dropna(dim, how="all", subset=[name for name in dataset if dim in dataset[name].dims])
    attrs |= {key: each[number] for key, each in attrs.pop("by_point", {}).items() if each[number] is not None}
    dataset.attrs = attrs
    return dataset


def _label(labels: np.ndarray, value: Any) -> str:
    """Return the label of a value, whether its numbers were written as 80 or as 80.0."""
    text = _text(value)
    lists = (label for label in labels if label[:1] == text[:1] == "[")
    return next((label for label in lists if json.loads(label) == json.loads(text)), text)


def select(tree: xr.DataTree, point: int | None = None, /, **labels: Any) -> xr.DataTree:
    """Take one point of a sweep, laid out like the result of a plain run.

    Parameters
    ----------
    tree
        The result of a case with a ``[sweep]``.
    point
        The number of the point, as in the coordinate ``sweep_point``.
    **labels
        Or a value for each swept dimension, such as ``speed=10``.

    Returns
    -------
    xarray.DataTree
        The point's tables, statistics and theory. The root attribute ``case`` is the point's own.
    """
    groups = {name: tree[name].to_dataset() for name in ("stats", "theory") if name in whole_result(tree).children}
    numbers = next((group["sweep_point"] for group in groups.values() if "sweep_point" in group.coords), None)
    if numbers is None:
        raise InputError("these results hold no sweep: use them as they are")
    if point is None:
        choices = "; ".join(f"{dim} from {numbers[dim].values.tolist()}" for dim in numbers.dims)
        try:
            textual = {dim for dim in numbers.dims if numbers[dim].dtype.kind in "OUT"}
            wanted = {dim: _label(numbers[dim].values, v) if dim in textual else v for dim, v in labels.items()}
            point = int(numbers.sel(wanted).item())
        except (KeyError, ValueError, TypeError):
            raise InputError(f"{labels} is not one point of the sweep: choose {choices}") from None
    if not 0 <= point < numbers.size:
        raise InputError(f"the sweep has no point {point}: choose from 0 to {numbers.size - 1}")
    where = dict(zip(numbers.dims, map(int, np.unravel_index(point, numbers.shape)), strict=True))
    own = tree[f"sweep/{point}"]
    chosen = {name: child.to_dataset() for name, child in own.children.items()}
    chosen |= {name: _unstack(group, where, point) for name, group in groups.items()}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=tree.attrs | own.attrs), **chosen})
