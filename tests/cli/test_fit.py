"""``grpf-dist fit``."""

import json
import sys

import numpy as np
import pytest
from fitting.networks import noisy, peak

import grpf_dist as gd

GHZ = np.linspace(2, 3, 41)
S11 = noisy(1 - peak(GHZ, 2.4 + 0.03j), 1e-4, np.random.default_rng(0))


@pytest.fixture(autouse=True)
def files(folder):
    rows = np.column_stack([GHZ, abs(S11), np.angle(S11, deg=True)])
    np.savetxt(folder / "cavity.s1p", rows, header="GHz S MA R 50")
    np.savetxt(folder / "cavity.txt", rows)
    np.savetxt(folder / "magnitudes.txt", rows[:, :2])
    (folder / "solver.py").write_text(
        "def f(x):\n    return 1 / (x - 2.4 - 0.03j)\n\n"
        "if __name__ == '__main__':\n    import sys\n    print(f(float(sys.argv[1])))\n"
    )


def test_a_touchstone_file_is_printed_saved_and_drawn(command, folder):
    done = command("fit cavity.s1p -o fit.json --plot fit.svg")
    saved = gd.FitResult.load("fit.json")
    assert (done.returncode, done.stdout) == (0, f"{saved}\n")
    assert saved.poles == pytest.approx([2.4e9 + 3e7j], abs=3e4)
    assert command("plot fit.json").returncode == 0
    assert (folder / "fit.svg").stat().st_size and (folder / "fit.png").stat().st_size


@pytest.mark.parametrize(
    "words",
    [
        ["cavity.txt", "--columns", "freq,mag,deg"],
        ["solver.py:f", "--band", 2, 3, "--checkpoint", "run.db", "--width", "slots"],
        ["--band", 2, 3, "--", sys.executable, "-S", "solver.py"],
    ],
)
def test_a_table_a_function_and_a_program(words, command):
    done = command("fit --json", *words)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["Q"] == pytest.approx([40], rel=1e-3)


def test_a_warning_gives_exit_code_3(command):
    done = command("fit cavity.s1p --noise 1e-6")
    assert done.returncode == 3
    assert "above the stated noise" in done.stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "give a Touchstone file"),
        ("absent.s2p", "No such file"),
        ("magnitudes.txt", "phase"),
        ("solver.py:f", "--band"),
        ("cavity.s1p --workers 2", "for a function"),
        ("cavity.txt -o cavity.txt", "also reads it"),
    ],
)
def test_bad_usage_names_its_cause(line, message, command):
    done = command(f"fit {line}")
    assert done.returncode == 2
    assert message in done.stderr
