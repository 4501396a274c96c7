"""Wave detection and joint densities.

Densities are computed once each, on one core, with their default accuracy. Detection is timed on one realisation,
synthesis included, of the sea of Åberg, Rychlik and Leadbetter and its variants, at two lengths. The direct method for
overtaking waves sums every component at every event, on a grid just fine enough to interpolate, and is not charged
for finding the extrema. Where a second-order sea is synthesised by the full pair sum, as short-crested ones can be,
that sum is quadratic in the length, and detection costs a fixed multiple of it.
"""

import time
from functools import partial

import numpy as np

import mcsea
from analytic.wave_shapes import CrestShapes, WaveShapes
from experiments.aberg import SEA
from experiments.common import Result, cpu_seconds, save
from mcsea.kernels.crossings import crossings
from mcsea.kernels.synthesis import Synthesiser
from mcsea.running.jobs import make_job
from mcsea.statistics.theory_waves import line_spectrum

SHORT = 10800.0
SEAS = {
    "linear": ({}, (24, 384)),
    "second order": ({"order": 2}, (12, 96)),
    "second order, cos², 100 m": ({"order": 2, "spreading": "cos2", "depth": 100.0}, (3, 12)),
}


def densities():
    variance, along, frequency = line_spectrum(mcsea.Case(sea=SEA).scene, 0.0)
    models = {
        "half-wavelength and height in space": WaveShapes(variance, along, frequency),
        "half-wavelength and height, overtaking at 13 m/s": WaveShapes(variance, along, frequency, 13.0),
        "crest period and height": CrestShapes(variance, frequency),
    }
    for name, model in models.items():
        model.density([40.0, 41.0], [1.0, 2.0], samples=1)  # compiles
        start = time.process_time()
        density = model.density(points=50)
        seconds, error = time.process_time() - start, density.error.max() / density.values.max()
        measured = f"{seconds:.1f} s, largest standard error {error:.1%} of the peak"
        yield Result(f"50 × 50 density of {name}", measured, "under 60 s", seconds < 60)


def case(observer, duration, keys=()):
    tables = {"track": {"speed": 7.0}, "waves": {"observer": observer}, "run": {"seed": 1, "duration": duration}}
    return mcsea.Case(sea=SEA | dict(keys), **tables)


def realisation_seconds(*arguments):
    return cpu_seconds(partial(make_job(case(*arguments)).compute, 0, 1), repeats=3)


def scaling():
    for name, (keys, hours) in SEAS.items():
        for observer in ("time", "space", "overtaking"):
            short, long = (realisation_seconds(observer, 3600.0 * each, keys) for each in hours)
            exponent = np.log(long / short) / np.log(hours[1] / hours[0])
            measured = f"{exponent:.2f} ({1e3 * short:.1f} ms for {hours[0]} h, {1e3 * long:.0f} ms for {hours[1]} h)"
            quantity = f'exponent of cost in record length, "{observer}", {name}'
            yield Result(quantity, measured, "linear: at most 1.2", exponent <= 1.2)


def against_direct_sums():
    source = Synthesiser(case("overtaking", SHORT).scene, ["eta"], SHORT)
    waves = source.grid.components
    shifts = np.exp(-1j * np.outer(waves.k, np.arange(-20, 21) * np.pi / (2 * waves.k.max())))

    def direct():
        _, amplitudes, record = next(source.realisations(1, 0, 1))
        times = crossings(record, "eta", [0.0])[0]
        return (amplitudes * np.exp(1j * np.outer(times, waves.omega - 7.0 * waves.k))) @ shifts

    gain = cpu_seconds(direct, repeats=3) / realisation_seconds("overtaking", SHORT)
    yield Result("overtaking waves in 3 h: direct sums over the comb", f"{gain:.1f} times", "above 1", gain > 1)


def main():
    save("benchmark_waves", [*densities(), *scaling(), *against_direct_sums()])


if __name__ == "__main__":
    main()
