"""Hand out samples in batches until each has a value or has failed for good."""

import logging
import math
import queue
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Complexes, Ints
from ..errors import EvaluationError
from ..values import Scaled, Wrapper
from .backends.base import TICK, Backend, Granularity, Request, Task, Trouble, arrivals
from .batch import Batch, Failure, Outcome, Parameter, Parameters, unknown
from .cost_model import MAX_BATCH, STRETCH
from .cross_check import CrossCheck
from .job import Job

log = logging.getLogger("grpf_dist")

Arrival = Callable[[Complexes, Parameter, Scaled, float], None]
Provisional = Callable[[Complexes, Parameter, Scaled], None]

# Skipped samples beyond this many are logged as information, not as warnings.
MAX_SKIP_WARNINGS = 10
# Samples that were on this many lost workers run watched, to find the culprit.
SUSPECT = 2
# A sample may take down the watching worker too, as by exhausting a job's memory. After this
# many, which chance hardly explains, samples run one at a time and a further loss is theirs.
ACCUSED = SUSPECT + 3
# A back end that may grow is shown the work that would keep each slot for longer than this. The
# rest waits here, where it can go to whichever slot is free first.
BACKLOG_SECONDS = 2.0
# The seconds before a silent worker or a call that is far overdue is named.
PATIENCE = 3.0


class BadValueError(EvaluationError, TypeError, ValueError):
    """f returned something that is not its value. Trying again or skipping would hide it."""


class _Work(NamedTuple):
    """Samples that may share a batch. A `backup` is of samples that are running already."""

    indices: Ints
    parameter: Parameter
    suspicion: int = 0
    largest: int = sys.maxsize
    backup: bool = False


def groups(p: Parameters | None, count: int) -> Iterator[tuple[Ints, Parameter]]:
    """The indices of the samples that share a parameter, with that parameter as arguments."""
    if p is None:
        if count:
            yield np.arange(count), ()
    elif count:
        order = np.argsort(p, kind="stable")
        for indices in np.split(order, np.flatnonzero(p[order][1:] != p[order][:-1]) + 1):
            yield indices, (p[indices[0]].item(),)


class Dispatch:
    """The evaluation of a list of samples, which may grow. It belongs to one thread.

    Attributes
    ----------
    z, p, values
        The samples in the order added, their parameters if f has one, and their values.
    known : ndarray of bool
        Which samples have a value or were skipped.
    skipped : list of int
        The indices of the samples given up.
    in_f, available : float
        The seconds that the slots spent in f, and that this dispatch's share of them could have.
    """

    def __init__(
        self,
        backend: Backend,
        job: Job,
        annotations: dict[str, Any],
        grain: Granularity | None = None,
        check: CrossCheck | None = None,
    ) -> None:
        self.z = np.empty(0, dtype=complex)
        self.p: Parameters | None = None
        self.values = unknown(0)
        self.known = np.zeros(0, dtype=bool)
        self.skipped: list[int] = []
        self._queued = 0
        self.in_f = self.available = 0.0
        self._backend, self._job, self._grain, self._check = backend, job, grain, check
        self._request = Request(job.token, annotations, job.policy.most)
        self._queue: deque[_Work] = deque()
        self._flying: dict[Task, _Work] = {}
        # Overdue tasks, whose samples have a backup. Whichever value comes first is used.
        self._overtaken: dict[Task, _Work] = {}
        # Tasks that have ended, and provisional values.
        self._inbox: queue.SimpleQueue[Task | tuple[Batch, Scaled]] = queue.SimpleQueue()
        self._round = 0  # the samples that had no value when the last were added
        self._attempts: Counter[int] = Counter()
        self._error: EvaluationError | None = None

    @property
    def slots(self) -> int:
        """How many calls of f can run at once, now."""
        return int(min(self._backend.slots(self._request), self._request.most))

    def add(self, z: Complexes, p: Parameters | None) -> None:
        """Queue more samples, also from a callback of `run`."""
        first = len(self.z)
        self.z = np.concatenate([self.z, z])
        self.p = p if self.p is None or p is None else np.append(self.p, p)
        self.values = Scaled.join([self.values, unknown(len(z))])
        self.known = np.concatenate([self.known, np.zeros(len(z), dtype=bool)])
        self._queue.extend(_Work(first + at, parameter) for at, parameter in groups(p, len(z)))
        self._queued += len(z)
        self._round = int(np.count_nonzero(~self.known))

    def run(
        self,
        arrived: Arrival | None = None,
        tick: Callable[[], None] | None = None,
        *,
        drain: bool = False,
        provisional: Provisional | None = None,
    ) -> None:
        """Evaluate all the samples.

        ``arrived(z, parameter, values, seconds)`` gets the values as they come, and ``tick()``
        follows each wait. ``provisional(z, parameter, values)`` gets what a call that is
        still running has given so far. With `drain`, the batches that are running when a sample
        fails for good are finished before the error is raised.
        """
        self._arrived, self._provisional = arrived, provisional
        self._thread = threading.get_ident()
        self._began = self._reviewed = clock = perf_counter()
        self._staffed = self.slots > 0
        try:
            while self._flying or (self._queue and not self._error):
                if self._job.closed:
                    raise RuntimeError("This Evaluator is closed.")
                failed = self._error
                if self._queue and not failed:
                    self._submit()
                own, others = len(self._flying), len(self._backend.tasks)
                for news in arrivals(self._inbox):
                    if isinstance(news, Task):
                        self._accept(news)
                    else:
                        self._report(*news)
                before, clock = clock, perf_counter()
                self.available += self.slots * own / max(1, own, others) * (clock - before)
                if tick:
                    tick()
                if self._error and not (drain and self._drain(first=not failed)):
                    break
                if clock > self._reviewed + TICK:
                    self._review()
        finally:
            for task in [*self._flying, *self._overtaken]:
                self._backend.cancel(task)
            self._flying, self._overtaken = {}, {}
        self._job.notices.update(())
        if self._error:
            raise self._error

    def _drain(self, *, first: bool) -> bool:
        """After an error, whether to wait for the running batches. The others are cancelled."""
        assert self._error
        if self._error.z is None or isinstance(self._error, BadValueError) or not self.slots:
            return False
        if first and self._flying:
            log.warning("f failed. Saving the running batches first; Ctrl-C stops now.")
            for task in list(self._flying)[self.slots :]:
                if task.began is None:
                    del self._flying[task]
                    self._backend.cancel(task)
        return True

    def _review(self) -> None:
        """Give overdue tasks a backup, and say what holds the run up."""
        self._reviewed = perf_counter()
        backend, request, stragglers = self._backend, self._request, self._job.stragglers
        troubles = list(backend.check(request))
        if not (self._queue or self._error):
            for task in list(stragglers.overdue(self._flying)):
                request.avoid |= {task.worker} - {""}
                is_spare = self._queued < backend.idle(request) and len(self._flying) < request.most
                if is_spare and (task.silent or not self._flying[task].backup):
                    log.info("z = %s is overdue. An idle slot takes it over.", task.batch.z[0])
                    stragglers.overtake(task)
                    work = self._overtaken[task] = self._flying.pop(task)
                    self._put_back(work._replace(backup=True))
        running = [*self._flying, *(self._overtaken if self._queue else ())]
        if late := next(stragglers.overdue(running, long=True), None):
            text = (
                f"Waiting for f at z = {late.batch.z[0]}, which takes far longer than it has "
                "elsewhere. If f can hang, give a timeout."
            )
            troubles.append(Trouble("overdue", text, PATIENCE))
        if running and all(task.silent for task in running) and not running[0].worker:
            troubles.append(Trouble("silent", "Waiting for a suspended worker process.", PATIENCE))
        self._job.notices.update(troubles)

    def _submit(self) -> None:
        points = self._queued + sum(len(work.indices) for work in self._flying.values())
        self._request.avoid = self._job.stragglers.avoid(points / max(1, self.slots))
        limit = self._job.policy.limit
        tasks = limit.admit(self._new_tasks) if limit else self._new_tasks(sys.maxsize)
        try:
            if tasks:
                self._backend.submit(tasks)
        except BaseException:
            for task in tasks:  # or they would count towards the limit for ever
                self._backend.cancel(task)
                self._backend.end(task, Outcome())
            raise

    def _new_tasks(self, most: int) -> list[Task]:
        """Tasks for the free slots, and for the backlog of a back end that may grow."""
        backend, request, job = self._backend, self._request, self._job
        grain, window = self._grain or backend.grain(request), backend.window(request)
        width = max(1, min(window, self.slots))
        room = window - len(self._flying)
        if window < self.slots:  # some tasks may be on workers that the window leaves out
            room = max(room, backend.idle(request))
        size, least = self._sizes(grain, width)
        tasks: list[Task] = []
        for left in range(min(room, most), 0, -1):
            # Rounding up must not leave the last free slots without work.
            even = min(size, math.ceil(max(self._queued / left, least)))
            if not (task := self._new_task(even, grain)):
                break
            tasks.append(task)
        # A vectorised f of unknown cost may have a large one for each call.
        cost = job.cost_model.cost or (0.0 if job.vectorized else perf_counter() - self._began)
        while (
            len(tasks) < most
            and len(self._flying) < window + backend.backlog
            and (not self._flying or self._queued * cost > BACKLOG_SECONDS * width)
            and (size == 1 or not self._flying or self._queued >= size * width)
            and (task := self._new_task(size, grain))
        ):
            tasks.append(task)
        return tasks

    def _sizes(self, grain: Granularity, width: int) -> tuple[int, float]:
        """The samples for the next batches, and the fewest that are worth a batch."""
        job, now = self._job, perf_counter()
        if size := job.policy.batch_size:
            return size, size
        if job.vectorized and grain.first < MAX_BATCH:
            grain = grain._replace(first=1)  # a vectorised call cannot hand samples back
        # Aim for all slots to finish together, counting what the busy ones still have to do.
        ahead = job.cost_model.backlog(
            (len(t.batch.z), now - (t.began or now)) for t in self._flying
        )
        size = job.cost_model.size(grain, (self._queued + ahead) / width)
        least = grain.shortest / (job.cost_model.cost or math.inf)
        if job.vectorized:
            # The first worker to leave a queue must not take the whole round on trust.
            declared = isinstance(job.f, Wrapper) and job.f.batched and self._staffed
            worth = job.cost_model.calls.least(overhead_known=declared)
            whole = math.ceil(min(worth, self._round / width, MAX_BATCH))
            size, least = max(size, whole), max(least, whole)
        return size, least

    def _new_task(self, size: int, grain: Granularity) -> Task | None:
        """A task of at most so many of the queued samples, if any may go now."""
        job, policy = self._job, self._job.policy
        if not self._queue:
            return None
        if self._queue[0].suspicion >= ACCUSED:
            if any(other.suspicion >= ACCUSED for other in self._flying.values()):
                return None
            size = 1
        work = self._take(size)
        seconds = grain.longest
        if job.vectorized:
            seconds = max(seconds, job.cost_model.calls.longest(len(work.indices)))
        batch = Batch(
            self.z[work.indices],
            work.parameter,
            job.vectorized,
            budget=math.inf if policy.batch_size else STRETCH * seconds,
            timeout=policy.timeout,
            skip=policy.skip,
            risky=job.contained,
            suspect=work.suspicion >= SUSPECT,
        )
        task = Task(batch, self._request, self._inbox.put, partial(self._report, batch))
        self._flying[task] = work
        return task

    def _take(self, size: int) -> _Work:
        work = self._queue.popleft()
        size = min(size, work.largest)
        if len(work.indices) > size:
            self._queue.appendleft(work._replace(indices=work.indices[size:]))
            work = work._replace(indices=work.indices[:size])
        self._queued -= len(work.indices)
        return work

    def _put_back(self, work: _Work) -> None:
        work = work._replace(indices=work.indices[~self.known[work.indices]])
        if len(work.indices):
            self._queue.appendleft(work)
            self._queued += len(work.indices)

    def _report(self, batch: Batch, values: Scaled) -> None:
        """Pass provisional values on, in the dispatch's own thread."""
        if threading.get_ident() != self._thread:
            self._inbox.put((batch, values))
        elif self._provisional:
            self._provisional(batch.z[: len(values.scale)], batch.parameter, values)

    def _accept(self, task: Task) -> None:
        outcome = task.outcome
        assert outcome
        self._job.contained |= outcome.contain
        if overtaken := task in self._overtaken:
            work = self._overtaken.pop(task)
        elif task in self._flying:
            work = self._flying.pop(task)
            self._follow_up(work, outcome)
        else:
            return
        if self._check:
            self._check.see(task.batch, outcome)
        self.in_f += outcome.seconds
        tried = work.indices[: outcome.count]
        good = ~self.known[tried]
        good[list(outcome.failures)] = False
        if not good.any():
            return
        tried, values = tried[good], outcome.values.take(good)
        self._job.stragglers.record(task)
        if not overtaken:
            self._job.cost_model.record(outcome.count, outcome.seconds)
        self.values.put(tried, values)
        self.known[tried] = True
        if self._arrived:
            self._arrived(self.z[tried], work.parameter, values, outcome.seconds)
        if overtaken or work.backup:
            self._cancel_needless()

    def _follow_up(self, work: _Work, outcome: Outcome) -> None:
        """Deal with the samples of a batch that did not get a value."""
        if outcome.fatal:
            self._error = self._error or EvaluationError(outcome.fatal)
        rest = work._replace(indices=work.indices[outcome.count :])
        if outcome.split:
            largest = len(rest.indices) // 2 if self._job.vectorized else 1
            self._put_back(rest._replace(largest=largest))
        elif not outcome.lost:
            self._put_back(rest)
        elif work.suspicion >= ACCUSED:
            self._fail(rest, Failure("crashed", "crashed: every worker that runs it dies"))
        else:
            log.info("Lost a worker. Samples to evaluate again: %d.", len(rest.indices))
            suspicion = max(work.suspicion + 1, 0 if outcome.expendable else SUSPECT)
            self._put_back(rest._replace(suspicion=suspicion))
        for at, failure in outcome.failures.items():
            if not self.known[work.indices[at]]:
                self._fail(work._replace(indices=work.indices[at : at + 1]), failure)

    def _cancel_needless(self) -> None:
        """Give up the loser, when an overdue task or its backup has delivered."""
        waiting, self._queue, self._queued = self._queue, deque(), 0
        for work in reversed(waiting):
            self._put_back(work)
        for tasks in self._flying, self._overtaken:
            for task, work in list(tasks.items()):
                if self.known[work.indices].all():
                    del tasks[task]
                    self._backend.cancel(task)

    def _fail(self, work: _Work, failure: Failure) -> None:
        job, index = self._job, int(work.indices[0])
        z = complex(self.z[index])
        job.contained |= failure.kind == "crashed"
        self._attempts[index] += 1
        attempts = self._attempts[index]
        where = f"z = {z}" + "".join(f", p = {p}" for p in work.parameter)
        message = failure.summary
        if failure.kind != "reported":
            message = f"At {where}, f {message}"
        if failure.kind == "bad value":
            self._error = self._error or BadValueError(message, z)
        elif attempts <= job.policy.retries:
            log.info("%s. Trying again.", message)
            self._put_back(work)
        elif job.policy.skip and not failure.general:
            job.skips += 1
            level = logging.WARNING if job.skips <= MAX_SKIP_WARNINGS else logging.INFO
            log.log(level, "Skipping a sample. %s", message)
            self.skipped.append(index)
            self.known[index] = True
        elif not self._error:
            if attempts > 1:
                message += f" (tried {attempts} times)"
            if failure.traceback:
                message += f"\n\nOn the worker:\n{failure.traceback.rstrip()}"
            self._error = EvaluationError(message, z)
            self._error.__cause__ = failure.cause
