"""The text output of two seakeeping programs: VERES ``.re1`` and WAMIT ``.4``."""

import math
from pathlib import Path

import numpy as np

from mcsea.errors import InputError
from mcsea.files.rao_grid import RAO_LIMIT, assemble, from_axes
from mcsea.files.text import read_text
from mcsea.physics.arrays import Array
from mcsea.physics.rao import RaoTable

_VERES_TITLES = 6


def _numbers(line: str) -> list[float] | None:
    try:
        return [float(cell) for cell in line.upper().replace("D", "E").split()]
    except ValueError:
        return None


class _Lines:
    """The lines of a file that are not blank, taken in order."""

    def __init__(self, path: Path, lines: list[str], start: int, kind: str) -> None:
        self.path, self.kind, self.next = path, kind, 0
        self.lines = [(number, line) for number, line in enumerate(lines[start:], start + 1) if line.strip()]

    def __len__(self) -> int:
        return len(self.lines) - self.next

    def error(self, fault: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[self.next - 1][0]}: {fault}")

    def take(self, what: str, *counts: int) -> list[float]:
        if not self:
            raise InputError(f"{self.path} ends before {what}: it is truncated, or not a {self.kind} file")
        values = _numbers(self.lines[self.next][1])
        self.next += 1
        if values is None or len(values) not in counts or not all(map(math.isfinite, values)):
            raise self.error(f"expected {what}: the file is damaged or truncated, or not a {self.kind} file")
        return values


def read_veres(path: Path) -> RaoTable:
    """Read VERES motion transfer functions: x aft, y to starboard, z up, and heading 0 for a head sea."""
    text = read_text(path, RAO_LIMIT).split("\n")
    title = next((i for i, line in enumerate(text[:20]) if "MOTION TRANSFER" in " ".join(line.upper().split())), None)
    if title is None:
        raise InputError(f"{path} does not start with MOTION TRANSFER FUNCTIONS: give VERES's .re1 file")
    dense = (i for i in range(title + 1, min(len(text), title + 30)) if len(_numbers(text[i]) or ()) == 2)
    lines = _Lines(path, text, next(dense, title + _VERES_TITLES), "VERES .re1")
    lines.take("the water's density and gravity", 2)
    lines.take("length, breadth and draught", 3)
    lines.take("the centre of gravity", 2)
    counts = lines.take("the numbers of speeds, headings, frequencies and motions", 2, 4)
    if len(counts) == 2:  # Newer files put their format's version here.
        counts = lines.take("the numbers of speeds, headings, frequencies and motions", 4)
    if counts[3] != 6 or min(counts) < 1:
        raise lines.error("expected the numbers of speeds, headings and frequencies, then 6 motions: export all six")
    keys, values, origins = [], [], set()
    for _ in range(int(counts[0])):
        speed, _, _, *origin = lines.take("a speed, with sinkage, trim and the motion origin", 5)
        origins.add(tuple(np.round(origin, 2)))
        for _ in range(int(counts[1])):
            (heading,) = lines.take("a heading", 1)
            for _ in range(int(counts[2])):
                keys.append((speed, heading, *lines.take("a frequency", 1)))
                for dof in range(1, 7):
                    number, real, imaginary = lines.take(f"motion {dof} and its real and imaginary parts", 3)
                    if number != dof:
                        raise lines.error(f"expected motion {dof}, found {number:g}: the file is damaged")
                    values.append(complex(real, imaginary))
    if lines:
        lines.next += 1
        raise lines.error("the file goes on after the RAOs that its header counts: export it again")
    if len(origins) > 1:
        raise InputError(f"{path} has a different motion origin at each speed: export it with one")
    speeds, headings, frequencies = np.transpose(keys)
    headings, motions = from_axes("aft starboard up", headings, np.reshape(values, (-1, 6)))
    return assemble(path.name, speeds, headings, frequencies, motions)


def _wamit_rows(path: Path) -> Array:
    text = read_text(path, RAO_LIMIT).split("\n")
    lines = _Lines(path, text, next((i for i, line in enumerate(text[:5]) if _numbers(line)), 0), "WAMIT .4")
    rows = []
    while lines:
        row = lines.take("period, heading, mode, modulus, phase, real and imaginary parts", 7)
        if row[2] not in range(1, 7):
            raise lines.error(f"mode {row[2]:g} is not one of a single rigid body: keep modes 1 to 6")
        if row[0] <= 0 or abs(math.hypot(*row[5:]) - row[3]) > 1e-3 * row[3] + 1e-12:
            raise lines.error("expected a positive period, and a modulus that fits its parts: the file is damaged")
        rows.append(row)
    return np.array(rows)


def read_wamit(path: Path, length_scale: float | None) -> RaoTable:
    """Read WAMIT's motions at zero speed, listed by period. Rotations are divided by `length_scale`, its ULEN."""
    rows = _wamit_rows(path)
    keys, index = np.unique(rows[:, :2], axis=0, return_inverse=True)
    index, modes = index.ravel(), rows[:, 2].astype(int) - 1
    counts = np.zeros((len(keys), 6), int)
    np.add.at(counts, (index, modes), 1)
    if (uneven := (counts != counts.any(0)).any(1)).any():
        period, heading = keys[uneven.argmax()]
        raise InputError(f"{path} lacks or repeats a mode at {period:g} s and {heading:g} degrees: it may be truncated")
    if not counts[0, [2, 4]].all():
        raise InputError(f"{path} lacks heave or pitch: run WAMIT with modes 3 and 5 free")
    motions = np.zeros((len(keys), 6), complex)
    motions[index, modes] = rows[:, 5] + 1j * rows[:, 6]
    motions[:, 3:] /= length_scale or 1.0
    faults = [] if counts[0, 3] else ["has no roll, which is taken as zero"]
    table = assemble(path.name, np.zeros(len(keys)), keys[:, 1], 2 * np.pi / keys[:, 0], motions, faults=faults)
    if length_scale is None and not abs(table.long_wave_ratios(math.inf).get("pitch", 0) - 1) < 0.1:
        raise InputError(
            f"vessel.length_scale is missing, and the longest waves in {path} do not show that it is 1: "
            "give ULEN from the .gdf file, and check that the first column is the period"
        )
    return table
