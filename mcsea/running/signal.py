"""The crossed signal of a case, and whatever else counting takes from each realisation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mcsea.kernels import crossings as detect
from mcsea.kernels.spline import Record
from mcsea.kernels.trace import Drag
from mcsea.physics.arrays import Array, Columns
from mcsea.running.job import Cost, Layout

if TYPE_CHECKING:
    import xarray as xr

    from mcsea.files.case import Case


class Signal:
    """A crossed signal that is itself a variable of the scene.

    Attributes
    ----------
    spline, drag
        What the detectors in `mcsea.kernels.crossings` are given.
    names, precise
        The variables that a record must hold, of which the first `precise` are solved on.
    described
        The units and long name of the signal, of its rate of change, and of each mark that is not derived.
    """

    drag: Drag | None = None
    precise = 1

    def __init__(self, case: Case) -> None:
        target = case.target
        self.name = self.spline = case.signal
        self.marks: tuple[str, ...] = target.marks if target else ()
        self.names = tuple(dict.fromkeys([self.name, *self.marks]))
        variables = {name: case.scene.variable(name) for name in (*self.names, f"{self.name}_dot")}
        self.described = {name: (each.units, each.long_name) for name, each in variables.items()}

    @property
    def stored(self) -> list[str]:
        """The names of the series: the signal and its marks."""
        return list(dict.fromkeys([self.name, *self.marks]))

    def crossings(
        self, record: Record, levels: Sequence[float], direction: str, min_speed: float
    ) -> tuple[Array, Array, Array]:
        """Return the time of each crossing, the index of its level, and the signal's rate of change."""
        return detect.crossings(record, self.spline, levels, direction, min_speed, self.drag)

    def maximum(self, record: Record) -> float:
        """Return the highest value."""
        return detect.maximum(record, self.spline, self.drag)

    def moments(self, record: Record) -> tuple[float, float, float]:
        """Return the time averages of the first three powers."""
        return detect.moments(record, self.spline, self.drag)

    def at(self, record: Record, names: tuple[str, ...], times: Array) -> Columns:
        """Evaluate the signal or its marks at times of any shape."""
        return record.at(names, times)

    def series(self, record: Record) -> Columns:
        """Return the signal and its marks at the start of each step."""
        return {name: record.samples(name) for name in self.stored}


class Part:
    """Something more that counting takes from each realisation. It pickles small, and caches its own set-up."""

    names: tuple[str, ...] = ()
    """The variables that it needs in the record."""

    def layout(self) -> Layout:
        """Describe the tables and rows that it adds."""
        raise NotImplementedError

    def cost(self) -> Cost:
        """Estimate what it adds to the needs of a run."""
        raise NotImplementedError

    def compute(self, index: int, amplitudes: Array, record: Record, source: Any) -> tuple[dict[str, Columns], Columns]:
        """Return one realisation's tables, without their ``realisation`` column, and its value in each row.

        `source` is the synthesiser that made the record from the amplitudes.
        """
        raise NotImplementedError

    def bins(self, table: str, head: Columns) -> Any:
        """As `Job.bins`, for its own tables."""
        raise NotImplementedError

    def tally(self, table: str, columns: Columns, bins: Any) -> Columns:
        """As `Job.tally`, for its own tables."""
        raise NotImplementedError

    def stats(self, bins: dict[str, Any], tallies: dict[str, Columns], rows: Columns, replicates: int) -> xr.Dataset:
        """Return what it adds to the ``stats`` group."""
        raise NotImplementedError

    def theory(self) -> xr.Dataset:
        """Return what it adds to the ``theory`` group."""
        raise NotImplementedError
