"""The back end of a Dask client."""

import logging
import math
import pickle
from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent import futures
from contextlib import ExitStack
from time import monotonic
from typing import Any

from distributed import Client, KilledWorker

from ....errors import EvaluationError
from ...batch import Batch, Failure, Outcome, unknown
from ...worker.shipping import Parcel
from ...worker.stopwatch import Reading
from ..base import Backend, Grain, Setback, Trouble, arrivals
from . import roster
from .cluster import OwnCluster
from .link import Link
from .placement import FRESH, Flight, Placement, outlasts
from .roster import Member, Needs
from .worker_plugin import Report

log = logging.getLogger("grpf_dist")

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
# How long to wait for workers to close the function: at the end, and when giving up.
CLOSE_SECONDS, ABANDON_SECONDS = 30.0, 2.0
# Tasks in a row that may come to nothing, beyond one a slot, before that is an error.
MAX_MISSES = 100
# A batch that is cut off after this share of a lifetime is long enough to need a plan, ...
LONG_SHARE = 0.25
# ... which is a worker with this many times as long left.
HEADROOM = 2.0
# The seconds to wait for others, when Dask has dropped the last workers for their silence.
REPLACEMENT_SECONDS = 5.0
# An f that mentions one of these needs to run inside the worker's own process.
DASK_NAMES = frozenset({"distributed", "get_worker", "get_client", "worker_client"})

GIL_ADVICE = (
    "An f that holds the GIL stops a worker's heartbeats. Raise the scheduler's "
    "distributed.scheduler.worker-ttl, or give a timeout, so that f runs in a child process."
)


class DaskBackend(Backend):
    """Binds each batch to a worker with a free slot. The others wait on the master."""

    def __init__(self, client: Client, started: ExitStack, own: OwnCluster | None = None) -> None:
        self._client, self._started, self._own = client, started, own
        self._reset()

    def _reset(self) -> None:
        self._link = Link(self._client)
        self._placement = Placement(Needs({}))
        self._census: list[Member] = []
        self._seats: list[Member] = []
        self._unsent: list[Flight] = []
        # Long points that were cut off, and the seconds that their next worker should have left.
        self._held: dict[Batch, float] = {}
        self._most = self._deserted = math.inf
        self._slots = self._misses = 0
        self._first_slots: int | None = None
        self._uses_dask = self._told_of_ttl = False

    @property
    def slots(self) -> int:
        return self._slots

    @property
    def running(self) -> int:
        return sum(not flight.withdrawn for flight in self._placement.flights.values())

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

    def load(self, parcel: Parcel) -> None:
        self._reset()
        self._uses_dask = not parcel.names.isdisjoint(DASK_NAMES)
        try:
            self._link.open(pickle.dumps(parcel))
        except EvaluationError:
            raise
        except Exception as error:
            raise _unusable(error) from error

    def begin(self, resources: Mapping[str, float], most: float) -> None:
        self._placement.needs, self._most = Needs.here(resources, self._link.new_key()), most
        # What was left running by the last round may have ended long ago.
        self._take(self._link.ended.qsize())
        self._slots = self._placement.slots
        if self._first_slots is None:
            self._first_slots = self._slots

    def room(self, waiting: int) -> int:
        self._seats = self._placement.seats(waiting, self._most) if waiting or self._held else []
        for batch, seconds in list(self._held.items()):
            if (fit := outlasts(self._seats, seconds)) and self.running < self._most:
                del self._held[batch]
                self._seats.remove(fit[-1])
                self._launch(batch, fit[-1])
        wanted = min(waiting + len(self._held), self._most - self.running)
        self._link.backlog = int(max(0, wanted - len(self._seats)))
        return len(self._seats)

    def submit(self, batch: Batch) -> None:
        self._launch(batch, self._seats.pop())

    def collect(self) -> list[tuple[Batch, Outcome]]:
        if self._link.ended.empty():
            self._link.check()
        if self._own:
            self._own.revive()
        if self._unsent:
            tasks = {flight.key: (flight.batch, flight.worker.address) for flight in self._unsent}
            self._link.send(tasks, self._placement.needs.resources)
            self._unsent = []
        ended = self._take(None)
        if self._slots:
            self._deserted = math.inf
        elif monotonic() > self._deserted + REPLACEMENT_SECONDS:
            raise EvaluationError(
                "Dask dropped the last workers for their silence, and no nanny restarts them. "
                + GIL_ADVICE
            )
        return ended

    def stuck(self) -> list[Batch]:
        stuck, ask = self._placement.review()
        for flights, halt in (ask, False), (stuck, True):
            keys = defaultdict(list)
            for flight in flights:
                flight.asking, flight.stuck = True, halt
                keys[flight.worker.address].append(flight.key)
            for address in keys:
                self._link.ask(address, keys[address], halt=halt)
        for flight in stuck:
            log.info("A batch is stuck on %s. Idle slots take it over.", flight.worker.address)
        return [flight.batch for flight in stuck]

    def forget(self, batch: Batch) -> None:
        self._held.pop(batch, None)
        for flight in self._placement.flights.values():
            if flight.batch is batch:
                flight.wanted = False

    def troubles(self) -> Iterator[Trouble]:
        placement = self._placement
        for trouble in roster.troubles(self._census, placement.needs):
            starting = trouble.kind == "none" and self._own
            if not (starting or (trouble.kind == "busy" and placement.is_moving)):
                yield trouble
        if self._own:  # no worker-ttl drops its workers
            return
        allowed = [member for member in self._census if placement.needs.slots(member)]
        if silent := list(filter(placement.is_silent, allowed)):
            capped = self.running >= self._most
            holding = {
                flight.worker.id
                for flight in placement.flights.values()
                if capped or (flight.wanted and not flight.stuck)
            }
            for member in silent:
                if member.id in holding or len(silent) == len(allowed):
                    yield roster.silence(member)
                    break

    def unload(self) -> None:
        flights = self._placement.flights.values()
        abandoned = self._first_slots is None or any(flight.wanted for flight in flights)
        try:
            hurried = [flight.worker.address for flight in flights if not flight.wanted]
            self._link.close(hurried, ABANDON_SECONDS if abandoned else CLOSE_SECONDS)
        finally:
            if flights and self._own:
                self._own.kill_workers()

    def set_aside(self) -> None:
        if self._placement.flights:
            self.unload()
        else:
            self._link.close([], 0.0)

    def close(self) -> None:
        self._started.close()

    def _launch(self, batch: Batch, worker: Member) -> None:
        self._unsent.append(self._placement.launch(batch, self._link.new_key(), worker))

    def _take(self, count: int | None) -> list[tuple[Batch, Outcome]]:
        """Act on the news. With no `count` of the tasks that have ended, wait a little for one."""
        link, flights = self._link, self._placement.flights
        news = arrivals(link.ended) if count is None else [link.ended.get() for _ in range(count)]
        ended = [
            (flights[key], self._end(flights[key], end)) for key, end in news if key in flights
        ]
        for _ in range(link.answers.qsize()):
            key, answer = link.answers.get()
            if flight := flights.get(key):
                ended.append((flight, self._hear(flight, answer)))
        if self._census is not link.census:
            before, self._census = self._placement.members, link.census
            self._placement.members = {member.id: member for member in self._census}
            self._slots = self._placement.slots
            for flight in list(flights.values()):
                if flight.worker.id not in self._placement.members:
                    ended.append((flight, self._lose(flight, before[flight.worker.id])))
            for gone in before.keys() - self._placement.members.keys():
                link.departures.pop(before[gone].address, None)  # the address may be used again
        outcomes = []
        for flight, outcome in ended:
            if outcome and flight.wanted:
                flight.wanted = False
                outcomes.append((flight.batch, outcome))
        return outcomes

    def _end(self, flight: Flight, result: Report | BaseException | None) -> Outcome | None:
        if isinstance(result, KilledWorker):  # the census will tell why
            return None
        del self._placement.flights[flight.key]
        if isinstance(result, Report):
            outcome, self._misses = result.outcome, 0
            count = 0 if outcome.failures else outcome.count
            self._placement.land(flight, count, outcome.seconds, result.first)
            return outcome
        if result is None or isinstance(result, futures.CancelledError | OSError):
            # The worker is closing, or the client was restarted or lost: `check` will tell.
            self._misses += 1
            if self._misses <= MAX_MISSES + self._slots:
                return Outcome()
            return Outcome(fatal=f"The cluster keeps dropping f or its tasks ({result!r}).")
        return Outcome(fatal=str(_unusable(result)))

    def _hear(self, flight: Flight, answer: Any) -> Outcome | None:
        if isinstance(answer, Report):  # its fetch is held up with that from a silent worker
            return self._end(flight, answer)
        if isinstance(answer, Reading):
            self._placement.read(flight, answer)
        flight.withdrawn |= answer is None
        return Outcome() if answer is None else None

    def _lose(self, flight: Flight, member: Member) -> Outcome | None:
        del self._placement.flights[flight.key]
        self._link.drop(flight.key)
        cause = self._link.departures.get(member.address)
        if cause == "retired" or flight.withdrawn:
            return Outcome()
        if cause == "lifetime":
            return (
                self._cut_off(flight, member) if flight.wanted and not flight.stuck else Outcome()
            )
        self._deserted = monotonic() if cause == "ttl" and not member.nanny else math.inf
        if cause != "ttl":
            return Outcome(lost=True, expendable=bool(self._own or member.nanny or self._uses_dask))
        if flight.wanted and not self._told_of_ttl:
            self._told_of_ttl = True
            plan = "" if self._uses_dask else " From now on it does."
            log.warning("Lost the worker %s to its silence. %s%s", member.address, GIL_ADVICE, plan)
        return Setback(lost=True, expendable=True, contain=not self._uses_dask)

    def _cut_off(self, flight: Flight, member: Member) -> Outcome | None:
        """Deal with a batch whose worker has reached its ``--lifetime``."""
        batch, seconds = flight.batch, monotonic() - flight.sent
        if seconds < LONG_SHARE * member.lifetime:
            log.info("Lost a worker to its lifetime. Its points will be evaluated again.")
            return Outcome()
        log.warning(
            "Lost %.0f s of work at z = %s when its worker reached its --lifetime of %.0f s. "
            "Give the workers, and any jobs that they run in, the time for many points.",
            *(seconds, batch.z[0], member.lifetime),
        )
        if len(batch.z) > 1:
            return Setback(split=True)
        if seconds >= FRESH * member.lifetime:
            summary = f"takes longer than its workers' --lifetime of {member.lifetime:.0f} s"
            return Outcome(unknown(1), {0: Failure("timed out", summary)})
        self._held[batch] = HEADROOM * seconds
        return None


def _unusable(error: BaseException) -> EvaluationError:
    return EvaluationError(
        f"The cluster cannot run the evaluation: {type(error).__name__}: {error}. The same "
        "version of grpf_dist must be installed for the scheduler and the workers."
    )
