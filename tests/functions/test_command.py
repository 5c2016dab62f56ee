"""Command, with real programs."""

import os
import pickle
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

import grpf_dist as gd
from grpf_dist import environment, watchdog
from grpf_dist.functions import coprocess, pipes, readers, staging
from grpf_dist.parsing import text

POINT = ["{re}", "{im}"]
PATIENCE = 60  # seconds; only a broken test waits this long


def shell(script, **options):
    """A solver that is a shell script, with the point as $1 and $2."""
    return gd.Command(["sh", "-c", script, "solver", *POINT], **options)


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def gone(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize(
    "f",
    [
        gd.Command(["echo", *POINT]),
        gd.Command(["echo", "({re},{im})"]),
        gd.Command(["cat"], stdin="{re} {im}"),
        gd.Command(["cat", "deck/in"], inputs={"deck/in": "{re} {im}"}),
        gd.Command(["cp", "in", "out"], inputs={"in": "{re} {im}"}, output="out"),
        gd.Command(["echo", "x={re} y={im} done"], pattern=r"x=(\S+) y=(\S+)"),
        gd.Command(["echo", "{im}|{re}"], parser=lambda said: " ".join(said.split("|")[::-1])),
        gd.Command(["echo", *POINT], parser=lambda said: complex(*map(float, said.split()))),
    ],
)
def test_the_point_goes_in_and_comes_out_to_the_last_bit(f):
    z = np.array([0.1 + 0.2 - 1j / 3, 1e-5 + 1e22j, -np.pi * 1e-300])
    assert f(z).tolist() == z.tolist()
    assert f(z[0]) == z[0]


def test_a_program_for_one_point_keeps_a_points_of_its_own():
    assert shell("points=7; echo ${points} $2")(3j) == 7 + 3j
    assert gd.Command(["sh"], stdin="points={re}; echo ${points} {im}")(1 + 2j) == 1 + 2j


def test_numbers_always_have_a_decimal_point():
    seen = []
    gd.Command(["echo", *POINT], parser=lambda said: seen.append(said) or 0)(1e-5 + 1e22j)
    assert seen == ["1.0e-05 1.0e+22"]


def test_the_parameter():
    f = gd.Command(["echo", "{re}", "{im}", "{p}"], pattern=r"(\S+) \S+ (\S+)$")
    assert f(2, np.float64(0.1) + 0.2) == complex(2, 0.1 + 0.2)
    whole = gd.Command(["echo", "{re}", "{im}", "{p}"], parser=lambda said: int(said.split()[2]))
    assert whole(0, np.int64(3)) == 3
    with pytest.raises(TypeError, match=r"\{p}"):
        f(2)
    with pytest.raises(TypeError, match=r"\{p}"):
        gd.Command(["echo", *POINT])(2, 1.0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
def test_a_template_file_changes_only_at_the_placeholders(tmp_path, encoding):
    deck = 'µm\r\n{"z": [{re}, {im}], "other": {q}}\r\n'
    template, copy = tmp_path / "template", tmp_path / "copy"
    template.write_bytes(deck.encode(encoding))
    f = gd.Command(["cp", "in", copy], inputs={"in": template}, parser=len)
    template.unlink()  # as on a worker that cannot see it
    f(1.5 - 2j)
    assert copy.read_bytes() == 'µm\r\n{"z": [1.5, -2.0], "other": {q}}\r\n'.encode(encoding)


def test_no_shell_reads_the_arguments():
    words = ["$HOME", "a b", "*", ";", "'"]
    seen = []
    gd.Command(["printf", r"%s\n", *words, *POINT], parser=lambda said: seen.append(said) or 0)(1)
    assert seen[0].splitlines() == [*words, "1.0", "0.0"]


def test_each_run_has_an_empty_folder_that_is_removed(tmp_path):
    f = shell('test -z "$(ls -A)" && echo $1 $2 > fort.7 && pwd >> $LOG && cat fort.7',
              scratch=tmp_path, env={"LOG": tmp_path / "log"})  # fmt: skip
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(f, range(12))) == list(range(12))
    folders = {Path(line) for line in (tmp_path / "log").read_text().splitlines()}
    assert len(folders) == 12
    assert all(folder.is_relative_to(tmp_path) for folder in folders)
    assert os.listdir(tmp_path) == ["log"]


def test_relative_programs_and_scripts_are_found(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("solver").write_text("#!/bin/sh\necho $1 $2\n")
    Path("solver").chmod(0o700)
    commands = [gd.Command([*start, *POINT]) for start in (["./solver"], ["sh", "-e", "solver"])]
    with pytest.raises(gd.EvaluationError, match="give 'solver' as an absolute path"):
        gd.Command(["env", "sh", "solver", *POINT])(1)
    monkeypatch.chdir("/")
    assert [f(2j) for f in commands] == [2j, 2j]


def test_the_braces_in_a_folders_name_are_its_own(tmp_path, monkeypatch):
    (here := tmp_path / "run_{p}_{re}_{points}").mkdir()
    monkeypatch.chdir(here)
    Path("solver").write_text('#!/bin/sh\necho $(cat "$1") $3\n')
    Path("solver").chmod(0o700)
    Path("eps").write_text("2.5")
    for start in ["./solver"], ["sh", "solver"]:
        assert gd.Command([*start, Path("eps"), *POINT], scratch=".")(1 + 2j) == 2.5 + 2j
    assert gd.Command(["cat", "{points}"], scratch=".")(1 + 2j) == 1 + 2j


def test_a_whole_value_may_follow_other_numbers():
    f = shell("echo 1.0e-12 2.5e-03; printf '%.17g %.17g\\n' $1 $2")
    assert f([3 - 1j, 0.5j]).tolist() == [3 - 1j, 0.5j]


@pytest.mark.parametrize(
    ("f", "words"),
    [
        (shell("echo 1 2; echo $0 diverged >&2; exit 3"), ["status 3", "\n1 2", "solver diverged"]),
        (shell("echo meshing; kill -KILL $$"), ["signal 9", "\nmeshing"]),
        (shell("echo 1,5 -0,25"), ["decimal commas", "\n1,5 -0,25"]),
        (shell("echo '***** 1.0' > out", output="out"), ["asterisks", "--- out ---\n***** 1.0"]),
        (shell("true", output="out"), ["wrote no file 'out'"]),
        (shell("true"), ["empty"]),
        (shell("echo 1 2", pattern="det = (.*)"), ["nothing in it matches"]),
        (shell("echo $1 $2; echo 12"), ["may be a count"]),
        (shell("echo 0 0", parser=lambda said: 1 / 0), ["parser failed with ZeroDivisionError"]),
        (shell("echo 0 0", parser=lambda said: None), ["None"]),
        (gd.Command(["./no-such-solver", *POINT]), ["could not be started"]),
    ],
)
def test_a_failure_quotes_the_point_and_the_output(f, words):
    with pytest.raises(gd.EvaluationError) as caught:
        f(0.5 - 2j)
    assert caught.value.z == 0.5 - 2j
    for word in ["z = (0.5-2j)", *words]:
        assert word in str(caught.value)


def test_only_the_end_of_long_output_is_quoted():
    with pytest.raises(gd.EvaluationError, match=r"99999\n100000$") as caught:
        shell("seq 100000; exit 1")(0)
    assert len(str(caught.value)) < 3000


def test_a_time_out_ends_the_process_group(tmp_path):
    pids = tmp_path / "pids"
    # The inner shell leaves an orphan, which only its group identifies.
    script = "(sleep 600 & echo $! >> $PIDS); echo $$ >> $PIDS; echo meshing; sleep 600"
    for seconds in (0.3, 3, 30):  # a busy machine may not get that far in time
        with pytest.raises(gd.EvaluationError, match=r"z = 1j.*timed out") as caught:
            shell(script, timeout=seconds, env={"PIDS": pids})(1j)
        if str(caught.value).endswith("\nmeshing"):
            break
    assert str(caught.value).endswith("\nmeshing")
    until(lambda: all(map(gone, pids.read_text().split())))


def test_a_child_left_behind_neither_blocks_nor_survives():
    pid = shell("sleep 600 & echo $!")(0).real
    until(lambda: gone(pid))


def test_close_ends_a_run_and_a_child_that_left_its_group(tmp_path):
    pid = tmp_path / "pid"
    script = (
        "import subprocess, sys\n"
        "child = subprocess.Popen(['sleep', '600'], start_new_session=True)\n"
        "print(child.pid, file=open(sys.argv[1], 'w'), flush=True)\n"
        "child.wait()"
    )
    f = gd.Command([sys.executable, "-S", "-c", script, pid, *POINT])
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(f, 0)
        until(lambda: pid.exists() and pid.read_text())
        f.close()
        assert isinstance(run.exception(), gd.EvaluationError)
    until(lambda: gone(pid.read_text()))


@pytest.mark.parametrize(
    ("argv", "options", "error", "words"),
    [
        ("solver {re} {im}", {}, TypeError, "list of arguments"),
        ([], {}, ValueError, "empty"),
        (["solver", 3, *POINT], {}, TypeError, "strings or paths"),
        (["solver", "in"], {"inputs": {"in": "model.txt"}}, ValueError, "pathlib.Path"),
        (["solver", *POINT], {"output": "/tmp/out"}, ValueError, "inside the scratch folder"),
        (["solver", *POINT], {"inputs": {"../in": ""}}, ValueError, "inside the scratch folder"),
        (["solver", *POINT], {"timeout": 0}, ValueError, "timeout"),
        (["solver", *POINT], {"pattern": "("}, ValueError, "regular expression"),
        (["solver", *POINT], {"pattern": "(a)(b)(c)"}, ValueError, "re and im"),
        (["solver", *POINT], {"pattern": "a", "parser": float}, ValueError, "not both"),
        (["solver", *POINT], {"persistent": True}, ValueError, "standard input"),
        (["solver", "{points}"], {"persistent": True}, ValueError, "standard input"),
        (["solver"], {"persistent": True, "output": "out"}, ValueError, "no output file"),
        (["solver", "{points}", *POINT], {}, ValueError, "not both"),
        (["solver", *POINT], {"files": "mesh.dat"}, TypeError, "list of paths"),
        (["solver", *POINT], {"files": ["absent.dat"]}, ValueError, "no file or folder absent"),
        (["solver", *POINT], {"parser": "float"}, TypeError, "parser"),
    ],
)
def test_bad_arguments(argv, options, error, words):
    with pytest.raises(error, match=words):
        gd.Command(argv, **options)


Z = np.array([0.1 + 0.2 - 1j / 3, 1e-5 + 1e22j, -2.5, 7j])


@pytest.fixture
def log(tmp_path, monkeypatch):
    """The words that programs have appended to $LOG."""
    path = tmp_path / "log"
    path.touch()
    monkeypatch.setenv("LOG", str(path))
    return lambda: path.read_text().split()


@pytest.fixture
def impatient(monkeypatch):
    for module, name in (watchdog, "GRACE"), (coprocess, "GRACE"), (coprocess, "STUCK"):
        monkeypatch.setattr(module, f"{name}_SECONDS", 0.1)


def serving(each, first="", last="", **options):
    """A persistent solver that is a shell script, with the point as $x and $y."""
    script = f"echo $$ >> $LOG; {first}\nwhile read x y p; do {each}\ndone; {last}"
    return gd.Command(["sh", "-c", script], persistent=True, **options)


def listing(script, **options):
    """A solver that is a shell script, with the file of points as $1."""
    return gd.Command(["sh", "-c", f"echo $$ >> $LOG; {script}", "solver", "{points}"], **options)


@pytest.mark.parametrize(
    ("first", "each", "options"),
    [
        ("", "echo $x $y", {}),
        ("echo SOLVER 2.1; echo 2024 12", "echo step 1 2; echo $x $y; echo 12; echo done", {}),
        ("", "printf '>> %s' $x; sleep 0.01; printf ' %s\\r\\n' $y", {}),
        ("", "echo 1 0.5; echo f = $x $y; echo 12 0.03", {"pattern": r"f = (\S+) (\S+)"}),
        ("echo hello", "echo $x $y", {"parser": lambda line: complex(*map(float, line.split()))}),
        ("", "echo $y $p", {"stdin": "solve {re} {im}"}),
        ("", "echo $x $y; sleep 0.01; read rest", {"stdin": "{re} {im}\nnext"}),
    ],
)
def test_a_persistent_program_starts_once_and_ends_on_closing(first, each, options, log):
    f = serving(each, first, "echo goodbye >> $LOG", **options)
    assert f(Z).tolist() == Z.tolist()
    f.close()
    pid, last_word = log()
    assert gone(pid)
    assert last_word == "goodbye"


def test_a_banner_of_numbers_that_comes_late_is_no_value(log, monkeypatch):
    monkeypatch.setattr(coprocess, "START_SECONDS", 0)
    f = serving("echo $x $y", "read x y; printf '2024 12\\n%s %s\\n' $x $y")
    assert f(Z).tolist() == Z.tolist()


@pytest.fixture(params=["seen", "unseen"])
def sight(request, monkeypatch):
    """As on Linux, and as where a program is never seen to wait for input."""
    monkeypatch.setattr(coprocess, "START_SECONDS", 0)
    if request.param == "unseen":
        monkeypatch.setattr(coprocess, "SETTLE_SECONDS", 0)
        monkeypatch.setattr(pipes.InputState, "unread", lambda self: 0)
        monkeypatch.setattr(pipes.InputState, "reading", lambda self: False)


@pytest.mark.parametrize(
    "banner",
    [
        "sleep 0.1; echo 1200 3400",
        "sleep 0.1; echo 0.123456789 2.718281828; sleep 0.05; echo 12 7",
        "sleep 0.05; echo 1200 3400; sleep 0.05; echo 1200 3400; sleep 0.05",
    ],
)
def test_a_slow_banner_shifts_no_value(banner, sight, log):
    f = serving("sleep 0.05; echo $x $y", banner)
    assert f([1, 2, 0.1j]).tolist() == [1, 2, 0.1j]


@pytest.mark.parametrize(
    "each", ["echo 12 0.03; sleep 0.05; echo $x $y", "echo $x $y; sleep 0.05; echo 12 0.03"]
)
def test_a_second_pair_for_each_point_is_refused_at_the_first(each, sight, log):
    with pytest.raises(gd.EvaluationError, match="more than one value"):
        serving(each)(Z[0])


def test_a_stray_pair_at_a_later_point_is_not_taken_for_its_value(sight, log):
    f = serving("if [ $x = 7.0 ]; then echo 12 0.03; sleep 0.1; fi; echo $x $y")
    assert f(Z[0]) == Z[0]
    with pytest.raises(gd.EvaluationError, match="more than one value"):
        f(7 + 1j / 3)


def test_only_the_first_point_may_be_paid_for_twice(sight, log):
    z = np.arange(1, 5) / 7j
    assert serving("echo $y >> $LOG; echo $x $y", "sleep 0.1")(z).tolist() == z.tolist()
    assert len(log()[1:]) <= len(z) + 1


def test_a_program_that_is_not_seen_to_read_is_served_too(monkeypatch):
    monkeypatch.setattr(coprocess, "START_SECONDS", 0)
    monkeypatch.setattr(coprocess, "SETTLE_SECONDS", 0.1)
    script = (
        "import os, select\nwhile select.select([0], [], []) and os.write(1, os.read(0, 99)): 0"
    )
    f = gd.Command([sys.executable, "-S", "-c", script], persistent=True)
    assert f(Z).tolist() == Z.tolist()


def test_the_parameter_ends_the_line(log):
    assert serving("echo $x $p")(2, 0.5) == 2 + 0.5j
    assert listing("cut -d' ' -f1,3 $1")([2, 3], 0.5).tolist() == [2 + 0.5j, 3 + 0.5j]


@pytest.mark.parametrize(
    ("each", "words"),
    [
        ("echo 1 0.5; sleep 0.05; echo $x $y", "more than one value"),
        ("echo 1,5 2,5", "decimal commas"),
        ("echo 12", "print both parts"),
        ("echo singular >&2", "gave no value.*\n.*\nsingular"),
        ("echo $x $y >&2; exit 3", "status 3 before it gave a value"),
    ],
)
def test_a_bad_answer_ends_the_program_and_shifts_no_other(each, words, log, impatient):
    f = serving(f"if [ $x = 7.0 ]; then {each}; else echo $x $y; fi")
    assert f(1) == 1
    with pytest.raises(gd.EvaluationError, match=f"(?s)z = .7.*{words}"):
        f(7)
    assert gone(log()[0])
    assert f(Z).tolist() == Z.tolist()


def test_a_program_that_does_not_flush_is_told_so(monkeypatch):
    monkeypatch.setattr(coprocess, "STUCK_SECONDS", 0.1)
    script = "import sys\nfor line in sys.stdin: print(line)"
    with pytest.raises(gd.EvaluationError, match="does not flush"):
        gd.Command([sys.executable, "-ISc", script], persistent=True)(1)


def test_a_slow_program_is_not_taken_for_one_that_does_not_flush(log, impatient):
    script = "cat | while read x y; do sleep 0.4; echo $x $y; done"
    assert gd.Command(["sh", "-c", script], persistent=True)(2j) == 2j


@pytest.mark.parametrize("workers", [None, 2])
def test_a_hang_and_a_crash_restart_a_persistent_program(workers, log, tmp_path):
    once = "[ $x = {} ] && mkdir $LOG.$x 2> /dev/null && {}; ".format
    f = serving(once("3.0", "exec sleep 600") + once("5.0", "kill -9 $$") + "echo $x $y", timeout=1)
    with gd.Evaluator(workers) as evaluator:
        assert evaluator.map(f, range(12)).tolist() == list(range(12))
    assert len(list(tmp_path.glob("log.*"))) == 2
    assert 2 < len(log()) <= 2 + (workers or 1)
    assert all(map(gone, log()))


@pytest.mark.parametrize(
    ("script", "options"),
    [
        ("echo SOLVER 2.1; echo 4; cat $1; echo 12; echo done", {}),
        ("echo 1 2; sed 's/^/f = /' $1", {"pattern": r"f = (\S+) (\S+)"}),
        ("cp $1 out", {"output": "out", "parser": str.splitlines}),
        ("iconv -t UTF-16 $1", {}),
    ],
)
def test_one_launch_for_many_points(script, options, log):
    assert listing(script, **options)(Z).tolist() == Z.tolist()
    assert len(log()) == 1


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("sed 2d $1; echo 3", "3 of the 4"),
        ("sed '2s/.*/***** 1.0/' $1", "3 of the 4.*asterisks"),
        ("echo 2024 12; cat $1", "more values than the 4"),
        ("cat $1; exit 1", "status 1"),
    ],
)
def test_a_short_or_garbled_list_is_matched_to_no_point(script, words, log):
    with pytest.raises(gd.EvaluationError, match=f"3 more samples.*{words}"):
        listing(script)(Z)


def test_a_search_needs_one_launch_a_round(log):
    result = gd.solve(listing("cat $1"), gd.Disk(0.1, 1))
    assert result.roots == pytest.approx([0], abs=result.tol)
    assert len(log()) == result.rounds


def test_only_the_point_that_a_list_leaves_out_is_lost(log):
    with gd.Evaluator(on_error="skip", retries=0) as evaluator:
        values = evaluator.map(listing("sed /^5/d $1"), range(9), vectorized=True)
    np.testing.assert_array_equal(values, [0, 1, 2, 3, 4, np.nan, 6, 7, 8])


def test_each_point_of_a_list_has_the_time_out(log):
    f = listing("while read x y; do sleep $x; echo $x $y; done < $1", timeout=1)
    assert f([0.1] * 12).tolist() == [0.1] * 12
    with pytest.raises(gd.EvaluationError, match="timed out"):
        listing("sleep 600", timeout=0.1)(np.zeros(10_000))


@pytest.mark.parametrize("carried", [0, 1000])
def test_files_are_copied_to_the_program(carried, tmp_path, monkeypatch):
    monkeypatch.setattr(staging, "MOST_CARRIED", carried)
    monkeypatch.chdir(tmp_path)
    Path("data/deep").mkdir(parents=True)
    Path("data/deep/eps").write_text("2.5")
    Path("run").write_text("#!/bin/sh\nx=$(cat data/deep/eps) && echo $x $2; echo 9 >data/deep/eps")
    Path("run").chmod(0o700)
    f = pickle.loads(pickle.dumps(gd.Command(["./run", *POINT], files=["run", tmp_path / "data"])))
    if carried:  # as on a worker that cannot see them
        Path("run").unlink()
    assert f([1j, 2j]).tolist() == [2.5 + 1j, 2.5 + 2j]
    assert Path("data/deep/eps").read_text() == "2.5"


def test_an_error_names_the_file_that_was_left_behind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mesh.dat").touch()
    Path("other.dat").touch()
    with pytest.raises(gd.EvaluationError, match=r"add files=\['mesh.dat'\]"):
        shell("cat mesh.dat")(0)


LICENSED = "trap 'sleep 0.05; echo returned >> $LOG; exit' TERM; echo $$ >> $LOG; sleep 600 & wait"


def test_a_program_is_asked_to_stop(log):
    f = shell(LICENSED)
    with ThreadPoolExecutor(2) as threads:
        runs = [threads.submit(f, z) for z in range(2)]
        until(lambda: len(log()) == 2)
        f.close()
        assert all(isinstance(run.exception(), gd.EvaluationError) for run in runs)
    assert log()[2:] == ["returned"] * 2


def test_a_program_that_will_not_stop_is_killed(log, impatient):
    f = serving("echo $x $y", "trap '' TERM", "sleep 600")
    f(0)
    f.close()
    assert gone(log()[0])


def test_a_program_does_not_outlive_a_killed_worker(log, tmp_path):
    call = f"gd.Command(['sh', '-c', {LICENSED!r}, '{{re}}'], scratch={str(tmp_path)!r})(0)"
    with subprocess.Popen([sys.executable, "-c", f"import grpf_dist as gd; {call}"]) as worker:
        until(log)
        worker.kill()
    until(lambda: os.listdir(tmp_path) == ["log"])
    assert gone(log()[0])
    assert log()[1:] == ["returned"]


def test_a_program_gets_the_thread_limits_of_a_worker(monkeypatch):
    for name in environment.THREAD_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    script = "echo $OMP_NUM_THREADS $MKL_NUM_THREADS"
    assert shell(script)(0) == 1 + 1j
    assert shell(script, env={"OMP_NUM_THREADS": 8})(0) == 8 + 1j
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    assert shell(script)(0) == 3 + 3j


def test_a_program_is_no_rank_of_the_workers_mpi_job(monkeypatch):
    for name in "PMI_RANK", "PMI_FD", "OMPI_COMM_WORLD_SIZE", "OMPI_MCA_btl":
        monkeypatch.setenv(name, "5")
    assert shell("echo 1$PMI_RANK$PMI_FD$OMPI_COMM_WORLD_SIZE $OMPI_MCA_btl")(0) == 1 + 5j


def test_output_of_any_size_is_read_in_bounded_memory(log, monkeypatch):
    size = 8 * text.WINDOW
    monkeypatch.setattr(readers, "MOST_PARSED", size // 2)
    flood = f"head -c {size} /dev/zero | tr '\\0' 7"
    tracemalloc.start()
    try:
        assert shell(f"{flood}; echo x; echo $1 $2")(2j) == 2j
        assert shell(f"echo f = $1 $2; {flood}", pattern=r"f = (\S+) (\S+)")(2j) == 2j
        assert listing(f"{flood}; echo; cat $1")(2j) == 2j
        assert serving(f"{flood}; echo; echo $x $y")(2j) == 2j
        for f, words in (shell(flood), "is not a"), (shell(flood, parser=float), "too large"):
            with pytest.raises(gd.EvaluationError, match=words) as caught:
                f(2j)
            assert len(str(caught.value)) < 3000
        assert tracemalloc.get_traced_memory()[1] < size * 0.75
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("shift", [0, text.OVERLAP])
def test_a_value_on_the_edge_of_a_window_is_read_whole(shift, tmp_path):
    path, reader = tmp_path / "out", readers.PatternReader(r"(\d+) (\d+)")
    for cut in 3, 11:
        path.write_text(
            f"1 2\n{'x' * text.OVERLAP}123456 654321{'x' * (text.WINDOW - shift - cut)}"
        )
        assert reader.one(path, 0).plain() == 123456 + 654321j
