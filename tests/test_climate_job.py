"""Lifetimes, against sums written out by hand and against runs of one sea state."""

import numpy as np
import pytest
import xarray as xr

import mcsea
from mcsea import Case, InputError, McseaWarning, Sea
from mcsea.running.climate import ClimateJob
from mcsea.running.climate_conditions import peak_and_zero_periods
from mcsea.running.theory import theory as theory_of
from mcsea.statistics.design import headline

YEAR = 365.25 * 86400
STATES = np.array([(1.5, 5.5, 700), (1.5, 7.5, 200), (3.5, 5.5, 30), (3.5, 7.5, 69), (5.5, 7.5, 1), (6.0, 13.0, 1e-3)])
SHARES = STATES[:, 2] / STATES[:, 2].sum()
SHIP = dict(vessel=dict(rao="example", point=[40, 0]), crossings=dict(levels=[-5], marks=[]))
OCHI = dict(model="ochi", coefficient=12, length=100)

pytestmark = pytest.mark.filterwarnings("ignore:.*(extend the table|highest seas|min_deadrise)")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("climate") / "states.csv"
    np.savetxt(path, STATES, delimiter=",", header="hs,tz,hours", comments="")
    return path


def lifetime(file, samples=16000, seed=1, **tables):
    tables = dict(sea={}, crossings=dict(levels=[2], marks=[])) | tables
    tables["climate"] = dict(file=file) | tables.get("climate", {})
    tables["run"] = dict(method="importance", samples=samples, seed=seed) | tables.get("run", {})
    return Case(**tables)


def results(case):
    tree = mcsea.run(case, workers=1)
    return tree["stats"].ds, tree["theory"].ds, tree["events"].ds


def assert_agrees(stats, name, expected, within):
    error = stats[f"{name}_se"].values
    assert np.all(np.abs(stats[name].values - np.asarray(expected)) < 4 * error)
    assert np.all(error < within * stats[name].values)


@pytest.mark.parametrize(("keys", "ratio"), [(dict(spectrum="bretschneider"), 1.4077), (dict(gamma=3.3), 1.2863)])
def test_tz_becomes_the_tp_of_the_spectrum_in_use(keys, ratio):
    """Tp/Tz is (5π/4)^¼ for Bretschneider's spectrum, and about 1.286 for the mean JONSWAP."""
    assert peak_and_zero_periods(Sea(**keys), 3.0, 7.0, "tz") == pytest.approx((7 * ratio, 7), rel=5e-4)
    assert peak_and_zero_periods(Sea(**keys), 3.0, 7 * ratio, "tp")[1] == pytest.approx(7, rel=5e-4)


def test_tz_of_a_spectrum_whose_shape_depends_on_its_period():
    keys = dict(spectrum="tma", depth=15.0)
    tp, _ = peak_and_zero_periods(Sea(**keys), 3.0, 7.0, "tz")
    omega = np.geomspace(0.05, 5e3, 40001)
    density = Sea(hs=3, tp=tp, **keys).formula(15.0).density(omega)
    moments = [np.trapezoid(density * omega**power, omega) for power in (0, 2)]
    assert 2 * np.pi * np.sqrt(moments[0] / moments[1]) == pytest.approx(7, rel=1e-3)


def test_crests_at_rest_follow_the_textbook_sum(file):
    def parts(level):
        return 0.5 * SHARES / STATES[:, 1] * np.exp(-8 * (np.asarray(level)[..., None] / STATES[:, 0]) ** 2)

    sea, crossings = dict(omega_range=[0.05, 100]), dict(levels=[-1, 3], direction="both", marks=[])
    stats, theory, events = results(lifetime(file, sea=sea, crossings=crossings, climate=dict(at_sea=0.5)))
    rice = theory.sel({"method": "rice"})
    np.testing.assert_allclose(rice["rate"], 2 * parts([-1, 3]).sum(axis=1), rtol=1e-3)
    np.testing.assert_allclose(parts(rice["crest_return_value"]).sum(axis=1) * YEAR, [1, 1 / 25, 1 / 100], rtol=1e-3)
    assert_agrees(stats, "yearly_rate", rice["yearly_rate"], 0.005)
    assert_agrees(stats, "crest_return_value", rice["crest_return_value"], 0.002)
    for name in ("rate_share_by_state", "crest_share_by_state"):
        assert np.all(np.abs(stats[name] - rice[name]) < 4 * stats[f"{name}_se"] + 1e-4)
    assert events["weight"].values.sum() == pytest.approx(stats["rate"].values.sum())
    assert np.mean(events["eta_dot"].values > 0) == pytest.approx(0.5, abs=0.015)


def test_speeds_and_headings_add_up_as_separate_cases_do(file):
    climate = dict(speeds=[0, 6], speed_shares=[1, 3], headings=[180, 120, 0], heading_shares=[2, 1, 1])
    load = OCHI | dict(exposure=20 * YEAR, risk=0.1)
    stats, theory, events = results(lifetime(file, 32000, sea=dict(towards=30), climate=climate, load=load, **SHIP))
    ochi = theory.sel({"method": "ochi"})
    pressure, parts = ochi["pressure_return_value"].sel(years=25).item(), np.zeros((6, 2, 3))
    for i, j, k in np.ndindex(parts.shape):
        sea = dict(hs=STATES[i, 0], tz=STATES[i, 1], towards=climate["headings"][k])
        scene = Case(sea=sea, track=dict(speed=climate["speeds"][j]), **SHIP).scene
        waves = scene.quadrature()
        m0, m2 = np.abs(scene.transfers(["relative", "relative_dot"], waves)) ** 2 @ waves.variance
        rate = np.sqrt(m2 / m0) / (2 * np.pi) * np.exp(-25 / (2 * m0) - pressure / (1025 * 12 * m2))
        parts[i, j, k] = rate * SHARES[i] * climate["speed_shares"][j] * climate["heading_shares"][k] / 16
    assert parts.sum() * 25 * YEAR == pytest.approx(1, rel=1e-5)
    for name in ("pressure_return_value", "pressure_design"):
        assert_agrees(stats, name, ochi[name], 0.005)
    for axis, others in (("state", (1, 2)), ("speed", (0, 2)), ("heading", (0, 1))):
        found = stats[[f"pressure_share_by_{axis}{end}" for end in ("", "_se")]].sel(years=25, level=-5).to_array()
        assert np.all(np.abs(found[0] - parts.sum(others) / parts.sum()) < 4 * found[1] + 1e-3)
    assert np.mean(events["hs"].values == 5.5) > 200 * SHARES[4]  # the effort goes where the loads come from
    assert "25-year peak of the relative motion" in [row[0] for row in headline(stats, theory)]
    moving = events["ship_speed"].values == 6
    assert events["tangential_velocity"][moving].mean() < events["tangential_velocity"][~moving].mean() - 3


def test_a_wedge_agrees_with_the_sum_of_its_integrals(file):
    load = dict(model="wagner", deadrise=30)
    stats, theory, _ = results(lifetime(file, track=dict(speed=3, heading=130), load=load, **SHIP))
    assert "pressure_return_value" not in theory
    pressure, rate = stats["pressure_return_value"].sel(years=25).item(), 0.0
    for (hs, tz, _), share in zip(STATES[2:5], SHARES[2:5], strict=True):
        one = theory_of(Case(sea=dict(hs=hs, tz=tz), track=dict(speed=3, heading=130), load=load, **SHIP))
        curve = one["pressure_rate"].sel({"method": "rice"})[0]
        rate += share * np.exp(np.interp(pressure, curve["pressure_threshold"], np.log(curve), right=-np.inf))
    error = np.interp(pressure, stats["pressure_threshold"], (stats["pressure_rate_se"] / stats["pressure_rate"])[0])
    assert error < 0.06
    assert rate * 25 * YEAR == pytest.approx(1, abs=4 * error)


def test_a_second_order_climate_agrees_with_the_exact_rates_of_its_states(file):
    from mcsea.statistics.theory_second import second_order_rate

    sea = dict(order=2, omega_range=[0.2, 1.9])
    stats, theory, _ = results(lifetime(file, 32000, sea=sea, crossings=dict(levels=[4], marks=[])))
    levels, rates = [4.0, stats["crest_return_value"].sel(years=25).item()], 0
    for (hs, tz, _), share in zip(STATES, SHARES, strict=True):
        case = Case(sea=sea | dict(hs=hs, tz=tz), crossings=dict(levels=levels))
        rates = rates + share * second_order_rate(case.scene, case.target)
    assert_agrees(stats, "rate", rates[0], 0.01)
    error = np.interp(levels[1], stats["crest_level"], stats["crest_rate_se"] / stats["crest_rate"])
    assert error < 0.03
    assert rates[1] * 25 * YEAR == pytest.approx(1, abs=4 * error)
    assert levels[1] > 1.08 * theory["crest_return_value"].sel(years=25).item()


def test_a_spectrum_that_does_not_scale_on_a_current(file, tmp_path):
    by_peak = tmp_path / "peaks.csv"
    by_peak.write_text(file.read_text().replace("tz", "tp"))
    tables = dict(current=dict(speed=0.5), crossings=dict(levels=[3], marks=[]))
    stats, _, _ = results(lifetime(by_peak, sea=dict(spectrum="torsethaugen"), **tables))
    cases = [
        Case(sea=dict(spectrum="torsethaugen", hs=hs, tp=tp), **tables)
        for hs, tp in zip(stats["state_hs"].values, stats["state_tp"].values, strict=True)
    ]
    assert_agrees(stats, "rate", SHARES @ [theory_of(case)["rate"].item() for case in cases], 0.005)


def test_samples_do_not_depend_on_their_batch_and_histories_meet_the_level(file):
    case = lifetime(file, track=dict(speed=3, heading=180), load=OCHI, run=dict(history=[-1.0, 0.0, 1.0]), **SHIP)
    job = ClimateJob(case)
    whole, part = job.compute(0, job.step + 50), ClimateJob(case).compute(job.step - 20, job.step + 50)
    for name, column in part.tables["events"].items():
        assert np.array_equal(column, whole.tables["events"][name][-70:])
    assert np.array_equal(part.rows["crest_weight"], whole.rows["crest_weight"][-70:])
    np.testing.assert_allclose(part.tables["events"]["history_relative"][:, 1], -5, atol=1e-4)


def test_a_store_is_labelled_and_a_precision_stops_the_run(file, tmp_path):
    case = lifetime(file, 10**6, track=dict(speed=3, heading=180), load=OCHI, run=dict(precision=0.03), **SHIP)
    mcsea.run(case, tmp_path / "life.zarr", workers=2)
    for group in ("events", "stats", "theory"):
        dataset = xr.open_zarr(tmp_path / "life.zarr", group=group)
        assert all({"units", "long_name"} <= set(each.attrs) for each in dataset.variables.values())
    assert 5000 < xr.open_zarr(tmp_path / "life.zarr", group="events").sizes["event"] < 10**5


def test_weak_climates_are_warned_of(data, tmp_path):
    with pytest.warns(McseaWarning, match=r"covers 0\.98 years.*100-year"):
        theory_of(lifetime(data / "scatter/ec-benchmark_dataset_A_1year.txt"))
    (tmp_path / "steep.csv").write_text("hs,tp\n2,7\n6,7\n")
    with pytest.warns(McseaWarning) as heard:
        theory_of(lifetime(tmp_path / "steep.csv", sea=dict(order=2)))
    text = " ".join(str(each.message) for each in heard)
    assert "highest seas" in text
    assert "Hs 6 m and Tp 7 s: The sea's steepness" in text


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (dict(sea=dict(hs=3)), "sea.hs cannot stand beside"),
        (dict(sea=dict(spectrum="torsethaugen")), "Tz does not fix its peak"),
        (dict(waves={}), r"\[waves\] is for one sea state"),
        (dict(crossings=None), r"needs \[crossings\]"),
        (dict(track=dict(speed=2), climate=dict(speeds=[1])), "climate.speeds and track.speed"),
        (dict(climate=dict(speeds=[1, 2], speed_shares=[1])), "climate.speed_shares"),
        (dict(climate=dict(headings=[0, 360])), "lists a value twice"),
        (dict(climate=dict(speeds=[3, 9]), **SHIP), "climate.speeds gives 9 m/s"),
        (dict(climate=dict(speeds=range(72), headings=range(72))), "pass the limit"),
        (dict(run=dict(realisations=5)), "run.realisations"),
    ],
)
def test_a_faulty_climate_is_refused(file, tables, message):
    with pytest.raises(InputError, match=message):
        ClimateJob(lifetime(file, **tables))
