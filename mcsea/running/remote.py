"""A task as it travels to a worker of a cluster, and the checks that the worker makes before it runs one.

A task travels as bytes, which the worker runs by unpickling them. The scheduler therefore needs no mcsea, and a
worker compares versions before it loads anything that they could garble.
"""

import functools
import hashlib
import pickle
import socket
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcsea.errors import RunError
from mcsea.files import store
from mcsea.files.folder import WRITERS, one_line
from mcsea.files.lease import held
from mcsea.running.notices import Notices
from mcsea.running.pool import one_thread, perform

_MATCHED = ("mcsea", "numpy", "scipy", "numba", "pyfftw", "numcodecs", "xarray")


class UnfitWorker(RunError):
    """A worker has other software than the client, or cannot reach the output."""


@functools.cache
def software() -> dict[str, str]:
    """Describe what must be the same on every worker. Two checkouts may share a version, so the code counts too."""
    digest, root = hashlib.sha256(), Path(__file__).parents[2]
    for path in sorted(path for package in ("analytic", "mcsea") for path in (root / package).rglob("*.py")):
        digest.update(path.read_text(encoding="utf-8").encode())
    found = {name: store.versions().get(name, "of no known version") for name in _MATCHED}
    return {"Python": "{}.{}".format(*sys.version_info)} | found | {"mcsea code": digest.hexdigest()[:8]}


@dataclass(frozen=True)
class _Call:
    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return self.function, self.arguments


def seal(folder: bytes, job: bytes, call: bytes) -> bytes:
    """Wrap a pickled folder, job and pair of function and arguments, so that `pickle.loads` runs them."""
    return pickle.dumps(_Call(serve, (software(), folder, job, call)))


@functools.lru_cache(8)
def _check_output(pickled: bytes) -> None:
    """Read the client's lease, and write beside it."""
    if (folder := pickle.loads(pickled)) is None:
        return
    try:
        if held(folder):
            folder.write(f"{WRITERS}/{folder.writer}/greeting", b"1")
            return
        cause = "it sees no such store"
    except Exception as error:  # each remote file system has errors of its own
        cause = one_line(error)
    raise UnfitWorker(
        f"a worker on {socket.gethostname()} cannot write to {folder.name} ({cause}): "
        "choose a shared disk or a URL that every worker can reach"
    )


@functools.lru_cache(8)
def _load_job(pickled: bytes) -> Any:
    return pickle.loads(pickled)


def serve(expected: dict[str, str], folder: bytes, job: bytes, call: bytes) -> tuple[Any, Notices]:
    """Run one task on a worker. Workers may join at any time, so each task carries the checks."""
    for name, version in expected.items():
        if (own := software().get(name)) != version:
            raise UnfitWorker(
                f"a worker on {socket.gethostname()} has {name} {own} and this client has {version}: "
                "start the workers from the same environment"
            )
    _check_output(folder)
    function, arguments = pickle.loads(call)
    loaded = _load_job(job)
    one_thread()
    return perform(function, loaded, arguments)


def greet(_: Any) -> None:
    """Do nothing: the checks in `serve` are the purpose of this task."""
