"""A scheduler and workers on separate test hosts, with TLS and no shared folder for the model."""

import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import grpf_dist as gd

pytestmark = pytest.mark.cluster

# It waits at a gate in its own host's folder, once it has given a few values there.
MODEL = """
import os, time
from physics import plain

def f(z):
    with open("calls", "a") as calls:
        print(z, file=calls)
    time.sleep(0.05)
    while os.path.exists("gate") and len(open("calls").readlines()) > 3:
        time.sleep(0.05)
    return plain(z)
"""
PHYSICS = "def plain(z): return (z - 0.3 - 0.2j) * (z + 0.4j) ** 2 / (z + 0.5)"


@pytest.mark.parametrize("cut", ["briefly", "until the end", "until Dask gives it up"])
def test_a_link_that_is_cut_in_mid_round(hosts, run, start, monkeypatch, cut):
    if "Dask" in cut:
        monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP", "11s")  # the least
    monkeypatch.setenv("DASK_LOGGING__DISTRIBUTED", "info")
    home = Path("home").absolute()
    home.mkdir()
    (home / "model.py").write_text(MODEL)
    (home / "physics.py").write_text(PHYSICS)
    start("cluster/scheduler.sh", "site", "--interface", "net0")
    file = Path("site/scheduler.json")
    run.until(lambda: file.exists() and file.read_text().endswith("}"))
    address = json.loads(file.read_text())["address"]
    assert address.startswith("tls://10.77.0.1:")
    keyed = {**os.environ, "DASK_CONFIG": str(Path("site/dask.json").absolute())}

    def calls(host):
        return Path(host.name, "calls").read_text().splitlines()

    for host in hosts:
        host.run("mount", "-t", "tmpfs", "empty", home)
        host.run("test", "!", "-e", home / "model.py")
        Path(host.name).mkdir()
        for name in "gate", "calls":
            Path(host.name, name).touch()
        worker = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads", "1"]
        worker += ["--interface", "net0", "--dashboard-address", "127.0.0.1:0"]
        start(*host.enter, "env", "-C", Path(host.name).absolute(), *worker, env=keyed)
    command = [sys.executable, "-m", "grpf_dist", *run.arguments, "--workers", address]
    master = start(*command, env=keyed, cwd=home, stdout=subprocess.DEVNULL)

    victim, other = hosts
    run.until(lambda: all(len(calls(host)) > 3 for host in hosts))
    victim.link(up=False)
    try:
        Path(victim.name, "gate").unlink()
        if cut == "until the end":
            Path(other.name, "gate").unlink()
            assert master.wait() == 0
            assert calls(victim)[-1] in calls(other)
        elif cut == "briefly":
            with pytest.raises(subprocess.TimeoutExpired):
                master.wait(3)
        else:
            run.until(lambda: "Remove worker" in Path("dask.log").read_text())
    finally:
        victim.link(up=True)
    if cut == "briefly":
        run.until(lambda: len(calls(victim)) > 4)
    Path(other.name, "gate").unlink(missing_ok=True)
    assert master.wait() == 0

    result = gd.Result.load(home / "result.json")
    plain = runpy.run_path(str(home / "physics.py"))["plain"]
    serial = gd.solve(plain, gd.Disk(0, 1), step=0.3, tol=1e-9)
    assert result.roots == pytest.approx([-0.4j, 0.3 + 0.2j], abs=1e-9)
    assert (result.points, result.samples) == (serial.points, serial.samples)
