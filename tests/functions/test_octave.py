"""The manual's recipes for Octave."""

import os
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import grpf_dist as gd
from grpf_dist.cli import main

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "programs.md").read_text()
PERSISTENT, LISTED = re.findall(r"^grpf-dist (.* -- octave .*)", PAGE, re.M)

pytestmark = pytest.mark.skipif(
    not shutil.which("octave") and not os.environ.get("GRPF_REQUIRE_OCTAVE"), reason="needs Octave"
)


@pytest.fixture(autouse=True)
def scripts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for script in (ROOT / "examples").glob("*.m"):
        shutil.copy(script, tmp_path)


@pytest.mark.parametrize("recipe", [PERSISTENT, LISTED])
def test_a_recipe_finds_the_modes_of_a_slab(recipe):
    assert main(["solve", "-o", "modes.json", *shlex.split(recipe)[1:]]) == 0
    exact = np.pi / 2 * np.arange(1, 4) - 0.25j * np.log(9)
    assert np.sort_complex(gd.Result.load("modes.json").roots) == pytest.approx(exact, abs=1e-8)


def test_a_script_calls_its_neighbours():
    f = gd.Command(["octave", "-q", "serve.m"], persistent=True)
    assert f(-1 - 1j) == pytest.approx(9 - np.exp(4 - 4j), rel=1e-14)


def test_the_error_says_which_file_to_add():
    with pytest.raises(gd.EvaluationError, match=r"add files=\['slab.m'\]"):
        gd.Command(["octave", "-q", "--eval", "slab({re} + 1i * {im})"])(1)
