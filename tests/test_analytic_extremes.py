"""Rate curves, against transformed Gaussian processes whose rates are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from analytic.errors import ApproximationWarning
from analytic.extremes import RateCurve, forristall_crests


@given(st.floats(-5, 5), st.floats(0.01, 100), st.floats(1e-3, 10))
def test_a_gaussian_curve_gives_rayleigh_crests_and_a_straight_transformation(mean, std, peak):
    nodes, x = np.linspace(-4.3, 7, 12), np.array([-3.0, 0.0, 1e-3, 2.0, 6.5])
    curve = RateCurve(mean + std * nodes, peak * np.exp(-(nodes**2) / 2))
    assert curve.transform(mean + std * x) == pytest.approx(x, abs=1e-6)
    assert curve.transform_slope(mean + std * x) == pytest.approx(1 / std, rel=1e-5)
    assert curve.crest_bound(mean + std * x) == pytest.approx(stats.rayleigh.sf(x))
    assert curve.return_level(1e4 / peak) == pytest.approx(mean + std * np.sqrt(2 * np.log(1e4)))
    bound = curve.maximum_bound(mean + std * np.array([0.0, 5.0]), 100 / peak, stats.norm.sf([0, 5]))
    assert bound == pytest.approx([1, 100 * np.exp(-12.5) + stats.norm.sf(5)])


def test_the_transformation_of_a_lognormal_process_is_recovered():
    levels, x = np.linspace(0.55, 2.2, 80), np.linspace(-4, 6, 21)
    curve = RateCurve(levels, 0.1 * np.exp(-((np.log(levels) / 0.1) ** 2) / 2))
    assert curve.transform(np.exp(0.1 * x)) == pytest.approx(x, abs=1e-4)
    assert curve.inverse_transform(x) == pytest.approx(np.exp(0.1 * x), abs=1e-5)
    with pytest.warns(ApproximationWarning, match="extrapolated"):
        assert curve.inverse_transform(9.0) == pytest.approx(2.2 * (1 + 0.9 - np.log(2.2)), rel=1e-3)


def test_what_a_curve_cannot_tell_is_refused():
    curve = RateCurve(np.arange(8.0), [1e-9, -1e-5, 0.01, 0.1, 0.05, 0.001, 0.0, np.nan])
    assert curve.levels.tolist() == [2, 3, 4, 5]
    for call, message in [
        (lambda: curve.rate(5.5), "spans 2 to 5"),
        (lambda: curve.return_level(1e6), "return periods between"),
        (lambda: RateCurve([1, 2, 3], [0.1, 0.01, 1e-4]).crest_bound(2), "crossed most often"),
        (lambda: RateCurve(np.arange(7), [1, 5, 9, 3, 6, 2, 1]).transform(2), "single peak"),
        (lambda: RateCurve([1, 3, 2], [1, 1, 1]), "increase"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("long_crested", [True, False])
def test_forristall_is_rayleigh_for_low_waves_and_warns_in_shallow_water(long_crested):
    heights = np.array([1.0, 3.0, 5.0])
    assert forristall_crests(4, 0, long_crested=long_crested).sf(heights) == pytest.approx(stats.rayleigh.sf(heights))
    with pytest.warns(ApproximationWarning, match="Ursell"):
        forristall_crests(4, 0.04, 1.5, long_crested=long_crested)
