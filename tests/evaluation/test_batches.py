"""The size of batches, and the arguments of an Evaluator."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import grpf_dist as gd
from grpf_dist.evaluation.backends.base import Granularity
from grpf_dist.evaluation.batch import Batch, evaluate
from grpf_dist.evaluation.cost_model import Calls, CostModel
from grpf_dist.values import Scaled, Wrapper

GRAIN = Granularity(shortest=0.003, longest=0.9)


def measured(*costs):
    model = CostModel()
    for cost in costs:
        model.record(20, 20 * cost)
    return model


def test_size_follows_the_cost():
    assert CostModel().size(GRAIN, share=1000) == 1
    assert measured(1.0).size(GRAIN, share=1000) == measured(1.0).size(GRAIN, share=2) == 1
    assert measured(0.02).size(GRAIN, share=1000) == 45
    assert measured(0.02).size(GRAIN, share=7.5) == 8
    assert measured(1e-5).size(GRAIN, share=3) >= 300
    assert measured(0.02, 0.02, 60).size(GRAIN, share=1000) == 45


@pytest.mark.parametrize(
    ("timings", "least"),
    [
        ([], 1),
        ([(1, 30.0)], 8),  # a trial
        ([(1, 2.0), (8, 16.0)], 1),
        ([(1, 30.5), (8, 34.0)], 540),  # so that the 30 s are a tenth of the call
        ([(1, 0.16), (32, 0.15)], np.inf),
        ([(1, 9.0), (8, 8.0), (100, 100.0)], 1),  # the first call compiled
    ],
)
def test_the_cost_of_a_call_is_told_from_that_of_its_points(timings, least):
    calls = Calls()
    for timing in timings:
        calls.record(*timing)
    assert calls.least(overhead_known=False) == pytest.approx(least)


@pytest.mark.parametrize("batched", [False, True])
def test_a_cost_for_each_call_brings_whole_shares(batched):
    sizes = []

    class Launcher(Wrapper):
        def scaled(self, z):
            sizes.append(len(z))
            time.sleep(0.2)
            return Scaled.of(z)

    f = Launcher()
    f.batched = batched
    with ThreadPoolExecutor(2) as threads, gd.Evaluator(threads) as evaluator:
        evaluator.map(f, range(60), vectorized=not batched)
        assert sizes == [30, 30] or (not batched and len(sizes) <= 6)
        sizes.clear()
        evaluator.map(f, range(16), vectorized=not batched)
        assert sizes == [8, 8]


def test_a_slow_point_hands_back_the_rest_of_its_batch():
    batch = Batch(np.arange(100) + 0j, budget=0.01)
    assert evaluate(lambda z: time.sleep(0.02) or z, batch).count == 1


def test_other_workers_go_on_beside_a_slow_point(diary):
    note, path = diary.writer(), diary.path

    def f(z):
        if z != 30:
            note(z)
            time.sleep(0.02)
        # The slow point ends only when nearly all the others have.
        while z == 30 and len(open(path).readlines()) < 90:  # noqa: SIM115
            time.sleep(0.01)
        return z

    with gd.Evaluator(2) as evaluator:
        assert evaluator.map(f, range(100)).tolist() == list(range(100))


def test_a_vectorised_f_in_this_process_gets_one_call_and_its_own_array():
    calls, z = [], np.arange(5000) + 0j

    def f(z):
        calls.append((len(z), threading.get_ident()))
        z *= 2
        return z

    assert np.array_equal(gd.Evaluator().map(f, z, vectorized=True), 2 * z)
    assert calls == [(5000, threading.get_ident())]


def test_blas_stays_limited_until_the_last_thread_leaves_and_no_longer():
    def counts():
        return [pool["num_threads"] for pool in threadpool_info()]

    first_is_in, second_is_in, before = threading.Event(), threading.Event(), counts()

    def first(z):
        first_is_in.set()
        second_is_in.wait()
        return z

    def second(z):
        second_is_in.set()
        earlier.result()
        return max(counts())

    with ThreadPoolExecutor(1) as thread:
        earlier = thread.submit(gd.Evaluator().map, first, [0])
        first_is_in.wait()
        assert gd.Evaluator().map(second, [0]) == int(os.environ.get("OMP_NUM_THREADS", 1))
    assert counts() == before


def test_batch_size_is_obeyed():
    sizes = []
    gd.Evaluator(batch_size=4).map(lambda z: sizes.append(len(z)) or z, range(10), True)
    assert sizes == [4, 4, 2]


@pytest.mark.parametrize(
    "arguments",
    [
        {"workers": 0},
        {"workers": -2},
        {"workers": True},
        {"workers": 1.5},
        {"workers": "dask:0"},
        {"workers": "dsak"},
        {"retries": -1},
        {"timeout": 0},
        {"timeout": float("nan")},
        {"on_error": "ignore"},
        {"batch_size": 0},
        {"max_running": 0},
        {"setup": "model.py"},
        {"resources": "GPU"},
        {"resources": {"GPU": -1}},
        {"resources": {"GPU": 1}, "workers": "dask:1"},
    ],
)
def test_bad_arguments(arguments):
    with pytest.raises((TypeError, ValueError), match=next(iter(arguments))):
        gd.Evaluator(**arguments)


def test_closing_ends_the_workers_for_good(until_gone):
    lock = threading.Lock()
    with gd.Evaluator(-1) as evaluator:
        with pytest.raises(TypeError, match="PerWorker"):
            evaluator.map(lambda z: lock.locked(), [1])
        pids = {int(pid) for pid in evaluator.map(lambda z: os.getpid(), range(4)).real}
    until_gone(pids)
    with pytest.raises(RuntimeError, match="closed"):
        evaluator.map(abs, [1])


def test_import_is_light(launch):
    source = """
        import sys, grpf_dist
        grpf_dist.Evaluator().map(abs, [1])
        print(*{"distributed", "dask", "matplotlib", "loky", "tqdm"} & set(sys.modules))
    """
    assert launch(source=source).communicate() == ("\n", "")


def test_a_call_that_was_ended_on_purpose_is_not_split_and_tried_again():
    calls = []

    def f(z):
        calls.append(z)
        raise OSError("its program was killed")

    outcome = evaluate(f, Batch(np.arange(8) + 0j, vectorized=True), stopped=lambda: bool(calls))
    assert (len(calls), outcome.count, outcome.failures) == (1, 0, {})
