"""Run programs so that none of their processes outlives the run."""

import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path


class Runner:
    """Starts programs from any thread, and can end those that still run."""

    def __init__(self) -> None:
        self._running: set[subprocess.Popen[bytes]] = set()

    def run(
        self,
        argv: Sequence[str],
        folder: Path,
        streams: Path,
        env: Mapping[str, str],
        timeout: float | None,
    ) -> int | None:
        """Run in `folder` and return the exit status, or None after a time-out.

        The files stdin, stdout and stderr in `streams` serve as such. Pipes would block for
        as long as any stray child held them open.
        """
        with (
            open(streams / "stdin", "rb") as stdin,
            open(streams / "stdout", "wb") as stdout,
            open(streams / "stderr", "wb") as stderr,
        ):
            process = subprocess.Popen(
                argv,
                cwd=folder,
                env={**os.environ, "PWD": str(folder), **env},
                stdin=stdin,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
            try:
                self._running.add(process)
                return process.wait(timeout)
            except subprocess.TimeoutExpired:
                return None
            finally:
                self._running.discard(process)
                _kill_all(process)
                process.wait()

    def close(self) -> None:
        for process in self._running.copy():
            _kill_all(process)

    def __reduce__(self) -> tuple[type["Runner"], tuple[()]]:
        return Runner, ()


def _kill_all(process: subprocess.Popen[bytes]) -> None:
    """Kill a program's process group, and descendants that left it, as MPI ranks do."""
    import psutil

    family = []
    if process.returncode is None:
        with suppress(psutil.Error):
            leader = psutil.Process(process.pid)
            family = [leader, *leader.children(recursive=True)]
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):  # both mean that none is left
            os.killpg(process.pid, signal.SIGKILL)
    for member in family:
        with suppress(psutil.Error):
            member.kill()
