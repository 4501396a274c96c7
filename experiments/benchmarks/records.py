"""Analysing long measured records.

A Gaussian sea sampled at 1.28 Hz, with a run of fill values and some spikes, is written as a CSV file and analysed into
a store with no options, in a fresh process with one worker. CPU time and peak memory are taken over and above those of
a very short record, which are the fixed costs of imports and theory. The envelope has the same 39 records at both
lengths, and is timed apart. A gzip file that unpacks to 2 GB shows how quickly a file past the limit is refused.
"""

import gzip
import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

from experiments.common import Result, save

STEP = 0.78125
PIECE = 250_000


def write_record(path: Path, count: int) -> None:
    random, size = np.random.default_rng(1), min(count, PIECE)
    x = np.maximum(np.fft.rfftfreq(size, STEP) * 10, 0.01)
    shape = x**-5 * np.exp(-1.25 * x**-4) * (x < 4)
    with path.open("w") as file:
        file.write("time_s,heave_m\n")
        for first in range(0, count, size):
            amplitudes = np.sqrt(shape / shape.sum()) * (random.normal(size=(len(x), 2)) @ [1, 1j])
            values = np.fft.irfft(amplitudes, size) * size / 2
            values[:100] = -999.99
            values[1000::10_000] += 12
            rows = zip((np.arange(first, first + size) * STEP).tolist(), values.tolist(), strict=True)
            file.writelines(f"{when:.5f},{value:.3f}\n" for when, value in rows)


def child(path: str) -> None:
    from mcsea import InputError, analyse
    from mcsea.running import analyse_job

    envelope, spent = analyse_job.envelope, []

    def timed(*arguments):
        start = time.process_time()
        result = envelope(*arguments)
        spent.append(time.process_time() - start)
        return result

    analyse_job.envelope = timed
    warnings.simplefilter("ignore")
    start, spikes = time.process_time(), None
    try:
        tree = analyse(path, f"{path}.zarr", workers=1)
        spikes = int((tree["excluded"]["samples"].values == 1).sum())
    except InputError as error:
        if "larger than the limit" not in str(error):
            raise
    seconds, peak = time.process_time() - start - sum(spent), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(json.dumps({"seconds": seconds, "envelope": sum(spent), "megabytes": peak, "spikes": spikes}))


def measure(path: Path) -> dict:
    command = [sys.executable, "-m", "experiments.benchmarks.records", str(path)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        runs = []
        for index, count in enumerate((10**4, 10**4, 10**6, 10**7)):  # the first fills numba's cache
            write_record(path := Path(folder) / f"{index}.csv", count)
            runs.append(measure(path))
        (bomb := Path(folder) / "huge.csv.gz").write_bytes(gzip.compress(b"0.0,0.00\n" * 2_000_000) * 112)
        refusal = measure(bomb)
    _, base, short, long = runs

    def growth(name: str, key: str, unit: str, fixed: float) -> Result:
        ratio = (long[key] - fixed) / (short[key] - fixed)
        measured = f"{ratio:.1f}× ({short[key]:.3g} to {long[key]:.3g} {unit}, of which {fixed:.3g} is fixed)"
        return Result(f"{name}, from 10⁶ to 10⁷ samples", measured, "linear: under 13×", ratio < 13)

    save(
        "benchmark_records",
        [
            growth("CPU time without the envelope", "seconds", "s", base["seconds"]),
            growth("CPU time of the envelope", "envelope", "s", 0),
            growth("Peak memory", "megabytes", "MB", base["megabytes"]),
            Result("Spikes left out of 10⁷ samples", str(long["spikes"]), "the 1000 put in", long["spikes"] == 1000),
            Result(
                "Refusing a gzip file that unpacks to 2 GB",
                f"{refusal['seconds']:.1f} s, {refusal['megabytes']:.0f} MB",
                "under 5 s, in no more memory than a short record",
                refusal["spikes"] is None and refusal["seconds"] < 5 and refusal["megabytes"] <= base["megabytes"],
            ),
        ],
    )


if __name__ == "__main__":
    child(sys.argv[1]) if sys.argv[1:] else main()
