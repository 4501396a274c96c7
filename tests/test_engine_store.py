"""The engine on this machine, with a job whose every row is known beforehand."""

import errno
import itertools
import json
import shutil
import signal
import subprocess
import threading
import time

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from analytic.errors import ApproximationWarning
from experiments.loopback import contents, kill, python, wait_until
from mcsea.errors import InputError, McseaWarning, RunError
from mcsea.files import lease, store, zarr_format
from mcsea.files.folder import LocalFolder, folder_at
from mcsea.files.store import open_store
from mcsea.running import pool
from mcsea.running.engine import run_job
from mcsea.running.execution import execute
from mcsea.running.job import Cost
from mcsea.running.pool import LocalPool, Task
from mcsea.running.precision import ladder
from tests.engine.toy import DURATION, Toy, plan


@pytest.fixture(autouse=True, scope="module")
def small_chunks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(zarr_format, "CHUNK_BYTES", 2**13)  # 128 events
        yield


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.zarr"


def run(out=None, workers=1, progress=None, **keys):
    return execute(plan(**keys), out, workers=workers, progress=progress)[0]


def unbroken(tmp_path, **keys):
    run(tmp_path / "unbroken.zarr", **keys)
    return contents(tmp_path / "unbroken.zarr")


def interrupt(out, after, **keys):
    def stop(stage, done, total):
        if stage == "simulating" and done >= after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        run(out, progress=stop, **keys)
    return str(caught.value)


@pytest.fixture
def computed(monkeypatch):
    """The replicates that are computed from here on."""
    seen, compute = [], Toy.compute
    monkeypatch.setattr(Toy, "compute", lambda job, *span: seen.extend(range(*span)) or compute(job, *span))
    return seen


@given(
    replicates=st.integers(1, 25),
    mean=st.sampled_from([0.0, 0.3, 30.0, 300.0]),
    batch=st.none() | st.integers(1, 30),
    workers=st.integers(1, 3),
)
def test_tables_and_statistics_are_those_of_the_replicates_taken_one_by_one(replicates, mean, batch, workers):
    tree = run(workers=workers, replicates=replicates, mean=mean, batch=batch)
    events, series = zip(*map(Toy(mean=mean).replicate, range(replicates)), strict=True)
    for name in events[0]:
        expected = np.concatenate([each[name] for each in events]) / (replicates if name == "weight" else 1)
        np.testing.assert_array_equal(tree["events"][name], expected)
    np.testing.assert_array_equal(tree["series/eta"], series)
    totals = np.array([each["weight"].sum() / replicates for each in events])
    assert tree["stats/rate"].item() == pytest.approx(totals.sum(), rel=1e-12)
    assert tree["stats/squares"].item() == pytest.approx((totals**2).sum(), rel=1e-12)  # no replicate is split
    assert tree["stats/count"].values.tolist() == [len(each["mark"]) for each in events]


@pytest.mark.parametrize("mean", [0.0, 30.0, 300.0])
def test_a_store_reads_back_in_plain_xarray_as_the_run_in_memory(out, mean):
    run(out, replicates=9, mean=mean)
    expected = run(replicates=9, mean=mean)
    for group in ("events", "series", "stats", "theory"):
        xr.testing.assert_identical(xr.open_zarr(out, group=group).compute(), expected[group].to_dataset())
    tree = xr.open_datatree(out, engine="zarr")
    assert set(tree.children) == {"events", "series", "stats", "theory"}
    assert (tree.attrs["complete"], tree.attrs["format_version"]) == (True, 1)
    assert tree["theory/rate"].sel({"method": "exact"}).item() == 1.5 * mean / DURATION
    assert (open_store(out)["events/mark"].chunks is not None) == (mean > 0)


@pytest.mark.parametrize(("workers", "batch"), [(2, 1), (1, 7), (3, 1000)])
def test_workers_and_batches_change_no_byte(tmp_path, out, workers, batch):
    run(out, workers, batch=batch)
    assert contents(out) == unbroken(tmp_path)


def test_resuming_computes_only_what_is_missing_whatever_the_new_batch(tmp_path, out, computed):
    assert interrupt(out, 15, batch=5) == (
        f"stopped with 15 of 40 realisations saved in {out}: repeat the command to go on"
    )
    with pytest.raises(InputError, match="is unfinished"):
        open_store(out)
    with pytest.raises((FileNotFoundError, KeyError)):
        xr.open_zarr(out, group="events", consolidated=False)
    run(out, 2, batch=4)
    run(out)
    assert sorted(computed) == list(range(40))
    assert contents(out) == unbroken(tmp_path)


def test_extending_computes_only_the_new_replicates(tmp_path, out, computed):
    for replicates in (1, 13, 14, 40):
        run(out, replicates=replicates)
    assert computed == list(range(40))
    assert contents(out) == unbroken(tmp_path)


def test_a_part_cut_short_by_a_crash_is_computed_again(tmp_path, out):
    interrupt(out, 15, batch=5)
    part = min((out / "_work/parts").iterdir())
    part.write_bytes(part.read_bytes()[:-8])
    run(out)
    assert contents(out) == unbroken(tmp_path)


@pytest.mark.parametrize("earlier", [0, 4])
def test_a_disk_that_fills_at_any_write_loses_nothing_and_never_looks_complete(tmp_path, monkeypatch, earlier):
    keys, write = {"replicates": 7, "batch": 3}, LocalFolder.write
    expected, start = unbroken(tmp_path, **keys), tmp_path / "start"
    start.mkdir()
    if earlier:
        run(start, replicates=earlier)
    before = contents(start)
    monkeypatch.setattr(store, "open_store", lambda *_: xr.DataTree(xr.Dataset(attrs={"warnings": []})))
    for room in itertools.count(1):
        out, writes = shutil.copytree(start, tmp_path / str(room)), itertools.count()

        def fill(folder, key, *pieces, room=room, writes=writes):
            if next(writes) >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            write(folder, key, *pieces)

        with monkeypatch.context() as patch:
            patch.setattr(LocalFolder, "write", fill)
            try:
                run(out, **keys)
                break
            except RunError as error:
                assert "No space left on device" in str(error) and "\n" not in str(error)
        left = contents(out)
        assert left == before or json.loads(left["zarr.json"])["attributes"]["complete"] is False
        run(out, **keys)
        assert contents(out) == expected, f"after a failure at write {room}"
    assert room > 30


@pytest.mark.parametrize("earlier", [0, 13])
def test_every_task_may_run_twice(tmp_path, out, monkeypatch, earlier):
    expected, perform = unbroken(tmp_path), pool.perform
    if earlier:
        run(out, replicates=earlier)
    monkeypatch.setattr(pool, "perform", lambda *call: perform(*call) and perform(*call))
    run(out, 2, batch=3)
    assert contents(out) == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mean": 31.0}, r"toy.mean was 30.0 and is now 31.0"),
        ({"width": 4}, "the layout of the tables has changed"),
        ({"replicates": 5}, "already goes up to"),
    ],
)
@pytest.mark.parametrize("finished", [True, False])
def test_another_case_is_refused_and_the_store_is_untouched(out, keys, message, finished):
    run(out) if finished else interrupt(out, 10, batch=5)
    before = contents(out)
    with pytest.raises(InputError, match=message):
        run(out, **keys)
    assert contents(out) == before


@pytest.mark.parametrize("other", ["file", "folder", "zarr", "under a file"])
def test_a_path_that_holds_something_else_is_refused(tmp_path, out, other, computed):
    if other == "zarr":
        xr.Dataset({"a": 1}).to_zarr(out, consolidated=False)
    elif other == "folder":
        out.mkdir()
        (out / "thesis.txt").write_text("mine")
    else:
        out.write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="not an mcsea store"):
        run(out / "inner" if other == "under a file" else out)
    assert contents(tmp_path) == before and not computed


@pytest.mark.parametrize(
    ("keys", "stored", "message"),
    [
        ({"needs": Cost(1, 1e3, 1e15)}, True, "one task needs about 1 PB of memory"),
        ({"needs": Cost(1, 1e7, 1e6), "replicates": 10**8}, False, "give an output path"),
        ({"needs": Cost(1, 1e7, 1e6), "replicates": 10**8}, True, "needs about 2 PB and its disk has"),
        ({"needs": Cost(1, 1, 1), "replicates": 2 * 10**7, "batch": 1}, True, "raise run.batch"),
        ({"workers": 0}, True, "at least 1"),
        ({"workers": 10**6}, True, "use at most"),
    ],
)
def test_a_run_that_cannot_fit_is_refused_before_any_work(out, keys, stored, message, computed):
    with pytest.raises(InputError, match=message):
        run(out if stored else None, **keys)
    assert not out.exists() and not computed


def test_a_second_writer_is_refused_and_the_first_goes_on(tmp_path, out):
    def intrude(stage, done, total):
        if (stage, done) == ("simulating", 20):
            with pytest.raises(InputError, match="is being written by process"):
                run(out)
            refused.append(True)

    refused = []
    run(out, progress=intrude, batch=20)
    assert refused and contents(out) == unbroken(tmp_path)


def test_a_writer_on_another_machine_is_known_by_its_heartbeat(out, monkeypatch):
    monkeypatch.setattr(lease, "BEAT", 0.02)
    machine, first = lease._machine, folder_at(out)
    monkeypatch.setattr(lease, "_machine", lambda: "elsewhere")
    with lease.lease(first):
        monkeypatch.setattr(lease, "_machine", machine)
        with pytest.raises(InputError, match="on elsewhere"):
            run(out)
        note = (out / "_work/writers" / first.writer / "lease").read_bytes()
    first.admit(first.writer)
    first.write(f"_work/writers/{first.writer}/lease", note)  # as if killed
    monkeypatch.setattr(lease, "PATIENCE", 0.1)
    assert run(out).attrs["complete"]
    with pytest.raises(FileNotFoundError):
        first.write("events/mark/c.0", b"a task that outlived its run")


def test_ctrl_c_does_not_wait_for_long_tasks(out):
    script = f"from tests.engine.toy import *; main({str(out)!r}, workers=2, pause=600)"
    process = python("-c", script, stderr=subprocess.PIPE, text=True)
    try:
        wait_until((out / "zarr.json").exists)
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert "repeat the command to go on" in process.communicate(timeout=60)[1]
    finally:
        kill(process)
    assert run(out).attrs["complete"]


def test_a_script_needs_no_main_guard_and_no_distributed(tmp_path, out):
    script = tmp_path / "script.py"
    lines = ["import sys", "from tests.engine.toy import main", "print('once')", f"main({str(out)!r}, workers=2)"]
    script.write_text("\n".join([*lines, "print('distributed' in sys.modules)"]))
    assert python(script, stdout=subprocess.PIPE, text=True).communicate()[0].split() == ["once", "False"]


def test_warnings_are_kept_across_sittings_and_raised_again(out):
    interrupt(out, 10, batch=5, doubts=True)
    attrs = dict(plan().attrs) | {"warnings": ["doubt in the input"]}
    with pytest.warns((McseaWarning, ApproximationWarning)) as heard:
        tree = run_job(Toy(doubts=True), attrs, out, workers=2)
    expected = ["doubt in a batch", "doubt in statistics", "doubt in the input", "doubt in theory"]
    assert tree.attrs["warnings"] == expected == [str(each.message) for each in heard]
    assert heard[-1].category is ApproximationWarning
    assert "doubt in a batch" in run(out, replicates=50, doubts=True).attrs["warnings"]


@pytest.mark.parametrize(("workers", "batch", "step"), [(1, None, 1), (2, 7, 1), (3, 1000, 1), (2, None, 8)])
def test_precision_stops_at_the_first_rung_that_meets_it(workers, batch, step):
    counts = np.array([len(Toy().replicate(index)[0]["mark"]) for index in range(400)])
    expected = next(n for n in ladder(step, 400) if counts[:n].std(ddof=1) / n**0.5 <= 0.013 * counts[:n].mean())
    assert 100 < expected < 400
    tree = run(workers=workers, batch=batch, step=step, replicates=10**9, precision=0.013)
    xr.testing.assert_identical(tree["stats"], run(replicates=expected)["stats"])
    assert tree["events"].attrs["realisations"] == expected and not tree.attrs["warnings"]


def test_precision_resumes_and_tightens(tmp_path, out):
    keys = {"replicates": 1000, "mean": 5.0}
    run(out, precision=0.06, **keys)
    interrupt(out, 90, precision=0.035, batch=3, **keys)
    run(out, 2, precision=0.035, **keys)
    assert contents(out) == unbroken(tmp_path, precision=0.035, **keys)


@pytest.mark.parametrize(("mean", "message"), [(30.0, "would be needed"), (0.0, "too seldom")])
def test_a_precision_beyond_the_budget_is_reported(mean, message):
    tree = run(replicates=50, precision=1e-3, mean=mean)
    assert tree["events"].attrs["realisations"] == 50
    assert message in tree.attrs["warnings"][0]


def test_any_fsspec_url_takes_a_store(tmp_path):
    url = f"memory://{tmp_path.name}/out.zarr"
    interrupt(url, 10, batch=5)
    xr.testing.assert_identical(run(url, 2).compute(), run())
    with pytest.raises(InputError, match="cannot be opened"):
        run("nosuchprotocol://bucket/out.zarr")


def test_a_store_that_is_newer_or_copied_in_part_does_not_open(out):
    run(out)
    (out / "events/mark/c.3").unlink()
    with pytest.raises(InputError, match=r"has lost events/mark/c\.3"):
        open_store(out)
    (out / "zarr.json").write_text(
        (out / "zarr.json").read_text().replace('"format_version": 1', '"format_version": 2')
    )
    with pytest.raises(InputError, match="upgrade"):
        open_store(out)
    with pytest.raises(InputError, match="holds no store"):
        open_store(out.with_name("absent"))


def test_finished_groups_of_any_type_read_back_and_are_never_replaced(out):
    variables = {
        "flag": ("row", [True, False]),
        "text": ("row", ["é", ""]),
        "when": ("row", np.array(["2019-02-06T00:40", "2020-01-01"], "datetime64[ns]")),
        "wave": (("row", "column"), np.array([[1j, np.nan], [2, 3]])),
        "none": ("empty", np.zeros(0)),
    }
    group = xr.Dataset(variables, {"extra": ("row", [1.0, 2.0])}, {"note": {"a": 1}})
    attrs = {"kind": "converge", "source": {"a": 1}}
    tree = store.write_store(out, {"deep/down": group}, attrs)
    xr.testing.assert_identical(tree["deep/down"].to_dataset().compute(), group)
    before = contents(out)
    store.write_store(out, {}, attrs)
    for call in (lambda: store.check_output(out, attrs | {"source": {"a": 2}}), lambda: run(out)):
        with pytest.raises(InputError, match="already holds other results"):
            call()
    assert contents(out) == before


def test_a_bug_in_a_job_surfaces_as_itself(out, monkeypatch):
    monkeypatch.setattr(Toy, "compute", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run(out, 2)


def test_local_tasks_run_side_by_side_and_are_drawn_lazily():
    together, drawn, ahead = threading.Barrier(2, timeout=60), [], []
    local = LocalPool([None], 2)
    tasks = (drawn.append(number) or Task(lambda job: together.wait(), 0) for number in range(600))
    local.map(tasks, lambda *_: ahead.append(len(drawn)))
    local.close()
    assert len(ahead) == 600 and ahead[0] < 300
