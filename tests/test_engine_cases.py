"""Real cases through the engine: repeatability, resuming, sweeps and export."""

import csv
import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mcsea
from experiments.loopback import contents
from mcsea import Case, InputError
from mcsea.files import zarr_format

CROSSINGS = {"levels": [1.0, 2.0], "marks": ["w"]}


def case(sweep=None, crossings=CROSSINGS, **run):
    run = {"realisations": 12, "duration": 600.0, "seed": 5} | run
    return Case(sea={"hs": 4, "tp": 10, "spreading": "cos2"}, crossings=crossings, run=run, sweep=sweep)


def assert_same(tree, other):
    assert set(tree.groups) == set(other.groups)
    for name in tree.children:
        xr.testing.assert_identical(tree[name].to_dataset().compute(), other[name].to_dataset().compute())


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    out = tmp_path_factory.mktemp("plain") / "out.zarr"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(zarr_format, "CHUNK_BYTES", 2**14)
        mcsea.run(case(series=True, history=[-1.0, 0.5]), out, workers=1)
    return out


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    sweep = {"track.speed": [0.0, 8.0], "crossings.levels": [[1.0], [-1.0, 2.0]]}
    return mcsea.run(case(sweep), tmp_path_factory.mktemp("swept") / "out.zarr", workers=2)


def test_workers_batches_and_extension_leave_a_real_run_as_it_is(tmp_path):
    mcsea.run(case(realisations=10, batch=3), tmp_path, workers=2)
    assert_same(mcsea.run(case(batch=1), tmp_path, workers=2), mcsea.run(case(), workers=1))


def test_the_store_describes_itself(plain):
    tree = xr.open_datatree(plain, engine="zarr")
    assert {"format_version", "complete", "case", "seed", "versions", "warnings", "inputs"} <= set(tree.attrs)
    assert tree.attrs["seed"] == 5 and tree.attrs["versions"]["mcsea"] == mcsea.__version__
    assert Case(**tree.attrs["case"]).resolved() == tree.attrs["case"]
    for node in tree.subtree:
        for name, variable in node.variables.items():
            assert {"units", "long_name"} <= set(variable.attrs), f"{node.path}/{name}"


def test_a_fresh_seed_is_recorded_and_used_again_to_extend(tmp_path):
    seed = mcsea.run(case(seed=None, realisations=10), tmp_path).attrs["seed"]
    assert_same(mcsea.run(case(seed=None), tmp_path), mcsea.run(case(seed=seed)))
    with pytest.raises(InputError, match=f"run.seed was {seed} and is now 5"):
        mcsea.run(case(), tmp_path)


def test_an_input_file_may_move_but_not_change(tmp_path):
    first, out = tmp_path / "first", tmp_path / "out.zarr"
    first.mkdir()
    (first / "sea.csv").write_text("omega,S\n0.4,0\n0.6,3\n0.8,2\n1.4,0\n")
    text = '[sea]\nfile = "sea.csv"\n[crossings]\nlevels = [1]\n[run]\nduration = 600\nseed = 1\nrealisations = 1'
    (first / "case.toml").write_text(text + "0")
    assert list(mcsea.run(first / "case.toml", out).attrs["inputs"]) == [str(first / "sea.csv")]
    second = shutil.move(first, tmp_path / "second")
    (second / "case.toml").write_text(text + "1")
    assert mcsea.run(second / "case.toml", out)["events"].attrs["realisations"] == 11
    (second / "sea.csv").write_text("omega,S\n0.4,0\n0.6,3\n0.8,2.1\n1.4,0\n")
    before = contents(out)
    with pytest.raises(InputError, match=r"the content of sea\.file has changed"):
        mcsea.run(second / "case.toml", out)
    assert contents(out) == before


def test_a_run_may_follow_its_theory_into_a_store_but_not_the_reverse(tmp_path):
    theory = mcsea.theory(case(seed=None), tmp_path).compute()
    assert set(theory.children) == {"theory"}
    with pytest.raises(InputError, match=r"sea\.hs was 4\.0 and is now 3\.0"):
        mcsea.run(case().with_keys({"sea.hs": 3}), tmp_path)
    xr.testing.assert_identical(mcsea.run(case(), tmp_path)["theory"].to_dataset(), theory["theory"].to_dataset())
    with pytest.raises(InputError, match="holds a run"):
        mcsea.theory(case(), tmp_path)


def test_precision_is_met_by_every_level_and_stops_alike_on_any_workers():
    tree = mcsea.run(case(realisations=5000, precision=0.04), workers=1)
    assert 0.03 < (tree["stats/rate_se"] / tree["stats/rate"]).max() <= 0.04
    assert_same(tree, mcsea.run(case(realisations=5000, precision=0.04, batch=5), workers=2))


def test_a_level_never_crossed_gives_an_empty_table(tmp_path):
    tree = mcsea.run(case(crossings={"levels": [30.0]}), tmp_path / "out.zarr")
    assert tree["events"].sizes["event"] == 0 and tree["stats/rate_upper"].item() > 0
    mcsea.export(tree, tmp_path / "none.csv")
    mcsea.export(tree, tmp_path / "none.nc")
    assert list(pd.read_csv(tmp_path / "none.csv")) == list(tree["events"].data_vars)
    assert xr.load_dataset(tmp_path / "none.nc", group="events").sizes["event"] == 0


def test_a_sweep_labels_its_dimensions(swept):
    for group in ("stats", "theory"):
        assert swept[group]["rate"].dims[:2] == ("speed", "levels")
        assert swept[group]["speed"].values.tolist() == [0.0, 8.0] and swept[group]["speed"].units == "m s-1"
    assert swept["stats/rate"].sel(speed=8, level=1).notnull().values.tolist() == [True, False]


@pytest.mark.parametrize(("speed", "levels"), [(0.0, [1.0]), (8.0, [-1.0, 2.0])])
def test_each_point_of_a_sweep_is_its_own_plain_run(swept, speed, levels):
    alone = mcsea.run(case().with_keys({"track.speed": speed, "crossings.levels": levels}))
    point = mcsea.select(swept, speed=speed, levels=levels)
    assert_same(point, alone)
    assert point.attrs["case"] == alone.attrs["case"]


def test_points_may_differ_in_their_variables_and_lengths():
    tree = mcsea.run(case({"crossings.marks": [["w"], ["u"]], "run.realisations": [10, 11]}))
    assert_same(mcsea.select(tree, 2), mcsea.run(case(realisations=10).with_keys({"crossings.marks": ["u"]})))


def test_a_sweep_is_resumed_and_extended_and_each_point_stops_at_its_own_precision(tmp_path):
    def stop(stage, done, total):
        if stage == "assembling" and done == 2:
            with pytest.raises((FileNotFoundError, KeyError)):
                xr.open_zarr(tmp_path, group="sweep/1/events", consolidated=False)
            raise KeyboardInterrupt

    sweep = {"sea.hs": [3.0, 5.0]}
    mcsea.run(case(sweep), tmp_path)
    precise = case(sweep, realisations=2000, precision=0.08)
    with pytest.raises(KeyboardInterrupt):
        mcsea.run(precise, tmp_path, progress=stop)
    tree, unbroken = mcsea.run(precise, tmp_path), mcsea.run(precise)
    for point in (0, 1):
        assert_same(mcsea.select(tree, point), mcsea.select(unbroken, point))
    assert tree["sweep/0/events"].attrs["realisations"] > 2 * tree["sweep/1/events"].attrs["realisations"]


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"sea.hs": [1, -1]}, r"at sea.hs = -1 of \[sweep\]: sea.hs"),
        ({"waves.observer": ["time", "space"]}, "changes the units of waves/"),
        ({"sea.hs": [1, 1.0]}, "lists a value twice"),
        ({"sea.hs": range(1, 100), "sea.tp": range(5, 100)}, "9405 points and the limit is"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(tmp_path, sweep, message):
    with pytest.raises(InputError, match=message):
        mcsea.run(case(sweep), tmp_path / "out.zarr")
    assert not list(tmp_path.iterdir())


def test_netcdf_holds_every_group_and_the_case(plain, swept, tmp_path):
    for name, tree in {"plain.nc": mcsea.open_store(plain), "swept.nc": swept}.items():
        mcsea.export(tree, tmp_path / name)
        with xr.open_datatree(tmp_path / name, decode_timedelta=False) as copy:
            assert json.loads(copy.attrs["case"]) == tree.attrs["case"] and set(copy.groups) == set(tree.groups)
            for node in tree.subtree:
                xr.testing.assert_equal(copy[node.path].to_dataset(), node.to_dataset())
    mcsea.export(swept, tmp_path / "one.nc", group="events", point=3)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "one.nc"), swept["sweep/3/events"].to_dataset())


def test_csv_keeps_every_digit_of_every_group(plain, tmp_path, monkeypatch):
    def table(group):
        mcsea.export(plain, tmp_path / f"{group}.csv", group=group)
        return pd.read_csv(tmp_path / f"{group}.csv", converters={"time": float, "weight": float, "value": str})

    monkeypatch.setattr(zarr_format, "CHUNK_BYTES", 2**14)
    tree, events = mcsea.open_store(plain), table(None)
    for name in ("realisation", "time", "weight", "w"):
        np.testing.assert_array_equal(events[name].astype(tree["events"][name].dtype), tree["events"][name])
    np.testing.assert_array_equal(np.float32(events["history_eta[lag=0.5]"]), tree["events/history_eta"].sel(lag=0.5))
    np.testing.assert_array_equal(np.float32(table("series")["eta"]), tree["series/eta"].values.ravel())
    row = table("theory").query("variable == 'rate' and method == 'rice' and level == 2").squeeze()
    assert (float(row["value"]), row["units"]) == (
        tree["theory/rate"].sel({"method": "rice", "level": 2}).item(),
        "s-1",
    )


def test_csv_of_a_sweep_has_a_column_for_each_key(swept, tmp_path):
    mcsea.export(swept, tmp_path / "events.csv")
    sums = pd.read_csv(tmp_path / "events.csv").groupby(["track.speed", "level"])["weight"].sum()
    np.testing.assert_allclose(sums.unstack(), swept["stats/rate"].sum("levels"), rtol=1e-12)


def test_text_never_becomes_a_formula_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", 'plain, "quoted"\n=1']
    events = xr.Dataset({"=name": ("event", texts), "level": ("event", np.full(len(texts), -1.5))})
    mcsea.export(xr.DataTree.from_dict({"events": events}), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    assert rows == [["'=name", "level"], *([f"'{text}", "-1.5"] for text in texts[:-1]), [texts[-1], "-1.5"]]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("mine.csv", {}, "already exists"),
        ("out.xlsx", {}, "end it in .nc or .csv"),
        ("absent/out.nc", {}, "is not a folder"),
        ("out.csv", {"group": "waves"}, "no group 'waves': choose from events"),
        ("out.csv", {"point": 0}, "no sweep"),
    ],
)
def test_export_refuses_without_touching_anything(plain, tmp_path, name, options, message):
    (tmp_path / "mine.csv").write_text("mine")
    with pytest.raises(InputError, match=message):
        mcsea.export(plain, tmp_path / name, **options)
    assert contents(tmp_path) == {"mine.csv": b"mine"}
