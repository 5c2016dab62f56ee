"""A loaded function, with the rules for its evaluation and what has been learnt of it."""

import math
import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from .backends.base import Task
from .batch import Function
from .cost_model import CostModel
from .notices import Notices
from .stragglers import Stragglers
from .worker.shipping import Payload, Setup


class Limit:
    """An evaluator's `max_running`, which all its threads and borrowers share."""

    def __init__(self, most: int) -> None:
        self.most = most
        self._tasks: list[Task] = []
        self._lock = threading.Lock()

    def admit(self, make: Callable[[int], list[Task]]) -> list[Task]:
        """Count the tasks that `make` gives, when told how many more may run."""
        with self._lock:
            self._tasks = [task for task in self._tasks if task.outcome is None]
            self._tasks += (tasks := make(self.most - len(self._tasks)))
        return tasks


class Policy(NamedTuple):
    """The arguments of an `Evaluator` that govern batches and failures."""

    retries: int
    timeout: float | None
    skip: bool
    batch_size: int | None
    setup: Setup | None
    resources: dict[str, float]
    limit: Limit | None

    @property
    def most(self) -> float:
        """How many calls may run at once."""
        return self.limit.most if self.limit else math.inf


@dataclass(eq=False)
class Job:
    """A function on the workers. Threads that evaluate the same one share it.

    Attributes
    ----------
    token : str
        Its name there. It is never used again, so that nothing stale can be served.
    contained : bool
        Whether f has proved to need a child process.
    users : int
        The solves and maps that have it now.
    expired : bool
        Whether it is to be unloaded when nobody has it.
    """

    f: Function
    payload: Payload
    vectorized: bool
    policy: Policy
    stragglers: Stragglers
    token: str = field(default_factory=lambda: f"grpf_dist_{uuid.uuid4().hex}")
    cost_model: CostModel = field(default_factory=CostModel)
    notices: Notices = field(default_factory=Notices)
    contained: bool = False
    skips: int = 0
    users: int = 0
    expired: bool = False
    closed: bool = False
