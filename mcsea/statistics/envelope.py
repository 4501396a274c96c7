"""How much simulated records of a measured record's length and spectrum scatter."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mcsea.kernels.crossings import extrema, moments
from mcsea.kernels.spline import Record
from mcsea.kernels.synthesis import Synthesiser
from mcsea.physics.arrays import Array, Columns
from mcsea.physics.scene import Scene
from mcsea.statistics.labels import labelled

QUANTILES = (0.025, 0.5, 0.975)
FEWEST_SIMULATIONS = 39
"""The least and greatest of so many are the outer quantiles."""
_PIECE_PERIODS = 8000
"""A long record is simulated as independent pieces, each of at most so many of its shortest periods."""


def count_above(values: Array, thresholds: Array, weights: Array | None = None) -> Array:
    """Count, or weigh, the values above each of the increasing thresholds."""
    cells = np.bincount(np.searchsorted(thresholds, values), weights, len(thresholds) + 1)
    return np.cumsum(cells[::-1])[-2::-1]


@dataclass(frozen=True, eq=False)
class Curves:
    """What a record is compared on: crossings of `levels` and `curve_levels`, and waves above `sizes`."""

    levels: Array
    curve_levels: Array
    sizes: Array
    direction: str
    split: str

    def count(self, record: Record) -> Columns:
        """Count on a periodic record from its extrema alone, which is far quicker than finding each crossing."""
        _, peaks, crests = extrema(record, "eta")
        ways = 2 if self.direction == "both" else 1
        found = {
            name: ways * (count_above(peaks[crests], levels) - count_above(peaks[~crests], levels))
            for name, levels in (("rate", self.levels), ("rate_curve", self.curve_levels))
        }
        above = peaks > 0
        starts = np.flatnonzero((above == (self.split == "up")) & (above != np.roll(above, 1)))
        shift = starts[0] if len(starts) else 0
        peaks = np.roll(peaks, -shift)
        crest, trough = (each.reduceat(peaks, starts - shift) for each in (np.maximum, np.minimum))
        return found | {
            "waves": np.array(len(starts)),
            "crest_sf": count_above(crest, self.sizes),
            "height_sf": count_above(crest - trough, self.sizes),
            "maximum": np.array(peaks.max(initial=0.0)),
            "powers": np.array(moments(record, "eta")),
        }


def envelope(
    scene: Scene,
    duration: float,
    curves: Curves,
    simulations: int,
    seed: int,
    workers: int,
    done: Callable[[int], None],
) -> xr.Dataset:
    """Simulate records of `duration` in s, telling `done` how many so far, and return quantiles of what they show."""
    pieces = math.ceil(duration * scene.sea.band[1] / (2 * math.pi * _PIECE_PERIODS))
    synthesiser = Synthesiser(scene, ["eta"], duration / pieces)

    def simulate(index: int) -> Columns:
        records = synthesiser.realisations(seed, index * pieces, (index + 1) * pieces)
        counts = [curves.count(record) for _, _, record in records]
        total = {name: np.sum([each[name] for each in counts], axis=0) for name in counts[0]}
        mean, square, cube = total["powers"] / pieces
        return {
            **{name: total[name] / duration for name in ("rate", "rate_curve")},
            **{name: total[name] / max(total["waves"], 1) for name in ("crest_sf", "height_sf")},
            "maximum": np.max([each["maximum"] for each in counts]),
            "skewness": (cube - 3 * mean * square + 2 * mean**3) / (square - mean**2) ** 1.5,
        }

    pool, records = ThreadPoolExecutor(workers), []
    try:
        for record in pool.map(simulate, range(simulations)):
            records.append(record)
            done(len(records))
    finally:
        pool.shutdown(cancel_futures=True)
    described = {
        "rate": (("level",), "s-1", "crossing rate"),
        "rate_curve": (("curve_level",), "s-1", "crossing rate"),
        "crest_sf": (("size",), "1", "share of waves with a higher crest"),
        "height_sf": (("size",), "1", "share of waves that are higher"),
        "maximum": ((), "m", "highest elevation"),
        "skewness": ((), "1", "skewness of the elevation"),
    }
    data = {
        f"envelope_{name}": labelled(
            ("quantile", *dims),
            np.quantile([each[name] for each in records], QUANTILES, axis=0, method="weibull"),
            units,
            f"{about} in simulated records as long as the measured one",
        )
        for name, (dims, units, about) in described.items()
    }
    coords = {
        "quantile": labelled("quantile", QUANTILES, "1", "quantile over simulated records"),
        "size": labelled("size", curves.sizes, "m", "crest or wave height"),
    }
    return xr.Dataset(data, coords, {"envelope_order": scene.sea.order, "envelope_simulations": simulations})
