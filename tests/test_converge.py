"""Convergence studies: the slope's interval, and what a verdict flags."""

import numpy as np
import pytest

import mcsea
from mcsea.statistics.convergence import error_decay

CASE = mcsea.Case(
    sea={"hs": 4, "tp": 10, "spreading": "cos2"},
    track={"speed": 8, "heading": 180},
    crossings={"levels": [1], "marks": ["u", "w_t"]},
    run={"realisations": 256, "duration": 600, "seed": 1},
)

LONG = {"run.realisations": 32, "run.duration": 7200}  # short records take the exact pair sum at any tolerance


@pytest.mark.parametrize("truth", [4.0, None])
def test_the_slopes_interval_covers_minus_a_half(truth):
    rng = np.random.default_rng(0)
    decays = [error_decay(rng.gamma(4, size=512), truth) for _ in range(1500)]
    misses = np.array([(decay.slope + 0.5) / decay.slope_se for decay in decays])
    assert abs(np.mean(np.abs(misses) < 1.96) - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 1500)
    assert abs(misses.mean()) < 3 / np.sqrt(1500)


def test_a_bias_flattens_the_slope():
    decay = error_decay(np.random.default_rng(0).normal(1.03, 0.1, 4096), 1.0)
    assert decay.slope > -0.5 + 4 * decay.slope_se


def test_a_sound_case_converges():
    study = mcsea.converge(CASE)["convergence"]
    assert study.attrs["converged"], study.attrs["verdict"]
    assert abs(study.slope + 0.5) < 3 * study.slope_se
    assert abs(study.directions_bias.sel(directions=2, quantity="rate")) > 0.01


@pytest.mark.filterwarnings("ignore::mcsea.McseaWarning")
@pytest.mark.parametrize(
    "keys",
    [
        {"run.directions": 2},
        {"run.dt": 0.5, "track.speed": 0, "sea.omega_range": [5.0, 6.1], "sea.tp": 1.1, "run.duration": 200},
        {"run.qtf_tolerance": 0.9, "sea.order": 2, "sea.spreading": "none", "sea.depth": 20} | LONG,
    ],
    ids=["directions", "dt", "qtf_tolerance"],
)
def test_a_coarse_setting_is_flagged_by_name(keys):
    study = mcsea.converge(CASE.with_keys(keys))["convergence"]
    assert not study.attrs["converged"]
    assert any(line.startswith(next(iter(keys))) for line in study.attrs["verdict"]), study.attrs["verdict"]


def test_importance_sampling_converges_to_theory():
    case = CASE.replace(run={"method": "importance", "samples": 8192, "seed": 1}, crossings={"levels": [6]})
    study = mcsea.converge(case)["convergence"]
    assert study.attrs["converged"], study.attrs["verdict"]


@pytest.mark.filterwarnings("ignore::mcsea.McseaWarning")
def test_without_a_closed_form_it_says_so():
    case = CASE.replace(
        track=None,
        sea={"hs": 2, "tp": 10, "order": 2},
        morison={"diameter": 0.5, "cd": 1, "cm": 2, "z": -3},
        crossings={"of": "force", "levels": 100, "marks": []},
        run={"realisations": 32, "duration": 600, "seed": 1},
    )
    study = mcsea.converge(case)["convergence"]
    assert study.exact.isnull().all()
    assert "finest run" in study.attrs["verdict"][-1]
