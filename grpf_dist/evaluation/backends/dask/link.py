"""The calls to a Dask cluster. They are all made in the client's own loop.

A blocking call of the client would hang for as long as it tries to reach a lost scheduler.
"""

import asyncio
import contextvars
import math
import queue
from collections.abc import Callable, Coroutine
from time import monotonic
from typing import Any

from distributed import Client

from ....errors import EvaluationError
from ..base import arrivals

Work = Callable[..., Coroutine[Any, Any, None]]

# The seconds for which the scheduler may leave a census unanswered.
MAX_SILENCE = 60.0


class Link:
    """Runs coroutines in a client's loop, where the client's methods are coroutines too.

    Attributes
    ----------
    silence : float
        The seconds since the scheduler last answered.
    """

    def __init__(self, client: Client) -> None:
        self.silence = 0.0
        self._client: Any = client
        self._address = client.scheduler.address if client.scheduler else "?"
        self._spawned: set[asyncio.Task[None]] = set()  # the loop holds them only weakly

    def check(self) -> None:
        """Raise EvaluationError if the scheduler is lost."""
        if self._client.status != "running" or self.silence > MAX_SILENCE:
            raise EvaluationError(f"Lost the connection to the scheduler at {self._address}.")

    def spawn(self, work: Work, *arguments: Any) -> queue.SimpleQueue[asyncio.Task[None]]:
        """From any thread: start work, and give the queue where it is put once done."""
        done = queue.SimpleQueue[asyncio.Task[None]]()

        def start() -> None:
            self.keep(work(*arguments)).add_done_callback(done.put)

        self.check()
        # In an empty context, since the work may be for others than the caller's annotations.
        self._client.loop.asyncio_loop.call_soon_threadsafe(start, context=contextvars.Context())
        return done

    def call(self, work: Work, *arguments: Any, seconds: float = math.inf) -> None:
        """From another thread: start work, wait at most so long, and raise what it raised."""
        done, deadline = self.spawn(work, *arguments), monotonic() + seconds
        while monotonic() < deadline:
            ended = arrivals(done)
            self.check()
            if ended:
                return ended[0].result()

    def keep(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """In the loop: start work."""
        task = asyncio.create_task(work)
        self._spawned.add(task)
        task.add_done_callback(self._spawned.discard)
        return task
