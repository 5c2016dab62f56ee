"""The checkpoint file, under a plan of fixed points."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import grpf_dist as gd
from grpf_dist.evaluation import Session

Z = (np.arange(1, 41) + 1j) / 8


class Fixed:
    """A plan that asks for given points, in two rounds."""

    def __init__(self, z, p):
        halves = np.array_split(np.arange(len(z)), 2)
        self.rounds = [(z[at], None if p is None else p[at]) for at in halves]
        self.told = []

    def ask(self):
        return self.rounds.pop(0) if self.rounds else (Z[:0], None)

    def tell(self, z, p, log):
        self.told.extend(log)
        return 0

    def result(self):
        return np.array(self.told)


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
        (lambda path: execute(path, "PRAGMA user_version = 2"), "version 2"),
        (lambda path: execute(path, "DROP TABLE batches"), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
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


def test_a_file_in_use(path):
    def f(z):
        with pytest.raises(gd.CheckpointError, match="in use"):
            run(huge, path)
        return z

    assert len(run(f, path, Z[:1])[1]) == 1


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


def test_format_version_1_still_opens(path):
    shutil.copy(Path(__file__).parents[1] / "data" / "checkpoint_v1.db", path)
    log, calls = run(lambda z: 1e4 + z / 10, path)
    assert np.allclose(log, 1e4 + Z / 10, rtol=1e-15)
    assert len(calls) == 3
