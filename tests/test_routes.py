import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcsea
from mcsea.errors import InputError, McseaWarning
from mcsea.files.routes import read_route
from mcsea.physics.route import Route
from mcsea.running.counting import CountJob
from mcsea.running.source import Source
from mcsea.running.theory import theory as theory_of

SEA = {"hs": 4, "tp": 10, "spreading": "cos2", "towards": 10, "depth": 50}
TRIANGLE = "x,y,speed\n0,0,10\n3000,0,5\n3000,2000,12\n0,0,\n"


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "route.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


def case_of(path, track=None, **tables):
    usual = {"sea": SEA, "crossings": {"levels": [0, 1.5], "marks": ["w", "eta_x"]}, "run": {"seed": 1}}
    return mcsea.Case(track={"route": path, **(track or {})}, **usual | tables)


@pytest.mark.parametrize(
    "text",
    [
        "time,x,y\n0,0,0\n120,600,0\n180,600,600\n",
        "Passage plan\n\nTime (min);East (km);North (km)\r\n10;1,5;2\r\n12;2,1;2\r\n13;2,1;2,6\r\n",
        "time_min,x,y\n0,0,0\n2,600,0\n3,600,600\n",
        "x,y,speed\n0,0,5\n600,0,10\n600,0,10\n600,600,\n",
        "name,X [m],Y [m],Speed [km/h]\nA,0,0,\nB,600,0,18\nC,600,600,36\n",
        "timestamp,x,y,sog\n2020-03-01T00:02,600,600,1\n2020-03-01T00:01,600,0,1\n2020-02-29T23:59,0,0,1\n",
        "date,time,x,y\n29/02/2020,23:59:00,0,0\n01/03/2020,00:01:00,600,0\n01/03/2020,00:02:00,600,600\n",
        "time\tx\ty\n23:59\t0\t0\n00:01\t600\t0\n00:01\t600\t0\n00:02\t600\t600\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_spelling_gives_the_same_route(table, text, encoding):
    route = read_route(table(text, encoding), 0.0, 20.0)
    np.testing.assert_allclose(route.times, [0, 120, 180])
    np.testing.assert_allclose(route.points, [[0, 0], [600, 0], [600, 600]], atol=1e-9)


def test_latitude_and_longitude_keep_distance_and_course_across_the_date_line(table):
    route = read_route(table("lat,lon,speed (kn)\n60,179.5,10\n60,-179.5,10\n61,-179.5,10\n"), 0.0, 20.0)
    # The tabulated lengths of a degree of longitude at 60° and of latitude at 60.5° on WGS 84.
    np.testing.assert_allclose(np.diff(route.points, axis=0), [[55800, 0], [0, 111421]], atol=1)
    assert route.duration == pytest.approx((55800 + 111421) / 1852 * 360, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "speed", "message"),
    [
        ("", 0, "empty"),
        ("0,0,0\n10,5,5\n", 0, "needs columns named x and y"),
        ("time,x\n0,0\n10,5\n", 0, "needs a column named 'y'"),
        ("time,x,y\n0,0,0\n", 0, "only one position"),
        ("x,y\n1,1\n1,1\n", 5, "same position"),
        ("x,y\n0,0\n100,0\n", 0, "track.speed.*no time or speed"),
        ("time,x,y\n0,0,0\n10,5,5\n", 3, "track.speed.*gives the times"),
        ("time,x,y\n0,0,0\n10,5,5\n5,9,9\n", 0, "line 4: the time does not advance"),
        ("time,x,y\n0,0,0\n1,5000,0\n", 0, "line 3.*5e\\+03 m/s"),
        ("x,y,speed\n0,0,5\n9,0,0\n20,0,5\n", 0, "line 3: this leg needs a speed"),
        ("x,y,sog\n0,0,5\n9,0,5\n", 0, "states no unit"),
        ("lat,lon\n5430.2,10\n5431.0,10\n", 5, "line 2.*decimal degrees"),
        ("time,x,y\n202003010000,0,0\n202003010100,900,0\n", 0, "may be a date"),
        ("time,x,y\n43904.965,0,0\n43904.986,900,0\n", 0, "43904.965 may be a date"),
    ],
)
def test_a_faulty_table_gets_one_line(table, text, speed, message):
    with pytest.raises(InputError, match=message) as caught:
        read_route(table(text), speed, 20.0)
    assert "route.csv" in str(caught.value) and "\n" not in str(caught.value)


def test_a_doubtful_speed_is_warned_of(table):
    with pytest.warns(McseaWarning, match="line 3.*100 m/s"):
        read_route(table("time,x,y\n0,0,0\n10,1000,0\n"), 0.0, 20.0)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"sea": SEA | {"order": 2}}, "sea.order = 2 needs a straight track"),
        ({"run": {"method": "importance"}}, "importance"),
        ({"run": {"duration": 10800}}, "the route lasts 1000.46 s"),
        ({"track": {"heading": 30}}, "track.heading and track.route"),
        ({"morison": {"diameter": 1, "cd": 1, "cm": 2}}, "route"),
    ],
)
def test_what_a_route_cannot_do_is_refused(table, tables, message):
    with pytest.raises(InputError, match=message):
        case_of(table(TRIANGLE), **tables)


def test_a_resolved_case_can_be_read_again(table):
    case = case_of(table(TRIANGLE))
    assert mcsea.Case(**case.resolved()).scene.route.duration == case.scene.route.duration


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.floats(1, 60), st.floats(-9, 9), st.floats(-9, 9)), min_size=1, max_size=8))
def test_the_velocity_integrates_to_the_position_and_turns_rejoin_the_legs(legs):
    spans, velocities = np.array(legs)[:, 0], np.array(legs)[:, 1:]
    points = np.vstack([[0, 0], np.cumsum(spans[:, None] * velocities, axis=0)])
    route = Route(np.append(0, np.cumsum(spans)), points, 20.0)
    times = np.linspace(-10, route.duration + 10, 5001)
    travelled = np.cumsum(route.velocity((times[1:] + times[:-1]) / 2) * np.diff(times)[:, None], axis=0)
    positions = route.position(times)
    np.testing.assert_allclose(positions[1:] - positions[0], travelled, atol=5e-3)
    np.testing.assert_allclose(positions[-1], points[-1] + 10 * velocities[-1], atol=1e-7)


@pytest.mark.parametrize("current", [None, {"speed": 0.8}])
def test_records_are_one_field_of_waves_read_along_the_route(table, current):
    case = case_of(table(TRIANGLE), current=current, run={"history": 60.0})
    source, route = Source(case, ["eta", "eta_dot", "u"]).synthesiser(), case.scene.route
    _, amplitudes, record = next(source.realisations(4, 2, 3))
    waves, times = source.components, np.linspace(-60, route.duration + 60, 700)

    def field(times):
        x, y = (route.position(times) - np.outer(times, case.scene.sea.drift)).T
        return amplitudes * np.exp(1j * (np.outer(times, waves.omega) - np.outer(x, waves.kx) - np.outer(y, waves.ky)))

    wanted = {
        "eta": field(times).sum(axis=1).real,
        "eta_dot": (field(times + 1e-4) - field(times - 1e-4)).sum(axis=1).real / 2e-4,
        "u": (field(times) @ (9.81 * waves.kx / waves.omega)).real,
    }
    for name, values in record.at(list(wanted), times).items():
        assert np.abs(values - wanted[name]).max() < 1e-4 * wanted[name].std()


def test_a_realisation_is_the_same_in_any_batch(table):
    job = CountJob(case_of(table(TRIANGLE)))
    whole, part = job.compute(0, 40).tables["events"], job.compute(29, 35).tables["events"]
    chosen = (whole["realisation"] >= 29) & (whole["realisation"] < 35)
    assert chosen.any() and all(np.array_equal(whole[name][chosen], part[name]) for name in part)


def test_the_theory_of_a_straight_route_is_that_of_the_straight_track(table):
    case = case_of(table("x,y\n0,0\n-3000,3000\n-9000,9000\n"), {"speed": 8})
    route, track = theory_of(case), theory_of(case.replace(track={"speed": 8, "heading": 135}))
    for name in ("rate", "rate_curve", "w_mean", "eta_x_std", "eta_dot_mean", "encounter_spectrum"):
        np.testing.assert_allclose(route[name], track[name], rtol=1e-7, atol=1e-10)


def test_a_turning_route_counts_its_integrated_rate(table):
    case, count = case_of(table(TRIANGLE)), 640
    theory, batch = theory_of(case).sel({"method": "rice"}), CountJob(case).compute(0, count)
    legs = [(300, 10, 0), (400, 5, 90), (math.hypot(3000, 2000) / 12, 12, 180 + math.degrees(math.atan2(2, 3)))]
    rates = [theory_of(case.replace(track={"speed": v, "heading": h})).rate.values[0] for _, v, h in legs]
    np.testing.assert_allclose(theory.rate, np.average(rates, axis=0, weights=[leg[0] for leg in legs]), rtol=0.01)

    error = batch.monitor.std(axis=0) / math.sqrt(count)
    assert (error < 0.01 * theory.rate).all()
    assert (np.abs(batch.monitor.mean(axis=0) - theory.rate) < 3 * error).all()
    events = batch.tables["events"]
    for name in ("w", "eta_x", "eta_dot"):
        offsets = (events[name] - float(theory[f"{name}_mean"][0])) * (events["level"] == 0)
        sums = np.bincount(events["realisation"], offsets)
        assert abs(sums.mean()) < 3 * sums.std() / math.sqrt(count)
        assert events[name][events["level"] == 0].std() == pytest.approx(float(theory[f"{name}_std"][0]), rel=0.015)
