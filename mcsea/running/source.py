"""Where a case's records come from: a straight track or a route, set up once on each worker."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mcsea.errors import InputError
from mcsea.kernels.grid import repeats
from mcsea.kernels.synthesis import Synthesiser, steps_in_record
from mcsea.physics.arrays import Array
from mcsea.running.cache import Once
from mcsea.running.job import Cost

if TYPE_CHECKING:
    from mcsea.files.case import Case


class Source:
    """Records of the variables `names`, of which the first `precise` are solved on. It is quick to make."""

    def __init__(self, case: Case, names: Sequence[str], precise: int = 1) -> None:
        self.case, self.names, self.precise = case, tuple(dict.fromkeys(names)), precise
        self._synthesiser: Once[Any] = Once()
        self.token, self.step = self._synthesiser.token, 1
        if case.scene.route is not None:
            from mcsea.running import route_part

            self._route = route_part.plan(case)
            self.duration, self.count = case.scene.route.duration, self._route.count
            self.step = self._route.step(len(self.names))
            return
        self.duration = case.run.duration
        if self.duration < case.scene.sea.tp / 1000:
            raise InputError(f"run.duration = {self.duration:g}: far shorter than a wave: give it in seconds")
        self.count = steps_in_record(case.scene, self.duration, case.run.dt)
        if case.run.dt is None and case.signal == "force" and case.sea.order == 1 and not case.scene.member.stretching:
            self.count *= 2  # drag adds harmonics, and the detector saves more on short steps than the transforms cost
        if case.sea.order == 2:
            self.step = 16

    def times(self) -> Array:
        """Return the start of each step, in s."""
        return np.arange(self.count) * (self.duration / self.count)

    def cost(self) -> Cost:
        """Estimate the needs of synthesis and detection, without their output."""
        case = self.case
        if case.scene.route is not None:
            from mcsea.running import route_part

            return route_part.cost(self._route, self.names)
        length = self.count * repeats(case.scene, self.duration)
        seconds, memory = 2e-4 + 1e-8 * length * (2 + len(self.names)), length * (700.0 + 30 * len(self.names))
        if case.sea.order == 2:
            from mcsea.kernels.second_order import cost

            more = cost(case.scene, self.names, self.duration, case.run.qtf_tolerance)
            seconds, memory = seconds + more[0], memory + more[1]
        return Cost(seconds, 0.0, memory)

    def synthesiser(self) -> Any:
        """Return this worker's synthesiser."""
        return self._synthesiser.get(self._build)

    def _build(self) -> Any:
        case, run = self.case, self.case.run
        if case.scene.route is not None:
            from mcsea.running import route_part

            return route_part.synthesiser(case, self._route, self.names, self.precise)
        return Synthesiser(
            case.scene,
            self.names,
            self.duration,
            dt=run.dt or self.duration / self.count,
            directions=run.directions,
            amplitudes=run.amplitudes,
            tolerance=run.qtf_tolerance,
            precise=self.precise,
            fine=run.history is not None and case.sea.order == 1,
        )
