"""The spectrum of a measured record, and the linear and second-order seas that have it."""

import dataclasses
import math

import numpy as np

from mcsea.kernels import fft
from mcsea.kernels.measured import Measured
from mcsea.kernels.screening import WIDEST_SPIKE
from mcsea.physics.arrays import Array
from mcsea.physics.dispersion import frequency
from mcsea.physics.qtf import pair_harmonics
from mcsea.physics.scene import Scene
from mcsea.physics.sea import SeaState, WaveSystem
from mcsea.physics.spectrum_table import SpectrumTable

_PERIODS = 24
"""Energy periods in a window."""
_WIDENING = 1.025
"""Bins are merged so that their edges grow by at least this ratio."""


def _bridged(measured: Measured) -> tuple[Array, Array]:
    """Fill holes no wider than a spike by cubics, and return the samples with the length of each run."""
    steps = measured.holes / measured.dt
    missing = np.rint(steps).astype(int) - 1
    bridged = (missing >= 1) & (missing <= WIDEST_SPIKE)
    sizes = np.where(bridged, missing, 0)
    after, width = measured.first[1:].repeat(sizes), sizes.repeat(sizes) + 1
    x = np.arange(len(after)) - (np.cumsum(sizes) - sizes).repeat(sizes) + 1
    nodes: list[Array | int] = [-1, 0, width, width + 1]
    filled = sum(
        measured.values[after - 2 + i] * math.prod((x - nodes[j]) / (nodes[i] - nodes[j]) for j in range(4) if j != i)
        for i in range(4)
    )
    lengths = np.add.reduceat(measured.length + np.r_[sizes, 0], np.flatnonzero(np.r_[True, ~bridged]))
    return (np.insert(measured.values, after, filled) if len(after) else measured.values), lengths


def _welch(values: Array, lengths: Array, size: int, dt: float) -> tuple[Array, Array, Array]:
    """Return bin edges in rad/s, the share of variance in each bin, and its standard error."""
    long = lengths >= size
    spare, counts = lengths[long] - size, np.ceil(2 * (lengths[long] - size) / size).astype(int) + 1
    place = np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
    starts = (np.cumsum(lengths) - lengths)[long].repeat(counts)
    starts += place * spare.repeat(counts) // np.maximum(counts - 1, 1).repeat(counts)
    lines = size // 2 + 1
    bins = np.unique(np.r_[0, _WIDENING ** np.arange(math.log(lines, _WIDENING))].astype(int))
    bins = bins[bins < lines]
    window = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
    frames = np.lib.stride_tricks.sliding_window_view(values, size)
    sums = np.zeros((2, len(bins)))
    batch = max(1, 2**18 // size)
    for first in range(0, len(starts), batch):
        power = np.abs(fft.rfft(frames[starts[first : first + batch]] * window)) ** 2
        power[:, [0, -1]] /= 2
        power = np.add.reduceat(power, bins, axis=1)
        sums += power.sum(axis=0), (power**2).sum(axis=0)
    mean, square = sums / len(starts)
    # Hann windows that overlap by half are nearly independent; closer ones add nothing.
    independent = min(len(starts), 1.9 * (lengths[long] / size - 0.5).sum())
    error = np.sqrt(np.maximum(square - mean**2, 0) / (independent - 1)) if independent > 2 else mean
    edges = np.r_[0, bins[1:] - 0.5, size / 2] * 2 * np.pi / (size * dt)
    return edges, mean / mean.sum(), error / mean.sum()


def estimate_spectrum(measured: Measured) -> tuple[SpectrumTable, Array]:
    """Estimate the spectrum by Welch's method, scaled to the record's variance, and its standard error in m² s/rad."""
    values, lengths = _bridged(measured)
    values = values - values.mean()
    size = 2 ** int(math.log2(np.clip(len(values) / 2, 4, 2**16)))
    while size > 4 and lengths[lengths >= size].sum() < 0.7 * len(values):
        size //= 2
    edges, shares, errors = _welch(values, lengths, size, measured.dt)
    peak = np.argmax(shares / np.diff(edges) * (edges[1:] + edges[:-1]))
    middles = (edges[1:] + edges[:-1]) / 2
    period = 2 * np.pi * np.average(1 / middles, weights=shares * (middles > middles[peak] / 4))
    wanted = 2 ** max(5, round(math.log2(_PERIODS * period / measured.dt)))
    if wanted < size:
        edges, shares, errors = _welch(values, lengths, wanted, measured.dt)
    scale = measured.values.var() / np.diff(edges)
    return SpectrumTable(edges, shares * scale), errors * scale


def moment_shares(table: SpectrumTable, power: int) -> Array:
    """Return each bin's part of a spectral moment."""
    return table.density * np.diff(table.edges ** (power + 1)) / (power + 1)


def _without_empty_tail(table: SpectrumTable) -> SpectrumTable:
    rest = np.cumsum(moment_shares(table, 2)[::-1])[::-1]
    count = np.count_nonzero(rest > 1e-4 * rest[0])
    return SpectrumTable(table.edges[: count + 1], table.density[:count])


def linear_sea(table: SpectrumTable, depth: float) -> SeaState:
    """Return the long-crested Gaussian sea with this spectrum."""
    return SeaState((WaveSystem.from_table(_without_empty_tail(table)),), depth)


def second_order_sea(table: SpectrumTable, depth: float) -> SeaState:
    """Return the long-crested sea whose free and bound waves together have this spectrum, as nearly as they can.

    Waves shorter than π·Hm0 do not interact. Those far below the peak are taken to be bound.
    """
    table = _without_empty_tail(table)
    edges, measured = table.edges, moment_shares(table, 0)
    cutoff = float(frequency(2 / table.hm0, depth))
    slow = (edges[1:] < math.pi / linear_sea(table, depth).tp) & (np.cumsum(measured) < 0.03 * measured.sum())
    free = np.where(slow, 0.0, measured)

    def sea(variance: Array) -> SeaState:
        system = WaveSystem.from_table(dataclasses.replace(table, density=variance / np.diff(edges)))
        return SeaState((system,), depth, 2, cutoff, cutoff)

    scene = Scene(sea(free))
    waves = scene.sea.components
    waves = waves[waves.omega <= cutoff]
    owner = np.searchsorted(edges, waves.omega) - 1
    pairs = [pair_harmonics(scene, waves, waves, sign) for sign in (1, -1)]
    gains = np.array([4 * np.abs(pair.eta) ** 2 for pair in pairs])
    places = np.searchsorted(edges[1:], np.abs([pair.omega for pair in pairs])).ravel()
    parts = waves.variance / free[owner]
    for _ in range(8):
        variance = parts * free[owner]
        bound = np.bincount(places, (gains * np.outer(variance, variance)).ravel(), len(edges))
        wanted = np.where(slow, 0.0, np.maximum(measured - bound[:-1], 0.05 * measured))
        free = (free + wanted * max(measured.sum() - bound.sum(), measured.sum() / 2) / wanted.sum()) / 2
    return sea(free)
