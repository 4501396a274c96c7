"""Importance sampling against counting, at one event in 1e9 seconds.

The measure is relative variance times CPU time, which does not depend on the length of a run. For importance sampling
it is measured on 20 000 samples, with the whole set-up and adaptation charged to them. For counting it is extrapolated:
the CPU time for one simulated second, without set-up or marks that the event does not need, divided by the rate. That
takes the crossings as Poisson, which favours counting. The sea is JONSWAP with Hs 4 m and Tp 10 s, and the vessel is
the example ship at 5 m/s. Each level or load is first tuned to the rate.
"""

import time
import warnings

import numpy as np

import mcsea
from experiments.common import Result, cpu_seconds, save
from mcsea.running.jobs import make_job
from mcsea.statistics.design import value_at_rate

RATE = 1e-9
SAMPLES = 20_000
SEA = {"hs": 4.0, "tp": 10.0, "gamma": 3.3, "omega_range": [0.4645, 1.887]}
SPREAD = SEA | {"spreading": "cos2"}
SHIP = {"vessel": {"rao": "example", "point": [40.0, 0.0]}, "track": {"speed": 5.0, "heading": 150.0}}
WAGNER = SHIP | {"crossings": {"levels": [-3.0], "marks": []}, "load": {"model": "wagner", "deadrise": 20.0}}
CASES = {
    "linear, level and speed": ({"sea": SEA, "crossings": {"levels": [5.0], "min_speed": 2.5, "marks": []}}, 0.01),
    "second order, long-crested, level": ({"sea": SEA | {"order": 2, "depth": 30.0}}, 0.02),
    "second order, cos², level": ({"sea": SPREAD | {"order": 2}}, 0.02),
    "Wagner pressure, linear, cos², vessel": (WAGNER | {"sea": SPREAD}, None),
    "Wagner pressure, second order, long-crested, vessel": (WAGNER | {"sea": SEA | {"order": 2}}, None),
}


def draw(tables, seed, samples=SAMPLES):
    case = mcsea.Case(**tables, run={"method": "importance", "samples": samples, "seed": seed})
    return make_job(case).compute(0, samples)


def tuned(tables):
    """Return the tables and the least pressure, if there is a load, of an event whose rate is RATE."""
    if "load" in tables:
        events = draw(tables, 0, 100_000).tables["events"]
        order = np.argsort(events["pressure"])
        rates = np.cumsum(events["weight"][order][::-1])[::-1] / 100_000
        return tables, float(value_at_rate(events["pressure"][order], rates, RATE))
    levels, crossings = np.linspace(4.0, 9.0, 11), tables.get("crossings", {"marks": []})
    rates = draw(tables | {"crossings": crossings | {"levels": levels}}, 0, 5000).monitor.mean(axis=0)
    return tables | {"crossings": crossings | {"levels": [float(value_at_rate(levels, rates, RATE))]}}, None


def compare(label, tables, goal):
    tables, pressure = tuned(tables)
    start = time.process_time()
    events = draw(tables, 1).tables["events"]
    seconds = time.process_time() - start
    weight = events["weight"] * (1.0 if pressure is None else events["pressure"] > pressure)
    terms = np.bincount(events["realisation"], weight, SAMPLES)
    error = terms.std(ddof=1) / np.sqrt(SAMPLES) / terms.mean()

    counting = make_job(mcsea.Case(**tables, run={"seed": 1}))
    per_second = cpu_seconds(lambda: counting.compute(0, 16), 2) / (16 * counting.case.run.duration)
    gain = per_second / terms.mean() / (error**2 * seconds)
    measured = f"{gain:.1e} ({error:.1%} at {terms.mean():.1e}/s in {seconds:.2f} s)"
    yield Result(f"Gain in variance times CPU over counting: {label}", measured, "≥ 1e4", gain >= 1e4)
    if goal:
        yield Result(f"Standard error of 20 000 samples: {label}", f"{error:.2%}", f"≤ {goal:.0%}", error <= goal)


def many_levels():
    def seconds(levels):
        tables = {"sea": SPREAD | {"order": 2}, "crossings": {"levels": levels}}
        job = make_job(mcsea.Case(**tables, run={"method": "importance", "seed": 1}))
        return cpu_seconds(lambda: job.compute(0, 8192), 2)

    ratio = seconds(np.arange(1.0, 11.0)) / seconds([5.0])
    return Result("Cost of a second-order sample with ten levels over one, cos²", f"{ratio:.1f}", "< 10", ratio < 10)


def main():
    with warnings.catch_warnings(action="ignore", category=mcsea.McseaWarning):
        results = [result for label, (tables, goal) in CASES.items() for result in compare(label, tables, goal)]
        save("benchmark_importance", [*results, many_levels()])


if __name__ == "__main__":
    main()
