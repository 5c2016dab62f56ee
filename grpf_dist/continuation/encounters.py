"""Which is which after two strands have come close.

The places of two points are not smooth in the parameter where they meet, but the square of
their difference is, whichever way round they are labelled. Following its square root through
the gap tells a crossing, a near miss and an exceptional point apart.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ..arrays import Complexes, Floats
from .strands import Strands

# The square is interpolated through the values nearest the gap, up to so many.
NEAREST = 6
# The square is clear of zero if it stays this many times above its error.
CLEAR = 3
# Otherwise it is a crossing if it has two roots within this share of the gap of each other.
CROSSING = 0.25
_GRID = np.linspace(0, 1, 17)


class Doubt(NamedTuple):
    """Near z, between two values, two strands may have changed places."""

    low: float
    high: float
    z: complex


def untangle(strands: Strands) -> list[Doubt]:
    """Correct the strands at each encounter, and return those that the values cannot settle."""
    doubts = []
    for end in range(1, len(strands.values)):
        for a, b in list(_close_pairs(strands, end)):
            difference = strands.z[a] - strands.z[b]
            # Two strands may share a multiple point for a while.
            apart = np.flatnonzero(difference[:end] != 0)
            if not len(apart) or np.isnan(difference[start := apart[-1]]):
                continue
            expected = _continued(strands.values, difference, start, end)
            if expected is None:
                middle = (strands.z[a, end] + strands.z[b, end]) / 2
                doubts.append(Doubt(strands.values[start], strands.values[end], middle))
            elif (difference[end] / expected).real < 0:
                strands.exchange(a, b, end)
    return list(dict.fromkeys(doubts))


def _close_pairs(strands: Strands, end: int) -> Iterator[tuple[int, int]]:
    """Pairs of one kind whose difference changes by about its own size, at or before `end`."""
    rows = np.flatnonzero((strands.point[:, end - 1 : end + 1] >= 0).all(axis=1))
    z = strands.z[rows, max(end - 2, 0) : end + 2]
    difference = z[:, None] - z
    now = difference[:, :, min(end, 2) - 1 :][:, :, :2]
    change = np.fmax.reduce(abs(np.diff(difference)), axis=2)
    close = (abs(now).min(axis=2) < change) & (now[:, :, 1] != 0)
    a, b = np.nonzero(np.triu(close & (strands.sign[rows, None] == strands.sign[rows]), 1))
    return zip(rows[a].tolist(), rows[b].tolist(), strict=True)


def _continued(values: Floats, difference: Complexes, start: int, end: int) -> complex | None:
    """The difference at `end` that follows from the one at `start`, or None if either may."""
    x = (values - values[start]) / (values[end] - values[start])
    near = np.flatnonzero(~np.isnan(difference))
    near = near[np.argsort(abs(x[near] - 0.5), kind="stable")[:NEAREST]]
    if len(near) < 4:
        return None
    square = (difference[near] / difference[start]) ** 2
    fine, coarse = (
        polynomial.polyfit(x[near[:n]], square[:n], n - 1) for n in (len(near), len(near) - 1)
    )
    error = abs(polynomial.polyval(_GRID, polynomial.polysub(fine, coarse))).max()
    error += 1e-12 * abs(square).max()  # rounding
    roots = polynomial.polyroots(polynomial.polytrim(fine, error / 1e6))
    closest = np.concatenate([_GRID, np.clip(roots.real, 0, 1)])
    factors = np.sqrt((1 - roots) / (0j - roots))  # each turns by under a quarter
    if abs(polynomial.polyval(closest, fine)).min() > CLEAR * error:
        return complex(difference[start] * factors.prod())
    by_distance = np.argsort(abs(roots - np.clip(roots.real, 0, 1)))
    pair = roots[by_distance[:2]]
    if len(pair) < 2 or abs(pair[0] - pair[1]) > CROSSING or error > CROSSING**2:
        return None
    return complex(difference[start] * (1 - 1 / pair.mean()) * factors[by_distance[2:]].prod())
