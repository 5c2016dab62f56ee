"""Run grpf-dist with its workers as Slurm jobs, through dask-jobqueue.

    python cluster/slurm_jobqueue.py --jobs 16 solve model.py:f --disk 0 1 --checkpoint run.db

Run it on a login node, or submit slurm_jobqueue.sbatch. The search starts with the first job
that leaves the queue, and a job that ends for any reason is replaced.
"""

import argparse
import os
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import dask
import tls
from dask_jobqueue.slurm import SLURMCluster, SLURMJob
from distributed import Status

# Workers retire at this share of their walltime, give or take the stagger, so that they leave
# in good order and not all at once.
LIFETIME, STAGGER = 0.9, 0.05
# Give up when every job has been replaced this often with no worker ever connecting.
MAX_FAILED_ROUNDS = 3
# sbatch may accept a job that asks for more than is allowed, and leave it queued for ever.
NEVER_STARTS = re.compile(
    r"Partition(TimeLimit|NodeLimit|Config)|BadConstraints|\w+Max\w+PerJob\w*"
)
# A solver that holds the GIL sends no heartbeats, and Dask would drop its worker after 5 minutes.
WORKER_TTL = {"distributed.scheduler.worker-ttl": os.environ.get("WORKER_TTL")}
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Job(SLURMJob):
    """A job that records being closed. Dask asserts that at the end, of rejected jobs too."""

    async def close(self) -> None:
        await super().close()
        self.status = Status.closed


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--jobs", type=positive, default=2, help="worker jobs to keep going (%(default)s)")
    add("--processes", type=positive, default=1, help="workers in each job (%(default)s)")
    add("--threads", type=positive, default=1, help="cores for each worker's solver (%(default)s)")
    add("--memory", default="2GB", help="for each job (%(default)s)")
    add("--minutes", type=positive, default=60, help="walltime of each job (%(default)s)")
    add("--partition")
    add("--account")
    add("--interface", help="the network that the nodes share, such as ib0")
    add("--master-interface", help="its name on this machine, if that differs")
    add("--logs", default="worker-logs", help="folder for the jobs' output (%(default)s)")
    add("--poll", type=positive, default=30, help="seconds between calls of squeue (%(default)s)")
    add("command", choices=["solve", "sweep"])
    add("arguments", nargs=argparse.REMAINDER, help="as for grpf-dist, without --workers")
    return parser.parse_args()


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def start_cluster(options: argparse.Namespace) -> SLURMCluster:
    """A scheduler in this process, and the description of a worker job."""
    seconds = 60 * options.minutes
    # Dask opens a web page without TLS even when its dashboard is off: keep that on loopback.
    return SLURMCluster(
        job_cls=Job,
        job_name="grpf-worker",
        queue=options.partition,
        account=options.account,
        walltime=str(options.minutes),
        memory=options.memory,
        # One point at a time on each worker, with the other cores for the solver's own threads.
        processes=options.processes,
        cores=options.processes,
        job_cpu=options.processes * options.threads,
        job_script_prologue=[f"export {name}={options.threads}" for name in THREAD_VARIABLES],
        worker_extra_args=[
            f"--lifetime={LIFETIME * seconds:.0f}s",
            f"--lifetime-stagger={STAGGER * seconds:.0f}s",
            "--memory-limit=0",  # Dask would pause a worker for a large model, and never resume it
            "--no-dashboard",
            "--dashboard-address=127.0.0.1:0",
        ],
        # The workers find the key through DASK_CONFIG, whatever the site exports by default.
        job_extra_directives=["--export=ALL", "--no-requeue"],
        log_directory=options.logs,
        protocol="tls",
        interface=options.interface,
        scheduler_options={
            "interface": options.master_interface or options.interface,
            "dashboard": False,
            "dashboard_address": "127.0.0.1:0",
        },
    )


def submit(cluster: SLURMCluster, jobs: int, ended: list[str]) -> None:
    """Forget the jobs that ended, and submit as many as are missing.

    `scale` alone would only log a refusal from sbatch, and `adapt` would wait for ever for a
    job that died before it connected.
    """

    async def correct() -> None:
        for name in ended:
            if job := cluster.workers.pop(name, None):
                await job.close()
        while len(cluster.worker_spec) < jobs:
            cluster.worker_spec.update(cluster.new_worker_spec())
        await cluster

    cluster.sync(correct)


def queue_reasons(cluster: SLURMCluster) -> dict[str, str | None]:
    """For each of our jobs by name, squeue's reason for its state, or None if it has ended."""
    jobs: dict[str, Any] = dict(cluster.workers)
    # Without --all, jobs in a hidden partition would seem to have ended.
    squeue = ["squeue", "--all", "--noheader", "--format=%A|%r", "--user", str(os.getuid())]
    listing = subprocess.run(squeue, capture_output=True, text=True)
    if listing.returncode:  # the controller is busy, which says nothing about the jobs
        return {}
    reasons = dict(line.partition("|")[::2] for line in listing.stdout.splitlines())
    return {name: reasons.get(job.job_id) for name, job in jobs.items()}


def keep_jobs_going(
    cluster: SLURMCluster, master: subprocess.Popen[bytes], options: argparse.Namespace
) -> int:
    """Replace jobs until the master ends, and return its exit status."""
    failed = 0
    while True:
        with suppress(subprocess.TimeoutExpired):
            return master.wait(options.poll)
        reasons = queue_reasons(cluster)
        if reasons and all(NEVER_STARTS.fullmatch(reason or "") for reason in reasons.values()):
            sys.exit(
                f"Slurm will never start the worker jobs: {reasons.popitem()[1]}. "
                "Check --minutes, --processes, --threads and --memory against the site's limits."
            )
        ended = [name for name, reason in reasons.items() if reason is None]
        failed = 0 if cluster.scheduler_info["workers"] else failed + len(ended)
        if failed >= MAX_FAILED_ROUNDS * options.jobs:
            sys.exit(
                f"{failed} worker jobs ended without connecting, or were rejected. See "
                f"{options.logs}/, and check --interface and that this Python and folder exist "
                "on the compute nodes."
            )
        if ended:
            print(f"Replacing {len(ended)} of the worker jobs.", file=sys.stderr)
        try:
            submit(cluster, options.jobs, ended)
        except RuntimeError as error:  # it accepted such jobs before; these count as ended
            print(f"sbatch rejected a worker job. {error}", file=sys.stderr)


def unwind(number: int, _frame: object) -> None:
    """Stop the master in good order, cancel the jobs and delete the key."""
    signal.signal(number, signal.SIG_IGN)  # Slurm and the job's script each send one
    sys.exit(128 + number)


def main() -> int:
    options = parse_options()
    signal.signal(signal.SIGTERM, unwind)
    with tempfile.TemporaryDirectory(prefix=".grpf-", dir=".") as private:
        config = tls.write(Path(private, "tls"))
        os.environ["DASK_CONFIG"] = str(config)
        dask.config.update(dask.config.config, dask.config.collect([str(config)]))
        dask.config.set(WORKER_TTL)
        with start_cluster(options) as cluster:
            try:
                submit(cluster, options.jobs, [])
            except (RuntimeError, OSError) as error:
                sys.exit(f"sbatch rejected a worker job. {error}")
            command = [sys.executable, "-m", "grpf_dist", options.command]
            command += ["--width", str(options.jobs * options.processes), *options.arguments]
            with subprocess.Popen([*command, "--workers", cluster.scheduler_address]) as master:
                try:
                    return keep_jobs_going(cluster, master, options)
                finally:
                    master.terminate()


if __name__ == "__main__":
    sys.exit(main())
