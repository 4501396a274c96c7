"""Second-order records, beside the fastest peers and beside linear records.

The sea is JONSWAP with Hs 4 m and Tp 10 s, and times are warm CPU seconds on one thread, per realisation in batches
of 16. J3 is 3 h, long-crested, at rest in 30 m, against WAFO's `sim_nl`. J4 is 1800 s, cos², at 10 m/s, against
Snoopy, which is given one wave for each bin of intrinsic frequency. Errors are against the exact pair sum. Each long
record runs in a process of its own, whose peak resident memory is reported.
"""

import multiprocessing
import re
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from experiments.benchmarks import _peers as peers
from experiments.common import Result, save
from experiments.second_order import compression_errors
from mcsea.physics.variables import MARKS

HOURS_3 = 10800.0
SETS = {"elevation": ("eta",), "all nine marks": tuple(MARKS)}


def against_peer(name, scene, duration, job, peer, factor):
    synthesiser, setup, ours = peers.sampled(scene, duration)
    theirs = peers.run_peer(job, **peers.peer_inputs(scene, duration))[0]
    error = compression_errors(scene, synthesiser.grid, ["eta"], 1e-3)[0]
    elevation, linear, other = peers.beside_peer("snoopy_second", synthesiser)
    apart = np.std(elevation - other) / np.std(elevation - linear)  # Snoopy defines the mean level otherwise
    return [
        Result(name, peers.speed_up(ours, theirs, setup, peer), f"{factor}x", theirs >= factor * ours),
        Result(
            f"{name}: error of the second-order part, over its deviation",
            f"{error:.1e} against the pair sum, {apart:.1e} against Snoopy",
            "1e-3",
            max(error, apart) <= 1e-3,
        ),
    ]


def against_linear(label, track):
    for wanted, names in SETS.items():
        made = [peers.set_up(peers.make_case(track, spreading="cos2", order=n).scene, HOURS_3, names) for n in (1, 2)]
        turns = [[peers.seconds_each(each[0], repeats=1) for each in made] for _ in range(3)]
        linear, second = np.median(turns, axis=0)  # taken in turn, so that both meet the same load
        measured = f"{second / linear:.0f} ({second * 1e3:.1f} ms after {made[1][1]:.1f} s of set-up)"
        quantity = f"3 h, cos², 10 m/s, {label}, {wanted}: cost in linear records"
        yield Result(quantity, measured, "50", second <= 50 * linear)


def peak_megabytes():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage counts the parent's peak as well
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def long_record(sea, track, duration, names):
    """Return the set-up and per-record CPU seconds, and this process's peak memory in MB."""
    scene = peers.make_case(track, order=2, **sea).scene
    list(peers.set_up(scene, 5400.0, names)[0].realisations(1, 0, 1))  # loads the kernels of both methods
    synthesiser, setup = peers.set_up(scene, duration, names)
    start = time.process_time()
    for _ in synthesiser.realisations(1, 0, 16):
        pass
    return setup, (time.process_time() - start) / 16, peak_megabytes()


def growth(label, sea, track, wanted):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        runs = [pool.submit(long_record, sea, track, n * HOURS_3, SETS[wanted]) for n in (1, 10)]
        short, long = (run.result() for run in runs)
    measured = (
        f"{short[1] * 1e3:.1f} to {long[1] * 1e3:.0f} ms ({long[1] / short[1]:.0f}x), "
        f"set-up {short[0]:.1f} to {long[0]:.1f} s, {short[2]:.0f} to {long[2]:.0f} MB"
    )
    return Result(f"From 3 h to 30 h (1.08e4 Tp): {label}, {wanted}", measured, "under 1 GB", long[2] < 1000)


def main():
    spread, head = {"spreading": "cos2"}, peers.TRACKS["head seas"]
    results = against_peer("J3", peers.make_case(order=2, depth=30).scene, HOURS_3, "wafo_second", "WAFO", 50)
    for label, track in peers.TRACKS.items():
        scene = peers.make_case(track, order=2, **spread).scene
        results += against_peer(f"J4, {label}", scene, 1800.0, "snoopy_second", "Snoopy", 1000)
    for label, track in (peers.TRACKS | {"beam seas": {"speed": 10, "heading": 90}}).items():
        results += against_linear(label, track)
    results += [
        growth("long-crested, 30 m, at rest", {"depth": 30}, None, "elevation"),
        growth("cos², deep, at rest", spread, None, "elevation"),
        growth("cos², 30 m, 10 m/s in head seas", spread | {"depth": 30}, head, "all nine marks"),
    ]
    save("benchmark_second_order", results)


if __name__ == "__main__":
    main()
