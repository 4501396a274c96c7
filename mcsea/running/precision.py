"""When a run with ``[run] precision`` stops.

The error is looked at only on a fixed ladder of replicate counts, and the run stops at the first rung that meets
the target. The ladder depends on neither workers nor batches, so the stopping point does not either.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mcsea.physics.arrays import Array

FIRST = 32
"""The fewest replicates whose scatter is trusted."""
GROWTH = 1.1
_BLOCK = 2**16
_LEAP = 8


def ladder(step: int, budget: int) -> Iterator[int]:
    """Yield the counts at which a run may stop: multiples of `step` about 10% apart, and last the budget."""
    rung = step * math.ceil(FIRST / step)
    while rung < budget:
        yield rung
        rung = step * math.ceil(rung * GROWTH / step)
    yield budget


class Stopping:
    """The running mean and scatter of one job's monitored quantities.

    Attributes
    ----------
    goal
        The replicates to compute before the next look.
    error
        The largest relative standard error at `count` replicates: infinite if a mean is zero.
    """

    def __init__(self, target: float, step: int, budget: int, kept: int) -> None:
        self.target, self.budget = target, budget
        self.rungs = sorted({rung for rung in (*ladder(step, budget), kept) if rung >= max(kept, min(FIRST, budget))})
        self.goal = self.rungs[0]
        self.count, self.error, self.stopped = 0, math.inf, False
        self._mean: Array | float = 0.0
        self._squares: Array | float = 0.0

    def blocks(self) -> list[tuple[int, int]]:
        """Split the replicates not yet looked at, up to the goal."""
        edges = sorted({*self.rungs, *range(0, self.goal, _BLOCK)})
        return list(itertools.pairwise(edge for edge in edges if self.count <= edge <= self.goal))

    def add(self, stop: int, mean: Array, squares: Array) -> None:
        """Take in the next block, by Chan's update, and decide whether to stop or how far to go."""
        if self.stopped:
            return
        share, shift = 1 - self.count / stop, mean - self._mean
        self._squares = self._squares + squares + shift**2 * self.count * share
        self._mean = self._mean + shift * share
        self.count = stop
        if stop not in self.rungs:
            return
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = np.sqrt(self._squares / (stop * (stop - 1.0))) / np.abs(self._mean)
        self.error = float(np.where(np.isnan(errors), np.inf, errors).max(initial=0.0))
        self.stopped = self.error <= self.target or stop == self.budget
        if not self.stopped and stop == self.goal:
            # Leap most of the way to the forecast: rungs passed over are still looked at, in order.
            forecast = stop * min(_LEAP, 0.8 * min(self.error / self.target, _LEAP) ** 2)
            ahead = [rung for rung in self.rungs if rung > stop]
            self.goal = max([ahead[0], *(rung for rung in ahead if rung <= forecast)])

    def shortfall(self) -> str | None:
        """Say why the target was missed, if it was."""
        if self.error <= self.target:
            return None
        start = f"run.precision = {self.target:g} was not reached within the budget of {self.budget}"
        if math.isinf(self.error):
            return f"{start}: a level was crossed too seldom to estimate its error; raise the budget or drop the level"
        needed = self.count * (self.error / self.target) ** 2
        return f"{start}: the relative standard error is {self.error:.2g}, and about {needed:.2g} would be needed"
