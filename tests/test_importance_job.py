"""Importance sampling of whole cases, against closed forms, published values and counting."""

import warnings

import cloudpickle
import numpy as np
import pytest
from scipy import stats as laws

import mcsea
from experiments.importance import statistics as estimates
from experiments.loopback import Loopback
from mcsea.running.importance import ImportanceJob
from mcsea.running.importance_sampler import adapted_sampler, crossing_family
from mcsea.statistics import weights
from mcsea.statistics.lag_components import quadratic_components
from mcsea.statistics.theory_history import history_theory

SEA = {"hs": 4.0, "tp": 10.0, "gamma": 3.3}
BAND = SEA | {"omega_range": [0.4645, 1.887]}
PEAK = 2 * np.pi / 10
M0, M2, M4 = (16 * moment * PEAK**power for moment, power in ((0.061250, 0), (0.091804, 2), (0.208293, 4)))
"""Hascoët's spectral moments for SEA."""
HEAD_SEA = {"speed": 5.0, "heading": 180.0}
BOW = {"rao": "example", "point": [40.0, 0.0]}


def rice(level):
    return np.sqrt(M2 / M0) / (2 * np.pi) * np.exp(-0.5 * np.square(level) / M0)


def sampled(samples=20_000, history=None, **tables):
    return mcsea.Case(**tables, run={"method": "importance", "samples": samples, "seed": 1, "history": history})


def agree(stats, name, expected, precision, slack=0.0):
    value, error = stats[name].values, stats[f"{name}_se"].values
    assert np.all(error < precision * np.abs(expected))
    assert np.all(np.abs(value - expected) < 4 * np.hypot(error, slack * np.abs(expected)))


@pytest.mark.parametrize(("direction", "ways"), [("up", 1), ("down", 1), ("both", 2)])
def test_linear_rates_match_rice_times_the_rayleigh_tail_down_to_1e_12(direction, ways):
    levels = np.array([-6.5, 0.0, 3.0])
    stats, events = estimates(sampled(sea=SEA, crossings={"levels": levels, "direction": direction, "min_speed": 2.0}))
    expected = ways * rice(levels) * np.exp(-2.0 / M2)
    assert expected[0] < 4e-12
    agree(stats, "rate", expected, 0.01)
    assert np.abs(events["eta_dot"]).min() >= 2.0
    assert np.sign(events["eta_dot"]).mean() == {"up": 1, "down": -1, "both": 0}[direction]
    assert np.array_equal(events["eta"], events["level"])


def test_a_users_load_of_two_marks_matches_the_chi_square_tail_over_the_whole_curve():
    load = {"function": lambda w, v: (w**2 + 4 * v**2) / M2}
    stats, _ = estimates(sampled(150_000, sea=SEA | {"spreading": "cos2"}, crossings={"levels": [1.0]}, load=load))
    exact = rice(1.0) * laws.chi2.sf(stats["load_threshold"].values, 3)
    assert exact.min() < 1e-13
    agree(stats.isel(level=0, load_threshold=exact > 1e-12), "load_rate", exact[exact > 1e-12], 0.04)
    assert stats["load_effective_samples"].values[0, exact > 1e-12].min() > 600


def test_wagner_pressure_matches_a_quadrature_over_the_slope():
    load = {"model": "wagner", "deadrise": 15.0}
    stats, _ = estimates(sampled(150_000, sea=SEA | {"spreading": "cos2"}, crossings={"levels": [1.0]}, load=load))
    normal = np.linspace(0.0, 10.0, 4001)
    deadrise = np.maximum(np.radians(15.0) - np.arctan(normal * np.sqrt(M4) / (2 * 9.81)), np.radians(3.0))
    speed_squared = stats["pressure_threshold"].values[:, None] / (512.5 * (np.pi / 2 / np.tan(deadrise)) ** 2)
    exact = rice(1.0) * np.trapezoid(2 * laws.norm.pdf(normal) * np.exp(-0.5 * speed_squared / M2), normal)
    agree(stats.isel(level=0, pressure_threshold=exact > 1e-12), "pressure_rate", exact[exact > 1e-12], 0.04)


def test_the_design_value_of_a_load_with_an_upper_limit_matches_the_rayleigh_quantile():
    stats, _ = estimates(sampled(sea=SEA, crossings={"levels": [1.0]}, load={"function": lambda w: -w}))
    agree(stats, "load_design", -laws.rayleigh.ppf(-np.log(0.99) / 10800 / rice(1.0), scale=np.sqrt(M2)), 0.03)


def test_second_order_rates_match_the_exact_machado_rychlik_column():
    sea = {"hs": 7.0, "tp": 11.0, "gamma": 2.385, "omega_range": [0.2, 3.0], "rescale": True, "order": 2}
    with pytest.warns(mcsea.McseaWarning, match="tail"):
        case = sampled(50_000, sea=sea, crossings={"levels": [0.0, 8.0, 12.0], "marks": []})
    agree(estimates(case)[0], "rate", [0.1182, 3.971e-5, 8.06e-9], 0.006, slack=0.002)


def test_second_order_marks_in_a_short_crested_sea_match_the_reference():
    sea = BAND | {"order": 2, "spreading": "cos2"}
    stats, _ = estimates(sampled(30_000, sea=sea, crossings={"levels": [-2.0, 2.0], "marks": ["w"]}))
    for name, expected in (("rate", [0.01329, 0.01880]), ("w_mean", [1.112, 0.830]), ("w_std", [0.596, 0.453])):
        agree(stats, name, expected, 0.008, slack=0.003)


def test_a_second_order_sea_whose_waves_do_not_interact_matches_rice():
    sea = SEA | {"order": 2, "sum_cutoff": 0.1, "difference_cutoff": 0.1}
    stats, _ = estimates(sampled(100_000, sea=sea, crossings={"levels": [-6.0, 2.0], "marks": []}))
    agree(stats, "rate", rice([-6.0, 2.0]), 0.004)


def test_deep_troughs_keep_their_weights_bounded():
    case = sampled(sea=BAND | {"hs": 7.0, "order": 2}, crossings={"levels": [-6.0], "marks": []})
    rates = ImportanceJob(case).compute(0, 200_000).monitor
    assert rates.max() < 250 * rates.mean()


@pytest.mark.parametrize(("order", "vessel"), [(1, None), (1, BOW), (2, None), (2, BOW)])
def test_rates_marks_and_histories_match_counting(order, vessel):
    tables = {
        "sea": BAND | {"order": order, "depth": None if vessel else 30.0},
        "track": HEAD_SEA,
        "vessel": vessel,
        "crossings": {"levels": [-1.5, 2.0], "marks": ["w", "u_t", "pitch"] if vessel else ["w", "u_t"]},
    }
    lags = [-9.0, -2.0, 0.0, 1.0, 4.0]
    drawn, events = estimates(sampled(30_000, lags, **tables))
    counted, _ = estimates(mcsea.Case(**tables, run={"realisations": 100, "seed": 1, "history": lags}))
    signal = "relative" if vessel else "eta"
    assert events[f"history_{signal}"][:, 2] == pytest.approx(events["level"], abs=1e-4)
    assert events["history_w"][:, 2] == pytest.approx(events["w"], abs=1e-4)
    moments = [f"{mark}_{kind}" for mark in (f"{signal}_dot", "w", "u_t") for kind in ("mean", "std")]
    histories = [f"history_{mark}_{kind}" for mark in (signal, "w") for kind in ("mean", "std")]
    for name in ("rate", *moments, *histories):
        error = np.hypot(drawn[f"{name}_se"], counted[f"{name}_se"])
        assert error.max() < 0.015 * abs(counted[name]).max() or name == "u_t_mean"
        assert (abs(drawn[name] - counted[name]) < 4.2 * error + 1e-3 * (name != "rate")).all(), name


@pytest.mark.parametrize(("direction", "min_speed"), [("up", 0.0), ("down", 1.0), ("both", 1.5)])
def test_the_slepian_moments_match_counted_histories(direction, min_speed):
    crossings = {"levels": [1.0], "direction": direction, "min_speed": min_speed, "marks": ["eta_x"]}
    case = mcsea.Case(sea=SEA, track=HEAD_SEA, crossings=crossings, run={"realisations": 60, "seed": 1, "history": 8.0})
    counted, _ = estimates(case)
    theory = history_theory(case.scene, case.target, counted["lag"].values).sel({"method": "rice"})
    assert theory["history_eta_mean"].sel(lag=0.0).item() == pytest.approx(1.0)
    assert theory["history_eta_std"].sel(lag=0.0).item() < 1e-6
    for name, values in theory.items():
        size = abs(values).max()
        assert counted[f"{name}_se"].max() < 0.015 * size
        assert (abs(counted[name] - values) < 4.2 * counted[f"{name}_se"] + 1e-4 * size).all(), name


@pytest.mark.parametrize("order", [1, 2])
def test_a_sample_depends_only_on_the_case_the_seed_and_its_index(order):
    case = sampled(sea=BAND | {"order": order}, crossings={"levels": [1.0, 5.0], "direction": "both"})
    job = ImportanceJob(case)
    whole = job.compute(0, 5000)
    assert len(cloudpickle.dumps(job)) < 200_000
    part = ImportanceJob(case.with_keys({"run.samples": 7})).compute(1000, 4500)
    rows = (whole.tables["events"]["realisation"] >= 1000) & (whole.tables["events"]["realisation"] < 4500)
    for name, column in part.tables["events"].items():
        assert np.array_equal(column, whole.tables["events"][name][rows]), name
    assert np.array_equal(part.monitor, whole.monitor[1000:4500])
    other = ImportanceJob(case.with_keys({"run.seed": 2})).compute(1000, 4500)
    assert not np.array_equal(other.monitor, part.monitor)


@pytest.mark.parametrize("order", [1, 2])
def test_a_scaled_family_gives_the_events_of_the_higher_sea(order):
    low, high = (sampled(sea=BAND | {"hs": hs, "order": order}, crossings={"levels": [3.0]}) for hs in (2.0, 5.0))
    found = []
    for case, ratio in ((low, 2.5), (high, 1.0)):
        surface = crossing_family(case.scene, case.target, np.array([0.0, 2.0])).surface(3.0, 1, ratio)
        events = adapted_sampler([surface], case.target, (1,)).draw(0, 40_000)
        assert events["history_eta"][:, 0] == pytest.approx(3.0, abs=1e-4)
        terms = events["weight"] * np.array([np.ones(len(events["w"])), events["w"], events["history_u"][:, 1] ** 2])
        found.append((terms.sum(axis=1), (terms**2).sum(axis=1)))
    (first, first_squares), (second, second_squares) = found
    assert np.all(np.abs(first - second) < 4 * np.sqrt(first_squares + second_squares))


def test_a_run_stores_weights_histories_and_their_theory(tmp_path):
    load = {"model": "ochi", "coefficient": 5.0, "length": 100.0}
    case = sampled(6000, 4.0, sea=BAND, track=HEAD_SEA, vessel=BOW, crossings={"levels": [-5.0]}, load=load)
    tree = mcsea.run(case, tmp_path / "slams.zarr", workers=2)
    events, stats, theory = (tree[name].ds for name in ("events", "stats", "theory"))
    assert float(events["weight"].sum()) == pytest.approx(stats["rate"].item())
    assert events["history_relative"].dims == ("event", "lag")
    agree(stats, "rate", theory["rate"].sel({"method": "rice"}).values, 0.015)
    agree(stats, "pressure_design", theory["pressure_design"].sel({"method": "ochi"}).values, 0.01)
    miss = stats["history_pitch_mean"] - theory["history_pitch_mean"].sel({"method": "rice"})
    assert (abs(miss) < 4 * stats["history_pitch_mean_se"]).all()
    weight = events["weight"].values
    assert stats["effective_samples"].item() == pytest.approx(weight.sum() ** 2 / (weight @ weight))


def test_a_dask_cluster_draws_the_same_events():
    from distributed import Client

    case = sampled(9000, sea=SEA, crossings={"levels": [2.0, 5.0]}, load={"function": lambda u, w: u * w})
    with Loopback(1) as cluster, Client(cluster.address, set_as_default=False) as client:
        shared = mcsea.run(case.with_keys({"run.batch": 2500}), client=client)
    assert shared["events"].ds.equals(mcsea.run(case, workers=1)["events"].ds)


def test_histograms_cover_what_is_likely_and_match_the_rayleigh_density():
    stats = estimates(sampled(100_000, sea=SEA, crossings={"levels": [2.0]}))[0].isel(level=0)
    speeds = stats["w_bin"].values
    assert speeds.max() < 5 * np.sqrt(M2)
    exact = laws.rayleigh.pdf(speeds, scale=np.sqrt(M2))
    agree(stats.isel(w_bin=exact > 0.2), "w_pdf", exact[exact > 0.2], 0.06)


def test_too_few_samples_and_unreachable_levels_are_warned_of():
    with pytest.warns(mcsea.McseaWarning, match="cannot be trusted at level 2"):
        estimates(sampled(60, sea=SEA, crossings={"levels": [2.0]}))
    with pytest.warns(mcsea.McseaWarning, match="all the way to pressure_design"):
        estimates(sampled(400, sea=SEA, crossings={"levels": [2.0]}, load={"model": "ochi", "coefficient": 1.0}))
    for order in (1, 2):
        with pytest.warns(mcsea.McseaWarning, match="No crossing was drawn at level 300"):
            stats, _ = estimates(sampled(1000, sea=BAND | {"order": order}, crossings={"levels": [2.0, 300.0]}))
        assert stats["rate"].values[1] == 0 < stats["rate"].values[0]
    with warnings.catch_warnings(action="error"):
        sea = SEA | {"trim": 0.01}
        estimates(sampled(sea=sea, crossings={"levels": [2.0]}, load={"model": "ochi", "coefficient": 1.0}))


def test_one_dominant_weight_is_distrusted_even_with_many_effective_samples():
    weight = np.ones(20_000)
    weight[0] = 150.0
    sums = weights.power_sums(np.arange(20_000) % 2, weight, 2)
    assert weights.effective_samples(sums) == pytest.approx([10_149**2 / 32_499, 10_000])
    assert weights.distrusted(sums).tolist() == [True, False]


def test_histories_that_cannot_be_resolved_are_warned_of_or_refused(monkeypatch):
    monkeypatch.setattr("mcsea.statistics.lag_components.MOST_QUADRATIC", 150)
    tables = {"track": {"speed": 10.0, "heading": 120.0}, "crossings": {"levels": [2.0], "marks": []}}
    with pytest.raises(mcsea.InputError, match=r"run\.history"):
        ImportanceJob(sampled(history=600.0, sea=SEA, **tables | {"crossings": {"levels": [2.0]}}))
    scene = sampled(sea=BAND | {"order": 2}, **tables).scene
    assert len(quadratic_components(scene, ["eta"], 10.0)) < len(quadratic_components(scene, ["eta"], 100.0))
    with pytest.warns(mcsea.McseaWarning, match="shorten run.history"):
        quadratic_components(scene, ["eta"], 400.0)
