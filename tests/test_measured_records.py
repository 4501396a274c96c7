"""Measured records: reading, screening and analysis, against seas made here with NumPy alone."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from mcsea.errors import InputError, McseaWarning
from mcsea.files import record_samples
from mcsea.files.record_samples import Request
from mcsea.files.records import read_record
from mcsea.kernels.crossings import crossings
from mcsea.kernels.filters import drift
from mcsea.kernels.measured import Measured
from mcsea.kernels.screening import FILL, FLAT, MISSING, SHORT, SPIKE, screen
from mcsea.kernels.waves import zero_crossing_waves
from mcsea.running.analyse import analyse
from mcsea.statistics.envelope import Curves
from mcsea.statistics.record_spectrum import estimate_spectrum, moment_shares, second_order_sea
from tests.periodic import record_of

G = 9.81


def spectrum(count, dt, hs=4.0, tp=10.0, top=3.0):
    """Frequencies on a record's grid, and the variance at each."""
    omega = 2 * np.pi * np.fft.rfftfreq(count, dt)
    x = np.maximum(omega * tp / (2 * np.pi), 0.01)
    shape = x**-5 * np.exp(-1.25 * x**-4) * 3.3 ** np.exp(-((x - 1) ** 2) / (2 * 0.08**2)) * (x < top)
    return omega, shape * (hs / 4) ** 2 / shape.sum()


def sea(count, dt, seed=0, refine=1, order=1, **shape):
    """A periodic, long-crested record in deep water, `refine` times finer than `dt`."""
    omega, variance = spectrum(count, dt, **shape)
    amplitudes = np.sqrt(variance) * (np.random.default_rng(seed).normal(size=(len(omega), 2)) @ [1, 1j])

    def analytic(values):
        return np.fft.ifft(values, count * refine) * count * refine

    z = analytic(amplitudes)
    if order == 1:
        return z.real
    # Sums have the coefficient (k1 + k2)/4, and differences −|k1 − k2|/4, which is a Hilbert transform.
    steep = analytic(amplitudes * omega**2 / G)
    signs = np.sign(np.fft.fftfreq(len(z)))
    difference = np.fft.ifft(signs * np.fft.fft(steep * z.conj() - z * steep.conj())).real
    return z.real + (z * steep).real / 2 - difference / 4


def analysed(record, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", McseaWarning)
        return analyse(record, **{"simulations": 0, "workers": 1} | options)


def screened(values, dt=0.5, **options):
    return screen(values, np.zeros(len(values), bool), G * dt**2, **options)[0]


def unbroken(values, dt):
    return Measured(dt, values, np.array([len(values)]), np.zeros(1))


def rises(fine, step, level):
    index = np.flatnonzero((fine[:-1] < level) & (fine[1:] >= level))
    places = index + (level - fine[index]) / (fine[index + 1] - fine[index])
    return places * step, np.interp(places, np.arange(len(fine)), np.gradient(fine, step))


def says(tree, words):
    return any(words in warning for warning in tree.attrs["warnings"])


# Reading

VALUES = np.round(sea(256, 0.5), 3)
SECONDS = np.arange(256) * 0.5
ORIGIN = np.datetime64("2019-02-16T23:59:00", "us")
STAMPS = pd.DatetimeIndex(ORIGIN + (SECONDS * 1e6).astype("timedelta64[us]"))


def table(header, *columns, between=","):
    return header + "".join(between.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


TABLES = {
    "bare": (table("", SECONDS, VALUES, between="  "), {}),
    "one column": (table("eta\n", VALUES), {"dt": 0.5}),
    "elevation first": (table("Heave,Time\n", VALUES, SECONDS), {}),
    "with an index": (table(",t,gauge\n", range(256), SECONDS, VALUES), {}),
    "counted": (table("sample,gauge\n", range(256), VALUES), {"dt": 0.5}),
    "other units": (table("time [ms],z [cm]\n", SECONDS * 1000, VALUES * 100), {}),
    "german": (table("Zeit (s);Auslenkung (m)\n", SECONDS, VALUES, between=";").replace(".", ","), {}),
    "newest first": (table("t,eta\n", SECONDS[::-1], VALUES[::-1]), {}),
    "chosen by name": (table("t,a,b\n", SECONDS, SECONDS, VALUES), {"column": "B"}),
    "chosen by number": (table("", SECONDS * 0, SECONDS, VALUES), {"time": "2", "column": 3}),
    "iso": (table("timestamp,eta,temperature\n", STAMPS.map(pd.Timestamp.isoformat), VALUES, SECONDS), {}),
    "date and clock": (table("date,time,eta\n", STAMPS.strftime("%d/%m/%Y,%H:%M:%S.%f"), VALUES), {}),
    "clock over midnight": (table("time,eta\n", STAMPS.strftime("%H:%M:%S.%f"), VALUES), {}),
    "calendar": (table("year,month,day,hour,min,sec,z\n", STAMPS.strftime("%Y,%m,%d,%H,%M,%S.%f"), VALUES), {}),
    "whole seconds": (table("time,eta\n", STAMPS.strftime("%Y-%m-%d %H:%M:%S"), VALUES), {"dt": 0.5}),
}
ARRAY = xr.DataArray(VALUES * 100, {"time": STAMPS}, name="gauge", attrs={"units": "cm"})
OBJECTS = {
    "array": (VALUES, {"dt": 0.5}),
    "list and times": (list(VALUES), {"time": SECONDS}),
    "pair": ((STAMPS.values, VALUES), {}),
    "columns": (np.column_stack([SECONDS, VALUES]), {}),
    "DataArray": (ARRAY, {}),
    "Dataset": (xr.Dataset({"eta": ("n", VALUES), "u": ("n", -VALUES), "t": ("n", SECONDS)}), {}),
    "Series": (pd.Series(VALUES, STAMPS.tz_localize("UTC").tz_convert("Europe/Oslo")), {}),
    "DataFrame": (pd.DataFrame({"time": SECONDS, "probe": VALUES}), {}),
}


def assert_is_the_record(source, keys):
    samples = read_record(source, Request(**keys))
    dt, jumps = samples.sampling(keys.get("dt"))
    assert samples.values * samples.metres(None) == pytest.approx(VALUES)
    assert dt == pytest.approx(0.5) and not jumps.any()
    assert samples.origin in (None, ORIGIN)


@pytest.mark.parametrize("form", TABLES)
def test_every_table_gives_the_same_record(tmp_path, form):
    (tmp_path / "record.csv").write_text(TABLES[form][0], "utf-16", newline="\r\n")
    assert_is_the_record(tmp_path / "record.csv", TABLES[form][1])


@pytest.mark.parametrize("form", OBJECTS)
def test_every_object_gives_the_same_record(form):
    assert_is_the_record(*OBJECTS[form])


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_whole_and_truncated(tmp_path, kind):
    ARRAY.expand_dims(station=1).to_netcdf(path := tmp_path / "record.nc", format=kind)
    assert_is_the_record(path, {})
    path.write_bytes(path.read_bytes()[:-600])
    with pytest.raises(InputError, match=r"record\.nc is a truncated"):
        read_record(path, Request())


def test_cdips_netcdf_is_timed_by_its_rate_and_cut_before_it_is_loaded(tmp_path, monkeypatch):
    flags = np.where(np.arange(256) == 130, 4, 2).astype("i1")
    dataset = xr.Dataset({"xyzZDisplacement": ("n", VALUES), "xyzXDisplacement": ("n", -VALUES)})
    dataset = dataset.assign(xyzFlagPrimary=("n", flags), xyzSampleRate=np.float32(1.28), xyzFilterDelay=100.0)
    dataset.assign(xyzStartTime=ORIGIN).to_netcdf(path := tmp_path / "067p1.nc")
    monkeypatch.setattr("mcsea.files.record_datasets.MOST_SAMPLES", 200)
    with pytest.raises(InputError, match="over the limit of 200: set start and end"):
        read_record(path, Request())
    samples = read_record(path, Request(start="2019-02-16 23:59"))
    assert np.array_equal(samples.values, np.where(flags == 4, np.nan, VALUES)[128:], equal_nan=True)
    assert samples.sampling(None)[0] == pytest.approx(0.78125, rel=1e-12)


def changed(values, index, value):
    return np.where(np.arange(len(values)) == index, value, values)


@pytest.mark.parametrize(
    ("text", "options", "fault"),
    [
        (table("eta\n", VALUES), {}, "has no times: set dt"),
        (table("n,eta\n", range(256), VALUES), {}, "has no times: set dt"),
        (table("eta\n", VALUES[:99]) + table("\n", VALUES), {"dt": 1}, "line 101: a line with no value is ambiguous"),
        (table("t,a,b\n", SECONDS, VALUES, VALUES), {}, "several columns .* one of a, b"),
        (table("t,a\n", SECONDS, VALUES), {"column": "b"}, "column = b is not a column"),
        (table("t,p (kPa)\n", SECONDS, VALUES), {}, "in 'kpa', not a known length"),
        (table("t,z (cm)\n", SECONDS, VALUES), {"unit": "m"}, "unit = m, but .* says cm"),
        (table("t,z\n", SECONDS, VALUES * 100), {}, "states no unit.* far steeper than any sea"),
        (table("t,z\n", SECONDS, VALUES), {"dt": 0.25}, "dt = 0.25, but the times .* step by 0.5 s"),
        (table("t,z\n", changed(SECONDS, 50, 3.0), VALUES), {}, "line 52: the time goes back"),
        (table("t,z\n", changed(SECONDS, 50, 24.5), VALUES), {}, "line 52: the time is repeated"),
        (table("t,z\n", np.cumsum(np.repeat([0.5, 0.4], 128)), VALUES), {}, "not evenly"),
        (table("t,z\n", 43512 + SECONDS / 86400, VALUES), {}, "a spreadsheet's day number"),
        (table("t,z\n", SECONDS, VALUES), {"start": 120}, "start and end leave 16 samples"),
        (table("t,z\n", SECONDS, VALUES), {"start": "2019-02-16"}, "is a date, but the record has none"),
        (table("t,z\n", SECONDS[:9], VALUES[:9]), {}, "only 9 samples"),
        (table("t,z\n", SECONDS, [-999] * 256), {}, "only 0 valid samples, with 256 with a fill value"),
        (table("t,z\n", SECONDS, [0.5] * 256), {}, "only 0 valid samples, with 256 stuck"),
        (table("t,z\n", SECONDS, SECONDS), {"detrend": "mean"}, "no record of waves"),
        (table("t,z\n", SECONDS, np.where(np.arange(256) % 20 < 12, VALUES, np.nan)), {}, "broken into 13 stretches"),
        (table("freq,S\n", SECONDS, VALUES**2), {}, "holds spectra or sea states"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 70 else "",
)
def test_a_faulty_record_gets_one_line_and_no_output(tmp_path, text, options, fault):
    (tmp_path / "record.csv").write_text(text)
    with pytest.raises(InputError, match=fault) as caught:
        analyse(tmp_path / "record.csv", tmp_path / "out.zarr", **options)
    assert "\n" not in str(caught.value) and not (tmp_path / "out.zarr").exists()


@pytest.mark.parametrize(
    "name",
    [
        "ndbc/46042w1996.txt.gz",
        "ndbc/42098w9999.nc",
        "directional/ww3file.nc",
        "directional/swanfile.spec",
        "rao/wamit_tanker.4",
        "scatter/iacs_rec34_north_atlantic.csv",
        "scatter/ec-benchmark_dataset_A_1year.txt",
    ],
)
def test_files_of_other_kinds_are_refused(data, name):
    with pytest.raises(InputError, match=name):
        analyse(data / name)


@pytest.mark.parametrize(
    "options", [{"dt": -1}, {"depth": 0}, {"direction": "sideways"}, {"simulations": 5}, {"lowpass": 2}, {"unit": "yd"}]
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))} = "):
        analyse(VALUES, **{"dt": 0.5} | options)


def test_too_many_samples_are_refused(monkeypatch):
    monkeypatch.setattr(record_samples, "MOST_SAMPLES", 255)
    with pytest.raises(InputError, match="256 samples, over the limit of 255"):
        analyse(VALUES, dt=0.5)


def test_rounded_times_give_the_true_step_and_only_the_true_gap():
    time = np.round(np.delete(np.arange(3000) * 0.78125, 1200), 1)
    dt, jumps = read_record((time, sea(2999, 0.78125)), Request()).sampling(None)
    assert dt == pytest.approx(0.78125, rel=1e-4) and np.flatnonzero(jumps).tolist() == [1200]


# Screening


@pytest.mark.parametrize("fill", [-999.99, 9999, 99.0, -32768, 9.96921e36, -5000.0])
@pytest.mark.parametrize("count", [5, 3000])
def test_fill_values_are_found_however_many(fill, count):
    values = sea(4096, 0.5)
    values[500 : 500 + count], values[20] = fill, np.nan
    expected = np.zeros(4096)
    expected[500 : 500 + count], expected[20] = FILL, MISSING
    assert np.array_equal(screened(values), expected)


def test_99_is_data_in_centimetres_unless_declared():
    values = np.round(100 * sea(8192, 0.5))
    assert (values == 99).sum() > 5 and not screen(values, np.zeros(8192, bool), 245.0)[0].any()
    assert np.array_equal(screen(values, np.zeros(8192, bool), 245.0, [99])[0] == FILL, values == 99)


def test_a_stuck_sensor_is_found_but_not_the_repeats_of_a_coarse_fast_one():
    values = np.round(sea(2**16, 0.01), 1)
    assert not screened(values, 0.01).any()
    values = sea(4096, 0.5)
    values[1000:1060], values[1062] = 0.0, np.nan
    assert screened(values)[999:1064].tolist() == [0, *[FLAT] * 60, SHORT, SHORT, MISSING, 0]


@pytest.mark.parametrize(("dt", "width", "size"), [(0.25, 1, 1.5), (0.25, 2, 3), (0.25, 3, 5), (0.78125, 1, 4)])
def test_spikes_are_found_and_nothing_else(dt, width, size):
    values, places = sea(2**15, dt), np.arange(100, 32000, 211)
    spiked = (places[:, None] + np.arange(width)).ravel()
    values[spiked] += size * np.repeat((-1) ** np.arange(len(places)), width)
    assert np.array_equal(np.flatnonzero(screened(values, dt) == SPIKE), spiked)
    assert not screened(values, dt, despike=False).any()


def test_spikes_are_found_at_the_ends_and_beside_gaps():
    values = sea(4096, 0.25)
    values[2000:2010] = np.nan
    values[[0, 1999, 2011, 4095]] += 8
    assert np.flatnonzero(screened(values, 0.25) == SPIKE).tolist() == [0, 1999, 2011, 4095]


@pytest.mark.parametrize("dt", [0.25, 0.47, 0.78125, 1.0])
def test_no_crest_of_a_steep_second_order_sea_is_a_spike(dt):
    values = sea(2**17, dt, refine=4, order=2, hs=6.0, tp=8.0, top=3.5)[::4]
    assert values.max() > 1.1 * 6.0 and not screened(values, dt).any()


@given(dt=st.sampled_from([0.25, 0.47, 0.78125]), crest=st.floats(5, 10), lag=st.floats(0, 1), seed=st.integers(0, 99))
def test_a_freak_wave_with_a_corner_crest_is_kept(dt, crest, lag, seed):
    values, time = sea(2048, dt, seed), (np.arange(2048) - 1000 - lag) * dt
    limiting = 1.5 * (np.minimum(np.abs(time) / 3, 1) - 1) ** 2 - 0.5 * np.exp(-((time / 5) ** 2))
    assert not screened(values * (1 - np.exp(-((time / 8) ** 2))) + crest * limiting, dt).any()


def test_the_drift_is_the_tide_even_across_a_gap():
    time = np.r_[0:30000, 50000:80000] * 0.5
    tide = 2 * np.sin(2 * np.pi * time / 44700)
    found = drift(Measured(0.5, sea(60000, 0.5) + tide, np.array([30000, 30000]), np.array([0, 25000.0])))
    assert np.std(found - tide) < 0.005 and np.abs(found - tide).max() < 0.05


# Detection


@given(count=st.integers(1, 40), holes=st.lists(st.integers(1, 300), max_size=12))
def test_blocks_neither_lose_nor_repeat_a_crossing_or_a_wave(count, holes):
    values, kept = np.round(sea(3000, 0.5), 1), np.ones(3000, bool)
    kept[np.array(holes, int) * 9] = False
    measured = Measured.from_screened(0.5, np.arange(3000) * 0.5, values, kept, np.zeros(3000, bool))

    def found(blocks):
        times, heights = [], []
        for block in (measured.block(index, blocks) for index in range(blocks)):
            times += [*block.own(crossings(block.record, "eta", [0.05, 1.05], "both")[0])[1]]
            waves = zero_crossing_waves(block.record)
            heights += [*waves["height"][block.own(waves["time"], waves["period"])[0] & (waves["height"] > 0.3)]]
        return times, heights

    for in_blocks, at_once in zip(found(count), found(1), strict=True):
        assert in_blocks == pytest.approx(at_once, abs=1e-5)


@pytest.fixture(scope="module")
def gaussian(tmp_path_factory):
    """Six hours at 1.28 Hz with rows missing, a run of fill values and a spike, and the sea that they came from."""
    dt, count, refine = 0.78125, 27648, 64
    fine = sea(count, dt, seed=1, refine=refine)
    time, values = 1000 + np.arange(count) * dt, fine[::refine].copy()
    values[9000:9500], values[15000] = -999.99, 11.0
    record = (np.delete(time, np.s_[4000:4100]), np.delete(values, np.s_[4000:4100]))
    out = tmp_path_factory.mktemp("record") / "out.zarr"
    options = {"levels": [2, 0, 1], "detrend": "none", "simulations": 199, "series": True}
    spans = 1000 + dt * np.array([[0, 3999], [4100, 8999], [9500, 14999], [15001, count - 1]])
    return analysed(record, out=out, **options), fine, dt / refine, spans, (record, out, options)


def test_what_is_left_out_is_listed_and_said(gaussian):
    tree, _, _, spans, _ = gaussian
    excluded = tree["excluded"]
    assert excluded["reason"].values.tolist() == ["gap", "fill", "spike"]
    assert excluded["samples"].values.tolist() == [100, 500, 1]
    assert excluded["time"].values == pytest.approx(spans[:3, 1] + 0.78125)
    assert tree["stats"]["valid_time"].values == pytest.approx(np.diff(spans).sum())
    assert len(tree.attrs["warnings"]) == 1 and says(tree, "1 in spikes (at 12718.75 s)")
    assert np.isnan(tree["series"]["eta"].values).sum() == 501


@pytest.mark.parametrize("level", [0, 1, 2])
def test_crossings_are_those_of_the_true_sea_and_none_lies_in_a_gap(gaussian, level):
    tree, fine, step, spans, _ = gaussian
    times, speeds = rises(fine, step, level)
    events = tree["events"].to_dataset().load()
    events = events.isel(event=events["level"].values == level)

    def depth_inside(times):
        return np.minimum(times[:, None] - spans[:, 0], spans[:, 1] - times[:, None]).max(axis=1)

    assert depth_inside(events["time"].values).min() >= 0
    assert len(events["time"]) == (depth_inside(1000 + times) >= 0).sum()
    ours, true = depth_inside(events["time"].values) > 10, depth_inside(1000 + times) > 10
    assert events["time"].values[ours] == pytest.approx(1000 + times[true], abs=0.005)
    assert events["eta_dot"].values[ours] == pytest.approx(speeds[true], abs=0.005)
    assert events["weight"].values == pytest.approx(1 / np.diff(spans).sum())


def test_waves_are_whole_and_as_high_as_the_true_ones(gaussian):
    tree, fine, step, spans, _ = gaussian
    starts = 1000 + rises(fine, step, 0)[0]
    whole = ((starts[:-1, None] >= spans[:, 0]) & (starts[1:, None] <= spans[:, 1])).any(axis=1)
    edges = ((starts - 1000) / step).astype(int)
    heights = (np.maximum.reduceat(fine, edges) - np.minimum.reduceat(fine, edges))[:-1]
    assert tree["waves"]["height"].values == pytest.approx(heights[whole], abs=0.02)
    assert tree["waves"]["period"].values == pytest.approx(np.diff(starts)[whole], abs=0.1)
    sizes = tree["stats"]["size"].values
    shares = (heights[whole, None] > sizes).mean(axis=0)
    assert tree["stats"]["wave_height_sf"].values == pytest.approx(shares, abs=0.001)
    assert tree["stats"]["maximum"].values.max() == pytest.approx(fine.max(), abs=1e-3)
    sample = tree["stats"]["sample"]
    true = np.interp(sample["sample_time"].values, 1000 + step * np.arange(len(fine)), fine)
    assert sample.values == pytest.approx(true, abs=1e-3) and true.max() > 0.99 * fine.max()


def test_a_gaussian_record_agrees_with_its_spectrum_theory_and_envelope(gaussian):
    stats, theory = gaussian[0]["stats"].to_dataset(), gaussian[0]["theory"].to_dataset()
    omega, variance = spectrum(27648, 0.78125)
    tz = 2 * np.pi / np.sqrt(variance @ omega**2)
    assert np.all(np.abs(stats["rate"] - np.exp(-(stats["level"] ** 2) / 2) / tz) < 3 * stats["rate_se"])
    assert np.all(np.abs(stats["rate"] - theory["rate"].sel({"method": "rice"})) < 3 * stats["rate_se"])
    assert abs(stats["hm0"] - 4) < 3 * stats["hm0_se"]
    assert (stats["spectrum"] * stats["omega_width"]).sum() == pytest.approx(float(stats["hm0"]) ** 2 / 16)
    tail = stats.sel(omega=slice(0.9, 1.7))
    scores = (tail["spectrum"] - np.interp(tail["omega"], omega, variance / omega[1])) / tail["spectrum_se"]
    assert 0.6 < np.sqrt((scores**2).mean()) < 1.4
    low, middle, high = theory["envelope_rate"].values
    assert np.all((low < stats["rate"].values) & (stats["rate"].values < high))
    assert np.all(np.abs(middle - theory["rate"].sel({"method": "rice"})) < 0.1 * (high - low))
    # The band's width and the blocks' errors are two estimates of one scatter.
    assert (high - low) / 3.92 == pytest.approx(stats["rate_se"].values, rel=0.3)
    waves = stats["valid_time"].values * theory["wave_rate"].values
    largest = float(stats["std"]) * np.sqrt(2 * np.log(waves / -np.log([0.025, 0.5])))
    assert theory["envelope_maximum"].values[:2] == pytest.approx(largest, rel=0.03)


def test_the_store_is_labelled_reopened_and_never_overwritten(gaussian):
    tree, *_, (record, out, options) = gaussian
    plain = xr.open_datatree(out, engine="zarr", decode_timedelta=False)
    assert {"events", "waves", "stats", "theory", "excluded", "series"} == set(plain.children)
    assert all({"units", "long_name"} <= set(each.attrs) for node in plain.leaves for each in node.variables.values())
    with pytest.raises(InputError, match="levels was"):
        analysed(record, out=out, **options | {"levels": [1]})
    with pytest.raises(InputError, match="the record has changed"):
        analysed((record[0], record[1] * 1.01), out=out, **options)
    assert analysed(record, out=out, **options).identical(tree)


def test_the_envelopes_shortcut_counts_what_the_detectors_do():
    record, sizes = record_of(0.5, {"eta": sea(8192, 0.5)}), np.linspace(0, 7, 15)
    for direction, split in (("up", "up"), ("both", "down")):
        counts = Curves(levels := np.array([-1.0, 0.0, 2.0]), levels, sizes, direction, split).count(record)
        waves = zero_crossing_waves(record, split=split)
        assert np.array_equal(counts["rate"], np.bincount(crossings(record, "eta", levels, direction)[1]))
        for name in ("crest", "height"):
            assert np.array_equal(counts[f"{name}_sf"], (waves[name][:, None] > sizes).sum(axis=0))


def test_frequent_dropouts_bias_neither_rates_nor_periods_nor_the_spectrum():
    whole = sea(2**17, 0.5, seed=2)
    broken = np.where(np.random.default_rng(3).random(len(whole)) < 0.03, np.nan, whole)
    stats = analysed(broken, dt=0.5, levels=0)["stats"]
    period = len(whole) * 0.5 / len(rises(sea(2**17, 0.5, seed=2, refine=8), 1 / 16, 0)[0])
    assert stats["wave_count"] < 0.7 * len(whole) * 0.5 / period
    assert abs(stats["rate"] - 1 / period) < 3 * stats["rate_se"]
    assert abs(stats["wave_period_mean"] - period) < 3 * stats["wave_period_mean_se"] < 0.015 * period
    table = estimate_spectrum(unbroken(whole, 0.5))[0]
    tz = 2 * np.pi * np.sqrt(moment_shares(table, 0).sum() / moment_shares(table, 2).sum())
    assert stats["zero_crossing_period"].values == pytest.approx(tz, rel=0.002) == pytest.approx(period, rel=0.015)


def test_a_second_order_record_follows_second_order_theory_and_not_linear():
    values = sea(2**19, 0.25, seed=4, order=2, hs=7.0, top=2.2)
    tree = analysed(values, dt=0.25, levels=[-4, 5])
    stats, theory = tree["stats"].to_dataset(), tree["theory"].to_dataset()
    scores = np.abs(theory["rate"] - stats["rate"]) / stats["rate_se"]
    assert scores.sel({"method": "exact"}).max() < 3 < 5 < scores.sel({"method": "rice"}).min()
    assert abs(theory["skewness"].sel({"method": "exact"}) - stats["skewness"]) < 3 * stats["skewness_se"]


def test_the_free_waves_are_recovered_from_a_second_order_spectrum():
    shape = {"count": 2**18, "dt": 0.25, "seed": 5, "hs": 7.0, "top": 2.0}
    linear, total = (estimate_spectrum(unbroken(sea(order=order, **shape), 0.25))[0] for order in (1, 2))
    free = second_order_sea(total, np.inf).components
    speeds = moment_shares(linear, 2).sum()
    assert moment_shares(total, 2).sum() > 1.03 * speeds
    assert free.variance @ free.omega**2 == pytest.approx(speeds, rel=0.006)


def test_a_tide_noise_and_a_rising_sea_are_each_dealt_with_or_said():
    waves, time = sea(2**17, 0.05, seed=6), np.arange(2**17) * 0.05
    record = waves + 12 + np.sin(time / 7000) + 0.03 * np.random.default_rng(7).normal(size=len(time))
    tree = analysed(record, dt=0.05, lowpass=0.6, levels=0)
    assert says(tree, "The mean level moves") and len(tree.attrs["warnings"]) == 1
    assert tree["stats"]["hm0"].values == pytest.approx(4 * waves.std(), rel=1e-3)
    assert tree["stats"]["count"].values == pytest.approx(len(rises(waves, 0.05, 0)[0]), rel=0.01)
    doubted = analysed(waves * (0.3 + time / 5000) + record - waves, dt=0.05)
    assert says(doubted, "set lowpass") and says(doubted, "not steady")


def test_wafos_record(data):
    tree = analysed(data / "elevation/sea.dat", simulations=39, order=2)
    stats, values = tree["stats"], np.loadtxt(data / "elevation/sea.dat")[:, 1]
    assert (tree.attrs["record"]["samples"], tree.attrs["record"]["dt"]) == (9524, pytest.approx(0.25))
    assert stats["hm0"].values == pytest.approx(1.892, abs=5e-4) and tree["excluded"].sizes["span"] == 0
    assert stats["maximum"].values.max() >= values.max() - values.mean()
    assert tree["theory"]["envelope_skewness"].values[0] > 0


def test_cdips_record(data):
    with pytest.warns(McseaWarning, match="2304 with a fill value"):
        tree = analyse(data / "elevation/cdip_067_heave.csv")
    assert tree.attrs["record"]["dt"] == pytest.approx(1 / 1.28)
    assert tree["stats"]["hm0"].values == pytest.approx(1.17, abs=0.005)
    assert tree["excluded"]["samples"].values.tolist() == [2304]
    assert 0 in tree["stats"]["level"].values
