"""The points nearest to some guesses: each is corrected, and then verified by rings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ...arrays import Complexes, Floats
from ...geometry.scatter import triangulated
from ...results.records import Point, Round, Samples, Unresolved
from ...results.result import Result
from ...search import Engine, Extra, Factor, Hint, Known, Settings
from .corrector import SAFETY, Corrector, Guess, Values

# Of two guesses that lead to one point, the further looks for another within so many times its
# own distance. Beyond that, the other point is clearly not the one that it meant.
TIE = 2.5
# The iteration runs so often: again for a twin, and once more with the samples of a failed ring.
ATTEMPTS = 3

ONLY_GUESSES = "Only the points nearest to the guesses were sought: nothing else was searched for."
NOT_FOUND = "No root or pole was verified near this guess. Search the domain to see what is there."

Steps = Iterator[list[complex]]


class LocalSearch:
    """Asked and told like a search. All guesses share its rounds.

    It does not ask for values that are `known`, or that a search `before` it had.

    Attributes
    ----------
    points : for each guess, its point or None. Guesses that lead to one point each have it.
    twins : the guesses whose point is that of a nearer guess, each with that one.
    notes : why a radius exceeds tol, or why the search has stopped.
    correctors : the iteration from each guess.
    """

    def __init__(
        self,
        settings: Settings,
        guesses: Sequence[Guess],
        known: Known | None = None,
        before: "LocalSearch | None" = None,
    ) -> None:
        self._settings, self.guesses, self._values, self._arrived = (
            settings,
            guesses,
            Values(),
            Values(),
        )
        self._stored: Values = Values(before._values if before else {})
        if known is not None:
            self._stored.put(*known)
        self._factors: dict[Point, Factor] = {}
        self._wanted: list[complex] = []
        self.points: list[Point | None] = [None] * len(guesses)
        self.twins: dict[int, int] = {}
        self.notes: list[str] = []
        self.history: list[Round] = []
        self.correctors = [Corrector(settings, self._values, guess) for guess in guesses]
        self._steps = self._run()
        self._advance()

    def ask(self) -> Complexes:
        """The samples of this round that have no value yet."""
        return np.array([z for z in self._wanted if z not in self._arrived], complex)

    def tell(self, z: Complexes, log: Complexes, extra: Extra) -> None:
        """Take log f at some of them."""
        self._arrived.put(z, log, extra)
        if len(z) and not len(self.ask()):
            # Samples keep the order in which they were asked for, whatever that of their arrival.
            self._values.update({z: self._arrived.pop(z) for z in self._wanted})
            count = len(self._wanted)
            self._advance()
            left = [self.guesses[k].radius for k in self._open()] if self._wanted else []
            self.history.append(Round(count, len(self._factors), len(left), max(left, default=0.0)))

    def found(self) -> list[Factor]:
        """The verified points."""
        return list(self._factors.values())

    def result(self) -> Result:
        """What is known so far. A guess that has led nowhere is an unresolved place."""
        settings, lost = self._settings, [self.guesses[k] for k in self._open()]
        z, log, extra = self._values.at(list(self._values))
        arrays = extra if any(array is not None for array in extra) else None
        return Result(
            points=sorted(self._factors, key=lambda point: (point.z.real, point.z.imag)),
            unresolved=[
                Unresolved(one.z, max(one.radius, one.reach), NOT_FOUND, "unfinished")
                for one in lost
            ],
            converged=not lost and all(point.radius <= settings.tol for point in self._factors),
            notes=[ONLY_GUESSES, *self.notes],
            checks=[],
            skipped=[],
            history=list(self.history),
            samples=Samples(z, log, triangulated(settings.shape, z), arrays),
            domain=settings.domain,
            tol=settings.tol,
            step=settings.step,
            method=settings.method,
            find=settings.find,
            response=settings.response,
        )

    def surplus(self) -> list[int]:
        """The twins for which their point has no mode left."""
        return [
            k
            for k, other in self.twins.items()
            if (point := self.points[k])
            and sum(j <= k and self.twins[j] == other for j in self.twins)
            >= max(abs(point.order), point.rank)
        ]

    def drop(self, some: list[int]) -> None:
        """Take the points of some guesses for mistakes."""
        for k in some:
            self.points[k] = None
        self._factors = {point: one for point, one in self._factors.items() if point in self.points}

    def _open(self) -> list[int]:
        pairs = enumerate(zip(self.points, self.correctors, strict=True))
        return [k for k, (point, one) in pairs if point is None and not one.outside]

    def _advance(self) -> None:
        """Go on until a value is needed that is not yet paid for."""
        self._wanted, budget = [], self._settings.max_evaluations or np.inf
        with np.errstate(all="ignore"):
            for step in self._steps:
                self._values.update({z: self._stored[z] for z in step if z in self._stored})
                wanted = [z for z in dict.fromkeys(step) if z not in self._values]
                if len(self._values) + len(wanted) > budget:
                    self.notes.append(f"The search stopped at max_evaluations={budget}.")
                    return
                if wanted:
                    self._wanted = wanted
                    return

    def _run(self) -> Steps:
        yield from self._verify({k: one.hint for k, one in enumerate(self.guesses) if one.hint})
        todo, twins, correctors = self._open(), dict[int, int](), self.correctors
        for attempt in range(ATTEMPTS):
            for steps in zip_longest(*(correctors[k].steps() for k in todo)):
                yield [z for step in steps for z in step or ()]
            todo = [k for k in todo if correctors[k].best]
            (z, error), before = self._places(), len(self._values)
            miss = abs(z - np.array([guess.z for guess in self.guesses]))
            order = np.lexsort([miss, [point is None for point in self.points]])
            first = {k: int(order[(abs(z - z[k]) <= error + error[k])[order]][0]) for k in todo}
            hints = {}
            for k in (k for k in todo if first[k] == k):
                apart = abs(z - z[k])[abs(z - z[k]) > error + error[k]]
                hints[k] = correctors[k].hint(apart.min(initial=self._settings.shape.radius))
            yield from self._verify(hints)
            rings = list(self._values)[before:]
            todo = [k for k in todo if not self.points[k] and (first[k] != k or not attempt)]
            for k in todo:
                if self.points[first[k]]:
                    twins.setdefault(k, first[k])
                    others = list(self._factors), max(TIE * miss[k], self.guesses[k].reach)
                    correctors[k] = Corrector(
                        self._settings, self._values, self.guesses[k], *others
                    )
                else:
                    correctors[k].z += rings
        self.twins = {k: other for k, other in twins.items() if not self.points[k]}
        for k, other in self.twins.items():
            self.points[k] = self.points[other]

    def _places(self) -> tuple[Complexes, Floats]:
        """Where each guess has led, or nan, and a bound on the error of that."""
        z, error = np.full(len(self.points), np.nan, complex), np.zeros(len(self.points))
        for k, (point, one) in enumerate(zip(self.points, self.correctors, strict=True)):
            if point:
                z[k], error[k] = point.z, point.radius
            elif one.best:
                z[k], error[k] = one.best.z, SAFETY * one.best.error + np.spacing(abs(one.best.z))
        return z, error

    def _verify(self, hints: dict[int, Hint]) -> Steps:
        if not hints:
            return
        settings = replace(self._settings, max_evaluations=None, audit=False, width=None)
        rings = Engine(settings, list(hints.values()), None)
        while wanted := rings.ask().tolist():
            yield wanted
            z, log, extra = self._values.at(wanted)
            rings.tell(z, log, log=True, extra=extra)
        result, found = rings.result(), rings.found()
        self.notes += [note for note in result.notes if note not in self.notes]
        places = np.array([hint.z for hint in hints.values()])
        for point in sorted(result.points, key=lambda point: abs(places - point.z).min()):
            k = list(hints)[abs(places - point.z).argmin()]
            new = all(abs(point.z - old.z) > point.radius + old.radius for old in self._factors)
            if new and self.points[k] is None and abs(point.z - hints[k].z) < hints[k].gap / 2:
                self.points[k] = point
                self._factors[point] = min(found, key=lambda factor: abs(factor.z - point.z))
