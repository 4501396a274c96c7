"""Counted linear seas, against Rice's rate and the Palm laws."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import mcsea
from experiments.hascoet_forward_speed import case, coverage

TRACKS = [
    ("none", 0, 0),
    ("cos2", 180, 0.6),
    ("none", 0, 0.7),
    ("cos2", 45, 0.7),
    ("cos2", 90, 1.3),
    ("isotropic", 0, 2),
]


def scores(result, name):
    return ((result.stats[name] - result.theory[name][0]) / result.stats[f"{name}_se"]).values


@pytest.mark.parametrize("track", TRACKS)
def test_rates_and_palm_moments_agree_with_theory(track):
    scene = case(*track, realisations=300, duration=3600).with_keys({"crossings.levels": [-1, 1.5]})
    result = mcsea.run(scene)
    assert (result.stats.rate_se < 0.01 * result.stats.rate).all()
    marks = [name for name in ("eta_dot", "u", "v", "w", "u_t", "w_t", "eta_x") if result.stats[f"{name}_std"][0] > 0]
    names = ["rate", "std", *(f"{mark}_{kind}" for mark in marks for kind in ("mean", "std"))]
    found = np.hstack([scores(result, name) for name in names])
    assert np.abs(found).max() < stats.norm.isf(0.00135 / len(found))


@pytest.mark.parametrize(("direction", "least"), [("down", 0.0), ("both", 0.0), ("up", 1.2)])
def test_directions_and_least_speeds_agree_with_theory(direction, least):
    scene = case("cos2", 150, 0.3, ["w"], realisations=300, duration=3600)
    result = mcsea.run(scene.with_keys({"crossings.direction": direction, "crossings.min_speed": least}))
    assert result.stats.rate_se < 0.01 * result.stats.rate
    assert max(abs(scores(result, name).item()) for name in ("rate", "w_mean", "w_std")) < 3.5
    assert abs(result.events.eta_dot).min() >= least


def test_histograms_agree_with_the_palm_density():
    result = mcsea.run(case("cos2", 180, 0.3, ["eta_x"], realisations=400, duration=3600))
    found, error = result.stats.eta_x_pdf[0], result.stats.eta_x_pdf_se[0]
    expected = result.theory.eta_x_pdf[0, 0].interp(eta_x_value=found.eta_x_bin)
    well = (found > 0.05 * found.max()).values
    assert (((found - expected) / error)[well] ** 2).sum() < stats.chi2.isf(0.001, well.sum())
    assert (error / found).min() < 0.015


def test_intervals_cover_the_truth():
    assert all(row.met for row in coverage(seeds=300, each=8))


def test_workers_and_batches_leave_the_result_alone():
    scene = case("cos2", 0, 0.7, realisations=23, duration=900)
    first = mcsea.run(scene, workers=1)
    for workers, batch in ((2, 1), (2, 7), (1, 23)):
        other = mcsea.run(scene.with_keys({"run.batch": batch}), workers=workers)
        for name in ("events", "stats"):
            xr.testing.assert_equal(first[name].to_dataset(), other[name].to_dataset())
    assert not mcsea.run(scene.with_keys({"run.seed": 2})).stats.rate.equals(first.stats.rate)


def test_a_level_never_crossed_gives_an_empty_table_and_a_bound(tmp_path):
    mcsea.run(case(realisations=10, duration=1000).with_keys({"crossings.levels": 30}), tmp_path / "none.zarr")
    result = xr.open_datatree(tmp_path / "none.zarr", engine="zarr")
    assert result.events.sizes["event"] == 0
    assert result.stats.rate.values == 0
    assert result.stats.rate_upper.values == pytest.approx(3 / 10000, rel=0.01)
    for node in result.subtree:
        assert all({"units", "long_name"} <= set(variable.attrs) for variable in node.variables.values())


def test_one_realisation_warns_that_it_has_no_standard_error():
    with pytest.warns(mcsea.McseaWarning, match="missing"):
        assert np.isnan(mcsea.run(case(realisations=1)).stats.rate_se).all()
