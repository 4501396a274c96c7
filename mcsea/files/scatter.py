"""A wave climate from a table: a scatter diagram, a list of sea states with their shares, or a series in time."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mcsea.errors import InputError, warn
from mcsea.files.table import Table, read_table
from mcsea.files.text import MEGABYTE
from mcsea.physics.arrays import Array
from mcsea.physics.dispersion import G

CLIMATE_LIMIT = 100 * MEGABYTE
MOST_STATES = 1000
"""More different states than this are pooled into classes."""

_MOST_CLASSES = 300
_HEIGHTS = "hs hm0 hsig swh wvht vhm0 significant_wave_height significant_height"
_PERIODS = {
    "tz": "tz tm02 t02 vtm02 apd zero_up_crossing_period zero_upcrossing_period zero_crossing_period",
    "tp": "tp tpeak dpd vtpk pp1d peak_period peak_wave_period spectral_peak_period",
}
_SHARES = "share probability prob p occurrence occurrences count counts weight hours percent percentage frequency n"
_METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "ft": 0.3048}
_HIGHEST, _LONGEST = 40.0, 60.0
"""In m and s. Larger values in a series are marks for missing data, such as 99."""
_STEEPEST = 0.12
"""The mean of 2 pi Hs / (g T^2) is far below this in any real climate."""


@dataclass(frozen=True, eq=False)
class SeaStates:
    """The sea states of a climate.

    Attributes
    ----------
    hs, period
        In m and s.
    kind
        Which period it is: ``tz`` or ``tp``.
    share
        Of the time. The shares fall short of 1 by that of flat calms.
    total
        The sum of the file's occurrences, or its number of usable rows.
    seconds
        The time that a series covers, without its gaps; None for a diagram.
    """

    hs: Array
    period: Array
    kind: str
    share: Array
    total: float
    seconds: float | None = None

    def __len__(self) -> int:
        return len(self.hs)

    def merged(self, height_class: Array, period_class: Array) -> "SeaStates":
        """Join the states of each class, keeping their variance. A class of periods takes its mean period."""
        by_period = np.unique(period_class, return_inverse=True)[1]
        period = np.bincount(by_period, self.share * self.period) / np.bincount(by_period, self.share)
        by_height = np.unique(height_class, return_inverse=True)[1]
        cells, index = np.unique(by_height * len(period) + by_period, return_inverse=True)
        share = np.bincount(index, self.share)
        hs = np.sqrt(np.bincount(index, self.share * self.hs**2) / share)
        return replace(self, hs=hs.round(9), period=period[cells % len(period)].round(9), share=share)

    def pooled(self) -> "SeaStates":
        """Return few enough states to compute: if there are many, classes 1% of the highest Hs by 3% in period."""
        if len(self) <= MOST_STATES:
            return self
        return self.merged(np.ceil(100 * self.hs / self.hs.max()), np.floor(np.log(self.period) / 0.03))


def _steepness(hs: Array, period: Array, weight: Array) -> float:
    waves = (hs > 0) & (period > 0) & (weight > 0)
    if not waves.any():
        return np.inf
    return float(np.average(2 * np.pi * hs[waves] / (G * period[waves] ** 2), weights=weight[waves]))


def _mentions(text: str, aliases: str) -> int | None:
    """Return where some text first names a quantity, if it does."""
    words = "|".join(alias.replace("_", r"[\W_]") for alias in aliases.split())
    found = re.search(rf"(?<![a-z])({words})(?![a-z])", text.lower())
    return found.start() if found else None


def _period_kind(table: Table, named: list[str], stated: str | None) -> str:
    if stated is not None and named and stated not in named:
        raise InputError(f'climate.period = "{stated}", but {table.path} holds {named[0]}: remove the key')
    if stated is None and len(named) != 1:
        fault = "holds both periods" if named else "does not say which period it holds"
        raise InputError(f'{table.path} {fault}: set climate.period to "tz" or "tp"')
    return stated or named[0]


def _class_value(table: Table, label: str) -> float | None:
    """Read a class's label: a number, or a range that stands for its middle."""
    label = re.sub(r"(?i)(?<=[\d\s])[(\[]?(m|s|ft|sec)[)\]]?$", "", label.strip()).strip()
    if (value := table.number(label)) is not None:
        return value
    ends = [table.number(end) for end in re.split(r"(?i)\s*(?:-|–|\bto\b|\.\.)\s*", label)]
    return (ends[0] + ends[1]) / 2 if len(ends) == 2 and ends[0] is not None and ends[1] is not None else None


def _occurrences(table: Table, column: int, blanks: bool) -> Array:
    """Read a column of occurrences, which may all be percentages. With `blanks`, an empty cell or a dash is none."""
    cells = table.texts(column)
    percent = all(cell.endswith("%") or cell in ("", "-", "0") for cell in cells)
    counts = np.zeros(len(cells))
    for row, cell in enumerate(cells):
        value = 0.0 if blanks and cell.lower() in ("", "-", "nan") else table.number(cell.rstrip("%" * percent))
        if value is None:
            table.numbers(column, missing=blanks)  # which says best what is wrong with a number
        if value is None or value < 0:
            raise table.error(row, f"'{cell[:30]}' in {table.label(column)} is not an occurrence: correct it")
        counts[row] = value
    return counts


def _diagram(table: Table, stated: str | None) -> SeaStates:
    cure = "give the middle of each class, or its range as in 2-3"
    filled = [i for i in range(1, table.width) if table.header[i] or any(table.texts(i))]
    columns = [i for i in filled if not re.match(r"(?i)(sum|total|all\b)", table.header[i])]
    across, down = [], []
    for column in columns:
        across.append(_class_value(table, table.header[column]))
        if across[-1] is None or across[-1] < 0:
            raise InputError(f"{table.path}: the heading of {table.label(column)} is not a class: {cure}, or Sum")
    for row, label in enumerate(table.texts(0)):
        down.append(_class_value(table, label))
        if down[-1] is None or down[-1] < 0:
            raise table.error(row, f"'{label[:30]}' is not a class: {cure}")
        if down[-1] in down[:-1]:
            raise table.error(row, f"the class '{label[:30]}' comes twice: keep one diagram in the file")
    if len(set(across)) < len(across):
        raise InputError(f"{table.path} has the same class in two headings: remove one")
    counts = np.transpose([_occurrences(table, column, blanks=True) for column in columns]).ravel()
    rows, heads = (grid.ravel() for grid in np.meshgrid(np.array(down), np.array(across), indexing="ij"))

    corner, title = table.header[0], " ".join(table.preamble)
    text = corner if any(_mentions(corner, words) is not None for words in _PERIODS.values()) else title
    kind = _period_kind(table, [name for name, words in _PERIODS.items() if _mentions(text, words) is not None], stated)
    units = {"feet": "ft", "": "m"}
    unit = re.search(r"(?<![a-z])(ft|feet|cm)(?![a-z])|$", " ".join([title, *table.texts(0)]).lower())
    metres = _METRES[units.get(unit[0], unit[0])] if unit else 1.0
    # A corner such as "Hs/Tz" is written either way round, but only one way gives waves that could exist.
    readings = [(metres * rows, heads), (metres * heads, rows)]
    possible = [reading for reading in readings if _steepness(*reading, counts) < _STEEPEST]
    if len(possible) == 2:
        height, period = _mentions(corner, _HEIGHTS), _mentions(corner, _PERIODS[kind])
        if height is None and period is None:
            raise InputError(
                f"{table.path} does not say whether its rows are heights: put Hs\\T{kind[1]} in its corner"
            )
        possible = [readings[height is None or (period is not None and period < height)]]
    hs, periods = (possible or readings)[0]
    return SeaStates(hs, periods, kind, counts, float(counts.sum()))


def _durations(table: Table, column: int) -> Array:
    """Return the seconds that each row of a series stands for: the usual step around it, so that gaps count as none."""
    from scipy.ndimage import median_filter

    times = table.times(column)
    order = np.argsort(times, kind="stable")
    steps = np.diff(times[order]) / np.timedelta64(1, "s")
    if (steps == 0).any():
        raise table.error(order[1:][steps.argmin()], "this time comes twice: keep one site, and each time once")
    durations = np.empty(len(times))
    durations[order] = median_filter(np.append(steps, steps[-1]), 25, mode="reflect")
    return durations


def _rows(table: Table, height: int, stated: str | None) -> SeaStates:
    found = {name: table.find(*words.split()) for name, words in _PERIODS.items()}
    kind = _period_kind(table, [name for name, column in found.items() if column is not None], stated)
    column = found[kind]
    if column is None:
        column = table.require("period", "t", "wave_period")
    time = next((i for i in range(table.width) if table.is_time(i)), None)
    share = table.find(*_SHARES.split()) if time is None else None
    numeric = {i for i in range(table.width) if table.kinds[i] == "number"} - {height, column, *found.values()}
    if time is None and share is None and numeric:
        warn(
            f"{table.path.name}: {table.label(min(numeric))} is not used, so every row counts alike: name a column of "
            "shares 'share', or write times as in 2020-01-31 18:00"
        )
    hs = table.numbers(height, missing=share is None) * table.scale(height, _METRES)
    period = table.numbers(column, missing=share is None) * table.scale(column, {"": 1.0, "s": 1.0})
    usable = (hs == 0) | ((hs > 0) & (hs < _HIGHEST) & (period > 0) & (period < _LONGEST))
    if share is not None:
        if not usable.all():
            raise table.error(int(usable.argmin()), "this height and period are not those of a sea state: correct them")
        counts = _occurrences(table, share, blanks=False)
        return SeaStates(hs, period, kind, counts, float(counts.sum()))
    if usable.any() and not usable.all():
        warn(
            f"{table.path.name}: {(~usable).sum()} of {len(hs)} rows have no height or period, from line "
            f"{table.line(int(usable.argmin()))} on, and are left out"
        )
    if time is None or len(table) < 2:
        return SeaStates(hs[usable], period[usable], kind, np.ones(usable.sum()), float(usable.sum()))
    durations = _durations(table, time)[usable]
    return SeaStates(hs[usable], period[usable], kind, durations, float(usable.sum()), float(durations.sum()))


def read_sea_states(path: str | Path, period: str | None = None) -> SeaStates:
    """Read a scatter diagram, or a table with one sea state in each row.

    Parameters
    ----------
    path
        A table of at most 100 MB.
    period
        ``tz`` or ``tp``, if the table does not say which it holds, or holds both.

    Returns
    -------
    SeaStates
        Each different state once, in order of height and then of period.
    """
    table = read_table(path, CLIMATE_LIMIT)
    if not table.header:
        raise InputError(f"{path} has no header that can be read: name its columns, or give a class above each")
    if any(_class_value(table, heading) is not None for heading in table.header[1:]):
        if max(table.width, len(table)) > _MOST_CLASSES:
            raise InputError(f"{path} has over {_MOST_CLASSES} classes of height or of period: use wider ones")
        states = _diagram(table, period)
    else:
        states = _rows(table, table.require(*_HEIGHTS.split()), period)
    waves = (states.hs > 0) & (states.share > 0)
    if not waves.any():
        raise InputError(f"{path} holds no sea state with waves: check that it is the right file, and complete")
    hs, periods, share = states.hs[waves], states.period[waves], states.share[waves] / states.share.sum()
    if periods.min() < 0.01 or periods.max() >= _LONGEST or hs.max() >= _HIGHEST or hs.min() < 1e-6:
        raise InputError(f"{path} has heights or periods that no sea has: give them in m and s")
    if _steepness(hs, periods, share) >= _STEEPEST:
        raise InputError(f"{path} holds seas steeper than can exist: check its columns, and give heights in m")
    return replace(states, hs=hs, period=periods, share=share).merged(hs, periods)
