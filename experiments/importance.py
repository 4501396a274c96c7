"""Importance sampling against counting, closed forms and Machado and Rychlik.

A z-score is the difference between two estimates over its standard error; the largest of many may reach about 4 by
chance. The sea is JONSWAP with Hs 4 m and Tp 10 s, and the vessel is the example ship at 5 m/s. Closed forms are
integrated here from the spectrum's moments, apart from the theory group. Coverage is the share of 200 seeds, each with
its own adapted proposal and 4096 samples, whose interval of 1.96 standard errors holds the exact value; by chance alone
it lies between 91% and 99%.
"""

import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats as laws

import mcsea
from experiments.common import Result, save, save_figure
from mcsea.running.importance_sampler import adapted_sampler, crossing_surfaces
from mcsea.running.jobs import make_job
from mcsea.statistics.theory_history import history_theory
from mcsea.statistics.theory_second import second_order_rate

SEA = {"hs": 4.0, "tp": 10.0, "gamma": 3.3, "omega_range": [0.4645, 1.887]}
SPREAD = SEA | {"spreading": "cos2"}
MACHADO = {"hs": 7.0, "tp": 11.0, "gamma": 2.385, "omega_range": [0.2, 3.0], "rescale": True, "order": 2}
SHIP = {"vessel": {"rao": "example", "point": [40.0, 0.0]}, "track": {"speed": 5.0, "heading": 150.0}}
WAGNER = {"model": "wagner", "deadrise": 15.0}
SEEDS = 200


def statistics(case):
    """Run a case as the engine does, but without its theory or a store."""
    job = make_job(case)
    batch = job.compute(0, job.replicates)
    events = batch.tables["events"] | {"weight": batch.tables["events"]["weight"] / job.replicates}
    bins = job.bins("events", events)
    tallies = {"events": job.tally("events", events, bins)}
    return job.stats({"events": bins}, tallies, batch.rows, job.replicates), events


def sampled(tables, samples, history=None):
    return mcsea.Case(**tables, run={"method": "importance", "samples": samples, "seed": 1, "history": history})


def z_scores(first, second, names):
    """Return the z-score of every value of the named statistics that is not fixed by the crossing itself."""
    found = []
    for name in names:
        error = np.hypot(first[f"{name}_se"], second[f"{name}_se"]).values
        free = error > 1e-5 * np.abs(second[name].values).max()
        found.append((first[name] - second[name]).values[free] / error[free])
    return np.concatenate(found)


def moments():
    """Return the spectral moments m0, m2 and m4 of SEA."""
    omega, peak = np.linspace(0.05, 60.0, 600_001), 2 * np.pi / SEA["tp"]

    def shape(omega):
        width = np.where(omega < peak, 0.07, 0.09) * peak
        return omega**-5 * np.exp(-1.25 * (peak / omega) ** 4) * 3.3 ** np.exp(-0.5 * ((omega - peak) / width) ** 2)

    scale, band = SEA["hs"] ** 2 / 16 / np.trapezoid(shape(omega), omega), np.linspace(*SEA["omega_range"], 20_001)
    return [scale * np.trapezoid(band**power * shape(band), band) for power in (0, 2, 4)]


M0, M2, M4 = moments()


def rice(level):
    return np.sqrt(M2 / M0) / (2 * np.pi) * np.exp(-0.5 * np.square(level) / M0)


def wagner_rate(level, pressure):
    """At rest in a cos² sea, the slope across the waves is normal and independent of the Rayleigh speed."""
    normal = np.linspace(0.0, 10.0, 4001)
    deadrise = np.maximum(np.radians(15.0) - np.arctan(normal * np.sqrt(M4) / (2 * 9.81)), np.radians(3.0))
    speed_squared = np.asarray(pressure)[..., None] / (512.5 * (np.pi / 2 / np.tan(deadrise)) ** 2)
    return rice(level) * np.trapezoid(2 * laws.norm.pdf(normal) * np.exp(-0.5 * speed_squared / M2), normal)


def against_counting():
    plain = {"track": {"speed": 10.0, "heading": 180.0}, "crossings": {"levels": [-2.0, 0.0, 2.5]}}
    ship = SHIP | {"crossings": {"levels": [-3.0, 2.0]}, "load": WAGNER | {"threshold": 1.0}}
    cases = {
        "linear, cos², 10 m/s": (plain | {"sea": SPREAD}, 400_000, 1500),
        "linear, cos², vessel": (ship | {"sea": SPREAD}, 400_000, 1500),
        "second order, long-crested, 30 m, 10 m/s": (plain | {"sea": SEA | {"order": 2, "depth": 30.0}}, 300_000, 640),
        "second order, long-crested, vessel": (ship | {"sea": SEA | {"order": 2}}, 300_000, 640),
        "second order, cos², vessel": (ship | {"sea": SPREAD | {"order": 2}}, 50_000, 64),
    }
    for label, (tables, samples, realisations) in cases.items():
        case = sampled(tables, samples)
        drawn = statistics(case)[0]
        counted = statistics(mcsea.Case(**tables, run={"realisations": realisations, "seed": 1}))[0]
        rates, change = z_scores(drawn, counted, ["rate"]), np.abs(drawn["rate"] / counted["rate"] - 1).max().item()
        measured = f"within {change:.2%}, largest z {np.abs(rates).max():.1f}"
        yield Result(f"Rates against counting: {label}", measured, "z < 3.5", np.abs(rates).max() < 3.5)
        marks = [case.target.speed, *case.target.marks, *(["pressure"] if case.load else [])]
        names = [f"{m}_{kind}" for m in marks if m != case.signal for kind in ("mean", "std")]
        scores = z_scores(drawn, counted, names)
        measured = f"{len(scores)} means and deviations, rms z {scores.std():.2f}, largest {np.abs(scores).max():.1f}"
        yield Result(f"Marks against counting: {label}", measured, "z < 4", np.abs(scores).max() < 4)


def curve(label, value, error, exact):
    wanted = exact >= 1e-12
    score, precision = np.abs((value - exact)[wanted] / error[wanted]).max(), (error[wanted] / exact[wanted]).max()
    measured = (
        f"{wanted.sum()} rates down to {exact[wanted].min():.1e}/s, errors to {precision:.1%}, largest z {score:.1f}"
    )
    return Result(label, measured, "z < 4, to 1e-12/s", score < 4 and exact[wanted].min() < 1.5e-12)


def against_closed_forms(axes):
    levels = np.linspace(0.0, np.sqrt(2 * M0 * (np.log(rice(0.0) / 1.001e-12) - 2.0 / M2)), 8)
    stats = statistics(sampled({"sea": SEA, "crossings": {"levels": levels, "min_speed": 2.0}}, 100_000))[0]
    exact = rice(levels) * np.exp(-2.0 / M2)
    yield curve("Level and speed against Rice and Rayleigh", stats["rate"].values, stats["rate_se"].values, exact)

    function = {"function": lambda w, v: (w**2 + 4 * v**2) / M2}
    loads = (
        ("A user's function of two marks against chi-square", function, lambda x: rice(1.0) * laws.chi2.sf(x, 3)),
        ("Wagner pressure against quadrature", WAGNER, lambda x: wagner_rate(1.0, x)),
    )
    for axis, (label, load, rate) in zip(axes, loads, strict=True):
        case = sampled({"sea": SPREAD, "crossings": {"levels": [1.0]}, "load": load}, 200_000)
        stats, name = statistics(case)[0].isel(level=0), case.target.load
        x, value, error = (stats[f"{name}_{end}"].values for end in ("threshold", "rate", "rate_se"))
        yield curve(label, value, error, rate(x))
        shown = rate(x) > 1e-14
        axis.semilogy(x[shown], rate(x)[shown], "k", label="exact")
        axis.errorbar(x[shown][::5], value[shown][::5], 1.96 * error[shown][::5], fmt="o", ms=3, label="one run")
        axis.set(xlabel=f"{name} ({stats[f'{name}_threshold'].units})", ylabel="exceedance rate (1/s)")
        axis.set_title(label, fontsize=9)
        axis.legend()


def against_machado_rychlik():
    stats = statistics(sampled({"sea": MACHADO, "crossings": {"levels": [8.0, 12.0], "marks": []}}, 1_000_000))[0]
    for level, exact in ((8.0, 3.971e-5), (12.0, 8.06e-9)):
        value, error = (stats[name].sel(level=level).item() for name in ("rate", "rate_se"))
        met = abs(value - exact) < 3 * np.hypot(error, 0.002 * exact)
        measured = f"{value:.4g} ± {error / value:.2%}"
        yield Result(f"Machado and Rychlik at {level:g} m, per second", measured, f"{exact:.4g} ± 0.2%", met)


def coverage():
    def study(tables):
        """Yield each seed's events. The set-up, which no seed changes, is done once."""
        case = sampled(tables, 4096)
        surfaces = crossing_surfaces(case.scene, case.target)
        return case, [adapted_sampler(surfaces, case.target, (seed,), 4096).draw(0, 4096) for seed in range(SEEDS)]

    def covered(label, runs, chosen, exact):
        hits = 0
        for events in runs:
            terms = np.bincount(events["realisation"], events["weight"] * chosen(events), 4096)
            hits += abs(terms.mean() - exact) < 1.96 * terms.std(ddof=1) / 64
        measured = f"{hits / SEEDS:.1%}"
        return Result(f"Coverage: {label}, {exact:.0e}/s", measured, "91% to 99%", 0.91 <= hits / SEEDS <= 0.99)

    runs = study({"sea": SEA, "crossings": {"levels": [5.0], "min_speed": 3.0, "marks": []}})[1]
    yield covered("linear level and speed", runs, lambda events: 1.0, rice(5.0) * np.exp(-4.5 / M2))
    runs = study({"sea": SPREAD, "crossings": {"levels": [1.0], "marks": []}, "load": WAGNER})[1]
    for pressure in (3e5, 3e6, 6e6):
        exact = float(wagner_rate(1.0, pressure))
        yield covered("Wagner pressure", runs, lambda events, p=pressure: events["pressure"] > p, exact)
    case, runs = study({"sea": SEA | {"hs": 7.0, "order": 2}, "crossings": {"levels": [-6.0, 12.0], "marks": []}})
    for level, exact in zip(case.target.levels, second_order_rate(case.scene, case.target), strict=True):
        yield covered(f"second-order level {level:g} m", runs, lambda events, u=level: events["level"] == u, exact)
    exact = second_order_rate(case.scene, replace(case.target, min_speed=8.0))[1]
    yield covered("second-order level and speed", runs, lambda e: (e["level"] > 0) & (e["eta_dot"] > 8.0), exact)


def histories(axes):
    crossings = {"levels": [2.0], "marks": ["w", "u_t"]}
    cases = {
        "linear, cos², vessel": (SHIP | {"sea": SPREAD, "crossings": crossings}, 300),
        "second order, long-crested, 30 m": ({"sea": SEA | {"order": 2, "depth": 30.0}, "crossings": crossings}, 480),
    }
    lags = np.linspace(-15.0, 15.0, 61)
    for axis, (label, (tables, realisations)) in zip(axes, cases.items(), strict=True):
        case = sampled(tables, 50_000, lags)
        (drawn, events), name = statistics(case), f"history_{case.signal}"
        run = {"realisations": realisations, "seed": 1, "history": lags}
        counted = statistics(mcsea.Case(**tables, run=run))[0]
        miss = np.abs(events[name][:, 30] - 2.0).max()
        yield Result(f"Histories miss the level at t = 0 by: {label}", f"{miss:.1e} m", "< 1e-4 m", miss < 1e-4)
        names = [f"history_{mark}_{kind}" for mark in (case.signal, "w", "u_t") for kind in ("mean", "std")]
        scores = z_scores(drawn, counted, names)
        change = max(np.abs(drawn[each] - counted[each]).max().item() for each in names[:2])
        measured = f"signal within {change:.3f} m; {len(scores)} values, largest z {np.abs(scores).max():.1f}"
        yield Result(f"Histories against counting: {label}", measured, "z < 4", np.abs(scores).max() < 4)
        slepian = history_theory(case.scene, case.target, lags).isel({"method": 0})
        if case.sea.order == 1:
            exact = slepian.assign({f"{each}_se": 0 * slepian[each] for each in names})
            score = np.abs(z_scores(drawn, exact, names)).max()
            yield Result(f"Histories against Slepian: {label}", f"largest z {score:.1f}", "z < 4", score < 4)
        for kind in ("mean", "std"):
            for stats, style, who in (
                (slepian, "k:", "Slepian"),
                (drawn, "C0", "sampled"),
                (counted, "C1.", "counted"),
            ):
                axis.plot(lags, stats[f"{name}_{kind}"][0], style, label=who if kind == "mean" else None)
        axis.set(xlabel="time from the crossing (s)", ylabel=f"mean and deviation of {case.signal} (m)")
        axis.set_title(label, fontsize=9)
        axis.legend()


def main():
    figure, axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
    with warnings.catch_warnings(action="ignore", category=mcsea.McseaWarning):
        parts = (against_counting(), against_closed_forms(axes[0]), against_machado_rychlik(), coverage())
        save("importance", [result for part in (*parts, histories(axes[1])) for result in part])
    save_figure(figure, "importance")


if __name__ == "__main__":
    main()
