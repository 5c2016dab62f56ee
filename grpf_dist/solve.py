"""Find the zeros and poles of one function: a search, fed by workers."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from hashlib import sha256
from typing import Any

from numpy.typing import ArrayLike

from .arrays import Complexes
from .errors import UnresolvedWarning
from .evaluation import DEFAULT_RTOL, Session
from .geometry import Domain
from .results.result import Result
from .search import Engine, Extra, Known, Settings, checked_known
from .search.settings import checked

# The warning quotes this many distinct reasons. The result has them all.
MAX_REASONS = 5


def solve(
    f: Callable[..., Any],
    domain: Domain,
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
    known: Result | tuple[ArrayLike, ArrayLike] | None = None,
) -> Result:
    """Find all zeros and poles of f in a domain.

    Parameters
    ----------
    f : callable
        It takes one complex number, or a 1-D array of them if `vectorized`.
    domain : Rectangle, Disk, Annulus or Polygon
        Where to search. f is never evaluated outside it.
    tol : float, optional
        The accuracy wanted, as a distance in z. The default follows from the domain's size.
    step : float, optional
        The longest edge of an initial mesh. By default the guided method starts from a few
        samples, and the classic from about 300 nodes.
    method : {"guided", "classic"}
        Refinement guided by local models, or the paper's.
    find : {"both", "roots", "poles"}
        Which kind of point to report.
    vectorized : bool
        Whether f takes arrays.
    workers : optional
        Where to evaluate: anything that `Evaluator` takes. Pass an `Evaluator` to set retries,
        a time-out or skipping, or to keep workers from one solve to the next.
    checkpoint : path, optional
        A file in which values are stored as they arrive, and from which a rerun reads them.
    max_evaluations : int, optional
        Stop at this many values, not counting the `known`, and return what is proved.
    progress : bool, optional
        Whether to show progress on standard error. By default only long runs do.
    nodes : array_like of complex
        Points to add to the initial mesh.
    checkpoint_rtol : float
        How far, relatively, f may differ from the checkpoint at the three points that are
        evaluated again. Raise it for a noisy solver; ``inf`` skips the check.
    known : Result, or a pair of arrays (z, values), optional
        Values of this f that are already paid for. They serve wherever they lie.

    Returns
    -------
    Result
        It is the same on every back end.

    Raises
    ------
    EvaluationError
        If f fails, or the scheduler is lost. Like KeyboardInterrupt after Ctrl-C and SystemExit
        after SIGTERM, it carries the result so far as its attribute `partial`.
    CheckpointError
        If the checkpoint is foreign, damaged, in use, unwritable or of another function.

    Warns
    -----
    UnresolvedWarning
        Once, if the result has not converged.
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
    plan = _SingleSearch(settings, checked_known(known), session)
    session.run(plan)
    result = plan.result()
    if not result.converged:
        warnings.warn(shortcomings(result), UnresolvedWarning, stacklevel=2)
    return result


def shortcomings(result: Result) -> str:
    """Why a result has not converged, for its warning."""
    reasons = list(dict.fromkeys(place.reason for place in result.unresolved))
    lines = [*result.notes, *reasons[:MAX_REASONS]]
    if len(reasons) > MAX_REASONS:
        lines.append(f"{len(reasons) - MAX_REASONS} more reasons are in result.unresolved.")
    if result.skipped:
        lines.append(f"f failed at {len(result.skipped)} points, listed in result.skipped.")
    count = len(result.unresolved)
    places = f", and left {count} place{'s' * (count > 1)} unresolved" if count else ""
    return "\n- ".join([f"The search did not converge{places}.", *lines])


def run_key(settings: Settings, known: Known | None) -> str | None:
    """The name of a run in a checkpoint, or None if stored values do not steer it."""
    if settings.method == "classic":
        return None
    if known is None:
        return settings.key
    # Other known values lead to other points.
    return settings.key + sha256(known.z.tobytes() + known.log.tobytes()).hexdigest()


class _SingleSearch:
    """A search, as the plan of a session."""

    span = None

    def __init__(self, settings: Settings, known: Known | None, session: Session) -> None:
        self._settings, self._known, self._session = settings, known, session
        self._search = Engine(settings, (), known)
        self.key = run_key(settings, known)

    def know(self, z: Complexes, p: object, log: Complexes, extra: Extra) -> None:
        self._search = Engine(self._settings, (), Known(z, log, extra).joined(self._known))

    def ask(self) -> tuple[Complexes, None]:
        return self._search.ask(), None

    def tell(self, z: Complexes, p: object, log: Complexes, extra: Extra) -> int:
        self._search.tell(z, log, log=True, extra=extra)
        history = self._search.history
        return history[-1].points if history else 0

    def result(self) -> Result:
        result = self._search.result()
        return replace(
            result,
            history=self._session.timed(result.history),
            skipped=[z for z, _ in self._session.skipped],
        )
