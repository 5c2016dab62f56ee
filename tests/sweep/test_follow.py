"""Sweeps that follow some branches only."""

import os

import numpy as np
import pytest
from problems import SQUARE
from sweep import families

import grpf_dist as gd

SEEDS = range(int(os.environ.get("SEEDS", "1")))
EVERYWHERE = np.linspace(-1, 1, 2001)


def followed(f, guesses, **options):
    if "values" not in options:
        options.setdefault("between", (-1, 1))
    options = {"curve_tol": 1e-6, "vectorized": True, "progress": False} | options
    return gd.sweep(f, options.pop("domain", SQUARE), follow=guesses, **options)


def apart(p):
    return np.array([0.3 * np.exp(1j * p), 0.7 + 0.1 * p + 0.6j, -0.6 + 0.2j * np.sin(2 * p)])


def avoiding(p, gap=1e-3):
    middle, half = 0.1 * np.sin(p) - 0.01j, np.hypot(0.3 * (p - 0.13), gap)
    return np.array([middle - half, middle + half])


def assert_curve(branch, curve, tol=1e-6):
    assert abs(branch(EVERYWHERE) - curve(EVERYWHERE)).max() < tol


def test_one_smooth_branch_takes_under_200_evaluations_and_a_loose_one_fewer():
    f, guess = families.function(apart), apart(-1)[0] + 0.01
    result, loose = followed(f, guess), followed(f, guess, curve_tol=1e-3)
    (branch,) = result.branches
    assert_curve(branch, lambda p: apart(p)[0])
    assert_curve(loose.branches[0], lambda p: apart(p)[0], 1e-3)
    assert loose.evaluations < result.evaluations <= 200
    assert result.converged and "nothing else was searched for" in str(result)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", [families.avoided, families.near_miss, families.crossing])
def test_a_branch_keeps_its_identity_where_another_comes_close(family, seed):
    curves = family(np.random.default_rng(seed + 2))
    result = followed(families.function(curves), curves(-1)[0] + 1e-3)
    (branch,) = result.branches
    assert_curve(branch, lambda p: curves(p)[0])
    assert [len(one.points) for one in result.results] == [1] * len(result.values)


def test_a_response_and_a_determinant_through_an_avoided_crossing():
    def pencil(z, p):
        middle, detuning = 0.1 * np.sin(p) - 0.01j, 0.3 * (p - 0.13)
        return np.array([[z - middle - detuning, 1e-3], [1e-3, z - middle + detuning]])

    for f in gd.Determinant(pencil), gd.Response(lambda z, p: np.linalg.inv(pencil(z, p))):
        (branch,) = followed(f, avoiding(-1)[1], vectorized=False).branches
        assert_curve(branch, lambda p: avoiding(p)[1])


@pytest.mark.parametrize("gap", [1e-2, 1e-3][: len(SEEDS)])
@pytest.mark.slow
def test_sharp_resonances_of_a_reflection_avoid_each_other(gap):
    def poles(p):
        return avoiding(p, gap).real - 1e-5j

    def f(z, p):
        return np.exp(2j * z) * np.prod((z[:, None] - poles(p).conj()) / (z[:, None] - poles(p)), 1)

    result = followed(f, poles(-1)[0], find="poles")
    assert_curve(result.branches[0], lambda p: poles(p)[0])
    assert result.evaluations < 2500


def test_an_exceptional_point_is_said_to_be_ambiguous():
    with pytest.warns(gd.UnresolvedWarning, match="exceptional point"):
        result = followed(lambda z, p: z * z - 0.2 * (p - 0.3), 0.5j)
    assert [(event.kind, event.p) for event in result.events] == [("meets", pytest.approx(0.3))]


def test_the_guesses_belong_to_the_first_value_wherever_it_lies():
    values = [0.2, *np.linspace(-1, 1, 8)]
    result = followed(families.function(apart), apart(0.2)[[2, 0]] + 0.01, values=values)
    assert result.values.tolist() == values
    for branch, row in zip(result.branches, (2, 0), strict=True):
        assert_curve(branch, lambda p, row=row: apart(p)[row])


def test_a_branch_that_leaves_ends_with_an_event():
    result = followed(lambda z, p: z - 0.5 - np.sin(p) - 0.1j * p, -0.34 - 0.1j)
    assert [(event.kind, event.p) for event in result.events] == [
        ("leaves", pytest.approx(np.pi / 6))
    ]


def test_a_mode_is_followed_to_its_cut_off():
    def odd_modes(n, thickness):
        k = np.sqrt(2.25 - n * n)
        return np.sqrt(n * n - 1) * np.sin(k * thickness) / k + np.cos(k * thickness)

    result = followed(
        odd_modes, 1.002, domain=gd.Rectangle((1, 1.49), (-0.1, 0.1)), between=(1.45, 1)
    )
    (event,) = result.events
    assert (event.p, event.z) == pytest.approx((np.pi / 2 / np.sqrt(1.25), 1), abs=1e-6)


def test_a_branch_that_is_lost_is_said_to_be():
    loose = {"curve_tol": 1e-2, "tol": 1e-4}
    with pytest.warns(gd.UnresolvedWarning, match=r"At p=0\.(3|299)\d*, the branch .* is lost"):
        result = followed(lambda z, p: z - 0.5 * p if p < 0.3 else np.exp(z), -0.5, **loose)
    assert result.branches[0].span[1] == pytest.approx(0.3, abs=1e-3)
    assert not result.converged and result.evaluations < 1000


def test_guesses_that_give_no_branch_are_named():
    with pytest.warns(gd.UnresolvedWarning):
        result = followed(lambda z, p: z - 0.1 * p, [-0.1, -0.11, 7], curve_tol=1e-3)
    assert len(result.branches) == 1
    assert ["nearer guess" in note for note in result.notes] == [True, False]


def test_a_stopped_march_keeps_its_branch_and_resumes(tmp_path):
    f, options = families.function(apart), {"checkpoint": tmp_path / "run.db", "curve_tol": 1e-4}
    with pytest.warns(gd.UnresolvedWarning, match="stopped early"):
        part = followed(f, apart(-1)[0], callback=lambda r: r.evaluations > 40, **options)
    (branch,) = part.branches
    assert len(branch.z) > 3 and branch.z == pytest.approx(apart(branch.values)[0])
    resumed = followed(f, apart(-1)[0], **options)
    assert resumed == followed(f, apart(-1)[0], curve_tol=1e-4)
    assert sum(entry.timing.reused for entry in resumed.history) >= part.evaluations


@pytest.mark.parametrize(
    "options, cause",
    [({"guesses": []}, "empty"), ({"joins": False}, "joins=False"), ({"step": 0.1}, "no mesh")],
)
def test_bad_arguments_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        followed(np.add, **{"guesses": 0.1} | options)
