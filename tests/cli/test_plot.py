"""``grpf-dist plot``."""

import re
from pathlib import Path

import handmade
import matplotlib
import pytest


@pytest.fixture(autouse=True)
def saved(folder):
    handmade.troubled().save("result.json")
    handmade.response().save("response.json")
    handmade.troubled_sweep().save("sweep.json")


def test_the_picture_is_named_after_the_file(command):
    run = command("plot result.json")
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "wrote result.png\n")
    assert Path("result.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("result.json --mesh --quadrants --zoom -1-1i --width 3", ["mesh", "unresolved"]),
        ("result.json --xlabel GHz --ylabel loss", ["GHz", "loss"]),
        ("sweep.json --xlabel width", ["width"]),
        ("result.json --kind convergence", ["largest open region"]),
        ("response.json --kind expansion", ["one pole's share"]),
        ("sweep.json --kind workers", ["workers busy for 77% of the wall time"]),
        ("sweep.json --kind plane", ["2: pole", "unresolved"]),
        ("sweep.json --at 0.11", ["1 root and 0 poles: converged"]),
    ],
)
def test_each_kind_of_picture(options, words, command):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert command(f"plot {options} -o picture.svg").returncode == 0
    texts = re.findall(r">([^<]+)</text>", Path("picture.svg").read_text("utf-8"))
    assert set(words) <= set(texts)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("absent.json", "absent.json: No such file"),
        ("model.py", "not a saved result"),
        ("result.json -o result.json", r"\.png"),
        ("result.json --at 1", "for a sweep"),
        ("result.json --kind imag", "phase, expansion, convergence, workers"),
        ("result.json --width 1", "give zoom"),
        ("sweep.json --mesh", "--at"),
    ],
)
def test_a_mistake_gets_one_line(options, message, command):
    run = command(f"plot {options}")
    assert run.returncode == 2
    assert re.fullmatch(f"grpf-dist: error: .*{message}.*\n", run.stderr)
