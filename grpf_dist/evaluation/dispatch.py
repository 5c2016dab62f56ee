"""Hand out points in batches until each has a value or has failed for good."""

import logging
import math
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Complexes, Ints
from ..errors import EvaluationError
from ..values import Scaled
from .backends.base import Backend, Grain
from .batch import Batch, Failure, Function, Outcome, unknown
from .pace import MAX_BATCH, STRETCH, Pace

log = logging.getLogger("grpf_dist")

Parameters = NDArray[Any]
Arrival = Callable[[Ints, Scaled, float], None]

# When to say that there are no workers, and then to say it again, in seconds.
FIRST_NOTICE, NEXT_NOTICE = 0.5, 60.0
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


@dataclass
class Job:
    """A function, and what has been learnt of it while it is loaded."""

    f: Function
    payload: bytes
    vectorized: bool
    policy: Policy
    pace: Pace = field(default_factory=Pace)
    crashes: bool = False
    skips: int = 0


class _Work(NamedTuple):
    """Points that may share a batch."""

    indices: Ints
    parameter: tuple[float, ...]
    suspicion: int = 0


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
        self, backend: Backend, job: Job, z: Complexes, p: Parameters | None, grain: Grain | None
    ) -> None:
        self._grain = grain
        self.values = unknown(len(z))
        self.known = np.zeros(len(z), dtype=bool)
        self.skipped: list[int] = []
        self.in_f = self.available = 0.0
        self._backend, self._job, self._z = backend, job, z
        self._queue = deque(_Work(*group) for group in groups(p, len(z)))
        self._queued = len(z)
        self._flying: dict[Batch, tuple[_Work, float]] = {}
        self._attempts: Counter[int] = Counter()
        self._error: EvaluationError | None = None

    def run(
        self,
        arrived: Arrival | None = None,
        tick: Callable[[], None] | None = None,
        *,
        drain: bool = False,
    ) -> None:
        """Evaluate all the points.

        ``arrived(indices, values, seconds)`` gets the values as they come, and ``tick()`` is
        called after each wait. With `drain`, the batches
        that are running when a point fails for good are finished before the error is raised.
        """
        clock = perf_counter()
        notice = clock + FIRST_NOTICE
        while self._flying or (self._queue and not self._error):
            if not self._error:
                self._fill(self._grain or self._backend.grain)
            failed = self._error
            for batch, outcome in self._backend.collect():
                self._accept(*self._flying.pop(batch), outcome, arrived)
            if tick:
                tick()
            before, clock = clock, perf_counter()
            self.available += self._backend.slots * (clock - before)
            if self._error and self._flying:
                if not drain or not self._backend.slots or self._error.z is None:
                    break
                if isinstance(self._error, BadValueError):
                    break
                if not failed:
                    log.warning("f failed. Saving the running batches first; Ctrl-C stops now.")
            if self._backend.slots:
                notice = clock + FIRST_NOTICE
            elif clock > notice:
                log.warning("Waiting for workers: none is connected. The run goes on when one is.")
                notice = clock + NEXT_NOTICE
        if self._error:
            raise self._error

    def _fill(self, grain: Grain) -> None:
        job, policy = self._job, self._job.policy
        free = self._backend.capacity - len(self._flying)
        if free <= 0 or not self._queue:
            return
        now = perf_counter()
        if job.vectorized and grain.first < MAX_BATCH:
            grain = grain._replace(first=1)  # a vectorised call cannot hand points back
        # Aim for all slots to finish together, counting what the busy ones still have to do.
        cost = job.pace.cost or math.inf
        ahead = job.pace.backlog((len(w.indices), now - sent) for w, sent in self._flying.values())
        share = (self._queued + ahead) / max(1, self._backend.slots)
        size = policy.batch_size or job.pace.size(grain, share)
        for left in range(free, 0, -1):
            if not self._queue:
                break
            # Rounding up must not leave the last free slots without work.
            even = size if policy.batch_size else self._evened(size, left, grain.shortest / cost)
            if self._queue[0].suspicion >= ACCUSED:
                if any(other.suspicion >= ACCUSED for other, _ in self._flying.values()):
                    break
                even = 1
            work = self._take(even)
            batch = Batch(
                self._z[work.indices],
                work.parameter,
                job.vectorized,
                budget=math.inf if policy.batch_size else STRETCH * grain.longest,
                timeout=policy.timeout,
                skip=policy.skip,
                risky=job.crashes,
                suspect=work.suspicion >= SUSPECT,
            )
            self._flying[batch] = work, now
            self._backend.submit(batch)

    def _evened(self, size: int, free: int, least: float) -> int:
        return min(size, math.ceil(max(self._queued / free, least)))

    def _take(self, size: int) -> _Work:
        work = self._queue.popleft()
        if len(work.indices) > size:
            self._queue.appendleft(work._replace(indices=work.indices[size:]))
            work = work._replace(indices=work.indices[:size])
        self._queued -= len(work.indices)
        return work

    def _put_back(self, work: _Work) -> None:
        if len(work.indices):
            self._queue.appendleft(work)
            self._queued += len(work.indices)

    def _accept(self, work: _Work, sent: float, outcome: Outcome, arrived: Arrival | None) -> None:
        if outcome.fatal:
            self._error = self._error or EvaluationError(outcome.fatal)
        tried, values = work.indices[: outcome.count], outcome.values
        rest = work._replace(indices=work.indices[outcome.count :])
        if not outcome.lost:
            self._put_back(rest)
        elif work.suspicion >= ACCUSED:
            self._fail(rest, Failure("crashed", "crashed: every worker that runs it dies"))
        else:
            log.info("Lost a worker. Its %d points will be evaluated again.", len(rest.indices))
            suspicion = max(work.suspicion + 1, 0 if outcome.expendable else SUSPECT)
            self._put_back(rest._replace(suspicion=suspicion))
        self.in_f += outcome.seconds
        if outcome.failures:
            for at, failure in outcome.failures.items():
                self._fail(work._replace(indices=tried[at : at + 1]), failure)
            good = np.delete(np.arange(len(tried)), list(outcome.failures))
            tried, values = tried[good], values.take(good)
        if len(tried):
            self._job.pace.record(outcome.count, outcome.seconds, perf_counter() - sent)
            self.values.put(tried, values)
            self.known[tried] = True
            if arrived:
                arrived(tried, values, outcome.seconds)

    def _fail(self, work: _Work, failure: Failure) -> None:
        job, index = self._job, int(work.indices[0])
        z = complex(self._z[index])
        job.crashes |= failure.kind == "crashed"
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
