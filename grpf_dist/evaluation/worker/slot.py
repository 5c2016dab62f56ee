"""One child process that evaluates batches, watched so that a crash or a hang has a culprit."""

import math
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection, Pipe, wait
from time import monotonic

from ..batch import Batch, Failure, Function, Outcome, combine, evaluate, unknown
from .loaded import LoadedFunction
from .processes import Child, end
from .shipping import Parcel

# The time that an interrupted f has to unwind and clean up, before it is killed.
UNWIND_SECONDS = 1.0
# The time that an idle worker has to close its solver and give back its licence.
CLOSE_SECONDS = 30.0
# A process that dies this often in a row before it reaches f will never get there.
MAX_FAILED_STARTS = 4

# Windows waits for at most 63 handles, of which Python needs some. More take short turns.
MAX_HANDLES, GROUP_SECONDS = 60, 0.001

# What the child says, besides outcomes.
BEGUN, FINISHED, UNLOADED = "begun", "finished", "unloaded"


class Slot:
    """The parent's end. It replaces the process whenever that is lost."""

    def __init__(self) -> None:
        self.batch: Batch | None = None
        self._child: Child | None = None
        self._parcel: Parcel | None = None
        self._pieces: list[Outcome] = []
        self._heard: float | None = None  # when the running call of f began
        self._failed_starts = 0

    @property
    def done(self) -> int | None:
        """The points of the batch that are known to be finished, or None until f is called."""
        return None if self._heard is None else sum(piece.count for piece in self._pieces)

    def spawn(self) -> None:
        """Start the process, unless it is running."""
        if self._child and not self._child.alive:
            stop([self])
        if not self._child:
            self.connection, theirs = Pipe()
            with theirs:
                self._child = Child(_serve, (theirs,))

    def start(self, parcel: Parcel, batch: Batch) -> None:
        """Hand over a batch, and the function if the process does not have it."""
        self.spawn()
        self.batch, self._pieces, self._heard = batch, [], None
        with suppress(OSError):  # `poll` deals with a dead process
            if self._parcel is not parcel:
                self.connection.send((sys.path, os.getcwd()))
                self.connection.send(parcel)
                self._parcel = parcel
            self.connection.send(batch)

    def poll(self) -> Outcome | None:
        """The outcome of the batch, if it has ended."""
        batch = self.batch
        assert batch and self._child
        # Read after looking, so that nothing said before a death is missed.
        alive = self._child.alive
        try:
            while self.connection.poll():
                message = self.connection.recv()
                self._heard, self._failed_starts = monotonic(), 0
                if isinstance(message, Outcome):
                    self._pieces.append(message)
                elif message == FINISHED:
                    self.batch = None
                    return combine(self._pieces)
        except (EOFError, OSError):
            alive = False
        if alive and monotonic() < self._deadline(batch):
            return None
        return self._give_up(batch, self._child, hung=alive)

    def _deadline(self, batch: Batch) -> float:
        if batch.timeout is None or self._heard is None:
            return math.inf
        if batch.pointwise:
            return self._heard + batch.timeout
        return self._heard + min(len(batch.z) * batch.timeout, batch.timeout + batch.budget)

    def _give_up(self, batch: Batch, child: Child, *, hung: bool) -> Outcome:
        stop([self])
        last = Outcome(lost=True)
        if self._heard is None:
            last = Outcome()  # no point was begun, so none is suspect
            self._failed_starts += 1
            if self._failed_starts >= MAX_FAILED_STARTS:
                last = Outcome(fatal=f"Workers die while starting or loading f ({child.fate}).")
        elif self.done == len(batch.z):
            last = Outcome()
        elif hung and (batch.pointwise or len(batch.z) == 1):
            failure = Failure("timed out", f"timed out (timeout={batch.timeout:g} s)")
            last = Outcome(unknown(1), {0: failure}, batch.timeout or 0.0)
        elif batch.suspect:  # the first death may have had any cause
            failure = Failure("crashed", f"crashed: its process died ({child.fate})")
            last = Outcome(unknown(1), {0: failure})
        return combine([*self._pieces, last])


def wait_for_any(slots: Sequence[Slot], seconds: float) -> None:
    """Wait at most so long for one of the processes to say something."""
    connections = [slot.connection for slot in slots]
    if sys.platform != "win32" or len(connections) <= MAX_HANDLES:
        wait(connections, seconds)
        return
    groups = [connections[at : at + MAX_HANDLES] for at in range(0, len(slots), MAX_HANDLES)]
    deadline = monotonic() + seconds
    while not any(wait(group, GROUP_SECONDS) for group in groups) and monotonic() < deadline:
        pass


def unload(slots: Sequence[Slot]) -> None:
    """Make idle processes close and forget their function, and wait until they have."""
    waiting = {}
    for slot in slots:
        if slot._parcel is not None:
            slot._parcel = None
            waiting[slot.connection] = slot
            with suppress(OSError):
                slot.connection.send(UNLOADED)
    deadline = monotonic() + CLOSE_SECONDS
    try:
        for connection in list(waiting):
            with suppress(EOFError, OSError):
                if wait([connection], max(0.0, deadline - monotonic())):
                    connection.recv()
                    del waiting[connection]
    finally:
        stop(list(waiting.values()))


def stop(slots: Sequence[Slot]) -> None:
    """End the processes and all that they started."""
    children = []
    for slot in slots:
        if slot._child:
            children.append(slot._child)
            if slot.batch:
                slot._child.interrupt()
            slot.connection.close()
        slot._child = slot._parcel = slot.batch = None
    end(children, UNWIND_SECONDS)


def _serve(connection: Connection) -> None:
    """The child's end: obey the parent until it hangs up."""
    loaded = None
    try:
        with suppress(EOFError, ConnectionError):
            while True:
                message = connection.recv()
                if isinstance(message, Batch):
                    assert loaded
                    outcome = loaded.run(partial(_run, batch=message, connection=connection))
                    assert outcome  # no other function runs here
                    connection.send(outcome)
                    connection.send(FINISHED)
                elif message == UNLOADED:
                    old, loaded = loaded, None
                    if old:
                        old.close()
                    connection.send(UNLOADED)
                else:
                    # f finds the same modules and input files as it would on the master.
                    sys.path[:], folder = message
                    os.chdir(folder)
                    loaded = LoadedFunction(connection.recv())
    finally:
        if loaded:
            loaded.close()


def _run(f: Function, batch: Batch, connection: Connection) -> Outcome:
    """Evaluate a batch, and give what has not been sent of its outcome."""
    connection.send(BEGUN)
    if not batch.pointwise:
        return evaluate(f, batch)
    start = monotonic()
    for at in range(len(batch.z)):
        piece = evaluate(f, replace(batch, z=batch.z[at : at + 1]))
        connection.send(piece)
        if (piece.failures and not batch.skip) or batch.spent(at + 1, monotonic() - start):
            break
    return Outcome()
