"""Searches that are given matrix sketches: right answers, and what they cost."""

import warnings

import numpy as np
import pytest
import scipy.sparse

import grpf_dist as gd
from grpf_dist.values import Scaled, Wrapper

DISK = gd.Disk(0, 1)
RNG = np.random.default_rng(1)
SHEETS, ZEROS, POLES = RNG.normal(size=(3, 12, 2)) @ [0.4, 0.4j]


class Altered(Wrapper):
    """A determinant with the sketches of another matrix, or with none."""

    def __init__(self, matrix, other=None):
        self.f, self.other = gd.Determinant(matrix), other and gd.Determinant(other)

    def scaled(self, z):
        return Scaled(*self.f.scaled(z), self.other and self.other.scaled(z).extra)


def solve(f, domain=DISK, **options):
    with warnings.catch_warnings(action="ignore", category=gd.UnresolvedWarning):
        return gd.solve(f, domain, progress=False, **options)


def assert_points(result, truth, domain=DISK):
    truth = {z: order for z, order in truth.items() if domain.contains(complex(z))}
    assert len(result.points) == len(truth)
    for z, order in truth.items():
        point = min(result.points, key=lambda point: abs(point.z - z))
        assert point.order == order
        assert abs(point.z - z) <= result.tol


def chain(size):
    """The second difference, and its eigenvalues."""
    matrix = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size))
    return matrix.tocsc(), 2 - 2 * np.cos(np.pi * np.arange(1, size + 1) / (size + 1))


def springs(z):
    return z * z * np.eye(20) + (10 * z + 5) * (chain(20)[0].toarray() + np.eye(20))


SPRINGS = gd.Rectangle((-55, 1), (-5, 5))


def test_forty_overdamped_modes_cost_the_first_samples_and_their_rings():
    roots = np.concatenate([np.roots([1, 10 * k, 5 * k]) for k in chain(20)[1] + 1])
    result = solve(gd.Determinant(springs), SPRINGS)
    assert result.converged
    assert_points(result, dict.fromkeys(roots, 1), SPRINGS)
    assert result.evaluations <= 200
    assert result.rounds <= 4


def test_a_membranes_double_modes_under_a_steep_factor():
    line, values = chain(16)
    k, eye = scipy.sparse.kronsum(line, line, format="csc"), scipy.sparse.eye_array(256)
    truth = {np.sqrt(values[i] + values[j]): 1 + (i != j) for i in range(16) for j in range(i + 1)}
    domain = gd.Rectangle((0.2, 0.95), (-0.1, 0.1))
    result = solve(gd.Determinant(lambda z: z * (k - z * z * eye)), domain)
    assert result.converged
    assert_points(result, truth, domain)
    assert result.evaluations <= 200
    assert result.rounds <= 10


def diagonal(entries):
    return lambda z: np.diag(entries(z))


DECADES = 10.0 ** np.arange(-7, 0)
JORDAN = np.diag([0.3, 0.3, 0.3, -0.4j, -0.4j, 2]) + np.diag([1, 1, 0, 1, 0], 1)
HARD = {
    "one by one": (lambda z: [[np.sin(8 * z)]], dict.fromkeys(np.arange(-2, 3) * np.pi / 8, 1)),
    "defective": (lambda z: JORDAN - z * np.eye(6), {0.3: 3, -0.4j: 2}),
    "more eigenvectors than columns": (
        diagonal(lambda z: np.r_[[0.2] * 20, -0.5, 2, 3] - z),
        {0.2: 20, -0.5: 1},
    ),
    "decades": (diagonal(lambda z: DECADES - z), dict.fromkeys(DECADES, 1)),
    "poles": (
        diagonal(lambda z: (z - ZEROS) / (z - POLES)),
        dict.fromkeys(ZEROS, 1) | dict.fromkeys(POLES, -1),
    ),
    "cut": (
        diagonal(lambda z: np.sqrt(z) - SHEETS[:6]),
        dict.fromkeys(SHEETS[:6][SHEETS[:6].real > 0] ** 2, 1),
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_a_sketch_only_proposes(name):
    matrix, truth = HARD[name]
    result = solve(gd.Determinant(matrix))
    assert result.converged == (name != "cut")
    assert_points(result, truth)
    assert result.evaluations <= 1.2 * solve(Altered(matrix)).evaluations


def test_the_sketches_of_another_matrix_change_no_answer():
    lie = np.r_[ZEROS[:3], ZEROS[0], SHEETS[:3], 1.01]  # a false order, false points, and omissions
    result = solve(Altered(diagonal(lambda z: ZEROS[:6] - z), diagonal(lambda z: lie - z)))
    assert result.converged
    assert_points(result, dict.fromkeys(ZEROS[:6], 1))


def test_the_result_is_the_same_on_workers_and_after_an_interruption(tmp_path):
    unbroken, path = solve(gd.Determinant(springs), SPRINGS), tmp_path / "run.db"
    assert solve(gd.Determinant(gd.PerWorker(lambda: springs)), SPRINGS, workers=2) == unbroken
    calls = []

    def interrupted(z):
        calls.append(z)
        if len(calls) == 20:
            raise KeyError
        return springs(z)

    with pytest.raises(gd.EvaluationError):
        solve(
            gd.Determinant(interrupted), SPRINGS, workers=gd.Evaluator(retries=0), checkpoint=path
        )
    assert solve(gd.Determinant(springs), SPRINGS, checkpoint=path) == unbroken


def test_a_wider_domain_starts_from_the_stored_sketches(tmp_path):
    path, calls = tmp_path / "run.db", []
    solve(gd.Determinant(springs), gd.Rectangle((-45, 1), (-5, 5)), checkpoint=path)
    counted = gd.Determinant(lambda z: calls.append(z) or springs(z))
    assert len(solve(counted, SPRINGS, checkpoint=path).points) == 40
    assert len(calls) < 0.4 * solve(gd.Determinant(springs), SPRINGS).evaluations


def test_a_sweep_is_given_the_sketches():
    roots = np.linspace(-0.7, 0.7, 20)
    f = gd.Determinant(lambda z, p: np.diag(roots + 0.1j * p * roots**2 - z))
    swept = gd.sweep(f, DISK, [0.0, 0.1, 0.2], progress=False)
    for p, result in zip(swept.values, swept.results, strict=True):
        assert_points(result, dict.fromkeys(roots + 0.1j * p * roots**2, 1))
        assert result.evaluations <= 150
