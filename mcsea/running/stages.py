"""The stages of a run, each a stream of tasks over all of its jobs."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mcsea.files.folder import Folder, MemoryFolder
from mcsea.files.parts import Part
from mcsea.physics.arrays import Columns
from mcsea.running import tasks
from mcsea.running.ledger import Account
from mcsea.running.notices import Notices
from mcsea.running.pool import Pool, Task
from mcsea.running.precision import Stopping

if TYPE_CHECKING:
    import xarray as xr

Progress = Callable[[str, int, int], None]

BATCH_SECONDS = 1.0
"""The work in a batch: long beside a scheduler's time per task, short beside a user's patience after Ctrl-C."""
BATCH_BYTES = 2**25
_LEAST_SECONDS = 0.05


def batch_size(account: Account, share: float) -> int:
    """Choose the replicates per batch, given the seconds of work that fall to each worker."""
    seconds = min(BATCH_SECONDS, max(_LEAST_SECONDS, share / 16))
    most = BATCH_BYTES / max(account.cost.output, 1)
    size = min(seconds / max(account.cost.seconds, 1e-9), most)
    if account.step > 4 * most:
        return max(1, int(most))
    return account.step * max(1, int(size / account.step))


@dataclass
class Stages:
    """Drives the workers. `pool` computes; `near` can read `folder`, and differs only when that is in memory."""

    accounts: Sequence[Account]
    folder: Folder
    pool: Pool
    near: Pool
    progress: Progress
    batch: int | None = None
    notices: defaultdict[int, Notices] = field(default_factory=lambda: defaultdict(dict))
    """The warnings of each job, other than those of its batches."""

    def _map(self, pool: Pool, stream: Iterator[Task], take: Callable[[Task, Any], None]) -> None:
        def receive(task: Task, result: Any, notices: Notices) -> None:
            self.notices[task.job] |= notices
            take(task, result)

        pool.map(stream, receive)

    def _gather(self, stream: Iterator[Task]) -> dict[tuple[int, Any], Any]:
        """Run tasks that read the folder, and return their results by job and label."""
        results: dict[tuple[int, Any], Any] = {}
        self._map(self.near, stream, lambda task, result: results.update({(task.job, task.label): result}))
        return results

    def _each(self, stage: str, pool: Pool, stream: Iterator[Task]) -> list[Any]:
        """Run one task per job, and return their results in order."""
        results: dict[int, Any] = {}

        def take(task: Task, result: Any) -> None:
            results[task.job] = result
            self.progress(stage, len(results), len(self.accounts))

        self.progress(stage, 0, len(self.accounts))
        self._map(pool, stream, take)
        return [results[number] for number in sorted(results)]

    def theory(self) -> list[xr.Dataset]:
        """Compute the theory of each job."""
        return self._each("theory", self.pool, (Task(tasks.theory, account.number) for account in self.accounts))

    def simulate(self, goals: Sequence[int], cuts: Mapping[int, Sequence[int]]) -> None:
        """Compute the replicates that each job lacks below its goal. No batch spans one of the job's `cuts`."""
        pairs = list(zip(self.accounts, goals, strict=True))
        total = sum(goals)
        done = total - sum(account.missing(goal) for account, goal in pairs)
        seconds = sum(account.missing(goal) * account.cost.seconds for account, goal in pairs)
        folder = self.folder if self.pool is self.near else None

        def stream() -> Iterator[Task]:
            for account, goal in pairs:
                for start, end in account.gaps(goal):
                    size = self.batch or batch_size(account, seconds / self.pool.slots)
                    while start < end:
                        later = (cut for cut in cuts.get(account.number, ()) if cut > start)
                        stop = min(end, (start // size + 1) * size, next(later, end))
                        yield Task(
                            tasks.simulate, account.number, (folder, account.tables, account.number, start, stop)
                        )
                        start = stop

        def take(_: Task, result: tuple[Part, dict[str, bytes]]) -> None:
            nonlocal done
            part, files = result
            for key, content in files.items():
                self.folder.write(key, content)
            self.accounts[part.job].parts.append(part)
            done += part.stop - part.start
            self.progress("simulating", done, total)

        self.progress("simulating", done, total)
        self._map(self.pool, stream(), take)

    def look(self, rules: Mapping[int, Stopping]) -> None:
        """Show each stopping rule the replicates up to its goal."""

        def stream() -> Iterator[Task]:
            for number, rule in rules.items():
                monitor = self.accounts[number].rows(self.folder, "monitor", rule.goal)
                width = len(monitor) // rule.goal
                for start, stop in rule.blocks():
                    window = monitor.window(start * width, stop * width)
                    yield Task(tasks.moments, number, (window, start, stop, width), label=stop)

        blocks = self._gather(stream())
        for number, stop in sorted(blocks):
            rules[number].add(stop, *blocks[number, stop])

    def finish(self) -> list[xr.Dataset]:
        """Move the rows from parts into chunks, and return the statistics of each job."""
        write = not isinstance(self.folder, MemoryFolder)
        rows = {
            (account.number, name): account.rows(self.folder, name, account.replicates)
            for account in self.accounts
            for name in (account.tables if write else [*account.layout.tables, "rows"])
            if name in account.tables
        }
        chunks = {
            (number, name): max(1, math.ceil(len(table) / table.table.chunk))
            for (number, name), table in rows.items()
            if write or name != "rows"
        }
        total = sum(chunks.values())
        self.progress("assembling", 0, total)

        def heads() -> Iterator[Task]:
            for account in self.accounts:
                for name in account.layout.tables:
                    table = rows[account.number, name]
                    count = min(len(table), table.table.chunk, tasks.HEAD)
                    arguments = (name, table.window(0, count), count, account.replicates)
                    yield Task(tasks.choose_bins, account.number, arguments, label=name)

        bins = self._gather(heads())

        def pieces() -> Iterator[Task]:
            for (number, name), count in chunks.items():
                account, table = self.accounts[number], rows[number, name]
                weights = f"{account.prefix}{name}/weight" if name in account.layout.tables else None
                for index in range(count):
                    window = table.window(index * table.table.chunk - 1, (index + 1) * table.table.chunk)
                    arguments = (name, window, index, len(table), account.replicates, bins.get((number, name)))
                    yield Task(tasks.assemble, number, (*arguments, weights, write), label=(name, index))

        sums: defaultdict[tuple[int, str], _OrderedSum] = defaultdict(_OrderedSum)
        done = itertools.count(1)

        def take(task: Task, tally: Columns | None) -> None:
            sums[task.job, task.label[0]].add(task.label[1], tally)
            self.progress("assembling", next(done), total)

        self._map(self.near, pieces(), take)

        def summaries() -> Iterator[Task]:
            for account in self.accounts:
                number, names = account.number, account.layout.tables
                edges, tallies = (
                    {name: bins[number, name] for name in names},
                    {name: sums[number, name].total for name in names},
                )
                yield Task(tasks.statistics, number, (edges, tallies, rows.get((number, "rows")), account.replicates))

        return self._each("statistics", self.near, summaries())


class _OrderedSum:
    """Adds tallies in the order of their chunks, whatever the order in which they arrive."""

    def __init__(self) -> None:
        self.total: Columns = {}
        self._early: dict[int, Columns | None] = {}
        self._next = 0

    def add(self, index: int, tally: Columns | None) -> None:
        self._early[index] = tally
        while self._next in self._early:
            for name, values in (self._early.pop(self._next) or {}).items():
                self.total[name] = self.total[name] + values if name in self.total else values
            self._next += 1
