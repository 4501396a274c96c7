"""Quadratic forms and their crossing rates, against closed forms and direct integration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from analytic.errors import ApproximationWarning
from analytic.inversion import exact_rate
from analytic.marginal import QuadraticLaw
from analytic.quadratic import FormPair, QuadraticForm, covariance, third_cumulants
from analytic.reduction import reduced
from analytic.saddlepoint import saddlepoint_density, saddlepoint_rate

SEEDS = st.integers(0, 2**32 - 1)


def random_form(generator, size, curvature=0.1):
    linear, matrix = generator.standard_normal(size), generator.standard_normal((size, size))
    return QuadraticForm(generator.normal(), linear / np.linalg.norm(linear), curvature * matrix / size**0.5)


def stationary_pair(seed, size=6, curvature=0.1):
    generator = np.random.default_rng(seed)
    form, turn = random_form(generator, size, curvature), generator.standard_normal((size, size))
    return FormPair(form, form.derivative(turn - turn.T))


def chi_square_process(freedom):
    """The sum of squares of independent Gaussian processes with unit variance and unit variance of slope."""
    form = QuadraticForm(0.0, np.zeros(2 * freedom), np.kron([[2, 0], [0, 0]], np.eye(freedom)))
    return FormPair(form, form.derivative(np.kron([[0, 1], [-1, 0]], np.eye(freedom))))


def hermite_grid(size, count):
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    points = np.stack(np.meshgrid(*[nodes] * size), axis=-1).reshape(-1, size)
    return points, np.prod(np.meshgrid(*[weights / weights.sum()] * size), axis=0).ravel()


@given(SEEDS)
def test_cumulants_equal_gauss_hermite_moments(seed):
    generator = np.random.default_rng(seed)
    forms = [random_form(generator, 3, 1.0) for _ in range(3)]
    points, weights = hermite_grid(3, 5)
    values = np.array([form(points) for form in forms])
    assert [form.mean() for form in forms] == pytest.approx(values @ weights)
    values -= (values @ weights)[:, None]
    assert covariance(forms) == pytest.approx(values * weights @ values.T)
    assert third_cumulants(forms) == pytest.approx(np.einsum("ap,bp,cp,p", values, values, values, weights))
    second, third, fourth = (values[0] ** power @ weights for power in (2, 3, 4))
    assert [forms[0].cumulant(k) for k in (2, 3, 4)] == pytest.approx([second, third, fourth - 3 * second**2])
    assert forms[0].skewness() == pytest.approx(third / second**1.5)
    assert forms[0].cgf(0.0, 4) == pytest.approx(fourth - 3 * second**2)


@given(SEEDS)
def test_joint_cgf_and_its_derivatives_equal_gauss_hermite_expectations(seed):
    generator = np.random.default_rng(seed)
    pair = FormPair(random_form(generator, 2), random_form(generator, 2))
    points, weights = hermite_grid(2, 60)
    values, point = np.array([pair.signal(points), pair.rate(points)]), generator.uniform(-0.7, 0.7, 2)
    tilted = weights * np.exp(point @ values)
    tilt = pair.tilt(point[None])
    assert [tilt.value[0], pair.cgf(*point)] == pytest.approx([np.log(tilted.sum())] * 2)
    assert tilt.gradient[0] == pytest.approx(np.average(values, axis=1, weights=tilted))
    assert tilt.hessian[0] == pytest.approx(np.cov(values, aweights=tilted, ddof=0))
    assert pair.saddlepoint(*tilt.gradient[0]) == pytest.approx(point, abs=1e-4)
    point = point + 1j * generator.uniform(-1, 1, 2)
    assert np.exp(pair.cgf(*point)) == pytest.approx(weights @ np.exp(point @ values))


def test_cgf_is_infinite_and_saddlepoint_absent_beyond_a_chi_square_law():
    pair = chi_square_process(2)
    assert pair.signal.cgf([0.25, 0.5, 3.0]) == pytest.approx([np.log(2), np.inf, np.inf])
    assert pair.cgf(0.6, 0.0) == np.inf
    assert pair.signal.saddlepoint([-1.0, 4.0]) == pytest.approx([np.nan, 0.25], nan_ok=True)
    assert exact_rate(pair, [-1.0, 1e4]).tolist() == [0, 0]


@pytest.mark.parametrize(("freedom", "shift"), [(1, 0.0), (2, 0.0), (1, 3.0), (5, 1.0), (2, 12.0)])
def test_marginal_law_equals_the_noncentral_chi_square_in_both_tails(freedom, shift):
    form = QuadraticForm(shift**2, 2 * shift * np.eye(freedom)[0], 2 * np.eye(freedom))
    oracle = stats.ncx2(freedom, shift**2) if shift else stats.chi2(freedom)
    x = np.concatenate([oracle.ppf([1e-3, 0.3, 0.6]), [oracle.mean()], oracle.isf([1e-3, 1e-12, 1e-40])])
    law, mirrored = QuadraticLaw(form), QuadraticLaw(-form)
    for ours, theirs in [(law.pdf(x), oracle.pdf), (law.cdf(x), oracle.cdf), (law.sf(x), oracle.sf)]:
        np.testing.assert_allclose(ours, theirs(x), rtol=1e-7)
    np.testing.assert_allclose(mirrored.cdf(-x), oracle.sf(x), rtol=1e-7)
    assert law.ppf(0.3) == pytest.approx(x[1])
    assert (law.pdf(-1.0), law.cdf(-1.0), law.sf(np.inf)) == (0, 0, 0)
    assert stats.kstest(law.rvs(50_000, random_state=1), oracle.cdf).pvalue > 1e-3


def test_marginal_law_of_a_product_of_normals_is_a_bessel_function():
    law, x = QuadraticLaw(QuadraticForm(0.0, [0, 0], [[0, 1], [1, 0]])), np.array([-30, -1, 1e-3, 2, 100])
    np.testing.assert_allclose(law.pdf(x), special.k0(np.abs(x)) / np.pi, rtol=1e-7)
    assert (law.cdf(0.0), law.pdf(0.0)) == (pytest.approx(0.5), np.inf)


@given(SEEDS, st.sampled_from([0.0, 0.03, 0.3, 3.0]))
def test_marginal_density_integrates_to_the_change_in_its_cdf(seed, curvature):
    form = random_form(np.random.default_rng(seed), 6, curvature)
    form = QuadraticForm(form.constant, np.append(form.linear, form.std() / 2), np.pad(form.matrix, (0, 1)))
    law, (low, high) = QuadraticLaw(form), form.mean() + form.std() * np.array([-1, 1.5])
    assert integrate.fixed_quad(law.pdf, low, high, n=20)[0] == pytest.approx(law.cdf(high) - law.cdf(low))


@pytest.mark.parametrize("method", [exact_rate, saddlepoint_rate])
@pytest.mark.parametrize("min_speed", [0.0, 1.0, 20.0])
def test_rates_of_a_linear_form_equal_rice_to_thirty_deviations(method, min_speed):
    pair = FormPair(QuadraticForm(1.0, [2, 0], np.zeros((2, 2))), QuadraticForm(0.0, [0, 3], np.zeros((2, 2))))
    levels = np.array([[61.0, 1.0], [-7.0, 1.0]])
    rice = 1.5 / (2 * np.pi) * np.exp(-((levels - 1) ** 2) / 8 - min_speed**2 / 18)
    np.testing.assert_allclose(method(pair, levels, "both", min_speed), 2 * rice, rtol=1e-4)


@pytest.mark.parametrize("freedom", [1, 3])
def test_exact_rate_equals_the_closed_form_for_a_chi_square_process(freedom):
    levels = np.array([0.3, 5.0, 200.0])
    closed = (levels / 2) ** ((freedom - 1) / 2) * np.exp(-levels / 2) / np.sqrt(np.pi) / special.gamma(freedom / 2)
    np.testing.assert_allclose(exact_rate(chi_square_process(freedom), levels), closed, rtol=1e-4)
    # Given the level, the speed is normal with variance four times the level.
    fast = exact_rate(chi_square_process(freedom), levels[1:], "down", 3.0)
    np.testing.assert_allclose(fast, (closed * np.exp(-9 / (8 * levels)))[1:], rtol=1e-4)


def test_exact_rate_warns_at_the_kink_of_a_laplace_law():
    form = QuadraticForm(0.0, np.zeros(4), np.diag([1, -1, 0, 0]))
    with pytest.warns(ApproximationWarning, match="did not converge"):
        exact_rate(FormPair(form, form.derivative(np.kron([[0, 1], [-1, 0]], np.eye(2)))), 0.0, tolerance=1e-6)


@pytest.mark.parametrize(("direction", "min_speed"), [("up", 0.0), ("down", 0.0), ("up", 1.5), ("down", 1.5)])
def test_exact_rate_without_symmetry_equals_rices_integral_over_the_level_set(direction, min_speed):
    # The signal is linear in z0, so the level fixes z0; the speed is linear in z3, which integrates in closed form.
    generator = np.random.default_rng(3)
    bend, twist = np.zeros((2, 4, 4))
    bend[1:3, 1:3], twist[:3, :3] = 0.15 * generator.standard_normal((2, 2)), 0.1 * generator.standard_normal((3, 3))
    pair = FormPair(QuadraticForm(0.2, [1, 0.4, -0.3, 0], bend), QuadraticForm(0.1, [0.2, 0.5, 0.3, 1], twist))
    points, weights = hermite_grid(2, 100)
    for level in (-4.0, 0.0, 7.0):
        z = np.pad(points, ((0, 0), (1, 1)))
        z[:, 0] = level - pair.signal(z)
        speed = pair.rate(z) * (1 if direction == "up" else -1)
        flux = stats.norm.pdf(min_speed - speed) + speed * stats.norm.sf(min_speed - speed)
        rice = weights @ (stats.norm.pdf(z[:, 0]) * flux)
        assert exact_rate(pair, level, direction, min_speed, tolerance=1e-6) == pytest.approx(rice, rel=1e-6, abs=0)


@given(SEEDS)
def test_a_stationary_signal_crosses_down_as_often_as_up(seed):
    pair = stationary_pair(seed)
    levels = pair.signal.mean() + np.array([-2.0, 3.0])
    np.testing.assert_allclose(exact_rate(pair, levels, "down"), exact_rate(pair, levels, "up"), rtol=2e-4)


def test_levels_that_share_a_contour_get_what_each_gets_alone():
    pair, levels = stationary_pair(4), np.linspace(-3, 8, 45)
    alone = [exact_rate(pair, level, tolerance=1e-7) for level in levels[::4]]
    np.testing.assert_allclose(exact_rate(pair, levels)[::4], alone, rtol=1e-4)


def test_saddlepoint_rate_equals_adaptive_quadrature_of_its_density():
    pair = stationary_pair(5)
    rice = integrate.quad(lambda y: -y * saddlepoint_density(pair, 3.0, y), -80, -0.5, epsrel=1e-7)[0]
    assert saddlepoint_rate(pair, 3.0, "down", 0.5) == pytest.approx(rice, rel=1e-4)


def test_saddlepoint_rate_of_a_chi_square_process_errs_by_stirlings_factor_and_warns():
    pair, half = chi_square_process(3), 1.5
    with pytest.warns(ApproximationWarning, match="second order"):
        ratio = saddlepoint_rate(pair, [1.0, 40.0]) / exact_rate(pair, [1.0, 40.0])
    stirling = np.sqrt(2 * np.pi / half) * (half / np.e) ** half
    np.testing.assert_allclose(ratio, special.gamma(half) / stirling, rtol=1e-4)


def test_truncation_keeps_the_largest_eigenvalues_overall_or_of_each_block():
    form = QuadraticForm(0.5, np.ones(4), np.diag([3.0, -4.0, 1.0, -2.0]))
    assert form.truncated(2).matrix == pytest.approx(np.diag([3, -4, 0, 0]))
    assert form.truncated(1, blocks=2).matrix == pytest.approx(np.diag([0, -4, 0, -2]))
    assert form.std() ** 2 - form.truncated(2).std() ** 2 == pytest.approx((1 + 4) / 2)
    with pytest.raises(ValueError, match="2 blocks"):
        QuadraticForm(0.0, np.ones(4), np.ones((4, 4))).truncated(1, blocks=2)


def test_reduction_keeps_the_rates_of_the_full_forms():
    generator, size = np.random.default_rng(6), 90
    basis, turn = np.linalg.qr(generator.standard_normal((size, size)))[0], generator.standard_normal((size, size))
    matrix = basis * (0.08 * (-1) ** np.arange(size) / np.arange(1, size + 1) ** 1.5) @ basis.T
    form = QuadraticForm(0.0, basis @ (1 / np.arange(1.0, size + 1)) / 1.3, matrix)
    pair = FormPair(form, form.derivative(turn - turn.T))
    small, levels = reduced(pair), [-5.0, 0.0, 6.0]
    assert small.signal.linear.size < size / 2
    assert covariance([small.signal, small.rate]) == pytest.approx(covariance([pair.signal, pair.rate]))
    np.testing.assert_allclose(saddlepoint_rate(small, levels), saddlepoint_rate(pair, levels, tolerance=0), rtol=1e-4)


def test_reduction_is_not_fooled_by_eigenvalues_that_pair_off_in_sign():
    values = np.kron(0.3 / np.arange(1, 21), [1, -1])
    matrix = np.kron(np.diag([1, 0]), np.diag(values))
    form = QuadraticForm(0.0, np.eye(81)[80], np.pad(matrix, (0, 1)))
    pair = FormPair(form, QuadraticForm(0.0, np.eye(81)[79], np.zeros((81, 81))))
    # The speed is independent of the signal, so the rate is the density times the mean of the speed's positive part.
    np.testing.assert_allclose(exact_rate(pair, 6.0), QuadraticLaw(form).pdf(6.0) / np.sqrt(2 * np.pi), rtol=2e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda pair: QuadraticForm(0, [1, 2], np.eye(3)), "n by n"),
        (lambda pair: QuadraticForm(0, [np.nan], [[1]]), "finite"),
        (lambda pair: FormPair(pair.signal, -pair.signal), "proportion"),
        (lambda pair: exact_rate(pair, 0.0, "sideways"), "direction"),
        (lambda pair: exact_rate(pair, np.nan), "finite"),
        (lambda pair: saddlepoint_rate(pair, 0.0, min_speed=-1), "negative"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(stationary_pair(0))
