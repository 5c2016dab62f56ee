"""A back end from start to close, and the one function that is loaded on it."""

import atexit
import sys
import threading
from collections.abc import Callable
from typing import NamedTuple

from ..arrays import Complexes
from ..values import Wrapper
from .backends.base import Backend, Grain
from .batch import Function
from .cross_check import CrossCheck, is_harmless
from .dispatch import Dispatch, Job, Parameters, Policy
from .pace import MAX_BATCH
from .worker.shipping import pack, share

# A vectorised f in this process gets a whole round in one call. Only if that proves slow is
# it split, so that progress shows and Ctrl-C keeps most of the work.
WHOLE_ROUNDS = Grain(shortest=0.0, longest=5.0, first=MAX_BATCH)


class Handle(NamedTuple):
    """Workers that hold a function."""

    backend: Backend
    job: Job
    in_process: bool
    check: CrossCheck | None

    def dispatch(self, z: Complexes, p: Parameters | None, *, watched: bool = False) -> Dispatch:
        """The evaluation of some points, not yet run. `watched` values are wanted as they come."""
        whole = self.in_process and self.job.vectorized and not watched
        return Dispatch(self.backend, self.job, z, p, WHOLE_ROUNDS if whole else None, self.check)


class Pool:
    """What evaluators that use the same workers share. Hold `lock` from `load` to the last use."""

    def __init__(
        self, start: Callable[[], Backend], *, in_process: bool, has_resources: bool
    ) -> None:
        self.in_process, self.has_resources = in_process, has_resources
        self.lock = threading.RLock()
        self._start = start
        self._backend: Backend | None = None
        self._job: Job | None = None
        self._closed = False

    def start(self) -> Backend:
        """The back end, started if it was not."""
        with self.lock:
            if self._closed:
                raise RuntimeError("This Evaluator is closed.")
            if self._backend is None:
                self._backend = self._start()
                if not self.in_process:
                    atexit.register(self.close)
            return self._backend

    def load(self, f: Function, vectorized: bool, policy: Policy, *, strict: bool) -> Handle:
        """Put f on the workers, unless they have it as it is now. See `CrossCheck` for `strict`."""
        backend = self.start()
        # Under a time-out, threads too run a copy.
        copied = backend.ships or policy.timeout is not None
        parcel = (pack if copied else share)(f, policy.setup)
        job = self._job
        # The pickle shows a change in the closure or the globals, where identity would not.
        same = job and job.parcel == parcel and (copied or job.f is f)
        if not (job and same and (job.vectorized, job.policy) == (vectorized, policy)):
            if job and not isinstance(job.f, Wrapper):
                self._job = None
                backend.set_aside()
            self.unload()
            job = self._job = Job(f, parcel, vectorized, policy)
            backend.load(parcel)
        checked = copied and is_harmless(parcel) and not _is_for_workers(policy)
        check = CrossCheck(parcel, strict=strict) if checked else None
        return Handle(backend, job, self.in_process, check)

    def unload(self) -> None:
        """Abandon what is running, and close the function."""
        job, self._job = self._job, None
        if job and self._backend:
            self._backend.unload()

    def close(self) -> None:
        """Close the function and the back end."""
        self._closed = True
        atexit.unregister(self.close)
        try:
            self.unload()
        finally:
            backend, self._backend = self._backend, None
            if backend:
                backend.close()


def _is_for_workers(policy: Policy) -> bool:
    """Whether the user has said that f needs something that the master may lack."""
    dask = sys.modules.get("dask")
    annotated = dask and not {"workers", "resources"}.isdisjoint(dask.get_annotations())
    return bool(policy.setup or policy.resources or policy.max_running or annotated)
