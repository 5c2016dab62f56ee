"""A back end from start to close, and the functions that are loaded on it."""

import atexit
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Complexes
from ..values import Scaled, Wrapper
from .backends.base import TICK, Backend, Granularity, Request
from .batch import Batch, Function, Parameters
from .cost_model import MAX_BATCH
from .cross_check import CrossCheck, is_harmless
from .dispatch import Dispatch
from .job import Job, Policy
from .notices import Notices
from .stragglers import Stragglers
from .worker.shipping import pack, share

# A vectorised f in this process gets a whole round in one call. Only if that proves slow is
# it split, so that progress shows and Ctrl-C keeps most of the work.
WHOLE_ROUNDS = Granularity(shortest=0.0, longest=5.0, first=MAX_BATCH)
# Workers that were started together connect within this many seconds of one another.
ARRIVAL_SECONDS = 2.0


class Handle(NamedTuple):
    """One solve's or map's hold on a loaded function."""

    backend: Backend
    job: Job
    in_process: bool
    annotations: dict[str, Any]
    check: CrossCheck | None = None

    def dispatch(self, z: Complexes, p: Parameters | None, *, watched: bool = False) -> Dispatch:
        """The evaluation of some samples, not yet run. `watched` values are wanted as they come."""
        grain = WHOLE_ROUNDS if self.in_process and self.job.vectorized and not watched else None
        dispatch = Dispatch(self.backend, self.job, self.annotations, grain, self.check)
        dispatch.add(z, p)
        return dispatch

    def repeat(self, batch: Batch, times: int) -> list[Scaled]:
        """The values from making one call of f so many times on the workers."""
        policy = self.job.policy._replace(batch_size=len(batch.z))
        z = np.tile(batch.z, times)
        p = np.full(len(z), batch.parameter[0]) if batch.parameter else None
        dispatch = self._replace(job=replace(self.job, policy=policy)).dispatch(z, p)
        dispatch.run()
        return [dispatch.values.take(at) for at in np.arange(len(z)).reshape(times, -1)]


class Pool:
    """What evaluators that use the same workers share. Any number of threads may use it."""

    def __init__(
        self, start: Callable[[], Backend], *, in_process: bool, has_resources: bool
    ) -> None:
        self.in_process, self.has_resources = in_process, has_resources
        self._lock = threading.RLock()
        self._start = start
        self._backend: Backend | None = None
        self._jobs: list[Job] = []
        self._closed = False

    def start(self) -> Backend:
        """The back end, started if it was not."""
        with self._lock:
            if self._closed:
                raise RuntimeError("This Evaluator is closed.")
            if self._backend is None:
                self._backend = self._start()
                if not self.in_process:
                    atexit.register(self.close)
            return self._backend

    @contextmanager
    def load(
        self, f: Function, vectorized: bool, policy: Policy, *, mapping: bool
    ) -> Iterator[Handle]:
        """Have f on the workers. It stays for the next use, unless a solve leaves it to close."""
        backend = self.start()
        # Under a time-out, threads too run a copy.
        copied = backend.ships or policy.timeout is not None
        payload = (pack if copied else share)(f, policy.setup)
        with self._lock:
            # The pickle shows a change in the closure or the globals, where identity would not.
            alike = (job for job in self._jobs if job.payload == payload and (copied or job.f is f))
            job = next((j for j in alike if (j.vectorized, j.policy) == (vectorized, policy)), None)
            if job is None:
                self.release(hurry=True)
                job = Job(f, payload, vectorized, policy, Stragglers(vectorized=vectorized))
                backend.load(job.token, payload)
                self._jobs.append(job)
            job.users += 1
        try:
            handle = Handle(backend, job, self.in_process, _annotations(policy))
            if copied and is_harmless(payload) and not _is_for_workers(policy, handle.annotations):
                check = CrossCheck(payload, handle.repeat, strict=not mapping)
                handle = handle._replace(check=check)
            yield handle
            job.expired |= isinstance(f, Wrapper) and not mapping
        except BaseException:
            job.expired = True
            raise
        finally:
            with self._lock:
                job.users -= 1
            self._unload_expired()

    def slots(self, policy: Policy) -> int:
        """How many calls can run at once. If none can yet, it waits for workers to arrive."""
        backend, notices = self.start(), Notices()
        request = Request("", _annotations(policy), policy.most)
        before, settled = None, 0.0
        while True:
            notices.update(backend.check(request))
            slots = backend.slots(request)
            if before not in (None, slots):
                settled = time.monotonic() + ARRIVAL_SECONDS
            if slots and time.monotonic() >= settled:
                return int(min(slots, request.most))
            before = slots
            time.sleep(TICK)

    def release(self, *, hurry: bool = False) -> None:
        """Unload the functions that nobody uses. In a `hurry`, wait only for wrappers to close."""
        with self._lock:
            for job in self._jobs:
                job.expired |= not job.users
        self._unload_expired(hurry=hurry)

    def close(self) -> None:
        """Close the functions and the back end."""
        self._closed = True
        atexit.unregister(self.close)
        with self._lock:
            jobs, backend, self._jobs, self._backend = self._jobs, self._backend, [], None
        if backend:
            try:
                _unload(backend, jobs, hurry=False)
            finally:
                backend.close()

    def _unload_expired(self, *, hurry: bool = False) -> None:
        with self._lock:
            backend = self._backend
            # Functions that are not copies may hold the same solver, which another still uses.
            if not backend or (not backend.ships and any(job.users for job in self._jobs)):
                return
            expired = [job for job in self._jobs if job.expired and not job.users]
            self._jobs = [job for job in self._jobs if job not in expired]
        _unload(backend, expired, hurry=hurry)


def _unload(backend: Backend, jobs: list[Job], *, hurry: bool) -> None:
    with ExitStack() as stack:  # each is unloaded, whatever another raises
        for job in jobs:
            job.closed = True
            for task in backend.tasks.copy():
                if task.request.token == job.token:
                    backend.cancel(task)
            wait = not hurry or isinstance(job.f, Wrapper)
            stack.callback(partial(backend.unload, job.token, wait=wait))


def _annotations(policy: Policy) -> dict[str, Any]:
    """Those of the ``dask.annotate`` that is in force, with the evaluator's resources."""
    # Another thread may be in the middle of importing Dask.
    notes = dict(getattr(sys.modules.get("dask"), "get_annotations", dict)())
    if policy.resources:
        theirs = notes.get("resources") or {}
        notes["resources"] = (theirs("") if callable(theirs) else theirs) | policy.resources
    return notes


def _is_for_workers(policy: Policy, annotations: dict[str, Any]) -> bool:
    """Whether the user has said that f needs something that the master may lack."""
    return bool(policy.setup or policy.limit or {"workers", "resources"} & annotations.keys())
