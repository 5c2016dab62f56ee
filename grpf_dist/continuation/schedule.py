"""The searches of a sweep, stage by stage, asked and told like one."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from hashlib import sha256
from itertools import groupby
from typing import Any

import numpy as np

from ..arrays import Complexes, Floats
from ..geometry.initial import step_for
from ..results.curves import Branch
from ..results.records import Round
from ..results.result import Result
from ..results.sweep_result import SweepResult
from ..search import Engine, Extra, Hint, Known
from .batch import Batch, Search, groups, taken
from .branches import assemble
from .diagram import Diagram, Solved
from .following import Following
from .notes import notes
from .preconditioner import IDENTITY, Preconditioner, ValueSearch
from .refinement import Refinement
from .request import Request

# Raise this whenever a sweep comes to ask for other samples, as for the search's own.
REVISION = 3
# A value between solved ones starts from a mesh this much coarser,
COARSER = 4
# but with at least so many nodes.
FEWEST_NODES = 16
# So many values are searched at once: thousands of samples a round, and little memory.
MOST_ACTIVE = 500

UNFINISHED = "The sweep was stopped early: its branches may be incomplete or wrongly joined."

Results = dict[float, Result]
Searches = Mapping[float, Search]


class Schedule:
    """A search for each given value, and for those that the sweep chooses.

    A stage starts from all that the earlier ones found, and from nothing else. So no result depends
    on the order in which samples arrive.

    Attributes
    ----------
    key : equal for two sweeps that ask for the same samples.
    span : the least and the greatest value.
    history : an entry for each round that is complete.
    """

    def __init__(self, request: Request) -> None:
        self._request, (settings, tols, given, *_) = request, request
        coarse = min(COARSER * settings.step, step_for(settings.domain, FEWEST_NODES))
        self._alone = settings.method == "classic" or settings.preliminary or not request.joins
        self._coarse = replace(settings, step=max(settings.step, coarse), meshed=False)
        asked: tuple[object, ...]
        asked = (REVISION, settings.key, tols.axis, tols.curve_tol, tols.curves, tols.start)
        asked += request[3:]
        listed = b"" if given is None else np.sort(given).tobytes()
        self.key = sha256(repr(asked).encode() + listed).hexdigest()
        self.span = tols.axis.low, tols.axis.high
        self._begin({})

    @property
    def adding(self) -> bool:
        """Whether all that was asked for is solved, and only joins and events are left."""
        return self._refinement.adding

    def know(self, z: Complexes, p: Any, log: Complexes, extra: Extra) -> None:
        """Take values that are already paid for, before any is told."""
        self._begin({value: Known(z[at], log[at], taken(extra, at)) for value, at in groups(p)})

    def ask(self) -> tuple[Complexes, Floats]:
        """All samples that are wanted and have not been told, and the value of each."""
        return self._batch.ask()

    def tell(self, z: Complexes, p: Any, log: Complexes, extra: Extra) -> None:
        """Take log f at any of them."""
        self._batch.tell(z, p, log, extra)
        self.history += self._batch.new_rounds(self._points)
        self._advance()

    def result(self) -> SweepResult:
        """What is known so far. A value that has not been started is unresolved as a whole."""
        request, diagram, following = self._request, self._diagram, self._following
        running = {p: _solved(one) for p, one in self._batch.searches.items()}
        remarks, usable = following.notes if following else [], self._usable(running)
        results = self._results | {p: one.result for p, one in (running | usable).items()}
        values = np.array(sorted(results)) if request.given is None else request.given
        if missing := set(values.tolist()) - set(results):
            results |= dict.fromkeys(missing, Engine(self._coarse).result())
        if request.joins and not self._batch.done:
            diagram = diagram.extended(usable)
            remarks += [] if self.adding else [UNFINISHED]
        assembly = assemble(diagram, values, following.places if following else set())
        if following:
            results = _without_companions(results, assembly.branches)
        if self._refinement.stopped:
            count = len(diagram.values)
            remarks.append(f"The sweep stopped at {count:,} values: {self._refinement.stopped}.")
        return SweepResult(
            values,
            [results[value] for value in values.tolist()],
            assembly.branches,
            [*remarks, *notes(diagram, assembly)],
            list(self.history),
            assembly.events,
            request.tols.curve_tol if request.tols.curves else None,
            request.joins,
            bool(request.follow),
        )

    def _usable(self, running: dict[float, Solved]) -> dict[float, Solved]:
        """The searches that have ended. Before any branch is known, also those with any point."""
        searches, first = self._batch.searches, not self._diagram.values
        if self._following and first:
            return {p: _solved(one) for p, one in self._following.accepted.items()}
        return {
            p: one
            for p, one in running.items()
            if not len(searches[p].ask()) or (first and one.result.points)
        }

    def _begin(self, known: dict[float, Known]) -> None:
        self._known = known
        self.history: list[Round] = []
        self._following = Following(self._request, known) if self._request.follow else None
        self._preconditioners: dict[float, Preconditioner] = {}
        self._restart({})
        self._batch, self._batches = Batch({}), self._run()
        self._advance()

    def _restart(self, searches: Searches) -> None:
        self._results: Results = {}
        self._points, self._diagram = 0, Diagram(self._request.tols)
        self._refinement = Refinement(self._diagram, self._request, alone=self._alone)
        self._keep(searches)

    def _advance(self) -> None:
        while self._batch.done:
            self._batch = Batch(searches := next(self._batches, {}))
            if not searches:
                return

    def _run(self) -> Iterator[Searches]:
        if following := self._following:
            yield from following.begin()
            self._restart(following.accepted)
        first: list[float] = []
        stored = [p for p, known in self._known.items() if len(known.z) >= FEWEST_NODES]
        stages = self._refinement.stages(stored)
        while (values := next(stages, None)) is not None:
            for start in range(0, len(values), MOST_ACTIVE):
                searches = self._searches(values[start : start + MOST_ACTIVE], first)
                yield searches
                self._keep(searches)
            first = first or self._diagram.values
            if following and (yield from following.retrace(self._diagram)):
                self._restart(following.accepted)
                stages = self._refinement.stages()

    def _keep(self, searches: Searches) -> None:
        solved = {p: _solved(one) for p, one in searches.items()}
        self._results |= {p: one.result for p, one in solved.items()}
        self._points += sum(len(one.result.points) for one in solved.values())
        if self._request.joins:
            self._diagram.add(solved)

    def _searches(self, values: list[float], first: list[float]) -> Searches:
        """Searches for some ascending values. Those of the `first` stage had the most samples."""
        settings, known = self._request.settings, self._known
        width = settings.width and max(settings.width // len(values), 1)
        if self._following:
            return {p: self._following.search(p, hints) for p, hints in self._hints(values)}
        if self._alone or not first:
            settings = replace(settings, width=width)
            return {p: ValueSearch(settings, (), known.get(p), IDENTITY) for p in values}
        settings = replace(self._coarse, width=width)
        return {
            p: ValueSearch(settings, hints, known.get(p), self._preconditioner(p, first))
            for p, hints in self._hints(values)
        }

    def _hints(self, values: list[float]) -> Iterator[tuple[float, list[Hint]]]:
        for k, group in groupby(values, key=partial(bisect_left, self._diagram.values)):
            some = list(group)
            with np.errstate(all="ignore"):
                predicted = self._diagram.intervals[k - 1].hints(np.array(some))
            if self._request.settings.response:  # modes that share a pole leave it simple
                predicted = [[hint._replace(order=-1) for hint in hints] for hints in predicted]
            yield from zip(some, predicted, strict=True)

    def _preconditioner(self, value: float, first: list[float]) -> Preconditioner:
        key = min(first, key=lambda other: abs(other - value))
        if key not in self._preconditioners:
            self._preconditioners[key] = Preconditioner.of(self._diagram.solved[key], self._coarse)
        return self._preconditioners[key]


def _without_companions(results: Results, branches: list[Branch]) -> Results:
    on = {(p, z) for one in branches for p, z in np.column_stack([one.values, one.z]).tolist()}
    return {
        p: replace(one, points=[point for point in one.points if (p, point.z) in on])
        for p, one in results.items()
    }


def _solved(search: Search) -> Solved:
    return Solved(search.result(), search.found())
