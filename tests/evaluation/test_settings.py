"""What the user's script has set reaches the workers, or the user hears of it."""

import builtins
import decimal
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from unittest import mock

import dask
import mpmath
import numpy as np
import pytest

import grpf_dist as gd

KINDS = ["serial", "local", "client", "threads"]
SMALL = {"domain": gd.Disk(0, 1), "step": 0.7, "tol": 1e-6}


def on(*kinds):
    return pytest.mark.parametrize("workers", kinds, indirect=True)


@pytest.fixture
def hidden(monkeypatch):
    """A setting that the library cannot know, and an f whose root depends on it."""
    monkeypatch.setattr(builtins, "grpf_test_root", 0.3, raising=False)
    return lambda z: z - getattr(builtins, "grpf_test_root", 0.3000001)


@on(*KINDS)
def test_known_settings_travel_and_are_undone(workers):
    def f(z):
        overflow = np.geterr()["over"] == "raise"
        return complex(mpmath.mp.dps + overflow / 2, decimal.getcontext().prec)

    with gd.Evaluator(workers) as evaluator:
        with mpmath.workdps(50), decimal.localcontext(prec=60), np.errstate(over="raise"):
            assert set(evaluator.map(f, range(8))) == {50.5 + 60j}
        assert set(evaluator.map(f, range(8))) == {15 + 28j}


def test_a_shared_worker_keeps_each_users_precision(client, tmp_path, until):
    def f(z):
        (tmp_path / f"{z.real:g}").touch()
        while not (tmp_path / "2").exists():
            time.sleep(0.01)
        return mpmath.mp.dps

    def user(z):
        with dask.annotate(workers=[address]), gd.Evaluator(client) as mine:
            return mine.map(f, [z])[0]

    address = min(client.nthreads())
    with ThreadPoolExecutor(1) as thread:
        with mpmath.workdps(30):
            first = thread.submit(user, 1)
            until((tmp_path / "1").exists)
        with mpmath.workdps(40):
            assert (user(2), first.result()) == (40, 30)
    assert set(client.run(lambda: __import__("mpmath").mp.dps).values()) == {15}


@on("local", "client")
def test_setup_runs_once_in_each_process_and_what_it_sets_stays(workers, diary):
    note = diary.writer()

    def setup():
        note(os.getpid())
        mpmath.mp.dps = 40
        decimal.getcontext().prec = 7

    def f(z):
        return complex(os.getpid(), mpmath.mp.dps + decimal.getcontext().prec)

    with gd.Evaluator(workers, setup=setup) as evaluator, gd.Evaluator(evaluator) as borrower:
        values = [*evaluator.map(f, range(8)), *borrower.map(lambda z: f(z), range(8))]
    assert {value.imag for value in values} == {47}
    assert sorted(diary.read(int)) == sorted({value.real for value in values})
    assert mpmath.mp.dps == 15


@on(*KINDS)
def test_each_f_sees_what_setup_stores(workers):
    model = {}
    with gd.Evaluator(workers, setup=lambda: model.update(n=model.get("n", 0) + 1)) as evaluator:
        assert set(evaluator.map(lambda z: model["n"], range(8))) == {1}
        assert set(evaluator.map(lambda z: -model["n"], range(8))) == {-1}


@on(*KINDS)
def test_a_failing_setup_is_named_and_not_skipped(workers):
    with (
        gd.Evaluator(workers, setup=lambda: 1 / 0, on_error="skip") as evaluator,
        pytest.raises(gd.EvaluationError, match=r"setup\(\) failed: ZeroDivisionError"),
    ):
        evaluator.map(abs, [1])


@on("local")
def test_a_setup_that_cannot_travel_is_named(workers):
    with pytest.raises(TypeError, match="setup cannot be sent"):
        gd.Evaluator(workers, setup=threading.Lock().acquire).map(abs, [1])


@on("local", "client")
@pytest.mark.parametrize("vectorized", [False, True])
def test_an_unknown_setting_is_an_error_that_names_setup(workers, hidden, vectorized):
    with pytest.raises(gd.EvaluationError, match="setup="):
        gd.solve(hidden, workers=workers, vectorized=vectorized, **SMALL)


def test_setup_mends_it_and_a_map_only_warns(hidden, caplog):
    with gd.Evaluator(1) as plain:
        assert plain.map(hidden, [1]) == 1 - 0.3000001
        assert "setup=" in caplog.text
        mended = gd.Evaluator(plain, setup=lambda: setattr(builtins, "grpf_test_root", 0.3))
        assert gd.solve(hidden, workers=mended, **SMALL) == gd.solve(hidden, **SMALL)


@on("local")
@pytest.mark.parametrize("on_master", [False, True])
def test_a_call_that_jitters_by_chance_is_not_taken_for_a_setting(
    workers, tmp_path, on_master, caplog
):
    flag = str(tmp_path / "jittered")

    def f(z):  # once, on the first call there. Its code must not seem to write files.
        if hasattr(builtins, "grpf_test_master") == on_master:
            with suppress(FileExistsError):
                os.symlink("nothing", flag)
                return z * (1 + 1e-10)
        return z

    with mock.patch("builtins.grpf_test_master", create=True):
        assert gd.Evaluator(workers).map(f, [1]) == pytest.approx(1)
    assert os.path.islink(flag)
    assert not caplog.text


@on("local", "client")
def test_a_worker_with_another_version_says_so(workers, monkeypatch):
    theirs = gd.__version__
    monkeypatch.setattr(gd, "__version__", "0.0.7")
    with (
        gd.Evaluator(workers, on_error="skip") as evaluator,
        pytest.raises(gd.EvaluationError, match=f"grpf_dist {theirs}, but the master has 0.0.7"),
    ):
        evaluator.map(abs, [1])


@on("local")
def test_noise_and_history_are_not_taken_for_settings(workers, caplog):
    calls = []

    def noisy(z):
        return z + 1e-6 * np.random.default_rng().normal()

    def warm_started(z):  # a worker's first point of the second map is not its first
        calls.append(z)
        return z + 1e-8 * (len(calls) > 5)

    with gd.Evaluator(workers) as evaluator:
        for f in noisy, warm_started, warm_started:
            evaluator.map(f, range(1, 30))
    assert not caplog.text
    assert not calls  # the master's own f was never called


@on("local")
def test_the_master_calls_no_f_that_is_dear_or_has_effects(workers, diary, monkeypatch):
    note, calls = diary.writer(), []
    monkeypatch.setattr(builtins, "grpf_test_calls", calls, raising=False)

    def cheap(z):
        getattr(builtins, "grpf_test_calls", []).append(z)
        return z

    with gd.Evaluator(workers) as evaluator:
        evaluator.map(lambda z: time.sleep(0.2) or cheap(z), [1])
        evaluator.map(lambda z: note(z) or cheap(z), [2])
        evaluator.map(gd.PerWorker(lambda: cheap), [3])
        gd.Evaluator(evaluator, max_running=1).map(cheap, [4])
        evaluator.map(cheap, [5, 6, 7])
    assert len(calls) == 1
    assert calls[0] in (5, 6, 7)
