"""Asking and telling, limits, and bad arguments."""

from pathlib import Path

import numpy as np
import pytest
from problems import SQUARE, assert_exact, both_methods, product, solve

import grpf_dist as gd

POINTS = [(0.5, 1), (-0.5j, 2), (-0.4 + 0.4j, -1)]
F = product(POINTS)


def accounts_for(result, truth):
    places = [*result.points, *result.unresolved]
    return all(any(abs(z - place.z) <= place.radius for place in places) for z, _ in truth)


@both_methods
def test_order_and_grouping_of_values_do_not_matter(method):
    search, rng = gd.Search(SQUARE, method=method), np.random.default_rng(0)
    while len(z := search.ask()):
        values = F(z)
        for part in np.array_split(rng.permutation(len(z)), 3):
            search.tell(z[part], values[part])
    assert search.result() == solve(F, method=method)
    assert_exact(search.result(), POINTS)


def test_ask_gives_what_is_still_missing():
    search = gd.Search(SQUARE)
    z = search.ask()
    search.tell(z[0], F(z[0]))
    search.tell(z[1:5], np.log(F(z[1:5])) + 6j * np.pi, log=True)
    assert np.array_equal(search.ask(), z[5:])


@both_methods
def test_a_result_midway_claims_nothing_that_it_does_not_know(method):
    search = gd.Search(SQUARE, method=method)
    while len(z := search.ask()):
        search.tell(z[:-1], F(z[:-1]))
        result = search.result()
        assert not result.converged and accounts_for(result, POINTS)
        assert result.samples.triangles.max() < result.evaluations
        search.tell(z[-1:], F(z[-1:]))


def test_tell_refuses_strange_points_and_changed_values():
    search = gd.Search(SQUARE)
    z = search.ask()
    with pytest.raises(ValueError, match="not asked for"):
        search.tell([z[0], 0.123], [1, 1])
    with pytest.raises(ValueError, match="length"):
        search.tell(z, [1, 2])
    search.tell(z[:2], [1, 2])
    search.tell(z[:2], [1, 2])
    with pytest.raises(ValueError, match="another value"):
        search.tell(z[:3], [1, 3, 4])
    assert np.array_equal(search.ask(), z[2:])


def first_releases_mesh():
    """The first round of the first release's search of the square, as it stored it."""
    return np.load(Path(__file__).parents[1] / "data" / "mesh-1e84173.npy")


@pytest.mark.parametrize("parts", [1, 7])
def test_a_program_may_resume_by_telling_what_the_first_release_asked_for(parts):
    search, stored = gd.Search(SQUARE), first_releases_mesh()
    for z in np.array_split(stored, parts):
        search.tell(z, F(z))
    while len(z := search.ask()):
        assert not np.isin(z, stored).any()
        search.tell(z, F(z))
    assert_exact(search.result(), POINTS)


def test_a_stray_point_is_refused_before_any_is_asked_for():
    stored = first_releases_mesh()
    for z in ([0.123], [*stored[:20], 0.123], stored + 1e-9):
        with pytest.raises(ValueError, match="not asked for"):
            gd.Search(SQUARE).tell(z, np.ones(len(z)))


def test_a_domain_with_a_hole_has_the_checks_of_the_argument_principle():
    holed = gd.Polygon([0, 4, 4 + 3j, 3j], holes=[[1 + 1j, 2 + 1j, 1 + 2j]])
    result = solve(lambda z: z - 3 - 2j, holed)
    assert result.converged and result.checks[0].boundary == pytest.approx(1)


@both_methods
@pytest.mark.parametrize("limit", [10, 163, 168])
def test_max_evaluations_returns_what_is_known(method, limit):
    result = solve(F, step=0.2, method=method, max_evaluations=limit)
    assert result.evaluations <= limit and not result.converged
    assert accounts_for(result, POINTS)
    assert "max_evaluations" in result.notes[-1]


def test_a_small_budget_coarsens_the_default_mesh():
    assert_exact(solve(F, max_evaluations=150), POINTS)


@both_methods
def test_a_tol_above_the_step_gives_the_preliminary_stage(method):
    result = solve(F, step=0.1, tol=0.5, method=method)
    assert result.rounds == 1
    assert_exact(result, POINTS)


def test_the_history_adds_up():
    result = solve(F, method="classic")
    assert sum(entry.evaluations for entry in result.history) == result.evaluations
    assert (result.history[0].regions, result.history[-1].regions) == (3, 0)
    assert (result.history[0].points, result.history[-1].points) == (0, 3)


@pytest.mark.parametrize(
    "options, error, cause",
    [
        ({"tol": 0}, ValueError, "tol must be positive"),
        ({"tol": np.nan}, ValueError, "tol must be finite"),
        ({"tol": "1e-9"}, TypeError, "tol must be a number"),
        ({"step": -1}, ValueError, "step must be positive"),
        ({"step": 1j}, TypeError, "step must be a real"),
        ({"step": 1e-5}, ValueError, "above the limit of 20,000,000"),
        ({"step": 1e-300}, ValueError, "above the limit"),
        ({"method": "fast"}, ValueError, "'guided' or 'classic'"),
        ({"find": "zeros"}, ValueError, "'roots'"),
        ({"max_evaluations": 0}, ValueError, "at least 1"),
        ({"max_evaluations": 2.5}, TypeError, "whole number"),
        ({"nodes": [2]}, ValueError, "outside the domain"),
        ({"nodes": ["a"]}, TypeError, "complex numbers"),
        ({"domain": (0, 1, 0, 1)}, TypeError, "Rectangle"),
        ({"domain": gd.Disk(0, 1e200)}, ValueError, "scale the variable"),
        ({"domain": gd.Disk(1e20, 1)}, ValueError, "shift the variable"),
    ],
)
def test_bad_arguments_are_refused_before_any_evaluation(options, error, cause):
    calls = []
    with pytest.raises(error, match=cause):
        gd.solve(calls.append, **{"domain": SQUARE, **options})
    assert not calls
