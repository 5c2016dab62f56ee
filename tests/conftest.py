"""What holds for every test."""

import signal


def pytest_configure():
    # A shell starts `make test &` with Ctrl-C ignored, which the programs under test would inherit.
    signal.signal(signal.SIGINT, signal.default_int_handler)
