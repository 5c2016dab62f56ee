"""``grpf-dist ask`` and ``grpf-dist tell``: a search through files, for an f that we cannot call.

The checkpoint holds the values, from which `ask` replays the search. Beside them it holds the
samples last asked for, so that `tell` needs no domain.
"""

import sys
import time
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import TextIO

import numpy as np

from ..arrays import Complexes
from ..errors import CheckpointError
from ..evaluation import Checkpoint
from ..evaluation.checkpoint import flatten
from ..evaluation.status import record
from ..parsing.cells import read
from ..parsing.tables import TableError
from ..results.files import storage
from ..results.text.digits import counted
from ..search import Engine
from ..search.known import Known, checked_known
from ..search.settings import checked
from ..solve import run_key
from . import matching, outputs, problem, tables
from .exits import Exit, UsageError
from .parser import SLOTS

# The memo holds tol, and then the samples, as complex doubles.
MEMO, MEMO_TYPE = "asked", "<c16"
# The jobs of an array may all tell at once. Each waits this long for its turn.
QUEUE_SECONDS, RETRY_SECONDS = 20.0, 0.1


def ask(args: Namespace, out: TextIO) -> Exit:
    """Write the samples whose values are needed next, or else the result."""
    if args.width == SLOTS:
        raise UsageError("ask has no workers, so --width needs a number")
    options = {"method": "guided", "find": "both"} | problem.given(args, "method", "find")
    settings = checked(
        problem.domain(args),
        args.tol,
        args.step,
        options["method"],
        options["find"],
        args.max_evaluations,
        tables.points(args.nodes or (), "--nodes", columns=args.columns),
        width=args.width,
    )
    known = checked_known(problem.known(args))
    if args.points.suffix.lower() in storage.FOREIGN_SUFFIXES:
        raise UsageError(f"--points writes CSV, so do not name it {args.points}")
    outputs.check_outputs(args, also=[args.points])
    with _opened(args.checkpoint) as checkpoint:
        if key := run_key(settings, known):  # as solve names it, so that the two can take turns
            z, _, values = checkpoint.begin(key)
            known = Known(z, values.log(), values.extras()).joined(known) if len(z) else known
        search = Engine(settings, (), known)
        while len(z := search.ask()):
            found, values = checkpoint.find(z, ())
            if not found.all():
                z = z[~found]
                break
            search.tell(z, values.log(), log=True, extra=values.extras())
        if _holds_untold(args, checkpoint, z, settings.tol):
            raise UsageError(
                f"{args.points} holds values that are not stored yet, and would be written over; "
                f"move it, or first run: grpf-dist tell {args.checkpoint} {args.points}"
            )
        checkpoint.set_memo(MEMO, np.append(settings.tol, z).astype(MEMO_TYPE).tobytes())
        record(checkpoint, "waiting for tell" if len(z) else "finished", str(search.result()))
    if not len(z):
        # A script sees by this that the search is over, and evaluates no round twice.
        if _is_round(args.points):
            args.points.unlink()
        return outputs.deliver(search.result(), args, out)
    rows = "".join(f"{point.real!r},{point.imag!r}\n" for point in z.tolist())
    with storage.replacing(args.points) as file:
        file.write(f"re,im\n{rows}".encode())
    print(
        f"round {len(search.history) + 1}: wrote {counted(len(z), 'sample')} to {args.points}. "
        f"Give f at each to: grpf-dist tell {args.checkpoint} FILE",
        file=sys.stderr,
    )
    return Exit.SUCCESS


def tell(args: Namespace, out: TextIO) -> Exit:
    """Store the values in some files: all of them, or none."""
    if not args.checkpoint.exists():
        raise UsageError(f"there is no checkpoint {args.checkpoint}; begin with grpf-dist ask")
    files = [tables.samples(path, args.columns) for path in args.tables]
    readings = {rows.reading: rows.table.name for rows in reversed(files)}
    for reading, name in reversed(readings.items()):
        print(f"{name}: {reading}", file=sys.stderr)
    with _opened(args.checkpoint) as checkpoint:
        if not checkpoint.memo(MEMO):
            raise UsageError(f"{args.checkpoint} has asked for nothing; begin with grpf-dist ask")
        asked, tol = _open_round(checkpoint)
        matcher = _matcher(checkpoint, asked, tol)
        for rows in files:
            matcher.enter(rows)
        z, values = matcher.new()
        checkpoint.add(z, (), values)
    left = len(asked) - len(z)
    then = f"{left:,} of this round to come" if left else "the round is complete, so ask again"
    print(f"stored {counted(len(z), 'new value')}; {then}", file=sys.stderr)
    return Exit.SUCCESS


def _opened(path: Path) -> Checkpoint:
    deadline = time.monotonic() + QUEUE_SECONDS
    while True:
        try:
            checkpoint = Checkpoint(path)
            break
        except CheckpointError as error:
            if "is in use" not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(RETRY_SECONDS)
    if checkpoint.stored and () not in checkpoint.stored:
        checkpoint.close()
        raise UsageError(f"{path} is the checkpoint of a sweep")
    return checkpoint


def _matcher(checkpoint: Checkpoint, asked: Complexes, tol: float) -> matching.Matcher:
    z, _, values = flatten(checkpoint.stored)
    return matching.Matcher(asked, z, values, tol)


def _open_round(checkpoint: Checkpoint) -> tuple[Complexes, float]:
    """The samples last asked for that still have no value, and tol."""
    numbers = np.frombuffer(checkpoint.memo(MEMO) or bytes(16), MEMO_TYPE)
    asked = numbers[1:]
    return asked[~checkpoint.find(asked, ())[0]], numbers[0].real


def _holds_untold(args: Namespace, checkpoint: Checkpoint, z: Complexes, tol: float) -> bool:
    """Whether the user has filled in values beside the samples, and has not told them."""
    if not args.points.is_file() or _is_round(args.points):
        return False
    try:
        rows = tables.samples(args.points, args.columns)
    except TableError:  # `tell` may yet take it, with --columns
        with suppress(TableError):
            return len(read(args.points).numeric()) > 2 and len(_open_round(checkpoint)[0]) > 0
        return False
    matcher = _matcher(checkpoint, z, tol)
    with suppress(TableError):
        matcher.enter(rows)
    return len(matcher.new()[0]) > 0


def _is_round(path: Path) -> bool:
    """Whether a file is as `ask` wrote it, and so holds no work of the user's."""
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        return file.readline(len("re,im\n")) == b"re,im\n" and all(x.count(b",") == 1 for x in file)
