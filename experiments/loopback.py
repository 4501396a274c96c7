"""A real ``dask scheduler`` and ``dask worker`` processes on loopback, for tests and experiments to use and to kill."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from experiments.common import ROOT

_QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_NO_METADATA = {"AWS_EC2_METADATA_DISABLED": "true"}


def wait_until(condition: Callable[[], object], seconds: float = 240) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"still waiting after {seconds} s")
        time.sleep(0.005)


def python(*arguments: object, path: Path = ROOT, **options) -> subprocess.Popen:
    """Start this Python with the packages under `path`."""
    environment = os.environ | _ONE_THREAD | _NO_METADATA | {"PYTHONPATH": str(path)}
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    return subprocess.Popen([sys.executable, *map(str, arguments)], env=environment, cwd=path, **options)


def kill(process: subprocess.Popen) -> None:
    process.kill()
    process.wait()


def contents(store: Path) -> dict[str, bytes]:
    """Read every file of a store, so that two can be compared byte for byte."""
    return {str(file.relative_to(store)): file.read_bytes() for file in Path(store).rglob("*") if file.is_file()}


class Loopback:
    """A scheduler and its single-threaded workers. Leaving the ``with`` block kills them all."""

    def __init__(self, workers: int) -> None:
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self.file = Path(self._scratch.name) / "scheduler.json"
        self.workers: list[subprocess.Popen] = []
        self._wanted = workers

    def __enter__(self) -> "Loopback":
        self.scheduler = python("-m", "dask", "scheduler", *_QUIET, "--port", 0, "--scheduler-file", self.file)
        try:
            wait_until(lambda: self.file.exists() and self.file.read_text().rstrip().endswith("\n}"))
            self.address = json.loads(self.file.read_text())["address"]
            for _ in range(self._wanted):
                self.add_worker()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for process in (*self.workers, self.scheduler):
            kill(process)
        self._scratch.cleanup()

    def add_worker(self, memory: str = "2GB", path: Path = ROOT) -> subprocess.Popen:
        options = ["--no-nanny", "--nthreads", 1, "--memory-limit", memory, "--local-directory", self._scratch.name]
        self.workers.append(python("-m", "dask", "worker", self.address, *_QUIET, *options, path=path))
        return self.workers[-1]

    def remove_worker(self, worker: subprocess.Popen) -> None:
        kill(worker)
        self.workers.remove(worker)
