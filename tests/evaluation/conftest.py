"""Real workers, shared between tests, and ways to watch what they do."""

import os
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from unittest import mock

import dask
import loky
import psutil
import pytest
from distributed import Client, LocalCluster

import grpf_dist as gd

# Only a broken test waits this long.
PATIENCE = 90


class Diary:
    """A file in which any process notes what it does."""

    def __init__(self, path):
        self.path = str(path)

    def writer(self):
        """A function that notes one entry. It pickles without this module."""
        path = self.path

        def note(entry):
            with open(path, "a") as file:
                file.write(f"{entry}\n")

        return note

    def read(self, kind=str):
        path = Path(self.path)
        return [kind(line) for line in path.read_text().splitlines()] if path.exists() else []


@pytest.fixture
def diary(tmp_path):
    return Diary(tmp_path / "diary")


@pytest.fixture
def until():
    def wait(condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)

    return wait


@pytest.fixture
def until_gone(until):
    def gone(pid):
        with suppress(psutil.NoSuchProcess):
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        return True

    return lambda pids: until(lambda: all(map(gone, pids)))


@pytest.fixture
def launch(tmp_path):
    """Start Python in the test's folder, on a script or with arguments."""
    started = []

    def start(*arguments, source=None, **options):
        if source:
            (tmp_path / "script.py").write_text(textwrap.dedent(source))
            arguments = ("script.py", *arguments)
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=tmp_path,
            text=True,
            start_new_session=True,
            **options,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()
        for stream in filter(None, (process.stdout, process.stderr)):
            stream.close()


@pytest.fixture(scope="session")
def make_cluster():
    def make(**options):
        with mock.patch.dict(os.environ):  # nannies leak their settings
            return LocalCluster(
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                silence_logs=False,  # it would mute pytest's log capture
                **{"protocol": "tcp", **options},
            )

    return make


@pytest.fixture(scope="module")
def client(make_cluster):
    """A user's own cluster: two processes under nannies, with two threads each."""
    with (
        mock.patch.dict(os.environ),
        # Or, 15 s after one test has killed a worker, Dask closes its nanny if another just has.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        make_cluster(n_workers=2, threads_per_worker=2) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def workers(request):
    """Running workers of the kind that the test is parametrised with."""
    if request.param == "client":
        yield request.getfixturevalue("client")
    elif request.param in ("threads", "executor"):
        kind = ThreadPoolExecutor if request.param == "threads" else loky.ProcessPoolExecutor
        with kind(2) as executor:
            yield executor
    else:
        with gd.Evaluator({"serial": None, "local": 2, "dask": "dask:2"}[request.param]) as shared:
            yield shared
