"""Scaling, memory and the load on a scheduler.

Two workers are set against one by the wall time of a whole ``run`` of the forward-speed case, on threads and on a real
cluster on loopback, beside what two unconnected processes gain on the same machine. Memory is each process's peak
while ``mcsea run --scheduler`` stores 1e7 and then 1e8 events. The cost of a task is the CPU time of the scheduler
and of the client over many tiny batches; the busier of the two, at half load, sets how many workers they can feed.
"""

import contextlib
import math
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import psutil
from distributed import Client

import mcsea
from experiments.common import Result, save
from experiments.loopback import Loopback, python, wait_until
from mcsea.running.jobs import make_job
from mcsea.running.ledger import Account
from mcsea.running.stages import batch_size

SEA = {"hs": 4.0, "tp": 10.0}
LEVELS = [round(0.1 * step, 1) for step in range(-8, 8)]


def paper(realisations: int, **run) -> mcsea.Case:
    crossings = {"levels": [1.0], "marks": ["w", "u", "w_t", "eta_x"]}
    return mcsea.Case(
        sea=SEA, crossings=crossings, run={"realisations": realisations, "duration": 1e5, "seed": 1} | run
    )


def wall(case: mcsea.Case, scratch: Path, **options) -> float:
    start = time.perf_counter()
    mcsea.run(case, scratch / "timed.zarr", **options)
    seconds = time.perf_counter() - start
    shutil.rmtree(scratch / "timed.zarr")
    return seconds


def bare(case: mcsea.Case) -> float:
    job, start = make_job(case), time.perf_counter()
    for first in range(0, job.replicates, 20):
        job.compute(first, first + 20)
    return time.perf_counter() - start


def scaling(scratch: Path) -> list[Result]:
    case, warm = paper(1000), paper(20, batch=2)
    wall(warm, scratch, workers=2)
    threads = wall(case, scratch, workers=1) / wall(case, scratch, workers=2)
    times = []
    with Loopback(0) as cluster, Client(cluster.address, set_as_default=False) as client:
        for count in (1, 2):
            cluster.add_worker()
            client.wait_for_workers(count)
            wall(warm, scratch, client=client)
            times.append(wall(case, scratch, client=client))
        (alone,) = client.run(bare, paper(200), workers=list(client.nthreads())[:1]).values()
        ceiling = 2 * alone / max(client.run(bare, paper(200)).values())
    return [
        Result("Two local workers over one", f"{threads:.2f}x", "at least 1.7x", threads >= 1.7),
        Result(
            "Two cluster workers over one", f"{times[0] / times[1]:.2f}x", "at least 1.7x", times[0] >= 1.7 * times[1]
        ),
        Result("Two unconnected processes over one, the machine's own limit", f"{ceiling:.2f}x", "reported", True),
    ]


def peak(pid: int) -> float:
    """Return the most memory that a process has held so far, in MB, or 0 if it has ended."""
    with contextlib.suppress(OSError, TypeError, psutil.Error):
        if sys.platform != "linux":
            return psutil.Process(pid).memory_info().rss / 1e6
        return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6
    return 0.0


def watched_run(cluster: Loopback, scratch: Path, realisations: int) -> tuple[int, dict[str, float], int, int]:
    """Return the events of a run, the peak memory of each kind of process, and the files at most and at the end."""
    case, store = scratch / "large.toml", scratch / f"{realisations}.zarr"
    case.write_text(
        f'[sea]\nhs = 4.0\ntp = 10.0\n[crossings]\nlevels = {LEVELS}\nmarks = ["w"]\n'
        f"[run]\nrealisations = {realisations}\nduration = 1e5\nseed = 1\n"
    )
    client = python("-m", "mcsea", "run", case, "-o", store, "--scheduler", cluster.address)
    processes = {"client": [client], "scheduler": [cluster.scheduler], "worker": cluster.workers}
    peaks, parts = dict.fromkeys(processes, 0.0), set()
    while client.poll() is None:
        peaks = {kind: max(peaks[kind], *(peak(each.pid) for each in group)) for kind, group in processes.items()}
        with contextlib.suppress(OSError):
            parts.update((store / "_work/parts").iterdir())
        time.sleep(0.05)
    events = mcsea.open_store(store)["events"].sizes["event"]
    files = sum(path.is_file() for path in store.rglob("*"))
    shutil.rmtree(store)
    return events, peaks, files + len(parts), files


def memory(scratch: Path) -> list[Result]:
    mcsea.run(mcsea.Case(sea=SEA, crossings={"levels": LEVELS, "marks": ["w"]}))  # so that no worker compiles
    with Loopback(2) as cluster:
        _, small, _, _ = watched_run(cluster, scratch, 60)
        events, large, most, files = watched_run(cluster, scratch, 600)
    growth = max(large[kind] / small[kind] for kind in large)
    return [
        Result("Events in the large run", f"{events:.3g}", "at least 1e8", events >= 1e8),
        *(Result(f"Peak memory of a {kind}", f"{mb:.0f} MB", "under 1 GB", mb < 1000) for kind, mb in large.items()),
        Result("Largest growth of a peak at ten times the realisations", f"{growth:.2f}x", "under 1.2x", growth < 1.2),
        Result("Files of the large run, at most and when finished", f"{most} and {files}", "reported", True),
    ]


def load(scratch: Path) -> list[Result]:
    def cpu(process) -> float:
        return sum(psutil.Process(process.pid).cpu_times()[:2])

    def measure(case: mcsea.Case) -> list[float]:
        """Return the CPU seconds of the scheduler, the client and the workers for each batch."""
        marks = []

        def progress(stage: str, done: int, total: int) -> None:
            if stage == "simulating":
                edge = done in (0, total)
                marks.append(edge and (cpu(cluster.scheduler), time.process_time(), sum(map(cpu, cluster.workers))))

        wall(case, scratch, client=client, progress=progress)
        return [(last - first) / (len(marks) - 1) for first, last in zip(marks[0], marks[-1], strict=True)]

    with Loopback(2) as cluster, Client(cluster.address, set_as_default=False) as client:
        wait_until(lambda: len(client.nthreads()) == 2)
        measure(paper(20, batch=2))
        scheduler, own, _ = measure(paper(2000, duration=300, batch=1))
        account = Account(0, make_job(paper(10**6)), "")
        size = batch_size(account, math.inf)
        work = measure(paper(4 * size, batch=size))[2]
    fed = work / (2 * max(scheduler, own))
    return [
        Result("Scheduler CPU time per task", f"{1e3 * scheduler:.1f} ms", "reported", True),
        Result("Client CPU time per task", f"{1e3 * own:.1f} ms", "reported", True),
        Result("Default batch of a long run", f"{size} realisations, {work:.2f} s, one file", "reported", True),
        Result("Workers that one scheduler feeds with default batches", f"about {fed:.0f}", "reported", True),
        Result("New files per second with that many", f"{fed / work:.0f}", "reported", True),
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        save("benchmark_cluster", [row for part in (scaling, memory, load) for row in part(Path(scratch))])


if __name__ == "__main__":
    main()
