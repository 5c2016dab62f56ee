"""The Slurm and MPI files in cluster/, as they are, on a real Slurm."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import grpf_dist as gd

pytestmark = pytest.mark.cluster

JOBQUEUE = ["--poll=1", "--partition=workers"]
CHECKPOINT = ["--checkpoint", "run.db"]
SPOT_CHECKS = 3  # the stored points that a resumed run evaluates again


@pytest.fixture(autouse=True)
def mpi_on_loopback(monkeypatch):
    monkeypatch.setenv("MPIEXEC", "mpiexec.gforker")
    monkeypatch.setenv("UCX_TLS", "self,sm")


@pytest.fixture
def slow_rm(run, monkeypatch):
    """Deleting takes a while, as on a shared file system, so Slurm's signals arrive first."""
    rm = Path("bin/rm").absolute()
    rm.parent.mkdir()
    rm.write_text(f'#!/bin/sh\ntouch deleting\nsleep 1 && exec {shutil.which("rm")} "$@"\n')
    rm.chmod(0o755)
    monkeypatch.setenv("PATH", str(rm.parent), prepend=os.pathsep)


@pytest.fixture
def plain_user(run):
    """An option of sbatch, under which squeue is not run as root, who sees hidden partitions."""
    squeue = Path("user/squeue").absolute()
    squeue.parent.mkdir()
    become = "setpriv --reuid=65534 --regid=65534 --clear-groups"
    squeue.write_text(f'#!/bin/sh\nexec {become} {shutil.which("squeue")} "$@"\n')
    squeue.chmod(0o755)
    return f"--export=ALL,PATH={squeue.parent}:{os.environ['PATH']}"


def width_of_master():
    for process in psutil.process_iter(["cmdline"]):
        if "--width" in (words := process.info["cmdline"] or []):
            return int(words[words.index("--width") + 1])


def check_nothing_is_left(slurm, run):
    run.until(lambda: not slurm.jobs())
    assert not list(Path().glob(".grpf-*"))


def test_jobqueue_waits_for_queued_jobs_and_replaces_a_cancelled_one(slurm, run, plain_user):
    slurm("scontrol", "update", "PartitionName=workers", "State=DOWN")
    try:
        options = [*JOBQUEUE, "--jobs=2", "--threads=2"]
        master = slurm.submit(plain_user, "cluster/slurm_jobqueue.sbatch", *options, *run.arguments)
        run.until(lambda: Path("job.log").exists())
        run.until(lambda: "Waiting for workers" in Path("job.log").read_text())
        assert len(slurm.jobs("--states=PENDING")) == 2
    finally:
        slurm("scontrol", "update", "PartitionName=workers", "State=UP")

    victim, survivor = run.held(2)
    assert width_of_master() == 2
    assert "Replacing" not in Path("job.log").read_text()
    assert "--lifetime=3240s" in psutil.Process(victim["pid"]).parent().cmdline()
    slurm("scancel", victim["job"])
    replacement = run.held(3)[-1]
    assert replacement["job"] not in (victim["job"], survivor["job"])
    run.open_gate()

    assert slurm.ending(master) == "COMPLETED"
    run.check_result(width=2)
    assert {call["threads"] for call in run.calls()} == {"2"}
    check_nothing_is_left(slurm, run)


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--partition=none", "invalid partition"),
        ("--minutes=121", "never start the worker jobs: PartitionTimeLimit"),
        ("--interface=none", "3 worker jobs ended without connecting"),
    ],
)
def test_jobqueue_does_not_wait_for_workers_that_cannot_come(slurm, run, option, words):
    options = [*JOBQUEUE, "--jobs=1", "--master-interface=lo", option]
    command = [sys.executable, "cluster/slurm_jobqueue.py", *options, *run.arguments]
    ended = subprocess.run(command, stderr=subprocess.PIPE, text=True)
    assert ended.returncode == 1
    assert words in ended.stderr
    assert "Traceback" not in ended.stderr
    check_nothing_is_left(slurm, run)


@pytest.mark.parametrize("script", ["slurm_allocation.sbatch", "mpi.sbatch"])
def test_a_job_out_of_time_is_requeued_and_resumes(slurm, run, slow_rm, script):
    job = slurm.submit("--cpus-per-task=2", f"cluster/{script}", *run.arguments, *CHECKPOINT)
    run.held(2)
    slurm("scancel", "--batch", "--signal=USR1", job)  # what --signal sends before the walltime
    run.until(lambda: slurm.jobs("--states=PENDING") == [job])
    run.open_gate()
    # Slurm would wait two minutes. It refuses a start in the same second as the job's end.
    slurm("scontrol", "update", f"JobId={job}", "StartTime=now+2")

    assert slurm.ending(job) == "COMPLETED"
    run.check_result(width=2)
    calls = run.calls()
    finished = {call["z"] for call in calls if call["start"] == 0 and not call["held"]}
    again = finished & {call["z"] for call in calls if call["start"] == 1}
    assert len(again) <= SPOT_CHECKS < len(finished)
    assert {call["threads"] for call in calls} == {"2"}
    check_nothing_is_left(slurm, run)


@pytest.mark.parametrize(
    "script",
    [["slurm_allocation.sbatch"], ["slurm_jobqueue.sbatch", *JOBQUEUE]],
    ids=lambda s: s[0],
)
def test_a_cancelled_job_cleans_up_before_it_ends(slurm, run, slow_rm, script):
    job = slurm.submit(f"cluster/{script[0]}", *script[1:], *run.arguments, *CHECKPOINT)
    run.held(2)
    slurm("scancel", job)
    assert slurm.ending(job) == "CANCELLED"
    # At once: most sites kill whatever outlives the job's script.
    assert not list(Path().glob(".grpf-*"))
    assert not slurm.jobs("--states=PENDING,RUNNING")
    assert "again to resume" in Path("job.log").read_text()


def test_a_signal_does_not_cut_the_cleaning_short(slurm, run, slow_rm):
    run.open_gate()
    job = slurm.submit("cluster/slurm_allocation.sbatch", *run.arguments)
    run.until(Path("deleting").exists)
    slurm("scancel", job)
    check_nothing_is_left(slurm, run)


@pytest.mark.parametrize(
    ("checkpoint", "words"), [([], "With --checkpoint"), (CHECKPOINT, "after 0 requeues")]
)
def test_a_job_is_not_requeued_in_vain(slurm, run, monkeypatch, checkpoint, words):
    monkeypatch.setenv("MAX_REQUEUES", "0")
    Path("job.sbatch").write_text(
        "#!/bin/bash\nsource cluster/job.sh\n"
        """run_master sh -c 'touch started; exec sleep 600' "$@"\n"""
    )
    job = slurm.submit("job.sbatch", *checkpoint)
    run.until(Path("started").exists)
    slurm("scancel", "--batch", "--signal=USR1", job)
    assert slurm.ending(job) == "FAILED"
    assert words in Path("job.log").read_text()


def test_an_mpi_job_ends_with_the_masters_error(slurm, run):
    job = slurm.submit("--ntasks=3", "cluster/mpi.sbatch", "solve", "typo.py:f", "--disk", "0", "1")
    assert slurm.ending(job) == "FAILED"
    assert "grpf-dist: error" in Path("job.log").read_text()


@pytest.mark.parametrize(("script", "workers"), [("slurm_allocation.sbatch", 4), ("mpi.sbatch", 2)])
def test_nodes_and_tasks_for_each_are_obeyed(slurm, run, monkeypatch, script, workers):
    if "allocation" in script:
        monkeypatch.setenv("INTERFACE", "net0")
    options = ["--partition=wide", "--nodes=2", "--ntasks-per-node=2", "--mem=64G"]
    job = slurm.submit(*options, f"cluster/{script}", *run.arguments)
    held = run.held(workers)
    assert "NumTasks=4 " in slurm("scontrol", "show", "job", job)
    if "allocation" in script:  # the tests' launcher of MPI keeps to one node
        assert sorted(call["host"] for call in held) == ["node1", "node1", "node2", "node2"]
        assert width_of_master() == workers
    run.open_gate()
    assert slurm.ending(job) == "COMPLETED"
    run.check_result(width=workers)


@pytest.mark.parametrize("script", ["slurm_allocation", "slurm_jobqueue", "mpi"])
@pytest.mark.parametrize(
    ("option", "shown"), [("--mem=64G", "MinMemoryNode=64G"), ("--mem-per-cpu=3G", "MemoryCPU=3G")]
)
def test_either_way_to_ask_for_memory_is_accepted(slurm, script, option, shown):
    job = slurm.submit("--hold", option, f"cluster/{script}.sbatch")
    assert shown in slurm("scontrol", "show", "job", job)


@pytest.mark.parametrize(
    "script",
    [
        ["--ntasks=1", "cluster/slurm_allocation.sbatch"],
        ["--ntasks=3", "cluster/mpi.sbatch"],
        ["--mem-per-cpu=3G", "cluster/slurm_jobqueue.sbatch", *JOBQUEUE, "--jobs=1"],
    ],
    ids=lambda script: script[1],
)
def test_the_scripts_keep_a_worker_that_holds_the_gil(slurm, run, monkeypatch, script):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL", "5s")  # for Dask's 5 minutes
    run.open_gate()
    arguments = [word.replace(":f", ":holds_the_gil") for word in run.arguments]
    assert slurm.ending(slurm.submit(*script, *arguments)) == "COMPLETED"
    run.check_result(width=1)
    assert len({call["pid"] for call in run.calls()}) == 1
    assert "Lost" not in Path("job.log").read_text()


@pytest.mark.parametrize("kind", ["timeout", "command"])
def test_under_mpi_an_f_can_use_mpi_itself(slurm, run, kind):
    Path("solver.py").write_text(
        "import sys\nfrom mpi4py import MPI\n"
        "for line in sys.stdin:\n"
        "    x, y = map(float, line.split())\n"
        "    print(x - 0.25 * MPI.COMM_WORLD.allreduce(1), y, flush=True)\n"
    )
    Path("uses.py").write_text(
        "import sys, grpf_dist as gd\n"
        "command = gd.Command([sys.executable, 'solver.py'], persistent=True)\n"
        "def timeout(z):\n"
        "    from mpi4py import MPI\n"
        "    return z - 0.25 * MPI.COMM_WORLD.allreduce(1)\n"
    )
    arguments = [word.replace("model.py:f", f"uses.py:{kind}") for word in run.arguments]
    arguments += ["--timeout", "60"] * (kind == "timeout")
    assert slurm.ending(slurm.submit("--ntasks=3", "cluster/mpi.sbatch", *arguments)) == "COMPLETED"
    assert gd.Result.load("result.json").roots == pytest.approx([0.25])
