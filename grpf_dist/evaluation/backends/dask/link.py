"""The calls to a Dask cluster. They are all made in the client's own loop.

A blocking call of the client would hang for as long as it tries to reach a lost scheduler.
"""

import asyncio
import itertools
import queue
import uuid
from collections.abc import Callable, Coroutine, Mapping
from concurrent import futures
from contextlib import suppress
from time import monotonic
from typing import Any

from dask.base import annotate
from distributed import Client, Future

from ....errors import EvaluationError
from ...batch import Batch
from ..base import arrivals
from .roster import Departure, Member
from .scheduler_plugin import Steward
from .worker_plugin import inquire, run

# Where a coroutine's task is put once it is done.
_Done = queue.SimpleQueue[asyncio.Task[None]]

# How often to count the workers, in seconds, and how many counts may go unanswered.
CENSUS_INTERVAL, MAX_SILENT_INTERVALS = 0.25, 240
# An adaptive cluster grows by the tasks that it cannot run. So the batches that wait on the
# master are shown to it as tasks that need this resource, which no worker has.
BACKLOG = "grpf_dist backlog"
# The most such tasks, or as many as there are threads. The backlog can double the cluster.
MAX_BACKLOG = 256


class Link:
    """One function's line to the cluster.

    Attributes
    ----------
    ended, answers : queue
        For a task's key, what it gave or raised, and what its worker said of it.
    census : list of Member
        The workers. Each count makes a new list.
    departures : dict
        Why workers have left, by address.
    backlog : int
        Set it to the batches that wait for a slot.
    """

    def __init__(self, client: Client) -> None:
        # A fresh name each time, so that nothing stale can be served.
        self.name = f"grpf_dist_{uuid.uuid4().hex}"
        self.ended: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.answers: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.census: list[Member] = []
        self.departures: dict[str, Departure] = {}
        self.backlog = 0
        self._client: Any = client
        self._address = client.scheduler.address if client.scheduler else "?"
        self._numbers = itertools.count()
        self._installing = asyncio.Lock()
        self._installed = self._closed = False
        self._silence = 0
        self._tasks: dict[str, Future[Any]] = {}
        self._placeholders: list[Future[Any]] = []
        self._spawned: set[asyncio.Task[None]] = set()  # the loop holds them only weakly

    def new_key(self) -> str:
        """A key for a task."""
        return f"{self.name}-{next(self._numbers)}"

    def open(self, parcel: bytes) -> None:
        """Leave the function with the scheduler, and count the workers from now on."""
        self.check()
        self._spawn(self._keep_counting)
        self._await(self._spawn(self._install, parcel))

    def send(self, tasks: dict[str, tuple[Batch, str]], resources: Mapping[str, float]) -> None:
        """Run batches, each under its key and on the worker of that address alone."""
        self._spawn(self._send, tasks, dict(resources))

    def ask(self, address: str, keys: list[str], *, halt: bool = False) -> None:
        """Ask a worker about tasks, which withdraws those that have not begun."""
        self._spawn(self._ask, address, keys, halt)

    def drop(self, key: str) -> None:
        """Give up a task."""
        self._spawn(self._release, [key])

    def close(self, hurried: list[str], seconds: float) -> None:
        """Give up all tasks, and wait so long for f to be closed, but not on `hurried` workers."""
        self._closed = True
        with suppress(EvaluationError):  # the steward cleans up, if it lives
            self.check()
            done = self._spawn(self._uninstall, hurried)
            if seconds:
                self._await(done, seconds)

    def check(self) -> None:
        """Raise EvaluationError if the scheduler is lost."""
        if self._client.status != "running" or self._silence > MAX_SILENT_INTERVALS:
            raise EvaluationError(f"Lost the connection to the scheduler at {self._address}.")

    def _spawn(self, work: Callable[..., Coroutine[Any, Any, None]], *arguments: Any) -> _Done:
        # Not a concurrent future: Ctrl-C can leave its lock held, which blocks the loop for good.
        done = _Done()

        def start() -> None:
            task = self._keep(work(*arguments))
            task.add_done_callback(done.put)

        # The caller's context goes along, and with it the user's other annotations.
        self._client.loop.asyncio_loop.call_soon_threadsafe(start)
        return done

    def _await(self, done: _Done, seconds: float = float("inf")) -> None:
        """Wait at most so long for spawned work, and raise what it raised."""
        deadline = monotonic() + seconds
        while not (ended := arrivals(done)) and monotonic() < deadline:
            self.check()
        self.check()
        for task in ended:
            task.result()

    # The rest runs in the client's loop, where the client's methods are coroutines.

    def _keep(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._spawned.add(task)
        task.add_done_callback(self._spawned.discard)
        return task

    def _steward(self, call: str) -> Any:
        return getattr(self._client.scheduler, f"{self.name}_{call}")

    async def _install(self, parcel: bytes) -> None:
        async with self._installing:
            steward = Steward(self.name, self._client.id, parcel)
            await self._client.register_plugin(steward, name=self.name)
            await self._count()
            self._installed = True

    async def _uninstall(self, hurried: list[str]) -> None:
        await self._release(list(self._tasks))
        self._show_backlog(0)
        # After Ctrl-C the steward may still be on its way, and would arrive to stay.
        async with self._installing:
            if self._installed:
                with suppress(OSError):
                    await self._steward("dismiss")(hurried=hurried)

    async def _count(self) -> None:
        with suppress(OSError):
            if counted := await self._steward("census")():
                self.departures.update(counted[1])
                self.census = [Member(*member) for member in counted[0]]
                self._silence = 0

    async def _keep_counting(self) -> None:
        # Silence is counted in intervals, as a clock would also run while we are suspended.
        count, backlog = None, 0
        await asyncio.sleep(CENSUS_INTERVAL)
        while not self._closed and self._client.status == "running":
            self._silence += 1
            if self._installed and (count is None or count.done()):
                count = self._keep(self._count())
            # Only a backlog that lasts is worth its tasks.
            most = max(MAX_BACKLOG, sum(member.threads for member in self.census))
            self._show_backlog(min(backlog, backlog := self.backlog, most))
            await asyncio.sleep(CENSUS_INTERVAL)

    def _show_backlog(self, count: int) -> None:
        while len(self._placeholders) > count:
            self._placeholders.pop().release()
        # Their keys are like those of the batches, so Dask takes them to be as long.
        if keys := [self.new_key() for _ in range(count - len(self._placeholders))]:
            with annotate(workers=[], allow_other_workers=False, resources={BACKLOG: 1}):
                self._placeholders += self._client.map(len, [""] * len(keys), key=keys, pure=False)

    async def _send(self, tasks: dict[str, tuple[Batch, str]], resources: dict[str, float]) -> None:
        if self._closed:
            return
        keys, batches = list(tasks), [batch for batch, _ in tasks.values()]
        places = {key: [address] for key, (_, address) in tasks.items()}
        # Bound to one worker, a task is not run again when that dies: a point that crashes
        # would take down several, and one that outlasts their lifetime would go round for ever.
        notes: dict[str, Any] = {"workers": places.get, "allow_other_workers": False}
        try:
            with annotate(**notes, **({"resources": resources} if resources else {})):
                names = [self.name] * len(keys)
                sent = self._client.map(run, names, batches, key=keys, pure=False)
        except Exception as error:
            for key in keys:
                self.ended.put((key, error))
            return
        for key, task in zip(keys, sent, strict=True):
            self._tasks[key] = task
            self._keep(self._watch(key, task))

    async def _watch(self, key: str, task: "Future[Any]") -> None:
        """Fetch a result as soon as it exists: while on its worker, it can still be lost."""
        try:
            self.ended.put((key, await task))
        except asyncio.CancelledError:  # by another user of the client
            self.ended.put((key, futures.CancelledError()))
        except Exception as error:
            self.ended.put((key, error))
        finally:
            del self._tasks[key]
            task.release()

    async def _release(self, keys: list[str]) -> None:
        # Never cancel a watcher: all callers of a client share one fetch, and it would stay
        # cancelled for them all. Releasing a task wakes its watcher, and a fetch ends by itself.
        for key in keys:
            if (task := self._tasks.get(key)) is not None and not task.done():
                task.release()

    async def _ask(self, address: str, keys: list[str], halt: bool) -> None:
        try:
            replies = await self._client.run(inquire, self.name, keys, halt, workers=[address])
            answers = replies[address]
        except Exception as error:  # the census tells if it is gone
            answers = dict.fromkeys(keys, error)
        for answer in answers.items():
            self.answers.put(answer)
