"""A folder as a user would set it up, test hosts on a network of their own, and a real Slurm."""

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
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest

import grpf_dist as gd

HERE = Path(__file__).parent
PATIENCE = 120  # seconds; only a broken test waits this long
# The test network. It exists only inside the namespaces that isolated.sh and `hosts` make.
INTERFACE, HEAD, NODES = "net0", "10.77.0.1", {"node1": "10.77.0.11", "node2": "10.77.0.12"}

# The nodes claim more than they have, since the jobs mostly wait.
SLURM_CONF = """
ClusterName=test
SlurmctldHost=head({head})
SlurmUser=root
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=head NodeAddr={head} CPUs=16 RealMemory=128000
NodeName=node1 NodeAddr={node1} CPUs=16 RealMemory=128000
NodeName=node2 NodeAddr={node2} CPUs=16 RealMemory=128000
PartitionName=wide Nodes=node[1-2] MaxTime=INFINITE State=UP
PartitionName=main Nodes=head Default=YES MaxTime=INFINITE State=UP
PartitionName=workers Nodes=head Hidden=YES MaxTime=120 State=UP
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


def ip(words):
    subprocess.run(["ip", *words.split()], check=True)


class Host:
    """A test host: a network, a name and mounts of its own, linked to the bridge here."""

    def __init__(self, name, stack):
        self.name, self.address = name, NODES[name]
        script = f"hostname {name} && ip link set lo up && echo && exec sleep infinity"
        command = ["unshare", "--net", "--uts", "--mount", "sh", "-c", script]
        holder = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        stack.callback(holder.kill)
        assert holder.stdout.readline()
        self.enter = ["nsenter", f"--target={holder.pid}", "--net", "--uts", "--mount"]
        ip(f"link add name {name} type veth peer name {INTERFACE} netns {holder.pid}")
        ip(f"link set {name} master {INTERFACE} up")
        self.run("ip", "address", "add", f"{self.address}/24", "dev", INTERFACE)
        self.run("ip", "link", "set", INTERFACE, "up")

    def run(self, *command):
        subprocess.run([*self.enter, *command], check=True)

    def link(self, *, up):
        """Plug it in or out at the bridge. The host is not told: its packets just vanish."""
        ip(f"link set {self.name} {f'master {INTERFACE}' if up else 'nomaster'}")


@pytest.fixture(scope="session")
def hosts(tmp_path_factory):
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "use `make test-cluster`"
    names = tmp_path_factory.mktemp("network") / "hosts"
    names.write_text("127.0.0.1 localhost head\n" + "".join(f"{a} {n}\n" for n, a in NODES.items()))
    subprocess.run(["mount", "--bind", names, "/etc/hosts"], check=True)  # seen only in here
    ip(f"link add name {INTERFACE} address 02:00:00:00:00:01 type bridge")
    ip(f"address add {HEAD}/24 dev {INTERFACE}")
    ip(f"link set {INTERFACE} up")
    with ExitStack() as stack:
        yield [Host(name, stack) for name in NODES]


@pytest.fixture(scope="session")
def daemons(hosts):
    with ExitStack() as stack:
        # Not under pytest's folder, whose path may be too long for a socket.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)  # for commands that run as another user
        conf = SLURM_CONF.format(folder=folder, head=HEAD, **NODES)
        (folder / "slurm.conf").write_text(conf)
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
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
        for enter in [], *(host.enter for host in hosts):
            start(*enter, "slurmd", "-D")
        try:
            until(lambda: set(subprocess.getoutput("sinfo -h --format=%t").split()) == {"idle"})
        finally:
            print(Path(log.name).read_text())  # shown if that failed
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

    def check_result(self, width=None):
        result = gd.Result.load("result.json")
        plain = runpy.run_path("model.py")["plain"]
        serial = gd.solve(plain, gd.Disk(0, 1), step=0.3, tol=1e-9, width=width)
        assert result.roots == pytest.approx([-0.4j, 0.3 + 0.2j], abs=1e-9)
        assert result.poles == pytest.approx([-0.5], abs=1e-9)
        assert {call["protocol"] for call in self.calls()} - {None} == {"tls"}
        assert result.points == serial.points
        assert result.samples == serial.samples


@pytest.fixture
def start(run):
    """Start a process that ends with the test."""
    with ExitStack() as stack:
        log = stack.enter_context(open("dask.log", "w"))

        def start(*command, **options):
            options = {"stdout": log, "stderr": log, **options}
            process = stack.enter_context(subprocess.Popen(command, **options))
            stack.callback(kill_family, process)
            return process

        yield start


def kill_family(process):
    if process.poll() is None:
        for member in [process, *psutil.Process(process.pid).children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                member.kill()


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
