"""A case's records along a route: their sizes, their cost and their synthesiser."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mcsea.kernels.route_synthesis import RoutePlan, RouteSynthesiser
from mcsea.running.job import Cost

if TYPE_CHECKING:
    from mcsea.files.case import Case


def plan(case: Case) -> RoutePlan:
    """Return the sizes of the case's records, which reach beyond the route as far as any event's history does."""
    return RoutePlan(case.scene, case.run.dt, float(np.abs(case.run.history or 0.0).max()))


def cost(sizes: RoutePlan, names: Sequence[str]) -> Cost:
    """Estimate the needs of synthesis and detection, without their output."""
    signals, step = len(names), sizes.step(len(names))
    turns = sizes.curved * sizes.components * (3e-9 / step + 1e-10 * signals)
    stretches = signals * (len(sizes.straight) * sizes.components * 4e-8 + sizes.length * 4e-8)
    memory = 40e6 + sizes.length * (150.0 + (12 + 4 * step) * signals) + 40.0 * step * signals * sizes.components
    return Cost(2e-4 + turns + stretches, 0.0, memory)


def synthesiser(case: Case, sizes: RoutePlan, names: Sequence[str], precise: int) -> RouteSynthesiser:
    """Set up the synthesis of the variables `names`, of which the first `precise` are solved on."""
    run = case.run
    return RouteSynthesiser(sizes, names, directions=run.directions, amplitudes=run.amplitudes, precise=precise)
