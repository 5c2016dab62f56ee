"""refine: the points nearest to guesses, and what they cost."""

import sys

import numpy as np
import pytest
from problems import SQUARE, jitter, product, smooth

import grpf_dist as gd

POINTS = [(0.3 + 0.2j, 1), (-0.4 + 0.1j, 1), (0.1 - 0.5j, -1), (0.6 - 0.3j, 1), (-0.7 - 0.6j, -1)]
PLACES = np.array([z for z, _ in POINTS])
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]


def refined(f, guesses, domain=SQUARE, wrapper=lambda f: f, **options):
    """The points, and the samples that they took."""
    seen = []

    def recorded(z):
        seen.append(z)
        return f(z)

    points = gd.refine(wrapper(recorded), guesses, domain, progress=False, **options)
    assert len(set(seen)) == len(seen) and domain.contains(np.array(seen, complex)).all()
    return points, len(seen)


def off(z, seed, share=0.02):
    spacing = np.sort(abs(z[:, None] - z), axis=1)[:, 1]
    return z + share * spacing * np.exp(2j * np.pi * np.random.default_rng(seed).random(len(z)))


def assert_points(points, truth):
    assert [point.order for point in points] == [order for _, order in truth]
    assert all(abs(p.z - z) <= p.radius < 2e-9 for p, (z, _) in zip(points, truth, strict=True))


def matrix(z, places=PLACES):
    return TURN * (np.exp(z - places) - 1) @ TURN.T


def scattering(z, places=PLACES):
    return np.exp(2j * z) * (np.eye(5) + TURN / (z - places) @ TURN.T)


@pytest.mark.parametrize(
    "f, wrapper, order",
    [
        (product(POINTS), lambda f: f, None),
        (lambda z: np.log(product(POINTS)(z)) + 2000 * (z + 1) / 20, gd.Log, None),
        (product(POINTS), lambda f: gd.PerWorker(lambda: f), None),
        (matrix, gd.Determinant, 1),
        (scattering, gd.Response, -1),
    ],
    ids=["plain", "Log", "PerWorker", "Determinant", "Response"],
)
def test_a_point_takes_at_most_twelve_evaluations(f, wrapper, order):
    counts = []
    for seed in range(3):
        points, count = refined(f, off(PLACES, seed), wrapper=wrapper)
        assert_points(points, [(z, order or q) for z, q in POINTS])
        counts.append(count / len(points))
    assert np.median(counts) <= 12


def test_a_program_and_workers_give_the_same_points(tmp_path):
    script = "import sys; z = complex(*map(float, sys.argv[1:])) ** 2 - 0.25; print(z.real, z.imag)"
    f = gd.Command([sys.executable, "-SI", "-c", script, "{re}", "{im}"])
    options = {"progress": False, "checkpoint": tmp_path / "run.db"}
    points = gd.refine(f, [0.51, -0.49], SQUARE, workers=2, **options)
    assert_points(points, [(0.5, 1), (-0.5, 1)])
    assert gd.refine(f, [0.51, -0.49], SQUARE, **options) == points


def test_all_guesses_share_the_rounds():
    calls = []

    def f(z):
        calls.append(z)
        return product(POINTS)(z)

    gd.refine(f, off(PLACES, 0), SQUARE, vectorized=True, progress=False)
    assert len(calls) <= 6


def test_degenerate_modes_come_with_their_rank_and_residue():
    places = PLACES[[0, 0, 1, 2, 3]]
    (root,), _ = refined(lambda z: matrix(z, places), 0.31 + 0.2j, wrapper=gd.Determinant)
    (pole,), _ = refined(lambda z: scattering(z, places), 0.31 + 0.2j, wrapper=gd.Response)
    assert (root.order, root.rank, pole.order, pole.rank) == (2, 2, -1, 2)
    residue = np.exp(2j * places[0]) * TURN[:, :2] @ TURN[:, :2].T
    assert pole.residue == pytest.approx(residue, abs=1e-5)


def test_the_residue_of_a_large_field_is_whole():
    mode, x = np.sin(np.arange(5000)), np.linspace(0, 1, 5000)
    (pole,), count = refined(lambda z: mode / (z - 0.3) + np.exp(x * z), 0.31, wrapper=gd.Response)
    assert pole.residue == pytest.approx(mode, abs=1e-5) and count <= 12


def test_an_earlier_result_leads_to_points_of_the_same_kinds():
    def design(shift):  # a zero lies nearer to the old pole than the new pole does
        return product([(0.3 + shift, -1), (0.298 + shift, 1)])

    before = gd.solve(design(0), SQUARE, progress=False)
    assert_points(refined(design(0.003), before)[0], [(0.301, 1), (0.303, -1)])


@pytest.mark.parametrize(
    "truth",
    [
        [(0.2 + 0.1j, 3), (-0.3, -2)],
        [(0.2 - 1e-7j, -1), (0.2 + 1e-7j, 1)],
        [(0.2 + 1e-5 * 1j**k, 1) for k in range(4)],
    ],
    ids=["multiple", "high Q", "cluster"],
)
def test_multiple_and_close_points(truth):
    assert_points(refined(product(truth), off(np.array([z for z, _ in truth]), 0))[0], truth)


def test_a_rough_guess_finds_a_sharp_resonance():
    f = product([(0.2 - 1e-5j, -1), (0.2 + 1e-5j, 1)])
    assert_points(refined(f, 0.21, find="poles")[0], [(0.2 - 1e-5j, -1)])


def test_a_root_beside_a_branch_point_and_one_in_a_thin_strip():
    edge = gd.Rectangle((0, 1), (-0.5, 0.5))
    assert_points(refined(lambda z: (np.sqrt(z) - 0.01) * smooth(z), 0.01j, edge)[0], [(1e-4, 1)])
    strip = gd.Rectangle((0, 1), (-1e-6, 1e-6))
    assert_points(refined(np.sin, 3.15 + 0.01j, gd.Rectangle((3, 4), strip.y))[0], [(np.pi, 1)])


def test_a_noisy_f_gives_a_true_radius_and_a_warning():
    with pytest.warns(gd.UnresolvedWarning, match="tol"):
        (point,), _ = refined(lambda z: z - 0.3 + 1e-7 * jitter(np.array([z]))[0], 0.31)
    assert abs(point.z - 0.3) <= point.radius < 1e-4


def test_two_guesses_at_one_point_draw_a_warning_and_the_nearer_keeps_it():
    with pytest.warns(gd.UnresolvedWarning, match="lead to the same point"):
        (further, nearer), _ = refined(product(POINTS), [0.32 + 0.2j, 0.31 + 0.2j])
    assert further is None
    assert_points([nearer], POINTS[:1])


def test_two_guesses_at_a_close_pair_get_one_point_each():
    points, _ = refined(product([(0.3, 1), (0.301, 1)]), [0.31, 0.312])
    assert_points(points, [(0.301, 1), (0.3, 1)])


@pytest.mark.parametrize(
    "f, guess",
    [
        (np.exp, 0.1),
        (lambda z: 1.0, 0.1),
        (lambda z: np.nan, 0.1),
        (np.conj, 0.1),
        (lambda z: z - 1.01, 0.99),
        (np.sin, 50),
        (np.sin, None),
    ],
)
def test_a_guess_that_leads_nowhere_gives_none(f, guess):
    points, count = refined(f, [guess])
    assert points == [None] and count < 200


def test_no_guesses_and_a_small_budget():
    assert refined(np.sin, []) == ([], 0)
    with pytest.warns(gd.UnresolvedWarning, match="max_evaluations=5"):
        points, count = refined(np.sin, 0.1, max_evaluations=5)
    assert points == [None] and count <= 5


@pytest.mark.parametrize(
    "guesses, error", [("0.1", TypeError), ([[0.1]], TypeError), ([np.inf], ValueError)]
)
def test_bad_guesses_are_refused(guesses, error):
    with pytest.raises(error, match="guesses must be"):
        refined(np.sin, guesses)
