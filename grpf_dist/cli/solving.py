"""``grpf-dist solve`` and ``grpf-dist sweep``, and how they and ``fit`` end."""

import contextlib
import warnings
from argparse import Namespace
from typing import TextIO

from ..errors import UnresolvedWarning
from ..results.result import Result
from ..results.sweep_result import SweepResult
from ..solve import solve
from ..sweep import sweep
from . import function, outputs, problem, tables
from .exits import Exit
from .fitting import fitted

SEARCH_OPTIONS = ("tol", "step", "method", "find", "max_evaluations")
RUN_OPTIONS = ("vectorized", "checkpoint", "checkpoint_rtol", "progress")


def run(args: Namespace, out: TextIO) -> Exit:
    """Search, and write the result."""
    try:
        result = fitted(args) if args.command == "fit" else _search(args)
    except (KeyboardInterrupt, SystemExit) as stop:
        # Shown, but not saved over the file of an earlier run that may have finished.
        if (partial := getattr(stop, "partial", None)) is not None:
            with contextlib.suppress(OSError):
                outputs.show(partial, args, out)
        raise
    return outputs.deliver(result, args, out)


def _search(args: Namespace) -> Result | SweepResult:
    # First what is quick to check, since importing the function may take long.
    domain = problem.domain(args)
    options = problem.given(args, *SEARCH_OPTIONS, *RUN_OPTIONS)
    options["nodes"] = tables.points(args.nodes or (), "--nodes", columns=args.columns)
    if args.command == "sweep":
        options |= problem.given(args, "between", "curve_tol", "joins")
        options["values"] = problem.values(args)
        if args.follow:
            options["follow"] = tables.points(args.follow, "--follow", columns=args.columns)
    else:
        options["known"] = problem.known(args)
    program = function.program_of(args)
    outputs.check_outputs(args, [*program, *function.sources(args)])
    # An executable keeps its own time, so that the error can quote what it had printed.
    evaluator = problem.evaluator(args, timed=not program)
    f = function.build(args, program)
    # Not `with evaluator`, which would start the workers before the search's arguments are checked.
    with contextlib.closing(evaluator), warnings.catch_warnings():
        warnings.simplefilter("ignore", UnresolvedWarning)  # The result and exit code say it.
        options |= problem.width(args, evaluator)
        if args.command == "solve":
            return solve(f, domain, workers=evaluator, **options)
        return sweep(f, domain, workers=evaluator, **options)
