"""Design answers against Ochi's closed forms, and those against plain simulation."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcsea
from analytic.ochi import Ochi
from mcsea.statistics.design import Estimate, headline, rate_for_risk, return_values

OCHI = dict(model="ochi", coefficient=12, length=100)


def run(load=OCHI, levels=(-5,), heading=180, **run):
    case = mcsea.Case(
        sea=dict(hs=4, tp=9),
        track=dict(speed=6, heading=heading),
        vessel=dict(rao="example", point=[40, 0]),
        crossings=dict(levels=levels, marks=[]),
        load=load,
        run=dict(seed=4) | (run or dict(method="importance", samples=30000)),
    )
    tree = mcsea.run(case, workers=1)
    return tree["stats"].ds, tree["theory"].ds


def assert_agrees(stats, theory, name, within):
    error = stats[f"{name}_se"].values
    assert np.all(np.abs(stats[name].values - theory[name].values) < 4 * error)
    assert np.all(error < within * stats[name].values)
    assert np.all((stats[f"{name}_lower"] < stats[name]) & (stats[name] < stats[f"{name}_upper"]))


def test_ochis_forms_match_slams_found_in_a_sum_of_cosines():
    rng = np.random.default_rng(1)
    omega = 2 * np.pi * np.fft.rfftfreq(2**15, 0.05)
    variance = np.exp(-(((omega - 1.0) / 0.3) ** 2))
    variance /= variance.sum()
    law = Ochi(1.0, np.sqrt(variance @ omega**2), -1.0, 0.7, 300.0)
    amplitudes = np.sqrt(variance) * rng.normal(size=(200, len(omega), 2)).view(complex)[..., 0]
    x = np.fft.irfft(amplitudes) * 2**14
    step = np.roll(x, -1, axis=1) - x
    slam = (x < -1) & (x + step >= -1) & (step / 0.05 > 0.7)
    pressures = np.where(slam, 300 * (step / 0.05) ** 2, 0.0)
    for pressure in (0.0, 600.0, 1500.0):
        rates = (pressures > pressure).sum(axis=1) / (2**15 * 0.05)
        assert rates.mean() == pytest.approx(law.exceedance_rate(pressure), abs=4 * rates.std() / np.sqrt(200))
    assert law.probability == pytest.approx(slam.sum() / ((x < 0) & (x + step >= 0)).sum(), rel=0.03)


def test_the_design_pressure_has_its_risk_in_a_poisson_stream():
    law, rng = Ochi(2.0, 2.5, -5.0, 3.0, 5000.0), np.random.default_rng(2)
    counts = rng.poisson(law.rate * 3600, 20000)
    worst = np.zeros(len(counts))
    np.maximum.at(worst, np.arange(len(counts)).repeat(counts), law.pressure.rvs(counts.sum(), rng))
    assert np.mean(worst > law.design_pressure(3600, 0.4)) == pytest.approx(0.4, abs=4 * np.sqrt(0.24 / 20000))
    assert Ochi(1.0, 1.0, -9.0).design_pressure(3600, 0.01) == 0


@given(st.floats(1e-11, 0.5), st.floats(1e-3, 0.2))
def test_an_exponential_curve_is_inverted_exactly(wanted, error):
    thresholds = np.linspace(0, 60, 31)
    rates = np.exp(-thresholds / 2)
    found = return_values(
        thresholds, Estimate.of_rate(rates, error * rates), Estimate.of_rate(1, error), np.array([wanted])
    )
    assert found.value == pytest.approx(-2 * np.log(wanted))
    assert found.se == pytest.approx(2 * error)


def test_intervals_from_counts_cover_the_true_value():
    rng, thresholds, covered = np.random.default_rng(3), np.linspace(0, 15, 200), 0
    for _ in range(600):
        counts = (rng.exponential(size=rng.poisson(2000))[:, None] > thresholds).sum(axis=0)
        curve = Estimate.of_rate(counts, np.sqrt(counts))
        found = return_values(thresholds, curve, Estimate(*(part[0] for part in curve)), np.array([40.0]))
        covered += found.lower[0] < np.log(2000 / 40) < found.upper[0]
    assert covered / 600 == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / 600))


def test_sampled_answers_agree_with_ochi():
    stats, theory = run(levels=[-7, -5])
    for name, within in (("hourly_rate", 0.01), ("chance_per_wave", 0.01), ("pressure_design", 0.005)):
        assert_agrees(stats, theory.sel({"method": "ochi"}), name, within)
    risk = np.interp(stats["pressure_design"][1], stats["pressure_threshold"], stats["pressure_risk"][1])
    assert risk == pytest.approx(0.01, rel=0.01)
    labels = [row[0] for row in headline(stats, theory)]
    assert "pressure with 1% risk in 3 h at level -7" in labels


def test_counted_answers_agree_with_ochi():
    stats, theory = run(OCHI | dict(exposure=600, risk=0.2), realisations=400)
    for name in ("hourly_rate", "chance_per_wave", "pressure_design"):
        assert_agrees(stats, theory.sel({"method": "ochi"}), name, 0.012)


def test_counting_declines_a_load_that_it_does_not_reach():
    with pytest.warns(mcsea.McseaWarning, match="pressure_design is NaN.*importance"):
        stats, _ = run(realisations=10)
    assert np.isnan(stats["pressure_design"]).all()
    assert (stats["hourly_rate"] > 0).all()


def test_no_slam_within_the_risk_is_a_design_load_of_zero():
    stats, theory = run(levels=[-16])
    assert stats["rate"].item() < rate_for_risk(0.01, 10800)
    assert stats["pressure_design"].item() == theory["pressure_design"].sel({"method": "ochi"}).item() == 0


def test_a_capped_load_is_bracketed():
    stats, _ = run(dict(function=lambda normal_velocity: np.minimum(normal_velocity, 6.0)))
    assert 5.8 < stats["load_design_lower"].item() <= 6 <= stats["load_design"].item() < 6.2


def test_a_rolling_wedge_agrees_with_its_integral_and_not_with_an_upright_one():
    with pytest.warns(mcsea.McseaWarning, match="min_deadrise"):
        stats, theory = run(dict(model="wagner", deadrise=10), heading=130)
    assert_agrees(stats, theory.sel({"method": "rice"}), "pressure_design", 0.01)
    assert stats["pressure_design"] > 2 * theory["pressure_design"].sel({"method": "ochi"})


def test_in_long_crested_head_seas_the_wedge_is_upright():
    _, theory = run(dict(model="von_karman", deadrise=20, threshold=2))
    np.testing.assert_allclose(*theory["pressure_rate"].sel({"method": ["rice", "ochi"]}), rtol=1e-9)


@pytest.mark.filterwarnings("error::mcsea.McseaWarning")
def test_the_demo_runs_without_a_warning_and_agrees_with_theory():
    tree = mcsea.run(Path(mcsea.__file__).parent / "examples" / "slamming.toml", workers=1)
    assert_agrees(tree["stats"].ds, tree["theory"].ds.sel({"method": "rice"}), "pressure_design", 0.005)
