"""Which values a sweep solves next."""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil

import numpy as np

from ..arrays import Floats
from ..search import Hint
from .diagram import Diagram
from .gaps import Gap
from .lookout import Lookout

# A range starts with so many values. They crowd towards its ends, where a polynomial is worst,
# and lean a little, since the middle of a range is often an exceptional point.
FIRST, CROWDING, LEAN = 11, 0.7, 0.011
# Given values start with every so many, and with at least so many.
KEY_SPACING, FEWEST_KEYS = 20, 3
# A gap whose points cannot yet be foretold to tol is filled in so many parts at a time, unless that
# would leave only single values for another turn.
PARTS = 4
# On even values, a row or a ring of points can be joined to its neighbours and look smooth. So one
# gap in so many, and at most so many, gets a value that checks the joins, at this place.
GAPS_PER_PROBE, MOST_PROBES, PROBE = 10, 3, (3 - 5**0.5) / 2
# A probe refutes the joins if a point misses by this share of the way to its neighbour, and by
# so many times the error that was foretold.
REFUTING, SURPRISING = 0.01, 30
# No two values are closer than this share of the range, or so many roundings.
CLOSEST, ROUNDINGS = 1e-11, 1024
# Two new values in a gap are one, if they are closer than this share of their way to its ends.
SAME = 0.3
# The most values that a sweep adds for its curves. For joins alone: so many, and so many more for
# each given value. They come in so many turns at most.
MOST_ADDED, ADDED, ADDED_EACH, TURNS = 2000, 150, 2, 40
# The curves are rough, as from a solver that meshes anew, if so many gaps miss curve_tol and
# their median error has not fallen to this share of what it was when a quarter as many did.
ROUGH_GAPS, FALLING = 100, 1 / 8


class Choice:
    """The turns of a sweep: first the `given` values, if there are any, and then its own.

    Attributes
    ----------
    adding : whether the values of this turn are all its own, and serve only joins and events.
    stopped : why no more were added, if some are still wanted.
    """

    def __init__(self, diagram: Diagram, given: Floats | None, *, alone: bool, add: bool) -> None:
        self._diagram, self._aims, self._alone, self._add = diagram, diagram.aims, alone, add
        self._given = None if given is None else np.sort(given)
        self._history: list[tuple[int, float]] = []
        self.adding, self.stopped = False, ""

    def turns(self) -> Iterator[list[float]]:
        """The values of each turn. The diagram must have them before the next is asked for."""
        if self._given is None:
            t = np.linspace(0, 1, FIRST)
            t += CROWDING * ((1 - np.cos(np.pi * t)) / 2 - t) + LEAN * t * (1 - t)
            axis = self._aims.axis
            yield [axis.low, *axis.tidy(t[1:-1]), axis.high]
        else:
            yield from self._given_turns(self._given)
        if self._add:
            self.adding = not self._aims.curves
            yield from self._own_turns()

    def _given_turns(self, given: Floats) -> Iterator[list[float]]:
        last = len(given) - 1
        count = last if self._alone else max(ceil(last / KEY_SPACING), FEWEST_KEYS - 1)
        solved = np.unique(np.linspace(0, last, count + 1).round().astype(int))
        yield given[solved].tolist()
        while len(solved) < len(given):
            new = []
            for gap, (low, high) in zip(self._diagram.gaps, pairwise(solved), strict=True):
                foretold = not gap.doubts and (gap.error <= self._aims.goal(0) / 100).all()
                parts = high - low if foretold or high - low < 2 * PARTS else PARTS
                new += np.linspace(low, high, parts + 1)[1:-1].round().astype(int).tolist()
            solved = np.union1d(solved, new)
            yield given[new].tolist()

    def _own_turns(self) -> Iterator[list[float]]:
        diagram, count = self._diagram, len(self._diagram.values)
        most = count + (MOST_ADDED if self._aims.curves else ADDED + ADDED_EACH * count)
        trusted = [gap for gap in diagram.gaps if not gap.doubts and gap.has_rivals]
        probes = self._probes(trusted) if self._given is not None else {}
        lookout, extra = Lookout(diagram), list(probes)
        for _ in range(TURNS):
            wishes = [p for gap in diagram.gaps for p in gap.wishes]
            wanted = self._spaced([*extra, *wishes, *lookout.wishes()])
            if not wanted:
                return
            if self._rough():
                self.stopped = "the curves grow no smoother with more values, as if f jumps with p"
                return
            if len(diagram.values) + len(wanted) > most:
                break
            yield wanted
            refuted = any(self._refutes(p, hints) for p, hints in probes.items())
            extra = [p for gap in trusted if refuted for p in gap.axis.cuts(2)]
            probes = {}
        self.stopped = "that is its limit"

    def _spaced(self, wanted: list[float]) -> list[float]:
        """The wanted values, in order, without those that crowd a solved one or an earlier one."""
        axis, solved = self._aims.axis, self._diagram.values
        in_gap: dict[int, list[float]] = {}
        for p, k in zip(wanted, np.searchsorted(solved, wanted).tolist(), strict=True):
            if 0 < k < len(solved):
                low, high, others = solved[k - 1], solved[k], in_gap.setdefault(k, [])
                room = min(p - low, high - p)
                apart = min(axis.share(low, p), axis.share(p, high)) > CLOSEST
                fresh = all(abs(p - other) > SAME * room for other in others)
                if apart and fresh and room > ROUNDINGS * np.spacing(abs(p)):
                    others.append(p)
        return sorted(p for some in in_gap.values() for p in some)

    def _probes(self, gaps: list[Gap]) -> dict[float, list[Hint]]:
        """Some values off the given ones, and the points that the joins foretell there."""
        probes = {}
        count = min(ceil(len(gaps) / GAPS_PER_PROBE), MOST_PROBES)
        for k in range(count):
            stretch = gaps[k * len(gaps) // count : (k + 1) * len(gaps) // count]
            middle = len(stretch) // 2
            gap = max(stretch[middle:] + stretch[:middle], key=lambda gap: len(gap.through))
            (p,) = gap.axis.tidy(np.array([PROBE]))
            with np.errstate(all="ignore"):
                (probes[p],) = gap.hints(np.array([p]))
        return probes

    def _refutes(self, p: float, hints: list[Hint]) -> bool:
        if (result := self._diagram.results.get(p)) is None:
            return False
        z = np.array([point.z for point in result.points], complex)
        spacing = self._aims.shape.radius
        return any(
            abs(z - hint.z).min(initial=np.inf)
            > max(REFUTING * min(hint.gap, spacing), SURPRISING * hint.error, result.tol)
            for hint in hints
        )

    def _rough(self) -> bool:
        sizes = [
            max(doubt.size for doubt in gap.doubts)
            for gap in self._diagram.gaps
            if gap.doubts and all(doubt.kind == "curve" for doubt in gap.doubts)
        ]
        if not sizes:
            return False
        error = float(np.median(sizes))
        self._history.append((len(sizes), error))
        earlier = [size for count, size in self._history if 4 * count <= len(sizes)]
        return len(sizes) >= ROUGH_GAPS and bool(earlier) and error > FALLING * earlier[-1]
