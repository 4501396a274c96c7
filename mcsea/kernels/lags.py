"""The few instants that fix a band-limited history."""

import numpy as np

from mcsea.physics.arrays import Array


def skeleton(lags: Array, band: float, tolerance: float) -> tuple[Array, Array]:
    """Choose some of the lags, and the matrix that restores a signal at all of them from its values at those.

    Parameters
    ----------
    lags
        Times, in s.
    band
        The signal's highest frequency, in rad/s.
    tolerance
        The error allowed for a sinusoid of unit amplitude.

    Returns
    -------
    chosen, spread
        The chosen lags, and a matrix of shape (len(chosen), len(lags)).
    """
    from scipy.linalg import qr, solve_triangular

    omega = np.linspace(0.0, band, int(band * np.ptp(lags)) + 32)
    phase = np.outer(omega, lags - lags.mean())
    triangle, order = qr(np.vstack([np.cos(phase), np.sin(phase)]), mode="r", pivoting=True)
    rank = np.count_nonzero(np.abs(np.diag(triangle)) > tolerance)
    spread = np.empty((rank, len(lags)))
    spread[:, order] = solve_triangular(triangle[:rank, :rank], triangle[:rank])
    return lags[order[:rank]], spread
