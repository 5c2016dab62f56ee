"""Code from a user's own file, loaded where that file cannot be imported."""

import subprocess
import sys

import pytest

SEND = """
import sys
from grpf_dist.cli.loading import load
from grpf_dist.evaluation.worker.shipping import pack
sys.stdout.buffer.write(pack(load("model.py:f")))
"""
RECEIVE = """
import sys
from grpf_dist.evaluation.worker.shipping import unpack
print(unpack(sys.stdin.buffer.read())(0.5))
"""


def test_a_ufunc_imported_by_name_does_not_tie_f_to_its_file(tmp_path):
    model = tmp_path / "model.py"
    model.write_text("from scipy.special import gamma\n\ndef f(z):\n    return gamma(z) ** 2\n")
    run = {"cwd": tmp_path, "capture_output": True, "check": True}
    payload = subprocess.run([sys.executable, "-B", "-c", SEND], **run).stdout
    model.unlink()
    printed = subprocess.run([sys.executable, "-c", RECEIVE], input=payload, **run).stdout
    assert float(printed) == pytest.approx(3.141592653589793)
