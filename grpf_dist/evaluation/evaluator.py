"""The public handle on a set of workers."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes
from ..values import Wrapper
from .backends.choice import starter
from .batch import Function
from .crew import Crew, Shift
from .dispatch import Policy


class Evaluator:
    """Evaluates functions on workers, which it keeps from one solve to the next.

    Use it in a ``with`` block, or call `close`. It closes only what it started.

    Parameters
    ----------
    workers : optional
        None for this process; a number of local processes (-1 for all usable cores);
        ``"dask"`` or ``"dask:N"`` for a LocalCluster; a Dask scheduler's address or scheduler
        file, a client or a cluster; a `concurrent.futures.Executor`; or another `Evaluator`,
        to use its workers under other rules.
    retries : int
        How often a point that raises, crashes or times out is tried again.
    timeout : float, optional
        The seconds that one point may take. With it, f always runs in a child process,
        which is killed with its own children when the time is up.
    on_error : {"raise", "skip"}
        Whether a point that keeps failing raises `EvaluationError`, or gets the value nan.
    batch_size : int, optional
        The points in a task. By default it follows from the measured cost of f.

    Examples
    --------
    >>> with Evaluator(2, timeout=60, on_error="skip") as evaluator:
    ...     evaluator.map(lambda z: z * z, [1, 2j])
    array([ 1.+0.j, -4.+0.j])
    """

    def __init__(
        self,
        workers: object = None,
        *,
        retries: int = 2,
        timeout: float | None = None,
        on_error: Literal["raise", "skip"] = "raise",
        batch_size: int | None = None,
    ) -> None:
        if on_error not in ("raise", "skip"):
            raise ValueError(f'on_error must be "raise" or "skip", not {on_error!r}')
        self._policy = Policy(
            _whole("retries", retries, least=0),
            None if timeout is None else _seconds(timeout),
            on_error == "skip",
            None if batch_size is None else _whole("batch_size", batch_size, least=1),
        )
        self._closed = self._used = False
        killable = self._policy.timeout is not None
        if isinstance(workers, Evaluator) and not (killable and workers._crew.in_process):
            self._crew: Crew = workers._crew
            self._owner = False
        else:
            workers = None if isinstance(workers, Evaluator) else workers
            start = starter(workers, killable=killable)
            self._crew = Crew(start, in_process=workers is None and not killable)
            self._owner = True

    def __enter__(self) -> Self:
        self._crew.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the function on the workers, and stop those that this evaluator started."""
        self._closed = True
        if self._owner:
            self._crew.close()
        elif self._used:
            with self._crew.lock:
                self._crew.unload()

    def map(self, f: Function, points: ArrayLike, vectorized: bool = False) -> Complexes:
        """Evaluate f at each point.

        Parameters
        ----------
        f : callable
            It takes a complex number, or a 1-D array of them if `vectorized`. It stays on the
            workers for as long as it is mapped unchanged.
        points : array_like of complex
            Where to evaluate.
        vectorized : bool
            Whether f takes arrays.

        Returns
        -------
        ndarray of complex
            The values, in the order and shape of `points`. A value is nan where the point was
            skipped, or where f raised ZeroDivisionError or OverflowError.

        Raises
        ------
        EvaluationError
            If a point keeps failing, f returns something else than a number, or the
            scheduler is lost.
        """
        z = np.array(list(points) if isinstance(points, Iterator) else points, complex, ndmin=1)
        with employ(self, f, vectorized, keep=True) as shift:
            dispatch = shift.dispatch(z.ravel(), None)
            dispatch.run()
        return dispatch.values.plain().reshape(z.shape)


@contextmanager
def employ(
    evaluator: Evaluator, f: Function, vectorized: bool, *, keep: bool = False
) -> Iterator[Shift]:
    """Have f on the workers. Unless `keep`, what it holds there is closed afterwards."""
    require_callable(f)
    if evaluator._closed:
        raise RuntimeError("This Evaluator is closed.")
    evaluator._used = True
    crew = evaluator._crew
    with crew.lock:
        try:
            yield crew.load(f, bool(vectorized), evaluator._policy)
        except BaseException:
            crew.unload()
            raise
        if isinstance(f, Wrapper) and not keep:
            crew.unload()


def require_callable(f: object) -> None:
    """Raise TypeError unless f can be called."""
    if not callable(f):
        raise TypeError(f"f must be a function of z, not {type(f).__name__}")


def _whole(name: str, value: object, *, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def _seconds(timeout: object) -> float | None:
    if isinstance(timeout, bool) or not isinstance(timeout, Real):
        raise TypeError(f"timeout must be a number of seconds, not {timeout!r}")
    if not float(timeout) > 0:
        raise ValueError(f"timeout must be positive, not {timeout}")
    return float(timeout) if math.isfinite(timeout) else None
