"""Choose the worker for each batch, and find the batches that should move."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from time import monotonic

from ...batch import Batch
from ...worker.stopwatch import Reading
from .roster import Member, Needs
from .speeds import GRACE_SECONDS, Speeds, Work

# A slot that has somebody else's task counts as this many times slower.
BUSY = 3.0
# A worker whose last timing was this slow is not trusted with an overdue point.
SUSPECT = 2.0
# A worker that sent a result this many seconds ago is not silent, whatever its heartbeats say.
HEARD_SECONDS = 2.0
# The seconds that a slot is idle before others are asked about their batches, which most
# rounds' ends never reach.
IDLE_SECONDS = 0.05
# A worker is asked again when the age of its batch has grown by this share.
ASK_AGAIN = 0.25
# The seconds before a batch that has not begun moves to a worker that has yet to load f too.
COLD_SECONDS = 2.0
# A worker is fresh while it has this share of its lifetime left.
FRESH = 0.8


@dataclass(eq=False)
class Flight:
    """A batch on a worker. It holds a slot until its task ends, even if nobody waits for it."""

    batch: Batch
    key: str
    worker: Member
    sent: float
    cold: bool
    load: int = 1
    wanted: bool = True
    stuck: bool = False
    withdrawn: bool = False
    asking: bool = False
    reading: Reading | None = None
    read_at: float = 0.0

    def parts(self, count: int, *, counted: bool) -> list[Work]:
        """The calls for so many points. If points are `counted`, a cold first one stands apart."""
        work = Work(self.worker.id, count, self.batch.vectorized or self.cold, self.cold, self.load)
        if self.cold and counted and count > 1:
            return [work._replace(count=1), Work(work.worker, count - 1, False, False, self.load)]
        return [work]


class Placement:
    """The workers and the flights of one function. It makes no calls of its own."""

    def __init__(self, needs: Needs) -> None:
        self.needs = needs
        self.members: dict[str, Member] = {}
        self.flights: dict[str, Flight] = {}
        self._speeds = Speeds()
        self._heard: dict[str, float] = {}
        self._warm: set[str] = set()
        self._progress = monotonic()
        self._batch_seconds = math.inf
        self._cold_seconds = COLD_SECONDS

    @property
    def slots(self) -> int:
        """The batches that the workers could run at once, were they all well."""
        return sum(self.needs.slots(m) for m in self.members.values() if m.status == "running")

    @property
    def is_moving(self) -> bool:
        """Whether a task has ended lately."""
        return monotonic() < max(self._heard.values(), default=-math.inf) + HEARD_SECONDS

    def seats(self, waiting: int, most: float = math.inf) -> list[Member]:
        """A worker for each slot that should get one of so many batches now, the best last.

        A slow slot gets one only if it will be done before the others are done with the rest.
        With a limit of `most` batches at once, workers that have run f come first, as each
        may hold a licence.
        """
        taken = Counter(flight.worker.id for flight in self.flights.values())
        stuck = {flight.worker.id for flight in self.flights.values() if flight.stuck}
        able = [m for m in self.members.values() if m.status == "running" and not self.is_silent(m)]
        able = [member for member in able if self.needs.slots(member)]
        able = [member for member in able if member.id not in stuck] or able
        quick, ranked = 0, []
        for member in able:
            slots, slowness = self.needs.slots(member), self._speeds.slowness(member.id)
            spare = min(slots, member.threads - member.foreign)
            quick += max(0, spare) * (slowness == 1)
            if taken[member.id] < slots:
                latest = self._speeds.latest(member.id)
                untried = latest is None
                for used in range(taken[member.id], slots):
                    delay = slowness if used < spare else slowness * BUSY
                    first = not self.needs.names(member), untried and bool(stuck or most < math.inf)
                    ranked.append(((delay, latest or 1, *first, used - slots, untried), member))
        ranked.sort(key=lambda seat: seat[0], reverse=True)
        if not ranked:
            return []
        if quick:
            # The longer the quick slots keep us waiting, the more a slow one is worth.
            waves = math.ceil(waiting / min(quick, most))
            limit = max(1, waves + (monotonic() - self._progress) / self._batch_seconds)
        else:
            limit = max(BUSY, ranked[-1][0][0]) if not self.flights else math.inf
        return [member for (delay, *_), member in ranked if delay <= limit]

    def launch(self, batch: Batch, key: str, worker: Member) -> Flight:
        """Take note of a batch that is being sent."""
        self._progress = now = monotonic()
        flight = self.flights[key] = Flight(batch, key, worker, now, worker.id not in self._warm)
        if worker.threads > 1:
            beside = [other for other in self.flights.values() if other.worker.id == worker.id]
            for other in beside:
                other.load = max(other.load, len(beside))
        return flight

    def land(self, flight: Flight, count: int, seconds: float, first: float | None) -> None:
        """Learn from a task that has ended, with `count` values."""
        self._heard[flight.worker.id] = now = monotonic()
        if not count:
            return
        self._warm.add(flight.worker.id)
        parts = flight.parts(count, counted=first is not None)
        times = [first, seconds - first] if first is not None and len(parts) > 1 else [seconds]
        told = flight.cold and flight.reading is not None and flight.reading.first is not None
        for work, time in list(zip(parts, times, strict=True))[told:]:
            self._speeds.record(work, time)
        if self._speeds.latest(flight.worker.id) == 1:
            self._progress, self._batch_seconds = now, now - flight.sent

    def read(self, flight: Flight, reading: Reading) -> None:
        """Learn from what a worker has said of a running batch."""
        before = flight.reading
        flight.reading, flight.read_at, flight.asking = reading, monotonic(), False
        if flight.cold and reading.first is not None and not (before and before.first is not None):
            self._speeds.record(flight.parts(1, counted=True)[0], reading.first)

    def is_silent(self, member: Member) -> bool:
        """Whether a worker gives no sign of life."""
        return member.silent and monotonic() > self._heard.get(member.id, -math.inf) + HEARD_SECONDS

    def review(self) -> tuple[list[Flight], list[Flight]]:
        """When no batch is waiting: the flights that are stuck, and those to ask about.

        A dear point looks like a slow worker. So a batch that has begun is stuck only if it is
        overdue, on a worker that is silent or has not shown the others' speed.
        """
        now = monotonic()
        if now < self._progress + IDLE_SECONDS:
            return [], []
        idle = {member.id for member in self.seats(1) if not member.foreign or member.threads > 1}
        ready = idle & self._heard.keys()
        stuck, ask, restless = [], [], False
        for flight in self.flights.values():
            member, age = self.members[flight.worker.id], now - flight.sent
            if not flight.wanted or flight.stuck or age < GRACE_SECONDS or idle <= {member.id}:
                continue
            has_ready = not ready <= {member.id}
            if flight.reading is None and (has_ready or age > self._cold_seconds):
                restless |= not (has_ready or flight.asking)
                if not flight.asking:
                    ask.append(flight)
                elif self.is_silent(member) and not member.loaded:  # so it has not begun
                    stuck.append(flight)
                    continue
            if self._is_stuck(flight, member, now):
                stuck.append(flight)
            elif self._is_stale(flight, now):
                ask.append(flight)
        if restless:  # If loading f is what takes the time, moving on would never end.
            self._cold_seconds *= 2
        return stuck, ask

    def _is_stuck(self, flight: Flight, member: Member, now: float) -> bool:
        if self.is_silent(member):
            whole = flight.parts(len(flight.batch.z), counted=False)
            return self._speeds.is_overdue(whole, now - flight.sent, len(self.flights))
        latest, reading = self._speeds.latest(member.id), flight.reading
        if reading is None or (latest is not None and latest < SUSPECT):
            return False
        if reading.done:  # those points show its speed, whatever the present one costs
            finished = flight.parts(reading.done, counted=True)
            return self._speeds.is_overdue(finished, reading.done_seconds, len(self.flights))
        return self._is_overdue(flight, reading, 0.0)

    def _is_stale(self, flight: Flight, now: float) -> bool:
        """Whether a flight has become overdue since its last reading, or that was long ago."""
        reading, since = flight.reading, now - flight.read_at
        if reading is None or flight.asking or since < IDLE_SECONDS:
            return False
        old = since > ASK_AGAIN * (now - flight.sent)
        return self._is_overdue(flight, reading, since) and (
            old or not self._is_overdue(flight, reading, 0.0)
        )

    def _is_overdue(self, flight: Flight, reading: Reading, later: float) -> bool:
        size = len(flight.batch.z)
        count = size if reading.done is None else min(size, reading.done + 1)
        parts = flight.parts(count, counted=reading.done is not None)
        return self._speeds.is_overdue(parts, reading.seconds + later, len(self.flights))


def outlasts(members: Iterable[Member], seconds: float) -> list[Member]:
    """The workers that should live for so many seconds, or for nearly as long as any does."""
    return [m for m in members if m.life_left >= min(seconds, FRESH * m.lifetime)]
