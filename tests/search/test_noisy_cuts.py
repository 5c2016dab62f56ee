"""Cuts and branch points of a solver that prints only a few digits."""

from dataclasses import replace

import numpy as np
import pytest
from field import families, hunt
from field.problem import Problem
from field.waves import printed


def rounded(problem, digits):
    return replace(problem, f=printed(problem.f, digits), expect="honest", slack=1e-12)


@pytest.mark.parametrize("digits", [4, 5, 6, 7])
@pytest.mark.parametrize("make", [hunt.any_cut, families.beside_cut])
def test_a_cut_is_named_and_does_not_run_away(make, digits):
    result = rounded(make(np.random.default_rng(digits)), digits).checked()
    assert "cut" in {place.kind for place in result.unresolved}


def test_the_resolution_allows_for_noise_in_a_tile_that_is_left_to_its_cut():
    def f(z):
        return (1 - 1e-8 / (z - 0.6j)) * (3 + np.sqrt(z + 0.2))

    truth = [(0.6j, -1), (0.6j + 1e-8, 1)]
    result = rounded(Problem(f, hunt.SQUARE, truth), 7).checked()
    assert 1e-8 < result.resolution < 1e-2


def winding_branch_point(rng):
    """f winds once round the branch point of w log(w), which is no zero."""
    b, along = complex(*rng.uniform(-0.6, 0.6, 2)), hunt.turn(rng)
    c, root = rng.uniform(1.5, 3) + 1j * rng.uniform(-1, 1), complex(*rng.uniform(-0.8, 0.8, 2))
    power, digits = int(rng.choice([-1, 1])), rng.integers(4, 9)

    def f(z):
        w = (z - b) * along
        return (w * (np.log(w) - c)) ** power * (z - root)

    return rounded(Problem(f, hunt.SQUARE, [(root, 1)]), digits)


@pytest.mark.parametrize(
    "make, seed",
    [
        pytest.param(winding_branch_point, 23, id="a jump on a ring, taken for noise"),
        pytest.param(winding_branch_point, 52, id="the same after a ring that is not quite clean"),
        pytest.param(lambda rng: rounded(hunt.flipped(rng), 4), 75, id="two flips on a ring"),
        pytest.param(lambda rng: rounded(hunt.power_cutoff(rng), 4), 2, id="a root near cut-off"),
    ],
)
def test_no_point_is_made_up_or_lost(make, seed):
    make(np.random.default_rng(seed)).checked()
