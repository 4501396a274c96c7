"""Run a stream of tasks on a Dask cluster, with a bounded number in flight."""

from __future__ import annotations

import contextlib
import functools
import itertools
import logging
import os
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

import cloudpickle
from distributed import Client, Future, KilledWorker
from distributed.deploy import Cluster

from mcsea.errors import InputError, RunError
from mcsea.files.folder import Folder, one_line
from mcsea.running import remote
from mcsea.running.job import Job
from mcsea.running.pool import Receiver, Task

CONNECT_SECONDS = 10.0
DEPTH = 2
"""Tasks in flight per worker thread: one running and one ready."""
_CENSUS_SECONDS = 2.0
WAITING = "waiting for workers"


class ClusterPool:
    """The workers of a Dask scheduler, which may come and go. Dask runs the tasks of a lost worker again."""

    def __init__(
        self, client: Client, jobs: Sequence[Job], folder: Folder | None, progress: Callable[[str, int, int], None]
    ) -> None:
        self.client, self.progress, self._address = client, progress, client.scheduler.address
        self._folder = pickle.dumps(folder)
        self._job = functools.lru_cache(4)(lambda number: cloudpickle.dumps(jobs[number]))
        self._run, self._numbers = uuid.uuid4().hex, itertools.count()
        self._workers: dict[str, int] = {}
        self._counted = -float("inf")

    @property
    def slots(self) -> int:
        """How many tasks can run at once."""
        return max(1, sum(self._workers.values()))

    def memory(self) -> float:
        """Return the least memory that any worker has for each of its threads, in bytes."""
        with self._talking():
            workers = self.client.scheduler_info(n_workers=-1).get("workers", {}).values()
        shares = [worker["memory_limit"] / worker["nthreads"] for worker in workers if worker["memory_limit"]]
        return min(shares, default=float("inf"))

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        """Report any failure to talk to the scheduler as its loss."""
        lost = RunError(f"the scheduler at {self._address} was lost")
        if self.client.status != "running":
            raise lost
        try:
            yield
        except Exception as error:
            if self.client.status != "running" or isinstance(error, OSError | CancelledError):
                raise lost from error
            raise

    def _census(self) -> None:
        with self._talking():
            self._workers = self.client.nthreads()
        self._counted = time.monotonic()

    def _submit(self, task: Task) -> Future:
        greeting = task.function is remote.greet
        job = pickle.dumps(None) if greeting else self._job(task.job)
        sealed = remote.seal(self._folder, job, cloudpickle.dumps((task.function, task.arguments)))
        number = next(self._numbers)
        key = (f"{task.function.__name__}-{self._run}", number)
        where = {"workers": [task.label], "allow_other_workers": True} if greeting and task.label else {}
        with self._talking():
            return self.client.submit(pickle.loads, sealed, key=key, priority=-number, **where)

    def _results(self, futures: list[Future]) -> list[Any]:
        with self._talking():
            errors = [future.exception() for future in futures if future.status == "error"]
            if not errors:
                return self.client.gather(futures, direct=False)
        if isinstance(errors[0], KilledWorker):
            raise RunError("workers died again and again on the same task: give them more memory or more time")
        raise errors[0]

    def map(self, tasks: Iterable[Task], receive: Receiver) -> None:
        """Run the tasks, and call `receive` in this thread with each one, its result and its warnings."""
        tasks, flying = iter(tasks), dict[Future, Task]()
        finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        try:
            while True:
                for task in itertools.islice(tasks, max(0, DEPTH * self.slots - len(flying))):
                    future = self._submit(task)
                    flying[future] = task
                    future.add_done_callback(finished.put)
                if not flying:
                    return
                ready = []
                with contextlib.suppress(queue.Empty):
                    ready.append(finished.get(timeout=_CENSUS_SECONDS / 4))
                    ready.extend(finished.get() for _ in range(finished.qsize()))
                for future, outcome in zip(ready, self._results(ready) if ready else (), strict=True):
                    future.release()
                    receive(flying.pop(future), *outcome)
                if time.monotonic() > self._counted + _CENSUS_SECONDS:
                    self._census()
                    if not self._workers:
                        self.progress(WAITING, 0, 1)
        finally:
            for future in flying:
                with contextlib.suppress(Exception):  # with the scheduler gone there is nothing to release
                    future.release()

    def check(self) -> None:
        """Wait for a first worker, and refuse the cluster if any that it has is unfit."""
        self._census()
        try:
            if not self._workers:
                self.progress(WAITING, 0, 1)
                self.map([Task(remote.greet, 0)], lambda *_: None)  # a waiting task also wakes an adaptive cluster
                self.progress(WAITING, 1, 1)
                self._census()
            self.map([Task(remote.greet, 0, label=address) for address in self._workers], lambda *_: None)
        except remote.UnfitWorker as error:
            raise InputError(str(error)) from None
        except (ImportError, AttributeError, TypeError) as error:
            raise InputError(
                f"a worker cannot load this mcsea ({one_line(error)}): start the workers from the same environment"
            ) from None


def _connect(where: Any) -> Client:
    if isinstance(where, os.PathLike):
        where = os.fspath(where)
    if not isinstance(where, Cluster) and not (isinstance(where, str) and where.strip()):
        raise InputError(f"the scheduler is given as {where!r}: give a Dask client, or an address like tcp://host:8786")
    keywords = {"address": where}
    if isinstance(where, str) and where.endswith(".json"):
        if not os.path.isfile(where):
            raise InputError(f"the scheduler file {where} does not exist: start the scheduler, or check the path")
        keywords = {"scheduler_file": where}
    try:
        return Client(**keywords, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {where} ({one_line(error)}): check the address") from None


def _close(client: Client) -> None:
    """Close a client without the traceback that it logs if its scheduler is lost, which is reported in one line."""
    log = logging.getLogger("distributed.client")
    disabled, log.disabled = log.disabled, True
    try:
        with contextlib.suppress(Exception):
            client.close(timeout=2)
    finally:
        log.disabled = disabled


@contextlib.contextmanager
def cluster_pool(
    where: Any, jobs: Sequence[Job], folder: Folder | None, progress: Callable[[str, int, int], None]
) -> Iterator[ClusterPool]:
    """Give a checked pool on a client, a cluster, an address or a scheduler file. The caller's client stays open."""
    client = where if isinstance(where, Client) else _connect(where)
    try:
        if client.asynchronous or client.status != "running":
            raise InputError("the Dask client is closed or asynchronous: pass an open, blocking one")
        pool = ClusterPool(client, jobs, folder, progress)
        pool.check()
        yield pool
    finally:
        if client is not where:
            _close(client)
