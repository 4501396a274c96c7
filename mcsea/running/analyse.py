"""Analyse a measured record of elevation, into the same store as a simulation."""

from __future__ import annotations

import hashlib
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mcsea.files import store
from mcsea.files.folder import Location, Options, folder_at
from mcsea.files.record_samples import Request, Samples
from mcsea.files.records import read_record
from mcsea.physics.arrays import Array
from mcsea.running import analyse_doubts as doubts
from mcsea.running.analyse_cleaning import clean, time_name
from mcsea.running.analyse_job import RecordJob
from mcsea.running.analyse_options import AnalyseOptions
from mcsea.running.execution import execute
from mcsea.running.notices import collect, reissue
from mcsea.running.plan import Plan, Point, hash_files
from mcsea.running.resources import local_workers
from mcsea.running.stages import Progress
from mcsea.statistics.labels import labelled
from mcsea.statistics.record_spectrum import estimate_spectrum, linear_sea

_ENVELOPE_BYTES = 5e7


def _series(samples: Samples, kept: Array, values: Array) -> xr.Dataset:
    eta = np.full((1, len(kept)), np.nan, np.float32)
    eta[0, kept] = values
    return xr.Dataset(
        {"eta": labelled(("realisation", "time"), eta, "m", "surface elevation as analysed, NaN where left out")},
        {"time": labelled("time", samples.time, "s", time_name(samples))},
    )


def _attributes(record: Any, samples: Samples, job: RecordJob) -> dict[str, Any]:
    options, measured = job.options, job.measured
    path = Path(record).absolute() if isinstance(record, str | os.PathLike) else None
    origin = None if samples.origin is None else str(samples.origin)
    digest = hashlib.sha256(f"{origin} {samples.unit}".encode())
    for values in (samples.time, samples.values):
        digest.update(np.ascontiguousarray(values).data)
    name, given = path.name if path else "a measured record", options.model_dump(mode="json")
    return {
        "kind": "analyse",
        "seed": options.seed,
        "inputs": hash_files([path] if path else []),
        "source": {"the record": f"sha256:{digest.hexdigest()}", **given},
        "case": {
            "title": name,
            "crossings": {"of": "eta", "levels": list(job.target.levels), "direction": options.direction},
            "waves": {"observer": "time", "split": options.split},
        },
        "record": {
            "name": name,
            "column": samples.column,
            "start": origin,
            "dt": measured.dt,
            "samples": len(samples.values),
            "valid_samples": len(measured.values),
            "valid_time": measured.valid_time,
            "blocks": job.replicates,
            "options": given,
        },
    }


def _plan(
    record: Any, request: Request, options: AnalyseOptions, workers: int | None, progress: Progress | None
) -> Plan:
    with collect() as notices:
        samples = read_record(record, request)
        measured, kept, excluded = clean(samples, options)
        waves = doubts.check_waves(samples, measured)
        table, errors = estimate_spectrum(measured)
        doubts.check_windows(samples, measured, table, waves)
        sea = linear_sea(table, options.depth or math.inf)
        doubts.check_spectrum(samples, measured, table, sea, options.unit)
        doubts.check_course(samples, measured, kept, table, waves)
    job = RecordJob(measured, table, errors, sea, waves, time_name(samples), options)
    groups = {"excluded": excluded} | ({"series": _series(samples, kept, measured.values)} if options.series else {})

    def combine(stats: Sequence[xr.Dataset], theory: Sequence[xr.Dataset]) -> dict[str, xr.Dataset]:
        threads = local_workers(workers, _ENVELOPE_BYTES, None)
        return {"stats": stats[0], "theory": job.with_envelope(theory[0], threads, progress), **groups}

    return Plan(
        [Point(job, notices=notices)], _attributes(record, samples, job), combine, count_key="the record's blocks"
    )


def analyse(
    record: Any,
    out: Location | None = None,
    *,
    time: Any = None,
    dt: float | None = None,
    column: str | int | None = None,
    unit: str | None = None,
    start: Any = None,
    end: Any = None,
    fill: Sequence[float] | float = (),
    despike: bool = True,
    detrend: str = "auto",
    lowpass: float | None = None,
    levels: Sequence[float] | float | None = None,
    direction: str = "up",
    split: str = "up",
    depth: float | None = None,
    order: int = 1,
    simulations: int | None = None,
    seed: int = 0,
    series: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
    storage_options: Options = None,
) -> xr.DataTree:
    """Find the crossings and waves of a measured record, and set them beside theory and simulated records.

    Gaps, fill values, a stuck sensor and spikes are left out and reported. Nothing is counted across them.

    Parameters
    ----------
    record
        The path of a table or a netCDF file; an array of elevations; a pair of times and elevations; or an xarray or
        pandas object.
    out
        The path or fsspec URL of a Zarr store. By default the result stays in memory.
    time
        The time column, by name or by number from 1; or an array of seconds or timestamps. By default it is found.
    dt
        The step in s, for a record with no times or with times rounded to more than a step.
    column
        The column or variable of elevation, by name or by number from 1, if there are several.
    unit : {"m", "cm", "mm", "ft"}
        The unit of the elevation, if the source states none. Results are in m.
    start, end
        The part to analyse, in the record's seconds or as timestamps.
    fill
        Values that mean no measurement, in the record's unit, beyond those that are recognised.
    despike
        Whether to leave out spikes.
    detrend : {"auto", "mean", "none"}
        Take out the mean and any tide or drift, the mean only, or nothing.
    lowpass
        A frequency in Hz above which to filter out noise.
    levels
        The levels to cross, in m above the mean. By default, round ones about a deviation apart.
    direction : {"up", "down", "both"}
        Which crossings to keep.
    split : {"up", "down"}
        The zero-crossings at which waves begin.
    depth
        Water depth in m, for second-order theory. Deep by default.
    order : {1, 2}
        The order of the simulated records. Theory is given for both.
    simulations
        How many records to simulate for the envelope: 0 for none, or at least 39. By default 199, or 39 for a record
        of over 200 000 samples.
    seed
        The seed of the simulated records.
    series
        Whether to store the cleaned record too.
    workers, progress, storage_options
        As for `run`.

    Returns
    -------
    xarray.DataTree
        The groups ``events``, ``waves``, ``stats`` and ``theory`` as for a simulation, with blocks of the record for
        realisations, and ``excluded``, which lists what was left out.

    Raises
    ------
    InputError
        If the record cannot be read or is ambiguous, or `out` holds anything else.
    """
    reading: dict[str, Any] = {"dt": dt, "unit": unit, "fill": () if fill is None else fill, "series": series}
    cleaning: dict[str, Any] = {"despike": despike, "detrend": detrend, "lowpass": lowpass}
    finding: dict[str, Any] = {"levels": levels, "direction": direction, "split": split}
    beside: dict[str, Any] = {"depth": depth, "order": order, "simulations": simulations, "seed": seed}
    options = AnalyseOptions(**reading, **cleaning, **finding, **beside)
    if out is not None:
        store.read_attributes(folder_at(out, storage_options))
    plan = _plan(record, Request(time, options.dt, column, start, end), options, workers, progress)
    tree, notices = execute(plan, out, workers=workers, progress=progress, storage_options=storage_options)
    reissue(notices, notices)
    return tree
