"""Problems as users pose them: the right answer, no runaway, and a fair typical cost."""

from functools import cache
from statistics import geometric_mean

import numpy as np
import pytest
from field import families, hunt, matrices, noisy, waves
from problems import slow_if

import grpf_dist as gd

# These take seconds each, and a smaller problem of each kind is among the others.
LARGE = {"membrane", "butterfly", "single_layer", "row_dense", "fibre_88_modes", "lined_duct"}
LARGE |= {"dead_time", "maxwell"}
NAMED = waves.PROBLEMS | noisy.PROBLEMS | matrices.PROBLEMS
FAMILIES = families.FAMILIES | noisy.FAMILIES | hunt.HUNT
SEEDS = (1, 2)


@cache
def named(name):
    return NAMED[name].checked()


@cache
def member(name, seed):
    return FAMILIES[name](np.random.default_rng(seed)).checked()


@pytest.mark.parametrize("name", slow_if(NAMED, LARGE))
def test_a_named_problem_has_its_verdict(name):
    named(name)


@pytest.mark.parametrize("name", FAMILIES)
def test_members_of_a_family_have_their_verdict(name):
    for seed in SEEDS[: 1 if name in hunt.HUNT else None]:
        member(name, seed)


@pytest.mark.parametrize(
    "names, evaluations, rounds",
    [
        pytest.param(waves.PROBLEMS, 260, 8, id="waves"),
        pytest.param(noisy.PROBLEMS, 1000, 16, id="noisy"),
        pytest.param(matrices.PROBLEMS, 200, 5, id="matrices"),
        pytest.param(families.FAMILIES, 210, 6.5, id="families"),
        pytest.param(noisy.FAMILIES, 300, 8, id="noisy families"),
    ],
)
def test_the_typical_cost(names, evaluations, rounds):
    results = [named(name) for name in names if name in NAMED.keys() - LARGE]
    results += [member(name, seed) for name in names if name not in NAMED for seed in SEEDS]
    assert geometric_mean(result.evaluations for result in results) <= evaluations
    assert geometric_mean(result.rounds for result in results) <= rounds


@pytest.mark.slow
@pytest.mark.parametrize(
    "make, seed",
    [
        pytest.param(hunt.slanted_row, 10, id="a faint row just inside a tile's side"),
        pytest.param(families.few_digits, 31, id="rounding that looks like a cubic"),
        pytest.param(families.ring_resonator, 240, id="a row in an f that is otherwise flat"),
        pytest.param(families.ring_resonator, 128, id="a zoom that misses its pair"),
        pytest.param(families.near_cutoff, 279, id="a root within a branch point's first error"),
        pytest.param(families.clusters, 125, id="a steep f that looks like a zero outside"),
        pytest.param(hunt.circular_row, 92, id="a row that shows in one sample, at 3e-13"),
        pytest.param(hunt.short_row, 106, id="a row whose middle lies in a closed tile"),
        pytest.param(hunt.short_row, 146, id="a pair there that looks like a branch point"),
        pytest.param(hunt.short_row, 126, id="a dozen close pairs that do not accumulate"),
        pytest.param(hunt.flipped_between, 3, id="branch points that look like zeros"),
        pytest.param(hunt.flipped_between, 6, id="roots that look like branch points"),
        pytest.param(hunt.remeshed, 5, id="a few jumps of two parts in a hundred million"),
        pytest.param(hunt.tabulated, 3, id="a table that changes f by a part in ten million"),
        pytest.param(hunt.remeshed, 11, id="a faint jump that a root's bend would hide"),
        pytest.param(families.clusters, 0, id="a guiding ring inside a cluster"),
        pytest.param(families.high_q, 15, id="more tight pairs than a tile has holes"),
        pytest.param(hunt.short_row, 3, id="an exterior root that is the next of a row"),
        pytest.param(hunt.any_cut, 22, id="a candidate beside a cut"),
        pytest.param(families.beside_cut, 56, id="a root beside a cut's end"),
        pytest.param(hunt.pair_by_cutoff, 26, id="a pair in the blur of a branch point"),
    ],
)
def test_a_hard_member_of_a_family(make, seed):
    make(np.random.default_rng(seed)).checked()


def test_one_simple_root_costs_a_few_dozen_evaluations():
    result = gd.solve(lambda z: z - 0.5, gd.Disk(0, 1))
    assert result.roots == pytest.approx([0.5])
    assert result.evaluations <= 36 and result.rounds == 2


@pytest.mark.parametrize(
    "name, places",
    [
        ("edge_sqrt", [0]),
        ("edge_log", [0]),
        ("plasmon", [1]),
        ("fibre_te", [1.45]),
        ("fibre_te_across_cut", [1.45]),
        ("weak_grating", [0.8, 1.2]),
        ("lamb", [14 / 1.98, 14]),
        ("row_faint", []),
    ],
)
def test_branch_points_are_listed(name, places):
    result = named(name)
    # One in the middle of a tile's cut is promised only to 1e-4 of the domain's radius.
    slack = 2e-6 if name == "fibre_te_across_cut" else 1e-7
    assert list(result.branch_points) == pytest.approx(places, abs=slack)


def test_an_accumulation_point_is_one_small_disk():
    (place,) = named("phonon_sphere").unresolved
    assert place.kind == "accumulation"
    assert abs(place.z - (np.sqrt(797.0**2 - 4) - 2j)) < place.radius < 1
