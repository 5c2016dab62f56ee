"""The LocalCluster behind ``workers="dask:N"``."""

import asyncio
import logging
import signal
import tempfile
import threading
import time
import uuid
from contextlib import ExitStack
from typing import Any

import dask
from distributed import LocalCluster, Security, Worker

from .... import watchdog_pipe
from ....errors import EvaluationError
from ...worker.processes import Child, end
from ..base import TICK

LOOPBACK = "127.0.0.1"
# For the time-outs that a site's configuration may set. A solver that holds the GIL sends no
# heartbeats, and an evaluator may be idle between solves. A real death is seen without them.
NEVER = "1000 days"


class OwnCluster:
    """A LocalCluster on loopback, with single-threaded workers in loky processes.

    Dask's nannies would run the user's script again, change this process's environment,
    and leave the children of a dead worker running.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        self._children: list[Child] = []
        self._lock = threading.Lock()
        self.security = _security()
        with ExitStack() as stack:
            # We report deaths ourselves. `silence_logs` would also mute shared log handlers.
            chatter = logging.getLogger("distributed")
            stack.callback(chatter.setLevel, chatter.level)
            chatter.setLevel(logging.CRITICAL)
            self._scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="grpf-dist-"))
            tag = uuid.uuid4().hex
            watchdog_pipe.tell(tag, self._scratch, None)
            stack.callback(watchdog_pipe.tell, tag)
            self.cluster = LocalCluster(
                n_workers=0,
                host=LOOPBACK,
                protocol="tls" if self.security.require_encryption else "tcp",
                security=self.security,
                scheduler_port=0,
                dashboard_address=f"{LOOPBACK}:0",
                silence_logs=False,
                scheduler_kwargs={"dashboard": False, "worker_ttl": NEVER, "idle_timeout": NEVER},
            )
            stack.callback(self.cluster.close)
            loop: Any = self.cluster.loop
            loop.asyncio_loop.set_exception_handler(_unless_a_lost_connection)
            stack.callback(self.kill_workers)
            self._started = stack.pop_all()

    def start(self) -> None:
        """Start the workers and wait for them."""
        self.revive()
        assert self.cluster.scheduler
        while len(self.cluster.scheduler.workers) < self._count:
            for child in self._children:
                if not child.alive:
                    raise EvaluationError(f"A Dask worker failed to start ({child.fate}).")
            time.sleep(TICK)

    def revive(self) -> None:
        """Replace the workers that have died."""
        with self._lock:
            dead = [child for child in self._children if not child.alive]
            end(dead)
            self._children = [child for child in self._children if child not in dead]
            while len(self._children) < self._count:
                args = (self.cluster.scheduler_address, self.security, self._scratch)
                self._children.append(Child(_work, args))

    def kill_workers(self) -> None:
        """End the workers and all that they started."""
        with self._lock:
            end(self._children)
            self._children = []

    def close(self) -> None:
        """End the workers and the scheduler."""
        self._count = 0
        self._started.close()


def _security() -> Security:
    """Dask's configured security. If that demands TLS, it must have the credentials for it."""
    security: Any = Security()
    certificates = [getattr(security, f"tls_{r}_cert") for r in ("scheduler", "worker", "client")]
    if security.require_encryption and not (security.tls_ca_file and all(certificates)):
        raise EvaluationError(
            "Dask's configuration sets distributed.comm.require-encryption, but lacks the TLS "
            "credentials for a scheduler, its workers and a client. Add them under "
            "distributed.comm.tls, or give workers a number, for local processes without Dask."
        )
    assert isinstance(security, Security)
    return security


def _unless_a_lost_connection(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """Log a stray error. Those from calls to a dead worker would bury the real message."""
    if not isinstance(context.get("exception"), OSError):
        loop.default_exception_handler(context)


def _work(scheduler: str, security: Security, scratch: str) -> None:
    async def serve() -> None:
        async with Worker(
            scheduler,
            nthreads=1,
            security=security,
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",
            local_directory=scratch,
            memory_limit=0,  # the memory is the solver's, and pausing would not free it
        ) as worker:
            await worker.finished()

    # f runs in another thread, so unwinding this one would only leave a worker half alive.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with dask.config.set({"distributed.worker.lifetime.duration": None}):
        asyncio.run(serve())
