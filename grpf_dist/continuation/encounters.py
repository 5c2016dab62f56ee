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

# The square is interpolated through the values nearest the gap: up to so many, and no fewer.
NEAREST, FEWEST = 8, 5
# The square is clear of zero if it stays this many times above its error, which is at least
# the rounding of its largest value. A third point nearby makes the error look far too small.
CLEAR, ROUNDING = 30, 1e-13
# Otherwise two roots within this share of the gap of each other are a crossing, and one root
# is an exceptional point, if the square is known to this share.
CROSSING, KNOWN = 0.25, 0.01
# Strands whose distance falls to this share of what it is at the next values have crossed.
TOUCHING = 1e-4
_GRID = np.linspace(0, 1, 17)


class Doubt(NamedTuple):
    """Near z, two strands may have changed places between two columns.

    `helpful` is the place between those where another value would tell, if there is one.
    `crossing` says that they cross or nearly so, and only the width of the gap is unknown.
    """

    start: int
    end: int
    z: complex
    helpful: float | None
    crossing: bool


def untangle(strands: Strands) -> list[Doubt]:
    """Correct the strands at each encounter, and return those that the values cannot settle."""
    doubts = []
    for end in range(1, len(strands.x)):
        for a, b in list(_close_pairs(strands, end)):
            difference = strands.z[a] - strands.z[b]
            size = np.pad(abs(difference), 1)
            touching = size[1:-1] <= TOUCHING * np.minimum(size[:-2], size[2:])
            apart = np.flatnonzero(~touching[:end] & (difference[:end] != 0))
            if touching[end] or not len(apart) or np.isnan(difference[start := apart[-1]]):
                continue
            expected, sure, helpful = _continued(strands.x, difference, start, end)
            if expected is not None and (difference[end] / expected).real < 0:
                strands.exchange(a, b, end)
            if not sure:
                middle = (strands.z[a, end] + strands.z[b, end]) / 2
                doubts.append(Doubt(start, end, middle, helpful, expected is not None))
    return doubts


def _close_pairs(strands: Strands, end: int) -> Iterator[tuple[int, int]]:
    """Pairs of one kind whose difference changes by about its own size, near column `end`."""
    rows = np.flatnonzero((strands.point[:, end - 1 : end + 1] >= 0).all(axis=1))
    z = strands.z[rows, max(end - 2, 0) : end + 2]
    difference = z[:, None] - z
    now = difference[:, :, min(end, 2) - 1 :][:, :, :2]
    change = np.fmax.reduce(abs(np.diff(difference)), axis=2)
    close = (abs(now).min(axis=2) < change) & (now[:, :, 1] != 0)
    a, b = np.nonzero(np.triu(close & (strands.sign[rows, None] == strands.sign[rows]), 1))
    return zip(rows[a].tolist(), rows[b].tolist(), strict=True)


def _continued(
    x: Floats, difference: Complexes, start: int, end: int
) -> tuple[complex | None, bool, float | None]:
    """The likely difference at `end`, whether that is sure, and if not what value would help."""
    gap = x[end] - x[start]
    t, middle = (x - x[start]) / gap, float(x[start] + gap / 2)
    near = np.flatnonzero(~np.isnan(difference))
    near = near[np.argsort(abs(t[near] - 0.5), kind="stable")[:NEAREST]]
    if len(near) < FEWEST:
        return None, False, middle
    square = (difference[near] / abs(difference[[start, end]]).max()) ** 2
    # Two coarser ones give the error, since symmetry may hide it from either.
    fine, *coarser = (_through(t[near[:n]], square[:n]) for n in len(near) - np.arange(3))
    rounding = ROUNDING * abs(square).max()
    roots = polynomial.polyroots(polynomial.polytrim(fine, rounding / 1e3))
    roots = roots[np.argsort(abs(roots - np.clip(roots.real, 0, 1)))]
    closest = np.concatenate([np.clip(roots.real, 0, 1), _GRID])
    changes = (polynomial.polyval(closest, polynomial.polysub(fine, other)) for other in coarser)
    error = np.maximum(*map(abs, changes)) + rounding
    factors = np.sqrt((1 - roots) / (0j - roots))  # each turns by under a quarter
    if (abs(polynomial.polyval(closest, fine)) > CLEAR * error).all():
        return complex(difference[start] * factors.prod()), True, None
    if error.max() > KNOWN:
        return None, False, middle
    if len(roots) < 2 or abs(roots[0] - roots[1]) > CROSSING:
        return None, False, None
    at = roots[:2].mean()
    straight = complex(difference[start] * (1 - 1 / at) * factors[2:].prod())
    sure = end > start + 1 or CLEAR * error[0] < TOUCHING**2
    return straight, sure, float(x[start] + gap * np.clip(at.real, 0.01, 0.99))


def _through(t: Floats, y: Complexes) -> Complexes:
    return np.asarray(np.linalg.solve(polynomial.polyvander(t, len(t) - 1), y), complex)
