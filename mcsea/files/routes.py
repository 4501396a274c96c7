"""Routes from tables of waypoints or of timed positions."""

import math
from pathlib import Path

import numpy as np

from mcsea.errors import InputError, warn
from mcsea.files.table import Table, read_table
from mcsea.physics.arrays import Array
from mcsea.physics.route import Route

ROUTE_LIMIT = 64 * 2**20
"""The largest table accepted, in bytes."""
FASTEST = 350.0
"""In m/s. A faster leg is taken for a fault in the table."""
_DOUBTFUL = 50.0

_LENGTHS = {"": 1.0, "m": 1.0, "km": 1000.0, "nmi": 1852.0, "nm": 1852.0, "ft": 0.3048}
_SPEEDS = {"m/s": 1.0, "km/h": 1 / 3.6, "kph": 1 / 3.6} | dict.fromkeys(("kn", "kt", "kts", "knots"), 1852 / 3600)
_DURATIONS = {"": 1.0, "s": 1.0, "ms": 1e-3, "min": 60.0, "minutes": 60.0, "d": 86400.0, "days": 86400.0}
_DURATIONS |= dict.fromkeys(("h", "hr", "hrs", "hours"), 3600.0)
_TIME_NAMES = ("time", "t", "timestamp", "datetime", "date_time", "elapsed", "elapsed_time", "utc", "eta", "seconds")
_EQUATOR, _SQUARED_ECCENTRICITY = 6378137.0, 0.00669437999014  # WGS 84


def read_route(path: Path, speed: float, turn_time: float) -> Route:
    """Read a route.

    Parameters
    ----------
    path : Path
        A table with a header. It has ``x`` and ``y``, or ``latitude`` and ``longitude``; and perhaps ``time``, or the
        ``speed`` on the leg that starts at each row.
    speed : float
        The speed in m/s on every leg of a table that has neither, and otherwise 0.
    turn_time : float
        How long each change of velocity takes, in s.
    """
    table = read_table(path, ROUTE_LIMIT)
    points, times = _points(table), _times(table)
    if len(table) < 2:
        raise InputError(f"{path} holds only one position: a route needs two or more")
    lengths = np.hypot(*np.diff(points, axis=0).T)
    if speed and (times is not None or _speed_column(table) is not None):
        raise InputError(f"track.speed: {path} gives the {'speeds' if times is None else 'times'}: remove the key")
    rows = np.arange(len(table))
    if times is None:
        times = np.append(0.0, np.cumsum(lengths / _speeds(table, speed, lengths > 0)))
    elif (np.diff(times) <= 0).all():  # logs often come newest first
        rows, times, points, lengths = rows[::-1], times[::-1], points[::-1], lengths[::-1]

    spans = np.diff(times)
    if (stuck := (spans < 0) | ((spans == 0) & (lengths > 0))).any():
        raise table.error(rows[1:][stuck][0], "the time does not advance: put the rows in order, one for each time")
    if not spans.any():
        raise InputError(f"{path}: all its rows are the same position: a route needs two or more")
    speeds = lengths / np.where(spans > 0, spans, 1.0)
    row, fault = rows[1 + speeds.argmax()], f"reaching this position takes a speed of {speeds.max():.3g} m/s"
    if speeds.max() > FASTEST:
        raise table.error(row, f"{fault}, over the limit of {FASTEST:g}: correct the row, or the units in the header")
    if speeds.max() > _DOUBTFUL:
        warn(f"{path}, line {table.line(int(row))}: {fault}: check the row, and the units in the header.")
    kept = np.append(True, spans > 0)
    return Route(times[kept] - times[0], points[kept] - points[0], turn_time)


def _points(table: Table) -> Array:
    """Return metres east and north."""
    east, north = ("x", "east", "easting"), ("y", "north", "northing")
    latitude, longitude = ("latitude", "lat"), ("longitude", "lon", "long", "lng")
    if table.find(*east) is not None:
        columns = [table.require(*east), table.require(*north)]
        return table.matrix(columns) * [table.scale(column, _LENGTHS) for column in columns]
    if table.find(*latitude) is None:
        has = f"its columns are {', '.join(table.header)[:200]}" if table.header else "it has no header"
        raise InputError(f"{table.path} needs columns named x and y, or latitude and longitude: {has}")
    return _unrolled(_angles(table, latitude, "n", "s", 90), _angles(table, longitude, "e", "w", 360))


def _angles(table: Table, names: tuple[str, ...], positive: str, negative: str, limit: float) -> Array:
    """Return a column of latitudes or longitudes in radians."""
    column = table.require(*names)
    units = {"": 1.0, "deg": 1.0, "rad": 180 / math.pi}
    for letter, sign in ((positive, 1.0), (negative, -1.0)):
        word = {"n": "north", "s": "south", "e": "east", "w": "west"}[letter]
        units |= dict.fromkeys((letter, f"deg{letter}", f"deg{word}", f"deg_{word}"), sign)
    if table.units[column] not in units:
        raise InputError(f"{table.path}: {table.label(column)} has an unknown unit: give decimal degrees, as (deg)")
    degrees = table.numbers(column) * units[table.units[column]]
    if (outside := np.abs(degrees) > limit).any():
        fault = f"{degrees[outside][0]:g} is not a {names[0]}: give decimal degrees, within {limit:g} of zero"
        raise table.error(int(outside.argmax()), fault)
    return np.radians(degrees)


def _unrolled(latitude: Array, longitude: Array) -> Array:
    """Lay rhumb lines end to end on a plane, so that each leg keeps its length and its compass course."""
    nodes, weights = np.polynomial.legendre.leggauss(5)
    rise = np.diff(latitude)
    along = latitude[:-1, None] + rise[:, None] * (nodes + 1) / 2
    flattening = 1 - _SQUARED_ECCENTRICITY * np.sin(along) ** 2
    meridian = _EQUATOR * (1 - _SQUARED_ECCENTRICITY) / flattening**1.5
    parallel = _EQUATOR * np.cos(along) / np.sqrt(flattening)
    east = np.diff(np.unwrap(longitude)) * (meridian @ weights) / (meridian / parallel @ weights)
    return np.cumsum(np.column_stack([np.append(0.0, east), np.append(0.0, rise * (meridian @ weights) / 2)]), axis=0)


def _times(table: Table) -> Array | None:
    """Return each row's time in s from any origin, if the table has times."""
    dated = [column for column in range(table.width) if table.is_time(column)]
    column = table.find(*_TIME_NAMES)
    if column is None and len(dated) > 1:
        raise InputError(f"{table.path} has {len(dated)} columns of dates: name the one to use 'time'")
    if dated and (column is None or table.kinds[column] != "number"):
        start = next((each for each in dated if column in table.time_columns(each)), dated[0])
        if column is not None and column not in table.time_columns(start):
            raise InputError(f"{table.path}: {table.label(column)} is apart from its date: put it just after the date")
        stamps = table.times(start)
        return (stamps - stamps[0]) / np.timedelta64(1, "s")
    if column is None:
        column = table.kinds.index("clock") if "clock" in table.kinds else table.find("time_min", "t_min")
        if column is None:
            return None
        if table.kinds[column] != "clock":
            return 60 * table.numbers(column)
    if table.kinds[column] == "clock":
        seconds = table.clock(column)
        return seconds + 86400 * np.append(0, np.cumsum(np.diff(seconds) < -43200))
    values = table.numbers(column)
    if not table.units[column] and _may_be_dates(values):
        fault = f"{values[0]:.14g} may be a date or seconds: write it like 2019-02-06T00:40, or head it time (s)"
        raise table.error(0, fault)
    return values * table.scale(column, _DURATIONS)


def _may_be_dates(values: Array) -> bool:
    """Say whether numbers look like 201902060040, or like the day numbers of a spreadsheet."""
    first, close = values.min(), np.abs(np.diff(values)).min(initial=1.0) < 1
    return bool((f"{first:.0f}"[:2] in ("19", "20") and 19e6 < first < 21e12) or (2e4 < first < 8e4 and close))


def _speed_column(table: Table) -> int | None:
    return table.find("speed", "leg_speed", "speed_kts", "sog", "speed_over_ground")


def _speeds(table: Table, speed: float, moving: Array) -> Array:
    """Return the speed in m/s on each leg."""
    column = _speed_column(table)
    if column is None:
        if speed <= 0:
            raise InputError(f"track.speed: {table.path} has no time or speed column: add one, or set a speed above 0")
        return np.full(len(moving), speed)
    bare = {"speed": {"": 1.0}, "leg_speed": {"": 1.0}, "speed_kts": {"": _SPEEDS["kts"]}}.get(table.names[column], {})
    values = table.numbers(column, missing=True) * table.scale(column, _SPEEDS | bare)
    first = int(np.isnan(values[0]) and not np.isnan(values[-1]))  # each speed then stands at the end of its leg
    values = values[first : first + len(moving)]
    if (bad := moving & ~(values > 0)).any():
        raise table.error(first + int(bad.argmax()), "this leg needs a speed above 0: give one, or use times instead")
    return np.where(moving, values, 1.0)
