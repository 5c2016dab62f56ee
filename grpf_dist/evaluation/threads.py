"""Keep the BLAS and OpenMP threads of several workers from fighting over the cores."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import loky
from threadpoolctl import ThreadpoolController

VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)


def usable_cores() -> int:
    """The cores that this process may use, given its affinity and its container's quota."""
    return int(loky.cpu_count())


def environment(workers: int) -> dict[str, str]:
    """The variables that give a new process its share of the cores. The user's own win."""
    share = os.environ.get("OMP_NUM_THREADS") or str(max(1, usable_cores() // workers))
    return {name: os.environ.get(name, share) for name in VARIABLES}


class _Limiter:
    """Limits the libraries of this process to one thread while any thread asks for it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._restore = ExitStack()
        self._modules = 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        if any(name in os.environ for name in VARIABLES):
            yield
            return
        with self._lock:
            # Finding the libraries takes milliseconds, and only an import adds one.
            stale = self._modules != len(sys.modules)
            if stale:
                self._controller = ThreadpoolController()
                self._modules = len(sys.modules)
            if stale or not self._users:
                self._restore.enter_context(self._controller.limit(limits=1))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._restore.close()


single_threaded = _Limiter()
