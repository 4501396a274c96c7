import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from analytic.morison import MorisonForce
from analytic.morison_palm import ForcePalm

# v, a, the derivative of a, and two marks: the second is v again.
LOADINGS = np.array([[0.5, 0, 0, 0], [0, 0.8, 0, 0], [-1.28, 0, 0.6, 0], [0.3, -0.2, 0.1, 0.4], [0.5, 0, 0, 0]])
DEVIATIONS = np.linalg.norm(LOADINGS[:3], axis=1)


@pytest.mark.parametrize("current", [0.0, 0.4, -1.1, 9.0])
def test_moments_match_borgmans_closed_forms(current):
    law, gamma = MorisonForce(150, 100, *DEVIATIONS, current), current / 0.5
    density, area = stats.norm.pdf(gamma), stats.norm.cdf(gamma) - 0.5
    drag, inertia = 150 * 0.25, 100 * 0.8
    first = 2 * drag * (gamma * density + (1 + gamma**2) * area)
    second = inertia**2 + drag**2 * (gamma**4 + 6 * gamma**2 + 3)
    sixth = gamma * density * (gamma**4 + 14 * gamma**2 + 33) + area * (gamma**6 + 15 * gamma**4 + 45 * gamma**2 + 15)
    third, variance = 2 * drag**3 * sixth + 3 * inertia**2 * first, second - first**2
    skewness = (third - 3 * first * variance - first**3) / variance**1.5
    assert [law.mean(), law.var(), law.skewness()] == pytest.approx([first, variance, skewness], rel=1e-8)
    assert law.inertia_to_drag == pytest.approx(inertia / (2 * drag))


def test_density_has_the_laws_own_moments_and_integrates_to_its_tails():
    law, x = MorisonForce(150, 100, *DEVIATIONS, -0.7), np.linspace(-4000, 2000, 3001)
    density, score = law.pdf(x), (x - law.mean()) / law.std()
    moments = [np.trapezoid(density * score**power, x) for power in range(5)]
    assert moments == pytest.approx([1, 0, 1, law.skewness(), 3 + law.kurtosis()], abs=1e-7)
    assert law.cdf(-3000.0) == pytest.approx(integrate.quad(law.pdf, -9000, -3000, epsabs=0)[0], rel=1e-6, abs=0)
    assert law.sf(1500.0) == pytest.approx(integrate.quad(law.pdf, 1500, 6000, epsabs=0)[0], rel=1e-6, abs=0)
    assert stats.kstest(law.rvs(4000, 1), law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("small", [0.0, 1e-12, 1e-6])
def test_pure_inertia_is_gaussian_and_pure_drag_crosses_when_the_velocity_does(small):
    levels = np.array([-300.0, 20.0, 400.0])
    inertia, drag = MorisonForce(small, 100, *DEVIATIONS), MorisonForce(150, small, *DEVIATIONS, 0.3)
    assert inertia.pdf(levels) == pytest.approx(stats.norm.pdf(levels, 0, 80), rel=1e-5)
    rice = DEVIATIONS[2] / (2 * np.pi * 0.8) * np.exp(-0.5 * (levels / 80) ** 2)
    assert inertia.rate(levels) == pytest.approx(rice, rel=1e-5)
    assert inertia.rate(levels, "rice") == pytest.approx(rice, rel=1e-5)
    score = (np.sign(levels) * np.sqrt(np.abs(levels) / 150) - 0.3) / 0.5
    assert drag.rate(levels) == pytest.approx(0.8 / np.pi * np.exp(-0.5 * score**2), rel=1e-5)
    assert drag.sf(levels) == pytest.approx(stats.norm.sf(score), rel=1e-5)
    assert MorisonForce(150, small, *DEVIATIONS).kurtosis() == pytest.approx(26 / 3)


@pytest.mark.parametrize(("direction", "min_speed"), [("up", 0.0), ("down", 150.0), ("both", 60.0)])
def test_rate_and_marks_match_normal_draws_weighted_by_speed(direction, min_speed):
    law, level, count = MorisonForce(150, 100, *DEVIATIONS, 0.4), 170.0, 400_000
    z = np.random.default_rng(3).standard_normal((count, 4))
    velocity = 0.4 + 0.5 * z[:, 0]
    z[:, 1] = (level - 150 * velocity * np.abs(velocity)) / 80
    draws = z @ LOADINGS.T
    speed = 300 * np.abs(velocity) * draws[:, 1] + 100 * draws[:, 2]
    flux = {"up": speed, "down": -speed, "both": np.abs(speed)}[direction]
    weights = stats.norm.pdf(z[:, 1]) / 80 * flux * (flux > min_speed)
    assert abs(law.rate(level, "exact", direction, min_speed) - weights.mean()) < 4 * weights.std() / count**0.5

    palm, weights = ForcePalm(law, LOADINGS @ LOADINGS.T, level, direction, min_speed), weights / weights.sum()
    for index, values in ((None, speed), (3, draws[:, 3]), (4, draws[:, 4])):
        mean, std = palm.moments(index)
        x = np.linspace(mean - 8 * std, mean + 0.5 * std, 1500)
        below = np.trapezoid(palm.pdf(index, x), x)
        for sample, expected in ((values, mean), ((values - mean) ** 2, std**2), (values < x[-1], below)):
            assert abs(weights @ sample - expected) < 4 * np.sqrt(weights**2 @ (sample - expected) ** 2)


@given(st.floats(-3, 3), st.floats(-2, 2), st.floats(-6, 6))
def test_crossings_balance_and_mirror_with_the_current(exponent, current, score):
    law, mirror = (MorisonForce(150, 100 * 10**exponent, *DEVIATIONS, sign * current) for sign in (1, -1))
    level = law.mean() + score * law.std()
    assert law.rate(level) == pytest.approx(law.rate(level, direction="down"), rel=1e-5, abs=0)
    assert law.rate(level) == pytest.approx(mirror.rate(-level), rel=1e-5, abs=0)
    assert law.cdf(level) + law.sf(level) == pytest.approx(1)
    assert law.sf(law.isf(1e-12)) == pytest.approx(1e-12, rel=1e-6, abs=0)


def test_impossible_flows_are_refused():
    with pytest.raises(ValueError, match="no stationary flow"):
        MorisonForce(1, 1, 1.0, 2.0, 1.0)
    with pytest.raises(ValueError, match="both zero"):
        MorisonForce(0, 0, *DEVIATIONS)
    with pytest.raises(ValueError, match="must start with"):
        ForcePalm(MorisonForce(1, 1, *DEVIATIONS), np.eye(4), 0.0)
