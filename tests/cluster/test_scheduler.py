"""cluster/scheduler.sh, and --workers with TLS."""

import json
import os
import socket
import ssl
import stat
import sys
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import pytest

pytestmark = pytest.mark.cluster


def greeting(port, context):
    """The first byte that the scheduler sends, if it accepts the connection."""
    with (
        suppress(ssl.SSLError, ConnectionResetError),
        socket.create_connection(("127.0.0.1", port)) as plain,
        context.wrap_socket(plain) as secured,
    ):
        return secured.recv(1)
    return b""


def test_only_holders_of_the_key_reach_the_scheduler(run, start):
    run.open_gate()
    file = Path("site/scheduler.json")
    start("cluster/scheduler.sh", "site", "--interface", "lo")
    run.until(lambda: Path("site/dask.json").exists() and Path("site/dask.json").read_text())
    keyed = {**os.environ, "DASK_CONFIG": "site/dask.json"}
    worker = ["--scheduler-file", file, "--interface", "lo", "--nthreads", "1", "--no-nanny"]
    worker += ["--dashboard-address", "127.0.0.1:0"]
    start(sys.executable, "-m", "distributed.cli.dask_worker", *worker, env=keyed)
    run.until(file.exists)
    master = start(sys.executable, "-m", "grpf_dist", *run.arguments, "--workers", file, env=keyed)
    assert master.wait() == 0
    run.check_result()

    assert stat.S_IMODE(file.parent.stat().st_mode) == 0o700
    port = urlsplit(json.loads(file.read_text())["address"]).port
    context = ssl.create_default_context(cafile="site/cert.pem")
    context.check_hostname = False
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # Dask's own certificates are minimal
    assert not greeting(port, context)
    context.load_cert_chain("site/cert.pem", "site/key.pem")
    assert greeting(port, context)
