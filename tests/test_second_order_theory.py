"""The second-order theory of a scene, against closed forms, published rates, other quadratures and counting."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import qmc

import mcsea
from analytic.extremes import RateCurve
from analytic.inversion import exact_rate
from analytic.quadratic import FormPair
from mcsea.physics.components import Components
from mcsea.physics.dispersion import G, wavenumber
from mcsea.physics.qtf import pair_harmonics
from mcsea.statistics import quadratic_forms as bridge
from mcsea.statistics.quadratic_forms import form_components, quadratic_forms
from mcsea.statistics.theory_linear import curve_levels
from mcsea.statistics.theory_second import forristall_law, second_order_curve, second_order_rate, second_theory

pytestmark = pytest.mark.filterwarnings("ignore:.*(Edgeworth|tail is too long|RAO)")

SEA = dict(hs=4.0, tp=10.0, gamma=3.3, omega_range=[0.4645, 1.887], order=2)
SHIP = dict(vessel=dict(rao="example", point=[30.0, 0.0]), track=dict(speed=5.0, heading=150.0))


def make(sea=(), levels=(2.0,), crossings=(), **tables):
    return mcsea.Case(sea=SEA | dict(sea), crossings=dict(levels=list(levels), marks=[]) | dict(crossings), **tables)


def theory_of(case):
    return second_theory(case.scene, case.target, curve_levels(case.scene, case.target))


def test_forms_of_two_waves_are_the_deep_water_stokes_expansion():
    omega = np.array([0.6, 0.9])
    k, deviation = omega**2 / G, np.array([0.7, 0.3])
    forms = quadratic_forms(make().scene, ["eta_dot", "eta_x"], Components(omega, np.zeros(2), k, deviation**2))
    z = np.random.default_rng(0).standard_normal((5, 4))

    def eta(x, t):
        a, b = (deviation * (z[:, :2] + 1j * z[:, 2:]) * np.exp(1j * (omega * t - k * x))).T
        bound = k[0] * a * a + k[1] * b * b + (k[0] + k[1]) * a * b - (k[1] - k[0]) * a * b.conj()
        return (a + b + bound / 2).real

    assert forms["eta_dot"](z) == pytest.approx((eta(0, 1e-5) - eta(0, -1e-5)) / 2e-5)
    assert forms["eta_x"](z) == pytest.approx((eta(1e-4, 0) - eta(-1e-4, 0)) / 2e-4)


def test_third_cumulant_in_deep_water_is_longuet_higgins_integral():
    scene = make().scene
    omega = 0.4645 + (1.887 - 0.4645) * (np.arange(1500) + 0.5) / 1500
    variance = scene.sea.density(omega) * (omega[1] - omega[0])
    form = quadratic_forms(scene, ["eta"])["eta"]
    expected = 3 * variance @ np.minimum.outer(omega**2 / G, omega**2 / G) @ variance
    assert 3 * form.linear @ form.matrix @ form.linear == pytest.approx(expected, rel=2e-5)
    assert form.mean() == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize(
    ("sea", "tables"),
    [
        (dict(depth=15.0, hs=2.0), {}),
        (dict(depth=25.0, sum_cutoff=1.2, difference_cutoff=0.9), {}),
        (dict(depth=40.0), SHIP),
    ],
)
def test_third_cumulant_of_a_spread_sea_is_the_integral_over_random_pairs(sea, tables):
    case = make(sea | dict(spreading="cos2"), **tables)
    scene, signal, (system,) = case.scene, case.target.signal, case.scene.sea.systems
    edges = np.linspace(*system.band, 20001)
    below = np.append(0, np.cumsum(system.density((edges[1:] + edges[:-1]) / 2) * np.diff(edges)))

    def estimate(seed):
        u, waves = qmc.Sobol(4, seed=seed).random_base2(16).T, []
        for first, second in (u[:2], u[2:]):
            omega = np.interp(first * below[-1], below, edges)[:, None]
            theta = system.spreading.quantile(omega, second[:, None])
            waves.append(Components(omega, theta, wavenumber(omega, scene.sea.depth), np.ones_like(omega)))
        transfer = scene.variable(signal).transfer
        a, b = (transfer(scene.harmonics(each)).conj() for each in waves)
        sums, differences = (transfer(pair_harmonics(scene, *waves, sign)) for sign in (1, -1))
        return 6 * below[-1] ** 2 * np.mean(sums * a * b + differences * a * b.conj()).real

    estimates = [estimate(seed) for seed in range(8)]
    error = np.std(estimates, ddof=1) / np.sqrt(8)
    form = quadratic_forms(scene, [signal])[signal]
    assert error < 2e-3 * abs(np.mean(estimates))
    # The forms' own error is allowed a thousandth.
    assert abs(3 * form.linear @ form.matrix @ form.linear - np.mean(estimates)) < 4 * error + 1e-3 * abs(estimates[0])


def test_rates_in_shallow_water_hardly_change_with_twice_the_components():
    case = make(dict(depth=12.0, hs=2.0, spreading="cos2"), [-2.0, 0.0, 3.0], track=dict(speed=8.0, heading=20.0))
    finer = FormPair(*quadratic_forms(case.scene, ["eta", "eta_dot"], resolution=1.45).values())
    np.testing.assert_allclose(second_order_rate(case.scene, case.target), exact_rate(finer, [-2, 0, 3]), rtol=3e-3)


def test_many_systems_share_a_bounded_number_of_components():
    systems = [dict(hs=1.0, tp=6.0 + i, spreading="cos2", towards=20.0 * i) for i in range(12)]
    scene = mcsea.Case(sea=dict(systems=systems, order=2), crossings=dict(levels=[1])).scene
    waves = form_components(scene)
    assert len(waves) < 1000
    assert 4 * np.sqrt(waves.variance.sum()) == pytest.approx(scene.sea.hm0, rel=1e-5)


def test_components_that_cannot_follow_a_ship_are_doubted_then_refused(monkeypatch):
    scene = make().scene
    monkeypatch.setattr(bridge, "match", lambda scene, waves: (waves, 0.01))
    with pytest.warns(mcsea.McseaWarning, match="miss the spectrum's covariances by up to 1.0%"):
        form_components(scene)
    monkeypatch.setattr(bridge, "match", lambda scene, waves: (waves, 0.5))
    with pytest.raises(mcsea.InputError, match="vary too fast"):
        form_components(scene)


def test_machado_and_rychlik_table_1():
    case = make(dict(hs=7.0, tp=11.0, gamma=2.385, omega_range=[0.01, 3.0], rescale=True), [0, 2, 4, 6, 8, 12])
    rate = theory_of(case)["rate"]
    np.testing.assert_allclose(
        rate.loc["saddlepoint"], [0.1142, 0.0662, 0.0131, 1.043e-3, 3.86e-5, 7.885e-9], rtol=0.01
    )
    np.testing.assert_allclose(rate.loc["exact"], [0.1182, 0.0685, 0.01348, 1.075e-3, 3.971e-5, 8.06e-9], rtol=0.005)


def test_hascoets_example():
    with pytest.warns(mcsea.McseaWarning, match="Edgeworth laws of .*u.* are unreliable"):
        theory = theory_of(make(dict(spreading="cos2"), [-2, 2], dict(marks=["w", "u", "eta"])))
    np.testing.assert_allclose(theory["rate"].loc["exact"], [0.01329, 0.01880], rtol=0.01)
    np.testing.assert_allclose(theory["skewness"], 0.108, rtol=0.01)
    np.testing.assert_allclose(theory["w_mean"].loc["edgeworth"], [1.112, 0.830], rtol=0.01)
    density = theory["u_pdf"].loc["edgeworth", 2.0]
    negative = theory["u_negative_mass"].loc["edgeworth", 2.0].item()
    assert negative > 0.01
    assert -density.clip(max=0).integrate("u_value").item() == pytest.approx(negative, rel=0.02)
    moments = [(theory["pdf"].loc["exact"] * theory["curve_level"] ** p).integrate("curve_level") for p in range(4)]
    std, skewness = theory["std"].values[0], theory["skewness"].values[0]
    assert [moment.item() for moment in moments] == pytest.approx([1, 0, std**2, skewness * std**3], abs=1e-5)
    assert all({"units", "long_name"} <= variable.attrs.keys() for variable in theory.variables.values())


def test_counting_on_a_ship_agrees_with_the_exact_rate_of_fast_down_crossings_and_not_with_rice():
    case = make(
        dict(depth=25.0, hs=5.0),
        [-1.5, 2.5],
        dict(direction="down", min_speed=1.5),
        run=dict(realisations=400, duration=3600.0, seed=1),
        **SHIP,
    )
    tree = mcsea.run(case, workers=1)
    rate, error, theory = tree["stats/rate"], tree["stats/rate_se"], tree["theory/rate"]
    assert (error < 0.01 * rate).all()
    assert (abs(rate - theory.loc["exact"]) < 4 * error).all()
    assert (abs(rate - theory.loc["rice"]) > 8 * error).any()
    assert "crest_bound" not in tree["theory"]


@settings(max_examples=8)
@given(st.floats(0.01, 30), st.floats(-15, 15), st.floats(0, 360), st.sampled_from(["up", "down", "both"]))
def test_rates_follow_froude_scaling_and_ignore_the_compass(scale, speed, turn, direction):
    def rates(scale, turn):
        root = scale**0.5
        sea = dict(hs=4 * scale, tp=10 * root, depth=30 * scale, omega_range=[0.46 / root, 1.9 / root], towards=turn)
        crossings = dict(direction=direction, min_speed=0.2 * root)
        case = make(
            sea,
            [-3 * scale, 6 * scale],
            crossings,
            track=dict(speed=abs(speed) * root, heading=turn + 180 * (speed < 0)),
        )
        return second_order_rate(case.scene, case.target) * root

    np.testing.assert_allclose(rates(scale, turn), rates(1.0, 0.0), rtol=1e-3)


def test_without_interactions_every_method_is_rices_and_every_law_gaussian():
    tree = mcsea.theory(make(dict(sum_cutoff=0.1, difference_cutoff=0.1), [-1, 5], dict(marks=["w", "u", "v"])))
    theory = tree["theory"].to_dataset()
    for method in ("saddlepoint", "edgeworth", "exact"):
        np.testing.assert_allclose(theory["rate_curve"].loc[method], theory["rate_curve"].loc["rice"], rtol=1e-3)
    for name in ("w_mean", "w_std", "u_mean", "u_std", "u_pdf", "v_std"):
        np.testing.assert_allclose(theory[name].loc["edgeworth"], theory[name].loc["rice"], atol=1e-4)
    gaussian = theory["curve_level"] / theory["std"].loc["rice"]
    np.testing.assert_allclose(theory["gaussian_level"].loc["exact"], gaussian, atol=1e-3)


def test_levels_out_of_reach_have_no_rate_and_no_law():
    theory = theory_of(make(levels=[-1e6, -5.0, 1e6], crossings=dict(marks=["w"])))
    assert theory["rate"].sel(level=[-1e6, 1e6]).values.tolist() == [[0, 0]] * 3
    assert theory["rate"].loc["edgeworth", -5.0] < 0 < theory["rate"].loc["exact", -5.0]
    assert np.isnan(theory["w_mean"].loc["edgeworth"]).all()


def test_crossings_in_space_are_those_of_a_very_fast_track():
    scene, levels = make(dict(depth=30.0)).scene, np.array([-2.0, 0.0, 5.0])
    fast = second_order_curve(replace(scene, speed=1e6))
    np.testing.assert_allclose(
        second_order_curve(scene, speed="eta_x").rate(levels), fast.rate(levels) / 1e6, rtol=1e-3
    )


@pytest.mark.parametrize("sea", [{}, dict(depth=25.0), dict(spreading="cos2"), dict(spreading="cos2", depth=25.0)])
def test_forristalls_fit_follows_the_exact_crests(sea):
    case = make(sea | dict(hs=5.0, omega_range=[0.3, 2.0]))
    theory, height = theory_of(case), forristall_law(case.scene.sea).isf(1e-3)
    curve = RateCurve(theory["curve_level"], theory["rate_curve"].loc["exact"])
    exact, linear = curve.return_level(1e3 / curve.peak_rate), case.scene.sea.hm0 / 4 * np.sqrt(2 * np.log(1e3))
    assert height - linear == pytest.approx(exact - linear, rel=0.25)
    for name, level in (("forristall_crest_exceedance", height), ("crest_bound", exact)):
        share = np.interp(level, theory["curve_level"], np.atleast_2d(theory[name])[-1])
        assert share == pytest.approx(1e-3, rel=0.02)
