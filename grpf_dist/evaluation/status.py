"""A run's report on itself, kept in its checkpoint for ``grpf-dist status``."""

import json
import os
import socket
import time
import zlib
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from .checkpoint import Checkpoint, peek
from .claim import is_alive

MEMO = "status"
RUNNING = "running"
# Within a round, the count of samples is brought up to date after this many seconds.
REFRESH_SECONDS = 5.0
# Reports may take this share of a run's time,
TIME_SHARE = 0.05
# and this many seconds on top, so that a short run reports every round.
ALLOWANCE_SECONDS = 1.0


class Report(NamedTuple):
    """What a run last said of itself. `table` is its printed result, and `time` is Unix time."""

    state: str
    progress: str
    table: str
    host: str
    pid: int
    time: float


def record(checkpoint: Checkpoint, state: str, table: str, progress: str = "") -> None:
    """Store a report. It is compressed for the checksum, since `describe` reads with no lock."""
    report = Report(state, progress, table, socket.gethostname(), os.getpid(), time.time())
    checkpoint.set_memo(MEMO, zlib.compress(json.dumps(report._asdict()).encode()))


class Reporter:
    """Keeps the report of a running search up to date, at little cost."""

    def __init__(self, checkpoint: Checkpoint, result: Callable[[], object]) -> None:
        self._checkpoint, self._result = checkpoint, result
        self._table = self._progress = ""
        self._rounds = -1
        self._began = self._written = time.monotonic()
        self._spent = 0.0

    def update(self, rounds: int, progress: str) -> None:
        """Report, if that is due, that so many rounds are complete and how the next one stands."""
        now = time.monotonic()
        due = progress != self._progress and now >= self._written + REFRESH_SECONDS
        affordable = self._spent <= ALLOWANCE_SECONDS + TIME_SHARE * (now - self._began)
        first = self._rounds < 0  # it pays for imports that the search needs anyway
        if renew := affordable and rounds != self._rounds:
            self._table, self._rounds = str(self._result()), rounds
        if renew or due:
            record(self._checkpoint, RUNNING, self._table, progress)
            self._progress, self._written = progress, time.monotonic()
            self._spent += 0.0 if first else self._written - now

    def end(self, state: str) -> None:
        """Report how the run has ended."""
        record(self._checkpoint, state, str(self._result()))


def describe(path: Path) -> str:
    """The state of the run that last used a checkpoint, and what it had found."""
    count, report = peek(path, MEMO, _decoded)
    stored = f"{count:,} value{'s' * (count != 1)} stored"
    if report is None:
        return f"{path}: {stored}, and no report. Run the search again to see what they give."
    age = timedelta(seconds=round(max(0.0, time.time() - report.time)))
    process = f"process {report.pid} on {report.host}"
    if report.state != RUNNING:
        state = report.state
    elif report.host != socket.gethostname():
        state = f"running as {process}, unless it was killed since its last report"
    elif is_alive(report.pid):
        state = f"running as {process}"
    else:
        state = f"stopped: {process} was killed"
    details = "; ".join(filter(None, [stored, report.progress, f"last report {age} ago"]))
    return f"{path}: {state}\n{details}\n\n{report.table}"


def _decoded(memo: bytes) -> Report:
    try:
        fields = json.loads(zlib.decompress(memo))
        return Report(*(kind(fields[name]) for name, kind in Report.__annotations__.items()))
    except (zlib.error, KeyError, TypeError) as error:
        raise ValueError("its report cannot be read") from error
