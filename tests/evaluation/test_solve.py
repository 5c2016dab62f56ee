"""A whole solve: interrupted, resumed and reported."""

import os
import pty
import signal
import termios
import time
from collections import Counter
from contextlib import suppress

import numpy as np
import psutil
import pytest

import grpf_dist as gd
from grpf_dist.evaluation.status import describe

DOMAIN = gd.Rectangle((-1, 1), (-1, 1))
SETTINGS = {"step": 0.4, "tol": 1e-6}

# It has no __main__ guard, as users' scripts often have none.
SCRIPT = """
    import os, subprocess, sys, time, grpf_dist as gd

    def f(z):
        time.sleep(0.02)
        with open("diary", "a") as diary:
            print(z, file=diary)
        if os.path.exists("hang"):
            sleeper = subprocess.Popen(["sleep", "600"], start_new_session=True)
            open("hanging", "w").close()
            try:
                sleeper.wait()
            finally:
                sleeper.kill()
        return (z - 0.3j) / (z + 0.5)

    workers = {"serial": None, "local": 2}.get(sys.argv[1], sys.argv[1])
    domain = gd.Rectangle((-1, 1), (-1, 1))
    gd.solve(f, domain, step=0.2, tol=1e-6, workers=workers, checkpoint="run.db")
"""


def f(z):
    return (z - 0.3j) / (z + 0.5)


@pytest.mark.parametrize("kind", ["serial", "local", "dask:2"])
@pytest.mark.parametrize(
    "number", [signal.SIGKILL, pytest.param(signal.SIGTERM, marks=pytest.mark.slow), signal.SIGINT]
)
def test_a_stopped_master_leaves_no_process_and_resumes(
    kind, number, launch, tmp_path, diary, until, until_gone
):
    master = launch(kind, source=SCRIPT, env=os.environ | {"TMPDIR": str(tmp_path)})
    until(lambda: len(diary.read()) > 55)
    assert f"running as process {master.pid}" in describe(tmp_path / "run.db")
    # Nothing can end the child of a master that evaluates by itself and is killed.
    if (kind, number) != ("serial", signal.SIGKILL):
        (tmp_path / "hang").touch()
        until((tmp_path / "hanging").exists)
    family = [child.pid for child in psutil.Process(master.pid).children(recursive=True)]
    # A terminal sends Ctrl-C to the whole process group.
    (os.killpg if number == signal.SIGINT else os.kill)(master.pid, number)
    errors = master.communicate()[1]
    until_gone(family)
    until(lambda: not list(tmp_path.glob("grpf-dist-*")))
    assert "Traceback" not in errors or number == signal.SIGINT
    assert master.returncode in (-number, 128 + number)
    assert ("again to resume" in errors) == (number != signal.SIGKILL)
    cause = {signal.SIGKILL: "was killed", signal.SIGTERM: "SIGTERM", signal.SIGINT: "Ctrl-C"}
    assert cause[number] in describe(tmp_path / "run.db")

    calls = []
    settings = {"step": 0.2, "tol": 1e-6}
    result = gd.solve(
        lambda z: calls.append(z) or f(z), DOMAIN, checkpoint=tmp_path / "run.db", **settings
    )
    assert result == gd.solve(f, DOMAIN, **settings)
    # Two running batches of at most 0.375 s, 0.25 s of finished work, and the three probes.
    assert len(set(calls) & set(diary.read(complex))) <= (2 * 0.375 + 0.25) / 0.02 + 3


def test_a_second_sigterm_does_not_cut_the_cleaning_short(launch, tmp_path, until):
    source = """
        import os, time, grpf_dist as gd

        def f(z):
            try:
                open("running", "w").close()
                time.sleep(600)
            finally:
                open("cleaning", "w").close()
                while not os.path.exists("signalled"):
                    time.sleep(0.01)
                open("clean", "w").close()

        gd.solve(f, gd.Disk(0, 1), checkpoint="run.db")
    """
    master = launch(source=source)
    for stage in ("running", "cleaning"):
        until((tmp_path / stage).exists)
        master.terminate()
    (tmp_path / "signalled").touch()
    assert "again to resume" in master.communicate()[1]
    assert master.returncode == 128 + signal.SIGTERM
    assert (tmp_path / "clean").exists()


def test_a_tighter_tol_reuses_what_is_stored(tmp_path):
    calls, path = Counter(), tmp_path / "run.db"

    def counted(z):
        calls[z] += 1
        return f(z)

    loose = gd.solve(counted, DOMAIN, step=0.4, tol=1e-3, method="classic", checkpoint=path)
    tight = gd.solve(counted, DOMAIN, step=0.4, tol=1e-8, method="classic", checkpoint=path)
    assert calls.total() - len(calls) == 3
    assert sum(r.timing.reused for r in tight.history) > loose.evaluations / 2
    assert tight == gd.solve(f, DOMAIN, step=0.4, tol=1e-8, method="classic")


@pytest.mark.parametrize("stop", [KeyboardInterrupt, KeyError])
def test_the_partial_result_is_on_the_exception(stop):
    first_round = gd.solve(f, DOMAIN, **SETTINGS).history[0].evaluations
    calls = []

    def failing(z):
        calls.append(z)
        if len(calls) > first_round:
            raise stop
        return f(z)

    with pytest.raises((KeyboardInterrupt, gd.EvaluationError)) as caught:
        gd.solve(failing, DOMAIN, **SETTINGS)
    assert caught.value.partial.evaluations == first_round
    assert not caught.value.partial.converged
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_running_batches_are_saved_before_an_error_is_raised(tmp_path, diary):
    z = gd.solve(f, DOMAIN, **SETTINGS).samples.z
    note, bad, slow = diary.writer(), z[0], z[1]

    def failing(z):
        if z == bad:
            note(z)
            raise KeyError
        while not os.path.exists(tmp_path / "diary"):
            time.sleep(0.01)
        time.sleep(0.3)
        return f(z)

    path = tmp_path / "run.db"
    with gd.Evaluator(2, retries=0) as workers, pytest.raises(gd.EvaluationError, match="resume"):
        gd.solve(failing, DOMAIN, workers=workers, checkpoint=path, **SETTINGS)
    calls = []
    options = {"checkpoint": path, "checkpoint_rtol": np.inf, **SETTINGS}
    gd.solve(lambda z: calls.append(z) or f(z), DOMAIN, **options)
    assert slow not in calls


@pytest.mark.filterwarnings("ignore::grpf_dist.UnresolvedWarning")
def test_the_search_works_round_a_skipped_point():
    bad = gd.solve(f, DOMAIN, **SETTINGS).samples.z[7]
    evaluator = gd.Evaluator(on_error="skip")
    result = gd.solve(lambda z: {}[z] if z == bad else f(z), DOMAIN, workers=evaluator, **SETTINGS)
    assert result.skipped == [bad]
    assert np.allclose([*result.roots, *result.poles], [0.3j, -0.5], atol=1e-6)


def test_a_solve_closes_its_function_but_not_a_borrowed_evaluator(diary):
    note = diary.writer()

    class Model:
        def __call__(self, z):
            return f(z)

        def close(self):
            note("closed")

    with gd.Evaluator(1) as evaluator:
        gd.solve(gd.PerWorker(Model), DOMAIN, workers=evaluator, **SETTINGS)
        assert diary.read() == ["closed"]
        assert evaluator.map(abs, [-1]) == 1


def test_one_warning_when_it_does_not_converge():
    with pytest.warns(gd.UnresolvedWarning) as caught:
        result = gd.solve(f, DOMAIN, step=0.4, tol=1e-12, method="classic", max_evaluations=100)
    assert [warning.filename for warning in caught] == [__file__]
    assert result.unresolved[0].reason in str(caught[0].message)


def test_history_tells_where_the_time_went():
    result = gd.solve(lambda z: time.sleep(0.001) or f(z), DOMAIN, **SETTINGS)
    for round_ in result.history:
        timing = round_.timing
        assert 0.001 * round_.evaluations <= timing.in_f <= timing.available <= timing.waiting
        assert timing.master > 0


def test_progress_is_plain_lines_in_a_log(capsys):
    result = gd.solve(f, DOMAIN, progress=True, **SETTINGS)
    out, err = capsys.readouterr()
    count = result.history[-1].evaluations
    assert f"round {result.rounds}: {count}/{count} samples done, 2 found" in err
    assert "left" in err
    assert "\r" not in err
    gd.solve(f, DOMAIN, progress=False, **SETTINGS)
    assert (out, *capsys.readouterr()) == ("", "", "")


@pytest.mark.parametrize("size", [(24, 100), (0, 0)])
def test_progress_is_a_bar_on_a_terminal(launch, size):
    source = "import grpf_dist as gd; gd.solve(lambda z: z - 0.1, gd.Disk(0, 1), progress=True)"
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, size)
    launch(source=source, stderr=terminal)
    os.close(terminal)
    shown = b""
    with open(screen, "rb", buffering=0) as stream, suppress(OSError):  # how Linux says EOF
        while chunk := stream.read(4096):
            shown += chunk
    assert b"\rround 1" in shown
    assert b"1 found" in shown
    assert shown.count(b"\n") == 1


@pytest.mark.parametrize(
    "bad",
    [
        {"tol": -1},
        {"checkpoint_rtol": -1},
        {"progress": "yes"},
        {"workers": "many"},
        {"width": 0},
        {"callback": 1},
    ],
)
def test_bad_arguments_start_nothing(bad, tmp_path):
    with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
        gd.solve(f, DOMAIN, checkpoint=tmp_path / "run.db", **bad)
    assert not list(tmp_path.iterdir())
