"""Draw a lifetime's crossings, and its crests, over all the conditions of a climate."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from analytic.gaussian import rice_rate
from mcsea.kernels.allocation import Lottery, choose, groups, hedged, stream
from mcsea.kernels.sampler import LEAST_WEIGHT, Surface
from mcsea.physics.arrays import Array, Columns
from mcsea.physics.loads import needs
from mcsea.physics.target import Target
from mcsea.running.climate_conditions import Conditions
from mcsea.running.importance_sampler import SIGNS, CrossingFamily, crossing_family
from mcsea.statistics.design import exceeded_at

KEPT_SURFACES = 4096


class ClimateSampler:
    """Each sample is one crossing of every level, and one up-crossing of one level on the ladder of crests.

    Parameters
    ----------
    conditions
        The climate.
    lags
        Those of the histories, in s, if any are wanted.
    rarest
        The lifetime rate down to which curves are followed, in 1/s.
    seed, step
        With its index they fix a sample. Samples are drawn in blocks of `step`.
    """

    def __init__(self, conditions: Conditions, lags: Array | None, rarest: float, seed: int, step: int) -> None:
        self._conditions, self._lags, self._seed, self._step = conditions, lags, seed, step
        self._life = life = conditions.life
        cases = [conditions.case(course) for course in range(conditions.courses)]
        self._targets: list[Target] = [case.target for case in cases if case.target is not None]
        self._target = target = self._targets[0]
        self._loads = [replace(each, derived=needs(each.derived, each.load or "")[1]) for each in self._targets]
        self._linear, self._signs = cases[0].sea.order == 1, SIGNS[target.direction]
        self._family = lru_cache(maxsize=None)(self._make_family)
        self._surface = lru_cache(maxsize=0 if self._linear else KEPT_SURFACES)(self._make_surface)
        self._skewness = np.zeros(len(life.shares)) if self._linear else self._skewnesses()

        ways = len(self._signs)
        self._lotteries = [
            Lottery(
                partial(self._event_surface, level),
                life.shares.repeat(ways),
                self._rough_rates(level, target.min_speed).repeat(ways),
                self._score if target.load else None,
                rarest,
                seed,
            )
            for level in target.levels
        ]
        top = exceeded_at(lambda level: life.shares * self._rough_rates(level), min(rarest / 10, 1e-9))
        self.crest_levels = np.linspace(0, top, 60) if self._linear else np.linspace(0, 1.05 * top, 25)
        self._crest_rates = np.array([self._rough_rates(level) for level in self.crest_levels])
        self._crest_chances = [hedged(life.shares * rates) for rates in self._crest_rates]

    def _make_family(self, shape: int, crests: bool) -> CrossingFamily:
        scene = self._conditions.case(shape).scene
        if crests:
            return crossing_family(scene, Target(self._target.signal, ()))
        return crossing_family(scene, self._targets[shape % len(self._targets)], self._lags)

    def _make_surface(self, condition: int, level: float, sign: int, crests: bool) -> Surface:
        family = self._family(int(self._conditions.shape[condition]), crests)
        return family.surface(level, sign, float(self._conditions.ratio[condition]))

    def _event_surface(self, level: float, cell: int) -> Surface:
        condition, way = divmod(cell, len(self._signs))
        return self._surface(condition, level, self._signs[way], False)

    def _score(self, cell: int, marks: Columns) -> Array:
        target = self._loads[cell // len(self._signs) % len(self._loads)]
        assert target.load is not None
        return target.derive(marks)[target.load]

    def _skewnesses(self) -> Array:
        from mcsea.statistics.quadratic_forms import quadratic_forms

        shapes, which = np.unique(self._conditions.shape, return_inverse=True)
        found = []
        for shape in shapes.tolist():
            (form,) = quadratic_forms(
                self._conditions.case(shape).scene, [self._target.signal], resolution=0.5
            ).values()
            found.append(form.skewness())
        return np.array(found)[which] * self._conditions.ratio

    def _rough_rates(self, level: float, min_speed: float = 0.0) -> Array:
        """Return Rice's rate in each condition: exact in a linear sea, or else at a level moved for skewness."""
        (std, std_dot), bend = self._conditions.deviations, self._skewness / 6
        height = level / std + bend
        gaussian = 2 * height / (1 + np.sqrt(np.maximum(1 + 4 * bend * height, 0.0)))
        return rice_rate(gaussian * std, std, std_dot, 0.0, min_speed)

    def loads_at(self, rate: float) -> Array:
        """Return roughly the load at each level that is exceeded at `rate`, in 1/s."""
        return np.array([lottery.score_at(rate) for lottery in self._lotteries])

    def _events(self, block: int) -> Columns:
        parts = []
        for index, (level, lottery) in enumerate(zip(self._target.levels, self._lotteries, strict=True)):
            cells, weights, marks = lottery.draw(self._step, stream(self._seed, 1, index, block))
            known = {"level": np.full(self._step, level), "weight": weights, "condition": cells // len(self._signs)}
            parts.append({"realisation": block * self._step + np.arange(self._step)} | known | marks)
        real = np.stack([part["weight"] >= LEAST_WEIGHT for part in parts], axis=1)
        table = {name: np.stack([part[name] for part in parts], axis=1)[real] for name in parts[0]}
        derived = {mark.name: np.empty(real.sum()) for mark in self._target.derived}
        inputs = needs(self._target.derived, *derived)[0]
        for course, rows in groups(table["condition"] % len(self._targets)) if derived else ():
            found = self._targets[course].derive({name: table[name][rows] for name in inputs})
            for name, column in derived.items():
                column[rows] = found[name]
        return table | derived

    def _crests(self, block: int) -> Columns:
        rng, conditions, weights = stream(self._seed, 2, block), np.empty(self._step, np.int32), np.empty(self._step)
        for rung, rows in groups((block * self._step + np.arange(self._step)) % len(self.crest_levels)):
            chances = self._crest_chances[rung]
            conditions[rows] = drawn = choose(chances, len(rows), rng)
            rates = self._crest_rates[rung, drawn]
            for condition, some in () if self._linear else groups(drawn):
                surface = self._surface(condition, self.crest_levels[rung], 1, True)
                rates[some] = np.exp(surface.crossings(rng.standard_normal((len(some), surface.dimension)), rng)[0])
            weights[rows] = rates * self._life.shares[drawn] / chances[drawn]
        return {"crest_condition": conditions, "crest_weight": weights}

    def draw(self, start: int, stop: int) -> tuple[Columns, Columns]:
        """Return the events of samples ``start`` to ``stop - 1``, and a row of crests for each."""
        first = start // self._step
        blocks = range(first, max(-(-stop // self._step), first + 1))
        events, crests = (
            {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            for parts in ([self._events(block) for block in blocks], [self._crests(block) for block in blocks])
        )
        rows = slice(*np.searchsorted(events["realisation"], [start, stop]))
        offset = first * self._step
        return (
            {name: column[rows] for name, column in events.items()},
            {name: column[start - offset : stop - offset] for name, column in crests.items()},
        )
