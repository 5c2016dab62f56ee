"""What the strands do between two neighbouring solved values, and where that is not yet known."""

from collections import defaultdict
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Bools, Complexes, Floats, Ints
from ..results.result import Result
from ..search import Hint
from .aims import ELBOW_ROOM, Aims
from .axis import Axis
from .cluster import GRID, ZOOMS, Blur, Cluster
from .exits import Exit
from .fit import MOST_SAFETY, SAFETY, Fit, lowest, stencil
from .grouping import Grouping, approaches, confusable
from .strands import Window

# Halving the gaps is expected to divide the error by 2 to this power.
ORDER = 10
# A gap is cut in so many parts if a join is in doubt, and in no more than so many for accuracy.
DOUBT_PARTS, MOST_PARTS = 3, 4
# The cuts are moved by this share of a part, since on even values a wrong join can look smooth.
SKEW = 0.09
# A first value beside a meeting leaves its two points this share of the domain's radius apart,
# so that they are still easy to prove. Each further one leaves this share of the last distance.
BESIDE, CLOSER = 1e-3, 1 / 30
# A crossing that may hide a gap of this share of the domain's radius is not taken on trust.
COARSE_CROSSING = 1e-4
# A zero and a pole meet only if their distance falls to this share of what it is at both ends.
PASSING = 0.01
# Kinds of unresolved place that a strand may end in. In any other, it has only been lost.
EDGES = ("boundary", "cut", "branch-point")


class Meeting(NamedTuple):
    """Two rows meet at z, within `width` of t. After most kinds, either could be either."""

    rows: tuple[int, int]
    t: float
    width: float
    z: complex
    kind: Literal["crossing", "exceptional", "touching"]


class Doubt(NamedTuple):
    """Something near z that the values do not settle, and the distance that shows it."""

    kind: Literal["join", "boundary", "end", "lost", "curve", "event"]
    z: complex
    size: float


class Gap:
    """The strands between two values. Strands that coincide there share a row.

    Attributes
    ----------
    link : from the first value to the second.
    starts, ends : the row of each strand at those values.
    through : the rows that are present at both. Each of the others has an entry in `exits`.
    error : of each row's curve.
    meetings, doubts : what happens, and what is not known.
    wishes : the places t at which more values would help.
    """

    def __init__(self, aims: Aims, axis: Axis, window: Window, results: list[Result]) -> None:
        self.axis, self._aims, self._share = axis, aims, aims.axis.share(axis.low, axis.high)
        self.meetings: list[Meeting] = []
        self.doubts: list[Doubt] = []
        self.wishes: list[float] = []
        self._parts = 1
        z, lead = self._read(window)
        nodes = stencil(window.t, 0.5)
        self._lead = Fit(window.t[nodes], lead[self.through][:, nodes])
        self._group = Grouping(
            aims,
            self._share,
            window.t,
            z[self.through],
            self._kind[self.through],
            self._radius[self.through],
        )
        self._relink(window)
        self._find_exits(window.t, z, results)
        paths, errors = self._on_grid()
        self.error: Floats = np.fmax.reduce(errors, axis=1)
        self.error[self.through] = self._group.error
        self._check_exits(results)
        self._check_rivals(paths)
        self._check_boundary(paths[self.through], errors[self.through])
        self._check_clusters()
        if aims.curves:
            self._check_accuracy(paths, errors)
        if self._share > aims.event_tol:
            self.wishes += cuts(self._parts)

    def __call__(self, t: Floats) -> Complexes:
        """The places of the rows that go through."""
        return self._group(t)

    def place(self, row: int, t: Floats) -> Complexes:
        """The places of any row."""
        if row in self.exits:
            return self.exits[row](t if self.leaves(row) else 1 - t)
        return self._group.place(int(np.searchsorted(self.through, row)), t)

    def leaves(self, row: int) -> bool:
        """Whether a row that does not go through is present at the first value."""
        return row in self.starts

    def hints(self, p: Floats) -> list[list[Hint]]:
        """The points to expect at some values in the gap."""
        t = self.axis.t(p)
        z, error = self._at(t)
        lead, lead_error = np.full(z.shape, np.nan, complex), np.full(z.shape, np.inf)
        lead[self.through], lead_error[self.through] = self._lead(t), self._lead.error(t)
        error = np.maximum(error - self._radius[:, None], 0)
        hints = []
        for k in range(len(t)):
            rows = np.flatnonzero(~np.isnan(z[:, k]))
            apart = abs(z[rows, k, None] - z[rows, k]) + np.diag(np.full(len(rows), np.inf))
            fields = (z[rows, k], self._kind[rows], error[rows, k] / MOST_SAFETY, lead[rows, k])
            more = (lead_error[rows, k] / MOST_SAFETY, apart.min(axis=1, initial=np.inf))
            hints.append(list(map(Hint, *(field.tolist() for field in (*fields, *more)))))
        return hints

    @property
    def has_rivals(self) -> bool:
        """Whether two rows of one kind could be taken for each other."""
        return len(set(self._kind.tolist())) < len(self._kind)

    def _read(self, window: Window) -> tuple[Complexes, Complexes]:
        """Sort the strands into rows, and give the places and the leads along those."""
        start, ends = window.start, window.ends()
        z, first, last = window.table("z"), *ends.strand.T
        sign = np.sign(np.fmax.reduce(ends.table("order"), axis=1)).astype(int)
        # A strand that ends here is known by its last two points.
        beyond = np.pad(window.table("point"), ((0, 0), (1, 1)), constant_values=np.nan)
        course = np.nan_to_num(beyond[:, start : start + 4], nan=-1)
        course[last >= 0, 0] = course[first >= 0, 3] = -1
        _, one, row, count = np.unique(
            course, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        self._kind, self._radius = sign[one] * count, np.fmax.reduce(ends.table("radius"), 1)[one]
        self.starts: Ints = row[first >= 0]
        self.ends: Ints = row[last >= 0][np.argsort(last[last >= 0])]
        self.through: Ints = np.flatnonzero((first >= 0)[one] & (last >= 0)[one])
        lead = window.table("lead")[one]
        turns = np.rint(np.diff(lead.imag) / (2 * np.pi))
        lead.imag[:, 1:] -= 2 * np.pi * np.nancumsum(turns, axis=1)
        return z[one].astype(complex), lead.astype(complex)

    def _relink(self, window: Window) -> None:
        """Let each row arrive where its curve does."""
        arrives = np.arange(len(self._kind))
        arrives[self.through[self._group.arrival]] = self.through
        self.link: Ints = window.strand[: len(self.starts), window.start + 1].copy()
        moved, self.ends = arrives[self.ends] != self.ends, arrives[self.ends]
        for row in np.unique(self.ends[moved]):
            self.link[self.starts == row] = np.flatnonzero(self.ends == row)

    def _find_exits(self, t: Floats, z: Complexes, results: list[Result]) -> None:
        self.exits: dict[int, Exit] = {}
        for row in np.setdiff1d(np.arange(len(z)), self.through).tolist():
            u, places = (t, z[row]) if self.leaves(row) else (1 - t[::-1], z[row, ::-1])
            self.exits[row] = Exit(u, places, self._radius[row])
        branch_points = np.concatenate([result.branch_points for result in results])
        for row, one in self.exits.items():
            opposite = [
                other
                for r, other in self.exits.items()
                if self._kind[r] * self._kind[row] < 0 and self.leaves(r) == self.leaves(row)
            ]

            def clearance(u: Floats, z: Complexes, opposite: list[Exit] = opposite) -> Floats:
                sinks = [*branch_points, *(other(u) for other in opposite)]
                ways = [self._aims.shape.clearance(z), *(abs(z - sink) for sink in sinks)]
                return np.asarray(np.min(ways, axis=0))

            one.locate(clearance)

    def _at(self, t: Floats) -> tuple[Complexes, Floats]:
        """The places and errors of all rows, which are nan where one is absent."""
        z = np.full((len(self._kind), len(t)), np.nan, complex)
        error = np.full(z.shape, np.nan)
        z[self.through], error[self.through] = self._group(t), self._group.errors(t)
        for row, one in self.exits.items():
            u = t if self.leaves(row) else 1 - t
            present = u <= (1 if one.how == "vanishes" else one.u)
            z[row, present], error[row, present] = one(u[present]), one.errors(u[present])
        return z, error

    def _on_grid(self) -> tuple[Complexes, Floats]:
        paths, errors = self._at(GRID)
        for row, one in self.exits.items():
            errors[row] = one.error
        return paths, errors

    def _doubt(self, doubt: Doubt, parts: int = DOUBT_PARTS) -> None:
        self.doubts.append(doubt)
        self._parts = max(self._parts, parts)

    def _check_exits(self, results: list[Result]) -> None:
        """Does each strand that ends have somewhere to go, and is it known when?"""
        vanishing = defaultdict(set)
        for row, one in self.exits.items():
            if one.how == "vanishes":
                vanishing[self._kind[row] > 0].add(self.leaves(row))
        for row, one in self.exits.items():
            last, beyond = one(np.array([one.u, 1.0])).tolist()
            places = results[self.leaves(row)].unresolved
            slack = one.errors(np.ones(1))[0]
            wishes = one.wishes(self._aims, self._share)
            if not (one.sure and one.how != "vanishes") and any(
                place.kind not in EDGES and abs(place.z - beyond) <= place.radius + slack
                for place in places
            ):
                self._doubt(Doubt("lost", last, one.error), 1)
            elif wishes:
                self.wishes += [u if self.leaves(row) else 1 - u for u in wishes]
                if self._aims.curves or not one.sure:
                    self._doubt(Doubt("event" if one.sure else "end", last, one.error), 1)
            elif not one.sure or len(vanishing[self._kind[row] > 0]) > 1:
                self._doubt(Doubt("end", last, one.error))
            elif one.how == "vanishes" and self._aims.curves and self._share > self._aims.event_tol:
                self._doubt(Doubt("event", last, one.error), MOST_PARTS)

    def _check_rivals(self, paths: Complexes) -> None:
        """Does each curve keep clear of the others, but for those of its cluster?"""
        near, far = approaches(paths)
        together = np.eye(len(paths), dtype=bool)
        together[np.ix_(self.through, self.through)] = self._group.together
        rivals: Bools = (self._kind[:, None] == self._kind) & ~together
        for a, b in np.argwhere(np.triu(rivals & confusable(near, far, self.error))).tolist():
            distance = abs(paths[a] - paths[b])
            k = np.nanargmin(distance)
            if distance[k] > self._aims.touching(max(self._radius[a], self._radius[b])) or (
                far[a, b] > 2 * distance[k]
            ):
                self._doubt(Doubt("join", (paths[a, k] + paths[b, k]) / 2, distance[k]))
        ends = abs(paths[:, None, [0, -1]] - paths[:, [0, -1]]).min(axis=2)
        strangers = (self._kind[:, None] != self._kind) & (near < PASSING * ends)
        for a, b in np.argwhere(np.triu(strangers)).tolist():
            self._find_passage(a, b, PASSING * ends[a, b])

    def _find_passage(self, a: int, b: int, within: float) -> None:
        """Points of different orders cannot be mistaken for each other, but they can meet."""

        def distance(t: Floats) -> Floats:
            return np.asarray(abs(self.place(a, t) - self.place(b, t)))

        t = np.array([lowest(distance, 0, 1)])
        if distance(t)[0] <= min(within, self._aims.touching(self._radius[[a, b]].max())):
            width = min(self.error[[a, b]].sum() / distance(GRID).max(), 1.0)
            self.meetings.append(Meeting((a, b), t[0], width, self.place(a, t)[0], "crossing"))

    def _check_boundary(self, paths: Complexes, errors: Floats) -> None:
        """Does each curve stay inside? If not, the strand leaves, and it or another returns."""
        clearance = self._aims.shape.clearance
        left = clearance(paths)
        bend = abs(np.diff(paths, 2)).max(axis=1) + abs(np.diff(left, 2)).max(axis=1)
        for k in np.flatnonzero((left - errors).min(axis=1) < bend).tolist():
            curve = partial(self._group.place, k)
            t = np.array([lowest(lambda t: clearance(curve(t)), 0, 1, ZOOMS)])  # noqa: B023
            z, touching = curve(t)[0], self._aims.touching(self._radius[self.through[k]])
            least, error = clearance(np.array(z)), self._group.errors(t)[k, 0]
            if least < -max(error / SAFETY, ELBOW_ROOM * self._aims.tol):
                self.wishes.append(t[0])
                self._doubt(Doubt("boundary", z, error), 1)
            elif max(error - least, (errors[k] - left[k]).max()) > touching:
                self._doubt(Doubt("boundary", z, errors[k].max()), 2)

    def _check_clusters(self) -> None:
        """Where two curves blur, do they meet?"""
        for members, cluster in self._group.clusters:
            rows = self.through[members]
            touching = self._aims.touching(self._radius[rows].max())
            for blur in cluster.blurs:
                pair = rows[list(blur.pair)]
                z = complex(cluster(np.array([blur.t]))[list(blur.pair)].mean())
                if not self._is_meeting(blur, touching):
                    beside = self._beside(cluster, blur.t)
                    self.wishes += beside
                    self._doubt(Doubt("join", z, blur.error), 1 if beside else DOUBT_PARTS)
                elif blur.t + blur.width >= 0:
                    coarse = blur.error > COARSE_CROSSING * self._aims.shape.radius
                    kind = "touching" if coarse and blur.kind == "crossing" else blur.kind
                    self.meetings.append(Meeting(tuple(pair), blur.t, blur.width, z, kind))

    def _is_meeting(self, blur: Blur, touching: float) -> bool:
        located = blur.width * self._share <= self._aims.event_tol
        return blur.error <= touching or (blur.kind == "exceptional" and located)

    def _beside(self, cluster: Cluster, t: float) -> list[float]:
        """A place as near to t as the points can be told apart, if that is nearer than the ends."""
        ends = cluster.separation(np.array([0.0, 1.0])).min()
        room = min(BESIDE * self._aims.shape.radius, CLOSER * ends)
        offsets = np.append(0, np.geomspace(1e-14, 0.5, 150))
        places = t + np.copysign(offsets, 0.5 - t)
        apart = cluster.separation(places)
        k = np.argmax(apart >= max(room, ELBOW_ROOM * self._aims.tol))
        return [float(places[k])] * bool(0 < places[k] < 1 and room <= apart[k] < ends / 2)

    def _check_accuracy(self, paths: Complexes, errors: Floats) -> None:
        """Is each curve good to curve_tol?"""
        goal = np.array([self._aims.goal(radius) for radius in self._radius.tolist()])
        excess, peaked = self.error / goal, np.zeros(len(goal), bool)
        for members, cluster in self._group.clusters:
            rows, t = self.through[members], cluster.t
            if excess[rows].max() > 1:
                k = int(np.where(t < 0, 0, cluster.error.max(axis=1)).argmax())
                closest = lowest(cluster.separation, t[max(k - 2, 0)], t[min(k + 2, len(t) - 1)])
                beside = self._beside(cluster, closest)
                self.wishes += beside
                peaked[rows] = bool(beside)
        for row in self.through[excess[self.through] > 1].tolist():
            # One value beside a peak removes it, so the rest of the gap decides the cuts.
            ratio = np.median(errors[row]) / goal[row] if peaked[row] else excess[row]
            parts = int(min(np.ceil(ratio ** (1 / ORDER)), MOST_PARTS))
            self._doubt(Doubt("curve", paths[row, len(GRID) // 2], self.error[row]), parts)


def cuts(parts: int) -> list[float]:
    """The places that cut a gap in so many parts."""
    return [(k - SKEW) / parts for k in range(1, parts)]
