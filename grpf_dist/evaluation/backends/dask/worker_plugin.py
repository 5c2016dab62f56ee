"""What runs on a Dask worker while a function is loaded there."""

import asyncio
import math
import pickle
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

from distributed import Worker, WorkerPlugin, get_worker

from ....values import Scaled
from ...batch import Batch, Outcome
from ...worker.runner import Runner

# One topic for all masters, since the scheduler keeps the last 1,000 events of each for ever.
TOPIC = "grpf_dist"
# What a task tells the master, as such an event.
BEGUN, PROVISIONAL, FINISHED = "begun", "provisional", "finished"
# The most bytes of an outcome that goes that way. A result that waits to be fetched is stuck
# while the worker's next call holds the GIL.
MAX_EVENT_BYTES = 2**15


class FunctionHolder(WorkerPlugin):
    """Holds a function on one worker. The scheduler plugin of the same name takes it away."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.runner: Runner | None = None
        self._fetching = asyncio.Lock()
        self._gone = False

    async def fetch(self, worker: Worker) -> None:
        """Get the function from the scheduler, or leave if it is no longer there."""
        async with self._fetching:
            if self.runner or self._gone:
                return
            payload = await worker.scheduler.get_metadata(keys=[self.name], default=None)
            if payload and not self._gone:
                alone = bool(worker.nanny) and worker.state.nthreads == 1
                self.runner = Runner(pickle.loads(payload), alone=alone)
            elif not self._gone:
                await worker.plugin_remove(self.name)

    async def teardown(self, worker: Worker) -> None:
        self._gone = True
        if self.runner:
            await asyncio.to_thread(self.runner.close)


def run(name: str, batch: Batch) -> Outcome | None:
    """The task. It gives None if it has sent its outcome, or if it is no longer wanted."""
    worker: Any = get_worker()
    key = worker.get_current_task()

    def in_loop(work: Coroutine[Any, Any, Any]) -> Any:
        return asyncio.run_coroutine_threadsafe(work, worker.loop.asyncio_loop).result()

    async def tell(action: str, content: object) -> None:
        # Not `worker.log_event`, whose message an f that crashes or holds the GIL would keep back.
        event = {"action": action, "key": key, "worker": worker.address, "content": content}
        await worker.scheduler.log_event(topic=TOPIC, msg=event)

    async def begin() -> Runner | None:
        # The holder is in place before the scheduler hears of it, so no removal can miss it.
        if name not in worker.plugins:
            await worker.plugin_add(FunctionHolder(name), name=name)
        holder: FunctionHolder = worker.plugins[name]
        await tell(BEGUN, worker.lifetime or math.inf)
        await holder.fetch(worker)
        # Dask runs a task that was released just as it began, as during a worker's first import.
        return None if worker.state.tasks[key].state == "cancelled" else holder.runner

    def report(values: Scaled) -> None:
        with suppress(OSError):
            in_loop(tell(PROVISIONAL, pickle.dumps(values)))

    if not (runner := in_loop(begin())):
        return None
    outcome: Outcome = runner.run(batch, report)
    if runner.closed and not outcome.count:  # as when the worker retires: Dask runs it again
        return None
    if len(pickled := pickle.dumps(outcome)) <= MAX_EVENT_BYTES:
        with suppress(OSError):
            in_loop(tell(FINISHED, pickled))
            return None
    return outcome
