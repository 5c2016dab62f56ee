"""Where the time of each round goes, and whether the workers were worth having."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Literal

from ..results.records import Timing

log = logging.getLogger("grpf_dist")

Activity = Literal["master", "waiting"]

# Idle slots are worth a warning if there are this many slots,
MANY_SLOTS = 8
# they spend less than this share of their time in f,
BUSY_SHARE = 0.5
# and a value takes this many seconds, below which handing it out is the bottleneck.
EXPENSIVE_SECONDS = 0.01
# A run that lasts this many seconds is warned then, and not only at its end.
LONG_SECONDS = 60.0


class Clock:
    """Splits a run's wall time into rounds, and each between the master and the workers.

    Attributes
    ----------
    timings : list of Timing
        One for each round that is complete.
    reused : int
        The values that this round has taken from the checkpoint.
    """

    def __init__(self) -> None:
        self.timings: list[Timing] = []
        self.reused = 0
        self._activity: Activity = "master"
        self._began = self._mark = perf_counter()
        self._round: defaultdict[str, float] = defaultdict(float)
        self._in_f = self._available = 0.0
        self._evaluated, self._warned = 0, False

    @contextmanager
    def doing(self, activity: Activity) -> Iterator[None]:
        """Count the time of a block as this activity's."""
        before = self._activity
        self._switch(activity)
        try:
            yield
        finally:
            self._switch(before)

    def add_work(self, count: int, in_f: float, available: float) -> None:
        """Count new values, the seconds that the slots spent in f, and those that they had."""
        self._round["in_f"] += in_f
        self._round["available"] += available
        self._evaluated += count
        self._in_f += in_f
        self._available += available

    def end_round(self) -> None:
        """Close the round's timing."""
        self._switch(self._activity)
        self.timings.append(Timing(**self._round, reused=self.reused))
        self._round.clear()
        self.reused = 0

    def warn_if_idle(self, slots: int, *, ended: bool) -> None:
        """Say once that most slots stand idle. It is no note, as results ignore the back end."""
        if self._warned or not (ended or perf_counter() > self._began + LONG_SECONDS):
            return
        expensive = self._in_f > EXPENSIVE_SECONDS * self._evaluated
        if slots >= MANY_SLOTS and expensive and self._in_f < BUSY_SHARE * self._available:
            self._warned = True
            log.warning(
                "The %d slots were idle %.0f%% of the time. width=%d (--width slots) spends idle "
                "slots to save rounds. If that is set, use fewer slots, or share them between "
                "several searches.",
                *(slots, 100 * (1 - self._in_f / self._available), slots),
            )

    def _switch(self, activity: Activity) -> None:
        now = perf_counter()
        self._round[self._activity] += now - self._mark
        self._activity, self._mark = activity, now
