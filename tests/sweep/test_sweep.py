"""Sweeps over given values: exact results, the identity of branches, and the cost."""

import itertools
import sys
import warnings

import numpy as np
import pytest
from problems import SQUARE, assert_exact, product, solve

import grpf_dist as gd

VALUES, FEW = np.linspace(-1, 1, 41), np.linspace(-1, 1, 11)


def swept(points, values=FEW, *, warns=False, **options):
    """Sweep the function whose (place, order) pairs are points(p), and check every result."""
    seen = []

    def f(z, p):
        seen.extend((one, p) for one in z.tolist())
        with np.errstate(all="ignore"):
            return product(points(p))(z)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        options = {"tol": 1e-9, "progress": False, **options}
        result = gd.sweep(f, SQUARE, values, vectorized=True, **options)
    assert [w.category for w in caught] == [gd.UnresolvedWarning] * warns
    assert len(set(seen)) == len(seen) == result.evaluations
    given = sum(p in values for _, p in seen)
    assert given == sum(one.evaluations for one in result.results)
    assert np.array_equal(result.values, values)
    for p, one in zip(values, result.results, strict=True):
        orders = {}
        for z, order in points(p):
            orders[z] = orders.get(z, 0) + order
        assert_exact(one, [(z, q) for z, q in orders.items() if q and SQUARE.contains(z)])
        assert one.checks[0].passed
    return result


def assert_branches(result, points):
    """Each branch follows one of the curves in points(p), from end to end."""
    followed = []
    for branch in result.branches:
        curves = np.array([[z for z, _ in points(p)] for p in branch.values])
        (curve,) = np.flatnonzero(abs(curves - branch.z[:, None]).max(axis=0) < 1e-9)
        assert branch.order == points(1)[curve][1]
        followed.append(curve)
    assert len(set(followed)) == len(followed)


def moving(p):
    return [
        (0.5 * np.exp(1j * p), 1),
        (-0.6 + 0.3 * p + 0.2j, 1),
        (1.4 * p - 0.7j, 1),  # it enters and leaves
        (0.3j * p * p - 0.2, -1),
        (0.7 + 0.7j, 2),
    ]


def test_a_sweep_costs_a_fraction_of_separate_solves_in_few_rounds():
    result = swept(moving, VALUES, step=0.105)
    assert_branches(result, moving)
    assert sorted(len(branch.z) for branch in result.branches) == [29, 41, 41, 41, 41]
    separate = [solve(product(moving(p)), step=0.105, tol=1e-9) for p in VALUES[::8]]
    assert 450 < separate[0].history[0].evaluations < 550
    assert result.evaluations < 0.22 * len(VALUES) * np.mean([one.evaluations for one in separate])
    assert result.rounds < 20


def test_branches_go_straight_on_through_a_crossing_at_a_value():
    def points(p):
        return [(0.7 * p, 1), (-0.7 * p, 1)]

    result = swept(points)
    assert_branches(result, points)
    (event,) = result.events
    assert event.kind == "meets" and abs(event.p) <= min(event.error, 1e-9)


def test_a_gap_too_narrow_for_the_values_is_settled_by_adding_one():
    def points(p):
        middle, half = 0.1 * np.sin(3 * p), np.hypot(0.3 * np.sin(3 * p - 0.07), 2e-5)
        return [(middle + half, 1), (middle - half, 1)]

    result = swept(points)
    assert_branches(result, points)
    assert result.evaluations > sum(one.evaluations for one in result.results)


def test_values_spaced_logarithmically():
    def points(p):
        return [(0.1 * np.log10(p) + 0.1j, 1), ((0.1j - 0.1) * np.log10(p) + 0.3, 1)]

    assert_branches(swept(points, np.logspace(-6, 6, 13)), points)


@pytest.mark.parametrize("exceptional", [0, 0.013])
def test_an_exceptional_point_is_said_to_be_ambiguous(exceptional):
    def points(p):
        return [(s * 0.7 * np.sqrt(p - exceptional + 0j), 1) for s in (1, -1)]

    result = swept(points, warns=True)
    assert [len(branch.z) for branch in result.branches] == [11, 11]
    assert len(result.notes) == 1 and "ambiguous" in result.notes[0]


def test_a_pair_that_lives_for_three_values_is_noticed():
    def points(p):
        return [(0.3 + 0.2j, 1), (0.3 + 0.2j + 1e-4 * (abs(p - 0.2) < 0.3), -1), (0.1 * p, 1)]

    assert sorted(len(branch.z) for branch in swept(points).branches) == [3, 3, 11]


@pytest.mark.parametrize("values", [[0.3], [0.5, 0.45, 0.4, 0.3], [0.1, 0.3, 0.2, 0.0]])
@pytest.mark.parametrize("method", ["guided", "classic"])
def test_values_may_be_few_and_in_any_order(values, method):
    result = swept(moving, values, method=method, step=0.5)
    assert_branches(result, moving)
    assert len(result.branches) == 5


def circling(z, p):
    return (z - 0.5 * np.exp(1j * p)) / (z + 0.1 * p)


def test_workers_and_a_checkpoint_change_nothing(tmp_path):
    options = {"values": VALUES[::5], "step": 0.3, "checkpoint": tmp_path / "sweep.db"}
    first = gd.sweep(circling, SQUARE, workers=2, **options)
    again = gd.sweep(circling, SQUARE, **options)
    assert first.results == again.results and first.branches == again.branches
    assert sum(entry.timing.reused for entry in again.history) == again.evaluations


def test_a_failure_leaves_the_finished_values():
    def f(z, p):
        if p == VALUES[1]:
            raise RuntimeError("the solver gave up")
        return circling(z, p)

    with pytest.raises(gd.EvaluationError, match="gave up") as failure:
        gd.sweep(f, SQUARE, VALUES, vectorized=True)
    partial = failure.value.partial
    assert partial.results[0].converged and not partial.results[1].converged
    assert not partial.converged


def test_f_need_be_defined_only_at_the_given_values():
    table = {1.0: 0.2, 2.0: 0.3, 3.0: 0.4}
    with pytest.warns(gd.UnresolvedWarning, match="added to check them failed.*KeyError"):
        result = gd.sweep(lambda z, p: z * z - table[p], SQUARE, list(table), vectorized=True)
    assert result.converged
    assert result.branches[1].z == pytest.approx(np.sqrt(list(table.values())))


def test_many_values_are_searched_a_share_at_a_time(monkeypatch):
    monkeypatch.setattr("grpf_dist.continuation.schedule.MOST_ACTIVE", 5)
    calls = []

    def f(z, p):
        calls.append(len(z))
        return z - 0.5 * p

    result = gd.sweep(f, SQUARE, VALUES, vectorized=True, progress=False)
    assert result.branches[0].z == pytest.approx(0.5 * VALUES)
    assert max(one.evaluations for one in result.history) <= 5 * max(calls)


def test_the_wrappers_take_the_parameter():
    values = [0.1, 0.2, 0.3]
    script = "import sys; x, y, p = map(float, sys.argv[1:]); print(x - p, y)"
    for f in (
        gd.Determinant(lambda z, p: np.array([[z, p], [1, 1]])),
        gd.PerWorker(lambda: lambda z, p: z - p),
        gd.Command([sys.executable, "-SI", "-c", script, "{re}", "{im}", "{p}"]),
    ):
        (branch,) = gd.sweep(f, SQUARE, values, step=1, tol=1e-9, progress=False).branches
        assert branch.z == pytest.approx(values, abs=1e-9)


@pytest.mark.parametrize(
    "values, error, cause",
    [
        ([], ValueError, "empty"),
        ([1, 2, 1], ValueError, "repeated"),
        ([0, np.nan], ValueError, "finite"),
        ([1j], TypeError, "real"),
        (3.0, TypeError, "sequence"),
        (None, TypeError, "between"),
        (np.broadcast_to(0.0, 10**6), ValueError, "limit of 500,000"),
        (range(10**12), ValueError, "limit"),
        (itertools.count(), ValueError, "limit"),
    ],
)
def test_bad_values_are_refused(values, error, cause):
    with pytest.raises(error, match=cause):
        gd.sweep(circling, SQUARE, values)
