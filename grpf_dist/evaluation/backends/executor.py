"""The back end of any `concurrent.futures.Executor`."""

import itertools
import os
import socket
import threading
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent import futures
from contextlib import suppress
from functools import partial

from ...values import Report
from ..batch import Batch, Outcome
from ..worker.runner import Runner
from ..worker.shipping import Payload
from ..worker.slot import CLOSE_SECONDS
from .base import Backend, Granularity, Request, Task, Trouble

# An executor cannot address one worker, so closing takes rounds of tasks, each of which
# lingers for so many seconds, that the next may go elsewhere.
LINGER_SECONDS = 0.02
# Workers that are gone never answer, hence a limit.
CLOSING_ROUNDS = 10
# An executor that does not tell its width gets this many batches at first.
FIRST_WINDOW = 16
# That doubles for each so many seconds without a result, so slow samples all queue there, ...
WIDENING_SECONDS = 0.1
# ... up to a limit.
MAX_DOUBLINGS = 10

Process = tuple[str, int]
Thread = tuple[Process, int]
_Call = futures.Future[tuple[Thread, Outcome | None]]

# On a worker: the functions that it holds.
_runners: dict[str, Runner] = {}
_runners_lock = threading.Lock()


class ExecutorBackend(Backend):
    """Sends a function along only while there may be workers that lack it."""

    def __init__(self, executor: futures.Executor) -> None:
        super().__init__()
        self._executor = executor
        self.ships = not isinstance(executor, futures.ThreadPoolExecutor)
        # The interface has no size. These are mpi4py's name and the standard library's.
        size = getattr(executor, "num_workers", None) or getattr(executor, "_max_workers", None)
        self._width = int(size) if size else None
        self._seen: set[Thread] = set()
        self._heard = 0.0
        # An executor may take equal calls for one, as Dask's does.
        self._serials = itertools.count()
        self._calls: dict[Task, _Call] = {}
        self._payloads: dict[str, Payload] = {}
        self._copies_due: Counter[str] = Counter()
        self._holders: dict[str, set[Process]] = {}

    def slots(self, request: Request) -> int:
        return self._width or max(1, len(self._seen))

    def window(self, request: Request) -> int:
        if self._width:
            return self._width
        if not self.tasks:
            self._heard = time.monotonic()
        doublings = int((time.monotonic() - self._heard) / WIDENING_SECONDS)
        return max(FIRST_WINDOW, 2 * len(self._seen)) << min(doublings, MAX_DOUBLINGS)

    def grain(self, request: Request) -> Granularity:
        return Granularity(shortest=5e-4, longest=0.1)

    def load(self, token: str, payload: Payload) -> None:
        if self.ships:
            self._payloads[token], self._holders[token] = payload, set()
            self._copies_due[token] = self._width or FIRST_WINDOW
        else:
            _runners[token] = Runner(payload)

    def submit(self, tasks: Sequence[Task]) -> None:
        for task in tasks:
            token, payload = task.request.token, None
            if self._copies_due[token] > 0:
                self._copies_due[token] -= 1
                payload = self._payloads[token]
            report = None if self.ships else task.report
            try:
                call = self._executor.submit(
                    _run, token, payload, task.batch, report, next(self._serials)
                )
            except RuntimeError as error:
                self.end(task, _broken(task, error))
                continue
            self.tasks.add(task)
            self._calls[task] = call
            call.add_done_callback(partial(self._ended, task))

    def cancel(self, task: Task) -> None:
        super().cancel(task)
        if call := self._calls.get(task):
            with suppress(NotImplementedError):  # Parsl's cannot
                call.cancel()

    def check(self, request: Request) -> Iterable[Trouble]:
        # A future does not say when it begins, but the oldest are those that run.
        for task in list(self._calls)[: self._width or 0]:
            task.began = task.began or time.perf_counter()
        return ()

    def unload(self, token: str, *, wait: bool) -> None:
        if not self.ships:
            _forget([token])
            return
        del self._payloads[token], self._copies_due[token]
        running = self.tasks.copy()
        if not all(task.cancelled for task in running):
            return  # The closing would queue behind another's work, whose end will see to it.
        tokens = [old for old in list(self._holders) if old not in self._payloads]
        holders = {process for old in tokens for process in self._holders.pop(old, ())}
        # Do not wait behind batches that were abandoned, or the error would be late.
        patience = LINGER_SECONDS * CLOSING_ROUNDS if running else CLOSE_SECONDS
        deadline = time.monotonic() + patience
        known = {process for process, _ in self._seen.copy()}
        with suppress(RuntimeError, TimeoutError, futures.CancelledError):  # shut down or broken
            for _ in range(CLOSING_ROUNDS if holders or running else 0):
                serials = itertools.islice(self._serials, self._width or max(1, len(self._seen)))
                calls = [self._executor.submit(_leave, tokens, serial) for serial in serials]
                reached = {call.result(max(0.0, deadline - time.monotonic())) for call in calls}
                holders -= reached
                # If all who answer are strangers, each task gets a process of its own.
                if not (holders or running) or (known and reached.isdisjoint(known)):
                    break

    def _ended(self, task: Task, call: _Call) -> None:
        self._calls.pop(task, None)
        try:
            thread, outcome = call.result()
        except BaseException as error:
            self.end(task, _broken(task, error))
            return
        self._seen.add(thread)
        self._heard = time.monotonic()
        token = task.request.token
        if token in self._payloads and thread[0] not in (
            holders := self._holders.get(token, set())
        ):
            # Where there was one newcomer there may be another, unless all are accounted for.
            self._copies_due[token] += outcome is None or not self._width
            if outcome:
                holders.add(thread[0])
        self.end(task, outcome or Outcome())


def _broken(task: Task, error: BaseException) -> Outcome:
    return Outcome(
        fatal=f"The executor failed: {type(error).__name__}: {error} It held z = "
        f"{task.batch.z[0]}, perhaps among other samples. If f crashes, use workers=N or Dask, "
        "which survive that and name the sample."
    )


def _process() -> Process:
    return socket.gethostname(), os.getpid()


def _run(
    token: str, payload: Payload | None, batch: Batch, report: Report | None, _serial: int
) -> tuple[Thread, Outcome | None]:
    """Evaluate a batch on a worker, or give None if the function has not come there."""
    with _runners_lock:
        if token not in _runners and payload is not None:
            _runners[token] = Runner(payload)
        runner = _runners.get(token)
    return (_process(), threading.get_ident()), runner.run(batch, report) if runner else None


def _forget(tokens: list[str]) -> None:
    for token in tokens:
        if runner := _runners.pop(token, None):
            runner.close()


def _leave(tokens: list[str], _serial: int) -> Process:
    _forget(tokens)
    time.sleep(LINGER_SECONDS)
    return _process()
