"""The back end of any `concurrent.futures.Executor`."""

import itertools
import os
import queue
import socket
import threading
import time
import uuid
from concurrent import futures
from contextlib import suppress

from ...errors import EvaluationError
from ..batch import Batch, Outcome
from ..worker.runner import Runner
from ..worker.shipping import Parcel
from ..worker.slot import CLOSE_SECONDS
from .base import Backend, Grain, arrivals

# An executor cannot address one worker, so closing takes rounds of tasks, each of which
# lingers so that the next goes elsewhere. Workers that are gone never answer, hence a limit.
LINGER_SECONDS = 0.02
CLOSING_ROUNDS = 10
# An executor that does not tell its width gets this many batches at first. That doubles for
# each so many seconds without a result, up to a limit, so slow points all queue there.
FIRST_WINDOW, WIDENING_SECONDS, MAX_DOUBLINGS = 16, 0.1, 10

Process = tuple[str, int]
Thread = tuple[Process, int]
_Call = futures.Future[tuple[Thread, Outcome | None]]

# On a worker: the functions that it holds.
_runners: dict[str, Runner] = {}
_runners_lock = threading.Lock()


class ExecutorBackend(Backend):
    """Sends the function along only until the workers have it."""

    def __init__(self, executor: futures.Executor) -> None:
        self._executor = executor
        self.ships = not isinstance(executor, futures.ThreadPoolExecutor)
        # The interface has no size. These are mpi4py's name and the standard library's.
        size = getattr(executor, "num_workers", None) or getattr(executor, "_max_workers", None)
        self._width = int(size) if size else None
        self._seen: set[Thread] = set()
        self._heard = 0.0
        # An executor may take equal calls for one, as Dask's does.
        self._serials = itertools.count()
        self._pending: dict[_Call, Batch] = {}
        self._ended: queue.SimpleQueue[_Call] = queue.SimpleQueue()
        self._holders: set[Process] = set()
        self._token = ""

    @property
    def slots(self) -> int:
        return self._width or max(1, len(self._seen))

    @property
    def running(self) -> int:
        return len(self._pending)

    @property
    def grain(self) -> Grain:
        return Grain(shortest=5e-4, longest=0.1)

    def load(self, parcel: Parcel) -> None:
        self._token, self._parcel = uuid.uuid4().hex, parcel
        self._copies_due = (self._width or FIRST_WINDOW) if self.ships else 0
        if not self.ships:
            _runners[self._token] = Runner(parcel)

    def room(self, waiting: int) -> int:
        if self._width:
            return self._width - self.running
        if not self._pending:
            self._heard = time.monotonic()
        doublings = int((time.monotonic() - self._heard) / WIDENING_SECONDS)
        window = max(FIRST_WINDOW, 2 * len(self._seen)) << min(doublings, MAX_DOUBLINGS)
        return window - self.running

    def submit(self, batch: Batch) -> None:
        parcel = self._parcel if self._copies_due else None
        self._copies_due = max(0, self._copies_due - 1)
        try:
            future = self._executor.submit(_run, self._token, parcel, batch, next(self._serials))
        except RuntimeError as error:
            raise self._broken(error) from error
        self._pending[future] = batch
        future.add_done_callback(self._ended.put)

    def collect(self) -> list[tuple[Batch, Outcome]]:
        # Not futures.wait: Ctrl-C can leave its locks held, which blocks the executor for good.
        done = [future for future in arrivals(self._ended) if future in self._pending]
        ended: list[tuple[Batch, Outcome]] = []
        # Values first: if the executor broke, they are worth keeping.
        for future in sorted(done, key=lambda one: one.cancelled() or bool(one.exception())):
            try:
                thread, outcome = future.result()
            except Exception as error:
                if not ended:
                    raise self._broken(error) from error
                self._ended.put(future)  # for the next call to raise
                continue
            self._seen.add(thread)
            self._heard = time.monotonic()
            if outcome is None:
                self._copies_due += 1
            else:
                self._holders.add(thread[0])
            ended.append((self._pending.pop(future), outcome or Outcome()))
        return ended

    def unload(self) -> None:
        abandoned = [future for future in self._pending if not future.cancel()]
        holders, self._holders, self._pending = self._holders, set(), {}
        if not self.ships:
            _forget(self._token)
            return
        # Do not wait behind batches that were abandoned, or the error would be late.
        patience = LINGER_SECONDS * CLOSING_ROUNDS if abandoned else CLOSE_SECONDS
        deadline = time.monotonic() + patience
        with suppress(RuntimeError, TimeoutError, futures.CancelledError):  # shut down or broken
            for _ in range(CLOSING_ROUNDS):
                if not holders and not abandoned:
                    break
                serials = itertools.islice(self._serials, self.slots)
                calls = [self._executor.submit(_leave, self._token, n) for n in serials]
                holders -= {call.result(max(0.0, deadline - time.monotonic())) for call in calls}

    def _broken(self, error: BaseException) -> EvaluationError:
        running = [complex(z) for batch in self._pending.values() for z in batch.z]
        where = f" It held {len(running)} points, such as {running[0]}." if running else ""
        return EvaluationError(
            f"The executor failed: {type(error).__name__}: {error}{where} If f crashes, "
            "use workers=N or Dask, which survive that and name the point.",
            running[0] if len(running) == 1 else None,
        )


def _process() -> Process:
    return socket.gethostname(), os.getpid()


def _run(
    token: str, parcel: Parcel | None, batch: Batch, _serial: int
) -> tuple[Thread, Outcome | None]:
    """Evaluate a batch on a worker, or give None if the function has not come there."""
    with _runners_lock:
        if token not in _runners and parcel is not None:
            _runners[token] = Runner(parcel)
        runner = _runners.get(token)
    return (_process(), threading.get_ident()), runner.run(batch) if runner else None


def _forget(token: str) -> None:
    if runner := _runners.pop(token, None):
        runner.close()


def _leave(token: str, _serial: int) -> Process:
    _forget(token)
    time.sleep(LINGER_SECONDS)
    return _process()
