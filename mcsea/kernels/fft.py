"""Fourier transforms along the last axis, with NumPy's conventions.

This is the only module that touches pyFFTW, which links the GPL library FFTW. Plans use ``FFTW_ESTIMATE`` and one
thread, so results repeat from run to run. They are kept per thread, and are never pickled.
"""

import threading
from bisect import bisect_left
from typing import Any

import numpy as np
import pyfftw

from mcsea.physics.arrays import Array

_ALIGNMENT = 64
_KEPT_BYTES = 200e6
_local = threading.local()
_LENGTHS = sorted(
    length
    for odd in (1, 3, 5, 9, 15, 25, 27, 45, 75, 125, 135, 225)
    for length in (odd << twos for twos in range(4, 34))
)


def fast_length(least: float) -> int:
    """Return the smallest length of at least `least` that transforms quickly."""
    return _LENGTHS[bisect_left(_LENGTHS, least)]


def empty(shape: int | tuple[int, ...], dtype: Any) -> Array:
    """Return an uninitialised array that is aligned for a `Plan`."""
    return pyfftw.empty_aligned(shape, dtype, n=_ALIGNMENT)


class Plan:
    """An unnormalised transform of `input`, which callers fill and which it may overwrite."""

    def __init__(self, kind: str, shape: tuple[int, ...], single: bool) -> None:
        real, complex_ = (np.float32, np.complex64) if single else (np.float64, np.complex128)
        half = (*shape[:-1], shape[-1] // 2 + 1)
        self.input = empty(half if kind == "irfft" else shape, real if kind == "rfft" else complex_)
        self.output = empty(half if kind == "rfft" else shape, real if kind == "irfft" else complex_)
        direction = "FFTW_BACKWARD" if kind.startswith("i") else "FFTW_FORWARD"
        flags = ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")
        self._fftw = pyfftw.FFTW(self.input, self.output, direction=direction, flags=flags, threads=1)

    def __call__(self, out: Array | None = None) -> Array:
        """Transform into `out`, which must come from `empty`, or else into the plan's own `output`."""
        out = self.output if out is None else out
        self._fftw.update_arrays(self.input, out)
        self._fftw.execute()
        return out


def plan(kind: str, shape: tuple[int, ...], single: bool = False) -> Plan:
    """Return this thread's plan of a `kind` (fft, ifft, rfft, irfft); `shape` is that of the signal in time."""
    plans: dict[tuple[Any, ...], Plan] = _local.__dict__.setdefault("plans", {})
    key = (kind, shape, single)
    if key not in plans:
        while plans and 2 * sum(kept.input.nbytes for kept in plans.values()) > _KEPT_BYTES:
            del plans[next(iter(plans))]
        plans[key] = Plan(kind, shape, single)
    return plans[key]


def rfft(values: Array, n: int | None = None) -> Array:
    """Return the transform of real `values`, cut or padded to length `n`."""
    transform = plan("rfft", (*values.shape[:-1], n or values.shape[-1]), values.dtype == np.float32)
    given = min(values.shape[-1], transform.input.shape[-1])
    transform.input[..., :given] = values[..., :given]
    transform.input[..., given:] = 0
    return transform().copy()
