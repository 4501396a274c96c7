"""Synthesis and detection, against the same realisations summed wave by wave, and against made-up signals."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcsea
from experiments.direct_sum import DirectSum, judge
from mcsea.kernels.crossings import crossings, extrema, maximum
from mcsea.kernels.grid import grid_components
from mcsea.kernels.synthesis import Synthesiser
from tests.periodic import record_of

TRACKS = {"rest": (0, 0), "head": (8, 180), "following": (9, 0), "beam": (8, 90), "overtaking": (30, 0)}


def case(track, spreading="cos2", **run):
    speed, heading = TRACKS[track]
    return mcsea.Case(
        sea={"hs": 4, "tp": 10, "spreading": spreading, "depth": 40},
        track={"speed": speed, "heading": heading},
        crossings={"levels": [-1.5, 0, 0.01, 2], "direction": "both"},
        run={"seed": 3, "realisations": 2, "duration": 1000} | run,
    )


@pytest.mark.filterwarnings("ignore:Standard errors")
@pytest.mark.parametrize("track", TRACKS)
def test_events_are_those_of_the_direct_sum(track):
    total, wrong, worst = judge(case(track), 0.002)
    assert total > 300
    assert wrong == 0
    assert worst < 1e-4


@pytest.mark.parametrize("track", TRACKS)
def test_components_are_free_waves_on_their_bins(track):
    scene = case(track).scene
    grid = grid_components(scene, 3000)
    waves = grid.components
    np.testing.assert_allclose(9.81 * waves.k * np.tanh(40 * waves.k), waves.omega**2, rtol=1e-12)
    seen = waves.omega - scene.speed * waves.k * np.cos(waves.theta - scene.heading)
    np.testing.assert_allclose(seen * grid.period / (2 * np.pi), grid.bins, atol=1e-8)


@pytest.mark.parametrize("track", TRACKS)
@pytest.mark.parametrize("duration", [200, 3000])
def test_a_record_does_not_repeat_itself(track, duration):
    scene = case(track, "none")
    grid, lags = grid_components(scene.scene, duration), np.linspace(0, 0.55, 200) * duration
    seen, share = grid.bins * 2 * np.pi / grid.period, grid.components.variance / grid.components.variance.sum()
    assert grid.period >= duration
    assert np.gcd.reduce(np.abs(grid.bins)) == 1
    true = mcsea.covariance(scene, ["eta"], lags).values.ravel()
    true /= true[0]
    # Where a following sea folds, the correlation dies as the root of the lag, and one period wraps its tail round.
    wrapped = np.abs(true[-40:]).max() if grid.period == duration else 0.0
    assert np.abs(np.cos(np.outer(lags, seen)) @ share - true).max() < 0.25 + wrapped


def test_a_crest_that_grazes_a_level_between_samples_gives_two_crossings():
    time = np.arange(64.0)
    record = record_of(1.0, {"x": np.cos(2 * np.pi * (time - 0.5) / 8)})
    level = 1 - 1e-6
    assert record.samples("x").max() < 0.93
    found, _, speed = crossings(record, "x", [level], "both")
    offset = np.arccos(level) * 8 / (2 * np.pi)
    np.testing.assert_allclose(found, (np.arange(0.5, 64, 8)[:, None] + [-offset, offset]).ravel(), atol=1e-6)
    assert (np.sign(speed) == np.tile([1, -1], 8)).all()
    assert len(crossings(record, "x", [1 + 1e-6], "both")[0]) == 0


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.lists(st.floats(-3, 3), min_size=1, max_size=12, unique=True), st.floats(0, 1))
def test_crossings_of_any_signal_alternate_and_match_one_level_at_a_time(seed, levels, least):
    rng, levels = np.random.default_rng(seed), sorted(levels)
    samples = np.fft.irfft(rng.normal(size=(60, 2)) @ [1, 1j], 256)
    record = record_of(0.5, {"x": samples / samples.std()})
    time, which, speed = crossings(record, "x", levels, "both")
    np.testing.assert_allclose(record.at(["x"], time)["x"], np.array(levels)[which], atol=1e-9)
    assert (np.diff(time) >= -1e-9).all()
    for index, level in enumerate(levels):
        own = which == index
        assert (speed[own][1:] * speed[own][:-1] < 0).all()
        fast = crossings(record, "x", [level], "up", least)[0]
        np.testing.assert_allclose(fast, time[own & (speed >= least)], atol=1e-7)
    dense = record.at(["x"], np.linspace(0, record.duration, 40001))["x"]
    assert 0 <= maximum(record, "x") - dense.max() < 1e-4
    assert len(extrema(record, "x")[0]) == np.count_nonzero(np.diff(np.diff(dense) > 0))


@pytest.mark.filterwarnings("ignore:Standard errors")
def test_generate_series_and_maxima_show_the_same_realisations():
    scene = case("head", series=True, dt=0.1)
    result, lazy = mcsea.run(scene), mcsea.generate(scene)
    assert lazy.eta.chunks
    source = Synthesiser(scene.scene, ["eta"], 1000)
    eta = DirectSum(scene, source.grid.components, source.amplitudes(3, 1)).on_grid(0.005, 200001)
    np.testing.assert_allclose(lazy.eta[1], eta[:-1:20], atol=1e-5)
    assert result.stats.maximum[1] == pytest.approx(eta.max(), abs=1e-4)
    for name in result.series.data_vars:
        np.testing.assert_array_equal(result.series[name], lazy[name])
    np.testing.assert_allclose(lazy.eta_dot, lazy.w - 8 * lazy.eta_x, atol=1e-5)


def test_a_million_realisations_are_lazy():
    assert mcsea.generate(case("rest", realisations=10**6), ["w"]).w[-1, :10].compute().std() > 0


def test_the_field_is_the_sum_of_its_waves():
    scene, x, y, t = case("rest"), np.linspace(-200, 300, 300), np.array([0.0, 35.0]), np.array([0.0, 12.3, 900.0])
    source = Synthesiser(scene.scene, ["eta"], 1000)
    waves = source.grid.components
    along = x[:, None] * np.cos(waves.theta) + y[:, None, None] * np.sin(waves.theta)
    expected = (np.exp(1j * (waves.omega * t[:, None, None, None] - waves.k * along)) @ source.amplitudes(3, 1)).real
    np.testing.assert_allclose(mcsea.field(scene, x, y, t)[1], expected, atol=2e-5)
    with pytest.raises(mcsea.InputError, match=r"run\.duration"):
        mcsea.field(scene, x, y, 1001)


def test_a_second_order_field_is_the_deep_water_pair_sum():
    scene = mcsea.Case(sea={"hs": 4, "tp": 10, "order": 2}, run={"seed": 3, "duration": 600, "qtf_tolerance": 0})
    source, x = Synthesiser(scene.scene, ["eta"], 600), np.linspace(0, 400, 40)
    k = source.grid.components.k
    free = source.amplitudes(3, 0) * np.exp(1j * (source.grid.components.omega * 7.0 - np.outer(x, k)))
    bound = (free @ np.add.outer(k, k) * free - free @ np.abs(np.subtract.outer(k, k)) * free.conj()).sum(axis=1) / 4
    np.testing.assert_allclose(mcsea.field(scene, x, t=7.0)[0, 0, 0], (free.sum(axis=1) + bound).real, atol=1e-4)


def test_fixed_amplitudes_give_every_record_the_same_variance():
    records = mcsea.generate(case("rest", "none", amplitudes="fixed", realisations=5, duration=5000), []).eta
    assert records.var("time").values == pytest.approx(0.98, rel=0.01)
    assert mcsea.generate(case("rest", realisations=5, duration=5000), []).eta.var("time").std() > 0.02


@pytest.mark.filterwarnings("ignore::mcsea.McseaWarning")
def test_a_few_components_still_match_a_ships_many_covariances():
    scene = mcsea.Case(
        sea={"hs": 3, "tp": 9, "spreading": "cos2"},
        current={"speed": -0.4},
        vessel={"rao": "example", "point": [30, 0]},
    )
    names, waves = ["relative", "relative_dot", "roll"], grid_components(scene.scene, 900).components
    found = np.abs(scene.scene.transfers(names, waves)) ** 2 @ waves.variance
    assert found == pytest.approx(np.diag(mcsea.covariance(scene, names)), rel=1e-3)
