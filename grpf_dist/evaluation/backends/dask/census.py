"""The workers of a cluster, which of them may run f, and what is wrong with them."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from distributed.comm.addressing import resolve_address
from distributed.scheduler import heartbeat_interval

from ..base import Request, Trouble

# A worker is silent once it has missed this many heartbeats.
MISSED_BEATS = 4
# The seconds that a trouble lasts before it is named, if no work can be done, ...
AT_ONCE = 0.5
# ... and otherwise.
SOON = 3.0


def silent_seconds(workers: int) -> float:
    """How long a worker may give no sign of life, on a cluster of so many."""
    return MISSED_BEATS * heartbeat_interval(workers)


class WorkerInfo(NamedTuple):
    """A worker, as the scheduler sees it.

    Attributes
    ----------
    silent : bool
        Whether its heartbeats have stopped.
    foreign : int
        The threads that it has given to others' tasks.
    """

    address: str
    name: str
    host: str
    threads: int
    resources: dict[str, float]
    status: str
    nanny: bool
    silent: bool
    foreign: int


class Census:
    """The members, from one census to the next.

    Time is counted in censuses, as a clock would also run while the master is suspended.
    """

    def __init__(self) -> None:
        self.members: dict[str, WorkerInfo] = {}
        # For each worker: its last heartbeat, and the seconds since that and since its last event.
        self._beats: dict[str, tuple[float, float, float]] = {}

    def hear(self, address: str) -> None:
        """Take note that a worker has begun or ended a task of ours."""
        self._beats[address] = math.nan, 0.0, 0.0
        if (member := self.members.get(address)) and (member.silent or member.foreign):
            self.members = self.members | {address: member._replace(silent=False, foreign=0)}

    def update(self, workers: Mapping[str, Any], ours: Mapping[str, int], seconds: float) -> None:
        """Take the scheduler's account, `seconds` after the last. `ours` counts running tasks."""
        members, beats, patience = {}, {}, silent_seconds(len(workers))
        for address, worker in workers.items():
            beat, quiet, unheard = self._beats.get(address, (math.nan, 0.0, math.inf))
            quiet = quiet + seconds if beat == worker["last_seen"] else 0.0
            beats[address] = worker["last_seen"], quiet, unheard + seconds
            # A task that was given up keeps its thread until it ends. The counts are those of the
            # last heartbeat, so they say nothing of a worker that has served us since.
            counts = worker["metrics"].get("task_counts", {})
            busy = counts.get("executing", 0) + counts.get("cancelled", 0)
            members[address] = WorkerInfo(
                address=address,
                name=str(worker["name"]),
                host=worker["host"],
                threads=worker["nthreads"],
                resources=dict(worker["resources"] or {}),
                status=worker["status"],
                nanny=bool(worker["nanny"]),
                silent=quiet >= patience,
                foreign=max(0, busy - ours.get(address, 0)) if unheard >= patience else 0,
            )
        self._beats = beats
        if members != self.members:
            self.members = members


class Needs(NamedTuple):
    """Where f may run: on workers with these resources, and among `workers` unless `loose`."""

    resources: dict[str, float]
    workers: frozenset[str]
    loose: bool

    @classmethod
    def of(cls, request: Request) -> "Needs":
        """What a request's annotations ask for."""
        notes: dict[str, Any] = {
            name: note(request.token) if callable(note) else note
            for name, note in request.annotations.items()
        }
        listed = notes.get("workers") or []
        workers = set(map(str, listed if isinstance(listed, list | tuple | set) else [listed]))
        for worker in list(workers):
            with suppress(ValueError, OSError):  # a name or a host
                workers.add(resolve_address(worker))
        loose = not workers or bool(notes.get("allow_other_workers"))
        return cls(dict(notes.get("resources") or {}), frozenset(workers), loose)

    def slots(self, member: WorkerInfo) -> int:
        """How many batches a worker can run at once. It is 0 if f may not run there."""
        if not self.loose and self.workers.isdisjoint({member.address, member.name, member.host}):
            return 0
        fits = [member.resources.get(name, 0) / n for name, n in self.resources.items() if n]
        return math.floor(min([member.threads, *fits]))


class View(NamedTuple):
    """The slots that a request has among `members`, by address.

    Attributes
    ----------
    allowed : dict
        On the running workers that it may use.
    usable : dict
        On those of them that it should use now.
    """

    needs: Needs
    members: dict[str, WorkerInfo]
    avoid: frozenset[str]
    allowed: dict[str, int]
    usable: dict[str, int]

    @classmethod
    def of(cls, request: Request, needs: Needs, members: dict[str, WorkerInfo]) -> "View":
        """Sort the workers out."""
        running = (member for member in members.values() if member.status == "running")
        allowed = {m.address: slots for m in running if (slots := needs.slots(m))}
        usable, total, avoid = {}, 0, request.avoid
        for address, slots in allowed.items():
            member = members[address]
            spare = min(slots, member.threads - member.foreign)
            # Under max_running the same few workers get f, as each may hold a licence for it.
            if spare > 0 and not member.silent and address not in avoid and total < request.most:
                usable[address] = spare
                total += spare
        return cls(needs, members, avoid, allowed, usable)

    def preferred(self, tasks: int) -> list[str]:
        """The usable workers that so many tasks reach, if each goes where most slots are free.

        Dask would start with one on every worker, and so wait for the slowest in every round.
        """
        sizes = [self.allowed[address] for address in self.usable]
        reached = {n for n in set(sizes) if tasks > sum(max(0, size - n) for size in sizes)}
        return [address for address in self.usable if self.allowed[address] in reached]


def troubles(members: Collection[WorkerInfo], needs: Needs) -> Iterator[Trouble]:
    """What keeps workers from taking samples."""
    allowed = [member for member in members if needs.slots(member)]
    if not members:
        text = "Waiting for workers: none is connected. The run goes on when one is."
        yield Trouble("none", text, AT_ONCE)
    elif not allowed:
        wants = [f"has the resources {needs.resources}"] * bool(needs.resources)
        wants += [f"is among {sorted(needs.workers)}"] * (not needs.loose)
        yield Trouble(
            "unfit",
            f"Waiting for workers: none of the {len(members)} connected {' and '.join(wants)}. "
            "Start one that does (dask worker --resources, --name), or ask for less.",
            AT_ONCE,
        )
    if paused := [member for member in allowed if member.status == "paused"]:
        yield Trouble(
            "paused",
            f"Dask has paused {len(paused)} of the {len(allowed)} workers, such as "
            f"{paused[0].address}, for nearing their memory limit. They take no work until "
            "memory is freed, and f's own never is. Start them with a higher --memory-limit, or "
            "with --memory-limit 0.",
            SOON,
        )
    awake = [member for member in allowed if member.status == "running"]
    if awake and all(member.silent for member in awake):
        yield silence(awake[0].address)


def crowding() -> Trouble:
    """The trouble of tasks that wait behind those of others."""
    return Trouble(
        "busy",
        "Waiting for workers: all are busy with other tasks. The run goes on when one is free. "
        "Add workers, or solve under dask.annotate(priority=1).",
        SOON,
    )


def silence(address: str) -> Trouble:
    """The trouble of a silent worker, when the run depends on it."""
    return Trouble(
        "silent",
        f"Waiting for the worker {address}, which has fallen silent: a call holds the GIL, "
        "or its host is frozen or cut off. Dask drops it after distributed.scheduler.worker-ttl. "
        "If it is f that holds the GIL, raise that setting, or give a timeout.",
        SOON,
    )
