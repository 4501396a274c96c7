import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import mcsea
from analytic.fatigue import SNCurve, crossing_damage, level_crossing_ranges, narrow_band_damage
from mcsea.running.counting import CountJob
from mcsea.running.fatigue_part import rainflow_cycles, reversals

pytestmark = pytest.mark.filterwarnings("ignore::mcsea.errors.McseaWarning")
SEA = {"hs": 4.0, "tp": 10.0}
CURVE = {"m": 3, "log_a": 12.164, "m2": 5}


def test_two_slope_curve_is_continuous_at_its_knee():
    curve = SNCurve(**CURVE)
    assert curve.knee_range == pytest.approx(52.63, rel=1e-3)
    assert 1 / curve.damage([100.0, 20.0]) == pytest.approx([10**12.164 / 1e6, 10**15.606 / 20**5], rel=2e-3)


@pytest.mark.parametrize("curve", [SNCurve(4, 13), SNCurve(**CURVE)])
def test_gaussian_estimates_match_the_rayleigh_integral(curve):
    expected = (
        0.1 * integrate.quad(lambda a: curve.damage(2 * a) * stats.rayleigh.pdf(a, scale=15), 0, 200, epsabs=0)[0]
    )
    assert narrow_band_damage(curve, 15, 3 * np.pi) == pytest.approx(expected, rel=1e-6, abs=0)
    levels = np.linspace(-110, 130, 201)
    rates = 0.1 * np.exp(-0.5 * ((levels - 10) / 15) ** 2)
    assert crossing_damage(curve, levels, rates) == pytest.approx(expected, rel=1e-4, abs=0)
    with pytest.raises(ValueError, match="extend"):
        crossing_damage(curve, levels[70:130], rates[70:130])


def test_cycles_of_a_repeating_history_match_those_paired_by_hand():
    sizes, counts = rainflow_cycles(reversals(np.array([-2, 1, 1, -3, 0, 5, -1, 3, -4, 4, -2.0])))
    assert np.bincount(sizes.astype(int), counts).tolist() == [0, 0, 0, 1, 1, 0, 0, 1, 0, 1]


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=40))
def test_stacked_cycles_keep_the_total_range_and_bound_the_rainflow_damage(values):
    turns = reversals(np.array(values, dtype=float))
    (sizes, counts), stacked = rainflow_cycles(turns), level_crossing_ranges(turns[1::2], turns[:-1:2])
    assert counts @ sizes == stacked.sum() == np.abs(np.diff([*values, values[0]])).sum() / 2
    assert counts @ sizes**3 <= np.sum(stacked**3)


def test_damage_matches_the_library_on_a_finely_sampled_series():
    import rainflow

    tables = {"sea": SEA, "morison": {"diameter": 0.4, "stretching": "wheeler", "z": -1.0}, "current": {"speed": 0.5}}
    run = {"duration": 1800.0, "dt": 0.01, "series": True, "seed": 1}
    case = mcsea.Case(
        **tables, fatigue=CURVE | {"scale": 0.05}, crossings={"of": "force", "levels": 0, "marks": []}, run=run
    )
    batch = CountJob(case).compute(0, 1)
    stress = 0.05 * np.roll(batch.series["force"][0], -batch.series["force"][0].argmax())
    sizes, counts = np.array(rainflow.count_cycles(np.append(stress, stress[0]))).T
    assert batch.rows["damage_rate"][0] == pytest.approx(
        counts @ SNCurve(**CURVE).damage(sizes) / 1800, rel=0.01, abs=0
    )


@pytest.mark.parametrize(("of", "scale"), [("eta", 20.0), ("w_t", 30.0), ("force", 0.1)])
def test_counted_estimates_agree_with_theory_and_rainflow_lies_just_under_the_bound(of, scale):
    tables = {"morison": {"diameter": 0.3}, "current": {"speed": 0.6}} if of == "force" else {}
    fatigue, run = CURVE | {"of": of, "scale": scale}, {"realisations": 60, "seed": 1}
    tree = mcsea.run(mcsea.Case(sea=SEA, fatigue=fatigue, run=run, **tables), workers=1)
    counted, theory = tree["stats"], tree["theory"]
    for name in ("damage_rate_crossing", "damage_rate_gaussian"):
        assert abs(counted[name] - theory[name]) < 4 * counted[f"{name}_se"] < 0.08 * theory[name]
    assert 0.85 < counted["damage_rate"] / counted["damage_rate_crossing"] < 1
    ranges, rates = counted["cycle_range"].values, counted["cycle_rate"].values
    binned = -np.diff(rates) @ SNCurve(**CURVE).damage(scale * (ranges[1:] + ranges[:-1]) / 2)
    assert binned == pytest.approx(counted["damage_rate"].item(), rel=0.02, abs=0)


@pytest.mark.parametrize(
    ("fatigue", "run", "text"),
    [
        ({"of": "force"}, {}, "not a signal"),
        ({"of": "eta_z"}, {}, "did you mean"),
        ({"m2": None, "knee": 1e6}, {}, "add fatigue.m2"),
        ({}, {"method": "importance"}, "whole records"),
    ],
)
def test_fatigue_without_a_signal_or_records_is_refused(fatigue, run, text):
    with pytest.raises(mcsea.InputError, match=text):
        mcsea.Case(sea=SEA, fatigue=CURVE | fatigue, crossings={"levels": 1}, run=run)
