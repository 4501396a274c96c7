"""The spectra of the bound waves, on the FFT grid of a record.

Sums and differences of the components' frequencies lie on the grid, so each pair of waves is met once per record, not
once per step. Each kernel is summed in the cheaper of two ways: exactly, or by FFT if its rank is low.
"""

import math
from collections.abc import Sequence

import numpy as np
from numba import njit
from threadpoolctl import threadpool_limits

from mcsea.kernels.grid import Grid, frequency_range, repeats
from mcsea.kernels.lanes import WIDTH
from mcsea.kernels.pair_compression import Compressor, Sketch
from mcsea.kernels.pair_convolution import Convolution
from mcsea.kernels.pair_kernels import COMPILED, Kernel, find_kernels
from mcsea.kernels.pair_sum import PairSum
from mcsea.physics.arrays import Array
from mcsea.physics.qtf import pair_harmonics
from mcsea.physics.scene import Scene

STEP = WIDTH
"""How many realisations the exact sum does for the price of one."""
FINEST = 1e-5
"""Below this tolerance nothing is compressed, and the error is that of single precision."""
_FACTOR_BYTES = 120e6  # for sums, and again for differences

# Seconds per realisation. Only their ratios choose the method, and they are fixed so that every machine chooses alike.
_PER_PAIR = 0.3e-9
_PER_PAIR_AND_KERNEL = 0.08e-9
_PER_PAIR_UNCOMPILED = 5e-9
_PER_RANK_AND_BIN = 11e-9


@njit(cache=True, nogil=True)
def _deposit(sums: Array, first_bin: int, factor: complex, power: int, index: int, out: Array) -> None:
    """Add sums, by signed bin, part and row, to one variable's spectra, folding negative frequencies over."""
    for place in range(len(sums)):
        signed = first_bin + place
        gain, turn, at = factor, (1.0 if signed >= 0 else -1.0), abs(signed)
        for _ in range(power):
            gain *= signed
        for row in range(len(out)):
            real, imaginary = sums[place, 0, row], sums[place, 1, row]
            if real != 0 or imaginary != 0:
                out[row, index, at] += complex(
                    gain.real * real - gain.imag * imaginary, turn * (gain.real * imaginary + gain.imag * real)
                )


def _exact_seconds(count: float, compiled: int, others: int) -> float:
    """Return the time that the exact sum takes, for one sign."""
    if not compiled + others:
        return 0.0
    return count**2 / 2 * (_PER_PAIR + _PER_PAIR_AND_KERNEL * (compiled + others) + _PER_PAIR_UNCOMPILED * (others > 0))


class _Interaction:
    """The sums (`sign` 1) or the differences (−1), among the components below their cut-off."""

    def __init__(self, scene: Scene, grid: Grid, sign: int, members: Array) -> None:
        self.scene, self.sign, self.members = scene, sign, members
        self.grid = Grid(grid.components[members], grid.bins[members], grid.period)
        self.convolutions: list[Convolution] = []
        self.exact: PairSum | None = None

    def _seconds(self, kernels: Sequence[Kernel], sketches: Sequence[Sketch]) -> float:
        rest = [kernel for kernel in kernels if all(sketch.kernel is not kernel for sketch in sketches)]
        others = sum(kernel.compiled is None for kernel in rest)
        transforms = sum(len(sketch) + 2 for sketch in sketches) * self._per_rank
        return transforms + _exact_seconds(len(self.members), len(rest) - others, others)

    @property
    def _per_rank(self) -> float:
        return _PER_RANK_AND_BIN * (np.ptp(self.grid.bins) + 500)

    def highest_ranks(self, kernels: Sequence[Kernel]) -> dict[Kernel, int]:
        """Return the rank above which each kernel is not worth compressing, or would not fit."""
        ranks = {}
        for kernel in kernels:
            alike = [other for other in kernels if (other.compiled is None) == (kernel.compiled is None)]
            worth = 1.5 * self._seconds(alike, []) / len(alike) / self._per_rank
            ranks[kernel] = int(min(worth, _FACTOR_BYTES / 4 / len(self.members)))
        return ranks

    def prepare(self, kernels: list[Kernel], sketches: list[Sketch], compressor: Compressor | None) -> None:
        """Choose the cheapest mixture of methods, and build them."""
        sketches = sorted(sketches, key=len)
        options = [sketches[:count] for count in range(len(sketches) + 1)]
        options = [each for each in options if 4 * sum(map(len, each)) * len(self.members) <= _FACTOR_BYTES]
        chosen = min(options, key=lambda each: self._seconds(kernels, each))
        self.ranks = {sketch.kernel: len(sketch) for sketch in chosen}
        waves = self.grid.components[:, None]
        itself = pair_harmonics(self.scene, waves, waves, self.sign)
        diagonals = {kernel: kernel(itself)[:, 0] for kernel in kernels}
        self._means = [2 * diagonals[kernel] @ waves.variance[:, 0] for kernel in kernels]
        if compressor is not None:
            for sketch, factors in zip(chosen, compressor.factors(chosen), strict=True):
                if len(sketch):
                    self.convolutions.append(Convolution(sketch, factors, self.grid.bins, self.sign))
                    diagonals[sketch.kernel] = diagonals[sketch.kernel] - self.convolutions[-1].diagonal
        if rest := [kernel for kernel in kernels if kernel not in self.ranks]:
            self.exact = PairSum(self.scene, self.grid, self.sign, rest)
        self._kernels, self._diagonals = kernels, np.array(list(diagonals.values()))

    def add(self, amplitudes: Array, out: Array) -> None:
        """Add the spectra of up to `STEP` realisations to `out`."""
        amplitudes = np.take(amplitudes, self.members, axis=1)
        if self.exact:
            for kernel, sums in zip(self.exact.kernels, self.exact(amplitudes), strict=True):
                _use(kernel, sums, self.exact.first_bin, out)
        for row, single in enumerate(amplitudes.astype(np.complex64)):
            for convolution in self.convolutions:
                sums = convolution(single).view(np.float32).reshape(-1, 2, 1)
                _use(convolution.kernel, sums, convolution.first_bin, out[row : row + 1])
        for kernel, diagonal, mean in zip(self._kernels, self._diagonals, self._means, strict=True):
            for use in kernel.uses:
                if self.sign > 0:
                    _add_doubles(amplitudes, self.grid.bins, diagonal, use.factor, use.power, use.index, out)
                elif not use.power:
                    _add_levels(amplitudes, diagonal, mean, use.factor.real, use.index, out)


@njit(cache=True, nogil=True)
def _add_doubles(
    amplitudes: Array, bins: Array, diagonal: Array, factor: complex, power: int, index: int, out: Array
) -> None:
    """Add each wave's sum with itself."""
    for row in range(len(amplitudes)):
        for j in range(len(bins)):
            weight = diagonal[j]
            for _ in range(power):
                weight *= 2 * bins[j]
            term = amplitudes[row, j] * amplitudes[row, j] * complex(factor.real * weight, factor.imag * weight)
            out[row, index, 2 * abs(bins[j])] += term if bins[j] >= 0 else term.conjugate()


@njit(cache=True, nogil=True)
def _add_levels(amplitudes: Array, diagonal: Array, mean: float, factor: float, index: int, out: Array) -> None:
    """Add each wave's difference with itself, which is steady, less the mean over realisations."""
    for row in range(len(amplitudes)):
        total = -mean
        for j in range(len(diagonal)):
            total += diagonal[j] * (amplitudes[row, j].real ** 2 + amplitudes[row, j].imag ** 2)
        out[row, index, 0] += factor * total


def _use(kernel: Kernel, sums: Array, first_bin: int, out: Array) -> None:
    for use in kernel.uses:
        _deposit(sums, first_bin, use.factor, use.power, use.index, out)


class SecondOrder:
    """The second-order parts of named variables, each with zero mean over realisations.

    Parameters
    ----------
    scene : Scene
    grid : Grid
        The components, in ascending bins.
    names : sequence of str
        The variables.
    tolerance : float
        The root-mean-square error allowed in each variable's second-order part, over that part's deviation. It also
        holds for the first variable's rate of change.

    Attributes
    ----------
    step : int
        How many realisations are cheapest to do at once. A realisation's result is the same in any company.
    """

    def __init__(self, scene: Scene, grid: Grid, names: Sequence[str], tolerance: float = 1e-3) -> None:
        self._shape = len(names), 2 * int(np.abs(grid.bins).max()) + 1
        kernels = find_kernels(scene, grid, names)
        cutoffs = {1: scene.sea.sum_cutoff, -1: scene.sea.difference_cutoff}
        members = {sign: np.flatnonzero(grid.components.omega <= cutoff) for sign, cutoff in cutoffs.items()}
        self._parts = [_Interaction(scene, grid, sign, each) for sign, each in members.items() if len(each) and kernels]
        with threadpool_limits(1):  # the same factors, to the last bit, on every worker
            self._prepare(kernels, tolerance)
        self.step = STEP if any(part.exact for part in self._parts) else 1

    def _prepare(self, kernels: list[Kernel], tolerance: float) -> None:
        ranks = [part.highest_ranks(kernels) for part in self._parts]
        if tolerance < FINEST or all(max(each.values()) < 8 for each in ranks):
            for part in self._parts:
                part.prepare(kernels, [], None)
            return
        compressors = [Compressor(part.scene, part.grid, part.sign) for part in self._parts]
        allowed = {}
        for kernel in kernels:
            powers = sorted({use.power + rate for use in kernel.uses for rate in (0, use.index == 0)})
            variances = np.mean([compressor.variances(kernel, powers) for compressor in compressors], axis=0)
            allowed[kernel] = dict(zip(powers, tolerance**2 * variances, strict=True))
        for part, compressor, most in zip(self._parts, compressors, ranks, strict=True):
            part.prepare(kernels, compressor.sketches(allowed, most), compressor)

    @property
    def ranks(self) -> dict[tuple[str, int], int]:
        """The rank of each kernel that is compressed, by its variable's name and its sign."""
        return {(each.variable.name, part.sign): rank for part in self._parts for each, rank in part.ranks.items()}

    def spectra(self, amplitudes: Array) -> Array:
        """Return the c of Re c·exp(iωt), by realisation, variable and bin, for rows of complex amplitudes in m."""
        out = np.zeros((len(amplitudes), *self._shape), np.complex64)
        for start in range(0, len(amplitudes), STEP):
            for part in self._parts:
                part.add(amplitudes[start : start + STEP], out[start : start + STEP])
        out.imag[..., 0] = 0  # a steady term has no phase
        return out


def cost(scene: Scene, names: Sequence[str], duration: float, tolerance: float = 1e-3) -> tuple[float, float]:
    """Estimate, with no set-up, the CPU seconds per realisation and the bytes per worker that second order adds."""
    low, high = frequency_range(scene)
    per_frequency = duration * repeats(scene, duration) / (2 * math.pi)
    bins, top = (high - low) * per_frequency, max(-low, high) * per_frequency
    count = max(bins * len(scene.sea.systems) ** 0.5, 300.0)
    kernels = min(len(names), len(COMPILED))
    exact, per_rank = _exact_seconds(count, kernels, 0), _PER_RANK_AND_BIN * bins * kernels
    ranks = (10, 30) if scene.sea.long_crested else (24, math.inf)
    seconds = sum(exact if tolerance < FINEST else min(exact, rank * per_rank) for rank in ranks) + 20e-9 * top * len(
        names
    )
    spectra, sums = 8 * STEP * len(names) * 2 * top, 8 * STEP * kernels * bins
    factors = sum(min(4 * rank * kernels * count, _FACTOR_BYTES) for rank in (24, 40))
    return seconds, 60e6 + spectra + sums + factors + 60 * STEP * count
