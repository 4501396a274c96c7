"""Individual waves of one record: between zero-crossings in time, or around their centres along a line."""

import numpy as np

from mcsea.kernels.crossings import crossings, extrema
from mcsea.kernels.spline import Record
from mcsea.kernels.trace import trace
from mcsea.physics.arrays import Array, Columns


def _whole_period(record: Record) -> Record:
    """Extend a record that is the start of a longer period, so that its last wave can be followed to its end."""
    if record.period is None or record.period == record.count:
        return record
    return Record(record.dt, record.period, record.coefficients, record.period)


def _zeros(record: Record, signal: str) -> tuple[Array, Array, Array]:
    """Return the zero-crossings, which of them rise, and the rate of change at each."""
    times, _, speeds = crossings(record, signal, [0.0], "both")
    # Directions alternate. The sign of the speed would not do where the signal only touches zero.
    starts_below = trace(record, signal).values[0] < 0
    return times, np.arange(len(times)) % 2 != starts_below, speeds


def zero_crossing_waves(record: Record, signal: str = "eta", split: str = "up") -> Columns:
    """Cut a signal into waves at its "up" or "down" crossings of zero.

    A periodic record gives every wave that starts in it. Any other gives the waves that lie wholly within it.

    Returns
    -------
    dict of ndarray
        ``time`` at which the wave starts, its ``period``, and the ``crest_period`` that it spends above zero, in s.
        Its highest value ``crest``, its lowest ``trough`` (negative), and their difference ``height``.
    """
    whole = _whole_period(record)
    times, rising, _ = _zeros(whole, signal)
    turns, values, _ = extrema(whole, signal)
    # Half-wave i ends at crossing i.
    half, peaks = np.searchsorted(times, turns), np.zeros(len(times) + 1)
    np.maximum.at(peaks, half, np.abs(values))
    first = np.flatnonzero((rising == (split == "up")) & (times <= record.duration))
    if record.period and len(times):
        peaks[0] = max(peaks[0], peaks[-1])
        peaks = np.concatenate([peaks[:-1], peaks[:2]])
        times = np.concatenate([times, times[:2] + whole.duration])
    first = first[first + 2 < len(times)]
    above, below = (first + 1, first + 2) if split == "up" else (first + 2, first + 1)
    return {
        "time": times[first],
        "period": times[first + 2] - times[first],
        "crest_period": times[above] - times[above - 1],
        "crest": peaks[above],
        "trough": -peaks[below],
        "height": peaks[above] + peaks[below],
    }


def centre_shapes(behind: Array, ahead: Array, crest: Array, trough: Array) -> Columns:
    """Name the distances from centres to the extrema on each side and their heights, and add what follows."""
    return {
        "crest_distance": behind,
        "trough_distance": ahead,
        "half_wavelength": behind + ahead,
        "crest": crest,
        "trough": trough,
        "height": crest - trough,
    }


def spatial_waves(record: Record) -> Columns:
    """Find the centres, where the surface falls through zero, in a periodic record of ``eta`` and ``eta_dot``.

    The record runs along a line at one instant, and ``eta_dot`` is the rate of rise at a fixed point.

    Returns
    -------
    dict of ndarray
        ``position`` in m, ``slope``, ``velocity`` in m/s, and the columns of `centre_shapes`.
    """
    whole = _whole_period(record)
    places, rising, slopes = _zeros(whole, "eta")
    centres = ~rising & (places <= record.duration) & (slopes < 0)
    places, slopes = places[centres], slopes[centres]
    turns, values, _ = extrema(whole, "eta")
    turns = np.concatenate([turns[-1:] - whole.duration, turns, turns[:1] + whole.duration])
    values = np.concatenate([values[-1:], values, values[:1]])
    after = np.searchsorted(turns, places)
    return {
        "position": places,
        "slope": slopes,
        "velocity": -record.at(["eta_dot"], places)["eta_dot"] / slopes,
        **centre_shapes(places - turns[after - 1], turns[after] - places, values[after - 1], values[after]),
    }
