"""Edgeworth approximations to a crossing rate and to the law of a mark at a crossing, in closed form.

Equation numbers are those of Hascoët, "Level-crossing conditioning in second-order water waves". His Eq. 14 is reached
here by another road. In any three uncorrelated standard variables the expansion is a sum of products of Hermite
polynomials. Take the signal as the first, what is new in the mark as the second, and what is new in the crossing
speed as the third: Rice's integral then runs over the third alone, term by term. Nothing is divided by the
determinant of the correlations, so a mark may be collinear with the crossing speed.
"""

import warnings
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermeval, hermevander
from numpy.typing import ArrayLike
from scipy.special import ndtr

from analytic.errors import ApproximationWarning
from analytic.gaussian import mean_excess, normal_pdf
from analytic.law import Array, Law, Seed, Size
from analytic.quadratic import QuadraticForm, covariance, third_cumulants

RATE_CORRECTION = 0.35
"""The size of the correction to the Gaussian rate beyond which `edgeworth_rate` warns."""
LAW_CORRECTION = 0.1
"""The `EdgeworthLaw.correction` beyond which the law warns."""
NEGATIVE_MASS = 0.01
"""The `EdgeworthLaw.negative_mass` beyond which the law warns."""

_LEAST_BLUR = 1e-4
_SIGNS = {"up": (1,), "down": (-1,), "both": (1, -1)}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class Cumulants(NamedTuple):
    """The first three joint cumulants of m variables, with shapes (m,), (m, m) and (m, m, m)."""

    mean: Array
    covariance: Array
    third: Array

    @classmethod
    def of(cls, forms: Sequence[QuadraticForm]) -> "Cumulants":
        """Return the cumulants of quadratic forms of the same Gaussian vector."""
        return cls(np.array([form.mean() for form in forms]), covariance(forms), third_cumulants(forms))

    def select(self, *indices: int) -> "Cumulants":
        """Return the cumulants of some of the variables, in that order. One may be repeated."""
        i = list(indices)
        mean, second, third = (np.asarray(part, float) for part in self)
        return Cumulants(mean[i], second[np.ix_(i, i)], third[np.ix_(i, i, i)])


def edgeworth_rate(
    cumulants: Cumulants, levels: ArrayLike, direction: str = "up", min_speed: float = 0.0, *, warn: bool = True
) -> Array:
    """Return Longuet-Higgins' Edgeworth crossing rate (Eq. 9) in 1/s.

    It is a polynomial times the Gaussian rate, so it fails in the tails and turns negative in one of them.
    Such values are returned as they are, with a warning wherever the polynomial is far from one.

    Parameters
    ----------
    cumulants : Cumulants
        Of the signal and its rate of change per second, which must come first.
    levels : array_like
        In the signal's unit.
    direction : {"up", "down", "both"}
    min_speed : float
        Count only crossings at least this fast, in the signal's unit per second.
    warn : bool
        False for a curve that is meant to show the failure.
    """
    levels, pair = np.asarray(levels, float), cumulants.select(0, 1)
    gaussian, corrected = _fluxes(pair, levels, direction, min_speed)
    doubtful = np.abs(corrected - gaussian) > RATE_CORRECTION * gaussian
    if warn and doubtful.any():
        verdict = "is negative or far out" if np.any(corrected < 0) else "may be over 10% out"
        listed = ", ".join(f"{level:g}" for level in levels[doubtful][:6]) + (", ..." if doubtful.sum() > 6 else "")
        warnings.warn(f"the Edgeworth rate {verdict} at {listed}: use the exact rate", ApproximationWarning, 2)
    deviation = np.sqrt(pair.covariance[0, 0])
    return normal_pdf((levels - pair.mean[0]) / deviation) / deviation * corrected


class EdgeworthLaw(Law):
    """The Edgeworth approximation (Eq. 8) to the law of a mark at the crossings of a level.

    The density integrates to one but may be negative in places. It is never clipped: `cdf` can then leave [0, 1],
    `ppf` returns one of the solutions, and `rvs` warns. The constructor warns unless it is `reliable`.

    Parameters
    ----------
    cumulants : Cumulants
        Of the signal, its rate of change and the mark. The mark may be that rate, or collinear with it.
    level : float
        In the signal's unit.
    direction : {"up", "down", "both"}
    min_speed : float
        Keep only crossings at least this fast, in the signal's unit per second.
    warn : bool
        False leaves it to the caller to look at `reliable`.

    Raises
    ------
    ValueError
        If the level fixes the mark, or the Edgeworth rate of the level is not positive.
    """

    def __init__(
        self, cumulants: Cumulants, level: float, direction: str = "up", min_speed: float = 0.0, *, warn: bool = True
    ) -> None:
        mean, second, third = cumulants = cumulants.select(0, 1, 2)
        self._gaussian_flux, self._flux = _fluxes(cumulants.select(0, 1), np.asarray(level), direction, min_speed)
        if not self._flux > 0:
            raise ValueError(f"the Edgeworth rate of the level {level:g} is not positive, so it gives no law there")
        root = np.linalg.cholesky(second[:2, :2])
        on_signal, on_speed = np.linalg.solve(root, second[:2, 2])
        variance = second[2, 2] - on_signal**2
        if not variance > 1e-9 * second[2, 2]:
            raise ValueError("the level fixes this mark, so it has no density")
        self._scale = np.sqrt(variance)
        self._blur = np.sqrt(max(1 - on_speed**2 / variance, _LEAST_BLUR**2))
        self._along = np.copysign(np.sqrt(1 - self._blur**2), on_speed)
        signal, speed = np.pad(np.linalg.inv(root), ((0, 0), (0, 1)))
        mark = (np.array([0, 0, 1]) - on_signal * signal) / self._scale
        rest = (speed - on_speed / self._scale * mark) / self._blur
        x = (level - mean[0]) / root[0, 0]
        self._series = hermeval(x, _hermite_series(third, np.array([signal, mark, rest])))
        self._centre = mean[2] + on_signal * x
        self._mean_speed, self._speed_scale = mean[1] + root[1, 0] * x, root[1, 1]
        self._signs, self._min_speed = _SIGNS[direction], min_speed
        if warn and not self.reliable:
            warnings.warn(
                f"the Edgeworth law at the level {level:g} is unreliable: it has negative mass "
                f"{self.negative_mass:.2g}, moves {self.correction:.2g} of the Gaussian law's, and has "
                f"{self._flux / self._gaussian_flux:.2g} times the Gaussian rate; simulate instead",
                ApproximationWarning,
                stacklevel=2,
            )

    def pdf(self, x: ArrayLike) -> Array:
        """Return the density at `x`, which may be negative."""
        return self._density(self._standard(x), self._series) / (self._flux * self._scale)

    def cdf(self, x: ArrayLike) -> Array:
        """Return the integral of the density up to `x`."""
        return self._integral(x, above=False)

    def sf(self, x: ArrayLike) -> Array:
        """Return the integral of the density from `x` on."""
        return self._integral(x, above=True)

    def mean(self) -> float:
        """Return the mean."""
        nodes, _, masses = self._table
        return float(self._centre + self._scale * np.sum(nodes * masses))

    def var(self) -> float:
        """Return the variance, or NaN if negative mass has made it negative."""
        nodes, _, masses = self._table
        variance = float(np.sum((nodes - np.sum(nodes * masses)) ** 2 * masses) * self._scale**2)
        return variance if variance > 0 else np.nan

    def rvs(self, size: Size = None, random_state: Seed = None) -> Array:
        """Draw values through `ppf`, with a warning if there is negative mass for them to miss."""
        if self.negative_mass > 1e-6:
            warnings.warn(f"draws leave out a negative mass of {self.negative_mass:.2g}", ApproximationWarning, 2)
        return super().rvs(size, random_state)

    @property
    def reliable(self) -> bool:
        """Whether `negative_mass`, `correction` and the correction to the level's rate are all small enough to trust.

        The last matters in the far tail, where the law drifts back to the Gaussian one and so looks harmless.
        """
        near = abs(self._flux - self._gaussian_flux) <= RATE_CORRECTION * self._gaussian_flux
        return bool(near and self.negative_mass <= NEGATIVE_MASS and self.correction <= LAW_CORRECTION)

    @cached_property
    def negative_mass(self) -> float:
        """The integral of the density's negative part, as a positive number."""
        return float(np.maximum(-self._table[2], 0).sum())

    @cached_property
    def correction(self) -> float:
        """The probability that the third cumulants move: the total variation distance from the Gaussian case."""
        nodes, weights, masses = self._table
        gaussian = weights * self._density(nodes, np.pad([[1.0]], (0, 3))) / self._gaussian_flux
        return float(np.abs(masses - gaussian).sum() / 2)

    def _guess(self) -> tuple[float, float]:
        return self.mean(), float(self._scale)

    def _standard(self, x: ArrayLike) -> Array:
        return np.clip((np.asarray(x, float) - self._centre) / self._scale, self._edges[0], self._edges[-1])

    def _density(self, mark: Array, series: Array) -> Array:
        mean_speed = self._mean_speed + self._speed_scale * self._along * mark
        fluxes = _hermite_fluxes(mean_speed, self._speed_scale * self._blur, self._signs, self._min_speed)
        return normal_pdf(mark) * np.sum(hermeval(mark, series) * fluxes, axis=0)

    @cached_property
    def _edges(self) -> Array:
        """Panels in the standardised mark, crowded where the least speed cuts the density off."""
        edges = [np.linspace(-40, 40, 11), np.linspace(-14, 14, 113)]
        if abs(self._along) > 0.5:
            for sign in self._signs:
                cut = (sign * self._min_speed - self._mean_speed) / (self._speed_scale * self._along)
                edges += [cut + self._blur * np.linspace(-10, 10, 21), cut + np.linspace(-2, 2, 33)]
        return np.unique(np.concatenate(edges))

    def _panels(self, low: Array, high: Array) -> tuple[Array, Array, Array]:
        half = (high - low)[..., None] / 2
        nodes, weights = low[..., None] + half * (1 + _NODES), half * _WEIGHTS
        return nodes, weights, weights * self._density(nodes, self._series) / self._flux

    @cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        return self._panels(self._edges[:-1], self._edges[1:])

    def _integral(self, x: ArrayLike, *, above: bool) -> Array:
        mark, edges, masses = self._standard(x), self._edges, self._table[2].sum(axis=1)
        panel = np.clip(np.searchsorted(edges, mark) - 1, 0, len(masses) - 1)
        if above:
            whole, ends = np.append(np.cumsum(masses[::-1])[::-1], 0)[panel + 1], (mark, edges[panel + 1])
        else:
            whole, ends = np.append(0, np.cumsum(masses))[panel], (edges[panel], mark)
        return whole + self._panels(*ends)[2].sum(axis=-1)


def _hermite_series(third: Array, basis: Array) -> Array:
    """Return the expansion's coefficients of He_a He_b ..., in the uncorrelated standard variables ``basis @ X``."""
    standard = np.einsum("ai,bj,ck,ijk->abc", basis, basis, basis, third)
    series = np.zeros((4,) * len(basis))
    series.flat[0] = 1
    for indices in product(range(len(basis)), repeat=3):
        series[tuple(np.bincount(indices, minlength=len(basis)))] += standard[indices] / 6
    return series


def _hermite_fluxes(mean: Array, scale: float, signs: Sequence[int], min_speed: float) -> Array:
    """Return E[|Y| He_k(N); Y is a crossing speed] for k = 0 to 3, where Y = mean + scale N and N is normal."""
    total = np.zeros((4, *np.shape(mean)))
    for sign in signs:
        cut = (min_speed - sign * mean) / scale
        hermite = np.moveaxis(hermevander(cut, 2), -1, 0).reshape(3, *np.shape(cut))
        # Each is the integral of the next from the cut upwards.
        tails = [mean_excess(-cut, 1.0), ndtr(-cut), *(hermite * normal_pdf(cut))]
        total += [sign**k * (scale * tails[k] + min_speed * tails[k + 1]) for k in range(4)]
    return total


def _fluxes(pair: Cumulants, levels: Array, direction: str, min_speed: float) -> tuple[Array, Array]:
    """Return the Gaussian and the Edgeworth rates, each over the Gaussian density of the level."""
    if direction not in _SIGNS:
        raise ValueError('direction must be "up", "down" or "both"')
    if not (np.isfinite(levels).all() and 0 <= min_speed < np.inf):
        raise ValueError("levels must be finite, and min_speed finite and not negative")
    root = np.linalg.cholesky(pair.covariance)
    x = (levels - pair.mean[0]) / root[0, 0]
    fluxes = _hermite_fluxes(pair.mean[1] + root[1, 0] * x, root[1, 1], _SIGNS[direction], min_speed)
    return fluxes[0], np.sum(hermeval(x, _hermite_series(pair.third, np.linalg.inv(root))) * fluxes, axis=0)
