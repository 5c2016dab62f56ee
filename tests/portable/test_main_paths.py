"""The main paths, with nothing but the requirements, on any operating system."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import grpf_dist as gd
from grpf_dist.cli import main

pytestmark = pytest.mark.portable

DISK = gd.Disk(0, 1)
# It gives z - 0.5, for the point in its arguments or for each line of its input.
PROGRAM = """
import sys
for x, y in [sys.argv[1:]] if sys.argv[1:] else map(str.split, sys.stdin):
    print(float(x) - 0.5, y, flush=True)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(gd.__file__).parents[1]))
    monkeypatch.chdir(tmp_path)
    Path("program.py").write_text(PROGRAM)
    Path("model.py").write_text("def f(z): return z - 0.5\n")


def ratio(root=0.3j):
    return lambda z: (z - root) / (z + 0.5)


def check(result, root=0.3j):
    assert result.converged
    assert result.roots == pytest.approx([root], abs=1e-6)
    assert result.poles == pytest.approx([-0.5], abs=1e-6)


@pytest.mark.parametrize("workers", [None, 2, "dask:2"])
def test_solves_from_several_threads(workers):
    # So many, because a coarse clock gives most of their batches a time of zero.
    roots = 0.3j + np.arange(12) / 100
    with gd.Evaluator(workers) as evaluator, ThreadPoolExecutor(3) as threads:
        results = threads.map(lambda root: gd.solve(ratio(root), DISK, workers=evaluator), roots)
        for result, root in zip(results, roots, strict=True):
            check(result, root)


def test_the_classic_method():
    check(gd.solve(ratio(), DISK, method="classic", tol=1e-7, vectorized=True))


def test_a_crash_and_a_hang_are_skipped():
    def f(z):
        return os._exit(1) if z == 1 else time.sleep(600) if z == 2 else z

    with gd.Evaluator(2, timeout=2, retries=0, on_error="skip") as evaluator:
        assert np.isnan(evaluator.map(f, range(4))).tolist() == [False, True, True, False]


def test_a_killed_run_resumes():
    source = """if True:
        import os, time, grpf_dist as gd
        calls = []
        def f(z):
            calls.append(time.sleep(0.2))
            return os._exit(9) if len(calls) > 5 else (z - 0.3j) / (z + 0.5)
        gd.solve(f, gd.Disk(0, 1), checkpoint="run.db")
    """
    assert subprocess.run([sys.executable, "-c", source]).returncode == 9
    assert main(["status", "run.db"]) == 0
    resumed = gd.solve(ratio(), DISK, checkpoint="run.db")
    check(resumed)
    assert sum(entry.timing.reused for entry in resumed.history) == 5


def test_a_determinant_and_a_response():
    matrix = np.array([[0.2, 1], [0, 0.5j]])
    roots = gd.solve(gd.Determinant(lambda z: matrix - z * np.eye(2)), DISK).roots
    assert roots == pytest.approx([0.5j, 0.2], abs=1e-6)
    poles = gd.solve(gd.Response(lambda z: np.linalg.inv(matrix - z * np.eye(2))), DISK).poles
    assert poles == pytest.approx([0.5j, 0.2], abs=1e-6)


def test_a_sweep_and_its_files():
    result = gd.sweep(lambda z, p: z - p * p, DISK, [0.1, 0.4, 0.7])
    (branch,) = result.branches
    assert branch(0.5) == pytest.approx(0.25, abs=1e-3)
    result.save("sweep.json")
    assert str(gd.SweepResult.load("sweep.json")) == str(result)


@pytest.mark.parametrize("persistent", [False, True])
def test_a_program(persistent):
    arguments = [] if persistent else ["{re}", "{im}"]
    words = [sys.executable, "-S", os.path.abspath("program.py"), *arguments]
    with gd.Evaluator(2) as evaluator:
        values = evaluator.map(gd.Command(words, persistent=persistent), [1, 2j, 3])
    assert values.tolist() == [0.5, 2j - 0.5, 2.5]


def test_the_command_line_takes_this_systems_paths():
    disk = ["--disk", "0", "1"]
    outputs = ["-o", "out.json", "-o", "out.mat", "--plot", "out.png"]
    assert main(["solve", f"{os.path.abspath('model.py')}:f", *disk, *outputs]) == 0
    assert gd.Result.load("out.json").roots == pytest.approx([0.5])
    assert main(["solve", f"{sys.executable} program.py", "--persistent", *disk]) == 0


@pytest.mark.skipif(sys.platform != "win32", reason="elsewhere an open file can be replaced")
def test_an_output_that_is_open_elsewhere_gets_another_name():
    with open("out.json", "w"):
        assert main(["solve", "model.py:f", "--disk", "0", "1", "-o", "out.json"]) != 0
    assert gd.Result.load("out-2.json").roots == pytest.approx([0.5])
