"""The paper's loaded guide, against Newton's method on its determinant."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import grpf_dist as gd

EXAMPLES = Path(__file__).parents[2] / "examples"
GHZ = 1e9
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    with pytest.MonkeyPatch.context() as patch, pytest.warns(gd.UnresolvedWarning, match="except"):
        patch.chdir(folder)
        variables = runpy.run_path(str(EXAMPLES / "mode_sweep.py"), run_name="__main__")
    variables["pyplot"].close("all")
    assert (folder / "mode_sweep.png").exists()
    return variables["f"], variables["result"]


def double_root(f, direction, x, ghz):
    """Where f and its derivative vanish on an axis, along which f is imaginary."""

    def both(v):
        left, middle, right = f(direction * (v[0] + np.array([-1e-5, 0, 1e-5])), v[1] * GHZ).imag
        return middle, (right - left) / 2e-5

    x, ghz = optimize.fsolve(both, (x, ghz), xtol=1e-10, full_output=True)[0]
    return direction * x, ghz * GHZ


def test_the_diagram_has_its_exceptional_points_and_modes(example):
    f, result = example
    assert result.converged and len(result.branches) == 16
    merge, part = double_root(f, 1, 0.29, 3.25), double_root(f, 1j, 0.05, 5.38)
    cut_off = optimize.brentq(lambda p: f(0, p).imag, 5.39 * GHZ, 5.42 * GHZ)
    expected = [merge, (-merge[0], merge[1]), part, (-part[0], part[1]), (0, cut_off)]
    meetings = [
        event
        for event in result.events
        if [result.branches[k].order for k in event.branches] == [1, 1]
    ]
    assert len(meetings) == len(result.notes) == 5
    for z, p in expected:
        assert any(abs(e.z - z) < 1e-6 and abs(e.p - p) < 1e-7 * GHZ for e in meetings)
    entries = [event for event in result.events if event.kind == "enters"]
    assert len(entries) == 8
    for event in entries:
        assert abs(optimize.newton(lambda p: f(1, p).imag, event.p, tol=1) - event.p) < 1e-7 * GHZ
    for branch in (branch for branch in result.branches if branch.order == 1):
        for p in np.linspace(*branch.span, 7):
            assert abs(optimize.newton(f, branch(p), args=(p,), tol=1e-12) - branch(p)) < 1e-6


def test_too_few_values_are_joined_as_the_whole_diagram_is(example):
    f, whole = example
    with pytest.warns(gd.UnresolvedWarning):
        few = gd.sweep(
            f, gd.Disk(0, 0.4), np.linspace(5e9, 6e9, 6), vectorized=True, progress=False
        )
    # Both at 5.4 and at 5.6 GHz there are modes on the imaginary axis, but not the same ones.
    beyond = [(b(5.4e9), b(5.6e9)) for b in few.branches if b.span[0] < 5.4e9]
    assert len(beyond) >= 6
    for before, after in beyond:
        (same,) = [b for b in whole.branches if b.span[0] < 5.4e9 and abs(b(5.4e9) - before) < 1e-6]
        assert abs(same(5.6e9)) == pytest.approx(abs(after), abs=1e-6)
    named = [float(note.removeprefix("At p=").partition(",")[0]) for note in few.notes]
    assert named == pytest.approx([5.37960461e9, 5.37960461e9, 5.40807505e9], rel=1e-6)


def test_given_values_cost_under_four_tenths_of_separate_solves(example):
    f, guide, values = example[0], gd.Disk(0, 1), np.linspace(4e9, 6e9, 41)
    options = {"step": 0.095, "tol": 1e-9, "vectorized": True, "progress": False}
    with pytest.warns(gd.UnresolvedWarning, match="exceptional"):
        result = gd.sweep(f, guide, values, **options)
    separate = [gd.solve(lambda z, p=p: f(z, p), guide, **options) for p in values[::8]]
    for one, alone in zip(result.results[::8], separate, strict=True):
        assert len(one.points) == len(alone.points)
        assert abs(one.roots[:, None] - alone.roots).min(axis=0).max() < 2e-9
    assert result.evaluations < 0.4 * len(values) * np.mean([r.evaluations for r in separate])
