import math
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcsea
from experiments.second_order import COEFFICIENTS, bound_waves, coefficient_error, residuals, stokes_error
from mcsea.errors import McseaWarning
from mcsea.physics.dispersion import G, group_velocity, wavenumber
from mcsea.physics.variables import MARKS


@pytest.mark.parametrize("row", COEFFICIENTS)
def test_coefficients_match_the_reference(row):
    assert coefficient_error(*row) < 1e-7


@pytest.mark.parametrize("depth", [3, 20, 60])
def test_one_wave_has_stokes_second_harmonic(depth):
    assert stokes_error(0.7, depth) < 1e-10


@pytest.mark.parametrize("second", [0.6, 0.6 + 1e-7])
def test_a_long_group_has_the_set_down_of_its_radiation_stress(second):
    depth, k = 18.0, wavenumber(0.6, 18.0)
    speed = group_velocity(k, depth)
    level = -G / 2 * (2 * speed * k / 0.6 - 0.5) / (G * depth - speed**2)
    pairs = bound_waves([0.6, second], [0, 0], depth, -1)
    assert pairs.eta[0, 1] == pytest.approx(level, rel=1e-6)
    # Mass: the group's own flux and the flow beneath it move the set-down along at the group's speed.
    assert depth * MARKS["u"].transfer(pairs)[0, 1] + G * k / (2 * 0.6) == pytest.approx(speed * level, rel=1e-5)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.floats(0.1, 6), min_size=2, max_size=2),
    st.sampled_from([0, 1e-3, 17, 90, 180]),
    st.sampled_from([0.5, 10, 300, 1e5, math.inf]),
)
def test_sums_are_symmetric_and_differences_hermitian(omega, angle, depth):
    sums, differences = (bound_waves(omega, [30, 30 + angle], depth, sign) for sign in (1, -1))
    for mark in MARKS.values():
        plus, minus = mark.transfer(sums), mark.transfer(differences)
        assert np.isfinite([plus, minus]).all()
        atol = 1e-6 * max(np.abs([plus, minus]).max(), 1e-3)
        np.testing.assert_allclose(plus, plus.T, atol=atol)
        np.testing.assert_allclose(minus, minus.conj().T, atol=atol)


@pytest.mark.parametrize("order", [1, 2])
def test_free_surface_residuals_fall_one_power_faster_than_the_order(order):
    powers = np.log2(np.divide(residuals(0.5, order), residuals(0.25, order)))
    np.testing.assert_allclose(powers, order + 1, atol=0.02)


@pytest.mark.parametrize(
    ("sea", "message"),
    [
        ({"hs": 5, "tp": 6.5}, "steepness"),
        ({"hs": 3, "tp": 12, "depth": 9}, "Ursell"),
        ({"hs": 7, "tp": 11, "omega_range": [0.3, 3.0]}, "tail.*1.67 rad/s"),
    ],
)
def test_a_sea_outside_the_theory_is_warned_of(sea, message):
    with pytest.warns(McseaWarning) as caught:
        mcsea.Case(sea=sea | {"order": 2})
    assert any(re.search(message, str(each.message)) for each in caught)


@pytest.mark.parametrize(
    "sea",
    [
        {"hs": 4, "tp": 10, "depth": 30, "order": 2},
        {"hs": 3, "tp": 12, "depth": 9, "order": 1},
        {"hs": 7, "tp": 11, "omega_range": [0.3, 3.0], "order": 2, "sum_cutoff": 1.67, "difference_cutoff": 1.67},
    ],
)
def test_a_sea_within_the_theory_is_not(sea):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mcsea.Case(sea=sea)
    assert not [str(each.message) for each in caught if issubclass(each.category, UserWarning)]
