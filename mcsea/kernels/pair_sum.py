"""The exact sum over pairs of waves, for 16 realisations at once, with no table of the QTF.

Components are laid out in strands that hold one to a bin, so the pairs that feed one output bin are runs along two
strands. The QTF of a run is worked out in vector registers, and each realisation then takes a lane of the sum.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numba import njit

from mcsea.kernels import fft
from mcsea.kernels.grid import Grid
from mcsea.kernels.lanes import WIDTH, fma, lesser, load, spread, sqrt, store
from mcsea.kernels.pair_kernels import COMPILED, Kernel
from mcsea.physics.arrays import Array
from mcsea.physics.components import Components
from mcsea.physics.dispersion import G, group_velocity
from mcsea.physics.qtf import pair_harmonics
from mcsea.physics.scene import Scene

_RUN = 128  # pairs in a run, few enough for their amplitudes and products to stay in cache
_ENTRY = 2 * WIDTH  # the real lanes, then the imaginary ones
_WIDEST_GAP = 8  # empty bins that a strand bridges
_NUDGE = 1e-9  # of a wavenumber, so that equal waves take the long-group limit without a branch
_RUNS_AT_ONCE = 128
_MARKS = len(COMPILED)


@njit(cache=True, nogil=True)
def _runs(strands: Array, start: int, stop: int, total: int, sign: int, out: Array) -> Array:
    """List (first row, first column, length) for the columns `start` to `stop`, with each distinct pair once."""
    count = 0
    for strand in range(len(strands)):
        low, high = strands[strand, 0], strands[strand, 1]
        least = low - stop + 1
        for offset in range(least if sign > 0 else max(least, 1), high - start):
            first, last = max(start, low - offset), min(stop, high - offset)
            if sign > 0:
                first = max(first, (total - 1 - offset) // 2 + 1)
            if last > first:
                out[count, 0], out[count, 1], out[count, 2] = first + offset, first, last - first
                count += 1
    return out[:count]


@njit(inline="always")
def _total(rows: Array, columns: Array, i: int, j: int, stride: int) -> Any:
    """Add two numbers that are each kept as a float32 and its rounding error."""
    return (load(rows, i) + load(columns, j)) + (load(rows, i + stride) + load(columns, j + stride))


@njit(inline="always")
def _tanh_of_twice(x: Any) -> Any:
    """Lambert's continued fraction, cut where it reaches 1, and the doubling formula: good to float32."""
    x = lesser(x, 4.97)
    square = x * x
    top = x * fma(fma(square + 378.0, square, 17325.0), square, 135135.0)
    bottom = fma(fma(fma(square, 28.0, 3150.0), square, 62370.0), square, 135135.0)
    return (top + top) * bottom / fma(top, top, bottom * bottom)


@njit(inline="always")
def _evaluate(
    rows: Array, columns: Array, i: int, j: int, length: int, half_depth: float, marks: bool, table: Array
) -> None:
    """Fill in a run's elevation and, with `marks`, all the `COMPILED` kernels, as `mcsea.physics.qtf` defines them.

    It goes in short stages, whose turns the processor can overlap. Rows of the table hold their results meanwhile.
    """
    n = rows.shape[1]
    for at in range(0, length, WIDTH):
        a, b = i + at, j + at
        omega = _total(rows, columns, a, b, n)
        kx, ky = _total(rows, columns, a + 2 * n, b + 2 * n, n), _total(rows, columns, a + 4 * n, b + 4 * n, n)
        u_a, u_b = load(rows, a + 6 * n), load(columns, b + 6 * n)
        v_a, v_b = load(rows, a + 7 * n), load(columns, b + 7 * n)
        dynamic = (omega * omega - fma(load(rows, a), load(columns, b), fma(u_a, u_b, v_a * v_b))) * (0.25 / G)
        store(table, at, dynamic)
        store(table, at + _RUN, kx)
        store(table, at + 2 * _RUN, ky)
        store(table, at + 3 * _RUN, sqrt(fma(kx, kx, ky * ky)))
        store(table, at + 4 * _RUN, omega)
        store(table, at + 5 * _RUN, fma(fma(kx, u_a + u_b, ky * (v_a + v_b)), 0.25, omega * -1.0 * dynamic))
    if half_depth < np.inf:
        for at in range(3 * _RUN, 3 * _RUN + length, WIDTH):
            k = load(table, at)
            store(table, at, k * _tanh_of_twice(k * half_depth))
    for at in range(0, length, WIDTH):
        vertical, omega = load(table, at + 3 * _RUN), load(table, at + 4 * _RUN)
        scaled = omega * (1 / G)
        potential = load(table, at + 5 * _RUN) / fma(scaled, omega, vertical * -1.0)
        eta = fma(scaled, potential, load(table, at))
        store(table, at, eta)
        if marks:
            kx, ky = load(table, at + _RUN), load(table, at + 2 * _RUN)
            u, v, w = kx * potential, ky * potential, vertical * potential
            store(table, at + _RUN, u)
            store(table, at + 2 * _RUN, v)
            store(table, at + 3 * _RUN, w)
            store(table, at + 4 * _RUN, omega * u)
            store(table, at + 5 * _RUN, omega * v)
            store(table, at + 6 * _RUN, omega * -1.0 * w)
            store(table, at + 7 * _RUN, eta * -1.0 * kx)
            store(table, at + 8 * _RUN, eta * -1.0 * ky)


@njit(inline="always")
def _add(out: Array, at: int, real: Any, imaginary: Any) -> None:
    store(out, at, load(out, at) + real)
    store(out, at + WIDTH, load(out, at + WIDTH) + imaginary)


@njit(cache=True, nogil=True)
def _sum_runs(
    runs: Array,
    bins: Array,
    rows: Array,
    columns: Array,
    half_depth: float,
    chosen: Array,
    given: Array,
    left: Array,
    right: Array,
    scratch: Array,
    out: Array,
) -> None:
    """Add runs to `out`. `chosen` counts through the compiled kernels, and then through those `given` for each run."""
    table, products = scratch[_RUN * _ENTRY :], scratch
    odd, compiled = len(chosen) % 2, chosen.min() < _MARKS
    marks = chosen.max() > 0
    for run in range(len(runs)):
        i, j, length = runs[run, 0], runs[run, 1], runs[run, 2]
        if compiled:
            _evaluate(rows, columns, i, j, length, half_depth, marks, table)
        for extra in range(given.shape[0]):
            for pair in range(0, _RUN, WIDTH):
                store(table, (_MARKS + extra) * _RUN + pair, load(given, (extra * len(runs) + run) * _RUN + pair))
        at = (bins[0, i] + bins[1, j]) * len(chosen) * _ENTRY

        # The pass that multiplies the amplitudes also sums the first kernel. The rest go two at a time.
        first = np.uint64(chosen[0] * _RUN)
        real = imaginary = spread(0.0)
        for pair in range(length):
            a, b = (i + pair) * _ENTRY, (j + pair) * _ENTRY
            ar, ai, br, bi = load(left, a), load(left, a + WIDTH), load(right, b), load(right, b + WIDTH)
            x, y, weight = fma(ai * -1.0, bi, ar * br), fma(ai, br, ar * bi), table[first + np.uint64(pair)]
            real, imaginary = fma(weight, x, real), fma(weight, y, imaginary)
            if len(chosen) > 1:
                store(products, pair * _ENTRY, x)
                store(products, pair * _ENTRY + WIDTH, y)
        if odd:
            _add(out, at, real, imaginary)
        for kernel in range(odd, len(chosen), 2):
            first, second = np.uint64(chosen[kernel] * _RUN), np.uint64(chosen[kernel + 1] * _RUN)
            real = imaginary = next_real = next_imaginary = spread(0.0)
            for pair in range(length):
                x, y = load(products, pair * _ENTRY), load(products, pair * _ENTRY + WIDTH)
                weight, following = table[first + np.uint64(pair)], table[second + np.uint64(pair)]
                real, imaginary = fma(weight, x, real), fma(weight, y, imaginary)
                next_real, next_imaginary = fma(following, x, next_real), fma(following, y, next_imaginary)
            _add(out, at + kernel * _ENTRY, real, imaginary)
            _add(out, at + (kernel + 1) * _ENTRY, next_real, next_imaginary)


def _lay_out(bins: Array) -> tuple[Array, Array, Array, Array]:
    """Place ascending bins in strands: return each one's slot, each slot's bin and occupant, and the strands' ends.

    A slot that bridges a gap names the occupant before it, and is given no amplitude.
    """
    layer = np.arange(len(bins)) - np.searchsorted(bins, bins)
    order = np.lexsort((bins, layer))
    steps = np.diff(bins[order], prepend=0)
    fresh = (np.diff(layer[order], prepend=-1) > 0) | (steps > _WIDEST_GAP + 1)
    places = np.cumsum(np.where(fresh, 1, steps)) - 1
    slots, every = np.empty_like(places), np.arange(places[-1] + 1)
    slots[order] = places
    before = np.searchsorted(places, every, side="right") - 1
    starts = places[fresh]
    strands = np.column_stack([starts, np.append(starts[1:], len(every))])
    return slots, bins[order][before] + every - places[before], order[before], strands


def _wave_table(waves: Components, depth: float, sign: int, nudge: float) -> Array:
    """Tabulate ω, kx and ky, each as a float32 and its rounding error, and the surface velocities."""
    exact = sign * np.array([waves.omega, waves.kx, waves.ky])
    change = nudge * np.array([waves.k * group_velocity(waves.k, depth), waves.kx, waves.ky])
    table = np.empty((8, len(waves)), np.float32)
    table[0:6:2] = exact
    table[1:6:2] = exact - table[0:6:2] + change
    table[6:] = G * exact[1:] / exact[0]
    return np.pad(table, ((0, 0), (0, WIDTH)), mode="edge")


class PairSum:
    """Sums kernels over all ordered pairs of two different components of a grid, whose bins ascend."""

    def __init__(self, scene: Scene, grid: Grid, sign: int, kernels: Sequence[Kernel]) -> None:
        self.kernels, self._scene, self._sign = kernels, scene, sign
        self._slots, bins, occupants, self._strands = _lay_out(grid.bins)
        # Columns are reversed for sums, so that a run keeps to one output bin.
        self._rows, self._columns = grid.components[occupants], grid.components[occupants[::-sign]]
        depth, signed = scene.sea.depth, sign * bins[::-sign]
        self._tables = _wave_table(self._rows, depth, 1, _NUDGE), _wave_table(self._columns, depth, sign, 0.0)
        self._half_depth = depth / 2 if depth < 1e30 else np.inf
        self.first_bin = int(bins.min() + signed.min())
        self._bins = np.array([bins - bins.min(), signed - signed.min()])
        self._others = [kernel for kernel in kernels if kernel.compiled is None]
        self._chosen = np.array(
            [_MARKS + self._others.index(each) if each.compiled is None else each.compiled for each in kernels]
        )

    def __call__(self, amplitudes: Array) -> Array:
        """Return the sums for up to 16 rows of amplitudes, by kernel, bin from `first_bin`, part and row."""
        left, right = (_zeros(len(self._rows), 2, WIDTH) for _ in range(2))
        left[self._slots, 0, : len(amplitudes)] = amplitudes.real.T
        left[self._slots, 1, : len(amplitudes)] = amplitudes.imag.T
        np.multiply(left[:: -self._sign], np.array([[2], [2 * self._sign]], np.float32), out=right)
        out = _zeros(2 * int(self._bins.max()) + 1, len(self.kernels), 2, WIDTH)
        scratch = fft.empty(_RUN * (_ENTRY + _MARKS + len(self._others)), np.float32)
        for runs in self._all_runs():
            given = self._given(runs)
            _sum_runs(runs, self._bins, *self._tables, self._half_depth, self._chosen, given, left, right, scratch, out)
        return out.swapaxes(0, 1)

    def _all_runs(self) -> Iterator[Array]:
        total = len(self._rows)
        room = np.empty((total + _RUN * len(self._strands), 3), np.int64)
        at_once = _RUNS_AT_ONCE if self._others else len(room)
        for low, high in total - self._strands[:, ::-1] if self._sign > 0 else self._strands:
            for start in range(low, high, _RUN):
                runs = _runs(self._strands, start, min(start + _RUN, high), total, self._sign, room)
                for first in range(0, len(runs), at_once):
                    yield runs[first : first + at_once]

    def _given(self, runs: Array) -> Array:
        """Evaluate the kernels that are not compiled, from their variables' own definitions."""
        if not self._others:
            return np.empty((0, 0, 0), np.float32)
        along = np.minimum(np.arange(_RUN), runs[:, 2:] - 1)
        rows, columns = self._rows[runs[:, :1] + along], self._columns[runs[:, 1:2] + along]
        pairs = pair_harmonics(self._scene, rows, columns, self._sign)
        return np.array([kernel(pairs) for kernel in self._others], np.float32)


def _zeros(*shape: int) -> Array:
    """Return float32 zeros that start on a cache line, and take no memory until they are written."""
    size = int(np.prod(shape))
    block = np.zeros(size + WIDTH, np.float32)
    start = -block.ctypes.data % 64 // 4
    return block[start : start + size].reshape(shape)
