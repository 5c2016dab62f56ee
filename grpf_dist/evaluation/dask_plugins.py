"""What runs inside a Dask cluster while a function is loaded there."""

import asyncio
from contextlib import suppress
from typing import Any

from distributed import Scheduler, SchedulerPlugin, Worker, WorkerPlugin, get_worker

from .batch import Batch, Outcome
from .guest import Guest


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

    def update_graph(self, scheduler: Scheduler, *, client: str, keys: Any, **_: Any) -> None:
        """Have our tasks fail with the first worker that dies under them.

        Dask would run a point that crashes on four workers in turn, and fail whatever
        else was running there. Its setting for this applies to the whole cluster.
        """
        if client == self.client:
            for key in keys:
                if str(key).startswith(self.name) and key in scheduler.tasks:
                    scheduler.tasks[key].suspicious = scheduler.allowed_failures

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        """Clean up after a master that was killed."""
        if client == self.client:
            self._leaving = asyncio.create_task(self._leave(scheduler))

    async def _leave(self, scheduler: Scheduler) -> None:
        with suppress(ValueError):
            scheduler.remove_plugin(self.name)
        with suppress(ValueError, OSError):
            await scheduler.unregister_worker_plugin(None, self.name)


def run(name: str, batch: Batch) -> Outcome | None:
    """The task. It gives None if the function has not come to this worker."""
    carrier = get_worker().plugins.get(name)
    return carrier.guest.run(batch) if isinstance(carrier, Carrier) else None
