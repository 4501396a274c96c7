"""Band-limited signals between their samples.

A signal is kept as the coefficients of a uniform B-spline of order 12. Dividing its spectrum by the B-spline's own
before the inverse FFT makes the spline exact but for aliases: a tone of f cycles per step is reproduced to
(f / (1 − f))¹², which is 2e-6 at four steps per period and 4e-9 at six.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numba import njit

from mcsea.kernels import fft
from mcsea.physics.arrays import Array, Columns

ORDER = 12
LEAD = ORDER // 2 - 1
"""Coefficient ``i + LEAD`` is centred on sample ``i``."""
FAST = {"contract", "reassoc", "nsz", "arcp"}
"""The fast-math flags that keep NaN and infinity meaningful."""
LEAF: dict[str, Any] = {"cache": True, "nogil": True, "fastmath": FAST, "error_model": "numpy", "_nrt": False}
"""Options for a compiled function that allocates nothing, and so need not count references to its arrays."""


def _power_basis() -> Array:
    degree = ORDER - 1
    table = [
        [
            math.comb(degree, power)
            * sum((-1) ** j * math.comb(ORDER, j) * (degree - tap - j) ** (degree - power) for j in range(ORDER - tap))
            for tap in range(ORDER)
        ]
        for power in range(ORDER)
    ]
    return np.array(table, dtype=float) / math.factorial(degree)


BASIS = _power_basis()
"""``BASIS[p] @ c[i:i + ORDER]`` multiplies xᵖ in interval ``i``, for x from 0 to 1."""


def prefilter(bins: Array, length: int) -> Array:
    """Return the factor that turns a spectrum's `bins` into those of `length` periodic coefficients."""
    cycles = bins / length
    return np.exp(-2j * np.pi * LEAD * cycles) / np.sinc(cycles) ** ORDER


def periodic_coefficients(transform: fft.Plan) -> Array:
    """Run an inverse transform of a prefiltered spectrum, and wrap its start round to its end."""
    length = len(transform.output)
    coefficients = fft.empty(length + ORDER, transform.output.dtype)
    transform(coefficients[:length])
    coefficients[length:] = coefficients[:ORDER]
    return coefficients


@njit(cache=True, nogil=True, fastmath=FAST)
def _weights(steps: Array, count: int, starts: Array, weights: Array) -> None:
    for event in range(len(steps)):
        start = min(max(int(steps[event]), 0), count - 1)
        x = steps[event] - start
        starts[event] = start
        for tap in range(ORDER):
            total = BASIS[ORDER - 1, tap]
            for power in range(ORDER - 2, -1, -1):
                total = total * x + BASIS[power, tap]
            weights[event, tap] = total


@njit(cache=True, nogil=True, fastmath=FAST)
def _gather(coefficients: Array, starts: Array, weights: Array, out: Array) -> None:
    for event in range(len(starts)):
        start = starts[event]
        total = 0.0
        for tap in range(ORDER):
            total += weights[event, tap] * coefficients[start + np.uint64(tap)]
        out[event] = total


@dataclass(frozen=True, eq=False)
class Record:
    """Signals over `count` steps of `dt`, starting at time 0.

    Each array of `coefficients` has at least ``count + ORDER`` values. If the signals are periodic, `period` is the
    number of steps in one period, the arrays cover all of it, and times outside it wrap round.
    """

    dt: float
    count: int
    coefficients: Columns
    period: int | None = None
    cache: dict[Any, Any] = field(default_factory=dict, repr=False)

    @property
    def duration(self) -> float:
        """The time that the record covers."""
        return self.count * self.dt

    def at(self, names: Sequence[str], times: Array) -> Columns:
        """Evaluate signals at `times` of any shape, in the precision in which each is kept."""
        steps = np.asarray(times, dtype=float).ravel() / self.dt
        if self.period and len(steps) and (steps.min() < 0 or steps.max() > self.period):
            steps %= self.period
        values = {name: np.empty(np.shape(times), self.coefficients[name].dtype) for name in names}
        chunk = 2048  # keeps the weights in cache
        starts, weights = np.empty(chunk, np.uint64), np.empty((chunk, ORDER))
        for first in range(0, len(steps), chunk):
            part = steps[first : first + chunk]
            _weights(part, self.period or self.count, starts, weights)
            for name, out in values.items():
                _gather(self.coefficients[name], starts[: len(part)], weights, out.reshape(-1)[first:])
        return values

    def samples(self, name: str) -> Array:
        """Return a signal at the start of each step."""
        coefficients = self.coefficients[name]
        taps = BASIS[0, : ORDER - 1].astype(coefficients.dtype)
        return np.correlate(coefficients[: self.count + ORDER - 2], taps, "valid")
