"""Sets of wave components that stand for the continuous spectrum over a span of time, not only at one instant."""

from collections.abc import Sequence

import numpy as np

from mcsea.errors import warn
from mcsea.physics.arrays import Array
from mcsea.physics.components import Components
from mcsea.physics.scene import Scene
from mcsea.physics.sea import DIRECTIONS, FREQUENCIES

MOST_LINEAR = 160_000
MOST_QUADRATIC = 900
"""Rough bounds on the number of components, which keep set-up to seconds and memory under a gigabyte."""

_LINEAR_TOLERANCE = 1e-3
_QUADRATIC_TOLERANCE = 0.02


def _correlations(scene: Scene, names: Sequence[str], waves: Components, span: float) -> Array:
    """Return each variable's autocorrelation and its Hilbert transform at some lags up to `span`."""
    power = np.abs(scene.transfers(names, waves)) ** 2 * waves.variance
    total = power.sum(axis=1, keepdims=True)
    power = np.divide(power, total, out=np.zeros_like(power), where=total > 1e-20 * total.max())
    phase = np.outer(scene.harmonics(waves).encounter, span * np.sqrt(np.arange(1, 17) / 16)).astype(np.float32)
    return power @ np.cos(phase) + 1j * (power @ np.sin(phase))


def _doubt(error: float, span: float) -> None:
    warn(
        f"Correlations over {span:g} s are resolved only to {error:.2g}, and the ends of the histories may be out by "
        "as large a share of their swing: shorten run.history."
    )


def linear_components(scene: Scene, names: Sequence[str], span: float) -> Components:
    """Refine the scene's quadrature until the variables' correlations are steady up to a lag of `span` seconds."""
    waves = scene.quadrature()
    frequencies, directions = max(FREQUENCIES, len(np.unique(waves.omega))), DIRECTIONS
    while True:
        found = _correlations(scene, names, waves, span)
        finer = [(2 * frequencies, directions), (frequencies, 2 * directions)]
        errors = [np.abs(_correlations(scene, names, scene.quadrature(*each), span) - found).max() for each in finer]
        if max(errors) < _LINEAR_TOLERANCE:
            return waves
        if 2 * len(waves) > MOST_LINEAR:
            if max(errors) > _QUADRATIC_TOLERANCE:
                _doubt(max(errors), span)
            return waves
        frequencies, directions = finer[int(np.argmax(errors))]
        waves = scene.quadrature(frequencies, directions)


def quadratic_components(scene: Scene, followed: Sequence[str], span: float) -> Components:
    """Refine the components of quadratic forms until the `followed` variables' correlations hold for `span` s."""
    from mcsea.statistics.quadratic_forms import form_components

    exact = _correlations(scene, followed, linear_components(scene, followed, span), span)
    resolution, waves = 1.0, form_components(scene)
    axes = 1 if all(system.spreading.long_crested for system in scene.sea.systems) else 2
    finest = (MOST_QUADRATIC / len(waves)) ** (1 / axes)
    while (error := np.abs(_correlations(scene, followed, waves, span) - exact).max()) > _QUADRATIC_TOLERANCE:
        if resolution >= finest:
            _doubt(error, span)
            break
        resolution = min(resolution * 1.7 ** (1 / axes), finest)
        waves = form_components(scene, resolution)
    return waves
