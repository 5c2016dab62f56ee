"""How far a batch has come on its worker, for a master that thinks of moving it."""

import threading
from time import monotonic
from typing import NamedTuple


class Reading(NamedTuple):
    """The state of a batch.

    Attributes
    ----------
    seconds, done_seconds, first : float
        The time in f: in all, for the finished points, and for the first if it is finished.
    done : int or None
        The finished points, if they can be counted.
    """

    seconds: float
    done: int | None
    done_seconds: float
    first: float | None


class Stopwatch:
    """Shared by the thread that evaluates a batch and one that answers for it.

    Attributes
    ----------
    first : float or None
        The seconds of the first point, if points can be counted.
    halted : bool
        Whether the points after the present one are no longer wanted.
    """

    def __init__(self) -> None:
        self.first: float | None = None
        self.halted = False
        self._decided = threading.Lock()  # taken for good by whoever comes first
        self._began: float | None = None
        self._done: int | None = None
        self._done_seconds = 0.0

    def claim(self) -> bool:
        """Whether the batch may begin. From then on it cannot be withdrawn."""
        return self._decided.acquire(blocking=False)

    def withdraw(self) -> bool:
        """Keep the batch from beginning, if it has not. True is given at most once."""
        return self._decided.acquire(blocking=False)

    def start(self, *, counting: bool) -> None:
        """f is being called."""
        if self._began is None:
            self._began, self._done = monotonic(), 0 if counting else None

    def count(self, done: int | None = None) -> None:
        """One more point is finished, or so many in all."""
        if self._began is not None and self._done is not None and done != self._done:
            self._done_seconds = monotonic() - self._began
            self._done = self._done + 1 if done is None else done
            self.first = self.first or self._done_seconds

    def read(self) -> Reading:
        """The state now."""
        seconds = 0.0 if self._began is None else monotonic() - self._began
        return Reading(seconds, self._done, self._done_seconds, self.first)
