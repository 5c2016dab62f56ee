"""A first guess at the link between two values, by extrapolation. The interval then checks it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats, Ints
from ...geometry import Shape
from .columns import Column, follow, reverse

# A first guess extrapolates from so many values. More would magnify a sharp turn.
MEMORY = 3
# A point may miss its prediction by this many times the last term of that prediction.
MOST_MISS = 3
# With no past to go by, a point may move this share of the domain's radius.
UNKNOWN_MOVE = 1 / 4


class Region(NamedTuple):
    """Where points are seen: in a domain, and within a margin of it. Perhaps not `all` are."""

    shape: Shape
    margin: float
    all: bool


def match(
    region: Region, t: Floats, columns: Sequence[Column], links: Sequence[Ints]
) -> tuple[Ints, float]:
    """The likely link from the last column but one to the last, and how far its points miss.

    `links` join the columns before. `t` ends in 0 and 1.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import

    (old, new), radius = columns[-2:], region.shape.radius
    link = np.full(len(old.z), -1)
    if not len(old.z) or not len(new.z):
        return link, 0.0
    expected, error = _extrapolated(t[:-1], columns[:-1], links)
    allowed = np.minimum(MOST_MISS * error, UNKNOWN_MOVE * radius)
    leaving = (_way_out(region, expected, old.order) + allowed)[:, None] / radius
    entering = _way_out(region, new.z, new.order) / radius
    miss = abs(expected[:, None] - new.z) / radius
    # What a pair costs, less what it saves: the end of one track and the start of another.
    cost = miss**2 - 2 * (leaving**2 + entering**2) * region.all
    possible = (old.order[:, None] * new.order > 0) & (miss < leaving + entering)
    # A track with no past must not take the point at which another was expected.
    cost -= (miss <= allowed[:, None] / radius) & (allowed == MOST_MISS * error)[:, None]
    cost -= old.order[:, None] == new.order
    rows, to = linear_sum_assignment(np.where(possible, cost, 0))
    rows, to = rows[possible[rows, to]], to[possible[rows, to]]
    link[rows] = to
    unjoined = np.delete(leaving, rows).sum() + np.delete(entering, to).sum()
    return link, float(miss[rows, to].sum() + unjoined)


def _extrapolated(
    t: Floats, columns: Sequence[Column], links: Sequence[Ints]
) -> tuple[Complexes, Floats]:
    """Where the last column's tracks will be at t = 1, and the last term of that."""
    index, places, past = np.arange(len(columns[-1].z)), [0.0], [columns[-1].z]
    for k in range(len(links), 0, -1)[: MEMORY - 1]:
        index = follow(reverse(links[k - 1], len(columns[k].z)), index)
        places.append(t[k - 1])
        past.append(np.append(columns[k - 1].z, np.nan)[index])
    x, differences, basis = np.array(places), np.stack(past, axis=1), 1.0
    value, error = past[0].copy(), np.full(len(index), np.inf)
    for k in range(1, len(x)):
        differences = np.diff(differences) / (x[k:] - x[:-k])
        basis *= 1 - x[k - 1]
        term = differences[:, 0] * basis
        known = ~np.isnan(term)
        value[known] += term[known]
        error[known] = abs(term[known])
    return value, error


def _way_out(region: Region, z: Complexes, order: Ints) -> Floats:
    """How far each point is from vanishing: at the boundary, or into one of the other kind."""
    opposite = np.where(order[:, None] * order < 0, abs(z[:, None] - z), np.inf)
    edge = np.maximum(region.shape.clearance(z) + region.margin, 0)
    return np.asarray(np.minimum(edge, opposite.min(axis=1)))
