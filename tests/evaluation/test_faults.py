"""Points that crash or hang, and workers that die."""

import ctypes
import faulthandler
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from unittest import mock

import loky
import numpy as np
import pytest

import grpf_dist as gd
from grpf_dist.evaluation import dispatch

SLEEPER = [sys.executable, "-c", "import time; time.sleep(600)"]


def on(*kinds):
    return pytest.mark.parametrize("workers", kinds, indirect=True)


def only_nan_at(values, index):
    wrong = np.flatnonzero(values != np.arange(len(values))).tolist()
    return wrong == [index] and np.isnan(values[index])


@on("local", "dask", "client")
def test_a_segfault_is_isolated_and_its_children_end(workers, diary, until_gone, request):
    note = diary.writer()
    ours = request.node.callspec.params["workers"] != "client"

    def f(z):
        if z == 5:
            if ours:
                note(subprocess.Popen(SLEEPER, start_new_session=True).pid)
            faulthandler.disable()
            ctypes.string_at(0)
        time.sleep(0.01)
        return z

    with gd.Evaluator(workers, retries=0, on_error="skip", batch_size=4) as evaluator:
        assert only_nan_at(evaluator.map(f, range(24)), 5)
    until_gone(diary.read(int))


@on("local")
def test_an_exit_in_a_vectorised_batch_is_named(workers):
    with (
        gd.Evaluator(workers, retries=0, batch_size=50) as evaluator,
        pytest.raises(gd.EvaluationError, match="exit status 9") as caught,
    ):
        evaluator.map(lambda z: os._exit(9) if 37 in z else z, range(100), vectorized=True)
    assert caught.value.z == 37


@on("dask")
def test_a_point_that_kills_every_worker_is_named(workers, monkeypatch):
    monkeypatch.setattr(dispatch, "ACCUSED", dispatch.SUSPECT)  # fewer workers to restart
    master = os.getpid()

    def f(z):
        # As when a job's memory runs out: the worker dies even if f runs in a child of it.
        os.kill(os.getpid() if os.getppid() == master else os.getppid(), signal.SIGKILL)
        time.sleep(600)

    with (
        gd.Evaluator(workers, retries=0) as evaluator,
        pytest.raises(gd.EvaluationError, match="every worker") as caught,
    ):
        evaluator.map(f, [4])
    assert caught.value.z == 4


@on("serial", "local", "dask", "client", "threads")
def test_a_hang_frees_the_slot_and_ends_its_children(workers, diary, until_gone):
    note = diary.writer()

    def f(z):
        if z == 2:
            note(os.getpid())
            note(subprocess.Popen(SLEEPER, start_new_session=True).pid)
            ctypes.PyDLL(None).sleep(600)  # holding the GIL
        return z

    with gd.Evaluator(workers, timeout=1, retries=0, on_error="skip", batch_size=4) as evaluator:
        assert only_nan_at(evaluator.map(f, range(6)), 2)
        assert len(diary.read()) == 2
        until_gone(diary.read(int))


@on("local")
def test_a_hang_in_a_vectorised_batch_is_named(workers):
    with (
        gd.Evaluator(workers, timeout=0.5, retries=0, batch_size=2) as evaluator,
        pytest.raises(gd.EvaluationError, match="timed out") as caught,
    ):
        evaluator.map(lambda z: time.sleep(600) if 3 in z else z, range(4), vectorized=True)
    assert caught.value.z == 3


@on("local")
def test_the_timeout_is_of_a_point_not_of_a_batch(workers):
    with gd.Evaluator(workers, timeout=1, retries=0, batch_size=30) as evaluator:
        assert len(evaluator.map(lambda z: time.sleep(0.04) or z, range(30))) == 30


@on("local", "client")
def test_a_large_function_survives_the_loss_of_all_workers(workers, diary, until, tmp_path):
    note = diary.writer()

    class Model:
        def __init__(self):
            self.data = np.ones(50_000_000 // 8)

        def __setstate__(self, state):
            vars(self).update(state)
            note(os.getpid())

        def __call__(self, z):
            while not (tmp_path / "go").exists():
                time.sleep(0.01)
            return z * self.data[-1]

    if hasattr(workers, "wait_for_workers"):
        workers.wait_for_workers(2)
    with gd.Evaluator(workers, retries=0) as evaluator, ThreadPoolExecutor(1) as thread:
        values = thread.submit(evaluator.map, Model(), range(40))
        try:
            until(lambda: len(diary.read()) == 2)
            for pid in diary.read(int):
                os.kill(pid, signal.SIGKILL)
        finally:
            (tmp_path / "go").touch()
        assert values.result().tolist() == list(range(40))
    loads = diary.read(int)
    assert len(loads) == len(set(loads)) > 2


@on("local", "client")
def test_a_function_that_cannot_be_loaded_is_an_error(workers):
    class Model:
        def __reduce__(self):
            return __import__, ("a_missing_solver",)

        def __call__(self, z):
            return z

    with (
        gd.Evaluator(workers, on_error="skip") as evaluator,
        pytest.raises(gd.EvaluationError, match=r"could not load f.*a_missing_solver"),
    ):
        evaluator.map(Model(), range(4))


def test_a_function_that_kills_while_loading_is_an_error():
    class Model:
        def __reduce__(self):
            return os._exit, (7,)

        def __call__(self, z):
            return z

    with (
        gd.Evaluator(1, on_error="skip") as evaluator,
        pytest.raises(gd.EvaluationError, match="die while starting"),
    ):
        evaluator.map(Model(), range(4))


def test_an_executor_that_cannot_cancel_does_not_hide_the_error():
    class Stubborn(ThreadPoolExecutor):
        def submit(self, *call):
            future = super().submit(*call)
            future.cancel = mock.Mock(side_effect=NotImplementedError)  # as Parsl's
            return future

    failed = threading.Event()
    with Stubborn(2) as executor:
        with pytest.raises(gd.EvaluationError, match="KeyError"):
            gd.Evaluator(executor, retries=0).map(lambda z: failed.wait() if z else {}[z], [0, 1])
        failed.set()


def test_an_executor_with_a_new_process_for_each_task_gets_few_needless_ones():
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:
        executor = mock.Mock(Executor, submit=mock.Mock(wraps=pool.submit))
        with gd.Evaluator(executor, batch_size=1) as evaluator:
            assert evaluator.map(abs, [-1, 2]).tolist() == [1, 2]
    assert executor.submit.call_count <= 4


def test_a_broken_executor_is_an_error_with_advice():
    with (
        loky.ProcessPoolExecutor(1) as executor,
        gd.Evaluator(executor) as evaluator,
        pytest.raises(gd.EvaluationError, match="workers=N"),
    ):
        evaluator.map(lambda z: os._exit(1), [1])


@on("local")
def test_a_program_is_asked_to_stop_when_its_point_times_out(workers, diary):
    script = f"trap 'sleep 1.3; echo returned > {diary.path}; exit' TERM; sleep 600 & wait"
    f = gd.Command(["sh", "-c", script, "{re}", "{im}"])
    with gd.Evaluator(workers, timeout=0.5, retries=0, on_error="skip") as evaluator:
        assert np.isnan(evaluator.map(f, [1]))
    assert diary.read() == ["returned"]


def test_a_child_is_no_rank_of_its_parents_mpi_job(monkeypatch):
    monkeypatch.setenv("PMI_RANK", "2")
    monkeypatch.setenv("PMI_FD", "7")
    with gd.Evaluator(timeout=60) as evaluator:
        assert evaluator.map(lambda z: sum(n.startswith("PMI_") for n in os.environ), [0]) == 0
