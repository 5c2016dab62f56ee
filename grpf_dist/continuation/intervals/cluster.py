"""Tracks that come close, followed across an interval as the roots of one polynomial.

Their places are not smooth in the parameter where they meet or nearly do. Their symmetric
functions are, however they are labelled: for two, the sum and the squared difference. So those are
interpolated, and following the roots tells a crossing, a near miss and an exceptional point apart.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations, permutations
from typing import Literal, NamedTuple

import numpy as np

from ...arrays import Bools, Complexes, Floats, Ints
from .fit import Fit, lowest

# Every order of so many roots can be tried.
MOST_MEMBERS = 6
# The places across an interval at which its curves are first looked at.
GRID = np.linspace(0, 1, 17)
# Roots are followed in steps over which no difference changes by more than this share of itself.
STEP = 0.5
# A step that is too long is cut in so many.
CUTS = 4
# A point's radius is a bound, and its error is taken as this share of it.
LIKELY_ERROR = 0.1
# Two curves collide within so many times the sum of their errors.
CLEAR = 3
# The middle of that stretch is sought in so many steps.
ZOOMS = 3
# How two part again is judged at so many times the half-width of the stretch in which they collide.
OUTSIDE = 8
# Their distance grows as the power 1 of t at a crossing, and 1/2 or less at an exceptional point.
CROSSING_POWERS = (0.75, 1.25)


class Collision(NamedTuple):
    """Within `width` of t, two members are closer than their `error`."""

    pair: tuple[int, int]
    t: float
    width: float
    error: float
    kind: Literal["crossing", "exceptional", "touching"]


class Cluster:
    """Some rows of z at the places t, which come nearest first and begin with the interval's ends.

    Attributes
    ----------
    t, error : once followed, the steps taken, and the error of each member at each.
    collisions : where two members cannot be told apart.
    arrival : for each member, the row at whose place at t = 1 it arrives.
    """

    def __init__(self, t: Floats, z: Complexes, radius: Floats) -> None:
        center = z.mean(axis=0)
        self._scale = float(np.nanmax(abs(z - center)))
        w = (z - center) / self._scale
        self._ends, self._noise = w[:, np.argsort(t[:2])].T, LIKELY_ERROR * radius / self._scale
        coefficients = np.zeros((len(z) + 1, len(t)), complex)
        coefficients[0] = 1
        for root in w:
            coefficients[1:] -= root * coefficients[:-1]
        coefficients[1] = center  # in the place of the roots' sum, which is 0
        self._fit = Fit(t, coefficients[1:])
        self._a, self._b = np.array(list(combinations(range(len(z)), 2))).T

    def rough_error(self) -> float:
        """The largest error on the coarse grid, for which the roots need not be followed."""
        return float(self._errors(GRID, self._roots(GRID)).max() + self._fit.error(GRID)[0].max())

    def follow(self, begin: float, z: Complexes, finest: float) -> None:
        """Follow the members from their places z at `begin`, in steps no finer than `finest`."""
        t = np.union1d(GRID, GRID * begin)
        while True:
            w = self._roots(t)
            w = np.take_along_axis(w, _chained(_matched(w[:-1], w[1:])), axis=1)
            error = self._errors(t, w)
            d = w[:, self._a] - w[:, self._b]
            apart = self._scale * abs(d) / (error[:, self._a] + error[:, self._b])
            blurred = apart <= CLEAR
            long = abs(np.diff(d, axis=0)) > STEP * np.minimum(abs(d[:-1]), abs(d[1:]))
            long &= ~(blurred[:-1] & blurred[1:])
            # A step may end as it began, with a meeting in its middle. Its neighbours show that.
            cut = np.convolve(long.any(axis=1), np.ones(3), "same") > 0
            cut &= np.diff(t) > finest
            if not (cut & long.any(axis=1)).any():
                break
            inner = t[:-1][cut, None] + np.diff(t)[cut, None] * np.arange(1, CUTS) / CUTS
            t = np.union1d(t, inner)
        blurred[:-1] |= long
        blurred[1:] |= long
        self._label(t, w, np.asarray(blurred.any(axis=1)), (z - z.mean()) / self._scale)
        # The labels have changed, but not which roots blur where.
        same = _matched(self._guide(t), w)
        pairs = np.zeros((len(t), len(z), len(z)), bool)
        pairs[:, self._a, self._b] = pairs[:, self._b, self._a] = blurred
        rows = np.arange(len(t))[:, None]
        self.t, self._own = t, np.take_along_axis(error, same, axis=1)
        self.error = self._own + self._fit.error(t)[0, :, None]
        self.collisions = list(self._collisions(pairs[rows, same[:, self._a], same[:, self._b]]))
        self.arrival: Ints = _matched(w[-1:, same[-1]], self._ends[1:])[0]

    def __call__(self, t: Floats) -> Complexes:
        """A row of places for each member."""
        return np.asarray(self._fit(t)[0] + self._scale * self._labelled(t).T)

    def errors(self, t: Floats) -> Floats:
        """A row of errors for each member."""
        return np.asarray(self._fit.error(t)[0] + self._errors(t, self._labelled(t)).T)

    def separation(self, t: Floats) -> Floats:
        """The least distance between two members."""
        w = self._roots(t)
        return np.asarray(self._scale * abs(w[:, self._a] - w[:, self._b]).min(axis=1))

    def _roots(self, t: Floats) -> Complexes:
        """The members about their centre, in any order, with a row for each place."""
        c = np.nan_to_num(self._fit(t)[1:].T)
        if c.shape[1] == 1:
            return np.outer(np.sqrt(-c), [1, -1])
        companion = np.tile(np.eye(c.shape[1] + 1, k=-1, dtype=complex), (len(t), 1, 1))
        companion[:, 0, 1:] = -c
        return np.asarray(np.linalg.eigvals(companion), complex)

    def _errors(self, t: Floats, w: Complexes) -> Floats:
        """How far the polynomial's error may move each root."""
        count = w.shape[1]
        powers = abs(w[:, :, None]) ** np.arange(count - 2, -1, -1)
        change = np.einsum("jk,kij->ki", self._fit.error(t)[1:], powers)
        for end, weight in zip(self._ends, (1 - t, t), strict=True):
            away = abs(w[:, :, None] - end) + self._noise
            change += abs(weight[:, None]) * away.prod(axis=2) * (self._noise / away).sum(axis=2)
        # A root with k - 1 others close by moves as the k-th root of the change.
        others = np.sort(abs(w[:, :, None] - w[:, None]), axis=2)[:, :, :0:-1]
        far = np.cumprod(np.concatenate([np.ones((*w.shape, 1)), others], axis=2), axis=2)
        moves = (change[:, :, None] / far) ** (1 / np.arange(count, 0, -1))
        return np.asarray(self._scale * np.fmin.reduce(moves, axis=2))

    def _label(self, t: Floats, w: Complexes, blurred: Bools, first: Complexes) -> None:
        """Lay down a line for each member, straight on through the stretches that are blurred."""
        blurred[[0, -1]] = False
        kept = np.flatnonzero(~blurred)
        t, w = t[kept], w[kept][:, _matched(first[None], w[:1])[0]]
        for k in np.flatnonzero(np.diff(kept) > 1).tolist():
            slope = (w[k] - w[k - 1]) / (t[k] - t[k - 1]) if k else 0
            expected = w[k] + slope * (t[k + 1] - t[k])
            w[k + 1 :] = w[k + 1 :, _matched(expected[None], w[k + 1 : k + 2])[0]]
        self._line = t, w

    def _guide(self, t: Floats) -> Complexes:
        places, lines = self._line
        return np.stack([np.interp(t, places, line) for line in lines.T], axis=1)

    def _labelled(self, t: Floats) -> Complexes:
        w = self._roots(t)
        return np.take_along_axis(w, _matched(self._guide(t), w), axis=1)

    def _collisions(self, blurred: Bools) -> Iterator[Collision]:
        for a, b, row in zip(self._a.tolist(), self._b.tolist(), blurred.T, strict=True):

            def distance(t: Floats, a: int = a, b: int = b) -> Floats:
                w = self._labelled(t)
                return np.asarray(abs(w[:, a] - w[:, b]))

            edges = np.flatnonzero(np.diff(row, prepend=False, append=False))
            for first, after in edges.reshape(-1, 2).tolist():
                low, high = self.t[max(first - 1, 0)], self.t[min(after, len(row) - 1)]
                at = lowest(distance, low, high, ZOOMS)
                width = max(high - at, at - low)
                near, far = distance(at + OUTSIDE * width * np.array([-1, 1, -2, 2])).reshape(2, 2)
                power = np.log2(far.sum() / near.sum())
                kinds = ("exceptional", "crossing", "touching")
                kind = kinds[int(np.searchsorted(CROSSING_POWERS, power))]
                if kind == "crossing":
                    # Errors split the squared difference's double root. The sides tell better.
                    before, beyond = distance(at + OUTSIDE * width * np.array([-1, 1]))
                    at += OUTSIDE * width * (before - beyond) / (before + beyond)
                error = self._own[first:after, [a, b]].max()
                yield Collision((a, b), at, float(width), float(error), kind)  # type: ignore[arg-type]


@cache
def _orders(count: int) -> Ints:
    return np.array(list(permutations(range(count))))


def _matched(old: Complexes, new: Complexes) -> Ints:
    """For each row, the order of `new` that is nearest to `old`. No common shift sways it."""
    count = old.shape[1]
    cost = abs(old[:, :, None] - new[:, None]) ** 2
    nearest = cost.argmin(axis=2)
    clash = (np.sort(nearest, axis=1) != np.arange(count)).any(axis=1)
    orders = _orders(count)
    nearest[clash] = orders[cost[clash][:, np.arange(count), orders].sum(axis=2).argmin(axis=1)]
    return np.asarray(nearest)


def _chained(steps: Ints) -> Ints:
    """The order at each place, from the order of each relative to the one before."""
    orders = np.vstack([np.arange(steps.shape[1]), steps])
    span = 1
    while span < len(orders):
        orders[span:] = np.take_along_axis(orders[span:], orders[:-span], axis=1)
        span *= 2
    return orders
