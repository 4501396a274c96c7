"""Covariances and spectra of a scene's linear variables, as seen from its track."""

import math
from collections.abc import Sequence

import numpy as np

from mcsea.kernels.grid import frequency_range
from mcsea.physics.arrays import Array
from mcsea.physics.scene import Scene

_CHUNK = 2_000_000


def covariance(scene: Scene, names: Sequence[str], lags: Array | None = None) -> Array:
    """Return the covariances of the linear parts of some variables.

    Returns
    -------
    ndarray
        Of shape (n, n); or, for `lags` in s, of shape (lags, n, n), holding ``E[x_i(t + lag) x_j(t)]``.
    """
    if lags is None:
        nodes = scene.quadrature()
        parts = (scene.transfers(names, nodes) * np.sqrt(nodes.variance)).view(float)
        return parts @ parts.T
    lags = np.asarray(lags, dtype=float)
    turns = max(map(abs, frequency_range(scene))) * np.abs(lags).max(initial=0.0)
    nodes = scene.quadrature()
    if turns > 60:
        directions = int(np.clip(turns / 2, 72, 256)) if any(scene.velocity) else None
        nodes = scene.quadrature(max(len(np.unique(nodes.omega)), math.ceil(3 * turns)), directions)
    transfers, encounter = scene.transfers(names, nodes), scene.harmonics(nodes).encounter
    total = np.zeros((len(lags), len(names) ** 2))
    step = max(_CHUNK // max(len(lags), len(names) ** 2), 1)
    for first in range(0, len(nodes), step):
        part = slice(first, first + step)
        cross = transfers[:, None, part] * transfers[None, :, part].conj() * nodes.variance[part]
        total += (np.exp(1j * np.outer(lags, encounter[part])) @ cross.reshape(len(names) ** 2, -1).T).real
    return total.reshape(len(lags), len(names), len(names))


def encounter_spectrum(scene: Scene, name: str = "eta", bins: int = 160) -> tuple[Array, Array]:
    """Return frequencies in rad/s, and a linear variable's one-sided spectrum as seen from the track.

    Each density is the mean over its bin, so that it keeps the variance, and stays finite where a following sea
    folds.
    """
    spread = not scene.sea.long_crested and (any(scene.velocity) or name != "eta")
    nodes = scene.quadrature(*((1200, 96) if spread else (8000, 1)))
    seen = np.abs(scene.harmonics(nodes).encounter)
    variance = nodes.variance * np.abs(scene.transfers([name], nodes)[0]) ** 2
    order = np.argsort(seen)
    below = np.cumsum(variance[order]) - variance[order] / 2
    edges = np.linspace(0, 1.02 * seen.max(), bins + 1)
    cumulative = np.interp(edges, seen[order], below, left=0.0, right=variance.sum())
    return (edges[1:] + edges[:-1]) / 2, np.diff(cumulative) / np.diff(edges)
