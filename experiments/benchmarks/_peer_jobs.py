"""Time one job in a peer. This runs under the peers' own Python, which has no mcsea.

Usage: ``python _peer_jobs.py JOB INPUT.npz OUTPUT.npz``. The input holds the waves and the times; the output holds the
least CPU seconds of the warm calls, and the elevation.
"""

import sys
import time

import numpy as np


def _wif(given):
    from Snoopy import Spectral

    amplitudes, depth = given["amplitudes"], float(given["depth"])
    return Spectral.Wif(
        given["omega"], np.abs(amplitudes), np.angle(amplitudes), given["theta"], depth if depth < np.inf else -1.0
    )


def snoopy_fft(given):
    from Snoopy import Spectral, TimeDomain

    omega = given["omega"]
    unit = Spectral.Rao(
        b=np.array([0.0, np.pi, 2 * np.pi]),
        w=np.array([omega[0] / 2, omega[-1] * 2]),
        cvalue=np.ones((3, 2, 1), complex),
        refPoint=np.zeros(3),
        waveRefPoint=np.zeros(2),
    )

    def work():
        series = TimeDomain.ReconstructionRaoLocalFFT(_wif(given), unit, dt_approx=0.25).getDirectFFT()[1][:, 0]
        TimeDomain.getUpCrossID(series, 1.0)
        return series

    return work


def snoopy_linear(given):
    from Snoopy import TimeDomain

    def work():
        return TimeDomain.ReconstructionWifLocal(_wif(given))(given["times"], given["x"], np.zeros_like(given["x"]))

    return work


def snoopy_second(given):
    from Snoopy import WaveKinematic

    kinematic = WaveKinematic.SecondOrderKinematic(_wif(given), 1)
    return lambda: kinematic.getElevation(given["times"], given["x"], np.zeros_like(given["x"]))


def wafo_second(given):
    from wafo.spectrum.core import SpecData1D

    omega = np.linspace(0, np.pi / 0.25, 2049)
    spectrum = SpecData1D(np.interp(omega, given["omega"], given["density"], left=0, right=0), omega)
    spectrum.h = float(given["depth"])
    return lambda: spectrum.sim_nl(ns=len(given["times"]), iseed=1, output="data")[0][:, 1]


if __name__ == "__main__":
    job, source, result = sys.argv[1:]
    inputs = dict(np.load(source))
    call, seconds = globals()[job](inputs), []
    while len(seconds) < 2 or (len(seconds) < 30 and sum(seconds) < 3):
        start = time.process_time()
        elevation = call()
        seconds.append(time.process_time() - start)
    np.savez(result, seconds=min(seconds), elevation=np.ravel(elevation))
