"""Numbers as people type them, and the answer to each mistake."""

import math
import re
import shlex
from copy import deepcopy
from pathlib import Path

import dask.config
import pytest
from distributed import Security

from grpf_dist.cli import numerals, problem
from grpf_dist.cli.parser import parse
from grpf_dist.geometry import Annulus, Disk, Polygon, Rectangle


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-1e-9", -1e-9),
        ("-1-2j", -1 - 2j),
        ("1+2i", 1 + 2j),
        ("-.5E+1I", -5j),
        ("-i", -1j),
        ("1 - 2*i", 1 - 2j),
        ("(-1+0j)", -1),
        ("-1.5d-3", -1.5e-3),
        ("\N{MINUS SIGN}3", -3),
    ],
)
def test_a_number_is_a_value_and_not_a_flag(text, value):
    assert problem.domain(parse(["solve", "m:f", "--disk", text, "1"])) == Disk(value, 1)


@pytest.mark.parametrize(
    ("text", "value"),
    [("-pi/2", -math.pi / 2), ("3*pi/4", 0.75 * math.pi), ("90deg", math.pi / 2), ("1.5", 1.5)],
)
def test_angles(text, value):
    assert numerals.angle(text) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("options", "domain"),
    [
        ("--rect -1e-9 1e-9 -2E-9 -1e-9", Rectangle((-1e-9, 1e-9), (-2e-9, -1e-9))),
        ("--annulus -1i 1 2", Annulus(-1j, (1, 2))),
        ("--annulus 0 0 2 --angles -pi 0", Annulus(0, (0, 2), (-math.pi, 0))),
        (
            "--polygon -9-9i 9-9i 9i --hole -1 -2 -1-i --hole 1 2 1+i",
            Polygon([-9 - 9j, 9 - 9j, 9j], [[-1, -2, -1 - 1j], [1, 2, 1 + 1j]]),
        ),
    ],
)
def test_every_domain(options, domain):
    assert problem.domain(parse(["solve", "m:f", *options.split()])) == domain


def test_credentials_reach_dask():
    files = ["ca.pem", "cert.pem", "key.pem"]
    for name in files:
        Path(name).touch()
    args = parse(["solve", "m:f", "--disk", "0", "1", "--tls", *files])
    with dask.config.set(
        {"distributed.comm.tls": deepcopy(dask.config.get("distributed.comm.tls"))}
    ):
        problem.evaluator(args, timed=True).close()
        security = Security()
    assert [security.tls_ca_file, security.tls_client_cert, security.tls_client_key] == files
    assert Security().tls_ca_file != "ca.pem"


def test_the_limits_reach_the_evaluator(monkeypatch):
    monkeypatch.setattr(problem, "Evaluator", lambda workers, **options: options)
    line = "solve m:f --disk 0 1 --resources GPU=1,memory=2e9 cores=4 --max-running 3"
    assert problem.evaluator(parse(line.split()), timed=True) == {
        "resources": {"GPU": 1, "memory": 2e9, "cores": 4},
        "max_running": 3,
    }


def test_the_function_may_follow_the_options():
    args = parse(["solve", "--disk", "0", "1", "--checkpoint-rtol", "inf", "m.py:f"])
    assert (args.function, args.checkpoint_rtol) == ("m.py:f", math.inf)


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ("--values -1e-3 2", [-1e-3, 2]),
        ("--linspace -1e9 1e9 3", [-1e9, 0, 1e9]),
        ("--geomspace 1 100 3", [1, 10, 100]),
    ],
)
def test_the_values_of_a_sweep(options, values):
    args = parse(["sweep", "m:f", "--disk", "0", "1", *options.split()])
    assert problem.values(args) == pytest.approx(values)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("solve model.py:f", "--rect --disk --annulus --polygon"),
        ("solve model.py:f --rect 1 0 0 1", "reversed"),
        ("solve model.py:f --rect 0 1 0", "expected 4"),
        ("solve model.py:f --disk 0,5 1", "decimal point"),
        ("solve model.py:f --disk 1 2i", "centre comes first"),
        ("solve model.py:f --disk nan 1", "not a finite"),
        ("solve model.py:f --polygon 0 1+i 1 i", "crosses"),
        ("solve model.py:f --polygon absent.csv", "no such file"),
        ("sweep model.py:moving --disk 0 1", "--values --linspace --geomspace"),
        ("sweep model.py:moving --disk 0 1 --linspace 0 1 0.1", "whole number"),
        ("sweep model.py:moving --disk 0 1 --geomspace 0 1 5", "neither 0"),
        ("sweep model.py:moving --disk 0 1 --linspace 0 1 1e12", "too many"),
        ("tell absent.db model.py", "begin with grpf-dist ask"),
        ("ask run --disk 0 1 --points run", "also reads it"),
        ("ask run.db --disk 0 1 --points p.xlsx", "writes CSV"),
        ("ask run.db --disk 0 1 --points p.csv -- cat", "unrecognized"),
        ("sweep model.py:f --disk 0 1 --values 1", r"with \(z, p\), but it takes \(z\)"),
        ("sweep --disk 0 1 --values 1 -- echo {re} {im}", r"needs \{p\}"),
    ]
    + [
        (f"solve --disk 0 1 {options}", message)
        for options, message in [
            ("", "give the function"),
            ("model.py", "model.py:f"),
            ("model.py:g", "has no 'g'; its functions include f"),
            ("model.py:SHIFT", "not a function"),
            ("absent.py:f", "no Python file"),
            ("absent:f", "No module named 'absent'"),
            ("./absent", "cannot find"),
            ("model.py:moving", r"takes \(z, p\)"),
            ("model.py:f --worker 2", "did you mean --workers"),
            ("model.py:f --workers many", "workers must be"),
            ("model.py:f --workers 0", "positive"),
            ("model.py:f --tol -1e-9", "tol.*-1e-09"),
            ("model.py:f --nodes 5", "outside|inside"),
            ("model.py:f --retries -1", "at least 0"),
            ("model.py:f --resources GPU", "NAME=AMOUNT"),
            ("model.py:f --resources GPU=1", "Dask"),
            ("model.py:f --max-running 0", "at least 1"),
            ("model.py:f --setup model.py:absent", "has no 'absent'"),
            ("model.py:f --sheets 0", "square roots"),
            ("model.py:f --tls ca cert key", "no file ca"),
            ("model.py:f --angles 0 1", "--annulus"),
            ("model.py:f --hole 0 1 i", "--polygon"),
            ("model.py:f --pattern x", "for an executable"),
            ("model.py:f --log --determinant", "not both"),
            ("model.py:f --checkpoint model.py", "checkpoint"),
            ("model.py:broken -o absent/r.json", "no folder absent"),
            ("model.py:broken -o .", "is a folder"),
            ("model.py:broken --xlabel f", "go with --plot"),
            (r"model.py:broken --plot r.png --xlabel $\nosuch$", "not TeX"),
            ("model.py:broken --known absent.csv", "absent.csv: No such file"),
            ("model.py:f --persistent", "for an executable"),
            ("--persistent -- cat {re} {im}", "standard input"),
            ("--files absent.m -- cat", "no file or folder absent.m"),
            ("model.py:broken -o r.png", "--plot"),
            ("model.py:broken --plot r.json", r"\.png"),
            ("model.py:broken -o model.py", "also reads it"),
            ("model.py:broken -o run --checkpoint run", "also reads it"),
            ("--determinant -- echo", "for a Python function"),
            ("--template absent.in -- cat", "absent.in: No such file"),
            ("--pattern ( -- echo", "no regular expression"),
            ("--env A -- echo", "NAME=VALUE"),
        ]
    ],
)
def test_a_mistake_gets_one_line(line, message, command):
    run = command(line)
    assert (run.returncode, run.stdout) == (2, "")
    assert re.fullmatch(f"grpf-dist: error: .*({message}).*\n", run.stderr)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("\ndef f(z:", "SyntaxError.*line 2"),
        ("\nimport absent", r"No module named 'absent' \(bad.py, line 2\)"),
        ("raise SystemExit(0)", "exits when imported"),
    ],
)
def test_a_file_that_cannot_be_imported_gets_one_line(source, message, command):
    Path("bad.py").write_text(source)
    run = command("solve bad.py:f --disk 0 1")
    assert run.returncode == 2
    assert re.fullmatch(f"grpf-dist: error: cannot import bad.py: .*{message}.*\n", run.stderr)


@pytest.mark.parametrize("line", ["", "solve", "sweep", "ask", "tell", "plot"])
def test_help_has_examples_that_parse(line, command, capsys):
    with pytest.raises(SystemExit) as stop:
        command(line, "--help")
    examples = re.findall(r"^  grpf-dist (.*)", capsys.readouterr().out, re.MULTILINE)
    assert stop.value.code == 0
    assert len(examples) >= 2
    for example in examples:
        assert example.startswith(parse(shlex.split(example)).command)
