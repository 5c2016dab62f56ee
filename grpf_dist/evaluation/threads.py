"""Give f the same number of BLAS and OpenMP threads everywhere: one, unless the user says.

Workers then do not fight over the cores. And as the last bits of a factorisation depend on
the number of threads, only so is the result the same on every back end.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

LIBRARY_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
)
# These can be set only before a process starts.
VARIABLES = (
    *LIBRARY_VARIABLES,
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)


def environment() -> dict[str, str]:
    """The variables for a new process. The user's own win."""
    return {name: os.environ.get(name, str(_wanted())) for name in VARIABLES}


def _wanted() -> int:
    # OpenMP allows a list, with a count for each level of nesting.
    counts = [os.environ.get(name, "").partition(",")[0].strip() for name in LIBRARY_VARIABLES]
    return max([1, *(int(count) for count in counts if count.isdecimal())])


class _Limiter:
    """Limits the libraries of this process while any thread asks for it, and no longer."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._restore = ExitStack()
        self._modules = 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            # Finding the libraries takes milliseconds, and only an import adds one.
            stale = self._modules != len(sys.modules)
            if stale:
                self._controller = ThreadpoolController()
                self._modules = len(sys.modules)
            if stale or not self._users:
                self._restore.enter_context(self._controller.limit(limits=_wanted()))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._restore.close()


limited_threads = _Limiter()
