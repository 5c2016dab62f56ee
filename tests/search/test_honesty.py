"""Functions on which a search can go wrong without a sign: cuts, holes, edges and noise."""

import cmath

import numpy as np
import pytest
from problems import SHAPES, SQUARE, assert_exact, both_methods, jitter, product, solve

import grpf_dist as gd

WIDE = gd.Rectangle((-2, 2), (-2, 2))
CUBE_ROOTS = np.exp(2j * np.pi * np.arange(3) / 3)


def covers(result, z):
    return any(abs(place.z - z) <= place.radius for place in result.unresolved)


LEFT = np.linspace(-2, 0, 50)


@both_methods
@pytest.mark.parametrize(
    "f, truth, cut",
    [
        (np.log, [(1, 1)], LEFT),
        (np.sqrt, [], LEFT),
        (lambda z: z * np.log(z), [(1, 1)], LEFT),  # it winds once round 0, and is no zero there
        (
            lambda z: np.sqrt(1 - z * z) - 0.5,
            [(0.75**0.5, 1), (-(0.75**0.5), 1)],
            np.outer([1, -1], LEFT / 2 - 1).ravel(),
        ),
        (lambda z: np.sqrt(z - 1e-3) * np.sqrt(z + 1e-3), [], 1e-3 * (LEFT + 1)),
        (lambda z: (z - 1) * (20 + np.sqrt(z * 1j)), [(1, 1)], -1j * LEFT),
    ],
    ids=["log", "sqrt", "z log z", "two", "short", "weak"],
)
def test_disks_hug_a_cut_at_a_bounded_cost(method, f, truth, cut):
    result = solve(f, WIDE, tol=1e-9, method=method)
    assert_exact(result, truth, unresolved=["cut"])
    assert result.evaluations < {"guided": 600, "classic": 2500}[method]
    assert "sheet_product" in result.unresolved[0].reason
    assert all(covers(result, z) for z in cut)
    grid = np.add.outer(np.linspace(-2, 2, 30), 2j * np.linspace(-1, 1, 30)).ravel()
    assert np.mean([covers(result, z) for z in grid]) < 0.2


@both_methods
@pytest.mark.parametrize("gap", [0.1, 1e-2, 1e-5])
def test_a_root_beside_a_cut(method, gap):
    root = -0.6 + 1j * gap
    result = solve(lambda z: np.sqrt(z) - cmath.sqrt(root), step=0.1, tol=1e-9, method=method)
    assert_exact(result, [(root, 1)], unresolved=["cut"])
    assert result.evaluations < 3000


@both_methods
def test_a_cut_along_the_boundary(method):
    result = solve(lambda z: np.sqrt(z) - 0.5 + 0.5j, gd.Rectangle((-2, 2), (-1, 0)), method=method)
    assert_exact(result, [(-0.5j, 1)], unresolved=["cut"])
    assert result.evaluations < {"guided": 500, "classic": 1500}[method]
    assert covers(result, -1.5) and list(result.branch_points) == pytest.approx([0], abs=1e-7)


@both_methods
def test_nodes_on_a_zero_a_pole_and_a_removable_point(method):
    def f(z):  # Python's own complex numbers raise ZeroDivisionError
        return cmath.sin(z) / z * (z - 0.5) / (z + 0.25j)

    result = gd.solve(f, SQUARE, nodes=[0, 0.5, -0.25j], method=method)
    assert (~np.isfinite(result.samples.log)).sum() >= 3
    assert_exact(result, [(0.5, 1), (-0.25j, -1)])


@both_methods
def test_a_removable_point_in_a_corner(method):
    assert_exact(solve(lambda z: np.sin(z) / z, gd.Rectangle((0, 2), (0, 1)), method=method), [])


@both_methods
def test_scattered_failures_are_worked_round(method):
    result = solve(lambda z: np.where(jitter(z).real > 0.9, np.nan, z**3 - 1), WIDE, method=method)
    assert_exact(result, [(z, 1) for z in CUBE_ROOTS])


@both_methods
def test_overflow_over_an_area_is_reported_and_the_rest_solved(method):
    domain, truth = gd.Rectangle((-5, 5), (-20, 800)), [(k * np.pi / 2, 1) for k in (-3, -1, 1, 3)]
    result = solve(np.cos, domain, method=method)
    assert_exact(result, truth, unresolved=["no-value"])
    assert covers(result, 750j) and "Log" in result.unresolved[0].reason
    log_cos = gd.Log(lambda z: np.log(1 + np.exp(2j * z)) - 1j * z)
    assert_exact(gd.solve(log_cos, domain, vectorized=True, method=method), truth)


@both_methods
def test_no_point_is_claimed_where_f_has_no_value(method):
    result = solve(lambda z: np.where(abs(z - 1) < 0.01, np.nan, z * z - 1), WIDE, method=method)
    assert_exact(result, [(-1, 1)], unresolved=["no-value"])
    assert covers(result, 1)


@both_methods
def test_underflow_at_both_ends(method):
    domain = gd.Rectangle((-40, 40), (-5, 5))
    result = solve(lambda z: np.exp(-z * z) * (z - 1), domain, method=method)
    assert_exact(result, [(1, 1)], unresolved=["no-value"] * 2)


@both_methods
@pytest.mark.parametrize("shape", ["square", "disk", "annulus"])
@pytest.mark.parametrize("gap", [1e-3, 1e-7])
def test_just_inside_is_found_and_just_outside_is_not(method, shape, gap):
    rays = np.exp([0.7j, 2.3j, -1.9j, -0.5j])
    edge = {"square": rays / np.maximum(abs(rays.real), abs(rays.imag)), "disk": rays}
    edge = edge.get(shape, 0.3 * rays)
    points = list(zip(edge * (1 + gap * np.array([1, -1, 1, -1])), (1, 1, -1, 2), strict=True))
    result = solve(product(points), SHAPES[shape], step=0.15, tol=1e-9, method=method)
    truth = [(z, q) for z, q in points if SHAPES[shape].contains(z)]
    assert len(truth) == 2
    assert_exact(result, truth)


@both_methods
@pytest.mark.parametrize(
    "f, domain, places",
    [
        (np.sin, gd.Rectangle((-4, 7), (0, 1)), np.pi * np.arange(-1, 3)),
        (lambda z: np.sin(z) ** 2 / (z - 2), gd.Rectangle((0, 5), (0, 1)), [0, 2, np.pi]),
        (lambda z: z**3 - 1, gd.Disk(0, 1), CUBE_ROOTS),
    ],
)
def test_a_point_on_the_boundary_is_located_and_reported_as_such(method, f, domain, places):
    result = solve(f, domain, tol=1e-9, method=method)
    assert_exact(result, [], unresolved=["boundary"] * len(places))
    assert all(covers(result, z) for z in places)
    assert all(u.radius <= 1e-9 and "Extend the domain" in u.reason for u in result.unresolved)


@both_methods
def test_a_noisy_zero_on_the_boundary_is_not_lost(method):
    f, domain = lambda z: np.sin(z) + 1e-6 * jitter(z), gd.Rectangle((1, 5), (0, 1))
    result = solve(f, domain, tol=1e-9, method=method)
    assert not result.converged and not result.points
    assert covers(result, np.pi)


@both_methods
@pytest.mark.parametrize(
    "f, truth, reach",
    [
        (lambda z: z**3 - 1 + 1e-6 * jitter(z), [(z, 1) for z in CUBE_ROOTS], 2e-5),
        (lambda z: (z - 0.3) ** 2 + 1e-8 * jitter(z), [(0.3, 2)], 2e-3),
        (lambda z: 1 / (z - 0.3 + 1e-6 * jitter(z)), [(0.3, -1)], 4e-5),
        (lambda z: z.astype(np.complex64) ** 3 - 1, [(z, 1) for z in CUBE_ROOTS], 4e-6),
        (lambda z: np.polyval(np.poly([0.7] * 5), z), [(0.7, 5)], 3e-2),
    ],
    ids=["solver", "double", "pole", "single precision", "expanded"],
)
def test_below_the_noise_each_point_comes_once_with_its_real_radius(method, f, truth, reach):
    result = solve(f, WIDE, tol=1e-11, method=method)
    assert len(result.points) == len(truth) and not result.unresolved
    for z, order in truth:
        point = min(result.points, key=lambda point: abs(point.z - z))
        assert point.order == order
        assert abs(point.z - z) <= point.radius < reach
    assert not result.converged and "noise" in result.notes[0]


@both_methods
def test_noise_a_little_under_tol_does_no_harm(method):
    result = solve(lambda z: z**3 - 1 + 1e-6 * jitter(z), WIDE, tol=1e-5, method=method)
    assert_exact(result, [(z, 1) for z in CUBE_ROOTS])


@both_methods
def test_a_tol_finer_than_doubles_is_reported(method):
    result = solve(lambda z: z * z - 2, WIDE, tol=1e-20, method=method)
    assert result.roots == pytest.approx([-(2**0.5), 2**0.5], abs=1e-15)
    assert not result.converged and "doubles" in result.notes[0]


@both_methods
@pytest.mark.parametrize("step", [None, 0.04])
@pytest.mark.parametrize(
    "f, cause",
    [(jitter, "noise"), (np.zeros_like, "zero"), (lambda z: z * np.nan, "nan")],
)
def test_a_hopeless_function_ends_early_and_names_the_cause(method, step, f, cause):
    result = solve(f, WIDE, step=step, method=method)
    assert not result.points and result.evaluations < 20_000
    assert [cause in place.reason for place in result.unresolved] == [True]


@both_methods
@pytest.mark.parametrize("f", [np.conj, lambda z: np.exp(1 / z)], ids=["conj", "essential"])
def test_what_is_not_meromorphic_gives_no_point(method, f):
    result = solve(f, WIDE, method=method)
    assert not result.points and covers(result, 0)


def test_the_checks_hold_the_moments_of_the_true_points():
    points = [(0.5, 2), (0.3j, -1), (-0.4 - 0.4j, 1)]
    checks = solve(product(points), gd.Disk(0, 1)).checks
    assert [check.moment for check in checks] == [0, 1, 2]
    for check in checks:
        moment = sum(order * z**check.moment for z, order in points)
        assert check.passed and check.tolerance < 2e-3
        assert check.boundary == pytest.approx(moment, abs=1e-4)
        assert check.found == pytest.approx(moment, abs=1e-8)


def test_the_audit_leads_classic_to_a_pair_that_the_mesh_hides():
    points = [(0.31 + 0.22j, 1), (0.312 + 0.22j, -1)]
    result = solve(product(points, np.ones_like), step=0.3, tol=1e-9, method="classic")
    assert result.rounds < 5  # the paper's refinement would take twenty-five
    assert_exact(result, points)


@both_methods
def test_a_mismatch_that_remains_is_reported(method):
    result = solve(lambda z: np.exp(z + 0.01 * z.conj()), method=method)
    assert [place.kind for place in result.unresolved] == ["mismatch"]
    assert not all(check.passed for check in result.checks)


@both_methods
@pytest.mark.parametrize("angle", [0.4, 1.7, 4.0])
def test_a_jump_of_a_thousandth_is_not_passed_as_converged(method, angle):
    def f(z):
        beyond = ((z - 0.13) * np.exp(-1j * angle)).real > 0
        return product([(0.3j, 1)])(z) * np.where(beyond, 1.0006 + 0.0008j, 1)

    result = solve(f, step=0.2, tol=1e-9, method=method)
    assert_exact(result, [(0.3j, 1)], unresolved=["cut"])
