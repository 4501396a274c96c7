"""Crossings of a Morison force, drawn directly.

Let s and b be the standard normal scores of the velocity and the acceleration. The force rises with both, so each line
s − b = √2 t meets the curve of a given force once, at a point known in closed form, whatever the share of drag. A
sample draws t from a table that follows the crossings, solves for that point, and draws the part of the jerk that is
still free so that the force moves the right way. Under stretching the elevation is drawn first, and one more row of the
table stands for the jumps of the force as the member wets and dries.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from analytic.gaussian import mean_excess
from mcsea.errors import warn
from mcsea.kernels.linear_surface import GaussianMarks
from mcsea.physics.arrays import Array, Columns
from mcsea.physics.morison import Member

_ROOT_TWO, _LOG_ROOT = math.sqrt(2), 0.5 * math.log(2 * math.pi)


def leading_names(member: Member) -> tuple[str, ...]:
    """Return the linear variables that the force and its rate of change depend on, in the order the surface needs."""
    names = member.inputs("force")
    return (*names, *(f"{name}_dot" for name in names if not name.startswith("flow") or name.startswith("flow_t")))


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)


def _unit(vectors: Array, others: list[Array]) -> tuple[Array, Array]:
    """Return the direction and length of what is left of `vectors` without their parts along the unit `others`."""
    for other in others:
        vectors = vectors - _dot(vectors, other)[:, None] * other
    length = np.maximum(np.sqrt(_dot(vectors, vectors)), 1e-150)
    return vectors / length[:, None], length


def _set(z: Array, direction: Array, value: Array | float) -> None:
    z += (value - _dot(z, direction))[:, None] * direction


def _beyond(least: Array, point: Array) -> tuple[Array, Array]:
    """Map standard normals to normals above `least`, and give the logarithm of the probability of that."""
    log_share = log_ndtr(-np.clip(least, -40.0, 1e3))
    return -ndtri_exp(log_share + log_ndtr(-point)), log_share


def _invert(cumulative: Array, row: Array, point: Array) -> tuple[Array, Array, Array]:
    """Draw from rows of cumulative shares: the cell, the place within it from 0 to 1, and the cell's share."""
    cells = cumulative.shape[1] - 1
    stacked = (cumulative + 2 * np.arange(len(cumulative))[:, None]).ravel()
    wanted = np.clip(ndtr(point), 1e-12, 1 - 1e-12)
    cell = np.clip(np.searchsorted(stacked, wanted + 2 * row) - 1 - row * (cells + 1), 0, cells - 1)
    share = np.maximum(cumulative[row, cell + 1] - cumulative[row, cell], 1e-300)
    return cell, np.clip((wanted - cumulative[row, cell]) / share, 0.0, 1.0), share


def _cumulative(mass: Array) -> Array:
    sums = np.cumsum(np.pad(mass + 1e-300, ((0, 0), (1, 0))), axis=1)
    return sums / sums[:, -1:]


@dataclass(frozen=True, eq=False)
class ForceSurface:
    """A `mcsea.kernels.sampler.Surface` for the force on a `member` in a `steady` flow in m/s.

    Attributes
    ----------
    marks
        Starts with `leading_names`, followed by what the load needs.
    inputs
        How many of the first marks the speed and the load depend on.
    finish
        Turns those linear variables, and their histories, into an event's columns.
    sign
        +1 for up-crossings, -1 for down-crossings.
    """

    member: Member
    steady: float
    marks: GaussianMarks
    inputs: int
    finish: Callable[[Columns], Columns]
    level: float
    sign: int
    min_speed: float

    @property
    def _rank(self) -> int:
        return int(self.marks.ranks[self.inputs - 1])

    @property
    def dimension(self) -> int:
        """The place on the curve, the jerk, with stretching the elevation and a jump's size, then the free normals."""
        return self._rank + (3 if self.member.stretching else -1)

    @property
    def leading(self) -> int:
        """Under stretching, the many small terms of the series are left untilted unless a load needs more."""
        few = self.member.stretching and self.inputs == len(leading_names(self.member))
        return 4 if few else self.dimension

    def _rows(self, name: str, suffix: str = "") -> Array:
        terms = self.member.inputs(name)[1 if self.member.stretching and name != "eta" else 0 :]
        return self.marks.factor[[self.marks.names.index(term + suffix) for term in terms], : self._rank]

    def _place(self, z: Array, t: Array, jump: Array, points: Array | None) -> tuple[Array, Array]:
        """Move the normals `z` onto crossings, and return the logarithm of their density there, and their speed.

        Under stretching ``z[:, 0]`` is the elevation's score. `points` are the normals for the jerk and for the height
        of a jump; without them the density is a rough mean over all that is free.
        """
        member, series = self.member, self.member.stretching
        rows = [self._rows("flow"), self._rows("flow_t"), self._rows("flow_t", "_dot")]
        fixed, mean = [], np.full(len(z), self.steady)
        flow, acceleration, jerk = rows
        if series:
            std, eta_dot = self.marks.factor[0, 0], self._rows("eta", "_dot")[0]
            eta, nudge = std * z[:, 0], 1e-5 * std
            basis, change = series.basis(eta), (series.basis(eta + nudge) - series.basis(eta - nudge)) / (2 * nudge)
            flow, acceleration, jerk = (basis @ row for row in rows)
            fixed, mean = [np.eye(1, self._rank)], mean + flow[:, 0] * z[:, 0]
        along_v, std_v = _unit(flow, fixed)
        along_a, std_a = _unit(acceleration, [*fixed, along_v])
        along_jerk = _unit(jerk, [*fixed, along_v, along_a])[0]

        linear = member.inertia * std_a / std_v
        total = self.level + linear * mean + member.inertia * std_a * _ROOT_TWO * t
        velocity = 2 * total / np.maximum(linear + np.sqrt(linear**2 + 4 * member.drag * np.abs(total)), 1e-300)
        lever = 2 * member.drag * np.maximum(np.abs(velocity), 1e-30)
        u = _ROOT_TWO * (velocity - mean) / std_v - t
        log_density = -0.5 * u**2 - _LOG_ROOT - np.log((lever * std_v + member.inertia * std_a) / _ROOT_TWO)
        side = 1 if self.level > 0 else -1  # where the force must lie for a jump from or to zero to cross the level
        if jump.any():
            past, log_density[jump] = _beyond(side * u[jump], np.zeros(1) if points is None else points[jump, 1])
            u[jump] = side * past
        _set(z, along_v, (u + t) / _ROOT_TWO)
        _set(z, along_a, (u - t) / _ROOT_TWO)
        _set(z, along_jerk, 0.0)
        log_density -= 0.5 * t**2 + _LOG_ROOT

        gradient = lever[:, None] * acceleration + member.inertia * jerk
        if series:
            stretch = lever[:, None] * (change @ rows[0]) + member.inertia * (change @ rows[1])
            gradient = gradient + (z @ eta_dot)[:, None] * stretch
            log_density -= 0.5 * z[:, 0] ** 2 + _LOG_ROOT
        centre, slope = self.sign * _dot(gradient, z), self.sign * _dot(gradient, along_jerk)
        if points is None:
            typical = np.sqrt(_dot(gradient, gradient))
            speed = mean_excess(centre, np.hypot(slope, 0.3 * typical if series else 0.01 * typical), self.min_speed)
            flux = speed.copy()
        else:
            moves = np.abs(slope) > 1e-9 * np.abs(centre)
            least = np.where(moves & ~jump, (self.min_speed - centre) / np.where(moves, np.abs(slope), 1.0), -40.0)
            free, log_share = _beyond(least, points[:, 0])
            _set(z, along_jerk, np.where(slope < 0, -free, free))
            speed, log_density = centre + np.abs(slope) * free, log_density + log_share
            flux = np.where(speed >= self.min_speed, speed, 0.0)
        if jump.any():
            rising = self.sign * side * (z[jump] @ eta_dot)
            force = member.force(self.steady + _dot(flow, z)[jump], _dot(acceleration, z)[jump])
            speed[jump] = member.jump_speed(np.abs(force), rising)
            rough = mean_excess(rising, 0.5 * np.linalg.norm(eta_dot))
            flux[jump] = (rough if points is None else np.maximum(rising, 0) * (speed[jump] >= self.min_speed)) / std
        with np.errstate(divide="ignore"):
            return log_density + np.log(flux), self.sign * speed

    @cached_property
    def _grid(self) -> tuple[Array, Array]:
        """The edges of the table: scores of the elevation, and values of t."""
        if series := self.member.stretching:
            return np.linspace(*series.elevations, 401) / self.marks.factor[0, 0], np.linspace(-14, 14, 81)
        return np.array([0.0, 1.0]), np.linspace(-38, 38, 1521)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """Cumulative shares of the rows, and of the cells in each. Row 0 holds the jumps."""
        scores, t = self._grid
        series = self.member.stretching
        z = np.zeros(((len(scores) + 1) * len(t), self._rank))
        z[:, 0] = np.append(scores[0], scores).repeat(len(t))
        jumps = series is not None and series.elevations[0] == series.z
        log_density = self._place(z, np.tile(t, len(scores) + 1), (np.arange(len(z)) < len(t)) & jumps, None)[0]
        density = np.exp(log_density - max(log_density.max(), -1e4)).reshape(-1, len(t))
        density = density[:, 1:] + density[:, :-1]
        mass = np.vstack([density[0] * jumps, (density[1:-1] + density[2:]) / 2 * np.diff(scores)[:, None]])
        if series and mass[-1].sum() + mass[:, [0, -1]].sum() > 1e-4 * mass.sum():
            warn(f"A force of {self.level:g} N/m takes waves beyond ten deviations, so its rate is understated.")
        return _cumulative(mass.sum(axis=1)[None]), _cumulative(mass)

    def crossings(self, points: Array, rng: np.random.Generator | None) -> tuple[Array, Columns]:
        """Turn points into the logarithms of their weights, and their marks."""
        (scores, edges), (rows, cells) = self._grid, self._table
        z = np.zeros((len(points), self.marks.factor.shape[1]))
        row, log_proposal = np.ones(len(points), int), np.zeros(len(points))
        if self.member.stretching:
            row, within, share = _invert(rows, 0 * row, points[:, 2])
            step = scores[1] - scores[0]
            z[:, 0], z[:, 1 : self._rank] = scores[0] + step * np.maximum(row - 1 + within, 0), points[:, 4:]
            log_proposal = np.log(share / np.where(row > 0, step, 1.0))
        else:
            z[:, 3 : self._rank] = points[:, 2:]
        cell, within, share = _invert(cells, row, points[:, 0])
        step = edges[1] - edges[0]
        log_density, speed = self._place(z[:, : self._rank], edges[cell] + step * within, row == 0, points[:, 1:4:2])
        if rng is not None:
            z[:, self._rank :] = rng.standard_normal((len(z), z.shape[1] - self._rank))
        columns = self.finish(self.marks.columns(z, rng)) | {"force_dot": speed}
        columns["force"] = np.where(row == 0, columns["force"], self.level)
        return log_density - log_proposal - np.log(share / step), columns
