"""Keep a checkpoint to one run.

SQLite's own lock is not enough. It is a POSIX record lock, which a process loses when it closes
any descriptor of the file, as when a thread makes a backup. And some file systems have no locks.
"""

import errno
import os
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote

# What NFS without its lock daemon, Lustre without flock and some FUSE mounts answer.
NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP}
# How long to wait for a lock, which a master that was just killed may still hold.
LOCK_SECONDS = 1.0
# The pause between two attempts at it.
RETRY_SECONDS = 0.02
IN_USE = "is in use by another run"

# A claim in our own name may also be a dead run's, as in a container that was started again.
_claims: set[Path] = set()
_locks: set[BinaryIO] = set()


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


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold an flock, which survives the closing of other descriptors, on a file beside `path`.

    On `path` itself it would clash with SQLite's lock on NFS and macOS.
    """
    if sys.platform == "win32":  # where SQLite's lock belongs to its own handle
        yield
        return
    name, deadline = path.with_name(f"{path.name}-lock"), time.monotonic() + LOCK_SECONDS
    while True:
        with open(name, "ab", buffering=0) as file:
            if _flock(file, name):
                _locks.add(file)
                try:
                    yield
                finally:
                    _locks.discard(file)
                    with suppress(OSError):  # one that stays does no harm
                        name.unlink()
                return
        if time.monotonic() > deadline:
            raise ClaimedError(IN_USE)
        time.sleep(RETRY_SECONDS)


def _flock(file: BinaryIO, name: Path) -> bool:
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # Its last holder may have removed it since we opened it.
        return os.path.samestat(os.fstat(file.fileno()), name.stat())
    except (BlockingIOError, FileNotFoundError):
        return False
    except OSError as error:
        if error.errno in NO_LOCKS:
            return True  # SQLite's lock has to do
        raise


def _close_inherited() -> None:
    """A child that f forks must not keep the lock after the master is killed."""
    while _locks:
        _locks.pop().close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_inherited)


class Claim:
    """In place of a lock: a file beside the claimed one, named for the host and the process.

    Each run first makes its own and then looks for others, so two can never both succeed.
    The file names the batch job, so that a requeued job knows its old claim on another host.
    """

    def __init__(self, path: Path) -> None:
        prefix, host = f"{path.name}-claim-", quote(socket.gethostname(), safe="")
        self._file = path.with_name(f"{prefix}{host}-{os.getpid()}")
        if self._file in _claims:
            raise ClaimedError(IN_USE)
        self._file.write_bytes(b"\n".join(_batch_job()))
        _claims.add(self._file)
        try:
            for other in path.parent.iterdir():
                its_host, _, pid = other.name.removeprefix(prefix).rpartition("-")
                if other == self._file or not (other.name.startswith(prefix) and pid.isdecimal()):
                    continue
                if is_alive(int(pid)) if its_host == host else not _is_earlier_start(other):
                    raise ClaimedError(
                        f"is claimed by process {pid} on {its_host}, and its file system has no "
                        f"locks to tell whether that run goes on. If it has ended, delete {other}"
                    )
                other.unlink(missing_ok=True)
        except BaseException:
            self.release()
            raise

    def check(self) -> None:
        """Raise ClaimedError if the claim was removed, since another run may then be writing."""
        if not self._file.exists():
            raise ClaimedError(f"may be in use by another run: our claim {self._file} is gone")

    def release(self) -> None:
        """Let other runs have the file."""
        _claims.discard(self._file)
        self._file.unlink(missing_ok=True)


def _batch_job() -> tuple[bytes, bytes]:
    """The batch job that we run in, if any, and what tells this start of it from another."""
    if job := os.environ.get("SLURM_JOB_ID"):
        job = f"Slurm {os.environ.get('SLURM_CLUSTER_NAME', '')} {job}"
        return os.fsencode(job), os.fsencode(os.environ.get("SLURM_RESTART_COUNT", "0"))
    # PBS does not count the starts, but it runs a job's script on one host at a time.
    return os.fsencode(os.environ.get("PBS_JOBID", "")), os.fsencode(socket.gethostname())


def _is_earlier_start(claim: Path) -> bool:
    """Whether a claim was left by this same batch job, before it was requeued."""
    job, start = _batch_job()
    try:
        its_job, _, its_start = claim.read_bytes().partition(b"\n")
    except FileNotFoundError:
        return True  # released meanwhile
    return bool(job) and its_job == job and its_start != start


def is_alive(pid: int) -> bool:
    """Whether a process of this host runs."""
    import psutil

    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True
