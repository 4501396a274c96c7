"""Match a set of components to the covariances of the continuous spectrum.

Crossing rates and Palm laws of a Gaussian sea depend only on the covariances of its variables at one instant. A few
thousand components miss those by up to 1e-2, the same way in every realisation, which no standard error would show.
The smallest relative change of the variances that removes the miss is therefore applied to them.
"""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from mcsea.errors import InputError, warn
from mcsea.physics.arrays import Array
from mcsea.physics.components import Components
from mcsea.physics.scene import Scene
from mcsea.physics.variables import MARKS

_CHUNK = 16384


def _pairs(scene: Scene) -> list[tuple[str, str]]:
    """Choose the covariances to match from the scene alone, so that asking for other marks leaves the sea alone."""
    water = [*MARKS, "eta_dot"]
    others = [name for name in scene.variables if name not in MARKS]
    signals = ["relative"] if scene.ship else []
    if scene.member:
        signals += list(scene.member.variables(scene.sea))[:2]
    signals += [f"{name}_dot" for name in signals]
    pairs = [*combinations_with_replacement(water, 2), *((name, name) for name in others)]
    return pairs + [(signal, name) for signal in signals for name in (*water, *others, *signals)]


def match(scene: Scene, components: Components, pairs: list[tuple[str, str]] | None = None) -> tuple[Components, float]:
    """Return the components with their variances adjusted, and the largest miss left in a correlation."""
    pairs = pairs or _pairs(scene)
    names = list(dict.fromkeys(name for pair in pairs for name in pair))
    first, second = (np.array([names.index(pair[side]) for pair in pairs]) for side in (0, 1))
    nodes = scene.quadrature()
    exact = scene.transfers(names, nodes) * np.sqrt(nodes.variance)
    deviation = np.linalg.norm(exact, axis=1)
    scale = np.where(deviation > 1e-9 * deviation[0], 1 / np.maximum(deviation, 1e-300), 0.0)[:, None]

    def covariances(rows: Array) -> Array:
        parts = rows.view(float)
        return (parts @ parts.T)[first, second]

    wanted = covariances(exact * scale)
    transfers, variance = scene.transfers(names, components) * scale, components.variance.copy()
    # A product is identically zero where one factor is real and the other imaginary.
    real, imaginary = (np.count_nonzero(part, axis=1) > 0 for part in (transfers.real, transfers.imag))
    live = (real[first] & real[second]) | (imaginary[first] & imaginary[second])
    first, second, wanted = first[live], second[live], wanted[live]
    chunks = [slice(start, start + _CHUNK) for start in range(0, len(variance), _CHUNK)]

    def products(chunk: slice) -> Array:
        x, y = transfers.real[:, chunk], transfers.imag[:, chunk]
        return x[first] * x[second] + y[first] * y[second]

    miss = wanted - covariances(transfers * np.sqrt(variance))
    for _ in range(8):
        gram = np.zeros((len(wanted), len(wanted)))
        for chunk in chunks:
            weighted = products(chunk) * np.sqrt(variance[chunk])
            gram += weighted @ weighted.T
        # With few components the full step can overshoot its bounds, so it is damped until the miss shrinks.
        for damping in (1e-8, 1e-6, 1e-4, 1e-2, 1.0):
            multipliers = np.linalg.solve(gram + damping / variance.sum() * np.eye(len(gram)), miss)
            tried = variance * np.concatenate([np.clip(1 + multipliers @ products(each), 0.4, 2.0) for each in chunks])
            left = wanted - covariances(transfers * np.sqrt(tried))
            if left @ left < miss @ miss:
                variance, miss = tried, left
                break
        else:
            break
        if np.abs(miss).max() < 2e-6:
            break
    return replace(components, variance=variance), float(np.abs(miss).max())


def matched(scene: Scene, components: Components) -> Components:
    """Return the components with their variances adjusted, warning of a miss over 1e-3 and refusing one of 5%."""
    components, miss = match(scene, components)
    fault = f"components miss the spectrum's covariances by up to {miss:.1%}"
    if miss > 0.05:
        raise InputError(f"run.duration: so short a record's {fault}: raise it")
    if miss > 1e-3:
        warn(f"The record's {fault}, which the standard errors do not show: raise run.duration.")
    return components
