"""``grpf-dist plot``."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import numpy as np

from ..fitting import FitResult
from ..results.files import result_file, storage, sweep_file
from ..results.result import Result
from ..results.sweep_result import SweepResult
from . import outputs
from .exits import Exit, UsageError
from .parser import RESULT_PICTURES, SWEEP_PICTURES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PORTRAIT_OPTIONS = ("mesh", "quadrants", "candidates", "zoom", "width")


def run(args: Namespace, out: TextIO) -> Exit:
    """Draw a saved result."""
    result = _load(args.file)
    path = args.output or (None if args.show else args.file.with_suffix(".png"))
    outputs.check_picture(path, args)
    outputs.check_writable([path] if path else [], [args.file])
    from ..results.plots import figure  # Only now is matplotlib known to be there.

    ax = figure.axes(None) if args.show else figure.offscreen_axes()
    if args.show and ax.figure.canvas.required_interactive_framework is None:
        raise UsageError("no window can be opened here; write a file with --output")
    if args.at is None:
        _draw(result, ax, args)
    elif isinstance(result, SweepResult):
        nearest = int(np.abs(result.values - args.at).argmin())
        _draw(result.results[nearest], ax, args)
        ax.title.set_text(f"$p$ = {result.values[nearest]:.6g}\n{ax.get_title()}".strip())
    else:
        raise UsageError(f"--at is for a sweep, and {args.file} holds a single result")
    outputs.label(ax, args)
    if path:
        outputs.save_picture(ax, path)
        print(f"wrote {path}", file=sys.stderr)
    if args.show:
        from matplotlib import pyplot

        pyplot.show()
    return Exit.SUCCESS


def _load(path: Path) -> outputs.Outcome:
    data = storage.read(path)
    if data["format"] == storage.FIT:
        return FitResult.load(path)
    if data["format"] == storage.SWEEP:
        return sweep_file.build(data, SweepResult, path)
    return result_file.build(data, Result, path)


def _draw(result: outputs.Outcome, ax: "Axes", args: Namespace) -> "Axes":
    if isinstance(result, FitResult):
        if any(getattr(args, name) for name in ("kind", *PORTRAIT_OPTIONS)):
            raise UsageError("a fit has one picture, so --kind and its options do not apply")
        return result.plot(ax)
    kinds = RESULT_PICTURES if isinstance(result, Result) else SWEEP_PICTURES
    kind = args.kind or kinds[0]
    hint = "" if isinstance(result, Result) else "; choose a value of the sweep with --at"
    if kind not in kinds:
        raise UsageError(f"--kind must be one of {', '.join(kinds)} for this file{hint}")
    options = {name: getattr(args, name) for name in PORTRAIT_OPTIONS}
    for name, value in options.items():
        if kind != "phase" and value is not None and value is not False:
            raise UsageError(f"--{name} is for the phase portrait{hint}")
    if kind == "convergence":
        return result.plot_convergence(ax)
    if kind == "workers":
        return result.plot_workers(ax)
    if isinstance(result, SweepResult):
        return result.plot(ax, part=kind)
    return result.plot_expansion(ax) if kind == "expansion" else result.plot(ax, **options)
