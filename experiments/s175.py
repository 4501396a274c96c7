"""Real ships: the long-wave test, and the S175's bow slams at 20 knots.

The long-wave test gives the largest relative motion in a table's longest waves, over all speeds, headings and six
points to port and starboard, as a share of what a wrong sign of roll or pitch would leave. The S175 then meets a
JONSWAP sea of Hs 7 m and Tp 11 s head on, with its keel watched 0.15 L abaft the forward perpendicular and Ochi's
threshold speed. The form coefficient of 10 and the deadrise of 30 degrees are examples, not the hull's own. Figures are
given with their standard errors, from 100 000 samples or 300 records of 3 h.
"""

import matplotlib.pyplot as plt
import numpy as np

import mcsea
from experiments.common import DATA, Result, save, save_figure
from mcsea.files.rao import read_rao
from mcsea.physics.dispersion import G
from mcsea.physics.ship import Ship

KNOT = 1852 / 3600
LENGTH, DRAUGHT, ORIGIN_ABAFT_MIDSHIPS = 175.0, 9.5, 2.55
BOW = dict(
    vessel=dict(rao=DATA / "rao" / "veres_s175.re1", point=[0.35 * LENGTH + ORIGIN_ABAFT_MIDSHIPS, 0]),
    crossings=dict(levels=[-DRAUGHT], marks=[]),
)
HEAD_SEAS = dict(speed=20 * KNOT, heading=180)
OCHI = dict(model="ochi", coefficient=10, length=LENGTH)
WAGNER = dict(model="wagner", deadrise=30, length=LENGTH)


def long_waves(source):
    table, beta, worst = read_rao(source), np.radians(np.arange(0, 360, 5)), 0.0
    omega = table.frequencies[:1]
    k = omega[0] ** 2 / G
    for speed in table.speeds:
        for x, y in [(45, 0), (-45, 0), (0, 12), (0, -12), (40, 8), (-40, -8)]:
            surface = np.exp(-1j * k * (x * np.cos(beta) + y * np.sin(beta)))
            rise = Ship(table, speed, (x, y, 0)).motion("point_z", omega, beta)
            worst = max(worst, np.abs(surface - rise).max() / (2 * k * np.hypot(x, y)))
    return Result(f"Long-wave test, {table.source} at {omega[0]:.3f} rad/s", f"{worst:.3f}", "under 0.25", worst < 0.25)


def run(load, run=None, **sea):
    run = dict(seed=1) | (run or dict(method="importance"))
    tree = mcsea.run(mcsea.Case(sea=dict(hs=7, tp=11) | sea, track=HEAD_SEAS, load=load, run=run, **BOW), workers=1)
    return tree["stats"].ds.squeeze("level"), tree["theory"].ds.squeeze("level")


def against(quantity, stats, name, expected, source, scale=1.0, expected_se=0.0):
    value, error = float(stats[name]) / scale, float(stats[f"{name}_se"]) / scale
    expected, allowed = float(expected) / scale, 3 * np.hypot(error, float(expected_se) / scale)
    return Result(quantity, f"{value:.4g} ± {error:.2g}", f"{expected:.4g} ({source})", abs(value - expected) < allowed)


def draw(curves):
    figure, axes = plt.subplots(figsize=(7, 4.5), layout="constrained")
    for colour, (label, (stats, theory)) in enumerate(curves.items()):
        band = (3600 * stats[f"pressure_rate_{end}"] for end in ("lower", "upper"))
        axes.fill_between(stats["pressure_threshold"] / 1e6, *band, color=f"C{colour}", alpha=0.5, label=label)
        if theory is not None:
            axes.plot(theory["pressure_threshold"] / 1e6, 3600 * theory["pressure_rate"], "k", linewidth=0.7)
    axes.axhline(-np.log(0.99) / 3, color="grey", linestyle=":", label="1% risk in 3 h")
    axes.set(yscale="log", xlim=(0, 4), ylim=(1e-8, 200), xlabel="slam pressure (MPa)", ylabel="exceedances per hour")
    axes.legend(title="95% intervals; theory in black")
    save_figure(figure, "s175")


def main():
    results = [long_waves(each) for each in (DATA / "rao/veres_s175.re1", DATA / "rao/wamit_tanker.4", "example")]
    sampled, theory = run(OCHI)
    ochi = theory.sel({"method": "ochi"})
    counted, _ = run(OCHI | dict(risk=0.5), dict(realisations=300))
    wedge, wedge_theory = run(WAGNER, spreading="cos2")
    integral = wedge_theory.sel({"method": "rice"})
    second, _ = run(OCHI, order=2)
    counted_second, _ = run(OCHI | dict(risk=0.5), dict(realisations=300), order=2)
    design = "pressure with 1% risk in 3 h (kPa)"
    results += [
        against("Slams per hour, sampled", sampled, "hourly_rate", ochi["hourly_rate"], "Ochi"),
        against("Slams per hour, counted", counted, "hourly_rate", ochi["hourly_rate"], "Ochi"),
        against("Chance of a slam per wave", sampled, "chance_per_wave", ochi["chance_per_wave"], "Ochi"),
        against(f"Ochi {design}", sampled, "pressure_design", ochi["pressure_design"], "Ochi", 1e3),
        against(f"Wagner {design}, cos² sea", wedge, "pressure_design", integral["pressure_design"], "integral", 1e3),
        against(
            "Slams per hour, second-order sea",
            second,
            "hourly_rate",
            counted_second["hourly_rate"],
            "counted",
            expected_se=counted_second["hourly_rate_se"],
        ),
    ]
    curves = {"Ochi, sampled": (sampled, ochi), "Ochi, counted": (counted, None), "Ochi, second order": (second, None)}
    draw(curves | {"Wagner, cos² sea": (wedge, integral)})
    save("s175", results)


if __name__ == "__main__":
    main()
