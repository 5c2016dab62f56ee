"""The algorithm with no function and no I/O: ask for points, tell their values."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes
from ..geometry import Domain
from ..results.records import Round, Samples, Unresolved
from ..results.result import Result
from ..values import read
from . import findings
from .deflation import Factor, in_domain
from .hints import Hint
from .known import Extra, Known, checked_known
from .ledger import Ledger
from .models.leads import sharpened
from .phase.checks import boundary_checks
from .refinement import Refinement
from .settings import Settings, checked


class Search:
    """A search that the caller feeds with values, from wherever they come.

    The same values give the same result, in whatever order and grouping they are told.

    Parameters
    ----------
    domain, tol, step, method, find, max_evaluations, nodes, known
        As for `solve`.

    Attributes
    ----------
    history : list of Round
        One entry for each round that is complete.

    Examples
    --------
    >>> search = Search(Disk(0, 2))
    >>> while len(z := search.ask()):
    ...     search.tell(z, z * z + 1)
    >>> len(search.result().roots)
    2
    """

    def __init__(
        self,
        domain: Domain,
        *,
        tol: float | None = None,
        step: float | None = None,
        method: str = "guided",
        find: str = "both",
        max_evaluations: int | None = None,
        nodes: ArrayLike = (),
        known: Result | tuple[ArrayLike, ArrayLike] | None = None,
    ) -> None:
        settings = checked(domain, tol, step, method, find, max_evaluations, nodes)
        self._prepare(settings, (), checked_known(known))

    def _prepare(self, settings: Settings, hints: Sequence[Hint], earlier: Known | None) -> None:
        self._settings, self._ledger = settings, Ledger()
        if earlier is not None:
            index = self._ledger.request(earlier.z)
            self._ledger.log[index], self._ledger.known[index] = earlier.log, True
        self.history: list[Round] = []
        self._begin = self._end = len(self._ledger)  # this round's part of the ledger
        with np.errstate(all="ignore"):
            self._state = Refinement(settings, self._ledger, hints)
            if self._end == len(self._ledger):
                self._state.advance()
        self._open_round()

    def ask(self) -> Complexes:
        """The points whose values are needed next.

        Returns
        -------
        ndarray of complex
            Those of this round that have not been told. It is empty when the search is done.
        """
        now = slice(self._begin, self._end)
        return self._ledger.z[now][~self._ledger.known[now]]

    def tell(self, z: ArrayLike, values: Any, *, log: bool = False) -> None:
        """Take the values of f at any of the points asked for.

        Parameters
        ----------
        z : complex or array_like of complex
            The points, exactly as `ask` gave them.
        values : complex or array_like of complex
            f at each. Use nan where it has no value.
        log : bool
            Whether `values` holds log f, on any branch, instead.

        Raises
        ------
        ValueError
            If a point was not asked for, or already has another value. Nothing is taken then.
        """
        ledger, points = self._ledger, np.array(z, dtype=complex).ravel()
        with np.errstate(all="ignore"):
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
            ledger.log[index[~told]], ledger.known[index] = logs[~told], True
            if self._begin < self._end and ledger.known[self._begin : self._end].all():
                self._close_round()

    def result(self) -> Result:
        """What is known so far.

        Returns
        -------
        Result
            Until the search is done, the places still being worked on are unresolved.
        """
        settings, state, ledger = self._settings, self._state, self._ledger
        with np.errstate(all="ignore"):
            found, checks = state.probes.found, state.checks
            if settings.preliminary and state.assessment:
                found = self._preliminary_points()
                checks = boundary_checks(state.survey, found)[0]
            points = findings.points(sharpened(found, ledger, settings.step), settings)
            unresolved = list(self._unresolved())
        notes = findings.accuracy_notes(points, settings)
        if self._end < len(ledger) and self._begin == self._end:
            notes.append(self._budget_note())
        corners = state.survey.sample[state.mesh.triangles]
        if not ledger.known.all():
            number = np.cumsum(ledger.known) - 1
            corners = number[corners[ledger.known[corners].all(axis=1)]]
        return Result(
            points=points,
            unresolved=unresolved,
            converged=not unresolved and not notes and all(check.passed for check in checks),
            notes=notes,
            checks=checks,
            skipped=[],
            history=list(self.history),
            samples=Samples(ledger.z[ledger.known], ledger.log[ledger.known], corners),
            domain=settings.domain,
            tol=settings.tol,
            step=settings.step,
            method=settings.method,
            find=settings.find,
        )

    def _open_round(self) -> None:
        self._begin, self._end = self._end, len(self._ledger)
        budget = self._settings.max_evaluations
        if budget is not None and self._end > budget:
            # Rings come first, and may still prove their points. Part of a mesh shows nothing.
            useful = self._state.probes.active and self.history
            self._end = budget if useful else self._begin

    def _close_round(self) -> None:
        state, evaluations = self._state, self._end - self._begin
        if self._end == len(self._ledger):
            state.advance()
        else:
            state.probes.read()
        wanted = self._settings.wants
        points = sum(f.status == "proved" and bool(wanted(f.order)) for f in state.probes.found)
        if self._settings.preliminary:
            points, radii = len(self._preliminary_points()), []
        else:
            assert state.assessment
            radii = state.assessment.regions.radius[state.working].tolist()
            radii += [probe.ring.radius for probe in state.probes.active]
        self.history.append(Round(evaluations, points, len(radii), max(radii, default=0.0)))
        self._open_round()

    def _preliminary_points(self) -> list[Factor]:
        assert self._state.assessment
        regions = self._state.assessment.regions
        columns = (
            v[regions.counted].tolist() for v in (regions.center, regions.order, regions.radius)
        )
        return [
            Factor(z, order, "proved", radius, complex("nan"))
            for z, order, radius in zip(*columns, strict=True)
        ]

    def _unresolved(self) -> Iterator[Unresolved]:
        settings, state = self._settings, self._state
        center, radius = settings.domain._disk()
        if not state.assessment:
            yield Unresolved(center, radius, findings.UNFINISHED, "unfinished")
            return
        regions = state.assessment.regions
        if settings.preliminary:
            left = ~regions.counted
            z, radii = regions.center[left], regions.radius[left]
            yield from findings.unfinished(z, radii, findings.PRELIMINARY)
            return
        yield from findings.on_boundary(state.probes.found, settings)
        yield from findings.abandoned(state.assessment, state.survey, ~state.working, settings.tol)
        yield from findings.unfinished(regions.center[state.working], regions.radius[state.working])
        for probe in state.probes.active:
            bound = probe.proofs[-1].factor.radius if probe.proofs else probe.reach
            yield Unresolved(probe.z, bound, findings.UNFINISHED, "unfinished")
        if not all(check.passed for check in state.checks):
            yield Unresolved(center, radius, findings.MISMATCH, "mismatch")

    def _budget_note(self) -> str:
        budget, needed = self._settings.max_evaluations, len(self._ledger)
        if not self.history:
            return (
                f"The initial mesh alone has {needed} nodes, more than max_evaluations={budget}. "
                "Raise that, or use a larger step."
            )
        return f"The search stopped at max_evaluations={budget}. Its next round needs {needed}."


class Engine(Search):
    """A search that may expect some points, and that need not repeat some earlier samples."""

    def __init__(
        self, settings: Settings, hints: Sequence[Hint] = (), known: Known | None = None
    ) -> None:
        self._prepare(settings, hints, known)

    def tell(self, z: ArrayLike, values: Any, *, log: bool = False, extra: Extra = None) -> None:
        """Take values, and what came with each."""
        super().tell(z, values, log=log)

    def found(self) -> list[Factor]:
        """The points in the domain, whether or not they are reported."""
        return in_domain(self._state.probes.found)
