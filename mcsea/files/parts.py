"""The rows of a run in progress: those of an earlier finish, in their chunks, and then one part file per batch.

A part is its columns end to end. Its name gives its replicates and its row counts, and so its size: one listing
tells a resumed run what is done.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcsea.files.folder import WORK, Folder
from mcsea.files.zarr_format import chunk_rows, read_chunk
from mcsea.physics.arrays import Array, Columns

PARTS = f"{WORK}/parts"


@dataclass(frozen=True)
class Field:
    """A column: its type, the shape of one row, and the array that keeps it as it was computed."""

    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    path: str

    @property
    def width(self) -> int:
        """Bytes per row."""
        return self.dtype.itemsize * math.prod(self.shape)


class Table:
    """Columns of equal length, with the bytes in a row of them and the rows in a chunk."""

    def __init__(self, fields: dict[str, Field]) -> None:
        self.fields = fields
        self.width = sum(column.width for column in fields.values())
        self.chunk = chunk_rows(self.width)


@dataclass(frozen=True, order=True, slots=True)
class Part:
    """Replicates `start` to ``stop - 1`` of one job, with the number of rows that they give to each table."""

    job: int
    start: int
    stop: int
    counts: tuple[int, ...]

    @property
    def key(self) -> str:
        """Where the file is."""
        return f"{PARTS}/" + "-".join(map(str, (self.job, self.start, self.stop, *self.counts)))

    def size(self, tables: Mapping[str, Table]) -> int:
        """Return the size of the file in bytes."""
        return sum(count * table.width for count, table in zip(self.counts, tables.values(), strict=True))


def _raw(values: Array) -> memoryview:
    return values.reshape(-1).view(np.uint8).data


def pack(tables: Mapping[str, Table], data: Mapping[str, Columns]) -> tuple[tuple[int, ...], list[memoryview]]:
    """Return the row counts and the content of the part that holds `data`."""
    counts, pieces = [], []
    for name, table in tables.items():
        count = len(data[name][next(iter(table.fields))])
        for label, column in table.fields.items():
            values = np.ascontiguousarray(data[name][label], column.dtype)
            if values.shape != (count, *column.shape) and (count or values.size):
                raise ValueError(f"{name}/{label} has shape {values.shape}, not {(count, *column.shape)}")
            pieces.append(_raw(values))
        counts.append(count)
    return tuple(counts), pieces


def list_parts(folder: Folder) -> Iterator[tuple[Part, int]]:
    """Yield each part in a folder with the size of its file."""
    for name, size in folder.sizes(PARTS).items():
        words = name.split("-")
        if len(words) > 3 and all(word.isdecimal() for word in words):
            job, start, stop, *counts = map(int, words)
            yield Part(job, start, stop, tuple(counts)), size


@dataclass
class Rows:
    """A stretch of one table, readable on any worker.

    Its first `kept` rows are in chunks. Each of `parts` is a key, the offset of the table in that file, and the
    first and last-plus-one rows that it holds.
    """

    folder: Folder
    table: Table
    kept: int
    parts: list[tuple[str, int, int, int]] = field(default_factory=list)

    def __len__(self) -> int:
        return self.parts[-1][3] if self.parts else self.kept

    @classmethod
    def of(cls, folder: Folder, tables: Mapping[str, Table], name: str, kept: int, parts: Iterable[Part]) -> Rows:
        """Locate the rows of the table `name`, given consecutive parts that follow the `kept` rows."""
        rows, position = cls(folder, tables[name], kept), list(tables).index(name)
        widths = [table.width for table in tables.values()][:position]
        for part in parts:
            if count := part.counts[position]:
                offset = sum(width * before for width, before in zip(widths, part.counts, strict=False))
                rows.parts.append((part.key, offset, len(rows), len(rows) + count))
        return rows

    def window(self, start: int, stop: int) -> Rows:
        """Forget the parts that hold none of rows `start` to ``stop - 1``, to keep a task small."""
        first = bisect.bisect_right(self.parts, start, key=lambda part: part[3])
        last = bisect.bisect_left(self.parts, stop, key=lambda part: part[2])
        return Rows(self.folder, self.table, self.kept, self.parts[first:last])

    def read(self, start: int, stop: int, names: Iterable[str] | None = None) -> Columns:
        """Read rows `start` to ``stop - 1`` of some columns, by default all."""
        fields, size = self.table.fields, self.table.chunk
        columns = {name: np.empty((stop - start, *fields[name].shape), fields[name].dtype) for name in names or fields}
        end = min(stop, self.kept)
        for index in range(start // size, -(-end // size) if start < end else 0):
            low, high = max(start, index * size), min(end, (index + 1) * size)
            for name, values in columns.items():
                chunk = read_chunk(self.folder, fields[name].path, index, fields[name].dtype, fields[name].shape)
                values[low - start : high - start] = chunk[low - index * size : high - index * size]
        for key, offset, first, last in self.window(start, stop).parts:
            low, high, spans = max(start, first), min(stop, last), []
            for name, column in fields.items():
                if name in columns and high > low and column.width:
                    spans.append(
                        (offset + (low - first) * column.width, _raw(columns[name][low - start : high - start]))
                    )
                offset += (last - first) * column.width
            self.folder.read_into(key, spans)
        return columns

    def next_replicate(self, row: int) -> int:
        """Return the first row, from `row` on, at which a replicate begins or the table ends."""
        if row == 0:
            return 0
        holder = self.window(row - 1, row).parts
        limit = holder[0][3] if holder else self.kept  # a part holds whole replicates
        while row < limit:
            stop = min(limit, row + self.table.chunk)
            index = self.read(row - 1, stop, ["realisation"])["realisation"]
            row += int(np.searchsorted(index[1:], index[0], side="right"))
            if row < stop:
                break
        return row
