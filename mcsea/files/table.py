"""The one reader of delimited tables: records, spectra, routes, scatter diagrams and RAOs."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import repeat
from pathlib import Path

import numpy as np

from mcsea.errors import InputError
from mcsea.files import cells as cell_rules
from mcsea.files.dates import CLOCK, full_year, parse_times
from mcsea.files.layout import BLANK, COMMENT, TOTAL, find_layout, split
from mcsea.files.text import TEXT_LIMIT, read_text
from mcsea.physics.arrays import Array

_PIECE = 1 << 18
"""Characters split into cells at a time, so that a long table never exists as Python strings."""
_HEAD_LINES = 400
_LINE_LIMIT = 100_000
_WRAPPED = re.compile(r'"(?<![^,;\t\n]")[^",;\t\n][^"\n]{0,200}(?:\n[^"\n]{0,200}){1,3}"(?![^,;\t\n])')
"""A quoted cell with line breaks in it, as a spreadsheet saves a wrapped heading."""
_ALIKE = 30
"""Rows whose last values must have equally many decimals, before a shorter one counts as cut."""
_CALENDAR = (
    ("year", "yyyy", "yy", "yr"),
    ("month", "mm", "mo"),
    ("day", "dd", "dy"),
    ("hour", "hh", "hr"),
    ("minute", "mm", "mn", "min"),
    ("second", "ss", "sec"),
)


def _as_array(lines: Sequence[int] | Array) -> Array:
    return np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.asarray(lines)


def _line(pieces: list[Sequence[int] | Array], row: int) -> int:
    for lines in pieces:
        if row < len(lines):
            return int(lines[row])
        row -= len(lines)
    raise IndexError(row)


class Table:
    """A table whose columns are converted on request. Rows and columns count from 0.

    Attributes
    ----------
    path : Path
    header : tuple of str
        The headings as typed; empty if the table has none.
    names, units : tuple of str
        For each column, its heading in lower case with underscores and without its unit, and that unit, such as
        ``m2/hz``. Either may be empty.
    kinds : tuple of str
        What each column mostly holds near the top: ``number``, ``date``, ``clock``, ``text`` or ``missing``.
    preamble : tuple of str
        The lines above the data: titles, comments and the header.
    """

    def __init__(self, path: Path, text: str) -> None:
        if '"' in text:
            text = _WRAPPED.sub(lambda cell: cell[0].replace("\n", " "), text)
        head = text[: 4 * _PIECE].split("\n", _HEAD_LINES)
        if max(map(len, head[:_HEAD_LINES])) > _LINE_LIMIT:
            raise InputError(f"{path} has a line of over {_LINE_LIMIT} characters: give a table with one row per line")
        cut = len(head) > _HEAD_LINES or len(text) > 4 * _PIECE
        self._layout = layout = find_layout(path, head[:-1] if cut else head)
        self.path, self.header, self.kinds = path, layout.header, layout.kinds
        self.width = len(self.kinds)
        self.preamble = tuple(head[: layout.start])
        parts = [cell_rules.name_and_unit(heading) for heading in self.header or [""] * self.width]
        self.names, self.units = tuple(name for name, _ in parts), tuple(unit for _, unit in parts)
        self._pieces: list[tuple[str, Sequence[int] | Array]] = []
        self._cut(text, sum(len(line) + 1 for line in self.preamble), layout.start + 1)
        if not text.endswith("\n"):
            self._check_last_value()

    def _cut(self, text: str, position: int, line: int) -> None:
        skip = re.compile(f"{COMMENT}|{BLANK}|{TOTAL}")
        unusual = re.compile(r"\n(?![ \t]*[-+]?\.?\d)")
        while position < len(text):
            end = text.find("\n", position + _PIECE)
            end = len(text) if end < 0 else end
            piece = text[position:end]
            count = piece.count("\n") + 1
            lines: Sequence[int] | Array = range(line, line + count)
            if unusual.search("\n" + piece):
                kept = [(line + i, row) for i, row in enumerate(piece.split("\n")) if not skip.match(row)]
                piece, lines = "\n".join(row for _, row in kept), np.array([number for number, _ in kept])
            if len(lines):
                self._pieces.append((piece, lines))
            position, line = end + 1, line + count

    def _check_last_value(self) -> None:
        """Refuse a table of fixed decimals that stops, with no line end, in the middle of a number."""
        rows = "\n".join(piece for piece, _ in self._pieces[-2:]).rsplit("\n", _ALIKE + 1)[1:]
        tails = [re.search(r"([.,]\d+([eE][-+]?\d*)?)?$", split(row, self._layout.delimiter)[-1]) for row in rows]
        sizes = [len(tail[0]) for tail in tails if tail]
        if (
            len(sizes) > _ALIKE
            and len(set(sizes[:-1])) == 1
            and sizes[-1] < sizes[0]
            and rows[-1][-1] in "0123456789-+.,eE"
        ):
            raise self.error(
                len(self) - 1, "the file looks truncated, as its last value is cut short: complete or remove the line"
            )

    def __len__(self) -> int:
        return sum(len(lines) for _, lines in self._pieces)

    def line(self, row: int) -> int:
        """Return the line of the file, counted from 1, that holds a row."""
        return _line([lines for _, lines in self._pieces], row)

    def locator(self) -> Callable[[int], str]:
        """Return what names the line of a row, and does not keep the table's text alive."""
        numbers = [lines for _, lines in self._pieces]
        return lambda row: f"line {_line(numbers, row)}"

    def first_interruption(self) -> int | None:
        """Return the first row that is followed by more skipped lines than others are."""
        skips = np.diff(np.concatenate([_as_array(lines) for _, lines in self._pieces]))
        return int((skips > skips.min()).argmax()) if len(skips) and skips.max() > skips.min() else None

    def error(self, row: int, message: str) -> InputError:
        """Make the error for a fault in a row."""
        return InputError(f"{self.path}, line {self.line(int(row))}: {message}")

    def label(self, column: int) -> str:
        """Name a column for a message."""
        return f"'{self.header[column]}'" if self.header and self.header[column] else f"column {column + 1}"

    def find(self, *aliases: str) -> int | None:
        """Return the column named by the first of `aliases` that names any, in any letter case and with any unit."""
        whole = [cell_rules.plain_name(heading) for heading in self.header]
        for alias in map(cell_rules.plain_name, aliases):
            found = [i for i in range(len(whole)) if alias == whole[i]] or [
                i for i in range(len(whole)) if alias == self.names[i]
            ]
            if len(found) > 1:
                raise InputError(f"{self.path} has {len(found)} columns named '{alias}': rename or remove all but one")
            if found:
                return found[0]
        return None

    def require(self, *aliases: str) -> int:
        """Do as `find`, but refuse a table that has no such column."""
        column = self.find(*aliases)
        if column is None:
            has = f"its columns are {', '.join(self.header)[:200]}" if self.header else "it has no header"
            raise InputError(f"{self.path} needs a column named '{aliases[0]}': {has}")
        return column

    def scale(self, column: int, factors: Mapping[str, float]) -> float:
        """Look up a column's unit in `factors`, where an empty key allows a heading with no unit."""
        if self.units[column] not in factors:
            fault = f"has the unknown unit '{self.units[column]}'" if self.units[column] else "states no unit"
            known = " or ".join(f"({unit})" for unit in factors if unit)
            raise InputError(f"{self.path}: {self.label(column)} {fault}: end its heading with {known}")
        return factors[self.units[column]]

    def _split(self, piece: str, lines: Sequence[int] | Array) -> list[str]:
        """Return the cells of a piece, row after row."""
        delimiter, width, rows = self._layout.delimiter, self.width, piece.split("\n")
        if '"' not in piece:
            if delimiter == " " and set(map(len, map(str.split, rows))) == {width}:
                return piece.split()
            if delimiter != " " and set(map(str.count, rows, repeat(delimiter))) == {width - 1}:
                return piece.replace("\n", delimiter).split(delimiter)
        flat = []
        for row, line in zip(rows, lines, strict=True):
            cells = split(re.sub(r"\s+#\s.*", "", row), delimiter)
            if len(cells) < width and set(self.kinds[len(cells) :]) == {"missing"}:
                cells += [""] * (width - len(cells))
            if len(cells) < width or any(cell.strip() for cell in cells[width:]):
                cut = len(cells) < width and line == self._pieces[-1][1][-1]
                cure = "the file looks truncated, so complete or remove the line" if cut else "correct the line"
                raise InputError(f"{self.path}, line {line}: expected {width} values, found {len(cells)}: {cure}")
            flat += cells[:width]
        return flat

    def _rows(self) -> Iterator[list[str]]:
        return (self._split(piece, lines) for piece, lines in self._pieces)

    def texts(self, column: int) -> list[str]:
        """Return a column's cells, trimmed."""
        return [cell_rules.tidy(cell) for flat in self._rows() for cell in flat[column :: self.width]]

    def number(self, cell: str) -> float | None:
        """Read any text, such as a heading, as this table spells its numbers. Return None if it is not one."""
        try:
            return cell_rules.number(cell_rules.tidy(cell), self._layout.decimal, self._layout.delimiter == ",")
        except ValueError:
            return None

    def numbers(self, column: int, *, missing: bool = False) -> Array:
        """Return a column as finite floats. With `missing`, empty cells and marks such as n/a become NaN."""
        return self.matrix([column], missing=missing)[:, 0]

    def matrix(self, columns: Sequence[int], *, missing: bool = False) -> Array:
        """Do as `numbers` for several columns at once, giving shape (rows, columns)."""
        values, row = np.empty((len(self), len(columns)), order="F"), 0
        for piece, lines in self._pieces:
            part = values[row : row + len(lines)]
            if (plain := self._plain_numbers(piece, len(lines))) is not None:
                part[:] = plain[:, list(columns)]
            else:
                flat = self._split(piece, lines)
                for place, column in enumerate(columns):
                    part[:, place] = self._floats(flat[column :: self.width], column, row, missing)
            row += len(lines)
        return values

    def _plain_numbers(self, piece: str, rows: int) -> Array | None:
        """Read a piece with NumPy's quick parser, if it holds nothing but finite numbers."""
        delimiter, decimal = self._layout.delimiter, self._layout.decimal
        if set(self.kinds) != {"number"} or not decimal or (decimal == "," and ("." in piece or delimiter == ",")):
            return None
        try:
            lines = piece.replace(decimal, ".").split("\n")
            values = np.loadtxt(lines, delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if values.shape == (rows, self.width) and np.isfinite(values).all() else None

    def _floats(self, cells: list[str], column: int, row: int, missing: bool) -> Array:
        joined, decimal = "\n".join(cells), self._layout.decimal
        if decimal and "_" not in joined and {".": ",", ",": "."}[decimal] not in joined:
            try:
                values = np.array(cells if decimal == "." else joined.replace(",", ".").split("\n"), float)
                if np.isfinite(values).all():
                    return values
            except ValueError:
                pass
        values = np.full(len(cells), np.nan)
        for i, cell in enumerate(map(cell_rules.tidy, cells)):
            if not cell_rules.is_missing(cell):
                with_unit = re.fullmatch(r"(.*\d)\s?([^\d.,].*)", cell) if self.units[column] else None
                if with_unit and cell_rules.unit_name(with_unit[2]) == self.units[column]:
                    cell = with_unit[1]
                try:
                    values[i] = cell_rules.number(cell, decimal, self._layout.delimiter == ",")
                except ValueError as fault:
                    raise self.error(row + i, f"'{cell[:40]}' in {self.label(column)} {fault}") from None
            if not np.isfinite(values[i]):
                if not missing:
                    raise self.error(row + i, f"{self.label(column)} has no finite value: fill it in or remove the row")
                values[i] = np.nan
        return values

    def time_columns(self, column: int) -> range:
        """Return the columns that `times` reads from `column` on: a date and a clock, or year, month, day and so on."""
        if self.kinds[column : column + 2] == ("date", "clock"):
            return range(column, column + 2)
        named = [name in aliases for name, aliases in zip(self.names[column:], _CALENDAR, strict=False)]
        count = [*named, False].index(False)
        return range(column, column + (count if count >= 3 else 1))

    def is_time(self, column: int) -> bool:
        """Say whether `column` starts calendar times rather than plain numbers."""
        return self.kinds[column] == "date" or len(self.time_columns(column)) > 1

    def clock(self, column: int) -> Array:
        """Return times of day, such as 13:05:00.25, in s after midnight."""

        def dated(cells: list[str]) -> list[str]:
            return [f"1970-01-01 {cell.strip()}" if CLOCK.fullmatch(cell.strip()) else cell for cell in cells]

        pieces = (dated(flat[column :: self.width]) for flat in self._rows())
        return parse_times(pieces, self.error, None).astype(np.int64) / 1e6

    def times(self, column: int, order: str | None = None) -> Array:
        """Return calendar times as ``datetime64[us]`` in UTC.

        `order`, ``day-first`` or ``month-first``, settles dates like 06/02/2019. Without it the heading, as in
        ``date (dd/mm/yyyy)``, or the column as a whole must settle them.
        """
        columns, width = self.time_columns(column), self.width
        if order is None and (stated := re.match(r"(dd|mm)[-/]?(mm|dd)", self.units[column])):
            order = "day-first" if stated[1] == "dd" else "month-first"
        if len(columns) >= 3:
            fields = np.pad(self.matrix(columns), ((0, 0), (0, 6 - len(columns))))
            pieces = (
                [f"{full_year(int(y))}-{m:g}-{d:g} {h:02g}:{n:02g}:{s:09.6f}" for y, m, d, h, n, s in part.tolist()]
                for part in np.array_split(fields, len(self._pieces))
            )
        elif len(columns) == 2:
            pieces = (
                [
                    f"{day.strip()} {clock}"
                    for day, clock in zip(flat[column::width], flat[column + 1 :: width], strict=True)
                ]
                for flat in self._rows()
            )
        else:
            pieces = (flat[column::width] for flat in self._rows())
        return parse_times(pieces, self.error, order)


def read_table(path: str | Path, limit: int = TEXT_LIMIT) -> Table:
    """Read a table as people save it.

    Cells may be separated by commas, semicolons, tabs, bars or spaces, with decimal points or commas. Titles, comments,
    blank rows and rows of totals are passed over. The header is optional, and may be a comment, be followed by a row
    of units, or hold numbers after its first cell, as in a scatter diagram.

    Parameters
    ----------
    path : str or Path
        Any file that `read_text` accepts.
    limit : int
        The largest size accepted, in bytes.
    """
    return Table(Path(path), read_text(path, limit))
