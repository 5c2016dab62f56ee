"""Predictor–corrector continuation of some points, with control of the step.

A long step passes straight through an avoided crossing, and the curve still looks smooth. But the
other point has changed sides. So each step also measures a test function, which is about
1 / (neighbour − z), and is accepted only if that was predicted too. A neighbour that forces short
steps is followed as well, as a companion. The intervals then tell which is which.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Complexes, Floats
from ..intervals import Fit
from ..tolerances import Tolerances
from .corrector import MOST_MISS, Guess
from .interpolation import taylor
from .search import LocalSearch

# The first step, as a share of the range. It has no prediction to go by.
FIRST_STEP = 1 / 256
# A step is at most so many times the last.
GROWTH = 4
# It aims at this share of the length that would just be accepted.
MARGIN = 0.8
# A prediction is made from so many steps. More would magnify a sharp turn.
MEMORY = 3
# A march ends after so many steps, those rejected included.
MOST_STEPS = 2000
# The test function may miss by this, over the neighbour's distance. Changing sides makes 2 or more.
MOST_CHANGE = 0.7
# A fast, distant neighbour changes it less: by 4 / (its move), at so many radii over the range.
FASTEST = 16
# But a miss under this is always allowed.
NEGLIGIBLE = 0.15
# The Taylor terms of f are compared at this share of the domain's radius.
LENGTH = 1 / 4
# A companion is sought when a step fails that is under this share of the longest,
SHORT = 1 / 4
# within so many times the distance to the neighbour.
AROUND = 3

Solve = Callable[[float, list[Guess]], LocalSearch]


class Step(NamedTuple):
    """The search at the value p, which is t along the march. Guess k is for the point `rows[k]`."""

    p: float
    t: float
    search: LocalSearch
    rows: list[int]

    def places(self, count: int) -> Complexes:
        z = np.full(count, np.nan, complex)
        z[self.rows] = [point.z if point else np.nan for point in self.search.points]
        return z

    def neighbours(self, among: Bools, radius: float) -> tuple[Complexes, Floats]:
        """For each of some points, the test function and the distance to a point not among them."""
        test, reach = np.full(len(among), np.nan, complex), np.full(len(among), radius)
        search = self.search
        chosen = [(k, p) for k, p in enumerate(search.points) if p and among[self.rows[k]]]
        for k, point in chosen:
            others = {other for _, other in chosen}
            if terms := search.correctors[search.twins.get(k, k)].deflated(point, others):
                row = self.rows[k]
                test[row], reach[row] = _neighbour(taylor(*terms, point.z), radius)
        return test, reach


class March:
    """From the search at `start` towards `end`. It prefers the `given` values.

    Attributes
    ----------
    steps : those accepted.
    lost : the value and the place at which each point was last seen that could not be followed.
    """

    def __init__(
        self,
        tols: Tolerances,
        solve: Solve,
        start: float,
        search: LocalSearch,
        end: float,
        given: Floats,
    ) -> None:
        self._tols, self._solve, self._given = tols, solve, given
        self._start, self._end, self._direction = start, end, np.sign(end - start)
        self._signs = [int(np.sign(point.order)) if point else 0 for point in search.points]
        self.steps = [Step(start, 0.0, search, list(range(len(self._signs))))]
        self.lost: list[tuple[float, complex]] = []

    def searches(self) -> Iterator[dict[float, LocalSearch]]:
        """Each value with its search, which must have ended before the next is asked for."""
        length, growth, longest = FIRST_STEP, GROWTH, 1 / (self._tols.first_values - 1)
        sought: set[tuple[float, int]] = set()
        for _ in range(MOST_STEPS):
            if (last := self.steps[-1]).p == self._end:
                return
            p = self._value(min(length, longest))
            predicted, guesses = self._predicted(p)
            step = Step(p, self._t(p), self._solve(p, list(guesses.values())), list(guesses))
            yield {p: step.search}
            excess, length = self._excess(step, predicted), step.t - last.t
            worst = float(excess.max(initial=np.finfo(float).tiny))
            if worst <= 1 or length <= self._tols.finest:
                failed = np.flatnonzero(excess == np.inf).tolist()
                self.lost += [(last.p, self._places(last)[step.rows[k]]) for k in failed]
                step.search.drop(failed)
                self.steps.append(step)
                length *= np.clip(MARGIN / np.sqrt(worst), MARGIN, growth)
                growth = GROWTH
                continue
            self._given, row = self._given[self._given != p], step.rows[excess.argmax()]
            if length < SHORT * longest and (last.p, row) not in sought:
                sought.add((last.p, row))
                yield from self.seek_companion(row, AROUND * self._reach(last)[row])
            length, growth = length / (2 if self.steps[-1] is last else 1), 1
        last = self.steps[-1]
        self.lost += [(last.p, z) for z in self._places(last).tolist() if not np.isnan(z)]

    def seek_companion(self, row: int, reach: float) -> Iterator[dict[float, LocalSearch]]:
        """Solve the last value again, with a second guess at a point, to find its neighbour."""
        p, t, old, rows = self.steps[-1]
        guess = old.guesses[rows.index(row)]._replace(sign=self._signs[row], reach=reach)
        # The second search has samples round the neighbour, for its test function.
        for _ in range(2):
            yield {p: (search := self._solve(p, [*old.guesses, guess]))}
            search.drop([k for k, point in enumerate(old.points) if point is None])
            if not (point := search.points[-1]) or len(search.found()) <= len(old.found()):
                return
            guess = guess._replace(z=point.z)
        self.steps[-1] = Step(p, t, search, [*rows, len(self._signs)])
        self._signs.append(self._signs[row])

    def reach(self, p: float) -> float:
        """The least distance to a neighbour at the steps on either side of a value, or inf."""
        pairs = (pair for pair in pairwise(self.steps) if (pair[0].p - p) * (pair[1].p - p) <= 0)
        return min((self._reach(step).min() for pair in pairs for step in pair), default=np.inf)

    def _t(self, p: float) -> float:
        return abs(self._tols.axis.share(self._start, p))

    def _places(self, step: Step) -> Complexes:
        return step.places(len(self._signs))

    def _reach(self, step: Step) -> Floats:
        return step.neighbours(~np.isnan(self._places(step)), self._tols.shape.radius)[1]

    def _ended(self) -> bool:
        """Whether each point is gone, or has run into a branch point on the boundary: a cut-off."""
        tols, last = self._tols, self.steps[-1]
        before, now = (tols.shape.clearance(self._places(s)) for s in (self.steps[-2:][0], last))
        near = np.maximum(now, self._reach(last)) < AROUND * tols.touching(tols.tol)
        return bool((np.isnan(self._places(last)) | near & (now < before)).all())

    def _value(self, length: float) -> float:
        """The value about so far ahead: a given one, unless that is under half way."""
        axis, last = self._tols.axis, self.steps[-1]
        left = self._t(self._end) - last.t
        if left <= length or self._ended():
            return self._end
        length = min(length, left / 2)
        ahead = self._direction * (axis.t(self._given) - axis.t(last.p))
        if (within := (length / 2 < ahead) & (ahead <= length)).any():
            return float(self._given[within][ahead[within].argmax()])
        beyond = float(axis.p(np.array(axis.t(last.p) + 2 * self._direction * length)))
        return axis.part(*sorted((last.p, beyond))).tidy(np.array([0.5]))[0]

    def _predicted(self, p: float) -> tuple[Complexes, dict[int, Guess]]:
        """Where the points should be, and a guess for each that may still be in the domain."""
        t, past = np.array([self._t(p)]), self.steps[: -MEMORY - 1 : -1]
        places = np.array([self._places(step) for step in past]).T
        fit = Fit(np.array([step.t for step in past]), places, t[0], across=False)
        z, reach = fit(t)[:, 0], self._reach(past[0])
        inside = ~np.isnan(places[:, 0]) & (self._tols.shape.clearance(z) > -fit.error(t)[:, 0])
        inside &= not self._ended()
        return z, {
            k: Guess.within(reach[k], complex(z[k]), self._signs[k])
            for k in np.flatnonzero(inside).tolist()
        }

    def _excess(self, step: Step, predicted: Complexes) -> Floats:
        """For each guess, its miss over the miss allowed. It is inf if its point was not found."""
        shape, last, before = self._tols.shape, self.steps[-1], self.steps[-2:][0]
        z = self._places(step)
        among = ~np.isnan(z)
        (new, reach), (old, old_reach), (older, _) = (
            one.neighbours(among, shape.radius) for one in (step, last, before)
        )
        reach, length, move = np.minimum(reach, old_reach), step.t - last.t, np.zeros_like(new)
        allowed = np.clip(4 * reach / (FASTEST * shape.radius * length), NEGLIGIBLE, MOST_CHANGE)
        if before is not last and not np.isnan(self._places(before)[among]).any():
            move = np.nan_to_num(old - older) * length / (last.t - before.t)
        change = np.nan_to_num(abs(new - old - move) * reach / allowed)
        excess = np.where(
            among, np.maximum(abs(z - predicted) / (MOST_MISS * reach), change), np.inf
        )
        excess, room = excess[step.rows], shape.clearance(predicted[step.rows])
        excess[step.search.surplus()] = np.inf
        outside = np.array([one.outside for one in step.search.correctors], bool)
        excess[outside & (room < MOST_MISS * self._reach(last)[step.rows])] = 0
        return np.asarray(excess)


def _neighbour(terms: Complexes, radius: float) -> tuple[complex, float]:
    """1 / (its place − z) and its distance, for the nearest pole of a Taylor series at z.

    The ratio of successive terms gives it (Koenig's theorem). Two ratios are used, as the first
    term vanishes where a root cancels the pole that is followed.
    """
    length = LENGTH * radius
    scaled = terms[:3] * length ** np.arange(3)[:, None] / abs(terms[:2]).max()
    size = np.linalg.norm(scaled[:2])
    test = complex(np.vdot(scaled[:2], scaled[1:]) / size**2 / length)
    # Between two neighbours the first ratio is 0.
    bend = np.sqrt(np.linalg.norm(scaled[2]) / size) / length
    return test, 1 / max(abs(test), bend, 1 / radius)
