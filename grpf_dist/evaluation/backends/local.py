"""The back end of local processes."""

from ..batch import Batch, Outcome
from ..worker.shipping import Parcel
from ..worker.slot import Slot, stop, unload, wait_for_any
from .base import TICK, Backend, Grain


class LocalProcesses(Backend):
    """Separate loky processes. In a pool, one crash would break every pending batch."""

    def __init__(self, count: int) -> None:
        self._slots = [Slot() for _ in range(count)]
        self._parcel: Parcel | None = None
        try:
            for slot in self._slots:
                slot.spawn()
        except BaseException:
            self.close()
            raise

    @property
    def slots(self) -> int:
        return len(self._slots)

    @property
    def running(self) -> int:
        return sum(slot.batch is not None for slot in self._slots)

    @property
    def grain(self) -> Grain:
        return Grain(shortest=2e-4, longest=0.1)

    def load(self, parcel: Parcel) -> None:
        self._parcel = parcel

    def submit(self, batch: Batch) -> None:
        assert self._parcel
        next(slot for slot in self._slots if not slot.batch).start(self._parcel, batch)

    def collect(self) -> list[tuple[Batch, Outcome]]:
        busy = [(slot, slot.batch) for slot in self._slots if slot.batch]
        wait_for_any([slot for slot, _ in busy], TICK)
        return [(batch, outcome) for slot, batch in busy if (outcome := slot.poll())]

    def unload(self) -> None:
        self._parcel = None
        stop([slot for slot in self._slots if slot.batch])
        unload(self._slots)

    def close(self) -> None:
        stop(self._slots)
