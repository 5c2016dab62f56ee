"""Every back end gives the same values, results and errors."""

import importlib.util
import os
import sys
import threading
import time

import numpy as np
import pytest
import scipy.linalg
from threadpoolctl import threadpool_info

import grpf_dist as gd

pytestmark = pytest.mark.parametrize(
    "workers", ["serial", "local", "dask", "client", "threads", "executor"], indirect=True
)


@pytest.fixture
def evaluator(workers):
    with gd.Evaluator(workers) as evaluator:
        yield evaluator


def test_values_are_in_order_and_bit_for_bit(evaluator):
    def f(z):
        return (z - 1) * (z - 1j) ** 2 * np.exp(z) * (z * np.sin(z))

    # More points than NumPy needs to start reusing temporaries, which changes last bits.
    z = np.random.default_rng(0).normal(size=(40_000, 2)) @ [1, 1j]
    expected = np.concatenate([f(part) for part in np.split(z, 100)])
    assert np.array_equal(evaluator.map(f, z, vectorized=True), expected)
    assert np.array_equal(evaluator.map(f, z[:300]), [f(complex(point)) for point in z[:300]])
    assert evaluator.map(f, []).shape == (0,)


@pytest.mark.parametrize("method", ["classic", "guided"])
def test_a_solve_is_bit_for_bit(workers, method):
    def f(z):
        return np.exp(z) * (z - 0.3j) / (z + 0.5)

    options = {"domain": gd.Disk(0, 1), "step": 0.4, "tol": 1e-6, "method": method}
    result = gd.solve(f, workers=workers, **options)
    assert np.allclose([*result.roots, *result.poles], [0.3j, -0.5], rtol=0, atol=1e-6)
    assert result == gd.solve(f, **options)
    assert len(set(result.samples.z)) == result.evaluations


def test_a_factorisation_is_bit_for_bit_and_the_master_keeps_its_threads(evaluator):
    matrix = np.random.default_rng(0).normal(size=(300, 300))

    def f(z):
        return np.log(np.diag(scipy.linalg.lu_factor(matrix + z * np.eye(300))[0])).sum()

    before = threadpool_info()
    assert np.array_equal(evaluator.map(f, [1j, 2j]), gd.Evaluator().map(f, [1j, 2j]))
    assert threadpool_info() == before


def test_blas_threads_are_limited(evaluator):
    counts = evaluator.map(lambda z: max(p["num_threads"] for p in threadpool_info()), range(4))
    assert set(counts) == {int(os.environ.get("OMP_NUM_THREADS", 1))}


def test_a_changed_closure_is_never_stale(evaluator):
    factor = [2]

    def f(z):
        return factor[0] * z

    assert evaluator.map(f, range(8)).tolist() == list(range(0, 16, 2))
    factor[0] = 3
    assert evaluator.map(f, range(8)).tolist() == list(range(0, 24, 3))


def test_a_module_that_workers_cannot_import(evaluator, tmp_path, monkeypatch):
    sources = {
        "my_parts": "import functools\n@functools.cache\ndef twice(z): return 2 * z",
        "my_model": "import my_parts\nSHIFT = 1\ndef f(z): return my_parts.twice(z) + SHIFT",
    }
    for name, source in sources.items():
        (tmp_path / f"{name}.py").write_text(source)
        spec = importlib.util.spec_from_file_location(name, tmp_path / f"{name}.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, name, module)
        spec.loader.exec_module(module)
    assert evaluator.map(module.f, [1, 2]).tolist() == [3, 5]
    module.SHIFT = 10
    assert evaluator.map(module.f, [1, 2]).tolist() == [12, 14]


def test_state_is_built_once_a_process_and_closed(workers, diary):
    note = diary.writer()

    class Model:
        def __init__(self):
            self.lock = threading.Lock()
            note(f"built {os.getpid()}")

        def __call__(self, z):
            time.sleep(0.005)
            return z

        def close(self):
            note(f"closed {os.getpid()}")

    f = gd.PerWorker(Model)
    with gd.Evaluator(workers) as evaluator:
        for _ in range(3):
            evaluator.map(f, range(20))
    events = diary.read(str.split)
    built = sorted(pid for what, pid in events if what == "built")
    assert built == sorted(set(built)) == sorted(pid for what, pid in events if what == "closed")
    assert 1 <= len(built) <= 2


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_exception_names_the_point_and_has_the_traceback(evaluator, vectorized):
    def deep_inside(z):
        if np.any(z == 7):
            raise KeyError("no mesh")
        return z

    with pytest.raises(gd.EvaluationError, match=r"(?s)7\+0j.*no mesh.*deep_inside") as caught:
        evaluator.map(deep_inside, range(50), vectorized)
    assert caught.value.z == 7
    assert evaluator.map(deep_inside, [1, 2], vectorized).tolist() == [1, 2]


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_pole_is_nan_and_not_a_failure(evaluator, vectorized):
    def f(z):
        if np.any(z == 3):
            raise ZeroDivisionError
        if np.any(z == 30):
            raise OverflowError
        return z

    values = evaluator.map(f, range(50), vectorized)
    assert np.flatnonzero(values != np.arange(50)).tolist() == [3, 30]
    assert np.isnan(values[[3, 30]]).all()


def test_retries_then_skip(workers, diary):
    note = diary.writer()

    def f(z):
        note(int(z.real))
        return sys.exit(3) if z == 2 else z

    with gd.Evaluator(workers, retries=3, on_error="skip", batch_size=5) as evaluator:
        values = evaluator.map(f, range(10))
    assert np.flatnonzero(values != np.arange(10)).tolist() == [2]
    assert sorted(diary.read(int)) == sorted([*range(10), 2, 2, 2])


def test_a_passing_failure_is_retried(evaluator, tmp_path):
    def f(z):
        if z == 2 and not (tmp_path / "failed").exists():
            (tmp_path / "failed").touch()
            raise OSError("licence server busy")
        return z

    assert evaluator.map(f, range(4)).tolist() == [0, 1, 2, 3]


def test_a_bad_value_is_neither_retried_nor_skipped(workers, diary):
    note = diary.writer()
    with gd.Evaluator(workers, on_error="skip") as evaluator:
        with pytest.raises(TypeError, match="None") as caught:
            evaluator.map(lambda z: note(z), [5])
        assert caught.value.z == 5
        assert len(diary.read()) == 1
        with pytest.raises(ValueError, match="Determinant"):
            evaluator.map(lambda z: np.eye(2), [5])


def test_a_failing_factory_is_not_skipped(workers):
    with (
        gd.Evaluator(workers, on_error="skip") as evaluator,
        pytest.raises(gd.EvaluationError, match="factory"),
    ):
        evaluator.map(gd.PerWorker(lambda: 1 / 0), range(20))
