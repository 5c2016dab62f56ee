"""Find overdue tasks and slow workers, by what like work has taken elsewhere.

An overdue task is run again on an idle slot, and the first value is used: the backup tasks of
MapReduce (Dean and Ghemawat, 2004). An expensive sample looks like a slow worker, so a task is
given far longer on a worker that is known to be well.
"""

import math
import threading
from collections import deque
from collections.abc import Collection, Iterator
from time import perf_counter
from typing import NamedTuple

from .backends.base import Task

# The timings that are compared with.
WINDOW = 128
# A worker is slow if it takes this many times as long as most samples do, ...
SLOW = 2.0
# ... where "most" is this quantile, so that uneven samples are not blamed on the worker, ...
MOST = 0.75
# ... and longer by more than the seconds that a busy machine adds, ...
JITTER = 0.05
# ... this many times in a row, as once may be an expensive sample or the building of a model.
TIMINGS = 2
# It is tried again after this many times the length of its last task.
MEMORY = 10
# On a doubtful worker, a task is overdue after this many times the longest timing, ...
OVERDUE = 1.3
# ... to which this over n² is added, as n timings may be alike by chance, ...
CHANCE = 4.0
# ... and at least these seconds more.
GRACE_SECONDS = 0.3
# On a sound worker the factor is this. It is the limit also if costs differ widely.
LONG_OVERDUE = 10.0
# The grace is then long enough for a swapping machine or a restarted process.
LONG_GRACE_SECONDS = 5.0


class _Timing(NamedTuple):
    """A task that gave values: its seconds in f, and from its beginning to its arrival."""

    worker: str
    points: int
    seconds: float
    elapsed: float


class Stragglers:
    """The timings of one function, which several threads may use."""

    def __init__(self, *, vectorized: bool) -> None:
        self._vectorized = vectorized
        self._timings: deque[_Timing] = deque(maxlen=WINDOW)
        # For each worker, its latest timings over the usual ones.
        self._ratios: dict[str, deque[float]] = {}
        # The workers that are slow, and until when that counts.
        self._slow: dict[str, float] = {}
        self._overtaken: set[Task] = set()
        self._lock = threading.Lock()

    def record(self, task: Task) -> None:
        """Learn from a task that has just given values."""
        assert task.outcome
        count, seconds = task.outcome.count, task.outcome.seconds
        elapsed = max(seconds, perf_counter() - (task.began or math.inf))
        with self._lock:
            self._judge(task.worker, count, seconds)
            self._timings.append(_Timing(task.worker, count, seconds, elapsed))

    def overtake(self, task: Task) -> None:
        """Pass over the worker of an overdue task for as long as that runs."""
        if task.worker:
            with self._lock:
                self._overtaken.add(task)

    def avoid(self, points_per_slot: float) -> frozenset[str]:
        """The workers that would end one sample later than the others end their share."""
        with self._lock:
            for task in list(self._overtaken):
                if outcome := task.outcome:
                    self._overtaken.remove(task)
                    self._judge(task.worker, outcome.count, outcome.seconds)
            now = perf_counter()
            self._slow = {worker: until for worker, until in self._slow.items() if now < until}
            late = {w for w in self._slow if min(self._ratios[w]) > 1 + points_per_slot}
            return frozenset(late | {task.worker for task in self._overtaken})

    def overdue(self, tasks: Collection[Task], *, long: bool = False) -> Iterator[Task]:
        """Those of the running tasks that take too long, or with `long` far too long."""
        now, limits = perf_counter(), dict[tuple[int, str, bool], float]()
        for task in tasks:
            if task.began is None or now < task.began + GRACE_SECONDS:
                continue
            ratios = self._ratios.get(task.worker)
            doubtful = task.silent or bool(task.worker and (not ratios or min(ratios) > SLOW))
            kind = len(task.batch.z), task.worker if doubtful and ratios else "", doubtful > long
            if kind not in limits:
                limits[kind] = self._limit(*kind, running=len(tasks))
            suspended = task.silent and not task.worker  # a local process, which does no work
            if now > task.began + limits[kind] or (suspended and not long):
                yield task

    def _limit(self, count: int, worker: str, doubtful: bool, *, running: int) -> float:
        """The seconds after which a task is overdue, by the timings of other workers."""
        with self._lock:
            others = [t for t in self._timings if not worker or t.worker != worker]
            times = sorted(
                t.elapsed * max(1, count / t.points) for t in others if t.worker not in self._slow
            )
        if not times:
            return math.inf
        longest = times[-1]
        if not doubtful:
            return max(LONG_OVERDUE * longest, longest + LONG_GRACE_SECONDS)
        # The more that costs differ, the more a further sample may exceed the longest so far.
        spread = longest / max(times[len(times) // 4], JITTER)
        factor = max(OVERDUE + CHANCE / len(times) ** 2, min(spread**2, LONG_OVERDUE))
        if 2 * len(times) < min(running, WINDOW):  # those that end first are the cheap ones
            factor = LONG_OVERDUE
        return max(factor * longest, longest + GRACE_SECONDS)

    def _judge(self, worker: str, count: int, seconds: float) -> None:
        if not (worker and count):
            return
        # A vectorised call may cost as much for few samples as for many.
        least = float(self._vectorized)
        others = [t for t in self._timings if t.worker != worker]
        times = sorted(t.seconds * max(least, count / t.points) for t in others)
        usual = times[math.ceil(MOST * (len(times) - 1))] if times else math.inf
        ratios = self._ratios.setdefault(worker, deque(maxlen=TIMINGS))
        ratios.append(seconds / max(usual, math.ulp(1)) if seconds > usual + JITTER else 1.0)
        self._slow.pop(worker, None)
        if len(ratios) == TIMINGS and min(ratios) > SLOW:
            self._slow[worker] = perf_counter() + MEMORY * seconds
