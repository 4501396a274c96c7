"""Realisations of a linear sea along a route.

The same waves are summed at every point of the route, so the sea is one coherent field. On a straight stretch the sum
is a non-uniform FFT. Through turns it is a matrix product, shared by a group of realisations.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import ThreadpoolController

from mcsea.errors import InputError, warn
from mcsea.kernels import fft
from mcsea.kernels.route_components import component_count, highest_frequency, route_components
from mcsea.kernels.spline import BASIS, ORDER, Record
from mcsea.kernels.synthesis import draw_amplitudes
from mcsea.physics.arrays import Array, Columns
from mcsea.physics.route import transfers_by_velocity
from mcsea.physics.scene import Scene

_STEPS = 4.2  # in the shortest period met; turns widen the band a little
_STEPS_IN_TURN = 16
_SETTLING = 48  # steps beyond each end, over which the spline's prefilter forgets the edge
_SHORTEST_STRETCH, _LONGEST_STRETCH = 384, 1 << 17
_BLOCK = 64
_GROUP_BYTES = 160e6


@dataclass(frozen=True, eq=False)
class _Window(Record):
    """The route's own part of a `whole` record, which starts `before` seconds earlier."""

    whole: Record | None = None
    before: float = 0.0

    def at(self, names: Sequence[str], times: Array) -> Columns:
        """Evaluate signals at `times` of any shape, which may lie a little outside the route."""
        assert self.whole is not None
        return self.whole.at(names, np.asarray(times) + self.before)


class RoutePlan:
    """The sizes of a route's records, which are quick to find.

    Parameters
    ----------
    scene
        With a route.
    dt
        The longest step in s, if not the default.
    reach
        How far beyond its ends a record may be read, in s.
    """

    def __init__(self, scene: Scene, dt: float | None = None, reach: float = 0.0) -> None:
        self.scene, route, highest = scene, scene.route, highest_frequency(scene)
        self.components = component_count(scene, highest)
        advised = 2 * math.pi / (_STEPS * max(highest, 0.1 * scene.sea.band[1]))
        if np.isfinite(route.straight_spans()).any():
            advised = min(advised, route.turn_time / _STEPS_IN_TURN)
        if dt is not None and dt * highest > 0.9 * math.pi:
            raise InputError(f"run.dt = {dt:g}: too long for the shortest waves met: use {advised:.3g} s or omit it")
        if dt is not None and dt > 1.25 * advised:
            warn(f"run.dt = {dt:g} s is coarse for this route's waves and turns: use {advised:.3g} s or omit it.")
        self.count = max(math.ceil(route.duration / (dt or advised) - 1e-9), ORDER)
        self.dt = route.duration / self.count
        self.margin = _SETTLING + math.ceil(reach / self.dt)
        self.length = self.count + 2 * self.margin

        spans = np.clip(route.straight_spans() / self.dt + self.margin, 0, self.length)
        spans = np.ceil(spans).astype(np.int64)
        self.straight = spans[spans[:, 1] - spans[:, 0] >= _SHORTEST_STRETCH]
        """The first sample of each straight stretch, and the one after its last."""
        self.curved = self.length - int(np.diff(self.straight).sum())
        """How many samples lie outside them."""

    def step(self, signals: int) -> int:
        """Return how many realisations share the work of a turn, when each has so many signals."""
        room = _GROUP_BYTES / (signals * (4 * self.length + 8 * self.components))
        return int(2 ** np.clip(np.floor(math.log2(room)), 0, 5 if self.curved > self.length / 20 else 3))


class RouteSynthesiser:
    """Turns wave amplitudes into records along a route; see `mcsea.kernels.synthesis.Synthesiser`."""

    def __init__(
        self,
        plan: RoutePlan,
        names: Sequence[str],
        *,
        directions: int | None = None,
        amplitudes: str = "gaussian",
        precise: int = 1,
    ) -> None:
        self.scene, self.names = plan.scene, tuple(dict.fromkeys(names))
        self.count, self.dt, self.step = plan.count, plan.dt, plan.step(len(self.names))
        self.components = waves = route_components(plan.scene, plan.components, directions)
        self._plan, self._precise, self._fixed = plan, precise, amplitudes == "fixed"
        self._deviations = np.sqrt(waves.variance).repeat(2)

        parts = transfers_by_velocity(plan.scene, self.names, waves)
        self._terms = np.argwhere(parts.any(axis=2))  # which of 1, east and north multiplies it, and for which name
        self._gains = parts[tuple(self._terms.T)]
        times = (np.arange(plan.length) - plan.margin) * plan.dt
        route = plan.scene.route
        self._path = np.column_stack([times, route.position(times) - times[:, None] * plan.scene.sea.drift])
        self._factors = np.vstack([np.ones(plan.length), route.velocity(times).T]).astype(np.float32)
        self._rates = np.array([waves.omega, -waves.kx, -waves.ky])
        self._padded = fft.fast_length(plan.length)
        self._prefilter = 1 / (self._padded * fft.rfft(BASIS[0, : ORDER - 1], self._padded).conj())
        self._threads = ThreadpoolController()

    def amplitudes(self, seed: int, index: int) -> Array:
        """Return the complex amplitudes in m of one realisation, a pure function of `seed` and `index`."""
        return draw_amplitudes(self._deviations, seed, index, self._fixed)

    def realisations(self, seed: int, start: int, stop: int) -> Iterator[tuple[int, Array, Record]]:
        """Yield the index, amplitudes and record of realisations `start` to ``stop - 1``."""
        for first in range(start - start % self.step, stop, self.step):
            indices = range(max(first, start), min(first + self.step, stop))
            rows = [self.amplitudes(seed, index) for index in indices]
            # Each keeps its own place in a product of fixed shape, so that its company cannot change its rounding.
            places = slice(indices.start - first, indices.stop - first)
            spectra = np.zeros((self.step, *self._gains.shape), np.complex64)
            spectra[places] = np.array(rows)[:, None] * self._gains
            samples = np.empty((self.step, len(self._gains), self._plan.length), np.float32)
            self._sum_turns(spectra, samples)
            self._sum_stretches(spectra[places], samples[places])
            yield from zip(indices, rows, map(self._record, samples[places]), strict=True)

    def _sum_turns(self, spectra: Array, samples: Array) -> None:
        parts, out = spectra.reshape(-1, spectra.shape[2]), samples.reshape(-1, samples.shape[2])
        parts = np.concatenate([parts.real, -parts.imag], axis=1)
        count, rates = len(self.components), self._rates.astype(np.float32)
        waves = np.empty((_BLOCK, 2 * count), np.float32)
        with self._threads.limit(limits=1):
            for low, high in np.concatenate([[0], self._plan.straight.ravel(), [self._plan.length]]).reshape(-1, 2):
                for start in range(low, high, _BLOCK):
                    path = self._path[start : min(start + _BLOCK, high)]
                    size, middle = len(path), path[len(path) // 2]
                    phases = (path - middle).astype(np.float32) @ rates
                    phases += _wrapped(middle @ self._rates).astype(np.float32)
                    np.cos(phases, out=waves[:size, :count])
                    np.sin(phases, out=waves[:size, count:])
                    out[:, start : start + size] = parts @ waves[:size].T

    def _sum_stretches(self, spectra: Array, samples: Array) -> None:
        import finufft

        for low, high in self._plan.straight:
            advance = _wrapped((self._path[high - 1] - self._path[low]) / (high - 1 - low) @ self._rates)
            for start in range(low, high, _LONGEST_STRETCH):
                size = int(min(_LONGEST_STRETCH, high - start))
                turned = np.exp(1j * (self._path[start + size // 2] @ self._rates))
                transform = finufft.Plan(1, (size,), eps=1e-6, isign=1, nthreads=1, upsampfac=1.25)
                transform.setpts(advance)
                for row, term in np.ndindex(spectra.shape[:2]):
                    samples[row, term, start : start + size] = transform.execute(spectra[row, term] * turned).real

    def _record(self, terms: Array) -> Record:
        plan, whole = self._plan, {}
        for index, name in enumerate(self.names):
            single = index >= self._precise
            forward, inverse = (fft.plan(kind, (self._padded,), single) for kind in ("rfft", "irfft"))
            forward.input[:] = 0
            for term in np.flatnonzero(self._terms[:, 1] == index):
                forward.input[: plan.length] += terms[term] * self._factors[self._terms[term, 0]]
            np.multiply(forward(), self._prefilter, out=inverse.input, casting="same_kind")
            whole[name] = inverse()[: plan.length].copy()
        own = {name: values[plan.margin :] for name, values in whole.items()}
        extended = Record(self.dt, plan.length - ORDER, whole)
        return _Window(self.dt, self.count, own, whole=extended, before=plan.margin * self.dt)


def _wrapped(phases: Array) -> Array:
    return phases - 2 * np.pi * np.rint(phases / (2 * np.pi))
