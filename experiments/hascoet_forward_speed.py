"""Hascoët, forward speed: linear seas along moving tracks.

The sea is JONSWAP with γ = 3.3 and 1% of its variance cut at each end, and the level is Hs/4. The paper's run is 1000
records of 10⁴ Tp. Figures 2 to 5 are drawn with simulation over theory. The detector is judged against the same
realisations summed wave by wave at 512 samples per Tp. Coverage is that of Student's 95% interval over 600 runs of 20
records each.
"""

import itertools

import numpy as np
from matplotlib import pyplot
from scipy import stats

import analytic
import mcsea
from experiments.common import Result, save, save_figure
from experiments.direct_sum import judge

TP, HS = 10.0, 4.0
WP = 2 * np.pi / TP
CP = 9.81 / WP
SCALES = {"u": HS * WP, "v": HS * WP, "w": HS * WP, "eta_x": HS * WP / CP, "eta_y": HS * WP / CP}
SCALES |= dict.fromkeys(("u_t", "v_t", "w_t"), HS * WP**2)
MOMENTS = (0.061250, 0.071965, 0.091804, 0.130120, 0.208293)
TABLE_3 = {
    "C1": ("none", 0, {-3: 1.6575, 0: 0.3030, 0.7: 0.1082, 4: 1.5439}),
    "C2": ("cos2", 0, {-3: 1.4699, 0: 0.3030, 0.7: 0.1171, 4: 1.3068}),
    "C3": ("cos2", 45, {-3: 1.2238, 0: 0.3030, 0.7: 0.1830, 4: 1.0646}),
    "C4": ("cos2", 90, {0: 0.3030, 0.6: 0.3325, 1.3: 0.4240, 4: 0.9618}),
    "C5": ("isotropic", 0, {0: 0.3030, 0.6: 0.3596, 1.3: 0.5175, 4: 1.3260}),
}
PAPERS_MARKS = ["eta", "w", "u", "w_t", "eta_x"]


def case(spreading="none", heading=0, speed=0, marks=None, **run):
    return mcsea.Case(
        sea=mcsea.Sea(hs=HS, tp=TP, spreading=spreading),
        track=mcsea.Track(speed=speed * CP, heading=heading),
        crossings=mcsea.Crossings(levels=HS / 4, marks=marks),
        run=mcsea.Run(**{"seed": 1} | run),
    )


def score(result, name):
    return ((result.stats[name] - result.theory[name][0]) / result.stats[f"{name}_se"]).item()


def density(ax, result, mark, colour, label=None):
    scale, stats, theory = SCALES[mark], result.stats, result.theory
    ax.plot(stats[f"{mark}_bin"] / scale, stats[f"{mark}_pdf"][0] * scale, ".", color=colour, ms=4, label=label)
    ax.plot(theory[f"{mark}_value"] / scale, theory[f"{mark}_pdf"][0, 0] * scale, "-", color=colour, lw=0.8)
    ax.set(xlabel=f"{mark}, nondimensional", ylabel="density")


def contours(ax, scene, result, pair, levels, colour):
    """Draw the bivariate Palm law as lines, over the contours of the events' histogram as broad pale ones."""
    law = analytic.PalmLaw(mcsea.covariance(scene, ["eta", "eta_dot", *pair]), HS / 4).bivariate(2, 3)
    x, y = (result.events[name].values / SCALES[name] for name in pair)
    edges = [np.linspace(each.mean() - 5 * each.std(), each.mean() + 5 * each.std(), 46) for each in (x, y)]
    counts = np.histogram2d(x, y, edges, density=True)[0]
    ax.contour(
        *((each[1:] + each[:-1]) / 2 for each in edges), counts.T, levels, colors=colour, linewidths=4, alpha=0.3
    )
    x, y = np.meshgrid(*(np.linspace(each[0], each[-1], 200) for each in edges))
    across, up = SCALES[pair[0]], SCALES[pair[1]]
    ax.contour(x, y, law.pdf(x * across, y * up) * across * up, levels, colors=colour, linewidths=0.8)
    ax.set(xlabel=f"{pair[0]}, nondimensional", ylabel=f"{pair[1]}, nondimensional")


def moments():
    sea = case().scene.sea
    found = [sea.components.variance @ (sea.components.omega / WP) ** power / HS**2 for power in range(5)]
    band, miss = np.array(sea.band) / WP, np.abs(np.array(found) - MOMENTS).max()
    yield Result(
        "Band over ωp",
        f"{band[0]:.5f} to {band[1]:.5f}",
        "0.73933 to 3.00317",
        np.allclose(band, (0.73933, 3.00317), atol=1e-5, rtol=0),
    )
    yield Result("Moments m0 to m4, largest difference", f"{miss:.1e}", "under 1e-6", miss < 1e-6)


def papers_run():
    result = mcsea.run(case(marks=[*PAPERS_MARKS, "u_t"], realisations=1000, duration=1e4 * TP))
    rate, error, rice = (TP * each.item() for each in (result.stats.rate, result.stats.rate_se, result.theory.rate))
    yield Result("Rice's rate of Hs/4, times Tp", f"{rice:.5f}", "0.73502", abs(rice - 0.73502) < 1e-5)
    count = result.events.sizes["event"]
    yield Result(
        f"The paper's run ({count} crossings): rate times Tp",
        f"{rate:.5f} ± {error:.5f}",
        "within 3 SE",
        abs(score(result, "rate")) < 3,
    )
    scores = {mark: score(result, f"{mark}_mean") for mark in PAPERS_MARKS[1:]}
    text = ", ".join(f"{mark} {value:+.1f}" for mark, value in scores.items())
    yield Result("Its Palm means less theory, in SE", text, "within 3", max(map(abs, scores.values())) < 3)
    figure, axes = pyplot.subplots(1, 5, figsize=(17, 3.4), layout="constrained")
    for ax, mark in zip(axes, ("w", "u", "eta_x", "u_t", "w_t"), strict=True):
        density(ax, result, mark, "C0")
    figure.suptitle("Fig. 2: at rest in a long-crested sea. Dots are simulated, lines are theory")
    save_figure(figure, "hascoet_forward_speed_fig2")


def figure_3():
    figure, axes = pyplot.subplots(1, 3, figsize=(13, 4), layout="constrained")
    for spreading, colour in (("cos2", "C0"), ("isotropic", "C1")):
        scene = case(spreading, realisations=1500)
        result = mcsea.run(scene)
        for ax, pair, low in zip(
            axes, (("u", "v"), ("u_t", "v_t"), ("eta_x", "eta_y")), (0.01, 0.003, 0.003), strict=True
        ):
            contours(ax, scene, result, pair, (low, 1), colour)
    figure.suptitle("Fig. 3: at rest, cos² (blue) and isotropic (orange). Broad lines are simulated")
    save_figure(figure, "hascoet_forward_speed_fig3")


def moving():
    rates, ax = pyplot.subplots(layout="constrained")
    laws, rows = pyplot.subplots(5, 3, figsize=(13, 17), layout="constrained")
    misses, scores = [], []
    for number, (name, (spreading, heading, values)) in enumerate(TABLE_3.items()):
        speeds = np.linspace(-3, 4, 57)
        spreads = [np.sqrt(mcsea.covariance(case(spreading, heading, speed), ["eta_dot"]).item()) for speed in speeds]
        ax.plot(speeds, TP * analytic.rice_rate(HS / 4, HS * MOMENTS[0] ** 0.5, spreads), f"C{number}", label=name)
        for index, (speed, value) in enumerate(values.items()):
            realisations = 1500 if abs(speed) < 2 else 300
            scene = case(
                spreading,
                heading,
                speed,
                ["w", "u_t", "v_t", "eta_x", "eta_y"],
                realisations=realisations,
                duration=5400,
                seed=10 * number + index,
            )
            result = mcsea.run(scene)
            misses.append(abs(np.sqrt(mcsea.covariance(scene, ["eta_dot"]).item()) / (HS * WP) - value))
            scores += [score(result, "rate"), score(result, "w_mean"), score(result, "eta_x_mean")]
            ax.plot(speed, TP * result.stats.rate.item(), f"C{number}o")
            density(rows[number, 0], result, "w", f"C{index}", f"{name}, V/cp = {speed}")
            for panel, pair in zip(rows[number, 1:], (("u_t", "v_t"), ("eta_x", "eta_y")), strict=True):
                if spreading == "none":
                    density(panel, result, pair[0], f"C{index}")
                else:
                    contours(panel, scene, result, pair, (0.003, 1), f"C{index}")
        rows[number, 0].legend(loc="upper right", fontsize=7)
    ax.set(xlabel="speed over cp", ylabel="up-crossing rate times Tp", title="Fig. 4: dots are simulated")
    ax.legend()
    laws.suptitle("Fig. 5: along moving tracks. Dots and broad lines are simulated")
    save_figure(rates, "hascoet_forward_speed_fig4")
    save_figure(laws, "hascoet_forward_speed_fig5")
    yield Result("Table 3, largest difference of 20", f"{max(misses):.1e}", "under 1e-4", max(misses) < 1e-4)
    limit, worst = stats.norm.isf(0.00135 / len(scores)), np.abs(scores).max()
    text = f"largest {worst:.1f}, rms {np.sqrt(np.mean(np.square(scores))):.2f}"
    yield Result(
        "Its 20 tracks simulated: 60 rates and means less theory, in SE",
        text,
        f"under {limit:.1f}, which is 3 SE allowing for their number",
        worst < limit,
    )


def detector():
    cases = {
        "the first 4 records of the paper's run": case(marks=PAPERS_MARKS, realisations=4, duration=1e4 * TP),
        "following seas at 0.7 cp, cos²": case("cos2", 0, 0.7, realisations=120, duration=5000),
        "head seas at 0.7 cp, long-crested": case("none", 180, 0.7, realisations=60, duration=3000),
    }
    for name, scene in cases.items():
        total, wrong, worst = judge(scene, TP / (1024 if "head" in name else 512))
        yield Result(
            f"Crossings missed or invented, {name}", f"{wrong} of {total}", "under 1 in 10⁴", wrong < 1e-4 * total
        )
        yield Result("Their largest error in a mark, over its deviation", f"{worst:.1e}", "under 1e-4", worst < 1e-4)


def coverage(seeds=600, each=20):
    """Cut one long run into independent runs: a realisation depends on the seed and its index alike."""
    result = mcsea.run(case("cos2", 180, 0.3, ["w"], realisations=seeds * each, duration=1800))
    events, covered = result["events"].to_dataset().compute(), []
    cuts = np.searchsorted(events.realisation, np.arange(seeds + 1) * each)
    truths = (result.theory.rate.item(), result.theory.w_mean.item())
    for start, stop in itertools.pairwise(cuts):
        part = events.isel(event=slice(start, stop)).assign_attrs(realisations=each)
        part["weight"] = part.weight * seeds
        rate, mean = mcsea.estimate.rate(part), mcsea.estimate.mean(part, "w")
        misses = ((rate.rate - truths[0]) / rate.rate_se, (mean["mean"] - truths[1]) / mean.mean_se)
        covered.append([abs(miss.item()) < stats.t.isf(0.025, each - 1) for miss in misses])
    allowed = 3 * np.sqrt(0.95 * 0.05 / seeds)
    for name, share in zip(("the rate", "the mean of w"), np.mean(covered, axis=0), strict=True):
        yield Result(
            f"Coverage of the 95% interval of {name}",
            f"{share:.1%}",
            f"95% ± {allowed:.1%}",
            abs(share - 0.95) < allowed,
        )


def main():
    figure_3()
    save("hascoet_forward_speed", [*moments(), *papers_run(), *moving(), *detector(), *coverage()])


if __name__ == "__main__":
    main()
