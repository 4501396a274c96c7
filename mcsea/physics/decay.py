"""How the motion of a wave dies out with depth."""

import math

import numpy as np

from mcsea.physics.arrays import Array


def decay(k: Array, z: float | Array, depth: float, sign: float = 1.0) -> Array:
    """Return cosh k(z + h) / cosh kh, or with `sign` −1 the same with sinh on top, without overflow."""
    if math.isinf(depth):
        return np.exp(k * z)
    return (np.exp(k * z) + sign * np.exp(-k * (z + 2 * depth))) / (1 + np.exp(-2 * k * depth))
