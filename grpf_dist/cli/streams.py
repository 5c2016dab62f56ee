"""Keep standard output for the result alone."""

import contextlib
import logging
import os
import sys
from collections.abc import Iterator
from typing import TextIO

STDOUT, STDERR = 1, 2


@contextlib.contextmanager
def reserved_stdout(*, whole_process: bool) -> Iterator[TextIO]:
    """Give the stream for the result, and send whatever else is printed to standard error.

    With `whole_process` that includes compiled code and worker processes, and it is not undone:
    C and Fortran write their buffers out only when the process ends.
    """
    out = sys.stdout
    with contextlib.ExitStack() as stack:
        if whole_process:
            out.flush()
            out = open(os.dup(STDOUT), "w", encoding=out.encoding, errors="backslashreplace")  # noqa: SIM115
            stack.callback(_close, out)
            os.dup2(STDERR, STDOUT)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield out


@contextlib.contextmanager
def logging_to_stderr(*, verbose: bool) -> Iterator[None]:
    """Show the library's log."""
    logger, handler = logging.getLogger("grpf_dist"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("grpf-dist: %(message)s"))
    level = logger.level
    logger.setLevel(logging.INFO if verbose else logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _close(out: TextIO) -> None:
    # The result was flushed when written, so a failure here has been raised already.
    with contextlib.suppress(OSError):
        out.close()
