"""Make SIGTERM unwind the stack, as Ctrl-C does."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Terminated(SystemExit):
    """The process got SIGTERM. Uncaught, it ends with the status that a shell gives to that."""


def terminate(number: int, _frame: object) -> None:
    """A signal handler that raises `Terminated`, unless one is unwinding the stack already.

    A batch system and a job's script may each send the signal, and the second must not
    interrupt the saving that the first began.
    """
    error = sys.exception()
    while error is not None:
        if isinstance(error, Terminated):
            return
        error = error.__context__
    raise Terminated(128 + number)


@contextmanager
def sigterm_unwinds() -> Iterator[None]:
    """Raise `Terminated` on SIGTERM, unless the program handles that signal itself."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
    ):
        yield
        return
    signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
