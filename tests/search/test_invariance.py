"""The answer depends on f's points alone: not on units, on the order of arrival, or on `width`."""

from dataclasses import replace
from statistics import geometric_mean

import numpy as np
import pytest
from field import families, hunt, noisy, waves
from field.families import scattered, spread
from field.problem import Problem
from problems import product, smooth

import grpf_dist as gd

CORNERS = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j])


def mixture(rng, cut):
    """Simple and multiple points, a faint pair and two close roots, with or without a cut."""
    *places, pair, twin, branch = scattered(rng, 7, 0.8)
    truth = [*zip(places, (1, -1, 2, -3), strict=True), (pair, -1), (twin, 1)]
    truth += [(z + spread(rng, 1e-7, 1e-3) * hunt.turn(rng), 1) for z in (pair, twin)]
    factor = (lambda z: 3 + np.sqrt(z - branch)) if cut else smooth
    expect = "complete" if cut else "converged"
    return Problem(product(truth, factor), gd.Polygon(CORNERS), truth, expect)


def moved(problem, scale=1, shift=0):
    """The same in the variable ``scale * z + shift``."""
    return replace(
        problem,
        f=lambda w: problem.f((w - shift) / scale),
        domain=gd.Polygon(scale * CORNERS + shift),
        truth=[(scale * z + shift, order) for z, order in problem.truth],
    )


def multiplied(problem, factor):
    return replace(problem, f=lambda z: factor * problem.f(z))


def inverted(problem):
    truth = [(z, -order) for z, order in problem.truth]
    return replace(problem, f=lambda z: 1 / problem.f(z), truth=truth)


CHANGES = {
    "shift": lambda problem, rng: moved(problem, shift=spread(rng, 1, 1e3) * hunt.turn(rng)),
    "turn": lambda problem, rng: moved(problem, hunt.turn(rng)),
    "scale": lambda problem, rng: moved(problem, spread(rng, 1e-30, 1e30)),
    "factor": lambda problem, rng: multiplied(problem, spread(rng, 1e-99, 1e99) * hunt.turn(rng)),
    "reciprocal": lambda problem, rng: inverted(problem),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_of_units_keeps_the_answer_and_about_the_cost(change):
    ratios = []
    for seed in range(3):
        rng = np.random.default_rng([seed, list(CHANGES).index(change)])
        problem = mixture(rng, cut=not seed)
        before, after = problem.checked(), CHANGES[change](problem, rng).checked()
        assert {u.kind for u in after.unresolved} == {u.kind for u in before.unresolved}
        ratios.append(after.evaluations / before.evaluations)
    assert 1 / 2 < geometric_mean(ratios) < 2


@pytest.mark.parametrize("seed", [6, 9])
def test_a_multiple_point_beside_a_cut_is_not_taken_for_a_branch_point(seed):
    inverted(mixture(np.random.default_rng(seed), cut=True)).checked()


@pytest.mark.parametrize("seed, change", [(1051, "turn"), (1073, "factor")])
def test_a_faint_pair_far_from_a_cut_is_not_put_on_the_other_sheet(seed, change):
    rng = np.random.default_rng(seed)
    CHANGES[change](mixture(rng, cut=True), rng).checked()


@pytest.mark.parametrize("seed", [6, 7007, 7009, 7041, 7079, 7120])
def test_a_faint_pair_is_not_taken_for_a_crossing_of_two_sheets(seed):
    hunt.any_cut(np.random.default_rng(seed)).checked()


@pytest.mark.parametrize("make", [hunt.any_cut, families.few_digits, noisy.stopped_series])
def test_the_order_of_arrival_changes_nothing(make):
    rng = np.random.default_rng(3)
    problem = make(rng)
    ordered, shuffled = gd.Search(problem.domain), gd.Search(problem.domain)
    while len(z := ordered.ask()):
        assert np.array_equal(shuffled.ask(), z)
        ordered.tell(z, values := problem.f(z))
        for part in np.array_split(rng.permutation(len(z)), min(len(z), 4)):
            shuffled.tell(z[part], values[part])
    assert shuffled.result() == ordered.result()


def test_a_wide_cluster_gives_the_same_answers_in_fewer_rounds():
    makers = families.beside_cut, noisy.stopped_series
    problems = [make(np.random.default_rng(4)) for make in makers]
    problems += [waves.PROBLEMS[name] for name in ("edge_log", "fibre_te")]
    narrow, wide, widest = (
        geometric_mean(problem.checked(width=width).rounds for problem in problems)
        for width in (None, 64, 256)
    )
    assert wide <= narrow and widest < 0.9 * narrow
