"""A search in rounds: which points are asked for, and what happens when all have a value."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes
from ..geometry.initial import initial_mesh
from ..results.records import Round
from ..results.result import Result
from ..threads import limited_threads
from ..values import read
from .classic.method import Classic
from .guided import Guided
from .known import Extra, Known
from .ledger import Ledger
from .outcome import Outcome
from .points import Beside, Factor, Hint, Lead
from .rings.probes import Probes
from .settings import Settings
from .start import first_samples

# A hint is followed if its error is so many times less than the gap round it. The wide rings of a
# rougher one cost more than the models take to find its point.
SHARP_HINT = 300


class Engine:
    """What `Search` does, with hints of where the points are and with extra data for the models.

    The classic method, if it is chosen, runs first. The guided one then audits what that left.
    """

    def __init__(
        self, settings: Settings, hints: Sequence[Hint] = (), known: Known | None = None
    ) -> None:
        self._settings, self._ledger = settings, Ledger()
        ledger = self._ledger
        if known is not None:
            self._store(ledger.request(known.z), known.log, known.extra)
        self.history: list[Round] = []
        ledger.inherited = self._begin = self._end = len(ledger)  # this round's part of the ledger
        self._probes = Probes(settings, ledger)
        self._guided = Guided(settings, ledger, self._probes)
        self._classic: Classic | None = None
        self._auditing = settings.method == "guided" and not settings.preliminary
        with limited_threads(), np.errstate(all="ignore"):
            self._mesh = None
            if settings.meshed:
                self._mesh = initial_mesh(settings.domain, settings.step, settings.nodes)
            if self._auditing:
                ledger.request(first_samples(settings, self._mesh, ledger.z))
                self._probes.launch(self._leads(hints))
                self._probes.request()
            else:
                assert self._mesh
                self._classic = Classic(settings, ledger, self._probes, self._mesh)
                ledger.want(settings.nodes)  # those too close to another to be mesh nodes
            ledger.commit()
            if self._end == len(ledger):
                self._advance()
        self._open_round()

    def ask(self) -> Complexes:
        """The points of this round that have no value yet."""
        now = slice(self._begin, self._end)
        return self._ledger.z[now][~self._ledger.known[now]]

    def tell(self, z: ArrayLike, values: Any, *, log: bool = False, extra: Extra = None) -> None:
        """Take values as `Search.tell` does, and what came with each."""
        ledger, points = self._ledger, np.array(z, dtype=complex).ravel()
        with limited_threads(), np.errstate(all="ignore"):
            given = read(values, len(points))
            logs = given.plain() if log else given.log()
            whole = np.array_equal(points, ledger.z[self._begin : self._end])
            index = np.arange(self._begin, self._end) if whole else ledger.find(points)
            unasked = (index < 0) | (index >= self._end)
            if unasked.any():
                raise ValueError(
                    f"the point {points[unasked][0]} was not asked for: pass the points exactly "
                    "as ask() gave them, without rounding"
                )
            told = ledger.known[index]
            changed = told & (ledger.log[index] != logs) & ~np.isnan(logs + ledger.log[index])
            if changed.any():
                raise ValueError(f"the point {points[changed][0]} already has another value")
            self._store(index, np.where(told, ledger.log[index], logs), extra)
            if self._begin < self._end and ledger.known[self._begin : self._end].all():
                self._close_round()

    def found(self) -> list[Factor]:
        """The points in the domain, whether or not they are reported."""
        return [factor for factor in self._outcome().found if factor.status != "outside"]

    def result(self) -> Result:
        """What is known so far."""
        stopped = self._end < len(self._ledger) and self._begin == self._end
        with limited_threads(), np.errstate(all="ignore"):
            notes = [self._budget_note()] if stopped else []
            return self._outcome().result(self._mesh, list(self.history), notes)

    def _outcome(self) -> Outcome:
        classic = None if self._auditing else self._classic
        return Outcome(self._settings, self._ledger, self._probes, self._guided, classic)

    def _leads(self, hints: Sequence[Hint]) -> list[Lead]:
        shape = self._settings.shape
        z = np.array([hint.z for hint in hints], complex)
        orders, leads = np.array([hint.order for hint in hints], float), []
        for hint, clearance in zip(hints, shape.clearance(z), strict=True):
            reach = min(hint.gap, shape.radius)
            close = (z != hint.z) & (abs(z - hint.z) < shape.radius / 20)
            beside = Beside(z[close], orders[close])
            lead = hint.lead - beside.log(np.array([hint.z]))[0]
            if clearance > 0 and SHARP_HINT * hint.error < reach:
                leads.append(Lead(hint.z, hint.order, hint.error, reach, complex(lead), beside))
        return leads

    def _store(self, index: Any, log: Complexes, extra: Extra) -> None:
        ledger = self._ledger
        ledger.log[index], ledger.known[index] = log, True
        if extra is not None:
            pairs = zip(index.tolist(), extra, strict=True)
            ledger.extra.update({at: data for at, data in pairs if data is not None})

    def _advance(self) -> None:
        count = len(self._ledger)
        if self._classic and not self._auditing:
            self._classic.advance()
            self._auditing = len(self._ledger) == count and not self._settings.preliminary
        if self._auditing:
            self._guided.advance()

    def _open_round(self) -> None:
        self._begin, self._end = self._end, len(self._ledger)
        budget = self._settings.max_evaluations
        if budget is not None and self._end > self._ledger.inherited + budget:
            # Rings come first, and may still prove their points. Part of a mesh shows nothing.
            useful = self._probes.active and self.history
            self._end = self._ledger.inherited + budget if useful else self._begin

    def _close_round(self) -> None:
        evaluations = self._end - self._begin
        if self._end == len(self._ledger):
            self._advance()
        else:
            self._probes.advance()
        outcome = self._outcome()
        radii = [radius for _, radius in outcome.working()]
        points = sum(f.status == "proved" and self._settings.wants(f.order) for f in outcome.found)
        self.history.append(Round(evaluations, int(points), len(radii), max(radii, default=0.0)))
        self._open_round()

    def _budget_note(self) -> str:
        budget, needed = self._settings.max_evaluations, len(self._ledger) - self._ledger.inherited
        if not self.history:
            return (
                f"The initial mesh alone has {needed} nodes, more than max_evaluations={budget}. "
                "Raise that, or use a larger step."
            )
        return f"The search stopped at max_evaluations={budget}. Its next round needs {needed}."
