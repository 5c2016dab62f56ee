"""Joining the points of neighbouring values into strands.

A point of order q carries |q| strands, so simple points keep theirs through a collision.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..geometry import Domain, Shape

# A strand is extrapolated from so many values. More would magnify a sharp turn.
MEMORY = 3
# A point may stray from its prediction by this many times the last term of that prediction.
STRAY = 3
# With no past to go by, a point may move this share of the domain's radius.
UNKNOWN_MOVE = 1 / 4


class Located(Protocol):
    """A zero or a pole."""

    @property
    def z(self) -> complex:
        """Its place."""

    @property
    def order(self) -> int:
        """Its multiplicity, negative for a pole."""


@dataclass
class Strands:
    """A row for each strand and a column for each value, in ascending order.

    `x` is each value's place on the axis. `point` is the index of the point that the strand passes
    through, or -1 where it is absent, and `z` is its place, or nan. `sign` tells zeros from poles.
    """

    x: Floats
    point: Ints
    z: Complexes
    sign: Ints

    def exchange(self, a: int, b: int, start: int) -> None:
        """Swap the tails of two strands, from column `start` on."""
        for table in (self.point, self.z):
            table[[a, b], start:] = table[[b, a], start:]


def interpolate(x: Floats, y: Any, at: float) -> tuple[Any, Floats]:
    """For each row, the polynomial through y at x, as far as y is not nan, and its last term.

    The columns must come nearest first. The last term estimates the error, and is inf for
    a constant.
    """
    value, error = y[:, 0].copy(), np.full(len(y), np.inf)
    differences, basis = y, 1.0
    for k in range(1, len(x)):
        differences = np.diff(differences) / (x[k:] - x[:-k])
        basis *= at - x[k - 1]
        term = differences[:, 0] * basis
        known = ~np.isnan(term)
        value[known] += term[known]
        error[known] = abs(term[known])
    return value, error


def join(domain: Domain, x: Floats, points: Sequence[Sequence[Located]]) -> Strands:
    """The strands through the points at ascending values."""
    strands = _follow(domain, x, points, np.empty((0, 0), np.intp), np.empty(0, np.intp))
    if len(x) > MEMORY + 1:
        # The first links were made blind. Going back over them, there is a past to go by.
        known = strands.point[:, : MEMORY - 2 : -1]
        rows = (known >= 0).any(axis=1)
        back = _follow(domain, x[::-1], points[::-1], known[rows], strands.sign[rows])
        strands = Strands(x, back.point[:, ::-1], back.z[:, ::-1], back.sign)
    return strands


def _follow(
    domain: Domain,
    x: Floats,
    points: Sequence[Sequence[Located]],
    known: Ints,
    sign: Ints,
) -> Strands:
    """Extend strands column by column, from their first columns, `known`, and their signs."""
    places = [np.array([*(p.z for p in column), np.nan], complex) for column in points]
    orders = [np.array([p.order for p in column], np.intp) for column in points]
    first = known.shape[1]
    point = np.pad(known, ((0, 0), (0, len(x) - first)), constant_values=-1)
    for k in range(first, len(x)):
        arrivals = np.repeat(np.arange(len(orders[k])), abs(orders[k]))
        signs = np.sign(orders[k][arrivals])
        alive = np.flatnonzero(point[:, k - 1] >= 0) if k else np.empty(0, np.intp)
        fresh = np.ones(len(arrivals), bool)
        if len(alive) and len(arrivals):
            past = np.arange(k - 1, max(k - 1 - MEMORY, -1), -1)
            history = np.stack([places[j][point[alive, j]] for j in past], axis=1)
            guess, error = interpolate(x[past], history, x[k])
            old, new = _match(domain, guess, error, sign[alive], places[k][arrivals], signs)
            point[alive[old], k], fresh[new] = arrivals[new], False
        born = np.full((fresh.sum(), len(x)), -1)
        born[:, k] = arrivals[fresh]
        point, sign = np.vstack([point, born]), np.concatenate([sign, signs[fresh]])
    z = np.stack([places[k][point[:, k]] for k in range(len(x))], axis=1)
    return Strands(x, point, z, sign)


def _match(
    domain: Domain, guess: Complexes, error: Floats, sign: Ints, z: Complexes, new_sign: Ints
) -> tuple[Ints, Ints]:
    """The pairs of old strands and new points that explain the step with the least surprise."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    radius = Shape(domain).radius
    stray = np.minimum(STRAY * error, UNKNOWN_MOVE * radius)
    leaving = np.maximum(_way_out(domain, guess, sign) + stray, 0)
    entering = _way_out(domain, z, new_sign)
    # What a pair costs, less what it saves: the end of one strand and the start of another.
    miss = abs(guess[:, None] - z)
    cost = (miss / radius) ** 2 - 2 * ((leaving[:, None] / radius) ** 2 + (entering / radius) ** 2)
    possible = (sign[:, None] == new_sign) & (miss < leaving[:, None] + entering)
    # A strand with no past must not take the point at which another was expected.
    cost -= (miss <= stray[:, None]) & (STRAY * error < UNKNOWN_MOVE * radius)[:, None]
    old, new = linear_sum_assignment(np.where(possible, cost, 0))
    return old[possible[old, new]], new[possible[old, new]]


def _way_out(domain: Domain, z: Complexes, sign: Ints) -> Floats:
    """How far each point is from vanishing: at the boundary, or into one of the other kind."""
    opposite = np.where(sign[:, None] != sign, abs(z[:, None] - z), np.inf)
    return np.asarray(np.minimum(Shape(domain).clearance(z), opposite.min(axis=1)))
