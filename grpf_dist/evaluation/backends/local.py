"""The back end of local processes."""

import queue
import threading
from collections import deque
from collections.abc import Sequence
from time import monotonic, perf_counter
from typing import NamedTuple

from ..batch import Outcome
from ..worker.shipping import Payload
from ..worker.slot import CLOSE_SECONDS, Slot, stop
from .base import Backend, Granularity, Request, Task, arrivals


class _Unload(NamedTuple):
    """An order to close a function, and where to put the slot once it has."""

    token: str
    done: queue.SimpleQueue[Slot]


class LocalProcesses(Backend):
    """Separate loky processes, each served by a thread. In a pool, one crash would break all."""

    def __init__(self, count: int) -> None:
        super().__init__()
        self._orders = {Slot(): queue.SimpleQueue[Task | _Unload | None]() for _ in range(count)}
        self._payloads: dict[str, Payload] = {}
        self._waiting: deque[Task] = deque()
        self._busy: dict[Slot, Task] = {}
        self._lock = threading.Lock()
        try:
            for slot in self._orders:
                slot.spawn()
                threading.Thread(target=self._serve, args=(slot,), daemon=True).start()
        except BaseException:
            self.close()
            raise

    def slots(self, request: Request) -> int:
        return len(self._orders)

    def grain(self, request: Request) -> Granularity:
        return Granularity(shortest=3e-4, longest=0.1)

    def load(self, token: str, payload: Payload) -> None:
        self._payloads[token] = payload

    def submit(self, tasks: Sequence[Task]) -> None:
        with self._lock:
            self.tasks.update(tasks)
            self._waiting.extend(tasks)
            self._assign()

    def unload(self, token: str, *, wait: bool) -> None:
        order = _Unload(token, queue.SimpleQueue())
        with self._lock:
            del self._payloads[token]
            for orders in self._orders.values():
                orders.put(order)
            # A slot that is at work on another function closes this one afterwards.
            later = {slot for slot, task in self._busy.items() if task.request.token != token}
        awaited, deadline = self._orders.keys() - later, monotonic() + CLOSE_SECONDS
        while wait and awaited and monotonic() < deadline:
            awaited -= set(arrivals(order.done))

    def close(self) -> None:
        for orders in self._orders.values():
            orders.put(None)
        stop(list(self._orders))

    def _assign(self) -> None:
        """Give waiting tasks to the first idle slots, so that few hold f if few may run it."""
        idle = (slot for slot in self._orders if slot not in self._busy)
        while self._waiting and (slot := next(idle, None)):
            task = self._busy[slot] = self._waiting.popleft()
            self._orders[slot].put(task)

    def _serve(self, slot: Slot) -> None:
        for order in iter(self._orders[slot].get, None):
            if isinstance(order, _Unload):
                slot.unload(order.token)
                order.done.put(slot)
                continue
            outcome = self._run(slot, order)
            with self._lock:
                del self._busy[slot]
                self._assign()
            self.end(order, outcome)

    def _run(self, slot: Slot, task: Task) -> Outcome:
        def stopped() -> bool:
            task.silent = slot.is_suspended()
            return task.cancelled

        token = task.request.token
        if task.cancelled or not (payload := self._payloads.get(token)):
            return Outcome()
        task.began = perf_counter()
        try:
            return slot.run(token, payload, task.batch, task.report, stopped)
        except Exception as error:  # such as too many open files
            return Outcome(fatal=f"Cannot run a worker process: {type(error).__name__}: {error}")
