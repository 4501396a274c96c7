"""Second-order synthesis: its coefficients, its boundary conditions and its compression.

The coefficients are set against independently computed values and against Stokes' wave. The residuals of the two
nonlinear free-surface conditions are built at the moving surface from synthesised records of a short-crested sea in
20 m, seen from an oblique track. Compression is set against the plain double sum in double precision.
"""

import math
from dataclasses import dataclass

import numpy as np

import mcsea
from experiments.common import Result, save, save_figure
from mcsea.kernels.grid import grid_components
from mcsea.kernels.second_order import SecondOrder
from mcsea.kernels.synthesis import Synthesiser, draw_amplitudes
from mcsea.physics.components import Components
from mcsea.physics.dispersion import G, tanh_kh, wavenumber
from mcsea.physics.qtf import pair_harmonics
from mcsea.physics.scene import Scene
from mcsea.physics.sea import SeaState
from mcsea.physics.variables import MARKS, Variable

COEFFICIENTS = [
    (0.6, 0.8, 0, math.inf, 0.05096840, -0.01427115),
    (0.6, 0.8, 0, 30, 0.07777428, -0.03753747),
    (0.6, 0.8, 40, 30, 0.05384143, -0.00603706),
    (0.5, 1.4, 120, 15, -0.06887407, 0.10974950),
    (0.7, 0.7, 180, math.inf, 0.0, 0.04994903),
]
"""Two frequencies, the angle between, the depth, and the sum and difference coefficients of a distinct pair."""


def bound_waves(omega, degrees, depth, sign):
    omega = np.array(omega, float)
    waves = Components(omega, np.radians(degrees), wavenumber(omega, depth), np.ones(len(omega)))
    return pair_harmonics(Scene(SeaState((), depth, 2)), waves, waves, sign)


def coefficient_error(first, second, angle, depth, of_sum, of_difference):
    ours = [2 * bound_waves([first, second], [0, angle], depth, sign).eta[0, 1] for sign in (1, -1)]
    return np.abs(np.subtract(ours, [of_sum, of_difference])).max()


def stokes_error(omega, depth):
    """Return the larger relative error of the second harmonics of the elevation and of the velocity at z = 0."""
    k, pairs = float(wavenumber(omega, depth)), bound_waves([omega], [0], depth, 1)
    kh = k * depth
    eta = k / 4 * math.cosh(kh) * (2 + math.cosh(2 * kh)) / math.sinh(kh) ** 3
    u = 3 / 4 * omega * k * math.cosh(2 * kh) / math.sinh(kh) ** 4
    return max(abs(pairs.eta[0, 0] / eta - 1), abs(MARKS["u"].transfer(pairs)[0, 0] / u - 1))


def pair_sum(scene, grid, names, amplitudes):
    """Return one realisation's second-order spectra straight from their definition."""
    waves, size = grid.components, 2 * np.abs(grid.bins).max() + 1
    spectra = np.zeros((len(names), size), complex)
    for sign, partners in ((1, amplitudes), (-1, amplitudes.conj())):
        for rows in np.array_split(np.arange(len(waves)), 1 + len(waves) ** 2 // 30_000):
            pairs, products = pair_harmonics(scene, waves[rows], waves, sign), np.outer(amplitudes[rows], partners)
            if sign < 0:
                products[np.arange(len(rows)), rows] -= 2 * waves.variance[rows]
            bins = (grid.bins[rows, None] + sign * grid.bins).ravel()
            for spectrum, name in zip(spectra, names, strict=True):
                terms = (scene.variable(name).transfer(pairs) * products).ravel()
                spectrum += np.bincount(np.abs(bins), terms.real, size)
                spectrum += 1j * np.bincount(np.abs(bins), terms.imag * np.sign(bins), size)
    return spectra


def compression_errors(scene, grid, names, tolerance, second=None):
    """Return each variable's root-mean-square error in one realisation, over that of its second-order part."""
    amplitudes = draw_amplitudes(np.sqrt(grid.components.variance).repeat(2), 1, 0, fixed=False)
    ours = (second or SecondOrder(scene, grid, names, tolerance)).spectra(amplitudes[None])[0]
    exact = pair_sum(scene, grid, names, amplitudes)
    return np.linalg.norm(ours - exact, axis=1) / np.maximum(np.linalg.norm(exact, axis=1), 1e-300)


@dataclass(frozen=True, eq=False)
class _WithGradients(Scene):
    """Also knows ``X/n``: the nth derivative in z of phi_t, u, v or w, which Laplace's equation gives."""

    def variable(self, name):
        if "/" not in name:
            return super().variable(name)
        field, order = name.split("/")
        if order == "0" and field in MARKS:
            return MARKS[field]

        def transfer(h):
            upward = int(order) + (field == "w")
            along = {"phi_t": 1j * h.omega, "u": -1j * h.kx, "v": -1j * h.ky, "w": 1}[field]
            return along * h.phi * h.k**upward * tanh_kh(h.k, h.depth) ** (upward % 2)

        return Variable(name, "", name, transfer)


def residuals(hs, order):
    """Return the root-mean-square residuals of the kinematic (m/s) and dynamic (m²/s²) conditions at z = eta."""
    sea = {"hs": hs, "tp": 10, "depth": 20, "spreading": "cos2", "towards": 25, "order": order}
    scene = _WithGradients(mcsea.Sea(**sea).resolve(), speed=4.0, heading=1.0)
    fields = ["phi_t", "u", "v", "w"]
    names = ["eta", "eta_dot", "eta_x", "eta_y", *(f"{field}/{n}" for field in fields for n in range(3))]
    record = next(Synthesiser(scene, names, 400.0, tolerance=0, precise=len(names)).realisations(1, 0, 1))[2]
    at = record.at(names, np.arange(record.period) * record.dt)
    eta, slopes = at["eta"], np.array([at["eta_x"], at["eta_y"]])
    phi_t, u, v, w = (sum(at[f"{field}/{n}"] * eta**n / math.factorial(n) for n in range(3)) for field in fields)
    kinematic = at["eta_dot"] - scene.velocity @ slopes + u * slopes[0] + v * slopes[1] - w
    dynamic = phi_t + G * eta + (u**2 + v**2 + w**2) / 2
    return np.sqrt(np.mean(kinematic**2)), dynamic.std()  # Bernoulli's constant is free


def _residual_results():
    import matplotlib.pyplot as plt

    heights = np.array([0.125, 0.25, 0.5, 1.0, 2.0])
    found = {order: np.array([residuals(hs, order) for hs in heights]).T for order in (1, 2)}
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for index, (name, units) in enumerate((("kinematic", "m/s"), ("dynamic", "m²/s²"))):
        powers = {order: np.polyfit(np.log(heights), np.log(each[index]), 1)[0] for order, each in found.items()}
        for order, each in found.items():
            axes[index].loglog(heights, each[index], "o-", label=f"order {order}: power {powers[order]:.2f}")
        axes[index].set(xlabel="Hs (m)", ylabel=f"residual of the {name} condition ({units})")
        axes[index].set_xticks(heights, [f"{hs:g}" for hs in heights])
        axes[index].set_xticks([], minor=True)
        axes[index].legend()
        measured = f"{powers[2]:.3f} (a linear sea: {powers[1]:.3f})"
        yield Result(f"Power of Hs in the {name} residual", measured, "3", abs(powers[2] - 3) < 0.05)
    save_figure(figure, "second_order_residuals")


def _compression_results():
    cases = {
        "long-crested, 30 m, at rest": ({"depth": 30}, None, 10800, list(MARKS)),
        "long-crested, deep, 7 m/s following": ({}, {"speed": 7}, 20000, ["eta", "eta_dot", "u", "w_t"]),
        "cos², deep, 10 m/s following": ({"spreading": "cos2"}, {"speed": 10}, 10800, ["eta", "eta_dot", "v", "w_t"]),
        "cos², 30 m, at rest": ({"spreading": "cos2", "depth": 30}, None, 25000, ["eta", "eta_dot", "u", "eta_y"]),
    }
    for label, (sea, track, duration, names) in cases.items():
        scene = mcsea.Case(sea={"hs": 4, "tp": 10, "order": 2, **sea}, track=track).scene
        grid = grid_components(scene, duration)
        second = SecondOrder(scene, grid, names, 1e-3)
        error, ranks = compression_errors(scene, grid, names, 1e-3, second).max(), list(second.ranks.values())
        measured = f"{error:.1e} ({len(grid.bins)} waves, {len(ranks)} kernels of rank up to {max(ranks)})"
        yield Result(f"Largest error against the pair sum: {label}", measured, "1e-3", error <= 1e-3)


def main():
    coefficients = max(coefficient_error(*row) for row in COEFFICIENTS)
    stokes = max(stokes_error(omega, depth) for omega in (0.3, 0.6, 1.2) for depth in (5, 20, 40))
    results = [
        Result("Ten sum and difference coefficients", f"within {coefficients:.0e} /m", "1e-7", coefficients < 1e-7),
        Result("Stokes' second harmonic of eta and u", f"within {stokes:.0e}", "1e-7", stokes < 1e-7),
        *_residual_results(),
        *_compression_results(),
    ]
    save("second_order", results)


if __name__ == "__main__":
    main()
