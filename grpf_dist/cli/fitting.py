"""``grpf-dist fit``."""

import contextlib
import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..errors import UnresolvedWarning
from ..fitting import FitResult, fit
from ..fitting.sources import is_touchstone
from ..parsing.tables import spectrum
from . import function, outputs, problem
from .exits import UsageError

OPTIONS = ("band", "noise", "max_evaluations", "checkpoint", "checkpoint_rtol", "progress")


def fitted(args: Namespace) -> FitResult:
    """The fit of a file or a function. A program comes after ``--``, so no data file is run."""
    name, options = args.function, problem.given(args, *OPTIONS)
    if name is None and not args.program:
        raise UsageError("give a Touchstone file, a table, file.py:name, or a program after --")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnresolvedWarning)  # The result and exit code say it.
        if not args.program and (Path(name).exists() or ":" not in name):
            outputs.check_outputs(args, [name])
            options |= problem.given(args, "workers", "width")
            try:
                return fit(_data(Path(name), args.columns), **options)
            except ImportError as error:
                raise UsageError(str(error)) from None
        if args.band is None:
            raise UsageError("a function needs --band LOWEST HIGHEST, where it is to be sampled")
        program = function.program_of(args)
        outputs.check_outputs(args, [*program, *function.sources(args)])
        with contextlib.closing(problem.evaluator(args, timed=not program)) as evaluator:
            f = function.build(args, program)
            options |= problem.width(args, evaluator)
            return fit(f, vectorized=args.vectorized, workers=evaluator, **options)


def _data(path: Path, columns: str | None) -> Any:
    if is_touchstone(path):
        return path
    table = spectrum(path, columns)
    print(f"{path}: {table.reading}", file=sys.stderr)
    return table.frequencies, table.values
