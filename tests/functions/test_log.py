"""Functions given by their logarithms."""

import cmath

import mpmath
import numpy as np
import pytest

import grpf_dist as gd


@pytest.mark.parametrize("turns", [0, 1, -1000])
def test_any_branch_and_any_size(turns):
    f = gd.Log(lambda z, p: p * z + 2j * np.pi * turns)
    z = np.array([1 + 1e-6j, -1 - 2e-6j])
    np.testing.assert_allclose(f.scaled(z, 1e6).log(), [1e6 + 1j, -1e6 - 2j], rtol=0, atol=1e-9)


@pytest.mark.parametrize("log", [np.log, mpmath.log])
def test_a_node_on_a_zero_or_a_pole(log):
    assert gd.Log(log)(0j) == 0
    assert gd.Log(lambda z: -log(z)).scaled(0j).log()[0].real == np.inf


def test_cmath_at_a_zero_gives_no_value_but_other_errors_pass():
    assert np.isnan(gd.Log(cmath.log)(0j))
    with pytest.raises(ValueError, match="could not convert"):
        gd.Log(lambda z: float("x"))(0j)


def test_what_g_returns_is_checked():
    with gd.Evaluator() as evaluator, pytest.raises(gd.EvaluationError, match="None"):
        evaluator.map(gd.Log(lambda z: None), [1])


def test_a_search_never_sees_the_size():
    f = gd.Log(lambda z: 5000 + 3 * z + 2 * np.log(z - 0.5j) - np.log(z + 0.3))
    result = gd.solve(f, gd.Disk(0, 1), tol=1e-9, vectorized=True)
    assert [point.order for point in result.points] == [-1, 2]
    assert [point.z for point in result.points] == pytest.approx([-0.3, 0.5j], abs=1e-9)
