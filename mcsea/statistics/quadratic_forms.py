"""A scene's variables at one instant, as quadratic forms of one standard normal vector.

Over n components the vector z has length 2n, and the amplitudes are A[j] = sqrt(variance[j]) * (z[j] + i z[n + j]).
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from analytic.quadratic import QuadraticForm
from mcsea.errors import InputError, warn
from mcsea.kernels.matching import match
from mcsea.physics.arrays import Array
from mcsea.physics.components import Components
from mcsea.physics.dispersion import wavenumber
from mcsea.physics.qtf import pair_harmonics
from mcsea.physics.quadrature import condensed_rule
from mcsea.physics.scene import Scene
from mcsea.physics.sea import SeaState, WaveSystem
from mcsea.physics.spreading import Tabulated

_PAIRS_AT_ONCE = 40_000
_LINE = 64
"""Frequencies for a long-crested system."""
_PLANE = (22, 13)
"""Frequencies and directions for a short-crested one."""
_TABLE = (44, 15)
"""The same for a measured one, whose directions jump from one frequency bin to the next."""
_SHIP = 1.35
"""How much finer both axes are for a ship, whose motions vary faster than the water's."""
_BUDGET = 800
"""Several systems are thinned to about this many components in all."""
_WORST_MISS = 1e-3


def form_components(scene: Scene, resolution: float = 1.0) -> Components:
    """Return some hundreds of components, on which quadratic forms stand for the continuous spectrum.

    They are Gauss rules of the spectrum in log frequency and in direction, with the variances adjusted so that the
    linear covariances of the scene's variables are exact. `resolution` multiplies the nodes along both axes.
    """
    sea = scene.sea
    sizes = [_size(system, _SHIP if scene.ship else 1.0) for system in sea.systems]
    thinning = min(1.0, math.sqrt(_BUDGET / sum(frequencies * directions for frequencies, directions in sizes)))
    for refinement in (1.0, 1.25, 1.55):
        scale, parts = resolution * thinning * refinement, []
        for system, (frequencies, directions) in zip(sea.systems, sizes, strict=True):
            rule = _frequency_rule(sea, system, round(scale * frequencies))
            parts.append(_staggered(sea, system, *rule, round(scale * directions), 3))
        components, miss = match(scene, Components.joined(parts))
        if miss < _WORST_MISS:
            return components
    if miss > 100 * _WORST_MISS:
        raise InputError(
            "sea.order = 2: the spectrum or the ship's motions vary too fast for second-order theory and importance "
            "sampling: smooth the spectrum or the RAOs, or narrow sea.omega_range"
        )
    warn(
        f"The components of the second-order theory miss the spectrum's covariances by up to {miss:.1%}, and rates in "
        "the far tail may be out by twenty times that: check them against counting."
    )
    return components


def quadratic_forms(
    scene: Scene, names: Sequence[str], components: Components | None = None, resolution: float = 1.0
) -> dict[str, QuadraticForm]:
    """Return the named variables as forms with zero mean. In a linear sea the matrices are zero.

    The difference QTF has a kink or a ridge on its diagonal that no modest quadrature resolves. So each diagonal
    entry is chosen to make its row integrate to what a much finer quadrature gives, which removes the leading error.

    Parameters
    ----------
    scene : Scene
    names : sequence of str
        Variables of the scene, or their rates of change ``X_dot``.
    components : Components, optional
        By default, `form_components`.
    resolution : float
        Multiplies the nodes along both axes of the default components and of the finer quadrature.
    """
    if components is None:
        components = form_components(scene, resolution)
    n, deviation = len(components), np.sqrt(components.variance)
    linear = scene.transfers(names, components) * deviation
    matrices = np.zeros((len(names), 2 * n, 2 * n))
    if scene.sea.order == 2:
        sums, differences = (pair_harmonics(scene, components, components, sign) for sign in (1, -1))
        rows = _row_integrals(scene, [name for name in names if name in scene.variables], components, resolution)
        for name, matrix in zip(names, matrices, strict=True):
            transfer, weights = scene.variable(name).transfer, 2 * np.outer(deviation, deviation)
            of_sums, of_differences = weights * transfer(sums), weights * transfer(differences)
            if name in rows:
                of_differences[np.diag_indices(n)] += 2 * rows[name] - of_differences.real @ deviation / deviation
            matrix[:n, :n], matrix[n:, n:] = (of_differences + of_sums).real, (of_differences - of_sums).real
            matrix[:n, n:] = (of_differences - of_sums).imag
            matrix[n:, :n] = matrix[:n, n:].T
    return {
        name: QuadraticForm(-np.trace(matrix) / 2, np.concatenate([vector.real, -vector.imag]), matrix)
        for name, vector, matrix in zip(names, linear, matrices, strict=True)
    }


def _size(system: WaveSystem, fineness: float) -> tuple[float, float]:
    """Return the frequencies and the directions that one system needs."""
    if system.spreading.long_crested:
        return fineness**3 * _LINE, 1
    if isinstance(system.spreading, Tabulated):
        return _TABLE
    return fineness * _PLANE[0], fineness * _PLANE[1]


def _staggered(sea: SeaState, system: WaveSystem, omega: Array, variance: Array, count: int, cycle: int) -> Components:
    """Spread each frequency over about `count` directions, in a `cycle` of different rules.

    In finite depth the QTFs have a ridge where two waves travel the same way. With one rule for every frequency, far
    too many pairs would lie on it.
    """
    parts = []
    for turn in range(min(cycle, len(omega))):
        some = omega[turn::cycle]
        theta, shares = system.spreading.nodes(some, max(1, count + turn - cycle // 2))
        each, k = theta.shape[1], wavenumber(some, sea.depth)
        variances = (variance[turn::cycle, None] * shares).ravel()
        parts.append(Components(some.repeat(each), theta.ravel(), k.repeat(each), variances)[variances > 0])
    return Components.joined(parts)


def _frequency_rule(sea: SeaState, system: WaveSystem, count: int) -> tuple[Array, Array]:
    """Return Gauss nodes in log frequency and their variances, apart on each side of an interaction's cut-off."""
    cutoffs = sorted({sea.sum_cutoff, sea.difference_cutoff})
    omega, variance = system.frequency_rule(max(8 * count, 3 * len(system.breaks), 256), cutoffs)
    filled = variance > 1e-14 * variance.max()
    logs, variance = np.log(omega[filled]), variance[filled]
    nodes, weights = [], []
    for low, high in pairwise([-np.inf, *np.log(np.maximum(cutoffs, 1e-300)), np.inf]):
        part = (logs > low) & (logs <= high)
        if part.any():
            total = variance[part].sum()
            share = (np.ptp(logs[part]) / np.ptp(logs) + total / variance.sum()) / 2
            size = min(part.sum(), max(4, round(count * share)))
            rule = condensed_rule(logs[part], variance[part] / total, size)
            nodes.append(np.exp(rule[0]))
            weights.append(total * rule[1])
    return np.concatenate(nodes), np.concatenate(weights)


def _row_integrals(scene: Scene, names: list[str], components: Components, resolution: float) -> dict[str, Array]:
    """Integrate the real part of each difference QTF over the spectrum, with one wave of the pair held fixed."""
    sea, parts = scene.sea, []
    for system in sea.systems:
        frequencies = max(400 if system.spreading.long_crested else 64, len(system.breaks))
        rule = system.frequency_rule(round(resolution * frequencies), [sea.difference_cutoff])
        parts.append(_staggered(sea, system, *rule, round(resolution * 43), 7))
    fine = Components.joined(parts)
    rows = {name: np.zeros(len(components)) for name in names}
    step = max(1, _PAIRS_AT_ONCE // len(components))
    for start in range(0, len(fine), step):
        others = fine[start : start + step]
        pairs = pair_harmonics(scene, components, others, -1)
        for name, row in rows.items():
            row += scene.variable(name).transfer(pairs).real @ others.variance
    return rows
