"""Second-order theory: the error of its components, and its cost.

Each exact rate, from four deviations below the mean to six above, is set against the one from 1.5 times the nodes along
both axes. The cost is the CPU time of the whole theory group with every mark, on one thread.
"""

import time
import warnings

import numpy as np

import mcsea
from analytic.errors import ApproximationWarning
from analytic.inversion import exact_rate
from analytic.quadratic import FormPair
from experiments.common import DATA, Result, save
from mcsea.statistics.quadratic_forms import quadratic_forms

SEA = dict(hs=4.0, tp=10.0, order=2)
SPREAD = SEA | dict(spreading="cos2")
TRACK = dict(speed=5.0, heading=150.0)
CASES = {
    "Long-crested, deep": dict(sea=SEA),
    "cos², deep": dict(sea=SPREAD),
    "cos², 30 m, 10 m/s with the waves": dict(sea=SPREAD | dict(depth=30.0), track=dict(speed=10.0, heading=20.0)),
    "cos², 12 m, Hs 2 m": dict(sea=SPREAD | dict(hs=2.0, depth=12.0)),
    "cos², 40 m, a ship's bow": dict(
        sea=SPREAD | dict(depth=40.0), track=TRACK, vessel=dict(rao="example", point=[30.0, 0.0])
    ),
}
BUOY = DATA / "ndbc" / "41010w2019part.txt.gz"


def measure(name, tables):
    case = mcsea.Case(**tables, crossings=dict(levels=[2.0]))
    start = time.process_time()
    mcsea.theory(case)
    seconds = time.process_time() - start
    names = [case.target.signal, case.target.speed]
    usual, finer = (FormPair(*quadratic_forms(case.scene, names, resolution=each).values()) for each in (1.0, 1.5))
    levels = usual.signal.std() * np.array([-4.0, 0.0, 2.0, 4.0, 6.0])
    change = np.abs(exact_rate(usual, levels) / exact_rate(finer, levels) - 1).max()
    return [
        Result(f"{name}: largest change in a rate", f"{change:.3%}", "under 0.5%", change < 0.005),
        Result(f"{name}: theory group", f"{seconds:.1f} s", "seconds, not minutes", seconds < 20),
    ]


def main() -> None:
    warnings.simplefilter("ignore", mcsea.McseaWarning)
    warnings.filterwarnings("ignore", "the Edgeworth", ApproximationWarning)
    cases = dict(CASES)
    if BUOY.exists():
        cases["NDBC 41010, 20 m"] = dict(sea=dict(file=BUOY, time="2019-02-06T00:40", depth=20.0, order=2))
    save("second_order_forms", [result for name, tables in cases.items() for result in measure(name, tables)])


if __name__ == "__main__":
    main()
