"""Tung and Huang: the Morison force of waves on a current.

The paper's Pierson-Moskowitz sea at a wind of 20 mph loads a one-foot cylinder at the still water level. The paper
names no cut-off, though its accelerations diverge without one, so the band here is 0.3 to 2.5 rad/s in the fixed frame.
Theory is set against independently recomputed values. Each row is also counted in 400 records of three hours, and rates
too rare for that are sampled. Figs. 1 to 10 are redrawn in SI units, with the paper's model ("published"), the default
("intrinsic") and no interaction ("superposed"); the winds of 30 and 40 mph and the range of currents are our choice.
Two of the paper's remarks do not hold in this band. An opposing current raises the mean force by more than its 20%, and
a following current makes the force more Gaussian, not less.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy import optimize, special, stats

import mcsea
from experiments.common import Result, save, save_figure
from mcsea.physics.current import blocking, intrinsic_frequency
from mcsea.physics.dispersion import group_velocity, wavenumber
from mcsea.statistics.theory_force import force_law

MPH, CURRENT, LEVELS = 0.44704, 0.9144, [-600.0, 0.0, 600.0]
STYLES = {"published": "-", "intrinsic": ":", "superposed": "--"}
SCALARS = ("std_v", "std_a", "std_a_dot", "mean", "std", "skewness")
RECOMPUTED = {
    (0.0, "intrinsic"): [0.5181, 0.7656, 1.3286, 0, 108.16, 0, 2.9385e-4, 0.27150, 2.9385e-4],
    (CURRENT, "superposed"): [0.5181, 0.7656, 1.3286, 171.59, 179.36, 1.0542, 1.3660e-7, 0.16449, 0.035262],
    (CURRENT, "published"): [0.4191, 0.5996, 1.0115, 157.87, 140.86, 0.9018, 6.054e-11, 0.12516, 0.012304],
    (CURRENT, "intrinsic"): [0.3768, 0.5300, 0.8804, 152.72, 125.17, 0.8293, 2.969e-13, 0.10390, 5.9882e-3],
    (-CURRENT, "published"): [0.8007, 1.3535, 2.6394, -219.81, 312.08, -1.3060, 0.12461, 0.24515, 7.7220e-4],
    (-CURRENT, "intrinsic"): [1.0112, 1.8127, 3.6840, -260.69, 432.25, -1.4074, 0.17788, 0.27561, 7.9217e-3],
}


def case(speed, model="intrinsic", wind=20, top=2.5, levels=LEVELS, limit=False, stretching="none", **run):
    sea = {"spectrum": "pierson-moskowitz", "wind_speed": wind * MPH, "alpha": 0.008, "beta": 0.74}
    return mcsea.Case(
        sea=sea | {"omega_range": [0.3, top]},
        current={"speed": speed, "interaction": model, "equilibrium_limit": limit},
        morison={"diameter": 0.3048, "cd": 1.0, "cm": 1.4, "stretching": stretching},
        crossings={"of": "force", "levels": levels, "marks": []},
        run={"seed": 1} | run,
    )


def law(*arguments, **keys):
    return force_law(case(*arguments, **keys).scene)


def level_at(force, rate, side):
    return optimize.brentq(
        lambda level: force.rate(level) - rate, force.mean(), force.mean() + side * 200 * force.std()
    )


def table():
    results = []
    for (speed, model), row in RECOMPUTED.items():
        tree, name = mcsea.run(case(speed, model, realisations=400), workers=1), f"{speed:+g} m/s, {model}"
        counted, exact = tree["stats"], tree["theory"].to_dataset().sel({"method": "exact"})
        ours = np.array([*(exact[key].item() for key in SCALARS), *exact["rate"].values])
        error = np.max(np.abs(ours - row) / np.where(row, np.abs(row), 1))
        results.append(Result(f"{name}: theory, worst of 9 values", f"{error:.3%}", "within 0.1%", error < 1e-3))

        sampled = mcsea.run(case(speed, model, method="importance", samples=100_000), workers=1)["stats"]
        rates = [((each["rate"] - exact["rate"]) / each["rate_se"]).values for each in (counted, sampled)]
        moments = [((counted[key] - exact[key]) / counted[f"{key}_se"]).item() for key in SCALARS[3:]]
        scores = [*moments, *np.where(exact["rate"] > 1e-5, *rates)]
        listed = ", ".join(f"{score:+.1f}" for score in scores)
        about = f"{name}: simulated mean, deviation, skewness and 3 rates, in standard errors"
        results.append(Result(about, listed, "within 3", np.max(np.abs(scores)) < 3))
    return results


def extremes():
    results = []
    for speed in (0.0, CURRENT, -CURRENT):
        force = law(speed)
        levels = [level_at(force, 1e-9, side) for side in (-1, 1)]
        sampled = mcsea.run(case(speed, levels=levels, method="importance", samples=200_000), workers=1)["stats"]
        for level, rate, error in zip(levels, sampled["rate"].values, sampled["rate_se"].values, strict=True):
            about = f"{speed:+g} m/s: sampled rate at {level:.0f} N/m"
            measured = f"{rate * 1e9:.4f}e-9 ± {error * 1e9:.4f}e-9 per s"
            results.append(Result(about, measured, "1e-9, within 3 standard errors", abs(rate - 1e-9) < 3 * error))
    levels = [-150.0, 100.0, 600.0]
    counted, sampled = (
        mcsea.run(case(CURRENT, levels=levels, stretching="wheeler", **run), workers=1)["stats"]
        for run in ({"realisations": 200}, {"method": "importance", "samples": 200_000})
    )
    scores = ((sampled["rate"] - counted["rate"]) / np.hypot(sampled["rate_se"], counted["rate_se"])).values
    about = "Wheeler stretching: sampled less counted rate at 3 levels, in standard errors"
    return [*results, Result(about, ", ".join(f"{x:+.1f}" for x in scores), "within 3", np.abs(scores).max() < 3)]


def finish(figure, axes, titles, name):
    for panel, title in zip(axes.flat, titles, strict=True):
        panel.set_title(title, fontsize=10)
        panel.grid(alpha=0.25)
    save_figure(figure, f"tung_huang_{name}")
    plt.close(figure)


def draw_spectra():
    figure, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    for colour, speed in enumerate(CURRENT * np.array([-1.5, -1, 0, 1, 2])):
        omega = np.linspace(0.31, min(2.499, 0.999 * blocking(speed, np.inf)[1]), 600)
        sigma = intrinsic_frequency(omega, speed, np.inf)
        group = group_velocity(wavenumber(sigma, np.inf), np.inf)
        density = case(speed).scene.sea.density(sigma) * group / (group + speed)
        axes[0].plot(omega, density, f"C{colour}", label=f"{speed:+.2f} m/s")
        axes[1].plot(omega, omega**2 * density, f"C{colour}", label="published" if colour == 0 else None)
        axes[1].plot(omega, sigma**2 * density, f"C{colour}:", label="intrinsic" if colour == 0 else None)
    for panel, label, top in zip(axes, ("m² s/rad", "m²/(s rad)"), (0.7, 2.0), strict=True):
        panel.set(xlabel="fixed-frame frequency (rad/s)", ylabel=label, ylim=(0, top))
        panel.legend()
    finish(figure, axes, ["Fig. 1: spectrum of the surface", "Fig. 2: spectrum of the velocity"], "spectra")


def draw_moments():
    figure, axes = plt.subplots(2, 3, figsize=(14, 8), layout="constrained")
    speeds, rest = np.linspace(-2, 2, 33) * CURRENT, 16
    for colour, wind in enumerate((20, 30, 40)):
        laws = {model: [law(speed, model, wind) for speed in speeds] for model in STYLES}
        values = {
            model: np.array([(f.mean(), f.std(), f.skewness(), f.inertia_to_drag) for f in row]).T
            for model, row in laws.items()
        }
        for model, (mean, std, skewness, parameter) in values.items():
            with np.errstate(invalid="ignore"):
                curves = (np.abs(mean), mean / values["superposed"][0], std / std[rest], np.abs(skewness), parameter)
            for panel, curve in zip(axes.flat, curves, strict=False):
                panel.plot(speeds, curve, f"C{colour}{STYLES[model]}", label=f"{wind} mph, {model}")
                panel.set_xlabel("current (m/s)")
    axes[1, 2].axis("off")
    axes[1, 2].legend(*axes[0, 0].get_legend_handles_labels(), loc="center")
    titles = [
        "Fig. 3: size of the mean force (N/m)",
        "Fig. 4: mean force, with interaction over without",
        "Fig. 5: deviation of the force, with current over without",
        "Fig. 6: size of the skewness",
        "Fig. 7: inertia-to-drag parameter",
        "",
    ]
    finish(figure, axes, titles, "moments")


def draw_laws():
    figure, axes = plt.subplots(3, 3, figsize=(14, 11), layout="constrained")
    for column, speed in enumerate((CURRENT, -CURRENT, 0.0)):
        for colour, model in enumerate(STYLES if speed else ["published"]):
            force, style = law(speed, model), {"color": f"C{colour}"}
            x = np.linspace(*force.ppf([1e-4, 1 - 1e-4]), 300)
            normal = stats.norm(force.mean(), force.std())
            exact = (force.pdf(x), special.ndtri(force.cdf(x)), force.rate(x))
            gaussian = (normal.pdf(x), (x - force.mean()) / force.std(), force.rate(x, "rice"))
            for panel, ours, approximate in zip(axes[:, column], exact, gaussian, strict=True):
                panel.plot(x, ours, label=model, **style)
                panel.plot(x, approximate, "--", linewidth=0.8, label=None if colour else "its Gaussian form", **style)
                panel.set_xlabel("force (N/m)")
            counted = mcsea.run(case(speed, model, levels=x[5::24], realisations=30), workers=1)["stats"]
            axes[2, column].errorbar(x[5::24], counted["rate"], 2 * counted["rate_se"], fmt=".", **style)
        axes[0, column].set_ylabel("density (m/N)")
        axes[1, column].set(ylabel="normal score of the distribution function", ylim=(-4, 4))
        axes[2, column].set(ylabel="up-crossings per s (points: counted)", yscale="log", ylim=(1e-5, 1))
        axes[0, column].legend()
    numbers = ("Fig. 8a", "Fig. 8b", "Fig. 8a", "Fig. 9a", "Fig. 9b", "As Fig. 9", "Fig. 10a", "Fig. 10b", "Fig. 10c")
    currents = ("following, 3 ft/s", "opposing, 3 ft/s", "no current") * 3
    finish(figure, axes, [f"{number}: {text}" for number, text in zip(numbers, currents, strict=True)], "laws")


def sensitivity():
    figure, axes = plt.subplots(1, 3, figsize=(14, 4.5), layout="constrained")
    tops, found = np.array([1.5, 1.75, 2.0, 2.25, 2.4, 2.5, 2.6, 2.65, 2.68, 2.7, 3.0, 4.0, 5.0, 7.0, 10.0]), {}
    variants = [(0.0, "intrinsic", False), (-CURRENT, "intrinsic", True)]
    variants += [(speed, model, False) for speed in (CURRENT, -CURRENT) for model in ("intrinsic", "published")]
    for speed, model, limit in variants:
        laws = [law(speed, model, top=top, limit=limit) for top in tops]
        rows = [(f.std(), f.rate(f.mean()), abs(level_at(f, 1e-9, np.sign(speed) or 1))) for f in laws]
        found[speed, model, limit] = dict(zip(tops, np.array(rows), strict=True))
        for panel, curve in zip(axes, np.transpose(rows), strict=True):
            panel.semilogx(tops, curve, ".-", label=f"{speed:+.2f} m/s, {model}{', with breaking' * limit}")
            panel.set_xticks([1.5, 2.5, 5, 10], ["1.5", "2.5", "5", "10"])
            panel.set(xlabel="top of the band (rad/s)")
            panel.minorticks_off()
    axes[1].legend(fontsize=8)
    names = ["Deviation of the force (N/m)", "Up-crossings of the mean per s", "Force crossed at 1e-9 per s (N/m)"]
    finish(figure, axes, names, "band")

    def change(about, new, old, expected):
        shifts = new / old - 1
        measured = "deviation {:+.0%}, rate at the mean {:+.0%}, force at 1e-9 per s {:+.0%}".format(*shifts)
        met = bool(np.all(shifts * (1 if expected == "rise" else -1) > 0))
        return Result(about, measured, f"all {expected}", met)

    still, opposed = found[0.0, "intrinsic", False], found[-CURRENT, "intrinsic", False]
    following = found[CURRENT, "intrinsic", False][2.5]
    return [
        change("No current: band cut at 5 rad/s, not 2.5", still[5.0], still[2.5], "rise"),
        change("No current: band cut at 2 rad/s, not 2.5", still[2.0], still[2.5], "fall"),
        change("Opposing: band open up to blocking, not cut at 2.5 rad/s", opposed[5.0], opposed[2.5], "rise"),
        change("Opposing: band cut at 2 rad/s, not 2.5", opposed[2.0], opposed[2.5], "fall"),
        change(
            "Opposing: published frequency, not intrinsic",
            found[-CURRENT, "published", False][2.5],
            opposed[2.5],
            "fall",
        ),
        change(
            "Following: published frequency, not intrinsic", found[CURRENT, "published", False][2.5], following, "rise"
        ),
        change("Opposing: with the equilibrium limit", found[-CURRENT, "intrinsic", True][2.5], opposed[2.5], "fall"),
    ]


def main():
    warnings.simplefilter("ignore", mcsea.McseaWarning)
    draw_spectra()
    draw_moments()
    draw_laws()
    save("tung_huang", [*table(), *extremes(), *sensitivity()])


if __name__ == "__main__":
    main()
