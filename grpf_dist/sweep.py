"""Follow the roots and poles of f(z, p) through a range of p."""

import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from .continuation import Request, Schedule, requested
from .errors import EvaluationError, UnresolvedWarning
from .evaluation import DEFAULT_RTOL, Session
from .functions import Response, with_residues
from .geometry import Domain
from .results.records import Point
from .results.result import Result
from .results.sweep_result import SweepResult
from .search import checked
from .solve import MAX_REASONS, shortcomings

UNCHECKED = (
    "The joins of the branches are ambiguous, since a value that the sweep added to check them "
    "failed. If f has only the given values, pass joins=False. The failure: "
)


def sweep(
    f: Callable[..., Any],
    domain: Domain,
    values: ArrayLike | None = None,
    *,
    between: tuple[float, float] | None = None,
    curve_tol: float | None = None,
    follow: Result | Iterable[Point | complex] | Point | complex | None = None,
    joins: bool = True,
    tol: float | None = None,
    step: float | None = None,
    method: str = "guided",
    find: str = "both",
    vectorized: bool = False,
    workers: object = None,
    checkpoint: str | os.PathLike[str] | None = None,
    max_evaluations: int | None = None,
    progress: bool | None = None,
    nodes: ArrayLike = (),
    checkpoint_rtol: float = DEFAULT_RTOL,
    width: int | None = None,
    callback: Callable[[SweepResult], object] | None = None,
) -> SweepResult:
    """Find all roots and poles of f(z, p) over a range of p, and join them into branches.

    Parameters
    ----------
    f : callable
        It takes z, as in `solve`, and one value of the parameter as a float.
    domain : Rectangle, Disk, Annulus or Polygon
        Where to search.
    values : array_like of float, optional
        The values of the parameter, all different, and at most 500,000. The sweep adds some
        of its own if the joins or the events need them.
    between : pair of float, optional
        In place of `values`: a range in which the sweep chooses them.
    curve_tol : float, optional
        The accuracy wanted of ``branch(p)``, as a distance in z. With `between`, the default is
        1e-6 of the domain's radius, or 100 times `tol` if that is more. With `values`, the
        default is to add no values for accuracy. `tol` is cut to a hundredth of it.
    follow : sequence of complex or Point, or a Result, optional
        Follow only the branches that start nearest to these guesses, at the first of `values`
        or of `between`. Nothing else is searched for.
    joins : bool
        If False, f is called at `values` only, all at once, and there are no branches.
    step : float, optional
        The longest edge of the initial mesh at the first values. The others start from their
        neighbours' points and a mesh up to four times coarser.
    method : {"guided", "classic"}
        The classic method searches each value by itself, from the full mesh.
    max_evaluations : int, optional
        The limit for each value.
    width : int, optional
        How many evaluations can run at once. Values that are searched together share them.
    callback : callable, optional
        Called with the sweep so far after each round. If it returns True, the sweep stops.
    tol, find, vectorized, workers, checkpoint, progress, nodes, checkpoint_rtol
        As for `solve`.

    Returns
    -------
    SweepResult
        It does not depend on the back end or on the number of workers.

    Raises
    ------
    EvaluationError, CheckpointError
        As for `solve`.

    Warns
    -----
    UnresolvedWarning
        Once, if a value has not converged or the result has notes, as at an exceptional point.
    """
    options: dict[str, Any] = {"width": width, "response": isinstance(f, Response)}
    request = requested(
        lambda tol: checked(domain, tol, step, method, find, max_evaluations, nodes, **options),
        tol,
        values,
        between,
        curve_tol,
        follow,
        joins,
    )
    session = Session(
        f,
        domain.contains,
        vectorized=vectorized,
        workers=workers,
        checkpoint=checkpoint,
        checkpoint_rtol=checkpoint_rtol,
        progress=progress,
        callback=callback,
    )
    plan = _Sweep(f, request, session)
    try:
        session.run(plan, finish=plan.finish)
        result = plan.result()
    except EvaluationError as error:
        # f may be defined at the given values alone, and those are all solved.
        if not plan.adding:
            raise
        result = plan.result()
        result.notes.append(UNCHECKED + str(error).partition("\n")[0])
    if result.notes or not result.converged:
        warnings.warn(_shortcomings(result), UnresolvedWarning, stacklevel=2)
    return result


def _shortcomings(result: SweepResult) -> str:
    lines = result.notes[:MAX_REASONS]
    if len(result.notes) > MAX_REASONS:
        lines.append(f"{len(result.notes) - MAX_REASONS} more such places are in the notes.")
    failed = [(p, r) for p, r in zip(result.values, result.results, strict=True) if not r.converged]
    if failed:
        first = f"At p={failed[0][0]:.12g}: {shortcomings(failed[0][1])}"
        lines.append(f"{len(failed)} of {len(result.values)} values did not converge. {first}")
    return "\n".join(lines)


class _Sweep(Schedule):
    """A sweep's searches, as the plan of a session."""

    def __init__(self, f: object, request: Request, session: Session) -> None:
        super().__init__(request)
        self._f, self._session, self._budget = f, session, request.settings.max_evaluations
        self._finished: SweepResult | None = None

    def finish(self) -> None:
        """Take the result, with the residues of a `Response` that need whole arrays."""
        self._finished = self._completed(evaluate=True)

    def result(self) -> SweepResult:
        return self._finished or self._completed(evaluate=False)

    def _completed(self, *, evaluate: bool) -> SweepResult:
        sweep, session, skipped = super().result(), self._session, defaultdict(list)
        for z, p in session.skipped:
            skipped[p].append(z)
        results = []
        for p, one in zip(sweep.values.tolist(), sweep.results, strict=True):
            left = self._budget and self._budget - sum(r.evaluations for r in one.history)
            at_p = partial(session.evaluate, p=p) if evaluate else None
            results.append(with_residues(replace(one, skipped=skipped[p]), self._f, at_p, left))
        return replace(sweep, results=results, history=session.timed(sweep.history))
