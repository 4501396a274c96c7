import numpy as np
import pytest

from analytic.errors import ApproximationWarning
from analytic.grid_density import Axis, GridDensity
from analytic.wave_shapes import CrestShapes, WaveShapes

OMEGA = np.linspace(0.3, 1.25, 300)
VARIANCE = OMEGA**-5 * np.exp(-1.25 * (0.513 / OMEGA) ** 4)
VARIANCE /= VARIANCE.sum()


class Exponential:
    """The transformation of the record ``(exp(0.2 X) - 1.05) / 0.2``, for standard normal X."""

    def transform(self, level):
        return np.log(1.05 + 0.2 * level) / 0.2

    def transform_slope(self, level):
        return 1 / (1.05 + 0.2 * level)


def test_transformed_crests_match_a_transformed_gaussian_record():
    rng, count, dt = np.random.default_rng(4), 2**16, 0.05
    omega = 2 * np.pi * np.fft.rfftfreq(count, dt)
    shape = np.interp(omega, OMEGA, VARIANCE, 0, 0)
    sums = []
    for _ in range(200):
        amplitudes = np.sqrt(shape / shape.sum()) * (rng.normal(size=len(omega)) + 1j * rng.normal(size=len(omega)))
        record = (np.exp(0.2 * np.fft.irfft(amplitudes / 2, count, norm="forward")) - 1.05) / 0.2
        record = np.roll(record, -record.argmin())
        edges = np.flatnonzero(np.diff(record > 0)) + 1
        periods, crests = np.diff(edges)[::2] * dt, np.maximum.reduceat(record, edges)[::2]
        sums.append([len(crests), periods.sum(), crests.sum(), np.sum((periods < 4.5) & (crests < 1.0))])
    sums = np.array(sums)
    means = sums[:, 1:].sum(axis=0) / sums[:, 0].sum()
    errors = (sums[:, 1:] - means * sums[:, :1]).std(axis=0) / sums[:, 0].mean() / np.sqrt(len(sums))

    density = CrestShapes(VARIANCE, OMEGA, Exponential()).density(points=32, samples=256)
    assert density.mass().value == pytest.approx(1, abs=0.01)
    assert np.all(np.abs(density.mean().value - means[:2]) < 4 * np.hypot(errors[:2], density.mean().error))
    assert abs(density.cdf(4.475, 1.0) - means[2]) < 4 * errors[2]


def test_the_mean_crest_period_is_half_the_mean_period():
    mean = CrestShapes(VARIANCE, OMEGA).density(points=24, samples=256).mean()
    assert abs(mean.value[0] - np.pi / np.sqrt(VARIANCE @ OMEGA**2)) < 4 * mean.error[0] + 0.003 * mean.value[0]


@pytest.mark.parametrize("speed", [None, 9.0])
def test_the_density_of_both_extrema_integrates_to_that_of_length_and_height(speed):
    shapes = WaveShapes(VARIANCE, OMEGA**2 / 9.81, OMEGA, speed)
    behind, crest = 70.0 * (np.arange(30)[:, None] + 0.5) / 30, 3.0 * (np.arange(60) + 0.5) / 60
    four = shapes.extrema_density(behind, 70.0 - behind, crest, crest - 3.0, samples=256)
    two = shapes.density([70.0, 71.0], [3.0, 3.1], samples=16384)
    cell = 70.0 / 30 * 3.0 / 60
    error = np.hypot(np.linalg.norm(four.error) * cell, two.error[0, 0])
    assert abs(four.value.sum() * cell - two.values[0, 0]) < 4 * error < 0.05 * two.values[0, 0]
    assert shapes.extrema_density([-1, 30], 30, 1.0, [-1.0, 1.0]).value.tolist() == [0, 0]


def test_a_grid_too_coarse_for_the_density_is_flagged():
    with pytest.warns(ApproximationWarning, match="integrates to"):
        WaveShapes(VARIANCE, OMEGA**2 / 9.81, OMEGA).density(points=4, samples=256)


def test_a_tabulated_normal_density_has_its_known_contours_and_moments():
    x, y = Axis.around(10.0, 2.0, 2.0, 18.0, 120), Axis.from_nodes(np.linspace(0, 10, 121))
    values = np.exp(-0.5 * ((x.nodes[:, None] - 10) ** 2 + (y.nodes - 5) ** 2)) / (2 * np.pi)
    density = GridDensity(x, y, np.array([values, values]))
    assert [density.mass().value, *density.mean().value] == pytest.approx([1, 10, 5], rel=1e-4)
    assert density.levels([0.5, 0.9]) == pytest.approx(np.array([0.5, 0.1]) / (2 * np.pi), rel=0.02)
    assert [density.cdf(10, 6), density.pdf(10, 5)] == pytest.approx([0.5 * 0.84134, 1 / (2 * np.pi)], rel=2e-3)
    assert density.marginal(1).value.max() == pytest.approx(1 / np.sqrt(2 * np.pi), rel=1e-4)
    assert density.rvs(40_000, 0).std(axis=0) == pytest.approx([1, 1], abs=4 / np.sqrt(80_000))


@pytest.mark.parametrize("spectrum", [([1, -1], [1, 2]), ([1, 1], [0, 0]), ([1, np.nan], [1, 2])])
def test_a_bad_spectrum_is_refused(spectrum):
    with pytest.raises(ValueError, match="spectrum must"):
        CrestShapes(*spectrum)
