"""The function that the cluster tests solve. It notes each call, and waits at a gate."""

import ctypes
import json
import os
import socket
import time
from contextlib import suppress
from pathlib import Path

from distributed import get_worker

FREE_CALLS = 10  # those before the gate, so that a run has something to lose
# Expensive enough to be stored at once, as mpiexec may leave a busy master no time to save.
FREE_CALL_SECONDS = 0.3


def plain(z):
    return (z - 0.3 - 0.2j) * (z + 0.4j) ** 2 / (z + 0.5)


def protocol():
    try:
        return get_worker().scheduler.address.partition(":")[0]
    except ValueError:  # the point of a lost worker may be tried again in a child process
        return None


def f(z):
    calls, gate = Path(os.environ["RUN_FOLDER"], "calls"), Path(os.environ["RUN_FOLDER"], "gate")
    call = {
        "z": repr(z),
        "host": socket.gethostname(),
        "pid": os.getpid(),
        "protocol": protocol(),
        "job": os.environ.get("SLURM_JOB_ID"),
        "start": int(os.environ.get("SLURM_RESTART_COUNT", 0)),
        "threads": os.environ.get("OMP_NUM_THREADS"),
        "held": gate.exists() and calls.read_text().count("\n") >= FREE_CALLS,
    }
    with calls.open("a") as file:
        file.write(json.dumps(call) + "\n")
    if gate.exists():
        time.sleep(FREE_CALL_SECONDS)
    while call["held"] and gate.exists():
        time.sleep(0.05)
    return plain(z)


def holds_the_gil(z):
    """The first call is silent for longer than the shortest worker-ttl, twice over."""
    with suppress(FileExistsError):
        Path(os.environ["RUN_FOLDER"], "first").mkdir()
        ctypes.PyDLL(None).sleep(11)
    return f(z)
