"""The domain, the parameter's values and the workers that the options describe."""

from argparse import ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Complexes, Floats
from ..continuation.request import MOST_VALUES
from ..evaluation import Evaluator
from ..geometry import Annulus, Disk, Domain, Polygon, Rectangle
from ..results.result import Result
from . import tables
from .exits import UsageError
from .loading import load
from .numerals import real
from .parser import SLOTS

TLS_SETTINGS = ("ca-file", "client.cert", "client.key")


def given(args: Namespace, *names: str) -> dict[str, Any]:
    """The options that were given, so that the library keeps its own defaults for the rest."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def domain(args: Namespace) -> Domain:
    """The domain."""
    if args.angles and not args.annulus:
        raise UsageError("--angles goes with --annulus, whose inner radius may be 0")
    if args.hole and not args.polygon:
        raise UsageError("--hole goes with --polygon")
    if args.rect:
        xmin, xmax, ymin, ymax = args.rect
        return Rectangle((xmin, xmax), (ymin, ymax))
    if args.disk:
        return Disk(args.disk[0], _radius(args.disk[1]))
    if args.annulus:
        center, inner, outer = args.annulus
        return Annulus(center, (_radius(inner), _radius(outer)), args.angles)
    holes = [
        tables.points(hole, "--hole", flat=False, columns=args.columns).tolist()
        for hole in args.hole or ()
    ]
    return Polygon(
        tables.points(args.polygon, "--polygon", flat=False, columns=args.columns).tolist(), holes
    )


def values(args: Namespace) -> Floats | None:
    """The values of a sweep's parameter, unless it is to choose them."""
    if args.between:
        return None
    if args.values:
        return tables.reals(args.values, "--values", columns=args.columns)
    first, last, count = args.linspace or args.geomspace
    if count < 2 or not count.is_integer():
        raise UsageError(f"the count of values must be a whole number of 2 or more, not {count:g}")
    if count > MOST_VALUES:
        raise UsageError(
            f"{count:g} values are too many: a sweep takes {MOST_VALUES:,}. "
            "With --between it chooses its own"
        )
    if args.geomspace and np.sign(first) * np.sign(last) != 1:
        raise UsageError("--geomspace needs two ends of the same sign, and neither 0")
    return (np.linspace if args.linspace else np.geomspace)(first, last, int(count), dtype=float)


def known(args: Namespace) -> Result | tuple[Complexes, Complexes] | None:
    """The values that are already paid for."""
    if args.known is None:
        return None
    if args.known.suffix.lower() == ".json" or _begins_as_json(args.known):
        return Result.load(args.known)
    rows = tables.samples(args.known, args.columns)
    values = rows.values.plain()
    lost = np.isfinite(rows.values.log()) & ((values == 0) | ~np.isfinite(values))
    if lost.any():
        raise rows.table.error("the value is beyond the range of a double", int(lost.argmax()))
    return rows.z, values


def evaluator(args: Namespace, *, timed: bool) -> Evaluator:
    """The workers, not yet started. They keep to ``--timeout`` if `timed`."""
    workers: int | str | None = args.workers
    if isinstance(workers, str) and workers.strip().removeprefix("-").isdecimal():
        workers = int(workers)
    if args.tls:
        import dask.config  # Slow to import.

        for setting, path in zip(TLS_SETTINGS, args.tls, strict=True):
            if not path.is_file():
                raise UsageError(f"--tls: there is no file {path}")
            dask.config.set({f"distributed.comm.tls.{setting}": str(path)})
    options = given(args, "retries", "on_error", "batch_size", "max_running", *["timeout"] * timed)
    if args.resources:
        options["resources"] = _resources(args.resources)
    if args.setup:
        options["setup"] = load(args.setup, args.loaded)
    return Evaluator(workers, **options)


def width(args: Namespace, workers: Evaluator) -> dict[str, int]:
    """The option `width`, if it was given. To count the slots, the workers are started."""
    return {"width": workers.slots} if args.width == SLOTS else given(args, "width")


def _resources(words: list[str]) -> dict[str, float]:
    amounts = {}
    # Dask's own option takes them in one word, parted by commas or spaces.
    for setting in " ".join(words).replace(",", " ").split():
        name, _, amount = setting.partition("=")
        try:
            amounts[name] = real(amount if name else "")
        except ArgumentTypeError:
            raise UsageError(f"--resources needs NAME=AMOUNT, not {setting!r}") from None
    return amounts


def _begins_as_json(path: Path) -> bool:
    if not path.is_file():
        return False  # What is read from a pipe is gone.
    with open(path, "rb") as file:
        return file.read(1) == b"{"


def _radius(number: complex) -> float:
    if number.imag:
        raise UsageError(f"a radius must be real, not {number}; the centre comes first")
    return number.real
