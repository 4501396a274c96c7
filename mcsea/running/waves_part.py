"""The ``waves`` table of a counted run: detection in each realisation, and its statistics."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from mcsea.errors import warn
from mcsea.kernels.spline import Record
from mcsea.kernels.synthesis import Synthesiser
from mcsea.kernels.waves import spatial_waves, zero_crossing_waves
from mcsea.kernels.waves_overtaking import expected_teeth, overtaking_waves
from mcsea.physics.arrays import Array, Columns
from mcsea.physics.components import cos_sin
from mcsea.physics.dispersion import wavenumber
from mcsea.running.cache import Once
from mcsea.running.job import Column, Cost, Layout
from mcsea.running.signal import Part
from mcsea.running.source import Source
from mcsea.statistics import theory_waves
from mcsea.statistics.summary import Bins, Summary

if TYPE_CHECKING:
    from mcsea.files.case import Case

_NOT_MEASURED = ("realisation", "time", "position", "weight")
_VELOCITY_RANGE = (0.005, 0.97)
"""The quantiles that the histogram of velocity spans. Its tails are too heavy for the usual ones."""


def wave_columns(observer: str) -> dict[str, Column]:
    """Describe the columns of ``waves``."""
    columns = {"realisation": Column("int32", "1", "realisation that holds the wave")}
    if observer == "space":
        columns["position"] = Column("float64", "m", "position of the wave's centre along the line")
        columns["weight"] = Column("float64", "m-1", "share of the waves in a metre that the wave stands for")
    else:
        when = "starts" if observer == "time" else "overtakes"
        columns["time"] = Column("float64", "s", f"time within the realisation at which the wave {when}")
        columns["weight"] = Column("float64", "s-1", "share of the rate that the wave stands for")
    return columns | {name: Column("float64", *each) for name, each in theory_waves.QUANTITIES[observer].items()}


def wave_summary(columns: Mapping[str, Column]) -> Summary:
    """Return what summarises a ``waves`` table with these columns."""
    described = {name: (each.units, each.long_name) for name, each in columns.items() if name not in _NOT_MEASURED}
    return Summary(described, prefix="wave_")


@dataclass
class _Observer:
    """What the three observers share. `direction` is that of the line, in radians."""

    case: Case
    direction: float
    names: tuple[str, ...] = ("eta",)

    def __post_init__(self) -> None:
        self.source = Source(self.case, ["eta"])
        self.centres = theory_waves.wave_centres(self.case.scene, self.direction)

    @property
    def extent(self) -> float:
        """What each realisation covers, in s or m."""
        return self.source.duration

    def rate(self) -> float:
        """Return the waves expected in a unit of the extent."""
        return theory_waves.zero_crossing_rate(self.case.scene)

    def obstacle(self) -> str | None:
        """Say why no wave can be found, if that is so."""
        period = 1 / theory_waves.zero_crossing_rate(self.case.scene)
        if self.extent >= period:
            return None
        cure = "raise run.duration" if self.case.scene.route is None else "lengthen the route"
        return f"a record of {self.extent:.3g} s is too short to hold a wave, which lasts about {period:.3g} s: {cure}"

    def cost(self) -> Cost:
        """Estimate the needs of detection."""
        return Cost(1e-4 + 1e-7 * self.source.count, 0.0, 100.0 * self.source.count)

    def find(self, index: int, amplitudes: Array, record: Record, source: Any) -> Columns:
        """Return the waves of one realisation, with a ``weight`` unless it is the inverse of the extent."""
        raise NotImplementedError


class _InTime(_Observer):
    def __post_init__(self) -> None:
        super().__post_init__()
        parts = zip(("eta_x", "eta_y"), cos_sin(self.direction), strict=True)
        self._slopes = {name: float(share) for name, share in parts if share}
        self.names = ("eta", *self._slopes)

    def find(self, index: int, amplitudes: Array, record: Record, source: Any) -> Columns:
        assert self.case.waves is not None
        split = self.case.waves.split
        found = zero_crossing_waves(record, "eta", split)
        rises = found["time"] + (found["period"] - found["crest_period"] if split == "down" else 0.0)
        slopes = record.at(list(self._slopes), rises)
        found["slope"] = np.sum([share * slopes[name] for name, share in self._slopes.items()], axis=0)
        if record.period is None:  # a longer wave has less room to lie wholly within the record
            found["weight"] = 1 / np.maximum(record.duration - found["period"], record.duration / 2)
        return found


class _Overtaking(_Observer):
    def rate(self) -> float:
        return self.centres.rate(self.case.scene.speed) if self.centres else 0.0

    def obstacle(self) -> str | None:
        scene = self.case.scene
        if self.centres is None:
            return "the track runs along the crests, so no wave overtakes it: change track.heading"
        if theory_waves.outruns_the_waves(scene, self.direction):
            how = "is faster than" if self.centres.mean_velocity > 0 else "meets, rather than follows,"
            return (
                f"at {scene.speed:g} m/s the ship {how} nearly every wave (their mean velocity along its "
                f"heading is {self.centres.mean_velocity:.3g} m/s), and what passes it, {self.rate():.2g} times a "
                "second, is nearly flat water: lower track.speed or head with the waves"
            )
        return super().obstacle()

    def cost(self) -> Cost:
        sea, one = self.case.scene.sea, self.source.cost()
        mean = 2 * math.pi * self.centres.rate() if self.centres else math.inf
        teeth = expected_teeth(sea.order, min(float(wavenumber(sea.band[1], sea.depth)) / mean, 100.0))
        return Cost(teeth * one.seconds, 0.0, one.memory + 16.0 * teeth * self.source.count)

    def find(self, index: int, amplitudes: Array, record: Record, source: Any) -> Columns:
        if source.names != self.names:  # every tooth of the comb would pay for the marks
            source = self.source.synthesiser()
            record = next(source.records(amplitudes))
        return overtaking_waves(source, amplitudes, record, self.direction)


class _InSpace(_Observer):
    def __post_init__(self) -> None:
        super().__post_init__()
        self.names = ()
        self._synthesiser: Once[Synthesiser] = Once()

    @property
    def extent(self) -> float:
        assert self.case.waves is not None
        sea = self.case.scene.sea
        peak = 2 * math.pi / sea.tp
        return self.case.waves.length or self.source.duration * peak / float(wavenumber(peak, sea.depth))

    def rate(self) -> float:
        return self.centres.rate() if self.centres else 0.0

    def obstacle(self) -> str | None:
        assert self.case.waves is not None
        if self.centres is None:
            return "the line runs along the crests, so it crosses no wave: change waves.towards"
        if self.extent * self.rate() >= 1:
            return None
        return (
            f"a line of {self.extent:.3g} m is too short to hold a wave, which spans about {1 / self.rate():.3g} m: "
            f"raise {'waves.length' if self.case.waves.length else 'run.duration or set waves.length'}"
        )

    def cost(self) -> Cost:
        sea, one = self.case.scene.sea, self.source.cost()
        steps = 2 * (1 + sea.order) * self.extent * float(wavenumber(sea.band[1], sea.depth)) / (2 * math.pi)
        ratio = max(steps / self.source.count, 1.0)
        return Cost(2 * one.seconds * ratio**sea.order, 0.0, one.memory * ratio)

    def _build(self) -> Synthesiser:
        run = self.case.run
        line = replace(self.case.scene, speed=0.0, heading=self.direction, ship=None, member=None, route=None)
        options: dict[str, Any] = {"directions": run.directions, "amplitudes": run.amplitudes}
        return Synthesiser(line, ["eta", "eta_dot"], self.extent, tolerance=run.qtf_tolerance, axis="space", **options)

    def find(self, index: int, amplitudes: Array, record: Record, source: Any) -> Columns:
        assert self.case.run.seed is not None
        line = self._synthesiser.get(self._build)
        snapshot = next(line.records(line.amplitudes(self.case.run.seed, index)))
        found = spatial_waves(snapshot)
        return found | {"weight": np.full(len(found["slope"]), 1 / snapshot.duration)}


def _direction(case: Case) -> float:
    """Return the direction in radians along which slopes and distances are measured."""
    assert case.waves is not None
    track = case.track
    if case.waves.towards is not None:
        return math.radians(case.waves.towards)
    headed = track.route is None and (track.speed != 0 or track.heading is not None or track.course is not None)
    return case.scene.heading if headed and case.waves.observer != "time" else case.scene.sea.towards


class WavesPart(Part):
    """Fills the ``waves`` table of a case that has ``[waves]``."""

    def __init__(self, case: Case) -> None:
        assert case.waves is not None
        self._section, self._scene = case.waves, case.scene
        kind = {"space": _InSpace, "overtaking": _Overtaking, "time": _InTime}[case.waves.observer]
        self._observer = kind(case, _direction(case))
        self._obstacle = self._observer.obstacle()
        self._columns = wave_columns(case.waves.observer)
        self._summary = wave_summary(self._columns)
        self.names = self._observer.names

    def layout(self) -> Layout:
        """Describe the table."""
        observer = self._observer
        attrs: dict[str, Any] = {"observer": self._section.observer, "towards": math.degrees(observer.direction)}
        attrs["length" if self._section.observer == "space" else "duration"] = observer.extent
        return Layout({"waves": self._columns}, attrs={"waves": attrs})

    def cost(self) -> Cost:
        """Estimate what the waves add to the needs of a run."""
        if self._obstacle:
            return Cost(0.0, 0.0, 0.0)
        output = 8.0 * len(self._columns) * self._observer.rate() * self._observer.extent
        return replace(self._observer.cost(), output=output)

    def compute(self, index: int, amplitudes: Array, record: Record, source: Any) -> tuple[dict[str, Columns], Columns]:
        """Detect the waves of one realisation."""
        if self._obstacle:
            return {"waves": {name: np.empty(0) for name in self._columns.keys() - {"realisation"}}}, {}
        found = self._observer.find(index, amplitudes, record, source)
        return {"waves": {"weight": np.full(len(found["slope"]), 1 / record.duration)} | found}, {}

    def bins(self, table: str, head: Columns) -> Bins:
        """Choose histogram edges from the first rows."""
        bins = self._summary.bins(head)
        if len(head.get("velocity", ())) > 1:
            low, high = np.quantile(head["velocity"], _VELOCITY_RANGE)
            bins.ranges["velocity"] = (float(low), float(max(high, low + 1e-6)))
        return bins

    def tally(self, table: str, columns: Columns, bins: Bins) -> Columns:
        """Reduce the rows of whole realisations to arrays that add."""
        return self._summary.tally(columns, bins)

    def stats(self, bins: dict[str, Any], tallies: dict[str, Columns], rows: Columns, replicates: int) -> xr.Dataset:
        """Summarise the table, and explain it if it is empty."""
        observer = self._observer
        stats = self._summary.stats(bins["waves"], tallies["waves"], replicates, replicates * observer.extent)
        # The velocity has no finite variance, so its sample moments and their errors would mislead.
        stats = stats.drop_vars(
            [f"wave_velocity_{m}{se}" for m in ("mean", "std") for se in ("", "_se")], errors="ignore"
        )
        for name in ("wave_rate", "wave_rate_se", "wave_rate_upper"):
            stats[name].attrs["units"] = self._columns["weight"].units
            if self._obstacle:  # nothing was looked for, which is not the same as a rate of zero
                stats[name] = stats[name].copy(data=np.array(np.nan))
        if not stats["wave_count"]:
            expected = replicates * observer.extent * observer.rate()
            chance = (
                f"none happened to be found where {expected:.2g} were expected: raise run.realisations or run.duration"
            )
            stats.attrs["waves_note"] = f"The waves table is empty because {self._obstacle or chance}."
            warn(stats.attrs["waves_note"])
        return stats

    def theory(self) -> xr.Dataset:
        """Compute the laws of the waves. Those seen from a route have none."""
        section = self._section
        if self._scene.route is not None and section.observer == "time":
            return xr.Dataset()
        return theory_waves.waves_theory(self._scene, section.observer, self._observer.direction, section.density)
