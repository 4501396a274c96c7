"""Wave shapes: Åberg, Rychlik and Leadbetter, and the crests of Machado and Rychlik.

The sea is Bretschneider's, Hs 11.5 m and Tp 12.25 s, cut at 1.25 rad/s. Means come from the joint densities and from
waves detected in simulated records, with standard errors in brackets. A plain NumPy simulation, which shares no code
with the package, checks the means of the overtaking waves: it agrees with the package, and shows that the reference
means at 13 m/s are too low. The Doppler rows weight the waves of a snapshot by the speed at which they gain on the
ship. The last rows are for a second-order JONSWAP sea, Hs 7 m and Tp 11 s, whose crests the transformed Gaussian
model only approximates.
"""

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.lines import Line2D
from scipy.ndimage import gaussian_filter

import mcsea
from analytic.grid_density import Axis, GridDensity
from analytic.wave_shapes import CrestShapes, WaveShapes
from experiments.common import Result, save, save_figure
from mcsea.statistics.theory_second import second_order_curve
from mcsea.statistics.theory_waves import SHARES, line_spectrum, wave_centres

SEA = {"hs": 11.5, "tp": 12.25, "gamma": 1.0, "omega_range": [0.2, 1.25]}
STEEP_SEA = {"hs": 7.0, "tp": 11.0, "gamma": 2.385, "omega_range": [0.2, 3.0], "rescale": True, "order": 2}
CLOSED_FORMS = {7: (-0.83168, 0.047402, 0.88769), 13: (0.19462, 0.011799, 0.68350), 16: (0.72300, 0.0057616, 0.46132)}
MEANS = {None: (44.7, 5.81), 7: (53.2, 6.83), 13: (61.2, 7.20)}
PAIR = ("half_wavelength", "height")


def label(speed):
    return "in space" if speed is None else f"overtaking at {speed} m/s"


def simulate(observer, sea, speed, realisations):
    run = {"seed": 1 + (speed or 0), "realisations": realisations, "duration": 10800.0}
    case = mcsea.Case(sea=sea, track={"speed": speed or 0.0}, waves={"observer": observer, "density": False}, run=run)
    return mcsea.run(case, workers=1)["waves"].to_dataset().compute()


def mean(waves, name, factor=1.0):
    """Return a weighted mean, and its standard error from the scatter between realisations."""
    weight = waves["weight"] * factor
    return ratio(*(np.bincount(waves["realisation"], each) for each in (weight * waves[name], weight)))


def ratio(sums, counts):
    value = sums.sum() / counts.sum()
    return value, np.linalg.norm(sums - value * counts) / counts.sum()


def shown(estimate):
    return f"{estimate[0]:.4g} ({np.format_float_positional(estimate[1], 1, fractional=False)})"


def near(quantity, estimate, target, tolerance):
    miss = estimate[0] / target - 1
    return Result(
        quantity, f"{shown(estimate)}, {miss:+.1%}", f"{target:.4g} ± {tolerance:.1%}", abs(miss) <= tolerance
    )


def alike(quantity, estimate, other):
    met = abs(estimate[0] - other[0]) < 3 * np.hypot(estimate[1], other[1])
    return Result(quantity, shown(estimate), f"{shown(other)}, within 3 standard errors", met)


def plain_simulation(speed, realisations):
    """Sum cosines at the ship, and at each up-crossing draw the whole profile on a 1 m grid."""
    length, dt, rng = 8192, 0.1, np.random.default_rng(speed)
    k = 2 * np.pi / length * np.arange(1, 209)
    omega, peak = np.sqrt(9.81 * k), 2 * np.pi / 12.25
    variance = 5 / 16 * 11.5**2 * peak**4 / omega**5 * np.exp(-1.25 * (peak / omega) ** 4) * 9.81 / (2 * omega) * k[0]
    met = omega - speed * k
    turning = np.exp(1j * np.outer(np.arange(0, 1000, dt), met))
    sums = np.zeros((realisations, 3))
    for row in sums:
        amplitudes = np.sqrt(variance) * (rng.normal(size=len(k)) + 1j * rng.normal(size=len(k)))
        z = (turning @ amplitudes).real
        for i in np.flatnonzero((z[:-1] < 0) & (z[1:] >= 0)):
            now = amplitudes * np.exp(1j * met * dt * (i + z[i] / (z[i] - z[i + 1])))
            if (k @ now).imag < 0:
                profile = np.fft.irfft(np.append(0, now.conj() / 2), length, norm="forward")
                ahead, behind = np.argmax(np.diff(profile) > 0), np.argmax(np.diff(np.append(0, profile[::-1])) < 0)
                row += ahead + behind, profile[-behind] - profile[ahead], 1
    return [ratio(sums[:, column], sums[:, 2]) for column in (0, 1)]


def closed_forms(centres):
    yield Result(
        "mean wave velocity (m/s)",
        f"{centres.mean_velocity:.4f}",
        "12.298",
        abs(centres.mean_velocity / 12.298 - 1) < 1e-4,
    )
    for speed, targets in CLOSED_FORMS.items():
        found = centres.correlation(speed), centres.rate(speed), centres.slope(speed).cdf(-0.05)
        miss = np.abs(np.divide(found, targets) - 1).max()
        figures = [", ".join(f"{value:.5g}" for value in each) for each in (found, targets)]
        yield Result(f"ρ, rate and P(slope ≤ −0.05) at {speed} m/s", figures[0], f"{figures[1]} to 1e-4", miss < 1e-4)


def means(densities, waves):
    for speed, targets in MEANS.items():
        yield near(f"integral of the density {label(speed)}", densities[speed].mass(), 1.0, 0.01)
        integrated = np.transpose(densities[speed].mean())
        plain = plain_simulation(speed, 1500) if speed else None
        for index, name in enumerate(PAIR):
            quantity, detected = f"mean {name.replace('_', '-')} {label(speed)} (m)", mean(waves[speed], name)
            yield near(f"{quantity}, density", integrated[index], targets[index], 0.015)
            yield near(f"{quantity}, simulation", detected, targets[index], 0.015)
            if plain:
                yield alike(f"{quantity}, plain NumPy against the density", plain[index], integrated[index])
                gain = np.maximum(waves[None]["velocity"] - speed, 0)
                yield alike(f"{quantity}, Doppler against detection", mean(waves[None], name, gain), detected)


def doppler_rates(waves):
    def rate(table, factor):
        sums = np.bincount(table["realisation"], table["weight"] * factor)
        return sums.sum(), sums.std(ddof=1) * np.sqrt(len(sums))

    for speed in CLOSED_FORMS:
        weighted = rate(waves[None], np.maximum(waves[None]["velocity"] - speed, 0))
        yield alike(f"rate {label(speed)} (1/s), Doppler against detection", weighted, rate(waves[speed], 1.0))


def slope_figure(centres, waves):
    figure, axes = plt.subplots(figsize=(6.5, 4.5), layout="constrained")
    slopes = np.linspace(-0.5, 0, 201)
    for (speed, table), style in zip(waves.items(), ("-", "--", "-.", ":"), strict=True):
        axes.plot(slopes, centres.slope(speed).cdf(slopes), "k", linestyle=style, label=label(speed))
        shares = np.searchsorted(np.sort(table["slope"]), slopes[::8]) / table.sizes["wave"]
        axes.plot(slopes[::8], shares, "o", color="C0", markersize=3, label="simulated" if speed == 16 else None)
    axes.set(xlabel="slope at the wave's centre", ylabel="distribution function", title="Åberg et al., Fig. 3")
    axes.legend()
    save_figure(figure, "aberg_slopes")


def contours(axes, density, **style):
    axes.contour(density.x.nodes, density.y.nodes, density.values.T, density.levels(SHARES)[::-1], **style)


def shape_figure(densities, waves):
    figure, panels = plt.subplots(1, 3, figsize=(14, 4.8), sharey=True, layout="constrained")
    for axes, (speed, density) in zip(panels, densities.items(), strict=True):
        axes.plot(*(waves[speed][name][:8000] for name in PAIR), ".", markersize=1.5, alpha=0.5)
        contours(axes, density, colors="k", linewidths=0.8)
        axes.set(xlabel="half-wavelength (m)", title=label(speed), xlim=(0, 170), ylim=(0, 23))
    panels[0].set_ylabel("height (m)")
    figure.suptitle("Åberg et al., Fig. 4: contours round 10, 30, 50, 70, 90, 95, 99 and 99.9%, over simulated waves")
    save_figure(figure, "aberg_shapes")


def crests():
    scene, waves = mcsea.Case(sea=STEEP_SEA).scene, simulate("time", STEEP_SEA, None, 80)
    spectrum = scene.sea.components.variance, scene.sea.components.omega
    models = {"Gaussian": CrestShapes(*spectrum), "transformed": CrestShapes(*spectrum, second_order_curve(scene))}
    densities = {name: model.density(samples=1024) for name, model in models.items()}
    periods, heights = waves["crest_period"].values, waves["crest"].values
    for name, density in densities.items():
        yield near(f"integral of the {name} density of crest period and height", density.mass(), 1.0, 0.01)
    model = densities["transformed"]
    for share in (0.5, 0.9, 0.99):
        inside = waves.assign(inside=("wave", model.pdf(periods, heights) > model.levels(share)))
        yield near(
            f"second-order waves within the transformed model's {share:.0%} contour", mean(inside, "inside"), share, 0.1
        )

    counts, *edges = np.histogram2d(periods, heights, (120, 110), [(0, 12), (0, 11)], density=True)
    centres = (Axis.from_nodes((each[1:] + each[:-1]) / 2) for each in edges)
    figure, axes = plt.subplots(figsize=(7.5, 6), layout="constrained")
    axes.plot(periods[:20000], heights[:20000], ".", markersize=1, color="0.7", zorder=0)
    contours(axes, GridDensity(*centres, gaussian_filter(counts, 1.5)[None]), colors="C0", linewidths=0.8)
    contours(axes, model, colors="k", linewidths=1.6)
    names = ["transformed Gaussian model", f"kernel estimate from {len(periods)} second-order waves"]
    axes.legend([Line2D([], [], color="k", linewidth=1.6), Line2D([], [], color="C0", linewidth=0.8)], names)
    axes.set(xlabel="crest period (s)", ylabel="crest height (m)", xlim=(0, 12), ylim=(0, 11))
    axes.set_title("Machado and Rychlik, Fig. 5 (right): contours round 10 to 99.9%")
    save_figure(figure, "machado_crests")


def main():
    scene = mcsea.Case(sea=SEA).scene
    centres = wave_centres(scene, 0.0)
    waves = {None: simulate("space", SEA, None, 1000)}
    waves |= {speed: simulate("overtaking", SEA, speed, 1000 if speed == 7 else 600) for speed in CLOSED_FORMS}
    densities = {speed: WaveShapes(*line_spectrum(scene, 0.0), speed).density() for speed in MEANS}
    slope_figure(centres, waves)
    shape_figure(densities, waves)
    save("aberg", [*closed_forms(centres), *means(densities, waves), *doppler_rates(waves), *crests()])


if __name__ == "__main__":
    main()
