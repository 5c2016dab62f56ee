"""A model of f with two sheets: a f² + b f + c = 0, with polynomials a, b and c.

It holds on both sides of a cut, wherever that runs, and round the branch point of a square root.
The zeros of f are among those of c, its poles among those of a, and a branch point is a simple
root of b² − 4ac.
"""

from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial

from ...arrays import Complexes, Ints
from .rational import DEEPEST, FAR
from .trend import Trend

# Beyond this degree the monomials lose more digits than the terms gain.
HIGHEST_DEGREE = 18
# So many samples are left over, as a test of the model.
SPARE = 7
# In noise, a model of lower degree serves if its misfit is larger by no more than this factor.
AS_GOOD = 3
# A sample is compared with so many neighbours, to see whether a cut runs between them.
NEIGHBOURS = 6
# The sheets are f and −f if b² is under this share of ac.
FLIPPED = 1e-10


class Sheets:
    """The model of one patch. `level` is the error of f for which its misfit would speak."""

    def __init__(self, u: Complexes, log: Complexes, trend: Trend, degree: int) -> None:
        log = log - trend(u)
        f = np.exp((log.real - np.median(log.real)).clip(-DEEPEST, DEEPEST) + 1j * log.imag)
        count = degree + 1
        self._u, powers = u, np.vander(u, count, increasing=True)
        basis, triangle = np.linalg.qr(powers)
        weight = 1 / (1 + abs(f) ** 2)
        system = np.hstack([basis * (weight * f**k)[:, None] for k in (2, 1, 0)])
        singular, right = np.linalg.svd(system, full_matrices=False)[1:]
        null = right[-1].conj()
        # A second solution, as far from the first as the misfit allows, shows what is certain.
        steps = (
            max(singular[-1], 1e-16)
            / singular[:-1].clip(1e-16)
            * np.exp(1j * np.arange(len(singular) - 1) ** 2)
        )
        self._terms, self._other = (
            np.linalg.solve(triangle, vector.reshape(3, -1).T).T
            for vector in (null, null + steps @ right[:-1].conj())
        )
        a, b, c = self._terms @ powers.T
        self._side = 2 * a * f + b  # ±√(b² − 4ac), by the sheet
        misfit = np.nan_to_num(abs((a * f + b) * f + c) / abs(f * self._side), nan=1.0)
        self.level = float(np.linalg.norm(misfit.clip(max=1))) / np.sqrt(len(u) - 3 * count + 1)
        self.flips = bool(np.median(abs(b * b / (a * c))) < FLIPPED)

    def points(self) -> tuple[Complexes, Ints, Complexes]:
        """The zeros and poles of both sheets, their signs, and the likely error of each."""
        zeros, poles = (_with_shifts(self._terms[k], self._other[k]) for k in (2, 0))
        signs = np.repeat([1, -1], [len(zeros[0]), len(poles[0])])
        return np.append(zeros[0], poles[0]), signs, np.append(zeros[1], poles[1])

    @cached_property
    def meetings(self) -> tuple[Complexes, Complexes]:
        """Where the sheets meet, and the likely error of each place."""
        return _with_shifts(_discriminant(self._terms), _discriminant(self._other))

    def crossings(self) -> Complexes:
        """Rows of two neighbouring samples between which a cut runs."""
        u, roots = self._u, self.meetings[0]
        start, end = near_pairs(u)
        growth = np.log((u[end, None] - roots) / (u[start, None] - roots)).sum(axis=1)
        ratio = self._side[end] / (self._side[start] * np.exp(growth / 2))
        return np.asarray(np.column_stack([u[start], u[end]])[ratio.real < 0])


def two_sheets(u: Complexes, log: Complexes, trend: Trend, enough: float) -> Sheets:
    """The model of the highest degree, or of the lowest whose misfit is small `enough`.

    Terms that fit only noise would make up branch points and cuts.
    """
    highest = min(HIGHEST_DEGREE, (len(u) - SPARE + 1) // 3 - 1)
    full = Sheets(u, log, trend, highest)
    if full.level > enough:
        return full
    lower = (Sheets(u, log, trend, degree) for degree in range(1, highest))
    return next((model for model in lower if model.level < min(enough, AS_GOOD * full.level)), full)


def near_pairs(u: Complexes) -> tuple[Ints, Ints]:
    """The two ends of each link from a sample to one of its nearest."""
    near = np.argsort(abs(u[:, None] - u), axis=1, kind="stable")[:, 1 : NEIGHBOURS + 1]
    own = np.arange(len(u))[:, None]
    return np.divmod(np.unique(np.minimum(own, near) * len(u) + np.maximum(own, near)), len(u))


def _discriminant(terms: Complexes) -> Complexes:
    a, b, c = terms
    return np.asarray(np.convolve(b, b) - 4 * np.convolve(a, c))


def _with_shifts(terms: Complexes, other: Complexes) -> tuple[Complexes, Complexes]:
    """The roots of a polynomial, and the way from each to the nearest root of the other."""
    if not (np.isfinite(terms).all() and np.isfinite(other).all()):
        return np.empty(0, complex), np.empty(0, complex)
    roots, moved = (np.asarray(polynomial.polyroots(t), complex) for t in (terms, other))
    gaps = np.append(moved, FAR) - roots[:, None]
    return roots, gaps[np.arange(len(roots)), abs(gaps).argmin(axis=1)]
