"""The benchmarks score a peer's answer fairly."""

import runpy
from pathlib import Path

import numpy as np
import pytest

tally = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "answers.py"))["tally"]

TRUTH = [(0, 1), (1, 3), (2, -1)]
SPLIT = [(1 + 1e-5 * np.exp(2j * np.pi * k / 3), 1) for k in range(3)]


# Expected: found, rough, missed, false.
@pytest.mark.parametrize(
    ("reported", "expected"),
    [
        pytest.param(TRUTH, (3, 0, 0, 0), id="exact"),
        pytest.param([], (0, 0, 3, 0), id="nothing"),
        pytest.param([(1e-6, 1)], (0, 1, 2, 0), id="inexact is not also false"),
        pytest.param([(0.3, 1)], (0, 0, 3, 1), id="out of reach"),
        pytest.param([(0, -1), (1, 2)], (0, 0, 3, 2), id="wrong orders"),
        pytest.param([(0, 1), (0, 1)], (1, 0, 2, 1), id="reported twice"),
        pytest.param(SPLIT, (1, 0, 2, 0), id="split triple root"),
        pytest.param([(1.05, 1), *SPLIT], (1, 0, 2, 1), id="split root and a stray"),
    ],
)
def test_tally(reported, expected):
    assert tally(reported, TRUTH, tol=1e-9, reach=0.1) == expected
