"""Signals of a case with a member: the force, which is not linear in the waves, and any stretched kinematics."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mcsea.kernels.paths import SmoothPath, WettedPath
from mcsea.kernels.spline import ORDER, Record
from mcsea.kernels.stretched import Stretched
from mcsea.physics.arrays import Array, Columns
from mcsea.physics.morison import FORCE, FORCE_DOT
from mcsea.running.signal import Signal

if TYPE_CHECKING:
    from mcsea.files.case import Case


class ForceSignal(Signal):
    """The crossed signal, whichever it is, and its marks. The force is always built from interpolated kinematics."""

    def __init__(self, case: Case) -> None:
        scene, target = case.scene, case.target
        self._member, self._steady = scene.member, scene.member.steady_flow(scene)[0]
        self.name, self.marks = case.signal, target.marks if target else ()
        solved = self.inputs(self.name)
        self.precise = len(solved)
        self._with_force = target is None or any(mark.name == "force" for mark in target.derived)
        others = (part for name in self.stored if name != self.name for part in self._member.inputs(name))
        self.names = tuple(dict.fromkeys([*solved, *others]))
        self.described = {"force": FORCE, "force_dot": FORCE_DOT}
        for name in {self.name, f"{self.name}_dot", *self.marks} - set(self.described):
            self.described[name] = (scene.variable(name).units, scene.variable(name).long_name)

    @property
    def stored(self) -> list[str]:
        """The names of the series, which include the force wherever it is a mark."""
        return list(dict.fromkeys([*super().stored, *["force"] * self._with_force]))

    def inputs(self, name: str) -> tuple[str, ...]:
        """Return the variables that a record must hold for a signal."""
        if name == "force" and not self._member.stretching:
            return "inertia_force", "flow"
        return self._member.inputs(name)

    def path(self, record: Record, name: str) -> SmoothPath | WettedPath:
        """Return a signal's course through a record."""
        member = self._member
        if member.stretches(name):
            if name not in record.cache:
                record.cache[name] = WettedPath(record, self._stretched(record, name), member.jump_speed)
            return record.cache[name]
        if name == "force":
            return SmoothPath(record, "inertia_force", ("flow", member.drag, self._steady))
        return SmoothPath(record, name)

    def _stretched(self, record: Record, name: str) -> Stretched:
        member, series = self._member, self._member.stretching
        if name == "force":
            names, factors = (*member.inputs("flow_t"), *member.inputs("flow")[1:]), (member.inertia, member.drag)
        else:
            names, factors = member.inputs(name), (1.0, 0.0)
        splines = np.array([record.coefficients[each][: record.count + ORDER] for each in names], dtype=float)
        return Stretched(splines, series.terms, *factors, self._steady, series.z, 1 / series.depth, *series.span)

    def crossings(
        self, record: Record, levels: Sequence[float], direction: str, min_speed: float
    ) -> tuple[Array, Array, Array]:
        """Return the time of each crossing, the index of its level, and the signal's rate of change."""
        return self.path(record, self.name).crossings(levels, direction, min_speed)

    def maximum(self, record: Record) -> float:
        """Return the highest value."""
        return self.path(record, self.name).maximum()

    def moments(self, record: Record) -> tuple[float, float, float]:
        """Return the time averages of the first three powers."""
        return self.path(record, self.name).moments()

    def _combined(self, name: str, linear: Columns) -> Array:
        if name == "force" and "inertia_force" in linear:
            return linear["inertia_force"] + self._member.force(linear["flow"] + self._steady, 0.0)
        return self._member.combine(name, linear, self._steady)

    def at(self, record: Record, names: tuple[str, ...], times: Array) -> Columns:
        """Evaluate the signal or its marks at times of any shape."""
        linear = record.at(list(dict.fromkeys(part for name in names for part in self.inputs(name))), times)
        return {name: self._combined(name, linear) for name in names}

    def series(self, record: Record) -> Columns:
        """Return the signal and its marks at the start of each step."""
        linear = {name: record.samples(name) for name in self.names}
        return {name: self._combined(name, linear) for name in self.stored}
