"""A job whose every row can be worked out without the engine."""

import signal
import time
import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr

from analytic.errors import ApproximationWarning
from mcsea.errors import warn
from mcsea.running.execution import execute
from mcsea.running.job import Batch, Column, Cost, Layout
from mcsea.running.plan import Plan, Point

DURATION = 7.0
NEEDS = Cost(1e-3, 2e3, 1e6)


@dataclass(frozen=True)
class Toy:
    """A Poisson number of events per replicate, each with a normal mark and a wide row."""

    replicates: int = 40
    mean: float = 30.0
    seed: int = 1
    width: int = 3
    step: int = 1
    pause: float = 0.0
    doubts: bool = False
    needs: Cost = NEEDS

    def layout(self):
        def column(dtype, *dims):
            return Column(dtype, "1", "a toy", dims)

        events = {"realisation": column("int64"), "weight": column("float64"), "mark": column("float32")}
        return Layout(
            tables={"events": events | {"history": column("float64", "lag")}},
            rows={"count": column("int64")},
            series={"eta": column("float32", "time")},
            coords={"lag": (np.arange(self.width), column("int64")), "time": (np.arange(5.0), column("float64"))},
        )

    def cost(self):
        return self.needs

    def replicate(self, index):
        random = np.random.default_rng([self.seed, index])
        count = random.poisson(self.mean)
        mark = random.normal(size=count).astype("float32")
        events = {"realisation": np.full(count, index), "weight": random.uniform(1, 2, count) / DURATION, "mark": mark}
        return events | {"history": np.outer(mark, np.arange(self.width))}, random.normal(size=5).astype("float32")

    def compute(self, start, stop):
        time.sleep(self.pause)
        if self.doubts and start <= 3 < stop:
            warn("doubt in a batch")
        events, series = zip(*map(self.replicate, range(start, stop)), strict=True)
        counts = np.array([len(each["mark"]) for each in events])
        table = {name: np.concatenate([each[name] for each in events]) for name in events[0]}
        return Batch({"events": table}, counts[:, None] / DURATION, {"count": counts}, {"eta": np.array(series)})

    def theory(self):
        if self.doubts:
            warnings.warn("doubt in theory", ApproximationWarning, stacklevel=1)
        return xr.Dataset({"rate": ("method", [1.5 * self.mean / DURATION])}, {"method": ["exact"]})

    def bins(self, table, head):
        return np.linspace(-1, 1, 5) * (1 + np.abs(head["mark"]).max(initial=0))

    def tally(self, table, columns, bins):
        totals = np.bincount(columns["realisation"], columns["weight"])
        histogram = np.histogram(columns["mark"], bins, weights=columns["weight"])[0]
        return {"rate": totals.sum(), "squares": (totals**2).sum(), "histogram": histogram}

    def stats(self, bins, tallies, rows, replicates):
        if self.doubts:
            warn("doubt in statistics")
        tally = tallies["events"]
        variables = {"rate": tally["rate"], "squares": tally["squares"], "histogram": ("bin", tally["histogram"])}
        return xr.Dataset(variables | {"count": ("realisation", rows["count"])}, {"bin": bins["events"][1:]})


def plan(batch=None, precision=None, **keys):
    job = Toy(**keys)
    attrs = {"kind": "run", "source": {"toy.mean": job.mean, "run.seed": job.seed}}
    return Plan([Point(job, precision=precision)], attrs, batch=batch)


def main(out, workers=None, client=None, **keys):
    """Run a toy in a process of its own, which heeds Ctrl-C even if its parent was started in the background."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    execute(plan(**keys), out, workers=workers, client=client)
