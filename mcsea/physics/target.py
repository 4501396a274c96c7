"""What a run looks for, and what it keeps of each event."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcsea.physics.arrays import Array, Columns


@dataclass(frozen=True, eq=False)
class Derived:
    """A mark computed from other marks, such as a load."""

    name: str
    units: str
    long_name: str
    inputs: tuple[str, ...]
    function: Callable[[Columns], Array]


@dataclass(frozen=True, eq=False)
class Target:
    """Crossings of increasing `levels` by `signal`, "up", "down" or "both", at least `min_speed` fast.

    Each event keeps the signal's rate of change, the variables named in `marks`, and the `derived` marks.
    `marks` holds every variable that a derived mark needs, and never the rate of change.
    `load` names the derived mark whose exceedance curve is wanted.
    """

    signal: str
    levels: tuple[float, ...]
    direction: str = "up"
    min_speed: float = 0.0
    marks: tuple[str, ...] = ()
    derived: tuple[Derived, ...] = ()
    load: str | None = None

    @property
    def speed(self) -> str:
        """The name of the signal's rate of change."""
        return f"{self.signal}_dot"

    def derive(self, columns: Columns) -> Columns:
        """Return the columns with the derived marks added."""
        columns = dict(columns)
        for mark in self.derived:
            columns[mark.name] = np.asarray(mark.function(columns))
        return columns
