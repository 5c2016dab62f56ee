"""The function on a worker that is not ours to kill: a Dask worker, or an executor's."""

import threading
from multiprocessing.connection import wait

from ..backends.base import TICK
from ..batch import Batch, Function, Outcome, close, evaluate
from .processes import children_of_thread, kill_families
from .shipping import unpack
from .slot import UNWIND_SECONDS, Slot, stop, unload
from .threads import limited_threads


class Guest:
    """Loads the function once for all threads of a worker, and leaves nothing behind.

    A batch that may hang or crash runs in a child process, which can be killed or lost
    without harm to the worker and to the other tasks on it.
    """

    def __init__(self, payload: bytes, f: Function | None = None) -> None:
        self._payload = payload
        self._f: Function | str | None = f
        self._loading = threading.Lock()
        self._state = threading.Condition()
        self._closed = False
        self._idle: list[Slot] = []
        # For each thread at work, the processes that it had started before.
        self._running: dict[int, set[int]] = {}

    def run(self, batch: Batch) -> Outcome:
        """Evaluate a batch. Several threads may do so at once."""
        thread = threading.get_native_id()
        with self._state:
            if self._closed:
                return Outcome()
            self._running[thread] = children_of_thread(thread)
        try:
            return self._run_apart(batch) if batch.contained else self._run_here(batch)
        finally:
            with self._state:
                del self._running[thread]
                last = self._closed and not self._running
                self._state.notify_all()
            if last:
                self._release()

    def close(self) -> None:
        """Close the function, and end the programs that running calls have started."""
        with self._state:
            self._closed = True
            if self._running:  # the last of these releases what they all use
                for thread, before in self._running.items():
                    kill_families(children_of_thread(thread) - before)
                if self._state.wait_for(lambda: not self._running, UNWIND_SECONDS):
                    return
        # If a call is still running, closing its solver is what may free it.
        self._release()

    def _release(self) -> None:
        with self._state:
            idle, self._idle = self._idle, []
        unload(idle)
        stop(idle)
        close(None if isinstance(self._f, str) else self._f)

    def _run_here(self, batch: Batch) -> Outcome:
        with self._loading:
            if self._f is None:
                self._f = unpack(self._payload)
        if isinstance(self._f, str):
            return Outcome(fatal=self._f)
        with limited_threads():
            return evaluate(self._f, batch, lambda: self._closed)

    def _run_apart(self, batch: Batch) -> Outcome:
        with self._state:
            slot = self._idle.pop() if self._idle else Slot()
        slot.start(self._payload, batch)
        while not (outcome := slot.poll()):
            if self._closed:
                stop([slot])
                return Outcome()
            wait([slot.connection], TICK)
        if batch.timeout is None and not batch.risky and not outcome.lost:
            # Only the survivors of a lost worker came here: do not hold a second model.
            unload([slot])
            stop([slot])
        else:
            with self._state:
                self._idle.append(slot)
        return outcome
