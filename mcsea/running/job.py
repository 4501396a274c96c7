"""What the engine needs from any kind of run."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from mcsea.physics.arrays import Array, Columns

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Column:
    """How one variable is stored. `dims` are those after the first, and are keys of `Layout.coords`."""

    dtype: str
    units: str
    long_name: str
    dims: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    """Everything that a job's batches hold, known before any is computed."""

    tables: dict[str, dict[str, Column]]
    rows: dict[str, Column] = field(default_factory=dict)
    series: dict[str, Column] = field(default_factory=dict)
    coords: dict[str, tuple[Array, Column]] = field(default_factory=dict)
    attrs: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Attributes, by group."""


@dataclass(frozen=True)
class Cost:
    """Rough needs, used to size batches and to refuse a run before it starts."""

    seconds: float
    """CPU seconds per replicate, from a formula: the same on every machine."""
    output: float
    """Bytes per replicate in a batch."""
    memory: float
    """Bytes that one worker needs for set-up and scratch."""


@dataclass
class Batch:
    """The results of consecutive replicates: realisations, or importance samples.

    Attributes
    ----------
    tables
        ``events`` and ``waves``: any number of rows per replicate. The column ``realisation`` ascends, and
        ``weight`` is what it would be if that replicate were the only one. The store divides it by their number.
    monitor
        Shape (replicates, k). ``[run] precision`` applies to the mean of each column.
    rows
        One row per replicate, such as its maximum.
    series
        Shape (replicates, time).
    """

    tables: dict[str, Columns]
    monitor: Array
    rows: Columns = field(default_factory=dict)
    series: Columns = field(default_factory=dict)


class Job(Protocol):
    """A case made ready to run. It pickles small, and keeps heavy set-up in a cache on each worker."""

    @property
    def replicates(self) -> int:
        """How many replicates the case asks for."""

    @property
    def step(self) -> int:
        """Batches are cheapest when they start and stop at multiples of this. Any range gives the same rows."""

    def layout(self) -> Layout:
        """Describe the batches."""

    def cost(self) -> Cost:
        """Estimate the needs of the run, quickly and without setting it up."""

    def compute(self, start: int, stop: int) -> Batch:
        """Compute replicates ``start`` to ``stop - 1``, each a pure function of the case, its seed and the index."""

    def theory(self) -> xr.Dataset:
        """Compute the ``theory`` group."""

    def bins(self, table: str, head: Columns) -> Any:
        """Choose histogram edges and the like from the first rows of a table."""

    def tally(self, table: str, columns: Columns, bins: Any) -> Columns:
        """Reduce the rows of whole replicates, with their stored weights, to arrays that add across calls."""

    def stats(self, bins: dict[str, Any], tallies: dict[str, Columns], rows: Columns, replicates: int) -> xr.Dataset:
        """Build the ``stats`` group from each table's bins and summed tallies."""
