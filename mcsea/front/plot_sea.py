"""Plots of the sea itself: its spectrum, its directions, a piece of record, and its individual waves."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mcsea.errors import InputError
from mcsea.files.store import whole_result
from mcsea.front.answers import chosen_level, group
from mcsea.front.axes import BAND, SIMULATED, axes, finish, groups, label, style

_MOST_DOTS = 6000


def spectrum(result: xr.DataTree, *, ax: Axes | None = None) -> Axes:
    """Plot the linear spectrum, and that seen from the track, into `ax` or a new figure; return the axes."""
    stats, theory = groups(result, "spectrum", "spectrum")
    ax, data = axes(ax), stats if "spectrum" in stats else theory
    omega, density = data["omega"], data["spectrum"]
    if "spectrum_se" in data:
        ax.fill_between(omega, *(density + sign * 1.96 * data["spectrum_se"] for sign in (-1, 1)), color=BAND, lw=0)
    ax.plot(omega, density, color=SIMULATED, label="elevation")
    curves, case = [(omega, density)], result.attrs.get("case", {})
    moving = case.get("track", {}).get("speed") or "current" in case or "vessel" in case
    if moving and "encounter_spectrum" in theory and theory["encounter_spectrum"].units == density.units:
        curves.append((theory["encounter_omega"], theory["encounter_spectrum"]))
        name = "relative motion, as met" if case.get("crossings", {}).get("of") == "relative" else "as met on the track"
        ax.plot(*curves[1], color="#c2410c", label=name)
    reach = max(float(x[(y > 0.004 * y.max()).values].max()) for x, y in curves)
    ax.set(xlim=(0, 1.1 * reach), ylim=(0, None))
    return finish(ax, label(omega, "frequency"), label(density, "spectral density"), len(curves) > 1)


def rose(result: xr.DataTree, *, ax: Axes | None = None) -> Axes:
    """Plot where the waves travel, and the track's heading, into polar `ax` or a new figure; return the axes."""
    spreading = groups(result, "spreading", "directions")[1]["spreading"]
    rose = axes(ax, polar=True)
    rose.bar(
        np.radians(spreading["direction"]), 100 * spreading, np.radians(5), color=SIMULATED, label="waves, % per degree"
    )
    track = result.attrs.get("case", {}).get("track", {})
    if track.get("speed") and "route" not in track:
        heading = np.radians(90 - track["course"] if "course" in track else track.get("heading", 0.0))
        rose.plot([heading] * 2, [0, 100 * float(spreading.max())], color="#c2410c", lw=2, label="track's heading")
    rose.set_xticks(np.radians([0, 90, 180, 270]), ["E", "N", "W", "S"])
    rose.yaxis.set_major_locator(MaxNLocator(3))
    rose.set_rlabel_position(float(spreading.idxmax()) + 115)
    rose.legend(loc="lower center", bbox_to_anchor=(0.5, 1.08), ncols=2, frameon=False, fontsize=9)
    rose.set_xlabel("Direction of travel")
    return rose


def _events_between(result: xr.DataTree, start: float, stop: float) -> xr.Dataset:
    """Read the events of the first record between two times, without reading the rest of a large table."""
    events = result["events"].to_dataset()[["realisation", "time", "level"]]
    found, step = [], 2**19
    for first in range(0, max(events.sizes["event"], 1), step):
        part = events.isel(event=slice(first, first + step)).compute()
        # The realisations of a measured record are blocks on one clock.
        early = (part["time"] <= stop) & ((part["realisation"] == 0) | ("record" in result.attrs))
        found.append(part.isel(event=(early & (part["time"] >= start)).values))
        if not early.all():
            break
    return xr.concat(found, "event")


def record(result: xr.DataTree, *, ax: Axes | None = None) -> Axes:
    """Plot a piece of one record with its crossings, into `ax` or a new figure; return the axes."""
    stats = groups(result, "sample", "sample record: only counting and measured records do")[0]
    ax, time = axes(ax), stats["sample_time"]
    ax.plot(time, stats["sample"], color=SIMULATED, linewidth=1.1)
    if "events" in result.children:
        events = _events_between(result, float(time[0]), float(time[-1]))
        for level in np.unique(events["level"])[-12:]:
            ax.axhline(level, color="#999999", linewidth=0.6, zorder=1)
        ax.plot(events["time"], events["level"], "o", color="#c2410c", markersize=3.5, label="crossings")
    ax.margins(x=0)
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(axis="x", nbins=5)
    return finish(ax, label(time, "time"), label(stats["sample"]))


def route(result: xr.DataTree, level: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot a route, coloured by Rice's rate of a `level` along it, into `ax` or a new figure; return the axes."""
    stats, theory = groups(result, "route_rate", "route")
    ax, level = axes(ax), chosen_level(stats or theory, level)
    east, north = theory["route_x"] / 1000, theory["route_y"] / 1000
    ax.plot(east, north, color="#999999", linewidth=0.8)
    dots = ax.scatter(east, north, 14, theory["route_rate"].sel(level=level), cmap="viridis", zorder=3, rasterized=True)
    ax.plot(east[0], north[0], "s", color="#c2410c", zorder=4, label="start")
    ax.figure.colorbar(dots, ax=ax, label=f"Crossing rate at {level:g} m (1/s)")
    ax.set_aspect("equal", "datalim")
    return finish(ax, "East (km)", "North (km)")


def history(
    result: xr.DataTree, mark: str | None = None, level: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the mean history of a `mark` (by default the signal) around crossings of a `level`; return the axes."""
    name = f"history_{mark or whole_result(result).attrs['case'].get('crossings', {}).get('of')}"
    stats, theory = groups(result, f"{name}_mean", f"{name}: set run.history")
    ax, data = axes(ax), stats or theory
    level = chosen_level(data, level)
    if stats:
        mean, std = (stats[f"{name}_{kind}"].sel(level=level) for kind in ("mean", "std"))
        ax.fill_between(stats["lag"], mean - std, mean + std, color=BAND, lw=0, label="± one deviation")
        ax.plot(stats["lag"], mean, color=SIMULATED, label="simulated mean")
    if f"{name}_mean" in theory:
        mean, std = (theory[f"{name}_{kind}"].sel({"level": level, "method": "rice"}) for kind in ("mean", "std"))
        ax.plot(theory["lag"], mean, **style("rice") | {"label": "Slepian"})
        for sign in (-1, 1):
            ax.plot(theory["lag"], mean + sign * std, **style("rice") | {"label": None, "linewidth": 0.6})
    about = data[f"{name}_mean"].attrs["long_name"].removeprefix("mean ").removesuffix(" around the crossing")
    return finish(ax, label(data["lag"]), label(data[f"{name}_mean"], about))


def waves(result: xr.DataTree, *, ax: Axes | None = None) -> Axes:
    """Plot individual waves under the contours of their joint density, into `ax` or a new figure; return the axes."""
    theory, table = groups(result, "wave_rate", "waves: add [waves] to the case")[1], group(result, "waves")
    if "wave_joint_pdf" not in theory and not table:
        raise InputError("these results hold neither waves nor their density")
    ax = axes(ax)
    names = ("crest_period", "crest") if "crest_period" in table else ("half_wavelength", "height")
    if table:
        across, up = (table[name][:_MOST_DOTS] for name in names)
        ax.plot(across, up, ".", color=SIMULATED, markersize=3, alpha=0.5, mew=0, rasterized=True, label="waves")
    if "wave_joint_pdf" in theory:
        across, up = (theory[dim] for dim in theory["wave_joint_pdf"].dims[1:])
        for model in theory["wave_model"].values:
            line, laws = style(model), theory.sel(wave_model=model)
            levels = np.unique(laws["wave_joint_contour"].sel(wave_share=[0.1, 0.5, 0.9, 0.99]))
            ax.contour(
                across,
                up,
                laws["wave_joint_pdf"].T,
                levels,
                colors=line["color"],
                linewidths=1.1,
                linestyles=line["linestyle"],
            )
            ax.plot([], [], **line)
    return finish(ax, label(across), label(up))


def envelope(result: xr.DataTree, size: str = "height", *, ax: Axes | None = None) -> Axes:
    """Plot a measured record's wave "height" or "crest" within the envelope of simulated records; return the axes."""
    stats, theory = groups(result, f"wave_{size}_sf", "measured waves")
    ax, share = axes(ax), stats[f"wave_{size}_sf"]
    shown = share.where(share > 0, drop=True)
    if f"envelope_{size}_sf" in theory:
        low, middle, high = theory[f"envelope_{size}_sf"]
        ax.fill_between(theory["size"], low, high, color=BAND, lw=0, label="95% of simulations")
        ax.plot(theory["size"], middle.where(middle > 0), **style("rice") | {"label": "their median"})
        ax.set_xlim(0, 1.05 * max(float(shown["size"].max()), float(high["size"][(high > 0).values].max())))
    ax.plot(shown["size"], shown, ".", color=SIMULATED, markersize=4, label="measured")
    ax.set(yscale="log", ylim=(float(shown.min()) / 2, 1.3))
    return finish(
        ax, label(stats["size"], f"wave {size}" if size == "height" else "crest height"), "Share of waves above"
    )
