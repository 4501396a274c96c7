"""RAOs as a plain table that declares its own units and conventions."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from mcsea.errors import InputError
from mcsea.files.rao_grid import AXES, RAO_LIMIT, assemble, from_axes
from mcsea.files.table import Table, read_table
from mcsea.physics.arrays import Array
from mcsea.physics.dispersion import wavenumber
from mcsea.physics.rao import DOFS, RaoTable

_DEGREE = math.pi / 180
_KNOT = 1852 / 3600
_PER_SLOPE = ("deg/deg", "rad/rad")


def _declarations(table: Table, key: str) -> set[str]:
    """Return what follows ``key:`` on lines above the header, in lower case."""
    found = (re.match(rf"\W*{key}\s*[:=;,\t]\W*(.*?)\W*$", line.lower()) for line in table.preamble)
    return {match[1] for match in found if match and "(" not in match[1] and "[" not in match[1]}


def _choice(table: Table, key: str, choices: Iterable[str]) -> str:
    found = {" ".join(re.findall(r"[a-z]{2,}", text)) for text in _declarations(table, key)} & set(choices)
    if len(found) != 1:
        lines = " or ".join(f"'# {key}: {choice}'" for choice in choices)
        raise InputError(f"{table.path} must declare its {key} convention once: put {lines} above the header")
    return found.pop()


def _depth(table: Table) -> float | None:
    for text in _declarations(table, "depth"):
        depth = math.inf if text == "deep" else table.number(text.removesuffix("m"))
        if depth is None or depth <= 0:
            raise InputError(f"{table.path}: 'depth: {text[:20]}' is not understood: give metres, or the word deep")
        return depth
    return None


def _frequencies(table: Table) -> Array:
    column = table.require("frequency", "omega", "wave_frequency", "period", "wave_period")
    values = table.numbers(column)
    if (values <= 0).any():
        raise table.error(int(np.argmax(values <= 0)), f"{table.label(column)} must be above zero: remove the row")
    if "period" in table.names[column]:
        return 2 * np.pi / (values * table.scale(column, {"s": 1.0}))
    return values * table.scale(column, {"rad/s": 1.0, "hz": 2 * np.pi})


def _motion(table: Table, dof: str, k: Array, used: set[int]) -> Array | None:
    """Read one motion, as amplitude and phase or as real and imaginary parts."""
    factors = {"m/m": 1.0} if dof in DOFS[:3] else {"deg/m": _DEGREE, "rad/m": 1.0} | dict.fromkeys(_PER_SLOPE, 1.0)

    def values(column: int) -> Array:
        used.add(column)
        return table.numbers(column) * table.scale(column, factors) * (k if table.units[column] in _PER_SLOPE else 1)

    if (amplitude := table.find(f"{dof}_amplitude", f"{dof}_amp", dof)) is not None:
        used.add(phase := table.require(f"{dof}_phase"))
        return values(amplitude) * np.exp(1j * table.numbers(phase) * table.scale(phase, {"deg": _DEGREE, "rad": 1.0}))
    if (real := table.find(f"{dof}_real", f"{dof}_re")) is not None:
        return values(real) + 1j * values(table.require(f"{dof}_imaginary", f"{dof}_imag", f"{dof}_im"))
    return None


def read_csv(path: Path) -> RaoTable:
    """Read a table with one row for each speed, heading and frequency."""
    table = read_table(path, RAO_LIMIT)
    omega = _frequencies(table)
    column = table.require("heading", "wave_heading")
    headings = table.numbers(column) * table.scale(column, {"deg": 1.0, "rad": 1 / _DEGREE})
    column = table.require("speed", "ship_speed")
    speeds = table.numbers(column) * table.scale(column, {"m/s": 1.0, "kn": _KNOT})
    depth, used = _depth(table), set[int]()
    found = {dof: _motion(table, dof, wavenumber(omega, depth or math.inf), used) for dof in DOFS}
    for column, name in enumerate(table.names):
        if column not in used and name.startswith(DOFS):
            raise InputError(f"{path}: {table.label(column)} is not understood: name it as in 'heave amplitude (m/m)'")
    if found["heave"] is None:
        raise InputError(f"{path} has no heave: add the columns 'heave amplitude (m/m)' and 'heave phase (deg)'")
    faults = [f"has no {dof}, which is taken as zero" for dof in DOFS[3:5] if found[dof] is None]
    motions = np.stack([np.zeros(len(table)) if values is None else values for values in found.values()], -1)
    if _choice(table, "phase", ("lead", "lag")) == "lag":
        motions = motions.conj()
    if _choice(table, "heading", ("towards", "from")) == "from":
        headings = headings + 180
    headings, motions = from_axes(_choice(table, "axes", AXES), headings, motions)
    return assemble(
        path.name, speeds, headings, omega, motions, lambda row: f"{path}, line {table.line(row)}", depth, faults
    )
