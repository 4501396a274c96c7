"""Spectra from real files, against the facts known of each, and from tables, against what was written."""

import gzip
import json
import re
import shutil

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from mcsea.errors import InputError, McseaWarning
from mcsea.files.ndbc import NdbcFile
from mcsea.files.spectra import companions, read_spectrum
from mcsea.files.text import read_text
from mcsea.physics.maximum_entropy import DIRECTION_EDGES, maximum_entropy_shares

HISTORICAL, FIRST = "ndbc/41010w2019part.txt.gz", "2019-02-06T00:40"


def circular_moments(edges, shares, n=1):
    return shares @ (np.diff(np.exp(1j * n * edges)) / (1j * n * np.diff(edges)))


def coming_from(table):
    """The mean direction as a compass reads it."""
    mean = (table.density * np.diff(table.edges)) @ circular_moments(table.direction_edges, table.shares)
    return np.degrees(np.arctan2(-mean.real, -mean.imag)) % 360


def apart(a, b):
    return np.abs((np.asarray(a) - b + 180) % 360 - 180)


def all_heights(path):
    file = NdbcFile(path, read_text(path))
    hertz, values = file.record(0)[0], np.array([file.record(i)[1] for i in range(len(file.times))])
    return file.times, values, 4 * np.sqrt(values @ np.gradient(hertz))


def test_ndbc_historical_heights(data):
    table = read_spectrum(data / HISTORICAL, time=FIRST)
    assert len(table.density) == 47
    assert table.hm0 == pytest.approx(1.90, abs=0.005)
    times, _, heights = all_heights(data / HISTORICAL)
    assert read_spectrum(data / HISTORICAL, time=times[heights.argmax()]).hm0 == pytest.approx(4.67, abs=0.005)


def test_ndbc_spreading_has_the_files_moments_and_is_never_negative(data):
    table = read_spectrum(data / HISTORICAL, time=FIRST)
    row = {key: np.loadtxt(data / HISTORICAL.replace("0w", f"0{key}"))[0, 5:] for key in "wdijk"}
    energetic = row["w"] > 0.05
    first, second = (circular_moments(table.direction_edges, table.shares, n)[energetic] for n in (1, 2))
    assert table.shares.min() >= 0 and energetic.sum() > 15
    assert np.abs(first) == pytest.approx(row["j"][energetic] / 100, abs=1e-5)
    assert apart(np.degrees(np.arctan2(-first.real, -first.imag)), row["d"][energetic]).max() < 1e-3
    # On a compass, exp(2iθ) is −conj of ours. A few measured pairs fit no law at all, and are moved.
    stated = row["k"] / 100 * np.exp(2j * np.radians(row["i"]))
    assert np.mean(np.abs(-second.conj() - stated[energetic]) < 1e-5) > 0.8
    assert np.abs(-second.conj() - stated[energetic]).max() < 0.1


def test_ndbc_realtime_agrees_with_ndbcs_own_summary(data):
    path = data / "ndbc/41010.data_spec"
    assert read_spectrum(path, time="2020-06-01 00:50").hm0 == pytest.approx(0.82, abs=0.005)
    rows = [line.split() for line in (data / "ndbc/41010.spec").read_text().splitlines()[2::25]]
    for row in rows:
        table = read_spectrum(path, time="{}-{}-{}T{}:50".format(*row[:4]))
        peak = circular_moments(table.direction_edges, table.shares[table.density.argmax()])
        assert table.hm0 == pytest.approx(float(row[5]), abs=0.1)
        assert apart(np.degrees(np.arctan2(-peak.real, -peak.imag)), float(row[-1])) < 4
    assert len(rows) >= 5


def test_ndbc_1996_has_two_digit_years_and_rows_of_999(data):
    path = data / "ndbc/46042w1996.txt.gz"
    times, values, heights = all_heights(path)
    assert (len(times), np.isnan(values).all(axis=1).sum(), str(times[0])[:4]) == (8712, 112, "1996")
    largest = read_spectrum(path, time=times[np.nanargmax(heights)])
    assert largest.hm0 == pytest.approx(6.47, abs=0.005) and largest.shares is None
    with pytest.raises(InputError, match=r"all 999, so missing: the nearest record is 1996-"):
        read_spectrum(path, time=times[np.isnan(heights)][0])


def test_ndbc_densities_above_99_are_data(tmp_path):
    (tmp_path / "buoy.txt").write_text("YY MM DD hh .050 .060 .070\n96 01 01 00 99.00 310.50 20.50\n")
    assert read_spectrum(tmp_path / "buoy.txt").hm0 == pytest.approx(4 * np.sqrt(4.3))


def test_ndbc_companions_may_be_unpacked_absent_or_partly_there(data, tmp_path):
    whole, path = read_spectrum(data / HISTORICAL, time=FIRST), tmp_path / "41010w2019part.txt.gz"

    def unpack(letters):
        for letter in letters:
            text = gzip.decompress((data / HISTORICAL.replace("0w", f"0{letter}")).read_bytes()).decode()
            (tmp_path / f"41010{letter}2019part.txt").write_text(text, "utf-16", newline="\r\n")

    shutil.copy(data / HISTORICAL, path)
    assert read_spectrum(path, time=FIRST).shares is None and companions(path) == []
    unpack("d")
    with pytest.raises(InputError, match=r"only some of its directional files: put 41010j2019part"):
        read_spectrum(path, time=FIRST)
    unpack("j")
    with pytest.warns(McseaWarning, match="first moments alone"):
        assert coming_from(read_spectrum(path, time=FIRST)) == pytest.approx(coming_from(whole), abs=1e-4)
    unpack("ik")
    assert np.array_equal(read_spectrum(path, time=FIRST).shares, whole.shares) and len(companions(path)) == 4


def test_ndbc_netcdf(data):
    with xr.open_dataset(data / "ndbc/42098w9999.nc") as raw:
        assert (raw.sizes["time"], raw.sizes["frequency"]) == (100, 64)
        row = raw.isel(time=40).squeeze().load()
    table = read_spectrum(data / "ndbc/42098w9999.nc", time=row["time"].values[()])
    parts = row["spectral_wave_density"].values * np.gradient(row["frequency"].values)
    mean = np.nansum(parts * row["wave_spectrum_r1"].values * np.exp(1j * np.radians(row["mean_wave_dir"].values)))
    assert table.hm0 == pytest.approx(4 * np.sqrt(parts.sum()), rel=0.003)
    assert apart(coming_from(table), np.degrees(np.angle(mean))) < 0.5


def test_swan_heights_depth_and_the_directions_in_swans_own_table(data):
    stated = np.loadtxt(data / "directional/swanfile.tab", comments="%")
    for day, height in enumerate([1.716, 2.762, 2.926, 2.673, 4.259]):
        table = read_spectrum(data / "directional/swanfile.spec", time=f"2016-10-{11 + day}")
        assert table.hm0 == pytest.approx(height, abs=0.001)
        assert table.depth == pytest.approx(24.4, abs=0.05)
        assert apart(coming_from(table), stated[day, 2]) < 1
    assert companions(data / "directional/swanfile.spec") == [data / "directional/swanfile.tab"]
    assert read_spectrum(data / "directional/swanfile.spec", time="2016-10-11", depth=50).depth == 50


def test_wavewatch_is_per_radian_and_going_to(data):
    path = data / "directional/ww3file.nc"
    table = read_spectrum(path, time="2014-12-01", site=1)
    with xr.open_dataset(path) as raw:
        spectrum = raw["efth"].isel(time=0, station=0).transpose("frequency", "direction").values
        going = np.gradient(raw["frequency"].values) @ spectrum @ np.exp(1j * np.radians(raw["direction"].values))
    assert table.hm0 == pytest.approx(0.743, abs=0.001)
    assert apart(coming_from(table), np.degrees(np.angle(going)) + 180) < 0.05
    other = read_spectrum(path, time="2014-12-01", site=2)
    assert read_spectrum(path, time="2014-12-01", site=[92.0, 19.8]).hm0 == other.hm0 != table.hm0


def test_era5_is_logarithmic_on_index_axes_and_empty_on_land(data):
    path = data / "directional/era5file.nc"
    with xr.open_dataset(path) as raw:
        logarithms = raw["d2fd"].squeeze().load()
    filled = logarithms.notnull().sum(["frequency", "direction"]).stack(site=["longitude", "latitude"])
    wet, dry = (filled["site"].values[index] for index in (filled.values.argmax(), filled.values.argmin()))
    spectrum = (10 ** logarithms.sel(longitude=wet[0], latitude=wet[1])).fillna(0).transpose("frequency", ...).values
    parts = np.gradient(0.03453 * 1.1 ** np.arange(30)) @ spectrum * np.radians(15)
    going = np.angle(parts @ np.exp(1j * np.radians(7.5 + 15 * np.arange(24))), deg=True)
    table = read_spectrum(path, site=wet)
    assert table.hm0 == pytest.approx(4 * np.sqrt(parts.sum()), rel=1e-3)
    assert apart(coming_from(table), going + 180) < 0.05
    with pytest.raises(InputError, match="on land"):
        read_spectrum(path, site=dry)


def test_spotter_against_its_own_summary_and_in_any_zone(data, tmp_path):
    path = data / "directional/spotter_20180214.json"
    table = read_spectrum(path, time="2018-02-14T01:27")
    stated = json.loads(path.read_text())["data"]["waves"][0]
    assert table.hm0 == pytest.approx(1.62, abs=0.005)
    assert apart(coming_from(table), stated["meanDirection"]) < 2
    zoned = re.sub(r'(T\d\d:\d\d:\d\d)[.\d]*Z"', r'\1-01:00"', path.read_text())
    (tmp_path / "zoned.json").write_text(zoned)
    assert read_spectrum(tmp_path / "zoned.json", time="2018-02-14T02:27").hm0 == table.hm0


def test_triaxys_counts_north_once(data):
    table = read_spectrum(data / "directional/triaxys.DIRSPEC")
    assert table.hm0 == pytest.approx(3.41, abs=0.005)
    assert table.shares.shape[1] == 120 and np.ptp(table.direction_edges) == pytest.approx(2 * np.pi)


def test_datawell(tmp_path):
    hertz = np.r_[0.025 + 0.005 * np.arange(16), 0.11 + 0.01 * np.arange(48)]
    shape = np.exp(-(((hertz - 0.2) / 0.03) ** 2))
    head = ["10", "150.0", "5.0", "2.0", "25.0", "12.0", "7", "0.0", "0.0", "0.0", "0.0", "66.0"]
    rows = [f"{f:.3f},{s:.4E},250.0,30.0,0.0,3.0" for f, s in zip(hertz, shape, strict=True)]
    (path := tmp_path / "buoy}2024-09-09T01h15Z.spt").write_text("\n".join(head + rows) + "\n")
    table = read_spectrum(path, time="2024-09-09T01:15")
    assert table.hm0 == pytest.approx(4 * np.sqrt(2.0 * 0.03 * np.sqrt(np.pi)), rel=1e-3)
    assert coming_from(table) == pytest.approx(250, abs=0.01)


@pytest.mark.parametrize(
    ("name", "keys", "fault"),
    [
        (HISTORICAL, {}, r"holds 99 times: set sea.time to one of 2019-02-06T00:40, "),
        (HISTORICAL, {"time": "2019-02-06T01:00"}, r"is not in .* the nearest is 2019-02-06T00:40 or 2019-02-06T01:40"),
        (HISTORICAL, {"time": FIRST, "frequency_unit": "rad/s"}, "frequency_unit does not apply"),
        ("ndbc/41010j2019part.txt.gz", {}, "one of NDBC's directional files"),
        ("ndbc/41010.swdir", {}, "one of NDBC's directional files"),
        ("ndbc/41010.spec", {}, "NDBC's summary"),
        ("directional/swanfile.tab", {}, "SWAN's table of parameters"),
        ("directional/ww3file.nc", {"time": "2014-12-01"}, r"holds 2 sites: .* 1 at \[92.1, 19.95\], 2 at"),
        ("directional/ww3file.nc", {"time": "2014-12-01", "site": 3}, "sea.site = 3 is not in"),
        ("directional/ww3file.nc", {"time": "2014-12-01", "site": [19.8, 80]}, "km from the nearest site"),
        ("elevation/sea.dat", {}, "check that this file is a spectrum"),
        ("elevation/cdip_067_heave.csv", {}, "is not a spectrum"),
        ("rao/wamit_tanker.4", {}, "is not a spectrum"),
    ],
)
def test_an_ambiguous_choice_or_the_wrong_file_is_named(data, name, keys, fault):
    with pytest.raises(InputError, match=fault):
        read_spectrum(data / name, **keys)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        (HISTORICAL, {"time": FIRST}),
        ("ndbc/41010.data_spec", {"time": "2020-06-08T03:50"}),
        ("ndbc/42098w9999.nc", {"time": "2015-06-09T11:00"}),
        ("directional/swanfile.spec", {"time": "2016-10-11"}),
        ("directional/ww3file.nc", {"time": "2014-12-01", "site": 1}),
        ("directional/era5file.nc", {"site": [0, 72]}),
        ("directional/spotter_20180214.json", {"time": "2018-02-14T01:27"}),
        ("directional/triaxys.DIRSPEC", {}),
    ],
)
@pytest.mark.parametrize("share", [0.03, 0.5, 0.97])
def test_a_truncated_file_is_refused(data, tmp_path, name, keys, share):
    content, path = (data / name).read_bytes(), tmp_path / name.split("/")[1]
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match=rf"{path.name}.*(truncated|cut short)"):
        read_spectrum(path, **keys)


HERTZ = np.array([0.05, 0.06, 0.08, 0.11, 0.15, 0.22])
DENSITY = np.array([0.5, 4.0, 9.0, 3.0, 1.0, 0.2])
HM0 = 4 * np.sqrt(DENSITY @ np.gradient(HERTZ))
COMPASS = np.array([0, 20, 50, 90, 150, 200, 270, 330.0])
WIDTHS = np.array([25, 25, 35, 50, 55, 60, 65, 45.0])
SPREAD = np.array([1, 3, 0, 0, 0, 0, 0, 0]) / 100


def written(folder, header, *columns):
    np.savetxt(folder / "spectrum.csv", np.column_stack(columns), delimiter=",", header=header, comments="")
    return folder / "spectrum.csv"


@pytest.mark.parametrize(
    ("header", "turn", "keys"),
    [
        ("frequency (Hz),density (m2/Hz)", 1, {}),
        ("F_HZ,S", 1, {}),
        ("omega [rad/s],S(ω) [m² s/rad]", 2 * np.pi, {}),
        ("frequency,density", 2 * np.pi, {"frequency_unit": "rad/s"}),
        ("", 1, {"frequency_unit": "Hz"}),
    ],
)
def test_a_plain_table_in_either_unit_gives_one_spectrum(tmp_path, header, turn, keys):
    table = read_spectrum(written(tmp_path, header, HERTZ * turn, DENSITY / turn), **keys)
    assert table.hm0 == pytest.approx(HM0)
    assert table.edges[2:4] == pytest.approx(2 * np.pi * np.array([0.07, 0.095]))


def test_hertz_and_radians_are_never_guessed(tmp_path):
    with pytest.raises(InputError, match=r"does not say whether .* Hz or rad/s: set sea.frequency_unit"):
        read_spectrum(written(tmp_path, "frequency,density", HERTZ, DENSITY))
    with pytest.raises(InputError, match=r"sea.frequency_unit = rad/s, but the header .* says hz"):
        read_spectrum(written(tmp_path, "f (Hz),density", HERTZ, DENSITY), frequency_unit="rad/s")


@pytest.mark.parametrize("layout", ["rows", "matrix"])
@pytest.mark.parametrize(
    ("convention", "angles"), [("coming_from", COMPASS), ("going_to", COMPASS + 180), ("towards", 270 - COMPASS)]
)
def test_uneven_directions_keep_variance_and_direction_and_are_never_guessed(tmp_path, layout, convention, angles):
    values = np.outer(DENSITY, SPREAD)
    if layout == "rows":
        grid = [each.ravel() for each in np.meshgrid(HERTZ, angles, indexing="ij")]
        path = written(tmp_path, "f (Hz),direction (deg),density (m2/Hz/deg)", *grid, values.ravel())
    else:
        path = written(tmp_path, "S in m2/Hz/deg\nf (Hz)," + ",".join(map(str, angles)), HERTZ, values)
    with pytest.raises(InputError, match="does not say what its directions mean"):
        read_spectrum(path)
    table = read_spectrum(path, direction_convention=convention)
    assert table.hm0 == pytest.approx(HM0 * np.sqrt(SPREAD @ WIDTHS))
    # The two filled sectors run from 345° to 10° and on to 35°.
    expected = np.angle(np.exp(1j * np.radians([-2.5, 22.5])) @ [1, 3], deg=True)
    assert coming_from(table) == pytest.approx(expected)


def test_a_wavespectra_dataset_keeps_that_librarys_height_and_direction(data):
    import wavespectra

    dataset = wavespectra.read_swan(str(data / "directional/swanfile.spec")).isel(time=2)
    table = read_spectrum(dataset)
    assert table.hm0 == pytest.approx(dataset.spec.hs(tail=False).item(), rel=1e-4)
    assert apart(coming_from(table), dataset.spec.dm().item()) < 1
    assert read_spectrum(dataset["efth"].spec.oned()).hm0 == pytest.approx(table.hm0, rel=1e-6)


@given(
    weights=st.lists(st.floats(0.05, 1), min_size=2, max_size=2),
    means=st.lists(st.floats(-np.pi, np.pi), min_size=2, max_size=2),
    width=st.floats(0.25, 2),
)
def test_maximum_entropy_returns_the_moments_of_any_two_wrapped_normals(weights, means, width):
    moments = [np.average(np.exp(1j * n * np.array(means) - (n * width) ** 2 / 2), weights=weights) for n in (1, 2)]
    shares = maximum_entropy_shares(*moments)
    assert shares.min() >= 0 and shares.sum() == pytest.approx(1)
    assert circular_moments(DIRECTION_EDGES, shares) == pytest.approx(moments[0], abs=1e-6)
    assert circular_moments(DIRECTION_EDGES, shares, 2) == pytest.approx(moments[1], abs=1e-6)


def test_maximum_entropy_with_one_moment_is_von_mises():
    from scipy import special, stats

    shares = maximum_entropy_shares(special.i1(4) / special.i0(4) + 0j, complex(np.nan))
    assert shares == pytest.approx(np.diff(stats.vonmises(4).cdf(DIRECTION_EDGES)), abs=5e-5)


@pytest.mark.parametrize(("first", "second"), [(0.9, -0.9), (1.0, 1.0), (0.0, 1.0), (0.99j, 0.2)])
def test_moments_that_no_law_has_keep_the_first(first, second):
    shares = maximum_entropy_shares(complex(first), complex(second))
    assert circular_moments(DIRECTION_EDGES, shares) == pytest.approx(first, abs=0.003)
