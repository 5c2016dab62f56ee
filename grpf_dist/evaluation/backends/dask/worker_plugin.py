"""What runs on a Dask worker while a function is loaded there."""

import asyncio
import math
import pickle
from time import time
from typing import Any, NamedTuple

import psutil
from distributed import Worker, WorkerPlugin, get_worker

from ...batch import Batch, Outcome
from ...worker.runner import Runner
from ...worker.stopwatch import Reading, Stopwatch


class Report(NamedTuple):
    """What a task gives: the outcome, and the seconds of its first point if they are known."""

    outcome: Outcome
    first: float | None = None


class Carrier(WorkerPlugin):
    """Holds the function on one worker. The steward of the same name takes it away."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.runner: Runner | None = None
        self.watches: dict[str, Stopwatch] = {}
        self._fetching = asyncio.Lock()
        self._gone = False

    async def fetch(self, worker: Worker) -> None:
        """Get the function from the steward, or leave if there is none."""
        async with self._fetching:
            if self.runner or self._gone:
                return
            parcel = await getattr(worker.scheduler, f"{self.name}_fetch")(
                worker=worker.address,
                lifetime=worker.lifetime or math.inf,
                age=time() - psutil.Process().create_time(),
            )
            if parcel and not self._gone:
                alone = bool(worker.nanny) and worker.state.nthreads == 1
                self.runner = Runner(pickle.loads(parcel), alone=alone)
            elif not self._gone:
                await worker.plugin_remove(self.name)

    def transition(self, key: Any, start: str, finish: str, **_: Any) -> None:
        if finish == "forgotten":
            self.watches.pop(key, None)

    async def teardown(self, worker: Worker) -> None:
        self._gone = True
        if self.runner:
            await asyncio.to_thread(self.runner.close)


def run(name: str, batch: Batch) -> Report | None:
    """The task. It gives None if the function is no longer to be had."""
    worker: Any = get_worker()
    carrier = worker.plugins.get(name)
    if not (carrier and carrier.runner):
        loop = worker.loop.asyncio_loop
        carrier = asyncio.run_coroutine_threadsafe(_carrier(worker, name), loop).result()
    if not carrier.runner:
        return None
    watch = carrier.watches.setdefault(worker.get_current_task(), Stopwatch())
    return Report(carrier.runner.run(batch, watch), watch.first)


async def inquire(
    name: str, keys: list[str], halt: bool, dask_worker: Worker
) -> dict[str, Report | Reading | None]:
    """For each task its report, or else its progress, or None if it now will never begin."""
    watches = (await _carrier(dask_worker, name)).watches
    answers: dict[str, Report | Reading | None] = {}
    for key in keys:
        watch = watches.setdefault(key, Stopwatch())
        watch.halted |= halt
        finished: Any = dask_worker.data.get(key)
        answers[key] = finished or (None if watch.withdraw() else watch.read())
    return answers


async def _carrier(worker: Worker, name: str) -> Carrier:
    # It is in place before the steward hears of this worker, so no dismissal can miss it.
    carrier: Any = worker.plugins.get(name)
    if carrier is None:
        await worker.plugin_add(carrier := Carrier(name), name=name)
    await carrier.fetch(worker)
    assert isinstance(carrier, Carrier)
    return carrier
