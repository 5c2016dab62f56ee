"""The programs that one process has going for one Command."""

import os
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from .coprocess import Coprocess
from .process import Launch


class Running:
    """Serves any thread. A copy, whether pickled or forked, starts with none."""

    def __init__(self) -> None:
        self._start_empty()

    def _start_empty(self) -> None:
        self._owner = os.getpid()
        self._busy: set[Launch] = set()
        self._idle: list[Coprocess] = []
        weakref.finalize(self, _dismiss, self._idle, self._owner)

    @contextmanager
    def busy(self, launch: Launch) -> Iterator[None]:
        """Let `close` stop a program while it works."""
        self._busy.add(launch)
        try:
            yield
        finally:
            self._busy.discard(launch)

    def take(self) -> Coprocess | None:
        """A persistent program that is waiting for a sample, if there is one."""
        self._leave_parents()
        with suppress(IndexError):
            while not (coprocess := self._idle.pop()).alive:
                coprocess.abort()
            return coprocess
        return None

    def keep(self, coprocess: Coprocess) -> None:
        """Hold a persistent program for the next sample."""
        self._idle.append(coprocess)

    def close(self) -> None:
        """End them all."""
        self._leave_parents()
        _together([launch.stop for launch in self._busy.copy()])
        _dismiss(self._idle, self._owner)

    def __reduce__(self) -> tuple[type["Running"], tuple[()]]:
        return Running, ()

    def _leave_parents(self) -> None:
        if self._owner != os.getpid():
            self._start_empty()


def _dismiss(idle: list[Coprocess], owner: int) -> None:
    taken = []
    with suppress(IndexError):
        while owner == os.getpid():
            taken.append(idle.pop().close)
    _together(taken)


def _together(jobs: Sequence[Callable[[], None]]) -> None:
    """Do jobs that each wait for a program, all in the time of one."""
    threads = []
    for job in jobs[1:]:
        thread = threading.Thread(target=job)
        try:
            thread.start()
            threads.append(thread)
        except RuntimeError:  # Python is shutting down
            job()
    for job in jobs[:1]:
        job()
    for thread in threads:
        thread.join()
