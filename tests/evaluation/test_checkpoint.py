"""The checkpoint file, under a plan of fixed points."""

import os
import shutil
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import grpf_dist as gd
from grpf_dist.evaluation import Checkpoint, Session
from grpf_dist.evaluation.claim import Claim, ClaimedError
from grpf_dist.evaluation.status import describe
from grpf_dist.values import Scaled, Wrapper

DATA = Path(__file__).parents[1] / "data"
Z = (np.arange(1, 41) + 1j) / 8


class Fixed:
    """A plan that asks for given points, in two rounds."""

    def __init__(self, z, p, key=""):
        self.key, self.span = key, None if p is None else (p.min(), p.max())
        self.z, self.p, self.known, self.history = z, p, None, []
        self.log, self.extra = np.full(len(z), np.nan, complex), [None] * len(z)
        self.rounds = [list(half) for half in np.array_split(np.arange(len(z)), 2)]

    def ask(self):
        at = self.rounds[0] or self.rounds[1]
        return self.z[at], None if self.p is None else self.p[at]

    def know(self, *known):
        self.known = known

    def tell(self, z, p, log, extra):
        wanted = self.rounds[0] or self.rounds[1]
        for k in range(len(z)):
            (at,) = [i for i in wanted if self.z[i] == z[k] and (p is None or self.p[i] == p[k])]
            self.log[at], self.extra[at] = log[k], extra and extra[k]
            wanted.remove(at)

    def result(self):
        return self.log


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.db"


def run(f, path, z=Z, p=None, inside=np.isfinite, **options):
    """The logarithms that the plan was told, and the calls of f."""
    calls, plan = [], Fixed(z, p)

    def counted(*arguments):
        calls.append(arguments)
        return f(*arguments)

    Session(gd.Log(counted), inside, checkpoint=path, **options).run(plan)
    return plan.result(), calls


def huge(z):
    return 1e4 + z


def test_a_rerun_repeats_three_points_and_adds_the_new_ones(path):
    first, _ = run(huge, path, Z[:30])
    again, calls = run(huge, path)
    assert np.array_equal(again[:30], first)
    assert np.array_equal(again, run(huge, None)[0])
    assert len(calls) == 3 + 10
    assert [file.name for file in path.parent.iterdir()] == [path.name]


@pytest.mark.parametrize("values", [[1, 2], [0.1, 2.0]])
def test_values_are_kept_by_parameter(path, values):
    def f(z, p):
        assert z.ndim == 1
        assert type(p) is type(values[0])
        return p + z / 10

    z, p = np.repeat(Z, 2), np.tile(values, len(Z))
    first, _ = run(f, path, z, p, vectorized=True)
    again, calls = run(f, path, z, p, vectorized=True)
    assert np.allclose(first, p + z / 10)
    assert np.array_equal(first, again)
    assert sum(len(z) for z, _ in calls) == 3
    with pytest.raises(gd.CheckpointError, match="parameter"):
        run(huge, path)


def test_another_function_is_refused_unless_called_noise(path):
    run(lambda z: z, path)
    before = path.read_bytes()
    with pytest.raises(gd.CheckpointError, match=r"different function.*checkpoint_rtol"):
        run(lambda z: z + 1e-10, path)
    with pytest.raises(gd.CheckpointError, match="different function"):
        run(lambda z: np.nan, path)
    assert path.read_bytes() == before
    assert len(run(lambda z: z + 1e-10, path, checkpoint_rtol=1e-9)[1]) == 3
    assert not run(huge, path, checkpoint_rtol=np.inf)[1]


def test_the_check_stays_inside_a_new_domain(path):
    run(huge, path)
    _, calls = run(huge, path, Z + 4.01, inside=lambda z: z.real > 4)
    assert len(calls) == len(Z) + 3
    assert min(z.real for (z,) in calls) > 4
    with pytest.raises(gd.CheckpointError, match="cannot be checked"):
        run(huge, path, -Z, inside=lambda z: z.real < 0)


def test_the_two_sides_of_a_cut_are_different_points(path):
    above = np.array([complex(-x, 0.0) for x in range(1, 9)])
    run(np.sqrt, path, above)
    assert (run(np.sqrt, path, above.conj())[0].imag < 0).all()
    for side in (above, above.conj()):
        log, calls = run(np.sqrt, path, side)
        assert (np.sign(log.imag) == np.sign(np.sqrt(side).imag)).all()
        assert len(calls) == 3


def execute(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(statement)


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[data.index(Z[3].tobytes()) + 20] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda path: path.write_text("my thesis\n" * 100), "not a grpf_dist checkpoint"),
        (lambda path: path.write_text("\n"), "not a grpf_dist checkpoint"),
        (lambda path: execute(path, "PRAGMA application_id = 0"), "not a grpf_dist checkpoint"),
        (lambda path: execute(path, "PRAGMA user_version = 3"), "version 3"),
        (lambda path: execute(path, "DROP TABLE batches"), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: execute(path, "UPDATE runs SET batches = 99"), "damaged"),
        (lambda path: execute(path, "UPDATE batches SET extra = x'00'"), "damaged"),
        (flip_a_bit, "damaged"),
    ],
)
def test_a_foreign_or_damaged_file_is_left_alone(path, harm, message):
    run(huge, path)
    harm(path)
    before = path.read_bytes()
    with pytest.raises(gd.CheckpointError, match=message):
        run(huge, path)
    assert path.read_bytes() == before


def test_a_file_stays_in_use_after_its_run_has_copied_it(path):
    second = [sys.executable, "-c", HOLDER, path]
    with Checkpoint(path):
        shutil.copytree(path.parent, path.parent / "backup")
        assert "in use" in subprocess.run(second, input="", capture_output=True, text=True).stderr


def test_a_child_that_f_forked_does_not_keep_the_lock_of_a_killed_run(path, launch):
    source = """
        import os, signal, sys
        from grpf_dist.evaluation import Checkpoint

        with Checkpoint("run.db"):
            if os.fork():
                os.kill(os.getpid(), signal.SIGKILL)
            sys.stdin.read()
            os._exit(0)
    """
    master = launch(source=source, stdin=subprocess.PIPE)
    with master.stdin:
        master.wait()
        Checkpoint(path).close()


def test_a_new_file_on_a_fat_volume_of_macos(path):
    path.write_bytes(b"S")
    run(huge, path)
    assert len(run(huge, path)[1]) == 3


def test_a_missing_folder(path):
    with pytest.raises(gd.CheckpointError, match="folder"):
        run(huge, path / "run.db")
    with pytest.raises(gd.CheckpointError, match="is a folder"):
        run(huge, path.parent)


def test_a_full_disk_keeps_what_was_stored(path, launch):
    run(huge, path)
    source = """
        import resource, grpf_dist as gd
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
        domain = gd.Rectangle((0, 6), (0, 1))
        gd.solve(gd.Log(lambda z: 1e4 + z), domain, step=0.05, checkpoint="run.db")
    """
    last_line = launch(source=source).communicate()[1].splitlines()[-1]
    assert "CheckpointError" in last_line
    assert "full" in last_line
    assert len(run(huge, path)[1]) == 3


def ragged(z):
    """Extra data of several shapes, or none."""
    kind = round(8 * z.real) % 4
    return [None, np.array(z), z * np.arange(3), z * np.ones((2, 5))][kind]


class Carrier(Wrapper):
    def scaled(self, z, *parameter):
        return Scaled.of_log(1e4 + z / 10 + sum(parameter)).carrying([ragged(z)])


def carry(path, z=Z, p=None, key="", **options):
    plan = Fixed(z, p, key)
    Session(Carrier(), np.isfinite, checkpoint=path, **options).run(plan)
    return plan


def assert_extra(z, extra):
    for point, array in zip(z, extra, strict=True):
        np.testing.assert_array_equal(array, ragged(point), strict=True)


def test_extra_data_comes_from_workers_and_from_the_file(path):
    assert_extra(Z[:30], carry(path, Z[:30], workers=2).extra)
    assert_extra(Z, carry(path).extra)


def test_a_run_always_knows_just_what_was_stored_when_it_first_began(path):
    assert carry(path, Z[:10], key="first").known is None
    second = carry(path, Z[10:20], key="second")
    z, p, log, extra = second.known
    assert (set(z), p) == (set(Z[:10]), None)
    np.testing.assert_allclose(log, 1e4 + z / 10, rtol=1e-15)
    assert_extra(z, extra)
    assert set(carry(path, Z[20:], key="third").known[0]) == set(Z[:20])
    assert carry(path, key="first").known is None
    assert np.array_equal(carry(path, key="second").known[0], z)


def test_known_values_come_with_their_parameter_in_one_order(tmp_path):
    z, p = np.repeat(Z, 2), np.tile([2.0, 0.5], len(Z))
    known = []
    for name, way in (("forwards", 1), ("backwards", -1)):
        carry(tmp_path / name, z[::way], p[::way])
        known.append(carry(tmp_path / name, Z[:2], np.array([7.0, 8.0]), key="other").known)
    np.testing.assert_equal(*known)
    z, p, log, extra = known[0]
    np.testing.assert_allclose(log, 1e4 + z / 10 + p, rtol=1e-15)
    assert_extra(z, extra)


def test_the_check_prefers_the_parameters_of_this_sweep(path):
    run(lambda z, p: z + p, path, np.tile(Z, 5), np.repeat(np.arange(5.0), len(Z)))
    _, calls = run(lambda z, p: z + p, path, Z, np.full(len(Z), 4.0))
    assert [p for _, p in calls] == [4.0] * 3


def test_values_from_before_the_sketches_may_differ_by_a_factorisations_rounding(tmp_path):
    run(lambda z: 1e4 + z / 10 + 1e-9, tmp_path / "rounded")
    run(lambda z: 1e4 + z / 10 + 1e-7, tmp_path / "changed")
    assert len(carry(tmp_path / "rounded", key="new").known[0]) == len(Z)
    with pytest.raises(gd.CheckpointError, match="different function"):
        carry(tmp_path / "changed", key="new")


def test_a_memo_is_kept(path):
    with Checkpoint(path) as checkpoint:
        assert checkpoint.memo("settings") is None
        checkpoint.set_memo("settings", b"old")
        checkpoint.set_memo("settings", b"new")
    with Checkpoint(path) as checkpoint:
        assert checkpoint.memo("settings") == b"new"


@pytest.mark.parametrize("version", [1, 2])
def test_each_format_opens_whole_and_is_left_alone_by_another_function(path, version):
    original = DATA / f"checkpoint_v{version}.db"
    shutil.copy(original, path)
    assert "40 values stored, and no report" in describe(path)
    with pytest.raises(gd.CheckpointError, match="different function"):
        run(huge, path)
    assert path.read_bytes() == original.read_bytes()

    z, _, log, extra = carry(path, Z + 1j, key="new").known
    assert set(z) == set(Z)
    np.testing.assert_allclose(log, 1e4 + z / 10, rtol=1e-15)
    if version > 1:
        assert_extra(z, extra)
    assert len(run(lambda z: 1e4 + z / 10, path, np.append(Z, Z + 1j))[1]) == 3


NO_LOCKS = r"""
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#define REFUSE(name) int shim_##name(int file, int command, void *argument) __asm__(#name); \
    int shim_##name(int file, int command, void *argument) { \
        if (command == F_GETLK || command == F_SETLK || command == F_SETLKW) \
            return errno = ANSWER, -1; \
        return ((int (*)(int, int, void *))dlsym(RTLD_NEXT, #name))(file, command, argument); }
REFUSE(fcntl) REFUSE(fcntl64)
"""
HOLDER = """
import sys
import numpy as np
from grpf_dist.evaluation import Checkpoint
from grpf_dist.values import Scaled

with Checkpoint(sys.argv[1]) as checkpoint:
    held = len(checkpoint.stored[()].z) if checkpoint.stored else 0
    checkpoint.add(np.array([held + 0j]), (), Scaled.of(1))
    checkpoint.save()
    # A transaction too large for the cache, so that a kill leaves a journal to roll back.
    checkpoint._db.execute("BEGIN")
    checkpoint._db.execute("INSERT INTO batches VALUES (NULL, zeroblob(4000000), 0, x'')")
    print(held, flush=True)
    sys.stdin.read()
"""


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs cc on Linux")
@pytest.mark.parametrize("answer", ["ENOLCK", "ENOSYS"])
def test_a_file_system_without_locks(tmp_path, answer):
    library, path = tmp_path / "no_locks.so", tmp_path / "a b?" / "run#1.db"
    path.parent.mkdir()
    build = ["cc", "-shared", "-fPIC", f"-DANSWER={answer}", "-o", library, "-xc", "-", "-ldl"]
    subprocess.run(build, input=NO_LOCKS, text=True, check=True)
    command = [sys.executable, "-c", HOLDER, path]
    options = {"env": os.environ | {"LD_PRELOAD": str(library)}, "text": True}

    def attempt():
        return subprocess.run(command, input="", capture_output=True, **options)

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, **pipes, **options) as holder:
        assert holder.stdout.readline() == "0\n"
        assert f"is claimed by process {holder.pid} on {socket.gethostname()}" in attempt().stderr
        holder.kill()
    assert attempt().stdout == "1\n"
    assert list(path.parent.iterdir()) == [path]

    elsewhere = path.with_name(f"{path.name}-claim-node-7-{holder.pid}")
    elsewhere.touch()
    assert f"delete {elsewhere}" in attempt().stderr


@pytest.mark.parametrize(
    ("first", "second", "taken_over"),
    [
        ({"SLURM_JOB_ID": "7"}, {"SLURM_JOB_ID": "7", "SLURM_RESTART_COUNT": "1"}, True),
        ({"PBS_JOBID": "7.server"}, {"PBS_JOBID": "7.server"}, True),
        ({"SLURM_JOB_ID": "7"}, {"SLURM_JOB_ID": "7"}, False),  # two tasks of one job
        ({"SLURM_JOB_ID": "7"}, {"SLURM_JOB_ID": "8", "SLURM_RESTART_COUNT": "1"}, False),
        ({}, {}, False),
    ],
)
def test_only_a_requeued_job_takes_over_a_claim_from_another_host(
    path, monkeypatch, first, second, taken_over
):
    def claim(host, environment):
        monkeypatch.setattr(socket, "gethostname", lambda: host)
        monkeypatch.setattr(os, "environ", environment)
        return Claim(path)

    old = claim("node-1", first)
    with pytest.raises(ClaimedError, match="is gone" if taken_over else "on node-1"):
        claim("node-2", second)
        old.check()
