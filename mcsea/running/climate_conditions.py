"""The conditions of a climate: every sea state at every speed and heading, each with its share of the time."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mcsea.errors import InputError
from mcsea.files.sections.track import Track
from mcsea.physics.arrays import Array
from mcsea.statistics.covariance import covariance
from mcsea.statistics.long_term import Lifetime

if TYPE_CHECKING:
    from mcsea.files.case import Case
    from mcsea.files.sections.sea import Sea

MOST_CONDITIONS = 100_000
MOST_SHAPES = 10_000


def peak_and_zero_periods(sea: Sea, hs: float, period: float, kind: str) -> tuple[float, float]:
    """Return Tp and Tz in s of the sea's formula before any cut, given one of them: `kind` is ``tp`` or ``tz``."""
    from scipy.optimize import brentq

    def tz(tp: float) -> float:
        return sea.replace(hs=hs, tp=tp).formula(sea.depth or math.inf).tz

    if kind == "tp":
        return period, tz(period)
    if sea.kind == "torsethaugen" or (sea.peakedness or 1) < 0.75:
        raise InputError(
            f'sea.spectrum = "{sea.kind}" has so long a tail that Tz does not fix its peak: choose another, or give a '
            "climate.file of Tp"
        )
    guess = period**2 / tz(period)
    if abs(tz(guess) / period - 1) < 1e-6:
        return guess, period
    return float(brentq(lambda tp: tz(tp) - period, period, 4 * period, rtol=1e-6)), period


def _shares(given: tuple[float, ...], count: int) -> Array:
    shares = np.array(given or [1.0] * count)
    return shares / shares.sum()


class Conditions:
    """A case with a climate, as many cases of one sea state.

    A condition's index runs over states, then speeds, then headings. Conditions that differ only in Hs share a
    *shape*, for which transfer functions are computed once.

    Attributes
    ----------
    life
        The states, speeds and headings, with their shares.
    courses
        How many pairs of speed and heading there are.
    shape, ratio
        For each condition, the condition that stands for its shape, and its Hs over that one's.
    """

    def __init__(self, case: Case) -> None:
        climate = case.climate
        assert climate is not None
        self._case, states = case, climate.read()
        scales = case.sea.kind != "torsethaugen" and not (case.current and case.current.equilibrium_limit)
        _, first, like = np.unique(states.period if scales else np.arange(len(states)), True, True)
        self.courses = max(len(climate.speeds), 1) * max(len(climate.headings), 1)
        for count, most, what in ((len(states), MOST_CONDITIONS, "sea states"), (len(first), MOST_SHAPES, "spectra")):
            if count * self.courses > most:
                raise InputError(
                    f"climate: {count} {what} at {self.courses} speeds and headings pass the limit of {most}: "
                    "use fewer climate.speeds or climate.headings"
                )
        periods = [peak_and_zero_periods(case.sea, states.hs[i], states.period[i], states.kind) for i in first]
        tp, tz = np.array(periods)[like].T
        sea = case.sea.replace(hs=states.hs[-1], tp=tp[-1]).resolve()
        self._towards = math.degrees(sea.towards)
        track = case.track.resolve()
        speeds = np.array(climate.speeds or [track[0]], float)
        headings = np.array(climate.headings or [round(self._towards - math.degrees(track[1]), 9) % 360], float)
        self.life = Lifetime(
            states.hs,
            tp,
            tz,
            states.share,
            speeds,
            _shares(climate.speed_shares, len(speeds)),
            headings,
            _shares(climate.heading_shares, len(headings)),
            climate.at_sea,
            np.sort(climate.years),
            states.seconds,
        )
        self.shape = (first[like, None] * self.courses + np.arange(self.courses)).ravel()
        self.ratio = (states.hs / states.hs[first][like]).repeat(self.courses)
        self._check_courses()

    def _check_courses(self) -> None:
        """Refuse now, not in the midst of a run, the speeds and headings that a vessel's table lacks."""
        count, last = len(self.life.headings), len(self.shape) - self.courses
        for course in {*range(count), *range(0, self.courses, count)} if self._case.vessel else ():
            try:
                scene = self.case(last + course).scene
                scene.transfers(["relative"], scene.quadrature())
            except InputError as error:
                climate, message = self._case.climate, str(error)
                assert climate is not None
                if climate.speeds:
                    message = message.replace("track.speed", "climate.speeds")
                if climate.headings:
                    message = message.replace("track.heading", "climate.headings")
                raise InputError(message) from None

    def case(self, index: int) -> Case:
        """Return one condition as a case of its own, which is not checked again."""
        life = self.life
        state, speed, heading = np.unravel_index(index, life.sizes)
        sea = self._case.sea.replace(hs=life.hs[state], tp=life.tp[state])
        track = Track(speed=life.speeds[speed], heading=self._towards - life.headings[heading])
        return self._case.model_copy(update={"climate": None, "sea": sea, "track": track})

    @cached_property
    def deviations(self) -> Array:
        """Those of the linear signal and of its rate of change in each condition, with shape (2, conditions)."""
        names = [self._case.signal, f"{self._case.signal}_dot"]
        shapes, which = np.unique(self.shape, return_inverse=True)
        variances = np.array([np.diag(covariance(self.case(index).scene, names)) for index in shapes])
        return np.sqrt(variances[which].T) * self.ratio
