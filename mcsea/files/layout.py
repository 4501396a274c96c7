"""Work out how a table is laid out from its first lines: the delimiter, the header and the first row of data."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from mcsea.errors import InputError
from mcsea.files.cells import UNITS, decimal_mark, kind, name_and_unit, tidy, unit_name

COMMENT = r"""[^\S\n]*"?(?:\#(?![A-Z/0]+[!?]|N/A)|%|!|//|\$|```)"""
BLANK = r"""[ \t\xa0,;|"]*$|[ \t|:+]*[-=]{3}[-= \t|:+]*$"""
TOTAL = r"""[ \t"]*(?i:totals?|sum)\b"""
_DELIMITERS = (";", "\t", ",", "|", " ")
_VALUES = ("number", "date", "clock")


@dataclass(frozen=True)
class TableLayout:
    """How to split a table. `start` counts the lines before the data, and a space stands for any white space."""

    delimiter: str
    decimal: str
    kinds: tuple[str, ...]
    header: tuple[str, ...]
    start: int


def split(line: str, delimiter: str) -> list[str]:
    """Split one line into untidied cells."""
    if '"' in line:
        try:
            line = line.strip() if delimiter == " " else line
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            pass
    return line.split() if delimiter == " " else line.split(delimiter)


def _cells(line: str, delimiter: str) -> list[str]:
    return [tidy(cell) for cell in split(line, delimiter)]


def _filled(cells: list[str]) -> int:
    """Count the cells up to the last that is not empty."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _delimiter(body: list[str]) -> str:
    """Choose the delimiter under which most digits fall in cells that read as values."""

    def merit(delimiter: str) -> tuple[int, bool]:
        rows = [_cells(line, delimiter) for line in body]
        if delimiter != " " and 2 * sum(len(row) > 1 for row in rows) <= len(rows):
            return -1, False
        digits = [sum(sum(map(str.isdigit, cell)) for cell in row if kind(cell) in _VALUES) for row in rows]
        return sorted(digits)[len(digits) // 2], delimiter != "\t" or len({len(row) for row in rows}) == 1

    return max(_DELIMITERS, key=merit)


def _headings(line: str, delimiter: str, kinds: list[str]) -> list[str]:
    cells = _cells(line, delimiter)
    if delimiter != " " or '"' in line:
        return cells
    if len(kinds) == 1:
        return [tidy(line)]
    for cells in (re.findall(r"[^\s(\[]+(?:\s*\([^)]*\))?(?:\s*\[[^\]]*\])?", line), re.split(r"\s{2,}|\t", line)):
        cells = [tidy(cell) for cell in cells if cell.strip()]
        if len(cells) == len(kinds) - 1 and "clock" in kinds:
            cells.insert(kinds.index("clock"), "")
        if len(cells) == len(kinds):
            return cells
    return _cells(line, delimiter)


def _is_header(cells: list[str], width: int) -> bool:
    named = sum(kind(cell) == "text" for cell in cells)
    values = sum(kind(cell) in _VALUES for cell in cells)
    return len(cells) >= width and not values and named >= max(min(width, 2), (width + 1) // 2)


def _is_units(cells: list[str]) -> bool:
    units = [unit_name(cell.strip("[]")) for cell in cells]
    bracketed = all(cell[:1] in "([" for cell in cells)
    return any(units) and (bracketed or all(unit in UNITS or unit in ("", "-") for unit in units))


def _with_unit(heading: str, unit: str) -> str:
    return heading if unit_name(unit) in ("", "-", name_and_unit(heading)[1]) else f"{heading} [{unit}]"


def _header(lines: list[str], first: int, delimiter: str, kinds: list[str]) -> tuple[list[str], int]:
    """Search upwards from the first clean row for the header, and return it with the line where the data start."""
    width = len(kinds)
    above = [i for i in range(first - 1, -1, -1) if not re.match(BLANK, lines[i])]
    plain = [(i, _headings(lines[i], delimiter, kinds)) for i in above if not re.match(COMMENT, lines[i])]
    remarks = [
        (i, _headings(lines[i].lstrip("#%!/$ "), delimiter, kinds)) for i in above if re.match(COMMENT, lines[i])
    ]
    start = first
    for rows in (plain, remarks[:2]):
        for place, (i, cells) in enumerate(rows):
            if _is_units(cells) and place + 1 < len(rows) and len(names := rows[place + 1][1]) == len(cells):
                return [_with_unit(name, cell.strip("()[]")) for name, cell in zip(names, cells, strict=True)], start
            if _is_header(cells, width) and (_filled(cells) <= width or (delimiter != " " and rows is plain)):
                return cells, start
            if rows is not plain:
                break
            found = [kind(cell) for cell in cells]
            corner = [""] * (delimiter == " " and len(cells) == width - 1 and width > 3)
            labels = cells[1 - len(corner) :]
            labelled = len(labels) >= max(width - 1, 2) and all(re.search(r"\d", cell) for cell in labels[: width - 2])
            damaged = place + 1 < len(rows) and _is_header(rows[place + 1][1], width)
            if labelled and (corner or found[0] not in _VALUES) and not damaged:
                return corner + cells, start
            if not any(a == b and a in _VALUES for a, b in zip(found, kinds, strict=False)):
                break
            if damaged or found[0] == kinds[0] != "text":
                start = i
    return [], start


def find_layout(path: Path, lines: list[str]) -> TableLayout:
    """Work out the layout of the table in `path` from its first lines."""
    skip = re.compile(f"{COMMENT}|{BLANK}|{TOTAL}")
    used = [i for i, line in enumerate(lines) if not skip.match(line)]
    numeric = [i for i in used if re.search(r"\d", lines[i])]
    body = [lines[i] for i in numeric[len(numeric) // 2 :][-40:]]
    delimiter = _delimiter(body) if body else " "
    if delimiter == "," and all(re.fullmatch(r"\s*[+-]?\d+(,\d+)?\s*", line) for line in body):
        titles = [lines[i] for i in used if not re.match(r"\s*[+-]?\d", lines[i])]
        if not titles:
            raise InputError(
                f"{path}: '{body[0].strip()}' is ambiguous, two columns or one with a decimal comma: add a header"
            )
        delimiter = "," if "," in titles[-1] else " "
    rows = [_cells(line, delimiter) for line in body]
    rows = [row for row in rows if any(kind(cell) in _VALUES for cell in row)]
    if not rows or 2 * len(rows) < len(body):
        raise InputError(f"{path} holds no table of numbers: check that it is the right file, and complete")
    width = max(Counter(map(len, rows)).items(), key=lambda item: item[::-1])[0]
    rows = [row for row in rows if len(row) == width]
    kinds = []
    for column in list(zip(*rows, strict=True))[: max(map(_filled, rows))]:
        found = Counter(kind(cell) for cell in column if kind(cell) != "missing")
        kinds.append(found.most_common(1)[0][0] if found else "missing")
    lead = next((i for i, each in enumerate(kinds) if each in _VALUES), 0)

    def is_clean(line: str) -> bool:
        found = [kind(cell) for cell in _cells(line, delimiter)]
        fits = all(a in (b, "missing") or b == "text" for a, b in zip(found, kinds, strict=False))
        return len(found) >= len(kinds) and fits and found[lead] == kinds[lead]

    first = next((i for i in used if is_clean(lines[i])), None)
    if first is None:
        raise InputError(f"{path} holds no table of numbers: check that it is the right file, and complete")
    header, start = _header(lines, first, delimiter, kinds)
    sample = [_cells(lines[i], delimiter) for i in used if i >= start]
    width = max(len(kinds), _filled(header), *(_filled(row) for row in sample if len(row) == width))
    decimal = decimal_mark((cell for row in [header, *sample] for cell in row), "," if delimiter == ";" else ".")
    kinds += ["missing"] * (width - len(kinds))
    return TableLayout(
        delimiter, decimal, tuple(kinds), tuple((header + [""] * width)[:width] if header else ()), start
    )
