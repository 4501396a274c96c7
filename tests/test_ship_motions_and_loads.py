"""A ship's variables and the slam loads, against geometry, textbook figures and finite differences."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from mcsea import Case, InputError, Load, McseaWarning
from mcsea.files.rao import read_rao
from mcsea.physics import loads
from mcsea.physics.components import Components
from mcsea.physics.ship import Ship
from mcsea.statistics.covariance import covariance

G = 9.81
SEA = dict(hs=3, tp=9)
KEEL = dict(levels=[-5])


def raft(omega=None, headings=None):
    """A body that follows the water, in Capytaine's convention."""
    omega = np.linspace(0.1, 2.5, 61) if omega is None else np.asarray(omega)
    beta = np.radians(np.arange(0, 181, 10) if headings is None else headings)
    k, cos, sin = omega[:, None] ** 2 / G, np.cos(beta), np.sin(beta)
    motions = np.stack(np.broadcast_arrays(1j * cos, 1j * sin, 1 + 0 * k, 1j * k * sin, -1j * k * cos), -1)
    dofs = ["Surge", "Sway", "Heave", "Roll", "Pitch"]
    return xr.DataArray(motions, {"omega": omega, "wave_direction": beta, "radiating_dof": dofs})


def coaster(point=(40, 0), speed=6.0, heading=180.0, **tables):
    tables = dict(sea=SEA, crossings=KEEL) | tables
    return Case(track=dict(speed=speed, heading=heading), vessel=dict(rao="example", point=point), **tables)


def one_wave(omega, degrees):
    return Components(*(np.array([x]) for x in (omega, np.radians(degrees), omega**2 / G, 1.0)))


@pytest.mark.parametrize("heading", [0.0, 70.0, 215.0])
@pytest.mark.parametrize("axis", [0.0, 30.0, 90.0])
def test_a_raft_feels_no_flow_and_no_tilt(heading, axis):
    """Every sign in the entry kinematics must be right for the raft's motion to cancel the water's."""
    case = Case(
        sea=SEA | dict(spreading="cos2", towards=20),
        track=dict(heading=heading),
        vessel=dict(rao=raft(), point=[0, 0]),
        crossings=KEEL,
        load=dict(model="wagner", deadrise=20, axis=axis),
    )
    names = [case.target.speed, *case.target.marks]
    wave = case.scene.transfers(names, one_wave(0.83, -37.0))[:, 0]
    values = 0.01 * np.outer(wave, np.exp(1j * np.linspace(0, 6, 13))).real
    found = case.target.derive(dict(zip(names, values, strict=True)))
    assert np.abs(found["w"]).max() > 0.008
    for direction in ("normal", "tangential", "transverse"):
        for kind in ("velocity", "acceleration"):
            assert np.abs(found[f"{direction}_{kind}"]).max() < 1e-6
    assert np.abs(found["tilt"]).max() < 1e-4 * np.abs(found["roll"]).max()


@pytest.mark.filterwarnings("ignore:.*extend the table")
def test_relative_motion_from_a_picture_of_the_ship_in_a_regular_wave():
    """Move the hull by the table's own entry, and look at the water at the point as the ship sails on."""
    omega, course, towards, speed, (x, y) = 0.7, np.radians(50), 185.0, 6.0, (35.0, -6.0)
    scene = coaster((x, y), speed, np.degrees(course)).scene
    table = scene.ship.table
    motion = table.motions[2, list(table.headings).index(135), list(table.frequencies).index(omega)]
    t = np.linspace(0, 10, 2001)
    origin = speed * t * np.exp(1j * course)
    point = origin + (x + 1j * y) * np.exp(1j * course)

    def wave(place):
        return np.exp(1j * (omega * t - omega**2 / G * (place * np.exp(-1j * np.radians(towards))).real))

    _, _, heave, roll, pitch, _ = (motion[:, None] * wave(origin)).real
    relative = wave(point).real - (heave + y * roll - x * pitch)
    speeds = np.gradient(relative, t)
    expected = [relative, speeds, np.gradient(speeds, t), np.degrees(roll), np.degrees(pitch)]
    names = ["relative", "relative_dot", "relative_ddot", "roll", "pitch"]
    found = (scene.transfers(names, one_wave(omega, towards)) * wave(point)).real
    np.testing.assert_allclose(found[:, 2:-2], np.array(expected)[:, 2:-2], atol=2e-4)


@settings(max_examples=8)
@given(st.floats(1, 179), st.floats(-45, 45), st.floats(0.5, 8))
def test_starboard_mirrors_port(angle, x, y):
    table, omega = read_rao("example"), np.array([0.45, 0.62, 0.9])
    port, starboard = Ship(table, 3.0, (x, y, 2.0)), Ship(table, 3.0, (x, -y, 2.0))
    for name, sign in (("point_x", 1), ("point_y", -1), ("point_z", 1), ("roll", -1), ("pitch", 1)):
        mirrored = sign * starboard.motion(name, omega, -np.radians(angle))
        np.testing.assert_allclose(port.motion(name, omega, np.radians(angle)), mirrored, atol=1e-9)


@pytest.mark.filterwarnings("ignore:.*extend the table")
def test_the_weather_side_differs_from_the_lee():
    weather, lee = (covariance(coaster((0, y), 0, 90).scene, ["relative"])[0, 0] for y in (8, -8))
    assert abs(np.log(weather / lee)) > 0.1


def test_beyond_the_table_the_ship_follows_long_waves_and_ignores_short_ones():
    scene = coaster().scene
    assert abs(scene.transfers(["relative"], one_wave(0.01, 0))[0, 0]) < 1e-3
    assert scene.transfers(["relative", "pitch"], one_wave(2.0, 0))[:, 0] == pytest.approx([1, 0])


def test_a_table_that_stops_short_warns_only_when_that_matters():
    rao = raft(np.linspace(0.1, 0.8, 15)).to_dataset(name="rao").assign_coords(rotation_center=("space", [0, 0, 0]))
    vessel = dict(rao=rao, point=[10, 0])
    with pytest.warns(McseaWarning, match="extend the table"):
        Case(sea=SEA, vessel=vessel)
    with warnings.catch_warnings(action="error"):
        Case(sea=dict(hs=3, tp=25, trim=0.01), vessel=vessel)
        coaster(sea=SEA | {"trim": 0.01})


def test_speeds_and_headings_beyond_the_table_are_refused():
    with pytest.raises(InputError, match=r"track\.speed gives 7 m/s.*only 0 to 6 m/s"):
        coaster(speed=7.0)
    with pytest.raises(InputError, match=r"track\.speed gives 7 m/s through the water"):
        coaster(current=dict(speed=1.0))
    with pytest.raises(InputError, match=r"waves meet the ship at 90\.0 degrees"):
        Case(sea=SEA | dict(towards=90), vessel=dict(rao=raft(headings=[0, 180]), point=[0, 0]))


def test_a_speed_between_two_of_the_table_recovers_one_left_out(data):
    """Above 2 rad/s the file has spikes, which no interpolation recovers."""
    table = read_rao(data / "rao/veres_s175.re1")
    thinned = replace(table, speeds=table.speeds[[0, 1, 3, 4]], motions=table.motions[[0, 1, 3, 4]])
    error = thinned.at_speed(table.speeds[2])[-1, :, 4] - table.motions[2, -1, :, 4]
    assert np.abs(error[table.frequencies < 2]).max() < 0.1 * np.abs(table.motions[2, -1, :, 4]).max()


def test_a_sharp_resonance_does_not_ring_into_the_long_waves(data):
    """The S175 rolls in resonance near 0.3 rad/s, just above its table's widest step."""
    ship = Ship(read_rao(data / "rao/veres_s175.re1"), 0.0, (0, 0, 0))
    roll = np.abs(ship.motion("roll", np.linspace(ship.breaks[0], ship.breaks[2], 60), np.radians(150)))
    assert np.all(np.diff(roll) > 0)


def test_at_second_order_the_waves_gain_bound_terms_and_the_ship_does_not():
    from mcsea.physics.qtf import pair_harmonics

    scene = coaster(sea=SEA | dict(order=2)).scene
    pair = pair_harmonics(scene, one_wave(0.6, 0), one_wave(0.8, 0), 1)
    relative, eta, pitch = (scene.variable(name).transfer(pair) for name in ("relative", "eta", "pitch"))
    assert relative == eta != 0
    assert pitch == 0


def entry(speed=4.0, tilt=0.0, acceleration=0.0):
    values = dict(normal_velocity=speed, tilt=tilt, normal_acceleration=acceleration)
    return {name: np.atleast_1d(np.asarray(value, dtype=float)) for name, value in values.items()}


@pytest.mark.parametrize(("deadrise", "coefficient"), [(4, 504.61), (10, 79.36), (20, 18.63), (30, 7.40)])
def test_wagners_peak_pressure_coefficients(deadrise, coefficient):
    """The asymptotic column of Zhao and Faltinsen (1993)."""
    pressure = loads.Wedge("wagner", deadrise, 3, 1000.0).pressure(entry())
    assert pressure / (0.5 * 1000 * 4**2) == pytest.approx(coefficient, rel=1e-3)


@pytest.mark.parametrize(("model", "pile_up"), [("wagner", np.pi / 2), ("von_karman", 1.0)])
def test_the_force_is_the_rate_of_change_of_the_added_momentum(model, pile_up):
    t = np.linspace(0, 0.5, 50001)
    speed, depth = 3 + 4 * t, 3 * t + 2 * t**2
    wetted = pile_up * depth / np.tan(np.radians(15))
    force = np.gradient(1025 * np.pi * wetted**2 / 2 * speed, t)
    at_chine = entry(np.interp(2.0, wetted, speed), acceleration=4.0)
    found = loads.Wedge(model, 15, 3, 1025.0, 2.0).force(at_chine)
    assert found == pytest.approx(np.interp(2.0, wetted, force), rel=1e-6)


def test_von_karmans_pressure_is_the_force_over_the_wetted_breadth():
    wedge = loads.Wedge("von_karman", 15, 3, 1025.0, 0.7)
    assert wedge.pressure(entry()) == pytest.approx(wedge.force(entry()) / 1.4)


def test_tilt_flattens_one_side_down_to_the_floor():
    wedge, tilts = loads.Wedge("wagner", 20, 5, 1025.0), entry([4.0] * 4, [8, -8, 15.5, 40])
    upright = [loads.Wedge("wagner", angle, 3, 1025.0).pressure(entry())[0] for angle in (12, 12, 5, 5)]
    assert wedge.pressure(tilts) == pytest.approx(upright)
    assert list(wedge.out_of_range(tilts)) == [0, 0, 1, 1]


def test_ochis_threshold_is_twelve_feet_a_second_for_his_520_foot_ship():
    load = Load(model="Ochi", coefficient=5, length=520 * 0.3048)
    assert load.threshold_speed == pytest.approx(12 * 0.3048, rel=0.005)
    assert coaster(load=load).target.min_speed == load.threshold_speed


def test_the_ships_speed_is_in_the_tangential_velocity():
    target = coaster(load=dict(model="ochi", coefficient=5)).target
    calm = target.derive({name: np.zeros(1) for name in (target.speed, *target.marks)})
    assert (calm["tangential_velocity"], calm["transverse_velocity"]) == pytest.approx((-6, 0), abs=1e-12)


def test_a_function_takes_the_marks_that_its_parameters_name():
    target = coaster(load=Load(function=lambda normal_velocity, point_x_dot: normal_velocity - point_x_dot)).target
    marks = {name: np.ones(2) for name in target.marks} | {"relative_dot": np.array([3.0, 5.0])}
    assert list(target.derive(marks)["load"]) == [2, 4]


@pytest.mark.parametrize(
    ("load", "message"),
    [
        (dict(model="wagner", deadrise=2), "hold from 3 to 45"),
        (dict(model="von Kármán", deadrise=60), "hold from 3 to 45"),
        (dict(model="wagner"), "load.deadrise is missing"),
        (dict(model="wagner", deadrise=10, min_deadrise=12), "load.min_deadrise"),
        (dict(model="ochi"), "load.coefficient is missing"),
        (dict(model="ochi", coefficient=5, deadrise=10), "load.deadrise does not apply"),
        (dict(model="ochi", coefficient=5, threshold=2, length=100), "both set the threshold"),
        (dict(model="ochi", coefficient=5, risk=1), "load.risk"),
        (dict(function="w ** 2"), "must be a Python function"),
        (dict(function=lambda ptich: ptich), "did you mean 'pitch'"),
        (dict(function=lambda w: w if w > 0 else 0), "np.where"),
        (dict(function=lambda w: 1.0), "one real number for each event"),
    ],
)
def test_a_faulty_load_is_refused(load, message):
    with pytest.raises(InputError, match=message):
        coaster(load=load)


def test_a_slam_is_an_up_crossing():
    with pytest.raises(InputError, match="up-crossing"):
        coaster(load=dict(model="ochi", coefficient=5), crossings=KEEL | dict(direction="down"))
