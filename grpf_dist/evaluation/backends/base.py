"""What the dispatcher needs from a set of workers."""

import queue
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import NamedTuple, TypeVar

from ..batch import Batch, Function, Outcome

T = TypeVar("T")

# The longest that a wait may block, in seconds. It bounds the delay in noticing a time-out.
TICK = 0.05


class Grain(NamedTuple):
    """The size of batch that suits a back end.

    Attributes
    ----------
    shortest : float
        What handing out a batch costs, in seconds. Less work than this is not worth sharing.
    longest : float
        The seconds of work in a full batch. A crash loses this much a slot.
    first : int
        The points in a batch of a scalar f whose cost is not known yet.
    """

    shortest: float
    longest: float
    first: int = 1


class Backend(ABC):
    """Workers that hold one function at a time, and evaluate batches of it."""

    # Whether f runs in other processes, or at least on copies.
    ships = True

    @property
    @abstractmethod
    def slots(self) -> int:
        """How many batches can run at once, now."""

    @property
    def capacity(self) -> int:
        """How many batches to keep submitted."""
        return max(1, self.slots)

    @property
    @abstractmethod
    def grain(self) -> Grain:
        """The size of batch that suits these workers."""

    @abstractmethod
    def load(self, f: Function, payload: bytes) -> None:
        """Use f from now on. `payload` is f pickled, if the back end ships."""

    @abstractmethod
    def submit(self, batch: Batch) -> None:
        """Hand out a batch."""

    @abstractmethod
    def collect(self) -> list[tuple[Batch, Outcome]]:
        """The batches that have ended, after waiting up to `TICK` for one."""

    @abstractmethod
    def unload(self) -> None:
        """Abandon the batches in flight, and close the function wherever it was loaded."""

    def close(self) -> None:  # noqa: B027 (most back ends start nothing)
        """Stop what was started for this back end. The function is already unloaded."""


def arrivals(inbox: queue.SimpleQueue[T]) -> list[T]:
    """All that is in a queue, after waiting up to `TICK` for the first item."""
    items = []
    with suppress(queue.Empty):
        items.append(inbox.get(timeout=TICK))
        while True:
            items.append(inbox.get_nowait())
    return items
