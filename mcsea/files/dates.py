"""Dates and times as people spell them. A time with no zone is UTC."""

import datetime as dt
import re
from collections.abc import Callable, Iterable

import numpy as np

from mcsea.errors import InputError
from mcsea.physics.arrays import Array

DATE_ORDERS = ("day-first", "month-first")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
_YEAR = r"(?:\d{4}|\d\d)"
_ZONE = r"\s*(?:z|utc|gmt)?\s*(?:(?P<sign>[+-])(?P<zone_hour>\d\d)(?::?(?P<zone_minute>\d\d))?)?"
_STAMP = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
    rf"(?P<date>\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]{_YEAR}|\d{{4}}[- ]{_MONTH}[- ]\d\d?"
    rf"|{_DAY}\.?[-/ ]?{_MONTH}[-/ ,]*{_YEAR}|{_MONTH}[- ]{_DAY}[-, ]+{_YEAR}|(?:19|20)\d{{6}}(?=t))"
    r"(?:(?:[t_-]|,?\s+)(?P<hour>\d\d?)(?:[:h.-]?(?P<minute>\d\d)(?:[:.-]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    rf"\s*(?P<half>[ap]\.?m\.?)?{_ZONE}|\s*(?:z|utc))?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)\d{6})(?:[._ -]?(\d\d(?:\d\d){0,2}))?")
_ISO_LINES = re.compile(r"(?:[12]\d{3}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?Z?\n)*+")
CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?(?:z|[+-]\d\d:?\d\d)?", re.IGNORECASE)


def is_date(cell: str) -> bool:
    """Say whether a cell is spelt as a date, and not as a plain number."""
    return _STAMP.fullmatch(cell) is not None


def full_year(year: int) -> int:
    """Take a two-digit year to lie from 1969 to 2068."""
    return year if year >= 100 else year + (1900 if year >= 69 else 2000)


def _split(cell: str) -> tuple[str, int] | None:
    """Return the date as spelt, and the microseconds from its midnight in UTC."""
    if compact := _COMPACT.fullmatch(cell):
        cell = f"{compact[1]}T{compact[2] or '00'}"
    match = _STAMP.fullmatch(cell)
    if match is None:
        return None
    hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if hour > (12 if match["half"] else 24) or minute > 59 or second >= 61:
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"][0] in "pP")
    if match["sign"]:
        minute -= int(f"{match['sign']}1") * (60 * int(match["zone_hour"]) + int(match["zone_minute"] or 0))
    return match["date"].lower(), round(1e6 * (3600 * hour + 60 * minute + second))


def _day(date: str, order: str) -> dt.date | None:
    fields = re.findall(r"\d+", date)
    if name := re.search("|".join(_MONTHS), date):
        year, day = fields if len(fields[0]) == 4 else fields[::-1]
        month = str(_MONTHS.index(name[0]) + 1)
    elif len(fields) == 1:
        year, month, day = date[:4], date[4:6], date[6:]
    elif len(fields[0]) == 4:
        year, month, day = fields
    elif order == "day-first" or "." in date:
        day, month, year = fields
    else:
        month, day, year = fields
    try:
        return dt.date(full_year(int(year)), int(month), int(day))
    except ValueError:
        return None


def parse_times(chunks: Iterable[list[str]], fault: Callable[[int, str], InputError], order: str | None) -> Array:
    """Turn a column of cells, given in pieces, into ``datetime64[us]`` in UTC.

    Whether 06/02/2019 has the day or the month first is settled by `order`, or else by the whole column.
    `fault` makes the error for a row.
    """
    dates: dict[str, tuple[int, int]] = {"1970-01-01": (0, 0)}  # spelling: its number, and its first row
    numbers, offsets, row = [], [], 0
    for cells in chunks:
        number, offset = np.zeros(len(cells), np.int32), _iso_microseconds(cells)
        if offset is None:
            offset = np.empty(len(cells), np.int64)
            for i, cell in enumerate(cells):
                parts = _split(" ".join(cell.split()))
                if parts is None:
                    serial = re.fullmatch(r"\s*\d{5}([.,]\d*)?\s*", cell)
                    kind = "looks like a spreadsheet's day number" if serial else "is not a date"
                    raise fault(row + i, f"'{cell.strip()[:40]}' {kind}: write it like 2019-02-06T00:40")
                number[i], offset[i] = dates.setdefault(parts[0], (len(dates), row + i))[0], parts[1]
        numbers.append(number)
        offsets.append(offset)
        row += len(cells)
    readings = [[_day(date, each) for date in dates] for each in ([order] if order else DATE_ORDERS)]
    readings.sort(key=lambda days: days.count(None))
    for (date, (_, first)), day, other in zip(dates.items(), readings[0], readings[-1], strict=True):
        if day is None:
            raise fault(first, f"'{date}' is not a day of the calendar: write it like 2019-02-06")
        if day != other and None not in readings[-1]:
            raise fault(first, f"'{date}' is ambiguous, {day} or {other}: write dates year first, like {day}")
    midnights = np.array(readings[0], "datetime64[us]")
    return midnights[np.concatenate(numbers)] + np.concatenate(offsets).astype("timedelta64[us]")


def _iso_microseconds(cells: list[str]) -> Array | None:
    text = "\n".join(map(str.strip, cells)) + "\n"
    if not _ISO_LINES.fullmatch(text):
        return None
    try:
        return np.array(text.replace("Z", "").split("\n")[:-1], "datetime64[us]").astype(np.int64)
    except ValueError:
        return None


def parse_time(value: str | dt.date | np.datetime64, key: str) -> np.datetime64:
    """Turn the value of `key` into ``datetime64[us]`` in UTC."""
    if isinstance(value, np.datetime64):
        return value.astype("datetime64[us]")
    text = value.isoformat() if isinstance(value, dt.date) else str(value)
    return parse_times([[text]], lambda _, message: InputError(f"{key}: {message}"), None)[0]


def spell(time: np.datetime64) -> str:
    """Write a time in ISO form, to the minute if that is exact and otherwise to the second."""
    return str(np.datetime_as_string(time, "s")).removesuffix(":00")
