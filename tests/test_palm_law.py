import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from analytic.gaussian import high_speed_rate, least_crossing_speed, mean_excess, rice_rate
from analytic.law import Law
from analytic.palm import PalmLaw, RayleighNormal

DIRECTIONS = ["up", "down", "both"]
# X, its derivative, two free marks, a mark that is a sum of others, and one that is always zero.
LOADINGS = np.array(
    [[2, 0, 0, 0], [0, 1.5, 0, 0], [0.6, 0.9, 0.5, 0], [-0.3, -0.4, 0.2, 0.7], [0.6, 2.4, 0.5, 0], [0, 0, 0, 0]]
)
COVARIANCE = LOADINGS @ LOADINGS.T


class Gamma(Law):
    def pdf(self, x):
        return stats.gamma.pdf(x, 2.5, scale=300.0)

    def cdf(self, x):
        return stats.gamma.cdf(x, 2.5, scale=300.0)

    def support(self):
        return 0.0, np.inf


def test_base_law_matches_scipy_gamma():
    oracle, q = stats.gamma(2.5, scale=300.0), [0, 1e-12, 0.1, 0.5, 0.9, 1 - 1e-6, 1]
    assert Gamma().ppf(q) == pytest.approx(oracle.ppf(q), rel=1e-8)
    assert [Gamma().mean(), Gamma().std()] == pytest.approx([oracle.mean(), oracle.std()], rel=1e-8)
    assert stats.kstest(Gamma().rvs(20000, 1), oracle.cdf).pvalue > 1e-3
    assert np.isnan(Gamma().ppf([-0.1, 1.1, np.nan])).all()


def test_rice_rate_matches_its_defining_integral():
    flux = integrate.quad(lambda v: v * stats.norm.pdf(v, scale=0.7), 0.4, np.inf)[0]
    assert rice_rate(2.0, 1.3, 0.7, 0.5, 0.4) == pytest.approx(flux * stats.norm.pdf(2.0, 0.5, 1.3))
    assert rice_rate([0.0, 1.0], 0.0, 0.0).tolist() == [0, 0]


@pytest.mark.parametrize(("mean", "threshold"), [(1.0, 0.0), (-2.0, 0.5), (-40.0, 0.0), (3.0, 2.0)])
def test_mean_excess_matches_quadrature(mean, threshold):
    oracle = integrate.quad(lambda y: y * stats.norm.pdf(y, mean, 2.0), threshold, 30, epsabs=0)[0]
    assert mean_excess(mean, 2.0, threshold) == pytest.approx(oracle, rel=1e-8, abs=0)


def test_least_crossing_speed_and_asymptote_match_a_scan():
    speeds = np.linspace(-30, 30, 60001)
    std_dot = np.sqrt(0.6 - 2 * 0.05 * speeds + 0.006 * speeds**2)
    assert least_crossing_speed(0.6, -0.05, 0.006) == pytest.approx((speeds[std_dot.argmin()], std_dot.min()), rel=1e-4)
    fast = rice_rate(1.0, 1.0, np.sqrt(0.6 + 2 * 0.05 * 1e5 + 0.006 * 1e10))
    assert high_speed_rate(1.0, 1.0, np.sqrt(0.006), -1e5) == pytest.approx(fast, rel=1e-3)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize(("rayleigh", "normal", "cut"), [(1.0, 0.5, 0.0), (-0.3, 1.0, 1.5), (0.0, 2.0, 0.0)])
def test_far_tails_match_the_convolution_integral(direction, rayleigh, normal, cut):
    law = RayleighNormal(0.2, rayleigh, normal, cut, direction)
    nodes, weights = np.polynomial.legendre.leggauss(400)
    r = cut + 12 * (nodes + 1)
    weights = 12 * weights * r * np.exp((cut**2 - r**2) / 2)
    signs = {"up": [1], "down": [-1], "both": [1, -1]}[direction]
    x = np.linspace(-12, 12, 25)
    for name in ("pdf", "cdf", "sf"):
        parts = [getattr(stats.norm, name)(x[:, None], 0.2 + s * rayleigh * r, normal) @ weights for s in signs]
        assert getattr(law, name)(x) == pytest.approx(np.mean(parts, axis=0), rel=1e-9, abs=0)


def test_short_tail_of_a_nearly_rayleigh_mark_matches_its_limit():
    small, w = 1e-6, np.array([-5.0, -1.0, 0.0, 2.0, 6.0])
    limit = small**2 * ((1 + w**2) * stats.norm.sf(w) - w * stats.norm.pdf(w)) / 2
    assert RayleighNormal(0, 1, small).cdf(-w * small) == pytest.approx(limit, rel=1e-6, abs=0)


def test_crossing_speed_is_scipy_rayleigh_and_fixed_marks_are_points():
    law, x = PalmLaw(COVARIANCE, 3.0), np.array([-1, 1e-8, 0.5, 3, 40, np.inf])
    for name in ("cdf", "sf"):
        assert getattr(law.marginal(1), name)(x) == pytest.approx(
            getattr(stats.rayleigh(scale=1.5), name)(x), rel=1e-12, abs=0
        )
    assert law.marginal(1).pdf(x[:-1]) == pytest.approx(stats.rayleigh.pdf(x[:-1], scale=1.5), rel=1e-12, abs=0)
    assert law.marginal(0).ppf([0.1, 0.9]).tolist() == [3, 3]
    assert law.marginal(5).cdf([-1e-9, 0]).tolist() == [0, 1]
    assert law.marginal(5).std() == 0


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_moments_and_sampler_match_normal_draws_weighted_by_speed(direction):
    law, count = PalmLaw(COVARIANCE, 3.0, direction, min_speed=0.8), 200_000
    free = np.random.default_rng(1).standard_normal((count, 4))
    free[:, 0] = 1.5
    draws = free @ LOADINGS.T
    speed = {"up": draws[:, 1], "down": -draws[:, 1], "both": np.abs(draws[:, 1])}[direction]
    weights = speed * (speed > 0.8) / np.sum(speed * (speed > 0.8))
    for values, expected in ((draws, law.mean()), ((draws - law.mean()) ** 2, np.diag(law.cov()))):
        error = np.sqrt(weights**2 @ (values - expected) ** 2)
        assert np.all(np.abs(weights @ values - expected) <= 4 * error + 1e-9)
    sample = law.rvs(50_000, 2)
    assert sample[:, 4] == pytest.approx(sample[:, 1] + sample[:, 2], abs=1e-10)
    assert np.all(sample[:, 0] == 3.0) and np.all(sample[:, 5] == 0)
    for i in (1, 2, 3, 4):
        assert stats.kstest(sample[:, i], law.marginal(i).cdf).pvalue > 1e-3


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("pair", [(2, 3), (1, 3), (2, 4)])
def test_bivariate_density_integrates_to_the_marginal(direction, pair):
    law = PalmLaw(COVARIANCE, 3.0, direction, 0.5)
    x, y = np.linspace(-5, 6, 12), np.linspace(-25, 25, 50001)
    joint = law.bivariate(*pair).pdf(x[:, None], y)
    assert np.trapezoid(joint, y) == pytest.approx(law.marginal(pair[0]).pdf(x), rel=3e-3, abs=1e-9)


@given(st.floats(-3, 3), st.floats(0.01, 3), st.floats(0, 8), st.sampled_from(DIRECTIONS), st.floats(-60, -0.31))
def test_quantiles_invert_both_tails(rayleigh, normal, cut, direction, exponent):
    law, q = RayleighNormal(1.0, rayleigh, normal, cut, direction), 10.0**exponent
    assert law.cdf(law.ppf(q)) == pytest.approx(q, rel=1e-7, abs=0)
    assert law.sf(law.isf(q)) == pytest.approx(q, rel=1e-7, abs=0)


def test_impossible_inputs_are_refused():
    with pytest.raises(ValueError, match="no joint density"):
        PalmLaw(COVARIANCE, 1.0).bivariate(1, 5).pdf(0.0, 0.0)
    with pytest.raises(ValueError, match="uncorrelated"):
        PalmLaw([[1, 0.5], [0.5, 1]], 0.0)
    with pytest.raises(ValueError, match="semi-definite"):
        PalmLaw([[1, 0, 0.9], [0, 1, 0.9], [0.9, 0.9, 1]], 0.0)
    with pytest.raises(ValueError, match="direction"):
        PalmLaw(np.eye(2), 0.0, "upward")
