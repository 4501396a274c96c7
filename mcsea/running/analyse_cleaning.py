"""From a record as read to its valid segments about their mean level, with an account of what was left out."""

import numpy as np
import xarray as xr

from mcsea.errors import InputError, warn
from mcsea.files.record_samples import FEWEST_SAMPLES, Samples
from mcsea.kernels.filters import drift, low_passed
from mcsea.kernels.measured import Measured
from mcsea.kernels.screening import GAP, REASONS, runs, screen
from mcsea.physics.arrays import Array
from mcsea.physics.dispersion import G
from mcsea.running.analyse_options import AnalyseOptions
from mcsea.statistics.labels import labelled

_NEGLIGIBLE_DRIFT = 0.1
"""A drift whose deviation is under this share of the record's adds less than 0.5% to Hm0, and stays."""
_WORDS = {
    "gap": "absent, where time jumps",
    "missing": "with no value",
    "fill": "with a fill value",
    "flat": "stuck at one value",
    "spike": "in spikes",
    "short": "stranded between others",
}


def time_name(samples: Samples) -> str:
    """Return the long name of the record's times."""
    return "time in the record" if samples.origin is None else f"time after {samples.origin} UTC"


def _excluded(samples: Samples, dt: float, codes: Array, jumps: Array) -> xr.Dataset:
    first, length = runs(np.r_[True, jumps[1:] | (codes[1:] != codes[:-1])])
    first, length, after = first[codes[first] != 0], length[codes[first] != 0], np.flatnonzero(jumps)
    time = np.r_[samples.time[first], samples.time[after - 1] + dt]
    duration = np.r_[length * dt, samples.time[after] - samples.time[after - 1] - dt]
    reason, order = np.r_[codes[first], np.full(len(after), GAP)], np.argsort(time, kind="stable")
    return xr.Dataset(
        {
            "time": labelled("span", time[order], "s", f"first sample left out, as {time_name(samples)}"),
            "duration": labelled("span", duration[order], "s", "time left out"),
            "samples": labelled("span", np.rint(duration[order] / dt).astype(np.int64), "1", "samples left out"),
            "reason": labelled("span", np.array(REASONS)[reason[order] - 1], "1", f"one of {', '.join(REASONS)}"),
        }
    )


def _account(samples: Samples, excluded: xr.Dataset) -> str:
    parts = []
    for reason, words in _WORDS.items():
        spans = excluded.isel(span=excluded["reason"].values == reason)
        if count := spans.sizes["span"]:
            places = "at" if count == 1 else f"in {count} places, the first at"
            parts.append(f"{int(spans['samples'].sum())} {words} ({places} {samples.spell(spans['time'].values[0])})")
    return "; ".join(parts)


def _levelled(measured: Measured, detrend: str) -> Measured:
    if detrend == "none":
        if abs(mean := measured.values.mean()) > 0.1 * measured.values.std():
            warn(f'The mean level is {mean:.3g} m, but theory and waves are about zero: set detrend = "auto".')
        return measured
    measured = measured.with_values(measured.values - measured.values.mean())
    level = drift(measured)
    if level.std() < _NEGLIGIBLE_DRIFT * measured.values.std():
        return measured
    if detrend == "mean":
        warn(f'The mean level moves over {np.ptp(level):.3g} m, which counts as waves: set detrend = "auto".')
        return measured
    warn(f'The mean level moves over {np.ptp(level):.3g} m, which was taken out. To keep it, set detrend = "mean".')
    values = measured.values - level
    return measured.with_values(values - values.mean())


def clean(samples: Samples, options: AnalyseOptions) -> tuple[Measured, Array, xr.Dataset]:
    """Return the valid segments in m, which samples those are, and the ``excluded`` group."""
    metres = samples.metres(options.unit)
    dt, jumps = samples.sampling(options.dt)
    if options.lowpass and options.lowpass >= 0.5 / dt:
        raise InputError(f"lowpass = {options.lowpass:g}: keep it under half the sampling rate, {0.5 / dt:.4g} Hz")
    codes, doubtful = screen(samples.values, jumps, G * dt**2 / metres, options.fill, options.despike)
    excluded, kept = _excluded(samples, dt, codes, jumps), codes == 0
    if np.count_nonzero(kept) < FEWEST_SAMPLES:
        raise InputError(
            f"{samples.where} has only {np.count_nonzero(kept)} valid samples, with {_account(samples, excluded)}: "
            "check the column and the file"
        )
    if excluded.sizes["span"]:
        warn(f"Samples left out, and listed in the group 'excluded': {_account(samples, excluded)}.")
    if len(doubtful):
        warn(
            f"{len(doubtful)} samples may be spikes or steep crests, which a step of {dt:.3g} s cannot tell apart. "
            f"They were kept: check them, the first at {samples.spell(samples.time[doubtful[0]])}."
        )
    measured = Measured.from_screened(dt, samples.time, samples.values * metres, kept, jumps)
    measured = _levelled(measured, options.detrend)
    if options.lowpass:
        measured = measured.with_values(low_passed(measured, options.lowpass))
    return measured, kept, excluded
