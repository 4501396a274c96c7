"""Read a measured record of elevation from a table, a netCDF file or arrays."""

from __future__ import annotations

import dataclasses
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from mcsea.errors import InputError
from mcsea.files.cells import plain_name, unit_name
from mcsea.files.ndbc import is_ndbc
from mcsea.files.record_samples import ELEVATIONS, SECONDS, Request, Samples, as_seconds, check_count
from mcsea.files.selection import listing
from mcsea.files.spectrum_texts import text_kind
from mcsea.files.table import Table
from mcsea.files.text import MEGABYTE, is_netcdf, read_text
from mcsea.physics.arrays import Array

RECORD_LIMIT = 500 * MEGABYTE
_TIMES = ("time", "t", "timestamp", "datetime", "date_time", "date", "seconds", "sec", "elapsed", "elapsed_time")
_COUNTERS = re.compile(r"|i|n|no|nr|id|idx|index|row|count|counter|number|record|sample.*|unnamed.*")
_SPECTRAL = re.compile(r"f|freq.*|omega|ω|period|hs|hm0|tz|tp")


def _named(table: Table, key: str, choice: str | int) -> int:
    found = table.find(str(choice))
    if found is None and str(choice).isdecimal() and 1 <= int(choice) <= table.width:
        found = int(choice) - 1
    if found is None:
        names = f"one of {listing(table.header)}, or " if table.header else ""
        raise InputError(f"{key} = {choice} is not a column of {table.path}: give {names}a number up to {table.width}")
    return found


def _time_column(table: Table, request: Request) -> int | None:
    if isinstance(request.time, str | int):
        return _named(table, "time", request.time)
    if request.time is not None or table.width == 1:
        return None
    columns = range(table.width)
    found = next((i for i in columns if table.is_time(i)), None)
    if found is None:
        found = table.find(*_TIMES)
    if found is None:
        found = next((i for i in columns if table.kinds[i] == "clock" or table.units[i] in set(SECONDS) - {""}), None)
    if found is None and request.dt is None:
        counter = table.header and _COUNTERS.fullmatch(table.names[0])
        if not (counter or table.units[0] or table.names[0] in map(plain_name, ELEVATIONS)):
            found = 0
    return 0 if found is None and not table.header and request.column is None else found


def _value_column(table: Table, request: Request, clock: int | None) -> int:
    if request.column is not None:
        return _named(table, "column", request.column)
    taken = () if clock is None else table.time_columns(clock)
    free = [i for i in range(table.width) if i not in taken and table.kinds[i] in ("number", "missing")]
    known = [i for i in free if table.names[i] in ELEVATIONS]
    if len(known) == 1:
        return known[0]
    if len(free) > 1 and table.header:
        free = [i for i in free if not _COUNTERS.fullmatch(table.names[i])]
    if len(free) == 1:
        return free[0]
    if not free:
        raise InputError(f"{table.path} has no column of elevations: check that it is the right file")
    choices = listing([table.header[i] if table.header else str(i + 1) for i in free])
    raise InputError(f"{table.path} has several columns that may be the elevation: set column to one of {choices}")


def _table_times(table: Table, clock: int) -> tuple[Array, np.datetime64 | None]:
    if table.is_time(clock):
        return as_seconds(table.times(clock))
    if table.kinds[clock] == "clock":
        seconds = table.clock(clock)
        return seconds + 86400 * np.r_[0, np.cumsum(np.diff(seconds) < -43200)], None
    numbers = table.numbers(clock)
    if numbers.min() > 1.9e13 and numbers.max() < 2.1e13:  # 20190206004000
        return as_seconds(table.times(clock))
    if not table.units[clock] and 2e4 < numbers.min() < 8e4 and np.ptp(numbers) < 2e-4 * len(numbers):
        raise table.error(
            0, f"{numbers[0]:.10g} looks like a spreadsheet's day number: save dates, or end the heading with (days)"
        )
    return numbers * table.scale(clock, SECONDS | {"utc": 1.0}), None


def _from_table(path: Path, request: Request) -> Samples:
    text = read_text(path, RECORD_LIMIT)
    spectra = f"{path} holds spectra or sea states, not a record of elevation: name it in a case file instead"
    if is_ndbc(text) or text_kind(text):
        raise InputError(spectra)
    table = Table(path, text)
    del text
    check_count(str(path), len(table))
    if request.time is None and _SPECTRAL.fullmatch(table.names[0]):
        raise InputError(spectra)
    clock = _time_column(table, request)
    column = _value_column(table, request, clock)
    if column == clock:
        raise InputError(f"{table.label(column)} of {path} is the time: set column to the elevation")
    if clock is None and table.width == 1 and (row := table.first_interruption()) is not None:
        raise InputError(
            f"{path}, line {table.line(row) + 1}: a line with no value is ambiguous, a missing sample or only "
            "spacing: write NaN on it or remove it"
        )
    time, origin = (None, None) if clock is None else _table_times(table, clock)
    values = table.numbers(column, missing=True)
    label = table.header[column] if table.header else str(column + 1)
    return Samples(str(path), label, table.units[column], values, time, origin, locate=table.locator())


def _from_array(record: Any) -> Samples:
    try:
        values: np.ndarray = np.ma.filled(np.ma.asarray(record, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"a record is a path, an array of numbers or a DataArray, not a {type(record).__name__} like this"
        ) from None
    if values.ndim == 2 and 2 in values.shape:
        time, values = values.T if values.shape[1] == 2 else values
        return Samples("the record", "", "", values, time)
    if values.ndim != 1:
        raise InputError(f"the record has shape {values.shape}: give one series, or two columns of time and elevation")
    return Samples("the record", "", "", values)


def _read(record: Any, request: Request) -> Samples:
    if isinstance(record, str | os.PathLike):
        if not is_netcdf(Path(record)):
            return _from_table(Path(record), request)
        from mcsea.files.netcdf import open_netcdf
        from mcsea.files.record_datasets import from_dataset

        with open_netcdf(Path(record)) as dataset:
            return from_dataset(str(record), dataset, request)
    if hasattr(record, "to_xarray") or hasattr(record, "coords"):
        from mcsea.files.record_datasets import as_dataset, from_dataset

        return from_dataset("the record", as_dataset(record), request)
    if isinstance(record, tuple) and len(record) == 2 and np.ndim(record[0]) == 1:
        return _from_array(record[1]).timed(record[0])
    if request.column is not None or isinstance(request.time, str | int):
        raise InputError("an array has no named columns: pass the elevation as the record, and time as an array")
    return _from_array(record)


def read_record(record: Any, request: Request) -> Samples:
    """Read the part of a record that `request` asks for, with times in s that never go back.

    Values stay in the unit that the source or the request states, and missing ones are NaN.
    """
    samples = _read(record, request)
    check_count(samples.where, len(samples.values))
    if request.time is not None and not isinstance(request.time, str | int):
        samples = samples.timed(request.time)
    return dataclasses.replace(samples.ordered(request.dt), unit=unit_name(samples.unit)).within(request)
