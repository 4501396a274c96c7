"""Plots over many runs: convergence studies and sweeps."""

import itertools

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from mcsea.errors import InputError
from mcsea.files.store import whole_result
from mcsea.front.answers import group, swept_quantity
from mcsea.front.axes import BAND, SIMULATED, axes, finish, label, style
from mcsea.front.words import number, unit

_MOST_LINES = 9
ANGLES = ("heading", "course", "towards", "coming_from")


def _study(result: xr.DataTree) -> xr.Dataset:
    if "convergence" not in whole_result(result).children:
        raise InputError("these results hold no convergence study: make one with converge")
    return group(result, "convergence")


def convergence(result: xr.DataTree, level: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot the error of the rate at a `level` as replicates grow, with its 95% band and slope; return the axes."""
    study = _study(result)
    if level is None:
        level = float(study["level"][int(study["error"].isel(size=0).fillna(np.inf).argmin(...)["level"])])  # type: ignore[call-overload]
    ax, study = axes(ax), study.sel(level=level)
    size, error = study["size"], 100 * study["error"]
    ax.fill_between(size, 100 * study["error_lower"], 100 * study["error_upper"], color=BAND, lw=0)
    slope = f"slope {float(study['slope']):.2f} ± {1.96 * float(study['slope_se']):.2f}"
    ax.plot(size, error, "o-", color=SIMULATED, markersize=4, label=slope)
    ax.plot(size, error[0] / np.sqrt(size), **style("rice") | {"label": "slope -0.5"})
    ax.set(xscale="log", yscale="log" if (error > 0).any() else "linear")
    if (error > 0).any():
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_locator(NullLocator())
    ticks = size.values[:: 1 + len(size) // 6]
    ax.set_xticks(ticks, [str(tick) for tick in ticks])
    ax.xaxis.set_minor_locator(NullLocator())
    return finish(ax, label(size), f"Error of the rate at {level:g} {unit(study['level'].attrs['units'])} (rms, %)")


def bias(result: xr.DataTree, setting: str, *, ax: Axes | None = None) -> Axes:
    """Plot the bias against one ``[run]`` `setting`, of the rate and the mark most moved; return the axes."""
    study = _study(result)
    if f"{setting}_bias" not in study:
        raise InputError(f"this study did not vary run.{setting}")
    ax, values = axes(ax), study[setting].values
    row = int((study["estimate_se"] / study["estimate"]).isel(quantity=0).fillna(np.inf).values.argmin())
    biases, errors = (100 * study[f"{setting}_bias{end}"].isel(level=row) for end in ("", "_se"))
    scores = (abs(biases) / errors.where(errors > 1e-7)).max(setting).fillna(0).values
    for offset, column, colour in ((-0.06, 0, SIMULATED), (0.06, 1 + int(scores[1:].argmax()), "#c2410c")):
        name, place = str(study["quantity"].values[column]), np.arange(len(values)) + offset
        ax.errorbar(place, biases[:, column], 1.96 * errors[:, column], fmt="o-", ms=4, lw=1, color=colour, label=name)
    ax.axhline(0, color="#444444", linewidth=0.8)
    used = int(np.flatnonzero(values == float(study[f"{setting}_used"]))[0])
    ax.axvspan(used - 0.15, used + 0.15, color=BAND, lw=0, zorder=0, label="this case")
    ax.set_xticks(
        range(len(values)), [f"{float(number(value, 3)):g}" if np.isfinite(value) else "all" for value in values]
    )
    level = f"{float(study['level'][row]):g} {unit(study['level'].attrs['units'])}"
    return finish(
        ax, label(study[setting], study[setting].attrs["long_name"].partition(";")[0]), f"Bias at {level} (%)"
    )


def _lines(values: xr.DataArray, along: str) -> list[tuple[str, dict[str, int]]]:
    """List the label and position of a few lines, one for each combination of the other swept keys."""
    others = [str(dim) for dim in values.dims if dim != along]
    lines = []
    for index in itertools.islice(np.ndindex(*(values.sizes[dim] for dim in others)), _MOST_LINES):
        parts = [
            f"{dim} {values[dim].values[i]} {unit(values[dim].attrs['units'])}".strip()
            for dim, i in zip(others, index, strict=True)
        ]
        lines.append((", ".join(parts)[-40:].replace("$", r"\$"), dict(zip(others, index, strict=True))))
    return lines


def _swept(result: xr.DataTree, name: str | None, level: float | None) -> xr.DataArray:
    if "sweep" not in whole_result(result).children:
        raise InputError("these results hold no sweep: add [sweep] to the case")
    return swept_quantity(result, name, level)


def sweep(result: xr.DataTree, name: str | None = None, level: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot a variable of ``stats`` at a `level` against the longest swept key, with 95% intervals; return the axes."""
    values = _swept(result, name, level)
    known = f"{values.name}_se" in group(result, "stats")
    errors = 1.96 * swept_quantity(result, f"{values.name}_se", level).fillna(0) if known else 0 * values
    ax, along = axes(ax), str(max(values.dims, key=lambda dim: values.sizes[dim]))
    textual = values[along].dtype.kind in "OUT"
    x = np.arange(values.sizes[along]) if textual else values[along].values
    for text, where in _lines(values, along):
        order = np.argsort(x)
        ax.errorbar(x[order], values.isel(where)[order], errors.isel(where)[order], fmt="o-", ms=4, label=text or None)
    if textual:
        ax.set_xticks(
            x, [str(each)[-18:].replace("$", r"\$") for each in values[along].values], rotation=30, ha="right"
        )
    if float(values.max()) > 100 * float(values.where(values > 0).min()):
        ax.set_yscale("log")
    return finish(ax, label(values[along], along), label(values))


def polar(result: xr.DataTree, name: str | None = None, level: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot a variable of ``stats`` at a `level` over swept heading and speed, into polar `ax`; return the axes.

    Where other keys are swept too, it shows the highest value over them.
    """
    from matplotlib.colors import LogNorm

    values = _swept(result, name, level)
    angle = next((str(dim) for dim in values.dims if str(dim).endswith(ANGLES)), None)
    speed = next((str(dim) for dim in values.dims if str(dim).endswith("speed")), None)
    if angle is None or speed is None:
        raise InputError("a polar diagram needs a sweep over a speed and a heading")
    values = values.max([dim for dim in values.dims if dim not in (angle, speed)], keep_attrs=True)
    values, rose = values.sortby([angle, speed]).transpose(speed, angle), axes(ax, polar=True)

    def edges(centres: np.ndarray, width: float) -> np.ndarray:
        steps = np.diff(centres) if len(centres) > 1 else np.array([width])
        return np.concatenate(
            [[centres[0] - steps[0] / 2], (centres[1:] + centres[:-1]) / 2, [centres[-1] + steps[-1] / 2]]
        )

    around, rings = edges(values[angle].values.astype(float), 30), edges(values[speed].values.astype(float), 1)
    fine = np.interp(np.arange(12 * (len(around) - 1) + 1) / 12, np.arange(len(around)), around)
    wide = float(values.max()) > 100 * float(values.where(values > 0).min())
    cells = np.repeat(values.where(values > 0) if wide else values, 12, axis=1)
    mesh = rose.pcolormesh(
        np.radians(fine), rings, cells, cmap="YlOrRd", norm=LogNorm() if wide else None, rasterized=True
    )
    if angle.endswith(("course", "coming_from")):
        rose.set(theta_zero_location="N", theta_direction=-1)
    rose.set(
        ylim=(min(rings[0], 0), rings[-1]),
        rlabel_position=292,
        xlabel=f"{label(values[angle], angle)}; rings: {speed} (m/s)",
    )
    rose.set_yticks(values[speed].values[:: 1 + values.sizes[speed] // 6])
    rose.figure.colorbar(mesh, ax=rose, label=label(values, width=34), pad=0.08)
    return rose
