"""The back end of a Dask client. Dask queues the tasks, and chooses their workers."""

import asyncio
import itertools
import logging
import math
import operator
import pickle
import weakref
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from time import perf_counter
from typing import Any

from dask.base import annotate
from distributed import Client, Future, KilledWorker, as_completed, get_worker, secede
from distributed.scheduler import NoValidWorkerError, NoWorkerError
from toolz import compose

from ....errors import EvaluationError
from ...batch import Failure, Outcome, unknown
from ...worker.shipping import Payload, package_version
from ...worker.slot import CLOSE_SECONDS
from ..base import Backend, Granularity, Request, Task, Trouble
from . import census
from .census import Census, Needs, View, WorkerInfo
from .cluster import OwnCluster
from .link import Link
from .scheduler_plugin import DROPPED, FunctionStore, dismiss
from .worker_plugin import BEGUN, PROVISIONAL, TOPIC, run

log = logging.getLogger("grpf_dist")

# What one task costs, with the delivery of its result, in seconds.
TASK_SECONDS = 0.0045
# A full batch is long enough that a task for every slot costs a tenth of it, ...
SECONDS_PER_SLOT = 10 * TASK_SECONDS
# ... that it hides the 20 ms between tasks, and short enough that slow samples go singly.
BATCH_SECONDS = (0.25, 1.5)
# On a wide cluster, a wave of small batches just to learn their cost is itself costly, while
# the samples that a slow one hands back are soon spread over the other slots. Both grow with
# the width, so a first batch has (slots / NARROW)² samples, ...
NARROW = 4
# ... up to a limit.
MAX_FIRST_POINTS = 64
# The seconds between censuses of the workers, ...
CENSUS_INTERVAL = 0.25
# ... or this many for each worker, whose account takes the scheduler 2% of that.
CENSUS_SECONDS_PER_WORKER = 0.005
# The seconds for which a task may wait while a slot is free. By then a heartbeat has shown
# whether the slot is only importing our package for it.
STEAL_SECONDS = 1.0
# How long to wait for workers to close a function whose tasks were abandoned, in seconds.
ABANDON_SECONDS = 2.0
# Tasks in a row that may come to nothing, beyond one a thread, before that is an error.
MAX_MISSES = 100
# It is worth a warning when a worker's --lifetime cuts off a call after this share of it.
LONG_SHARE = 0.25
# A batch that has used up this many lifetimes in vain is too long for these workers.
MAX_LIFETIMES = 2.0
# The seconds to wait for others, when Dask has dropped the last workers for their silence.
REPLACEMENT_SECONDS = 5.0
# An f that mentions one of these needs to run inside the worker's own process.
DASK_NAMES = frozenset({"distributed", "get_worker", "get_client", "worker_client"})

GIL_ADVICE = (
    "An f that holds the GIL stops a worker's heartbeats. Raise the scheduler's "
    "distributed.scheduler.worker-ttl, or give a timeout, so that f runs in a child process."
)

# A task must load without grpf_dist: Dask ends a worker that cannot unpickle one.
_unpickle_and_call = compose(operator.call, pickle.loads)
# A client has one handler for a topic, and may serve several back ends.
_listeners: weakref.WeakSet["DaskBackend"] = weakref.WeakSet()


@dataclass(eq=False)
class _Sent:
    """A task on the scheduler.

    Attributes
    ----------
    patience, waited : float
        The seconds that it may wait in a queue while a slot is free, and that it has.
    lifetime, wasted : float
        Its worker's ``--lifetime``, and the seconds that it has run on workers that then left.
    """

    task: Task
    future: "Future[Any]" = field(init=False)
    patience: float = STEAL_SECONDS
    waited: float = 0.0
    member: WorkerInfo | None = None
    lifetime: float = math.inf
    wasted: float = 0.0


class DaskBackend(Backend):
    """The public methods are for the dispatches' threads, and the rest run in the client's loop."""

    backlog = 256

    def __init__(self, client: Client, started: ExitStack, own: OwnCluster | None = None) -> None:
        super().__init__()
        self._client: Any = client
        self._started, self._own = started, own
        self._link, self._census = Link(client), Census()
        self._views: weakref.WeakKeyDictionary[Request, View] = weakref.WeakKeyDictionary()
        self._sent: dict[str, _Sent] = {}
        self._numbers = itertools.count()
        self._uses_dask: dict[str, bool] = {}
        self._first_slots: dict[str, int] = {}
        self._dropped: set[str] = set()
        self._deserted = math.inf
        self._misses = 0
        self._counting = self._closed = False
        if own:
            self.backlog = 0

    def slots(self, request: Request) -> int:
        return sum(self._view(request).allowed.values())

    def window(self, request: Request) -> int:
        view = self._view(request)
        return sum(view.allowed[address] for address in view.usable or view.allowed)

    def idle(self, request: Request) -> int:
        waiting = sum(task.began is None for task in self.tasks.copy())
        return sum(self._free(request).values()) - waiting

    def grain(self, request: Request) -> Granularity:
        (least, most), slots = BATCH_SECONDS, self.slots(request)
        # While workers are still arriving, leave the samples for them.
        settled = slots == self._first_slots.setdefault(request.token, slots)
        return Granularity(
            shortest=TASK_SECONDS,
            longest=min(max(least, SECONDS_PER_SLOT * slots), most),
            first=min(max(1, slots // NARROW) ** 2, MAX_FIRST_POINTS) if settled else 1,
        )

    def load(self, token: str, payload: Payload) -> None:
        if self._own:
            self._own.revive()
        self._uses_dask[token] = not payload.names.isdisjoint(DASK_NAMES)
        try:
            self._link.call(self._install, token, pickle.dumps(payload))
        except BaseException as error:
            self.unload(token, wait=False)
            if isinstance(error, EvaluationError) or not isinstance(error, Exception):
                raise
            raise EvaluationError(_unusable(error)) from error

    def submit(self, tasks: Sequence[Task]) -> None:
        # A solve inside a task of this cluster must not hold a thread while it waits for one.
        with suppress(ValueError, KeyError, AttributeError):  # it is in no task, or has seceded
            if get_worker().scheduler.address == self._client.scheduler.address:
                secede()
        self.tasks.update(tasks)
        self._link.spawn(self._send, tasks)

    def cancel(self, task: Task) -> None:
        super().cancel(task)
        with suppress(EvaluationError):
            self._link.spawn(self._withdraw, task)

    def check(self, request: Request) -> Iterator[Trouble]:
        self._link.check()
        if not self._counting:
            self._link.call(self._start_counting)
        view = self._view(request)
        if self._own:
            self._own.revive()
            return
        if view.allowed.keys() - self._dropped:  # the census may be older than their loss
            self._deserted = math.inf
        elif perf_counter() > self._deserted + REPLACEMENT_SECONDS:
            self._deserted = math.inf
            raise EvaluationError(
                "Dask dropped the last workers for their silence, and no nanny restarts them. "
                + GIL_ADVICE
            )
        yield from census.troubles(view.members.values(), view.needs)
        tasks = self.tasks.copy()
        running = [task for task in tasks if task.began is not None]
        if running and all(task.silent for task in running) and len(running) == len(tasks):
            yield census.silence(running[0].worker)
        elif view.allowed and not running and all(view.members[a].foreign for a in view.allowed):
            yield census.crowding()

    def unload(self, token: str, *, wait: bool) -> None:
        self._first_slots.pop(token, None)
        tasks = self.tasks.copy()
        abandoned = [task for task in tasks if task.request.token == token]
        seconds = (ABANDON_SECONDS if abandoned else CLOSE_SECONDS) * wait
        try:
            with suppress(EvaluationError):  # the scheduler plugin cleans up, if it lives
                self._link.call(self._uninstall, token, seconds=seconds)
        finally:
            # Only that stops a running call. It would cost the work of other threads too.
            if self._own and abandoned and all(task.cancelled for task in self.tasks.copy()):
                self._own.kill_workers()

    def close(self) -> None:
        self._closed = True
        self._started.close()

    def _view(self, request: Request) -> View:
        view, members = self._views.get(request), self._census.members
        if not view or view.members is not members or view.avoid != request.avoid:
            needs = view.needs if view else Needs.of(request)
            view = self._views[request] = View.of(request, needs, members)
        return view

    def _running(self) -> Counter[str]:
        return Counter(task.worker for task in self.tasks.copy() if task.began is not None)

    def _free(self, request: Request) -> Counter[str]:
        return Counter(self._view(request).usable) - self._running()

    async def _install(self, token: str, payload: bytes) -> None:
        store = FunctionStore(token, self._client.id, payload)
        await self._client.register_plugin(store, name=token)
        if token not in self._uses_dask:  # Ctrl-C came while it was on its way
            await self._uninstall(token)
        await (self._count(0.0) if self._counting else self._start_counting())

    async def _uninstall(self, token: str) -> None:
        self._uses_dask.pop(token, None)
        mine = [key for key, sent in self._sent.items() if sent.task.request.token == token]
        hurried = [self._sent[key].task.worker for key in mine if self._sent[key].task.silent]
        for key in mine:
            self._end(key, Outcome())
        with suppress(OSError):
            await self._client.run_on_scheduler(dismiss, token, hurried)

    async def _start_counting(self) -> None:
        await self._count(0.0)
        if not self._counting:
            self._counting = True
            _listeners.add(self)
            self._client.subscribe_topic(TOPIC, _on_event)
            self._link.keep(self._keep_counting())

    async def _keep_counting(self) -> None:
        counting = None
        while not self._closed and self._client.status == "running":
            seconds = max(CENSUS_INTERVAL, CENSUS_SECONDS_PER_WORKER * len(self._census.members))
            await asyncio.sleep(seconds)
            self._link.silence += seconds
            if not self._closed and (counting is None or counting.done()):
                counting = self._link.keep(self._count(seconds))

    async def _count(self, seconds: float) -> None:
        """Take a census, `seconds` after the last."""
        try:
            workers = (await self._client.scheduler.identity())["workers"]
        except (OSError, AttributeError, RuntimeError):  # the link's check will tell
            return
        self._link.silence = 0.0
        self._census.update(workers, self._running(), seconds)
        for key, sent in list(self._sent.items()):
            if member := self._census.members.get(sent.task.worker):
                sent.member, sent.task.silent = member, member.silent
            elif sent.task.began is not None and sent.member:
                self._cut_off(key)
        self._steal(seconds)

    async def _send(self, tasks: Sequence[Task]) -> None:
        view = self._view(tasks[0].request)
        workers = view.preferred(len(self.tasks))
        fresh = [_Sent(task) for task in tasks]
        self._map(fresh, workers if len(workers) < len(view.allowed) else [])

    def _map(self, sents: Sequence[_Sent], workers: list[str]) -> None:
        """Submit tasks of one request, for some of its workers or else for any."""
        tasks = [sent.task for sent in sents]
        request = tasks[0].request
        notes = dict(request.annotations)
        if workers:
            notes |= {"workers": workers, "allow_other_workers": self._view(request).needs.loose}
        keys = [f"{request.token}-{next(self._numbers)}" for _ in tasks]
        calls = [pickle.dumps(partial(run, request.token, task.batch)) for task in tasks]
        try:
            with annotate(**notes):
                made = self._client.map(_unpickle_and_call, calls, key=keys, pure=False)
        except Exception as error:
            for task in tasks:
                self.end(task, Outcome(fatal=_unusable(error)))
            return
        for key, sent, future in zip(keys, sents, made, strict=True):
            self._sent[key], sent.future = sent, future
            self._link.keep(self._watch(key, future))

    def _steal(self, seconds: float) -> None:
        """Move the tasks that go on waiting while a slot is free.

        Dask's own stealing needs the consent of the worker that has the task, which a frozen one
        never gives, and it knows nothing of threads held by tasks that were given up.
        """
        free: dict[Request, Counter[str]] = {}
        taken: Counter[str] = Counter()
        for key, sent in list(self._sent.items()):
            if sent.task.began is None:
                request = sent.task.request
                if request not in free:
                    free[request] = self._free(request)
                address = next((a for a, n in free[request].items() if n > taken[a]), None)
                sent.waited = sent.waited + seconds if address else 0.0
                if address:
                    taken[address] += 1
                    if sent.waited > sent.patience:
                        del self._sent[key]
                        sent.future.release()
                        # If it is an import that takes the time, moving on must come to an end.
                        sent.patience, sent.waited = 2 * sent.patience, 0.0
                        self._map([sent], [address])

    async def _withdraw(self, task: Task) -> None:
        """Release a task that has not begun. Otherwise Dask would take its thread to be free."""
        for key, sent in list(self._sent.items()) if task.began is None else ():
            if sent.task is task:
                self._end(key, Outcome())

    def _end(self, key: str, outcome: Outcome, *, release: bool = True) -> None:
        if sent := self._sent.pop(key, None):
            self.end(sent.task, outcome)
            # Never cancel a watcher: all callers of a client share one fetch, and it would stay
            # cancelled for them all. Releasing a task wakes its watcher.
            if release and not sent.future.done():
                sent.future.release()

    def hear(self, event: dict[str, Any]) -> None:
        """In the loop: act on what a task or the scheduler plugin has said."""
        action, key = event["action"], event.get("key")
        if action == DROPPED:
            self._dropped.update(event["workers"])
        if key not in self._sent:
            return
        sent, address, content = self._sent[key], event["worker"], event["content"]
        task, task.silent = sent.task, False
        self._census.hear(address)
        if action == BEGUN:
            if task.began is not None:
                self._cut_off(key)
            task.worker, task.began = address, perf_counter()
            sent.member = self._census.members.get(address)
            sent.lifetime = content
        elif action == PROVISIONAL:
            task.report(pickle.loads(content))
        else:
            self._misses = 0
            self._end(key, pickle.loads(content), release=False)

    async def _watch(self, key: str, future: "Future[Any]") -> None:
        """Learn how a task has ended, unless it has said so itself."""
        try:
            async for _ in as_completed([future], loop=self._client.loop):
                result = await future if key in self._sent else None
        except asyncio.CancelledError:  # by another user of the client
            result = None
        except Exception as error:
            result = error
        finally:
            future.release()
        if key in self._sent:
            self._end(key, self._outcome(self._sent[key], result), release=False)

    def _outcome(self, sent: _Sent, result: Outcome | Exception | None) -> Outcome:
        if isinstance(result, Outcome):
            self._misses = 0
            self._census.hear(sent.task.worker)
            return result
        if isinstance(result, KilledWorker):
            return self._loss(sent.task, result.last_worker.address, sent.member)
        if isinstance(result, NoWorkerError | NoValidWorkerError):  # under no-workers-timeout
            return Outcome()
        if result is None or isinstance(result, futures.CancelledError | OSError):
            # The worker is closing, or the client was restarted or lost: `check` will tell.
            self._misses += 1
            if self._misses <= MAX_MISSES + self.backlog + self.slots(sent.task.request):
                return Outcome()
            return Outcome(fatal=f"The cluster keeps dropping f or its tasks ({result!r}).")
        return Outcome(fatal=_unusable(result))

    def _loss(self, task: Task, address: str, member: WorkerInfo | None) -> Outcome:
        """What comes of a task whose worker has died."""
        uses_dask = self._uses_dask.get(task.request.token, False)
        restarts = bool(self._own or (member and member.nanny))
        if address not in self._dropped:
            return Outcome(lost=True, expendable=restarts or uses_dask)
        self._deserted = math.inf if restarts else perf_counter()
        if not (task.cancelled or task.batch.contained):
            plan = "" if uses_dask else " From now on it does."
            log.warning("Lost the worker %s to its silence. %s%s", address, GIL_ADVICE, plan)
        return Outcome(lost=True, expendable=True, contain=not uses_dask)

    def _cut_off(self, key: str) -> None:
        """Take note that a task's worker has left. Dask runs it again, for ever if need be."""
        sent = self._sent[key]
        task, z, lifetime = sent.task, sent.task.batch.z, sent.lifetime
        assert task.began is not None
        seconds, task.began, task.silent = min(perf_counter() - task.began, lifetime), None, False
        if task.cancelled:
            self._end(key, Outcome())
        elif seconds >= LONG_SHARE * lifetime:
            log.warning(
                "Lost %.0f s of work at z = %s when its worker left, with a --lifetime of %.0f s. "
                "Give the workers, and any jobs that they run in, the time for many calls of f.",
                *(seconds, z[0], lifetime),
            )
            sent.wasted += seconds
            if len(z) > 1:
                self._end(key, Outcome(split=True))
            elif sent.wasted >= MAX_LIFETIMES * lifetime:
                summary = f"keeps outlasting its workers' --lifetime of {lifetime:.0f} s"
                self._end(key, Outcome(unknown(1), {0: Failure("timed out", summary)}))


def _on_event(event: tuple[float, Any]) -> None:
    for backend in list(_listeners):
        backend.hear(event[1])


def _unusable(error: BaseException) -> str:
    return (
        f"The cluster cannot run the evaluation: {type(error).__name__}: {error}. The scheduler "
        f"and the workers need the master's version of grpf_dist, {package_version()}."
    )
