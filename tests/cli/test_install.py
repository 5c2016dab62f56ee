"""The command runs outside the checkout, installed from a wheel and from a git URL."""

import importlib.metadata
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]
# Nothing of the user's may lead Python back to the checkout, nor git to its repository.
ENVIRONMENT = {
    name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "GIT_"))
} | {"GIT_CONFIG_GLOBAL": os.devnull}


def run(*argv, **options):
    done = subprocess.run(argv, env=ENVIRONMENT, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pip(python, *arguments):
    """With a setuptools here that can build the package, pip needs no network."""
    versions = [d.version for d in importlib.metadata.distributions(name="setuptools")]
    offline = versions and int(versions[0].partition(".")[0]) >= 77
    options = ["--no-build-isolation", "--no-index"] if offline else []
    run(python, "-m", "pip", *arguments, "--no-deps", "--no-cache-dir", *options)


@pytest.fixture
def source(tmp_path):
    """A copy of the project, so that building leaves nothing in the checkout."""
    copy = tmp_path / "source"
    for name in ("grpf_dist", "examples"):
        shutil.copytree(CHECKOUT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(CHECKOUT / name, copy)
    return copy


def wheel(source):
    pip(sys.executable, "wheel", source, "--wheel-dir", source.parent)
    (built,) = source.parent.glob("*.whl")
    return built


def git_url(source):
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], [*author, "commit", "-m", "Test"]):
        run("git", *arguments, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("requirement", [wheel, pytest.param(git_url, marks=pytest.mark.slow)])
def test_the_installed_command_runs(requirement, source, tmp_path):
    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(home)}))
    # This lends the dependencies, but not an editable grpf_dist, which needs its own .pth file.
    lent = [path for path in sys.path if path.endswith("-packages")]
    (packages / "borrowed.pth").write_text("\n".join(lent))
    pip(home / "bin/python", "install", "--ignore-installed", "--no-compile", requirement(source))
    shutil.rmtree(source)

    Path("check.py").write_text(
        "import os, grpf_dist, model\n"
        f"assert grpf_dist.__file__.startswith({str(packages)!r})\n"
        "def f(z):\n    os.write(1, b'a worker must not spoil the JSON')\n    return model.f(z)\n"
    )
    options = ["--disk", "0", "1", "--tol", "1e-9", "--workers", "2", "--json"]
    document = json.loads(run(home / "bin/grpf-dist", "solve", "check.py:f", *options))
    assert document["roots"] == [pytest.approx([0.25, 0.5], abs=1e-9)]
    assert (packages / "grpf_dist/py.typed").exists()
    assert not (packages / "examples").exists()
