"""How a sweep runs: separate values, arrays, any order of arrival, a wide cluster, and stopping."""

import csv
import warnings

import numpy as np
import pytest
from problems import SQUARE, assert_exact, smooth

import grpf_dist as gd
from grpf_dist.continuation import Schedule, requested
from grpf_dist.search import checked

QUIET = {"vectorized": True, "progress": False}


def two(z, p):
    return (z - 0.5 * np.exp(1j * p)) / (z + 0.1 * p) * smooth(z)


def test_without_joins_f_is_called_at_the_given_values_only_and_all_at_once(tmp_path):
    orders, calls = [3, 1, 2], []

    def f(z, m):
        calls.append(m)
        return z ** int(m) - 0.2

    result = gd.sweep(f, SQUARE, orders, joins=False, **QUIET)
    assert sorted(calls[:3]) == sorted(set(calls)) == [1, 2, 3]
    assert result.branches == result.events == result.notes == []
    for m, one in zip(orders, result.results, strict=True):
        assert_exact(one, [(0.2 ** (1 / m) * np.exp(2j * np.pi * k / m), 1) for k in range(m)])
    assert "6 points at 3 values, not joined" in str(result)
    result.save(tmp_path / "s.json")
    assert gd.SweepResult.load(tmp_path / "s.json") == result


@pytest.mark.parametrize("name, value", [("curve_tol", 1e-3), ("follow", [0.1])])
def test_without_joins_there_are_no_curves_to_ask_for(name, value):
    with pytest.raises(ValueError, match=f"takes no {name}"):
        gd.sweep(two, SQUARE, [1, 2], joins=False, **{name: value})


def test_a_looser_curve_tol_costs_less():
    for values in {"between": (-1, 1)}, {"values": [-1, 0.2, 1]}:
        tight, loose = (gd.sweep(two, SQUARE, curve_tol=t, **values, **QUIET) for t in (1e-7, 1e-4))
        assert loose.evaluations < 0.9 * tight.evaluations


@pytest.mark.parametrize("between", [(0, 0.06), (-0.06, 0), (-0.03, 0.06)])
def test_a_bound_state_in_the_continuum(between):
    def pole(k):
        return 0.6 - 2 * k * k - 0.4j * k * k

    def f(z, k):
        return np.exp(9j * z) * (z - pole(k).real - 0.15 * k * k) / (z - pole(k))

    band = gd.Rectangle((0.5, 0.75), (-0.04, 0.01))
    result = gd.sweep(f, band, between=between, find="poles", **QUIET)
    assert result.converged and result.evaluations < 1500
    assert {event.cause for event in result.events} == {"cancellation"}
    assert all(abs(event.p) < 1e-3 and abs(event.z - 0.6) < 1e-5 for event in result.events)
    for branch in result.branches:
        k = np.linspace(*branch.span, 50)
        assert branch(k) == pytest.approx(pole(k), abs=1e-6)
        assert branch.derivative(k) == pytest.approx(-4 * k - 0.8j * k, abs=1e-4)


def test_a_response_has_branches_with_ranks_and_residues():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]

    def poles(p):
        return np.array([0.3 + 0.2 * p - 0.1j, 0.3 + 0.2 * p - 0.1j, 0.4 * np.exp(1j * p + 3j)])

    f = gd.Response(lambda z, p: np.exp(1j * z) * (np.eye(3) + turn / (z - poles(p)) @ turn.T))
    result = gd.sweep(f, SQUARE, np.linspace(-1, 1, 9), progress=False)
    assert result.converged and [branch.order for branch in result.branches] == [-1, -1]
    for p, one in zip(result.values, result.results, strict=True):
        single, double = one.points
        assert [single.z, double.z] == pytest.approx(poles(p)[:0:-1], abs=2e-9)
        assert (single.rank, double.rank) == (1, 2)
        residue = np.exp(1j * single.z) * np.outer(turn[:, 2], turn[:, 2])
        assert single.residue == pytest.approx(residue, abs=1e-5)


@pytest.mark.parametrize("follow", [None, [0.27 - 0.42j, 0.1]])
def test_no_value_waits_for_another_and_the_order_of_arrival_changes_nothing(follow):
    def run(choose):
        def settings(tol):
            return checked(SQUARE, tol, None, "guided", "both", None, ())

        schedule = Schedule(requested(settings, None, None, (-1, 1), 1e-3, follow, True))
        while len((asked := schedule.ask())[0]):
            z, p = (part[choose(asked[1])] for part in asked)
            schedule.tell(z, p, np.log([two(*at) for at in zip(z, p, strict=True)]), None)
        return schedule.result()

    rng, told = np.random.default_rng(0), []

    def some_of_the_last_value(p):
        told.append(p[-1])
        at = rng.permutation(np.flatnonzero(p == p[-1]))
        return at[: 1 + len(at) // 2]

    in_rounds = run(lambda p: np.arange(len(p)))
    assert run(some_of_the_last_value) == in_rounds and len(in_rounds.branches) == 2
    if follow is None:  # the last value ran to its end before any other had a sample
        assert told[: told.count(1)] == [1] * told.count(1)


def test_width_gives_the_same_curves_in_no_more_rounds():
    narrow, wide = (gd.sweep(two, SQUARE, between=(0, 1), width=w, **QUIET) for w in (None, 2000))
    assert wide.rounds <= narrow.rounds
    assert wide.branches[1](0.3) == pytest.approx(0.5 * np.exp(0.3j), abs=1e-6)


def test_a_stopped_sweep_keeps_its_branches_and_its_csv_says_so(tmp_path):
    def enough(so_far):
        return sum(one.converged for one in so_far.results) >= 3

    with pytest.warns(gd.UnresolvedWarning, match="stopped early"):
        result = gd.sweep(two, SQUARE, np.linspace(0, 1, 41), callback=enough, **QUIET)
    pole, root = result.branches
    assert not result.converged and 3 <= len(root.z) < 41
    assert root.z == pytest.approx(0.5 * np.exp(1j * root.values)) and pole.order == -1
    result.save(tmp_path / "s.csv")
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert "stopped early" in rows[0]["notes"]


def test_a_callback_that_only_watches_changes_nothing():
    seen = []
    with warnings.catch_warnings(action="error"):
        watched = gd.sweep(two, SQUARE, [0, 0.1, 0.2, 0.4], callback=seen.append, **QUIET)
    assert watched == gd.sweep(two, SQUARE, [0, 0.1, 0.2, 0.4], **QUIET)
    assert [one.rounds for one in seen] == list(range(1, watched.rounds + 1))
