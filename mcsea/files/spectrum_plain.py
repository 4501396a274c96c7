"""Spectra as plain tables: frequency and density, with directions in a column or across the top."""

import re

import numpy as np

from mcsea.errors import InputError
from mcsea.files.cells import tidy, unit_name
from mcsea.files.selection import refuse_key
from mcsea.files.spectrum_bins import CONVENTIONS, TURN, from_densities, travel_direction
from mcsea.files.table import Table
from mcsea.physics.arrays import Array
from mcsea.physics.spectrum_table import SpectrumTable

_FREQUENCY = ("frequency", "freq", "f", "omega", "ω", "w", "angular_frequency", "frequencies", "hz")
_DIRECTION = ("direction", "dir", "theta", "θ", "directions", *CONVENTIONS)
_DENSITY = ("density", "s", "spectral_density", "variance_density", "energy_density", "spectrum", "efth", "psd", "e")
_DENSITY_UNIT = re.compile(r"(?<![a-z])[cm]?m\s*(\^|\*\*)?2[^,;\]\\]*", re.IGNORECASE)
_MAX_CELLS = 10**7
_PER_DEGREE = 180 / np.pi
_SCALES = {"m2/hz": 1.0, "m2s/rad": TURN, "m2/rad/s": TURN}
"""Factors to m²/Hz."""
_DIRECTIONAL_SCALES = {
    "m2/hz/rad": 1.0,
    "m2/hz/deg": _PER_DEGREE,
    "m2/hzrad": 1.0,
    "m2/hzdeg": _PER_DEGREE,
    "m2/deg/hz": _PER_DEGREE,
    "m2s/rad2": TURN,
    "m2s/rad/rad": TURN,
    "m2s/rad/deg": TURN * _PER_DEGREE,
}
"""Factors to m²/Hz/rad."""


def _hertz_per_unit(table: Table, heading: str, given: str | None) -> float:
    heading = _DENSITY_UNIT.sub("", tidy(heading)).lower().replace("_", " ")
    stated = None
    if re.search(r"\b(hz|hertz)\b", heading):
        stated = "hz"
    elif re.search(r"\brad(ians?)?\b.*\bs|omega|ω", heading):
        stated = "rad/s"
    if stated and given and stated != given:
        raise InputError(f"sea.frequency_unit = {given}, but the header of {table.path} says {stated}: correct one")
    if not (stated or given):
        raise InputError(
            f"{table.path} does not say whether its frequencies are in Hz or rad/s: "
            'set sea.frequency_unit to "hz" or "rad/s"'
        )
    return 1.0 if (stated or given) == "hz" else 1 / TURN


def _directions(table: Table, heading: str, values: Array, given: str | None) -> Array:
    heading = tidy(heading).lower()
    stated = next((name for name in ("coming_from", "going_to") if re.search(name.replace("_", "."), heading)), None)
    if stated and given and stated != given:
        raise InputError(f"sea.direction_convention = {given}, but {table.path} says {stated}: correct one")
    convention = stated or given
    if convention is None:
        choices = ", ".join(f'"{name}" ({meaning})' for name, meaning in CONVENTIONS.items())
        raise InputError(
            f"{table.path} does not say what its directions mean: set sea.direction_convention to {choices}"
        )
    if re.search(r"[(\[_]rad(ians?)?([)\]]|$)", heading):
        values = np.degrees(values)
    elif np.abs(values).max() <= 6.3 and not re.search("deg|°", heading):
        raise InputError(f"{table.path} has directions that may be in radians: end their heading with (rad) or (deg)")
    return travel_direction(values, convention)


def _density_scale(table: Table, heading: str, hertz_per_unit: float, directional: bool) -> float:
    """Find the factor to m²/Hz or m²/Hz/rad from the density's heading, or else from the lines above the table."""
    found = next(filter(None, map(_DENSITY_UNIT.search, map(tidy, [heading, *table.preamble]))), None)
    unit = unit_name(found[0].strip('"').replace("_", "/")) if found else ""
    # m² s is per unit of whichever frequency the table lists.
    scales = _SCALES | {"m2s": 1 / hertz_per_unit, "": 1 / hertz_per_unit}
    if directional:
        scales = _DIRECTIONAL_SCALES | {"m2s/deg": _PER_DEGREE / hertz_per_unit}
        scales |= {"m2s/rad": 1.0} if hertz_per_unit == 1 else {}
    if unit not in scales:
        fault = f"has densities in the unknown unit {unit}" if unit else "does not say if its densities are per degree"
        units = "m2/Hz/deg, m2/Hz/rad or m2 s/rad2" if directional else "m2/Hz or m2 s/rad"
        raise InputError(f"{table.path} {fault}: state {units} in their heading or in a line above the table")
    return scales[unit]


def _gridded(table: Table, frequency: Array, theta: Array, density: Array) -> tuple[Array, Array, Array]:
    """Arrange one row for each frequency and direction as a matrix."""
    frequencies, row = np.unique(frequency, return_inverse=True)
    directions, column = np.unique(theta, return_inverse=True)
    if len(frequencies) * len(directions) != len(density) or len(np.unique(row * len(directions) + column)) != len(row):
        raise InputError(
            f"{table.path} has {len(density)} rows for {len(frequencies)} frequencies and {len(directions)} "
            "directions: list every pair once"
        )
    matrix = np.empty((len(frequencies), len(directions)))
    matrix[row, column] = density
    return frequencies, directions, matrix


def _densities(table: Table, columns: list[int]) -> Array:
    values = table.matrix(columns)
    if len(rows := np.flatnonzero((values < 0).any(axis=1))):
        raise table.error(rows[0], "a spectral density cannot be negative: check that this file is a spectrum")
    return values


def _read_matrix(table: Table, across: Array, frequency_unit: str | None, convention: str | None) -> SpectrumTable:
    corner = table.header[0]
    down, density = table.numbers(0), _densities(table, list(range(1, table.width)))
    if re.match("dir|theta|θ|coming|going|towards", table.names[0]):
        down, across, density = across, down, density.T
    unit = _hertz_per_unit(table, corner, frequency_unit)
    theta = _directions(table, _DENSITY_UNIT.sub("", corner), across, convention)
    return from_densities(str(table.path), down * unit, density * _density_scale(table, corner, unit, True), theta)


def read_plain(table: Table, frequency_unit: str | None, convention: str | None) -> SpectrumTable:
    """Read a spectrum from a table, refusing it if neither its header nor the case gives its units."""
    if len(table) * table.width > _MAX_CELLS:
        raise InputError(f"{table.path} has over {_MAX_CELLS} values, too many for a spectrum: use wider bins")
    across = [table.number(re.sub(r"\s*(°|deg)$", "", heading)) for heading in table.header[1:]]
    if len(across) > 1 and None not in across:
        return _read_matrix(table, np.array(across), frequency_unit, convention)
    frequency, direction, density = table.find(*_FREQUENCY), table.find(*_DIRECTION), table.find(*_DENSITY)
    if frequency is None and table.width == 2 and not re.search("^t$|time|period|date", table.names[0]):
        frequency = 1 if density == 0 or table.units[1] in ("hz", "rad/s") else 0
    others = [i for i in range(table.width) if i not in (frequency, direction) and table.kinds[i] == "number"]
    if density is None and len(others) == 1:
        density = others[0]
    if frequency is None or density is None:
        raise InputError(
            f"{table.path} is not a spectrum that mcsea knows: give an NDBC, SWAN, WAVEWATCH III, ERA5, Spotter, "
            "Triaxys or Datawell file, or a table headed frequency and density"
        )
    headings = table.header or ("",) * table.width
    values, frequencies = _densities(table, [density])[:, 0], table.numbers(frequency)
    if table.units[frequency] not in ("", "hz", "rad/s", "1/s", "/s"):
        raise InputError(f"{table.path}: {table.label(frequency)} is not in Hz or rad/s: convert it")
    unit = _hertz_per_unit(table, headings[frequency], frequency_unit)
    if table.units[density] and not _DENSITY_UNIT.search(tidy(headings[density])):
        raise InputError(
            f"{table.path}: {table.label(density)} is not a variance density: give it in m2/Hz or m2 s/rad"
        )
    theta = None
    if direction is None:
        refuse_key(str(table.path), "direction_convention", convention, "has no directions")
    else:
        theta = _directions(table, headings[direction], table.numbers(direction), convention)
        frequencies, theta, values = _gridded(table, frequencies, theta, values)
    scale = _density_scale(table, headings[density], unit, theta is not None)
    return from_densities(str(table.path), frequencies * unit, values * scale, theta)
