"""The back end without workers."""

import threading
from collections.abc import Sequence

from ...errors import EvaluationError
from ...threads import limited_threads
from ..batch import Function, close, evaluate
from ..worker.loaded import call_setup
from ..worker.shipping import Payload
from .base import Backend, Granularity, Request, Task


class InProcess(Backend):
    """Evaluates each batch in the thread that submits it. Threads take turns at the one slot."""

    ships = False

    def __init__(self) -> None:
        super().__init__()
        self._functions: dict[str, Function] = {}
        self._set_up: set[str] = set()
        self._turn = threading.RLock()

    def slots(self, request: Request) -> int:
        return 1

    def grain(self, request: Request) -> Granularity:
        return Granularity(shortest=0.0, longest=0.05)

    def load(self, token: str, payload: Payload) -> None:
        assert payload.shared
        f, setup = payload.shared
        if setup and setup.token not in self._set_up:
            if failure := call_setup(setup):
                raise EvaluationError(failure)
            self._set_up.add(setup.token)
        self._functions[token] = f

    def submit(self, tasks: Sequence[Task]) -> None:
        for task in tasks:
            f = self._functions[task.request.token]
            with self._turn, limited_threads():
                self.end(task, evaluate(f, task.batch, task.report))

    def unload(self, token: str, *, wait: bool) -> None:
        close(self._functions.pop(token))
