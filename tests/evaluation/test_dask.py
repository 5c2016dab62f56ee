"""Clusters that belong to the user: reaching them, waiting for them and leaving no trace."""

import asyncio
import json
import os
import signal
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import dask
import numpy as np
import psutil
import pytest
from distributed import Client, Security

import grpf_dist as gd
from grpf_dist.evaluation.backends.base import Request, Task
from grpf_dist.evaluation.backends.dask.backend import DaskBackend
from grpf_dist.evaluation.backends.dask.worker_plugin import MAX_EVENT_BYTES
from grpf_dist.evaluation.batch import Batch
from grpf_dist.evaluation.worker.shipping import pack


def traces(client):
    def on_scheduler(dask_scheduler):
        s = dask_scheduler
        names = [*s.plugins, *s.worker_plugins, *s.tasks, *s.task_metadata]
        return [name for name in names if "grpf" in str(name)]

    def on_worker(dask_worker):
        return [name for name in [*dask_worker.plugins, *dask_worker.data] if "grpf" in str(name)]

    on_workers = client.run(on_worker).values()
    return client.run_on_scheduler(on_scheduler) + [name for names in on_workers for name in names]


def test_address_file_and_cluster_object(client, tmp_path, until):
    file = tmp_path / "scheduler.json"
    client.write_scheduler_file(str(file))
    pids = set(client.run(os.getpid).values())
    for workers in client.scheduler.address, str(file), file, client.cluster:
        with gd.Evaluator(workers) as evaluator:
            assert set(evaluator.map(lambda z: os.getpid(), range(8)).real) <= pids
            assert traces(client)
        until(lambda: not traces(client))


def test_a_timeout_leaves_the_workers_as_they_were(client, until):
    before = client.run(lambda: (os.getpid(), dict(os.environ)))
    with gd.Evaluator(client, timeout=0.3, retries=0, on_error="skip") as evaluator:
        assert np.isnan(evaluator.map(lambda z: time.sleep(600), [1])).all()
    assert client.run(lambda: (os.getpid(), dict(os.environ))) == before
    until(lambda: not traces(client))


def test_an_error_ends_the_programs_of_other_points(client, diary, until_gone):
    program = gd.Command(["sh", "-c", f"echo $$ >> {diary.path}; exec sleep 600", "{re}", "{im}"])
    path = diary.path

    def f(z):
        if z == 0:
            return program(z)
        while not os.path.exists(path):
            time.sleep(0.01)
        raise KeyError

    with gd.Evaluator(client) as evaluator, pytest.raises(gd.EvaluationError):
        evaluator.map(f, [0, 1])
    until_gone(diary.read(int))


@pytest.fixture
def fetching(client, until):
    """A back end on a client of its own, stopped where it waits its turn to fetch a result."""
    with Client(client.scheduler.address, set_as_default=False) as shared:
        shared._gather_semaphore = turn = asyncio.Semaphore(0)
        backend, request = DaskBackend(shared, ExitStack()), Request("grpf_test", {}, 1)
        backend.load(request.token, pack(abs))
        large = Batch(np.arange(MAX_EVENT_BYTES) + 0j, vectorized=True)
        backend.submit([task := Task(large, request, id, id)])
        until(lambda: shared._gather_future)
        yield backend, task, shared, lambda: shared.loop.add_callback(turn.release)
        backend.unload(request.token, wait=True)


def test_giving_up_during_a_fetch_leaves_the_client_usable(fetching, until):
    backend, task, shared, resume = fetching
    backend.unload(task.request.token, wait=True)
    resume()
    assert shared.submit(abs, -2).result(timeout=30) == 2
    until(lambda: not shared.futures)


def test_a_fetch_that_someone_else_cancels_is_not_waited_for(fetching, until):
    _, task, shared, _ = fetching
    shared.loop.add_callback(shared._gather_future.cancel)
    until(lambda: task.outcome)
    assert task.outcome.count == 0  # so its points go out again


def test_ctrl_c_while_f_is_being_installed_leaves_nothing(client, monkeypatch, until, caplog):
    handlers, installed = client.cluster.scheduler.handlers, []
    register = handlers["register_scheduler_plugin"]

    async def slowly(**message):
        os.kill(os.getpid(), signal.SIGINT)
        await asyncio.sleep(0.5)
        installed.append(await register(**message))

    monkeypatch.setitem(handlers, "register_scheduler_plugin", slowly)
    with pytest.raises(KeyboardInterrupt), gd.Evaluator(client) as evaluator:
        evaluator.map(abs, [1])
    until(lambda: installed and not traces(client))
    assert not [record for record in caplog.records if record.exc_info]


def test_a_killed_master_leaves_nothing(client, launch, until):
    source = """
        import sys, time, grpf_dist as gd
        gd.Evaluator(sys.argv[1]).map(lambda z: time.sleep(0.05) or z, range(100_000))
    """
    master = launch(client.scheduler.address, source=source)
    until(lambda: len(traces(client)) > 4)
    master.kill()
    until(lambda: not traces(client))


def test_late_workers_and_a_lost_scheduler(launch, tmp_path, until, caplog, diary):
    file, note = tmp_path / "scheduler.json", diary.writer()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    local += ["--scheduler-file", file]

    def add_worker():
        return launch("-m", "distributed.cli.dask_worker", *local, "--no-nanny", **quiet)

    scheduler = launch("-m", "distributed.cli.dask_scheduler", *local, "--port", 0, **quiet)
    with gd.Evaluator(file, retries=0, on_error="skip") as evaluator, ThreadPoolExecutor(1) as pool:
        # The crash may cost one worker that nobody restarts, but not the next one too.
        values = pool.submit(evaluator.map, lambda z: os._exit(1) if z == 1 else z, range(3))
        try:
            until(lambda: "Waiting for workers" in caplog.text)
            add_worker().wait()
            survivor = add_worker()
            assert np.isnan(values.result()).tolist() == [False, True, False]
            assert survivor.poll() is None

            values = pool.submit(evaluator.map, lambda z: note(z) or time.sleep(600), range(3))
            until(diary.read)
        finally:
            scheduler.kill()
        with pytest.raises(gd.EvaluationError, match="Lost the connection"):
            values.result()


def test_a_worker_without_this_version_is_named_and_survives(make_cluster, launch, tmp_path):
    (tmp_path / "grpf_dist.py").touch()  # in the worker's folder, where it hides ours
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-nanny"]
    with make_cluster(n_workers=0) as cluster, Client(cluster, set_as_default=False) as client:
        launch("-m", "distributed.cli.dask_worker", cluster.scheduler_address, *local)
        with (
            gd.Evaluator(client) as evaluator,
            pytest.raises(gd.EvaluationError, match=f"version of grpf_dist, {gd.__version__}"),
        ):
            evaluator.map(abs, [1])
        assert client.submit(abs, -1).result(60) == 1


def test_a_running_batch_outlives_the_walltime_of_the_last_worker(make_cluster, diary, until):
    note, path = diary.writer(), Path(diary.path)

    def f(z):
        note(z)
        while len(path.read_text().splitlines()) < 2:  # until it runs on the next worker
            time.sleep(0.01)
        return z

    with make_cluster(n_workers=1, processes=False, threads_per_worker=1) as cluster:
        pool = ThreadPoolExecutor(1)
        with gd.Evaluator(cluster, retries=0) as evaluator:
            values = pool.submit(evaluator.map, f, [3])
            until(diary.read)
            cluster.sync(cluster.workers[0].close, executor_wait=False)
            until(lambda: not cluster.scheduler.workers)
            cluster.scale(2)
            until(values.done)
        assert values.result() == 3


def test_tls_takes_credentials_from_the_configuration(make_cluster, tmp_path):
    security = Security.temporary()
    settings = {"ca-file": security.tls_ca_file, "client.cert": security.tls_client_cert}
    settings["client.key"] = security.tls_client_key
    for name, text in settings.items():
        (tmp_path / name).write_text(text)
    config = {f"distributed.comm.tls.{name}": str(tmp_path / name) for name in settings}
    with make_cluster(n_workers=1, processes=False, protocol="tls", security=security) as cluster:
        with pytest.raises(gd.GrpfError, match="DASK_DISTRIBUTED__COMM__TLS__CA_FILE"):
            gd.Evaluator(cluster.scheduler_address).map(abs, [1])
        file = tmp_path / "scheduler.json"
        file.write_text(json.dumps({"address": cluster.scheduler_address}), encoding="utf-16")
        for workers in cluster.scheduler_address, file:
            with dask.config.set(config), gd.Evaluator(workers) as evaluator:
                assert evaluator.map(abs, [-2]) == 2
        stranger = Security.temporary()
        (tmp_path / "client.cert").write_text(stranger.tls_client_cert)
        (tmp_path / "client.key").write_text(stranger.tls_client_key)
        config["distributed.comm.timeouts.connect"] = "1s"
        with dask.config.set(config), pytest.raises(gd.GrpfError, match="TLS credentials"):
            gd.Evaluator(file).map(abs, [1])


def test_no_scheduler_is_an_error(tmp_path, caplog):
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        with pytest.raises(gd.GrpfError, match="Cannot reach the scheduler"):
            gd.Evaluator(f"tcp://127.0.0.1:{ours.getsockname()[1]}").map(abs, [1])
        with pytest.raises(gd.GrpfError, match="does not exist"):
            gd.Evaluator(tmp_path / "none.json").map(abs, [1])
    assert "Waiting" in caplog.text
    for content in {"roots": []}, {"address": None}, {"address": "my street"}, []:
        (tmp_path / "other.json").write_text(json.dumps(content))
        with pytest.raises(ValueError, match="not a Dask scheduler file"):
            gd.Evaluator(tmp_path / "other.json").map(abs, [1])


def test_own_cluster_explains_a_sites_demand_for_tls():
    with (
        dask.config.set({"distributed.comm.require-encryption": True}),
        pytest.raises(gd.EvaluationError, match="lacks the TLS credentials"),
    ):
        gd.Evaluator("dask:1").map(abs, [1])


def test_own_cluster_is_on_loopback_outlasts_a_pause_and_leaves_nothing(until_gone, diary):
    def listeners(pid):
        sockets = psutil.Process(pid).net_connections()
        return {s.laddr for s in sockets if s.status == psutil.CONN_LISTEN}

    environment, before = dict(os.environ), listeners(os.getpid())
    note, impatient = diary.writer(), {"distributed.scheduler.idle-timeout": "100ms"}
    with dask.config.set(impatient), gd.Evaluator("dask:1") as evaluator:
        time.sleep(0.7)
        pid = int(evaluator.map(lambda z: note(z) or os.getpid(), [0])[0].real)
        opened = (listeners(os.getpid()) | listeners(pid)) - before
        assert {address.ip for address in opened} == {"127.0.0.1"}
        assert dict(os.environ) == environment
        with pytest.raises(ValueError):
            Client.current()
    until_gone([pid])
    assert len(diary.read()) == 1


def test_the_slots_are_counted_once_the_workers_have_arrived(make_cluster, until, caplog):
    with (
        make_cluster(n_workers=0, processes=False, threads_per_worker=2) as cluster,
        gd.Evaluator(cluster) as evaluator,
        ThreadPoolExecutor(1) as thread,
    ):
        slots = thread.submit(lambda: evaluator.slots)
        until(lambda: "Waiting for workers" in caplog.text)
        cluster.scale(1)
        time.sleep(0.5)
        cluster.scale(2)
        assert slots.result() == 4
