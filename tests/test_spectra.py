"""Spectra, spreading and dispersion, against published values and their own definitions."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize

import mcsea
from experiments.hascoet_forward_speed import HS, MOMENTS, TABLE_3, WP, case
from mcsea.physics.dispersion import group_velocity, wavenumber
from mcsea.statistics.covariance import encounter_spectrum

G = 9.81
quick = settings(max_examples=40, deadline=None, derandomize=True)


def moment(sea, power):
    return sea.components.variance @ sea.components.omega**power


def test_band_and_moments_are_hascoets():
    sea = case().scene.sea
    assert np.array(sea.band) / WP == pytest.approx([0.73933, 3.00317], abs=1e-5)
    assert [moment(sea, power) / HS**2 / WP**power for power in range(5)] == pytest.approx(MOMENTS, abs=1e-6)


@pytest.mark.parametrize("name", TABLE_3)
def test_deviation_of_eta_dot_is_hascoets_table_3(name):
    spreading, heading, values = TABLE_3[name]
    for speed, value in values.items():
        variance = mcsea.covariance(case(spreading, heading, speed), ["eta_dot"]).item()
        assert math.sqrt(variance) / (HS * WP) == pytest.approx(value, abs=1e-4)


@quick
@given(st.floats(-3, 1.5), st.floats(-3, 5))
def test_wavenumber_solves_the_dispersion_relation_at_any_depth(log_omega, log_depth):
    omega, depth = np.array([10**log_omega]), 10**log_depth
    k = wavenumber(omega, depth)
    assert G * k * np.tanh(k * depth) == pytest.approx(omega**2, rel=1e-12)
    step = 1e-5 * omega
    slope = 2 * step / (wavenumber(omega + step, depth) - wavenumber(omega - step, depth))
    assert group_velocity(k, depth) == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize("depth", [0.01, 8.0, 1e6])
def test_covariances_in_finite_depth_match_adaptive_quadrature(depth):
    scene = mcsea.Case(sea={"hs": 0.001, "tp": 9, "depth": depth, "spreading": "cos2", "towards": 30})
    sea = scene.scene.sea

    def integral(factor):
        def integrand(omega):
            k = optimize.brentq(lambda k: G * k * math.tanh(k * depth) - omega**2, 1e-6, 100, xtol=1e-14)
            return factor(omega, k) * sea.density(np.array(omega))

        return integrate.quad(integrand, *sea.band, points=[2 * math.pi / 9], epsabs=0, epsrel=1e-9)[0]

    cos, square = 8 / (3 * math.pi) * math.cos(math.radians(30)), 0.5 + 0.25 * math.cos(math.radians(60))
    found = mcsea.covariance(scene, ["eta", "u", "w", "eta_x"])
    assert found.loc["eta", "u"] == pytest.approx(cos * integral(lambda w, k: w / math.tanh(k * depth)), rel=1e-6)
    assert found.loc["u", "u"] == pytest.approx(
        square * integral(lambda w, k: (w / math.tanh(k * depth)) ** 2), rel=1e-6
    )
    assert found.loc["w", "eta_x"] == pytest.approx(-cos * integral(lambda w, k: w * k), rel=1e-6)


@pytest.mark.parametrize(
    "keys",
    [
        {"spectrum": "pierson-moskowitz", "tp": 8},
        {"spectrum": "tma", "tp": 8, "depth": 9},
        {"spectrum": "ochi-hubble"},
        {"spectrum": "ochi-hubble", "tp": 12, "peakedness": 3},
        {"spectrum": "torsethaugen", "tp": 7},
        {"spectrum": "torsethaugen", "tp": 16},
    ],
)
def test_every_formula_has_its_height_and_peak(keys):
    sea = mcsea.Sea(hs=3, **keys).resolve()
    omega = np.linspace(*sea.band, 200001)
    assert 4 * math.sqrt(np.trapezoid(sea.density(omega), omega) / 0.98) == pytest.approx(3, rel=1e-3)
    assert mcsea.Sea(hs=3, rescale=True, **keys).resolve().hm0 == pytest.approx(3, rel=1e-6)
    if "tp" in keys and "depth" not in keys:  # TMA's factor moves the peak of the JONSWAP that tp describes
        assert sea.tp == pytest.approx(keys["tp"], rel=0.01)


def test_formulas_match_wavespectra():
    from wavespectra.construct import frequency

    hertz = np.linspace(0.02, 3, 6000)
    theirs = {
        "jonswap": frequency.jonswap(hertz, fp=0.1, hs=3.0, gamma=3.3),
        "tma": frequency.tma(hertz, fp=0.1, hs=3.0, gamma=3.3, dep=12.0),
    }
    for name, density in theirs.items():
        sea = mcsea.Sea(spectrum=name, hs=3, tp=10, depth=12, omega_range=[0.1, 20]).resolve()
        np.testing.assert_allclose(
            2 * np.pi * sea.density(2 * np.pi * hertz), density, atol=5e-3 * float(density.max())
        )


def test_tz_becomes_the_known_tp():
    assert mcsea.Sea(spectrum="bretschneider", hs=2, tz=7).resolve().tp == pytest.approx(
        7 * (1.25 * np.pi) ** 0.25, rel=1e-3
    )


@pytest.mark.parametrize(
    ("keys", "first_moment"),
    [
        ({"spreading": "none"}, 1),
        ({"spreading": "cos-n", "spreading_n": 4}, 128 / (45 * math.pi)),
        ({"spreading": "cos-2s", "spreading_s": 7}, 7 / 8),
        ({"spreading": "isotropic"}, 0),
    ],
)
def test_spreading_has_its_circular_moment_about_a_compass_direction(keys, first_moment):
    nodes = mcsea.Sea(hs=2, tp=8, coming_from=0, **keys).resolve().components
    assert np.average(np.exp(1j * nodes.theta), weights=nodes.variance) == pytest.approx(-1j * first_moment, abs=1e-8)


def test_systems_add_and_inherit_from_the_sea():
    swell, wind = {"hs": 2, "tp": 15, "spreading": "none"}, {"hs": 1.5, "tp": 6, "towards": 90}
    both = mcsea.Case(sea={"systems": [swell, wind], "spreading": "cos2", "depth": 40})
    parts = [mcsea.Case(sea={"spreading": "cos2", "depth": 40} | each) for each in (swell, wind)]
    names = ["eta", "u", "v", "w_t"]
    np.testing.assert_allclose(
        mcsea.covariance(both, names), sum(mcsea.covariance(each, names) for each in parts), atol=1e-12
    )


def test_a_table_keeps_its_variance_and_direction():
    omega, theta = np.linspace(0.4, 1.6, 25), np.arange(0, 360, 10)
    density = np.outer(np.exp(-(((omega - 0.9) / 0.12) ** 2)), np.exp(-(((theta - 120) / 25.0) ** 2)))
    sea = mcsea.Sea(omega=omega, theta=theta, density=density).resolve()
    assert moment(sea, 0) == pytest.approx(math.pi * 0.12 * 25, rel=1e-6)
    assert math.degrees(sea.towards) == pytest.approx(120, abs=1e-3)
    assert moment(mcsea.Sea(omega=omega, density=density[:, 12]).resolve(), 0) == pytest.approx(
        0.12 * math.pi**0.5, rel=1e-6
    )


def test_the_encounter_spectrum_of_a_head_sea_is_the_textbook_one():
    scene = case(heading=180, speed=0.5).scene
    met, density = encounter_spectrum(scene, bins=400)
    root = np.sqrt(1 + 4 * scene.speed * met / G)
    expected = scene.sea.density((root - 1) * G / (2 * scene.speed)) / root
    assert np.abs(density - expected).sum() < 0.01 * expected.sum()
    following = case("cos2", 0, 0.7).scene
    met, density = encounter_spectrum(following)
    assert density.sum() * (met[1] - met[0]) == pytest.approx(moment(following.sea, 0))
