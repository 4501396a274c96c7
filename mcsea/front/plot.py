"""The report's figures, as functions of a result.

Each takes what `run`, `theory`, `analyse`, `converge` or `open_store` returns, draws into the matplotlib axes `ax` or
else into a new figure, and returns the axes. A `level` is in the signal's unit; by default it is the highest at which
there are enough events to show.
"""

from mcsea.front.plot_crossings import contributions, exceedance, palm, rates
from mcsea.front.plot_sea import envelope, history, record, rose, route, spectrum, waves
from mcsea.front.plot_studies import bias, convergence, polar, sweep

__all__ = [
    "bias",
    "contributions",
    "convergence",
    "envelope",
    "exceedance",
    "history",
    "palm",
    "polar",
    "rates",
    "record",
    "rose",
    "route",
    "spectrum",
    "sweep",
    "waves",
]
