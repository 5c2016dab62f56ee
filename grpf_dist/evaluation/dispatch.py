"""Hand out points in batches until each has a value or has failed for good."""

import logging
import math
import sys
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Complexes, Ints
from ..errors import EvaluationError
from ..values import Scaled, Wrapper
from .backends.base import Backend, Grain, Setback
from .batch import Batch, Failure, Function, Outcome, unknown
from .cross_check import CrossCheck
from .notices import Notices
from .pace import MAX_BATCH, STRETCH, Pace
from .worker.shipping import Parcel, Setup

log = logging.getLogger("grpf_dist")

Parameters = NDArray[Any]
Arrival = Callable[[Ints, Scaled, float], None]

# Skipped points beyond this many are logged as information, not as warnings.
MAX_SKIP_WARNINGS = 10
# Points that were on this many lost workers run watched, to find the culprit.
SUSPECT = 2
# A point may take down the watching worker too, as by exhausting a job's memory. After this
# many, which chance hardly explains, points run one at a time and a further loss is theirs.
ACCUSED = SUSPECT + 3


class BadValueError(EvaluationError, TypeError, ValueError):
    """f returned something that is not its value. Trying again or skipping would hide it."""


class Policy(NamedTuple):
    """The arguments of an `Evaluator` that govern batches and failures."""

    retries: int
    timeout: float | None
    skip: bool
    batch_size: int | None
    setup: Setup | None
    resources: dict[str, float]
    max_running: int | None


@dataclass
class Job:
    """A function, and what has been learnt of it while it is loaded."""

    f: Function
    parcel: Parcel
    vectorized: bool
    policy: Policy
    pace: Pace = field(default_factory=Pace)
    notices: Notices = field(default_factory=Notices)
    contained: bool = False
    skips: int = 0


class _Work(NamedTuple):
    """Points that may share a batch."""

    indices: Ints
    parameter: tuple[float, ...]
    suspicion: int = 0
    largest: int = sys.maxsize


def groups(p: Parameters | None, count: int) -> Iterator[tuple[Ints, tuple[float, ...]]]:
    """The indices of the points that share a parameter, with that parameter as arguments."""
    if p is None:
        if count:
            yield np.arange(count), ()
    elif count:
        order = np.argsort(p, kind="stable")
        for indices in np.split(order, np.flatnonzero(p[order][1:] != p[order][:-1]) + 1):
            yield indices, (p[indices[0]].item(),)


class Dispatch:
    """The evaluation of one list of points.

    Attributes
    ----------
    values : Scaled
        In the order of the points, nan until known.
    known : ndarray of bool
        Which points have a value or were skipped.
    skipped : list of int
        The indices of the points given up.
    in_f, available : float
        The seconds that the slots spent in f, and could have.
    """

    def __init__(
        self,
        backend: Backend,
        job: Job,
        z: Complexes,
        p: Parameters | None,
        grain: Grain | None = None,
        check: CrossCheck | None = None,
    ) -> None:
        self.z = np.empty(0, dtype=complex)
        self.values = unknown(0)
        self.known = np.zeros(0, dtype=bool)
        self.skipped: list[int] = []
        self.in_f = self.available = 0.0
        self._backend, self._job = backend, job
        self._grain, self._check = grain, check
        self._most = job.policy.max_running or math.inf
        self._queue = deque[_Work]()
        self.queued = 0
        self._flying: dict[Batch, tuple[_Work, float]] = {}
        # Stuck batches, whose points are also elsewhere. Whichever value comes first is used.
        self._overtaken: dict[Batch, tuple[_Work, float]] = {}
        self._staffed = False
        self._attempts: Counter[int] = Counter()
        self._error: EvaluationError | None = None
        self.add(z, p)

    def add(self, z: Complexes, p: Parameters | None) -> Ints:
        """Queue more points, also from a callback of `run`, and give their indices."""
        first = len(self.z)
        self.z = np.concatenate([self.z, z])
        self.values = Scaled.join([self.values, unknown(len(z))])
        self.known = np.concatenate([self.known, np.zeros(len(z), dtype=bool)])
        self._queue.extend(_Work(first + at, parameter) for at, parameter in groups(p, len(z)))
        self.queued += len(z)
        return np.arange(first, len(self.z))

    def run(
        self,
        arrived: Arrival | None = None,
        tick: Callable[[], None] | None = None,
        *,
        drain: bool = False,
        provisional: Callable[[Complexes, tuple[float, ...], Scaled], None] | None = None,
    ) -> None:
        """Evaluate all the points.

        ``arrived(indices, values, seconds)`` gets the values as they come, and ``tick()`` is
        called after each wait. With `drain`, the batches that are running when a point fails
        for good are finished before the error is raised.
        """
        clock = perf_counter()
        self._backend.begin(self._job.policy.resources, self._most)
        self._staffed = self._backend.slots > 0
        while self._flying or (self._queue and not self._error):
            if not self._error:
                self._take_over()
                self._fill(self._grain or self._backend.grain)
            failed = self._error
            for batch, outcome in self._backend.collect():
                if self._check:
                    self._check.see(batch, outcome)
                self._accept(batch, outcome, arrived)
            if tick:
                tick()
            before, clock = clock, perf_counter()
            self.available += self.slots * (clock - before)
            if self._error and self._flying:
                if not drain or not self._backend.slots or self._error.z is None:
                    break
                if isinstance(self._error, BadValueError):
                    break
                if not failed:
                    log.warning("f failed. Saving the running batches first; Ctrl-C stops now.")
            self._job.notices.update(self._backend.troubles())
        for batch in self._overtaken:
            self._backend.forget(batch)
        self._job.notices.update(())
        if self._error:
            raise self._error

    @property
    def slots(self) -> int:
        """How many calls of f can run at once, now."""
        return int(min(self._backend.slots, self._most))

    def _take_over(self) -> None:
        if not self._queue and self._backend.running < self._most:
            for batch in self._backend.stuck():
                work, _ = self._overtaken[batch] = self._flying.pop(batch)
                self._put_back(work)

    def _fill(self, grain: Grain) -> None:
        job, policy = self._job, self._job.policy
        size, least = self._sizes(grain) if self._queue else (1, 1.0)
        room = self._backend.room(math.ceil(self.queued / size))
        for left in range(int(min(room, self._most - self._backend.running)), 0, -1):
            if not self._queue:
                break
            # Rounding up must not leave the last free slots without work.
            even = min(size, math.ceil(max(self.queued / left, least)))
            if self._queue[0].suspicion >= ACCUSED:
                if any(other.suspicion >= ACCUSED for other, _ in self._flying.values()):
                    break
                even = 1
            work = self._take(even)
            seconds = grain.longest
            if job.vectorized:
                seconds = max(seconds, job.pace.calls.longest(len(work.indices)))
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
            self._flying[batch] = work, perf_counter()
            self._backend.submit(batch)

    def _sizes(self, grain: Grain) -> tuple[int, float]:
        """The points for the next batches, and the fewest that are worth a batch."""
        job, now, width = self._job, perf_counter(), max(1, self.slots)
        if size := job.policy.batch_size:
            return size, size
        if job.vectorized and grain.first < MAX_BATCH:
            grain = grain._replace(first=1)  # a vectorised call cannot hand points back
        # Aim for all slots to finish together, counting what the busy ones still have to do.
        ahead = job.pace.backlog((len(w.indices), now - sent) for w, sent in self._flying.values())
        size = job.pace.size(grain, (self.queued + ahead) / width)
        least = grain.shortest / (job.pace.cost or math.inf)
        if job.vectorized:
            # The first worker to leave a queue must not take the whole round on trust.
            declared = isinstance(job.f, Wrapper) and job.f.batched and self._staffed
            worth = job.pace.calls.least(overhead_known=declared)
            whole = math.ceil(min(worth, len(self.z) / width, MAX_BATCH))
            size, least = max(size, whole), max(least, whole)
        return size, least

    def _take(self, size: int) -> _Work:
        work = self._queue.popleft()
        size = min(size, work.largest)
        if len(work.indices) > size:
            self._queue.appendleft(work._replace(indices=work.indices[size:]))
            work = work._replace(indices=work.indices[:size])
        self.queued -= len(work.indices)
        return work

    def _put_back(self, work: _Work) -> None:
        work = work._replace(indices=work.indices[~self.known[work.indices]])
        if len(work.indices):
            self._queue.appendleft(work)
            self.queued += len(work.indices)

    def _accept(self, batch: Batch, outcome: Outcome, arrived: Arrival | None) -> None:
        self._job.contained |= isinstance(outcome, Setback) and outcome.contain
        if overtaken := batch in self._overtaken:
            work, sent = self._overtaken.pop(batch)
        elif batch in self._flying:
            work, sent = self._flying.pop(batch)
            self._follow_up(work, outcome)
        else:
            return
        self.in_f += outcome.seconds
        tried = work.indices[: outcome.count]
        good = ~self.known[tried]
        good[list(outcome.failures)] = False
        if not good.any():
            return
        tried, values = tried[good], outcome.values.take(good)
        if not overtaken:
            self._job.pace.record(outcome.count, outcome.seconds, perf_counter() - sent)
        self.values.put(tried, values)
        self.known[tried] = True
        if arrived:
            arrived(tried, values, outcome.seconds)
        if overtaken:
            self._call_off_copies()

    def _follow_up(self, work: _Work, outcome: Outcome) -> None:
        """Deal with the points of a batch that did not get a value."""
        if outcome.fatal:
            self._error = self._error or EvaluationError(outcome.fatal)
        rest = work._replace(indices=work.indices[outcome.count :])
        if isinstance(outcome, Setback) and outcome.split:
            largest = len(rest.indices) // 2 if self._job.vectorized else 1
            self._put_back(rest._replace(largest=largest))
        elif not outcome.lost:
            self._put_back(rest)
        elif work.suspicion >= ACCUSED:
            self._fail(rest, Failure("crashed", "crashed: every worker that runs it dies"))
        else:
            log.info("Lost a worker. Its %d points will be evaluated again.", len(rest.indices))
            suspicion = max(work.suspicion + 1, 0 if outcome.expendable else SUSPECT)
            self._put_back(rest._replace(suspicion=suspicion))
        for at, failure in outcome.failures.items():
            if not self.known[work.indices[at]]:
                self._fail(work._replace(indices=work.indices[at : at + 1]), failure)

    def _call_off_copies(self) -> None:
        """Stop waiting for the points that a stuck batch has delivered after all."""
        queue, self._queue, self.queued = self._queue, deque(), 0
        for work in reversed(queue):
            self._put_back(work)
        for batch, (work, _) in list(self._flying.items()):
            if self.known[work.indices].all():
                del self._flying[batch]
                self._backend.forget(batch)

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
            log.log(level, "Skipping a point. %s", message)
            self.skipped.append(index)
            self.known[index] = True
        elif not self._error:
            if attempts > 1:
                message += f" (tried {attempts} times)"
            if failure.traceback:
                message += f"\n\nOn the worker:\n{failure.traceback.rstrip()}"
            self._error = EvaluationError(message, z)
            self._error.__cause__ = failure.cause
