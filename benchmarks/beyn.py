"""Factorisations and time, beside those of Beyn's contour method on the same matrices.

python -m benchmarks.beyn --gun gun.mat     # adds the RF cavity of the NLEVP collection
"""

import argparse
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.io
import scipy.sparse

import grpf_dist as gd
from examples import rf_cavity
from grpf_dist.arrays import Complexes
from grpf_dist.functions import lu
from grpf_dist.geometry import Domain

from .markdown import duration, print_table

# Beyn's nodes are doubled, which keeps the earlier ones, until each accuracy is reached.
NODES = [6 * 2**k for k in range(7)]
# Relative to the contour's longer half axis. The second is about our default tol.
ACCURACIES = 1e-4, 1e-9
# It needs more probe vectors than eigenvalues, and is told how many of those there are.
PROBES_FOR_EACH, SPARE_PROBES = 1.5, 8
RANK_CUT = 1e-13


class Problem(NamedTuple):
    """A matrix function, where we search, and Beyn's ellipse round the same eigenvalues."""

    matrix: Callable[[complex], Any]
    domain: Domain
    center: complex
    half_axes: tuple[float, float]


def beyn(problem: Problem, probes: int) -> Iterator[tuple[int, Complexes]]:
    """The eigenvalues from the first two moments (Beyn, 2012), for each number of nodes."""
    a, b = problem.half_axes
    size = problem.matrix(problem.center).shape[0]
    v = np.random.default_rng(0).standard_normal((size, probes))
    moments = np.zeros((2, size, probes), complex)
    for count in NODES:
        new = np.arange(count) if count == NODES[0] else np.arange(1, count, 2)
        for angle in 2 * np.pi * new / count + 0.1:  # turned, to keep off the real axis
            u, slope = (
                np.cos(angle) + 1j * b / a * np.sin(angle),
                b / a * np.cos(angle) + 1j * np.sin(angle),
            )
            solved = lu.factorise(lu.copy_matrix(problem.matrix(problem.center + a * u))).solve(v)
            moments[0] += slope * solved
            moments[1] += slope * u * solved
        left, sigma, right = np.linalg.svd(moments[0], full_matrices=False)
        rank = np.count_nonzero(sigma > RANK_CUT * sigma[0])
        reduced = left[:, :rank].conj().T @ moments[1] @ right[:rank].conj().T / sigma[:rank]
        yield count, problem.center + a * np.linalg.eigvals(reduced)


def compare(problem: Problem) -> list[object]:
    start = time.perf_counter()
    result = gd.solve(gd.Determinant(problem.matrix), problem.domain, progress=False)
    seconds = time.perf_counter() - start
    master = sum(round_.timing.master for round_ in result.history)
    modes = sum(point.order for point in result.points)
    ours = f"{result.evaluations} in {duration(seconds)}" if result.converged else "unconverged"

    reached: dict[float, str] = {}
    start = time.perf_counter()
    for count, found in beyn(problem, int(PROBES_FOR_EACH * modes) + SPARE_PROBES):
        # A point of order q must have q of Beyn's beside it.
        error = max(np.sort(np.abs(found - p.z))[: p.order][-1] for p in result.points)
        for accuracy in ACCURACIES:
            if error <= accuracy * problem.half_axes[0]:
                reached.setdefault(accuracy, f"{count} in {duration(time.perf_counter() - start)}")
        if len(reached) == len(ACCURACIES):
            break
    theirs = [reached.get(accuracy, f"not with {NODES[-1]}") for accuracy in ACCURACIES]
    size = problem.matrix(problem.center).shape[0]
    return [size, modes, ours, result.rounds, f"{master / seconds:.0%}", *theirs]


def membrane(side: int = 100) -> Problem:
    """A damped square of side π by finite differences. Most of its modes come in pairs."""
    line = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    k = scipy.sparse.kronsum(line, line, format="csc") * ((side + 1) / np.pi) ** 2
    m = scipy.sparse.eye_array(side**2, format="csc")
    domain = gd.Rectangle((1, 7.4), (-1, 1))
    return Problem(lambda z: k - (z * z + 0.04j * z) * m, domain, 4.2, (3.2, 1))


def gun(path: Path) -> Problem:
    """The upper half of the disk that the collection asks for, in the square of the wavenumber."""
    file = scipy.io.loadmat(path)
    k, m, w1, w2 = (scipy.sparse.csc_array(file[name]) for name in ("K", "M", "W1", "W2"))

    def matrix(z: complex) -> Any:
        return k - z * m + 1j * np.sqrt(z) * w1 + 1j * np.sqrt(z - 108.8774**2) * w2

    domain = gd.Annulus(62500, (0, 50000), angles=(0, np.pi))
    return Problem(matrix, domain, 62500, (50000, 50000))


def main(gun_file: Path | None = None) -> None:
    problems = {
        "examples/rf_cavity.py": Problem(rf_cavity.Cavity(), rf_cavity.DOMAIN, 12.25, (4.25, 0.5)),
        "damped membrane": membrane(),
    }
    if gun_file:
        problems["gun"] = gun(gun_file)
    head = ["Factorisations and time", "Unknowns", "Modes", "grpf_dist", "Rounds", "Master's share"]
    print_table(
        [*head, *(f"Beyn to {accuracy:.0e}" for accuracy in ACCURACIES)],
        [[name, *compare(problem)] for name, problem in problems.items()],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.beyn", description=__doc__)
    parser.add_argument("--gun", type=Path, metavar="FILE", help="the NLEVP collection's gun.mat")
    path = parser.parse_args().gun
    if path and not path.is_file():
        parser.error(f"there is no file {path}")
    main(path)
