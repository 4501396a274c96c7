"""What workers do. Each task may run twice or be lost: it writes whole files whose content is fixed in advance."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mcsea.files.folder import WORK, Folder
from mcsea.files.parts import Part, Rows, Table, pack
from mcsea.files.zarr_format import to_json, write_chunk
from mcsea.physics.arrays import Array, Columns
from mcsea.running.job import Job
from mcsea.running.notices import collect

if TYPE_CHECKING:
    import xarray as xr

NOTICES = f"{WORK}/warnings"
HEAD = 2**17
"""The most rows from which histogram edges are chosen."""


def theory(job: Job) -> xr.Dataset:
    """Compute the theory of a job."""
    return job.theory()


def simulate(
    job: Job, folder: Folder | None, tables: Mapping[str, Table], number: int, start: int, stop: int
) -> tuple[Part, dict[str, bytes]]:
    """Compute a batch and save it as a part. Without a folder, return the files instead."""
    with collect() as notices:
        batch = job.compute(start, stop)
    extras = {"series": batch.series, "rows": batch.rows, "monitor": {"value": np.ravel(batch.monitor)}}
    counts, pieces = pack(tables, batch.tables | extras)
    part = Part(number, start, stop, counts)
    files: dict[str, list[Any]] = {}
    for notice in notices.items():  # before the part, which is the record that the batch is done
        content = to_json([number, *notice])
        files[f"{NOTICES}/{hashlib.sha256(content).hexdigest()[:32]}"] = [content]
    files[part.key] = pieces
    if folder is None:
        return part, {key: b"".join(buffers) for key, buffers in files.items()}
    for key, buffers in files.items():
        folder.write(key, *buffers)
    return part, {}


def moments(_: Job, monitor: Rows, start: int, stop: int, width: int) -> Array:
    """Return the mean and the summed squared deviation of each monitored quantity over some replicates."""
    values = monitor.read(start * width, stop * width)["value"].reshape(-1, width)
    mean = values.mean(axis=0)
    return np.array([mean, ((values - mean) ** 2).sum(axis=0)])


def weighted(columns: Columns, replicates: int) -> Columns:
    """Give rows the weights that they have among so many replicates."""
    return columns | {"weight": columns["weight"] / replicates}


def choose_bins(job: Job, name: str, rows: Rows, count: int, replicates: int) -> Any:
    """Choose a table's histogram edges from its first `count` rows."""
    return job.bins(name, weighted(rows.read(0, count), replicates))


def assemble(
    job: Job,
    name: str,
    rows: Rows,
    index: int,
    total: int,
    replicates: int,
    bins: Any,
    weights: str | None,
    write: bool,
) -> Columns | None:
    """Write one chunk of each column of a table, and tally the replicates that begin in it.

    Chunks do not depend on batches, so neither does the rounding of the statistics. `weights` is the array that
    takes the divided weights, or None for a table that has neither weights nor tallies.
    """
    size = rows.table.chunk
    start, stop = index * size, min(total, (index + 1) * size)
    first, last = (rows.next_replicate(start), rows.next_replicate(stop)) if weights else (stop, stop)
    columns = rows.read(start, last if first < stop else stop)
    if write and stop > start and (stop > rows.kept or stop - start < size):
        for label, column in rows.table.fields.items():
            write_chunk(rows.folder, column.path, index, columns[label][:size], size)
    if not weights:
        return None
    columns = weighted(columns, replicates)
    if write and stop > start:
        write_chunk(rows.folder, weights, index, columns["weight"][:size], size)
    if first >= stop > 0:
        return None
    return job.tally(name, {label: values[first - start :] for label, values in columns.items()}, bins)


def statistics(
    job: Job, bins: dict[str, Any], tallies: dict[str, Columns], rows: Rows | None, replicates: int
) -> xr.Dataset:
    """Build the statistics of a job."""
    return job.stats(bins, tallies, rows.read(0, replicates) if rows else {}, replicates)
