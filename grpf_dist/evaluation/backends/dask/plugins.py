"""What runs inside a Dask cluster while a function is loaded there."""

import asyncio
from contextlib import suppress
from typing import Any

from distributed import Scheduler, SchedulerPlugin, Worker, WorkerPlugin, get_worker

from ...batch import Batch, Outcome
from ...worker.guest import Guest


class Carrier(WorkerPlugin):
    """Brings the function to every worker, present or future, once."""

    def __init__(self, payload: bytes) -> None:
        self.payload = payload

    def setup(self, worker: Worker) -> None:
        # This blocks the worker's event loop and its errors go unheard, so load later.
        self.guest = Guest(self.payload)

    async def teardown(self, worker: Worker) -> None:
        await asyncio.to_thread(self.guest.close)


class Steward(SchedulerPlugin):
    """Looks after one client's tasks and its `Carrier`, which share the plugin's name."""

    def __init__(self, name: str, client: str) -> None:
        self.name = name
        self.client = client

    async def start(self, scheduler: Scheduler) -> None:
        self.scheduler = scheduler

    def update_graph(self, scheduler: Scheduler, *, client: str, keys: Any, **_: Any) -> None:
        """Place our new tasks, and have them fail with the first worker that dies under them."""
        if client != self.client:
            return
        ours = [key for key in keys if str(key).startswith(self.name) and key in scheduler.tasks]
        free = _free_slots(scheduler) if ours else []
        for key in ours:
            task = scheduler.tasks[key]
            # Dask would run a point that crashes on four workers in turn, and fail whatever
            # else was running there. Its setting for this applies to the whole cluster.
            task.suspicious = scheduler.allowed_failures
            # Going by its guess of their lengths, Dask may queue one task behind another
            # while a slot is idle.
            if free:
                task.worker_restrictions, task.loose_restrictions = {free.pop()}, True

    def transition(self, key: Any, start: str, finish: str, *_: Any, **__: Any) -> None:
        """Free a task once placed. If its worker died, Dask would offer it to no new one."""
        if start == "waiting" and str(key).startswith(self.name):
            task = self.scheduler.tasks[key]
            task.worker_restrictions, task.loose_restrictions = None, False

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        """Clean up after a master that was killed."""
        if client == self.client:
            self._leaving = asyncio.create_task(self._leave(scheduler))

    async def _leave(self, scheduler: Scheduler) -> None:
        with suppress(ValueError):
            scheduler.remove_plugin(self.name)
        with suppress(ValueError, OSError):
            await scheduler.unregister_worker_plugin(None, self.name)


def _free_slots(scheduler: Scheduler) -> list[str]:
    """The worker of each idle thread. Those of the emptiest workers come last."""
    slots = [
        (load, worker.address)
        for worker in scheduler.running
        for load in range(len(worker.processing), worker.nthreads)
    ]
    return [address for _, address in sorted(slots, reverse=True)]


def run(name: str, batch: Batch) -> Outcome | None:
    """The task. It gives None if the function has not come to this worker."""
    carrier = get_worker().plugins.get(name)
    return carrier.guest.run(batch) if isinstance(carrier, Carrier) else None
