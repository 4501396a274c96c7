import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal, norm

from analytic.rind import gaussian_expectation


def agrees(estimate, exact, precision=2e-3):
    return abs(estimate.value - exact) <= 5 * estimate.error + 1e-5 * exact and estimate.error < precision * exact


@given(st.floats(-1, 1))
def test_product_of_two_magnitudes_matches_its_closed_form(rho):
    exact = 2 / np.pi * (np.sqrt(1 - rho**2) + rho * np.arcsin(rho))
    assert agrees(gaussian_expectation([[1, rho], [rho, 1]], products=2, samples=4096), exact)


@pytest.mark.parametrize("size", [3, 20])
def test_orthant_of_half_correlated_variables_is_one_over_size_plus_one(size):
    assert agrees(gaussian_expectation((np.eye(size) + 1) / 2, 0.0, samples=4096), 1 / (size + 1))


def test_a_sinusoid_on_a_fine_grid_is_singular_and_stays_positive_as_geometry_says():
    phases = np.linspace(0, 2.0, 200)
    assert agrees(gaussian_expectation(np.cos(phases[:, None] - phases), 0.0), (np.pi - 2.0) / (2 * np.pi))


def test_conditioning_gives_rices_rate_far_into_the_tail():
    levels = np.array([0.0, 4.0, 20.0])
    rate = gaussian_expectation(np.diag([9.0, 4.0]), 0.0, products=1, given=levels[:, None])
    assert rate.value == pytest.approx(3 / 2 / (2 * np.pi) * np.exp(-(levels**2) / 8), rel=1e-3, abs=0)


def test_a_far_tail_keeps_its_digits():
    assert gaussian_expectation([[1.0]], 12.0).value == pytest.approx(norm.sf(12.0), rel=1e-9, abs=0)


def test_a_badly_scaled_general_case_matches_plain_sampling():
    rng = np.random.default_rng(2)
    scale = np.array([1e-6, 1e3, 1.0, 1e5, 1e-3, 1.0])
    root, mean = rng.normal(size=(6, 6)), 0.3 * rng.normal(size=6)
    covariance, values = root @ root.T, np.array([0.5, -1.0])
    gain = covariance[:4, 4:] @ np.linalg.inv(covariance[4:, 4:])
    x = rng.multivariate_normal(
        mean[:4] + gain @ (values - mean[4:]), covariance[:4, :4] - gain @ covariance[4:, :4], 500_000
    )
    lower, upper = np.array([-1, -np.inf, -2, 0]), np.array([np.inf, 1, 2, np.inf])
    terms = np.abs(x[:, 0] * x[:, 1]) * np.all((x > lower) & (x < upper), axis=1)
    terms *= multivariate_normal(mean[4:], covariance[4:, 4:]).pdf(values) * scale[:2].prod() / scale[4:].prod()
    limits = lower * scale[:4], upper * scale[:4]
    found = gaussian_expectation(
        covariance * np.outer(scale, scale), *limits, mean=mean * scale, products=2, given=values * scale[4:]
    )
    assert abs(found.value - terms.mean()) < 4 * np.hypot(found.error, terms.std() / np.sqrt(len(terms)))


def test_the_error_estimate_matches_the_scatter_between_seeds():
    runs = [gaussian_expectation((np.eye(6) + 1) / 2, 0.0, samples=32, random_state=seed) for seed in range(400)]
    values, errors = np.array(runs).T
    assert np.sqrt(np.mean((values - 1 / 7) ** 2) / np.mean(errors**2)) == pytest.approx(1, abs=4 / np.sqrt(2 * 400))


@pytest.mark.parametrize(
    ("covariance", "options", "message"),
    [
        ([[1, 2], [2, 1]], {}, "semi-definite"),
        ([[1, np.nan], [0, 1]], {}, "finite square"),
        (np.ones((3, 3)), {"given": [0, 0]}, "no density"),
        (np.eye(2), {"products": 3}, "products"),
        (np.eye(2), {"replicates": 1}, "two replicates"),
        (np.eye(2), {"lower": np.nan}, "limits"),
    ],
)
def test_bad_input_is_refused(covariance, options, message):
    with pytest.raises(ValueError, match=message):
        gaussian_expectation(covariance, **options)
