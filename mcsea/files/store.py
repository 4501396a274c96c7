"""Open a store, check that a path may take one, and publish one."""

from __future__ import annotations

import contextlib
import functools
import json
import os
import platform
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata
from typing import TYPE_CHECKING, Any

from mcsea.errors import InputError
from mcsea.files.folder import WORK, Folder, LocalFolder, Location, Options, folder_at, one_line
from mcsea.files.lease import lease
from mcsea.files.zarr_format import Document, chunk_names, group_document, to_json, write_dataset

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
PACKAGES = ("mcsea", "numpy", "scipy", "numba", "pyfftw", "numcodecs", "xarray", "zarr", "dask")
RESUME = "_resume"
"""The group that holds what extending a run needs. It is left out of the consolidated metadata."""
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


@functools.cache
def versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that shape a result."""
    found = {"python": platform.python_version()}
    for name in PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def read_attributes(folder: Folder) -> dict[str, Any] | None:
    """Return the root attributes of a store, or None if the folder is absent or empty. Refuse anything else."""
    foreign = InputError(f"{folder.name} holds something that is not an mcsea store: choose another path")
    try:
        names = set(folder.sizes()) - _LITTER
        if not names or (names == {WORK} and set(folder.sizes(WORK)) <= {"writers"}):
            return None
        attrs = json.loads(folder.read("zarr.json"))["attributes"]
        version, _ = int(attrs["format_version"]), attrs["complete"]
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError, KeyError, TypeError):
        raise foreign from None
    except Exception as error:  # each remote file system has errors of its own
        raise InputError(f"{folder.name} cannot be read: {one_line(error)}") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{folder.name} has format {version} and this mcsea reads up to {FORMAT_VERSION}: upgrade it")
    return attrs


def root_attributes(attrs: Mapping[str, Any], *, complete: bool) -> dict[str, Any]:
    """Add what every store records to `attrs`, in the form in which they read back."""
    common = {"format_version": FORMAT_VERSION, "complete": complete, "versions": versions()}
    return json.loads(to_json(common | {"warnings": []} | dict(attrs) | common))


def begin(folder: Folder, attrs: Mapping[str, Any], nested: Iterable[str] = ()) -> None:
    """Mark a store as unfinished, and hide from readers its top groups and those at the paths `nested`."""
    folder.write("zarr.json", to_json(group_document(root_attributes(attrs, complete=False))))
    present = set(folder.sizes()) - {"zarr.json", WORK, RESUME} - _LITTER
    for name in present | {path for path in nested if path.partition("/")[0] in present}:
        with contextlib.suppress(NotADirectoryError):
            folder.remove(f"{name}/zarr.json")


def write_documents(folder: Folder, documents: Mapping[str, Document]) -> None:
    """Write metadata, that of the arrays before that of the groups."""
    for kind in ("array", "group"):
        chosen = {path: document for path, document in documents.items() if document["node_type"] == kind}
        folder.write_all({f"{path}/zarr.json": to_json(document) for path, document in chosen.items()})


def publish(folder: Folder, documents: Mapping[str, Document], attrs: Mapping[str, Any]) -> None:
    """Write the metadata of a store whose chunks are all in place. The last file written completes it."""
    parents = {path.rsplit("/", cut)[0] for path in documents for cut in range(1, path.count("/") + 1)}
    documents = dict(documents) | {path: group_document({}) for path in sorted(parents - set(documents))}
    write_documents(folder, documents)
    index = {"kind": "inline", "must_understand": False, "metadata": documents}
    root = group_document(root_attributes(attrs, complete=True)) | {"consolidated_metadata": index}
    folder.write("zarr.json", to_json(root))


def clear(folder: Folder) -> None:
    """Delete all of a store but its leases. The root goes last, so that what a kill leaves is still a store."""
    for name in set(folder.sizes()) - {"zarr.json", WORK} - _LITTER:
        folder.remove(name)
    discard_work(folder)
    folder.remove("zarr.json")


def discard_work(folder: Folder) -> None:
    """Delete the working files of a store, but not its leases."""
    for name in set(folder.sizes(WORK)) - {"writers"}:
        folder.remove(f"{WORK}/{name}")


@contextlib.contextmanager
def writing(folder: Folder) -> Iterator[dict[str, Any] | None]:
    """Hold the lease of a store and give its attributes. A folder made in vain is taken away again."""
    read_attributes(folder)
    made = isinstance(folder, LocalFolder) and not folder.root.exists()
    try:
        with lease(folder):
            yield read_attributes(folder)
    finally:
        if made:
            folder.prune("")


def whole_result(result: Any) -> xr.DataTree:
    """Refuse anything but the whole of a result, such as one of its groups."""
    import xarray as xr

    if not isinstance(result, xr.DataTree) or not result.is_root:
        raise InputError("this is not a whole result: pass what run or open_store returns, and not one of its groups")
    return result


def as_result(results: xr.DataTree | Location, storage_options: Options = None) -> xr.DataTree:
    """Return a result itself, or open it from its store."""
    return open_store(results, storage_options) if isinstance(results, str | os.PathLike) else whole_result(results)


def _refuse_other(folder: Folder, found: dict[str, Any] | None, attrs: Mapping[str, Any]) -> None:
    if found is None:
        return
    if (found.get("kind"), attrs.get("kind")) == ("run", "theory"):
        raise InputError(f"{folder.name} holds a run, which has its own theory: choose another output")
    if found.get("kind") != attrs.get("kind") or (found["complete"] and not _same_source(found, attrs)):
        raise InputError(f"{folder.name} already holds other results: delete it or choose another output")


def _same_source(found: Mapping[str, Any], attrs: Mapping[str, Any]) -> bool:
    """Tell whether `attrs` say what they were made from, and the store was made from just that."""
    wanted = root_attributes(attrs, complete=True)
    return "source" in wanted and all(found.get(key) == wanted[key] for key in ("source", "versions"))


def check_output(out: Location, attrs: Mapping[str, Any], storage_options: Options = None) -> None:
    """Refuse, before any work, an output that `write_store` would refuse. Only `kind` and `source` matter."""
    folder = folder_at(out, storage_options)
    with writing(folder) as found:
        _refuse_other(folder, found, attrs)


def write_store(
    out: Location | None, groups: Mapping[str, xr.Dataset], attrs: Mapping[str, Any], storage_options: Options = None
) -> xr.DataTree:
    """Write datasets as a store in one go, and open it.

    Parameters
    ----------
    out
        A path or an fsspec URL. None gives the same tree in memory.
    groups
        Datasets by the path of their group.
    attrs
        Root attributes. ``kind`` names the command that makes such stores. ``source``, if given, must hold all
        that the results depend on: a finished store with the same one is kept and opened, and any other is refused.
    storage_options
        Passed to fsspec.
    """
    if out is None:
        return memory_tree(groups, attrs)
    folder = folder_at(out, storage_options)
    with writing(folder) as found:
        _refuse_other(folder, found, attrs)
        if not (found and found["complete"]):
            clear(folder)
            begin(folder, attrs)
            documents = [item for path, group in groups.items() for item in write_dataset(folder, path, group)]
            publish(folder, dict(documents), attrs)
    return open_store(out, storage_options)


def memory_tree(groups: Mapping[str, xr.Dataset], attrs: Mapping[str, Any]) -> xr.DataTree:
    """Arrange datasets like an opened store."""
    import xarray as xr

    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=root_attributes(attrs, complete=True)), **groups})


def _check_chunks(folder: Folder) -> None:
    """Refuse a store that was copied in part: Zarr would read its missing chunks as blanks."""
    index = json.loads(folder.read("zarr.json")).get("consolidated_metadata") or {"metadata": {}}
    for path, document in index["metadata"].items():
        if (keys := chunk_names(document)) and (
            lost := keys - {name for name, size in folder.sizes(path).items() if size}
        ):
            raise InputError(f"{folder.name} has lost {path}/{min(lost)}: copy it again, or delete it and run again")


def open_store(path: Location, storage_options: Options = None) -> xr.DataTree:
    """Open a finished store without reading its tables.

    Parameters
    ----------
    path
        A path or an fsspec URL.
    storage_options
        Passed to fsspec.

    Returns
    -------
    xarray.DataTree
        Arrays of more than one chunk are backed by Dask. The others are read when first used.

    Raises
    ------
    InputError
        If there is no store at `path`, or it is unfinished, or its format is newer than this version.
    """
    import xarray as xr

    folder = folder_at(path, storage_options)
    attrs = read_attributes(folder)
    if attrs is None:
        raise InputError(f"{folder.name} holds no store: check the path")
    if attrs["complete"] is not True:
        raise InputError(f"{folder.name} is unfinished: repeat the command that began it")
    if isinstance(folder, LocalFolder):
        _check_chunks(folder)
    tree = xr.open_datatree(
        str(folder.root) if isinstance(folder, LocalFolder) else folder.name,
        engine="zarr",
        consolidated=True,
        zarr_format=3,
        decode_timedelta=False,
        storage_options=None
        if isinstance(folder, LocalFolder)
        else {"use_listings_cache": False, **(storage_options or {})},
    )
    for node in tree.subtree:
        dataset = node.to_dataset(inherit=False)
        large = {
            name: variable.chunk(variable.encoding["preferred_chunks"])
            for name, variable in dataset.data_vars.variables.items()
            if variable.ndim and variable.shape[0] > variable.encoding["chunks"][0]
        }
        if large:
            node.dataset = dataset.assign(large)
    return tree
