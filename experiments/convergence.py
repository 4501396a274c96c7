"""Convergence studies.

The case is a cos² sea met head on at 8 m/s, with 4096 records of 30 minutes and a level of 1 m. It is then studied
again with only four directions.
"""

import mcsea
from experiments.common import Result, save, save_figure


def main():
    case = mcsea.Case(
        sea={"hs": 4, "tp": 10, "spreading": "cos2"},
        track={"speed": 8, "heading": 180},
        crossings={"levels": 1, "marks": ["u", "w"]},
        run={"realisations": 4096, "duration": 1800, "seed": 1},
    )
    result = mcsea.converge(case)
    sound, coarse = result["convergence"], mcsea.converge(case.with_keys({"run.directions": 4}))["convergence"]
    slope, half = sound.slope.item(), 1.96 * sound.slope_se.item()
    save_figure(mcsea.plot.convergence(result).figure, "convergence")
    flagged = coarse.attrs["verdict"][:2]
    rows = [
        Result(
            "Slope of the error, with its 95% interval", f"{slope:.3f} ± {half:.3f}", "-0.5", abs(slope + 0.5) < half
        ),
        Result("Verdict on the default settings", sound.attrs["verdict"][0], "converged", sound.attrs["converged"]),
        Result("Verdict on four directions", " ".join(flagged), "flagged", flagged[1].startswith("run.directions")),
    ]
    save("convergence", rows)


if __name__ == "__main__":
    main()
