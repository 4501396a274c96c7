"""Lazy realisations of a case: series along its track, and the surface over space and time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mcsea.errors import InputError, warn
from mcsea.files.case import Case
from mcsea.files.folder import Location
from mcsea.kernels.field import field_block
from mcsea.physics.arrays import Array
from mcsea.physics.dispersion import group_velocity, wavenumber
from mcsea.running import events, pool
from mcsea.running.engine import as_case
from mcsea.running.resources import check_task
from mcsea.running.signal import Signal
from mcsea.running.source import Source
from mcsea.statistics import covariance as linear
from mcsea.statistics.labels import labelled

_CHUNK_VALUES = 4_000_000


def _for_records(case: Case | Location, marks: Sequence[str] | None, **tables: None) -> Case:
    """Return a seeded case of one sea state, stripped to what makes records, whose target has these marks."""
    case = as_case(case)
    if case.sweep or case.climate:
        raise InputError("records come from one sea state: remove [sweep] and [climate] from the case")
    marks = marks if marks is not None or case.crossings is None else case.crossings.marks
    keys = case.run.model_fields_set & {"realisations", "duration", "seed", "amplitudes", "dt", "directions"}
    kept = {key: getattr(case.run, key) for key in keys}
    return case.replace(
        crossings={"levels": 0.0, "of": "eta" if tables else case.signal, "marks": marks},
        run=kept | {"qtf_tolerance": case.run.qtf_tolerance},
        **dict.fromkeys(("load", "waves", "fatigue")) | tables,
    ).seeded()


def _series(indices: Array, source: Source, signal: Signal, names: list[str]) -> Array:
    block = np.empty((len(names), len(indices), source.count), np.float32)
    made = source.synthesiser().realisations(source.case.run.seed, int(indices[0]), int(indices[-1]) + 1)
    for row, (_, _, record) in enumerate(made):
        series = signal.series(record)
        block[:, row] = [series[name] for name in names]
    return block


def generate(case: Case | Location, marks: Sequence[str] | None = None) -> xr.Dataset:
    """Return realisations along the case's track, lazily. They are those in which `run` counts, for the same seed.

    Parameters
    ----------
    case
        A case, or the path of a case file. ``[run]`` sets the realisations, the duration and the time step.
    marks
        The variables wanted beside the signal and its rate of change; by default the case's marks.

    Returns
    -------
    xarray.Dataset
        Dask arrays over ``realisation`` and ``time`` in s, in SI units. The attribute ``seed`` repeats them.
    """
    case = _for_records(case, marks)
    signal = events.make_signal(case)
    rate = () if case.morison else (f"{signal.name}_dot",)
    signal.marks += rate
    source, names = Source(case, signal.names + rate, signal.precise), signal.stored
    check_task(source.cost().memory + 8.0 * source.count * len(names), pool.memory(), "this machine", None)
    chunk = source.step * max(1, _CHUNK_VALUES // (source.count * len(names) * source.step))
    indices = da.arange(case.run.realisations, chunks=chunk)
    blocks = da.map_blocks(
        partial(_series, source=source, signal=signal, names=names),
        indices,
        chunks=(len(names), indices.chunks[0], source.count),
        new_axis=[0, 2],
        meta=np.empty((0, 0, 0), np.float32),
        name=f"generate-{source.token}",
    )
    data = {
        name: (("realisation", "time"), block, dict(zip(("units", "long_name"), signal.described[name], strict=True)))
        for name, block in zip(names, blocks, strict=True)
    }
    coords = {
        "realisation": labelled("realisation", np.arange(case.run.realisations), "1", "realisation"),
        "time": labelled("time", source.times(), "s", "time within the realisation"),
    }
    return xr.Dataset(data, coords, {"seed": case.run.seed})


def _axis(name: str, values: ArrayLike) -> Array:
    axis = np.atleast_1d(np.asarray(values, dtype=float))
    if axis.ndim != 1 or not len(axis) or not np.isfinite(axis).all():
        raise InputError(f"{name} should be a number or a list of numbers")
    return axis


def _field(index: Array, t: Array, y: Array, x: Array, source: Source) -> Array:
    synthesiser = source.synthesiser()
    amplitudes = synthesiser.amplitudes(source.case.run.seed, int(index[0]))
    return field_block(synthesiser, amplitudes, t, y, x)[None]


def field(case: Case | Location, x: ArrayLike, y: ArrayLike = 0.0, t: ArrayLike = 0.0) -> xr.DataArray:
    """Return the surface elevation on a grid, lazily. At the origin it is what `generate` gives with no track.

    At second order each point costs one record, so keep ``run.duration`` no longer than `t` needs.

    Parameters
    ----------
    case
        A case, or the path of a case file. Its track and vessel are left out.
    x, y
        Positions east and north over the ground, in m.
    t
        Times in s, from 0 to ``run.duration``.

    Returns
    -------
    xarray.DataArray
        A Dask array in m over ``realisation``, ``time``, ``y`` and ``x``.
    """
    case = _for_records(case, (), track=None, vessel=None, morison=None)
    t, y, x, sea = _axis("t", t), _axis("y", y), _axis("x", x), case.scene.sea
    if t.min() < 0 or t.max() > case.run.duration:
        raise InputError(
            f"t goes outside 0 to run.duration = {case.run.duration:g} s, where the sea repeats: raise that"
        )
    reach = case.run.duration * float(group_velocity(wavenumber(np.array(3 * math.pi / sea.tp), sea.depth), sea.depth))
    if math.hypot(np.ptp(x), np.ptp(y)) > reach:
        warn(f"Wave groups recur across a grid wider than {reach:.0f} m, as far as they travel: raise run.duration.")
    source = Source(case, ["eta"])
    check_task(source.cost().memory, pool.memory(), "this machine", None)
    side = 256 if sea.order == 1 else int(np.clip(math.sqrt(_CHUNK_VALUES / len(t)), 1, 32))
    times = max(1, _CHUNK_VALUES // (min(len(x), side) * min(len(y), side)))
    axes = (
        da.arange(case.run.realisations, chunks=1),
        da.from_array(t, times),
        *(da.from_array(a, side) for a in (y, x)),
    )
    values = da.blockwise(
        partial(_field, source=source),
        "rtyx",
        *(item for pair in zip(axes, "rtyx", strict=True) for item in pair),
        meta=np.empty((0, 0, 0, 0), np.float32),
        name=f"field-{source.token}",
    )
    coords = {
        "realisation": labelled("realisation", np.arange(case.run.realisations), "1", "realisation"),
        "time": labelled("time", t, "s", "time within the realisation"),
        "y": labelled("y", y, "m", "distance north"),
        "x": labelled("x", x, "m", "distance east"),
    }
    attrs = {"units": "m", "long_name": "surface elevation", "seed": case.run.seed}
    return xr.DataArray(values, coords, tuple(coords), "eta", attrs)


def covariance(case: Case | Location, variables: Sequence[str], lags: ArrayLike | None = None) -> xr.DataArray:
    """Return the covariances of a case's linear variables as seen from its track, ready for the laws in `analytic`.

    Parameters
    ----------
    case
        A case with a straight track, or the path of its file.
    variables
        Marks, or their rates of change along the track, such as ``["eta", "eta_dot", "w"]``.
    lags
        If given, the covariance of the row's variable so many seconds after the column's.

    Returns
    -------
    xarray.DataArray
        Over ``row`` and ``column``, after any ``lag``, in products of SI units.
    """
    names = [variables] if isinstance(variables, str) else list(variables)
    scene = _for_records(case, [name for name in names if name != "force"]).scene
    if scene.route is not None or "force" in names:
        raise InputError("covariances are of linear variables along a straight track: remove track.route, and force")
    coords = {"row": names, "column": names}
    if lags is None:
        return xr.DataArray(linear.covariance(scene, names), coords, tuple(coords))
    lags = _axis("lags", lags)
    return xr.DataArray(linear.covariance(scene, names, lags), {"lag": lags, **coords}, ("lag", *coords))
