"""Child processes that take all their descendants with them when they end."""

import multiprocessing
import os
import signal
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from loky.backend import get_context

from ... import watchdog, watchdog_pipe
from ...environment import launcher_variables, thread_limits
from ..signals import Terminated, terminate

# A killed process is gone at once, unless it is stuck in the kernel, where waiting is futile.
KILL_SECONDS = 2.0
# How often to look whether a process has ended, in seconds.
EXIT_INTERVAL = 0.005

_start_lock = threading.Lock()


class Child:
    """A fresh interpreter that runs ``target(*args)``, without importing ``__main__``.

    If this process is killed, its watchdog ends the child, even one that holds the GIL.
    """

    def __init__(self, target: Callable[..., None], args: tuple[Any, ...]) -> None:
        self.tag = uuid.uuid4().hex
        watchdog_pipe.tell(self.tag, None, None)
        self._process = get_context("loky").Process(
            target=_main,
            args=(target, args),
            env={**thread_limits(), watchdog.TAG: f"{os.environ.get(watchdog.TAG, '')} {self.tag}"},
            daemon=True,
        )
        # A daemon, such as a nanny's worker, may not have children, lest it orphan them.
        # The watchdog sees to that.
        with _start_lock:
            parent = multiprocessing.current_process()
            daemon, parent.daemon = parent.daemon, False
            try:
                self._process.start()
            finally:
                parent.daemon = daemon
        self.pid: int = self._process.pid

    @property
    def alive(self) -> bool:
        """Whether it is still running."""
        return bool(self._process.is_alive())

    @property
    def suspended(self) -> bool:
        """Whether it has been stopped, as by a signal or a debugger."""
        with suppress(psutil.Error):
            state = psutil.Process(self.pid).status()
            return state in (psutil.STATUS_STOPPED, psutil.STATUS_TRACING_STOP)
        return False

    @property
    def runs_programs(self) -> bool:
        """Whether it lives, and has descendants that were given a tag of their own."""
        for member in _family(self.pid) if self.alive else []:
            with suppress(psutil.Error, OSError):
                if self.tag in member.environ().get(watchdog.TAG, "").split()[:-1]:
                    return True
        return False

    @property
    def fate(self) -> str:
        """How it ended, in words."""
        code = self._process.exitcode or 0
        if code >= 0:
            return f"exit status {code}"
        return f"signal {-code}, {signal.strsignal(-code)}"

    def interrupt(self) -> None:
        """Ask it to unwind and end."""
        self._process.terminate()

    def kill(self) -> None:
        """End it at once, but not its descendants."""
        if self.alive:
            with suppress(psutil.Error):
                psutil.Process(self.pid).kill()


def end(children: Sequence[Child], grace: float = 0.0) -> None:
    """Give children `grace` seconds to exit, then kill them, and end all their descendants."""
    if not children:
        return
    family = [member for child in children if child.alive for member in _family(child.pid)]
    try:
        _wait(lambda: any(child.alive for child in children), grace)
        if grace:  # a Command is giving its program the time to return a licence
            _wait(lambda: any(child.runs_programs for child in children), watchdog.GRACE_SECONDS)
    finally:
        for child in children:
            child.kill()
        _wait(lambda: any(child.alive for child in children), KILL_SECONDS)
        watchdog.end([child.tag for child in children], [])
        _stop(family)  # those that have dropped their environment
        for child in children:
            watchdog_pipe.tell(child.tag)


def children_of_thread(thread: int, *, alone: bool) -> set[int]:
    """The processes that a thread of this process started.

    Only Linux tells. Elsewhere they are those of the process, if the thread is `alone` in it.
    """
    try:
        return set(map(int, Path(f"/proc/self/task/{thread}/children").read_text().split()))
    except OSError:
        return {child.pid for child in psutil.Process().children()} if alone else set()


def end_families(pids: Iterable[int]) -> None:
    """End processes and their descendants."""
    _stop([member for pid in pids for member in _family(pid)])


def _stop(processes: list[psutil.Process]) -> None:
    """Ask processes to stop, and kill those that do not."""
    try:
        for process in processes:
            with suppress(psutil.Error):
                process.terminate()
        # Not psutil.wait_procs, which would take the exit status from whoever started them.
        _wait(lambda: any(map(watchdog.is_alive, processes)), watchdog.GRACE_SECONDS)
    finally:
        for process in processes:
            with suppress(psutil.Error):
                process.kill()


def _wait(going_on: Callable[[], bool], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while going_on() and time.monotonic() < deadline:
        time.sleep(EXIT_INTERVAL)


def _family(pid: int) -> list[psutil.Process]:
    try:
        process = psutil.Process(pid)
        return [process, *process.children(recursive=True)]
    except psutil.Error:
        return []


def _main(target: Callable[..., None], args: tuple[Any, ...]) -> None:
    # Ctrl-C reaches the whole process group, but it is for the master to act on.
    # SIG_IGN would be inherited by the programs that f runs.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGTERM, terminate)
    for name in launcher_variables():  # an f that uses MPI is a job of its own
        del os.environ[name]
    multiprocessing.current_process().daemon = False  # so that f may use multiprocessing
    with suppress(Terminated):
        target(*args)
