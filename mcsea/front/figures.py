"""Which figures a result has, with their captions, and how they become images."""

import io
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import xarray as xr
from matplotlib.figure import Figure

from mcsea.front import plot
from mcsea.front.answers import chosen_level, group, varying_marks, worst_point
from mcsea.front.axes import SIZE
from mcsea.front.plot_crossings import loads
from mcsea.front.plot_studies import ANGLES
from mcsea.front.words import unit

MAKER = "mcsea"
"""What the metadata of a picture or page says, so that a later one may replace it."""


@dataclass(frozen=True)
class Panel:
    """A plot waiting for its axes."""

    caption: str
    draw: Callable[..., object]
    polar: bool = False


def _of_study(result: xr.DataTree) -> Iterator[Panel]:
    yield Panel("The error as the run grows, with its 95% band.", partial(plot.convergence, result))
    for name in map(str, group(result, "convergence")):
        if name.endswith("_bias"):
            key = name.removesuffix("_bias")
            yield Panel(f"Bias against run.{key}, with 95% intervals.", partial(plot.bias, result, key))


def _of_sweep(result: xr.DataTree) -> Iterator[Panel]:
    dims = [str(dim) for dim in (group(result, "stats") or group(result, "theory"))["sweep_point"].dims]
    if any(dim.endswith(ANGLES) for dim in dims) and any(dim.endswith("speed") for dim in dims):
        yield Panel("The sweep over heading and speed.", partial(plot.polar, result), polar=True)
    yield Panel("The sweep, with 95% intervals.", partial(plot.sweep, result))
    point = worst_point(result)
    for panel in panels(point):
        yield Panel(f"At {point.attrs['label']}. {panel.caption}", panel.draw, panel.polar)


def _of_crossings(result: xr.DataTree, stats: xr.Dataset, theory: xr.Dataset) -> Iterator[Panel]:
    data = stats or theory
    seen = "count" not in stats or bool(stats["count"].max() > 20)
    for load in loads(result) if seen else ():
        yield Panel(f"How often each {load} is exceeded, with a 95% band.", partial(plot.exceedance, result, load))
    if "state" in data.dims:
        yield Panel("The sea states that matter.", partial(plot.contributions, result))
    if "rate" not in data:
        return
    if "rate_curve" in theory or data.sizes["level"] > 1:
        yield Panel("Crossing rates, with 95% intervals, over theory.", partial(plot.rates, result))
    level = chosen_level(data, None)
    at = f"at crossings of {level:g} {unit(data['level'].attrs['units'])}"
    if f"history_{result.attrs['case'].get('crossings', {}).get('of')}_mean" in data and seen:
        yield Panel(f"The signal before and after, {at}.", partial(plot.history, result))
    for mark in varying_marks(data, level)[:6] if seen else ():
        yield Panel(f"The law of {mark} {at}.", partial(plot.palm, result, mark))


def panels(result: xr.DataTree) -> Iterator[Panel]:
    """Yield every figure that applies to a result, those that bear on the answer first."""
    if "convergence" in result.children or "sweep" in result.children:
        yield from _of_sweep(result) if "sweep" in result.children else _of_study(result)
        return
    stats, theory = group(result, "stats"), group(result, "theory")
    yield from _of_crossings(result, stats, theory)
    if ("wave_joint_pdf" in theory or "wave_count" in stats) and "waves_note" not in stats.attrs:
        caption = "Individual waves. Any contours hold 10, 50, 90 and 99% of them by theory."
        yield Panel(caption, partial(plot.waves, result))
    for size in ("height", "crest") if "wave_height_sf" in stats and stats["wave_count"] > 1 else ():
        yield Panel(f"The record's {size}s, beside simulated records as long.", partial(plot.envelope, result, size))
    if "route_rate" in theory:
        yield Panel("The route, and the crossing rate along it by theory.", partial(plot.route, result))
    if "sample" in stats:
        yield Panel("A piece of record around its highest point.", partial(plot.record, result))
    if "spectrum" in theory or "spectrum" in stats:
        yield Panel("The spectrum.", partial(plot.spectrum, result))
    if "spreading" in theory:
        yield Panel("The directions of the waves.", partial(plot.rose, result), polar=True)


def image(chosen: Sequence[Panel], kind: str) -> bytes:
    """Draw panels side by side, two in a row, as "svg" or "png"."""
    rows, columns = math.ceil(len(chosen) / 2), min(len(chosen), 2)
    figure, buffer = Figure(figsize=(SIZE[0] * columns, SIZE[1] * rows), layout="constrained"), io.BytesIO()
    for place, panel in enumerate(chosen, 1):
        panel.draw(ax=figure.add_subplot(rows, columns, place, polar=panel.polar))
    metadata = {"Software": MAKER} if kind == "png" else dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(buffer, format=kind, dpi=120, metadata=metadata)
    return buffer.getvalue()
