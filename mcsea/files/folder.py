"""Where a store's files go: a local folder, any fsspec URL, or memory. Every write is all or nothing."""

from __future__ import annotations

import contextlib
import os
import shutil
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mcsea.errors import InputError

Location = str | os.PathLike[str]
Options = Mapping[str, Any] | None

WORK = "_work"
"""The subfolder for everything that a finished store no longer needs."""
WRITERS = f"{WORK}/writers"
_ATOMIC_PROTOCOLS = {"s3", "s3a", "gs", "gcs", "abfs", "az", "memory"}
_REQUEST_BYTES = 2**18
"""The bytes that take about as long to fetch as a request takes to make."""


@dataclass
class Folder(ABC):
    """Files named by keys such as ``events/time/c/0``.

    While `writer` is set, files are written only if that writer still holds its lease. This stops the tasks of a
    killed run from touching the store once another run has taken it over.
    """

    name: str
    writer: str = ""
    durable: bool = False
    """Whether to wait until each file is on the disk, where a crash of this machine cannot lose it."""

    @abstractmethod
    def read(self, key: str) -> bytes:
        """Return a whole file, or raise `FileNotFoundError`."""

    @abstractmethod
    def write(self, key: str, *pieces: Any) -> None:
        """Replace a file with the buffers `pieces`, end to end."""

    @abstractmethod
    def sizes(self, key: str = "") -> dict[str, int]:
        """Map the names directly under `key` to their sizes in bytes. A missing folder is empty."""

    @abstractmethod
    def remove(self, key: str) -> None:
        """Delete a file or a tree, if it is there."""

    def read_into(self, key: str, spans: Sequence[tuple[int, memoryview]]) -> None:
        """Fill each buffer with the bytes of a file that start at its offset."""
        content = memoryview(self.read(key))
        for offset, buffer in spans:
            buffer[:] = content[offset : offset + len(buffer)]

    def write_all(self, files: Mapping[str, bytes]) -> None:
        """Write several files, in any order."""
        for key, content in files.items():
            self.write(key, content)

    def admit(self, writer: str) -> None:
        """Make ready for the writes of a new lease."""
        self.writer = writer

    def prune(self, key: str) -> None:  # noqa: B027
        """Delete a folder if it is empty."""

    def free_bytes(self) -> float:
        """Return the room left, which is infinite if unknown."""
        return float("inf")


@dataclass
class MemoryFolder(Folder):
    """Files in a dictionary, for a run with no output path."""

    files: dict[str, bytes] = field(default_factory=dict)

    def read(self, key: str) -> bytes:  # noqa: D102
        if key not in self.files:
            raise FileNotFoundError(key)
        return self.files[key]

    def write(self, key: str, *pieces: Any) -> None:  # noqa: D102
        self.files[key] = b"".join(pieces)

    def sizes(self, key: str = "") -> dict[str, int]:  # noqa: D102
        prefix = f"{key}/" if key else ""
        inside = {name.removeprefix(prefix): data for name, data in self.files.items() if name.startswith(prefix)}
        return {name.partition("/")[0]: len(data) for name, data in inside.items()}

    def remove(self, key: str) -> None:  # noqa: D102
        self.files = {name: data for name, data in self.files.items() if not f"{name}/".startswith(f"{key}/")}


@dataclass
class LocalFolder(Folder):
    """A folder on a local or shared disk. Files are drafted in the writer's own subfolder, then renamed."""

    root: Path = Path()

    def read(self, key: str) -> bytes:  # noqa: D102
        return (self.root / key).read_bytes()

    def read_into(self, key: str, spans: Sequence[tuple[int, memoryview]]) -> None:  # noqa: D102
        with open(self.root / key, "rb") as file:
            for offset, buffer in spans:
                file.seek(offset)
                if file.readinto(buffer) != len(buffer):
                    raise OSError(f"{key} is cut short")

    def write(self, key: str, *pieces: Any) -> None:  # noqa: D102
        draft, target = self.root / WRITERS / self.writer / uuid.uuid4().hex, self.root / key
        try:
            with open(draft, "wb") as file:
                file.writelines(pieces)
                if self.durable:
                    file.flush()
                    os.fsync(file.fileno())
            if not target.parent.is_dir():
                target.parent.mkdir(parents=True, exist_ok=True)
            draft.replace(target)
        except BaseException:
            draft.unlink(missing_ok=True)
            raise

    def sizes(self, key: str = "") -> dict[str, int]:  # noqa: D102
        found = {}
        with contextlib.suppress(FileNotFoundError), os.scandir(self.root / key) as entries:
            for entry in entries:
                with contextlib.suppress(FileNotFoundError):
                    found[entry.name] = entry.stat(follow_symlinks=False).st_size
        return found

    def remove(self, key: str) -> None:  # noqa: D102
        path = self.root / key
        if not path.is_dir():
            path.unlink(missing_ok=True)
            return
        for _ in range(3):  # a task of a killed run may still be adding a file
            shutil.rmtree(path, ignore_errors=True)
            if not path.exists():
                return
        shutil.rmtree(path)

    def admit(self, writer: str) -> None:  # noqa: D102
        super().admit(writer)
        (self.root / WRITERS / writer).mkdir(parents=True, exist_ok=True)

    def prune(self, key: str) -> None:  # noqa: D102
        with contextlib.suppress(OSError):
            (self.root / key).rmdir()

    def free_bytes(self) -> float:  # noqa: D102
        return shutil.disk_usage(next(path for path in (self.root, *self.root.parents) if path.exists())).free


@dataclass
class RemoteFolder(Folder):
    """A folder behind an fsspec URL."""

    options: dict[str, Any] = field(default_factory=dict, repr=False)
    _leased_at: float = 0.0

    def _locate(self, key: str) -> tuple[Any, str]:
        from fsspec.core import url_to_fs

        system, root = url_to_fs(self.name, **({"use_listings_cache": False} | self.options))
        return system, f"{root.rstrip('/')}/{key}".rstrip("/")

    def read(self, key: str) -> bytes:  # noqa: D102
        system, path = self._locate(key)
        return system.cat_file(path)

    def read_into(self, key: str, spans: Sequence[tuple[int, memoryview]]) -> None:  # noqa: D102
        system, path = self._locate(key)
        runs: list[list[int]] = []  # neighbouring columns share a request
        for offset, buffer in sorted(spans, key=lambda span: span[0]):
            if not runs or offset - runs[-1][1] > _REQUEST_BYTES:
                runs.append([offset, 0])
            runs[-1][1] = offset + len(buffer)
        contents = system.cat_ranges([path] * len(runs), [run[0] for run in runs], [run[1] for run in runs])
        for (start, stop), content in zip(runs, contents, strict=True):
            if isinstance(content, Exception):
                raise content
            if len(content) != stop - start:
                raise OSError(f"{key} is cut short")
            for offset, buffer in spans:
                if start <= offset < stop:
                    buffer[:] = memoryview(content)[offset - start : offset - start + len(buffer)]

    def write(self, key: str, *pieces: Any) -> None:  # noqa: D102
        self.write_all({key: b"".join(pieces)})

    def write_all(self, files: Mapping[str, bytes]) -> None:  # noqa: D102
        system, root = self._locate("")
        own = f"{WRITERS}/{self.writer}"
        if self.writer and abs(time.time() - self._leased_at) > 1 and set(files) - {f"{own}/lease"}:
            self.read(f"{own}/lease")
            self._leased_at = time.time()
        if _ATOMIC_PROTOCOLS.intersection([system.protocol] if isinstance(system.protocol, str) else system.protocol):
            if files:
                system.pipe({f"{root}/{key}": content for key, content in files.items()})
            return
        for key, content in files.items():
            draft, path = f"{root}/{own}/{uuid.uuid4().hex}", f"{root}/{key}"
            for file in (draft, path):
                system.makedirs(file.rpartition("/")[0], exist_ok=True)
            system.pipe_file(draft, content)
            system.mv(draft, path)

    def sizes(self, key: str = "") -> dict[str, int]:  # noqa: D102
        system, path = self._locate(key)
        try:
            entries = {entry["name"].rstrip("/"): entry for entry in system.ls(path, detail=True)}
        except FileNotFoundError:
            return {}
        itself = entries.pop(path, None)
        if itself and itself["type"] == "file" and itself["size"]:
            raise NotADirectoryError(path)
        return {name.rpartition("/")[2]: entry["size"] or 0 for name, entry in entries.items()}

    def remove(self, key: str) -> None:  # noqa: D102
        system, path = self._locate(key)
        with contextlib.suppress(FileNotFoundError):
            system.rm(path, recursive=True)


def folder_at(location: Location, storage_options: Options = None) -> Folder:
    """Return the folder at a path or an fsspec URL."""
    name = os.fspath(location)
    if not name.strip():
        raise InputError("the path of the store is empty: give one, such as out.zarr")
    if "://" not in name or name.startswith(("file://", "local://")):
        return LocalFolder(name, root=Path(name.rpartition("://")[2]).expanduser().absolute())
    folder = RemoteFolder(name.rstrip("/"), options=dict(storage_options or {}))
    try:
        folder._locate("")
    except (ImportError, ValueError, TypeError, OSError) as error:
        raise InputError(f"{name} cannot be opened: {one_line(error)}") from None
    return folder


def one_line(error: BaseException) -> str:
    """Describe an error of the system or of a library on one line."""
    return " ".join((getattr(error, "strerror", None) or str(error) or type(error).__name__).split())[:300]
