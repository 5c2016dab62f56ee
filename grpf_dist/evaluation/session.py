"""One solve or sweep from start to end: its samples evaluated, stored, shown and timed."""

import logging
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from numbers import Real
from time import perf_counter
from typing import Any, Protocol

import numpy as np

from ..arrays import Bools, Complexes
from ..errors import EvaluationError
from ..results.records import Round
from ..values import Scaled, Wrapper
from .batch import Function, Parameter, Parameters, unknown
from .checkpoint import DEFAULT_RTOL, Checkpoint
from .clock import Clock
from .dispatch import Dispatch, groups
from .evaluator import Evaluator, load_on_workers, require_callable
from .progress import Progress
from .provisional import Provisional
from .signals import Terminated, sigterm_unwinds
from .spot_check import SpotCheck
from .status import Reporter

log = logging.getLogger("grpf_dist")

# For each sample an array or None, or None if no sample has one.
Extra = Sequence[Complexes | None] | None
# Samples, log f at each, and what came with it.
Known = tuple[Complexes, Complexes, Extra]

# While samples are in flight, asking for more may take this share of the master's time.
ASKING_SHARE = 0.2


class Plan(Protocol):
    """What decides where to evaluate."""

    @property
    def key(self) -> str | None:
        """Equal for two plans that ask for the same samples when they know the same values.

        It is None for a plan that has no use for values which it did not ask for.
        """

    @property
    def span(self) -> tuple[float, float] | None:
        """The least and the greatest value of f's parameter, if it has one."""

    @property
    def history(self) -> Sequence[Round]:
        """The rounds that are complete."""

    def know(self, z: Complexes, p: Parameters | None, log: Complexes, extra: Extra) -> None:
        """Take, before the first `ask`, the values that are already paid for."""

    def ask(self) -> tuple[Complexes, Parameters | None]:
        """All that is wanted and not yet told, with f's parameter if it has one. None when done."""

    def tell(self, z: Complexes, p: Parameters | None, log: Complexes, extra: Extra) -> object:
        """Take log f at any of those samples. The order must not change the final result."""

    def result(self) -> Any:
        """What is known so far. Taking it must change nothing."""


class _Stop(Exception):
    """The callback has asked for the run to end."""


class Session:
    """Runs a `Plan` to its end. The arguments are those of `solve`.

    There is no barrier: values are told as they arrive, and what the plan then wants is queued at
    once. `inside` tells where f may be evaluated to check stored values.

    Attributes
    ----------
    stopped : bool
        Whether the callback ended the run.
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
        callback: Callable[[Any], object] | None = None,
    ) -> None:
        self._clock = Clock()
        require_callable(f)
        if checkpoint is not None and not isinstance(checkpoint, str | os.PathLike):
            raise TypeError(f"checkpoint must be a path, not {checkpoint!r}")
        if not isinstance(checkpoint_rtol, float | Real):
            raise TypeError(f"checkpoint_rtol must be a number, not {checkpoint_rtol!r}")
        if not checkpoint_rtol >= 0:
            raise ValueError(f"checkpoint_rtol must be 0 or more, not {checkpoint_rtol}")
        if progress not in (None, True, False):
            raise TypeError(f"progress must be True, False or None, not {progress!r}")
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function of the result so far, not {callback!r}")
        self.stopped = False
        self._f, self._vectorized, self._callback = f, vectorized, callback
        arrays = isinstance(f, Wrapper) and f.response
        self._check = SpotCheck(inside, self._probe, float(checkpoint_rtol), arrays)
        self._path = checkpoint
        self._borrowed = isinstance(workers, Evaluator)
        self._evaluator = workers if isinstance(workers, Evaluator) else Evaluator(workers)
        self._loading = ExitStack()
        self._loaded: Function | None = None
        self._progress = Progress(None if progress is None else bool(progress))
        self._watched = checkpoint is not None or bool(progress)
        self._checkpoint: Checkpoint | None = None
        self._provisional: Provisional | None = None
        self._reporter: Reporter | None = None
        self._skipped: list[tuple[tuple[int, int], complex, float | None]] = []
        self._dispatches = self._slots = 0
        self._told = np.zeros(0, dtype=bool)  # which samples of the running dispatch the plan has
        self._next_ask = 0.0

    @property
    def skipped(self) -> list[tuple[complex, float | None]]:
        """The samples given up, each with its parameter, in the order asked for."""
        return [(z, p) for _, z, p in sorted(self._skipped)]

    def run(
        self,
        plan: Plan,
        known: Known | None = None,
        finish: Callable[[], object] | None = None,
    ) -> None:
        """Ask, evaluate and tell until the plan is done or the callback stops it.

        The `known` values go to the plan if f agrees with them. ``finish()`` is called once the
        plan is done, and may use `evaluate`. Whatever exception ends this early gets
        ``plan.result()`` as its attribute `partial`.
        """
        self._plan = plan
        with sigterm_unwinds():
            try:
                with ExitStack() as stack:
                    with self._clock.doing("waiting"):
                        self._open(stack)
                    self._resume(known)
                    while len((wanted := self._wanted(None))[0]):
                        self._dispatch(*wanted)
                    if finish:
                        finish()
            except _Stop:
                self.stopped = True
            except BaseException as error:
                self._explain(error)
                raise
        self._clock.warn_if_idle(self._slots, ended=True)

    def evaluate(self, g: Function, z: Complexes, p: float | None = None) -> Scaled:
        """The values of another function, from the run's workers. They are not stored."""
        self._load(g)
        return self._probe(z, None if p is None else np.full(len(z), p)).values

    def timed(self, history: list[Round]) -> list[Round]:
        """The plan's history, with the timing of each round."""
        timed = [replace(r, timing=t) for r, t in zip(history, self._clock.timings, strict=False)]
        return timed + history[len(timed) :]

    def _open(self, stack: ExitStack) -> None:
        if self._path is not None:
            self._checkpoint = stack.enter_context(Checkpoint(self._path))
            stack.push(self._report_end)
        if not self._borrowed:
            stack.callback(self._evaluator.close)
        stack.enter_context(self._loading)
        self._load(self._f)
        if self._checkpoint:
            # Save before the workers are stopped: a batch system's SIGKILL may not wait for that.
            self._provisional = Provisional(self._checkpoint)
            stack.callback(self._provisional.save)
            stack.callback(self._checkpoint.save)
        stack.callback(self._progress.close)

    def _load(self, f: Function) -> None:
        if f is not self._loaded:
            self._loading.close()
            loading = load_on_workers(self._evaluator, f, self._vectorized)
            self._workers, self._loaded = self._loading.enter_context(loading), f

    def _probe(self, z: Complexes, p: Parameters | None) -> Dispatch:
        dispatch = self._workers.dispatch(z, p, watched=True)
        with self._clock.doing("waiting"):
            dispatch.run()
        return dispatch

    def _resume(self, known: Known | None) -> None:
        """Give the plan what is already paid for, and nothing before it is checked against f."""
        plan, checkpoint = self._plan, self._checkpoint
        if checkpoint:
            self._check.checkpoint(checkpoint, plan.span)
        if known and len(known[0]):
            z, logs, extra = known
            if self._check.known(z, Scaled.of_log(logs).carrying(extra or [None] * len(z))):
                plan.know(z, None, logs, extra)
        if not (checkpoint and self._provisional):
            return
        if self._provisional.verify(
            lambda z, p: self._probe(z, p).values, self._check.inside, self._check.rtol
        ):
            checkpoint.reread()
        if plan.key is not None:
            z, p, values = checkpoint.begin(plan.key)
            if len(z):
                plan.know(z, p, values.log(), values.extras())
                self._clock.reused += int(np.count_nonzero(self._check.inside(z)))
        self._reporter = Reporter(checkpoint, plan.result)

    def _wanted(self, dispatch: Dispatch | None) -> tuple[Complexes, Parameters | None]:
        """The samples that the plan wants and that are neither in flight nor stored.

        It is told the stored ones, and then asked again.
        """
        while True:
            z, p = self._plan.ask()
            if dispatch:
                flying = ~self._told
                new = _absent(z, p, dispatch.z[flying], _at(dispatch.p, flying))
                z, p = z[new], _at(p, new)
            values, stored = self._recall(z, p)
            if not (count := int(np.count_nonzero(stored))):
                self._progress.add(len(z))
                return z, p
            self._clock.reused += count
            self._progress.add(count, reused=True)
            values = values.take(stored)
            self._plan.tell(z[stored], _at(p, stored), values.log(), values.extras())
            self._close_rounds()

    def _recall(self, z: Complexes, p: Parameters | None) -> tuple[Scaled, Bools]:
        values, stored = unknown(len(z)), np.zeros(len(z), dtype=bool)
        if self._checkpoint:
            for indices, parameter in groups(p, len(z)):
                found, old = self._checkpoint.find(z[indices], parameter)
                values.put(indices[found], old)
                stored[indices[found]] = True
        return values, stored

    def _dispatch(self, z: Complexes, p: Parameters | None) -> None:
        """Evaluate these samples, and those that are asked for meanwhile, until none is left."""
        dispatch = self._workers.dispatch(z, p, watched=self._watched)
        self._dispatches += 1
        self._told, self._next_ask = np.zeros(len(z), dtype=bool), 0.0
        early, checkpoint = self._provisional.add if self._provisional else None, self._checkpoint
        try:
            self._show()
            with self._clock.doing("waiting"):
                tick = partial(self._refill, dispatch)
                dispatch.run(self._store, tick, drain=checkpoint is not None, provisional=early)
                if checkpoint:
                    checkpoint.save()
        except _Stop:
            raise
        except BaseException:
            with suppress(Exception):  # the first error is the one to report
                self._tell(dispatch)
            raise
        self._tell(dispatch)
        self._close_rounds()

    def _store(self, z: Complexes, parameter: Parameter, values: Scaled, seconds: float) -> None:
        self._progress.advance(len(z))
        if self._checkpoint and self._provisional:
            self._checkpoint.add(z, parameter, values, seconds)
            self._provisional.discard(z, parameter)

    def _refill(self, dispatch: Dispatch) -> None:
        self._show()
        # In this process nothing runs meanwhile, and with nothing left the dispatch just ends.
        if self._workers.in_process or dispatch.known.all() or perf_counter() < self._next_ask:
            return
        with self._clock.doing("master"):
            if self._tell(dispatch):
                self._close_rounds()
                began = perf_counter()
                z, p = self._wanted(dispatch)
                if len(z):
                    dispatch.add(z, p)
                    self._told = np.append(self._told, np.zeros(len(z), dtype=bool))
                self._next_ask = began + (perf_counter() - began) / ASKING_SHARE

    def _tell(self, dispatch: Dispatch) -> bool:
        """Tell the plan what has arrived, and say whether anything has."""
        new = dispatch.known & ~self._told
        if not (count := int(np.count_nonzero(new))):
            return False
        self._told |= new
        for at in dispatch.skipped:
            if new[at]:
                parameter = None if dispatch.p is None else dispatch.p[at].item()
                self._skipped.append(((self._dispatches, at), complex(dispatch.z[at]), parameter))
                self._progress.advance(1)
        self._clock.add_work(count, dispatch.in_f, dispatch.available)
        dispatch.in_f = dispatch.available = 0.0
        self._slots = dispatch.slots
        values = dispatch.values.take(new)
        self._plan.tell(dispatch.z[new], _at(dispatch.p, new), values.log(), values.extras())
        return True

    def _close_rounds(self) -> None:
        """Time, show and report the rounds that the plan has completed, and call the callback."""
        history = self._plan.history
        if len(history) <= len(self._clock.timings):
            return
        while len(self._clock.timings) < len(history):
            self._clock.end_round()
        self._progress.end(len(history), history[-1].points)
        self._clock.warn_if_idle(self._slots, ended=False)
        if self._callback:
            self._report()
            answer = self._callback(self._plan.result())
            # Not any true value: a callback may well return its plot, or a count of bytes.
            if isinstance(answer, bool | np.bool_) and answer:
                raise _Stop

    def _show(self) -> None:
        if self._checkpoint and self._provisional:
            self._checkpoint.save_if_due()
            self._provisional.save_if_due()
        self._progress.tick()
        self._report()

    def _report(self) -> None:
        if self._reporter:
            with self._clock.doing("master"):
                self._reporter.update(len(self._clock.timings), str(self._progress))

    def _report_end(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if self._reporter:
            with suppress(Exception):  # a report must not cost the result, or hide an error
                self._reporter.end(_ending(error))

    def _explain(self, error: BaseException) -> None:
        """Attach the partial result to an exception, and say how to go on."""
        vars(error)["partial"] = None
        with suppress(Exception):  # a signal may have struck in the middle of the plan's work
            vars(error)["partial"] = self._plan.result()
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
        elif isinstance(error, EvaluationError) and (self._checkpoint or self._clock.timings):
            headline, gap, details = str(error).partition("\n")
            error.args = (f"{headline.rstrip('.')}. {advice}{gap}{details}",)


def _ending(error: BaseException | None) -> str:
    """How a run has ended, in words."""
    if error is None:
        return "finished"
    causes = {Terminated: "SIGTERM", KeyboardInterrupt: "Ctrl-C", _Stop: "its callback"}
    headline = str(error).partition("\n")[0]
    return f"stopped by {causes.get(type(error)) or f'{type(error).__name__}: {headline}'}"


def _at(p: Parameters | None, at: Bools) -> Parameters | None:
    return None if p is None else p[at]


def _absent(z: Complexes, p: Parameters | None, flying: Complexes, q: Parameters | None) -> Bools:
    """Which of all the samples that a plan wants are not among those in flight."""
    if len(z) == len(flying):
        return np.zeros(len(z), dtype=bool)
    return ~np.isin(_keys(z, p), _keys(flying, q))


def _keys(z: Complexes, p: Parameters | None) -> np.ndarray:
    """The bits of each sample, since the sign of a zero chooses the side of a branch cut."""
    rows = np.column_stack([z.real, z.imag, np.zeros(len(z)) if p is None else p])
    return rows.view(f"S{3 * rows.itemsize}").ravel()
