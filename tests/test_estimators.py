"""Estimators on made-up weighted tables, against plain NumPy and the jackknife."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mcsea
from mcsea.statistics import estimators
from mcsea.statistics.summary import Summary, signal_stats
from mcsea.statistics.tallies import upper_bound

estimate = mcsea.estimate


def table(seed, realisations=400, rows=6):
    """Make events whose marks share a part within each realisation, as those of one wave group do."""
    rng = np.random.default_rng(seed)
    realisation = np.repeat(np.arange(realisations), rng.poisson(rows, realisations))
    columns = {
        "realisation": realisation,
        "level": rng.choice([1.0, 2.5], len(realisation)),
        "weight": rng.uniform(0.5, 2, len(realisation)) * 1e-3,
        "x": 5 + 0.6 * rng.normal(size=realisations)[realisation] + 0.8 * rng.normal(size=len(realisation)),
    }
    return xr.Dataset(
        {name: ("event", values) for name, values in columns.items()}, attrs={"realisations": realisations}
    )


def jackknife(events, statistic):
    count, own = events.attrs["realisations"], events.isel(event=(events.level == 2.5).values)
    realisation, weight, x = own.realisation.values, own.weight.values, own.x.values
    left = [statistic(weight[realisation != i] * count / (count - 1), x[realisation != i]) for i in range(count)]
    return statistic(weight, x), np.std(left) * np.sqrt(count - 1)


def check(found, name, events, statistic):
    value, error = jackknife(events, statistic)
    assert found[name].sel(level=2.5).item() == pytest.approx(value, rel=1e-9)
    assert found[f"{name}_se"].sel(level=2.5).item() == pytest.approx(error, rel=0.015)


@pytest.mark.parametrize("block", [2**21, 3])
def test_estimates_and_errors_are_the_jackknifes(block, monkeypatch):
    monkeypatch.setattr(estimators, "_BLOCK", block)
    events = table(1, rows=6 if block > 3 else 3)
    check(estimate.rate(events), "rate", events, lambda w, x: w.sum())
    means, tails = estimate.mean(events, "x"), estimate.exceedance(events, "x", [4, 5.5, 7]).sel(threshold=5.5)
    check(means, "mean", events, lambda w, x: np.average(x, weights=w))
    check(means, "std", events, lambda w, x: np.sqrt(np.cov(x, aweights=w, ddof=0)))
    check(tails, "rate", events, lambda w, x: w @ (x > 5.5))
    check(tails, "probability", events, lambda w, x: np.average(x > 5.5, weights=w))
    bins = estimate.histogram(events, "x", [4, 4.5, 6]).isel(bin=1)
    check(bins, "pdf", events, lambda w, x: np.average((x >= 4.5) & (x < 6), weights=w) / 1.5)


def test_quantiles_scatter_as_their_errors_say():
    found = xr.concat([estimate.quantile(table(seed, 200), "x", [0.5, 0.9]) for seed in range(150)], "seed")
    misses = ((found.value - stats.norm.ppf(found.q, 5)) / found.value_se).isel(level=0)
    assert np.abs(misses.mean("seed")).max() < 3.5 / np.sqrt(150)
    assert np.abs(misses.std("seed") - 1).max() < 3.5 / np.sqrt(2 * 150)


def test_selections_and_computed_marks():
    events = table(2)
    expected = estimate.exceedance(events, 2 * events.x, 11).squeeze("threshold", drop=True)
    for part in (events.where(events.x > 5.5), events.where(events.x > 5.5, drop=True)):
        xr.testing.assert_allclose(estimate.rate(part), expected[["rate", "rate_se"]])
    with pytest.raises(mcsea.InputError, match="choose from"):
        estimate.mean(events, "y")
    with pytest.raises(mcsea.InputError, match="sort it"):
        estimate.rate(events.sortby("x"))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(1, 59), st.sampled_from([1.0, 1e-200]))
def test_a_summary_in_chunks_equals_the_estimators(seed, cut, scale):
    events = table(seed, 60)
    columns = {name: events[name].values * (scale if name == "weight" else 1) for name in events}
    summary = Summary({"x": ("m", "x")}, (1.0, 2.5), load="x")
    bins, first = summary.bins(columns), columns["realisation"] < cut
    parts = [summary.tally({name: each[rows] for name, each in columns.items()}, bins) for rows in (first, ~first)]
    found = summary.stats(bins, {name: parts[0][name] + parts[1][name] for name in parts[0]}, 60)
    means, tails = estimate.mean(events, "x"), estimate.exceedance(events, "x", found.x_threshold)
    np.testing.assert_allclose(found.rate_se / scale, estimate.rate(events).rate_se)
    np.testing.assert_allclose([found.x_mean, found.x_std_se], [means["mean"], means.std_se])
    np.testing.assert_allclose([found.x_rate / scale, found.x_rate_se / scale], [tails.rate, tails.rate_se], atol=1e-12)


def test_the_upper_bound_of_a_poisson_count_is_the_exact_one():
    counts = np.array([0.0, 1, 7, 500])
    expected = stats.chi2.ppf(0.95, 2 * counts + 2) / 2 / 50
    np.testing.assert_allclose(upper_bound(counts / 50, np.sqrt(counts) / 50, 50), expected)


def test_the_error_of_the_skewness_is_the_jackknifes():
    samples = np.random.default_rng(0).gamma(4, size=(500, 40))
    found = signal_stats(np.stack([(samples**p).mean(axis=1) for p in (1, 2, 3)], 1), samples.max(axis=1), "m", "x")
    left = [stats.skew(np.delete(samples, i, axis=0), axis=None) for i in range(500)]
    assert found.skewness == pytest.approx(stats.skew(samples, axis=None))
    assert found.skewness_se == pytest.approx(np.std(left) * np.sqrt(499), rel=0.02)
