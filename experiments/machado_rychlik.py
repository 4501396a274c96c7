"""Machado and Rychlik: crossing rates of a second-order sea.

JONSWAP with Hs 7 m, Tp 11 s and γ 2.385, deep and long-crested, cut at 3 rad/s and then scaled. Table 1 uses the
paper's 257 frequencies; the counts and the figures use the continuous spectrum. The paper's NM column is too high in
the tail, so the exact rates are set against separately recomputed values and against counting. Figs. 1 to 4 and 5
(left) are drawn with the exact rate in the place of NM. The paper's Eq. 37 has a wrong sign, which shows in its
columns for three eigenvalues or fewer; they are reproduced by making the same mistake.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import mcsea
from analytic.errors import ApproximationWarning
from analytic.extremes import RateCurve
from analytic.inversion import exact_rate
from analytic.quadratic import FormPair, QuadraticForm
from analytic.saddlepoint import saddlepoint_rate
from experiments.common import Result, save, save_figure
from mcsea.physics.components import Components
from mcsea.physics.dispersion import G
from mcsea.statistics.quadratic_forms import quadratic_forms

SEA = dict(hs=7.0, tp=11.0, gamma=2.385, omega_range=[0.01, 3.0], rescale=True, order=2)
LEVELS = [0.0, 2.0, 4.0, 6.0, 8.0, 12.0]
PAPER = {
    100: [0.1142, 0.0662, 0.0131, 1.043e-3, 3.860e-5, 7.885e-9],
    25: [0.1142, 0.0661, 0.0130, 1.039e-3, 3.845e-5, 7.844e-9],
    10: [0.1142, 0.0659, 0.0130, 1.033e-3, 3.816e-5, 7.765e-9],
    3: [0.1143, 0.0657, 0.0129, 1.018e-3, 3.746e-5, 7.550e-9],
    2: [0.1143, 0.0636, 0.0122, 9.544e-4, 3.484e-5, 6.940e-9],
    1: [0.1139, 0.0651, 0.0125, 9.611e-4, 3.432e-5, 6.477e-9],
}
"""Table 1's saddlepoint rates in 1/s, by the number of eigenvalues kept in each of the two blocks."""
PAPER_LOST = {3: 2.152e-4, 2: 8.555e-4, 1: 0.022}
PAPER_NM = [0.1181, 0.0688, 0.0141, 1.270e-3, 5.696e-5, 1.708e-8]
EXACT = [0.1182, 0.0685, 0.01348, 1.075e-3, 3.971e-5, 8.06e-9]
HOUR, HOURS = 3600.0, 5000
STYLES = {"saddlepoint": "C0-", "exact": "C1--", "rice": "C2-."}


def paper_forms():
    """Return the elevation on the paper's frequencies, and the generator of its motion in time."""
    scene = mcsea.Case(sea=SEA, crossings=dict(levels=LEVELS)).scene
    omega = np.arange(1, 258) * 3 / 257
    variance = scene.sea.density(omega)
    waves = Components(omega, np.zeros(257), omega**2 / G, variance * (SEA["hs"] / 4) ** 2 / variance.sum())
    waves = waves[waves.variance > 1e-30]
    return quadratic_forms(scene, ["eta"], waves)["eta"], np.kron([[0, -1], [1, 0]], np.diag(waves.omega))


def table_1(form, generator):
    rates = {}
    for kept in PAPER:
        short = form.truncated(kept, blocks=2)
        rates[kept] = saddlepoint_rate(FormPair(short, short.derivative(generator)), LEVELS)
    exact = exact_rate(FormPair(form, form.derivative(generator)), LEVELS)
    results = []
    for name, ours, theirs, source, limit in [
        ("Saddlepoint", rates[100], PAPER[100], "the paper", 0.01),
        ("Exact", exact, EXACT, "recomputed", 0.005),
    ]:
        for level, value, wanted in zip(LEVELS, ours, theirs, strict=True):
            miss = value / wanted - 1
            goal = f"{wanted:.4g} ({source}), within {limit:.1%}"
            results.append(
                Result(f"{name} rate of {level:g} m, 1/s", f"{value:.4g} ({miss:+.2%})", goal, abs(miss) < limit)
            )
    return results + truncation(form, generator, rates)


def as_printed(short, generator):
    """Return the pair whose generating function is Eq. 36 with the minus sign that Eq. 37 has in place of a plus."""
    values, vectors = short.eigen
    mirror = vectors * np.where(np.abs(values) > 1e-12, 1, -1) @ vectors.T
    rate = short.derivative(generator)
    return FormPair(short, QuadraticForm(0.0, rate.linear, mirror @ rate.matrix @ mirror))


def truncation(form, generator, rates):
    fewer = list(PAPER)[1:]
    ours, theirs = (np.array([table[kept][-1] / table[100][-1] for kept in fewer]) for table in (rates, PAPER))
    printed = [saddlepoint_rate(as_printed(form.truncated(kept, 2), generator), LEVELS) / PAPER[kept] for kept in fewer]
    lost = np.array([4 * (form.std() ** 2 - form.truncated(kept, 2).std() ** 2) for kept in PAPER_LOST])
    misses = np.abs(np.array(printed) - 1).max(), np.abs(lost / list(PAPER_LOST.values()) - 1).max()
    return [
        Result(
            f"Saddlepoint rate of 12 m with {listed(fewer, 'd')} eigenvalues a block, over that with 100",
            listed(ours, ".3f"),
            f"falling; the paper has {listed(theirs, '.3f')}",
            np.all(np.diff(ours) < 0) and np.allclose(ours[:2], theirs[:2], atol=0.005),
        ),
        Result(
            "Those five columns of Table 1, with the sign of Eq. 37 as printed",
            f"within {misses[0]:.2%}",
            "the paper, within 1%",
            misses[0] < 0.01,
        ),
        Result(
            f"Variance lost with {listed(PAPER_LOST, 'd')} eigenvalues a block, times 4 for Eq. 35 as printed, m²",
            listed(lost, ".3g"),
            f"{listed(PAPER_LOST.values(), '.3g')} (Table 2), within 1%",
            misses[1] < 0.01,
        ),
    ]


def listed(values, spec):
    return ", ".join(format(value, spec) for value in values)


def counted(tree):
    stats, exact = tree["stats"], tree["theory/rate"].loc["exact"].values
    results = []
    for level, rate, error, theory, nm in zip(
        LEVELS, stats["rate"].values, stats["rate_se"].values, exact, PAPER_NM, strict=True
    ):
        if theory * HOUR * HOURS > 100:
            score = (rate - theory) / error
            measured = f"{rate:.5g} ± {error:.1g} ({score:+.1f} errors; {(rate - nm) / error:+.0f} from NM)"
            goal = f"{theory:.5g} (exact), within 3 errors"
            results.append(Result(f"Rate of {level:g} m counted in {HOURS} h, 1/s", measured, goal, abs(score) < 3))
    return results


def crests_of(series, level):
    """Return the highest sample between each up-crossing of `level` and the next."""
    found = []
    for record in series:
        starts = np.flatnonzero((record[:-1] <= level) & (record[1:] > level)) + 1
        found.append(np.maximum.reduceat(record, starts)[:-1])
    return np.sort(np.concatenate(found))


def draw_curves(axes, levels, curves, function):
    for method, curve in curves.items():
        axes.plot(levels, function(curve, levels), STYLES[method], label=method)


def figure(curves, form, record, maxima, crests):
    canvas, grid = plt.subplots(2, 4, figsize=(17, 8), layout="constrained")
    rates, tail, eigenvalues, transform, maximum, crest_cdf, crest_tail, ratio = grid.flat
    second = {method: curves[method] for method in ("saddlepoint", "exact")}
    levels = np.linspace(-6, 9, 151)
    seen = [np.count_nonzero((record[:-1] <= level) & (record[1:] > level)) / HOUR for level in levels]
    for axes, shown in ((rates, second), (tail, curves)):
        axes.plot(levels, seen, "k", lw=0.7, label="one simulated hour")
        draw_curves(axes, levels, shown, RateCurve.rate)
    rates.set(title="Fig. 1, left", xlabel="level (m)", ylabel="up-crossings (1/s)")
    tail.set(title="Fig. 1, right", xlabel="level (m)", yscale="log", xlim=(3, 9), ylim=(1e-6, 0.05))

    half = len(form.linear) // 2
    for block, label in ((form.matrix[:half, :half], "λ"), (form.matrix[half:, half:], "γ")):
        values = np.linalg.eigvalsh(block)
        eigenvalues.plot(range(1, 14), values[np.argsort(-np.abs(values))[:13]], "o", label=label)
    eigenvalues.set(title="Fig. 2", xlabel="rank", ylabel="eigenvalue (m)")

    high = np.linspace(6.5, 11, 46)
    maximum.step(maxima, 1 - np.arange(len(maxima)) / len(maxima), "k", lw=0.7, label=f"{len(maxima)} simulated hours")
    draw_curves(maximum, high, curves, lambda curve, level: curve.maximum_bound(level, HOUR))
    maximum.set(title="Fig. 3", xlabel="level (m)", ylabel="chance that an hour's maximum is higher")
    maximum.set(yscale="log", xlim=(6.5, 11), ylim=(1e-4, 1.2))

    heights, share = np.linspace(0, 9, 91), np.arange(len(crests)) / len(crests)
    crest_cdf.plot(crests, share, "k", lw=0.7, label=f"{len(crests)} simulated crests")
    draw_curves(crest_cdf, heights, second, lambda curve, level: 1 - curve.crest_bound(level))
    crest_cdf.set(title="Fig. 4, left", xlabel="crest height (m)", ylabel="share of lower crests", xlim=(0, 7))
    crest_tail.plot(crests, 1 - share, "k", lw=0.7, label="simulated")
    draw_curves(crest_tail, heights, second, RateCurve.crest_bound)
    crest_tail.set(title="Fig. 4, right", xlabel="crest height (m)", ylabel="share of higher crests", yscale="log")

    draw_curves(transform, levels, curves, RateCurve.transform)
    transform.set(title="Fig. 5, left", xlabel="level u (m)", ylabel="g(u)")
    upper = np.linspace(0, 12, 61)
    ratio.plot(upper, curves["saddlepoint"].rate(upper) / curves["exact"].rate(upper), "C0", label="saddlepoint")
    ratio.plot(LEVELS, np.divide(PAPER_NM, curves["exact"].rate(LEVELS)), "ks", label="the paper's NM")
    ratio.axhline(1, color="C1", ls="--")
    ratio.set(title="Table 1", xlabel="level (m)", ylabel="rate over the exact rate")
    for axes in grid.flat:
        axes.legend()
    save_figure(canvas, "machado_rychlik")


def bounds(curves, maxima, crests):
    exact, linear = curves["exact"], curves["rice"]
    share, bound = np.mean(maxima > 9), float(exact.maximum_bound(9.0, HOUR))
    error = np.sqrt(share * (1 - share) / len(maxima))
    tall, crest_bound = np.mean(crests > 4), float(exact.crest_bound(4.0))
    gap = float(exact.return_level(10 * HOUR) - linear.return_level(10 * HOUR))
    levels = np.linspace(-5, 9, 57)
    apart = np.abs(exact.transform(levels) - curves["saddlepoint"].transform(levels)).max()
    return [
        Result(
            "Share of hours with a crest above 9 m (Fig. 3)",
            f"{share:.4f} ± {error:.4f}",
            f"Rice's bound, {bound:.4f}, within 3 errors",
            abs(share - bound) < 3 * error,
        ),
        Result(
            "Share of crests above 4 m (Fig. 4)",
            f"{tall:.4f}",
            f"the bound, {crest_bound:.4f}, within 5%",
            abs(tall / crest_bound - 1) < 0.05,
        ),
        Result("10 h return level, second order less linear", f"{gap:.2f} m", "about 1 m (the paper)", 0.5 < gap < 1.5),
        Result("g(u), saddlepoint against exact (Fig. 5)", f"within {apart:.3f}", "almost identical", apart < 0.05),
    ]


def main() -> None:
    # The paper's tail is longer than mcsea advises, and its levels lie beyond the Edgeworth expansion's reach.
    warnings.simplefilter("ignore", mcsea.McseaWarning)
    warnings.filterwarnings("ignore", "the Edgeworth", ApproximationWarning)
    form, generator = paper_forms()
    case = mcsea.Case(sea=SEA, crossings=dict(levels=LEVELS, marks=[]), run=dict(duration=HOUR, seed=1))
    tree = mcsea.run(case.with_keys({"run.realisations": HOURS}), workers=1)
    series = mcsea.run(case.with_keys({"run.series": True, "run.dt": 0.2}), workers=1)["series/eta"].values
    table = tree["theory/rate_curve"]
    curves = {method: RateCurve(table["curve_level"], table.loc[method]) for method in STYLES}
    maxima, crests = np.sort(tree["stats/maximum"].values), crests_of(series, curves["exact"].peak_level)
    figure(curves, form, series[0], maxima, crests)
    save("machado_rychlik", table_1(form, generator) + counted(tree) + bounds(curves, maxima, crests))


if __name__ == "__main__":
    main()
