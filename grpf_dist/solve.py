"""Find the zeros and poles of one function: a search, fed by workers."""

import os
import warnings
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property
from hashlib import sha256
from typing import Any

from numpy.typing import ArrayLike

from .arrays import Complexes
from .errors import EvaluationError, UnresolvedWarning
from .evaluation import DEFAULT_RTOL, Session
from .functions import Response, with_residues
from .geometry import Domain
from .results.records import Round
from .results.result import Result
from .search import Engine, Extra, Known, Settings, checked_known
from .search.settings import checked
from .values import read_array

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
    width: int | None = None,
    callback: Callable[[Result], object] | None = None,
) -> Result:
    """Find all roots and poles of f in a domain.

    Parameters
    ----------
    f : callable
        It takes one complex number, or a 1-D array of them if `vectorized`. Wrap an f that gives
        an array in `Response` or `Determinant`.
    domain : Rectangle, Disk, Annulus or Polygon
        Where to search. f is never evaluated outside it.
    tol : float, optional
        The accuracy wanted, as a distance in z. The default follows from the domain's size.
    step : float, optional
        The longest edge of an initial mesh. Without it, the default method starts from a few
        samples, and the classic one from about 300. With a `tol` above `step`, only that mesh is
        read, and roots may be missed.
    method : {"guided", "classic"}
        "guided" is the adaptive method, which fits local models of f. "classic" is the paper's.
    find : {"both", "roots", "poles"}
        What to report. It saves no evaluations.
    vectorized : bool
        Whether f takes arrays.
    workers : optional
        Where to evaluate: anything that `Evaluator` takes. Pass an `Evaluator` to set retries,
        a time-out or skipping, or to keep workers from one solve to the next.
    checkpoint : path, optional
        A file in which values are stored as they arrive, and from which a rerun reads them.
    max_evaluations : int, optional
        Stop after this many samples, and return what is verified. Values from `known`, or that
        other runs left in the checkpoint, are free, though ``result.evaluations`` counts them.
        So are the few calls that check them.
    progress : bool, optional
        Whether to show progress on standard error. By default only long runs do.
    nodes : array_like of complex
        Further first samples.
    checkpoint_rtol : float
        How far, relatively, f may differ from the checkpoint or from `known` at the three samples
        that are evaluated again. Raise it for a noisy solver; ``inf`` skips the check.
    known : Result, or a pair of arrays (z, values), optional
        Values of this same f that are already paid for. To start from the answer of a similar
        design, use `refine` or `nodes`.
    width : int, optional
        How many evaluations can run at once. The search takes up to that many samples a round
        where that saves rounds.
    callback : callable, optional
        Called with the result so far after each round. If it returns True, the run stops and
        returns that result.

    Returns
    -------
    Result
        It does not depend on the back end or on the number of workers.

    Raises
    ------
    EvaluationError
        If f fails, or the scheduler is lost. Like KeyboardInterrupt after Ctrl-C and SystemExit
        after SIGTERM, it carries the result so far as its attribute `partial`.
    CheckpointError
        If the checkpoint is foreign, damaged, in use, unwritable or of another function.
    ValueError
        If `known` is of another function.

    Warns
    -----
    UnresolvedWarning
        Once, if the result has not converged.
    """
    response = isinstance(f, Response)
    settings = checked(
        domain, tol, step, method, find, max_evaluations, nodes, width=width, response=response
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
    plan = _SingleSearch(f, settings, session)
    session.run(plan, _checked_known(known, f), plan.finish)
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
        lines.append(f"f failed at {len(result.skipped)} samples, listed in result.skipped.")
    count = len(result.unresolved)
    places = f", and left {count} place{'s' * (count > 1)} unresolved" if count else ""
    return "\n- ".join([f"The search did not converge{places}.", *lines])


def run_key(settings: Settings, known: Known | None) -> str | None:
    """The name of a run in a checkpoint, or None if stored values do not steer it."""
    if settings.method == "classic":
        return None
    if known is None:
        return settings.key
    # Other known values lead to other samples.
    return settings.key + sha256(known.z.tobytes() + known.log.tobytes()).hexdigest()


def _checked_known(given: Any, f: object) -> Known | None:
    """The user's `known`, which for a `Response` holds an array for each sample."""
    if isinstance(given, Result) and given.response != isinstance(f, Response):
        raise ValueError("known is of a different function: only one of the two is a Response")
    if not (isinstance(f, Response) and isinstance(given, tuple | list) and len(given) == 2):
        return checked_known(given)
    try:
        # A copy, so that f does not expect the shape of arrays that are not checked yet.
        sent = copy(f).values_of(map(read_array, given[1]))
    except (EvaluationError, TypeError) as error:
        raise ValueError(f"known must hold one of f's arrays for each sample: {error}") from None
    known = checked_known((given[0], sent.plain()))
    return known and known._replace(extra=sent.extras())


class _SingleSearch:
    """A search, as the plan of a session."""

    span = None

    def __init__(self, f: object, settings: Settings, session: Session) -> None:
        self._f, self._settings, self._session = f, settings, session
        self._known: Known | None = None
        self._finished: Result | None = None

    @cached_property
    def _search(self) -> Engine:
        return Engine(self._settings, (), self._known)

    @property
    def key(self) -> str | None:
        # It is read after the user's known values have come, and before the checkpoint's.
        return run_key(self._settings, self._known)

    @property
    def history(self) -> list[Round]:
        return self._search.history

    def know(self, z: Complexes, p: object, log: Complexes, extra: Extra) -> None:
        self._known = Known(z, log, extra).joined(self._known)
        vars(self).pop("_search", None)

    def ask(self) -> tuple[Complexes, None]:
        return self._search.ask(), None

    def tell(self, z: Complexes, p: object, log: Complexes, extra: Extra) -> None:
        self._search.tell(z, log, log=True, extra=extra)

    def finish(self) -> None:
        """Take the result, with the residues of a `Response` that need whole arrays."""
        result, budget = self._searched(), self._settings.max_evaluations
        if budget is not None:
            budget -= sum(one.evaluations for one in result.history)
        self._finished = with_residues(result, self._f, self._session.evaluate, budget)

    def result(self) -> Result:
        return self._finished or with_residues(self._searched(), self._f)

    def _searched(self) -> Result:
        result = self._search.result()
        return replace(
            result,
            history=self._session.timed(result.history),
            skipped=[z for z, _ in self._session.skipped],
        )
