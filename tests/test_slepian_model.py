"""The Slepian model against processes whose paths are known."""

import numpy as np
import pytest
from scipy import stats

from analytic.slepian import Slepian


def test_a_single_sinusoid_is_fixed_by_its_level_and_its_rayleigh_speed():
    t, std, omega = np.linspace(-2.0, 2.0, 9), 1.5, 0.7
    model = Slepian(std, std * omega, std**2, std**2 * np.cos(omega * t), std**2 * omega * np.sin(omega * t), 2.0)
    swing = stats.rayleigh(scale=std)
    assert model.mean() == pytest.approx(2.0 * np.cos(omega * t) + swing.mean() * np.sin(omega * t))
    assert model.std() == pytest.approx(swing.std() * np.abs(np.sin(omega * t)), abs=1e-7)
    assert model.marginal(8).ppf(0.9) == pytest.approx(2.0 * np.cos(1.4) + swing.ppf(0.9) * np.sin(1.4), abs=1e-6)


def test_far_from_the_crossing_the_law_is_the_unconditioned_normal():
    model = Slepian(1.0, 2.0, 9.0, [0.0], [0.0], 4.0, "down", 1.0)
    assert model.marginal(0).cdf([-3.0, 1.0]) == pytest.approx(stats.norm(0, 3).cdf([-3.0, 1.0]))


def test_impossible_covariances_are_refused():
    with pytest.raises(ValueError, match="too large"):
        Slepian(1.0, 1.0, 1.0, [0.8], [0.8], 0.0)
    with pytest.raises(ValueError, match="positive"):
        Slepian(1.0, 0.0, 1.0, [0.8], [0.0], 0.0)
