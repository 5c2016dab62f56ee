"""PerWorker within one process. test_back_ends.py has it on real workers."""

import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import cloudpickle
import numpy as np
import pytest

import grpf_dist as gd


class Solver:
    """It cannot be pickled, and notices two threads inside it."""

    def __init__(self, events):
        self.events, self.lock = events, threading.Lock()
        events.append("built")
        time.sleep(0.01)  # other threads get their chance to build as well

    def solve(self, z, p=2):
        assert self.lock.acquire(blocking=False)
        time.sleep(0.001)
        self.lock.release()
        return p * z

    __call__ = solve

    def close(self):
        self.events.append("closed")


@contextmanager
def licensed(events):
    yield Solver(events)
    events.append("closed")


@pytest.mark.parametrize("make", [Solver, lambda events: Solver(events).solve, licensed])
def test_threads_share_one_build_take_turns_and_it_is_closed_once(make):
    events = []
    f = gd.PerWorker(lambda: make(events))
    assert events == []
    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(f, range(24))) == list(range(0, 48, 2))
    f.close()
    f.close()
    assert events == ["built", "closed"]
    assert f(2, 5) == 10
    del f
    assert events == ["built", "closed"] * 2


def test_thread_safe_lets_threads_in_together():
    barrier = threading.Barrier(3, timeout=60)
    f = gd.PerWorker(lambda: lambda z: barrier.wait(), thread_safe=True)
    with ThreadPoolExecutor(3) as threads:
        assert set(threads.map(f, range(3))) == {0, 1, 2}


def test_what_was_built_does_not_travel():
    f = gd.PerWorker(lambda: lambda z, lock=threading.Lock(): 2 * z)  # noqa: B008
    built = f.local()
    copy = cloudpickle.loads(cloudpickle.dumps(f))
    assert copy(3) == 6
    assert copy.local() is not built is f.local()


def test_it_goes_inside_or_outside_a_determinant():
    events = []
    matrix = 1e200 * np.eye(3)
    inside = gd.Determinant(gd.PerWorker(lambda: Solver(events)))
    outside = gd.PerWorker(lambda: gd.Determinant(Solver(events)))
    for f in inside, outside:
        assert f.scaled(1j, matrix).log() == pytest.approx([600 * np.log(10) - 0.5j * np.pi])
    inside.close()
    assert events == ["built", "built", "closed"]


@pytest.mark.parametrize(
    ("factory", "words"),
    [
        (lambda: 1 / 0, "failed with ZeroDivisionError"),
        (lambda: sys.exit("no licence"), "no licence"),
        (lambda: None, "must return the function"),
        (lambda z: z, "missing 1 required"),
    ],
)
def test_a_factory_that_fails_is_never_skipped_or_taken_for_a_pole(factory, words):
    with (
        gd.Evaluator(on_error="skip") as evaluator,
        pytest.raises(gd.EvaluationError, match=f"PerWorker's factory.*{words}"),
    ):
        evaluator.map(gd.PerWorker(factory), [1, 2])
