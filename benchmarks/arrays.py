"""The poles of S-matrices, beside diffaaable's adaptive set-valued AAA."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import grpf_dist as gd
from grpf_dist.arrays import Complexes

from .answers import points_of, tally
from .markdown import print_table

DOMAIN = gd.Rectangle((1, 2), (-0.2, 0.05))
# diffaaable starts from a grid of this shape, and samples beside its poles until they stay put.
GRID, MOST_ROUNDS = (10, 3), 20
# Its fit's tolerance is tried at each of these multiples of f's error, and the best is shown.
FIT_TOLS = (1, 1e2, 1e4)
ROUNDING = 1e-14
# An inexact pole within this distance counts as rough, and not as both missed and false.
REACH = 1e-3


class Problem(NamedTuple):
    s_matrix: Callable[[complex], Any]
    poles: Complexes
    noise: float
    tol: float


def network(modes: int, ports: int, weakest: float = 0.03, noise: float = 0.0) -> Problem:
    """Random resonators behind feed lines. Their couplings fall from 0.1 to the `weakest`."""
    rng = np.random.default_rng(0)
    coupling = rng.normal(size=(modes, ports)) * np.geomspace(0.1, weakest, modes)[:, None]
    coupling /= np.sqrt(ports)
    system = np.diag(rng.uniform(1.05, 1.95, modes) - 1e-3j) - 1j * coupling @ coupling.T
    delays = rng.uniform(0, 3, ports)

    def s_matrix(z: complex) -> Any:
        line = np.exp(1j * z * delays)
        s = np.eye(ports) - 2j * coupling.T @ np.linalg.solve(z * np.eye(modes) - system, coupling)
        jitter = np.random.default_rng(np.array([z], complex).view(np.uint64)).normal(size=s.shape)
        return line[:, None] * s * line * (1 + noise * jitter)

    return Problem(s_matrix, np.linalg.eigvals(system), noise, max(1e-9, 10 * noise))


PROBLEMS = {
    "2 ports": network(8, 2),
    "16 ports": network(30, 16),
    "4 ports, couplings down to 1e-5": network(12, 4, weakest=1e-5),
    "4 ports, noise of 1e-6": network(12, 4, noise=1e-6),
}


def peer(problem: Problem, fit_tol: float) -> tuple[Complexes, int]:
    """diffaaable's poles in the domain, and its evaluations."""
    import diffaaable

    (left, right), (bottom, top) = DOMAIN.x, DOMAIN.y
    grid = np.linspace(left, right, GRID[0]) + 1j * np.linspace(bottom, top, GRID[1])[:, None]
    *_, poles, z, _ = diffaaable.adaptive_aaa(
        grid.ravel(),
        lambda z: np.array([problem.s_matrix(one) for one in z]),
        evolutions=MOST_ROUNDS,
        tol=fit_tol,
        domain=(complex(left, bottom), complex(right, top)),
        return_samples=True,
        aaa=diffaaable.tensor_aaa,
    )
    return np.asarray(poles)[DOMAIN.contains(np.asarray(poles))], len(z)


def compare(problem: Problem) -> list[object]:
    truth = [(pole, -1) for pole in problem.poles[DOMAIN.contains(problem.poles)]]
    with warnings.catch_warnings(action="ignore"):
        result = gd.solve(gd.Response(problem.s_matrix), DOMAIN, tol=problem.tol, progress=False)
        tries = [peer(problem, times * (problem.noise or ROUNDING)) for times in FIT_TOLS]
    scored = [(tally([(z, -1) for z in poles], truth, problem.tol, REACH), n) for poles, n in tries]
    theirs, cost = min(scored, key=lambda one: (sum(one[0][1:]), one[1]))
    ours = tally(points_of(result), truth, problem.tol, REACH)
    return [len(truth), ours.faults or "exact", result.evaluations, theirs.faults or "exact", cost]


def main() -> None:
    head = ["S-matrix", "Poles", "`Response`", "Evaluations", "diffaaable", "Evaluations"]
    print_table(head, ([name, *compare(problem)] for name, problem in PROBLEMS.items()))
