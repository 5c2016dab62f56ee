"""The searches of a sweep: which value starts when, on which mesh and with which hints."""

from bisect import bisect_left
from dataclasses import replace
from itertools import pairwise
from math import ceil

import numpy as np

from ..arrays import Complexes, Floats
from ..geometry.initial import step_for
from ..results.records import Round
from ..results.result import Result
from ..results.sweep_result import SweepResult
from ..search import Engine, Extra, Factor, Hint
from ..search.settings import Settings
from .axis import Axis
from .branches import branches, notes
from .encounters import Doubt, untangle
from .forecast import forecast
from .strands import Strands, join

# Every so many values, one is searched from the full mesh and with no hints.
KEY_SPACING = 20
# A gap between solved values is filled in so many parts at a time. Fewer would predict better,
# and take more rounds.
PARTS = 3
# The other values start from a mesh this much coarser, but with enough nodes for a model.
COARSER, FEWEST_NODES = 4, 40
# A forecast uses so many solved values on each side.
NEIGHBOURS = 4
# Values are added to tell branches apart, up to this share of those given, or so many.
ADDED_SHARE, FEW_ADDED = 0.25, 6
# A crossing may take so many in turn. Any other doubt gets one, and then a note.
ADDING_TURNS = 2


class Series:
    """A search for each of the distinct `values`, all asked and told in common rounds."""

    def __init__(self, settings: Settings, values: Floats) -> None:
        self._full, self._given = settings, values
        coarse = min(COARSER * settings.step, step_for(settings.domain, FEWEST_NODES))
        self._coarse = replace(settings, step=max(settings.step, coarse))
        self._values: list[float] = sorted(values.tolist())
        self._axis = Axis(np.array(self._values))
        self.key, self.span = settings.key + repr(self._values), (self._values[0], self._values[-1])
        self._results: dict[float, Result] = {}
        self._found: dict[float, list[Factor]] = {}
        self._told = self._turns = 0
        self.history: list[Round] = []
        last = len(values) - 1
        self._alone = settings.method == "classic" or settings.preliminary
        count = last if self._alone else ceil(last / KEY_SPACING)
        keys = np.linspace(0, last, count + 1).round().astype(int).tolist()
        self._gaps = list(pairwise(keys))
        self._active = {self._values[key]: Engine(settings) for key in keys}
        self._thorough = set(self._active)
        self._advance()

    def ask(self) -> tuple[Complexes, Floats]:
        """The points of this round, and the value of each."""
        asked = [search.ask() for search in self._active.values()]
        values = np.repeat(np.array(list(self._active)), [len(z) for z in asked])
        return np.concatenate([np.empty(0, complex), *asked]), values

    def know(self, z: Complexes, p: Floats, log: Complexes, extra: Extra) -> None:
        """Be told of values from other runs. They are not used."""

    def tell(self, z: Complexes, p: Floats, log: Complexes, extra: Extra) -> None:
        """Take log f at some or all of the round's points."""
        before = {value: len(search.history) for value, search in self._active.items()}
        for value in np.unique(p).tolist():
            at = np.flatnonzero(p == value)
            more = None if extra is None else [extra[i] for i in at]
            self._active[value].tell(z[at], log[at], log=True, extra=more)
        self._told += len(z)
        if any(len(search.history) == before[value] for value, search in self._active.items()):
            return
        rounds = [search.history[-1] for search in self._active.values()]
        points = sum(len(r.points) for value, r in self._results.items() if value not in before)
        points += sum(r.points for r in rounds)
        regions, radius = sum(r.regions for r in rounds), max(r.radius for r in rounds)
        self.history.append(Round(self._told, points, regions, radius))
        self._told = 0
        self._advance()

    def result(self) -> SweepResult:
        """What is known so far. A value that has not been started is unresolved as a whole."""
        results = self._results | {value: s.result() for value, s in self._active.items()}
        if missing := set(self._values) - set(results):
            results |= dict.fromkeys(missing, Engine(self._coarse).result())
        in_order = [results[value] for value in self._given.tolist()]
        if not self._results:
            return SweepResult(self._given, in_order, [], [], list(self.history))
        values, strands, doubts = self._strands()
        columns = np.flatnonzero(np.isin(values, self._given))
        if (np.diff(self._given) < 0).all():
            columns = columns[::-1]
        found, remarks = (
            branches(strands, values, columns),
            notes(doubts, values, self._full.domain),
        )
        return SweepResult(self._given, in_order, found, remarks, list(self.history))

    def _strands(self) -> tuple[Floats, Strands, list[Doubt]]:
        values = np.array(sorted(self._results))
        points = [self._results[value].points for value in values.tolist()]
        with np.errstate(all="ignore"):
            strands = join(self._full.domain, self._axis.of(values), points)
            return values, strands, untangle(strands)

    def _advance(self) -> None:
        """Put away the searches that are done, and start those that were waiting for them."""
        while done := [value for value, search in self._active.items() if not len(search.ask())]:
            for value in done:
                search = self._active.pop(value)
                self._results[value], self._found[value] = search.result(), search.found()
            self._fill_gaps()
            if not self._active:
                self._look_again()
            if not self._active and not self._full.preliminary and self._turns < ADDING_TURNS:
                self._add_values()

    def _start_between(self, targets: list[float]) -> None:
        """Start on values that lie in one gap between solved ones."""
        if self._alone:
            self._active |= {value: Engine(self._full) for value in targets}
            return
        solved = sorted(self._found)
        at = bisect_left(solved, targets[0])
        hints = self._hints(solved[max(at - NEIGHBOURS, 0) : at + NEIGHBOURS], targets)
        for value, some in zip(targets, hints, strict=True):
            self._active[value] = Engine(self._coarse, some)

    def _hints(self, solved: list[float], targets: list[float]) -> list[list[Hint]]:
        x, at = self._axis.of(np.array(solved)), self._axis.of(np.array(targets))
        with np.errstate(all="ignore"):
            return forecast(self._full.domain, x, [self._found[value] for value in solved], at)

    def _fill_gaps(self) -> None:
        gaps, self._gaps = self._gaps, []
        for low, high in gaps:
            if not {self._values[low], self._values[high]} <= self._results.keys():
                self._gaps.append((low, high))
            elif high - low > 1:
                ends = np.unique(np.linspace(low, high, PARTS + 1).round().astype(int)).tolist()
                self._gaps += pairwise(ends)
                self._start_between([self._values[index] for index in ends[1:-1]])

    def _look_again(self) -> None:
        """Search from the full mesh wherever a coarse one may have missed something."""
        usual = {u.kind for value in self._thorough for u in self._results[value].unresolved}
        for index, value in enumerate(self._values):
            if value in self._thorough:
                continue
            result, sides = self._results[value], self._values[index - 1 : index + 2 : 2]
            # A zero and a pole that hide each other leave the boundary's winding as it is.
            richer = [side for side in sides if (self._counts(side) > self._counts(value)).all()]
            if richer or {u.kind for u in result.unresolved} - usual - {"boundary"}:
                self._thorough.add(value)
                (hints,) = self._hints((richer or sides)[:1], [value])
                self._active[value] = Engine(self._full, hints, result.samples)

    def _counts(self, value: float) -> Floats:
        """The zeros and the poles at a value, with their orders."""
        orders = np.array([factor.order for factor in self._found[value]], float)
        return np.array([orders[orders > 0].sum(), -orders[orders < 0].sum()])

    def _add_values(self) -> None:
        """Solve once more in each gap where that would tell two branches apart."""
        given, self._turns = len(self._values), self._turns + 1
        room = given + max(FEW_ADDED, int(ADDED_SHARE * given)) - len(self._results)
        doubts = [d for d in self._strands()[2] if d.crossing or self._turns == 1]
        wanted = {d.start: d.helpful for d in doubts if d.helpful is not None}
        for x in list(wanted.values())[:room]:
            if (value := self._axis.value(x)) not in self._results:
                self._start_between([value])
