"""The public handle on a set of workers."""

import math
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from numbers import Real
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes
from ..errors import whole_number
from ..values import Wrapper
from .backends.choice import has_resources, starter
from .batch import Function
from .job import Limit, Policy
from .pool import Handle, Pool
from .worker.shipping import Setup


class Evaluator:
    """Evaluates functions on workers, which it keeps from one solve to the next.

    Use it in a ``with`` block, or call `close`. It closes only what it started. Solves from
    several threads share its slots as they come free.

    Parameters
    ----------
    workers : optional
        None for this process; a number of local processes (-1 for all usable cores);
        ``"dask"`` or ``"dask:N"`` for a LocalCluster; a Dask scheduler's address or scheduler
        file, a client or a cluster; a `concurrent.futures.Executor`; or another `Evaluator`,
        to use its workers under other rules.
    retries : int
        How often a sample that raises, crashes or times out is tried again.
    timeout : float, optional
        The seconds that one sample may take. With it, f always runs in a child process,
        which is killed with its own children when the time is up.
    on_error : {"raise", "skip"}
        Whether a sample that keeps failing raises `EvaluationError`, or gets the value nan.
    batch_size : int, optional
        The samples in a task. By default it follows from the measured cost of f.
    setup : callable, optional
        Called with no arguments in each process that evaluates, once and before f. Use it for
        settings that f depends on. Those of mpmath, JAX and other usual libraries need none.
    resources : dict, optional
        What one call of f takes of a Dask worker's resources, such as ``{"GPU": 1}``.
    max_running : int, optional
        The most calls of f in progress at once, as when each takes a licence.

    Notes
    -----
    An evaluator that uses another's workers has its `setup`, `resources` and `max_running`,
    unless it is given its own. ``dask.annotate`` is honoured round a solve or a `map`.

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
        setup: Callable[[], object] | None = None,
        resources: Mapping[str, float] | None = None,
        max_running: int | None = None,
    ) -> None:
        if on_error not in ("raise", "skip"):
            raise ValueError(f'on_error must be "raise" or "skip", not {on_error!r}')
        if setup is not None and not callable(setup):
            raise TypeError(f"setup must be a function of no arguments, not {setup!r}")
        self._policy: Policy = Policy(
            whole_number("retries", retries, least=0),
            None if timeout is None else _seconds(timeout),
            on_error == "skip",
            None if batch_size is None else whole_number("batch_size", batch_size, least=1),
            None if setup is None else Setup(setup, uuid.uuid4().hex),
            {} if resources is None else _amounts(resources),
            None
            if max_running is None
            else Limit(whole_number("max_running", max_running, least=1)),
        )
        if isinstance(workers, Evaluator):
            own, lent = self._policy, workers._policy
            self._policy = own._replace(
                setup=own.setup or lent.setup,
                resources=lent.resources if resources is None else own.resources,
                limit=own.limit or lent.limit,
            )
        self._closed = self._used = False
        killable = self._policy.timeout is not None
        if isinstance(workers, Evaluator) and not (killable and workers._pool.in_process):
            self._pool: Pool = workers._pool
            self._owner = False
        else:
            workers = None if isinstance(workers, Evaluator) else workers
            start = starter(workers, killable=killable)
            in_process = workers is None and not killable
            self._pool = Pool(start, in_process=in_process, has_resources=has_resources(start))
            self._owner = True
        if self._policy.resources and not self._pool.has_resources:
            raise ValueError(
                "resources needs a Dask cluster whose workers declare them (dask worker "
                "--resources). To limit the calls in progress on other workers, use max_running."
            )

    def __enter__(self) -> Self:
        self._pool.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def slots(self) -> int:
        """How many calls of f can run at once. It starts the workers, or waits for some."""
        if self._closed:
            raise RuntimeError("This Evaluator is closed.")
        return self._pool.slots(self._policy)

    def close(self) -> None:
        """Close the function on the workers, and stop those that this evaluator started."""
        self._closed = True
        if self._owner:
            self._pool.close()
        elif self._used:
            self._pool.release()

    def map(self, f: Function, points: ArrayLike, vectorized: bool = False) -> Complexes:
        """Evaluate f at each sample.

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
            The values, in the order and shape of `points`. A value is nan where the sample was
            skipped, or where f raised ZeroDivisionError or OverflowError.

        Raises
        ------
        EvaluationError
            If a sample keeps failing, f returns something else than a number, or the
            scheduler is lost.
        """
        z = np.array(list(points) if isinstance(points, Iterator) else points, complex, ndmin=1)
        with load_on_workers(self, f, vectorized, mapping=True) as handle:
            dispatch = handle.dispatch(z.ravel(), None)
            dispatch.run()
        return dispatch.values.plain().reshape(z.shape)


def load_on_workers(
    evaluator: Evaluator, f: Function, vectorized: bool, *, mapping: bool = False
) -> AbstractContextManager[Handle]:
    """Have f on the workers. Unless `mapping`, what it holds there is closed afterwards."""
    require_callable(f)
    if evaluator._closed:
        raise RuntimeError("This Evaluator is closed.")
    evaluator._used = True
    vectorized = bool(vectorized) or (isinstance(f, Wrapper) and f.batched)
    return evaluator._pool.load(f, vectorized, evaluator._policy, mapping=mapping)


def require_callable(f: object) -> None:
    """Raise TypeError unless f can be called."""
    if not callable(f):
        raise TypeError(f"f must be a function of z, not {type(f).__name__}")


def _amounts(resources: object) -> dict[str, float]:
    if not isinstance(resources, Mapping):
        raise TypeError(f'resources must be a dict such as {{"GPU": 1}}, not {resources!r}')
    for name, amount in resources.items():
        if not isinstance(name, str) or isinstance(amount, bool) or not isinstance(amount, Real):
            raise TypeError(f"resources must map names to numbers, not {name!r} to {amount!r}")
        if not 0 < float(amount) < math.inf:
            raise ValueError(f"resources[{name!r}] must be positive and finite, not {amount}")
    return {name: float(amount) for name, amount in resources.items()}


def _seconds(timeout: object) -> float | None:
    if isinstance(timeout, bool) or not isinstance(timeout, Real):
        raise TypeError(f"timeout must be a number of seconds, not {timeout!r}")
    if not float(timeout) > 0:
        raise ValueError(f"timeout must be positive, not {timeout}")
    return float(timeout) if math.isfinite(timeout) else None
