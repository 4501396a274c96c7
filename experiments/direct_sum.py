"""A realisation summed wave by wave, with no FFT, spline or transfer function of the product's, to judge its events."""

import numpy as np

import mcsea
from mcsea.kernels.synthesis import Synthesiser

G = 9.81


class DirectSum:
    def __init__(self, case, waves, amplitudes):
        omega, k, cos, sin = waves.omega, waves.k, np.cos(waves.theta), np.sin(waves.theta)
        self.amplitudes = amplitudes
        self.seen = omega - k * case.track.speed * np.cos(waves.theta - np.radians(case.track.heading or 0))
        u = G * k / omega
        self.factors = {
            "eta": np.ones(len(k)),
            "eta_dot": 1j * self.seen,
            "u": u * cos,
            "v": u * sin,
            "w": 1j * omega,
            "u_t": 1j * omega * u * cos,
            "v_t": 1j * omega * u * sin,
            "w_t": -(omega**2),
            "eta_x": -1j * k * cos,
            "eta_y": -1j * k * sin,
        }

    def on_grid(self, dt, count, block=1024):
        """Return the elevation at `count` multiples of `dt`."""
        starts, total = np.arange(0, count, block) * dt, 0.0
        for first in range(0, len(self.seen), 2048):
            seen, amplitudes = self.seen[first : first + 2048], self.amplitudes[first : first + 2048]
            within = np.exp(-1j * np.outer(np.arange(block) * dt, seen)).view(float)
            total = total + (amplitudes * np.exp(1j * np.outer(starts, seen))).view(float) @ within.T
        return total.ravel()[:count]

    def at_crossings(self, times, level):
        """Return every variable at the true crossings, one Newton step from `times`."""
        gains = np.array(list(self.factors.values())) * self.amplitudes
        gains = np.concatenate([gains, 1j * self.seen * gains]).T
        parts = [
            (np.exp(1j * np.outer(part, self.seen)) @ gains).real
            for part in np.array_split(times, 1 + len(times) // 256)
        ]
        values, rates = np.split(np.concatenate(parts).T, 2)
        return dict(zip(self.factors, values + rates * (level - values[0]) / rates[0], strict=True))


def unmatched(times, others, tolerance):
    padded = np.concatenate([[-np.inf], others, [np.inf]])
    after = np.searchsorted(padded, times)
    return int((np.minimum(padded[after] - times, times - padded[after - 1]) > tolerance).sum())


def judge(case, dt):
    """Return the true crossings on a grid of step `dt`, how many a run missed or invented, and its worst mark.

    The error of a mark is over that mark's deviation in the sea.
    """
    events = mcsea.run(case, workers=1)["events"].to_dataset().compute()
    source = Synthesiser(case.scene, ["eta"], case.run.duration)
    steps, waves = round(case.run.duration / dt), source.grid.components
    dt, total, wrong, worst = case.run.duration / steps, 0, 0, 0.0
    for index in range(case.run.realisations):
        truth = DirectSum(case, waves, source.amplitudes(case.run.seed, index))
        eta = truth.on_grid(dt, steps + 1)
        for level in case.crossings.levels:
            own = events.isel(event=((events.realisation == index) & (events.level == level)).values)
            change = np.diff((eta >= level).astype(int))
            true = (
                np.flatnonzero({"up": change > 0, "down": change < 0, "both": change != 0}[case.crossings.direction])
                + 0.5
            ) * dt
            total += len(true)
            wrong += unmatched(true, own.time.values, dt) + unmatched(own.time.values, true, dt)
            for name, values in truth.at_crossings(own.time.values, level).items():
                deviation = np.sqrt(waves.variance @ np.abs(truth.factors[name]) ** 2)
                if name in own and deviation > 1e-9:
                    worst = max(worst, np.abs(own[name].values - values).max(initial=0) / deviation)
    return total, wrong, worst
