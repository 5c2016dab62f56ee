"""The searches of a sweep that follows some branches only."""

from collections.abc import Generator, Iterator
from typing import cast

import numpy as np

from ..search import Hint, Known
from .diagram import Diagram
from .local import Guess, LocalSearch, March
from .request import Request

# A curve still in doubt on an interval of this share of the range may have met a neighbour that
# the march could not see, such as a pole that a zero nearly cancels.
NARROW = 1 / 256
# That is sought so many times this share earlier, and within this share of the domain's radius.
EARLIER, WITHIN = 4, 1 / 4

Batches = Iterator[dict[float, LocalSearch]]


class Following:
    """Marches from the guesses to both ends of the range, and searches between their steps.

    Attributes
    ----------
    places : the points that the guesses have led to.
    """

    def __init__(self, request: Request, known: dict[float, Known]) -> None:
        self._request, self._known, self._start = request, known, cast(float, request.tols.start)
        self._marches: list[March] = []
        self._latest: dict[float, LocalSearch] = {}
        self._between: dict[float, LocalSearch] = {}
        self._suspected: list[float] = []
        self._failures: list[str] = []
        self.places: set[complex] = set()

    @property
    def accepted(self) -> dict[float, LocalSearch]:
        """The search at each value that lies on the branches."""
        return self._between | {s.p: s.search for one in self._marches for s in one.steps}

    @property
    def notes(self) -> list[str]:
        """A sentence for each guess that gives no branch, and for each branch that is lost."""
        return self._failures + [
            f"At p={p:.12g}, the branch at z={z:g} is lost: no step beyond it finds its point."
            for march in self._marches
            for p, z in march.lost
        ]

    def begin(self) -> Batches:
        """Correct the guesses, and march from them."""
        start, guesses, axis = self._start, self._request.follow, self._request.tols.axis
        yield {start: (search := self._solve(start, guesses))}
        search.drop(search.surplus())
        self.places = {point.z for point in search.points if point}
        for k in (k for k, point in enumerate(search.points) if point is None):
            leads = "the point of a nearer guess" if k in search.twins else "no point in the domain"
            self._failures.append(
                f"At p={start:.12g}, the guess {guesses[k].z:g} leads to {leads}, so it is not "
                "followed."
            )
        for end in axis.low, axis.high:
            self._marches.append(march := self._march(start, search, end))
            yield from march.searches()
            search = march.steps[0].search

    def search(self, p: float, hints: list[Hint]) -> LocalSearch:
        """The search at a value between solved ones."""
        reach = min(self._request.tols.shape.radius, *(one.reach(p) for one in self._marches))
        hints = [hint._replace(gap=min(hint.gap, reach)) for hint in hints]
        self._between[p] = self._solve(p, [Guess.within(reach, h.z, h.order, h) for h in hints])
        return self._between[p]

    def retrace(self, diagram: Diagram) -> Generator[dict[float, LocalSearch], None, bool]:
        """Seek a neighbour before the worst sharp turn. If there is one, march on with it."""
        axis, radius = diagram.tols.axis, diagram.tols.shape.radius
        turns = [
            (doubt.size, one.axis.low, doubt.z)
            for one in diagram.intervals
            if all(abs(axis.share(p, one.axis.low)) > EARLIER * NARROW for p in self._suspected)
            for doubt in one.doubts
            if doubt.kind == "lost"
            or (doubt.kind == "curve" and axis.share(one.axis.low, one.axis.high) < NARROW)
        ]
        if not turns:
            return False
        _, at, z = max(turns, key=lambda turn: turn[0])
        self._suspected.append(at)
        end, direction = (axis.high, 1) if at >= self._start else (axis.low, -1)
        behind = [v for v in diagram.values if direction * axis.share(v, at) >= EARLIER * NARROW]
        p = direction * max(direction * v for v in [self._start, *behind])
        if not (points := list(filter(None, self.accepted[p].points))):
            return False
        reach = min(radius, *(one.reach(p) for one in self._marches))
        yield {p: (search := self._solve(p, [Guess.within(reach, q.z, q.order) for q in points]))}
        if not all(search.points):
            return False
        march = self._march(p, search, end)
        nearest = int(np.argmin([abs(point.z - z) for point in points]))
        yield from march.seek_companion(nearest, WITHIN * radius)
        if march.steps[0].search is search:
            return False
        for old in self._marches:
            old.steps = [step for step in old.steps if direction * (step.p - p) <= 0]
            old.lost = [lost for lost in old.lost if direction * (lost[0] - p) < 0]
        self._between = {v: one for v, one in self._between.items() if direction * (v - p) < 0}
        if p == self._start:
            moved = zip(points, march.steps[0].search.points, strict=False)
            self.places = {new.z for old, new in moved if new and old.z in self.places}
        self._marches.append(march)
        yield from march.searches()
        return True

    def _march(self, start: float, search: LocalSearch, end: float) -> March:
        given = np.empty(0) if self._request.given is None else self._request.given
        return March(self._request.tols, self._solve, start, search, end, given)

    def _solve(self, p: float, guesses: list[Guess]) -> LocalSearch:
        earlier = self._known.get(p), self._latest.get(p)
        self._latest[p] = LocalSearch(self._request.settings, guesses, *earlier)
        return self._latest[p]
