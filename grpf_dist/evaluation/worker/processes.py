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

from ..signals import Terminated, terminate
from .threads import environment

# Descendants inherit this variable, which finds them even after a crash has orphaned them.
TAG = "GRPF_DIST_WORKER"
# How often a child checks that its parent lives, in seconds.
WATCH_INTERVAL = 0.2
# A killed process is gone at once, unless it is stuck in the kernel, where waiting is futile.
KILL_SECONDS = 2.0
# How often to look whether a process has ended, in seconds.
EXIT_INTERVAL = 0.005

_start_lock = threading.Lock()


class Child:
    """A fresh interpreter that runs ``target(*args)``, without importing ``__main__``."""

    def __init__(self, target: Callable[..., None], args: tuple[Any, ...]) -> None:
        self.tag = uuid.uuid4().hex
        self._process = get_context("loky").Process(
            target=_main,
            args=(os.getpid(), self.tag, target, args),
            env={**environment(), TAG: f"{os.environ.get(TAG, '')} {self.tag}"},
            daemon=True,
        )
        # A daemon, such as a nanny's worker, may not have children, lest it orphan them.
        # These end themselves when orphaned.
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
    def fate(self) -> str:
        """How it ended, in words."""
        code = self._process.exitcode or 0
        if code >= 0:
            return f"exit status {code}"
        return f"signal {-code}, {signal.strsignal(-code)}"

    def interrupt(self) -> None:
        """Ask it to unwind and end."""
        self._process.terminate()


def end(children: Sequence[Child], grace: float = 0.0) -> None:
    """Give children `grace` seconds to exit, then kill them and all their descendants."""
    if not children:
        return
    family = [member for child in children if child.alive for member in _family(child.pid)]
    try:
        _wait(children, grace)
    finally:
        _kill(family + _tagged([child.tag for child in children]))
        _wait(children, KILL_SECONDS)


def children_of_thread(thread: int) -> set[int]:
    """The processes that a thread of this process started. Only Linux tells."""
    try:
        return set(map(int, Path(f"/proc/self/task/{thread}/children").read_text().split()))
    except OSError:
        return set()


def kill_families(pids: Iterable[int]) -> None:
    """Kill processes and their descendants."""
    _kill([member for pid in pids for member in _family(pid)])


def _wait(children: Sequence[Child], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while any(child.alive for child in children) and time.monotonic() < deadline:
        time.sleep(EXIT_INTERVAL)


def _family(pid: int) -> list[psutil.Process]:
    try:
        process = psutil.Process(pid)
        return [process, *process.children(recursive=True)]
    except psutil.Error:
        return []


def _tagged(tags: Sequence[str]) -> list[psutil.Process]:
    found = []
    for pid in psutil.pids():
        with suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            if not set(process.environ().get(TAG, "").split()).isdisjoint(tags):
                found.append(process)
    return found


def _kill(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        if process.pid != os.getpid():
            with suppress(psutil.Error):
                process.kill()


def _main(parent: int, tag: str, target: Callable[..., None], args: tuple[Any, ...]) -> None:
    # Ctrl-C reaches the whole process group, but it is for the master to act on.
    # SIG_IGN would be inherited by the programs that f runs.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGTERM, terminate)
    multiprocessing.current_process().daemon = False  # so that f may use multiprocessing
    threading.Thread(target=_follow, args=(parent, tag), daemon=True).start()
    try:
        with suppress(Terminated):
            target(*args)
    finally:
        if os.getppid() != parent:
            _kill_descendants(tag)


def _follow(parent: int, tag: str) -> None:
    """End this process when its parent is gone, as after kill -9."""
    while os.getppid() == parent:
        time.sleep(WATCH_INTERVAL)
    _kill_descendants(tag)
    os._exit(1)


def _kill_descendants(tag: str) -> None:
    _kill(_family(os.getpid()) + _tagged([tag]))
