"""A folder as a user would set it up, and a real Slurm on one node."""

import json
import os
import runpy
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import grpf_dist as gd

HERE = Path(__file__).parent
PATIENCE = 120  # seconds; only a broken test waits this long

# The node claims more than it has, since the jobs mostly wait.
SLURM_CONF = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=localhost NodeAddr=127.0.0.1 CPUs=16 RealMemory=64000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
PartitionName=workers Nodes=ALL MaxTime=120 State=UP
"""


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return value


class Slurm:
    """Slurm's commands."""

    def __call__(self, *command):
        return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()

    def jobs(self, *filters):
        return self("squeue", "--noheader", "--format=%A", *filters).split()

    def submit(self, *arguments):
        return self("sbatch", "--parsable", "--output=job.log", *arguments)

    def ending(self, job):
        """Wait for a job to leave the queue, and give its state."""
        until(lambda: job not in self.jobs())
        return self("squeue", "--noheader", "--format=%T", "--states=all", f"--jobs={job}")


@pytest.fixture(scope="session")
def daemons():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "use `make test-cluster`"
    with ExitStack() as stack:
        # Not under pytest's folder, whose path may be too long for a socket.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        (folder / "slurm.conf").write_text(SLURM_CONF.format(folder=folder))
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "spool").mkdir()
        stack.enter_context(pytest.MonkeyPatch.context()).setenv(
            "SLURM_CONF", str(folder / "slurm.conf")
        )
        log = stack.enter_context(open(folder / "daemons.log", "w"))

        def start(*command):
            daemon = stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
            stack.callback(daemon.kill)

        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        start("munged", "--foreground", "--force", f"--socket={folder}/munge.sock", *files)
        until((folder / "munge.sock").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        until(lambda: subprocess.getoutput("sinfo --noheader --format=%t") == "idle")
        yield Path(log.name)


@pytest.fixture
def slurm(daemons, run):
    slurm = Slurm()
    yield slurm
    shutil.copy(daemons, ".")  # for `run` to show
    for job in slurm.jobs():
        subprocess.run(["scancel", job])
    until(lambda: not slurm.jobs())


class Run:
    """One solve of model.py in the present folder."""

    # In batches of one, so that a worker at the gate leaves points for the others.
    arguments = shlex.split(
        "solve model.py:f --disk 0 1 --step 0.3 --tol 1e-9 --batch-size 1 -o result.json"
    )
    until = staticmethod(until)

    def calls(self):
        lines = Path("calls").read_text().split("\n")[:-1]  # the last may be half written
        return [json.loads(line) for line in lines]

    def held(self, count):
        """Wait until so many workers are in the middle of a point, and give those calls."""
        until(lambda: len({call["pid"] for call in self.calls() if call["held"]}) >= count)
        return [call for call in self.calls() if call["held"]]

    def open_gate(self):
        Path("gate").unlink()

    def check_result(self):
        result = gd.Result.load("result.json")
        plain = runpy.run_path("model.py")["plain"]
        serial = gd.solve(plain, gd.Disk(0, 1), step=0.3, tol=1e-9)
        assert result.roots == pytest.approx([-0.4j, 0.3 + 0.2j], abs=1e-9)
        assert result.poles == pytest.approx([-0.5], abs=1e-9)
        assert {call["protocol"] for call in self.calls()} - {None} == {"tls"}
        assert result.points == serial.points
        assert result.samples == serial.samples


@pytest.fixture
def run(tmp_path, monkeypatch):
    shutil.copytree(HERE.parents[1] / "cluster", tmp_path / "cluster")
    shutil.copy(HERE / "model.py", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    settings = {"PYTHON": sys.executable, "INTERFACE": "lo", "RUN_FOLDER": tmp_path}
    for name, value in {**settings, "TMPDIR": tmp_path}.items():
        monkeypatch.setenv(name, str(value))
    Path("calls").touch()
    Path("gate").touch()
    yield Run()
    for log in sorted([*tmp_path.glob("*.log"), *tmp_path.glob("worker-logs/*")]):
        print(f"--- {log.name} ---\n{log.read_text()}")  # shown if the test failed
