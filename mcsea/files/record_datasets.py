"""Measured records in netCDF files, and in xarray and pandas objects."""

from typing import Any

import numpy as np
import xarray as xr

from mcsea.errors import InputError
from mcsea.files.cells import plain_name, unit_name
from mcsea.files.record_samples import ELEVATIONS, MOST_SAMPLES, SECONDS, Request, Samples, as_seconds, check_count
from mcsea.files.selection import listing
from mcsea.physics.arrays import Array

_SPECTRAL_AXES = {"freq", "frequency", "frequencyNumber"}
_CDIP_BAD = 4
"""CDIP's primary flags from this one up mean bad or missing."""


def as_dataset(record: Any) -> xr.Dataset:
    """Turn a Series, a DataFrame or a DataArray into a Dataset."""
    if hasattr(record, "to_xarray"):
        import pandas as pd

        frame = record.to_frame(record.name or "eta") if record.ndim == 1 else record
        columns = {str(name): values for name, values in frame.items()}
        if not isinstance(frame.index, pd.RangeIndex) and frame.index.name not in columns:
            columns.setdefault("time", frame.index.to_series())
        for name, values in columns.items():
            if getattr(values.dtype, "tz", None) is not None:
                columns[name] = values.dt.tz_convert(None)
        return xr.Dataset({name: ("sample", values.to_numpy()) for name, values in columns.items()})
    if isinstance(record, xr.DataArray):
        return record.to_dataset(name=record.name or "eta")
    return record.to_dataset() if isinstance(record, xr.DataTree) else record


def _is_time(name: object, variable: xr.Variable) -> bool:
    return variable.dtype.kind in "Mm" or plain_name(str(name)).split("_")[0] in ("time", "t", "timestamp", "seconds")


def _elevation(where: str, dataset: xr.Dataset, request: Request) -> xr.DataArray:
    names = {str(name): name for name in dataset.data_vars}
    if request.column is not None:
        found = [name for name in names if name.casefold() == str(request.column).casefold()]
        if not found:
            raise InputError(f"column = {request.column} is not in {where}: choose from {listing(list(names))}")
    else:
        found = [
            name
            for name, key in names.items()
            if dataset[key].dtype.kind in "fiu"
            and dataset[key].size > 1
            and not (_is_time(name, dataset[key].variable) or name == str(request.time))
        ]
        known = [name for name in found if plain_name(name) in ELEVATIONS]
        if not known and _SPECTRAL_AXES & set(dataset.dims):
            raise InputError(f"{where} holds spectra, not a record of elevation: name it in a case file instead")
        found = known or found
    if len(found) != 1:
        cure = f"set column to one of {listing(found)}" if found else "check that it is the right one"
        raise InputError(f"{where} has {len(found) or 'no'} variables that may be the elevation: {cure}")
    elevation = dataset[names[found[0]]].squeeze()
    if elevation.ndim != 1 or elevation.dtype.kind not in "fiu":
        raise InputError(
            f"'{found[0]}' in {where} is not one series of numbers, having sizes {dict(elevation.sizes)}: select one "
            "in Python and pass that DataArray"
        )
    return elevation


def _clock(where: str, dataset: xr.Dataset, axis: object, request: Request) -> xr.Variable | None:
    along = {str(name): each.squeeze() for name, each in dataset.variables.items() if each.squeeze().dims == (axis,)}
    if isinstance(request.time, str | int):
        if str(request.time) not in along:
            raise InputError(
                f"time = {request.time} is not along the record in {where}: choose from {listing([*along])}"
            )
        return along[str(request.time)]
    timed = (each for name, each in along.items() if _is_time(name, each) or each.attrs.get("units") == "s")
    return next(timed, None) if request.time is None else None


def _seconds(where: str, clock: xr.Variable) -> tuple[Array, np.datetime64 | None]:
    time, origin = as_seconds(clock.values)
    unit = unit_name(str(clock.attrs.get("units", "")).partition(" since ")[0]) if clock.dtype.kind in "fiu" else ""
    if unit not in SECONDS:
        raise InputError(f"{where} has times in the unknown unit '{unit}': give them in s")
    return time * SECONDS[unit], origin


def _from_cdip(dataset: xr.Dataset, where: str, elevation: xr.DataArray, request: Request) -> Samples:
    """Read CDIP's displacements, which are timed by a start and a rate."""
    rate = float(f"{float(dataset['xyzSampleRate']):.6g}")  # stored in single precision
    delay = float(np.nan_to_num(dataset["xyzFilterDelay"])) if "xyzFilterDelay" in dataset else 0.0
    origin = dataset["xyzStartTime"].values.astype("datetime64[us]") - np.timedelta64(round(delay * 1e6), "us")
    first, last = np.clip(np.multiply(request.window(origin), rate), 0, elevation.size - 1).astype(int)
    rows = np.s_[first : last + 1]
    _check_window(where, last + 1 - first)
    values = elevation[rows].values.astype(float)
    if "xyzFlagPrimary" in dataset:
        values[~(dataset["xyzFlagPrimary"][rows].values < _CDIP_BAD)] = np.nan
    unit = str(elevation.attrs.get("units", ""))
    return Samples(where, str(elevation.name), unit, values, np.arange(first, last + 1) / rate, origin)


def _check_window(where: str, count: int) -> None:
    if count > MOST_SAMPLES:
        raise InputError(f"{where} has {count} samples, over the limit of {MOST_SAMPLES}: set start and end")
    check_count(where, count)


def from_dataset(where: str, dataset: xr.Dataset, request: Request) -> Samples:
    """Read one variable and its times. Nothing else is loaded."""
    elevation = _elevation(where, dataset, request)
    if "xyzSampleRate" in dataset and "xyzStartTime" in dataset and request.time is None:
        return _from_cdip(dataset, where, elevation, request)
    check_count(where, elevation.size)
    clock = _clock(where, dataset, elevation.dims[0], request)
    time, origin = (None, None) if clock is None else _seconds(where, clock)
    unit = str(elevation.attrs.get("units", ""))
    return Samples(where, str(elevation.name), unit, elevation.values.astype(float), time, origin)
