"""Run grpf-dist as an MPI job, with dask-mpi.

    mpiexec -n 66 python cluster/mpi.py solve model.py:f --disk 0 1 --checkpoint run.db

Rank 0 is the scheduler, rank 1 the master, and each other rank a worker. MPI ends the whole
job when one rank dies, so give a checkpoint.
"""

import argparse
import os
import sys

import dask
import dask_mpi
import tls
from mpi4py import MPI

from grpf_dist.cli import main as grpf_dist

# Dask opens a web page without TLS even when its dashboard is off: keep that on loopback.
NO_DASHBOARD = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
LEAST_RANKS = 3
# A solver that holds the GIL sends no heartbeats, and Dask would drop its worker after 5 minutes.
WORKER_TTL = {"distributed.scheduler.worker-ttl": os.environ.get("WORKER_TTL")}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--interface", help="the network that the nodes share, such as ib0")
    parser.add_argument("command", choices=["solve", "sweep"])
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="as for grpf-dist")
    options = parser.parse_args()
    world = MPI.COMM_WORLD
    if world.size < LEAST_RANKS:
        parser.error(f"it needs at least {LEAST_RANKS} ranks, but has {world.size}")

    # The key goes to the other ranks through MPI, so they need no shared folder.
    credentials = world.bcast(tls.new_credentials() if world.rank == 0 else None)
    dask.config.update(dask.config.config, tls.settings(*credentials))
    dask.config.set(WORKER_TTL)

    is_master = dask_mpi.initialize(
        interface=options.interface,
        protocol="tls",
        nthreads=1,  # one point at a time; OMP_NUM_THREADS is for the solver's own threads
        memory_limit=0,  # Dask would pause a worker for a large model, and never resume it
        worker_options=NO_DASHBOARD,
        exit=False,
        **NO_DASHBOARD,
    )
    if not is_master:
        return 0
    try:
        address = dask.config.get("scheduler_address")
        width = ["--width", str(world.size - 2)]  # first, so that the user's own prevails
        return grpf_dist([options.command, *width, *options.arguments, "--workers", address])
    finally:
        sys.stdout.flush()
        dask_mpi.send_close_signal()


if __name__ == "__main__":
    try:
        sys.exit(main())
    except Exception:
        # The other ranks would wait for this one until the walltime.
        sys.excepthook(*sys.exc_info())
        MPI.COMM_WORLD.Abort(1)
