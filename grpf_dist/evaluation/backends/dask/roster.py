"""The workers of a cluster, which of them may run f, and what is wrong with them."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from dask.base import get_annotations
from distributed.comm.addressing import resolve_address

from ..base import Trouble

# Why a worker left, unless it simply died.
Departure = Literal["lifetime", "retired", "ttl"]

# How long a trouble lasts before it is named, in seconds: if no work can be done, and otherwise.
AT_ONCE, SOON = 0.5, 3.0


class Member(NamedTuple):
    """A worker, as the scheduler sees it.

    Attributes
    ----------
    id : str
        Unlike the address, it is never used again.
    silent : bool
        Whether its heartbeats have stopped.
    foreign : int
        The tasks that it has from others.
    working, loaded : bool
        Whether its last heartbeat told of a task of ours, and whether it has f.
    lifetime, life_left : float
        Its ``--lifetime`` and the rest of that, in seconds. They are known once it has f.
    """

    id: str
    address: str
    name: str
    host: str
    threads: int
    resources: dict[str, float]
    status: str
    nanny: bool
    silent: bool
    foreign: int
    working: bool
    loaded: bool
    lifetime: float
    life_left: float


class Needs(NamedTuple):
    """Where f may run: on workers with these resources, and among `workers` unless `loose`."""

    resources: dict[str, float]
    workers: frozenset[str] = frozenset()
    loose: bool = False

    @classmethod
    def here(cls, resources: Mapping[str, float], key: str) -> "Needs":
        """Those of the evaluator, with those of the ``dask.annotate`` that is in force."""
        notes: dict[str, Any] = {
            name: note(key) if callable(note) else note for name, note in get_annotations().items()
        }
        listed = notes.get("workers") or []
        workers = set(map(str, listed if isinstance(listed, list | tuple | set) else [listed]))
        for worker in list(workers):
            with suppress(ValueError, OSError):  # a name or a host
                workers.add(resolve_address(worker))
        return cls(
            {**(notes.get("resources") or {}), **resources},
            frozenset(workers),
            bool(notes.get("allow_other_workers")),
        )

    def names(self, member: Member) -> bool:
        """Whether a worker is among those asked for."""
        return not (
            self.workers and self.workers.isdisjoint({member.address, member.name, member.host})
        )

    def slots(self, member: Member) -> int:
        """How many batches a worker can run at once. It is 0 if f may not run there."""
        if not (self.loose or self.names(member)):
            return 0
        fits = [member.resources.get(name, 0) / n for name, n in self.resources.items() if n]
        return math.floor(min([member.threads, *fits]))


def troubles(members: Collection[Member], needs: Needs) -> Iterator[Trouble]:
    """What keeps workers from taking points."""
    allowed = [member for member in members if needs.slots(member)]
    if not members:
        text = "Waiting for workers: none is connected. The run goes on when one is."
        yield Trouble("none", text, AT_ONCE)
    elif not allowed:
        wants = [f"has the resources {needs.resources}"] * bool(needs.resources)
        wants += [f"is among {sorted(needs.workers)}"] * bool(needs.workers and not needs.loose)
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
            f"{paused[0].address}, for nearing their memory limit. They take no points until "
            "memory is freed, and f's own never is. Start them with a higher --memory-limit, or "
            "with --memory-limit 0.",
            SOON,
        )
    awake = [member for member in allowed if member.status == "running"]
    if awake and all(m.foreign and not m.working for m in awake):
        yield Trouble(
            "busy",
            f"Waiting for workers: all {len(awake)} are busy with other tasks. The run goes on "
            "when one is free. Add workers, or solve under dask.annotate(priority=1).",
            SOON,
        )


def silence(member: Member) -> Trouble:
    """The trouble of a silent worker, when the run depends on it."""
    return Trouble(
        "silent",
        f"Waiting for the worker {member.address}, which has fallen silent: a call holds the GIL, "
        "or its host is frozen or cut off. Dask drops it after distributed.scheduler.worker-ttl. "
        "If it is f that holds the GIL, raise that setting, or give a timeout.",
        SOON,
    )
