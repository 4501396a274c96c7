"""The detectors against sums of the components, evaluated on a fine grid without FFTs or splines."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcsea
from mcsea.kernels.synthesis import Synthesiser
from mcsea.kernels.waves import spatial_waves, zero_crossing_waves
from mcsea.kernels.waves_overtaking import overtaking_waves
from mcsea.physics.qtf import pair_harmonics
from tests.periodic import record_of

SEAS = {
    "long-crested": {},
    "short-crested, 25 m": {"spreading": "cos2", "depth": 25.0},
    "second order, short-crested, 25 m": {"spreading": "cos2", "depth": 25.0, "order": 2},
}
HEADING = np.radians(30.0)


def scene_of(name):
    sea = {"hs": 4.0, "tp": 10.0, "omega_range": [0.45, 1.3], "towards": 10.0} | SEAS[name]
    return mcsea.Case(sea=sea, track={"speed": 4.0, "heading": 30.0}).scene


class Surface:
    """The elevation at distances along the heading from the origin, at one time."""

    def __init__(self, source, amplitudes):
        self.waves, self.amplitudes, self.pairs = source.grid.components, amplitudes, None
        if source.scene.sea.order == 2:
            a, b = self.waves[:, None], self.waves[None, :]
            self.pairs = [pair_harmonics(source.scene, a, b, sign).eta for sign in (1, -1)]
            self.mean = 2 * np.diag(self.pairs[1]).real @ self.waves.variance

    def __call__(self, places, time):
        along = self.waves.k * np.cos(self.waves.theta - HEADING)
        a = self.amplitudes * np.exp(1j * (self.waves.omega * time - np.outer(places, along)))
        if self.pairs is None:
            return a.real.sum(axis=1)
        return np.sum(a * (1 + a @ self.pairs[0].T + a.conj() @ self.pairs[1].T), axis=1).real - self.mean


def check_centre(surface, place, time, wave):
    ends = place + np.array([-wave["crest_distance"], wave["trough_distance"]])
    assert surface([place, *ends], time) == pytest.approx([0, wave["crest"], wave["trough"]], abs=1e-3)
    slopes = (surface(np.append(ends, place) + 0.01, time) - surface(np.append(ends, place) - 0.01, time)) / 0.02
    assert slopes == pytest.approx([0, 0, wave["slope"]], abs=2e-4)
    rise = (surface([place], time + 0.001) - surface([place], time - 0.001)) / 0.002
    assert rise[0] == pytest.approx(-wave["velocity"] * wave["slope"], abs=2e-3)
    assert np.all(np.diff(surface(np.linspace(*ends, 25), time)) < 0), "a nearer extremum was passed over"
    assert wave["half_wavelength"] == pytest.approx(np.ptp(ends))
    assert wave["height"] == pytest.approx(wave["crest"] - wave["trough"])


def rows(found):
    return [dict(zip(found, values, strict=True)) for values in zip(*found.values(), strict=True)]


@pytest.mark.parametrize("sea", SEAS)
def test_overtaking_waves_lie_on_the_summed_surface(sea):
    source = Synthesiser(scene_of(sea), ["eta"], 300.0)
    _, amplitudes, record = next(source.realisations(1, 0, 1))
    found, surface = overtaking_waves(source, amplitudes, record, HEADING), Surface(source, amplitudes)
    assert len(found["time"]) > 15
    assert np.all(found["velocity"] > 4.0)
    for wave in rows(found):
        check_centre(surface, 4.0 * wave["time"], wave["time"], wave)


@pytest.mark.parametrize("sea", SEAS)
def test_spatial_waves_are_all_the_centres_of_the_summed_surface(sea):
    source = Synthesiser(replace(scene_of(sea), speed=0.0), ["eta", "eta_dot"], 1500.0, axis="space")
    _, amplitudes, record = next(source.realisations(1, 0, 1))
    found, surface = spatial_waves(record), Surface(source, amplitudes)
    profile = surface(np.linspace(0, 1500, 1501), 0.0)
    assert np.floor(found["position"]).tolist() == np.flatnonzero((profile[:-1] > 0) & (profile[1:] <= 0)).tolist()
    for wave in rows(found):
        check_centre(surface, wave["position"], 0.0, wave)


@given(st.integers(0, 10**6), st.sampled_from(["up", "down"]), st.booleans())
def test_waves_in_time_match_a_finely_sampled_record(seed, split, periodic):
    rng = np.random.default_rng(seed)
    spectrum = np.concatenate([np.zeros(4), rng.normal(size=20) + 1j * rng.normal(size=20)])
    record = record_of(0.5, {"eta": np.fft.irfft(spectrum, 128, norm="forward")})
    found = zero_crossing_waves(record if periodic else replace(record, period=None), split=split)

    fine = np.fft.irfft(spectrum, 64_000, norm="forward")
    fine = np.tile(fine, 2) if periodic else np.append(fine, fine[0])
    changes = np.diff((fine >= 0).astype(int))
    starts = np.flatnonzero(changes == (1 if split == "up" else -1)) + 1
    waves = [fine[a:b] for a, b in pairwise(starts) if a <= 64_000]
    assert found["time"] == pytest.approx(starts[: len(waves)] / 1000, abs=2e-3)
    assert found["period"] == pytest.approx([len(wave) / 1000 for wave in waves], abs=2e-3)
    assert found["crest_period"] == pytest.approx([np.sum(wave >= 0) / 1000 for wave in waves], abs=2e-3)
    for name, measure in (("crest", np.max), ("trough", np.min), ("height", np.ptp)):
        assert found[name] == pytest.approx([measure(wave) for wave in waves], abs=1e-4)


@pytest.mark.parametrize("samples", [np.zeros(32), np.ones(32), 2 + np.sin(np.arange(32) * np.pi / 8)])
def test_a_record_that_never_crosses_zero_has_no_waves(samples):
    found = zero_crossing_waves(record_of(1.0, {"eta": samples}))
    assert {len(values) for values in found.values()} == {0}
