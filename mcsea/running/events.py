"""The ``events`` table of a case and its statistics, the same whichever method fills it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from mcsea.files.sections.run import MOST_LAGS
from mcsea.kernels.grid import frequency_range
from mcsea.physics.arrays import Array, Columns
from mcsea.running.job import Column
from mcsea.running.signal import Signal
from mcsea.statistics.labels import labelled
from mcsea.statistics.summary import Bins, Summary

if TYPE_CHECKING:
    import xarray as xr

    from mcsea.files.case import Case

LAG = Column("float64", "s", "time from the crossing")
_KEYS = ("realisation", "time", "level", "weight")


def make_signal(case: Case) -> Signal:
    """Return the signal that a case crosses."""
    if case.morison is not None:
        from mcsea.running.force_part import ForceSignal

        return ForceSignal(case)
    return Signal(case)


def history_lags(case: Case) -> Array | None:
    """Return the increasing lags in s at which each event's history is stored, if it is."""
    history = case.run.history
    if history is None or isinstance(history, tuple):
        return None if history is None else np.sort(history)
    cycles = history * case.scene.sea.order * max(map(abs, frequency_range(case.scene))) / (2 * math.pi)
    half = int(np.clip(math.ceil(6 * cycles), 10, MOST_LAGS // 2))
    return np.arange(-half, half + 1) * (history / half)


def history_names(case: Case) -> tuple[str, ...]:
    """List the variables whose histories are stored: the signal and its marks, but for those derived."""
    target = case.target
    return tuple(dict.fromkeys([target.signal, *target.marks])) if target and case.run.history is not None else ()


def event_columns(case: Case) -> dict[str, Column]:
    """Describe the columns of ``events``."""
    target, described = case.target, make_signal(case).described
    assert target is not None
    columns = {
        "realisation": Column("int32", "1", "realisation, or importance sample, that holds the event"),
        "time": Column("float64", "s", "time within the realisation"),
        "level": Column("float64", described[target.signal][0], "level crossed"),
        "weight": Column("float64", "s-1", "share of the rate that the event stands for"),
    }
    columns |= {name: Column("float32", *described[name]) for name in (target.speed, *target.marks)}
    columns |= {mark.name: Column("float32", mark.units, mark.long_name) for mark in target.derived}
    for name in history_names(case):
        units, about = described[name]
        columns[f"history_{name}"] = Column("float32", units, f"{about} around the crossing", ("lag",))
    return columns


def event_summary(case: Case) -> Summary:
    """Return what summarises ``events``."""
    target, columns = case.target, event_columns(case)
    assert target is not None
    marks = {
        name: (each.units, each.long_name) for name, each in columns.items() if name not in (*_KEYS, target.signal)
    }
    return Summary(marks, target.levels, target.load, level_units=columns["level"].units)


def exposure_and_risk(case: Case) -> tuple[float, float]:
    """Return the exposure in s and the risk for which design values are given."""
    return (case.load.exposure, case.load.risk) if case.load else (10800.0, 0.01)


def event_stats(
    case: Case, summary: Summary, bins: Bins, tallies: Columns, replicates: int, watched: float | None = None
) -> xr.Dataset:
    """Return the statistics of ``events``, with any design answers. `watched` is the time counted in, in s."""
    target, stats = case.target, summary.stats(bins, tallies, replicates, watched)
    assert target is not None
    if (lags := history_lags(case)) is not None:
        stats = stats.assign_coords(lag=labelled("lag", lags, LAG.units, LAG.long_name))
    if target.load or target.signal == "relative":
        from mcsea.statistics.design import answers

        stats = stats.merge(answers(stats, case.scene, target, *exposure_and_risk(case)), compat="override")
    return stats
