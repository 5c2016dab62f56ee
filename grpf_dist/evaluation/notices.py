"""Say what holds a run up, soon and then ever more seldom."""

import logging
from collections.abc import Iterable
from time import monotonic

from .backends.base import Trouble

log = logging.getLogger("grpf_dist")

# The seconds until a trouble is named again. They double each time.
REPEAT_SECONDS = 60.0


class Notices:
    """The troubles of one function's workers, by kind."""

    def __init__(self) -> None:
        self._since: dict[str, float] = {}
        self._said: dict[str, tuple[float, int]] = {}

    def update(self, troubles: Iterable[Trouble]) -> None:
        """Take the troubles that there are now, and warn of those that have lasted."""
        now, before, self._since = monotonic(), self._since, {}
        for kind, text, patience in troubles:
            since = self._since[kind] = before.get(kind, now)
            due, times = self._said.get(kind, (now, 0))
            if now >= max(since + patience, due):
                log.warning(text)
                self._said[kind] = now + REPEAT_SECONDS * 2**times, times + 1
