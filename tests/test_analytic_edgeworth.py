"""The closed Edgeworth forms, against Hascoët's equations integrated numerically, and against exact results."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from analytic.edgeworth import Cumulants, EdgeworthLaw, edgeworth_rate
from analytic.errors import ApproximationWarning
from analytic.inversion import exact_rate
from analytic.quadratic import FormPair, QuadraticForm

pytestmark = pytest.mark.filterwarnings("ignore::analytic.errors.ApproximationWarning")


def random_cumulants(seed, size=0.03):
    generator = np.random.default_rng(seed)
    root = np.eye(3) + np.tril(generator.uniform(-0.5, 0.5, (3, 3)))
    third = generator.standard_normal((3, 3, 3))
    third = size * sum(third.transpose(order) for order in permutations(range(3))) / 6
    return Cumulants(generator.uniform(-0.3, 0.3, 3), root @ root.T, np.einsum("ai,bj,ck,ijk", *[root] * 3, third))


def expansion(cumulants, points):
    """Eq. 1, with the trivariate Hermite polynomials written out from the precision matrix."""
    precision = np.linalg.inv(cumulants.covariance)
    h = (points - cumulants.mean) @ precision
    cubic = np.einsum("ijk,...i,...j,...k", cumulants.third, h, h, h)
    linear = h @ np.einsum("ijk,ij", cumulants.third, precision)
    return stats.multivariate_normal(cumulants.mean, cumulants.covariance).pdf(points) * (1 + (cubic - 3 * linear) / 6)


def hascoet(lambda300, lambda120):
    third = np.zeros((2, 2, 2))
    third[0, 0, 0] = lambda300
    third[0, 1, 1] = third[1, 0, 1] = third[1, 1, 0] = lambda120
    return Cumulants(np.zeros(2), np.eye(2), third)


@given(st.integers(0, 2**32 - 1), st.floats(-1.2, 1.2), st.sampled_from(["up", "down", "both"]), st.floats(0, 1))
def test_closed_form_equals_quadrature_of_equation_8(seed, level, direction, min_speed):
    cumulants = random_cumulants(seed)
    nodes, weights = np.polynomial.legendre.leggauss(120)
    speeds, weights = min_speed + 7 * (nodes + 1), 7 * weights
    marks = np.linspace(-16, 16, 161)
    numerator = 0
    for sign in {"up": [1], "down": [-1], "both": [1, -1]}[direction]:
        points = np.stack(np.broadcast_arrays(level, sign * speeds, marks[:, None]), axis=-1)
        numerator += expansion(cumulants, points) @ (speeds * weights)
    rate = np.trapezoid(numerator, marks)
    law = EdgeworthLaw(cumulants, level, direction, min_speed)
    assert edgeworth_rate(cumulants, level, direction, min_speed) == pytest.approx(rate, rel=1e-9)
    assert law.pdf(marks) == pytest.approx(numerator / rate, abs=1e-9)
    assert law.mean() == pytest.approx(np.trapezoid(marks * numerator, marks) / rate, abs=1e-9)
    assert law.var() == pytest.approx(np.trapezoid((marks - law.mean()) ** 2 * numerator, marks) / rate)


def test_rate_equals_equation_9_and_is_not_clipped():
    x = np.array([-5.0, 0.0, 2.0])
    published = np.exp(-(x**2) / 2) / (2 * np.pi) * (1 + 0.2 / 6 * (x**3 - 3 * x) + 0.1 / 2 * x)
    with pytest.warns(ApproximationWarning, match="negative or far out at -5:"):
        np.testing.assert_allclose(edgeworth_rate(hascoet(0.2, 0.1), x), published)
    assert published[0] < 0
    with pytest.raises(ValueError, match="not positive"):
        EdgeworthLaw(hascoet(0.2, 0.1).select(0, 1, 1), -5.0)


def test_rate_errs_from_the_exact_one_as_the_square_of_the_nonlinearity():
    generator = np.random.default_rng(2)
    linear, matrix, turn = generator.standard_normal(6), *generator.standard_normal((2, 6, 6))
    errors = []
    for curvature in (0.02, 0.01):
        form = QuadraticForm(0.0, linear, curvature * matrix)
        forms, level = [form, form.derivative(turn - turn.T)], 2.5 * np.linalg.norm(linear)
        exact = exact_rate(FormPair(*forms), level, "down", 2.0, tolerance=1e-7)
        errors.append(edgeworth_rate(Cumulants.of(forms), level, "down", 2.0) / exact - 1)
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("blur", [0.0, 1e-9, 1e-3])
@pytest.mark.parametrize("min_speed", [0.0, 0.7])
def test_a_mark_collinear_with_the_speed_has_the_speeds_weighted_density(blur, min_speed):
    cumulants = hascoet(0.1, 0.2).select(0, 1, 1)
    cumulants.covariance[2, 2] += blur**2
    law, y = EdgeworthLaw(cumulants, 1.5, min_speed=min_speed), np.linspace(0.75, 5, 9)

    def weighted(y):
        return y * stats.norm.pdf(y) * (1 + 0.1 / 6 * (1.5**3 - 4.5) + 0.2 / 2 * 1.5 * (y**2 - 1))

    total = integrate.quad(weighted, min_speed, 12)[0]
    assert law.pdf(y) == pytest.approx(weighted(y) / total, abs=1e-5)
    assert law.cdf([min_speed - 0.02, 2.0]) == pytest.approx(
        [0, integrate.quad(weighted, min_speed, 2)[0] / total], abs=1e-5
    )
    assert law.negative_mass < 1e-6


def test_negative_mass_is_reported_and_left_in_the_density():
    third = np.zeros((3, 3, 3))
    third[2, 2, 2] = 1.5
    with pytest.warns(ApproximationWarning, match="negative mass"):
        law = EdgeworthLaw(Cumulants(np.zeros(3), np.eye(3), third), 1.0)
    x = np.linspace(-12, 12, 24001)
    assert law.pdf(x) == pytest.approx(stats.norm.pdf(x) * (1 + (x**3 - 3 * x) / 4), abs=1e-12)
    assert not law.reliable
    assert law.negative_mass == pytest.approx(np.trapezoid(np.maximum(-law.pdf(x), 0), x), rel=0.01)
    assert law.negative_mass > 0.01
    assert law.cdf(x[::500]) + law.sf(x[::500]) == pytest.approx(1)
    assert law.cdf(law.ppf([0.1, 0.9])) == pytest.approx([0.1, 0.9])
    with pytest.warns(ApproximationWarning, match="draws leave out"):
        law.rvs(3, random_state=0)


def test_a_law_in_the_far_tail_is_not_trusted_though_it_looks_gaussian():
    cumulants = hascoet(0.15, 0.05).select(0, 1, 1)
    assert EdgeworthLaw(cumulants, 1.0).reliable
    with pytest.warns(ApproximationWarning, match="times the Gaussian rate"):
        law = EdgeworthLaw(cumulants, 8.0)
    assert law.correction < 0.02


def test_a_mark_fixed_by_the_level_is_refused():
    with pytest.raises(ValueError, match="fixes this mark"):
        EdgeworthLaw(hascoet(0.1, 0.1).select(0, 1, 0), 1.0)
