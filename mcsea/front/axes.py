"""What the plots share: colours, labels with units, and new axes on demand."""

import textwrap
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from mcsea.errors import InputError
from mcsea.files.store import whole_result
from mcsea.front.answers import group
from mcsea.front.words import capital, unit

SIZE = (4.8, 3.6)
SIMULATED, BAND = "#1f5fa8", "#c3d7ee"
METHODS = {
    "rice": ("#444444", "--", "Gaussian (Rice)"),
    "gaussian": ("#444444", "--", "Gaussian"),
    "exact": ("#c2410c", "-", "exact"),
    "saddlepoint": ("#15803d", ":", "saddlepoint"),
    "edgeworth": ("#9333ea", "-.", "Edgeworth"),
    "transformed": ("#c2410c", "-", "transformed Gaussian"),
    "ochi": ("#15803d", ":", "Ochi"),
    "linear": ("#c2410c", "-.", "linear kinematics"),
}


def style(method: Any) -> dict[str, Any]:
    """Return the keywords that draw a method's line."""
    colour, dashes, label = METHODS.get(str(method), ("#888888", "-", str(method)))
    return {"color": colour, "linestyle": dashes, "label": label, "linewidth": 1.4}


def axes(ax: Axes | None, polar: bool = False) -> Any:
    """Return the given axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=SIZE, layout="constrained").add_subplot(polar=polar)
    if polar != (ax.name == "polar"):
        raise InputError(f"this plot needs {'polar' if polar else 'rectangular'} axes: pass those, or none")
    ax.grid(True, color="#e4e4e4", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def label(variable: xr.DataArray, name: str | None = None, width: int = 44) -> str:
    """Return an axis label with its unit. Dollar signs in it stay text."""
    units = unit(variable.attrs.get("units", "1"))
    text = capital(name or variable.attrs.get("long_name", str(variable.name)))
    return textwrap.fill(f"{text} ({units.replace(' ', chr(0xA0))})" if units else text, width).replace("$", r"\$")


def finish(ax: Axes, across: str, up: str, legend: bool = True) -> Axes:
    """Label the axes, and put the legend above them, where it covers nothing."""
    ax.set(xlabel=across, ylabel=textwrap.fill(up.replace("\n", " "), 34))
    if legend and ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=3, frameon=False, fontsize=9, columnspacing=1.2)
    return ax


def groups(result: xr.DataTree, needed: str, what: str) -> tuple[xr.Dataset, xr.Dataset]:
    """Return ``stats`` and ``theory``, or say that neither holds the variable that a plot needs."""
    if "sweep" in whole_result(result).children:
        raise InputError("these results are a sweep: choose a point with mcsea.select, or use plot.sweep")
    stats, theory = group(result, "stats"), group(result, "theory")
    if needed not in stats and needed not in theory:
        raise InputError(f"these results hold no {what}")
    return stats, theory
