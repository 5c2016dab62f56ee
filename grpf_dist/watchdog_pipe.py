"""Tell the watchdog what to end and remove, should this process die."""

import json
import os
import subprocess
import sys
import threading
from pathlib import Path

from . import watchdog


class _Pipe:
    """This process's pipe to its watchdog, which is started with the first program."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pipe: int | None = None

    def tell(self, *message: object) -> None:
        """Send (tag, folder or None, process group or None), or just the tag once it is over."""
        with self._lock:
            try:
                if self._pipe is None:
                    self._start()
                assert self._pipe is not None
                os.write(self._pipe, f"{json.dumps(message)}\n".encode())
            except OSError:  # It was killed: the next message starts another.
                self._hang_up()

    def forget(self) -> None:
        """In a forked child, let go of the parent's watchdog, which waits for the pipe to close."""
        self._lock = threading.Lock()
        self._hang_up()

    def _hang_up(self) -> None:
        pipe, self._pipe = self._pipe, None
        if pipe is not None:
            os.close(pipe)

    def _start(self) -> None:
        import psutil

        theirs, self._pipe = os.pipe()
        libraries = Path(psutil.__file__).parents[1]
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", watchdog.__file__, libraries],
                stdin=theirs,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd=os.sep,
                # Without the tags by which a worker's descendants are found and killed.
                env={name: text for name, text in os.environ.items() if "GRPF_DIST" not in name},
                start_new_session=True,
            )
        finally:
            os.close(theirs)
        if sys.platform != "win32":
            self._process.wait()


_to_watchdog = _Pipe()
tell = _to_watchdog.tell
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_to_watchdog.forget)
