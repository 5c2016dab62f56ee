"""What runs on the scheduler while a function is loaded."""

import asyncio
from contextlib import suppress
from time import time
from typing import Any

from distributed import Scheduler, SchedulerPlugin

from .census import silent_seconds
from .worker_plugin import BEGUN, TOPIC

# The plugin tells the master of the workers that Dask gives up for their silence.
DROPPED = "dropped"
# How often to look whether the workers have closed f, in seconds.
CLOSING_INTERVAL = 0.1
# The seconds before a worker that could not be reached is asked again.
RETRY_SECONDS = 5.0


class FunctionStore(SchedulerPlugin):
    """Keeps a function for the workers that ask for it, and cleans up after the master.

    A worker plugin would go to every worker, and wait for each: also for one that is busy
    with a call that holds the GIL, or that f is not meant for.
    """

    def __init__(self, name: str, client: str, payload: bytes) -> None:
        self.name, self.client, self._payload = name, client, payload
        self._holders: set[str] = set()
        self._closing: dict[str, asyncio.Task[None]] = {}

    async def start(self, scheduler: Scheduler) -> None:
        self.scheduler = scheduler
        scheduler.set_metadata([self.name], self._payload)

    def log_event(self, topic: str, msg: Any) -> None:
        action = msg.get("action") if isinstance(msg, dict) else None
        if action == "worker-ttl-timed-out":
            self.scheduler.log_event(TOPIC, {"action": DROPPED, "workers": msg["workers"]})
        elif topic == TOPIC and action == BEGUN and msg["key"].startswith(self.name):
            self._holders.add(msg["worker"])
            # Dask has no allowed-failures for one task. A sample that crashes its worker must
            # come back to the master at once, or it takes down three more.
            if task := self.scheduler.tasks.get(msg["key"]):
                task.suspicious = self.scheduler.allowed_failures

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        if client == self.client:  # the master was killed
            self._leave()

    async def dismiss(self, hurried: list[str]) -> None:
        """Close f everywhere, and wait for all but these and silent workers."""
        self._leave()
        while True:
            workers = self.scheduler.workers
            since = time() - silent_seconds(len(workers))
            awaited = [
                closing
                for address, closing in self._closing.items()
                if not closing.done() and address not in hurried
                if address in workers and workers[address].last_seen > since
            ]
            if not awaited:
                return
            await asyncio.wait(awaited, timeout=CLOSING_INTERVAL)

    def _leave(self) -> None:
        self.scheduler.task_metadata.pop(self.name, None)
        with suppress(ValueError):
            self.scheduler.remove_plugin(self.name)
        self._closing = {
            address: asyncio.create_task(self._close(address)) for address in self._holders
        }

    async def _close(self, address: str) -> None:
        message = {"op": "plugin-remove", "name": self.name}
        while address in self.scheduler.workers:
            if await self.scheduler.broadcast(msg=message, workers=[address], on_error="ignore"):
                return
            await asyncio.sleep(RETRY_SECONDS)


async def dismiss(name: str, hurried: list[str], dask_scheduler: Scheduler) -> None:
    """For ``run_on_scheduler``: remove a function from the cluster."""
    if isinstance(store := dask_scheduler.plugins.get(name), FunctionStore):
        await store.dismiss(hurried)
