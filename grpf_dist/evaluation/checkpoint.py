"""The file of stored values."""

import os
import sqlite3
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Complexes
from ..errors import CheckpointError
from ..values import Scaled

APPLICATION_ID = int.from_bytes(b"GRPF")
FORMAT_VERSION = 1
RECORD = np.dtype([("z", "<c16"), ("mantissa", "<c16"), ("scale", "<f8")])
# `parameter` has no type, so that SQLite keeps integers and floats as they are.
SCHEMA = "CREATE TABLE batches (parameter, records BLOB NOT NULL, checksum INTEGER NOT NULL)"

# Values are committed once they stand for this many seconds in f: a crash loses less, and a
# cheap f does not wait for the disk.
MAX_UNSAVED_SECONDS = 0.15
# How long to wait for the lock, which a master that was just killed may still hold.
LOCK_SECONDS = 1.0
# Another processor or BLAS changes the last few bits. Anything more is another function.
DEFAULT_RTOL = 1e-12

Parameter = tuple[float, ...]
Records = NDArray[np.void]


class Checkpoint:
    """Values of f by (z, parameter), in an SQLite file that is locked while it is open.

    Attributes
    ----------
    stored : dict
        What the file held when it was opened: for each parameter, records sorted by z.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        self._unsaved: defaultdict[Parameter, list[bytes]] = defaultdict(list)
        self._unsaved_seconds = 0.0
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            raise self._error("is a folder or a device. Give the name of a file")
        with self._explained():
            self._db = sqlite3.connect(self.path, timeout=LOCK_SECONDS, isolation_level=None)
        try:
            with self._explained():
                self._claim()
                self.stored = self._read()
        except BaseException:
            self._db.close()
            raise

    def find(self, z: Complexes, parameter: Parameter) -> tuple[Bools, Records]:
        """Which of the points are stored, and the records of those."""
        records = self.stored.get(parameter)
        if records is None:
            return np.zeros(len(z), dtype=bool), np.empty(0, RECORD)
        nearest = records[np.searchsorted(records["z"], z).clip(max=len(records) - 1)]
        there = nearest["z"]
        # The sign of a zero chooses the side of a branch cut.
        found = (
            (there == z)
            & (np.signbit(there.real) == np.signbit(z.real))
            & (np.signbit(there.imag) == np.signbit(z.imag))
        )
        return found, nearest[found]

    def add(self, z: Complexes, parameter: Parameter, values: Scaled, seconds: float) -> None:
        """Take values that cost `seconds`, for the next `save`."""
        records = np.empty(len(z), RECORD)
        records["z"], records["mantissa"], records["scale"] = z, values.mantissa, values.scale
        self._unsaved[parameter].append(records.tobytes())
        self._unsaved_seconds += seconds

    def save_if_due(self) -> None:
        """Commit, if losing what is not committed would hurt."""
        if self._unsaved_seconds >= MAX_UNSAVED_SECONDS:
            self.save()

    def save(self) -> None:
        """Commit all that was added."""
        if not self._unsaved:
            return
        with self._explained(), self._db:
            self._db.execute("BEGIN")
            for parameter, parts in self._unsaved.items():
                blob, p = b"".join(parts), parameter[0] if parameter else None
                self._db.execute(
                    "INSERT INTO batches VALUES (?, ?, ?)", (p, blob, _checksum(p, blob))
                )
        self._unsaved.clear()
        self._unsaved_seconds = 0.0

    def close(self) -> None:
        """Commit, and release the file."""
        try:
            self._db.rollback()  # a signal may have cut `save` short
            self.save()
        finally:
            self._db.close()

    def _claim(self) -> None:
        """Lock the file, and make sure that it is ours before anything is written."""
        # The default rollback journal under one lasting lock is safe on a network file
        # system. A write-ahead log needs shared memory, and is not.
        self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
        self._db.execute("PRAGMA synchronous = FULL")
        with self._db:
            self._db.execute("BEGIN EXCLUSIVE")
            if self.path.stat().st_size == 0:
                self._db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                self._db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                self._db.execute(SCHEMA)
            elif self._pragma("application_id") != APPLICATION_ID:
                raise self._error("is not a grpf_dist checkpoint. Choose another path")
            elif (version := self._pragma("user_version")) != FORMAT_VERSION:
                raise self._error(
                    f"has format version {version}, and this grpf_dist reads version "
                    f"{FORMAT_VERSION}. Upgrade grpf_dist, or choose another path"
                )

    def _read(self) -> dict[Parameter, Records]:
        if (verdict := self._pragma("quick_check(1)")) != "ok":
            raise self._damaged(" ".join(verdict.split()))
        blobs = defaultdict(list)
        for p, blob, checksum in self._db.execute("SELECT * FROM batches"):
            if not isinstance(blob, bytes) or _checksum(p, blob) != checksum:
                raise self._damaged("a checksum is wrong")
            blobs[() if p is None else (p,)].append(blob)
        stored: dict[Parameter, Records] = {}
        for parameter, parts in blobs.items():
            records = np.frombuffer(b"".join(parts), RECORD)
            stored[parameter] = records[np.argsort(records["z"], kind="stable")]
        return stored

    def _pragma(self, name: str) -> Any:
        return self._db.execute(f"PRAGMA {name}").fetchone()[0]

    def _error(self, problem: str) -> CheckpointError:
        return CheckpointError(f"The checkpoint {self.path} {problem}.")

    def _damaged(self, detail: object) -> CheckpointError:
        return self._error(f"is damaged ({detail}). Restore a copy, or choose another path")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn SQLite's errors into ours."""
        try:
            yield
        except (sqlite3.Error, UnicodeError) as error:
            name = getattr(error, "sqlite_errorname", "")
            if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                raise self._error("is in use by another run") from error
            if name == "SQLITE_NOTADB":
                raise self._error("is not a grpf_dist checkpoint, or is damaged") from error
            if name.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_PERM")):
                raise self._error(
                    f"cannot be opened for writing ({error}). Its folder must exist and be writable"
                ) from error
            if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
                raise self._error(
                    f"cannot be written ({error}). The disk or the quota may be full, or the file "
                    "system may lack locks. What was stored before is whole"
                ) from error
            raise self._damaged(error) from error


def _checksum(p: object, blob: bytes) -> int:
    return zlib.crc32(blob, zlib.crc32(repr(p).encode()))
