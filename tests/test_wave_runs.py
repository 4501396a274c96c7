import numpy as np
import pytest

import mcsea
from mcsea.errors import InputError, McseaWarning

SEA = {"hs": 4.0, "tp": 10.0, "omega_range": [0.45, 1.4], "spreading": "cos2", "towards": 20.0, "depth": 30.0}
MOVING = {"track": {"speed": 7.0, "heading": 40.0}, "current": {"speed": 0.5, "towards": 90.0}}


def case(observer, realisations=10, duration=600.0, sea=SEA, waves=(), **tables):
    run = {"seed": 3, "realisations": realisations, "duration": duration}
    return mcsea.Case(sea=sea, waves={"observer": observer, "density": False} | dict(waves), run=run, **tables)


def run(*arguments, **options):
    return mcsea.run(case(*arguments, **options), workers=1)


def total(waves, values):
    """Return the weighted sum of `values`, and its standard error."""
    sums = np.bincount(waves["realisation"], waves["weight"] * values)
    return sums.sum(), sums.std(ddof=1) * np.sqrt(len(sums))


@pytest.fixture(scope="module")
def runs():
    options = {"realisations": 100, "duration": 7200.0, "waves": {"density": True}} | MOVING
    return {observer: run(observer, **options) for observer in ("space", "overtaking", "time")}


@pytest.mark.parametrize("observer", ["space", "overtaking", "time"])
def test_simulation_matches_theory(runs, observer):
    stats, theory = runs[observer]["stats"].ds, runs[observer]["theory"].ds.sel(wave_model="gaussian")
    assert theory["wave_joint_mass"] == pytest.approx(1, abs=0.01)
    pair = ("crest_period", "crest") if observer == "time" else ("half_wavelength", "height")
    for name in ("wave_rate", *(f"wave_{each}_mean" for each in ("slope", *pair))):
        error = np.hypot(stats[f"{name}_se"], theory.get(f"{name}_se", 0.0))
        assert abs(stats[name] - theory[name]) < 4 * error < 0.02 * abs(theory[name]), name
        assert stats[name].units == theory[name].units


@pytest.mark.parametrize("observer", ["space", "overtaking"])
def test_velocities_over_the_ground_follow_their_law(runs, observer):
    waves, law = runs[observer]["waves"].ds, runs[observer]["theory"]["wave_velocity_cdf"]
    for share in (0.2, 0.5, 0.9):
        miss, error = total(waves, (waves["velocity"] <= np.interp(share, law, law["wave_velocity_value"])) - share)
        assert abs(miss) < 4 * error


@pytest.mark.parametrize("order", [1, 2])
def test_spatial_waves_weighted_by_their_gain_on_the_ship_are_the_overtaking_ones(runs, order):
    speed = MOVING["track"]["speed"]
    if order == 2:
        # Nearer the group velocity of the peak, records vary so much that it takes many more to show a bias.
        sea, speed = {"hs": 7.0, "tp": 10.0, "omega_range": [0.45, 1.1], "order": 2}, 5.0
        runs = {each: run(each, 150, 3600.0, sea, track={"speed": speed}) for each in ("space", "overtaking")}
    space, met = runs["space"]["waves"].ds, runs["overtaking"]["waves"].ds
    for name in ("slope", "half_wavelength", "crest", "trough"):
        expected, first = total(space, space[name] * np.maximum(space["velocity"] - speed, 0))
        found, second = total(met, met[name])
        assert abs(found - expected) < 4 * np.hypot(first, second) < 0.04 * abs(found), name


@pytest.mark.filterwarnings("ignore:The record's components")
@pytest.mark.parametrize("split", ["up", "down"])
def test_records_of_a_few_waves_do_not_favour_short_ones(split):
    result = run("time", 1500, 25.0, waves={"split": split})
    stats, theory = result["stats"].ds, result["theory"].ds
    assert abs(stats["wave_period_mean"] - 1 / theory["wave_rate"]) < 4 * stats["wave_period_mean_se"]
    assert abs(stats["wave_slope_mean"] - theory["wave_slope_mean"]) < 4 * stats["wave_slope_mean_se"]


def test_second_order_crests_are_higher_as_the_transformed_model_says():
    result = run("time", 40, 3600.0, {"hs": 7.0, "tp": 11.0, "order": 2}, {"density": True})
    crest, stats = result["theory"]["wave_crest_mean"], result["stats"].ds
    assert result["theory"]["wave_joint_mass"].values == pytest.approx([1, 1], abs=0.01)
    assert stats["wave_crest_mean"] > crest.sel(wave_model="gaussian") + 4 * stats["wave_crest_mean_se"]
    assert crest.sel(wave_model="transformed") == pytest.approx(float(stats["wave_crest_mean"]), rel=0.05)


@pytest.mark.parametrize("observer", ["space", "overtaking", "time"])
def test_crossings_and_batches_leave_the_waves_alone(observer):
    plain = case(observer, track={"speed": 3.0})
    other = plain.with_keys({"crossings.levels": [1.0], "run.batch": 3})
    first, second = (mcsea.run(each, workers=1)["waves"].ds for each in (plain, other))
    for name in first:
        np.testing.assert_allclose(first[name], second[name], rtol=1e-5, atol=1e-7)


def test_without_a_track_the_line_follows_the_waves():
    waves = run("overtaking", sea={"hs": 4.0, "tp": 10.0, "towards": 90.0})["waves"]
    assert waves.attrs["towards"] == pytest.approx(90.0)
    assert waves.sizes["wave"] > 600


@pytest.mark.filterwarnings("ignore:The record's components")
@pytest.mark.parametrize(
    ("observer", "options", "reason"),
    [
        ("overtaking", {"track": {"speed": 45.0}}, "faster than nearly every wave"),
        ("overtaking", {"track": {"speed": 10.0, "heading": 180.0}}, "meets, rather than follows"),
        ("overtaking", {"track": {"speed": 5.0, "heading": 90.0}}, "along the crests"),
        ("space", {"waves": {"towards": 90.0}}, "along the crests"),
        ("space", {"waves": {"length": 20.0}}, "too short to hold a wave.*waves.length"),
        ("overtaking", {"duration": 3.0}, "too short to hold a wave"),
        ("time", {"duration": 3.0}, "too short to hold a wave.*run.duration"),
    ],
)
def test_an_empty_table_is_explained(tmp_path, observer, options, reason):
    with pytest.warns(McseaWarning, match=reason):
        result = mcsea.run(case(observer, sea={"hs": 4.0, "tp": 10.0}, **options), tmp_path / "out.zarr", workers=1)
    assert result["waves"].sizes["wave"] == 0
    assert "empty because" in result["stats"].attrs["waves_note"]
    assert np.isnan(result["stats"]["wave_rate"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"waves.observer": "ship"}, "waves.observer"),
        ({"waves.length": -1.0}, "waves.length"),
        ({"waves.split": "down"}, 'waves.split applies only to observer = "time"'),
        ({"run.method": "importance", "crossings.levels": [1.0]}, "needs whole records"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        case("space").with_keys(keys)


def test_a_line_too_long_for_memory_is_refused_before_it_is_made():
    with pytest.raises(InputError, match="memory"):
        run("space", waves={"length": 1e13})


def test_a_straight_route_meets_the_waves_of_a_straight_track(tmp_path):
    (tmp_path / "route.csv").write_text("time,x,y\n0,0,0\n100,-500,0\n")
    tables = {"sea": SEA, "track": {"route": tmp_path / "route.csv"}, "run": {"seed": 1, "realisations": 300}}
    stats = mcsea.run(mcsea.Case(waves={"observer": "time"}, **tables), workers=1)["stats"].ds
    rate = float(mcsea.theory(case("time", track={"speed": 5.0, "heading": 180.0}))["theory"]["wave_rate"])
    assert abs(stats["wave_rate"] - rate) < 4 * stats["wave_rate_se"] < 0.04 * rate
    with pytest.raises(InputError, match="needs a straight track"):
        mcsea.Case(waves={"observer": "overtaking"}, **tables)
