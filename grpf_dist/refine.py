"""Verify the roots or poles nearest to some guesses, for about the price of Newton's method."""

import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from .arrays import Complexes
from .continuation import Guess, LocalSearch, checked_guesses
from .errors import UnresolvedWarning
from .evaluation import DEFAULT_RTOL, Session
from .functions import Response, with_residues
from .geometry import Domain
from .results.records import Point, Round
from .results.result import Result
from .search import Extra, Settings, checked


def refine(
    f: Callable[..., Any],
    guesses: Result | Iterable[Point | complex | None] | Point | complex,
    domain: Domain,
    *,
    tol: float | None = None,
    find: str = "both",
    vectorized: bool = False,
    workers: object = None,
    checkpoint: str | os.PathLike[str] | None = None,
    max_evaluations: int | None = None,
    progress: bool | None = None,
    checkpoint_rtol: float = DEFAULT_RTOL,
) -> list[Point | None]:
    """Find and verify the root or pole nearest to each guess. Nothing else is searched for.

    A guess that is off by a few percent of the distance to the next point takes about nine
    evaluations. One that is much rougher may lead to a point that is not the nearest.

    Parameters
    ----------
    f : callable
        As for `solve`.
    guesses : sequence of complex or Point, or a Result
        A `Point` leads only to one of its own kind, root or pole. None gives None.
    domain : Rectangle, Disk, Annulus or Polygon
        f is never evaluated outside it.
    tol, find, vectorized, workers, checkpoint, max_evaluations, progress, checkpoint_rtol
        As for `solve`. All guesses share the same rounds.

    Returns
    -------
    list of Point or None
        One for each guess. It is None if the guess leads to no point in the domain, or only to
        that of a nearer guess.

    Raises
    ------
    EvaluationError, CheckpointError
        As for `solve`.

    Warns
    -----
    UnresolvedWarning
        If two guesses lead to one point, `tol` is not met, or `max_evaluations` is reached.
    """
    response = isinstance(f, Response)
    settings = checked(domain, tol, None, "guided", find, max_evaluations, (), response=response)
    session = Session(
        f,
        domain.contains,
        vectorized=vectorized,
        workers=workers,
        checkpoint=checkpoint,
        checkpoint_rtol=checkpoint_rtol,
        progress=progress,
    )
    plan = _Refinement(f, settings, checked_guesses("guesses", guesses, settings), session)
    session.run(plan, finish=plan.finish)
    search = plan.search
    lines = [
        f"The guesses {search.guesses[other].z:g} and {search.guesses[k].z:g} lead to the same "
        "point, so the second gives None."
        for k, other in search.twins.items()
    ]
    if lines or search.notes:
        warnings.warn("\n".join(lines + search.notes), UnresolvedWarning, stacklevel=2)
    return plan.points


class _Refinement:
    """A search from guesses, as the plan of a session."""

    # Stored values do not steer it.
    key = span = None

    def __init__(
        self, f: object, settings: Settings, guesses: list[Guess], session: Session
    ) -> None:
        self._f, self._session, self._budget = f, session, settings.max_evaluations
        self.search = LocalSearch(settings, guesses)
        self.points: list[Point | None] = []

    @property
    def history(self) -> list[Round]:
        return self.search.history

    def know(self, z: Complexes, p: object, log: Complexes, extra: Extra) -> None:
        pass

    def ask(self) -> tuple[Complexes, None]:
        return self.search.ask(), None

    def tell(self, z: Complexes, p: object, log: Complexes, extra: Extra) -> None:
        self.search.tell(z, log, extra)

    def finish(self) -> None:
        """Take the points, with the residues of a `Response` that need whole arrays."""
        result = self.search.result()
        left = self._budget and self._budget - result.evaluations
        result = with_residues(result, self._f, self._session.evaluate, left)
        whole = {point.z: point for point in result.points}
        self.points = [
            None if point is None or k in self.search.twins else whole[point.z]
            for k, point in enumerate(self.search.points)
        ]

    def result(self) -> Result:
        result = with_residues(self.search.result(), self._f)
        return replace(result, history=self._session.timed(result.history))
