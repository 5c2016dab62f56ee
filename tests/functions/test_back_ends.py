"""Every wrapper on every kind of worker."""

import os
import threading
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from unittest import mock

import numpy as np
import pytest
import scipy.sparse
from distributed import Client, LocalCluster

import grpf_dist as gd

Z = np.linspace(0.1, 2, 12) + 0.3j


@pytest.fixture(scope="module", params=["serial", "local", "dask", "client", "threads", "executor"])
def workers(request):
    if request.param == "client":  # the user's own cluster, of one worker with several threads
        loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
        with (
            mock.patch.dict(os.environ),  # nannies leak their settings
            LocalCluster(n_workers=1, threads_per_worker=3, **loopback) as cluster,
            Client(cluster, set_as_default=False) as client,
        ):
            yield client
    else:
        start = {
            "serial": gd.Evaluator,
            "local": lambda: gd.Evaluator(2),
            "dask": lambda: gd.Evaluator("dask:1"),
            "threads": lambda: ThreadPoolExecutor(3),
            "executor": lambda: ProcessPoolExecutor(1, get_context("spawn")),
        }
        with start[request.param]() as started:
            yield started


def noting_factory(path):
    """A factory of something unpicklable, which notes each process's building and closing."""

    def note(event):
        with open(path, "a") as file:
            file.write(f"{event} {os.getpid()}\n")

    @contextmanager
    def factory():
        note("built")
        lock = threading.Lock()

        def f(z):
            assert lock.acquire(blocking=False)
            note("used")
            lock.release()
            return 2 * z

        yield f
        note("closed")

    return factory


def noted(path, event):
    return Counter(
        pid for kind, pid in map(str.split, path.read_text().splitlines()) if kind == event
    )


@pytest.mark.parametrize("vectorized", [False, True])
def test_values_are_right_and_the_same_as_here(workers, vectorized):
    cases = [
        (gd.Log(lambda z: 2 * z + 6j * np.pi), np.exp(2 * Z)),
        (gd.Determinant(lambda z: [[1, z], [z, 2]]), 2 - Z**2),
        (gd.Determinant(gd.PerWorker(lambda: lambda z: z * scipy.sparse.eye_array(3))), Z**3),
        (gd.Command(["cat", "in"], inputs={"in": "{im} {re}"}), 1j * Z.conj()),
        (gd.sheet_product(lambda z, sign: 2 + sign * np.sqrt(z), 1), 4 - Z),
    ]
    with gd.Evaluator(workers) as evaluator:
        for f, expected in cases:
            values = evaluator.map(f, Z, vectorized)
            np.testing.assert_allclose(values, expected, rtol=1e-13)
            assert values.tolist() == [f(z) for z in Z]


def test_state_is_built_once_a_worker_and_closed_at_the_end(workers, tmp_path):
    path = tmp_path / "events"
    f = gd.PerWorker(noting_factory(path))
    with gd.Evaluator(workers, batch_size=1) as evaluator:
        for z in Z, -Z:
            assert evaluator.map(f, z).tolist() == (2 * z).tolist()
        assert not noted(path, "closed")
    assert noted(path, "built") == noted(path, "closed") == dict.fromkeys(noted(path, "used"), 1)


def test_errors_reach_the_master(workers):
    def connect():
        raise OSError("no licence left")

    with gd.Evaluator(workers, retries=0) as evaluator:
        with pytest.raises(gd.EvaluationError, match=r"factory connect\(\).*no licence left"):
            evaluator.map(gd.PerWorker(connect), Z)
        with pytest.raises(gd.EvaluationError, match="decimal commas") as caught:
            evaluator.map(gd.Command(["printf", r"%s %s\n1,5 2,5", "{re}", "{im}"]), [2j])
        assert caught.value.z == 2j


@pytest.mark.parametrize("kind", [1, "dask:1"])
def test_state_is_built_again_after_a_crash(kind, tmp_path):
    path, crashed = tmp_path / "events", tmp_path / "crashed"
    inner = noting_factory(path)

    @contextmanager
    def factory():
        with inner() as f:

            def crashing_once(z):
                if z == Z[5] and not crashed.exists():
                    crashed.touch()
                    os._exit(1)
                return f(z)

            yield crashing_once

    with gd.Evaluator(kind) as evaluator:
        assert evaluator.map(gd.PerWorker(factory), Z).tolist() == (2 * Z).tolist()
    first, *later = built = noted(path, "built")
    assert later
    assert set(built.values()) == {1}
    assert noted(path, "closed").keys() == built.keys() - {first}


@pytest.mark.parametrize("size", [3, 40_000])
def test_a_response_gives_the_same_poles_and_residues(workers, size):
    shape = np.linspace(1, 2, size)
    f = gd.Response(gd.PerWorker(lambda: lambda z: shape / (z - 0.3j) + z))
    (pole,) = gd.solve(f, gd.Disk(0, 1), workers=workers).points
    assert pole.z == pytest.approx(0.3j, abs=pole.radius)
    np.testing.assert_allclose(pole.residue, shape, rtol=1e-6)
    assert [pole] == gd.solve(f, gd.Disk(0, 1)).points
