"""The searches of a sweep, asked and told in common rounds."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from hashlib import sha256
from itertools import groupby

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..geometry.initial import step_for
from ..results.records import Round
from ..results.result import Result
from ..results.sweep_result import SweepResult
from ..search import Engine, Extra, Factor, Known, Settings
from .branches import assemble
from .diagram import Diagram
from .notes import notes
from .preconditioner import IDENTITY, Preconditioner, ValueSearch
from .refinement import Refinement
from .tolerances import Tolerances

# Raise this whenever a sweep comes to ask for other points, as for the search's own.
REVISION = 2
# A value between solved ones starts from a mesh this much coarser, but with so many nodes.
COARSER, FEWEST_NODES = 4, 16
# So many values are searched at once: thousands of points a round, and little memory.
MOST_ACTIVE = 500
# A matrix sketch of so many columns places the points better than a rough hint does.
WIDE_SKETCH = 4


class Schedule:
    """A search for each of the distinct `values`, and for those that the sweep chooses.

    Attributes
    ----------
    key : equal for two sweeps that ask for the same points.
    span : the least and the greatest value.
    history : an entry for each round that is complete.
    """

    def __init__(self, settings: Settings, tols: Tolerances, values: Floats | None) -> None:
        self._full, self._given = settings, values
        coarse = min(COARSER * settings.step, step_for(settings.domain, FEWEST_NODES))
        self._alone = settings.method == "classic" or settings.preliminary
        self._coarse = replace(settings, step=max(settings.step, coarse), meshed=self._alone)
        asked = repr((REVISION, settings.key, tols.axis, tols.curve_tol, tols.curves)).encode()
        self.key = sha256(
            asked + (b"" if values is None else np.sort(values).tobytes())
        ).hexdigest()
        self.span = tols.axis.low, tols.axis.high
        self.history: list[Round] = []
        self._diagram = Diagram(tols)
        self._refinement = Refinement(
            self._diagram, values, alone=self._alone, add=not settings.preliminary
        )
        self._stages = self._refinement.stages()
        self._waiting: deque[float] = deque()
        self._active: dict[float, ValueSearch] = {}
        self._solved: dict[float, tuple[Result, Sequence[Factor]]] = {}  # and not yet joined
        self._known: dict[float, Known] = {}
        self._keys = np.empty(0)
        self._preconditioners: dict[float, Preconditioner] = {}
        self._told = self._points = 0
        self._sketched = False
        self._ahead: set[float] = set()  # those that have finished this round
        self._advance()

    @property
    def adding(self) -> bool:
        """Whether all that was asked for is solved, and only joins and events are left."""
        return self._refinement.adding

    def know(self, z: Complexes, p: Floats, log: Complexes, extra: Extra) -> None:
        """Take values that are already paid for, before any is told."""
        self._known = {value: Known(z[at], log[at], _at(extra, at)) for value, at in _groups(p)}
        self._waiting.extendleft(reversed(self._active))
        self._active = {}
        self._advance()

    def ask(self) -> tuple[Complexes, Floats]:
        """The points of this round, and the value of each."""
        asked = [
            search.ask()[: 0 if value in self._ahead else None]
            for value, search in self._active.items()
        ]
        values = np.repeat(np.array(list(self._active)), [len(z) for z in asked])
        return np.concatenate([np.empty(0, complex), *asked]), values

    def tell(self, z: Complexes, p: Floats, log: Complexes, extra: Extra) -> None:
        """Take log f at some or all of the round's points."""
        before = {value: len(search.history) for value, search in self._active.items()}
        for value, at in _groups(p):
            self._active[value].tell(z[at], log[at], _at(extra, at))
        self._told += len(z)
        if extra is not None and not self._sketched:
            self._sketched = any(e is not None and min(e.shape) >= WIDE_SKETCH for e in extra)
        self._ahead |= {v for v, search in self._active.items() if len(search.history) > before[v]}
        if len(self._ahead) < len(self._active):
            return
        self._ahead.clear()
        rounds = [search.history[-1] for search in self._active.values()]
        points = self._points + sum(r.points for r in rounds)
        regions, radius = sum(r.regions for r in rounds), max(r.radius for r in rounds)
        self.history.append(Round(self._told, points, regions, radius))
        self._told = 0
        self._advance()

    def result(self) -> SweepResult:
        """What is known so far. A value that has not been started is unresolved as a whole."""
        diagram = self._diagram
        self._join()
        results = diagram.results | {value: s.result() for value, s in self._active.items()}
        values = np.array(sorted([*results, *self._waiting]))
        values = values if self._given is None else self._given
        if missing := set(values.tolist()) - set(results):
            results |= dict.fromkeys(missing, Engine(self._coarse).result())
        assembly = assemble(diagram, values)
        remarks = notes(diagram, assembly)
        if self._refinement.stopped:
            count = len(diagram.values)
            remarks.append(f"The sweep stopped at {count:,} values: {self._refinement.stopped}.")
        return SweepResult(
            values,
            [results[value] for value in values.tolist()],
            assembly.branches,
            remarks,
            list(self.history),
            assembly.events,
            diagram.tols.curve_tol if diagram.tols.curves else None,
        )

    def _advance(self) -> None:
        """Put away the searches that are done, and start those that were waiting for them."""
        while True:
            for value in [value for value, s in self._active.items() if not len(s.ask())]:
                search = self._active.pop(value)
                self._solved[value] = (result := search.result()), search.found()
                self._points += len(result.points)
            if not self._active and not self._waiting:
                self._join()
                self._first = not self._diagram.values
                if not len(self._keys):
                    self._keys = np.array(self._diagram.values)
                self._waiting.extend(next(self._stages, []))
            elif len(self._solved) >= MOST_ACTIVE:
                self._join()  # a share at a time, so that progress never stalls
            count = min(MOST_ACTIVE - len(self._active), len(self._waiting))
            if not count:
                return
            self._start([self._waiting.popleft() for _ in range(count)])

    def _join(self) -> None:
        solved, self._solved = self._solved, {}
        if solved:
            self._diagram.add(solved)

    def _preconditioner(self, value: float) -> Preconditioner:
        """That of the nearest value of the first stage, since those have the most samples."""
        key = float(self._keys[abs(self._keys - value).argmin()])
        if key not in self._preconditioners:
            self._preconditioners[key] = Preconditioner.of(
                self._diagram.results[key], self._diagram.tols.shape
            )
        return self._preconditioners[key]

    def _start(self, values: list[float]) -> None:
        """Start on some ascending values."""
        if self._alone or self._first:
            for value in values:
                self._active[value] = ValueSearch(self._full, (), self._known.get(value), IDENTITY)
            return
        for k, group in groupby(values, key=partial(bisect_left, self._diagram.values)):
            some = list(group)
            with np.errstate(all="ignore"):
                predicted = self._diagram.intervals[k - 1].hints(np.array(some))
            for value, hints in zip(some, predicted, strict=True):
                known, preconditioner = (
                    self._known.get(value),
                    self._preconditioner(value) if hints else IDENTITY,
                )
                useful = [h for h in hints if h.error <= self._full.tol or not self._sketched]
                self._active[value] = ValueSearch(self._coarse, useful, known, preconditioner)


def _groups(p: Floats) -> Iterator[tuple[float, Ints]]:
    """Each value, and where it stands in p."""
    order = np.argsort(p, kind="stable")
    values, first = np.unique(p[order], return_index=True)
    return zip(values.tolist(), np.split(order, first)[1:], strict=True)


def _at(extra: Extra, at: Ints) -> Extra:
    return None if extra is None else [extra[i] for i in at.tolist()]
