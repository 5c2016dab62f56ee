"""A search in rounds: which points are asked for, and what happens when all have a value."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Complexes
from ..geometry.initial import initial_mesh
from ..results.records import Round
from ..results.result import Result
from ..threads import limited_threads
from ..values import read
from .adaptive.method import Adaptive
from .classic.method import Classic
from .known import Extra, Known
from .ledger import Ledger
from .outcome import Outcome
from .points import UNKNOWN, Beside, Candidate, Factor, Hint
from .response import Mixer, on_ring
from .rings.probes import Probes
from .settings import Settings
from .start import first_samples

# A hint is followed if its error is so many times less than the gap round it. The wide rings of a
# rougher one cost more than the models take to find its point.
SHARP_HINT = 300


class Engine:
    """What `Search` does, with hints of where the points are and with extra data for the models.

    The classic method, if it is chosen, runs first. The adaptive one then audits what that left.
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
        self._adaptive = Adaptive(settings, ledger, self._probes)
        self._mixer = (
            Mixer(settings.shape, ledger) if settings.response and settings.audit else None
        )
        self._classic: Classic | None = None
        self._auditing = settings.method == "guided" and not settings.preliminary
        with limited_threads(), np.errstate(all="ignore"):
            self._mesh = None
            if settings.meshed:
                self._mesh = initial_mesh(settings.domain, settings.step, settings.nodes)
            if self._auditing:
                if settings.audit:
                    ledger.request(first_samples(settings, self._mesh, ledger.z))
                if self._mixer:
                    ledger.request(self._mixer.triple)
                self._probes.launch(self._candidates(hints))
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

    def unasked(self, z: Complexes) -> Bools:
        """Whether each point is one that no round so far has asked for."""
        index = self._ledger.find(z)
        return (index < 0) | (index >= self._end)

    def tell(self, z: ArrayLike, values: Any, *, log: bool = False, extra: Extra = None) -> None:
        """Take values as `Search.tell` does, and what came with each."""
        ledger, points = self._ledger, np.array(z, dtype=complex).ravel()
        with limited_threads(), np.errstate(all="ignore"):
            given = read(values, len(points))
            logs = given.plain() if log else given.log()
            whole = np.array_equal(points, ledger.z[self._begin : self._end])
            index = np.arange(self._begin, self._end) if whole else ledger.find(points)
            if not whole and (unasked := self.unasked(points)).any():
                raise ValueError(
                    f"the sample {points[unasked][0]} was not asked for: pass the samples exactly "
                    "as ask() gave them, without rounding"
                )
            told = ledger.known[index]
            changed = told & (ledger.told[index] != logs) & ~np.isnan(logs + ledger.told[index])
            if changed.any():
                raise ValueError(f"the sample {points[changed][0]} already has another value")
            self._store(index, np.where(told, ledger.told[index], logs), extra)
            if self._begin < self._end and ledger.known[self._begin : self._end].all():
                self._close_round()

    def found(self) -> list[Factor]:
        """The points in the domain, whether or not they are reported."""
        found = [f for f in self._outcome().found if f.status in ("verified", "boundary")]
        return [self._as_told(factor) for factor in found] if self._mixer else found

    def result(self) -> Result:
        """What is known so far."""
        stopped = self._end < len(self._ledger) and self._begin == self._end
        with limited_threads(), np.errstate(all="ignore"):
            notes = [self._budget_note()] if stopped else []
            return self._outcome().result(self._mesh, list(self.history), notes)

    def _outcome(self) -> Outcome:
        classic = None if self._auditing else self._classic
        return Outcome(
            self._settings, self._ledger, self._probes, self._adaptive, classic, self._mixer
        )

    def _candidates(self, hints: Sequence[Hint]) -> list[Candidate]:
        shape = self._settings.shape
        z = np.array([hint.z for hint in hints], complex)
        orders, candidates = np.array([hint.order for hint in hints], float), []
        for hint, clearance in zip(hints, shape.clearance(z), strict=True):
            reach = min(hint.gap, shape.radius)
            close = (z != hint.z) & (abs(z - hint.z) < shape.radius / 20)
            beside = Beside(z[close], orders[close])
            # A hint's coefficient is that of the value as told, and not of a mixture.
            lead = UNKNOWN if self._mixer else hint.lead - beside.log(np.array([hint.z]))[0]
            if not self._settings.audit or (clearance > 0 and SHARP_HINT * hint.error < reach):
                candidates.append(
                    Candidate(hint.z, hint.order, hint.error, reach, complex(lead), beside)
                )
        return candidates

    def _as_told(self, factor: Factor) -> Factor:
        """An array's pole, with the leading coefficient of the values as they were told."""
        if (weights := on_ring(factor, self._ledger)) is None:
            return replace(factor, lead=UNKNOWN, lead_error=np.inf)
        with np.errstate(all="ignore"):
            lead = np.log(weights.leading @ np.exp(self._ledger.told[weights.samples]))
        lead -= factor.order * np.log(factor.radius)
        return replace(factor, lead=complex(lead), lead_error=weights.error)

    def _store(self, index: Any, log: Complexes, extra: Extra) -> None:
        ledger = self._ledger
        ledger.told[index], ledger.log[index], ledger.known[index] = log, log, True
        if extra is not None:
            pairs = zip(index.tolist(), extra, strict=True)
            ledger.extra.update({at: data for at, data in pairs if data is not None})

    def _advance(self) -> None:
        if self._mixer:
            self._mixer.update()
        count = len(self._ledger)
        if self._classic and not self._auditing:
            self._classic.advance()
            self._auditing = len(self._ledger) == count and not self._settings.preliminary
        if self._auditing:
            self._adaptive.advance()

    def _open_round(self) -> None:
        self._begin, self._end = self._end, len(self._ledger)
        budget = self._settings.max_evaluations
        if budget is not None and self._end > self._ledger.inherited + budget:
            # Rings come first, and may still verify their points. Part of a mesh shows nothing.
            useful = self._probes.active and self.history
            self._end = self._ledger.inherited + budget if useful else self._begin

    def _close_round(self) -> None:
        evaluations = self._end - self._begin
        if self._end == len(self._ledger):
            self._advance()
        else:
            if self._mixer:
                self._mixer.update()
            self._probes.advance()
        outcome = self._outcome()
        radii = [radius for _, radius in outcome.working()]
        points = sum(
            f.status == "verified" and self._settings.wants(f.order) for f in outcome.found
        )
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
