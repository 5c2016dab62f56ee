"""Sweeps that choose their values: curves, events, limits, files and pictures."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from problems import SQUARE, assert_exact, smooth
from scipy.io import loadmat
from sweep import families

import grpf_dist as gd

EVERYWHERE = np.linspace(-1, 1, 4001)
LEAVES = (np.sqrt(0.69) - 0.7) / 0.2


def three(p):
    """Two roots that avoid each other by 2e-3, and one that leaves."""
    a, b = 0.4 * np.sin(p - 0.1), -0.3 * (p - 0.1)
    middle, half = (a + b) / 2 + 0.1j * p, np.hypot((a - b) / 2, 1e-3)
    return np.array([middle - half, middle + half, 0.5 + 0.7 * p + 0.1 * p * p - 0.5j * np.cos(p)])


def swept(f, domain=SQUARE, **options):
    if "values" not in options:
        options.setdefault("between", (-1, 1))
    return gd.sweep(f, domain, vectorized=True, progress=False, **options)


def following(*curves, **options):
    return swept(families.function(lambda p: np.array([c(p) + 0j for c in curves])), **options)


def assert_three(result, tol):
    lower, third, upper = result.branches
    assert lower.span == upper.span == (-1, 1)
    assert third.span == pytest.approx((-1, LEAVES), abs=tol)
    for branch, row in ((lower, 0), (upper, 1), (third, 2)):
        p = EVERYWHERE[branch.span[1] >= EVERYWHERE]
        assert abs(branch(p) - three(p)[row]).max() <= branch.error <= tol
    assert [(event.kind, event.branches) for event in result.events] == [("leaves", [1])]
    assert result.events[0].z == pytest.approx(three(LEAVES)[2], abs=tol)


@pytest.fixture(scope="module")
def curves():
    return swept(families.function(three), curve_tol=1e-6)


def test_three_curves_from_few_proved_values(curves):
    assert_three(curves, 1e-6)
    for p, result in zip(curves.values, curves.results, strict=True):
        assert_exact(result, [(z, 1) for z in three(p) if SQUARE.contains(z)])
    assert curves.evaluations == sum(result.evaluations for result in curves.results)
    assert curves.evaluations <= 1000 and curves.rounds <= 15


def test_a_value_between_solved_ones_costs_little_whatever_the_smooth_factor():
    def f(z, p):
        return np.prod(z[:, None] - three(p), axis=1) * smooth(z)

    result = swept(f, values=np.linspace(-1, -0.5, 25))
    assert np.median([one.evaluations for one in result.results]) < 28
    one, p = result.results[17], result.values[17]
    assert one.samples.values == pytest.approx(f(one.samples.z, p), rel=1e-14, abs=0)
    for point in one.points:
        slope = np.diff(f(point.z + np.array([-1e-6, 1e-6]), p))[0] / 2e-6
        assert point.derivative == pytest.approx(slope, rel=1e-4)


def test_a_finer_curve_tol_brings_a_finer_tol():
    assert_three(swept(families.function(three), curve_tol=1e-10, tol=1e-6), 1e-10)


def test_given_values_with_a_curve_tol():
    result = swept(families.function(three), values=[-1, 0, 1], curve_tol=1e-6)
    assert_three(result, 1e-6)
    assert result.values.tolist() == [-1, 0, 1]


def test_a_branch_answers_in_the_shape_asked_and_only_in_its_span(curves):
    third = curves.branches[1]
    assert isinstance(third(0), complex) and third(np.zeros((2, 3))).shape == (2, 3)
    assert np.array_equal(third(third.values), third.z)
    assert third(LEAVES + 1e-9) == pytest.approx(three(LEAVES)[2])
    for outside in (0.7, -1.01, [0, np.nan]):
        with pytest.raises(ValueError, match="outside this branch"):
            third(outside)
    with pytest.raises(TypeError, match="real"):
        third(0.1j)
    with pytest.raises(ValueError, match="without a curve"):
        replace(third, curve=None)(0.123)


def test_a_lasing_threshold_is_located_though_the_loss_changes_slowly():
    lower_half = gd.Rectangle((0, 1), (-0.1, 0))
    result = following(lambda p: 0.3 + 0.1 * p + 0.003j * np.sin(p - 0.3), domain=lower_half)
    (event,) = result.events
    assert (event.kind, event.p, event.z) == ("leaves", pytest.approx(0.3), pytest.approx(0.33))


def test_the_cut_off_of_a_slab():
    def odd_modes(n, thickness):
        k = np.sqrt(2.25 - n * n)
        return np.sqrt(n * n - 1) * np.sin(k * thickness) / k + np.cos(k * thickness)

    result = swept(odd_modes, gd.Rectangle((1, 1.49), (-0.1, 0.1)), between=(1, 2), curve_tol=1e-6)
    (event,) = result.events
    assert result.converged and event.kind == "enters"
    assert (event.p, event.z) == pytest.approx((np.pi / 2 / np.sqrt(1.25), 1), abs=1e-6)


def test_a_short_swerve_into_the_domain_is_seen_coming():
    result = following(lambda p: 1.2 - 0.25 * np.exp(-(((p - 0.13) / 0.06) ** 2)) + 0.2j * p)
    half = 0.06 * np.sqrt(np.log(1.25))
    assert result.branches[0].span == pytest.approx((0.13 - half, 0.13 + half), abs=1e-6)


def test_a_short_way_out_of_the_domain_ends_the_branch():
    result = following(lambda p: 1.0001 - (p - 0.13) ** 2 + 0.2j * p)
    spans = np.ravel([branch.span for branch in result.branches])
    assert spans == pytest.approx([-1, 0.12, 0.14, 1], abs=1e-6)


def test_a_zero_and_a_pole_that_are_born_and_die():
    result = swept(lambda z, p: 1 - 0.1 * max(0, 0.09 - (p - 0.1) ** 2) / (z - 0.3))
    assert sorted(branch.order for branch in result.branches) == [-1, 1]
    assert [event.p for event in result.events] == pytest.approx([-0.2, -0.2, 0.4, 0.4], abs=1e-6)


def test_a_zero_meets_a_pole_with_no_doubt_which_is_which():
    result = swept(lambda z, p: (z - 0.2 * p - 0.1j * (p - 0.3)) / (z - 0.2 * p + 0.1j * (p - 0.3)))
    (event,) = result.events
    assert (event.kind, event.branches, event.p) == ("meets", [0, 1], pytest.approx(0.3))


def test_three_meet_at_one_exceptional_point():
    with pytest.warns(gd.UnresolvedWarning, match="3 branches meet at an exceptional point"):
        result = swept(lambda z, p: z**3 - 0.3 * np.sin(p - 0.2))
    (event,) = result.events
    assert (event.branches, event.p) == ([0, 1, 2], pytest.approx(0.2))


def test_a_range_of_many_decades():
    (branch,) = swept(lambda z, p: z - 0.05 * np.log(p), between=(1e6, 1e-6)).branches
    p = np.geomspace(1e-6, 1e6, 99)
    assert len(branch.values) < 15 and abs(branch(p) - 0.05 * np.log(p)).max() < 1e-6


@pytest.mark.slow
def test_a_jump_is_noted_where_it_is():
    with pytest.warns(gd.UnresolvedWarning, match=r"Between p=0\.229.* and p=0\.230.* only to"):
        following(lambda p: 0.3 * p + 0.1 * (p > 0.23), tol=1e-5)


def test_a_curve_that_is_rough_everywhere_is_given_up(monkeypatch):
    monkeypatch.setattr("grpf_dist.continuation.refinement.ROUGH_INTERVALS", 40)
    with pytest.warns(gd.UnresolvedWarning, match="grow no smoother"):
        result = following(lambda p: 0.3 * p + 1e-4 * np.sin(1e9 * p))
    assert len(result.values) < 200 and result.branches[0].error > 1e-4


def circling(z, p):
    if p > circling.limit:
        raise RuntimeError("the solver gave up")
    return z - 0.5 * np.exp(1j * p)


def test_a_failed_sweep_resumes_from_its_checkpoint(tmp_path):
    circling.limit, path = 0.95, tmp_path / "run.db"
    with pytest.raises(gd.EvaluationError, match="gave up") as failure:
        swept(circling, checkpoint=path)
    assert not failure.value.partial.converged
    circling.limit = 1
    resumed = swept(circling, checkpoint=path)
    assert resumed == swept(circling)
    finer = swept(circling, checkpoint=path, curve_tol=2e-7)
    fresh = sum(entry.evaluations - entry.timing.reused for entry in finer.history)
    assert np.isin(resumed.values, finer.values).all()
    assert finer.converged and fresh < resumed.evaluations / 2


@pytest.mark.parametrize(
    "options, error, cause",
    [
        ({"between": (0, 1), "values": [0, 1]}, TypeError, "not both"),
        ({"between": (1, 1)}, ValueError, "empty"),
        ({"between": (0, 1, 2)}, TypeError, "pair"),
        ({"between": "01"}, TypeError, "pair"),
        ({"between": (0, np.inf)}, ValueError, "finite"),
        ({"between": (0, 1j)}, TypeError, "real"),
        ({"between": (1, 1 + 1e-15)}, ValueError, "shift or scale"),
        ({"curve_tol": 0}, ValueError, "curve_tol must be positive"),
        ({"curve_tol": "fine"}, TypeError, "curve_tol"),
        ({"curve_tol": 1e-15}, ValueError, "finer than doubles"),
    ],
)
def test_bad_arguments_are_refused(options, error, cause):
    with pytest.raises(error, match=cause):
        swept(circling, **options)


def test_curves_and_events_are_in_every_file(curves, tmp_path):
    for suffix in ("json", "csv", "mat"):
        curves.save(tmp_path / f"s.{suffix}")
    loaded = gd.SweepResult.load(tmp_path / "s.json")
    assert loaded == curves
    assert np.array_equal(loaded.branches[0](EVERYWHERE), curves.branches[0](EVERYWHERE))
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert [float(row["p"]) for row in rows if row["kind"] == "leaves"] == [pytest.approx(LEAVES)]
    line = [row for row in rows if (row["kind"], row["branch"]) == ("curve", "1")]
    p, re, im = (np.array([float(row[name]) for row in line]) for name in ("p", "re", "im"))
    assert len(p) > 300 and abs(re + 1j * im - three(p)[0]).max() < 1e-6
    mat = loadmat(tmp_path / "s.mat", simplify_cells=True)
    assert (mat["events"]["kind"], mat["events"]["branches"]) == ("leaves", 2)
    assert abs(mat["curves"][2]["z"] - three(mat["curves"][2]["p"])[1]).max() < 1e-6


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data["branches"][0]["curve"]["breaks"].pop(),
        lambda data: data["branches"][0]["curve"]["breaks"].reverse(),
        lambda data: data["events"][0]["branches"].append(3),
    ],
)
def test_a_damaged_curve_or_event_is_refused(curves, damage, tmp_path):
    curves.save(path := tmp_path / "s.json")
    damage(data := json.loads(path.read_text()))
    path.write_text(json.dumps(data))
    with pytest.raises(ValueError, match="damaged"):
        gd.SweepResult.load(path)


def test_the_table_reads_in_the_users_units():
    band = gd.Rectangle((1.1e15, 1.4e15), (-1e13, 1e13))
    result = swept(lambda z, p: z / 1e15 - 1 - p * 1e8 + 3e-6j, band, between=(2e-9, 5e-9))
    words = next(line.split() for line in str(result).splitlines() if "leaves" in line)
    assert words[2].startswith("4.000000") and words[2].endswith("e-09")
    assert complex(words[4]) == pytest.approx(1.4e15 - 3e9j, abs=2e8)
    assert "200000" in result.table(Q=True)


def test_the_plot_draws_the_curves_between_the_values_and_the_events(curves):
    ax = curves.plot(Figure().add_subplot(), xlabel="width", ylabel="frequency")
    lines = {line.get_label(): line.get_xydata().T for line in ax.lines}
    p, x = lines["1: root"]
    assert len(p) > 300 and abs(x - three(p)[0].real).max() < 1e-6
    assert lines["leaves"].ravel() == pytest.approx([LEAVES, 1])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("width", "frequency")


def test_the_derivative_and_Q_along_a_branch(tmp_path):
    def pole(p):
        return 0.5 + 0.1 * p - 0.01j * (p * p + 0.01)

    result, p = following(pole), np.linspace(-1, 1, 7)
    (branch,) = result.branches
    assert branch.derivative(p) == pytest.approx(0.1 - 0.02j * p, abs=1e-6)
    Q = pole(branch.values).real / -pole(branch.values).imag / 2
    assert pytest.approx(Q) == branch.Q and "highest Q" in result.table(Q=True)
    ax = result.plot(Figure().add_subplot(), part="Q")
    assert ax.get_yscale() == "log"
    assert ax.lines[0].get_ydata().max() == pytest.approx(2500, rel=0.01)
    result.save(tmp_path / "s.mat")
    assert loadmat(tmp_path / "s.mat")["Q"].ravel() == pytest.approx(Q)


@pytest.mark.parametrize("part", ["real", "plane"])
def test_many_branches_keep_their_numbers_on_their_curves(curves, part):
    p = curves.values
    rows = [type(curves.branches[0])(p, 0.5j * p + 0.06 * k - 0.9, 1) for k in range(30)]
    ax = replace(curves, branches=rows, events=[]).plot(Figure().add_subplot(), part=part)
    places = {int(text.get_text()): text.get_position() for text in ax.texts}
    along = [places[k + 1][part == "real"] for k in range(30)]
    assert along == pytest.approx([row.z[0].real for row in rows])
    xy = (ax.transScale + ax.transLimits).transform(list(places.values()))
    assert np.sort(np.linalg.norm(xy[:, None] - xy, axis=2))[:, 1].min() > 0.04


def test_a_point_that_a_search_lost_gives_a_note_and_no_event():
    def f(z, p):
        return np.where((p == 0.5) & (abs(z - 0.25) < 0.4), np.nan, z - 0.5 * p)

    with pytest.warns(gd.UnresolvedWarning, match="a branch is lost"):
        result = swept(f, values=np.linspace(-1, 1, 9))
    assert not result.converged and result.events == []
