"""Solve on Kubernetes, through Dask Gateway. This file has not been run on a Gateway.

    pip install dask-gateway
    python cluster/gateway.py

The gateway's address and login come from Dask's configuration, and its clusters always use
TLS. The workers' image needs the same grpf_dist as this machine. Put your own f and domain in.

The gateway's administrator sets the workers' memory limit and the scheduler's worker-ttl. Ask for
room for your model, and set TIMEOUT if f holds the GIL for minutes: it then runs in a child.
"""

from dask_gateway import Gateway

import grpf_dist as gd

WORKERS = 16
TIMEOUT = None  # seconds for one point
DOMAIN = gd.Disk(0, 2)


def f(z: complex) -> complex:
    return z**3 - 1


if __name__ == "__main__":
    with Gateway().new_cluster() as cluster, cluster.get_client() as client:
        cluster.scale(WORKERS)  # the search starts with the first pod
        with gd.Evaluator(client, timeout=TIMEOUT) as workers:
            print(gd.solve(f, DOMAIN, workers=workers, width=WORKERS, checkpoint="run.db"))
