"""Run a case: on this machine or a cluster, into memory or a store."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import xarray as xr

from mcsea.errors import InputError
from mcsea.files import store
from mcsea.files.export import export as export_tree
from mcsea.files.folder import Location, Options, folder_at
from mcsea.running import sweep
from mcsea.running.execution import execute, merge_notices
from mcsea.running.job import Job
from mcsea.running.notices import Notices, collect, reissue
from mcsea.running.plan import Plan, Point, describe
from mcsea.running.pool import one_thread
from mcsea.running.stages import Progress

if TYPE_CHECKING:
    from mcsea.files.case import Case


def as_case(case: Case | Location) -> Case:
    """Return the case itself, or make it from its file, from a dict of its tables, or from a sea alone."""
    from mcsea.files.case import Case, Sea

    with collect():  # each point raises them again
        if isinstance(case, str | os.PathLike):
            return Case.from_file(case)
        if isinstance(case, Mapping | Sea):
            return Case(**case) if isinstance(case, Mapping) else Case(sea=case)
    if not isinstance(case, Case):
        raise InputError(f"a {type(case).__name__} is not a case: give mcsea.Case(sea=..., ...) or a case file's path")
    return case


def seeded(case: Case, out: Location | None, storage_options: Options = None) -> Case:
    """Give a case that has no seed the one in the store that it resumes, or else a fresh one."""
    found = None if out is None else store.read_attributes(folder_at(out, storage_options))
    with collect():
        return case if case.run.seed is not None else case.seeded((found or {}).get("seed"))


class _Prepared(NamedTuple):
    label: str
    case: Case
    made: Any
    notices: Notices


def _each_point(case: Case, prepare: Callable[[Case], Any]) -> list[_Prepared]:
    """Build each point's case afresh, so that its warnings are heard, and call `prepare` on it."""
    points = []
    with collect():
        base = case.replace(sweep={}) if case.sweep else case
    for label, keys in sweep.expand(case):
        with collect() as notices:
            try:
                point = base.with_keys(keys)
                points.append(_Prepared(label, point, prepare(point), notices))
            except InputError as error:
                raise InputError(f"at {label} of [sweep]: {error}" if label else str(error)) from None
    return points


def _groups(case: Case, points: Sequence[_Prepared], **results: Sequence[xr.Dataset]) -> Any:
    if not case.sweep:
        return {name: datasets[0] for name, datasets in results.items()}
    return sweep.combine(case.sweep, results) | {
        f"sweep/{number}": xr.Dataset(attrs={"label": label, "case": point.resolved(), "seed": point.run.seed})
        for number, (label, point, _, _) in enumerate(points)
    }


def plan_case(case: Case) -> Plan:
    """Make the jobs of a seeded case: one, or one per point of its sweep."""
    from mcsea.running.jobs import make_job

    points = _each_point(case, make_job)
    with collect():
        sweep.check_layouts(point.made.layout() for point in points)
        attrs = describe(case, [point.case for point in points])
    return Plan(
        points=[
            Point(job, f"sweep/{number}/" if case.sweep else "", label, point.run.precision, notices)
            for number, (label, point, job, notices) in enumerate(points)
        ],
        attrs=attrs,
        combine=lambda stats, theory: _groups(case, points, stats=stats, theory=theory),
        batch=case.run.batch,
        count_key="run.samples" if case.run.method == "importance" else "run.realisations",
    )


def run(
    case: Case | Location,
    out: Location | None = None,
    *,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
    storage_options: Options = None,
) -> xr.DataTree:
    """Simulate a case, and set the result beside theory.

    The same call finishes an interrupted run, and one with more realisations or samples extends a finished one.
    The result does not depend on the workers, the batch size or any interruption.

    Parameters
    ----------
    case
        A case, or the path of a case file.
    out
        The path or fsspec URL of a Zarr store. By default the result stays in memory.
    workers
        Threads on this machine. By default, one per core.
    client
        A `distributed.Client`, or the address of a Dask scheduler, to use instead of this machine.
    progress
        Called as ``progress(stage, done, total)`` while the run goes on.
    storage_options
        Passed to fsspec, here and on the workers.

    Returns
    -------
    xarray.DataTree
        The groups ``events``, ``stats`` and ``theory``, and ``series`` and ``waves`` if asked for. A store is
        opened lazily.

    Raises
    ------
    InputError
        Before any work, if the run cannot fit, `out` holds anything else or is being written, or the cluster
        is unfit.
    RunError
        If a write fails or the cluster is lost. What was done is saved.
    """
    plan = plan_case(seeded(as_case(case), out, storage_options))
    tree, notices = execute(
        plan, out, workers=workers, client=client, progress=progress, storage_options=storage_options
    )
    reissue(notices, notices)
    return tree


def run_job(job: Job, attrs: Mapping[str, Any], out: Location | None = None, **options: Any) -> xr.DataTree:
    """Run a job that is not a case's own, with all that `run` gives: workers, resuming and the same checks.

    Parameters
    ----------
    job
        What to compute.
    attrs
        Root attributes. ``kind`` names the command. ``source`` is a flat mapping of all that the replicates depend
        on, with input files as `mcsea.running.plan.hash_files` gives them: a store whose own differs is refused.
        ``warnings``, if given, lists those raised before the job was made.
    out, **options
        As in `run`.
    """
    earlier = dict.fromkeys(attrs.get("warnings", ()), "McseaWarning")
    tree, notices = execute(Plan([Point(job, notices=earlier)], attrs), out, **options)
    reissue(notices, notices)
    return tree


def write_theory(case: Case | Location, out: Location | None = None, *, storage_options: Options = None) -> xr.DataTree:
    """Compute the ``theory`` group alone, at every point of a sweep. A later `run` of the case may use the same store.

    Parameters
    ----------
    case
        A case, or the path of a case file.
    out
        The path or fsspec URL of a Zarr store. By default the result stays in memory.
    storage_options
        Passed to fsspec.
    """
    from mcsea.running.theory import theory

    case = as_case(case)
    with collect():
        attrs = describe(case, [point.case for point in _each_point(case, lambda _: None)])
    attrs["kind"] = "theory"
    attrs["source"].pop("run.seed", None)
    if out is not None:
        store.check_output(out, attrs, storage_options)

    def alone(point: Case) -> xr.Dataset:
        with one_thread():  # as in a run, so that the two agree to the last digit
            return theory(point)

    points = _each_point(case, alone)
    notices = merge_notices([point.label for point in points], [point.notices for point in points])
    groups = _groups(case, points, theory=[point.made for point in points])
    tree = store.write_store(out, groups, attrs | {"warnings": list(notices)}, storage_options)
    reissue(notices, notices)
    return tree


def export(
    result: xr.DataTree | Location,
    path: Location,
    *,
    group: str | None = None,
    point: int | None = None,
    storage_options: Options = None,
) -> None:
    """Copy results to a netCDF or CSV file, a chunk at a time. An existing file is never overwritten.

    Parameters
    ----------
    result
        What `run` returns, or the path or URL of a store.
    path
        The new file, whose name ends in ``.nc`` or ``.csv``.
    group
        The one group to write. By default netCDF takes them all, and CSV takes ``events``, or else ``waves``.
    point
        The one point of a sweep to write. By default all, and CSV gains a column for each swept key.
    storage_options
        Passed to fsspec.
    """
    tree = store.as_result(result, storage_options)
    export_tree(tree if point is None else sweep.select(tree, point), path, group)
