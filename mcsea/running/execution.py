"""Carry out a plan: check, resume, simulate, assemble and publish."""

from __future__ import annotations

import contextlib
import hashlib
import numbers
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from mcsea.errors import InputError, RunError
from mcsea.files import store
from mcsea.files.folder import Folder, Location, MemoryFolder, Options, folder_at, one_line
from mcsea.files.lease import held
from mcsea.files.parts import PARTS
from mcsea.files.zarr_format import to_json, write_dataset
from mcsea.running import ledger, resources
from mcsea.running.ledger import Account
from mcsea.running.notices import Notices, collect
from mcsea.running.plan import Plan, difference
from mcsea.running.pool import LocalPool, Pool
from mcsea.running.precision import Stopping
from mcsea.running.stages import Progress, Stages

if TYPE_CHECKING:
    import xarray as xr


def execute(
    plan: Plan,
    out: Location | None = None,
    *,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
    storage_options: Options = None,
) -> tuple[xr.DataTree, Notices]:
    """Run the jobs of a plan into one store, or finish or extend it. The arguments are those of `run`.

    Returns the store and its warnings, which the caller should pass to `notices.reissue`.
    """
    if workers is not None:
        if isinstance(workers, bool) or not isinstance(workers, numbers.Integral) or workers < 1:
            raise InputError(f"workers = {workers!r}: give a whole number, at least 1")
        if client is not None:
            raise InputError("workers and a scheduler are both given: a cluster has its own workers, so drop one")
    folder = MemoryFolder("memory") if out is None else folder_at(out, storage_options)
    execution = _Execution(plan, folder, workers, client, progress or (lambda stage, done, total: None))
    if out is None:
        execution.check_room()
        with execution.stages() as stages:
            groups = execution.compute(stages, stages.theory())
        tables = dict(item for account in execution.accounts for item in account.datasets(folder))
        return store.memory_tree(tables | groups, execution.attributes()), execution.notices
    with store.writing(folder) as found, execution.explaining():
        if not execution.resume(found):
            execution.write()
        store.discard_work(folder)
    tree = store.open_store(out, storage_options)
    return tree, {message: execution.notices.get(message, "McseaWarning") for message in tree.attrs["warnings"]}


def merge_notices(labels: Sequence[str], each: Sequence[Notices]) -> Notices:
    """List each warning once, saying where it arose unless it arose everywhere."""
    merged = {}
    for message, category in sorted({item for notices in each for item in notices.items()}):
        where = [label for label, notices in zip(labels, each, strict=True) if message in notices]
        if len(where) < len(each) and where[0]:
            others = f" and {len(where) - 1} more" if len(where) > 1 else ""
            message = f"at {where[0]}{others}: {message}"
        merged[message] = category
    return merged


class _Execution:
    def __init__(self, plan: Plan, folder: Folder, workers: int | None, client: Any, progress: Progress) -> None:
        self.plan, self.folder, self.workers, self.client, self.progress = plan, folder, workers, client, progress
        self.accounts: list[Account] = []
        self.prepared: list[Notices] = []
        for number, point in enumerate(plan.points):
            with collect() as notices:
                self.accounts.append(Account(number, point.job, point.prefix))
            self.prepared.append(point.notices | notices)
        self.notices: Notices = {}
        self.begun = False
        layout = hashlib.sha256(to_json([account.columns() for account in self.accounts])).hexdigest()
        self.source = dict(plan.attrs["source"]) | {"the layout of the tables": layout}
        requests = [[point.job.replicates, point.precision] for point in plan.points]
        self.request = hashlib.sha256(to_json([requests, plan.attrs.get("case", {}).get("title")])).hexdigest()[:16]

    def attributes(self) -> dict[str, Any]:
        return dict(self.plan.attrs) | {"source": self.source, "request": self.request, "warnings": list(self.notices)}

    def resume(self, found: Mapping[str, Any] | None) -> bool:
        """Take stock of the store, refuse one that is not this plan's, and tell whether it is already finished."""
        if found is None:
            return False
        name, stored = self.folder.name, found.get("source", {})
        if found.get("kind") == "theory":
            shared = {
                key: value for key, value in self.source.items() if key in stored or key in self.plan.attrs["source"]
            }
            change = difference(stored, {key: value for key, value in shared.items() if key != "run.seed"})
        elif found.get("kind") == self.plan.attrs["kind"]:
            change = difference(stored, self.source)
        else:
            raise InputError(f"{name} already holds other results: delete it or choose another output")
        if not found["complete"] and not self.folder.sizes(PARTS) and not self.folder.sizes(store.RESUME):
            store.clear(self.folder)
            return False
        if change:
            raise InputError(f"{name} was made from another case ({change}): restore that, or choose another output")
        if found["kind"] == "theory":
            return False
        if found["complete"] and found.get("request") == self.request:
            return True
        self._check_versions(found["versions"])
        ledger.load(self.folder, self.accounts)
        if found["complete"] and not self.accounts[0].kept:
            raise InputError(f"{name} has lost its {store.RESUME} folder and cannot be extended: choose another output")
        for account in self.accounts:
            if account.reached > account.replicates:
                raise InputError(
                    f"{name} already goes up to {account.reached} and {self.plan.count_key} is {account.replicates}: "
                    f"ask for at least {account.reached}, or choose another output"
                )
        return False

    def _check_versions(self, stored: Mapping[str, str]) -> None:
        for package in ("mcsea", "numpy", "scipy", "numba", "pyfftw"):
            old, new = stored.get(package), store.versions().get(package)
            if old != new and package == "mcsea":
                raise InputError(
                    f"{self.folder.name} was begun by mcsea {old} and this is {new}: "
                    "install that version, or choose another output"
                )
            if old != new:
                message = f"the run began with {package} {old} and went on with {new}, so it may not repeat exactly"
                for notices in self.prepared:
                    notices[message] = "McseaWarning"

    def _rules(self) -> dict[int, Stopping]:
        return {
            account.number: Stopping(point.precision, account.step, account.replicates, account.kept)
            for account, point in zip(self.accounts, self.plan.points, strict=True)
            if point.precision
        }

    def _goals(self, rules: Mapping[int, Stopping]) -> list[int]:
        return [rules[a.number].goal if a.number in rules else a.replicates for a in self.accounts]

    def check_room(self, rules: Mapping[int, Stopping] | None = None) -> None:
        goals = self._goals(self._rules() if rules is None else rules)
        resources.check_room(self.folder, self.accounts, goals, self.plan.batch, self.plan.count_key)

    @contextlib.contextmanager
    def stages(self) -> Iterator[Stages]:
        """Start the workers, once they are known to be fit for the run."""
        jobs, batch = [point.job for point in self.plan.points], self.plan.batch
        need = resources.task_bytes(self.accounts, self._goals(self._rules()), batch)
        in_memory = isinstance(self.folder, MemoryFolder)
        with contextlib.ExitStack() as stack:
            pool: Pool
            near: Pool
            if self.client is None:
                pool = near = LocalPool(jobs, resources.local_workers(self.workers, need, batch))
                stack.callback(pool.close)
            else:
                from mcsea.running.cluster import cluster_pool

                self.folder.durable = True
                cluster = stack.enter_context(
                    cluster_pool(self.client, jobs, None if in_memory else self.folder, self.progress)
                )
                resources.check_task(need, cluster.memory(), "a worker of the cluster", batch)
                pool, near = cluster, LocalPool(jobs, 1) if in_memory else cluster
            yield Stages(self.accounts, self.folder, pool, near, self.progress, batch)

    def compute(self, stages: Stages, theory: Sequence[xr.Dataset]) -> dict[str, xr.Dataset]:
        """Simulate until every job has enough, assemble the tables, and return the other groups."""
        rules = self._rules()
        stages.simulate(self._goals(rules), {number: rule.rungs for number, rule in rules.items()})
        while rules:
            stages.look(rules)
            for number in [number for number, rule in rules.items() if rule.stopped]:
                rule = rules.pop(number)
                self.accounts[number].replicates = rule.count
                if shortfall := rule.shortfall():
                    stages.notices[number][shortfall] = "McseaWarning"
            self.check_room(rules)
            stages.simulate(self._goals(rules), {number: rule.rungs for number, rule in rules.items()})
        stats = stages.finish()
        ledger.load_notices(self.folder, self.accounts)
        with collect() as notices:
            groups = dict(self.plan.combine(stats, theory))
        each = [self.prepared[a.number] | a.notices | stages.notices[a.number] | notices for a in self.accounts]
        self.notices = merge_notices([point.label for point in self.plan.points], each)
        return groups

    def write(self) -> None:
        """Finish the store. Nothing in it changes until every check has passed and the theory is known."""
        self.check_room()
        with self.stages() as stages:
            theory = stages.theory()
            tables = [account.prefix + name for account in self.accounts for name in account.public]
            store.begin(self.folder, self.attributes(), tables)
            self.begun = True
            groups = self.compute(stages, theory)
        small = MemoryFolder("drafts")  # so that an object store takes these many files at once
        documents = dict(item for account in self.accounts for item in account.documents(small))
        for path, group in groups.items():
            if path in ("stats", "theory"):
                self.folder.remove(path)
            documents.update(write_dataset(small, path, group))
        self.folder.write_all(small.files)
        ledger.save(self.folder, self.accounts)
        store.publish(self.folder, documents, self.attributes())

    @contextlib.contextmanager
    def explaining(self) -> Iterator[None]:
        """Say how to go on after Ctrl-C or a fault."""
        name = self.folder.name
        try:
            yield
        except KeyboardInterrupt:
            if not self.begun:
                raise KeyboardInterrupt("stopped before any new work: repeat the command to go on") from None
            with contextlib.suppress(OSError):
                ledger.load(self.folder, self.accounts)  # with the batches that ended meanwhile
            saved = sum(account.replicates - account.missing(account.replicates) for account in self.accounts)
            total = sum(account.replicates for account in self.accounts)
            noun = self.plan.count_key.rpartition(".")[2]
            raise KeyboardInterrupt(
                f"stopped with {saved} of {total} {noun} saved in {name}: repeat the command to go on"
            ) from None
        except RunError as error:
            raise RunError(f"{error}; what was done is saved in {name}: repeat the command to go on") from error
        except Exception as error:
            if not isinstance(error, OSError) and not type(error).__module__.startswith(("botocore", "aiohttp")):
                raise
            with contextlib.suppress(OSError):
                if isinstance(error, FileNotFoundError) and not held(self.folder):
                    raise RunError(f"{name} was deleted, or taken over by another run, so this one stopped") from error
            raise RunError(
                f"{name} could not be written ({one_line(error)}); what was done is saved: "
                "mend that and repeat the command to go on"
            ) from error
