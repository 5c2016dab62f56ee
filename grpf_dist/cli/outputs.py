"""The files that the command writes. They are checked first, so that no long run is lost."""

import importlib
import os
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, cast

from ..results.files import storage
from .exits import UsageError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")
# Sharp in a printed column, and still a small file.
DOTS_AN_INCH = 200


def check_outputs(args: Namespace, program: list[str]) -> None:
    """Refuse what ``solve`` or ``sweep`` could not write, or should not write over."""
    for path in args.output:
        if str(path) == "-":
            raise UsageError("--output takes a file's name; for standard output use --json")
        if path.suffix.lower() in PICTURE_SUFFIXES:
            raise UsageError(f"--output writes .json, .csv or .mat; for {path} use --plot")
    if args.plot:
        check_picture(args.plot)
    listed = [
        word for words in (args.polygon, args.nodes, *(args.hole or ())) for word in words or ()
    ]
    source = (args.function or "").rpartition(":")[0]
    inputs = [
        args.checkpoint,
        args.workers,
        args.stdin,
        source,
        *program,
        *listed,
        *(args.files or ()),
    ]
    check_writable([*args.output, *filter(None, [args.plot])], [*inputs, *(args.template or ())])


def check_picture(path: Path | None) -> None:
    """Refuse a picture that could not be drawn."""
    if path and path.suffix.lower() not in PICTURE_SUFFIXES:
        raise UsageError(f"{path} is not named as a picture; end it in .png, .pdf or .svg")
    try:
        importlib.import_module("..results.plots.figure", __package__)
    except ImportError as error:
        raise UsageError(str(error)) from None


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
