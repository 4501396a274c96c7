import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcsea
from experiments.second_order import compression_errors
from mcsea.kernels.grid import Grid, grid_components
from mcsea.kernels.second_order import SecondOrder
from mcsea.kernels.synthesis import Synthesiser
from mcsea.physics.variables import MARKS


def scene_of(track=None, morison=None, **sea):
    return mcsea.Case(sea={"hs": 4, "tp": 10, "order": 2, **sea}, track=track, morison=morison).scene


@pytest.mark.filterwarnings("ignore:.*_cutoff keeps")
@pytest.mark.parametrize(
    "keys",
    [
        {"depth": 25},
        {"spreading": "isotropic", "depth": 15, "hs": 2},
        {"spreading": "cos2", "track": {"speed": 9, "heading": 20}},
        {"spreading": "cos2", "depth": 40, "sum_cutoff": 1.2, "difference_cutoff": 0.9},
        {"sum_cutoff": 0.1, "depth": 30, "towards": 30, "track": {"speed": 20, "heading": 30}},
    ],
)
def test_the_vector_sum_is_the_plain_pair_sum(keys):
    scene = scene_of(**keys)
    errors = compression_errors(scene, grid_components(scene, 200.0), [*MARKS, "eta_dot", "u_dot_dot"], 0.0)
    assert errors.max() < 5e-6


@pytest.mark.filterwarnings("ignore:The drag")
def test_a_variable_that_is_not_compiled_is_summed_from_its_definition():
    scene = scene_of(morison={"diameter": 1, "cd": 1, "cm": 2, "z": -4}, spreading="cos2", depth=30, towards=20)
    names = ["eta", *scene.member.variables(scene.sea)]
    assert compression_errors(scene, grid_components(scene, 200.0), names, 0.0).max() < 5e-6


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(-40, 60), min_size=1, max_size=150))
def test_any_pattern_of_bins_meets_every_pair_once(bins):
    scene = scene_of(spreading="cos2", depth=30)
    waves = scene.sea.components[np.arange(len(bins)) * 97 + 500]
    assert compression_errors(scene, Grid(waves, np.sort(bins), 100.0), ["eta", "w", "eta_y"], 0.0).max() < 5e-6


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
def test_compression_keeps_its_tolerance(tolerance):
    scene, names = scene_of(depth=30, track={"speed": 3, "heading": 180}), ["eta", "eta_dot", "w", "eta_x"]
    grid = grid_components(scene, 5400.0)
    second = SecondOrder(scene, grid, names, tolerance)
    assert {("eta", 1), ("eta", -1), ("eta_x", -1)} <= second.ranks.keys()
    assert tolerance / 100 < compression_errors(scene, grid, names, tolerance, second).max() < tolerance


def test_a_realisation_is_the_same_to_the_bit_in_any_company():
    scene = scene_of(spreading="cos2", depth=30, track={"speed": 8})
    source = Synthesiser(scene, ["eta", "u", "w"], 7200.0)
    second = SecondOrder(scene, source.grid, source.names)
    assert second.ranks and second.step > 1  # both methods are in use
    amplitudes = np.array([source.amplitudes(3, index) for index in range(19)])
    together = second.spectra(amplitudes)
    for first, stop in ((5, 6), (13, 19)):
        assert np.array_equal(second.spectra(amplitudes[first:stop]), together[first:stop])


def test_the_mean_elevation_is_zero_in_finite_depth():
    source = Synthesiser(scene_of(depth=15, hs=3), ["eta"], 1500.0, amplitudes="fixed")
    samples = next(source.realisations(1, 0, 1))[2].samples("eta")
    waves = source.grid.components
    amplitudes = source.amplitudes(1, 0)
    # Only different waves that share a bin leave a steady level in a record of fixed amplitudes.
    alone = np.isin(source.grid.bins, np.flatnonzero(np.bincount(source.grid.bins) == 1))
    grid = Grid(waves[alone], source.grid.bins[alone], source.grid.period)
    assert abs(SecondOrder(source.scene, grid, ["eta"]).spectra(amplitudes[None, alone])[0, 0, 0].real) < 1e-8
    assert abs(samples.mean()) < 0.01


def test_counting_gives_the_reference_skewness_and_rate():
    sea = {"hs": 4, "tp": 10, "omega_range": [0.4645, 1.887], "depth": 30, "order": 2}
    source = Synthesiser(mcsea.Case(sea=sea).scene, ["eta"], 10800.0, dt=0.2)
    rows = []
    for _, _, record in source.realisations(1, 0, 600):
        eta = record.samples("eta")
        rows.append([(eta**2).mean(), (eta * eta * eta).mean(), ((eta[:-1] < 3) & (eta[1:] >= 3)).sum() / 10800])
    mean, error = np.mean(rows, axis=0), np.std(rows, axis=0) / np.sqrt(len(rows))
    assert abs(mean[1] / mean[0] ** 1.5 - 0.124) < 3 * error[1] + 0.00124  # the reference is good to 1%
    assert abs(mean[2] - 2.369e-3) < 3 * error[2] + 2.4e-5
