"""Routes: counting along them, beside the straight track and beside Rice's rate integrated along the way.

The sea is JONSWAP with Hs 4 m and Tp 10 s, cos², in 50 m. One route is a straight line of waypoints, one a loop with
turns and changes of speed, and one a circle of timed positions that never runs straight. Records are also set against
the direct sum of their waves at the route's own positions.
"""

import math
import tempfile
from pathlib import Path

import numpy as np

import mcsea
from experiments.common import Result, cpu_seconds, save, save_figure
from mcsea.running.counting import CountJob
from mcsea.running.source import Source

SEA = {"hs": 4, "tp": 10, "spreading": "cos2", "depth": 50}
LEVELS = [0.0, 2.0]
CIRCLE = "".join(f"{t},{2000 * math.sin(t / 250):.2f},{2000 * math.cos(t / 250):.2f}\n" for t in range(0, 1801, 10))
TABLES = {
    "straight": "x,y,speed\n0,0,8\n-6000,6000,8\n-18000,18000,\n",
    "loop": "x,y,speed\n0,0,10\n9000,0,5\n9000,4000,12\n0,4000,3\n0,2000,7\n4000,0,\n",
    "circle": f"time,x,y\n{CIRCLE}",
}


def counted(case, realisations):
    job = CountJob(case)
    return job.compute(0, realisations), job.theory().sel({"method": "rice"})


def mean_and_error(values):
    return values.mean(axis=0), values.std(axis=0, ddof=1) / math.sqrt(len(values))


def agreement(quantity, mean, error, wanted):
    measured = f"{mean:.5g} ± {error:.1g} against {wanted:.5g} ({(mean - wanted) / error:+.1f} standard errors)"
    return Result(quantity, measured, "within 3", abs(mean - wanted) < 3 * error)


def against_theory(name, batch, theory):
    for level, mean, error, wanted in zip(LEVELS, *mean_and_error(batch.monitor), theory.rate.values, strict=True):
        yield agreement(f"{name}: rate at {level:g} m", mean, error, wanted)
    events = batch.tables["events"]
    chosen, wanted = events["level"] == LEVELS[0], float(theory.w_mean[0])
    sums = np.bincount(events["realisation"][chosen], events["w"][chosen] - wanted)
    offset, error = mean_and_error(sums * len(sums) / chosen.sum())
    yield agreement(f"{name}: mean w at a crossing of {LEVELS[0]:g} m", wanted + offset, error, wanted)


def against_track(case, batch):
    track = case.replace(track={"speed": 8, "heading": 135}, run={"seed": 2, "duration": case.scene.route.duration})
    ours, theirs = mean_and_error(batch.monitor), mean_and_error(counted(track, len(batch.monitor))[0].monitor)
    for level, mean, error, other, other_error in zip(LEVELS, *ours, *theirs, strict=True):
        quantity = f"straight: rate at {level:g} m, against counting on the straight track"
        yield agreement(quantity, mean, math.hypot(error, other_error), other)


def synthesis(name, case):
    source, route = Source(case, ["eta"]).synthesiser(), case.scene.route
    _, amplitudes, record = next(source.realisations(1, 0, 1))
    times, waves = np.linspace(0, route.duration, 3000), source.components
    exact = np.exp(1j * (np.outer(times, waves.omega) - route.position(times) @ [waves.kx, waves.ky])) @ amplitudes
    error = np.abs(record.at(["eta"], times)["eta"] - exact.real).max() / exact.real.std()
    seconds = cpu_seconds(lambda: list(source.realisations(1, 0, source.step)), 2) / source.step
    measured = f"{error:.0e} σ ({route.duration:.0f} s of elevation in {seconds * 1e3:.1f} ms)"
    return Result(f"{name}: largest error against the direct sum", measured, "1e-4", error < 1e-4)


def draw(axes, name, batch, theory):
    events, duration = batch.tables["events"], float(theory.route_time[-1])
    counts, edges = np.histogram(events["time"][events["level"] == LEVELS[0]], 90, (0, duration))
    axes[0].plot(theory.route_x / 1000, theory.route_y / 1000)
    axes[0].set(xlabel="east (km)", ylabel="north (km)", title=f"{name}; waves travel east", aspect="equal")
    axes[1].plot((edges[1:] + edges[:-1]) / 2, counts / np.diff(edges) / len(batch.monitor), ".", label="counted")
    axes[1].plot(theory.route_time, theory.route_rate[:, 0], label="Rice")
    axes[1].set(xlabel="time (s)", ylabel=f"up-crossings of {LEVELS[0]:g} m (1/s)")
    axes[1].legend()


def main():
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(2, 2, figsize=(10, 6), width_ratios=[1, 2], layout="constrained")
    results, rows = [], iter(axes)
    with tempfile.TemporaryDirectory() as folder:
        for name, text in TABLES.items():
            path = Path(folder, f"{name}.csv")
            path.write_text(text)
            crossings = {"levels": LEVELS, "marks": ["w"]}
            case = mcsea.Case(sea=SEA, track={"route": path}, crossings=crossings, run={"seed": 1})
            batch, theory = counted(case, 1600)
            results += [*against_theory(name, batch, theory), synthesis(name, case)]
            if name == "straight":
                results += against_track(case, batch)
            else:
                draw(next(rows), name, batch, theory)
    save_figure(figure, "routes")
    save("routes", results)


if __name__ == "__main__":
    main()
