"""What a result says, in sentences and in a table against theory. The terminal and the report both show these."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mcsea.errors import InputError
from mcsea.front.words import amount, capital, every, interval, number, unit
from mcsea.physics.variables import per_second
from mcsea.running.sweep import select

MOST_LEVELS = 8
MOST_POINTS = 24
_PREFERRED = ("exact", "saddlepoint", "edgeworth", "linear", "rice", "transformed", "gaussian")
_VERBS = {"up": "rises through", "down": "falls through", "both": "crosses"}
_WAVES = {
    "time": "zero-crossing waves",
    "space": "waves in space, between the extrema next to each centre,",
    "overtaking": "overtaking waves, between the extrema next to each centre,",
}
_SUBJECTS = {"eta": "the surface", "relative": "the water at the point", "force": "the force"}


@dataclass(frozen=True)
class Row:
    """An estimate beside the best theory for it."""

    label: str
    value: float
    error: float
    theory: float
    method: str
    comparable: bool
    """False where the theory is of a simpler model, and only a yardstick."""

    HEADINGS = ("Quantity", "Simulated", "Standard error", "Theory", "Method", "Difference / SE")

    def cells(self) -> tuple[str, ...]:
        """Return the text under each of `HEADINGS`."""
        score = (self.value - self.theory) / self.error if self.error > 0 and self.comparable else math.nan
        difference = "–" if math.isnan(score) else f"{score:+.1f}"
        return self.label, number(self.value), number(self.error, 2), number(self.theory), self.method, difference


def group(result: xr.DataTree, name: str) -> xr.Dataset:
    """Return a group of a result, or an empty dataset if it has none of that name."""
    return result[name].to_dataset() if name in result.children else xr.Dataset()


def points(result: xr.DataTree) -> Iterator[tuple[str, xr.DataTree]]:
    """Yield the label and result of the first few points of a sweep, or else the result itself."""
    if "sweep" not in result.children:
        yield "", result
    for index in range(min(len(result["sweep"].children), MOST_POINTS) if "sweep" in result.children else 0):
        point = select(result, index)
        yield point.attrs["label"], point


def some_levels(data: xr.Dataset, most: int = MOST_LEVELS) -> list[float]:
    """Choose at most so many of the levels, evenly, the highest among them."""
    levels = data["level"].values if "level" in data.dims else np.empty(0)
    return [
        float(level) for level in levels[np.unique(np.linspace(len(levels) - 1, 0, min(most, len(levels))).astype(int))]
    ]


def chosen_level(data: xr.Dataset, level: float | None) -> float:
    """Return the level asked for, or else the highest with enough events to show."""
    levels = data["level"].values
    if level is None:
        counts = data["count"].values if "count" in data else np.ones(len(levels))
        return float(levels[counts >= min(2000, counts.max())][-1])
    if level not in levels:
        raise InputError(f"level {level} is not among those of the run: choose from {levels.tolist()}")
    return level


def best_theory(theory: xr.Dataset, name: str, level: float | None = None) -> tuple[float, str]:
    """Return the value of a variable by the most trusted method that gives one, and that method."""
    if name not in theory:
        return math.nan, ""
    values = theory[name].sel(level=level) if level is not None else theory[name]
    if not values.dims:
        return float(values), "exact" if name == "damage_rate_crossing" else "gaussian"
    known = {str(key): float(value) for key, value in zip(values[values.dims[0]].values, values.values, strict=True)}
    order = [*_PREFERRED, *known]
    return next(((known[key], key) for key in order if math.isfinite(known.get(key, math.nan))), (math.nan, ""))


def varying_marks(stats: xr.Dataset, level: float) -> list[str]:
    """List the marks that have a histogram at a level, the load and the crossing speed first."""
    names = [
        str(name).removesuffix("_pdf") for name in stats if str(name).endswith("_pdf") and "level" in stats[name].dims
    ]
    names = [name for name in names if bool((stats[f"{name}_std"].sel(level=level) > 1e-12).any())]
    usual = ("w", "u", "eta_x", "w_t", "u_t", "v", "eta_y", "v_t")

    def rank(name: str) -> tuple[bool, bool, int, str]:
        speed = name in ("eta_dot", "relative_dot", "force_dot")
        return f"{name}_rate" not in stats, not speed, usual.index(name) if name in usual else len(usual), name

    return sorted(names, key=rank)


def comparisons(result: xr.DataTree, brief: bool = False) -> list[Row]:
    """Set the main estimates of a result without a sweep beside theory; if `brief`, only the rates."""
    stats, theory = group(result, "stats"), group(result, "theory")
    wedge = "deadrise" in result.attrs.get("case", {}).get("load", {})
    rows, simpler = [], ("linear", "ochi") if wedge else ("linear",)

    def add(label: str, name: str, level: float | None = None) -> None:
        if name not in stats and (stats or name not in theory):
            return
        source = stats if stats else theory
        label += f" at {level:g} {unit(source['level'].attrs['units'])}" if level is not None else ""
        where = {} if level is None else {"level": level}
        value, error = (float(stats[key].sel(where)) if key in stats else math.nan for key in (name, f"{name}_se"))
        units = unit(source[name].attrs["units"])
        known, method = best_theory(theory, name, level)
        rows.append(Row(f"{label} ({units})" if units else label, value, error, known, method, method not in simpler))

    for level in some_levels(stats or theory, 3 if brief else MOST_LEVELS):
        add("rate", "rate", level)
    add("wave rate", "wave_rate")
    add("damage rate", "damage_rate")
    if brief:
        return rows
    if "count" in stats:
        level = chosen_level(stats, None)
        for name in varying_marks(stats, level)[:5]:
            add(f"mean {name}", f"{name}_mean", level)
    add("damage rate from crossings", "damage_rate_crossing")
    for name in ("height", "crest", "crest_period", "half_wavelength", "slope"):
        add(f"mean wave {name.replace('_', ' ')}", f"wave_{name}_mean")
    add("deviation of the signal", "std")
    add("skewness of the signal", "skewness")
    return rows


def _estimate(stats: xr.Dataset, name: str, replicates: int, **where: float) -> str:
    from scipy.special import stdtrit

    value, error = (float(stats[key].sel(where)) for key in (name, f"{name}_se"))
    half = error * float(stdtrit(replicates - 1, 0.975)) if replicates > 1 else math.nan
    return interval(value, max(value - half, 0.0), value + half, stats[name].attrs["units"])


def _of_rates(result: xr.DataTree, stats: xr.Dataset, theory: xr.Dataset, replicates: int) -> Iterator[str]:
    crossings = result.attrs.get("case", {}).get("crossings", {})
    subject = f"{_SUBJECTS.get(crossings.get('of'), 'the signal')} {_VERBS[crossings.get('direction', 'up')]}"
    for level in some_levels(stats or theory, 3)[::-1]:
        units = (stats or theory)["level"].attrs["units"]
        event = f"{subject} {level:g} {unit(units)}"
        if {"threshold", "length"} & set(result.attrs.get("case", {}).get("load", {})):
            event += " fast enough to slam"
        elif crossings.get("min_speed"):
            event += f" at {crossings['min_speed']:g} {unit(per_second(units))} or faster"
        if not stats:
            rate, method = best_theory(theory, "rate", level)
            yield f"By theory ({method}), {event} {every(rate) if rate > 0 else 'never'}."
        elif (rate := float(stats["rate"].sel(level=level))) > 0:
            yield f"{capital(event)} {every(rate)}: {_estimate(stats, 'rate', replicates, level=level)}."
        else:
            bound = float(stats["rate_upper"].sel(level=level))
            limit = f": with 95% confidence, the rate is below {amount(bound, 's-1')}" if bound > 0 else ""
            yield f"There is no event in which {event}{limit}."


def sentences(result: xr.DataTree) -> list[str]:
    """Give the answer of a result without a sweep in words, with intervals."""
    if "convergence" in result.children:
        return list(np.atleast_1d(result["convergence"].attrs["verdict"]))
    stats, theory = group(result, "stats"), group(result, "theory")
    tables = [result[name] for name in ("events", "waves") if name in result.children]
    replicates = int(tables[0].attrs["realisations"]) if tables else stats.sizes.get("realisation", 0)
    found = []
    if "hourly_rate" in stats or "yearly_rate" in stats:
        from mcsea.statistics.design import headline

        rows = sorted(
            headline(stats, theory), key=lambda row: ("per " in row[0], "crest" in row[0] or "peak" in row[0])
        )[:12]
        source = "theory" if result.attrs["case"]["sea"]["order"] == 1 else "the theory of a linear sea"
        for label, value, low, high, known, units in rows:
            units = "1" if "per " in label else units
            beside = f"; {source} gives {amount(known, units)}" if known is not None else ""
            found.append(f"{capital(label)}: {interval(value, low, high, units)}{beside}.")
    found += _of_rates(result, stats, theory, replicates)
    if "waves_note" in stats.attrs:
        found.append("No waves were found: a warning says why.")
    elif "wave_height_mean" in stats:
        waves = _WAVES[result["waves"].attrs.get("observer", "time")]
        found.append(f"The mean height of {waves} is {_estimate(stats, 'wave_height_mean', replicates)}.")
    if "hm0" in stats:
        found.insert(0, f"The record's significant height is {_estimate(stats, 'hm0', replicates)}.")
    if "damage_rate" in stats:
        found.append(f"Miner's damage by rainflow counting grows by {_estimate(stats, 'damage_rate', replicates)}.")
    if (lost := float(theory.get("lost_variance", 0.0))) > 0:
        left = amount(float(theory["hm0"]), "m")
        found.append(f"The current blocks or breaks {amount(lost, 'm2')} of variance, and leaves Hm0 = {left}.")
    if not found and "std" in stats:
        found.append(f"The signal's standard deviation is {_estimate(stats, 'std', replicates)}.")
    if not stats and "hm0" in theory:
        height, period = (amount(float(theory[name]), theory[name].units) for name in ("hm0", "zero_crossing_period"))
        found.append(f"Within its band, the sea has Hm0 = {height} and Tz = {period}.")
    return found


def table(result: xr.DataTree) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """Return the headings and cells that compare any result with theory, leaving out columns that are empty."""
    cells = []
    for label, point in points(result) if "convergence" not in result.children else ():
        for row in comparisons(point, brief=bool(label)):
            cells.append((f"{label}: {row.label}" if label else row.label, *row.cells()[1:]))
    kept = [index for index in range(len(Row.HEADINGS)) if any(row[index] not in ("–", "") for row in cells)]
    headings = [name.replace("Simulated", "Measured") if "record" in result.attrs else name for name in Row.HEADINGS]
    return tuple(headings[index] for index in kept), [tuple(row[index] for index in kept) for row in cells]


def answer(result: xr.DataTree) -> list[str]:
    """Give the answer of any result in words. For a sweep, it is that of the point where the main quantity peaks."""
    if "sweep" not in result.children:
        return sentences(result)
    values, count, point = swept_quantity(result), len(result["sweep"].children), worst_point(result)
    about, label = values.attrs["long_name"], point.attrs["label"]
    lead = f"Of the sweep's {count} points, the {about} is highest at {label}. There:"
    if not values.max() > values.min():
        lead = f"The {about} is the same throughout the sweep. At {label}:"
    return [lead, *sentences(point)]


def worst_point(result: xr.DataTree) -> xr.DataTree:
    """Return the point of a sweep at which its main quantity is highest."""
    values = swept_quantity(result).fillna(-np.inf)
    return select(result, int(values["sweep_point"].transpose(*values.dims).values.flat[values.values.argmax()]))


def swept_quantity(result: xr.DataTree, name: str | None = None, level: float | None = None) -> xr.DataArray:
    """Return a statistic over the swept dimensions alone: by default a design load, or else a rate."""
    data = group(result, "stats") or group(result, "theory")
    design = [str(each) for each in data if str(each).endswith(("_design", "_return_value"))]
    name = name or next(each for each in (*design, "rate", "wave_rate", "damage_rate", "std", "hm0") if each in data)
    values, about = data[name], data[name].attrs["long_name"]
    if name.endswith("_design"):
        about = f"design {name.removesuffix('_design')}"
    if "level" in values.dims and (level is not None or values.notnull().all() or name != "rate"):
        values = values.sel(level=level) if level is not None else values.isel(level=-1)
        about += f" at {float(values['level']):g} {unit(values['level'].attrs['units'])}"
    for dim in set(values.dims) - set(data["sweep_point"].dims):
        values = _last_known(values, dim)
    return values.assign_attrs(data[name].attrs | {"long_name": about}).compute()


def _last_known(values: xr.DataArray, dim: object) -> xr.DataArray:
    """Take the last value along a dimension that is not NaN: the finest method, or each point's own highest level."""
    values = values.isel({dim: slice(None, None, -1)}).compute()
    return values.isel({dim: values.notnull().argmax([dim])[dim]}, drop=True)  # type: ignore[index, call-overload]
