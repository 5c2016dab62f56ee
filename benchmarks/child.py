"""Call a function in a process of its own, so that a hang or a crash is only a result."""

import multiprocessing
import os
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, TypeVar

T = TypeVar("T")

# Imported once, by the fork server, and so in nobody's time: AAA would import scipy.stats in its
# first fit. One that is not installed is passed over.
PRELOAD = ["benchmarks.solvers", "scipy.stats", "grpfpy", "cxroots"]


class ChildFailure(Exception):
    """Its text is short enough for a table's cell."""


def in_child(
    function: Callable[..., T], *args: object, limit: float, start: str = "forkserver"
) -> T:
    """The function's value, or ChildFailure. ``start="spawn"`` gives a new interpreter."""
    multiprocessing.set_forkserver_preload(PRELOAD)
    context: Any = multiprocessing.get_context(start)
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(sender, function, args))
    process.start()
    sender.close()  # or a crash would not end the pipe
    try:
        if not receiver.poll(limit):
            raise ChildFailure(f"over {limit:g} s")
        value: T | ChildFailure = receiver.recv()
    except EOFError:
        raise ChildFailure("crashed") from None
    finally:
        process.kill()
        process.join()
        receiver.close()
    if isinstance(value, ChildFailure):
        raise value
    return value


def _serve(sender: Connection, function: Callable[..., object], args: tuple[object, ...]) -> None:
    # Peers print and log, also from C++, and that would land in the tables.
    for descriptor in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    try:
        sender.send(function(*args))
    except ModuleNotFoundError as error:
        sender.send(ChildFailure(f"no {error.name}"))
    except Exception as error:
        sender.send(ChildFailure(type(error).__name__))
