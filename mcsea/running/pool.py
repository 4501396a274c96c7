"""Run a stream of tasks with a bounded number in flight: the interface, and its form on this machine."""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import psutil
from threadpoolctl import ThreadpoolController

from mcsea.running.job import Job
from mcsea.running.notices import Notices, collect

_GRACE = 2.0
"""Seconds that running tasks get to save their work when a run stops."""
_WAVE = 128
"""Tasks per thread in one local graph."""


@dataclass(frozen=True)
class Task:
    """The call ``function(jobs[job], *arguments)``. `label` tells the caller which result is which."""

    function: Callable[..., Any]
    job: int
    arguments: tuple[Any, ...] = ()
    label: Any = None


Receiver = Callable[[Task, Any, Notices], None]


class Pool(Protocol):
    """Workers that know the jobs of a run."""

    @property
    def slots(self) -> int:
        """How many tasks can run at once."""

    def map(self, tasks: Iterable[Task], receive: Receiver) -> None:
        """Run the tasks, and call `receive` in this thread with each one, its result and its warnings."""


def perform(function: Callable[..., Any], job: Job, arguments: tuple[Any, ...]) -> tuple[Any, Notices]:
    """Call a task's function, and return its result and its warnings."""
    with collect() as notices:
        return function(job, *arguments), notices


@functools.lru_cache(1)
def _libraries(_modules: int) -> ThreadpoolController:
    """Find the loaded libraries that have threads. The search is slow, so only a new import repeats it."""
    return ThreadpoolController()


def one_thread() -> Any:
    """Hold linear algebra to one thread: from now on, or within a ``with`` block."""
    return _libraries(len(sys.modules)).limit(limits=1)


def _control_group(name: str) -> list[list[str]]:
    """Read a limit from each Linux control group above this process, as containers and batch systems set them."""
    found = []
    with contextlib.suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text().rpartition("::/")[2].strip())
        for group in (own, *own.parents):
            with contextlib.suppress(OSError):
                found.append((Path("/sys/fs/cgroup") / group / name).read_text().split())
    return [words for words in found if words and words[0].isdecimal()]


def cores() -> int:
    """Count the cores that this process may use."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([allowed, *(-(-int(quota) // int(period)) for quota, period in _control_group("cpu.max"))])


def memory() -> float:
    """Return the bytes of memory that this process may still take."""
    return min([psutil.virtual_memory().available, *(int(words[0]) for words in _control_group("memory.max"))])


class _Threads:
    """An executor of daemon threads, which, unlike those of concurrent.futures, do not hold up an exit after Ctrl-C."""

    def __init__(self) -> None:
        self._running: set[threading.Thread] = set()
        self._idle = threading.Semaphore(0)
        self._waiting: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = queue.SimpleQueue()

    def _serve(self) -> None:
        while item := self._waiting.get():
            future, call = item
            try:
                settle = functools.partial(future.set_result, call())
            except BaseException as error:
                settle = functools.partial(future.set_exception, error)  # type: ignore[assignment]
            self._idle.release()
            settle()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._waiting.put((future, functools.partial(function, *arguments)))
        if not self._idle.acquire(blocking=False):
            thread = threading.Thread(target=self._serve, name="mcsea-worker", daemon=True)
            thread.start()
            self._running.add(thread)
        return future

    def close(self) -> None:
        for _ in self._running:
            self._waiting.put(None)
        deadline = time.monotonic() + _GRACE
        for thread in self._running:
            thread.join(max(0, deadline - time.monotonic()))


class LocalPool:
    """Dask's local scheduler, on threads of this process. The kernels release the GIL, so they run in parallel."""

    def __init__(self, jobs: Sequence[Job], slots: int) -> None:
        self.jobs, self.slots = jobs, slots
        self._threads = _Threads()

    def close(self) -> None:
        """Give the tasks that are still running a moment to save their work."""
        self._threads.close()

    def map(self, tasks: Iterable[Task], receive: Receiver) -> None:
        """Run the tasks, a graph of bounded size at a time."""
        tasks = iter(tasks)
        with one_thread():
            while wave := list(itertools.islice(tasks, _WAVE * self.slots)):
                self._run(wave, receive)

    def _run(self, wave: Sequence[Task], receive: Receiver) -> None:
        from dask.local import get_async, synchronous_executor

        outcomes: dict[int, tuple[Any, Notices]] = {}  # not returned to Dask, which would keep them all until the end

        def work(number: int) -> int:
            task = wave[number]
            outcomes[number] = perform(task.function, self.jobs[task.job], task.arguments)
            return number

        def finished(_key: str, number: int, *_: Any) -> None:
            receive(wave[number], *outcomes.pop(number))

        # Of tasks that are equally ready, Dask starts with the last key.
        graph = {f"task-{len(wave) - number:09d}": (work, number) for number in range(len(wave))}
        submit = synchronous_executor.submit if self.slots == 1 else self._threads.submit
        get_async(submit, self.slots, graph, list(graph), callbacks=[(None, None, None, finished, None)], chunksize=1)
