"""Tell a slow worker from a dear point, by what the other workers have taken."""

import math
from collections import defaultdict, deque
from time import monotonic
from typing import NamedTuple

# A worker is slow if it takes this many times as long as most points take elsewhere.
SLOW = 1.5
# "Most" is this quantile, so that points of uneven cost do not make even workers look uneven.
MOST = 0.75
# The timings that are compared with.
WINDOW = 128
# A timing counts as slow only if it is longer by this many seconds. Less is jitter.
JITTER = 0.02
# A worker is judged by the best of this many timings, as one may be of a dear point.
TIMINGS = 2
# A slow timing is forgotten after this many times its own length, and the worker tried again.
MEMORY = 10
# A batch is overdue after this many times the longest timing, and at least these seconds more.
OVERDUE, GRACE_SECONDS = 1.3, 0.3
# The factor is up to this if costs differ, or if most points are still running, as those that
# end first are the cheap ones.
DOUBTFUL = 10.0
# A few timings may be alike by chance: with n of them, this over n² is added to the factor.
CHANCE = 4.0


class Work(NamedTuple):
    """Calls of f on one worker.

    Attributes
    ----------
    count : int
        The points.
    whole : bool
        Whether the time may be mostly that of the call, rather than of its points.
    cold : bool
        Whether f had never run there, so that it may have had a model to build.
    load : int
        The batches that shared the worker, and perhaps its GIL.
    """

    worker: str
    count: int  # type: ignore[assignment]
    whole: bool
    cold: bool
    load: int

    def longest_from(self, other: "Work", seconds: float) -> float:
        """The most that this takes on an equal worker, if the other took so many seconds."""
        size = self.count / other.count
        return seconds * (max(1, size) if other.whole else size) * max(1, self.load / other.load)


class Speeds:
    """The timings of one function."""

    def __init__(self) -> None:
        self._timings: dict[bool, deque[tuple[Work, float]]] = {
            cold: deque(maxlen=WINDOW) for cold in (True, False)
        }
        # For each worker, its latest slownesses and until when each counts.
        self._marks: dict[str, deque[tuple[float, float]]] = defaultdict(
            lambda: deque(maxlen=TIMINGS)
        )
        self._unjudged: list[tuple[Work, float]] = []

    def record(self, work: Work, seconds: float) -> None:
        """Take note of a timing."""
        self._timings[work.cold].append((work, max(seconds, math.ulp(1))))
        # The first worker to report is judged once there is another to compare it with.
        if self._unjudged and self._unjudged[0][0].worker != work.worker:
            self._marks[self._unjudged[0][0].worker].clear()
            for timing in self._unjudged:
                self._judge(*timing)
            self._unjudged = []
        if not self._judge(work, seconds):
            self._unjudged = [*self._unjudged, (work, seconds)][-TIMINGS:]

    def slowness(self, worker: str) -> float:
        """How many times as long as others a worker takes, or 1 if it is not known to be slow."""
        return min(self._remembered(worker), default=1.0)

    def latest(self, worker: str) -> float | None:
        """The slowness of a worker's last timing, if it has one."""
        marks = self._remembered(worker)
        return marks[-1] if marks else None

    def is_overdue(self, parts: list[Work], seconds: float, running: int) -> bool:
        """Whether work has taken longer than like work on other workers would explain.

        `running` batches have yet to give their timings.
        """
        timings = sum(map(len, self._timings.values()))
        least = OVERDUE + CHANCE / max(1, timings) ** 2
        if 2 * timings < min(running, WINDOW):
            least = DOUBTFUL
        longest = allowed = 0.0
        for work in parts:
            # A first point may be as dear as any later one, besides what it has to build.
            series = [self._elsewhere(work._replace(cold=cold)) for cold in {work.cold, False}]
            if not all(series):
                return False
            # The more that costs differ, the more a further point may exceed the dearest so far.
            spread = max(times[-1] / max(times[len(times) // 4], JITTER) for times in series)
            dearest = max(times[-1] for times in series)
            longest += dearest
            allowed += dearest * max(least, min(spread**2, DOUBTFUL))
        return seconds > max(allowed, longest + GRACE_SECONDS)

    def _judge(self, work: Work, seconds: float) -> bool:
        """Mark a worker by one timing, and tell whether there were others to go by."""
        others = self._elsewhere(work)
        usual = others[math.ceil(MOST * (len(others) - 1))] if others else math.inf
        if seconds > max(SLOW * usual, usual + JITTER):
            self._marks[work.worker].append((seconds / usual, monotonic() + MEMORY * seconds))
        elif others or not self._marks[work.worker]:
            self._marks[work.worker].append((1.0, math.inf))
        return bool(others)

    def _remembered(self, worker: str) -> list[float]:
        marks = self._marks.get(worker)
        return [slowness for slowness, _ in marks] if marks and monotonic() < marks[-1][1] else []

    def _elsewhere(self, work: Work) -> list[float]:
        """What like work would take by the timings of the other workers, in order."""
        for cold in (work.cold, not work.cold):
            timings = [pair for pair in self._timings[cold] if pair[0].worker != work.worker]
            workers = {other.worker for other, _ in timings}
            # One slow timing may be of a dear point, so it stays in.
            slow = {w for w in workers if len(self._marks[w]) > 1 and self.slowness(w) > 1}
            timings = [pair for pair in timings if pair[0].worker not in slow]
            # A much smaller call says little of a large one.
            alike = [pair for pair in timings if 2 * pair[0].count >= work.count]
            if timings:
                chosen = alike if work.whole and alike else timings
                return sorted(work.longest_from(*pair) for pair in chosen)
        return []
