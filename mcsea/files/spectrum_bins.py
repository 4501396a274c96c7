"""From densities at listed frequencies and directions to a `SpectrumTable`, keeping variance and direction."""

import numpy as np

from mcsea.errors import InputError, warn
from mcsea.physics.arrays import Array
from mcsea.physics.maximum_entropy import DIRECTION_EDGES, maximum_entropy_shares
from mcsea.physics.spectrum_table import SpectrumTable

TURN = 2 * np.pi
CONVENTIONS = {
    "coming_from": "compass degrees that the waves come from",
    "going_to": "compass degrees that they go to",
    "towards": "degrees anticlockwise from east that they go to",
}


def travel_direction(degrees: Array, convention: str) -> Array:
    """Convert directions to where the waves travel towards, in radians anticlockwise from +x."""
    degrees = np.asarray(degrees, float)
    return np.radians({"coming_from": 270 - degrees, "going_to": 90 - degrees, "towards": degrees}[convention])


def _midpoints(centres: Array) -> Array:
    inner = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - inner[0], inner, 2 * centres[-1] - inner[-1]]


def _direction_bins(theta: Array, density: Array) -> tuple[Array, Array]:
    """Return edges and the densities between them. Directions a turn apart are one; a sector stays a sector."""
    centres, place = np.unique(np.round(np.degrees(theta), 3) % 360, return_inverse=True)
    members = place == np.arange(len(centres))[:, None]
    density = density @ (members / members.sum(axis=1, keepdims=True)).T
    gaps = np.diff(centres, append=centres[0] + 360)
    order = np.roll(np.arange(len(centres)), -1 - gaps.argmax())
    centres = centres[order[0]] + np.r_[0, np.cumsum(gaps[order[:-1]])]
    edges = _midpoints(centres)
    if gaps.max() <= 2.01 * np.sort(gaps)[-2]:
        edges[0] = centres[0] - gaps.max() / 2
        edges[-1] = edges[0] + 360
    return np.radians(edges - 360 * (edges[0] >= 180)), density[:, order]


def _checked(where: str, hertz: Array, density: Array) -> tuple[Array, Array]:
    """Return the order of the frequencies and their edges in rad/s, half way between them as in wavespectra."""
    order = np.argsort(hertz)
    if len(hertz) < 2:
        raise InputError(f"{where} has fewer than two frequencies: give the whole spectrum")
    if not (np.isfinite(hertz).all() and hertz.min() >= 0 and np.diff(hertz[order]).min() > 0):
        raise InputError(f"{where} has a frequency that is negative, missing or repeated: correct it")
    if not np.isfinite(density).any():
        raise InputError(f"{where} holds only missing values: choose another time or site")
    if not np.isfinite(density).all():
        lost = hertz[np.argwhere(~np.isfinite(density))[0, 0]]
        raise InputError(f"{where} has no density at {lost:.4g} Hz: choose another time or site")
    if density.min() < -1e-6 * density.max():
        raise InputError(f"{where} has negative densities: give a variance density, not its logarithm or a series")
    if density.max() <= 0:
        raise InputError(f"{where} is a flat calm, with every density zero: choose another time or site")
    return order, TURN * np.maximum(_midpoints(hertz[order]), 0)


def from_densities(where: str, hertz: Array, density: Array, theta: Array | None = None) -> SpectrumTable:
    """Bin densities in m²/Hz, or in m²/Hz/rad with a column for each direction of travel `theta`."""
    hertz, density = np.asarray(hertz, float), np.asarray(density, float)
    order, edges = _checked(where, hertz, density)
    density = np.maximum(density[order], 0) / TURN
    if theta is None:
        return SpectrumTable(edges, density)
    if not np.isfinite(theta).all() or len(np.unique(np.round(np.degrees(theta), 3) % 360)) < 2:
        raise InputError(f"{where} needs two or more directions, none missing: or leave directions out")
    direction_edges, density = _direction_bins(theta, density)
    parts = density * np.diff(direction_edges)
    total = parts.sum(axis=1)
    parts[total == 0] = parts.sum(axis=0)
    return SpectrumTable(edges, total, direction_edges, parts / parts.sum(axis=1, keepdims=True))


def from_moments(where: str, hertz: Array, density: Array, first: Array, second: Array) -> SpectrumTable:
    """Bin densities in m²/Hz, spread by the means of exp(iθ) and exp(2iθ) of the direction of travel.

    A band whose first moment is NaN takes the spreading of the nearest band that has one.
    """
    table = from_densities(where, hertz, density)
    order = np.argsort(hertz)
    hertz, first, second = hertz[order], first[order], second[order]
    known = np.flatnonzero(np.isfinite(first))
    variance = table.density * np.diff(table.edges)
    if variance[known].sum() == 0:
        warn(f"{where} has no valid directions, so only its frequency spectrum is used")
        return table
    if np.abs(first[known]).max() > 1.01:
        raise InputError(f"{where} has a directional moment above 1: check the directional data")
    if (borrowed := 1 - variance[known].sum() / variance.sum()) > 0.01:
        warn(f"{where}: {borrowed:.0%} of the variance has no measured direction, and takes that of the nearest band")
    shares = np.array([maximum_entropy_shares(first[i], second[i]) for i in known])
    nearest = np.abs(hertz[:, None] - hertz[known]).argmin(axis=1)
    return SpectrumTable(table.edges, table.density, DIRECTION_EDGES, shares[nearest])


def ndbc_moments(alpha1: Array, r1: Array, alpha2: Array, r2: Array) -> tuple[Array, Array]:
    """Turn NDBC's coming-from angles and moduli into the moments that `from_moments` takes."""
    first, second = travel_direction(alpha1, "coming_from"), travel_direction(alpha2, "coming_from")
    return r1 * np.exp(1j * first), r2 * np.exp(2j * second)
