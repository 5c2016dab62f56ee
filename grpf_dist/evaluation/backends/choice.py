"""Read the forms of ``workers=``. A back end's libraries are imported only when it starts."""

import os
import re
import sys
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from numbers import Integral
from pathlib import Path

from .base import Backend
from .in_process import InProcess

FORMS = (
    'None, a number of processes (-1 for all cores), "dask", "dask:N", a scheduler\'s address or '
    "file, a Dask client or cluster, an Executor or an Evaluator"
)


def starter(workers: object, *, killable: bool) -> Callable[[], Backend]:
    """Check `workers`, and give the function that starts its back end.

    With `killable`, f must run where it can be stopped, so not in this process.
    """
    if workers is None:
        return partial(_local, 1) if killable else InProcess
    if isinstance(workers, Integral) and not isinstance(workers, bool):
        return partial(_local, _count(int(workers)))
    if isinstance(workers, Executor):
        return partial(_executor, workers)
    if isinstance(workers, os.PathLike):
        return partial(_connect, Path(workers))
    if isinstance(workers, str):
        return _from_text(workers)
    distributed = sys.modules.get("distributed")
    if distributed and (
        isinstance(workers, distributed.Client) or hasattr(workers, "scheduler_address")
    ):
        return partial(_connect, workers)
    raise TypeError(f"workers must be {FORMS}, not {workers!r}")


def has_resources(start: Callable[[], Backend]) -> bool:
    """Whether what `starter` gave leads to workers that the user may have given resources."""
    return isinstance(start, partial) and start.func is _connect


def _from_text(text: str) -> Callable[[], Backend]:
    if match := re.fullmatch(r"dask(?::(-?\d+))?", text):
        return partial(_own_cluster, _count(int(match[1] or -1)))
    if "://" in text or re.fullmatch(r"[^/\\]+:\d+", text):
        return partial(_connect, text)
    if text.endswith(".json") or os.sep in text or os.path.isfile(text):
        return partial(_connect, Path(text).expanduser())
    raise ValueError(f"workers must be {FORMS}, not {text!r}")


def _count(count: int) -> int:
    if count == -1:
        import loky  # it knows of affinity masks and container quotas

        return int(loky.cpu_count())
    if count < 1:
        raise ValueError(f"The number of workers must be positive, or -1 for all cores: {count}")
    return count


def _local(count: int) -> Backend:
    from .local import LocalProcesses

    return LocalProcesses(count)


def _executor(executor: Executor) -> Backend:
    from .executor import ExecutorBackend

    return ExecutorBackend(executor)


def _own_cluster(count: int) -> Backend:
    from .dask.connect import start_cluster

    return start_cluster(count)


def _connect(target: object) -> Backend:
    from .dask.connect import connect

    return connect(target)
