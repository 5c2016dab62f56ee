"""Tell whether a program is waiting for its next line. Only Linux says; elsewhere it never is."""

import os
import sys
from contextlib import suppress
from pathlib import Path

# Where the kernel parks a process that waits for a pipe or for a child, by parts of the name.
_PIPE = ("pipe_read", "pipe_wait")
_CHILD = ("do_wait", "sigsuspend")


class Watch:
    """Looks at a program that reads from `pipe`, of which we hold the other end."""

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
        """Whether it has taken all that was sent, and asks for more."""
        return not self.unread() and any(map(self._reads, _tree(self._pid)))

    def stuck(self) -> bool:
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
            tree += map(int, Path(f"/proc/{member}/task/{member}/children").read_text().split())
    return tree


def _parked(task: Path, places: tuple[str, ...]) -> bool:
    place = (task / "wchan").read_text()
    return any(part in place for part in places)


def _rests(pid: int) -> bool:
    with suppress(OSError):
        process = Path(f"/proc/{pid}")
        # Idle helper threads wait for a lock or a signal.
        places = (*_PIPE, *_CHILD, "futex", "sigtimedwait")
        threads = (process / "task").iterdir()
        return _parked(process, _PIPE + _CHILD) and all(_parked(t, places) for t in threads)
    return False
