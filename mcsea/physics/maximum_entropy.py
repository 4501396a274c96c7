"""Directional spreading from a buoy's first two circular moments, by maximum entropy.

The law is exp(a cos θ + b sin θ + c cos 2θ + d sin 2θ), solved for on the direction bins themselves. It is never
negative, and its moments as a piecewise-constant density are the measured ones.
"""

import numpy as np

from mcsea.physics.arrays import Array

DIRECTION_EDGES = np.linspace(-np.pi, np.pi, 121)
_NARROWEST = 0.998
"""The largest first moment that the bins resolve."""
_MARGIN = 0.98
"""How close a second moment may come to the edge of what the first allows."""


def _solve(moments: list[complex]) -> Array | None:
    """Minimise the convex dual by damped Newton steps. Return None if no law on the bins has these moments."""
    rows = []
    for n, moment in enumerate(moments, 1):
        excess = np.diff(np.exp(1j * n * DIRECTION_EDGES)) / (1j * n * np.diff(DIRECTION_EDGES)) - moment
        rows += [excess.real, excess.imag]
    basis, multipliers = np.array(rows), np.zeros(len(rows))

    def dual(trial: Array) -> float:
        return float(np.logaddexp.reduce(trial @ basis))

    for _ in range(100):
        value = dual(multipliers)
        if value < -1e-9:  # An entropy is never negative.
            return None
        shares = np.exp(multipliers @ basis - value)
        slope = basis @ shares
        if np.abs(slope).max() < 1e-7:
            return shares / shares.sum()
        step = np.linalg.lstsq((basis * shares) @ basis.T - np.outer(slope, slope), slope)[0]
        for _ in range(40):
            if dual(multipliers - step) <= value + 1e-13:
                break
            step /= 2
        multipliers = multipliers - step
    return None


def maximum_entropy_shares(first: complex, second: complex) -> Array:
    """Return the share of variance in each bin of `DIRECTION_EDGES`.

    Parameters
    ----------
    first, second : complex
        The means of exp(iθ) and exp(2iθ). The second may be NaN. Noise and rounding can give a pair that no law has:
        the first is then kept, and the second is moved to the nearest value that it allows.
    """
    if abs(first) > _NARROWEST:
        first *= _NARROWEST / abs(first)
    if np.isfinite(second):
        offset, radius = second - first**2, 1 - abs(first) ** 2
        for margin in (_MARGIN, 0.9, 0.5):
            shares = _solve([first, first**2 + offset * min(1.0, margin * radius / max(abs(offset), 1e-300))])
            if shares is not None:
                return shares
    shares = _solve([first])
    assert shares is not None
    return shares
