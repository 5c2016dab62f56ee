"""A launch for many points that is stopped half-way."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import grpf_dist as gd
from grpf_dist.evaluation import Checkpoint
from grpf_dist.evaluation.provisional import CHECKED, Provisional
from grpf_dist.values import Scaled

FINISHED = 8
# f(z) = z. The first launch hangs, once the master has had time to hear of its values.
SOLVER = f"""
while read x y; do
    echo $x $y; echo $x,$y >> $0/log; count=$((count + 1))
    if [ $count = {FINISHED} ] && [ ! -e $0/hung ]; then sleep $2; touch $0/hung; sleep 600; fi
done < $1
"""
RUN = """
import sys, grpf_dist as gd
gd.solve(gd.Command(sys.argv[1:]), gd.Disk(0.1, 1), checkpoint="run.db", workers={!r})
"""


@pytest.mark.parametrize(("workers", "seconds"), [(None, 0), (1, 1)])
def test_what_a_stopped_launch_had_printed_is_not_paid_for_again(workers, seconds, tmp_path):
    argv = ["sh", "-c", SOLVER, str(tmp_path), "{points}", str(seconds)]
    script = RUN.format(workers)
    with subprocess.Popen([sys.executable, "-c", script, *argv], cwd=tmp_path) as run:
        while not (tmp_path / "hung").exists():
            assert run.poll() is None
            time.sleep(0.01)
        before = set((log := tmp_path / "log").read_text().split())
        run.send_signal(signal.SIGTERM)
    log.unlink()
    result = gd.solve(gd.Command(argv), gd.Disk(0.1, 1), checkpoint=tmp_path / "run.db")
    assert result.roots == pytest.approx([0], abs=result.tol)
    assert len(before) >= FINISHED
    assert len(before & set(log.read_text().split())) <= CHECKED


Z = np.arange(1, 7) * (0.1 + 0.2j)


@pytest.mark.parametrize(
    ("printed", "kept"),
    [
        (Z**2, 6),
        (np.append(1200 + 3400j, Z[:-1] ** 2), 0),  # a banner
        (np.delete(Z, 2) ** 2, 0),  # a point left out
        (np.append(Z[:4] ** 2, [np.nan, np.nan]), 4),  # these could stand anywhere
    ],
)
def test_only_values_that_f_confirms_are_kept(printed, kept, tmp_path):
    with Checkpoint(tmp_path / "run.db") as checkpoint:
        Provisional(checkpoint).add(Z[: len(printed)], (), Scaled.of(printed))
    with Checkpoint(tmp_path / "run.db") as checkpoint:
        assert not checkpoint.find(Z, ())[0].any()
        Provisional(checkpoint).verify(lambda z, p: Scaled.of(z**2), np.isfinite, 1e-9)
    with Checkpoint(tmp_path / "run.db") as checkpoint:
        found, values = checkpoint.find(Z, ())
    assert found.sum() == kept
    assert values.plain().tolist() == (Z[:kept] ** 2).tolist()
