"""The pipes to a program: read one without blocking, and see whether the program waits on one."""

import os
import select
import sys
import time
from contextlib import suppress
from pathlib import Path

from ..parsing.text import CHUNK

POLL_SECONDS = 1e-3  # the unit of `poll`
# Where Linux parks a process that waits for a pipe or for a child, by parts of the name.
_PIPE = ("pipe_read", "pipe_wait")
_CHILD = ("do_wait", "sigsuspend")
# Idle helper threads wait for a lock or a signal.
_LOCK = ("futex", "sigtimedwait")


def receive(pipe: int, seconds: float) -> bytes | None:
    """Some of what is in a pipe, b"" at its end, or None if nothing comes within this time."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        time.sleep(seconds)
        try:
            ready = bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe))[0])
        except BrokenPipeError:
            return b""
    else:
        if seconds < POLL_SECONDS:
            time.sleep(seconds)
        poll = select.poll()
        poll.register(pipe, select.POLLIN)
        ready = bool(poll.poll(seconds // POLL_SECONDS))
    return os.read(pipe, CHUNK) if ready else None


class InputState:
    """What /proc shows of a program that reads `pipe`. Off Linux it is never seen to wait."""

    def __init__(self, pid: int, pipe: int) -> None:
        self._pid, self._pipe = pid, pipe
        self._name = f"pipe:[{os.fstat(pipe).st_ino}]"

    def unread(self) -> int:
        """How many of the bytes sent are known to be still in the pipe."""
        if sys.platform != "linux":
            return 0
        import fcntl
        import termios

        return int.from_bytes(fcntl.ioctl(self._pipe, termios.FIONREAD, bytes(4)), sys.byteorder)

    def reading(self) -> bool:
        """Whether it has taken all that was sent, and some part of it asks for more."""
        if sys.platform != "linux":
            return False
        return not self.unread() and any(map(self._reads, _tree(self._pid)))

    def idle(self) -> bool:
        """Whether it asks for more, while no part of it does anything else."""
        return self.reading() and all(map(_rests, _tree(self._pid)))

    def _reads(self, pid: int) -> bool:
        with suppress(OSError, IndexError, ValueError):
            if _parked(Path(f"/proc/{pid}"), _PIPE):
                descriptor = int(Path(f"/proc/{pid}/syscall").read_text().split()[1], 16)
                return os.readlink(f"/proc/{pid}/fd/{descriptor}") == self._name
        return False


def _tree(pid: int) -> list[int]:
    tree = [pid]
    for member in tree:
        with suppress(OSError):
            for thread in Path(f"/proc/{member}/task").iterdir():
                tree += map(int, (thread / "children").read_text().split())
    return tree


def _parked(task: Path, places: tuple[str, ...]) -> bool:
    place = (task / "wchan").read_text()
    return any(part in place for part in places)


def _rests(pid: int) -> bool:
    with suppress(OSError):
        process = Path(f"/proc/{pid}")
        threads = (process / "task").iterdir()
        return _parked(process, _PIPE + _CHILD) and all(
            _parked(thread, _PIPE + _CHILD + _LOCK) for thread in threads
        )
    return False
