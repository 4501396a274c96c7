"""Hascoët: the water at the crossings of a second-order sea, and where the Edgeworth laws fail.

JONSWAP with Tp 10 s and γ 3.3, from 0.4645 to 1.887 rad/s. The conditioned table and Fig. 1 have Hs 4 m and come from
counting; the targets are separately recomputed and good to about 1%. The map sets each Edgeworth law against
importance sampling, at half of Hs below and above the mean, over steepness, depth and spreading. Its measure is the
largest difference between the two distribution functions, in which sampling noise reaches about 0.01. A law fails where
that is over 0.05.
"""

import warnings
from itertools import product

import matplotlib.pyplot as plt
import numpy as np

import mcsea
from analytic.edgeworth import Cumulants, EdgeworthLaw
from analytic.errors import ApproximationWarning
from experiments.common import Result, save, save_figure
from mcsea.physics.dispersion import G
from mcsea.running.jobs import make_job
from mcsea.statistics.quadratic_forms import quadratic_forms

SEA = dict(hs=4.0, tp=10.0, gamma=3.3, omega_range=[0.4645, 1.887], order=2)
TABLE = {
    "cos², deep, at rest": (
        dict(sea=SEA | dict(spreading="cos2")),
        0.108,
        {-2.0: (0.01329, 1.112, 0.596), 2.0: (0.01880, 0.830, 0.453)},
    ),
    "long-crested, 30 m, at rest": (dict(sea=SEA | dict(depth=30.0)), 0.124, {3.0: (2.369e-3, 0.851, 0.493)}),
    "long-crested, 30 m, 10 m/s into the waves": (
        dict(sea=SEA | dict(depth=30.0), track=dict(speed=10.0, heading=180.0)),
        0.124,
        {3.0: (4.684e-3, 0.813, 0.517)},
    ),
}
"""Each case with its skewness and, by level, the rate and the mean and deviation of w."""
REALISATIONS = 2000
HEIGHTS, DEPTHS, SPREADINGS = (1.0, 2.0, 4.0, 7.0), ("deep", 40.0, 20.0), ("none", "cos2", "isotropic")
MARKS, SIDES, FAILURE = ("w", "u", "eta_x"), (-0.5, 0.5), 0.05


def table_rows(name, tree, skewness, wanted):
    stats = tree["stats"]
    rows = [(f"{name}: skewness", stats["skewness"].item(), stats["skewness_se"].item(), skewness)]
    for index, (level, values) in enumerate(wanted.items()):
        labels = ("rate, 1/s", "mean of w, m/s", "deviation of w, m/s")
        for key, label, value in zip(("rate", "w_mean", "w_std"), labels, values, strict=True):
            found = stats[key].values[index], stats[f"{key}_se"].values[index]
            rows.append((f"{name}, {level:+g} m: {label}", *found, value))
    results = [
        Result(label, f"{x:.4g} ± {se:.1g} ({x / goal - 1:+.1%})", f"{goal:.4g}, within 2%", abs(x / goal - 1) < 0.02)
        for label, x, se, goal in rows
    ]
    scores = ((stats["rate"] - tree["theory/rate"].loc["exact"]) / stats["rate_se"]).values
    apart = ", ".join(f"{score:+.1f}" for score in scores)
    return [*results, Result(f"{name}: counted less exact rate", f"{apart} errors", "within 3", max(abs(scores)) < 3)]


def figure_1(tree):
    canvas, axes = plt.subplots(figsize=(7, 4.5), layout="constrained")
    events, laws = tree["events"], tree["theory/w_pdf"]
    axes.plot(laws["w_value"], laws.loc["rice"][0], "k--", label="first order, any level")
    for level, colour in ((-2.0, "black"), (2.0, "grey")):
        density, edges = np.histogram(events["w"].values[events["level"].values == level], 70, density=True)
        axes.plot((edges[1:] + edges[:-1]) / 2, density, color=colour, label=f"{level:+g} m, counted")
        axes.plot(laws["w_value"], laws.loc["edgeworth", level], ":", color=colour, label=f"{level:+g} m, Edgeworth")
    axes.set(xlim=(-0.3, 3.3), xlabel="w at an up-crossing (m/s)", ylabel="density (s/m)", title="Hascoët's Fig. 1")
    axes.legend()
    save_figure(canvas, "hascoet_second_order")


def cumulants_of(scene):
    forms = quadratic_forms(scene, ["eta", "eta_dot", *MARKS])
    return {mark: Cumulants.of([forms["eta"], forms["eta_dot"], forms[mark]]) for mark in MARKS}


def equation_8(cumulants, level, values):
    """Integrate Eq. 1 over the crossing speed, with its Hermite polynomials written out from the precision matrix."""
    nodes, weights = np.polynomial.legendre.leggauss(1500)
    speeds = 5 * np.sqrt(cumulants.covariance[1, 1]) * (nodes + 1)
    points = np.stack(np.broadcast_arrays(level, speeds, values[:, None]), axis=-1) - cumulants.mean
    precision = np.linalg.inv(cumulants.covariance)
    h = points @ precision
    cubic = np.einsum("ijk,...i,...j,...k", cumulants.third, h, h, h)
    linear = h @ np.einsum("ijk,ij", cumulants.third, precision)
    flux = (np.exp(-np.sum(h * points, axis=-1) / 2) * (1 + (cubic - 3 * linear) / 6)) @ (speeds * weights)
    return flux / np.trapezoid(flux, values)


def closed_form(scene):
    worst = 0.0
    for cumulants, level in product(cumulants_of(scene).values(), (-2.0, 2.0)):
        values = np.sqrt(cumulants.covariance[2, 2]) * np.linspace(-9, 9, 721)
        density = EdgeworthLaw(cumulants, level, warn=False).pdf(values)
        worst = max(worst, np.abs(density - equation_8(cumulants, level, values)).max() / density.max())
    quantity = "Closed form less quadrature of Eq. 8 for w, u and slope, over the peak density"
    return Result(quantity, f"{worst:.1e}", "under 1e-6", worst < 1e-6)


def judged(spreading, depth, hs):
    """Return the distance from simulation, the negative mass and whether mcsea warns, by mark and side."""
    case = mcsea.Case(
        sea=SEA | dict(hs=hs, depth=depth, spreading=spreading),
        crossings=dict(levels=[side * hs for side in SIDES], marks=MARKS),
        run=dict(method="importance", samples=40_000, seed=1),
    )
    events = make_job(case).compute(0, case.run.samples).tables["events"]
    found = np.full((len(MARKS), len(SIDES), 3), 1.0)
    for row, (mark, cumulants) in zip(found, cumulants_of(case.scene).items(), strict=True):
        for cell, level in zip(row, case.target.levels, strict=True):
            values, weights = (events[name][events["level"] == level].astype(float) for name in (mark, "weight"))
            order = np.argsort(values)
            values, share = values[order][::20], np.cumsum(weights[order])[::20] / weights.sum()
            law = EdgeworthLaw(cumulants, level, warn=False)
            cell[:] = np.abs(law.cdf(values) - share).max(), law.negative_mass, not law.reliable
    return found


def draw_map(seas, distance, negative, warned):
    canvas, grid = plt.subplots(len(SIDES), len(MARKS), figsize=(15, 9), layout="constrained", sharex=True, sharey=True)
    steepness = [f"{2 * np.pi * hs / (G * SEA['tp'] ** 2):.3f}" for hs in HEIGHTS]
    names = [f"{spreading}, {depth if depth == 'deep' else f'{depth:g} m'}" for spreading, depth in seas]
    for (side, mark), axes in np.ndenumerate(grid):
        image = axes.imshow(distance[:, :, mark, side], norm="log", vmin=0.005, vmax=0.5, cmap="RdBu_r", aspect="auto")
        for (row, column), value in np.ndenumerate(distance[:, :, mark, side]):
            cell = (row, column, mark, side)
            text = f"{value:.3f}{'*' if warned[cell] else ''}\n({negative[cell]:.3f})"
            colour = "black" if 0.012 < value < 0.2 else "white"
            axes.text(column, row, text, ha="center", va="center", fontsize=8, color=colour)
        axes.set_xticks(range(len(HEIGHTS)), steepness)
        axes.set_yticks(range(len(names)), names)
        axes.set_title(f"{MARKS[mark]} at {SIDES[side]:+g} Hs")
    canvas.supxlabel("steepness 2π Hs / (g Tp²).   In brackets: negative mass.   *: mcsea warns")
    canvas.colorbar(image, ax=grid, label="largest error in the Edgeworth distribution function")
    save_figure(canvas, "hascoet_edgeworth_map")


def failure_map():
    seas = list(product(SPREADINGS, DEPTHS))
    distance, negative, warned = np.moveaxis([[judged(*sea, hs) for hs in HEIGHTS] for sea in seas], -1, 0)
    draw_map(seas, distance, negative, warned)
    results = []
    for index, mark in enumerate(MARKS):
        failures = (distance[:, :, index] > FAILURE).sum(axis=(0, 2))
        results.append(
            Result(
                f"Edgeworth laws of {mark} that fail, out of {2 * len(seas)}, at Hs 1, 2, 4 and 7 m",
                f"{', '.join(map(str, failures))}; negative mass up to {negative[:, :, index].max():.2g}",
                "none in the lowest sea, and more as it steepens",
                failures[0] == 0 and np.all(np.diff(failures) >= 0),
            )
        )
    silent = distance[warned == 0]
    measured = f"{silent.max():.3f}; {np.sum(silent > FAILURE)} of {silent.size} fail"
    return [*results, Result("Largest error of a law that gives no warning", measured, "under 0.1", silent.max() < 0.1)]


def main() -> None:
    # The map goes beyond the range of the Edgeworth laws, and of second-order theory, on purpose.
    warnings.simplefilter("ignore", mcsea.McseaWarning)
    warnings.filterwarnings("ignore", "the Edgeworth", ApproximationWarning)
    results = []
    for index, (name, (tables, skewness, wanted)) in enumerate(TABLE.items()):
        run = dict(realisations=REALISATIONS, seed=1)
        case = mcsea.Case(**tables, crossings=dict(levels=list(wanted), marks=["w"]), run=run)
        tree = mcsea.run(case, workers=1)
        results += table_rows(name, tree, skewness, wanted)
        if index == 0:
            figure_1(tree)
            results.append(closed_form(case.scene))
    save("hascoet_second_order", results + failure_map())


if __name__ == "__main__":
    main()
