"""The paper's problems, and the counts of evaluations and rounds that we promise on them."""

from statistics import median

import numpy as np
import pytest
from corpus import CASES, TRUTH, make_domain
from problems import assert_exact, solve

import grpf_dist as gd


def solved(name, **options):
    case = CASES[name]
    return solve(case.f, make_domain(case.domain), **{"step": case.step, "tol": 1e-9, **options})


@pytest.mark.parametrize(
    "name, papers_count", [("modes", 5013), ("multilayer", 2900), ("graphene", 4983)]
)
def test_classic_needs_no_more_evaluations_than_the_paper(name, papers_count):
    result = solved(name, method="classic", tol=1e-12)
    assert_exact(result, TRUTH[name])
    assert result.evaluations <= papers_count
    assert result.rounds > 25  # each round halves the edges, as in the paper


@pytest.mark.parametrize("method", ["classic", "guided"])
def test_figure_one_to_the_last_digit(method):
    result = solved("rational", method=method, tol=1e-15)
    assert_exact(result, [(1, 1), (1j, 2), (-1, 3), (-1j, -1)])


@pytest.mark.parametrize(
    "name, evaluations, rounds", [("modes", 400, 7), ("multilayer", 220, 8), ("graphene", 1250, 8)]
)
def test_guided_is_exact_on_any_mesh_and_typically_cheap(name, evaluations, rounds):
    results = [solved(name, step=share * CASES[name].step) for share in np.linspace(0.8, 1.2, 3)]
    for result in results:
        assert_exact(result, TRUTH[name])
    assert median(result.evaluations for result in results) <= evaluations
    assert median(result.rounds for result in results) <= rounds


@pytest.mark.slow
def test_a_real_dask_cluster_gives_the_serial_result():
    with gd.Evaluator("dask:2") as workers:
        for name in ("rational", "modes", "multilayer", "graphene"):
            case = CASES[name]
            options = {"step": case.step, "tol": 1e-12, "method": "classic", "progress": False}
            problem = case.f, make_domain(case.domain)
            result = gd.solve(*problem, workers=workers, vectorized=True, **options)
            assert_exact(result, TRUTH[name])
            assert result == gd.solve(*problem, vectorized=True, **options)
