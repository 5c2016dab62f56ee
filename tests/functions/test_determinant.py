"""Determinant, against closed forms and mpmath."""

import itertools
import linecache
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
import scipy.sparse

import grpf_dist as gd
from grpf_dist.results.records import Point

both_kinds = pytest.mark.parametrize("kind", [np.array, scipy.sparse.csr_array])


def second_difference(size):
    ones = np.ones(size)
    return scipy.sparse.diags_array([-ones[1:], 2 * ones, -ones[1:]], offsets=[-1, 0, 1]).tocsc()


def log_det(matrix):
    return gd.Determinant(lambda z: matrix).scaled(0).log()[0]


@both_kinds
@pytest.mark.parametrize("seed", range(5))
def test_random_matrices(kind, seed):
    rng = np.random.default_rng(seed)
    matrix = (rng.normal(size=(12, 12, 2)) @ [1, 1j]) * (rng.random((12, 12)) < 0.5)
    expected = complex(mpmath.det(mpmath.matrix(matrix.tolist())))
    assert gd.Determinant(lambda z: kind(z * matrix))(1j) == pytest.approx(expected, rel=1e-12)


@both_kinds
def test_the_sign_of_every_permutation(kind):
    for rows in itertools.permutations(range(4)):
        inversions = sum(a > b for a, b in itertools.combinations(rows, 2))
        assert np.exp(log_det(kind(np.eye(4)[list(rows)]))) == pytest.approx((-1) ** inversions)


@pytest.mark.parametrize("form", ["csc", "coo", "lil", "dia", "dok", "bsr"])
def test_every_sparse_format(form):
    matrix = scipy.sparse.csr_matrix([[2, 1], [7, 3]]).asformat(form)
    assert np.exp(log_det(matrix)) == pytest.approx(-1)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_a_hundred_thousand_unknowns(unit):
    size, angle = 100_000, mpmath.mpc(1, 0.01)
    matrix = second_difference(size) + complex(2 * mpmath.cos(angle) - 2) * scipy.sparse.eye(size)
    exact = mpmath.log(
        mpmath.sin((size + 1) * angle) / mpmath.sin(angle) * mpmath.mpf(unit) ** size
    )
    assert log_det(unit * matrix) == pytest.approx(complex(exact), abs=1e-6)


@both_kinds
@pytest.mark.parametrize("matrix", [[[1, 2], [2, 4]], [[0, 0], [0, 0]], [[1, 1], [0, 0]], [[0]]])
def test_a_singular_matrix_is_a_zero_with_a_null_vector(kind, matrix):
    f = gd.Determinant(lambda z: kind(matrix))
    assert f(0) == 0
    vectors, residuals = f.null_vectors(0)
    assert np.linalg.norm(vectors) == pytest.approx(1)
    assert np.abs(matrix @ vectors).max() < 1e-14
    assert residuals[0] < 1e-14


@both_kinds
@pytest.mark.parametrize("entry", [np.inf, np.nan])
def test_a_matrix_that_is_not_finite_has_no_value(kind, entry):
    assert np.isnan(gd.Determinant(lambda z: kind([[entry, 0], [0, 1]]))(0))


@pytest.mark.parametrize("kind", [np.asfortranarray, scipy.sparse.csc_array])
def test_the_users_matrix_is_left_alone(kind):
    matrix = kind(np.array([[1, 2j], [3, 4]]))
    f = gd.Determinant(lambda z: matrix)
    f.null_vectors(0)
    assert f(np.zeros(2)) == pytest.approx([4 - 6j] * 2)


@pytest.mark.parametrize(
    ("matrix", "routine"),
    [(np.eye(400) + 1, "zgetrf"), (second_difference(30_000), "splu")],
    ids=["dense", "sparse"],
)
def test_other_threads_run_during_the_factorisation(matrix, routine):
    def factorising():
        return any(
            f"{routine}(" in linecache.getline(frame.f_code.co_filename, frame.f_lineno)
            or "gstrf(" in linecache.getline(frame.f_code.co_filename, frame.f_lineno)
            for frame in sys._current_frames().values()
        )

    seen = []

    def work():
        for _ in range(200):
            if not seen:
                log_det(matrix)

    # With no forced switches, we see the other thread only where it lets go of the GIL.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        with ThreadPoolExecutor(1) as thread:
            run = thread.submit(work)
            while not run.done():
                if factorising():
                    seen.append(routine)
                time.sleep(1e-4)
    finally:
        sys.setswitchinterval(interval)
    assert seen


@both_kinds
def test_the_mode_of_a_string_with_a_parameter(kind):
    size, mode, tension = 200, 3, 2.0
    stiffness = second_difference(size).toarray()
    f = gd.Determinant(lambda z, p: kind(p * stiffness - z * np.eye(size)))
    angle = mode * np.pi / (size + 1)
    vectors, residuals = f.null_vectors(tension * (2 - 2 * np.cos(angle)) + 1e-10, tension)
    shape = np.sin(angle * np.arange(1, size + 1)) / np.sqrt((size + 1) / 2)
    assert abs(shape @ vectors[:, 0]) == pytest.approx(1, abs=1e-12)
    assert residuals == pytest.approx([1e-10 / (4 * tension)], rel=0.01)


@both_kinds
def test_null_vectors_are_right_ones_and_residuals_tell_a_defective_root(kind):
    mixing = np.random.default_rng(1).normal(size=(6, 6, 2)) @ [1, 1j]
    diagonal = np.diag([1.0, 1, 2, 3, 4, 5])
    root = Point(1 + 0j, 2, 1e-12)

    def null_vectors(core):
        matrix = mixing @ core @ np.linalg.inv(mixing)
        return gd.Determinant(lambda z: kind(matrix - z * np.eye(6))).null_vectors(root)

    vectors, residuals = null_vectors(diagonal)
    np.testing.assert_allclose(vectors.conj().T @ vectors, np.eye(2), atol=1e-12)
    np.testing.assert_allclose(np.linalg.solve(mixing, vectors)[2:], 0, atol=1e-12)
    assert residuals.max() < 1e-13

    vectors, residuals = null_vectors(diagonal + np.diag([1.0, 0, 0, 0, 0], 1))
    np.testing.assert_allclose(np.linalg.solve(mixing, vectors[:, 0])[1:], 0, atol=1e-12)
    assert residuals[0] < 1e-13 < 1e-3 < residuals[1]


@pytest.mark.parametrize(
    ("matrix", "error", "words"),
    [
        (None, TypeError, "NoneType"),
        (2.0, TypeError, "float"),
        (np.ones((2, 3)), ValueError, "square"),
        (np.ones(3), ValueError, "square"),
        (scipy.sparse.eye_array(2, 3), ValueError, "square"),
        ([[1, None], [0, 1]], TypeError, "numbers"),
    ],
)
def test_what_is_no_square_matrix(matrix, error, words):
    with pytest.raises(error, match=words):
        log_det(matrix)


def test_bad_arguments():
    with pytest.raises(TypeError, match="needs a function"):
        gd.Determinant(np.eye(2))
    f = gd.Determinant(lambda z: np.eye(2))
    with pytest.raises(ValueError, match="pole"):
        f.null_vectors(Point(0j, -1, 1e-9))
    with pytest.raises(ValueError, match="count"):
        f.null_vectors(0, count=3)
