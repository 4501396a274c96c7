"""RAO readers, held to the long-wave limit: a ship follows the surface, whatever the file's conventions."""

import gzip
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from mcsea import Case, InputError, McseaWarning, Vessel
from mcsea.files.rao import EXAMPLE_FILE, read_rao
from mcsea.physics.rao import DOFS
from mcsea.physics.ship import Ship

G = 9.81
ALL_ROUND = np.radians(np.arange(0.0, 360.0, 7.0))
OMEGA = np.array([0.1, 0.3, 0.6, 1.0])


def cork(omega, beta):
    """Six motions of a raft that follows the wave exp(i(wt - kx cos - ky sin)), and turns a little so yaw is tested."""
    k, cos, sin = omega**2 / G, np.cos(beta), np.sin(beta)
    parts = [-1j * cos, -1j * sin, 1, -1j * k * sin, 1j * k * cos, -k * sin * cos]
    return np.stack(np.broadcast_arrays(*parts), -1)


def rows(headings=range(0, 181, 30)):
    return [(heading, omega, cork(omega, np.radians(heading))) for heading in headings for omega in OMEGA]


def cork_csv(axes="forward port up", heading="towards", phase="lead"):
    """Write the cork down in other conventions, from their geometry."""
    flip = np.diag([{"aft": -1, "starboard": -1, "down": -1}.get(word, 1) for word in axes.split()])
    units = ["m/m"] * 3 + ["deg/m"] * 3
    head = ",".join(f"{dof} amplitude ({unit}),{dof} phase (deg)" for dof, unit in zip(DOFS, units, strict=True))
    lines = [f"# axes: {axes}", f"# heading: {heading}", f"# phase: {phase}"]
    lines.append(f"speed (kn),heading (deg),frequency (rad/s),{head}")
    for beta, omega, motion in rows():
        x, y, _ = flip @ [np.cos(np.radians(beta)), np.sin(np.radians(beta)), 0] * (1 if heading == "towards" else -1)
        values = np.r_[flip @ motion[:3], flip @ motion[3:] * 180 / np.pi]
        cells = [f"{abs(v):.8f},{np.degrees(np.angle(v)) * (1 if phase == 'lead' else -1):.6f}" for v in values]
        lines.append(f"0,{np.degrees(np.arctan2(y, x)):.4f},{omega},{','.join(cells)}")
    return "\n".join(lines) + "\n"


def cork_wamit(length=1.0):
    lines = []
    for heading, omega, motion in rows():
        for mode, value in enumerate(motion * np.repeat([1, length], 3), 1):
            parts = (abs(value), np.degrees(np.angle(value)), value.real, value.imag)
            lines.append(f"{2 * np.pi / omega:.9E} {heading:.6E} {mode} " + " ".join(f"{x:.8E}" for x in parts))
    return "\n".join(lines) + "\n"


def written(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def assert_cork(table):
    assert table.frequencies == pytest.approx(OMEGA)
    assert len(table.headings) == 7
    expected = cork(OMEGA, np.radians(table.headings)[:, None])
    np.testing.assert_allclose(table.motions[0], expected, atol=1e-6)


@pytest.mark.parametrize(("name", "slack"), [("veres_s175.re1", 0.2), ("wamit_tanker.4", 0.02), ("example", 0.15)])
@pytest.mark.parametrize("point", [(45, 0), (-45, 0), (0, 12), (0, -12), (40, 8), (-40, -8)])
def test_a_ship_follows_very_long_waves(request, name, slack, point):
    """The relative motion is a small part of what a wrong sign of pitch, roll or heading would leave."""
    table = read_rao(name if name == "example" else request.getfixturevalue("data") / "rao" / name)
    omega = table.frequencies[:1]
    k = omega**2 / G
    surface = np.exp(-1j * k * (point[0] * np.cos(ALL_ROUND) + point[1] * np.sin(ALL_ROUND)))
    for speed in table.speeds:
        rise = Ship(table, speed, (*point, 0)).motion("point_z", omega, ALL_ROUND)
        assert np.abs(surface - rise).max() < slack * 2 * k * np.hypot(*point)


@pytest.mark.parametrize("name", ["veres_s175.re1", "wamit_tanker.4"])
def test_a_ship_drifts_to_and_fro_with_very_long_waves(data, name):
    """A wrong sign would leave 2. The tanker's added damping in surge leaves 0.1."""
    table = read_rao(data / "rao" / name)
    ship, omega = Ship(table, 0.0, (0, 0, 0)), table.frequencies[:1]
    assert np.abs(ship.motion("point_x", omega, ALL_ROUND) + 1j * np.cos(ALL_ROUND)).max() < 0.15
    assert np.abs(ship.motion("point_y", omega, ALL_ROUND) + 1j * np.sin(ALL_ROUND)).max() < 0.15


def test_the_real_files_hold_what_their_owners_say(data):
    veres, wamit = read_rao(data / "rao/veres_s175.re1"), read_rao(data / "rao/wamit_tanker.4")
    assert veres.motions.shape == (5, 19, 36, 6)
    assert veres.speeds * 3600 / 1852 == pytest.approx([0, 5, 10, 15, 20], abs=1e-4)
    assert list(wamit.speeds) == [0]
    assert list(wamit.headings) == list(range(0, 181, 10))


def test_the_s175_pitches_more_in_head_seas_than_in_following_ones(data):
    """The long-wave limit cannot tell head from following seas if x is reversed too; resonance at speed can."""
    ship = Ship(read_rao(data / "rao/veres_s175.re1"), 10.29, (0, 0, 0))
    head, following = np.abs(ship.motion("pitch", np.array(0.55), np.array([np.pi, 0.0])))
    assert head > 1.5 * following


@pytest.mark.parametrize("axes", ["forward port up", "aft starboard up", "forward starboard down"])
@pytest.mark.parametrize("heading", ["towards", "from"])
@pytest.mark.parametrize("phase", ["lead", "lag"])
def test_every_declared_convention_gives_the_same_ship(tmp_path, axes, heading, phase):
    assert_cork(read_rao(written(tmp_path, "ship.csv", cork_csv(axes, heading, phase))))


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text, "utf-16"),
        (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
        (lambda text: text.replace(",", ";").replace(".", ","), "cp1252"),
        (lambda text: "Modèle 1:40, RAOs\n\n" + text.upper().replace("\n", "\n\n"), "cp1252"),
        (lambda text: text.replace(",", "\t").replace("(deg)", "[°]"), "utf-8"),
    ],
)
def test_a_table_as_people_save_it(tmp_path, change, encoding):
    assert_cork(read_rao(written(tmp_path, "ship.csv", change(cork_csv()), encoding)))


@given(st.randoms(use_true_random=False))
def test_rows_may_come_in_any_order(tmp_path_factory, random):
    lines = cork_csv().splitlines()
    body = random.sample(lines[4:], len(lines) - 4)
    assert_cork(read_rao(written(tmp_path_factory.mktemp("rao"), "ship.csv", "\n".join(lines[:4] + body))))


def test_periods_parts_and_rotations_per_wave_slope(tmp_path):
    lines = ["# axes: forward port up", "# heading: towards", "# phase: lead"]
    lines.append(
        "speed (m/s),heading (rad),period (s),heave re (m/m),heave im (m/m),pitch re (deg/deg),pitch im (deg/deg)"
    )
    lines += [f"0,{np.pi},{2 * np.pi / omega},1,0,0,-1" for omega in OMEGA]
    table = read_rao(written(tmp_path, "ship.csv", "\n".join(lines)))
    np.testing.assert_allclose(table.motions[0, 0, :, 2::2], cork(OMEGA, np.pi)[:, 2::2], atol=1e-9)
    for _ in range(2):  # the second time the table comes from a cache
        with pytest.warns(McseaWarning) as heard:
            Case(sea=dict(hs=2, tp=15, towards=180), vessel=dict(rao=tmp_path / "ship.csv", point=[1, 0]))
        assert any("has no roll" in str(each.message) for each in heard)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace("# phase: lead\n", ""), "declare its phase"),
        (lambda text: text.replace("# axes: forward port up", "# axes: forward port down"), "declare its axes"),
        (lambda text: text.replace("frequency (rad/s)", "frequency"), "states no unit"),
        (lambda text: text.replace("roll amplitude (deg/m)", "roll amplitude"), "states no unit"),
        (lambda text: text.replace("pitch amplitude", "pitch size"), "not understood"),
        (lambda text: text.rsplit("\n", 2)[0], "has no RAO for"),
        (lambda text: text[:-60], "line 32"),
        (lambda text: text + text.splitlines()[-1].replace(",1.00000000", ",2.00000000"), "two different RAOs"),
        (lambda text: "", "is empty"),
    ],
)
def test_a_faulty_table_is_refused_in_one_line(tmp_path, change, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_rao(written(tmp_path, "ship.csv", change(cork_csv())))
    assert "ship.csv" in str(refusal.value)
    assert "\n" not in str(refusal.value)


def test_a_wrong_declaration_is_noticed(tmp_path):
    path = written(tmp_path, "ship.csv", cork_csv().replace("lead", "lag"))
    with pytest.warns(McseaWarning) as heard:
        Case(sea=dict(hs=2, tp=15), vessel=dict(rao=path, point=[1, 0]))
    assert any("does not follow the surface" in str(each.message) for each in heard)


def test_wamit_rotations_need_the_length_scale(tmp_path):
    assert_cork(read_rao(written(tmp_path, "one.4", cork_wamit())))
    path = written(tmp_path, "long.4", "WAMIT Numeric Output -- Filename long.4\n" + cork_wamit(120.0))
    assert_cork(read_rao(path, 120.0))
    with pytest.raises(InputError, match=r"vessel\.length_scale is missing"):
        read_rao(path)


@pytest.mark.parametrize("name", ["veres_s175.re1", "wamit_tanker.4"])
def test_real_files_packed_or_cut_short(data, tmp_path, name):
    content = (data / "rao" / name).read_bytes()
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress(content, 1))
    assert np.array_equal(read_rao(tmp_path / f"{name}.gz").motions, read_rao(data / "rao" / name).motions)
    for keep in (200, len(content) // 2, len(content) - 20):
        (tmp_path / name).write_bytes(content[:keep])
        with pytest.raises(InputError, match=name):
            read_rao(tmp_path / name)


@pytest.mark.parametrize("name", ["ship.re1", "ship.4", "ship.nc", "ship.csv", "ship.xlsx"])
def test_a_file_of_the_wrong_kind_is_named(tmp_path, name):
    with pytest.raises(InputError, match=name):
        read_rao(written(tmp_path, name, "time,elevation\n0,0.1\n1,0.3\n2,0.2\n"))


def capytaine_cork(centre=(0.0, 0.0)):
    """Capytaine writes exp(-iwt), with the wave's phase taken at the global origin."""
    beta = np.radians(np.arange(0, 181, 30))
    omega = OMEGA[:, None]
    shift = np.exp(1j * omega**2 / G * (centre[0] * np.cos(beta) + centre[1] * np.sin(beta)))
    coords = {"omega": OMEGA, "wave_direction": beta, "radiating_dof": [dof.title() for dof in DOFS]}
    array = xr.DataArray(cork(omega, beta).conj() * shift[..., None], coords)
    return array.to_dataset(name="RAO").assign_coords(rotation_center=("space_coordinate", [*centre, 0.0]))


def test_capytaine_arrays_datasets_and_files(tmp_path):
    dataset = capytaine_cork((30.0, -4.0))
    assert_cork(read_rao(dataset))
    assert_cork(Vessel(rao=capytaine_cork()["RAO"], point=[0, 0]).read())
    parts = xr.concat([dataset["RAO"].real, dataset["RAO"].imag], xr.DataArray(["re", "im"], dims="complex"))
    dataset.assign(RAO=parts).to_netcdf(tmp_path / "ship.nc")
    assert_cork(read_rao(tmp_path / "ship.nc"))
    with pytest.raises(InputError, match="keep their phases"):
        read_rao(abs(dataset))


def test_a_phase_taken_away_from_the_motion_origin_is_noticed():
    dataset = capytaine_cork((30.0, 0.0)).drop_vars("rotation_center")
    with pytest.warns(McseaWarning) as heard:
        Case(sea=dict(hs=2, tp=15), vessel=dict(rao=dataset, point=[1, 0]))
    assert any("about 30 m from its motion origin" in str(each.message) for each in heard)


def test_a_ship_solved_by_capytaine_follows_long_waves(tmp_path):
    capytaine = pytest.importorskip("capytaine", minversion="3")
    from experiments import example_ship

    with warnings.catch_warnings(action="ignore"):
        dataset = example_ship.solve(example_ship.hull(10, 3), [0.0], [45.0, 135.0], [0.1, 0.6])
        capytaine.export_dataset(tmp_path / "ship.nc", dataset)
        theirs = capytaine.post_pro.rao(dataset, dissipation=dataset["dissipation"])
    table = read_rao(tmp_path / "ship.nc")
    np.testing.assert_allclose(table.motions, read_rao(theirs).motions, atol=1e-9)
    assert table.long_wave_ratios(np.inf) == pytest.approx({"heave": 1, "pitch": 1, "roll": 1}, abs=0.2)
    packaged = read_rao(EXAMPLE_FILE).motions[0, [3, 9]][:, [0, 7]]
    np.testing.assert_allclose(table.motions[0, ..., 2::2], packaged[..., 2::2], rtol=0.15, atol=1e-4)
