"""Linear seas: the kernel and the whole command.

The job is the forward-speed paper's run: 1000 records of 10⁴ Tp, with eta, w, u, w_t and eta_x at each up-crossing of
Hs/4. The plain NumPy script takes an inverse FFT of each variable at 64 samples per Tp, and interpolates linearly; it
writes nothing, and is less accurate. Kernels are timed at their best in one process, whose warm memory allocator spares
the script its page faults. As a process of its own, the script is timed over a quarter of the records. The floor is
drawing the kernel's normals and running its FFTs: two at rest, where short filters give the other three variables, and
five under way. All times are CPU seconds on one thread, and the command's include Python's start-up, the theory, the
statistics and writing Zarr.
"""

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from experiments.benchmarks._plain_numpy import plain_numpy
from experiments.common import ROOT, Result, cpu_seconds, save
from experiments.hascoet_forward_speed import HS, PAPERS_MARKS, TP, case
from mcsea.files.case_text import as_toml
from mcsea.kernels import fft
from mcsea.kernels.crossings import crossings
from mcsea.running.counting import CountJob

DURATION, RECORDS = 1e4 * TP, 1000


def kernel_and_floor(job):
    source = job.source.synthesiser()
    normals, rng = 2 * len(source.grid.bins), np.random.Generator(np.random.SFC64(1))
    transformed = [name for index, name in enumerate(source.names) if index not in source.recipes]
    plans = [fft.plan("irfft", (source.count,), single=name != "eta") for name in transformed]

    def kernel():
        _, _, record = next(source.realisations(1, 0, 1))
        return record.at(PAPERS_MARKS[1:], crossings(record, "eta", [HS / 4])[0])

    def floor():
        rng.standard_normal(normals)
        for plan in plans:
            plan.input[:] = 0
            plan()

    return kernel, floor


def process(line, folder):
    """Return the CPU seconds and the peak bytes of a Python process."""
    child = subprocess.Popen([sys.executable, *line], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def command(scene):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "case.toml").write_text(as_toml(scene.resolved()))
        return process(["-m", "mcsea", "run", "case.toml", "--workers", "1"], folder)


def main():
    scene = case(marks=PAPERS_MARKS, realisations=RECORDS, duration=DURATION)
    works = (plain_numpy(), *kernel_and_floor(CountJob(scene)))
    plain, kernel, floor = np.min([[cpu_seconds(work, 6) for work in works] for _ in range(5)], axis=0)
    moving = kernel_and_floor(CountJob(case("cos2", 180, 0.64, PAPERS_MARKS, duration=10800)))
    over = np.divide(*np.min([[cpu_seconds(work, 20) for work in moving] for _ in range(5)], axis=0))
    for package in ("mcsea", "analytic"):
        compileall.compile_dir(ROOT / package, quiet=1)  # as an installer would
    small = command(scene.with_keys({"run.realisations": 10}))  # fills the cache of compiled kernels
    (whole, memory), (_, tenfold) = (
        min(command(scene), command(scene)),
        command(scene.with_keys({"run.realisations": 10 * RECORDS})),
    )
    small = min(small, command(scene.with_keys({"run.realisations": 10})))
    script = 4 * process(["-m", "experiments.benchmarks._plain_numpy", str(RECORDS // 4)], ROOT)[0]
    faster, at_best = script / whole, RECORDS * plain / whole
    rows = [
        Result(
            "Synthesis and detection against plain NumPy",
            f"{plain / kernel:.1f}× ({1e3 * kernel:.1f} ms against {1e3 * plain:.0f} ms a record)",
            "8×",
            plain / kernel >= 8,
        ),
        Result(
            "The same over its floor", f"{kernel / floor:.2f} ({1e3 * floor:.1f} ms)", "2 at most", kernel / floor <= 2
        ),
        Result("Over its floor in a cos² head sea at 10 m/s, 3 h records", f"{over:.2f}", "2 at most", over <= 2),
        Result(
            "The whole command against the plain script, each as a process",
            f"{faster:.1f}× ({whole:.1f} s, of which {small[0]:.1f} s is start-up, against {script:.0f} s)",
            "4×",
            faster >= 4,
        ),
        Result("The whole command against the plain script's best warm record", f"{at_best:.1f}×", "4×", at_best >= 4),
        Result("Peak memory of the command", f"{memory / 1e6:.0f} MB", "under 1 GB", memory < 1e9),
        Result(
            "At ten times the realisations", f"{tenfold / 1e6:.0f} MB", "no growth, within 10%", tenfold < 1.1 * memory
        ),
    ]
    save("benchmark_linear", rows)


if __name__ == "__main__":
    main()
