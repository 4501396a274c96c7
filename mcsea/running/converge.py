"""Convergence studies: a case, and the same case with each numerical setting coarser and finer, in one pool of work."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mcsea.errors import InputError
from mcsea.files.case import Case
from mcsea.files.folder import Location, Options
from mcsea.kernels.synthesis import steps_in_record
from mcsea.physics.arrays import Columns
from mcsea.running.engine import as_case, seeded
from mcsea.running.execution import execute
from mcsea.running.job import Batch, Column, Cost, Layout
from mcsea.running.jobs import make_job
from mcsea.running.notices import collect, reissue
from mcsea.running.plan import Plan, Point, describe
from mcsea.running.source import Source
from mcsea.running.stages import Progress
from mcsea.statistics.verdict import Study, judge

FEWEST_REPLICATES = 32
_MOST_LEVELS = 5


def _marks(case: Case) -> list[str]:
    """List the marks whose root mean square is watched beside the rate."""
    target = case.target
    assert target is not None
    others = [name for name in target.marks if name != target.signal] if case.run.method == "count" else []
    return [target.speed, *others]


class _Watched:
    """A job that keeps only each replicate's sums of weight, and of weight times each squared mark, by level."""

    def __init__(self, case: Case, own: bool) -> None:
        assert case.target is not None
        self.job, self.own, self.marks, self.levels = make_job(case), own, _marks(case), np.array(case.target.levels)
        self.replicates, self.step = self.job.replicates, self.job.step
        self.shape = (len(self.levels), 1 + len(self.marks))

    def layout(self) -> Layout:
        cells = (np.arange(math.prod(self.shape)), Column("int64", "1", "level and quantity"))
        rows = {
            "sums": Column("float64", "1", "weighted sums", ("cell",)),
            "events": Column("int64", "1", "events", ("cell",)),
        }
        return Layout({}, rows, coords={"cell": cells})

    def cost(self) -> Cost:
        cost = self.job.cost()
        return Cost(cost.seconds, 16.0 * math.prod(self.shape), cost.memory + cost.output / max(cost.seconds, 1e-7))

    def compute(self, start: int, stop: int) -> Batch:
        with contextlib.nullcontext() if self.own else collect():  # a setting that is coarse on purpose stays quiet
            events = self.job.compute(start, stop).tables["events"]
        cell = (events["realisation"] - start) * len(self.levels) + np.searchsorted(self.levels, events["level"])
        size, factors = (
            (stop - start) * len(self.levels),
            [1.0, *(events[name].astype(float) ** 2 for name in self.marks)],
        )
        sums = np.stack([np.bincount(cell, events["weight"] * factor, size) for factor in factors], axis=-1)
        rows = {"sums": sums.astype(float), "events": np.bincount(cell, minlength=size).repeat(self.shape[1])}
        rows = {name: values.reshape(stop - start, -1) for name, values in rows.items()}
        return Batch({}, rows["sums"][:, :1], rows)

    def theory(self) -> xr.Dataset:
        return self.job.theory() if self.own else xr.Dataset()

    def bins(self, table: str, head: Columns) -> Any:
        raise KeyError(table)

    def tally(self, table: str, columns: Columns, bins: Any) -> Columns:
        raise KeyError(table)

    def stats(self, bins: dict[str, Any], tallies: dict[str, Columns], rows: Columns, replicates: int) -> xr.Dataset:
        dims = ("replicate", "level", "quantity")
        return xr.Dataset({name: (dims, values.reshape(replicates, *self.shape)) for name, values in rows.items()})


def _ladders(case: Case) -> dict[str, tuple[float, list[float]]]:
    """Return, for each setting that applies, the case's own value and values to try, from coarse to fine."""
    run, scene = case.run, case.scene
    if run.method != "count" or scene.route is not None:
        return {}
    step = run.duration / steps_in_record(scene, run.duration)
    factors = (1.8, 1.4, 1.0, 0.5) if scene.sea.order == 1 else (1.4, 1.0, 0.5)
    ladders = {
        "duration": (run.duration, [run.duration * factor for factor in (1 / 16, 1 / 4, 4)]),
        "dt": (run.dt or run.duration / Source(case, ["eta"]).count, [step * factor for factor in factors]),
    }
    if not scene.sea.long_crested:
        ladders["directions"] = (run.directions or math.inf, [2, 4, 8, 16, math.inf])
    if scene.sea.order == 2:
        ladders["qtf_tolerance"] = (run.qtf_tolerance, [0.3, 0.03, 1e-3, 1e-5])
    smaller_is_finer = ("dt", "qtf_tolerance")
    return {
        key: (own, sorted({own, *values}, reverse=key in smaller_is_finer)) for key, (own, values) in ladders.items()
    }


def _studied(case: Case) -> Case:
    """Strip a case to its crossings, at no more than a few levels."""
    if case.sweep or case.climate:
        raise InputError(
            "converge studies one sea state: remove [sweep] and [climate], and give the state that matters"
        )
    if case.crossings is None:
        raise InputError("[crossings] is missing: add it, as converge studies the rates and marks of crossings")
    key = "samples" if case.run.method == "importance" else "realisations"
    if getattr(case.run, key) < FEWEST_REPLICATES:
        raise InputError(f"run.{key} is too few to show a trend: raise it to {FEWEST_REPLICATES} or more")
    levels = np.array(case.crossings.levels)
    chosen = np.unique(np.linspace(0, len(levels) - 1, _MOST_LEVELS).round().astype(int))
    return case.replace(
        crossings=case.crossings.replace(levels=levels[chosen]),
        run=case.run.replace(series=False, history=None, precision=None),
        waves=None,
        fatigue=None,
    )


def _combine(
    case: Case,
    places: dict[str, tuple[float, dict[float, int]]],
    stats: Sequence[xr.Dataset],
    theory: Sequence[xr.Dataset],
) -> dict[str, xr.Dataset]:
    studies = [
        Study(key, own, {value: stats[number]["sums"].values for value, number in numbers.items()})
        for key, (own, numbers) in places.items()
    ]
    gaussian = case.sea.order == 1 and case.signal != "force"
    noun = "samples" if case.run.method == "importance" else "realisations"
    events = stats[0]["events"].values[..., 0].sum(axis=0)
    found = judge(
        stats[0]["sums"].values, events, _marks(case), studies, theory[0], "rice" if gaussian else "exact", noun
    )
    return {"convergence": found, "theory": theory[0]}


def converge(
    case: Case | Location,
    out: Location | None = None,
    *,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
    storage_options: Options = None,
) -> xr.DataTree:
    """Study a case's error as replicates grow, and its bias against each numerical setting.

    A counted case is run again with other values of ``duration``, ``dt``, ``directions`` and ``qtf_tolerance``, which
    costs 10 to 25 times its own run. At most five of its levels are studied.

    Parameters
    ----------
    case, out, workers, client, progress, storage_options
        As for `run`.

    Returns
    -------
    xarray.DataTree
        The groups ``convergence``, whose attributes ``converged`` and ``verdict`` give the answer, and ``theory``.
    """
    case = seeded(as_case(case), out, storage_options)
    with collect() as notices:
        base = _studied(case)
        points = [Point(_Watched(base, own=True), notices=notices)]
    places = {}
    with collect():
        for key, (own, values) in _ladders(base).items():
            numbers = {}
            for value in values:
                numbers[value] = 0 if value == own else len(points)
                if value != own:
                    varied = base.with_keys({f"run.{key}": None if math.isinf(value) else value})
                    points.append(Point(_Watched(varied, own=False), f"{key}/{len(points)}/"))
            places[key] = (own, numbers)
        attrs = describe(case, [case]) | {"kind": "converge"}
    count_key = "run.samples" if case.run.method == "importance" else "run.realisations"
    plan = Plan(points, attrs, partial(_combine, base, places), case.run.batch, count_key)
    tree, notices = execute(
        plan, out, workers=workers, client=client, progress=progress, storage_options=storage_options
    )
    reissue(notices, notices)
    return tree
