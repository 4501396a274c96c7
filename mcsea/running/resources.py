"""Refuse a run that cannot fit, before it starts."""

from collections.abc import Sequence

from mcsea.errors import InputError
from mcsea.files.folder import Folder, MemoryFolder
from mcsea.files.zarr_format import CHUNK_BYTES
from mcsea.running import pool
from mcsea.running.ledger import Account
from mcsea.running.stages import BATCH_SECONDS, batch_size

MOST_BATCHES = 10**7


def _size(count: float) -> str:
    power = min(max(len(f"{count:.0f}") - 1, 6) // 3, 5)
    return f"{count / 1000**power:.3g} {'MGTP'[power - 2]}B"


def task_bytes(accounts: Sequence[Account], goals: Sequence[int], batch: int | None) -> float:
    """Estimate the memory of the largest task."""

    def need(account: Account, goal: int) -> float:
        size = min(batch or batch_size(account, 16 * BATCH_SECONDS), account.replicates)
        rows = account.tables["rows"].width * goal if "rows" in account.tables else 0
        return account.cost.memory + 3 * max(size * account.cost.output, CHUNK_BYTES, rows)

    return max(map(need, accounts, goals))


def check_task(need: float, limit: float, where: str, batch: int | None) -> None:
    """Refuse a task that is too large for one worker."""
    if need > limit:
        cure = "lower run.batch or run.duration" if batch else "shorten run.duration, or ask for fewer realisations"
        raise InputError(f"one task needs about {_size(need)} of memory and {where} has {_size(limit)}: {cure}")


def local_workers(asked: int | None, need: float, batch: int | None) -> int:
    """Choose how many threads to run: all the cores that memory allows, unless the user said."""
    limit = pool.memory()
    check_task(need, limit, "this machine", batch)
    fitting = int(limit // need)
    if asked is None:
        return min(pool.cores(), fitting)
    if asked > fitting:
        raise InputError(
            f"{asked} workers need about {_size(asked * need)} of memory and this machine has {_size(limit)}: "
            f"use at most {fitting}"
        )
    return asked


def check_room(folder: Folder, accounts: Sequence[Account], goals: Sequence[int], batch: int | None, key: str) -> None:
    """Refuse results that cannot fit. While a run is being assembled, its new rows are held twice."""
    need = batches = 0.0
    for account, goal in zip(accounts, goals, strict=True):
        each = account.cost.output + 16
        need += each * (account.missing(goal) + goal - account.kept)
        batches += goal / (batch or batch_size(account, 16 * BATCH_SECONDS))
    cure = f"lower {key}" + (", or set run.series = false" if any(a.layout.series for a in accounts) else "")
    if isinstance(folder, MemoryFolder):
        if need > (limit := pool.memory()):
            raise InputError(
                f"the results need about {_size(need)} of memory and this machine has {_size(limit)}: "
                f"give an output path, or {cure}"
            )
    elif need > (limit := folder.free_bytes()):
        raise InputError(
            f"{folder.name} needs about {_size(need)} and its disk has {_size(limit)} free: make room, or {cure}"
        )
    if batches > MOST_BATCHES:
        raise InputError(
            f"the run would take {batches:.2g} batches and the limit is {MOST_BATCHES:.0e}: raise run.batch, or {cure}"
        )
