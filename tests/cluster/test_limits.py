"""Dask's limits on its workers' memory, lifetime and silence, which take real seconds to reach."""

import ctypes
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import grpf_dist as gd

pytestmark = pytest.mark.cluster

LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(start):
    """Makes a client of a scheduler with a short worker-ttl, and one worker with these options."""
    with (
        LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=False,
            scheduler_kwargs={"worker_ttl": "5s"},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):

        def add_worker(*options):
            worker = ["-m", "distributed.cli.dask_worker", cluster.scheduler_address, *LOOPBACK]
            start(sys.executable, *worker, "--nthreads", "1", *options)
            return client

        yield add_worker


def holding_the_gil(seconds):
    return lambda z: ctypes.PyDLL(None).sleep(seconds * (z == 0)) + z


def test_an_f_that_holds_the_gil_goes_on_in_a_child(cluster, caplog):
    with gd.Evaluator(cluster(), retries=0) as evaluator:
        assert evaluator.map(holding_the_gil(13), range(3)).tolist() == [0, 1, 2]
    assert "worker-ttl" in caplog.text
    assert "From now on it does" in caplog.text


def test_with_no_nanny_it_is_an_error_that_names_the_setting(cluster):
    with (
        gd.Evaluator(cluster("--no-nanny")) as evaluator,
        pytest.raises(gd.EvaluationError, match="worker-ttl"),
    ):
        evaluator.map(holding_the_gil(60), [0])


def test_short_points_outlive_their_workers_and_a_long_one_is_named(cluster, caplog):
    client = cluster("--lifetime", "4s", "--lifetime-restart")

    def f(z):
        if z == -1:
            return gd.Command(["sh", "-c", "sleep 600", "{re}", "{im}"])(z)
        time.sleep(0.3)
        return os.getpid()

    with gd.Evaluator(client, retries=0) as evaluator:
        assert len(set(evaluator.map(f, range(16)))) > 1
        with pytest.raises(gd.EvaluationError, match="--lifetime of 4 s") as caught:
            evaluator.map(f, [-1])
    assert caught.value.z == -1
    assert "time for many calls" in caplog.text


def test_a_model_that_pauses_its_worker_is_named_and_another_worker_goes_on(cluster, run, caplog):
    limit = 800_000_000

    def build():
        model = np.ones(int(0.87 * limit - psutil.Process().memory_info().rss) // 8)
        return lambda z: time.sleep(0.3) or z * model[0]

    with ThreadPoolExecutor(1) as thread:
        evaluator = gd.Evaluator(cluster("--memory-limit", str(limit)))
        values = thread.submit(evaluator.map, gd.PerWorker(build), range(8))
        try:
            run.until(lambda: "--memory-limit 0" in caplog.text)
        finally:
            cluster("--memory-limit", "0")
        assert values.result().tolist() == list(range(8))
        evaluator.close()


def test_a_child_that_holds_the_gil_does_not_outlive_its_killed_worker(cluster, run):
    first = Path("first").absolute()

    def f(z):
        if not first.exists():
            first.write_text(str(os.getpid()))
            os.kill(os.getppid(), signal.SIGKILL)
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            ctypes.PyDLL(None).sleep(600)
        return z

    with gd.Evaluator(cluster(), timeout=600) as evaluator:
        assert evaluator.map(f, [1]) == 1
    run.until(lambda: not psutil.pid_exists(int(first.read_text())))
