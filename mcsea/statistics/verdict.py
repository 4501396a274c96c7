"""The dataset and the verdict of a convergence study."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from mcsea.physics.arrays import Array
from mcsea.statistics.convergence import critical_score, error_decay, linearised, relative_mean
from mcsea.statistics.labels import labelled

FEWEST_EVENTS = 200
NEGLIGIBLE = 0.25
"""A bias below this share of the run's standard error is no fault, however surely it is measured."""
_SETTINGS = {
    "duration": ("s", "record length", "raise it"),
    "dt": ("s", "time step", "shorten it, or leave it out"),
    "directions": ("1", "number of directions; infinite for one per component", "raise it, or leave it out"),
    "qtf_tolerance": ("1", "tolerance of the second-order part", "lower it"),
}
_GRID = ("level", "quantity")


@dataclass(frozen=True)
class Study:
    """The sums of each replicate at each value of one ``[run]`` key, from coarse to fine; `own` is the case's value."""

    key: str
    own: float
    sums: dict[float, Array]


def _closed_form(theory: xr.Dataset, method: str, marks: Sequence[str]) -> Array:
    """Return the exact rate and root mean squares by level, with NaN where theory has none."""
    exact = np.full((theory.sizes["level"], 1 + len(marks)), np.nan)
    if method in theory["method"].values:
        laws = theory.sel({"method": method})
        exact[:, 0] = laws["rate"]
        for column, name in enumerate(marks, 1):
            if f"{name}_std" in laws:
                exact[:, column] = np.hypot(laws[f"{name}_mean"], laws[f"{name}_std"])
    return exact


class _Judge:
    def __init__(
        self, sums: Array, events: Array, marks: Sequence[str], studies: Sequence[Study], levels: xr.DataArray
    ) -> None:
        self.values, self.levels = linearised(sums), levels
        self.names = ["rate", *(f"rms {name}" for name in marks)]
        self.estimate = self.values.mean(axis=0)
        self.error = relative_mean(self.values, self.estimate)[1]
        self.judged = (events >= FEWEST_EVENTS)[:, None] & (self.error > 1e-9)
        self.critical = critical_score(int(self.judged.sum()) * (1 + len(studies)), len(sums))

    def level(self, index: int) -> str:
        return f"{float(self.levels[index]):g} {self.levels.attrs['units']}"

    def fault(self, bias: Array, error: Array) -> str | None:
        """Describe the largest real difference, if there is one."""
        with np.errstate(all="ignore"):
            real = self.judged & (np.abs(bias) > np.maximum(self.critical * error, NEGLIGIBLE * self.error))
        if not real.any():
            return None
        level, quantity = np.unravel_index(np.where(real, np.abs(bias), 0).argmax(), real.shape)
        change = f"{100 * bias[level, quantity]:+.3g}% ± {100 * error[level, quantity]:.2g}%"
        return f"the {self.names[quantity]} at {self.level(int(level))} by {change}"


def judge(
    sums: Array,
    events: Array,
    marks: Sequence[str],
    studies: Sequence[Study],
    theory: xr.Dataset,
    method: str,
    noun: str,
) -> xr.Dataset:
    """Build the ``convergence`` group.

    Parameters
    ----------
    sums, events
        The case's own Σw and Σw·x² of each mark, of shape (replicates, levels, 1 + marks); and its events by level.
    marks, studies
        The marks' names, and the runs with other settings, which have as many replicates.
    theory, method
        The theory group, and its method that is exact for this case, if it has it.
    noun
        What a replicate is called, in the plural.
    """
    own = _Judge(sums, events, marks, studies, theory["level"])
    exact = _closed_form(theory, method, marks)
    known = np.isfinite(exact)
    decays = [
        error_decay(own.values[:, row, 0], truth if known[row, 0] else None) for row, truth in enumerate(exact[:, 0])
    ]
    slope, slope_se = np.array([(decay.slope, decay.slope_se) for decay in decays]).T
    data: dict[str, Any] = {
        "estimate": labelled(_GRID, own.estimate, "1", "estimate, in the quantity's SI unit"),
        "estimate_se": labelled(_GRID, own.error * own.estimate, "1", "standard error of the estimate"),
        "exact": labelled(_GRID, exact, "1", "closed form; NaN where the finest run stands in for it"),
        "slope": labelled("level", slope, "1", "log-log slope of the rate's error against size"),
        "slope_se": labelled("level", slope_se, "1", "standard error of the slope"),
    }
    for name, about in (("error", ""), ("lower", "lower 95% limit of "), ("upper", "upper 95% limit of ")):
        rows = [getattr(decay, name) for decay in decays]
        label = name if name == "error" else f"error_{name}"
        data[label] = labelled(("level", "size"), rows, "1", f"{about}rms relative error of the rate")
    coords = {
        "level": own.levels.variable,
        "quantity": labelled("quantity", own.names, "1", "quantity watched"),
        "size": labelled("size", decays[0].sizes, "1", f"number of {noun}"),
    }

    faults, notes = [], []
    for study in studies:
        runs = [linearised(each) for each in study.sums.values()]
        found = [
            relative_mean(run - np.where(known, exact, runs[-1]), np.where(known, exact, runs[-1].mean(axis=0)))
            for run in runs
        ]
        units, about, cure = _SETTINGS[study.key]
        coords[study.key] = labelled(study.key, np.array(list(study.sums), float), units, about)
        for suffix, index, text in (("", 0, ""), ("_se", 1, "standard error of ")):
            rows = [each[index] for each in found]
            data[f"{study.key}_bias{suffix}"] = labelled((study.key, *_GRID), rows, "1", f"{text}relative bias")
        data[f"{study.key}_used"] = labelled((), float(study.own), units, f"the case's {about}")
        # Replicates of one index share their random numbers, so differences taken in pairs are the sharper test.
        if fault := own.fault(*relative_mean(own.values - runs[-1], runs[-1].mean(axis=0))):
            faults.append(
                f"run.{study.key} = {study.own:.4g} is too coarse: against the finest run it moves {fault}: {cure}."
            )
    if fault := own.fault(*relative_mean(own.values - exact, exact)):
        faults.append(f"The run misses theory ({method}) in {fault}.")
    for row in range(len(events)):
        if not own.judged[row, 0]:
            faults.append(f"At {own.level(row)} there are {events[row]} events, too few to judge: raise run.{noun}.")
            continue
        text = f"At {own.level(row)} the rate's standard error is {100 * own.error[row, 0]:.2g}%, and its error "
        text += f"falls with slope {slope[row]:.2f} ± {1.96 * slope_se[row]:.2f} (95%)"
        if abs(slope[row] + 0.5) > own.critical * slope_se[row]:
            faults.append(f"{text}, not -0.5.")
        else:
            notes.append(f"{text}, where chance alone gives -0.5.")
    if not known[:, 0].all():
        notes.append("This case has no closed form, so it is compared with its finest run.")
    elif studies and not known[own.judged].all():
        notes.append("The marks have no closed form, so they are compared with the finest run.")
    settings = f", or with {', '.join(study.key for study in studies)} refined" if studies else ""
    against = f"against {'theory' if known.any() else 'the finest run'}{settings}"
    headline = "Not converged." if faults else f"Converged: no bias shows {against}."
    return xr.Dataset(data, coords, {"converged": int(not faults), "verdict": [headline, *faults, *notes]})
