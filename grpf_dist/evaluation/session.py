"""The rounds of one solve or sweep: evaluated, stored, shown and timed."""

import logging
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from numbers import Real
from time import perf_counter
from typing import Any, Protocol

import numpy as np

from ..arrays import Bools, Complexes, Ints
from ..errors import EvaluationError
from ..results.records import Round, Timing
from ..values import Scaled
from .batch import Function, unknown
from .checkpoint import DEFAULT_RTOL, Checkpoint
from .dispatch import Dispatch, Parameters, groups
from .evaluator import Evaluator, employ, require_callable
from .progress import Progress
from .signals import Terminated, sigterm_unwinds
from .spot_check import spot_check

log = logging.getLogger("grpf_dist")

# For each point an array or None, or None if no point has one.
Extra = Sequence[Complexes | None] | None


class Plan(Protocol):
    """What decides where to evaluate."""

    @property
    def key(self) -> str | None:
        """Equal for two plans that ask for the same points when they know the same values.

        It is None for a plan that has no use for values which it did not ask for.
        """

    @property
    def span(self) -> tuple[float, float] | None:
        """The least and the greatest value of f's parameter, if it has one."""

    def know(self, z: Complexes, p: Parameters | None, log: Complexes, extra: Extra) -> None:
        """Take, before the first `ask`, the values that other runs left in the checkpoint."""

    def ask(self) -> tuple[Complexes, Parameters | None]:
        """The points of the next round, none when done, and the parameter of each if f has one."""

    def tell(self, z: Complexes, p: Parameters | None, log: Complexes, extra: Extra) -> int:
        """Take log f at some of the points, and give the number of zeros and poles known."""

    def result(self) -> Any:
        """What is known so far."""


class Session:
    """Runs a `Plan` to its end. The arguments are those of `solve`.

    `inside` tells at which points f may be evaluated to check a checkpoint.

    Attributes
    ----------
    skipped : list of (complex, parameter or None)
        The points given up, in the order asked for.
    """

    def __init__(
        self,
        f: Function,
        inside: Callable[[Complexes], Bools],
        *,
        vectorized: bool = False,
        workers: object = None,
        checkpoint: str | os.PathLike[str] | None = None,
        checkpoint_rtol: float = DEFAULT_RTOL,
        progress: bool | None = None,
    ) -> None:
        self._clock = perf_counter()
        require_callable(f)
        if checkpoint is not None and not isinstance(checkpoint, str | os.PathLike):
            raise TypeError(f"checkpoint must be a path, not {checkpoint!r}")
        if not isinstance(checkpoint_rtol, float | Real):
            raise TypeError(f"checkpoint_rtol must be a number, not {checkpoint_rtol!r}")
        if not checkpoint_rtol >= 0:
            raise ValueError(f"checkpoint_rtol must be 0 or more, not {checkpoint_rtol}")
        if progress not in (None, True, False):
            raise TypeError(f"progress must be True, False or None, not {progress!r}")
        self.skipped: list[tuple[complex, float | None]] = []
        self._f, self._inside, self._vectorized = f, inside, vectorized
        self._path, self._rtol = checkpoint, float(checkpoint_rtol)
        self._borrowed = isinstance(workers, Evaluator)
        self._evaluator = workers if isinstance(workers, Evaluator) else Evaluator(workers)
        self._progress = Progress(None if progress is None else bool(progress))
        self._watched = checkpoint is not None or bool(progress)
        self._checkpoint: Checkpoint | None = None
        self._timings: list[Timing] = []
        self._inherited = 0  # values from other runs, which count as reused in the first round

    def run(self, plan: Plan) -> None:
        """Ask, evaluate and tell until the plan is done.

        Whatever exception ends this early gets ``plan.result()`` as its attribute `partial`.
        """
        with sigterm_unwinds():
            try:
                with ExitStack() as stack:
                    self._open(stack)
                    stack.callback(self._progress.close)
                    self._loop(plan)
            except BaseException as error:
                self._explain(error, plan)
                raise

    def timed(self, history: list[Round]) -> list[Round]:
        """The plan's history, with the timing of each round."""
        timed = [replace(r, timing=t) for r, t in zip(history, self._timings, strict=False)]
        return timed + history[len(timed) :]

    def _open(self, stack: ExitStack) -> None:
        began = perf_counter()
        if self._path is not None:
            self._checkpoint = Checkpoint(self._path)
            stack.callback(self._checkpoint.close)
        if not self._borrowed:
            stack.callback(self._evaluator.close)
        self._shift = stack.enter_context(employ(self._evaluator, self._f, self._vectorized))
        if self._checkpoint:
            # Save before the workers are stopped: a batch system's SIGKILL may not wait for that.
            stack.callback(self._checkpoint.save)
        self._startup = perf_counter() - began

    def _loop(self, plan: Plan) -> None:
        if self._checkpoint:
            self._resume(plan, self._checkpoint)
        z, p = plan.ask()
        while len(z):
            began = perf_counter()
            timing = self._round(plan, z, p)
            ended = perf_counter()
            # The first round also bears the start of the workers and the building of the mesh.
            waiting = ended - began - timing.master + self._startup
            z, p = plan.ask()
            now = perf_counter()
            master = now - self._clock - waiting
            self._timings.append(replace(timing, master=master, waiting=waiting))
            self._clock, self._startup = now, 0.0

    def _resume(self, plan: Plan, checkpoint: Checkpoint) -> None:
        began = perf_counter()
        spot_check(
            checkpoint, inside=self._inside, span=plan.span, evaluate=self._probe, rtol=self._rtol
        )
        self._startup += perf_counter() - began
        if plan.key is None:
            return
        z, p, values = checkpoint.begin(plan.key)
        if len(z):
            plan.know(z, p, values.log(), values.extras())
            self._inherited = int(np.count_nonzero(self._inside(z)))

    def _probe(self, z: Complexes, p: Parameters | None) -> Dispatch:
        dispatch = self._shift.dispatch(z, p, watched=True)
        dispatch.run()
        return dispatch

    def _round(self, plan: Plan, z: Complexes, p: Parameters | None) -> Timing:
        """Evaluate and tell one round. The timing's `master` is that of the telling."""
        values, known = self._recall(z, p)
        new = np.flatnonzero(~known)
        new_z, new_p = z[new], None if p is None else p[new]
        dispatch = self._shift.dispatch(new_z, new_p, watched=self._watched)
        self._progress.begin(len(z), len(z) - len(new))

        def arrived(indices: Ints, values: Scaled, seconds: float) -> None:
            self._progress.advance(len(indices))
            if self._checkpoint:
                parameter = () if new_p is None else (new_p[indices[0]].item(),)
                self._checkpoint.add(new_z[indices], parameter, values, seconds)

        def tell() -> int:
            values.put(new, dispatch.values)
            known[new] = dispatch.known
            for at in sorted(dispatch.skipped):
                parameter = None if new_p is None else new_p[at].item()
                self.skipped.append((complex(new_z[at]), parameter))
            told = values.take(known)
            return plan.tell(z[known], None if p is None else p[known], told.log(), told.extras())

        try:
            dispatch.run(arrived, self._tick, drain=self._checkpoint is not None)
            if self._checkpoint:
                self._checkpoint.save()
        except BaseException:
            with suppress(Exception):  # the first error is the one to report
                tell()
            raise
        began = perf_counter()
        self._progress.end(tell())
        return Timing(
            master=perf_counter() - began,
            in_f=dispatch.in_f,
            available=dispatch.available,
            reused=len(z) - len(new) + (0 if self._timings else self._inherited),
        )

    def _recall(self, z: Complexes, p: Parameters | None) -> tuple[Scaled, Bools]:
        values, known = unknown(len(z)), np.zeros(len(z), dtype=bool)
        if self._checkpoint:
            for indices, parameter in groups(p, len(z)):
                found, stored = self._checkpoint.find(z[indices], parameter)
                values.put(indices[found], stored)
                known[indices[found]] = True
        return values, known

    def _tick(self) -> None:
        if self._checkpoint:
            self._checkpoint.save_if_due()
        self._progress.tick()

    def _explain(self, error: BaseException, plan: Plan) -> None:
        """Attach the partial result to an exception, and say how to go on."""
        vars(error)["partial"] = None
        with suppress(Exception):  # a signal may have struck in the middle of the plan's work
            vars(error)["partial"] = plan.result()
        if self._checkpoint:
            advice = (
                f"The values so far are in the checkpoint {self._checkpoint.path}: "
                "run the same call again to resume."
            )
        else:
            advice = "To be able to resume a run, give it a checkpoint."
        if isinstance(error, KeyboardInterrupt | Terminated):
            cause = "SIGTERM" if isinstance(error, Terminated) else "Ctrl-C"
            log.warning("Stopped by %s. %s", cause, advice)
            error.add_note(
                "The result so far is this exception's `partial`: sys.last_value.partial"
            )
        elif isinstance(error, EvaluationError) and (self._checkpoint or self._timings):
            headline, gap, details = str(error).partition("\n")
            error.args = (f"{headline.rstrip('.')}. {advice}{gap}{details}",)
