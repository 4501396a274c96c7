"""Zarr version 3 chunks and metadata as plain bytes.

Writing these apart lets workers fill an array before its length is known, and lets the metadata come last, so that
no reader ever takes a missing chunk for data.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np
from numcodecs import VLenUTF8, blosc

from mcsea.files.folder import Folder
from mcsea.physics.arrays import Array

if TYPE_CHECKING:
    import xarray as xr

Document = dict[str, Any]

CHUNK_BYTES = 2**25
"""The most that one chunk of every column of a table holds, together."""
_LEVEL = 1
_KEYS = {"name": "default", "configuration": {"separator": "."}}

blosc.use_threads = False  # its own threads order the blocks of a chunk by chance


def _plain(value: Any) -> Any:
    if isinstance(value, np.datetime64 | PurePath):
        return str(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if hasattr(value, "isoformat"):
        return value.isoformat()
    raise TypeError(f"{type(value).__name__} cannot be stored as an attribute")


def to_json(document: Any) -> bytes:
    """Encode metadata, NumPy values, paths and times included."""
    return json.dumps(document, default=_plain).encode()


def chunk_rows(row_bytes: float) -> int:
    """Choose the rows per chunk, a power of two, from the width of a table alone."""
    return 2 ** int(np.clip(math.log2(CHUNK_BYTES / max(row_bytes, 1)), 0, 19))


def group_document(attrs: Mapping[str, Any]) -> Document:
    """Describe a group."""
    return {"zarr_format": 3, "node_type": "group", "attributes": dict(attrs)}


def array_document(
    dtype: np.dtype[Any], shape: Sequence[int], rows: int, dims: Sequence[Any], attrs: Mapping[str, Any]
) -> Document:
    """Describe an array that is chunked along its first axis, `rows` at a time."""
    text = dtype.kind in "OUT"
    packing = {"cname": "lz4", "clevel": _LEVEL, "shuffle": "shuffle", "typesize": dtype.itemsize, "blocksize": 0}
    chunks = [rows, *(max(size, 1) for size in shape[1:])][: len(shape)]
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(shape),
        "data_type": "string" if text else dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunks}},
        "chunk_key_encoding": _KEYS,
        "fill_value": "" if text else {"f": "NaN", "c": ["NaN", "NaN"], "b": False}.get(dtype.kind, 0),
        "codecs": [{"name": "vlen-utf8", "configuration": {}}]
        if text
        else [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "blosc", "configuration": packing}],
        "attributes": dict(attrs),
        "dimension_names": list(dims),
    }


def _chunk_key(path: str, index: int, ndim: int) -> str:
    return f"{path}/" + ".".join(["c", str(index), *"0" * ndim][: ndim + 1])


def chunk_names(document: Document) -> set[str]:
    """Name the chunk files of an array written here. Other writers may leave blank chunks out, so theirs give none."""
    if document.get("chunk_key_encoding") != _KEYS or 0 in document["shape"]:
        return set()
    shape, chunks = document["shape"], document["chunk_grid"]["configuration"]["chunk_shape"]
    if shape[1:] != chunks[1:]:
        return set()
    return {_chunk_key("", index, len(shape))[1:] for index in range(-(-shape[0] // chunks[0]) if shape else 1)}


def write_chunk(folder: Folder, path: str, index: int, values: Array, rows: int) -> None:
    """Write one chunk of the array at `path`. The format wants the last one at full length too."""
    key, text = _chunk_key(path, index, values.ndim), values.dtype.kind in "OUT"
    if text:
        values = values.astype(object)
    if values.ndim and len(values) < rows:
        whole = np.full((rows, *values.shape[1:]), "" if text else 0, values.dtype)
        whole[: len(values)] = values
        values = whole
    flat = values.ravel()
    if text:
        folder.write(key, VLenUTF8().encode(flat))
    else:
        flat = flat.astype(flat.dtype.newbyteorder("<"), copy=False)
        folder.write(key, blosc.compress(flat, b"lz4", _LEVEL, blosc.SHUFFLE))


def read_chunk(folder: Folder, path: str, index: int, dtype: np.dtype[Any], shape: Sequence[int]) -> Array:
    """Read one whole chunk of a numeric array whose rows have `shape`."""
    key = _chunk_key(path, index, len(shape) + 1)
    packed = folder.read(key)
    if int.from_bytes(packed[12:16], "little") != len(packed) or not packed:  # Blosc's header holds its length
        raise OSError(f"{key} is cut short")
    return np.frombuffer(blosc.decompress(packed), dtype.newbyteorder("<")).reshape(-1, *shape)


def write_dataset(folder: Folder, path: str, dataset: xr.Dataset) -> Iterator[tuple[str, Document]]:
    """Write the chunks of a dataset, and yield the path and metadata of its group and of each array."""
    from xarray import conventions

    variables, attrs = conventions.encode_dataset_coordinates(dataset.drop_encoding())
    yield path, group_document(attrs)
    for name, variable in variables.items():
        if variable.dtype.kind in "mM":
            variable = variable.copy(deep=False)
            variable.attrs.pop("units", None)
            variable = conventions.encode_cf_variable(variable.compute())
        length = variable.shape[0] if variable.ndim else 1
        rows = max(1, min(length, chunk_rows(8 * math.prod(variable.shape[1:]))))
        for index in range(-(-length // rows) if variable.size else 0):
            piece = variable[index * rows : (index + 1) * rows] if variable.ndim else variable
            write_chunk(folder, f"{path}/{name}", index, piece.values, rows)
        yield f"{path}/{name}", array_document(variable.dtype, variable.shape, rows, variable.dims, variable.attrs)
