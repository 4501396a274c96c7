"""NDBC's text files of spectra: historical and realtime, with or without their directional companions."""

import datetime as dt
import re
from pathlib import Path

import numpy as np

from mcsea.errors import InputError, warn
from mcsea.files.dates import full_year, spell
from mcsea.files.selection import Time, choose_time
from mcsea.files.spectrum_bins import from_densities, from_moments, ndbc_moments
from mcsea.files.text import read_text
from mcsea.physics.arrays import Array
from mcsea.physics.spectrum_table import SpectrumTable

_HEADER = re.compile(r"^[# \t]*YY(?:YY)?[ \t,;]+MM[ \t,;]+DD[ \t,;]+hh(?P<minute>[ \t,;]+mm\b)?", re.I | re.M)
_COMPANIONS = {"alpha1": ("d", "swdir"), "r1": ("j", "swr1"), "alpha2": ("i", "swdir2"), "r2": ("k", "swr2")}
"""For each directional quantity, the letter of its historical file and the ending of its realtime file."""
_MISSING = (999, 9999)


def is_ndbc(text: str) -> bool:
    """Say whether a text starts as NDBC's files do."""
    return _HEADER.search(text[:4000]) is not None


def _companion_names(path: Path) -> dict[str, str]:
    name = re.sub(r"(\.txt)?(\.gz)?$", "", path.name.lower())
    if "data_spec" in name:
        return {key: name.replace("data_spec", ending) for key, (_, ending) in _COMPANIONS.items()}
    if match := re.fullmatch(r"(.*[a-z0-9]{5})w([a-z]?\d{4}.*)", name):
        return {key: f"{match[1]}{letter}{match[2]}" for key, (letter, _) in _COMPANIONS.items()}
    return {}


def directional_files(path: Path) -> dict[str, Path]:
    """Find the directional files that NDBC's naming puts beside a density file, gzipped or not."""
    names = _companion_names(path)
    beside = {file.name.lower(): file for file in path.parent.iterdir()} if names else {}
    return {
        key: beside[name + ending]
        for key, name in names.items()
        for ending in (".txt.gz", ".gz", ".txt", "")
        if name + ending in beside
    }


class NdbcFile:
    """One quantity by time and frequency. Only the rows asked for are converted."""

    def __init__(self, path: Path, text: str) -> None:
        header = _HEADER.search(text)
        if header is None:
            raise InputError(f"{path} lacks NDBC's header line, which starts YY MM DD hh: download it again")
        if ";" in header[0]:
            text = text.replace(",", ".")
        lines = re.sub(r"[;,()]", " ", text).split("\n")
        top = text.count("\n", 0, header.start())
        self.path, self._stamp = path, 5 if header["minute"] else 4
        self.headings = lines[top].lower().replace("#", " ").split()[self._stamp :]
        self.realtime = any("freq" in heading for heading in self.headings)
        self.rows = [
            (number, line)
            for number, line in enumerate(lines[top + 1 :], top + 2)
            if line.strip() and line.lstrip()[0] not in "#`" and not _HEADER.match(line)
        ]
        if not self.rows:
            raise InputError(f"{path} has a header but no records: download it again")
        self.times = np.array([self._time(*row) for row in self.rows], "datetime64[us]")

    def _time(self, number: int, line: str) -> dt.datetime:
        try:
            year, month, day, hour, minute = [*map(int, line.split(None, self._stamp)[: self._stamp]), 0][:5]
            return dt.datetime(full_year(year), month, day, hour, minute)
        except (ValueError, OverflowError):
            cure = "the file looks truncated, so download it again" if number == self.rows[-1][0] else "correct it"
            raise InputError(f"{self.path}, line {number}: the line does not start with a date: {cure}") from None

    def check_complete(self) -> None:
        """Refuse a file whose last record is cut short."""
        number, last = self.rows[-1]
        full = (
            len(self.rows[max(len(self.rows) - 2, 0)][1].split()) if self.realtime else self._stamp + len(self.headings)
        )
        if len(last.split()) < full:
            raise InputError(f"{self.path}, line {number}: the record is cut short: download the truncated file again")

    def record(self, index: int) -> tuple[Array, Array]:
        """Return the frequencies in Hz and the values of one row, with NaN where they are missing."""
        number, line = self.rows[index]
        cells = line.replace("MM", "999").split()[self._stamp + ("sep_freq" in self.headings) :]
        try:
            values = np.array(cells[::2] if self.realtime else cells, float)
            hertz = np.array(cells[1::2] if self.realtime else self.headings, float)
        except ValueError as error:
            raise InputError(f"{self.path}, line {number}: {error}: correct it") from None
        if len(values) != len(hertz):
            raise InputError(f"{self.path}, line {number}: {len(values)} values for {len(hertz)} bands: correct it")
        return hertz, np.where(np.isin(values, _MISSING) | (values == 99).all(), np.nan, values)

    @property
    def whole_numbers(self) -> bool:
        """Whether the values have no decimals, as angles and hundredths are written and densities are not."""
        return not self.realtime and not any("." in line for _, line in self.rows[:50])


def _check_is_density(file: NdbcFile) -> None:
    if not file.headings or not (file.realtime or re.fullmatch(r"[\d.]+", file.headings[0])):
        kind = "NDBC's summary of wave heights or weather, not a spectrum"
    elif file.whole_numbers or file.headings[0].startswith(("alpha", "r1", "r2")):
        kind = "one of NDBC's directional files, which are read along with the densities"
    else:
        return
    raise InputError(f"{file.path} is {kind}: name the density file, such as 41010w2019.txt.gz or 41010.data_spec")


def _directional_record(path: Path, key: str, time: np.datetime64, hertz: Array) -> Array:
    file = NdbcFile(path, read_text(path).replace("\xa0", " "))
    file.check_complete()
    values = np.full(len(hertz), np.nan)
    for index in np.flatnonzero(file.times == time)[:1]:
        bands, found = file.record(index)
        same = np.abs(hertz[:, None] - bands) < 6e-4
        values = np.where(same.any(axis=1), found[same.argmax(axis=1)], np.nan)
    hundredths = key.startswith("r") and (file.whole_numbers or (values > 1.5).any())
    return values / 100 if hundredths else values


def read_ndbc(path: Path, text: str, time: Time) -> SpectrumTable:
    """Read one record of a density file, with its measured spreading if the directional files lie beside it."""
    file = NdbcFile(path, text)
    _check_is_density(file)
    file.check_complete()
    index = choose_time(str(path), file.times, time)
    hertz, density = file.record(index)
    where = f"{path} at {spell(file.times[index])}"
    if np.isnan(density).all():
        for other in np.argsort(np.abs(file.times - file.times[index]), kind="stable"):
            if np.isfinite(file.record(other)[1]).all():
                raise InputError(f"{where} is all 999, so missing: the nearest record is {spell(file.times[other])}")
    found = directional_files(path)
    if not found:
        return from_densities(where, hertz, density)
    absent = [name for key, name in _companion_names(path).items() if key not in found]
    if not {"alpha1", "r1"} <= set(found):
        raise InputError(f"{path} has only some of its directional files: put {' and '.join(absent)} beside it")
    if absent:
        warn(f"{path} has no {' or '.join(absent)} beside it, so its spreading rests on the first moments alone")
    values = {key: np.full(len(hertz), np.nan) for key in _COMPANIONS}
    values |= {key: _directional_record(other, key, file.times[index], hertz) for key, other in found.items()}
    return from_moments(where, hertz, density, *ndbc_moments(**values))
