"""The linear dispersion relation, at any depth. Depth is in m, and ``math.inf`` in deep water."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mcsea.physics.arrays import Array

G = 9.81
"""Gravity, in m/s²."""

_DEEP = 40.0  # k·h beyond which tanh(k·h) is 1 to rounding


def tanh_kh(k: ArrayLike, depth: float) -> Array:
    """Return tanh(k·depth) for wavenumbers `k` in rad/m, and 1 in deep water."""
    k = np.asarray(k)
    return np.ones_like(k, dtype=np.result_type(k, 1.0)) if math.isinf(depth) else np.tanh(k * depth)


def frequency(k: ArrayLike, depth: float) -> Array:
    """Return the intrinsic frequency in rad/s of wavenumbers `k` in rad/m."""
    return np.sqrt(G * np.asarray(k) * tanh_kh(k, depth))


def wavenumber(omega: ArrayLike, depth: float) -> Array:
    """Return the wavenumber in rad/m of intrinsic frequencies `omega` in rad/s, to rounding error."""
    deep = np.asarray(omega, dtype=float) ** 2 / G
    if math.isinf(depth):
        return deep
    target = np.clip(deep * depth, 1e-300, _DEEP)
    kh = target / np.sqrt(np.tanh(target))
    for _ in range(4):  # Newton's method, from within 5%
        tanh = np.tanh(kh)
        kh = kh - (kh * tanh - target) / (tanh + kh * (1 - tanh**2))
    return deep / np.tanh(kh)


def group_velocity(k: ArrayLike, depth: float) -> Array:
    """Return the group velocity in m/s of positive wavenumbers `k` in rad/m."""
    k = np.asarray(k, dtype=float)
    half_celerity = frequency(k, depth) / (2 * k)
    if math.isinf(depth):
        return half_celerity
    twice = 2 * np.minimum(k * depth, _DEEP)
    return half_celerity * (1 + twice / np.sinh(twice))
