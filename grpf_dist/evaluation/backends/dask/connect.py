"""Start or reach a Dask cluster, with errors that say what is wrong."""

import json
import logging
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import dask
from dask.utils import parse_timedelta
from distributed import Client, Security
from distributed.comm.addressing import parse_address

from ....errors import EvaluationError
from ..base import TICK
from .backend import DaskBackend
from .cluster import OwnCluster

log = logging.getLogger("grpf_dist")

# A scheduler that is there answers well within this many seconds.
QUIET_SECONDS = 2.0


def start_cluster(count: int) -> DaskBackend:
    """A back end on a new LocalCluster."""
    with ExitStack() as started:
        own = OwnCluster(count)
        started.callback(own.close)
        own.start()
        client = Client(own.cluster, security=own.security, set_as_default=False)
        started.callback(_close, client)
        return DaskBackend(client, started.pop_all(), own)


def connect(target: Any) -> DaskBackend:
    """A back end on a client, a cluster object, a scheduler's address or a scheduler file."""
    if getattr(target, "asynchronous", False):
        raise TypeError("workers= needs a blocking Dask client or cluster, not an asynchronous one")
    started = ExitStack()
    if isinstance(target, Client):
        if target.status == "closed":
            raise ValueError("workers= is a Dask client that has been closed")
        return DaskBackend(target, started)
    if isinstance(target, Path):
        target = _read_address(target)
    client = _dial(target) if isinstance(target, str) else Client(target, set_as_default=False)
    started.callback(_close, client)
    return DaskBackend(client, started)


def _close(client: Client) -> None:
    with suppress(OSError):  # which includes a time-out: the scheduler may be gone
        client.close(timeout=QUIET_SECONDS)


def _patience() -> float:
    return float(parse_timedelta(dask.config.get("distributed.comm.timeouts.connect")))


def _read_address(file: Path) -> str:
    """The address in a scheduler file, which a starting scheduler may be about to write."""
    deadline = time.monotonic() + _patience()
    said = False
    while True:
        try:
            # From bytes, json detects the encoding and a byte-order mark itself.
            address: str = json.loads(file.read_bytes())["address"].strip()
            parse_address(address, strict=True)
            return address
        except (FileNotFoundError, json.JSONDecodeError) as error:
            problem = "does not exist" if isinstance(error, OSError) else "is not complete JSON"
        except (OSError, AttributeError, KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{file} is not a Dask scheduler file: {error!r}") from error
        if time.monotonic() > deadline:
            raise EvaluationError(f"The scheduler file {file} {problem}. Is the scheduler running?")
        if not said:
            log.warning("Waiting up to %g s for the scheduler file %s", _patience(), file)
            said = True
        time.sleep(TICK)


def _dial(address: str) -> Client:
    if address.startswith("tls://"):
        _require_credentials(address)
    notice = threading.Timer(
        QUIET_SECONDS,
        log.warning,
        ("Waiting up to %g s for the scheduler at %s", _patience(), address),
    )
    notice.start()
    try:
        return Client(address, set_as_default=False, timeout=_patience())
    except (OSError, RuntimeError) as error:
        cause = f" ({error.__cause__})" if error.__cause__ else ""
        raise EvaluationError(
            f"Cannot reach the scheduler at {address}: {error}{cause}. Check that it is running, "
            "that this machine can reach that interface, and any TLS credentials."
        ) from error
    finally:
        notice.cancel()


def _require_credentials(address: str) -> None:
    security: Any = Security()
    if dask.config.get("distributed.client.security-loader", None):
        return
    if not (security.tls_ca_file and security.tls_client_cert):
        raise EvaluationError(
            f"The scheduler at {address} uses TLS, but there are no credentials. Set "
            "DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and "
            "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY, or the same in Dask's configuration."
        )
