"""Keep a file to one run, on a file system that has no locks."""

import errno
import os
import socket
import sys
import tempfile
from pathlib import Path
from urllib.parse import quote

# What NFS without its lock daemon, Lustre without flock and some FUSE mounts answer.
NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP}

# A claim in our own name may also be a dead run's, as in a container that was started again.
_held: set[Path] = set()


class ClaimedError(Exception):
    """Another run has claimed the file. The text reads on from the file's name."""


def has_locks(folder: Path) -> bool:
    """Whether files in the folder can be locked, as far as can be told."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        # Not on the file itself: closing that would release every lock this process has on it.
        with tempfile.TemporaryFile(dir=folder) as file:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in NO_LOCKS
    return True


class Claim:
    """An empty file beside the claimed one, named for the host and the process that hold it.

    Each run first makes its own and then looks for others, so two can never both succeed.
    """

    def __init__(self, path: Path) -> None:
        prefix, host = f"{path.name}-claim-", quote(socket.gethostname(), safe="")
        self._file = path.with_name(f"{prefix}{host}-{os.getpid()}")
        if self._file in _held:
            raise ClaimedError("is in use by another run")
        self._file.touch()
        _held.add(self._file)
        try:
            for other in path.parent.iterdir():
                its_host, _, pid = other.name.removeprefix(prefix).rpartition("-")
                if other == self._file or not (other.name.startswith(prefix) and pid.isdecimal()):
                    continue
                if its_host != host or _alive(int(pid)):
                    raise ClaimedError(
                        f"is claimed by process {pid} on {its_host}, and its file system has no "
                        f"locks to tell whether that run goes on. If it has ended, delete {other}"
                    )
                other.unlink(missing_ok=True)
        except BaseException:
            self.release()
            raise

    def release(self) -> None:
        """Let other runs have the file."""
        _held.discard(self._file)
        self._file.unlink(missing_ok=True)


def _alive(pid: int) -> bool:
    import psutil

    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True
