"""Run a stream of tasks with a bounded number in flight: the interface, and its form on this machine."""

from __future__ import annotations

import contextlib
import os
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import psutil
from threadpoolctl import threadpool_limits

from mcsea.running.job import Job
from mcsea.running.notices import Notices, collect

_GRACE = 2.0
"""Seconds that running tasks get to save their work when a run stops."""


class RunError(RuntimeError):
    """A run stopped for a reason outside its case, such as a full disk. The message is one line."""


@dataclass(frozen=True)
class Task:
    """The call ``function(jobs[job], *arguments)``. `label` tells the caller which result is which."""

    function: Callable[..., Any]
    job: int
    arguments: tuple[Any, ...] = ()
    label: Any = None


Outcome = tuple[Task, Any, Notices]


class Pool(Protocol):
    """Workers that know the jobs of a run."""

    @property
    def slots(self) -> int:
        """How many tasks can run at once."""

    def map(self, tasks: Iterable[Task]) -> Iterator[Outcome]:
        """Yield each task with its result and its warnings, as they finish."""


def perform(function: Callable[..., Any], job: Job, arguments: tuple[Any, ...]) -> tuple[Any, Notices]:
    """Call a task's function, and return its result and its warnings."""
    with collect() as notices:
        return function(job, *arguments), notices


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


class LocalPool:
    """Threads of this process. The kernels release the GIL, so they run in parallel."""

    def __init__(self, jobs: Sequence[Job], slots: int) -> None:
        self.jobs, self.slots = jobs, slots
        self._waiting: queue.SimpleQueue[tuple[Task, queue.SimpleQueue[Any]] | None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._closed = False

    def __enter__(self) -> LocalPool:
        self._limits = threadpool_limits(1)
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        for _thread in self._threads:
            self._waiting.put(None)
        deadline = time.monotonic() + _GRACE
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))
        self._limits.restore_original_limits()

    def _perform(self, task: Task) -> Outcome:
        return task, *perform(task.function, self.jobs[task.job], task.arguments)

    def _serve(self) -> None:
        while (item := self._waiting.get()) and not self._closed:
            task, finished = item
            try:
                finished.put(self._perform(task))
            except BaseException as error:
                finished.put(error)

    def map(self, tasks: Iterable[Task]) -> Iterator[Outcome]:
        """Yield each task with its result and its warnings, as they finish."""
        if self.slots == 1:
            yield from map(self._perform, tasks)
            return
        finished: queue.SimpleQueue[Outcome | BaseException] = queue.SimpleQueue()
        tasks, flying = iter(tasks), 0
        while True:
            while flying < 2 * self.slots and (task := next(tasks, None)):
                self._waiting.put((task, finished))
                flying += 1
                if len(self._threads) < min(flying, self.slots):
                    # Daemons, unlike the threads of concurrent.futures, do not hold up the exit after Ctrl-C.
                    self._threads.append(threading.Thread(target=self._serve, name="mcsea-worker", daemon=True))
                    self._threads[-1].start()
            if not flying:
                return
            outcome = finished.get()
            flying -= 1
            if isinstance(outcome, BaseException):
                raise outcome
            yield outcome
