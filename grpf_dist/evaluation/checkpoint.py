"""The file of stored values: an SQLite database, whose ``user_version`` is that of its format.

batches : ``parameter`` is a sweep's, or NULL. `packing` makes ``records`` and ``extra``.
    ``checksum`` is the CRC-32 of the parameter's repr and those two.
runs : for each run, a digest of its settings and the number of batches that it began with.
memos : named notes, such as the report for ``grpf-dist status``.
"""

import os
import sqlite3
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from ..arrays import Bools, Complexes, Ints
from ..errors import CheckpointError
from ..values import Scaled
from .batch import Parameter, Parameters
from .claim import IN_USE, LOCK_SECONDS, RETRY_SECONDS, Claim, ClaimedError, has_locks, locked
from .packing import RECORD, pack, unpack

T = TypeVar("T")

APPLICATION_ID = int.from_bytes(b"GRPF")
# The statements that lead to each version of the format from the one before.
STEPS = (
    # `parameter` has no type, so that SQLite keeps integers and floats as they are.
    ["CREATE TABLE batches (parameter, records BLOB NOT NULL, checksum INTEGER NOT NULL)"],
    [
        "ALTER TABLE batches ADD COLUMN extra BLOB NOT NULL DEFAULT x''",
        "CREATE TABLE runs (key TEXT PRIMARY KEY, batches INTEGER NOT NULL)",
        "CREATE TABLE memos (name TEXT PRIMARY KEY, data BLOB NOT NULL)",
    ],
)
FORMAT_VERSION = len(STEPS)

# Values are committed once they stand for this many seconds in f: a crash loses less, and a
# cheap f does not wait for the disk.
MAX_UNSAVED_SECONDS = 0.15
# On a FAT volume under macOS, SQLite writes this into a new file as it opens it.
FAT_PLACEHOLDER = b"S"
# Another processor or BLAS changes the last few bits. Anything more is another function.
DEFAULT_RTOL = 1e-12


class Stored(NamedTuple):
    """The values at one parameter, sorted by z's bits, and the batch that each came in."""

    z: Complexes
    values: Scaled
    batch: Ints

    def take(self, at: Ints | Bools) -> "Stored":
        return Stored(self.z[at], self.values.take(at), self.batch[at])


def flatten(stored: dict[Parameter, Stored]) -> tuple[Complexes, Parameters | None, Scaled]:
    """The samples, the parameter of each if there is one, and the values, sorted by parameter."""
    keys = sorted(stored)
    z = np.concatenate([np.empty(0, complex), *(stored[key].z for key in keys)])
    values = Scaled.join(stored[key].values for key in keys)
    if not keys or () in stored:
        return z, None, values
    return z, np.repeat([key[0] for key in keys], [len(stored[key].z) for key in keys]), values


class Checkpoint:
    """Values of f by (z, parameter), in an SQLite file that is locked while it is open.

    A file of an older format is brought up to date when it is first written to.

    Attributes
    ----------
    stored : dict
        What the file held when it was opened, for each parameter.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        self._unsaved: defaultdict[Parameter, list[tuple[Complexes, Scaled]]] = defaultdict(list)
        self._unsaved_seconds = 0.0
        self._claim: Claim | None = None
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            raise self._error("is a folder or a device. Give the name of a file")
        with ExitStack() as stack, self._explained():
            self._db = self._connect(stack)
            self._lock()
            self._read()
            self._release = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def begin(self, key: str) -> tuple[Complexes, Parameters | None, Scaled]:
        """The values that the file held when the run with this key first began, as `flatten`.

        A run that is given these as known, and looks up the rest, takes the same course each
        time, however far it got before.
        """
        if key not in self._runs:
            with self._writing():
                self._db.execute("INSERT INTO runs VALUES (?, ?)", (key, self._batches))
            self._runs[key] = self._batches
        return flatten({p: old.take(old.batch < self._runs[key]) for p, old in self.stored.items()})

    def find(self, z: Complexes, parameter: Parameter) -> tuple[Bools, Scaled]:
        """Which of the samples are stored, and the values of those."""
        old = self.stored.get(parameter)
        if old is None:
            return np.zeros(len(z), dtype=bool), Scaled.of([])
        bits = _bits(z)
        nearest = np.searchsorted(_bits(old.z), bits).clip(max=len(old.z) - 1)
        found = _bits(old.z[nearest]) == bits
        return found, old.values.take(nearest[found])

    def add(self, z: Complexes, parameter: Parameter, values: Scaled, seconds: float = 0) -> None:
        """Take values that cost `seconds`, for the next `save`."""
        if len(z):
            self._unsaved[parameter].append((z, values))
            self._unsaved_seconds += seconds

    def save_if_due(self) -> None:
        """Commit, if losing what is not committed would hurt."""
        if self._unsaved_seconds >= MAX_UNSAVED_SECONDS:
            self.save()

    def save(self) -> None:
        """Commit all that was added."""
        if not self._unsaved:
            return
        with self._writing():
            for parameter, parts in self._unsaved.items():
                z, values = zip(*parts, strict=True)
                records, extra = pack(np.concatenate(z), Scaled.join(values))
                p = parameter[0] if parameter else None
                row = p, records, _checksum(p, records, extra), extra
                self._db.execute("INSERT INTO batches VALUES (?, ?, ?, ?)", row)
        self._unsaved.clear()
        self._unsaved_seconds = 0.0

    def reread(self) -> None:
        """Let `stored`, `begin` and `find` see what was saved since the file was opened."""
        with self._explained():
            self._read()

    def memo(self, name: str) -> bytes | None:
        """What `set_memo` last stored under the name."""
        return self._memos.get(name)

    def set_memo(self, name: str, data: bytes) -> None:
        """Commit a note that is no value of f, such as the settings of a run."""
        with self._writing():
            self._db.execute("INSERT OR REPLACE INTO memos VALUES (?, ?)", (name, data))
        self._memos[name] = data

    def close(self) -> None:
        """Commit, and release the file."""
        with self._release:
            self._db.rollback()  # a signal may have cut `save` short
            self.save()

    def _connect(self, stack: ExitStack) -> sqlite3.Connection:
        real = Path(os.path.realpath(self.path))
        name, lockless = str(self.path), not has_locks(real.parent)
        if lockless:
            self._claim = Claim(real)
            stack.callback(self._claim.release)
            name = f"{real.as_uri()}?vfs=unix-none"
        else:
            stack.enter_context(locked(real))
        db = sqlite3.connect(name, timeout=LOCK_SECONDS, isolation_level=None, uri=lockless)
        stack.callback(db.close)
        return db

    def _lock(self) -> None:
        """Lock the file, and make sure that it is ours before anything is written."""
        # The default rollback journal under one lasting lock is safe on a network file
        # system. A write-ahead log needs shared memory, and is not.
        self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
        self._db.execute("PRAGMA synchronous = FULL")
        # Read before the lock is taken, which closing the file would release.
        placeholder = self.path.stat().st_size == 1 and self.path.read_bytes() == FAT_PLACEHOLDER
        with self._db:
            self._db.execute("BEGIN EXCLUSIVE")
            if self.path.stat().st_size == int(placeholder):
                self._db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                self._upgrade()
            elif self._pragma("application_id") != APPLICATION_ID:
                raise self._error("is not a grpf_dist checkpoint. Choose another path")
            elif not 1 <= (version := self._pragma("user_version")) <= FORMAT_VERSION:
                raise self._error(
                    f"has format version {version}, and this grpf_dist reads versions up to "
                    f"{FORMAT_VERSION}. Upgrade grpf_dist, or choose another path"
                )

    def _upgrade(self) -> None:
        for version in range(self._pragma("user_version"), FORMAT_VERSION):
            for statement in STEPS[version]:
                self._db.execute(statement)
            self._db.execute(f"PRAGMA user_version = {version + 1}")

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._explained(), self._db:
            if self._claim:
                self._claim.check()
            self._db.execute("BEGIN")
            self._upgrade()
            yield

    def _read(self) -> None:
        if (verdict := self._pragma("quick_check(1)")) != "ok":
            raise self._damaged(" ".join(verdict.split()))
        first_format = self._pragma("user_version") == 1
        columns = "parameter, records, checksum, " + ("x''" if first_format else "extra")
        batches, self._batches = defaultdict(list), 0
        for p, *row in self._db.execute(f"SELECT {columns} FROM batches ORDER BY rowid"):
            z, values = self._unpacked(p, *row)
            batch = Stored(z, values, np.full(len(z), self._batches))
            batches[() if p is None else (p,)].append(batch)
            self._batches += 1
        self.stored: dict[Parameter, Stored] = {p: _merged(parts) for p, parts in batches.items()}
        self._runs: dict[str, int] = {}
        self._memos: dict[str, bytes] = {}
        if not first_format:
            self._runs.update(self._db.execute("SELECT key, batches FROM runs"))
            self._memos.update(self._db.execute("SELECT name, data FROM memos"))
        if any(count not in range(self._batches + 1) for count in self._runs.values()):
            raise self._damaged("a run began with batches that are not there")

    def _unpacked(
        self, p: Any, records: Any, checksum: Any, extra: Any
    ) -> tuple[Complexes, Scaled]:
        try:
            if _checksum(p, records, extra) == checksum:
                return unpack(records, extra)
        except (TypeError, ValueError) as error:
            raise self._damaged(error) from error
        raise self._damaged("a checksum is wrong")

    def _pragma(self, name: str) -> Any:
        return self._db.execute(f"PRAGMA {name}").fetchone()[0]

    def _error(self, problem: str) -> CheckpointError:
        return CheckpointError(f"The checkpoint {self.path} {problem}.")

    def _unwritable(self, cause: object) -> CheckpointError:
        return self._error(
            f"cannot be opened for writing ({cause}). Its folder must exist and be writable"
        )

    def _damaged(self, detail: object) -> CheckpointError:
        return self._error(f"is damaged ({detail}). Restore a copy, or choose another path")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn the errors of SQLite and of the file system into ours."""
        try:
            yield
        except ClaimedError as error:
            raise self._error(str(error)) from None
        except OSError as error:
            raise self._unwritable(error.strerror) from error
        except (sqlite3.Error, UnicodeError) as error:
            name = getattr(error, "sqlite_errorname", "")
            if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                raise self._error(IN_USE) from error
            if name == "SQLITE_NOTADB":
                raise self._error("is not a grpf_dist checkpoint, or is damaged") from error
            if name.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_PERM")):
                raise self._unwritable(error) from error
            if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
                raise self._error(
                    f"cannot be written ({error}). The disk or the quota may be full. "
                    "What was stored before is whole"
                ) from error
            raise self._damaged(error) from error


def peek(path: Path, name: str, decode: Callable[[bytes], T]) -> tuple[int, T | None]:
    """The number of stored values, and a memo, read with no lock and no write.

    A run may be in the middle of a commit, so `decode` must raise ValueError on a torn memo.
    """
    if not path.is_file():
        raise CheckpointError(f"There is no checkpoint file {path}")
    name_for_reading = f"{path.absolute().as_uri()}?mode=ro&immutable=1"
    deadline = time.monotonic() + LOCK_SECONDS
    while True:
        try:
            with closing(sqlite3.connect(name_for_reading, uri=True)) as db:
                if db.execute("PRAGMA application_id").fetchone() != (APPLICATION_ID,):
                    raise ValueError("it is not a grpf_dist checkpoint")
                (version,) = db.execute("PRAGMA user_version").fetchone()
                if version > FORMAT_VERSION:
                    raise ValueError("it is from a newer grpf_dist")
                (size,) = db.execute("SELECT total(length(records)) FROM batches").fetchone()
                query = "SELECT data FROM memos WHERE name = ?"
                memo = db.execute(query, (name,)).fetchone() if version > 1 else None
                return int(size) // RECORD.itemsize, decode(memo[0]) if memo else None
        except (sqlite3.Error, ValueError) as error:
            if time.monotonic() > deadline:
                crashed = path.with_name(f"{path.name}-journal").exists()
                advice = " If its run was killed while writing, resuming it repairs that." * crashed
                raise CheckpointError(f"{path} cannot be read: {error}.{advice}") from error
        time.sleep(RETRY_SECONDS)


def _checksum(p: object, records: bytes, extra: bytes) -> int:
    return zlib.crc32(extra, zlib.crc32(records, zlib.crc32(repr(p).encode())))


def _bits(z: Complexes) -> np.ndarray:
    """Keys that tell 0.0 from -0.0, since the sign of a zero chooses the side of a branch cut."""
    return np.ascontiguousarray(z, dtype="<c16").view("S16")


def _merged(batches: list[Stored]) -> Stored:
    """The first value of each sample, in an order that does not depend on when they came."""
    z, values, batch = zip(*batches, strict=True)
    whole = Stored(np.concatenate(z), Scaled.join(values), np.concatenate(batch))
    return whole.take(np.unique(_bits(whole.z), return_index=True)[1])
