"""Give f and the search the same number of BLAS and OpenMP threads: one, unless the user says.

Workers then do not fight over the cores. And as the last bits of a factorisation depend on
the number of threads, only so is the result the same on every back end. The search's matrices
are small, and threads that wait for a busy core only slow it down.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import LibController, ThreadpoolController

from .environment import thread_count


class _Limiter:
    """Limits the libraries of this process while any thread asks for it, and no longer.

    OpenMP has a limit for each thread. The others have one for the process, so the first
    thread to come sets it and the last to go lifts it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._shared = ExitStack()
        self._libraries: list[LibController] = []
        self._modules = 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        wanted, own = thread_count(), ExitStack()
        with self._lock:
            self._users += 1
        try:
            with self._lock:
                # Finding the libraries takes milliseconds, and only an import adds one.
                if self._modules != len(sys.modules):
                    self._libraries = ThreadpoolController().lib_controllers
                    self._modules = len(sys.modules)
                for library in self._libraries:
                    if (before := library.num_threads) not in (wanted, None):
                        layers = library.user_api, getattr(library, "threading_layer", None)
                        restore = own if "openmp" in layers else self._shared
                        restore.callback(_set, library, before)
                        _set(library, wanted)
            yield
        finally:
            with self._lock:
                self._users -= 1
                own.close()
                if not self._users:
                    self._shared.close()


def _set(library: LibController, count: int) -> None:
    library.set_num_threads(count)
    # Newer versions of threadpoolctl would let only this thread change the limit again.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


limited_threads = _Limiter()
