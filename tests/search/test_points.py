"""Zeros and poles that are many, close, multiple or hidden."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import SHAPES, SQUARE, assert_exact, both_methods, product, smooth, solve
from scipy import special

import grpf_dist as gd


def anywhere(rng, half_width=0.98):
    return complex(*rng.uniform(-half_width, half_width, 2))


def direction(rng):
    return np.exp(2j * np.pi * rng.random())


@both_methods
@settings(derandomize=True, deadline=None, max_examples=12, database=None)
@given(
    shape=st.sampled_from(sorted(SHAPES)),
    orders=st.lists(st.sampled_from([1, 1, 1, -1, -1, 2, -2, 3]), max_size=12),
    seed=st.integers(0, 2**32 - 1),
)
def test_random_rational_functions(method, shape, orders, seed):
    rng, domain = np.random.default_rng(seed), SHAPES[shape]
    points = [(anywhere(rng, 1.2), order) for order in orders]
    result = solve(product(points, np.ones_like), domain, step=0.15, tol=1e-9, method=method)
    assert_exact(result, [(z, q) for z, q in points if domain.contains(z)])


@pytest.mark.parametrize("width", [1e-2, 1e-4, 1e-6, 1e-8])
def test_a_zero_beside_a_pole(width):
    rng = np.random.default_rng(1)
    for place in [anywhere(rng) for _ in range(8)] + [0.98 + 0.98j, -0.985]:
        points = [(place, 1), (place + width * direction(rng), -1)]
        assert_exact(solve(product(points), step=0.2, tol=1e-9), points)


def test_a_pair_that_hides_behind_a_zero():
    points = [(0.27 - 0.82j, 1), (0.27 + 2e-7 - 0.82j, 1), (0.27 + 2.4e-7 - 0.82j, -1)]
    assert_exact(solve(product(points), step=0.2, tol=1e-9), points)


@both_methods
@pytest.mark.parametrize("width", [1e-3, 1e-6, 1e-8, 3e-9, 1.1e-9])
def test_close_zeros_stay_apart_down_to_tol(method, width):
    rng = np.random.default_rng(2)
    for place in (anywhere(rng) for _ in range(3)):
        points = [(place, 1), (place + width * direction(rng), 1)]
        assert_exact(solve(product(points), step=0.2, tol=1e-9, method=method), points)


@both_methods
def test_zeros_well_within_tol_are_one_double_zero(method):
    result = solve(product([(0.3, 1), (0.3 + 2e-10, 1)]), tol=1e-9, method=method)
    assert_exact(result, [(0.3, 2)])


def test_clusters_of_mixed_orders():
    rng = np.random.default_rng(3)
    for width in 10.0 ** -np.arange(2, 8):
        center = anywhere(rng, 0.9)
        points = [(center + width * anywhere(rng), order) for order in (1, 2, -1, 1)]
        assert_exact(solve(product(points), step=0.2, tol=1e-9), points)


@both_methods
def test_orders_up_to_twelve(method):
    rng = np.random.default_rng(4)
    for order in range(3, 13, 3):
        points = [(anywhere(rng), order), (anywhere(rng), order - 15)]
        assert_exact(solve(product(points), tol=1e-9, method=method), points)


@both_methods
def test_a_row_of_zeros_far_finer_than_the_step(method):
    truth = [(0.1 + k * np.pi / 45, 1) for k in range(-15, 13)]
    assert_exact(solve(lambda z: np.sin(45 * (z - 0.1)), step=0.4, method=method), truth)


def test_fast_phase_alone_costs_no_refinement():
    result = solve(lambda z: np.exp(300j * z), step=0.2)
    assert (result.points, result.rounds, result.converged) == ([], 1, True)


@pytest.mark.parametrize("size, unit, origin", [(1e-200, 1e-9, 0), (1e200, 1e15, 0), (1, 1, 1e6)])
def test_units_do_not_matter(size, unit, origin):
    points = [(0.3 + 0.1j, 1), (-0.5j, -2)]
    f = product(points)
    domain = gd.Disk(origin, unit)
    result = solve(lambda z: size * f((z - origin) / unit), domain)
    assert_exact(result, [(origin + unit * z, q) for z, q in points])


def test_a_long_strip_needs_no_step():
    result = solve(lambda z: special.jv(0, z), gd.Rectangle((0, 300), (-0.15, 0.15)), tol=1e-9)
    assert_exact(result, [(z, 1) for z in special.jn_zeros(0, 95)])


@both_methods
@pytest.mark.parametrize("tol", [1e-4, 1e-9, 1e-13])
def test_residues_and_derivatives(method, tol):
    root, pole, double = 0.3 + 0.2j, -0.4j, -0.6
    shift = lambda z: np.sin(z - root) / np.sin(z - pole) * (z - double) ** 2  # noqa: E731
    # Adding and taking away 1 gives f the absolute rounding error of a real solver.
    result = solve(lambda z: smooth(z) * shift(z) + 1 - 1, tol=tol, method=method)
    by_order = {point.order: point for point in result.points}
    derivative = smooth(root) * (root - double) ** 2 / np.sin(root - pole)
    residue = smooth(pole) * (pole - double) ** 2 * np.sin(pole - root)
    assert by_order[1].derivative == pytest.approx(derivative, rel=1e-6)
    assert by_order[-1].residue == pytest.approx(residue, rel=1e-6)
    assert by_order[1].residue is by_order[-1].derivative is None
    assert by_order[2].residue is by_order[2].derivative is None


@both_methods
@pytest.mark.parametrize("find, sign", [("roots", 1), ("poles", -1)])
def test_find_reports_one_kind_at_no_further_cost(method, find, sign):
    points = [(0.5, 1), (-0.5j, 2), (0.4j, -1), (-0.6 + 0.1j, -1)]
    one, both = (solve(product(points), method=method, find=kind) for kind in (find, "both"))
    assert_exact(one, [(z, q) for z, q in points if q * sign > 0])
    assert one.evaluations <= both.evaluations


def test_every_point_has_a_ring_of_samples_within_tol_that_winds():
    result = solve(product([(0.5, 1), (-0.5j, 3), (0.4j, -2)]), SQUARE, tol=1e-9)
    for point in result.points:
        near = abs(result.samples.z - point.z) <= result.tol
        phase = result.samples.log[near].imag[
            np.argsort(np.angle(result.samples.z[near] - point.z))
        ]
        steps = np.angle(np.exp(1j * np.diff(phase, append=phase[0])))
        assert steps.sum() / (2 * np.pi) == pytest.approx(point.order)
    assert len(result.points) == 3
