"""The searches of a sweep: which value starts when, on which mesh and with which hints."""

from bisect import bisect_left
from dataclasses import replace
from itertools import pairwise
from math import ceil

import numpy as np

from ..arrays import Complexes, Floats
from ..geometry.initial import step_for
from ..records import Branch, Round
from ..result import Result
from ..search import Search
from ..search.deflation import Factor
from ..search.settings import Settings
from ..sweep_result import SweepResult
from .branches import branches
from .forecast import forecast

# Every so many values, one is searched from the full mesh and with no hints.
KEY_SPACING = 20
# A gap between solved values is filled in so many parts at a time. Fewer would predict better,
# and take more rounds.
PARTS = 3
# The other values start from a mesh this much coarser, but with enough nodes for a model.
COARSER, FEWEST_NODES = 4, 48
# A forecast uses so many solved values on each side.
NEIGHBOURS = 4


class Series:
    """A search for each of the distinct `values`, all asked and told in common rounds."""

    def __init__(self, settings: Settings, values: Floats) -> None:
        self._full, self._given = settings, values
        coarse = min(COARSER * settings.step, step_for(settings.domain, FEWEST_NODES))
        self._coarse = replace(settings, step=max(settings.step, coarse))
        self._values = np.sort(values)
        self._active: dict[int, Search] = {}
        self._results: dict[int, Result] = {}
        self._found: dict[int, list[Factor]] = {}
        self._thorough: set[int] = set()
        self._told = 0
        self.history: list[Round] = []
        last = len(values) - 1
        alone = settings.method == "classic" or settings.preliminary
        count = last if alone else ceil(last / KEY_SPACING)
        keys = np.linspace(0, last, count + 1).round().astype(int).tolist()
        self._gaps = list(pairwise(keys))
        for key in keys:
            self._active[key] = Search._of(settings)
        self._thorough.update(keys)
        self._advance()

    def ask(self) -> tuple[Complexes, Floats]:
        """The points of this round, and the value of each."""
        asked = [search.ask() for search in self._active.values()]
        values = self._values[list(self._active)]
        return np.concatenate([np.empty(0, complex), *asked]), np.repeat(
            values, list(map(len, asked))
        )

    def tell(self, z: Complexes, p: Floats, log: Complexes) -> None:
        """Take log f at some or all of the round's points."""
        before = {index: len(search.history) for index, search in self._active.items()}
        column = np.searchsorted(self._values, p)
        for index in np.unique(column).tolist():
            self._active[index].tell(z[column == index], log[column == index], log=True)
        self._told += len(z)
        if any(len(search.history) == before[index] for index, search in self._active.items()):
            return
        rounds = [search.history[-1] for search in self._active.values()]
        points = sum(len(r.points) for index, r in self._results.items() if index not in before)
        points += sum(r.points for r in rounds)
        regions, radius = sum(r.regions for r in rounds), max(r.radius for r in rounds)
        self.history.append(Round(self._told, points, regions, radius))
        self._told = 0
        self._advance()

    def result(self) -> SweepResult:
        """What is known so far. A value that has not been started is unresolved as a whole."""
        results = {**self._results, **{i: search.result() for i, search in self._active.items()}}
        if len(results) < len(self._values):
            unstarted = Search._of(self._coarse).result()
            results = {index: results.get(index, unstarted) for index in range(len(self._values))}
        done = sorted(self._results)
        found: list[Branch] = []
        notes: list[str] = []
        if done:
            descending = len(self._given) > 1 and bool((np.diff(self._given) < 0).all())
            points = [self._results[index].points for index in done]
            with np.errstate(all="ignore"):
                found, notes = branches(self._full.domain, self._values[done], points, descending)
        in_order = [results[index] for index in np.searchsorted(self._values, self._given).tolist()]
        return SweepResult(self._given, in_order, found, notes, list(self.history))

    def _advance(self) -> None:
        """Put away the searches that are done, and start those that were waiting for them."""
        while done := [index for index, search in self._active.items() if not len(search.ask())]:
            for index in done:
                search = self._active.pop(index)
                self._results[index], self._found[index] = search.result(), search._found()
            with np.errstate(all="ignore"):
                self._fill_gaps()
                if not self._active:
                    self._look_again()

    def _fill_gaps(self) -> None:
        gaps, self._gaps = self._gaps, []
        for low, high in gaps:
            if low not in self._results or high not in self._results:
                self._gaps.append((low, high))
            elif high - low > 1:
                ends = np.unique(np.linspace(low, high, PARTS + 1).round().astype(int)).tolist()
                self._gaps += pairwise(ends)
                solved = sorted(self._found)
                at = bisect_left(solved, high)
                near = solved[max(at - NEIGHBOURS, 0) : at + NEIGHBOURS]
                found = [self._found[index] for index in near]
                targets = self._values[ends[1:-1]]
                hints = forecast(self._full.domain, self._values[near], found, targets)
                for index, some in zip(ends[1:-1], hints, strict=True):
                    self._active[index] = Search._of(self._coarse, some)

    def _look_again(self) -> None:
        """Search from the full mesh wherever a coarse one may have missed something."""
        for index in sorted(set(self._results) - self._thorough):
            result, sides = self._results[index], (index - 1, index + 1)
            zeros, poles = self._counts(index)
            # A zero and a pole that hide each other leave the boundary's winding as it is.
            richer = [i for i in sides if self._counts(i)[0] > zeros and self._counts(i)[1] > poles]
            usual = {place.kind for i in self._thorough for place in self._results[i].unresolved}
            strange = {place.kind for place in result.unresolved} - usual - {"boundary"}
            if richer or strange:
                self._thorough.add(index)
                side = (richer or sides)[0]
                target = self._values[[index]]
                hints = forecast(
                    self._full.domain, self._values[[side]], [self._found[side]], target
                )
                self._active[index] = Search._of(self._full, hints[0], result.samples)

    def _counts(self, index: int) -> tuple[int, int]:
        orders = [factor.order for factor in self._found[index]]
        return sum(q for q in orders if q > 0), -sum(q for q in orders if q < 0)
