"""Plots of crossings against theory: their rates, the laws of their marks, and the exceedance of a load."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from mcsea.errors import InputError
from mcsea.files.store import whole_result
from mcsea.front.answers import chosen_level
from mcsea.front.axes import BAND, SIMULATED, axes, finish, groups, label, style

_HOUR, _YEAR = 3600.0, 31557600.0


def _source(result: xr.DataTree) -> str:
    return "measured" if "record" in result.attrs else "simulated"


def _curves(ax: Axes, values: xr.DataArray, across: float = 1.0, up: float = 1.0, positive: bool = True) -> None:
    """Draw a line for each method that has values."""
    for curve in values.transpose("method", ...):
        if curve.notnull().any():
            shown = curve.where(curve > 0) if positive else curve
            ax.plot(curve[curve.dims[0]] * across, shown * up, **style(curve["method"].item()))


def _scaled(axis: xr.DataArray) -> tuple[float, str]:
    """Return a factor and a label that put large pressures and forces in thousands."""
    if axis.attrs["units"] in ("Pa", "N m-1") and float(abs(axis).max()) > 1e4:
        return 1e-3, label(axis.assign_attrs(units=f"k{axis.attrs['units']}"))
    return 1.0, label(axis)


def rates(result: xr.DataTree, *, ax: Axes | None = None) -> Axes:
    """Plot crossing rates with 95% intervals over each theory's curve, into `ax` or a new figure; return the axes."""
    stats, theory = groups(result, "rate", "crossing rates")
    ax, shown = axes(ax), []
    if "envelope_rate_curve" in theory:
        low, _, high = theory["envelope_rate_curve"]
        ax.fill_between(theory["curve_level"], low, high, color=BAND, lw=0, label="95% of simulations")
    if "rate_curve" in theory:
        _curves(ax, theory["rate_curve"])
    elif "rate" in theory:
        for curve in theory["rate"].dropna("method", how="all"):
            ax.plot(curve["level"], curve, **style(curve["method"].item()) | {"marker": "_", "markersize": 16})
    if "rate_curve" in stats:
        ax.plot(stats["curve_level"], stats["rate_curve"].where(stats["rate_curve"] > 0), ".", color=SIMULATED, ms=3)
        shown += list(stats["rate_curve"].values)
    if stats:
        rate, seen = stats["rate"], (stats["rate"] > 0).values
        error = 1.96 * stats["rate_se"][seen].fillna(0)
        ax.errorbar(
            rate["level"][seen], rate[seen], error, fmt="o", ms=5, color=SIMULATED, label=_source(result), zorder=5
        )
        if (bounded := ~seen & stats["rate_upper"].notnull().values).any():
            ax.plot(rate["level"][bounded], stats["rate_upper"][bounded], "v", color=SIMULATED, label="upper bound")
        shown += [*rate.values, *stats["rate_upper"].values]
    ax.set_yscale("log")
    if "rate_curve" in theory and (peak := float(theory["rate_curve"].max())) > 0:
        floor = min([peak * 1e-5, *(value / 30 for value in shown or theory["rate"].values.ravel() if value > 1e-30)])
        visible = np.union1d(
            theory["curve_level"][(theory["rate_curve"] > floor).any("method").values], theory["level"]
        )
        margin = 0.05 * np.ptp(visible) or 1.0
        ax.set(ylim=(floor, 3 * max(peak, np.nanmax([0, *shown]))), xlim=(visible[0] - margin, visible[-1] + margin))
    return finish(ax, label((stats or theory)["level"], "level"), "Crossing rate (1/s)")


def palm(result: xr.DataTree, mark: str, level: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot the histogram of a `mark` at crossings of a `level`, under each theory's density; return the axes."""
    stats, theory = groups(result, f"{mark}_pdf", f"law of the mark '{mark}'")
    ax, name = axes(ax), f"{mark}_pdf"
    data = stats if name in stats else theory
    level, values = chosen_level(data, level), data[data[name].dims[-1]]
    factor, across = _scaled(values)
    if name in stats:
        density, error = (stats[key].sel(level=level) / factor for key in (name, f"{name}_se"))
        centres, width = values * factor, float(values[1] - values[0]) * factor
        ax.bar(centres, density, width, color=BAND, label=_source(result))
        ax.errorbar(centres, density, 1.96 * error.fillna(0), fmt="none", color=SIMULATED, linewidth=0.8)
        if len(filled := centres[(density > 1e-3 * density.max()).values]):
            ax.set_xlim(float(filled.min()) - 3 * width, float(filled.max()) + 3 * width)
    if name in theory:
        _curves(ax, theory[name].sel(level=level), factor, 1 / factor, positive=False)
    units = data[name].attrs["units"] if factor == 1 else {"Pa": "kPa-1", "N m-1": "m kN-1"}[values.attrs["units"]]
    return finish(ax, across, label(data[name].assign_attrs(units=units), "probability density"))


def loads(result: xr.DataTree) -> list[str]:
    """List the loads, and for a climate the crest, whose exceedance curves a result holds."""
    present = whole_result(result).children
    found = [str(dim) for name in ("stats", "theory") if name in present for dim in result[name].dims]
    names = [dim.removesuffix("_threshold") for dim in found if dim.endswith("_threshold")]
    return list(dict.fromkeys(names + ["crest"] * ("crest_level" in found)))


def exceedance(
    result: xr.DataTree, load: str | None = None, level: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot how often a `load` is exceeded at crossings of a `level`, with its 95% band; return the axes."""
    load = load or next(iter(loads(result)), "load")
    stats, theory = groups(result, f"{load}_rate", "load: add [load] to the case")
    ax, name = axes(ax), f"{load}_rate"
    data = stats if name in stats else theory
    where = {"level": chosen_level(data, level)} if "level" in data[name].dims else {}
    values = data[data[name].dims[-1]]
    (factor, across), (span, per) = _scaled(values), (_YEAR, "year") if "years" in data.dims else (_HOUR, "hour")
    ax.set_yscale("log")
    if name in stats:
        rate, error = (stats[key].sel(where) * span for key in (name, f"{name}_se"))
        kept = ((rate > 0) & (rate > 1e-10 * rate.max()) & ~(error > 0.6 * rate)).values
        if not kept.any():
            raise InputError("too few events exceed any load to draw a curve: use importance sampling")
        x, rate, error = values[kept] * factor, rate[kept], 1.96 * error[kept]
        ax.fill_between(x, np.maximum(rate - error, rate / 30), rate + error, color=BAND, lw=0)
        ax.plot(x, rate, color=SIMULATED, linewidth=2, label=_source(result))
        ax.set(
            xlim=(float(x.min()), float(x.max()) + 0.03 * float(np.ptp(x.values)) + 1e-9),
            ylim=(float(rate.min()) / 2, 3 * float(rate.max())),
        )
        if f"{load}_design" in stats and np.isfinite(design := float(stats[f"{load}_design"].sel(where))):
            allowed = -np.log1p(-float(stats["risk"])) / float(stats["exposure"]) * span
            ax.plot(design * factor, allowed, "o", color="#c2410c", label="design value")
        if f"{load}_return_value" in stats:
            returns = stats[f"{load}_return_value"].sel(where) * factor
            ax.plot(returns, 1 / stats["years"], "o", color="#c2410c", label="return values")
    if name in theory:
        _curves(ax, theory[name].sel(where), factor, span)
    return finish(ax, across, f"Exceedances per {per}")


def contributions(result: xr.DataTree, *, ax: Axes | None = None) -> Axes:
    """Plot each sea state's share in a climate's longest return value, into `ax` or a new figure; return the axes."""
    name = f"{next(iter(loads(result)), 'crest')}_share_by_state"
    stats, theory = groups(result, name, "climate")
    ax, data = axes(ax), stats if name in stats else theory
    share = data[name].isel({dim: -1 for dim in data[name].dims if dim != "state"}).fillna(0)
    period, height, matters = data["state_tp"], data["state_hs"], (share > 0.001).values
    ax.plot(period, height, ".", color="#bbbbbb", markersize=3)
    dots = ax.scatter(
        period[matters],
        height[matters],
        20 + 110 * share[matters] / share.max(),
        100 * share[matters],
        cmap="YlOrRd",
        vmin=0,
        edgecolors="#666666",
        linewidths=0.4,
        zorder=3,
    )
    about = f"Share in the {float(data['years'][-1]):g}-year {name.partition('_')[0]} (%)"
    ax.figure.colorbar(dots, ax=ax, label=about)
    return finish(ax, "Peak period (s)", "Significant height (m)")
