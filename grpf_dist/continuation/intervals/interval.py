"""What is known of the curves across an interval, and which values would settle the rest."""

from collections import defaultdict
from functools import partial
from typing import Final, Literal, NamedTuple

import numpy as np

from ...arrays import Bools, Complexes, Floats
from ...results.result import Result
from ..axis import Axis
from ..tolerances import MIN_SEPARATION, Tolerances
from ..tracks import Window
from .cluster import GRID, ZOOMS, Cluster, Collision
from .fit import SAFETY, lowest
from .grouping import approaches, confusable
from .interpolant import Interpolant

# Halving the intervals is expected to divide the error by 2 to this power.
ORDER = 10
# An interval is cut in so many parts if a join is in doubt, and in no more than so many for
# accuracy.
DOUBT_PARTS, MOST_PARTS = 3, 4
# A first value beside a meeting leaves its two points this share of the domain's radius apart,
# so that they are still easy to verify. Each further one leaves this share of the last distance.
BESIDE, CLOSER = 1e-3, 1 / 30
# A crossing that may hide a gap of this share of the domain's radius is not taken on trust.
COARSE_CROSSING = 1e-4
# A zero and a pole meet only if their distance falls to this share of what it is at both ends.
PASSING = 0.01
# Kinds of unresolved place that a track may end in. In any other, it has only been lost.
EDGES = ("boundary", "cut")


class Meeting(NamedTuple):
    """Two rows meet at z, within `width` of t. After most kinds, either could be either."""

    rows: tuple[int, int]
    t: float
    width: float
    z: complex
    kind: Literal["crossing", "exceptional", "touching", "cancellation"]


class Doubt(NamedTuple):
    """Something near z that the values do not settle, and the distance that shows it."""

    kind: Literal["join", "boundary", "end", "lost", "curve", "event"]
    z: complex
    size: float


class Interval(Interpolant):
    """The curves between two values, checked. `results` are those at the two.

    Attributes
    ----------
    meetings, doubts : what happens, and what is not known.
    lost : the rows that end only because a search did not find them.
    requests : the values that would help.
    """

    def __init__(self, tols: Tolerances, axis: Axis, window: Window, results: list[Result]) -> None:
        super().__init__(tols, axis, window, results)
        self.meetings: list[Meeting] = []
        self.doubts: list[Doubt] = []
        self.lost: set[int] = set()
        self._places: list[float] = []
        self._parts = 1
        paths, errors = self._at(GRID)
        self._check_endpoints(results)
        self._check_rivals(paths)
        self._check_boundary(paths[self.through], errors[self.through])
        self._check_clusters()
        if tols.curves:
            self._check_accuracy(paths, errors)
        self.requests: list[float] = axis.p(np.array(self._places)).tolist()
        if self._parts > 1 and self._share > tols.finest:
            self.requests += axis.cuts(self._parts)

    def _doubt(self, doubt: Doubt, parts: int = DOUBT_PARTS) -> None:
        self.doubts.append(doubt)
        self._parts = max(self._parts, parts)

    def _check_endpoints(self, results: list[Result]) -> None:
        """Does each track that ends have somewhere to go, and is it known when?"""
        vanishing = defaultdict(set)
        for row, one in self.endpoints.items():
            if one.how == "vanishes":
                vanishing[self._kind[row] > 0].add(self.leaves(row))
        for row, one in self.endpoints.items():
            if not self.reported[row]:
                continue
            last, beyond = one(np.array([one.u, 1.0])).tolist()
            places = results[self.leaves(row)].unresolved
            slack = one.errors(np.ones(1))[0]
            requests = one.requests(self._tols, self._share)
            if not (one.sure and one.how != "vanishes") and any(
                place.kind not in EDGES and abs(place.z - beyond) <= place.radius + slack
                for place in places
            ):
                self.lost.add(row)
                self._doubt(Doubt("lost", last, one.error), 1)
            elif requests:
                self._places += [u if self.leaves(row) else 1 - u for u in requests]
                if self._tols.curves or not one.sure:
                    self._doubt(Doubt("event" if one.sure else "end", last, one.error), 1)
            elif not one.sure or len(vanishing[self._kind[row] > 0]) > 1:
                self._doubt(Doubt("end", last, one.error))
            elif one.how == "vanishes" and self._tols.curves and self._share > self._tols.event_tol:
                self._doubt(Doubt("event", last, one.error), MOST_PARTS)

    def _check_rivals(self, paths: Complexes) -> None:
        """Does each curve keep clear of the others, but for those of its cluster?"""
        near, far = approaches(paths)
        together = np.eye(len(paths), dtype=bool)
        together[np.ix_(self.through, self.through)] = self._group.together
        rivals: Bools = (self._kind[:, None] == self._kind) & ~together & self.reported
        for a, b in np.argwhere(np.triu(rivals & confusable(near, far, self.error))).tolist():
            distance = abs(paths[a] - paths[b])
            k = np.nanargmin(distance)
            if distance[k] > self._tols.touching(max(self._radius[a], self._radius[b])) or (
                far[a, b] > 2 * distance[k]
            ):
                self._doubt(Doubt("join", (paths[a, k] + paths[b, k]) / 2, distance[k]))
        ends = abs(paths[:, None, [0, -1]] - paths[:, [0, -1]]).min(axis=2)
        strangers = (self._kind[:, None] != self._kind) & (near < PASSING * ends)
        strangers &= self.reported[:, None] | self.reported
        for a, b in np.argwhere(np.triu(strangers)).tolist():
            self._find_passage(a, b, PASSING * ends[a, b])

    def _find_passage(self, a: int, b: int, within: float) -> None:
        """Points of different orders cannot be mistaken for each other, but they can meet."""

        def distance(t: Floats) -> Floats:
            return np.asarray(abs(self.place(a, t) - self.place(b, t)))

        t = np.array([lowest(distance, 0, 1)])
        if distance(t)[0] <= min(within, self._tols.touching(self._radius[[a, b]].max())):
            width = min(self.error[[a, b]].sum() / distance(GRID).max(), 1.0)
            kind: Final = "crossing" if self._kind[a] * self._kind[b] > 0 else "cancellation"
            self.meetings.append(Meeting((a, b), t[0], width, self.place(a, t)[0], kind))

    def _check_boundary(self, paths: Complexes, errors: Floats) -> None:
        """Does each curve stay inside? If not, the track leaves, and it or another returns."""
        clearance = self._tols.shape.clearance
        left, wanted = clearance(paths), self.reported[self.through]
        bend = abs(np.diff(paths, 2)).max(axis=1) + abs(np.diff(left, 2)).max(axis=1)
        for k in np.flatnonzero(((left - errors).min(axis=1) < bend) & wanted).tolist():
            curve = partial(self._group.place, k)
            t = np.array([lowest(lambda t: clearance(curve(t)), 0, 1, ZOOMS)])  # noqa: B023
            z, touching = curve(t)[0], self._tols.touching(self._radius[self.through[k]])
            least, error = clearance(np.array(z)), self._group.errors(t)[k, 0]
            if least < -max(error / SAFETY, MIN_SEPARATION * self._tols.tol):
                self._places.append(t[0])
                self._doubt(Doubt("boundary", z, error), 1)
            elif max(error - least, (errors[k] - left[k]).max()) > touching:
                self._doubt(Doubt("boundary", z, errors[k].max()), 2)

    def _check_clusters(self) -> None:
        """Where two curves collide, do they meet?"""
        for members, cluster in self._group.clusters:
            rows = self.through[members]
            touching = self._tols.touching(self._radius[rows].max())
            for collision in cluster.collisions if self.reported[rows[0]] else ():
                pair = rows[list(collision.pair)]
                z = complex(cluster(np.array([collision.t]))[list(collision.pair)].mean())
                if not self._is_meeting(collision, touching):
                    beside = self._beside(cluster, collision.t)
                    self._places += beside
                    self._doubt(Doubt("join", z, collision.error), 1 if beside else DOUBT_PARTS)
                elif collision.t + collision.width >= 0:
                    coarse = collision.error > COARSE_CROSSING * self._tols.shape.radius
                    kind = "touching" if coarse and collision.kind == "crossing" else collision.kind
                    self.meetings.append(
                        Meeting(tuple(pair), collision.t, collision.width, z, kind)
                    )

    def _is_meeting(self, collision: Collision, touching: float) -> bool:
        located = collision.width * self._share <= self._tols.finest
        return collision.error <= touching or (collision.kind == "exceptional" and located)

    def _beside(self, cluster: Cluster, t: float) -> list[float]:
        """A place as near to t as the points can be told apart, if that is nearer than the ends."""
        ends = cluster.separation(np.array([0.0, 1.0])).min()
        room = min(BESIDE * self._tols.shape.radius, CLOSER * ends)
        offsets = np.append(0, np.geomspace(1e-14, 0.5, 150))
        places = t + np.copysign(offsets, 0.5 - t)
        apart = cluster.separation(places)
        k = np.argmax(apart >= max(room, MIN_SEPARATION * self._tols.tol))
        return [float(places[k])] * bool(0 < places[k] < 1 and room <= apart[k] < ends / 2)

    def _check_accuracy(self, paths: Complexes, errors: Floats) -> None:
        """Is each curve good to curve_tol?"""
        goal = np.array([self._tols.goal(radius) for radius in self._radius.tolist()])
        excess, peaked = self.reported * self.error / goal, np.zeros(len(goal), bool)
        for members, cluster in self._group.clusters:
            rows, t = self.through[members], cluster.t
            if excess[rows].max() > 1:
                k = int(np.where(t < 0, 0, cluster.error.max(axis=1)).argmax())
                closest = lowest(cluster.separation, t[max(k - 2, 0)], t[min(k + 2, len(t) - 1)])
                beside = self._beside(cluster, closest)
                self._places += beside
                peaked[rows] = bool(beside)
        for row in self.through[excess[self.through] > 1].tolist():
            # One value beside a peak removes it, so the rest of the interval decides the cuts.
            ratio = np.median(errors[row]) / goal[row] if peaked[row] else excess[row]
            parts = int(min(np.ceil(ratio ** (1 / ORDER)), MOST_PARTS))
            self._doubt(Doubt("curve", paths[row, len(GRID) // 2], self.error[row]), parts)
