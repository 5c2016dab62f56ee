"""Run a program in a scratch folder, so that neither it nor the folder outlives the run."""

import errno
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from .. import watchdog, watchdog_pipe
from ..environment import for_program

# A program that was just written is busy until another thread's new child has let go of it.
_BUSY_TRIES, _BUSY_SECONDS = 50, 0.02


class NoAnswer(Exception):
    """The program gave no value. The message reads on from its name."""


class Launch:
    """One run of a program. Any thread may `stop` it.

    Attributes
    ----------
    folder : Path
        Its working folder.
    stdin, stdout, stderr : Path
        The files that serve as these. Pipes would block while any stray child held them open.
    """

    def __init__(self, scratch: str | None) -> None:
        self._tag = uuid.uuid4().hex
        self._root = tempfile.TemporaryDirectory(
            prefix="grpf-", dir=scratch, ignore_cleanup_errors=True
        )
        self._process: subprocess.Popen[bytes] | None = None
        self._stopping, self._stopped = threading.RLock(), False
        self.folder, self.stdin, self.stdout, self.stderr = (
            Path(self._root.name, name) for name in ("run", "stdin", "stdout", "stderr")
        )
        self.folder.mkdir()
        watchdog_pipe.tell(self._tag, self._root.name, None)

    def start(
        self, argv: Sequence[str], env: Mapping[str, str], *, piped: bool = False
    ) -> subprocess.Popen[bytes]:
        """Start the program, with pipes for standard input and output if `piped`."""
        tags = f"{os.environ.get(watchdog.TAG, '')} {self._tag}"
        whole_env = {**for_program(), "PWD": str(self.folder), **env, watchdog.TAG: tags}
        with self._stopping, ExitStack() as files:
            if self._stopped:
                raise OSError(errno.ECANCELED, "the run is over")
            stdin = subprocess.PIPE if piped else files.enter_context(open(self.stdin, "rb"))
            stdout = subprocess.PIPE if piped else files.enter_context(open(self.stdout, "wb"))
            stderr = files.enter_context(open(self.stderr, "ab"))
            tries = 0
            while self._process is None:
                try:
                    self._process = subprocess.Popen(
                        argv,
                        bufsize=0,
                        cwd=self.folder,
                        env=whole_env,
                        stdin=stdin,
                        stdout=stdout,
                        stderr=stderr,
                        start_new_session=True,
                    )
                except OSError as error:
                    if error.errno != errno.ETXTBSY or (tries := tries + 1) > _BUSY_TRIES:
                        raise
                    time.sleep(_BUSY_SECONDS)
            watchdog_pipe.tell(self._tag, self._root.name, self._process.pid)
            return self._process

    def stop(self) -> None:
        """End the program and all that it started: by asking, and then by force."""
        with self._stopping:
            process, stopped, self._stopped = self._process, self._stopped, True
            if not stopped and not (process and _is_over(process)):
                # With no process, a signal may have struck while it was being started.
                watchdog.end([self._tag], [process.pid] if process else [])
                if process:
                    process.wait()

    def close(self) -> None:
        """Stop the program, and remove its folder."""
        try:
            self.stop()
        finally:
            self._root.cleanup()
        watchdog_pipe.tell(self._tag)


def ending(status: int) -> str:
    """How a program ended, in words."""
    if status >= 0:
        return f"{'failed' if status else 'ended'} with exit status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"


def _is_over(process: subprocess.Popen[bytes]) -> bool:
    """Whether it succeeded and left nothing in its group, which is quick to tell."""
    if process.poll() != 0:
        return False
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):  # both mean that none is left
            os.killpg(process.pid, 0)
            return False
    return True
