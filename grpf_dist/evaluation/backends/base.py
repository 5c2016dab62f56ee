"""What the dispatcher needs from a set of workers."""

import queue
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from ...values import Report
from ..batch import Batch, Outcome
from ..worker.shipping import Payload

T = TypeVar("T")

# The longest that a wait may block, in seconds. It bounds the delay in noticing a time-out.
TICK = 0.05


class Granularity(NamedTuple):
    """The size of batch that suits a back end.

    Attributes
    ----------
    shortest : float
        What handing out a batch costs, in seconds. Less work than this is not worth sharing.
    longest : float
        The seconds of work in a full batch. A crash loses this much a slot.
    first : int
        The samples in a batch of a scalar f whose cost is not known yet.
    """

    shortest: float
    longest: float
    first: int = 1


class Trouble(NamedTuple):
    """What holds the run up, to be said once it has lasted for `patience` seconds."""

    kind: str
    text: str
    patience: float


@dataclass(eq=False)
class Request:
    """What the tasks of one dispatch share.

    Attributes
    ----------
    token : str
        The name under which their function is loaded.
    annotations : dict
        Dask's, with the evaluator's resources among them.
    most : float
        How many may run at once.
    avoid : frozenset of str
        The workers to pass over, if there are others.
    """

    token: str
    annotations: dict[str, Any]
    most: float
    avoid: frozenset[str] = frozenset()


@dataclass(eq=False)
class Task:
    """A batch that was submitted. The back end keeps the last five attributes current.

    Attributes
    ----------
    done, report : callable
        Called, in any thread, with the task once it has ended, and with provisional values.
    began : float or None
        When it left the queue, by `time.perf_counter`.
    worker : str
        Where it runs, if the workers may differ and can be told apart.
    silent : bool
        Whether its worker gives no sign of life.
    cancelled : bool
        Whether nobody waits for it. If it cannot be stopped, it holds its slot until it ends.
    """

    batch: Batch
    request: Request
    done: Callable[["Task"], None]
    report: Report
    began: float | None = None
    worker: str = ""
    silent: bool = False
    cancelled: bool = False
    outcome: Outcome | None = field(default=None, repr=False)


class Backend(ABC):
    """Workers that hold functions and evaluate batches of them, for any number of threads.

    A task that finds no free slot waits here, and tasks start in the order of their submission.
    """

    # Whether f runs in other processes, or at least on copies.
    ships = True
    # How many tasks to queue beyond the slots, because the workers grow in number with the work.
    backlog = 0

    def __init__(self) -> None:
        self.tasks: set[Task] = set()  # those that have not ended; iterate over a copy
        self._ending = threading.Lock()

    @abstractmethod
    def slots(self, request: Request) -> int:
        """How many batches can run at once, now."""

    def window(self, request: Request) -> int:
        """How many tasks a dispatch should have submitted, to keep the slots busy."""
        return self.slots(request)

    def idle(self, request: Request) -> int:
        """How many further tasks would begin at once, on workers that are not to be avoided."""
        return self.slots(request) - len(self.tasks)

    @abstractmethod
    def grain(self, request: Request) -> Granularity:
        """The size of batch that suits these workers."""

    @abstractmethod
    def load(self, token: str, payload: Payload) -> None:
        """Hold a function under this name."""

    @abstractmethod
    def submit(self, tasks: Sequence[Task]) -> None:
        """Add to `tasks`, and see that each of these comes to `end`."""

    def cancel(self, task: Task) -> None:
        """Stop a task if that can be done."""
        task.cancelled = True

    def end(self, task: Task, outcome: Outcome) -> None:
        """Deliver what came of a task, unless it has ended before."""
        with self._ending:
            if task.outcome is not None:
                return
            task.outcome = outcome
            self.tasks.discard(task)
        task.done(task)

    def check(self, request: Request) -> Iterable[Trouble]:
        """Say what holds a dispatch up, or raise EvaluationError if it cannot go on."""
        return ()

    @abstractmethod
    def unload(self, token: str, *, wait: bool) -> None:
        """Close a function wherever it was loaded. Its tasks have been cancelled."""

    def close(self) -> None:  # noqa: B027 (most back ends start nothing)
        """Stop what was started for this back end. The functions are already unloaded."""


def arrivals(inbox: queue.SimpleQueue[T]) -> list[T]:
    """All that is in a queue, after waiting up to `TICK` for the first item.

    Threads meet only through such queues. Ctrl-C can leave the lock of a future held for good.
    """
    items = []
    with suppress(queue.Empty):
        items.append(inbox.get(timeout=TICK))
        while True:
            items.append(inbox.get_nowait())
    return items
