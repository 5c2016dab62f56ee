"""State that is built where it is used, because it cannot be pickled."""

import inspect
import os
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any

from ..errors import EvaluationError
from ..values import Scaled, sample, sample_arrays
from .base import FunctionWrapper, refuse_response


class PerWorker(FunctionWrapper):
    """Stand in for a function that each worker builds for itself.

    Use it for an assembled model, a running solver or a licence. The factory runs once in
    each worker process, at its first sample, and so again after a restart.

    Parameters
    ----------
    factory : callable
        Takes no arguments and returns f, which may be another wrapper, or a context
        manager that gives f. At the end the context is left, or else the ``close()``
        of f, or of the object whose method f is, is called.
    thread_safe : bool, optional
        Whether the threads of one worker may be inside f together. By default they take turns.

    Examples
    --------
    >>> def build():
    ...     stiffness, mass = assemble()
    ...     return lambda k: stiffness - k**2 * mass
    >>> f = Determinant(PerWorker(build))
    """

    def __init__(self, factory: Callable[[], Any], *, thread_safe: bool = False) -> None:
        super().__init__(factory)
        self._thread_safe = thread_safe
        self._lock = threading.RLock()
        self._building = threading.Lock()
        self._held: tuple[Callable[..., Any], Callable[[], Any]] | None = None

    def local(self) -> Any:
        """The function that the factory built in this process, building it if need be."""
        with self._building:
            if self._held is None:
                f, cleanup = _build(self._function)
                # A finalizer also runs when we are dropped unclosed, and at exit.
                self._held = f, weakref.finalize(self, _release, cleanup, os.getpid())
            return self._held[0]

    def scaled(self, z: Any, *parameter: Any) -> Scaled:
        """The value at a sample, or the values at a 1-D array of samples."""
        with borrow(self) as f:
            return sample(f, z, *parameter)

    def arrays(self, z: Any, *parameter: Any) -> list[Any]:
        """The array at each sample, copied before another thread can overwrite it."""
        with borrow(self) as f:
            return sample_arrays(f, z, *parameter)

    def __call__(self, z: Any, *parameter: Any) -> Any:
        """Whatever the function that the factory built returns, be it a number or a matrix."""
        with borrow(self) as f:
            return f(z, *parameter)

    def close(self) -> None:
        """Close what the factory built in this process. The next call builds it again."""
        # It does not wait for its turn: closing a solver is what frees a call stuck in it.
        with self._building:
            held, self._held = self._held, None
            if held is not None:
                held[1]()

    def __getstate__(self) -> tuple[Callable[[], Any], bool]:
        return self._function, self._thread_safe

    def __setstate__(self, state: tuple[Callable[[], Any], bool]) -> None:
        PerWorker.__init__(self, state[0], thread_safe=state[1])


@contextmanager
def borrow(f: Callable[..., Any]) -> Iterator[Callable[..., Any]]:
    """Give the function behind a `PerWorker` for this thread's turn, or any other as it is."""
    if isinstance(f, PerWorker):
        with nullcontext() if f._thread_safe else f._lock:
            yield f.local()
    else:
        yield f


def _build(factory: Callable[[], Any]) -> tuple[Callable[..., Any], ExitStack]:
    name = getattr(factory, "__name__", type(factory).__name__)
    with ExitStack() as cleanup:
        try:
            f = _adopt(factory(), cleanup)
            refuse_response(f, "PerWorker")
        except (Exception, SystemExit) as error:
            # Renamed, so that a ZeroDivisionError here is not taken for a pole of f.
            raise EvaluationError(
                f"PerWorker's factory {name}() failed with {type(error).__name__}: {error}"
            ) from error
        if not callable(f):
            raise EvaluationError(
                f"PerWorker's factory {name}() must return the function to evaluate, "
                f"but returned an object of type {type(f).__name__}."
            )
        return f, cleanup.pop_all()


def _adopt(made: Any, cleanup: ExitStack) -> Any:
    """The function in what a factory made, with its closing put on the stack."""
    if isinstance(made, AbstractContextManager):
        entered = cleanup.enter_context(made)
        return made if entered is None else entered
    owner: Any = made.__self__ if inspect.ismethod(made) else made
    if callable(getattr(owner, "close", None)):
        cleanup.callback(owner.close)
    return made


def _release(cleanup: ExitStack, builder: int) -> None:
    if os.getpid() == builder:  # a forked child must not end its parent's solver
        cleanup.close()
