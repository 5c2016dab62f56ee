"""Compare one value between a worker and the master, to catch settings that did not travel."""

import logging
import math
import pickle
import sys
from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from ..arrays import Complexes
from ..errors import EvaluationError
from ..threads import limited_threads
from ..values import Scaled
from .batch import Batch, Function, Outcome, close, evaluate
from .worker.shipping import Payload, fingerprint

log = logging.getLogger("grpf_dist")

# A call is cheap if it takes no more seconds than this, which nobody would notice, ...
UNNOTICED_SECONDS = 0.05
# ... or no more than this, ...
SHORT_SECONDS = 1.0
# ... and at most this share of the run so far.
SMALL_SHARE = 0.05
# Another kind of processor may change the logarithm of a value this much, relative to its size.
ROUNDING = 1e-12
# An f that keeps state, such as a starting guess, may depend this much on its earlier calls.
HISTORY = 1e-4
# Samples this many roundings away show f's own noise.
NUDGES = (4, -8, 12, -16)
# A difference must be this many times the noise.
MARGIN = 100
# A setting changes every call alike, and chance does not. So a difference must show in this many
# further calls on the workers.
REPEATS = 8

# Code that mentions one of these may do more than compute, or may belong on a worker.
EFFECTS = {
    "files": "open write write_text write_bytes touch mkdir unlink save savez savetxt savemat "
    "tofile dump tempfile shutil sqlite3",
    "programs": "Command PerWorker subprocess system popen multiprocessing ctypes cffi matlab",
    "endings": "kill abort exit _exit",
    "places": "getpid getppid get_ident current_thread socket gethostname uname platform "
    "distributed get_worker cuda cupy mpi4py",
    "networks": "requests urllib http httpx",
}
_EFFECTS = frozenset(" ".join(EFFECTS.values()).split())


def is_harmless(payload: Payload) -> bool:
    """Whether, by the look of its code, f may be called once more, and on the master."""
    # Under MPI a collective call would wait for ever for the other ranks.
    return payload.names.isdisjoint(_EFFECTS) and "mpi4py.MPI" not in sys.modules


class CrossCheck:
    """Repeats a worker's first call on a copy of f, once that is known to be cheap.

    A difference is an error if `strict`. Otherwise it is a warning: a function that is only
    mapped may well mean to report on its worker.
    """

    def __init__(
        self, payload: Payload, repeat: Callable[[Batch, int], list[Scaled]], *, strict: bool
    ) -> None:
        self._payload, self._repeat, self._strict = payload, repeat, strict
        self._began = perf_counter()
        self._call: tuple[Batch, Scaled] | None = None
        self._done = False

    def see(self, batch: Batch, outcome: Outcome) -> None:
        """Take note of what a worker gave."""
        if self._done or outcome.failures or not outcome.count:
            return
        if self._call is None:
            self._call = _repeatable_call(batch, outcome)
        if self._call is None:
            return
        seconds = outcome.seconds * max(1, len(self._call[0].z) / outcome.count)
        seconds /= 1 if batch.vectorized else outcome.count
        share = SMALL_SHARE * (perf_counter() - self._began)
        if seconds <= max(UNNOTICED_SECONDS, min(SHORT_SECONDS, share)):
            self._done = True
            if message := self._compare(*self._call):
                if self._strict:
                    raise EvaluationError(message)
                log.warning(message)

    def _compare(self, batch: Batch, theirs: Scaled) -> str:
        try:
            f = pickle.loads(self._payload.pickled)[0]
        except Exception:
            return ""
        try:
            ours = _sample(f, batch, batch.z)
            difference = _distance(ours, theirs)
            if ours is None or not difference > ROUNDING:
                return ""
            state = fingerprint(f)
            nudged = [batch.z * (1 + nudge * np.finfo(float).eps) for nudge in NUDGES]
            noise = max(_distance(_sample(f, batch, z), ours) for z in nudged)
            if difference <= MARGIN * noise or (difference <= HISTORY and fingerprint(f) != state):
                return ""
        finally:
            close(f)
        again = self._repeat(batch, REPEATS)
        if any(MARGIN * _distance(values, theirs) >= difference for values in again):
            return ""
        at = np.nanargmax(abs(ours.log() - theirs.log()))
        return (
            f"At z = {batch.z[at]}, f gives {ours.plain()[at]} here but {theirs.plain()[at]} on a "
            "worker. A setting made in this process, such as a library's precision, has probably "
            "not reached the workers. Make it in a function, and pass that as Evaluator(workers, "
            "setup=function), or as --setup. If the difference is meant, any setup= accepts it."
        )


def _repeatable_call(batch: Batch, outcome: Outcome) -> tuple[Batch, Scaled] | None:
    """A call worth repeating. At z = 0 too much vanishes."""
    z = batch.z[: outcome.count]
    telling = np.flatnonzero(np.isfinite(outcome.values.log()) & (z != 0))
    if not len(telling):
        return None
    # A vectorised f gets the same array, as its accuracy may depend on that.
    at = np.arange(len(z)) if batch.vectorized else telling[:1]
    return replace(batch, z=z[at], budget=math.inf), outcome.values.take(at)


def _sample(f: Function, batch: Batch, z: Complexes) -> Scaled | None:
    with limited_threads():
        outcome = evaluate(f, replace(batch, z=z))
    return None if outcome.failures else outcome.values


def _distance(a: Scaled | None, b: Scaled) -> float:
    """The largest relative difference. It is infinite if f failed."""
    if a is None:
        return math.inf
    with np.errstate(all="ignore"):
        change = a.change_from(b) / np.maximum(1, abs(b.scale))
    return float(np.nanmax(change, initial=0.0))
