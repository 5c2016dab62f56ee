"""Values that are already paid for."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from field import hunt
from problems import assert_exact
from scipy import special

import grpf_dist as gd

ROOTS = special.jn_zeros(2, 20)
# The calls that check f, and those that a model may want to be tested by.
CHECK, FRESH = 3, 10


def bessel(length, **options):
    """The result, and the number of new evaluations."""
    calls = []

    def f(z):
        calls.append(len(z))
        return special.jv(2, z)

    result = gd.solve(f, gd.Rectangle((1, length), (-2, 3)), vectorized=True, **options)
    assert_exact(result, [(z, 1) for z in ROOTS if z < length])
    return result, sum(calls)


def test_widening_a_domain_by_a_seventh_costs_under_four_tenths():
    assert bessel(41, known=bessel(36)[0])[1] < 0.4 * bessel(41)[1]


def test_the_rings_round_a_known_double_pole_do_not_split_it():
    f = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "graphene_line.py"))["f"]
    narrow, wide = (gd.Rectangle((-100, -100 + width), (-100, 400)) for width in (500, 4000 / 7))
    first, fresh = (gd.solve(f, domain, vectorized=True) for domain in (narrow, wide))
    again = gd.solve(f, wide, vectorized=True, known=first)
    assert again.converged and sorted(point.order for point in again.points) == [-2] * 4 + [1] * 12
    assert len(again.samples.z) - len(first.samples.z) < 0.6 * fresh.evaluations


@pytest.mark.parametrize("options", [{}, {"tol": 1e-5}, {"step": 2.0}])
def test_an_earlier_result_serves_another_step_or_tol(options):
    assert bessel(41, known=bessel(41, step=1.5)[0], **options)[1] <= CHECK + FRESH


def test_the_clumps_along_a_cut_do_not_make_a_known_result_dear():
    shares = []
    for seed in range(5):
        problem = hunt.any_cut(np.random.default_rng(seed))
        first = problem.solve()
        again = problem.solve(known=first)
        assert problem.judge(again)[0] == "complete"
        shares.append((len(again.samples.z) - len(first.samples.z)) / first.evaluations)
    assert np.median(shares) < 0.6


RESUMED = """
import sys, grpf_dist as gd
from scipy import special
calls = []
def f(z):
    calls.append(len(z))
    return special.jv(2, z)
result = gd.solve(f, gd.Rectangle((1, 41), (-2, 3)), vectorized=True, checkpoint=sys.argv[1])
print(len(result.roots), sum(calls))
"""


def test_a_run_that_resumes_with_other_kernels_pays_for_nothing_again(tmp_path):
    bessel(41, checkpoint=tmp_path / "run.db")
    command = [sys.executable, "-c", RESUMED, tmp_path / "run.db"]
    output = subprocess.check_output(command, env=os.environ | {"OPENBLAS_CORETYPE": "Nehalem"})
    roots, calls = map(int, output.split())
    assert roots == (ROOTS < 41).sum() and calls <= CHECK + FRESH


def test_a_tighter_tol_costs_only_new_rings():
    result, cost = bessel(41, known=bessel(41)[0], tol=1e-12)
    assert cost <= CHECK + FRESH + 4 * len(result.points)


def test_arrays_serve_wherever_they_lie():
    rng = np.random.default_rng(0)
    z = rng.uniform(-1, 43, 300) + 1j * rng.uniform(-3, 4, 300)
    result, cost = bessel(41, known=(z, special.jv(2, z)))
    assert cost <= CHECK + FRESH + 4 * len(result.points)


def test_known_values_do_not_count_against_max_evaluations():
    assert bessel(41, known=bessel(36)[0], max_evaluations=60)[1] <= 3 + 60


@pytest.mark.parametrize(
    "known, error, cause",
    [
        ("result.json", TypeError, "Result.load"),
        (([1, 2], [1]), ValueError, "shape"),
        (([np.nan], [1]), ValueError, "finite"),
        (([1], ["one"]), TypeError, "numbers"),
    ],
)
def test_bad_known_values_are_refused(known, error, cause):
    with pytest.raises(error, match=cause):
        gd.Search(gd.Disk(0, 1), known=known)
