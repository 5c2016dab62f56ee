"""End a program with all that it started, even when the worker that ran it was killed.

Run as a script, this is the watchdog: a detached process that a worker tells of its programs.
When the worker is gone, it ends those that are left and removes their folders. So that it
starts in milliseconds, this file imports nothing of the package.
"""

import json
import os
import shutil
import sys
import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any

# Descendants inherit this variable, which finds them after they have left the process group.
TAG = "GRPF_DIST_PROGRAM"
# The time that a program has to return its licence, once it is asked to stop.
GRACE_SECONDS = 5.0
# How often to look whether processes have ended, in seconds.
_INTERVAL = 0.01


def end(tags: Collection[str], groups: Collection[int]) -> None:
    """Ask the processes with these tags or in these groups to stop, and kill those that do not."""
    import psutil

    deadline = time.monotonic() + GRACE_SECONDS
    family = _family(tags, groups)
    try:
        for member in family:
            with suppress(psutil.Error):
                member.terminate()
                member.resume()  # a suspended process would not hear it
        while family and time.monotonic() < deadline:
            time.sleep(_INTERVAL)
            # What they start in order to clean up gets the same time.
            family = list(filter(is_alive, family)) or _family(tags, groups)
    finally:
        for member in family and family + _family(tags, groups):
            with suppress(psutil.Error):
                member.kill()


def _family(tags: Collection[str], groups: Collection[int]) -> list[Any]:
    """The living processes, parents first."""
    import psutil

    found = []
    for pid in psutil.pids():
        with suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            group = pid if sys.platform == "win32" else os.getpgid(pid)
            if group in groups or any(t in tags for t in process.environ().get(TAG, "").split()):
                found += [process, *process.children(recursive=True)]
    return list(filter(is_alive, dict.fromkeys(found)))


def is_alive(process: Any) -> bool:
    """Whether a `psutil.Process` still runs. One that waits to be reaped does not."""
    import psutil

    with suppress(psutil.Error):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False


def _watch() -> None:
    """Read lines of [tag, folder, group], or [tag] for a program that is over, until the end."""
    programs = {}
    for line in sys.stdin:
        with suppress(ValueError):  # the worker died in the middle of a line
            tag, *programs[tag] = json.loads(line)
            if not programs[tag]:
                del programs[tag]
    if programs:
        end(programs.keys(), [group for _, group in programs.values() if group])
    for folder, _ in programs.values():
        if folder:
            shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    sys.path.append(sys.argv[1])  # where psutil is
    # As a child of the worker it would be killed with the worker's family.
    if sys.platform == "win32" or not os.fork():
        _watch()
