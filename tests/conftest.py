"""What holds for every test."""

import compileall
import signal
from pathlib import Path


def pytest_configure():
    # A shell starts `make test &` with Ctrl-C ignored, which the programs under test would inherit.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Under PYTHONDONTWRITEBYTECODE, each of the hundreds of workers would compile the package anew.
    compileall.compile_dir(Path(__file__).parents[1] / "grpf_dist", quiet=2)
