"""A lifetime in the North Atlantic: the S175's 25-year bow slam pressure.

The ship, the point and the loads are those of the S175 experiment, on the IACS Rec. 34 scatter diagram with
Bretschneider spectra and 100 000 samples. "Head seas" is long-crested at 20 knots throughout. "All courses" is cos²,
at 5, 10 and 20 knots and twelve headings in equal shares, which makes 7092 conditions. Neither allows for slowing down
in storms, so the pressures test the method and are not design values. Figures are given with their standard errors.
"""

import time
import warnings

import matplotlib.pyplot as plt
import numpy as np

import mcsea
from experiments.common import DATA, Result, save, save_figure
from experiments.s175 import BOW, HEAD_SEAS, KNOT, OCHI, WAGNER, against
from mcsea.files.scatter import read_sea_states
from mcsea.statistics.design import YEAR

DIAGRAM = DATA / "scatter" / "iacs_rec34_north_atlantic.csv"
SERIES = DATA / "scatter" / "ec-benchmark_dataset_A_1year.txt"
ALL_COURSES = dict(speeds=KNOT * np.array([5, 10, 20]), headings=np.arange(0, 360, 30))
SEEDS = 60


def run(sea=None, climate=None, seed=1, samples=100_000, **tables):
    """Return the statistics and the theory at 25 years, and the CPU seconds taken."""
    start = time.process_time()
    case = mcsea.Case(
        sea=dict(spectrum="bretschneider") | (sea or {}),
        climate=dict(file=DIAGRAM, years=[25]) | (climate or {}),
        run=dict(method="importance", samples=samples, seed=seed),
        **tables,
    )
    tree = mcsea.run(case, workers=1)
    stats, theory = (tree[group].ds.squeeze(["level", "years"]) for group in ("stats", "theory"))
    return stats, theory, time.process_time() - start


def precise(label, stats, seconds):
    value = float(stats["pressure_return_value"])
    error = float(stats["pressure_return_value_se"]) / value
    measured = f"{value / 1e3:.0f} kPa ± {error:.2%} in {seconds:.0f} CPU s"
    return Result(f"25-year pressure, {label}", measured, "under 3%, in minutes", error < 0.03 and seconds < 600)


def agrees(label, stats, theory):
    expected = theory["pressure_return_value"].sel({"method": "ochi"})
    return against(f"The same against the sum, {label} (kPa)", stats, "pressure_return_value", expected, "Ochi", 1e3)


def coverage(expected):
    covered = 0
    for seed in range(SEEDS):
        stats = run(seed=100 + seed, samples=8000, track=HEAD_SEAS, load=OCHI, **BOW)[0]
        covered += bool(stats["pressure_return_value_lower"] < expected < stats["pressure_return_value_upper"])
    met = abs(covered / SEEDS - 0.95) < 3 * np.sqrt(0.95 * 0.05 / SEEDS)
    return Result("Its 95% intervals that hold the sum, 8000 samples each", f"{covered} of {SEEDS}", "about 95%", met)


def files():
    diagram, series = read_sea_states(DIAGRAM), read_sea_states(SERIES)
    hs, tz = np.loadtxt(SERIES, delimiter=";", skiprows=1, usecols=(1, 2)).T
    with warnings.catch_warnings(action="ignore"):  # one year of data, which mcsea warns is too little for 25
        stats = run(dict(omega_range=[0.05, 100]), dict(file=SERIES), crossings=dict(levels=[2], marks=[]))[0]
    crest = float(stats["crest_return_value"])
    levels = np.linspace(0.98, 1.02, 41) * crest
    by_hour = [np.mean(np.exp(-8 * (level / hs) ** 2) / tz) * 25 * YEAR for level in levels]
    expected = np.interp(0, -np.log(by_hour), levels)
    return [
        Result("North Atlantic diagram, total", f"{diagram.total:.1f}", "99999.8", abs(diagram.total - 99999.8) < 0.01),
        Result(
            "Hourly series, hours with data",
            f"{series.seconds / 3600:.0f}, in {len(series.pooled())} classes",
            f"{len(hs)} rows",
            series.seconds == 3600 * len(hs),
        ),
        Result(
            "Its 25-year crest from the classes (m)",
            f"{crest:.3f} ± {float(stats['crest_return_value_se']):.3f}",
            f"{expected:.3f} (hour by hour), within 0.2%",
            abs(crest / expected - 1) < 0.002,
        ),
    ]


def draw(stats, theory):
    figure, (curve, states) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    band = (YEAR * stats[f"pressure_rate_{end}"] for end in ("lower", "upper"))
    curve.fill_between(stats["pressure_threshold"] / 1e6, *band, color="C0", alpha=0.6, label="sampled, 95% interval")
    exact = theory["pressure_rate"].sel({"method": "ochi"})
    curve.plot(exact["pressure_threshold"] / 1e6, YEAR * exact, "k", linewidth=0.7, label="closed-form sum")
    curve.set(yscale="log", xlim=(0, 6), ylim=(1e-4, 1e4), xlabel="slam pressure (MPa)", ylabel="exceedances per year")
    curve.legend()
    dots = states.scatter(stats["state_tz"], stats["state_hs"], 90, 100 * stats["pressure_share_by_state"], marker="s")
    states.set(xlabel="Tz (s)", ylabel="Hs (m)")
    figure.colorbar(dots, label="share of the 25-year exceedances (%)")
    save_figure(figure, "climate")


def main():
    stats, theory, seconds = run(track=HEAD_SEAS, load=OCHI, **BOW)
    results = [precise("head seas", stats, seconds), agrees("head seas", stats, theory)]
    results.append(coverage(float(theory["pressure_return_value"].sel({"method": "ochi"}))))
    stats, theory, seconds = run(dict(spreading="cos2"), ALL_COURSES, load=OCHI, **BOW)
    results += [precise("all courses", stats, seconds), agrees("all courses", stats, theory)]
    draw(stats, theory)
    stats, _, seconds = run(dict(spreading="cos2"), track=HEAD_SEAS, load=WAGNER, **BOW)
    results.append(precise("Wagner, cos² head seas", stats, seconds))
    stats, _, seconds = run(dict(order=2), track=HEAD_SEAS, load=OCHI, **BOW)
    results.append(precise("second-order head seas", stats, seconds))
    save("climate", results + files())


if __name__ == "__main__":
    main()
