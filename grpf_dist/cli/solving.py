"""``grpf-dist solve`` and ``grpf-dist sweep``."""

import contextlib
import functools
import warnings
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TextIO

from ..errors import GrpfError, UnresolvedWarning
from ..results.files import result_file, sweep_file
from ..results.result import Result
from ..results.sweep_result import SweepResult
from ..results.text import layout, sweep_summary
from ..solve import solve
from ..sweep import sweep
from . import function, outputs, problem
from .exits import Exit
from .point_files import points

SEARCH_OPTIONS = ("tol", "step", "method", "find", "max_evaluations")
RUN_OPTIONS = ("vectorized", "checkpoint", "checkpoint_rtol", "progress")


def run(args: Namespace, out: TextIO) -> Exit:
    """Search, and write the result."""
    try:
        result = _search(args)
    except (KeyboardInterrupt, SystemExit) as stop:
        # Shown, but not saved over the file of an earlier run that may have finished.
        if (partial := getattr(stop, "partial", None)) is not None:
            with contextlib.suppress(OSError):
                _print(partial, args, out)
        raise
    try:
        _print(result, args, out)
    finally:
        # Also when the reader of standard output has gone, as `head` does.
        _save(result, args)
    return Exit.SUCCESS if result.converged else Exit.UNRESOLVED


def _search(args: Namespace) -> Result | SweepResult:
    # First what is quick to check, since importing the function may take long.
    domain = problem.domain(args)
    options = problem.given(args, *SEARCH_OPTIONS, *RUN_OPTIONS)
    options["nodes"] = points(args.nodes or (), "--nodes")
    values = problem.values(args) if args.command == "sweep" else None
    program = function.program_of(args)
    outputs.check_outputs(args, program)
    # An executable keeps its own time, so that the error can quote what it had printed.
    evaluator = problem.evaluator(args, timed=not program)
    f = function.build(args, program)
    # Not `with evaluator`, which would start the workers before the search's arguments are checked.
    with contextlib.closing(evaluator), warnings.catch_warnings():
        warnings.simplefilter("ignore", UnresolvedWarning)  # The result and exit code say it.
        if values is None:
            return solve(f, domain, workers=evaluator, **options)
        return sweep(f, domain, values, workers=evaluator, **options)


def _print(result: Result | SweepResult, args: Namespace, out: TextIO) -> None:
    if isinstance(result, Result):
        text = result_file.json_text(result) if args.json else f"{result}\n"
    elif args.json:
        text = sweep_file.json_text(result)
    else:
        text = layout.as_text(sweep_summary.describe(result, every_point=True)) + "\n"
    out.write(text)
    out.flush()


def _save(result: Result | SweepResult, args: Namespace) -> None:
    """Write every file that can be written, and only then complain of the others."""
    jobs: list[tuple[Callable[[Path], None], Path]] = [(result.save, path) for path in args.output]
    if args.plot:
        jobs.append((functools.partial(_draw, result), args.plot))
    failures = []
    for write, path in jobs:
        try:
            write(path)
        except OSError as error:
            failures.append(f"cannot write {path}: {error.strerror}")
    if failures:
        raise GrpfError("; ".join(failures))


def _draw(result: Result | SweepResult, path: Path) -> None:
    from ..results.plots.figure import offscreen_axes

    outputs.save_picture(result.plot(offscreen_axes()), path)
