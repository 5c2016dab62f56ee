"""The back end of a Dask client."""

import asyncio
import itertools
import queue
import uuid
from collections.abc import Callable, Coroutine
from concurrent import futures
from contextlib import ExitStack, suppress
from time import monotonic
from typing import Any

from distributed import Client, Future, KilledWorker

from ....errors import EvaluationError
from ...batch import Batch, Function, Outcome
from ..base import Backend, Grain, arrivals
from .cluster import OwnCluster
from .plugins import Carrier, Steward, run

# Where a coroutine's task is put once it is done.
_Done = queue.SimpleQueue[asyncio.Task[None]]

# What one task costs, with the fetching of its result, in seconds.
TASK_SECONDS = 0.0045
# A full batch is long enough that a task for every slot costs a tenth of it, ...
SECONDS_PER_SLOT = 10 * TASK_SECONDS
# ... that it hides the 20 ms between tasks, and short enough that slow points go singly.
BATCH_SECONDS = (0.25, 1.5)
# On a wide cluster, a wave of small batches just to learn their cost is itself costly, while
# the points that a slow one hands back are soon spread over the other slots. Both grow with
# the width, so a first batch has (slots / NARROW)² points, up to a limit.
NARROW, MAX_FIRST_POINTS = 4, 64
# An adaptive cluster grows only if it sees a backlog.
ADAPTIVE_BACKLOG = 64
# How often to count the workers, in seconds, and how many counts may go unanswered.
CENSUS_INTERVAL, MAX_SILENT_INTERVALS = 0.25, 240
# How long to wait for workers to close the function: at the end, and when giving up.
CLOSE_SECONDS, ABANDON_SECONDS = 30.0, 2.0
# Tasks in a row that may find no function on their worker, before that is an error.
MAX_MISSES = 100


class DaskBackend(Backend):
    """Talks to the cluster only from the client's own loop.

    A blocking call of the client would hang for as long as it tries to reach a lost scheduler.
    """

    def __init__(self, client: Client, started: ExitStack, own: OwnCluster | None = None) -> None:
        self._client, self._started, self._own = client, started, own
        self._address = client.scheduler.address if client.scheduler else "?"
        self._name = ""
        self._installing = asyncio.Lock()
        self._has_plugins = False
        self._numbers = itertools.count()
        self._unsent: list[Batch] = []
        self._watchers: dict[Future[Any], asyncio.Task[None]] = {}
        self._ended: queue.SimpleQueue[tuple[Batch, Any]] = queue.SimpleQueue()
        self._in_flight: set[Batch] = set()
        self._spawned: set[asyncio.Task[None]] = set()  # the loop holds them only weakly
        self._slots = self._first_slots = self._silence = self._misses = 0

    @property
    def slots(self) -> int:
        return self._slots

    @property
    def capacity(self) -> int:
        # No backlog otherwise: a batch queued on a worker would wait behind a slow point.
        if getattr(self._client.cluster, "_adaptive", None):
            return self._slots + max(self._slots, ADAPTIVE_BACKLOG)
        return max(1, self._slots)

    @property
    def grain(self) -> Grain:
        least, most = BATCH_SECONDS
        # While workers are still arriving, leave the points for them.
        settled = self._slots == self._first_slots
        return Grain(
            shortest=TASK_SECONDS,
            longest=min(max(least, SECONDS_PER_SLOT * self._slots), most),
            first=min(max(1, self._slots // NARROW) ** 2, MAX_FIRST_POINTS) if settled else 1,
        )

    def load(self, f: Function, payload: bytes) -> None:
        # A fresh name each time, so that nothing stale can be served.
        self._name = f"grpf_dist_{uuid.uuid4().hex}"
        self._silence = self._misses = 0
        self._check()
        self._spawn(self._count_workers, self._name)
        try:
            self._await(self._spawn(self._install, self._name, payload))
        except EvaluationError:
            raise
        except Exception as error:
            raise self._unusable(error) from error

    def submit(self, batch: Batch) -> None:
        self._unsent.append(batch)
        self._in_flight.add(batch)

    def collect(self) -> list[tuple[Batch, Outcome]]:
        if self._ended.empty():
            self._check()
        if self._own:
            self._own.revive()
        if self._unsent:
            self._spawn(self._send, self._name, self._unsent)
            self._unsent = []
        ended = [(batch, end) for batch, end in arrivals(self._ended) if batch in self._in_flight]
        self._in_flight -= {batch for batch, _ in ended}
        return [(batch, self._outcome(result)) for batch, result in ended]

    def unload(self) -> None:
        abandoned = bool(self._in_flight) or self._installing.locked()
        self._in_flight, self._unsent = set(), []
        name, self._name = self._name, ""
        try:
            with suppress(EvaluationError):  # the steward cleans up, if it lives
                self._check()
                seconds = ABANDON_SECONDS if abandoned else CLOSE_SECONDS
                self._await(self._spawn(self._uninstall, name), seconds)
        finally:
            if abandoned and self._own:
                self._own.kill_workers()

    def close(self) -> None:
        self._started.close()

    def _outcome(self, result: Outcome | BaseException | None) -> Outcome:
        if isinstance(result, Outcome):
            self._misses = 0
            return result
        if isinstance(result, KilledWorker):
            return Outcome(lost=True, expendable=bool(self._own or result.last_worker.nanny))
        if result is None or isinstance(result, futures.CancelledError | OSError):
            # The worker is closing, or the client was restarted or lost: `_check` will tell.
            self._misses += 1
            if self._misses <= MAX_MISSES + self.capacity:
                return Outcome()
            return Outcome(fatal=f"The cluster keeps dropping f or its tasks ({result!r}).")
        return Outcome(fatal=str(self._unusable(result)))

    def _unusable(self, error: BaseException) -> EvaluationError:
        return EvaluationError(
            f"The cluster cannot run the evaluation: {type(error).__name__}: {error}. The same "
            "version of grpf_dist must be installed for the scheduler and the workers."
        )

    def _check(self) -> None:
        if self._client.status != "running" or self._silence > MAX_SILENT_INTERVALS:
            raise EvaluationError(f"Lost the connection to the scheduler at {self._address}.")

    def _spawn(self, work: Callable[..., Coroutine[Any, Any, None]], *arguments: Any) -> _Done:
        # Not a concurrent future: Ctrl-C can leave its lock held, which blocks the loop for good.
        done = _Done()

        def start() -> None:
            task = asyncio.create_task(work(*arguments))
            self._spawned.add(task)
            task.add_done_callback(self._spawned.discard)
            task.add_done_callback(done.put)

        loop: Any = self._client.loop
        loop.asyncio_loop.call_soon_threadsafe(start)
        return done

    def _await(self, done: _Done, seconds: float = float("inf")) -> None:
        """Wait at most so long for spawned work, and raise what it raised."""
        deadline = monotonic() + seconds
        while not (ended := arrivals(done)) and monotonic() < deadline:
            self._check()
        self._check()
        for task in ended:
            task.result()

    # The rest runs in the client's loop, where the client's methods are coroutines.

    async def _install(self, name: str, payload: bytes) -> None:
        client: Any = self._client
        async with self._installing:
            await client.register_plugin(Steward(name, client.id), name=name)
            self._has_plugins = True
            # If a worker dies meanwhile, the scheduler still has the plugin for the others.
            with suppress(OSError):
                await client.register_plugin(Carrier(payload), name=name)
        await self._count_once()
        self._first_slots = self._slots

    async def _uninstall(self, name: str) -> None:
        client: Any = self._client
        # Never cancel a watcher: all callers of a client share one fetch, and it would stay
        # cancelled for them all. Releasing a task wakes its watcher, and a fetch ends by itself.
        for task in self._watchers:
            if not task.done():
                task.release()
        # After Ctrl-C the plugins may still be on their way, and would arrive to stay.
        async with self._installing:
            if not self._has_plugins:
                return
            self._has_plugins = False
        # Either fails if a worker dies meanwhile.
        await asyncio.gather(
            client.unregister_worker_plugin(name),
            client.unregister_scheduler_plugin(name),
            return_exceptions=True,
        )

    async def _count_once(self) -> None:
        client: Any = self._client
        with suppress(OSError):
            self._slots = sum((await client.nthreads()).values())
            self._silence = 0

    async def _count_workers(self, name: str) -> None:
        # Silence is counted in intervals, as a clock would also run while we are suspended.
        count = None
        await asyncio.sleep(CENSUS_INTERVAL)
        while self._name == name and self._client.status == "running":
            self._silence += 1
            if count is None or count.done():
                count = asyncio.create_task(self._count_once())
            await asyncio.sleep(CENSUS_INTERVAL)

    async def _send(self, name: str, batches: list[Batch]) -> None:
        try:
            keys = [f"{name}-{next(self._numbers)}" for _ in batches]
            tasks = self._client.map(run, [name] * len(batches), batches, key=keys, pure=False)
        except Exception as error:
            for batch in batches:
                self._ended.put((batch, error))
            return
        for batch, task in zip(batches, tasks, strict=True):
            self._watchers[task] = asyncio.create_task(self._watch(batch, task))

    async def _watch(self, batch: Batch, task: "Future[Any]") -> None:
        """Fetch a result as soon as it exists: while on its worker, it can still be lost."""
        try:
            self._ended.put((batch, await task))
        except asyncio.CancelledError:  # by another user of the client
            self._ended.put((batch, futures.CancelledError()))
        except Exception as error:
            self._ended.put((batch, error))
        finally:
            del self._watchers[task]
            task.release()
