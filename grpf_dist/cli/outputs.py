"""What the command prints and writes. Files are checked first, so that no long run is lost."""

import contextlib
import functools
import importlib
import itertools
import logging
import os
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TextIO, cast

from ..errors import GrpfError
from ..fitting.result import FitResult, json_text
from ..results.files import result_file, storage, sweep_file
from ..results.result import Result
from ..results.sweep_result import SweepResult
from .exits import Exit, UsageError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

log = logging.getLogger("grpf_dist")

Outcome = Result | SweepResult | FitResult

# Sharp in a printed column, and still a small file.
DOTS_AN_INCH = 200


def check_outputs(
    args: Namespace, inputs: Iterable[Path | str | None] = (), also: Iterable[Path] = ()
) -> None:
    """Refuse what a search could not write, or should not write over. It `also` writes these."""
    for path in args.output:
        if str(path) == "-":
            raise UsageError("--output takes a file's name; for standard output use --json")
        if path.suffix.lower() in storage.PICTURE_SUFFIXES:
            raise UsageError(f"--output writes .json, .csv or .mat; for {path} use --plot")
    if args.plot:
        check_picture(args.plot, args)
    elif args.xlabel is not None or args.ylabel is not None:
        raise UsageError("--xlabel and --ylabel go with --plot")
    lists = (args.polygon, args.nodes, *map(vars(args).get, ("values", "follow")))
    lists += tuple(args.hole or ())
    read = [args.checkpoint, *inputs, *(word for words in lists for word in words or ())]
    # A saved result may be brought up to date, but a table of values would be lost.
    if (known := vars(args).get("known")) and known.suffix.lower() != ".json":
        read.append(known)
    check_writable([*args.output, *filter(None, [args.plot])], read)
    check_writable(also, [*read, known])
    for path in args.output:
        if fault := storage.misnamed(path):
            log.warning("warning: %s will hold JSON, because %s.", path, fault)


def deliver(result: Outcome, args: Namespace, out: TextIO) -> Exit:
    """Print and save a result."""
    try:
        show(result, args, out)
    finally:
        # Also when the reader of standard output has gone, as `head` does.
        _save(result, args)
    return Exit.SUCCESS if result.converged else Exit.UNRESOLVED


def show(result: Outcome, args: Namespace, out: TextIO) -> None:
    """Print a result."""
    if not args.json:
        text = result.table(Q=args.Q) + "\n"
    elif isinstance(result, FitResult):
        text = json_text(result)
    elif isinstance(result, Result):
        text = result_file.json_text(result)
    else:
        text = sweep_file.json_text(result)
    out.write(text)
    out.flush()


def _save(result: Outcome, args: Namespace) -> None:
    """Write every file that can be written, and only then complain of the others."""
    jobs: list[tuple[Callable[[Path], None], Path]] = [(result.save, path) for path in args.output]
    if args.plot:
        jobs.append((functools.partial(_draw, result, args), args.plot))
    failures = []
    for write, path in jobs:
        try:
            with warnings.catch_warnings():  # `check_outputs` has said so, before the search
                warnings.filterwarnings("ignore", ".* holds JSON, because")
                write(path)
        except OSError as error:
            failures.append(f"cannot write {path}: {error.strerror}")
            if isinstance(error, PermissionError):  # as on Windows while Excel has it open
                with contextlib.suppress(OSError):
                    write(copy := _free_name(path))
                    failures.append(f"wrote {copy} instead")
    if failures:
        raise GrpfError("; ".join(failures))


def _free_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(name for name in names if not name.exists())


def _draw(result: Outcome, args: Namespace, path: Path) -> None:
    from ..results.plots.figure import offscreen_axes

    save_picture(label(result.plot(offscreen_axes()), args), path)


def check_picture(path: Path | None, args: Namespace) -> None:
    """Refuse a picture that could not be drawn."""
    if path and path.suffix.lower() not in storage.PICTURE_SUFFIXES:
        raise UsageError(f"{path} is not named as a picture; end it in .png, .pdf or .svg")
    try:
        importlib.import_module("..results.plots.figure", __package__)
    except ImportError as error:
        raise UsageError(str(error)) from None
    from matplotlib.figure import Figure

    for text in filter(None, (args.xlabel, args.ylabel)):
        figure = Figure()
        figure.text(0, 0, text)
        try:
            figure.draw_without_rendering()
        except ValueError:
            raise UsageError(f"the label {text!r} is not TeX that matplotlib knows") from None


def label(ax: "Axes", args: Namespace) -> "Axes":
    """Put the user's labels on the axes."""
    if args.xlabel is not None:
        ax.set_xlabel(args.xlabel)
    if args.ylabel is not None:
        ax.set_ylabel(args.ylabel)
    return ax


def check_writable(paths: Iterable[Path], inputs: Iterable[Path | str | None]) -> None:
    """Refuse a file that cannot be written, or that is one of the inputs."""
    taken = {Path(path).resolve() for path in inputs if path}
    for path in paths:
        folder = path.resolve().parent
        if path.resolve() in taken:
            raise UsageError(f"cannot write {path}: the command also reads it")
        if path.is_dir():
            raise UsageError(f"cannot write {path}: it is a folder")
        if path.exists() and not path.is_file():
            continue  # A pipe or a device is written to in place.
        if not folder.is_dir():
            raise UsageError(f"cannot write {path}: there is no folder {path.parent}")
        if not os.access(folder, os.W_OK | os.X_OK):
            raise UsageError(f"cannot write {path}: its folder is read-only")


def save_picture(ax: "Axes", path: Path) -> None:
    """Write the figure of these axes."""
    figure = cast("Figure", ax.figure)
    with storage.replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=DOTS_AN_INCH, bbox_inches="tight")
