"""Which values a sweep solves next."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np

from ..arrays import Floats
from ..search import Hint
from .diagram import Diagram
from .exterior import Exterior
from .intervals import Interval
from .request import Request

# An interval is filled at once if its points are predicted to so many times tol.
PREDICTED = 10
# Given values start with every so many, and with at least so many.
KEY_SPACING, FEWEST_KEYS = 20, 3
# An interval whose points cannot yet be predicted to tol is filled in so many parts at a time,
# unless that would leave only single values for another stage.
PARTS = 4
# On even values, a row or a ring of points can be joined to its neighbours and look smooth. So one
# interval in so many, and at most so many, gets a value that checks the joins, at this place.
INTERVALS_PER_TEST_VALUE, MOST_TEST_VALUES, TEST_VALUE = 10, 3, (3 - 5**0.5) / 2
# A test value refutes the joins if a point misses by this share of the way to its neighbour, and by
# so many times the error that was predicted.
REFUTING, SURPRISING = 0.01, 30
# No two values are closer than this share of the range, or so many roundings.
CLOSEST, ROUNDINGS = 1e-11, 1024
# The most values that a sweep adds for its curves. For joins alone: so many, and so many more for
# each given value. They come in so many stages at most.
MOST_ADDED, ADDED, ADDED_EACH, MOST_STAGES = 2000, 150, 2, 40
# The curves are rough, as from a solver that meshes anew, if so many intervals miss curve_tol and
# their median error has not fallen to this share of what it was when a quarter as many did.
ROUGH_INTERVALS, FALLING = 100, 1 / 8


class Refinement:
    """The stages of a sweep: first the given values, if there are any, and then its own.

    With `alone`, no value gains by waiting for its neighbours.

    Attributes
    ----------
    adding : whether the values of this stage are all its own, and serve only joins and events.
    stopped : why no more were added, if some are still wanted.
    """

    def __init__(self, diagram: Diagram, request: Request, *, alone: bool) -> None:
        self._diagram, self._tols, self._request = diagram, diagram.tols, request
        self._alone = alone
        self._history: list[tuple[int, float]] = []
        self.adding, self.stopped = False, ""

    def stages(self, stored: Sequence[float] = ()) -> Iterator[list[float]]:
        """The values of each stage. The diagram must have them before the next is asked for.

        A range starts from the values that another run has `stored`, where there are any.
        """
        settings, tols, given, joins, *_ = self._request
        if given is not None and self._alone:
            yield sorted(given.tolist())
        elif given is not None:
            yield from self._given_stages(np.sort(given))
        elif not self._diagram.values:
            axis, parts = tols.axis, tols.first_values - 1
            old = [p for p in stored if axis.low < p < axis.high]
            new = [
                p for p in axis.cuts(parts) if all(abs(axis.share(p, q)) > 1 / parts for q in old)
            ]
            yield [axis.low, *sorted(old + new), axis.high]
        if joins and not settings.preliminary:
            self.adding = not tols.curves
            yield from self._own_stages()

    def _given_stages(self, given: Floats) -> Iterator[list[float]]:
        diagram, last = self._diagram, len(given) - 1
        if not diagram.values:
            count = max(ceil(last / KEY_SPACING), FEWEST_KEYS - 1)
            yield given[np.unique(np.linspace(0, last, count + 1).round().astype(int))].tolist()
        while len(left := np.setdiff1d(given, diagram.values)):
            new = []
            between = np.split(left, np.searchsorted(left, diagram.values[1:-1]))
            for interval, some in zip(diagram.intervals, between, strict=True):
                sharp = (interval.error <= PREDICTED * self._tols.tol).all()
                predicted = sharp and not interval.doubts
                count = len(some) + 1
                parts = count if predicted or count < 2 * PARTS else PARTS
                new += some[np.linspace(0, count, parts + 1)[1:-1].round().astype(int) - 1].tolist()
            yield new

    def _own_stages(self) -> Iterator[list[float]]:
        diagram, count = self._diagram, len(self._diagram.values)
        most = count + (MOST_ADDED if self._tols.curves else ADDED + ADDED_EACH * count)
        searched = not self._request.follow
        trusted = [one for one in diagram.intervals if not one.doubts and one.has_rivals]
        tests = self._test_values(trusted) if searched and self._request.given is not None else {}
        exterior, extra = Exterior(diagram), list(tests)
        for _ in range(MOST_STAGES):
            requests = [p for one in diagram.intervals for p in one.requests]
            wanted = self._spaced([*extra, *requests, *(exterior.requests() if searched else ())])
            if not wanted:
                return
            if self._rough():
                self.stopped = "the curves grow no smoother with more values, as if f jumps with p"
                return
            if len(diagram.values) + len(wanted) > most:
                break
            yield wanted
            refuted = any(self._refutes(p, hints) for p, hints in tests.items())
            extra, tests = [p for one in trusted if refuted for p in one.axis.cuts(2)], {}
        self.stopped = "that is its limit"

    def _spaced(self, wanted: list[float]) -> list[float]:
        """The wanted values, in order, but for those too close to another."""
        share, solved, kept = self._tols.axis.share, self._diagram.values, [-np.inf]
        for p in sorted(wanted):
            if 0 < (k := bisect_left(solved, p)) < len(solved):
                low, high = max(solved[k - 1], kept[-1]), solved[k]
                apart = min(share(low, p), share(p, high)) > CLOSEST
                if apart and min(p - low, high - p) > ROUNDINGS * np.spacing(abs(p)):
                    kept.append(p)
        return kept[1:]

    def _test_values(self, intervals: list[Interval]) -> dict[float, list[Hint]]:
        """Some values off the given ones, and the points that the joins predict there."""
        test_values = {}
        count = min(ceil(len(intervals) / INTERVALS_PER_TEST_VALUE), MOST_TEST_VALUES)
        for k in range(count):
            stretch = intervals[k * len(intervals) // count : (k + 1) * len(intervals) // count]
            middle = len(stretch) // 2
            interval = max(
                stretch[middle:] + stretch[:middle], key=lambda interval: len(interval.through)
            )
            (p,) = interval.axis.tidy(np.array([TEST_VALUE]))
            with np.errstate(all="ignore"):
                (test_values[p],) = interval.hints(np.array([p]))
        return test_values

    def _refutes(self, p: float, hints: list[Hint]) -> bool:
        if (solved := self._diagram.solved.get(p)) is None:
            return False
        z, result = np.array([point.z for point in solved.found], complex), solved.result
        spacing = self._tols.shape.radius
        return any(
            abs(z - hint.z).min(initial=np.inf)
            > max(REFUTING * min(hint.gap, spacing), SURPRISING * hint.error, result.tol)
            for hint in hints
        )

    def _rough(self) -> bool:
        sizes = [
            max(doubt.size for doubt in interval.doubts)
            for interval in self._diagram.intervals
            if interval.doubts and all(doubt.kind == "curve" for doubt in interval.doubts)
        ]
        if not sizes:
            return False
        error = float(np.median(sizes))
        self._history.append((len(sizes), error))
        earlier = [size for count, size in self._history if 4 * count <= len(sizes)]
        return len(sizes) >= ROUGH_INTERVALS and bool(earlier) and error > FALLING * earlier[-1]
