"""Which strands are interpolated alone across a gap, and which together."""

import numpy as np

from ..arrays import Bools, Complexes, Floats, Ints
from .aims import Aims
from .cluster import GRID, MOST_MEMBERS, Cluster
from .fit import Fit, stencil

# Two strands are tried together if their distance varies by this share of itself round the gap.
ENCOUNTER = 0.3
# Curves are followed in steps of no less than this share of the range: some thousand roundings.
FINEST = 1e-13
# Strands that start within so many times the distance of touching are known by the value before.
AT_THE_START = 10


def approaches(paths: Complexes) -> tuple[Floats, Floats]:
    """The least distance that each two curves may have, and the largest, from rows on the grid."""
    d = paths[:, None] - paths
    step = np.diff(d)
    along = np.clip(np.nan_to_num((-d[:, :, :-1] / step).real), 0, 1)
    near = np.fmin(np.fmin.reduce(abs(d[:, :, :-1] + along * step), 2), np.fmin.reduce(abs(d), 2))
    bulge = np.fmax.reduce(abs(np.diff(step)), axis=2, initial=0) / 4
    return np.maximum(near - bulge, 0), np.fmax.reduce(abs(d), axis=2)


class Grouping:
    """Curves across a gap for the rows of z, at the ascending places t that include 0 and 1.

    Nearest first, strands of one kind are put together wherever that serves better.

    Attributes
    ----------
    clusters : the rows that are interpolated together, and their curves.
    together : whether each two rows are in one of those.
    arrival : for each row, the row at whose place at t = 1 its curve arrives.
    error : the largest of each row's curve.
    """

    def __init__(
        self, aims: Aims, share: float, t: Floats, z: Complexes, kind: Ints, radius: Floats
    ) -> None:
        self._aims, self._share, self._radius = aims, share, radius
        nodes = stencil(t, 0.5)
        self._alone = Fit(t[nodes], z[:, nodes], 0.5)
        self.clusters: list[tuple[Ints, Cluster]] = []
        self._choose(t, z, nodes, (kind[:, None] == kind) & ~np.eye(len(z), dtype=bool))
        self.together: Bools = np.eye(len(z), dtype=bool)
        self.arrival: Ints = np.arange(len(z))
        self.error: Floats = self.errors(GRID).max(axis=1)
        for rows, cluster in self.clusters:
            self.together[np.ix_(rows, rows)] = True
            self.arrival[rows] = rows[cluster.arrival]
            self.error[rows] = cluster.errors(cluster.t[cluster.t >= 0]).max(axis=1) + radius[rows]
        near, far = approaches(self(GRID))
        self.error = _magnified(self.error, near, far, (kind[:, None] == kind) & ~self.together)

    def __call__(self, t: Floats) -> Complexes:
        """A row of places for each strand."""
        z = self._alone(t)
        for rows, cluster in self.clusters:
            z[rows] = cluster(t)
        return z

    def errors(self, t: Floats) -> Floats:
        """A row of errors for each strand."""
        error = self._alone.error(t)
        for rows, cluster in self.clusters:
            error[rows] = cluster.errors(t)
        return error + self._radius[:, None]

    def _choose(self, t: Floats, z: Complexes, nodes: Ints, rivals: Bools) -> None:
        near, far = approaches(self(GRID))
        error = self.errors(GRID).max(axis=1)
        unsure = rivals & (near**2 <= (error[:, None] + error) * far)
        # The worst error in each set of strands, where a join in doubt counts as the worst of all.
        worst = np.where(unsure.any(axis=1), np.inf, _magnified(error, near, far, rivals))
        good = self._aims.touching(self._radius.max(initial=0))
        if not self._aims.curves:
            good = min(good, 2 * self._aims.tol)  # then a value in the gap needs no correction
        if (worst <= good).all():
            return
        apart = abs(z[:, None] - z)
        varies = np.fmax.reduce(apart, axis=2) > (1 + ENCOUNTER) * np.fmin.reduce(apart, axis=2)
        pairs = np.argwhere(np.triu(rivals & (unsure | varies)))
        label = np.arange(len(z))
        for a, b in pairs[np.argsort(near[tuple(pairs.T)], kind="stable")].tolist():
            if label[a] == label[b]:
                continue
            inside = (label == label[a]) | (label == label[b])
            rows, before = np.flatnonzero(inside), worst[inside].max()
            if len(rows) > MOST_MEMBERS:
                continue
            label[inside] = label[a]
            if before <= good:
                continue
            cluster = Cluster(t[nodes], z[rows][:, nodes], self._radius[rows])
            if not cluster.rough_error() < before:
                continue
            self._follow(cluster, t, z[rows], rows)
            own = cluster.errors(cluster.t).max(axis=1) + self._radius[rows]
            others = rivals[rows] & ~inside
            after = _magnified(own, near[rows], far[rows], others).max()
            if after < before / (2 if np.isfinite(before) else 1):
                worst[rows] = after
                self.clusters = [(r, c) for r, c in self.clusters if not inside[r[0]]]
                self.clusters.append((rows, cluster))

    def _follow(self, cluster: Cluster, t: Floats, z: Complexes, rows: Ints) -> None:
        start = int(np.searchsorted(t, 0))
        touching = self._aims.touching(self._radius[rows].max())
        if cluster.separation(np.zeros(1))[0] < AT_THE_START * touching:
            start -= start > 0 and not np.isnan(z[:, start - 1]).any()
        cluster.follow(t[start], z[:, start], max(FINEST / self._share, FINEST))


def _magnified(error: Floats, near: Floats, far: Floats, others: Bools) -> Floats:
    """The errors of curves, allowing that they may be coupled to others which they come near."""
    grown = np.minimum(error[:, None] * far / near, np.sqrt(error[:, None] * far))
    return np.fmax(error, np.fmax.reduce(np.where(others, grown, 0), axis=1, initial=0))
