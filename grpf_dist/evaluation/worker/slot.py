"""One child process that evaluates batches, watched so that a crash or a hang has a culprit."""

import math
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection, Pipe
from time import monotonic

from ...values import Report, Scaled
from ..backends.base import TICK
from ..batch import Batch, Failure, Function, Outcome, combine, evaluate, unknown
from .loaded import LoadedFunction
from .processes import Child, end
from .shipping import Payload

# The time that an interrupted f has to unwind and clean up, before it is killed.
UNWIND_SECONDS = 1.0
# The time that an idle worker has to close its solver and give back its licence.
CLOSE_SECONDS = 30.0
# A process that dies this often in a row before it reaches f will never get there.
MAX_FAILED_STARTS = 4

# What the parent orders, ...
LOAD, RUN, UNLOAD = "load", "run", "unload"
# ... and what the child says, besides outcomes and provisional values.
BEGUN, FINISHED = "begun", "finished"


class Slot:
    """The parent's end, for one thread at a time. It replaces the process whenever that is lost."""

    def __init__(self) -> None:
        self._child: Child | None = None
        self._loaded: set[str] = set()
        self._busy = False
        self._failed_starts = 0

    def spawn(self) -> Child:
        """The process, started if it is not running."""
        if self._child and not self._child.alive:
            stop([self])
        if not self._child:
            self._connection, theirs = Pipe()
            with theirs:
                self._child = Child(_serve, (theirs,))
        return self._child

    def is_suspended(self) -> bool:
        """Whether the process has been stopped, as by a signal or a debugger."""
        return bool((child := self._child) and child.suspended)

    def run(
        self,
        token: str,
        payload: Payload,
        batch: Batch,
        report: Report | None,
        stopped: Callable[[], bool],
    ) -> Outcome:
        """Evaluate a batch. If ``stopped()`` comes to be true, the process is ended."""
        child, pieces = self.spawn(), list[Outcome]()
        heard = None  # when the running call of f began
        self._busy, hung = True, False
        with suppress(EOFError, OSError):
            if token not in self._loaded:
                self._loaded.add(token)
                self._connection.send((LOAD, token, (sys.path, os.getcwd(), payload)))
            self._connection.send((RUN, token, batch))
            # Read on after a death, so that nothing said before it is missed.
            while (said := self._connection.poll(TICK)) or child.alive or self._connection.poll():
                if said:
                    message = self._connection.recv()
                    heard, self._failed_starts = monotonic(), 0
                    if isinstance(message, Outcome):
                        pieces.append(message)
                    elif isinstance(message, Scaled) and report:
                        report(message)
                    elif message == FINISHED:
                        self._busy = False
                        return combine(pieces)
                elif stopped():
                    stop([self])
                    return Outcome()
                elif hung := heard is not None and monotonic() > heard + _allowance(batch):
                    break
        stop([self])
        if heard is None:  # no sample was begun, so none is suspect
            self._failed_starts += 1
            if self._failed_starts < MAX_FAILED_STARTS:
                return Outcome()
            return Outcome(fatal=f"Workers die while starting or loading f ({child.fate}).")
        if sum(piece.count for piece in pieces) < len(batch.z):
            pieces.append(_loss(batch, child, hung=hung))
        return combine(pieces)

    def unload(self, token: str) -> None:
        """Make the process close and forget a function, and wait until it has."""
        if token in self._loaded:
            self._loaded.discard(token)
            with suppress(EOFError, OSError):
                self._connection.send((UNLOAD, token, None))
                if self._connection.poll(CLOSE_SECONDS):
                    self._connection.recv()
                    return
            stop([self])


def _allowance(batch: Batch) -> float:
    """The seconds for which the process may say nothing."""
    if batch.timeout is None:
        return math.inf
    if batch.pointwise:
        return batch.timeout
    return min(len(batch.z) * batch.timeout, batch.timeout + batch.budget)


def _loss(batch: Batch, child: Child, *, hung: bool) -> Outcome:
    """What comes of the call in which a process hung or died."""
    if hung and (batch.pointwise or len(batch.z) == 1):
        failure = Failure("timed out", f"timed out (timeout={batch.timeout:g} s)")
        return Outcome(unknown(1), {0: failure}, batch.timeout or 0.0)
    if batch.suspect:  # the first death may have had any cause
        failure = Failure("crashed", f"crashed: its process died ({child.fate})")
        return Outcome(unknown(1), {0: failure})
    return Outcome(lost=True)


def stop(slots: Sequence[Slot]) -> None:
    """End the processes and all that they started."""
    children = []
    for slot in slots:
        child, slot._child, slot._loaded = slot._child, None, set()
        if child:
            children.append(child)
            if slot._busy:
                child.interrupt()
            slot._connection.close()
        slot._busy = False
    end(children, UNWIND_SECONDS)


def _serve(connection: Connection) -> None:
    """The child's end: obey the parent until it hangs up."""
    loaded: dict[str, LoadedFunction] = {}
    try:
        with suppress(EOFError, ConnectionError):
            while True:
                order, token, content = connection.recv()
                if order == LOAD:
                    # f finds the same modules and input files as it would on the master.
                    sys.path[:], folder, payload = content
                    os.chdir(folder)
                    loaded[token] = LoadedFunction(payload)
                    continue
                if order == RUN:
                    connection.send(loaded[token].run(partial(_run, content, connection)))
                else:
                    loaded.pop(token).close()
                connection.send(FINISHED)
    finally:
        for function in loaded.values():
            function.close()


def _run(batch: Batch, connection: Connection, f: Function) -> Outcome:
    """Evaluate a batch, and give what has not been sent of its outcome."""

    def report(values: Scaled) -> None:
        with suppress(OSError):  # the parent has hung up, and f is unwinding
            connection.send(values)

    connection.send(BEGUN)
    if not batch.pointwise:
        return evaluate(f, batch, report)
    start = monotonic()
    for at in range(len(batch.z)):
        piece = evaluate(f, replace(batch, z=batch.z[at : at + 1]))
        connection.send(piece)
        if (piece.failures and not batch.skip) or batch.spent(at + 1, monotonic() - start):
            break
    return Outcome()
