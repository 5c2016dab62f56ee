"""Recompute the answers in the tests' truth.json files, without the search.

    python tools/truth.py                   # all, in a few minutes; it fails if any differs
    python tools/truth.py zeta --write      # only this one, and store it

A matrix's eigenvalues come from a closed form or from SciPy's eigensolvers.

A scalar's points are not found anew. The stored ones are polished by Newton's method in mpmath,
which converges fast only if their orders are right. Then they are divided out of f, and the
argument principle must find nothing left: in any cell of the domain, log f must return to its
value and have no integral round the cell. That also shows a zero and a pole which cancel in the
count, down to about 1e-8 of the domain's size. Cells on which f jumps or has no value cannot be
checked, and their share is printed. To add a problem, store rough points and run this.
"""

import argparse
import json
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import mpmath as mp
import numpy as np
import scipy.linalg
import scipy.sparse.linalg
from numpy.polynomial import chebyshev

from grpf_dist.geometry import Shape

TESTS = Path(__file__).parents[1] / "tests"
sys.path.insert(0, str(TESTS))

from corpus import CASES, hard, make_domain, paper  # noqa: E402
from field import matrices, noisy, waves  # noqa: E402

FILES = TESTS / "field" / "truth.json", TESTS / "corpus" / "truth.json"
DIGITS = 50
# Newton's method takes its values this share of the domain's size beside the point.
BESIDE = 1e-24
# A stored point may be off by this share of the domain's size.
AGREES = 1e-10
# Eigenvalues that are closer together than this are one multiple eigenvalue.
SAME = 1e-8
# A side of a cell is resolved if the last Chebyshev terms of log f are under this.
SMOOTH = 1e-9
# Some functions are only this near to analytic, so that no more than the count can be checked.
ROUGH = {"tabulated": 1e-2, "remeshed": 1e-2, "pipe": 1e-2}
# Where a problem's points have no end, so that they are not all listed.
ACCUMULATING = {"phonon_sphere": waves.PROBLEMS["phonon_sphere"].ignore[0]}
# A cell is halved so many times at most.
HALVINGS = 12
# Cells are cut off their middle, where points tend to lie.
CUT = 0.4871
NODES = -np.cos(np.linspace(0, np.pi, 33))

# The names of NumPy and SciPy that the formulas use, in mpmath.
PRECISE = {
    **{name: getattr(mp, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan", "cosh")},
    "pi": mp.pi,
    "ceil": mp.ceil,
    "arcsin": mp.asin,
    "sinc": mp.sincpi,
    "jv": mp.besselj,
    "yv": mp.bessely,
    "kv": mp.besselk,
    "hankel1": mp.hankel1,
    "jvp": partial(mp.besselj, derivative=1),
    "yvp": partial(mp.bessely, derivative=1),
    "kve": lambda m, z: mp.besselk(m, z) * mp.exp(z),
    "wofz": lambda z: mp.exp(-z * z) * mp.erfc(-1j * z),
    "zeros_like": lambda _: 0,
    "ones_like": lambda _: 1,
    "array": mp.matrix,
    "moveaxis": lambda matrix, *_: matrix,
    "linalg": SimpleNamespace(det=lambda matrix: determinant(matrix.tolist())),
}
# Where a formula is only an approximation, the truth is that of the function which it stands for.
MEANT = {
    "zeta": mp.zeta,
    "noisy_solver": lambda z: z**3 - 1,
    "leaver_stopped": partial(noisy.leaver_stopped, tol=0, depth=5000),
}
# Problems whose answers are stored under another name.
POSED_AS = {"sphere_50": "sphere_loose_tol", "sphere_70": "sphere_q_1e11"}


def determinant(rows):
    """By cofactors, since mpmath's own gives 0 for a matrix that is nearly singular."""
    if not rows:
        return 1
    minors = ([row[:k] + row[k + 1 :] for row in rows[1:]] for k in range(len(rows)))
    terms = enumerate(zip(rows[0], minors, strict=True))
    return sum((-1) ** k * entry * determinant(minor) for k, (entry, minor) in terms if entry)


def in_mpmath():
    """A context in which the problems' formulas take and give mpmath's numbers."""
    stack, names = ExitStack(), PRECISE | dict.fromkeys(("np", "sp"), SimpleNamespace(**PRECISE))
    stack.enter_context(mp.workdps(DIGITS))
    for module in (waves, noisy, hard, paper):
        stack.enter_context(patch.dict(vars(module), names))
    return stack


def polished(f, z, order, size):
    """The point near z at which f^(1/order) vanishes, to well beyond a double's digits."""
    h = BESIDE * size * mp.expj(1)
    for _ in range(6):
        step = h - h / ((f(z + 2 * h) / f(z + h)) ** (mp.mpf(1) / order) - 1)
        if abs(step) > size:
            break
        z += step
        if abs(step) < 1e4 * abs(h):
            return complex(mp.chop(z, 1e4 * abs(h)))
    raise ArithmeticError(f"there is no point of order {order} at {complex(z)}")


def lamb_without_poles(k, w=14):
    """Only that problem's roots are stored. This has the same, and no pole or cut."""
    p, q = np.sqrt((w / 1.98) ** 2 - k * k), np.sqrt(w * w - k * k)
    return waves.lamb(k, w) * np.cos(q) * np.sin(p) * (k * k - q * q) ** 2 / q


def tabulated_root(z):
    """That slab is not analytic. With its index n, a root has exp(2ink) = ((n + 1) / (n − 1))²."""
    table = np.linspace(0, 8, 17)
    for _ in range(100):
        n = np.interp(z.real, table, 3.5 + 0.03 * table**2 / 8)
        z = (round(z.real * n / np.pi) * np.pi - 1j * np.log((n + 1) / (n - 1))) / n
    return complex(z)


def failing_cells(f, domain, points, smooth, low, high):
    """The corners of the smallest cells in which f, less the points, is not seen to be regular."""
    places, orders = np.array([z for z, _ in points], complex), [q for _, q in points]
    cells = [(low, high, 0)]
    while cells:
        low, high, depth = cells.pop()
        corners = np.array([low, complex(high.real, low.imag), high, complex(low.real, high.imag)])
        sides = np.roll(corners, -1) - corners
        z = (corners[:, None] + sides[:, None] * (NODES + 1) / 2).ravel()
        if depth and not domain.contains(z).any():
            continue
        log = np.log(f(z)) - np.log(z[:, None] - places) @ np.array(orders, float)
        tail = left = np.inf
        if np.isfinite(log).all():
            log = log.real + 1j * np.unwrap(log.imag)
            terms = chebyshev.chebfit(NODES, (log - log[0]).reshape(4, -1).T, len(NODES) - 1)
            integral = chebyshev.chebval(1, chebyshev.chebint(terms, lbnd=-1)) @ sides / 2
            tail, left = abs(terms[-4:]).max(), abs(log[-1] - log[0]) + abs(integral / (high - low))
        if tail < smooth and left < 10 * smooth:
            continue
        if depth < HALVINGS:
            size = high - low
            way = size.real if size.real > size.imag else 1j * size.imag
            cells.append((low, high - (1 - CUT) * way, depth + 1))
            cells.append((low + CUT * way, high, depth + 1))
        elif domain.contains(z).mean() > 0.9:
            yield low, high


def unchecked_share(name, f, domain, points):
    """That of the domain. Cells fail in a line along a cut, and alone round a missing point."""
    shape, failing = (
        Shape(domain),
        partial(failing_cells, f, domain, points, ROUGH.get(name, SMOOTH)),
    )
    cells = np.reshape(list(failing(*shape.box)), (-1, 2))
    centers, sizes = cells.mean(axis=1), cells[:, 1] - cells[:, 0]
    for cell, center, size in zip(cells, centers, abs(sizes), strict=True):
        apart = abs(centers - center) / size
        if ((apart > 2) & (apart < 5)).any() or abs(
            center - ACCUMULATING.get(name, np.inf)
        ) < 2 * size:
            continue
        # A closer look excuses a branch point on the boundary, and a point just outside it.
        for low, high in failing(*cell):
            if shape.clearance(np.array([low, high])).min() > 2 * abs(high - low):
                raise ArithmeticError(f"a point is missing near {low:.6g}")
    return sizes.real @ sizes.imag / shape.area


def scalar(name, stored):
    """The polished points, the size of the domain, and the share of it that is unchecked."""
    if name in CASES:
        f, domain = CASES[name].f, make_domain(CASES[name].domain)
    else:
        problem = (waves.PROBLEMS | noisy.PROBLEMS)[POSED_AS.get(name, name)]
        f, domain = problem.f, problem.domain
    size = 2 * Shape(domain).radius
    if name == "tabulated":
        points = [(tabulated_root(z), q) for z, q in stored]
    else:
        exact = MEANT.get(name, getattr(f, "__wrapped__", f))
        with in_mpmath():
            points = [(polished(exact, mp.mpc(z), q, size), q) for z, q in stored]
    if name in ("noisy_solver", "leaver_stopped"):
        f = np.vectorize(MEANT[name])
    elif name == "lamb":
        f = lamb_without_poles
    with np.errstate(all="ignore"):
        return points, size, unchecked_share(name, f, domain, points)


def polynomial_eigenvalues(matrix, degree):
    """From the companion pencil. The coefficients are the Fourier terms on the unit circle."""
    circle = np.exp(2j * np.pi * np.arange(degree + 1) / (degree + 1))
    dense = [scipy.sparse.csr_array(matrix(z)).toarray() for z in circle]
    *lower, top = np.fft.fft(dense, axis=0) / len(circle)
    companion = np.eye(degree * len(top), k=len(top), dtype=complex)
    companion[-len(top) :] = -np.linalg.solve(top, np.hstack(lower))
    return np.linalg.eigvals(companion)


def maxwell():
    matrix = matrices.maxwell()
    k, m = matrix(0).toarray(), (matrix(0) - matrix(1)).toarray()
    return np.sqrt(scipy.linalg.eigvalsh(k, m) + 0j)


def membrane():
    matrix = matrices.membrane()
    k, m = matrix(0).real, ((matrix(0) * (1 - 0.002j) - matrix(1)) / (1 + 0.04j)).real
    squares = scipy.sparse.linalg.eigsh(k.copy(), 100, m.copy(), sigma=0)[0]
    return np.concatenate([np.roots([1, 0.04j + 0.002j * s, -s]) for s in squares])


def springs():
    chain = 3 - 2 * np.cos(np.arange(1, 21) * np.pi / 21)
    return np.concatenate([np.roots([1, 10 * k, 5 * k]) for k in chain])


def single_layer():
    """The zeros of the Bessel functions, those of order 1 and up twice."""
    return np.array([mp.besseljzero(abs(m), k) for m in range(-12, 13) for k in range(1, 7)], float)


EIGENVALUES = {
    "maxwell": maxwell,
    "membrane": membrane,
    "springs": springs,
    "single_layer": single_layer,
    "room": lambda: polynomial_eigenvalues(matrices.room(), 2),
    "butterfly": lambda: polynomial_eigenvalues(matrices.butterfly(), 4),
}


def eigenvalues(name):
    """As for a scalar."""
    z = EIGENVALUES[name]().astype(complex)
    z = np.sort(z[matrices.PROBLEMS[name].domain.contains(z)])
    groups = np.unique(abs(z[:, None] - z) < SAME, axis=0)[::-1]
    return [(complex(z[group].mean()), int(group.sum())) for group in groups], abs(z).max(), 0.0


def shift(stored, points):
    """How far the stored points are from the new ones of the same order."""
    if len(stored) != len(points):
        return np.inf
    gaps = (min((abs(a - b) for b, p in stored if p == q), default=np.inf) for a, q in points)
    return max(gaps, default=0.0)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", help="the problems; by default all")
    parser.add_argument("--write", action="store_true", help="store the new answers")
    args, good = parser.parse_args(), True
    tables = {path: json.loads(path.read_text()) for path in FILES}
    if unknown := set(args.names).difference(*tables.values()):
        parser.error(f"no such problem: {', '.join(sorted(unknown))}")
    for path, table in tables.items():
        for name in (name for name in table if name in args.names or not args.names):
            stored = [(complex(x, y), q) for x, y, q in table[name]]
            try:
                found = eigenvalues(name) if name in EIGENVALUES else scalar(name, stored)
            except ArithmeticError as error:
                print(f"{name:18} {error!r}", flush=True)
                good = False
                continue
            points, size, unchecked = found
            moved = shift(stored, points) / size
            line = f"{len(points):4} points, moved by {moved:.0e}, {unchecked:.1%} unchecked"
            print(f"{name:18}{line}", flush=True)
            good &= args.write or moved < AGREES
            table[name] = [[z.real, z.imag, q] for z, q in points]
        if args.write:
            rows = ",\n".join(f'"{name}": {json.dumps(rows)}' for name, rows in table.items())
            path.write_text(f"{{\n{rows}\n}}\n")
    sys.exit(not good)


if __name__ == "__main__":
    main()
