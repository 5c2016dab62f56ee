"""Solve with the workers as PBS jobs. This file has not been run on PBS.

    python cluster/pbs_jobqueue.py

Set the constants for your site, and put your own f and domain in.
"""

import dask
from dask_jobqueue import PBSCluster

import grpf_dist as gd

JOBS = 16
QUEUE = "workq"
INTERFACE = "ib0"
DOMAIN = gd.Disk(0, 2)


def f(z: complex) -> complex:
    return z**3 - 1


if __name__ == "__main__":
    # A solver that holds the GIL sends no heartbeats, and Dask would drop its worker.
    dask.config.set({"distributed.scheduler.worker-ttl": None})
    with PBSCluster(
        queue=QUEUE,
        cores=1,
        processes=1,
        memory="2GB",
        walltime="01:00:00",
        interface=INTERFACE,
        security=True,  # TLS, with a new key
        shared_temp_directory="~",  # where the workers can read that key
        scheduler_options={"dashboard_address": "127.0.0.1:0"},
        worker_extra_args=[
            "--lifetime=54m",  # retire before the walltime, which must be that of many points
            "--memory-limit=0",  # Dask would pause a worker for a large model, and never resume it
            "--dashboard-address=127.0.0.1:0",  # its web page has no TLS
        ],
    ) as cluster:
        cluster.scale(jobs=JOBS)
        cluster.sync(lambda: cluster)  # wait for qsub, whose refusal Dask only logs
        if not all(job.job_id for job in cluster.workers.values()):
            raise SystemExit("qsub rejected a worker job: see its message above.")
        cluster.adapt(minimum_jobs=JOBS, maximum_jobs=JOBS)  # replaces the jobs that end
        print(gd.solve(f, DOMAIN, workers=cluster, width=JOBS, checkpoint="run.db"))
