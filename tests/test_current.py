import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize

import mcsea
from mcsea.physics.current import blocking, intrinsic_frequency
from mcsea.physics.sea import SeaState, WaveSystem
from mcsea.physics.spectrum_table import SpectrumTable

pytestmark = pytest.mark.filterwarnings("ignore::mcsea.errors.McseaWarning")
G, WIND = 9.81, 8.9408
SEA = {"spectrum": "pierson-moskowitz", "wind_speed": WIND, "alpha": 0.008, "beta": 0.74, "omega_range": [0.3, 2.5]}


def still(omega):
    return 0.008 * G**2 / omega**5 * np.exp(-0.74 * (G / WIND / omega) ** 4)


def sea_on(current, **sea):
    return mcsea.Case(sea=SEA | sea, current=current).scene.sea


def dispersion(k, depth):
    return np.sqrt(G * k * np.tanh(k * depth))


def group(k, depth):
    return (dispersion(k * (1 + 1e-6), depth) - dispersion(k * (1 - 1e-6), depth)) / (2e-6 * k)


@pytest.mark.parametrize("speed", [1.5, -0.5, -1.5, -3.0])
def test_variance_matches_tung_and_huangs_spectrum_through_its_singularity(speed):
    def root(omega):
        return math.sqrt(max(1 + 4 * speed * omega / G, 0))

    cut = -G / (4 * speed)
    if 0 < cut < 2.5:
        weight = {"weight": "alg", "wvar": (0, -0.5)}
        variance = integrate.quad(lambda n: 4 * still(n) * cut**0.5 / (1 + root(n)) ** 2, 0.3, cut, **weight)[0]
        lost = integrate.quad(still, cut, 2.5)[0]
    else:
        variance, lost = integrate.quad(lambda n: 4 * still(n) / root(n) / (1 + root(n)) ** 2, 0.3, 2.5)[0], 0
    sea = sea_on({"speed": speed})
    assert [(sea.hm0 / 4) ** 2, sea.lost_variance] == pytest.approx([variance, lost], rel=1e-5)


@pytest.mark.parametrize("speed", [1.2, -0.8])
def test_each_wave_keeps_its_flux_of_action_in_finite_depth(speed):
    sea, depth = sea_on({"speed": speed}, depth=6.0), 6.0
    for omega in (0.7, 1.0, 2.2):
        k0 = optimize.brentq(lambda k, omega=omega: dispersion(k, depth) - omega, 1e-3, 3)
        k = optimize.brentq(lambda k, omega=omega: dispersion(k, depth) + k * speed - omega, 1e-3, 3)
        sigma, carried = dispersion(k, depth), group(k, depth) + speed
        per_fixed_frequency = sea.density(np.array(sigma)) * group(k, depth) / carried
        assert per_fixed_frequency * carried / sigma == pytest.approx(still(omega) * group(k0, depth) / omega, rel=1e-5)


@given(st.floats(0.05, 6), st.floats(-4, 4), st.sampled_from([2.0, 30.0, math.inf]))
def test_intrinsic_frequency_obeys_doppler_on_the_branch_that_advances(omega, speed, depth):
    sigma = float(intrinsic_frequency(np.array(omega), speed, depth))
    k = optimize.brentq(lambda k: dispersion(k, depth) - sigma, 1e-9, 1e3, xtol=1e-14)
    assert sigma + k * speed == pytest.approx(min(omega, blocking(speed, depth)[1]), rel=1e-8)
    assert group(k, depth) + speed > -1e-6


@pytest.mark.parametrize(("along", "across", "depth"), [(1.0, 0.0, 1e4), (0.6, 0.8, 12.0), (-0.5, -0.3, 1e4)])
def test_spread_sea_matches_waves_followed_forwards_across_the_edge(along, across, depth):
    omega, start = np.meshgrid(np.linspace(0.3, 1.8, 301)[1::2], np.radians(np.arange(-89.5, 90)))
    variance = still(omega) * 0.01 * np.cos(start) ** 12 / np.sum(np.cos(start[:, 0]) ** 12)
    k0 = optimize.newton(lambda k: dispersion(k, depth) - omega, omega**2 / G + 0.01, tol=1e-12)
    kx, ky = k0 * np.cos(start), k0 * np.sin(start)
    for share in np.linspace(0, 1, 41):
        k = np.hypot(kx, ky)
        advance = group(k, depth) * kx / k + min(share * 2, 1) * along
        miss = dispersion(k, depth) + min(share * 2, 1) * (kx * along + ky * across) - omega
        kx = np.maximum(kx - miss / np.maximum(advance, 0.05), 1e-9)
    gain = dispersion(k, depth) / omega * group(k0, depth) * np.cos(start) / advance
    variance = np.where(np.abs(miss) < 1e-8, variance * gain, 0)

    current = {"speed": math.hypot(along, across), "towards": 40 + math.degrees(math.atan2(across, along))}
    keys = {"omega_range": [0.3, 1.8], "spreading": "cos-n", "spreading_n": 12, "towards": 40.0, "depth": depth}
    waves = sea_on(current, **keys).components
    angle = waves.theta - math.radians(40)
    ours = [waves.variance @ x for x in (1 + 0 * angle, waves.k**2, np.sin(angle) ** 2, 1 + np.sin(angle))]
    assert ours == pytest.approx([np.sum(variance * x) for x in (1, k**2, (ky / k) ** 2, 1 + ky / k)], rel=2e-3)


def test_narrow_spreading_tends_to_the_long_crested_sea_when_blocked():
    narrow, long = sea_on({"speed": -2.0}, spreading="cos-n", spreading_n=200), sea_on({"speed": -2.0})
    assert [narrow.hm0, narrow.lost_variance] == pytest.approx([long.hm0, long.lost_variance], rel=5e-3)


def test_a_vanishing_current_leaves_a_measured_directional_spectrum_alone():
    rng = np.random.default_rng(1)
    table = SpectrumTable(np.linspace(0.4, 2, 21), rng.random(20), np.linspace(0, 2 * np.pi, 25), rng.random((20, 24)))
    before = SeaState((WaveSystem.from_table(table),))
    after = mcsea.Current(speed=1e-6, towards=70).apply(before)
    for weight in (lambda w: 1 + np.cos(w.theta), lambda w: w.kx**2):
        expected = before.components.variance @ weight(before.components)
        assert after.components.variance @ weight(after.components) == pytest.approx(expected, rel=2e-3)


def test_only_the_part_of_an_oblique_current_along_long_crested_waves_changes_them():
    oblique, along = sea_on({"speed": 1.6, "towards": 150.0}, towards=30.0), sea_on({"speed": -0.8}, towards=30.0)
    assert oblique.hm0 == pytest.approx(along.hm0, rel=1e-9)
    assert oblique.current == pytest.approx((-0.8 * math.sqrt(3), 0.8))
    assert sea_on({"speed": 2.0, "towards": 90.0}).hm0 == pytest.approx(sea_on(None).hm0, rel=1e-7)


def test_equilibrium_limit_caps_the_spectrum_and_counts_what_breaks():
    free, capped = sea_on({"speed": -0.9}), sea_on({"speed": -0.9, "equilibrium_limit": True})
    sigma = np.linspace(*free.band, 500)
    assert capped.density(sigma) == pytest.approx(np.minimum(free.density(sigma), 0.0081 * G**2 / sigma**5))
    assert capped.lost_variance == pytest.approx((free.hm0**2 - capped.hm0**2) / 16, rel=1e-5)
    assert capped.lost_variance > 0.1


def test_default_limit_spares_a_steep_sea_on_a_following_current():
    sea = {"hs": 4.0, "tp": 6.5, "gamma": 5.0}
    limited = mcsea.Case(sea=sea, current={"speed": 0.2, "equilibrium_limit": True}).scene.sea
    assert limited.lost_variance < 1e-9


@pytest.mark.parametrize(("speed", "text"), [(-0.9, "equilibrium_limit = true"), (-2.0, "blocks or turns back 36")])
def test_breaking_and_blocking_are_announced(speed, text):
    with pytest.warns(mcsea.McseaWarning) as caught:
        sea_on({"speed": speed})
    assert any(text in str(each.message) for each in caught)


@pytest.mark.parametrize("sea", [{}, {"spreading": "cos2"}, {"depth": 3.0}])
def test_a_current_that_blocks_the_whole_band_is_refused(sea):
    with pytest.raises(mcsea.InputError, match=r"current\.speed.*whole band"):
        sea_on({"speed": -9.0}, **sea)


def test_impossible_combinations_are_refused():
    with pytest.raises(mcsea.InputError, match="published"):
        sea_on({"speed": 1, "interaction": "published"}, order=2)
    with pytest.raises(mcsea.InputError, match="nothing to limit"):
        sea_on({"speed": 1, "interaction": "superposed", "equilibrium_limit": True})


@pytest.mark.parametrize("track", [0.0, -1.5, 4.0])
def test_counted_rate_on_a_blocking_current_matches_the_doppler_integral(track):
    def moment(power):
        def integrand(root):  # the square root in Tung and Huang's spectrum, as the variable of integration
            omega = (1 - root**2) * G / 6
            k = (2 * omega / (1 + root)) ** 2 / G
            return (omega - k * track) ** power * 4 * still(omega) / (1 + root) ** 2 * G / 3

        return integrate.quad(integrand, 0, math.sqrt(1 - 6 * 0.3 / G))[0]

    run = {"realisations": 60, "duration": 3600, "seed": 1}
    crossings = {"levels": [0.5], "marks": []}
    case = mcsea.Case(sea=SEA, current={"speed": -1.5}, track={"speed": track}, crossings=crossings, run=run)
    stats = mcsea.run(case, workers=1)["stats"]
    expected = math.sqrt(moment(2) / moment(0)) / (2 * math.pi) * math.exp(-0.125 / moment(0))
    assert abs(stats["rate"].item() - expected) < 3.5 * stats["rate_se"].item() < 0.02 * expected


def test_second_order_on_a_current_has_the_skewness_of_its_intrinsic_wavenumbers():
    run = {"realisations": 96, "duration": 1800, "seed": 1}
    case = mcsea.Case(
        sea=SEA | {"order": 2, "omega_range": [0.5, 1.8]}, current={"speed": -0.9}, run=run | {"series": True}
    )
    omega = np.linspace(0.5, 1.8, 2001)[1::2]
    root = np.sqrt(1 - 3.6 * omega / G)
    variance, k = 4 * still(omega) / root / (1 + root) ** 2 * 1.3e-3, (2 * omega / (1 + root)) ** 2 / G
    third = 3 * variance @ np.minimum.outer(k, k) @ variance  # Longuet-Higgins, for deep long-crested water
    from mcsea.running.counting import CountJob

    cubes = CountJob(case).compute(0, 96).rows["mean_3"]
    assert abs(cubes.mean() - third) < 3.5 * cubes.std(ddof=1) / math.sqrt(96) < 0.12 * third
