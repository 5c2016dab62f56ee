"""``grpf-dist solve`` and ``grpf-dist sweep``, from the command line to the exit code."""

import inspect
import json
import os
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import grpf_dist as gd
from grpf_dist.cli.parser import parse
from grpf_dist.results.sweep_result import SweepResult

PROBLEM = "--rect -1 1 -1 1 --step 0.5 --tol 1e-6"
# The root and the pole of the functions in model.py.
ROOT, POLE = 0.25 + 0.5j, -0.5


def assert_found(run, roots=(ROOT,), poles=(POLE,)):
    assert run.returncode == 0, run.stderr
    document = json.loads(run.stdout)
    assert [complex(*z) for z in document["roots"]] == pytest.approx(roots, abs=1e-6)
    assert [complex(*z) for z in document["poles"]] == pytest.approx(poles, abs=1e-6)
    return document


def finished(process):
    stdout, stderr = process.communicate()
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def script(name, text):
    Path(name).write_text(f"#!/bin/sh\n{text}\n")
    Path(name).chmod(0o755)


def test_the_table_goes_to_stdout_and_progress_to_stderr(command):
    run = command(f"solve model.py:f {PROBLEM}")
    assert run.returncode == 0
    assert run.stdout.startswith("1 root and 1 pole: converged")
    assert re.search(r"root +1 +0\.2[45]\d+ +0\.[45]\d+", run.stdout)
    assert "on the master" in run.stdout
    assert "round 1" in run.stderr
    assert command(f"solve model.py:f {PROBLEM} --quiet").stderr == ""


@pytest.mark.parametrize(
    "function",
    [
        "model:f",
        "model.py:array_only --vectorized",
        "model.py:log --log",
        "model.py:matrix --determinant",
        "model.py:factory --per-worker",
        "model.py:sheets --sheets 1",
    ],
)
def test_every_form_of_python_function(function, command):
    assert_found(command(f"solve {function} {PROBLEM} --json"))


def test_every_keyword_of_the_library_is_an_option():
    options = vars(parse(["solve", "m:f", "--disk", "0", "1"]))
    options |= vars(parse(["sweep", "m:f", "--disk", "0", "1", "--values", "1"]))
    for function in (gd.solve, gd.sweep, gd.Evaluator):
        parameters = inspect.signature(function).parameters.values()
        assert {p.name for p in parameters if p.kind is p.KEYWORD_ONLY} <= {*options, "callback"}


def test_the_width_may_be_that_of_the_workers(command):
    line = f"solve model.py:f {PROBLEM} --workers 2 --checkpoint run.db"
    assert command(f"{line} --width slots -o r.json").returncode == 0
    assert command(f"{line} --width 2 -o again.json").returncode == 0
    # Another width would be another run, which starts from the stored values and takes no round.
    assert gd.Result.load("again.json") == gd.Result.load("r.json")


def test_a_response(command):
    assert command(f"solve model.py:matrix --response {PROBLEM} -o r.json").returncode == 0
    assert gd.Result.load("r.json").poles == pytest.approx([-0.5], abs=1e-6)


def test_a_sweep_follows_a_branch_or_joins_none(command):
    line = "sweep model.py:moving --rect -1 1 -1 1 --values 0.1 0.2"
    assert command(f"{line} --follow 0.11+0.5j -o one.json").returncode == 0
    assert SweepResult.load("one.json").branches[0](0.15) == pytest.approx(0.15 + 0.5j)
    assert command("plot one.json --kind Q -o q.png").returncode == 0
    assert "2 points at 2 values, not joined" in command(f"{line} --no-joins").stdout


def test_a_sweep_chooses_its_values(command):
    Path("bent.py").write_text("def f(z, p): return z - (0.3 - 0.4j) / (1 + p)")
    run = command("sweep bent.py:f --disk 0 1 --between -0.25 1 --curve-tol 1e-7 --Q -o s.json")
    (branch,) = gd.SweepResult.load("s.json").branches
    assert branch(0.123) == pytest.approx((0.3 - 0.4j) / 1.123, abs=1e-7)
    assert "Q" in run.stdout.split()


@pytest.mark.parametrize("workers", ["", "--workers 1"])
def test_the_setup_shares_the_globals_of_f(workers, command):
    Path("late.py").write_text(
        "root = 0\ndef f(z): return z - root\ndef setup():\n    global root\n    root += 0.25"
    )
    run = command(f"solve late.py:f --setup late.py:setup {PROBLEM} --json {workers}")
    assert_found(run, roots=[0.25], poles=[])


@pytest.mark.parametrize("name", ["r.xlsx", "r.h5"])
def test_a_name_of_another_format_gets_json_and_one_warning(name, launch):
    run = finished(launch(f"solve model.py:f {PROBLEM} --quiet -o {name}"))
    assert run.returncode == 0
    assert re.fullmatch(f"grpf-dist: warning: {name} will hold JSON.*csv.*\n", run.stderr)
    assert gd.Result.load(name).roots == pytest.approx([ROOT], abs=1e-6)


def test_that_warning_comes_before_the_search(command):
    run = command(f"solve model.py:broken {PROBLEM} -o r.xlsx")
    assert run.returncode == 4
    assert run.stderr.startswith("grpf-dist: warning: r.xlsx will hold JSON")


def test_the_table_can_show_q(command):
    lines = command(f"solve model:f {PROBLEM} --Q").stdout.splitlines()
    assert any("Q" in line.split() for line in lines)
    assert "Q" not in command(f"solve model:f {PROBLEM}").stdout


def test_the_options_reach_the_search(command):
    run = command(f"solve model:f {PROBLEM} --method classic --find poles --nodes -0.3-0.7i --json")
    document = assert_found(run, roots=[])
    assert (document["method"], document["tol"], document["step"]) == ("classic", 1e-6, 0.5)
    assert [-0.3, -0.7] in document["samples"]["z"]


def test_files_are_written_and_json_output_is_a_saved_result(command):
    run = command(f"solve model:f {PROBLEM} --json -o r.json -o r.csv -o r.mat --plot r.png")
    assert_found(run)
    assert Path("r.json").read_text() == run.stdout
    assert gd.Result.load("r.json").roots == pytest.approx([ROOT], abs=1e-6)
    assert len(Path("r.csv").read_text().splitlines()) == 3
    assert loadmat("r.mat")["poles"].item() == pytest.approx(POLE, abs=1e-6)
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_loses_neither_the_table_nor_the_other_files(command):
    run = command(f"solve model:f {PROBLEM} -q -o /dev/full -o r.json")
    assert run.returncode == 1
    assert run.stderr == "grpf-dist: error: cannot write /dev/full: No space left on device\n"
    assert "1 root" in run.stdout
    assert gd.Result.load("r.json").converged


def test_an_unresolved_result_is_printed_and_saved(command):
    run = command(f"solve model:f {PROBLEM} -q --method classic --max-evaluations 60 -o r.json")
    assert (run.returncode, run.stderr) == (3, "")
    assert "NOT converged" in run.stdout
    assert not gd.Result.load("r.json").converged


def test_a_failure_of_f_names_the_point_and_the_line(command):
    line = Path("model.py").read_text().splitlines().index('    return {}["mesh"]') + 1
    run = command(f"solve model.py:broken {PROBLEM} -q")
    assert (run.returncode, run.stdout) == (4, "")
    assert re.fullmatch(rf"grpf-dist: error: .*z = .*model.py, line {line}.*\n", run.stderr)
    assert "KeyError: 'mesh'" in run.stderr
    assert "Traceback" in command(f"solve model.py:broken {PROBLEM} --verbose").stderr


def test_a_checkpoint_is_reused_until_the_file_changes(command):
    line = f"solve model.py:f {PROBLEM} -q --checkpoint run.db"
    assert "checkpoint" not in command(line).stdout
    assert "came from the checkpoint" in command(line).stdout
    # The same size and time, so that cached bytecode would pass for fresh.
    model = Path("model.py")
    before = model.stat()
    model.write_text(model.read_text().replace("0.25", "0.75"))
    os.utime(model, ns=(before.st_atime_ns, before.st_mtime_ns))
    run = command(line)
    assert run.returncode == 2
    assert "run.db" in run.stderr


def test_a_file_named_like_a_standard_module_does_not_replace_it(command):
    Path("model.py").rename("signal.py")
    assert_found(command(f"solve signal.py:f {PROBLEM} --json"))
    assert __import__("signal") is signal


def test_dask_workers_get_the_users_files_and_cannot_spoil_the_json(launch):
    Path("my").mkdir()
    Path("model.py").rename("my/model.py")
    Path("my/noisy.py").write_text(
        "import os, model\nprint('importing')\n"
        "def f(z):\n    os.write(1, b'solving\\n')\n    return model.f(z)\n"
    )
    run = finished(launch(f"solve my/noisy.py:f {PROBLEM} --json --workers dask:2"))
    assert_found(run)
    assert "importing" in run.stderr
    assert "solving" in run.stderr
    assert "Traceback" not in run.stderr


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ("./solver", 'echo "$1 $2"'),
        ("--env B=0 -- ./solver -x {im} {re}", 'test "$1$B" = -x0 && echo "$3 $2"'),
        ("solver --template deck --value-file out", "cp deck out"),
        ("solver --persistent", 'while read x y; do echo "$x $y"; done'),
        ("--files deck -- ./solver {points}", 'test -f deck && cat "$1"'),
        ("solver --stdin deck --pattern f=(.*)", 'echo "f=$(cat)"; echo done'),
        ("solver --parser model.py:read --scratch .", 'echo "$1 $2"'),
    ],
)
def test_an_executable(options, text, command):
    script("solver", text)
    Path("deck").write_text("{re} {im}\n")
    Path("model.py").write_text("def read(text): return complex(*map(float, text.split()))")
    run = command(f"solve --rect -1 2 -1 2 --step 1 --tol 1e-6 --json {options}")
    assert_found(run, roots=[0], poles=[])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [("exit 7", "", "exit status 7"), ("exec sleep 600", "--timeout 0.2", "timed out")],
)
def test_an_executable_that_fails(text, options, message, command):
    script("solver", text)
    run = command(f"solve ./solver {PROBLEM} -q --retries 0 {options}")
    assert run.returncode == 4
    assert message in run.stderr
    assert "Traceback" not in run.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_gives_what_is_known_and_says_how_to_resume(number, launch):
    Path("stop.py").write_text(
        "import os, time\ncalls = []\ndef f(z):\n    calls.append(z)\n"
        f"    if len(calls) == 10:\n        os.kill(os.getpid(), {int(number)})\n"
        "        time.sleep(600)\n    return z\n"
    )
    Path("r.json").write_text("an earlier result")
    run = finished(launch(f"solve stop.py:f {PROBLEM} --checkpoint run.db -o r.json"))
    assert run.returncode == 128 + number
    assert "NOT converged" in run.stdout
    assert "resume" in run.stderr
    assert "Traceback" not in run.stderr
    assert Path("r.json").read_text() == "an earlier result"


def test_files_are_written_though_nobody_reads_the_table(launch):
    process = launch(f"solve model.py:f {PROBLEM} -q -o r.json")
    process.stdout.close()
    assert process.stderr.read() == ""
    assert gd.Result.load("r.json").converged


def test_a_sweep(command):
    run = command(f"sweep model:moving {PROBLEM} --linspace -0.5 0.5 5 -o s.json --plot s.svg")
    assert run.returncode == 0
    assert run.stdout.startswith("1 branch over 5 values: converged")
    assert re.search(r"-0.25 +1 +root +1 +-0\.2[45]", run.stdout)
    (branch,) = SweepResult.load("s.json").branches
    assert branch.z == pytest.approx(np.linspace(-0.5, 0.5, 5) + 0.5j, abs=1e-6)
    assert "<svg" in Path("s.svg").read_text()


def test_a_sweep_of_an_executable(command):
    script("solver", """awk -v x=$1 -v y=$2 -v p=$3 'BEGIN {printf "%.17g %.17g", x - p, y}'""")
    run = command(f"sweep ./solver {PROBLEM} --values -0.1 0.1 --json --env LC_ALL=C")
    assert run.returncode == 0
    (branch,) = json.loads(run.stdout)["branches"]
    assert [complex(*z) for z in branch["z"]] == pytest.approx([-0.1, 0.1], abs=1e-6)


def test_an_unresolved_sweep(command):
    run = command(
        f"sweep model:moving {PROBLEM} --values 0 0.1 --method classic --max-evaluations 60"
    )
    assert run.returncode == 3
    assert "NOT converged" in run.stdout
