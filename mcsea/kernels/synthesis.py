"""Realisations of a sea along a straight track, by one inverse FFT for each variable."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numba import njit

from mcsea.errors import InputError, warn
from mcsea.kernels import fft
from mcsea.kernels.derivatives import Recipe, derived, recipes
from mcsea.kernels.grid import frequency_range, grid_components, repeats
from mcsea.kernels.spline import FAST, Record, periodic_coefficients, prefilter
from mcsea.physics.arrays import Array
from mcsea.physics.scene import Scene

_STEPS = {1: 4.0, 2: 6.0}
"""Steps in the shortest period of a free wave, by order; see `mcsea.kernels.spline` for the error."""


def steps_in_record(scene: Scene, duration: float, dt: float | None = None, axis: str = "time") -> int:
    """Return the number of steps in a record: what `dt` asks for, or else a quick length that is fine enough."""
    order = scene.sea.order
    # The margin covers waves that move onto the grid from the edge of the band.
    cycles = 1.002 * max(map(abs, frequency_range(scene, axis))) * duration / (2 * math.pi)
    cycles += 2 / repeats(scene, duration, axis)
    if dt is None:
        return fft.fast_length(_STEPS[order] * cycles)
    count, limit = math.ceil(duration / dt - 1e-9), duration / (2 * order * cycles)
    if duration / count >= limit:
        raise InputError(
            f"run.dt = {dt:g}: too long for the shortest waves met: keep it under {limit:.3g} s or omit it"
        )
    if count < 0.75 * _STEPS[order] * cycles:
        warn(
            f"run.dt = {dt:g} s is coarse for the shortest waves met, so marks may err by more than 1e-4 of their "
            f"deviation: use {duration / (_STEPS[order] * cycles):.3g} s or omit it."
        )
    return count


@njit(cache=True, nogil=True, fastmath=FAST)
def _fill(spectrum: Array, bins: Array, gains: Array, amplitudes: Array, negative: int) -> None:
    spectrum[:] = 0
    for j in range(negative):
        spectrum[bins[j]] += np.conj(gains[j] * amplitudes[j])
    rest, gains, amplitudes = bins[negative:], gains[negative:], amplitudes[negative:]
    for j in range(len(rest)):
        spectrum[rest[j]] += gains[j] * amplitudes[j]


def draw_amplitudes(deviations: Array, seed: int, index: int, fixed: bool) -> Array:
    """Draw one realisation's complex amplitudes, given the deviation of each one's real and then imaginary part."""
    random = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(index,))))
    if fixed:
        return math.sqrt(2) * deviations[::2] * np.exp(2j * np.pi * random.random(len(deviations) // 2))
    parts = random.standard_normal(len(deviations))
    parts *= deviations
    return parts.view(complex)


class Synthesiser:
    """Turns wave amplitudes into records of named variables.

    Parameters
    ----------
    scene, duration, directions, axis, fine
        As for `grid_components`.
    names
        The variables. The first `precise` are kept in double precision, because crossings are solved for on them;
        the rest in single.
    dt
        The longest step in s, if not the default.
    amplitudes
        "gaussian", or "fixed" for random phases only.
    tolerance
        The error allowed in the second-order part, over its deviation.
    """

    def __init__(
        self,
        scene: Scene,
        names: Sequence[str],
        duration: float,
        *,
        dt: float | None = None,
        directions: int | None = None,
        amplitudes: str = "gaussian",
        tolerance: float = 1e-3,
        axis: str = "time",
        precise: int = 1,
        fine: bool = False,
    ) -> None:
        # Freeing one large block makes glibc keep freed memory from then on, which saves a third of a record's time
        # in page faults. It is never touched, and elsewhere it does nothing.
        np.empty(31 * 2**20, np.uint8)
        self.scene, self.names = scene, tuple(dict.fromkeys(names))
        self.count = steps_in_record(scene, duration, dt, axis)
        self.dt = duration / self.count
        self.grid = grid = grid_components(scene, duration, directions, axis, fine)
        self._length = self.count * round(grid.period / duration)
        self._fixed, self._precise = amplitudes == "fixed", precise
        self._deviations = np.sqrt(grid.components.variance).repeat(2)
        self._bins, self._negative = np.abs(grid.bins).astype(np.uint32), int((grid.bins < 0).sum())
        if 2 * scene.sea.order * int(self._bins.max()) >= self._length:
            raise InputError(f"run.dt = {self.dt:g}: too long for the shortest waves met: shorten it or omit it")

        transfers = scene.transfers(self.names, grid.components)
        factor = self._factor(np.abs(grid.bins))
        gains = transfers * np.where(grid.bins < 0, factor.conj(), factor)
        self._gains = [row if index < precise else row.astype(np.complex64) for index, row in enumerate(gains)]
        self._second: Any = None
        self.recipes: dict[int, Recipe] = {}
        if scene.sea.order == 2:
            from mcsea.kernels.second_order import SecondOrder

            self._second = SecondOrder(scene, grid, self.names, tolerance)
            self._second_factor = self._factor(np.arange(2 * int(self._bins.max()) + 1))
        else:
            self.recipes = recipes(transfers * self._deviations[::2], grid.bins * (2 * np.pi / self._length), precise)

    def _factor(self, bins: Array) -> Array:
        """Return what turns the c of Re c·exp(iωt) into the input of an unnormalised real inverse FFT."""
        return prefilter(bins, self._length) * np.where(bins == 0, 1.0, 0.5)

    @property
    def step(self) -> int:
        """How many records are cheapest to make at once."""
        return int(self._second.step) if self._second else 1

    def amplitudes(self, seed: int, index: int) -> Array:
        """Return the complex amplitudes in m of one realisation, a pure function of `seed` and `index`."""
        return draw_amplitudes(self._deviations, seed, index, self._fixed)

    def records(self, amplitudes: Array) -> Iterator[Record]:
        """Yield the record of each row of `amplitudes`."""
        amplitudes = np.ascontiguousarray(np.atleast_2d(amplitudes), dtype=complex)
        for first in range(0, len(amplitudes), self.step):
            rows = amplitudes[first : first + self.step]
            bound = self._second.spectra(rows) if self._second else [None] * len(rows)
            yield from map(self._record, rows, bound)

    def realisations(self, seed: int, start: int, stop: int) -> Iterator[tuple[int, Array, Record]]:
        """Yield the index, amplitudes and record of realisations `start` to ``stop - 1``."""
        for first in range(start, stop, self.step):
            indices = range(first, min(first + self.step, stop))
            rows = [self.amplitudes(seed, index) for index in indices]
            yield from zip(indices, rows, self.records(np.array(rows) if len(rows) > 1 else rows[0]), strict=True)

    def _record(self, amplitudes: Array, bound: Array | None) -> Record:
        splines: list[Array] = []
        single = amplitudes.astype(np.complex64) if len(self._gains) > self._precise else amplitudes
        for index, gains in enumerate(self._gains):
            if recipe := self.recipes.get(index):
                splines.append(derived(splines[recipe.source], recipe))
                continue
            double = index < self._precise
            transform = fft.plan("irfft", (self._length,), single=not double)
            _fill(transform.input, self._bins, gains, amplitudes if double else single, self._negative)
            if bound is not None:
                transform.input[: bound.shape[1]] += bound[index] * self._second_factor
            splines.append(periodic_coefficients(transform))
        return Record(self.dt, self.count, dict(zip(self.names, splines, strict=True)), self._length)
