"""Gauss rules, for integrals over frequency and direction."""

from functools import cache

import numpy as np

from mcsea.physics.arrays import Array


@cache
def _legendre(count: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def panel_rule(edges: Array, count: int) -> tuple[Array, Array]:
    """Return Gauss-Legendre nodes and weights, `count` in each panel, of shape (panels, count)."""
    nodes, weights = _legendre(count)
    widths = np.diff(edges)[:, None]
    return edges[:-1, None] + widths * nodes, widths * weights


def shared_rule(edges: Array, shares: Array, count: int) -> tuple[Array, Array]:
    """Return about `count` nodes and weights, dealt out to the panels by `shares`, with at least one in each."""
    nodes, weights, fewest = [], [], int(np.clip(count // (8 * len(shares)), 1, 3))
    for low, high, wanted in zip(edges[:-1], edges[1:], count * shares / shares.sum(), strict=True):
        parts = int(wanted // 24) + 1
        x, w = panel_rule(np.linspace(low, high, parts + 1), max(fewest, round(wanted / parts)))
        nodes.append(x.ravel())
        weights.append(w.ravel())
    return np.concatenate(nodes), np.concatenate(weights)


def condensed_rule(nodes: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """Return the `count`-point Gauss rule of a finer rule whose weights sum to 1, by Lanczos iteration."""
    basis = [np.sqrt(weights)]
    while len(basis) < count:
        known = np.array(basis)
        vector = nodes * basis[-1]
        for _ in range(2):
            vector = vector - known.T @ (known @ vector)
        basis.append(vector / np.linalg.norm(vector))
    known = np.array(basis)
    values, vectors = np.linalg.eigh((known * nodes) @ known.T)
    return values, vectors[0] ** 2
