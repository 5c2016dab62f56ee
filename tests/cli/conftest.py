"""Ways to run the command in a folder that holds a user's model."""

import subprocess
import sys
from pathlib import Path

import pytest

from grpf_dist.cli import main

MODEL = """\
import numpy as np

SHIFT = 0.25

def f(z):
    return (z - SHIFT - 0.5j) / (z + 0.5)

def array_only(z):
    return f(z.reshape(-1))

def log(z):
    return 900 + np.log(f(z))

def matrix(z):
    return np.array([[z - SHIFT, 0.5j], [1, 1]]) / np.array([[z + 0.5], [1]])

def factory():
    return f

def sheets(z, sign):
    return (sign * np.sqrt(z) - np.sqrt(SHIFT + 0.5j)) / (sign * np.sqrt(z) - np.sqrt(-0.5 + 0j))

def moving(z, p):
    return z - p - 0.5j

def broken(z):
    return {}["mesh"]
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder. What the command imports from it is forgotten afterwards."""
    (tmp_path / "model.py").write_text(MODEL)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    before = set(sys.modules)
    yield tmp_path
    for name in set(sys.modules) - before:
        if Path(getattr(sys.modules[name], "__file__", None) or "/").is_relative_to(tmp_path):
            del sys.modules[name]


@pytest.fixture
def command(capsys):
    """Run a line in this process, which is quick. Further words are passed unsplit."""

    def run(line, *words):
        code = main([*line.split(), *map(str, words)])
        return subprocess.CompletedProcess(line, code, *capsys.readouterr())

    return run


@pytest.fixture
def launch():
    """Start a line as a process of its own."""
    started = []

    def start(line):
        argv = [sys.executable, "-m", "grpf_dist", *line.split()]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(argv, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
