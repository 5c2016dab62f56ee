"""Determinant, against closed forms and mpmath."""

import itertools
import linecache
import runpy
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import mpmath
import numpy as np
import pytest
import scipy.sparse

import grpf_dist as gd
from grpf_dist.functions import ordering
from grpf_dist.functions.lu import copy_matrix, factorise
from grpf_dist.functions.ordering import symmetric_ordering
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


def grid(side):
    return scipy.sparse.kronsum(second_difference(side), second_difference(side), format="csc")


def structures():
    """Matrices for each way of ordering, and whether the symmetric mode suits them."""
    rng, laplacian = np.random.default_rng(0), grid(12)
    size = laplacian.shape[0]
    border = rng.normal(size=(size, 1)) / size
    constraints = scipy.sparse.eye_array(size, 30)
    upwind = scipy.sparse.triu(laplacian) + scipy.sparse.eye_array(size, k=1 - size)
    return {
        "definite": (laplacian, True),
        "indefinite": (laplacian - (3.3 + 1e-3j) * scipy.sparse.eye_array(size), True),
        "unsymmetric values": (laplacian + 1j * scipy.sparse.triu(laplacian), True),
        "dense row": (scipy.sparse.block_array([[laplacian, border], [border.T, None]]), True),
        "saddle": (
            scipy.sparse.block_array([[laplacian, constraints], [constraints.T, None]]),
            False,
        ),
        "unsymmetric pattern": (upwind, False),
    }


@pytest.mark.parametrize("name", structures())
def test_each_structure_gives_the_determinant_and_sketch_of_the_dense_matrix(name):
    matrix, symmetric = structures()[name]
    assert (symmetric_ordering(copy_matrix(matrix)) is not None) == symmetric
    sparse, dense = (gd.Determinant(lambda z, m=m: m).scaled(0) for m in (matrix, matrix.toarray()))
    sign, size = np.linalg.slogdet(matrix.toarray())
    assert (sparse.mantissa[0], sparse.scale[0]) == pytest.approx((sign, size), rel=1e-11)
    np.testing.assert_allclose(sparse.extra[0], dense.extra[0], rtol=1e-8)


def test_the_symmetric_mode_fills_in_less():
    matrix = copy_matrix(grid(50))
    assert factorise(matrix).entries < 0.7 * scipy.sparse.linalg.splu(matrix).nnz


def test_a_value_does_not_depend_on_the_points_before_it():
    def last_of(*points):
        ordering._of_pattern.cache_clear()
        f = gd.Determinant(lambda z: grid(15) - z * scipy.sparse.eye_array(225))
        values = f.scaled(np.array(points))
        return values.log()[-1], values.extra[-1]

    np.testing.assert_equal(last_of(1 + 1j), last_of(4, 3j, 2, 1 + 1j))


def test_a_small_matrix_has_its_inverse_for_a_sketch_and_a_singular_one_has_none():
    values = gd.Determinant(lambda z: [[z, 1], [2, 1]]).scaled(np.array([3, 2]))
    np.testing.assert_allclose(values.extra[0], [[1, -1], [-2, 3]])
    assert values.extra[1] is None


@pytest.fixture
def umfpack():
    pytest.importorskip("kvxopt")
    example = Path(__file__).parents[2] / "examples" / "umfpack_factors.py"
    return runpy.run_path(str(example))["factorise"]


@pytest.mark.parametrize("name", structures())
def test_umfpack_plugs_in(umfpack, name):
    matrix, _ = structures()[name]
    matrix = scipy.sparse.csr_array(matrix)[np.r_[1, 0, 2 : matrix.shape[0]]]
    ours, theirs = (
        gd.Determinant(lambda z: matrix, factorise=h).scaled(0) for h in (None, umfpack)
    )
    np.testing.assert_allclose(tuple(theirs), tuple(ours), rtol=1e-10)
    np.testing.assert_allclose(theirs.extra[0], ours.extra[0], rtol=1e-8)


def by_inverse(matrix):
    sign, size = np.linalg.slogdet(matrix)
    return size + 1j * np.angle(sign), lambda b: np.linalg.solve(matrix, b)


def test_a_solver_that_each_worker_builds_serves_null_vectors_and_is_closed():
    events = []

    @contextmanager
    def solver():
        events.append("opened")
        yield by_inverse
        events.append("closed")

    core = np.triu(np.ones((6, 6))) + np.diag(np.arange(6))
    f = gd.Determinant(lambda z: core - z * np.eye(6), factorise=gd.PerWorker(solver))
    assert (f(0), f(2)) == pytest.approx((720, 0))
    vectors, _ = f.null_vectors(2)
    np.testing.assert_allclose(vectors[:, 0], np.array([1, 1, 0, 0, 0, 0]) / 2**0.5, atol=1e-14)
    f.close()
    assert events == ["opened", "closed"]


def test_a_solver_may_give_the_determinant_alone():
    f = gd.Determinant(lambda z: np.eye(2), factorise=lambda matrix: (np.log(3), None))
    assert f(0) == pytest.approx(3)
    assert f.scaled(0).extras() is None
    with pytest.raises(ValueError, match="needs a solve"):
        f.null_vectors(0)


@pytest.mark.parametrize(
    ("hook", "error", "words"),
    [
        ("mumps", TypeError, "must be a function"),
        (lambda matrix: 1.0, TypeError, "pair"),
        (lambda matrix: (abs, 1.0), TypeError, "pair"),
        (lambda matrix: (1.0, lambda b: b[:, 0]), ValueError, "shape"),
    ],
)
def test_a_bad_solver(hook, error, words):
    with pytest.raises(error, match=words):
        gd.Determinant(lambda z: np.eye(2), factorise=hook)(0)


def test_left_null_vectors():
    # At z = 1 the left vector is (1, -2j), and the right one (1, 0).
    f = gd.Determinant(lambda z: [[z - 1, 2j], [0, z - 2]])
    np.testing.assert_allclose(f.null_vectors(1).vectors[:, 0], [1, 0], atol=1e-12)
    left = f.null_vectors(1, left=True).vectors[:, 0]
    np.testing.assert_allclose(left / left[0], [1, -2j], atol=1e-12)


@pytest.mark.parametrize(("chains", "size"), [([1, 1], 20), ([2], 20), ([2, 1, 1, 1, 1, 1], 3000)])
def test_a_roots_rank_is_its_number_of_modes_even_beyond_the_sketch(chains, size):
    order = sum(chains)
    links = np.pad(np.concatenate([[1.0] * (n - 1) + [0.0] for n in chains]), (0, size - order - 1))
    diagonal = np.append(np.full(order, 0.3j), np.linspace(5e3, 9e3, size - order))
    jordan = scipy.sparse.diags_array([diagonal, links + 0j], offsets=[0, 1])
    f = gd.Determinant(lambda z: jordan - z * scipy.sparse.eye_array(size))
    (root,) = gd.solve(f, gd.Disk(0, 1), tol=1e-6).points
    assert (root.order, root.rank) == (order, len(chains))
    assert f.null_vectors(root, count=root.rank).residuals.max() < 1e-8


def test_known_keeps_the_sketches():
    f = gd.Determinant(lambda z: np.diag(np.arange(8) / 4 - z))
    first = gd.solve(f, gd.Disk(0, 0.6))
    samples = gd.solve(f, gd.Disk(0, 0.9), known=first).samples
    (kept,) = np.flatnonzero(samples.z == (z := first.samples.z[0]))
    np.testing.assert_allclose(samples.extra[kept], np.diag(1 / (np.arange(8) / 4 - z)))
