"""Clusters that are mixed, shared and uneven."""

import ctypes
import os
import signal
import threading
import time
from collections import Counter
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, suppress

import dask
import numpy as np
import pytest
from distributed import Client, Semaphore, Status, Worker, get_client, get_worker

import grpf_dist as gd
from grpf_dist.evaluation.backends.base import Task
from grpf_dist.evaluation.batch import Outcome, unknown
from grpf_dist.evaluation.stragglers import Stragglers

WORKERS = {
    "gpu": {"nthreads": 4, "resources": {"GPU": 2}},
    **{name: {"nthreads": 1} for name in ("a", "b", "c")},
}


@pytest.fixture(scope="module")
def mixed(make_cluster):
    """A client of workers with names, which are threads of this process."""
    with make_cluster(n_workers=0, processes=False, protocol="tcp://") as cluster:
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": 0}
        for name, options in WORKERS.items():
            cluster.worker_spec[name] = {"cls": Worker, "options": local | options}
        cluster.scale(len(WORKERS))
        with Client(cluster, set_as_default=False) as client:
            client.wait_for_workers(len(WORKERS))
            yield client


def noting(diary, seconds=lambda name, z: 0.02):
    """An f that notes its worker and its point, as it begins and as it ends."""
    note = diary.writer()

    def f(z):
        name = get_worker().name
        note(f"+ {name} {z.real:g}")
        time.sleep(seconds(name, z))
        note(f"- {name} {z.real:g}")
        return z

    return f


def begun(diary):
    return [(name, int(z)) for sign, name, z in diary.read(str.split) if sign == "+"]


def most_at_once(diary):
    return np.cumsum([1 if line[0] == "+" else -1 for line in diary.read()]).max()


def is_right(evaluator, f, count):
    with evaluator:
        return evaluator.map(f, range(count)).tolist() == list(range(count))


@pytest.mark.parametrize(
    ("notes", "options", "names", "most"),
    [
        ({"workers": ["a", "b"]}, {}, {"a", "b"}, 2),
        ({"workers": lambda key: "c"}, {}, {"c"}, 1),
        ({"workers": "127.0.0.1", "resources": {"GPU": 1}}, {}, {"gpu"}, 2),
        ({"workers": "absent", "allow_other_workers": True}, {}, set(WORKERS), 7),
        ({"priority": 5}, {"resources": {"GPU": 2}}, {"gpu"}, 1),
    ],
)
def test_annotations_and_resources_are_honoured(mixed, diary, notes, options, names, most):
    with dask.annotate(**notes):
        assert is_right(gd.Evaluator(mixed, **options), noting(diary), 8)
    assert {name for name, _ in begun(diary)} == names
    assert most_at_once(diary) <= most
    assert mixed.submit(abs, -1).result() == 1


def test_each_map_has_its_own_annotations_and_the_task_has_them_too(mixed):
    def f(z):
        worker = get_worker()
        task = worker.state.tasks[worker.get_current_task()]
        return complex(ord(worker.name), task.annotations["priority"])

    with gd.Evaluator(mixed) as evaluator:
        for name, priority in ("a", 3), ("b", 4):
            with dask.annotate(workers=name, priority=priority):
                assert evaluator.map(f, [0]) == complex(ord(name), priority)


@pytest.mark.parametrize("workers", ["local", "client", "threads"], indirect=True)
def test_max_running_caps_the_points_in_progress(workers, diary):
    note = diary.writer()

    def f(z):
        note("+")
        time.sleep(0.02)
        note("-")
        return z

    with gd.Evaluator(workers, max_running=1) as evaluator, ThreadPoolExecutor(2) as threads:
        assert np.sum(list(threads.map(evaluator.map, [f, f], [range(4), range(4, 8)]))) == 28
    assert most_at_once(diary) == 1


def test_few_seats_mean_few_workers_that_hold_a_licence(mixed, diary):
    with dask.annotate(workers=["a", "b", "c"]):
        assert is_right(gd.Evaluator(mixed, max_running=2, batch_size=1), noting(diary), 12)
    assert len({name for name, _ in begun(diary)}) == 2


def test_f_can_take_a_semaphore(mixed, diary):
    f, seats = noting(diary), Semaphore(1, scheduler_rpc=mixed.scheduler, loop=mixed.loop)

    def seated(z):
        with seats:
            return f(z)

    with mixed.as_current():
        assert is_right(gd.Evaluator(mixed), seated, 4)
    assert most_at_once(diary) == 1


def test_a_slow_workers_point_is_taken_over_and_it_gets_no_more(mixed, diary, tmp_path, until):
    gate = tmp_path / "gate"

    def seconds(name, z):
        while name == "c" and not gate.exists():
            time.sleep(0.01)
        return 0.02

    f = noting(diary, seconds)
    with dask.annotate(workers=["a", "b", "c"]), gd.Evaluator(mixed, batch_size=1) as evaluator:
        try:
            assert evaluator.map(f, range(12)).tolist() == list(range(12))
            assert evaluator.map(f, range(12, 18)).tolist() == list(range(12, 18))
        finally:
            gate.touch()
        until(lambda: not any(mixed.processing().values()))
    (stuck,) = [z for name, z in begun(diary) if name == "c"]
    assert Counter(z for _, z in begun(diary)) == Counter([*range(18), stuck])


def test_a_worker_that_was_slow_twice_is_passed_over_unless_there_is_much_to_do():
    stragglers = Stragglers(vectorized=False)

    def record(worker, seconds):
        outcome = Outcome(unknown(1), seconds=seconds)
        stragglers.record(Task(None, None, id, id, worker=worker, outcome=outcome))

    for worker, seconds in [*4 * [("a", 100), ("b", 110)], ("c", 1000)]:
        record(worker, seconds)
    assert not stragglers.avoid(points_per_slot=2)  # it may have been an expensive point
    record("c", 1000)
    assert stragglers.avoid(points_per_slot=2) == {"c"}
    assert not stragglers.avoid(points_per_slot=20)
    record("c", 100)
    assert not stragglers.avoid(points_per_slot=2)


def test_an_expensive_point_on_an_even_cluster_runs_once(mixed, diary):
    f = noting(diary, lambda name, z: 0.8 if z == 11 else 0.02)
    with dask.annotate(workers=["a", "b", "c"]):
        assert is_right(gd.Evaluator(mixed), f, 12)
    assert len(begun(diary)) == 12


def test_a_batch_behind_anothers_task_moves_and_runs_once(mixed, diary, tmp_path, until):
    def theirs():
        (tmp_path / "begun").touch()
        while not (tmp_path / "gate").exists():
            time.sleep(0.01)

    # Released, it goes on running although the scheduler has forgotten it.
    task = mixed.submit(theirs, workers="c", pure=False)
    until((tmp_path / "begun").exists)
    task.release()
    until(lambda: not any(mixed.processing().values()))
    with dask.annotate(workers=["a", "b", "c"]), gd.Evaluator(mixed) as evaluator:
        try:
            assert evaluator.map(noting(diary), range(6)).tolist() == list(range(6))
        finally:
            (tmp_path / "gate").touch()
        until(lambda: not any(mixed.processing().values()))
    assert sorted(z for _, z in begun(diary)) == list(range(6))


def test_a_worker_that_holds_the_gil_for_another_does_not_block_the_start(client, tmp_path, until):
    def hog():
        (tmp_path / "pid").write_text(str(os.getpid()))
        ctypes.PyDLL(None).open(bytes(tmp_path / "pipe"), os.O_RDONLY)

    os.mkfifo(tmp_path / "pipe")
    theirs = client.submit(hog)
    until((tmp_path / "pid").exists)
    try:
        assert is_right(gd.Evaluator(client), lambda z: z, 8)
    finally:
        (tmp_path / "pipe").write_text("")
    theirs.result()
    until(lambda: "grpf" not in str(client.run(lambda dask_worker: list(dask_worker.plugins))))


@pytest.mark.parametrize("workers", ["local", "client"], indirect=True)
def test_a_silent_workers_point_is_taken_over(workers, diary):
    note, path = diary.writer(), diary.path

    def f(z):
        if z == 30 and not os.path.exists(path):
            note(os.getpid())
            os.kill(os.getpid(), signal.SIGSTOP)
        time.sleep(0.01)
        return z

    try:
        assert is_right(gd.Evaluator(workers, retries=0), f, 40)
    finally:
        with suppress(ProcessLookupError):  # a local one is replaced
            os.kill(*diary.read(int), signal.SIGCONT)


@pytest.mark.parametrize("workers", ["local", "dask", "client", "threads"], indirect=True)
def test_threads_share_the_slots_as_they_come_free(workers, diary, until, tmp_path):
    note, gate = diary.writer(), tmp_path / "gate"

    def slow(z):
        note(z)
        while not gate.exists():
            time.sleep(0.01)
        return z

    def solve(root):
        return gd.solve(lambda z: z - root, gd.Disk(0, 1), workers=evaluator).roots[0]

    with gd.Evaluator(workers) as evaluator, ThreadPoolExecutor(4) as threads:
        held = threads.submit(evaluator.map, slow, [7])
        try:
            until(diary.read)
            roots = [0.1, 0.2j, -0.3]
            assert list(threads.map(solve, roots, timeout=60)) == pytest.approx(roots)
        finally:
            gate.touch()
        assert held.result() == 7
    assert len(diary.read()) == 1


def test_a_small_worker_gets_no_point_while_a_large_one_has_more_free_slots(mixed, diary):
    assert is_right(gd.Evaluator(mixed), noting(diary), 3)
    assert {name for name, _ in begun(diary)} == {"gpu"}


def test_a_solve_inside_a_task_gives_up_its_thread(mixed):
    def task():
        with dask.annotate(workers="a"):
            return gd.solve(lambda z: z - 0.3j, gd.Disk(0, 1), workers=get_client()).roots

    assert mixed.submit(task, workers="a").result(60) == pytest.approx([0.3j])


@pytest.mark.parametrize(
    "words", ["resources {'GPU': 3.0}", "--memory-limit", "other tasks", "are busy"]
)
def test_a_stall_is_named(mixed, words, caplog, until, monkeypatch, tmp_path):
    monkeypatch.setattr("grpf_dist.evaluation.backends.dask.census.SOON", 0.1)
    worker, gate = mixed.cluster.workers["gpu"], tmp_path / "gate"

    def wait():
        while not gate.exists():
            time.sleep(0.01)

    def set_status(status):
        mixed.loop.add_callback(setattr, worker, "status", status)
        until(lambda: mixed.cluster.scheduler.workers[worker.address].status == status)

    with ThreadPoolExecutor(1) as thread, ExitStack() as mend:
        need = 3 if "GPU" in words else 1
        if "GPU" in words:
            mend.callback(mixed.sync, worker.set_resources, GPU=3)
        elif "memory" in words:
            set_status(Status.paused)
            mend.callback(set_status, Status.running)
        else:
            theirs = mixed.submit(wait, resources={"GPU": 2})
            until(lambda: worker.state.executing)
            if words == "are busy":  # with what is left of a task that was given up
                theirs.release()
            mend.callback(gate.touch)
        evaluator = gd.Evaluator(mixed, resources={"GPU": need})
        right = thread.submit(is_right, evaluator, lambda z: z, 3)
        until(lambda: words in caplog.text)
    mixed.sync(worker.set_resources, GPU=2)
    assert right.result()


def test_an_adaptive_cluster_given_by_address_grows_to_the_work(make_cluster, diary):
    note, path = diary.writer(), diary.path

    def f(z):  # no point ends until three have begun
        note(z)
        while os.path.getsize(path) < len("0j\n(1+0j)\n(2+0j)\n"):
            time.sleep(0.01)
        return z

    with (
        dask.config.set({"distributed.scheduler.no-workers-timeout": "100ms"}),
        make_cluster(n_workers=0, processes=False, threads_per_worker=1) as cluster,
    ):
        cluster.adapt(minimum=0, maximum=3, interval="500ms")
        assert is_right(gd.Evaluator(cluster.scheduler_address), f, 60)


def test_an_executor_of_unknown_width_is_filled():
    class Wide(Executor):
        def submit(self, *call):
            return threads.submit(*call)

    barrier = threading.Barrier(40)
    with ThreadPoolExecutor(40) as threads, pytest.MonkeyPatch.context() as patch:
        patch.setattr(threading, "grpf_test_barrier", barrier, raising=False)

        def f(z):
            return threading.grpf_test_barrier.wait(60)

        with gd.Evaluator(Wide(), max_running=40) as evaluator:
            assert sorted(evaluator.map(f, range(40)).real) == list(range(40))
