"""The function on a worker that is not ours to kill: a Dask worker, or an executor's."""

import threading

from ...threads import limited_threads
from ...values import Report
from ..batch import Batch, Function, Outcome, evaluate
from .loaded import LoadedFunction
from .processes import children_of_thread, end_families
from .shipping import Payload
from .slot import UNWIND_SECONDS, Slot, stop

# The name of the function in a child process, which holds no other.
ONLY = "f"


class Runner:
    """Loads the function once for all threads of a worker, and leaves nothing behind.

    A batch that may hang or crash runs in a child process, which can be killed or lost
    without harm to the worker and to the other tasks on it.
    If it is `alone`, nothing else in this process starts programs.
    """

    def __init__(self, payload: Payload, *, alone: bool = False) -> None:
        self._payload, self._alone = payload, alone
        self._loaded = LoadedFunction(payload)
        self._state = threading.Condition()
        self.closed = False
        self._idle: list[Slot] = []
        # For each thread at work, the processes that it had started before.
        self._running: dict[int, set[int]] = {}

    def run(self, batch: Batch, report: Report | None = None) -> Outcome:
        """Evaluate a batch. Several threads may do so at once."""
        thread = threading.get_native_id()
        with self._state:
            if self.closed:
                return Outcome()
            self._running[thread] = children_of_thread(thread, alone=self._alone)
        try:
            if not batch.contained:
                outcome = self._loaded.run(lambda f: self._run_here(f, batch, report))
                if outcome:
                    return outcome
            return self._run_apart(batch, report)
        finally:
            with self._state:
                del self._running[thread]
                last = self.closed and not self._running
                self._state.notify_all()
            if last:
                self._release()

    def close(self) -> None:
        """Close the function, and end the programs that running calls have started."""
        with self._state:
            self.closed = True
            running = dict(self._running)
        if running:  # the last of these releases what they all use
            for thread, before in running.items():
                end_families(children_of_thread(thread, alone=self._alone) - before)
            with self._state:
                if self._state.wait_for(lambda: not self._running, UNWIND_SECONDS):
                    return
        # If a call is still running, closing its solver is what may free it.
        self._release()

    def _release(self) -> None:
        with self._state:
            idle, self._idle = self._idle, []
        _dismiss(idle)
        self._loaded.close()

    def _run_here(self, f: Function, batch: Batch, report: Report | None) -> Outcome:
        with limited_threads():
            return evaluate(f, batch, report, lambda: self.closed)

    def _run_apart(self, batch: Batch, report: Report | None) -> Outcome:
        with self._state:
            slot = self._idle.pop() if self._idle else Slot()
        outcome = slot.run(ONLY, self._payload, batch, report, lambda: self.closed)
        if batch.suspect and batch.timeout is None and not batch.risky and not outcome.lost:
            _dismiss([slot])  # Only a lost worker's samples came here: do not hold a second model.
        else:
            with self._state:
                self._idle.append(slot)
        return outcome


def _dismiss(slots: list[Slot]) -> None:
    for slot in slots:
        slot.unload(ONLY)
    stop(slots)
