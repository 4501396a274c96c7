"""What a store holds of each job, and where."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mcsea.files.folder import Folder
from mcsea.files.parts import Field, Part, Rows, Table, list_parts
from mcsea.files.store import RESUME, write_documents
from mcsea.files.zarr_format import Document, array_document, group_document, write_dataset
from mcsea.running.job import Column, Job
from mcsea.running.notices import Notices
from mcsea.running.tasks import NOTICES, weighted

if TYPE_CHECKING:
    import xarray as xr


def _labels(column: Column) -> dict[str, str]:
    return {"units": column.units, "long_name": column.long_name}


class Account:
    """One job's share of a store.

    Attributes
    ----------
    public
        The columns of the tables that readers see. The tables ``rows`` and ``monitor`` serve only to extend a run.
    kept, kept_rows
        The replicates, and the rows of each table, that an earlier finish left in chunks.
    parts
        The batches computed since.
    replicates
        How many the finished store will hold. With a precision, the budget until the stopping point is known.
    """

    def __init__(self, number: int, job: Job, prefix: str) -> None:
        self.number, self.prefix, self.layout, self.cost = number, prefix, job.layout(), job.cost()
        self.replicates, self.step = job.replicates, job.step
        self.public = self.layout.tables | ({"series": self.layout.series} if self.layout.series else {})
        private = {"rows": self.layout.rows, "monitor": {"value": Column("float64", "", "")}}
        self.tables = {
            name: Table({label: self._field(name, label, column) for label, column in columns.items()})
            for name, columns in (self.public | private).items()
            if columns
        }
        self.kept, self.kept_rows = 0, dict.fromkeys(self.tables, 0)
        self.parts: list[Part] = []
        self.notices: Notices = {}

    def _field(self, table: str, label: str, column: Column) -> Field:
        shown = table in self.public and not (label == "weight" and table in self.layout.tables)
        path = f"{self.prefix}{table}/{label}" if shown else f"{RESUME}/{self.number}_{table}_{label}"
        return Field(np.dtype(column.dtype), tuple(len(self.layout.coords[dim][0]) for dim in column.dims), path)

    @property
    def reached(self) -> int:
        """One more than the highest replicate computed."""
        return max([self.kept, *(part.stop for part in self.parts)])

    def _chain(self, stop: int) -> Iterator[Part]:
        """Yield parts that do not overlap, in order, between the kept replicates and `stop`."""
        position = self.kept
        for part in sorted(self.parts):
            if position <= part.start and part.stop <= stop:
                position = part.stop
                yield part

    def gaps(self, stop: int) -> list[tuple[int, int]]:
        """List the ranges of replicates below `stop` that are still to be computed."""
        self.parts = [*self._chain(stop), *(part for part in self.parts if part.start >= stop)]
        edges = [self.kept, *(edge for part in self._chain(stop) for edge in (part.start, part.stop)), stop]
        return [(low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if low < high]

    def missing(self, stop: int) -> int:
        """Count the replicates below `stop` that are still to be computed."""
        return max(0, stop - self.kept - sum(part.stop - part.start for part in self._chain(stop)))

    def rows(self, folder: Folder, name: str, stop: int) -> Rows:
        """Locate the rows that the replicates below `stop` give to a table."""
        if self.missing(stop):
            raise RuntimeError(f"{self.missing(stop)} of {stop} replicates are missing")
        return Rows.of(folder, self.tables, name, self.kept_rows[name], self._chain(stop))

    def _frame(self, name: str) -> tuple[str, xr.Dataset]:
        """Return the first dimension of a public table, and its coordinates and attributes."""
        import xarray as xr

        used = dict.fromkeys(itertools.chain.from_iterable(column.dims for column in self.public[name].values()))
        coords = {dim: (dim, self.layout.coords[dim][0], _labels(self.layout.coords[dim][1])) for dim in used}
        first = "realisation" if name == "series" else name.removesuffix("s")
        if name == "series":
            coords[first] = (first, np.arange(self.replicates), {"units": "1", "long_name": "realisation"})
        return first, xr.Dataset(
            coords=coords, attrs=self.layout.attrs.get(name, {}) | {"realisations": self.replicates}
        )

    def datasets(self, folder: Folder) -> Iterator[tuple[str, xr.Dataset]]:
        """Read the public tables into memory."""
        for name, columns in self.public.items():
            rows = self.rows(folder, name, self.replicates)
            values = rows.read(0, len(rows))
            values = weighted(values, self.replicates) if name in self.layout.tables else values
            first, frame = self._frame(name)
            variables = {key: ((first, *column.dims), values[key], _labels(column)) for key, column in columns.items()}
            yield self.prefix + name, frame.assign(variables)

    def documents(self, folder: Folder) -> Iterator[tuple[str, Document]]:
        """Write the coordinates of the public tables to `folder`, and yield the metadata of all that they hold."""
        for name, columns in self.public.items():
            table, count = self.tables[name], len(self.rows(folder, name, self.replicates))
            first, frame = self._frame(name)
            yield from write_dataset(folder, self.prefix + name, frame)
            for label, column in columns.items():
                field, dims = table.fields[label], (first, *column.dims)
                document = array_document(field.dtype, (count, *field.shape), table.chunk, dims, _labels(column))
                yield f"{self.prefix}{name}/{label}", document

    def columns(self) -> dict[str, dict[str, Any]]:
        """Describe the tables well enough to tell whether saved rows can be read as this job's."""
        return {
            name: {label: [field.dtype.str, table.chunk, *field.shape] for label, field in table.fields.items()}
            for name, table in self.tables.items()
        }


def load(folder: Folder, accounts: Sequence[Account]) -> None:
    """Find what an earlier run left. A part of the wrong size, as a crashed machine may leave, counts as absent."""
    try:
        entries = json.loads(folder.read(f"{RESUME}/zarr.json"))["attributes"]["jobs"]
    except FileNotFoundError:
        entries = []
    for account, entry in zip(accounts, entries, strict=False):
        account.kept, account.kept_rows, account.notices = entry["replicates"], entry["rows"], entry["warnings"]
    for part, size in list_parts(folder):
        if part.start >= accounts[part.job].kept and size == part.size(accounts[part.job].tables):
            accounts[part.job].parts.append(part)
    load_notices(folder, accounts)


def load_notices(folder: Folder, accounts: Sequence[Account]) -> None:
    """Gather the warnings that batches raised."""
    for name, size in folder.sizes(NOTICES).items():
        if size:
            number, message, category = json.loads(folder.read(f"{NOTICES}/{name}"))
            accounts[number].notices[message] = category


def save(folder: Folder, accounts: Iterable[Account]) -> None:
    """Record that every replicate is now in chunks, after which the parts are not needed."""
    documents, entries = {}, []
    for account in accounts:
        counts = {name: len(account.rows(folder, name, account.replicates)) for name in account.tables}
        entries.append(
            {"replicates": account.replicates, "rows": counts, "warnings": dict(sorted(account.notices.items()))}
        )
        for name, table in account.tables.items():
            for field in table.fields.values():
                if field.path.startswith(RESUME):
                    shape = (counts[name], *field.shape)
                    dims = [f"{field.path.rpartition('/')[2]}_{axis}" for axis in range(len(shape))]
                    attrs = {"units": "1", "long_name": "kept to extend the run"}
                    documents[field.path] = array_document(field.dtype, shape, table.chunk, dims, attrs)
    write_documents(folder, documents | {RESUME: group_document({"jobs": entries})})
