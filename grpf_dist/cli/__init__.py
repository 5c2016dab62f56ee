"""The command ``grpf-dist``."""

import re
import sys
import traceback
from collections.abc import Sequence

from ..errors import CheckpointError, EvaluationError, GrpfError
from . import drawing, exchange, solving, status, streams
from .exits import Exit, UsageError
from .parser import parse

__all__ = ["main"]

_COMMANDS = {
    "solve": solving.run,
    "sweep": solving.run,
    "fit": solving.run,
    "ask": exchange.ask,
    "tell": exchange.tell,
    "status": status.run,
    "plot": drawing.run,
}
# Where the worker's traceback begins in the message of an EvaluationError.
_TRACEBACK = re.compile(r"\n\n(?:On the worker:\n)?(?=Traceback)|\n\nOn the worker:\n")
_FRAME = re.compile(r'File "(.+)", line (\d+)')
_LIBRARY_CODE = re.compile(r"grpf_dist[/\\]|(site|dist)-packages|[/\\]lib[/\\]python|^<")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command.

    Parameters
    ----------
    argv : list of str, optional
        The arguments. The default is those of this process.

    Returns
    -------
    int
        The exit code.
    """
    verbose = False
    try:
        args = parse(sys.argv[1:] if argv is None else argv)
        verbose = args.verbose
        with (
            streams.reserved_stdout(whole_process=argv is None) as out,
            streams.logging_to_stderr(verbose=verbose),
        ):
            return _COMMANDS[args.command](args, out)
    except KeyboardInterrupt:
        return Exit.INTERRUPTED  # The library has said how to resume.
    except BrokenPipeError:
        return Exit.BROKEN_PIPE
    except (UsageError, GrpfError, ValueError, TypeError, OSError) as error:
        if verbose:
            traceback.print_exception(error)
        print(f"grpf-dist: error: {_message(error)}", file=sys.stderr)
        return _code(error)


def _code(error: Exception) -> Exit:
    if isinstance(error, EvaluationError):
        return Exit.EVALUATION_FAILED
    if isinstance(error, UsageError | CheckpointError | ValueError | TypeError):
        return Exit.USAGE
    # A file that cannot be opened is one that the user named.
    return Exit.USAGE if getattr(error, "filename", None) else Exit.OTHER_FAILURE


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if not isinstance(error, EvaluationError):
        return " ".join(str(error).split())
    # An executable's output stays, since it is the only account of what went wrong.
    message, *rest = _TRACEBACK.split(str(error), maxsplit=1)
    frames = [
        frame for frame in _FRAME.findall("".join(rest)) if not _LIBRARY_CODE.search(frame[0])
    ]
    if not frames:
        return message
    return f"{message} [{frames[-1][0]}, line {frames[-1][1]}; --verbose shows all calls]"
