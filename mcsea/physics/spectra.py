"""Formulas for the one-sided frequency spectrum, in m² s/rad, before any cut."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcsea.physics.arrays import Array
from mcsea.physics.dispersion import G, group_velocity, tanh_kh, wavenumber
from mcsea.physics.quadrature import panel_rule

Density = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A density over all positive frequencies, smooth between its `breaks`, which lie around its peaks."""

    density: Density
    breaks: tuple[float, ...]

    def _variances(self, edges: Array) -> Array:
        nodes, weights = panel_rule(edges, 8)
        return (self.density(nodes) * weights).sum(axis=1)

    @cached_property
    def _cumulative(self) -> tuple[Array, Array]:
        low, high = min(b for b in self.breaks if b > 0), max(self.breaks)
        edges = np.union1d(np.geomspace(low / 30, high * 1e4, 400), self.breaks)
        return edges, np.concatenate([[0.0], np.cumsum(self._variances(edges))])

    @property
    def variance(self) -> float:
        """The whole variance, in m²."""
        return float(self._cumulative[1][-1])

    @property
    def tz(self) -> float:
        """The zero-crossing period 2π √(m0 / m2), in s."""
        nodes, weights = panel_rule(self._cumulative[0], 8)
        return 2 * math.pi * math.sqrt(self.variance / (self.density(nodes) * nodes**2 * weights).sum())

    def variance_below(self, omega: float) -> float:
        """Return the variance in m² below a frequency in rad/s."""
        edges, cumulative = self._cumulative
        omega = min(max(omega, edges[0]), edges[-1])
        panel = np.searchsorted(edges, omega, side="right") - 1
        return float(cumulative[panel] + self._variances(np.array([edges[panel], omega]))[0])

    def quantile(self, share: float) -> float:
        """Return the frequency in rad/s below which lies a share of the variance."""
        edges, cumulative = self._cumulative
        wanted = share * self.variance
        panel = np.clip(np.searchsorted(cumulative, wanted), 1, len(edges) - 1)
        bracket, below = edges[panel - 1 : panel + 1], cumulative[panel - 1 : panel + 1]
        for _ in range(3):
            fine = np.linspace(bracket[0], bracket[1], 33)
            sums = below[0] + np.concatenate([[0.0], np.cumsum(self._variances(fine))])
            panel = np.clip(np.searchsorted(sums, wanted), 1, 32)
            bracket, below = fine[panel - 1 : panel + 1], sums[panel - 1 : panel + 1]
        return float(np.interp(wanted, below, bracket))

    def times(self, factor: float) -> "Spectrum":
        """Return this spectrum multiplied by a number."""
        density = self.density
        return Spectrum(lambda omega: factor * density(omega), self.breaks)

    def scaled_to(self, hs: float) -> "Spectrum":
        """Return this shape with a significant height of `hs`, in m."""
        return self.times(hs**2 / 16 / self.variance)

    def __add__(self, other: "Spectrum") -> "Spectrum":
        first, second = self.density, other.density
        return Spectrum(lambda omega: first(omega) + second(omega), self.breaks + other.breaks)


def _peak(hs: float, tp: float, tail: float, gamma: float = 1.0) -> Spectrum:
    """Build the family behind every formula: a tail of ω^-tail, a quartic front, and JONSWAP's enhancement."""
    peak = 2 * math.pi / tp

    def density(omega: Array) -> Array:
        x = np.maximum(omega / peak, 1e-3)
        width = np.where(x <= 1, 0.07, 0.09)
        enhancement = math.log(gamma) * np.exp(-0.5 * ((x - 1) / width) ** 2)
        return np.exp(enhancement - tail * np.log(x) - tail / 4 * (x**-4 - 1))

    return Spectrum(density, (0.75 * peak, peak, 1.35 * peak)).scaled_to(hs)


def jonswap(hs: float, tp: float, gamma: float) -> Spectrum:
    """Return the JONSWAP spectrum; `gamma` = 1 is Pierson-Moskowitz, or Bretschneider. `hs` in m, `tp` in s."""
    return _peak(hs, tp, 5, gamma)


def fully_developed(wind_speed: float, alpha: float, beta: float) -> Spectrum:
    """Return Pierson and Moskowitz's α g² ω⁻⁵ exp(−β (g / Wω)⁴) for a wind W in m/s at 19.5 m."""
    peak = (0.8 * beta) ** 0.25 * G / wind_speed
    return jonswap(2 * math.sqrt(alpha / beta) * wind_speed**2 / G, 2 * math.pi / peak, 1.0)


def tma(hs: float, tp: float, gamma: float, depth: float) -> Spectrum:
    """Return JONSWAP times Kitaigorodskii's factor for a `depth` in m, scaled back to `hs`."""
    deep = jonswap(hs, tp, gamma)

    def density(omega: Array) -> Array:
        omega = np.maximum(omega, 1e-9)
        k = wavenumber(omega, depth)
        return deep.density(omega) * tanh_kh(k, depth) ** 2 * omega / (2 * k * group_velocity(k, depth))

    return Spectrum(density, deep.breaks).scaled_to(hs)


def ochi_hubble_part(hs: float, tp: float, peakedness: float) -> Spectrum:
    """Return one three-parameter part of the Ochi-Hubble spectrum; `peakedness` is their λ."""
    return _peak(hs, tp, 4 * peakedness + 1)


def ochi_hubble(hs: float) -> Spectrum:
    """Return the most probable two-peaked spectrum of Ochi and Hubble's North Atlantic family, for `hs` in m."""
    swell = ochi_hubble_part(0.84 * hs, 2 * math.pi / (0.70 * math.exp(-0.046 * hs)), 3.0)
    wind = ochi_hubble_part(0.54 * hs, 2 * math.pi / (1.15 * math.exp(-0.039 * hs)), 1.54 * math.exp(-0.062 * hs))
    return (swell + wind).scaled_to(hs)


def torsethaugen(hs: float, tp: float) -> Spectrum:
    """Return Torsethaugen and Haver's simplified two-peaked spectrum, for `hs` in m and the main peak `tp` in s."""

    def enhancement(height: float, period: float) -> float:
        return 35 * (2 * math.pi * height / (G * period**2)) ** (6 / 7)

    developed = 6.6 * hs ** (1 / 3)
    if tp <= developed:
        distance = min((developed - tp) / (developed - 2 * math.sqrt(hs)), 1.0)
        share = 0.7 + 0.3 * math.exp(-((distance / 0.5) ** 2))
        gamma = enhancement(share * hs, tp)
    else:
        distance = min((tp - developed) / max(25 - developed, 1e-9), 1.0)
        share = 0.6 + 0.4 * math.exp(-((distance / 0.3) ** 2))
        gamma = enhancement(hs, developed) * (1 + 6 * distance)
    main = _peak(share * hs, tp, 4, max(gamma, 1.0))
    rest = hs * math.sqrt(max(1 - share**2, 0.0))
    if rest < 1e-6 * hs:
        return main
    return main + _peak(rest, developed + 2 if tp <= developed else 6.6 * rest ** (1 / 3), 4)


def binned(edges: Array, values: Array) -> Spectrum:
    """Return the spectrum that takes `values` between `edges` in rad/s, and is zero outside them."""
    padded = np.concatenate([[0.0], values, [0.0]])
    return Spectrum(lambda omega: padded[np.searchsorted(edges, omega, side="right")], tuple(edges))
