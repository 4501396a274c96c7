import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import mcsea
from analytic.waves import WaveCentres
from mcsea.statistics.theory_waves import wave_centres


@pytest.fixture(scope="module")
def aberg():
    sea = {"hs": 11.5, "tp": 12.25, "gamma": 1.0, "omega_range": [0.2, 1.25]}
    return wave_centres(mcsea.Case(sea=sea).scene, 0.0)


@pytest.mark.parametrize(
    ("speed", "correlation", "rate", "steep"),
    [(7, -0.83168, 0.047402, 0.88769), (13, 0.19462, 0.011799, 0.68350), (16, 0.72300, 0.0057616, 0.46132)],
)
def test_closed_forms_match_the_recomputed_table(aberg, speed, correlation, rate, steep):
    found = [aberg.mean_velocity, aberg.correlation(speed), aberg.rate(speed), aberg.slope(speed).cdf(-0.05)]
    assert found == pytest.approx([12.298, correlation, rate, steep], rel=1e-4)


@pytest.mark.parametrize("speed", [None, -3.0, 7.0, 16.0])
def test_laws_match_gaussian_draws_weighted_as_in_rices_formula(aberg, speed):
    covariance = [[aberg.slope_variance, aberg.covariance], [aberg.covariance, aberg.rise_variance]]
    slope, rise = np.random.default_rng(1).multivariate_normal([0, 0], covariance, 400_000).T
    weight = (slope < 0) * (-slope if speed is None else np.maximum(rise + speed * slope, 0))
    weight /= np.sqrt(2 * np.pi * aberg.variance)
    assert abs(weight.mean() - aberg.rate(speed)) < 4 * weight.std() / np.sqrt(len(weight))
    for law, values in ((aberg.slope(speed), slope), (aberg.velocity(speed), -rise / slope)):
        for share in (0.05, 0.5, 0.9):
            miss = weight * ((values <= law.ppf(share)) - share)
            assert abs(miss.mean()) < 4 * miss.std() / np.sqrt(len(miss))


@given(st.floats(-0.999, 0.999), st.none() | st.floats(-40, 60), st.floats(0.01, 0.49), st.floats(0.51, 0.99))
def test_densities_integrate_to_their_distribution_functions(correlation, speed, low, high):
    centres = WaveCentres(2.0, 0.01, correlation * 0.1 * 1.2, 1.44)
    for law in (centres.slope(speed), centres.velocity(speed)):
        assert quad(law.pdf, *law.ppf([low, high]), limit=200)[0] == pytest.approx(high - low, rel=1e-5)


@pytest.mark.parametrize("moments", [(0, 1, 0, 1), (1, np.nan, 0, 1), (1, 1, 2, 1)])
def test_impossible_moments_are_refused(moments):
    with pytest.raises(ValueError, match="variances"):
        WaveCentres(*moments)
