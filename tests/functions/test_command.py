"""Command, with real programs."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

import grpf_dist as gd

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
        gd.Command(["echo", "{im}|{re}"], parser=lambda text: " ".join(text.split("|")[::-1])),
        gd.Command(["echo", *POINT], parser=lambda text: complex(*map(float, text.split()))),
    ],
)
def test_the_point_goes_in_and_comes_out_to_the_last_bit(f):
    z = np.array([0.1 + 0.2 - 1j / 3, 1e-5 + 1e22j, -np.pi * 1e-300])
    assert f(z).tolist() == z.tolist()
    assert f(z[0]) == z[0]


def test_numbers_always_have_a_decimal_point():
    seen = []
    gd.Command(["echo", *POINT], parser=lambda text: seen.append(text) or 0)(1e-5 + 1e22j)
    assert seen == ["1.0e-05 1.0e+22"]


def test_the_parameter():
    f = gd.Command(["echo", "{re}", "{im}", "{p}"], pattern=r"(\S+) \S+ (\S+)$")
    assert f(2, np.float64(0.1) + 0.2) == complex(2, 0.1 + 0.2)
    whole = gd.Command(["echo", "{re}", "{im}", "{p}"], parser=lambda text: int(text.split()[2]))
    assert whole(0, np.int64(3)) == 3
    with pytest.raises(TypeError, match=r"\{p}"):
        f(2)
    with pytest.raises(TypeError, match=r"\{p}"):
        gd.Command(["echo", *POINT])(2, 1.0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
def test_a_template_file_changes_only_at_the_placeholders(tmp_path, encoding):
    text = 'µm\r\n{"z": [{re}, {im}], "other": {q}}\r\n'
    template, copy = tmp_path / "template", tmp_path / "copy"
    template.write_bytes(text.encode(encoding))
    f = gd.Command(["cp", "in", copy], inputs={"in": template}, parser=len)
    template.unlink()  # as on a worker that cannot see it
    f(1.5 - 2j)
    assert copy.read_bytes() == 'µm\r\n{"z": [1.5, -2.0], "other": {q}}\r\n'.encode(encoding)


def test_no_shell_reads_the_arguments():
    words = ["$HOME", "a b", "*", ";", "'"]
    seen = []
    gd.Command(["printf", r"%s\n", *words, *POINT], parser=lambda text: seen.append(text) or 0)(1)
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


@pytest.mark.parametrize(
    ("f", "words"),
    [
        (shell("echo 1 2; echo $0 diverged >&2; exit 3"), ["status 3", "\n1 2", "solver diverged"]),
        (shell("echo meshing; kill -KILL $$"), ["signal 9", "\nmeshing"]),
        (shell("echo 1,5 -0,25"), ["decimal commas", "\n1,5 -0,25"]),
        (shell("echo '***** 1.0' > out", output="out"), ["asterisks", "--- out ---\n***** 1.0"]),
        (shell("true", output="out"), ["wrote no file 'out'"]),
        (shell("true"), ["empty"]),
        (shell("echo 0 0", parser=lambda text: 1 / 0), ["parser failed with ZeroDivisionError"]),
        (shell("echo 0 0", parser=lambda text: None), ["None"]),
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
        (["solver", *POINT], {"parser": "float"}, TypeError, "parser"),
    ],
)
def test_bad_arguments(argv, options, error, words):
    with pytest.raises(error, match=words):
        gd.Command(argv, **options)
