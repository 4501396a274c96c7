"""Say when a measured record is not what its theory assumes: one steady sea of gravity waves, well sampled."""

import math

import numpy as np

from mcsea.errors import InputError, warn
from mcsea.files.record_samples import Samples
from mcsea.kernels.measured import Measured
from mcsea.physics.arrays import Array
from mcsea.physics.dispersion import wavenumber
from mcsea.physics.sea import SeaState
from mcsea.physics.spectrum_table import SpectrumTable
from mcsea.statistics.record_spectrum import moment_shares

FEWEST_WAVES = 5
STEEPEST = 0.15
"""Hm0 over the peak wavelength, past which no wave stands."""
_ABSURD = 0.5
_STEADY_WAVES = 200
_HIGHEST = 8.0
"""In deviations. The Draupner crest reached 6.2."""


def check_waves(samples: Samples, measured: Measured) -> int:
    """Count the waves roughly, and refuse a record that has hardly any."""
    above = measured.values > measured.values.mean()
    rises = above[1:] & ~above[:-1]
    rises[measured.first[1:] - 1] = False
    if (count := int(np.count_nonzero(rises))) < FEWEST_WAVES:
        raise InputError(
            f"{samples.where} rises through its mean only {count} times, so is no record of waves: check the column"
        )
    return count


def check_windows(samples: Samples, measured: Measured, table: SpectrumTable, waves: int) -> None:
    """Refuse a record whose unbroken stretches are too short to give a spectrum, and warn if they only just do."""
    periods = math.pi / table.edges[1] * waves / measured.valid_time
    if len(measured.length) > 1 and periods < 2:
        raise InputError(
            f"{samples.where} is broken into {len(measured.length)} stretches, most of them under a few waves long, "
            "which give no spectrum: choose a better part with start and end"
        )
    if len(measured.length) > 1 and periods < 6:
        warn("Most unbroken stretches hold only a few waves, which blurs the spectrum and raises the theory's rates.")


def steepness(sea: SeaState) -> float:
    """Return Hm0 over the peak wavelength."""
    return sea.hm0 * float(wavenumber(2 * math.pi / sea.tp, sea.depth)) / (2 * math.pi)


def check_spectrum(samples: Samples, measured: Measured, table: SpectrumTable, sea: SeaState, unit: str | None) -> None:
    """Refuse a record whose units must be wrong, and warn of noise and of slow sampling."""
    size = f"an Hm0 of {sea.hm0:.3g} m at a peak period of {sea.tp:.3g} s"
    if steepness(sea) > _ABSURD and not (unit or samples.unit):
        raise InputError(
            f"{samples.where} states no unit, and in m and s it would have {size}, far steeper than any sea: set "
            "unit to cm, mm or m, and check that its times are in s"
        )
    if steepness(sea) > STEEPEST:
        warn(f"The record has {size}, steeper than any sea, so it gets no second-order theory: check its units.")
    elif sea.tp > 100 or sea.hm0 > 25:
        warn(f"The record has {size}, unlike wind waves: check the units of its times and elevations.")
    speeds, middles = moment_shares(table, 2), (table.edges[1:] + table.edges[:-1]) / 2
    if sea.tp < 4 * measured.dt:
        warn(f"The peak period spans only {sea.tp / measured.dt:.1f} samples, so crossings and crests may be missed.")
    elif (fast := speeds[middles * sea.tp > 20 * math.pi].sum() / speeds.sum()) > 0.5:
        warn(
            f"{fast:.0%} of the variance of the rate of rise lies above ten times the peak frequency. If that is "
            f"noise, it adds crossings and splits waves: set lowpass to about {5 / sea.tp:.2g} Hz."
        )


def _steady_parts(measured: Measured, waves: int) -> Array:
    parts = max(waves // _STEADY_WAVES, 1)
    return np.array([part.var() for part in np.array_split(measured.values, parts)])


def check_course(samples: Samples, measured: Measured, kept: Array, table: SpectrumTable, waves: int) -> None:
    """Warn of a short record, a sea that changes, and samples too far out to pass without a look."""
    if waves < 100:
        warn(f"The record holds only about {waves} waves, so its spectrum and standard errors are rough.")
    variances = _steady_parts(measured, waves)
    # The variance of a Gaussian record's variance is 2π ∫ S² dω over its duration.
    chance = 2 * np.pi * (table.density**2 @ np.diff(table.edges)) * len(variances) / measured.valid_time
    if len(variances) > 1:
        margin = 1 + 4 * math.sqrt(2 / (len(variances) - 1))
        if variances.var(ddof=1) > margin * chance + (0.15 * variances.mean()) ** 2:
            low, high = 4 * np.sqrt([variances.min(), variances.max()])
            warn(
                f"The sea is not steady: Hm0 runs from {low:.3g} to {high:.3g} m. Theory and the envelope assume one "
                "sea state, and understate the largest waves: choose a steady part with start and end."
            )
    parts = np.array_split(measured.values, len(variances))
    reach = [
        np.abs(part).max() / math.sqrt(max(each, variances.mean())) for part, each in zip(parts, variances, strict=True)
    ]
    if max(reach) > _HIGHEST:
        worst = int(np.argmax(reach))
        index = sum(map(len, parts[:worst])) + np.abs(parts[worst]).argmax()
        warn(
            f"The surface reaches {measured.values[index]:.3g} m, {max(reach):.1f} deviations, at "
            f"{samples.spell(samples.time[kept][index])}. That was kept as a real wave: check it."
        )
