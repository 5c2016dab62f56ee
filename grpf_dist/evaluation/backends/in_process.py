"""The back end without workers."""

from ...errors import EvaluationError
from ...threads import limited_threads
from ..batch import Batch, Function, Outcome, close, evaluate
from ..worker.loaded import call_setup
from ..worker.shipping import Parcel
from .base import Backend, Grain


class InProcess(Backend):
    """Evaluates each batch in the calling thread."""

    ships = False

    def __init__(self) -> None:
        self._f: Function | None = None
        self._batches: list[Batch] = []
        self._set_up: set[str] = set()

    @property
    def slots(self) -> int:
        return 1

    @property
    def running(self) -> int:
        return len(self._batches)

    @property
    def grain(self) -> Grain:
        return Grain(shortest=0.0, longest=0.05)

    def load(self, parcel: Parcel) -> None:
        assert parcel.shared
        self._f, setup = parcel.shared
        if setup and setup.token not in self._set_up:
            if failure := call_setup(setup):
                raise EvaluationError(failure)
            self._set_up.add(setup.token)

    def submit(self, batch: Batch) -> None:
        self._batches.append(batch)

    def collect(self) -> list[tuple[Batch, Outcome]]:
        assert self._f is not None
        batch = self._batches.pop()
        with limited_threads():
            return [(batch, evaluate(self._f, batch))]

    def unload(self) -> None:
        f, self._f, self._batches = self._f, None, []
        close(f)
