"""Polynomials through the solved values nearest a gap, checked against values that are held out.

In Newton's form, each term is the miss at one more value of the polynomial through the values
before it, carried from that value to t. So the last two terms check a fit against two values
that it has not seen, and the degree is the one at which they are least.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Complexes, Floats, Ints

# A fit uses at most so many values. More would magnify the errors of the points.
MOST_VALUES = 16
# The error is taken as so many times the misses. On even values, that is about the miss at a value
# held out from the middle, which leaves a gap twice as wide as any real one.
SAFETY = 10
# A value is passed over if it is nearer to the last than this share of its distance from the gap.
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

    The places come nearest first, and y is nan where a row has no value.
    """

    def __init__(self, t: Floats, y: Complexes, focus: float) -> None:
        order = np.argsort(np.isnan(y), axis=1, kind="stable")[:, :MOST_VALUES]
        self._nodes, terms = t[order], np.take_along_axis(y, order, axis=1)
        for k in range(1, order.shape[1]):
            step = self._nodes[:, k:] - self._nodes[:, :-k]
            terms[:, k:] = (terms[:, k:] - terms[:, k - 1 : -1]) / step
        degree, most = np.arange(order.shape[1]), np.isfinite(terms).sum(axis=1, keepdims=True) - 1
        size = abs(terms * self._basis(np.array([focus]))[:, :, 0])
        # Two misses, since symmetry may hide either. Both lie beyond the line, if they can.
        misses = size + np.roll(size, 1, axis=1)
        possible = (degree <= most) & (degree >= np.minimum(3, most))
        last = np.where(possible, misses, np.inf).argmin(axis=1, keepdims=True)
        self._terms = np.where(degree <= last, terms, 0)
        held_out = degree >= np.maximum(last - 1, 1)
        self._doubt = SAFETY * np.where(held_out, 1, np.finfo(float).eps) * abs(self._terms)
        self._unchecked = np.where(last == 0, np.inf, 0)

    def __call__(self, t: Floats) -> Complexes:
        """A row of values for each polynomial. The held-out values are taken in, too."""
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
