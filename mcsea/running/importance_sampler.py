"""From a scene and a target to a sampler of weighted crossings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcsea.errors import InputError
from mcsea.kernels.grid import frequency_range
from mcsea.kernels.linear_surface import GaussianMarks, LinearSurface
from mcsea.kernels.quadratic_marks import Forms, QuadraticHistories
from mcsea.kernels.quadratic_surface import QuadraticMarks, QuadraticSurface
from mcsea.kernels.sampler import Sampler, Surface
from mcsea.physics.arrays import Array, Columns
from mcsea.physics.loads import needs
from mcsea.physics.scene import Scene
from mcsea.physics.target import Target
from mcsea.running.notices import collect
from mcsea.statistics.lag_components import MOST_QUADRATIC, linear_components, quadratic_components

RAREST = 1e-12
"""The rate, in 1/s, down to which an exceedance curve is followed unless a rarer one is asked for."""
SIGNS = {"up": (1,), "down": (-1,), "both": (1, -1)}
MOST_HISTORY_VALUES = 5000
"""The most independent numbers in one event's linear histories. Their covariance is factorised, at a cubic cost."""


def ordered_names(target: Target) -> tuple[tuple[str, ...], int]:
    """Return the signal, its rate of change and the load's inputs, then the other marks; and how many come first."""
    inputs = needs(target.derived, target.load)[0] if target.load else ()
    first = dict.fromkeys([target.signal, target.speed, *inputs])
    return tuple(first | dict.fromkeys(target.marks)), len(first)


def set_up_needs(scene: Scene, target: Target, lags: Array | None) -> tuple[float, float]:
    """Estimate the CPU seconds for one event and the bytes for set-up, and refuse histories that are too large."""
    names, order = len(ordered_names(target)[0]), scene.sea.order
    followed = 0.0
    if lags is not None:
        instants = 10 + order * max(map(abs, frequency_range(scene))) * np.ptp(lags) / np.pi
        followed = (names - 1) * min(len(lags), instants)
        if followed > order * MOST_HISTORY_VALUES:
            raise InputError(
                f"run.history: {names - 1} variables over {np.ptp(lags):g} s are {followed:.0f} independent values for "
                f"each event, and the limit is {order * MOST_HISTORY_VALUES}: shorten it, or list fewer crossings.marks"
            )
    if order == 1:
        return 2e-7 + 2e-11 * followed**2, 5e7 + 48 * followed**2 + 7e4 * followed
    waves = (1.5 if scene.ship else 1) * sum(64 if each.spreading.long_crested else 300 for each in scene.sea.systems)
    most = max(waves, MOST_QUADRATIC) if followed else waves
    return 4e-11 * waves * most * (names + followed) + 2e-8 * waves, 5e7 + (90 * names + 500) * most**2


def gaussian_marks(
    scene: Scene, names: Sequence[str], histories: Sequence[str] = (), lags: Array | None = None
) -> GaussianMarks:
    """Return the joint law of some variables in the linear sea, and of the `histories` of some over `lags` in s."""
    if lags is None or not histories:
        waves, histories = scene.quadrature(), ()
    else:
        waves = linear_components(scene, histories, float(np.ptp(np.append(lags, 0.0))))
    every = list(dict.fromkeys([*names, *histories]))
    rows = dict(zip(every, scene.transfers(every, waves) * np.sqrt(waves.variance), strict=True))
    followed = {name: rows[name] for name in histories}
    encounter = scene.harmonics(waves).encounter
    return GaussianMarks.from_waves({name: rows[name] for name in names}, followed, encounter, lags)


def quadratic_marks(
    scene: Scene, target: Target, histories: Sequence[str] = (), lags: Array | None = None
) -> QuadraticMarks:
    """Return the variables in `ordered_names` to second order, with the `histories` of some over `lags` in s."""
    from mcsea.statistics.quadratic_forms import form_components, quadratic_forms

    names, inputs = ordered_names(target)
    every = list(dict.fromkeys([*names, *histories]))
    if lags is None or not histories:
        waves = form_components(scene)
    else:
        waves = quadratic_components(scene, histories, float(np.abs(lags).max()))
    forms = quadratic_forms(scene, every, waves)

    def parts(chosen: Sequence[str]) -> tuple[Array, list[Array]]:
        return np.array([forms[name].linear for name in chosen]), [forms[name].matrix for name in chosen]

    followed = None
    if lags is not None and histories:
        followed = QuadraticHistories(histories, Forms(*parts(histories)), scene.harmonics(waves).encounter, lags)
    return QuadraticMarks(names, *parts(names), inputs, followed)


@dataclass(frozen=True)
class CrossingFamily:
    """The costly part of the set-up, which every level and every wave height of one scene share."""

    marks: GaussianMarks | QuadraticMarks
    target: Target

    def surface(self, level: float, sign: int, ratio: float = 1.0) -> Surface:
        """Return the crossings of `level`, up if `sign` is +1 and down if -1, in waves `ratio` times as high."""
        marks = self.marks if ratio == 1.0 else self.marks.scaled(ratio)
        if isinstance(marks, QuadraticMarks):
            return QuadraticSurface(marks, level, sign, self.target.min_speed)
        return LinearSurface(marks, ordered_names(self.target)[1], level, sign, self.target.min_speed)


def crossing_family(
    scene: Scene, target: Target, lags: Array | None = None, histories: Sequence[str] | None = None
) -> CrossingFamily:
    """Set up the target's variables in either order, and over `lags` in s those in `histories`: by default, all."""
    if histories is None:
        histories = tuple(dict.fromkeys([target.signal, *target.marks]))
    if scene.sea.order == 1:
        return CrossingFamily(gaussian_marks(scene, ordered_names(target)[0], histories, lags), target)
    return CrossingFamily(quadratic_marks(scene, target, histories, lags), target)


def crossing_surfaces(
    scene: Scene, target: Target, lags: Array | None = None, histories: Sequence[str] = ()
) -> list[Surface]:
    """Return a surface for each level and direction, for any signal and either order."""
    if target.signal == "force":
        from mcsea.running.force_sampler import force_surfaces

        return force_surfaces(scene, target, lags, histories)
    family = crossing_family(scene, target, lags, histories)
    return [family.surface(level, sign) for level in target.levels for sign in SIGNS[target.direction]]


def adapted_sampler(
    surfaces: Sequence[Surface],
    target: Target,
    key: tuple[int, ...],
    step: int = 2048,
    rarest: float = RAREST,
    thresholds: Sequence[float] | None = None,
) -> Sampler:
    """Adapt to the exceedance curve of the target's load or, if it has none, of the crossing speed."""
    chain = needs(target.derived, target.load)[1] if target.load else ()

    def score(columns: Columns) -> Array:
        columns = dict(columns)
        for mark in chain:
            columns[mark.name] = np.asarray(mark.function(columns))
        return columns[target.load] if target.load else np.abs(columns[target.speed])

    with collect():  # pilots go far beyond any real event, so what a load says about them is no news to the user
        return Sampler.adapted(surfaces, score, target.derive, key, step, rarest, thresholds)
