"""The back end of any `concurrent.futures.Executor`."""

import os
import queue
import socket
import threading
import time
import uuid
from concurrent import futures
from contextlib import suppress

import loky

from ...errors import EvaluationError
from ..batch import Batch, Function, Outcome
from ..worker.guest import Guest
from ..worker.shipping import pack
from ..worker.slot import CLOSE_SECONDS
from .base import Backend, Grain, arrivals

# An executor cannot address one worker, so closing takes rounds of tasks, each of which
# lingers so that the next goes elsewhere. Workers that are gone never answer, hence a limit.
LINGER_SECONDS = 0.02
CLOSING_ROUNDS = 10

Process = tuple[str, int]
_Call = futures.Future[tuple[Process, Outcome | None]]

# On a worker: the functions that it holds.
_guests: dict[str, Guest] = {}
_guests_lock = threading.Lock()


class ExecutorBackend(Backend):
    """Sends the function along only until the workers have it."""

    def __init__(self, executor: futures.Executor) -> None:
        self._executor = executor
        self.ships = not isinstance(executor, futures.ThreadPoolExecutor)
        # The interface has no size. These are mpi4py's name and the standard library's.
        size = getattr(executor, "num_workers", None) or getattr(executor, "_max_workers", None)
        self._slots = int(size or loky.cpu_count())
        self._pending: dict[_Call, Batch] = {}
        self._ended: queue.SimpleQueue[_Call] = queue.SimpleQueue()
        self._holders: set[Process] = set()
        self._token = ""

    @property
    def slots(self) -> int:
        return self._slots

    @property
    def grain(self) -> Grain:
        return Grain(shortest=5e-4, longest=0.1)

    def load(self, f: Function, payload: bytes) -> None:
        self._token = uuid.uuid4().hex
        self._f, self._payload = f, payload
        self._copies_due = self._slots if self.ships else 0

    def submit(self, batch: Batch) -> None:
        if not self.ships and self._token not in _guests:
            # Threads share f itself, so it need not pickle unless it has to be contained.
            _guests[self._token] = Guest(pack(self._f) if batch.contained else b"", self._f)
        payload = self._payload if self._copies_due else None
        self._copies_due = max(0, self._copies_due - 1)
        try:
            future = self._executor.submit(_run, self._token, payload, batch)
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
                process, outcome = future.result()
            except Exception as error:
                if not ended:
                    raise self._broken(error) from error
                self._ended.put(future)  # for the next call to raise
                continue
            if outcome is None:
                self._copies_due += 1
            else:
                self._holders.add(process)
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
                calls = [self._executor.submit(_leave, self._token) for _ in range(self._slots)]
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


def _run(token: str, payload: bytes | None, batch: Batch) -> tuple[Process, Outcome | None]:
    """Evaluate a batch on a worker, or give None if the function has not come there."""
    with _guests_lock:
        if token not in _guests and payload is not None:
            _guests[token] = Guest(payload)
        guest = _guests.get(token)
    return _process(), guest.run(batch) if guest else None


def _forget(token: str) -> None:
    if guest := _guests.pop(token, None):
        guest.close()


def _leave(token: str) -> Process:
    _forget(token)
    time.sleep(LINGER_SECONDS)
    return _process()
