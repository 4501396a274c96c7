"""A force run beside an elevation run of the same length.

Both runs use the same sea and current, three levels at 0, 1 and 2 deviations above the mean, and records of three
hours. CPU time is taken on one thread, for synthesis and detection alone and for the whole run with theory and a Zarr
store. The crossings found are checked against those on a step ten times finer. Wheeler stretching needs some
fifteen transforms and a series at every evaluation, and does not meet the target.
"""

import tempfile
import warnings
from functools import partial

import numpy as np

import mcsea
from experiments.common import Result, cpu_seconds, save
from mcsea.running.counting import CountJob
from mcsea.statistics.theory_force import force_law

PAPER = {"spectrum": "pierson-moskowitz", "wind_speed": 8.9408, "alpha": 0.008, "beta": 0.74, "omega_range": [0.3, 2.5]}
SETTINGS = {
    "Tung-Huang, no current": (PAPER, 0.0, {"diameter": 0.3048, "cm": 1.4}),
    "Tung-Huang, opposing": (PAPER, -0.9144, {"diameter": 0.3048, "cm": 1.4}),
    "Storm, mostly drag": ({"hs": 10.0, "tp": 13.0, "depth": 60.0}, 0.5, {"diameter": 0.3, "z": -5.0}),
}


def pair(sea, speed, member, marks):
    tables = {"sea": sea, "current": {"speed": speed}, "run": {"seed": 1, "realisations": 300}}
    scene, scores = mcsea.Case(**tables, morison=member).scene, np.arange(3)
    law = force_law(scene)
    forces = {"of": "force", "levels": law.mean() + law.std() * scores, "marks": marks}
    return (
        mcsea.Case(**tables, crossings={"levels": scene.sea.hm0 / 4 * scores, "marks": marks}),
        mcsea.Case(**tables, morison=member, crossings=forces),
    )


def kernel_seconds(cases, records=10):
    """Time the cases in turn, several times over, so that a busy machine slows them alike."""
    works = [partial(CountJob(case).compute, 0, records) for case in cases]
    return np.min([[cpu_seconds(work, 1) for work in works] for _ in range(8)], axis=0) / records


def whole_seconds(case):
    def work():
        with tempfile.TemporaryDirectory() as folder:
            mcsea.run(case, f"{folder}/run.zarr", workers=1)

    return cpu_seconds(work, 2)


def missed(case, records):
    """Count the crossings that the default step misses or invents, and all that there are."""
    coarse = CountJob(case)
    fine = CountJob(case.with_keys({"run.dt": case.run.duration / coarse.source.count / 10}))
    counts = [np.rint(job.compute(0, records).monitor * case.run.duration) for job in (coarse, fine)]
    return int(np.abs(counts[0] - counts[1]).sum()), int(counts[1].sum())


def ratio(about, elevation, force):
    measured = f"{force / elevation:.2f}x ({force * 1e3:.1f} ms against {elevation * 1e3:.1f} ms)"
    return Result(about, measured, "at most 3x", force <= 3 * elevation)


def accuracy(name, case, records):
    wrong, total = missed(case, records)
    return Result(
        f"{name}: crossings missed or invented", f"{wrong} in {total}", "under 1 in 1e4", wrong < 1e-4 * total
    )


def main():
    warnings.simplefilter("ignore", mcsea.McseaWarning)
    results = []
    for name, setting in SETTINGS.items():
        bare, marked = pair(*setting, []), pair(*setting, None)
        results.append(ratio(f"{name}: one record, no marks", *kernel_seconds(bare)))
        results.append(ratio(f"{name}: one record, default marks", *kernel_seconds(marked)))
        results.append(ratio(f"{name}: whole run of 300 records, default marks", *map(whole_seconds, marked)))
        results.append(accuracy(name, bare[1], 60))
    elevation, force = pair(*SETTINGS["Storm, mostly drag"], [])
    stretched = force.with_keys({"morison.stretching": "wheeler"})
    name = "Storm, Wheeler stretching"
    results.append(ratio(f"{name}: one record, no marks", *kernel_seconds([elevation, stretched])))
    results.append(accuracy(name, stretched, 30))
    save("benchmark_force", results)


if __name__ == "__main__":
    main()
