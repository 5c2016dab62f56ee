"""Follow the zeros and poles of f(z, p) through a range of p."""

import os
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .arrays import Complexes, Floats
from .continuation import Schedule, requested
from .errors import EvaluationError, UnresolvedWarning
from .evaluation import DEFAULT_RTOL, Session
from .geometry import Domain
from .results.records import Round
from .results.sweep_result import SweepResult
from .search import Extra, checked
from .solve import MAX_REASONS, shortcomings

UNCHECKED = (
    "It is ambiguous whether the branches are joined rightly, since a value that the sweep added "
    "to check them failed: "
)


def sweep(
    f: Callable[..., Any],
    domain: Domain,
    values: ArrayLike | None = None,
    *,
    between: tuple[float, float] | None = None,
    curve_tol: float | None = None,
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
) -> SweepResult:
    """Find all zeros and poles of f(z, p) over a range of p, and join them into branches.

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
        default is to add none for the curves' sake. If it is given, the points are found
        to a hundredth of it or better.
    step : float, optional
        The longest edge of the initial mesh at the first values, which include every twentieth
        given one. The others start from their neighbours' points and a mesh up to four times
        coarser.
    method : {"guided", "classic"}
        The classic method searches each value by itself, from the full mesh.
    max_evaluations : int, optional
        The limit for each value.
    tol, find, vectorized, workers, checkpoint, progress, nodes, checkpoint_rtol
        As for `solve`.

    Returns
    -------
    SweepResult
        It is the same on every back end.

    Raises
    ------
    EvaluationError, CheckpointError
        As for `solve`.

    Warns
    -----
    UnresolvedWarning
        Once, if a value has not converged or the result has notes, as at an exceptional point.
    """
    settings, aims, given = requested(
        lambda tol: checked(domain, tol, step, method, find, max_evaluations, nodes),
        tol,
        values,
        between,
        curve_tol,
    )
    session = Session(
        f,
        domain.contains,
        vectorized=vectorized,
        workers=workers,
        checkpoint=checkpoint,
        checkpoint_rtol=checkpoint_rtol,
        progress=progress,
    )
    series = Schedule(settings, aims, given)
    plan = _Sweep(series, session)
    try:
        session.run(plan)
        result = plan.result()
    except EvaluationError as error:
        # f may be defined at the given values alone, and those are all solved.
        if not series.adding:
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


class _Sweep:
    """A series of searches, as the plan of a session."""

    def __init__(self, series: Schedule, session: Session) -> None:
        self._series, self._session = series, session
        self.key, self.span = series.key, series.span

    @property
    def history(self) -> list[Round]:
        return self._series.history

    def know(self, z: Complexes, p: Any, log: Complexes, extra: Extra) -> None:
        self._series.know(z, p, log, extra)

    def ask(self) -> tuple[Complexes, Floats]:
        return self._series.ask()

    def tell(self, z: Complexes, p: Any, log: Complexes, extra: Extra = None) -> int:
        self._series.tell(z, p, log, extra)
        history = self._series.history
        return history[-1].points if history else 0

    def result(self) -> SweepResult:
        result, skipped = self._series.result(), defaultdict(list)
        for z, p in self._session.skipped:
            skipped[p].append(z)
        results = [
            replace(one, skipped=skipped[value])
            for value, one in zip(result.values, result.results, strict=True)
        ]
        return replace(result, results=results, history=self._session.timed(result.history))
