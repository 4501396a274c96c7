"""A point on a ship, and the variables that its linear motion adds to those of the water."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from mcsea.errors import InputError
from mcsea.physics.arrays import Array
from mcsea.physics.components import Components
from mcsea.physics.rao import MIRROR, RaoTable, steady_slopes
from mcsea.physics.variables import Harmonics, Variable

WIDEST_GAP = 45.0
"""Headings further apart than this, in degrees, are not interpolated between."""
_SLACK = 0.01
"""Degrees by which a wave may lie outside the headings covered."""
_OUTPUTS = ("point_x", "point_y", "point_z", "roll", "pitch")


def _all_round(headings: Array, motions: Array) -> tuple[Array, Array]:
    """Add the mirror image of a table that covers one side only."""
    sides = np.sign(np.sin(np.radians(headings)).round(9))
    if sides.min() < 0 < sides.max():
        return headings, motions
    both = np.r_[headings, 360 - headings[sides != 0]]
    order = np.argsort(both)
    return both[order], np.concatenate([motions, motions[sides != 0] * MIRROR])[order]


def _along_frequency(frequencies: Array, motions: Array) -> Array:
    """Turn motions, along their second axis, into the coefficients of a cubic B-spline whose inner knots are double."""
    values = np.moveaxis(motions, 1, 0)
    slopes, thirds = steady_slopes(frequencies, values), np.diff(frequencies)[:, None, None] / 3
    inner = np.stack([values[:-1] + thirds * slopes[:-1], values[1:] - thirds * slopes[1:]], axis=1)
    return np.moveaxis(np.concatenate([values[:1], inner.reshape(-1, *values.shape[1:]), values[-1:]]), 0, 1)


class _Arc:
    """A cubic spline over a run of headings, which ascend and may pass 360, of coefficients along frequency."""

    def __init__(self, headings: Array, frequencies: Array, values: Array, closed: bool) -> None:
        from scipy.interpolate import NdBSpline, make_interp_spline

        self.start, self.span = headings[0] - _SLACK, headings[-1] - headings[0] + 2 * _SLACK
        if len(headings) == 1:
            headings, values = headings + np.array([-_SLACK, _SLACK]), np.repeat(values, 2, axis=0)
        parts = np.stack([values.real, values.imag], -1)
        around = make_interp_spline(
            headings, parts, k=min(3, len(headings) - 1), bc_type="periodic" if closed else None
        )
        knots = np.pad(frequencies.repeat(2), 2, "edge")
        self.splines: list[Any] = [
            NdBSpline((around.t, knots), np.ascontiguousarray(around.c[:, :, i]), (around.k, 3))
            for i in range(values.shape[2])
        ]


@dataclass(frozen=True, eq=False)
class Ship:
    """A rigid ship at a steady speed, and one point on it.

    Below the table's frequencies the ship tends to follow the surface; above them it is still. Its motion is linear
    in the waves, whatever the order of the sea.

    Attributes
    ----------
    table
        Its RAOs. One side's headings are mirrored to the other.
    speed
        Through the water, in m/s.
    point
        Metres forward of, to port of and above the motion origin.
    """

    table: RaoTable
    speed: float
    point: tuple[float, float, float]

    def __post_init__(self) -> None:
        self.table.at_speed(self.speed)

    @property
    def breaks(self) -> Array:
        """The frequencies, in rad/s, between which the motions are smooth."""
        return self.table.frequencies

    @cached_property
    def _arcs(self) -> list[_Arc]:
        coefficients = _along_frequency(self.breaks, self.table.at_speed(self.speed))
        headings, motions = _all_round(self.table.headings, coefficients)
        surge, sway, heave, roll, pitch, yaw = np.moveaxis(motions, -1, 0)
        x, y, z = self.point
        values = np.stack(
            [surge + z * pitch - y * yaw, sway + x * yaw - z * roll, heave + y * roll - x * pitch, roll, pitch], -1
        )
        count = len(headings)
        headings, values = np.r_[headings, headings + 360], np.concatenate([values, values])
        starts = 1 + np.flatnonzero(np.diff(headings[: count + 1]) > WIDEST_GAP + _SLACK)
        if not starts.size:
            return [_Arc(headings[: count + 1], self.breaks, values[: count + 1], closed=True)]
        stops = np.r_[starts[1:], starts[0] + count]
        return [_Arc(headings[a:b], self.breaks, values[a:b], False) for a, b in zip(starts, stops, strict=True)]

    def _tabulated(self, name: str, omega: Array, beta: Array) -> Array:
        """Interpolate one motion, holding it at its last value beyond the table's frequencies."""
        omega, degrees = np.broadcast_arrays(np.clip(omega, *self.breaks[[0, -1]]), np.degrees(beta))
        result, pending = np.zeros(omega.shape, complex), np.ones(omega.shape, bool)
        for arc in self._arcs:
            offset = (degrees - arc.start) % 360
            inside = pending & (offset <= arc.span)
            parts = arc.splines[_OUTPUTS.index(name)](np.stack([arc.start + offset[inside], omega[inside]], -1))
            result[inside] = parts[:, 0] + 1j * parts[:, 1]
            pending &= ~inside
        if pending.any():
            listed = ", ".join(f"{each:g}" for each in self.table.headings[:20])
            raise InputError(
                f"vessel.rao: waves meet the ship at {degrees[pending][0] % 360:.1f} degrees (180 is a head sea), but "
                f"{self.table.source} has only {listed}: change track.heading or sea.spreading, or add headings "
                f"at most {WIDEST_GAP:g} degrees apart"
            )
        return result

    def motion(self, name: str, omega: Array, beta: Array) -> Array:
        """Return a motion in m or rad per metre of wave amplitude at the motion origin.

        `name` is ``point_x``, ``point_y``, ``point_z``, ``roll`` or ``pitch``. `omega` is the intrinsic frequency in
        rad/s, and `beta` the direction in which the waves go, in radians from the bow towards port.
        """
        held = self._tabulated(name, omega, beta)
        limit = {"point_z": 1.0, "roll": 0.0, "pitch": 0.0}.get(name, held)
        share = np.minimum(omega / self.breaks[0], 1.0) ** 2
        return np.where(omega > self.breaks[-1], 0.0, limit + share * (held - limit))

    def _lag(self, k: Array, beta: Array) -> Array:
        """Return the wave at the point, per unit wave at the motion origin."""
        return np.exp(-1j * k * (self.point[0] * np.cos(beta) + self.point[1] * np.sin(beta)))

    def variables(self, heading: float) -> dict[str, Variable]:
        """Return the ship's variables when its bow points `heading` radians anticlockwise from +x.

        The track follows the point, not the motion origin, so that the water's marks are those at the point.
        """

        def moving(name: str, scale: float = 1.0) -> Callable[[Harmonics], Array]:
            known: WeakKeyDictionary[Harmonics, Array] = WeakKeyDictionary()  # several variables share each motion

            def transfer(waves: Harmonics) -> Array:
                if waves.order != 1 or waves.theta is None:
                    return np.zeros_like(waves.eta, dtype=complex)
                if waves not in known:
                    beta = waves.theta - heading
                    known[waves] = self.motion(name, waves.omega, beta) / self._lag(waves.k, beta)
                return scale * waves.eta * known[waves]

            return transfer

        rise = moving("point_z")
        relative = Variable("relative", "m", "surface elevation relative to the point", lambda w: w.eta - rise(w))
        x = Variable("point_x", "m", "forward motion of the point", moving("point_x"))
        y = Variable("point_y", "m", "motion of the point to port", moving("point_y"))
        z = Variable("point_z", "m", "upward motion of the point", rise)

        def second(variable: Variable, long_name: str) -> Variable:
            return replace(variable.rate().rate(), name=f"{variable.name}_ddot", long_name=long_name)

        found = [
            relative,
            second(relative, "acceleration of the surface relative to the point"),
            z,
            Variable("roll", "degree", "roll, port side up", moving("roll", 180 / np.pi)),
            Variable("pitch", "degree", "pitch, bow down", moving("pitch", 180 / np.pi)),
            replace(x.rate(), long_name="forward velocity of the point, less the ship's speed"),
            replace(y.rate(), long_name="velocity of the point to port"),
            second(x, "forward acceleration of the point"),
            second(y, "acceleration of the point to port"),
            second(z, "upward acceleration of the point"),
        ]
        return {variable.name: variable for variable in found}

    def doubt(self, waves: Components, encounter: Array, heading: float) -> float:
        """Estimate the share of the variance of the relative motion, or of its rate, that the table leaves open.

        It is the change that would follow if the ship kept the motion at the table's edges in waves beyond them.
        """
        beta = waves.theta - heading
        lag = self._lag(waves.k, beta)
        used = np.abs(lag - self.motion("point_z", waves.omega, beta)) ** 2
        held = np.abs(self._tabulated("point_z", waves.omega, beta))
        edge = self._lag(waves.k * (self.breaks[0] / waves.omega) ** 2, beta)
        long = np.abs(edge - self._tabulated("point_z", waves.omega, beta)) ** 2
        change = np.where(waves.omega > self.breaks[-1], held * (2 + held), 0.0)
        change += np.where(waves.omega < self.breaks[0], long, 0.0)
        weights = (waves.variance, waves.variance * encounter**2)
        return max(float(weight @ change / max(weight @ used, 1e-300)) for weight in weights)
