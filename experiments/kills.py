"""Fifty kills at random moments.

A case with events and series runs, from nothing or as the extension of a shorter run. At a random point of a
random stage, SIGKILL goes to a local run, or to the client, a worker or the scheduler of a real cluster on loopback.
The same call is then repeated, and the store is compared byte for byte with that of an unbroken run. Chunks are made
small, so that each table has many. A kill that comes after the store is complete is checked too, but not counted.
"""

import collections
import json
import logging
import multiprocessing
import random
import shutil
import sys
import tempfile
import time
from pathlib import Path

import mcsea
from experiments.common import Result, save
from experiments.loopback import Loopback, contents, kill, wait_until
from mcsea.files import zarr_format

VICTIMS = {"local run": 16, "client": 16, "worker": 12, "scheduler": 6}
STAGES = ("theory", "simulating", "simulating", "assembling", "assembling", "statistics")
REALISATIONS, SHORTER = 40, 17


def case(realisations: int) -> mcsea.Case:
    return mcsea.Case(
        sea={"hs": 4, "tp": 10},
        crossings={"levels": [1, 2], "marks": ["w"]},
        run={"realisations": realisations, "duration": 1800, "seed": 1, "batch": 2, "series": True},
    )


def run(store: Path, address: str | None, realisations: int = REALISATIONS, progress=None) -> None:
    zarr_format.CHUNK_BYTES = 2**16
    mcsea.run(case(realisations), store, client=address, workers=None if address else 2, progress=progress)


def sitting(store: Path, address: str | None, stage: str, share: float, cue) -> None:
    """Run in a process of its own, and give the cue when `share` of a stage is done."""
    logging.disable()

    def progress(name: str, done: int, total: int) -> None:
        if name == stage and done >= round(share * total):
            cue.value = 1

    try:
        run(store, address, progress=progress)
    except mcsea.RunError:
        sys.exit(3)


def complete(store: Path) -> bool:
    root = store / "zarr.json"
    return root.exists() and json.loads(root.read_text())["attributes"]["complete"]


def strike(victim: str, store: Path, cluster: Loopback, draw: random.Random) -> bool:
    """Kill one process during a run, and tell whether the run still had work to do."""
    context = multiprocessing.get_context("forkserver")
    cue, before = context.RawValue("b", 0), contents(store).get("zarr.json")
    address = None if victim == "local run" else cluster.address
    process = context.Process(target=sitting, args=(store, address, draw.choice(STAGES), draw.random(), cue))
    process.start()
    try:
        wait_until(lambda: cue.value or not process.is_alive())
        if not cue.value:
            raise RuntimeError("the run failed by itself")
        time.sleep(draw.uniform(0, 0.02))
        if victim == "worker":
            cluster.remove_worker(draw.choice(cluster.workers))
        elif victim == "scheduler":
            kill(cluster.scheduler)
        else:
            process.kill()
        early = not complete(store) or (store / "zarr.json").read_bytes() == before
        if victim == "worker":
            cluster.add_worker()
        process.join(240)
        if victim in ("worker", "scheduler") and process.exitcode not in (0, 3 if victim == "scheduler" else 0):
            raise RuntimeError(f"the run ended with {process.exitcode} after the loss of the {victim}")
    finally:
        process.kill()
    return early


def main() -> None:
    draw, kills, equal = random.Random(1), collections.Counter(), collections.Counter()
    trials = faults = misleading = 0
    with tempfile.TemporaryDirectory() as scratch:
        unbroken, shorter, store = (Path(scratch) / name for name in ("unbroken", "shorter", "store"))
        run(unbroken, None)
        run(shorter, None, SHORTER)

        loaded = [name for name in sys.modules if name.startswith(("mcsea", "numba", "scipy", "xarray", "zarr"))]
        multiprocessing.set_forkserver_preload([*loaded, "mcsea.running.cluster"])  # so that each run starts at once

        def results(path: Path) -> dict[str, bytes]:
            return {name: content for name, content in contents(path).items() if not name.startswith("_work")}

        while kills != VICTIMS:
            with Loopback(2) as cluster:
                victim = ""
                while victim != "scheduler" and (left := list((collections.Counter(VICTIMS) - kills).elements())):
                    victim = draw.choice(left)
                    shutil.rmtree(store, ignore_errors=True)
                    if draw.random() < 0.5:
                        shutil.copytree(shorter, store)
                    early = strike(victim, store, cluster, draw)
                    misleading += complete(store) and results(store) not in (contents(unbroken), contents(shorter))
                    run(store, None if victim in ("local run", "scheduler") else cluster.address)
                    same = contents(store) == contents(unbroken)
                    trials, faults = trials + 1, faults + (not same)
                    print(f"{trials}: {victim}, {'in time' if early else 'late'}, {'equal' if same else 'DIFFERENT'}")
                    kills[victim] += early
                    equal[victim] += early and same
    rows = [
        Result(
            f"Stores equal to the unbroken one after killing the {name}",
            f"{equal[name]} of {count}",
            "all",
            equal[name] == count,
        )
        for name, count in VICTIMS.items()
    ]
    rows.append(Result("Stores that differ, late kills included", f"{faults} of {trials}", "0", not faults))
    rows.append(Result("Stores marked complete that were not", f"{misleading} of {trials}", "0", not misleading))
    save("kills", rows)


if __name__ == "__main__":
    main()
