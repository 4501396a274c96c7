"""One realisation of the surface on a grid in space and time."""

import numpy as np

from mcsea.kernels.synthesis import Synthesiser
from mcsea.physics.arrays import Array

_COMPONENTS = 2048
_ROWS = 512


def _waves(frequencies: Array, places: Array) -> Array:
    return np.exp(1j * np.outer(places, frequencies)).astype(np.complex64)


def field_block(synthesiser: Synthesiser, amplitudes: Array, t: Array, y: Array, x: Array) -> Array:
    """Return the elevation in m, of shape (t, y, x), for a synthesiser of ``eta`` that is at rest over the ground.

    A linear sea is summed directly, as a product of matrices. At second order each point gets its own record.
    """
    waves, out = synthesiser.grid.components, np.zeros((len(t), len(y), len(x)), np.float32)
    if synthesiser.scene.sea.order == 2:
        for row, north in enumerate(y):
            shifted = amplitudes * np.exp(-1j * (np.outer(x, waves.kx) + north * waves.ky))
            for column, record in enumerate(synthesiser.records(shifted)):
                out[:, row, column] = record.at(["eta"], t)["eta"]
        return out
    seen = synthesiser.grid.bins * (2 * np.pi / synthesiser.grid.period)
    step = max(1, _ROWS // len(y))
    for first in range(0, len(waves), _COMPONENTS):
        part = slice(first, first + _COMPONENTS)
        north = _waves(-waves.ky[part], y) * amplitudes[part].astype(np.complex64)
        east = _waves(waves.kx[part], x).view(np.float32)  # conjugated, so that a real product gives the real part
        for start in range(0, len(t), step):
            rows = _waves(seen[part], t[start : start + step])[:, None] * north
            out[start : start + step] += rows.view(np.float32) @ east.T
    return out
