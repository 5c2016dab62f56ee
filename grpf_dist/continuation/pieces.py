"""Curves in the form in which a result keeps them: a Chebyshev series on each of some pieces."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..arrays import Complexes, Floats
from .intervals import MOST_VALUES

# A series has two terms more than any fit, and those show whether it has converged.
_NODES = chebyshev.chebpts2(MOST_VALUES + 2)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1)).T
# A piece is no narrower than so many roundings of its interval's ends.
ROUNDINGS = 64


class Piece(NamedTuple):
    """A series on the values from `low` to `high`."""

    low: float
    high: float
    series: Complexes


def pieces(
    curves: Callable[[Floats], Complexes], low: float, high: float, accuracy: Floats
) -> list[list[Piece]]:
    """For each row of curves(p), its pieces in order. They are halved towards a sharp turn."""
    found: list[list[Piece]] = [[] for _ in accuracy]
    finest = ROUNDINGS * np.spacing(max(abs(low), abs(high)))
    waiting = [(low, high, np.arange(len(accuracy)))] * (low < high and len(accuracy) > 0)
    while waiting:
        a, b, rows = waiting.pop()
        z = curves(a + (b - a) * (_NODES + 1) / 2)[rows]
        series = (z - z[:, :1]) @ _TO_SERIES
        tail = np.cumsum(abs(series[:, ::-1]), axis=1)[:, ::-1]
        series[:, 0] += z[:, 0]
        needed = tail > accuracy[rows, None]
        rough = needed[:, -2] & (b - a > finest)
        for k in np.flatnonzero(~rough).tolist():
            found[rows[k]].append(Piece(a, b, series[k, : max(needed[k].sum(), 1)].copy()))
        if rough.any():
            middle = a + (b - a) / 2
            waiting += [(middle, b, rows[rough]), (a, middle, rows[rough])]
    return found
