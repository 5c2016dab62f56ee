"""What runs on the scheduler while a function is loaded. It only reads the scheduler's state."""

import asyncio
import math
from contextlib import suppress
from time import time
from typing import Any

from distributed import Scheduler, SchedulerPlugin
from distributed.scheduler import WorkerState, heartbeat_interval

from .roster import Departure, Member

# A worker is silent once it has missed this many heartbeats.
MISSED_BEATS = 4
# A worker with this many tasks a thread is full of others' work, without counting which is ours.
CROWD = 4
# How often to look whether the workers have closed f, and to ask again, in seconds.
CLOSING_INTERVAL, RETRY_SECONDS = 0.1, 5.0


class Steward(SchedulerPlugin):
    """Keeps f for the workers that ask for it, reports on them, and cleans up after the master.

    A worker plugin would go to every worker, and wait for each: also for one that is busy
    with a call that holds the GIL, or that f is not meant for.
    """

    def __init__(self, name: str, client: str, parcel: bytes) -> None:
        self.name, self.client, self.parcel = name, client, parcel
        # The workers that have f, with the length and the end of their lifetimes.
        self._holders: dict[str, tuple[float, float]] = {}
        self._departures: dict[str, Departure] = {}
        self._quiet: set[str] = set()
        self._closing: dict[str, asyncio.Task[None]] = {}

    async def start(self, scheduler: Scheduler) -> None:
        self.scheduler = scheduler
        self._handlers = {
            f"{self.name}_{call.__name__}": call for call in (self.fetch, self.census, self.dismiss)
        }
        scheduler.handlers.update(self._handlers)

    def fetch(self, worker: str, lifetime: float, age: float) -> bytes:
        """For a worker: the pickled parcel."""
        self._holders[worker] = lifetime, time() + lifetime - age
        return self.parcel

    def census(self) -> tuple[list[tuple[Any, ...]], dict[str, Departure]]:
        """For the master: the workers, and why others have left since it last asked."""
        before, self._quiet = self._quiet, self._find_quiet()
        # Twice in a row, since it may be the scheduler that was not listening.
        silent = before & self._quiet
        members = [self._describe(w, w.address in silent) for w in self.scheduler.workers.values()]
        departures, self._departures = self._departures, {}
        return [tuple(member) for member in members], departures

    async def dismiss(self, hurried: list[str]) -> None:
        """For the master: close f everywhere, and wait for all but these and silent workers."""
        self._leave()
        while awaited := [
            closing
            for worker, closing in self._closing.items()
            if not closing.done() and worker not in {*hurried, *self._find_quiet()}
        ]:
            await asyncio.wait(awaited, timeout=CLOSING_INTERVAL)

    def remove_worker(self, scheduler: Scheduler, worker: str, **details: Any) -> None:
        """Note why a worker left, which Dask tells only by the name of the stimulus."""
        stimulus = details.get("stimulus_id", "")
        if stimulus.startswith("worker-close-gracefully"):
            self._departures[worker] = "lifetime"
        elif stimulus.startswith("retire-workers"):
            self._departures[worker] = "retired"
        self._holders.pop(worker, None)

    def log_event(self, topic: str, msg: Any) -> None:
        """Note the workers that Dask gives up for their silence."""
        if isinstance(msg, dict) and msg.get("action") == "worker-ttl-timed-out":
            self._departures.update(dict.fromkeys(msg["workers"], "ttl"))

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        """Clean up after a master that was killed."""
        if client == self.client:
            self._leave()

    def _find_quiet(self) -> set[str]:
        workers = self.scheduler.workers
        since = time() - MISSED_BEATS * heartbeat_interval(len(workers))
        return {address for address, worker in workers.items() if worker.last_seen < since}

    def _describe(self, worker: WorkerState, silent: bool) -> Member:
        tasks = len(worker.processing) - len(worker.long_running)
        if tasks < CROWD * worker.nthreads:
            tasks = sum(not self._is_ours(task) for task in worker.processing - worker.long_running)
        # A task that was given up, as after Ctrl-C, keeps its thread until it ends.
        tasks += worker.metrics.get("task_counts", {}).get("cancelled", 0)
        lifetime, end = self._holders.get(worker.address, (math.inf, math.inf))
        return Member(
            id=worker.server_id,
            address=worker.address,
            name=str(worker.name),
            host=worker.host,
            threads=worker.nthreads,
            resources=dict(worker.resources or {}),
            status=worker.status.name,
            nanny=bool(worker.nanny),
            silent=silent,
            foreign=tasks,
            working=any(map(self._is_ours, worker.executing)),
            loaded=worker.address in self._holders,
            lifetime=lifetime,
            life_left=end - time(),
        )

    def _is_ours(self, task: Any) -> bool:
        return isinstance(task.key, str) and task.key.startswith(self.name)

    def _leave(self) -> None:
        for name in self._handlers:
            self.scheduler.handlers.pop(name, None)
        with suppress(ValueError):
            self.scheduler.remove_plugin(self.name)
        holders, self._holders, self.parcel = self._holders, {}, b""
        self._closing |= {worker: asyncio.create_task(self._close(worker)) for worker in holders}

    async def _close(self, worker: str) -> None:
        message = {"op": "plugin-remove", "name": self.name}
        while worker in self.scheduler.workers:
            if await self.scheduler.broadcast(msg=message, workers=[worker], on_error="ignore"):
                return
            await asyncio.sleep(RETRY_SECONDS)
