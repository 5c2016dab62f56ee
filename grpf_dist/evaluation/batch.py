"""A batch of samples, what comes of it, and the loop that evaluates it on a worker."""

import math
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..arrays import Complexes
from ..errors import EvaluationError
from ..values import Report, Scaled, Wrapper, read, sample
from .signals import Terminated

Function = Callable[..., Any]
# The further arguments of one call of f, and the parameter of each of several samples.
Parameter = tuple[float, ...]
Parameters = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Batch:
    """Samples to evaluate in order, and the rules for it.

    Attributes
    ----------
    z, parameter, vectorized
        f is called as ``f(z, *parameter)``, on each sample or on the array.
    budget : float
        The worker hands back the samples that it cannot finish within this many seconds.
    timeout : float or None
        The seconds that one sample may take.
    skip : bool
        Whether to go on after a sample that fails.
    risky : bool
        Whether f is known to crash, and so must be kept from workers that are not ours.
    suspect : bool
        Whether these samples were on a worker that died. They run one by one, watched.
    """

    z: Complexes
    parameter: Parameter = ()
    vectorized: bool = False
    budget: float = math.inf
    timeout: float | None = None
    skip: bool = False
    risky: bool = False
    suspect: bool = False

    @property
    def pointwise(self) -> bool:
        """Whether a watching process must know which sample is being evaluated."""
        return self.suspect or (self.timeout is not None and not self.vectorized)

    @property
    def contained(self) -> bool:
        """Whether the batch must run in a process that we may kill or lose."""
        return self.risky or self.suspect or self.timeout is not None

    def spent(self, done: int, seconds: float) -> bool:
        """Whether one more sample would exceed the budget, when `done` of them took `seconds`."""
        return seconds + seconds / done > self.budget


@dataclass(frozen=True)
class Failure:
    """Why one sample has no value. The summary reads on from "f", unless a wrapper reported it."""

    kind: Literal["raised", "reported", "unusable", "bad value", "crashed", "timed out"]
    summary: str
    traceback: str = ""
    cause: BaseException | None = None

    @property
    def general(self) -> bool:
        """Whether the fault is with f as a whole, so that skipping samples would only hide it."""
        return self.kind in ("unusable", "bad value")

    def __reduce__(self) -> tuple[Any, ...]:
        # The exception stays on the worker: the master may be unable to rebuild it.
        return Failure, (self.kind, self.summary, self.traceback)


def unknown(count: int) -> Scaled:
    """Values that are all nan, with room for extra data."""
    nan = complex(math.nan, math.nan)
    return Scaled(np.full(count, nan), np.zeros(count), np.full(count, None))


@dataclass(frozen=True)
class Outcome:
    """What came of the first samples of a batch. The others are still to do.

    Attributes
    ----------
    values : Scaled
        One for each sample that was tried, nan where it failed.
    failures : dict
        The failures, by position in the batch.
    seconds : float
        The time spent in f.
    lost : bool
        Whether the worker died or hung on the other samples, with none of them to blame yet.
    expendable : bool
        Whether losing another worker to those samples is cheaper than containing them.
    contain : bool
        Whether f harms its worker, and must run in a child process from now on.
    split : bool
        Whether the other samples take too long together.
    fatal : str
        Why no sample at all can be evaluated, if so.
    """

    values: Scaled = field(default_factory=lambda: unknown(0))
    failures: dict[int, Failure] = field(default_factory=dict)
    seconds: float = 0.0
    lost: bool = False
    expendable: bool = False
    contain: bool = False
    split: bool = False
    fatal: str = ""

    @property
    def count(self) -> int:
        """How many samples were tried."""
        return len(self.values.mantissa)


def combine(pieces: Sequence[Outcome]) -> Outcome:
    """One outcome from those of consecutive parts of a batch. The last says how it ended."""
    failures, offset = {}, 0
    for piece in pieces:
        failures.update({offset + at: failure for at, failure in piece.failures.items()})
        offset += piece.count
    return replace(
        pieces[-1],
        values=Scaled.join(piece.values for piece in pieces),
        failures=failures,
        seconds=sum(piece.seconds for piece in pieces),
    )


def evaluate(
    f: Function, batch: Batch, report: Report | None = None, stopped: Callable[[], bool] = bool
) -> Outcome:
    """Evaluate a batch until it is done, its budget is spent or `stopped()` is true."""
    parts: list[Scaled] = []
    failures: dict[int, Failure] = {}
    first, count = 0, len(batch.z)
    width = count if batch.vectorized else 1
    start = perf_counter()
    while first < count:
        width = min(width, count - first)
        # The copy protects the samples from an f that works in place.
        z = batch.z[first : first + width].copy() if batch.vectorized else complex(batch.z[first])
        try:
            if report and not first and isinstance(f, Wrapper) and f.batched:
                parts.append(f.streamed(report, z, *batch.parameter))
            else:
                parts.append(sample(f, z, *batch.parameter))
        except (KeyboardInterrupt, Terminated):
            raise
        except BaseException as error:  # sys.exit() in f is a failure too
            if stopped():  # which is why it failed
                break
            failure = _failure(error)
            if width > 1 and not (failure and failure.general):
                width //= 2
                continue
            width = 1
            parts.append(unknown(1))
            if failure:
                failures[first] = failure
                if failure.general or not batch.skip:
                    break
            first += 1
        else:
            first += width
            if batch.vectorized:
                width *= 2
        if batch.spent(first, perf_counter() - start) or stopped():
            break
    return Outcome(Scaled.join(parts), failures, perf_counter() - start)


def close(f: Function | None) -> None:
    """Release what this process holds for f."""
    if isinstance(f, Wrapper):
        f.close()


def _failure(error: BaseException) -> Failure | None:
    """Describe an exception, or give None if it only marks a pole or a 0/0."""
    if isinstance(error, ZeroDivisionError | OverflowError):
        return None
    frames = traceback.walk_tb(error.__traceback__)
    if any(frame.f_code is read.__code__ for frame, _ in frames):
        return Failure("bad value", f"gave a bad value: {error}")
    text = "".join(traceback.format_exception(error))
    if isinstance(error, EvaluationError):  # from a wrapper, with no sample if it cannot start
        if error.z is None:
            return Failure("unusable", f"failed: {error}", text, error)
        return Failure("reported", str(error), text, error)
    return Failure("raised", f"raised {type(error).__name__}: {error}", text, error)
