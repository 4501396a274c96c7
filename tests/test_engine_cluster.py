"""The engine on real ``dask scheduler`` and ``dask worker`` processes, and on S3, all on loopback."""

import json
import pickle
import random
import shutil
import socket
import time

import psutil
import pytest
import xarray as xr
from distributed import Client

import mcsea
from experiments.common import ROOT
from experiments.loopback import Loopback, contents, kill, python, wait_until
from mcsea.errors import InputError, RunError
from mcsea.files.store import open_store
from mcsea.running import cluster as cluster_module
from mcsea.running.execution import execute
from mcsea.running.job import Cost
from mcsea.running.pool import Task
from tests.engine.toy import plan

SLOW = {"batch": 2, "pause": 0.03}
COUNT = {"realisations": 12, "duration": 600, "batch": 5, "seed": 1}


@pytest.fixture(scope="module")
def cluster():
    with Loopback(2) as running:
        yield running


@pytest.fixture
def client(cluster):
    with Client(cluster.address, set_as_default=False) as connected:
        wait_until(lambda: len(connected.nthreads()) == len(cluster.workers))
        yield connected


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    store = tmp_path_factory.mktemp("unbroken")
    execute(plan(), store, workers=1)
    return contents(store)


def at(stage, count, action):
    """Return a progress callback that acts once, when a stage gets to a count."""
    pending = [action]

    def progress(name, done, total):
        if name == stage and done >= count and pending:
            pending.pop()()

    return progress


def test_the_processes_listen_on_loopback_only(cluster, client):
    for process in (cluster.scheduler, *cluster.workers):
        listening = [each for each in psutil.Process(process.pid).net_connections() if each.status == "LISTEN"]
        assert {each.laddr.ip for each in listening} == {"127.0.0.1"}


def test_a_client_an_address_and_a_scheduler_file_give_the_local_store(cluster, client, tmp_path, unbroken):
    for replicates, where in [(10, client), (25, cluster.address), (40, cluster.file)]:
        execute(plan(batch=3, replicates=replicates), tmp_path, client=where)
    assert contents(tmp_path) == unbroken
    assert client.status == "running"


def test_memory_precision_and_warnings_are_as_on_one_machine(client):
    keys = {"replicates": 1000, "precision": 0.02, "doubts": True}
    tree, notices = execute(plan(**keys), client=client)
    xr.testing.assert_identical(tree, execute(plan(**keys), workers=1)[0])
    assert len(notices) == 3


@pytest.mark.parametrize(
    "tables",
    [
        {"run": COUNT | {"series": True}, "waves": {"observer": "time"}, "sweep": {"sea.hs": [3, 4]}},
        {"run": {"method": "importance", "samples": 2000, "batch": 700, "seed": 1}},
    ],
    ids=["count", "importance"],
)
def test_a_real_case_gives_the_same_bytes_on_a_cluster(client, tmp_path, tables):
    case = mcsea.Case(sea={"hs": 4, "tp": 10}, crossings={"levels": [2], "marks": ["w"]}, **tables)
    mcsea.run(case, tmp_path / "local", workers=1)
    mcsea.run(case, tmp_path / "cluster", client=client)
    assert contents(tmp_path / "cluster") == contents(tmp_path / "local")


def test_events_do_not_pass_through_the_client(client, tmp_path, monkeypatch):
    sizes, gather = [], client.gather

    def measure(*futures, **options):
        results = gather(*futures, **options)
        sizes.append(len(pickle.dumps(results)))
        return results

    monkeypatch.setattr(client, "gather", measure)
    tree, _ = execute(plan(mean=5000.0, batch=4), tmp_path, client=client)
    assert 0 < sum(sizes) < tree["events"].nbytes / 500


def test_tasks_in_flight_are_bounded_and_both_workers_share_them(client):
    def pid(job):
        import os
        import time

        time.sleep(0.01)
        return os.getpid()

    drawn, pids, ahead = [], [], []
    with cluster_module.cluster_pool(client, [None], None, print) as pool:
        tasks = (drawn.append(number) or Task(pid, 0) for number in range(60))
        pool.map(tasks, lambda task, result, _: (ahead.append(len(drawn) - len(pids)), pids.append(result)))
    assert len(pids) == 60 and len(set(pids)) == 2 and max(ahead) == 2 * cluster_module.DEPTH
    wait_until(lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))


def test_an_output_that_workers_cannot_reach_is_refused(client, tmp_path):
    with pytest.raises(InputError, match=r"cannot write to memory://.*shared disk"):
        execute(plan(), f"memory://{tmp_path.name}", client=client)


def test_a_task_too_large_for_the_workers_is_refused(client, tmp_path):
    with pytest.raises(InputError, match="a worker of the cluster has 2 GB"):
        execute(plan(needs=Cost(1, 1, 3e9)), tmp_path, client=client)
    assert not contents(tmp_path)


def test_one_worker_with_another_version_is_refused_before_any_work(cluster, client, tmp_path):
    for package in ("mcsea", "analytic"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    with (tmp_path / "mcsea/errors.py").open("a") as file:
        file.write("# another checkout\n")
    stranger = cluster.add_worker(path=tmp_path)
    try:
        wait_until(lambda: len(client.nthreads()) == 3)
        with pytest.raises(InputError, match=r"has mcsea code \w+ and this client has"):
            execute(plan(), tmp_path / "out", client=client)
    finally:
        cluster.remove_worker(stranger)
    assert not (tmp_path / "out").exists()


def test_a_scheduler_that_is_not_there_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        silent = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        for where, message in [(silent, "no Dask scheduler answers"), (" ", "give a"), (tmp_path / "s.json", "exist")]:
            with pytest.raises(InputError, match=message):
                execute(plan(), tmp_path / "out", client=where)
        with pytest.raises(InputError, match="drop one"):
            execute(plan(), tmp_path / "out", client=silent, workers=2)
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs Linux")
def test_a_write_that_the_system_refuses_stops_the_run_and_loses_nothing(cluster, client, tmp_path, unbroken):
    def limit(size):
        for worker in cluster.workers:
            psutil.Process(worker.pid).rlimit(psutil.RLIMIT_FSIZE, (size, psutil.RLIM_INFINITY))

    try:
        with pytest.raises(RunError, match=r"could not be written \(File too large\).*repeat the command"):
            execute(plan(**SLOW), tmp_path, client=client, progress=at("simulating", 10, lambda: limit(1000)))
    finally:
        limit(psutil.RLIM_INFINITY)
    execute(plan(), tmp_path, client=client)
    assert contents(tmp_path) == unbroken


def test_a_killed_client_is_resumed_while_its_last_tasks_still_run(cluster, client, tmp_path, unbroken):
    script = f"from tests.engine.toy import *; main({str(tmp_path)!r}, client={cluster.address!r}, batch=1, pause=0.2)"
    process, count = python("-c", script), random.Random(1).randrange(2, 10)
    try:
        wait_until(lambda: len(list(tmp_path.glob("_work/parts/*"))) >= count or process.poll() is not None)
        with pytest.raises(InputError, match=f"is being written by process {process.pid}"):
            execute(plan(), tmp_path, workers=1)
    finally:
        kill(process)
    assert json.loads((tmp_path / "zarr.json").read_text())["attributes"]["complete"] is False
    execute(plan(batch=3), tmp_path, workers=1)
    time.sleep(0.5)
    assert contents(tmp_path) == unbroken


@pytest.fixture
def bucket(monkeypatch):
    from moto.server import ThreadedMotoServer

    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        import s3fs

        endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        options = {"key": "dummy", "secret": "dummy", "endpoint_url": endpoint, "config_kwargs": {"proxies": {}}}
        options["client_kwargs"] = {"region_name": "eu-west-1"}
        system = s3fs.S3FileSystem(use_listings_cache=False, **options)
        system.mkdir("seas")
        yield system, options
    finally:
        server.stop()


def test_a_run_to_s3_is_resumed_and_extended_by_a_cluster(bucket, client, unbroken):
    (system, options), url = bucket, "s3://seas/out.zarr"

    def stop():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        execute(plan(batch=5), url, workers=1, storage_options=options, progress=at("simulating", 10, stop))
    with pytest.raises(InputError, match="unfinished"):
        open_store(url, options)
    execute(plan(replicates=20), url, workers=2, storage_options=options)
    tree, _ = execute(plan(), url, client=client, storage_options=options)
    xr.testing.assert_identical(tree.compute(), execute(plan())[0])
    files = system.cat(system.find("seas/out.zarr"))
    assert {name.removeprefix("seas/out.zarr/"): content for name, content in files.items()} == unbroken

    system.pipe_file("seas/other/thesis.txt", b"mine")
    for other, message in [
        ("seas/other", "not an mcsea"),
        ("seas/other/thesis.txt", "not an mcsea"),
        ("no/a", "cannot"),
    ]:
        with pytest.raises(InputError, match=message):
            execute(plan(), f"s3://{other}", storage_options=options)


def test_a_run_outlives_every_worker_that_it_began_with(cluster, client, tmp_path, unbroken):
    moment, stages = random.Random(2).randrange(2, 20), set()
    first = at("simulating", moment, lambda: cluster.remove_worker(cluster.workers[0]))
    last = at("simulating", moment + 8, lambda: cluster.remove_worker(cluster.workers[0]))
    relief = at(cluster_module.WAITING, 0, cluster.add_worker)

    def progress(stage, *counts):
        stages.add(stage)
        for each in (first, last, relief):
            each(stage, *counts)

    execute(plan(**SLOW), tmp_path, client=client, progress=progress)
    assert cluster_module.WAITING in stages and contents(tmp_path) == unbroken


def test_a_killed_scheduler_stops_the_run_and_loses_nothing(tmp_path, unbroken):
    with Loopback(1) as doomed, pytest.raises(RunError, match=r"scheduler at .* was lost.*repeat the command"):
        progress = at("simulating", random.Random(3).randrange(2, 30), lambda: kill(doomed.scheduler))
        execute(plan(**SLOW), tmp_path, client=doomed.address, progress=progress)
    assert list(tmp_path.glob("_work/parts/*"))
    execute(plan(), tmp_path, workers=1)
    assert contents(tmp_path) == unbroken
