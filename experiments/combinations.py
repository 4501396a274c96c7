"""Every combination of features.

All combinations of order, spreading, depth, track (at rest, straight or a route), vessel, current and method are tried.
Each that is accepted is run, and its rate is set against the theory that is exact for it.
"""

import itertools
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import mcsea
from experiments.common import Result, save
from mcsea.running.jobs import make_job

ROUTE = "x (m),y (m)\n0,0\n-2000,500\n-2500,2000\n"
FEATURES = {
    "second order": {"sea.order": 2},
    "spreading": {"sea.spreading": "cos2"},
    "finite depth": {"sea.depth": 40},
    "straight track": {"track.speed": 4, "track.heading": 160},
    "route": {"track.speed": 4, "track.route": "route.csv"},
    "vessel": {"vessel.rao": "example", "vessel.point": [30, 0]},
    "current": {"current.speed": -0.4},
    "importance": {"run.method": "importance", "run.samples": 10000},
    "force": {"morison.diameter": 0.5, "morison.cd": 1, "morison.cm": 2, "morison.z": -2, "crossings.of": "force"},
    "waves": {"waves.observer": "time", "waves.density": False},
    "fatigue": {"fatigue.m": 3, "fatigue.log_a": 12},
    "history": {"run.history": [-1, 1]},
}
MAIN = list(FEATURES)[:8]


def case(features, folder, seed=1, realisations=100):
    """Return the case that has these features, or the reason why there is none."""
    (folder / "route.csv").write_text(ROUTE)
    keys = {"run.seed": seed, "run.realisations": realisations} | ({} if "route" in features else {"run.duration": 900})
    for name in features:
        keys |= {key: folder / value if key == "track.route" else value for key, value in FEATURES[name].items()}
    level = 0.8 if "force" not in features else 3000 if "straight track" in features else 100  # near the mean
    try:
        made = mcsea.Case(sea={"hs": 3, "tp": 9}, crossings={"levels": level, "marks": ["w"]})
        made = made.with_keys(keys)
        make_job(made)
    except mcsea.InputError as error:
        return str(error)
    return made


def subsets(names):
    return [chosen for size in range(len(names) + 1) for chosen in itertools.combinations(names, size)]


def miss(made):
    """Return the rate less the exact one in standard errors, if theory has that, and the relative standard error."""
    result = mcsea.run(made, workers=1)
    method = "rice" if made.sea.order == 1 and made.signal != "force" else "exact"
    exact = result.theory.rate.loc[method].item() if method in result.theory.method else np.nan
    rate, error = result.stats.rate.item(), result.stats.rate_se.item()
    return (rate - exact) / error, error / rate


def main():
    warnings.simplefilter("ignore", UserWarning)
    with tempfile.TemporaryDirectory() as folder:
        wanted = [each for each in subsets(MAIN) if not {"route", "straight track"} <= set(each)]
        cases = [case(each, Path(folder), seed, 320) for seed, each in enumerate(wanted)]
        scores, errors = np.array([miss(each) for each in cases if not isinstance(each, str)]).T
    limit, spread = stats.norm.isf(0.00135 / len(scores)), np.sqrt(np.mean(scores**2))
    rows = [
        Result(
            f"Rates less theory in the {len(scores)} of {len(cases)} that run, in SE (at most {errors.max():.1%})",
            f"largest {np.abs(scores).max():.1f}, rms {spread:.2f}",
            f"under {limit:.1f}, which is 3 SE allowing for their number",
            np.abs(scores).max() < limit,
        )
    ]
    save("combinations", rows)


if __name__ == "__main__":
    main()
