"""Which tracks are interpolated alone across an interval, and which together."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Bools, Complexes, Floats, Ints
from ..tolerances import Tolerances
from .cluster import CLEAR, GRID, MOST_MEMBERS, Cluster
from .fit import Fit, stencil

# Two tracks are tried together if their distance varies by this share of itself round the interval.
ENCOUNTER = 0.3
# A cluster must divide the error by so much.
GAIN = 3
# Curves are followed in steps of no less than this share of the range: some thousand roundings.
FINEST = 1e-13
# Tracks that start within so many times the distance of touching are known by the value before.
AT_THE_START = 10
# So many tracks are compared with all others at a time, which bounds the memory.
BLOCK = 32


def approaches(paths: Complexes) -> tuple[Floats, Floats]:
    """The least distance that each two curves may have, and the largest, from rows on the grid."""
    near, far = np.empty((2, len(paths), len(paths)))
    for rows, d in _differences(paths):
        step, size = np.diff(d), abs(d)
        along = np.clip(np.nan_to_num((-d[:, :, :-1] / step).real), 0, 1)
        least = np.fmin(
            np.fmin.reduce(abs(d[:, :, :-1] + along * step), 2), np.fmin.reduce(size, 2)
        )
        bulge = np.fmax.reduce(abs(np.diff(step)), axis=2, initial=0) / 4
        near[rows], far[rows] = np.maximum(least - bulge, 0), np.fmax.reduce(size, axis=2)
    return near, far


def confusable(near: Floats, far: Floats, error: Floats) -> Bools:
    """Which two curves may have changed places.

    A coupling that would turn them back shows at the solved values only by its square.
    """
    return np.asarray(near**2 <= CLEAR**2 * (error[:, None] + error) * far)


class Grouping:
    """Curves across an interval for the rows of z, at the ascending places t that include 0 and 1.

    Nearest first, tracks of one kind are put together wherever that serves better.

    Attributes
    ----------
    clusters : the rows that are interpolated together, and their curves.
    together : whether each two rows are in one of those.
    arrival : for each row, the row at whose place at t = 1 its curve arrives.
    error : the largest of each row's curve.
    """

    def __init__(
        self, tols: Tolerances, share: float, t: Floats, z: Complexes, kind: Ints, radius: Floats
    ) -> None:
        nodes, rivals = stencil(t, 0.5), kind[:, None] == kind
        self._alone, self._radius = Fit(t[nodes], z[:, nodes]), radius
        self.together: Bools = np.eye(len(z), dtype=bool)
        self.arrival: Ints = np.arange(len(z))
        self.error: Floats = self._alone.error(GRID).max(axis=1) + radius
        # With an error of about tol, a value in the interval needs no correction.
        good = 2 * tols.tol
        self.clusters = self._chosen(t[nodes], z[:, nodes], rivals & ~self.together, good)
        for rows, cluster in self.clusters:
            start = int(np.searchsorted(t, 0))
            apart = cluster.separation(np.zeros(1))[0]
            if apart < AT_THE_START * tols.touching(radius[rows].max()):
                start -= start > 0 and not np.isnan(z[rows, start - 1]).any()
            cluster.follow(t[start], z[rows, start], FINEST / share)
            self.together[np.ix_(rows, rows)] = True
            self.arrival[rows] = rows[cluster.arrival]
            self.error[rows] = cluster.error[cluster.t >= 0].max(axis=0) + radius[rows]

    def __call__(self, t: Floats) -> Complexes:
        """A row of places for each track."""
        z = self._alone(t)
        for rows, cluster in self.clusters:
            z[rows] = cluster(t)
        return z

    def place(self, row: int, t: Floats) -> Complexes:
        """The places of one track."""
        for rows, cluster in self.clusters:
            if row in rows:
                return np.asarray(cluster(t)[np.searchsorted(rows, row)])
        return np.asarray(self._alone(t)[row])

    def errors(self, t: Floats) -> Floats:
        """A row of errors for each track."""
        error = self._alone.error(t)
        for rows, cluster in self.clusters:
            error[rows] = cluster.errors(t)
        return error + self._radius[:, None]

    def _chosen(
        self, t: Floats, z: Complexes, rivals: Bools, good: float
    ) -> list[tuple[Ints, Cluster]]:
        near, far = approaches(self._alone(GRID))
        unsure = rivals & confusable(near, far, self.error)
        # The worst error in each set of tracks, where a join in doubt counts as the worst of all.
        worst = np.where(unsure.any(axis=1), np.inf, self.error)
        varies = np.empty(rivals.shape, bool)
        for some, d in _differences(z):
            varies[some] = np.fmax.reduce(abs(d), 2) > (1 + ENCOUNTER) * np.fmin.reduce(abs(d), 2)
        pairs = np.argwhere(np.triu(rivals & (unsure | varies)))
        label = np.arange(len(z))
        chosen: list[tuple[Ints, Cluster]] = []
        nearest = np.argsort(near[tuple(pairs.T)], kind="stable")[: MOST_MEMBERS * len(z)]
        for a, b in pairs[nearest].tolist():
            if worst.max() <= good:
                break
            inside = (label == label[a]) | (label == label[b])
            if label[a] == label[b] or len(rows := np.flatnonzero(inside)) > MOST_MEMBERS:
                continue
            label[inside] = label[a]
            if worst[rows].max() > good:
                cluster = Cluster(t, z[rows], self._radius[rows])
                error = cluster.rough_error() + self._radius[rows].max()
                if GAIN * error < worst[rows].max():
                    worst[rows] = error
                    chosen = [*(old for old in chosen if not inside[old[0][0]]), (rows, cluster)]
        return chosen


def _differences(z: Complexes) -> Iterator[tuple[slice, Complexes]]:
    """Each row less each other, for some rows at a time."""
    for first in range(0, len(z), BLOCK):
        rows = slice(first, first + BLOCK)
        yield rows, z[rows, None] - z
