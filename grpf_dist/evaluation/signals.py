"""Make SIGTERM unwind the stack, as Ctrl-C does."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn


class Terminated(SystemExit):
    """The process got SIGTERM. Uncaught, it ends with the status that a shell gives to that."""


def terminate(number: int, _frame: object) -> NoReturn:
    """A signal handler that raises `Terminated`."""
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
