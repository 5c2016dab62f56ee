"""A run with no barrier, its check of known values, and the ways to watch and stop it."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import grpf_dist as gd
from grpf_dist.cli import main
from grpf_dist.evaluation import Checkpoint, Session
from grpf_dist.values import Scaled

DISK = gd.Disk(0, 1)
# Only a broken test waits this long.
PATIENCE = 60

pytestmark = pytest.mark.filterwarnings("ignore::grpf_dist.UnresolvedWarning")


def f(z):
    return (z - 0.3j) / (z + 0.5)


def ports(z, shift=0.0):
    return np.array([[1, 2j], [3, 4 + shift]]) / (z + 0.5) + np.eye(2) / (z - 0.3j)


class Counted:
    def __init__(self, function):
        self.function, self.calls = function, []

    def __call__(self, z):
        self.calls.append(z)
        return self.function(z)


class Chains:
    """A plan of two independent searches. Each asks for 1, 2, ... 5, one after the other."""

    key, span, history = None, (0.0, 1.0), ()

    def __init__(self):
        self.told = {0.0: [], 1.0: []}

    def ask(self):
        p = [p for p, told in self.told.items() if len(told) < 5]
        return np.array([len(self.told[one]) + 1 for one in p], complex), np.array(p)

    def tell(self, z, p, log, extra):
        for one, value in zip(p, np.exp(log), strict=True):
            self.told[one].append(round(value.real))

    def result(self):
        return self.told


def test_a_slow_sample_holds_up_only_its_own_search_and_the_run_resumes(tmp_path):
    overtaken, calls = threading.Event(), []

    def g(z, p):
        calls.append((z, p))
        if (z, p) == (5, 1):
            overtaken.set()
        assert p or overtaken.wait(PATIENCE)
        return z + 10 * p

    for expected in (10, 0):
        plan, calls[:] = Chains(), []
        options = {"checkpoint": tmp_path / "run.db", "checkpoint_rtol": np.inf}
        with ThreadPoolExecutor(2) as pool:
            Session(g, np.isfinite, workers=gd.Evaluator(pool, retries=0), **options).run(plan)
        assert plan.told == {0: [1, 2, 3, 4, 5], 1: [11, 12, 13, 14, 15]}
        assert len(calls) == len(set(calls)) == expected


def test_the_order_of_arrival_changes_neither_the_result_nor_the_skipped_samples():
    bad = gd.solve(f, DISK).samples.z[[2, 3, 20]].tolist()

    def uneven(z):
        time.sleep(0.03 * (z == bad[0]) + 0.003 * (z.real > 0))
        return {}[z] if z in bad else f(z)

    rules = {"on_error": "skip", "retries": 0}
    with ThreadPoolExecutor(4) as pool:
        result = gd.solve(uneven, DISK, workers=gd.Evaluator(pool, **rules), width=40)
    assert result == gd.solve(uneven, DISK, workers=gd.Evaluator(**rules), width=40)


@pytest.mark.parametrize("as_pair", [False, True])
def test_known_values_of_another_function_are_refused_with_no_partial_answer(as_pair):
    old = gd.solve(f, DISK)
    known = (old.samples.z, f(old.samples.z)) if as_pair else old
    with pytest.raises(ValueError, match=r"different function.*refine.*nodes") as caught:
        gd.solve(lambda z: f(z - 1e-9), DISK, known=known)
    assert not caught.value.partial.points
    same = Counted(f)
    assert gd.solve(same, DISK, known=known).converged
    assert len(set(same.calls) & set(old.samples.z)) == 3
    assert gd.solve(lambda z: f(z) * (1 + 1e-9), DISK, known=known, checkpoint_rtol=1e-8).converged


def test_known_values_that_cannot_be_checked_are_not_used(caplog):
    z = 1.01 * np.exp(1j * np.arange(50))
    counted = Counted(f)
    assert gd.solve(counted, DISK, known=(z, z)) == gd.solve(f, DISK)
    assert "not used" in caplog.text
    assert DISK.contains(np.array(counted.calls)).all()


@pytest.mark.parametrize("source", ["checkpoint", "known"])
def test_one_wild_stored_value_is_let_by_and_a_changed_region_is_not(source, tmp_path, caplog):
    z = gd.solve(f, DISK).samples.z[:30]

    def check(values):
        """The samples that were evaluated again."""
        options, counted = {"known": (z, values)}, Counted(f)
        if source == "checkpoint":
            options = {"checkpoint": tmp_path / "run.db"}
            options["checkpoint"].unlink(missing_ok=True)
            with Checkpoint(options["checkpoint"]) as checkpoint:
                checkpoint.add(z, (), Scaled.of(values))
        gd.solve(counted, DISK, max_evaluations=1, **options)
        return [point for point in counted.calls if point in z]

    probes = check(f(z))
    assert len(probes) == 3
    for probe in probes:
        caplog.clear()
        assert len(check(f(z) * np.where(z == probe, -3 + 1j, 1))) == 3 + 4
        assert "outlier" in caplog.text
        with pytest.raises((ValueError, gd.CheckpointError), match="different function"):
            check(f(z) * np.where(abs(z - probe) < 0.6, 1.001, 1))


def test_a_responses_arrays_are_checked_and_not_only_their_sum(tmp_path):
    weights = [gd.Response(lambda z, e=e: e.reshape(2, 2)).scaled(0j).plain()[0] for e in np.eye(4)]
    unseen = np.array([[weights[1], -weights[0]], [0, 0]])
    path = tmp_path / "run.db"
    first = gd.solve(gd.Response(ports), DISK, checkpoint=path)
    assert np.sort(first.poles) == pytest.approx([-0.5, 0.3j], abs=1e-8)
    pair = first.samples.z, [ports(z) for z in first.samples.z]
    for stored in ({"checkpoint": path}, {"known": pair}):
        same = Counted(ports)
        assert gd.solve(gd.Response(same), DISK, **stored).converged
        assert len(set(same.calls) & set(first.samples.z)) == 3
        for other in (lambda z: ports(z) + unseen, lambda z: ports(z).ravel()):
            with pytest.raises((ValueError, gd.CheckpointError), match="different function"):
                gd.solve(gd.Response(other), DISK, **stored)
    with pytest.raises(ValueError, match="only one of the two is a Response"):
        gd.solve(gd.Response(ports), DISK, known=gd.solve(f, DISK))


def test_the_callback_sees_each_round_and_only_true_stops_the_run():
    seen = []
    whole = gd.solve(f, DISK, callback=lambda result: seen.append(result) or "a plot")
    assert [result.rounds for result in seen] == list(range(1, whole.rounds + 1))
    assert seen[-1] == whole == gd.solve(f, DISK)
    counted = Counted(f)
    with pytest.warns(gd.UnresolvedWarning):
        stopped = gd.solve(counted, DISK, callback=lambda result: np.True_)
    assert stopped == seen[0] and not stopped.converged
    assert len(counted.calls) == stopped.evaluations
    assert "beforehand" not in str(stopped)


def test_status_shows_a_run_while_it_goes_and_after_it(tmp_path, capsys):
    path = tmp_path / "a b?#.db"

    def status():
        before = path.read_bytes()
        assert main(["status", str(path)]) == 0
        assert path.read_bytes() == before
        return capsys.readouterr().out

    def watch(result):
        shown = status()
        assert "running as process" in shown and f"{result.evaluations} values stored" in shown
        assert str(result) in shown
        with pytest.raises(gd.CheckpointError, match="in use"):
            Checkpoint(path)
        return True

    gd.solve(f, DISK, checkpoint=path, callback=watch)
    assert "stopped by its callback" in status()
    result = gd.solve(f, DISK, checkpoint=path)
    assert "finished" in status() and str(result) in status()
    assert list(tmp_path.iterdir()) == [path]
    assert main(["status", str(tmp_path / "absent.db")]) == 2


@pytest.mark.parametrize(("slots", "warnings"), [(200, 1), (6, 0)])
def test_idle_slots_are_named_in_the_log_and_not_in_the_result(slots, warnings, caplog):
    with ThreadPoolExecutor(slots) as pool:
        result = gd.solve(lambda z: time.sleep(0.02) or f(z), DISK, workers=pool)
    assert caplog.text.count(f"width={slots}") == warnings
    assert result == gd.solve(f, DISK)
