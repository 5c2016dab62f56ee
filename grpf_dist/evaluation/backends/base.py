"""What the dispatcher needs from a set of workers."""

import queue
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from ..batch import Batch, Outcome
from ..worker.shipping import Parcel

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


class Trouble(NamedTuple):
    """What holds the run up, to be said once it has lasted for `patience` seconds."""

    kind: str
    text: str
    patience: float


@dataclass(frozen=True)
class Setback(Outcome):
    """No values, and what to do otherwise: `split` the batch, or `contain` f from now on."""

    split: bool = False
    contain: bool = False


class Backend(ABC):
    """Workers that hold one function at a time, and evaluate batches of it."""

    # Whether f runs in other processes, or at least on copies.
    ships = True

    @property
    @abstractmethod
    def slots(self) -> int:
        """How many batches can run at once, now."""

    @property
    @abstractmethod
    def running(self) -> int:
        """How many batches are submitted and may be running, wanted or not."""

    @property
    @abstractmethod
    def grain(self) -> Grain:
        """The size of batch that suits these workers."""

    @abstractmethod
    def load(self, parcel: Parcel) -> None:
        """Use this function from now on."""

    def begin(self, resources: Mapping[str, float], most: float) -> None:  # noqa: B027
        """Start on a list of points: each batch needs `resources`, and `most` may run at once."""

    def room(self, waiting: int) -> int:
        """How many batches may be submitted now, when so many are waiting."""
        return self.slots - self.running

    @abstractmethod
    def submit(self, batch: Batch) -> None:
        """Hand out a batch."""

    @abstractmethod
    def collect(self) -> list[tuple[Batch, Outcome]]:
        """The batches that have ended, after waiting up to `TICK` for one."""

    def stuck(self) -> list[Batch]:
        """Batches whose points should go to idle slots as well. They may still end."""
        return []

    def forget(self, batch: Batch) -> None:  # noqa: B027 (only if batches can be stuck)
        """Do not report on a batch: its points have their values."""

    def troubles(self) -> Iterable[Trouble]:
        """What holds the run up now."""
        return ()

    @abstractmethod
    def unload(self) -> None:
        """Abandon the batches in flight, and close the function wherever it was loaded."""

    def set_aside(self) -> None:
        """Unload a function that has nothing to close, for another. It need not be waited for."""
        self.unload()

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
