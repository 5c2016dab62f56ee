"""A search through files, with ask and tell."""

import re
from pathlib import Path

import numpy as np
import pytest

import grpf_dist as gd
from grpf_dist.evaluation import Checkpoint

ASK = "ask run.db --rect -1 1 -1 1 --step 0.4 --points points.csv -o result.json"
DOMAIN = gd.Rectangle((-1, 1), (-1, 1))


def f(z):
    return (z - 0.25 - 0.5j) / (z + 0.5) * np.exp(z)


def asked():
    rows = np.genfromtxt("points.csv", delimiter=",", names=True, ndmin=1)
    return np.column_stack([rows["re"], rows["im"]]).view(complex).ravel()


def write(z, digits=17, values=None):
    values = f(z) if values is None else values
    np.savetxt("values.csv", np.c_[z.real, z.imag, values.real, values.imag], f"%.{digits}g", ",")


def assert_right(result):
    assert result.converged
    assert result.roots == pytest.approx([0.25 + 0.5j], abs=result.tol)
    assert result.poles == pytest.approx([-0.5], abs=result.tol)


@pytest.mark.parametrize("method", ["guided", "classic"])
def test_the_result_is_that_of_solve(method, command):
    line = f"{ASK} --method {method} --tol 1e-2"
    while (run := command(line)).stdout == "":
        assert run.returncode == 0
        assert not Path("result.json").exists()
        write(asked())
        assert command("tell run.db values.csv").returncode == 0
    assert (run.returncode, Path("points.csv").exists()) == (0, False)
    result = gd.Result.load("result.json")
    assert_right(result)
    for checkpoint in None, "run.db":
        options = {"step": 0.4, "tol": 1e-2, "method": method, "vectorized": True}
        direct = gd.solve(f, DOMAIN, checkpoint=checkpoint, **options)
        assert direct.samples.z.tolist() == result.samples.z.tolist()
        assert direct.roots.tolist() == result.roots.tolist()


def test_rounds_come_back_from_a_spreadsheet_in_parts(command):
    random, rows = np.random.default_rng(1), []
    while not command(ASK).stdout:
        z = random.permutation(asked())
        z = z[: max(8, len(z) * 2 // 3)]
        # The solver sees z as the spreadsheet has rounded it.
        z = np.array([complex(float(f"{x.real:.15g}"), float(f"{x.imag:.15g}")) for x in z])
        columns = z.imag, z.real, 20 * np.log10(abs(f(z))), np.angle(f(z), deg=True)
        rows += ["ok;" + ";".join(f"{x:.15g}" for x in row) for row in zip(*columns, strict=True)]
        text = "\r\n".join(["Horn 2", "job;Im;Re;S11 [dB];S11 [deg]", *rows])
        Path("values.csv").write_text(text.replace(".", ","), encoding="utf-8-sig")
        assert f"stored {len(z)} new" in command("tell run.db values.csv").stderr
    assert_right(gd.Result.load("result.json"))


def test_nothing_is_stored_from_a_file_that_is_refused(command):
    command(f"{ASK} --nodes 0.123456789012345+0.3i")
    z = asked()
    write(z[:1])
    command("tell run.db values.csv")
    for points, digits, values, words in [
        (z, 6, None, "rounded too coarsely for tol"),
        (np.append(z, 0.0123456789 + 0.0123456789j), 17, None, "not asked for"),
        (z, 17, 2 * f(z), "line 1.*already has another value"),
        (z[[1, 2, 1]], 17, np.arange(3), "line 3.*already has another value"),
    ]:
        write(points, digits, values)
        run = command("tell run.db values.csv")
        assert run.returncode == 2
        assert re.search(words, run.stderr)
        command(f"{ASK} --nodes 0.123456789012345+0.3i")
        assert asked().tolist() == z[1:].tolist()


def test_coarse_rounding_is_named_where_z_is_one_column(command):
    command(f"{ASK} --nodes 0.123456789+0.3i")
    Path("values.csv").write_text("0.1235+0.3000i 1+2i")
    assert "rounded too coarsely" in command("tell run.db values.csv").stderr


def test_ask_does_not_write_over_values_that_were_not_told(command):
    command(ASK)
    z = asked()
    write(z[:2])
    filled = Path("values.csv").replace("points.csv").read_text()
    run = command(ASK)
    assert (run.returncode, Path("points.csv").read_text()) == (2, filled)
    assert "grpf-dist tell run.db points.csv" in run.stderr
    command("tell run.db points.csv")
    assert command(ASK).returncode == 0
    assert asked().tolist() == z[2:].tolist()


def test_tell_waits_for_its_turn(command, monkeypatch):
    monkeypatch.setattr("grpf_dist.evaluation.checkpoint.LOCK_SECONDS", 0)
    command(ASK)
    write(asked())
    other = Checkpoint("run.db")
    monkeypatch.setattr("time.sleep", lambda _: other.close())
    assert "the round is complete" in command("tell run.db values.csv").stderr


def test_an_unresolved_search_ends_as_solve_does(command):
    while not (run := command(f"{ASK} --max-evaluations 3")).stdout:
        write(asked())
        command("tell run.db values.csv")
    assert run.returncode == 3
    assert not gd.Result.load("result.json").converged


@pytest.mark.parametrize("name", ["earlier.json", "values.csv"])
def test_known_values_are_not_asked_for(name, command):
    earlier = gd.solve(f, DOMAIN, step=0.4)
    earlier.save("earlier.json")
    write(earlier.samples.z)
    run = command(f"{ASK} --known {name}")
    assert run.stdout or not np.isin(asked(), earlier.samples.z).any()
    Path("logged.py").write_text(
        "import numpy as np\ndef f(z):\n    print('called at', z)\n"
        "    return (z - 0.25 - 0.5j) / (z + 0.5) * np.exp(z)"
    )
    run = command(f"solve logged.py:f --rect -1 1 -1 1 --step 0.4 --known {name} -o new.json")
    assert run.stderr.count("called at") < earlier.evaluations / 2
    assert_right(gd.Result.load("new.json"))
