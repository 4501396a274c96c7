"""The sampling kernels on made-up processes whose answers are known in closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from mcsea.kernels.lags import skeleton
from mcsea.kernels.linear_surface import GaussianMarks, LinearSurface
from mcsea.kernels.proposal import DEFENSIVE_SHARE, Mixture
from mcsea.kernels.quadratic_marks import Forms, QuadraticHistories
from mcsea.kernels.quadratic_surface import QuadraticMarks, QuadraticSurface
from mcsea.kernels.sampler import Sampler

NAMES = ["x", "x_dot", *"abcdefgh"]
INDEPENDENT = GaussianMarks.from_waves(dict(zip(NAMES, np.eye(len(NAMES)), strict=True)))
RATE = np.exp(-0.5) / (2 * np.pi)


def sampler(surfaces, score, **options):
    return Sampler.adapted(surfaces, score, lambda columns: columns, (5,), 1024, 1e-12, **options)


def check(weights, samples, expected, precision):
    mean = weights.sum() / samples
    error = np.sqrt((weights @ weights / samples - mean**2) / samples)
    assert error < precision * expected
    assert abs(mean - expected) < 4 * error


@pytest.mark.parametrize("inputs", [3, len(NAMES)])
def test_modes_that_matter_only_far_out_match_the_normal_and_rayleigh_tails(inputs):
    def load(columns):
        return np.maximum(columns["x_dot"], 3 * (np.abs(columns["a"]) - 3.5))

    events = sampler([LinearSurface(INDEPENDENT, inputs, 1.0, 1, 0.0)], load).draw(0, 300_000)
    for threshold in (0.5, 3.0, 5.0, 7.0, 9.5):
        speed, side = np.exp(-0.5 * threshold**2), 2 * ndtr(-3.5 - threshold / 3)
        check(events["weight"][load(events) > threshold], 300_000, RATE * (speed + side - speed * side), 0.015)
    check(events["weight"][events["a"] < -6.0], 300_000, RATE * ndtr(-6.0), 0.025)
    assert events["weight"].max() <= RATE / DEFENSIVE_SHARE


def test_a_load_that_is_a_step_or_undefined_matches_the_normal_tail():
    def load(columns):
        return np.where(columns["a"] < 0, np.nan, columns["a"] > 5.5)

    events = sampler([LinearSurface(INDEPENDENT, 3, 1.0, 1, 0.0)], load).draw(0, 100_000)
    check(events["weight"][load(events) == 1], 100_000, RATE * ndtr(-5.5), 0.025)


def test_thresholds_focus_the_effort_and_match_the_rayleigh_tail():
    surface = LinearSurface(INDEPENDENT, 2, 1.0, -1, 2.0)
    events = sampler([surface], lambda columns: -columns["x_dot"], thresholds=[6.0]).draw(0, 50_000)
    assert events["x_dot"].max() <= -2.0
    check(events["weight"][events["x_dot"] < -6.0], 50_000, RATE * np.exp(-18.0), 0.018)


def stokes_wave(steepness, histories=None):
    """One wave of unit frequency, r cos(phase) + steepness r^2 cos(2 phase), with r Rayleigh."""
    linear = np.array([[1.0, 0.0], [0.0, -1.0]])
    matrices = [2 * steepness * np.diag([1.0, -1.0]), -4 * steepness * np.array([[0.0, 1.0], [1.0, 0.0]])]
    if histories is not None:
        histories = QuadraticHistories(["x"], Forms(linear[:1], matrices[:1]), np.ones(1), histories)
    return QuadraticMarks(["x", "x_dot"], linear, matrices, 2, histories)


@pytest.mark.parametrize(
    ("steepness", "level", "sign"), [(0.03, 0.5, 1), (0.03, 8.0, -1), (0.02, -4.0, 1), (0.4, 2.0, 1)]
)
def test_second_order_rate_matches_the_crossings_of_one_stokes_wave(steepness, level, sign):
    # Each root c = cos(phase) inside (-1, 1) is one crossing each way per period. The steep wave has two.
    r = np.linspace(1e-6, 12.0, 1_200_001)
    with np.errstate(invalid="ignore"):
        root = np.sqrt(1 + 8 * steepness * (steepness * r**2 + level))
    crossings = sum((np.abs((-1 + side * root) / (4 * steepness * r)) < 1).astype(int) for side in (1, -1))
    expected = np.trapezoid(crossings * r * np.exp(-0.5 * r**2), r) / (2 * np.pi)

    surface = QuadraticSurface(stokes_wave(steepness), level, sign, 0.0)
    events = sampler([surface], lambda columns: sign * columns["x_dot"]).draw(0, 100_000)
    assert np.all(sign * events["x_dot"] > 0)
    check(events["weight"], 100_000, expected, 0.007)


def test_second_order_history_is_a_stokes_wave_through_the_stored_level_and_speed():
    lags = np.linspace(-3.0, 5.0, 81)
    surface = QuadraticSurface(stokes_wave(0.05, lags), 2.0, 1, 1.0)
    events = sampler([surface], lambda columns: columns["x_dot"]).draw(0, 200)
    waves = np.exp(1j * np.outer(lags, [1, 2]))
    fit = np.linalg.lstsq(np.hstack([waves.real, -waves.imag]), events["history_x"].T, rcond=None)[0]
    first, second = fit[:2] + 1j * fit[2:]
    assert second == pytest.approx(0.05 * first**2, abs=1e-4)
    assert (first + second).real == pytest.approx(2.0, abs=1e-4)
    assert -(first + 2 * second).imag == pytest.approx(events["x_dot"], abs=1e-4)


SURFACES = [LinearSurface(INDEPENDENT, 3, 1.0, 1, 0.0), LinearSurface(INDEPENDENT, 3, 2.0, -1, 0.5)]


@pytest.fixture(scope="module")
def twins():
    return [sampler(SURFACES, lambda columns: columns["a"]) for _ in range(2)]


@given(st.lists(st.integers(0, 3000), min_size=2, max_size=2))
def test_any_range_of_samples_is_a_slice_of_the_whole(twins, ends):
    start, stop = sorted(ends)
    whole, part = twins[0].draw(0, 3000), twins[1].draw(start, stop)
    assert list(part) == list(whole)
    for name, column in part.items():
        assert np.array_equal(column, whole[name][2 * start : 2 * stop])


@given(st.integers(0, 1000), st.integers(1, 3))
def test_likelihood_ratios_restore_the_standard_normal_moments(seed, leading):
    rng = np.random.default_rng(seed)
    mixture = Mixture(
        np.vstack([np.zeros(3), 2 * rng.standard_normal((3, 3))]), np.array([0.3, 0.1, 0.2, 0.2]), leading
    )
    points = mixture.draw(40_000, rng)
    terms = np.exp(mixture.log_ratio(points)) * np.vstack([np.ones(40_000), points.T, points.T**2])
    assert np.all(np.abs(terms.mean(axis=1) - [1, 0, 0, 0, 1, 1, 1]) < 4.5 * terms.std(axis=1) / 200)


@given(st.floats(0.1, 8.0), st.floats(0.0, 1.0), st.integers(1, 300))
def test_skeleton_lags_restore_a_sinusoid_in_the_band(band, share, count):
    lags = 0.1 * np.arange(count) - 3.0
    chosen, spread = skeleton(lags, band, 1e-6)
    assert np.exp(1j * share * band * chosen) @ spread == pytest.approx(np.exp(1j * share * band * lags), abs=3e-6)
    assert len(chosen) < band * np.ptp(lags) / np.pi + 25
