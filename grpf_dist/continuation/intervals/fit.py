"""Polynomials through the nearest solved values, checked against values that are held out.

In Newton's form, a term gives the miss at any one of its values of the polynomial through the
others. So each term is a check with a value held out. A degree is checked by its last two terms,
since symmetry may hide either, and by a few more, whose values it never uses.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays import Complexes, Floats, Ints

# A fit uses at most so many values. More would magnify the errors of the points.
MOST_VALUES = 16
# The error in an interval is the miss at one of its ends when that is held out. But it is at least
# so many times the term itself, as on even values, and at most so many, as at the end of a range.
SAFETY, MOST_SAFETY = 10, 100
# So many further terms count too, or a kink may pass by luck.
UNUSED = 3
# A value is passed over if it is nearer to the last than this share of its distance from the
# interval.
CROWDED = 0.01
# A search for a least value narrows its grid of so many cells to two of them, so many times.
CELLS, ZOOMS = 64, 8


def stencil(t: Floats, focus: float) -> Ints:
    """Which of the ascending places a fit round `focus` uses, the nearest first."""
    kept: list[int] = []
    for side in (np.flatnonzero(t <= focus)[::-1], np.flatnonzero(t > focus)):
        last = np.inf
        for index, place in zip(side.tolist(), t[side].tolist(), strict=True):
            if abs(place - last) > CROWDED * abs(place - focus):
                kept.append(index)
                last = place
    return np.array(kept)[np.argsort(abs(t[kept] - focus), kind="stable")]


class Fit:
    """For each row of y, the polynomial in t that is best at `focus`.

    The places come nearest first, and y is nan where a row has no value. With `across`, the
    first two places are the ends of an interval, and the focus is between them.
    """

    def __init__(self, t: Floats, y: Complexes, focus: float = 0.5, *, across: bool = True) -> None:
        order = np.argsort(np.isnan(y), axis=1, kind="stable")[:, :MOST_VALUES]
        self._nodes, terms = t[order], np.take_along_axis(y, order, axis=1)
        for k in range(1, order.shape[1]):
            step = self._nodes[:, k:] - self._nodes[:, :-k]
            terms[:, k:] = (terms[:, k:] - terms[:, k - 1 : -1]) / step
        degree, most = np.arange(order.shape[1]), np.isfinite(terms).sum(axis=1, keepdims=True) - 1
        terms = np.where(degree <= most, terms, 0)
        basis = abs(self._basis(np.array([focus]))[:, :, 0])
        safety = np.full(terms.shape, float(SAFETY))
        if across:
            apart = abs(self._nodes[:, :2, None] - self._nodes[:, None])
            at_ends = np.cumprod(np.where(apart > 0, apart, 1), axis=2).max(axis=1)
            safety = np.clip(at_ends / basis, SAFETY, MOST_SAFETY)
        # For each degree, the terms that check it. They lie beyond the line, if they can.
        checks = (degree >= np.maximum(degree[:, None] - 1, 1)) & (
            degree <= degree[:, None] + UNUSED
        )
        misses = (safety * abs(terms) * basis) @ checks.T
        possible = (degree <= most) & (degree >= np.minimum(3, most))
        best = np.where(possible, misses, np.inf).argmin(axis=1)
        self._terms = np.where(degree <= best[:, None], terms, 0)
        rounding = SAFETY * np.finfo(float).eps * abs(self._terms)
        self._doubt = checks[best] * safety * abs(terms) + rounding
        self._unchecked = np.where(most == 0, np.inf, 0)

    def __call__(self, t: Floats) -> Complexes:
        """A row of values for each polynomial."""
        return np.asarray(np.einsum("rn,rnk->rk", self._terms, self._basis(t)))

    def error(self, t: Floats) -> Floats:
        """How far each may be off."""
        return np.asarray(
            np.einsum("rn,rnk->rk", self._doubt, abs(self._basis(t))) + self._unchecked
        )

    def _basis(self, t: Floats) -> Floats:
        basis = np.ones((*self._nodes.shape, len(t)))
        np.cumprod(t - self._nodes[:, :-1, None], axis=1, out=basis[:, 1:])
        return basis


def lowest(function: Callable[[Floats], Any], low: float, high: float, zooms: int = ZOOMS) -> float:
    """Where a function of arrays is least. Its minimum may be a corner or a cusp."""
    for _ in range(zooms):
        t = np.linspace(low, high, CELLS + 1)
        best = int(np.argmin(function(t)))
        low, high = t[max(best - 1, 0)], t[min(best + 1, CELLS)]
    return float(t[best])
