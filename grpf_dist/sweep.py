"""Follow the zeros and poles of f(z, p) through a range of p."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Complexes, Floats
from .continuation import Series
from .errors import UnresolvedWarning
from .evaluation import DEFAULT_RTOL, Session
from .geometry import Domain
from .results.sweep_result import SweepResult
from .search import Extra, checked
from .solve import MAX_REASONS, shortcomings


def sweep(
    f: Callable[..., Any],
    domain: Domain,
    values: ArrayLike,
    *,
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
    """Find all zeros and poles of f(z, p) at each value of p, and join them into branches.

    Parameters
    ----------
    f : callable
        It takes z, as in `solve`, and one value of the parameter as a float.
    domain : Rectangle, Disk, Annulus or Polygon
        Where to search.
    values : array_like of float
        The values of the parameter, all different.
    step : float, optional
        The longest edge of the initial mesh at every twentieth value. The others start from
        their neighbours' points and a mesh up to four times coarser.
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
        Once, if a value has not converged or the identity of a branch is ambiguous.
    """
    settings = checked(domain, tol, step, method, find, max_evaluations, nodes)
    session = Session(
        f,
        domain.contains,
        vectorized=vectorized,
        workers=workers,
        checkpoint=checkpoint,
        checkpoint_rtol=checkpoint_rtol,
        progress=progress,
    )
    plan = _Sweep(Series(settings, _checked_values(values)), session)
    session.run(plan)
    result = plan.result()
    if result.notes or not result.converged:
        warnings.warn(_shortcomings(result), UnresolvedWarning, stacklevel=2)
    return result


def _checked_values(given: Any) -> Floats:
    try:
        values = np.array(given if hasattr(given, "__len__") else list(given))
    except (TypeError, ValueError):
        raise TypeError(f"values must be a sequence of real numbers, not {given!r}") from None
    if values.dtype.kind not in "iuf" or values.ndim != 1:
        raise TypeError(f"values must be a flat sequence of real numbers, not {given!r}")
    if not len(values):
        raise ValueError("values is empty: a sweep needs at least one value of the parameter")
    if not np.isfinite(values).all():
        raise ValueError(f"values must be finite, not {values[~np.isfinite(values)][0]}")
    distinct, counts = np.unique(values, return_counts=True)
    if counts.max() > 1:
        raise ValueError(f"values must all differ, but {distinct[counts.argmax()]} is repeated")
    return values.astype(float)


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

    def __init__(self, series: Series, session: Session) -> None:
        self._series, self._session = series, session
        self.key, self.span = series.key, series.span

    def know(self, z: Complexes, p: Any, log: Complexes, extra: Extra) -> None:
        self._series.know(z, p, log, extra)

    def ask(self) -> tuple[Complexes, Floats]:
        return self._series.ask()

    def tell(self, z: Complexes, p: Any, log: Complexes, extra: Extra = None) -> int:
        self._series.tell(z, p, log, extra)
        history = self._series.history
        return history[-1].points if history else 0

    def result(self) -> SweepResult:
        result, skipped = self._series.result(), self._session.skipped
        results = [
            replace(one, skipped=[z for z, p in skipped if p == value])
            for value, one in zip(result.values, result.results, strict=True)
        ]
        return replace(result, results=results, history=self._session.timed(result.history))
