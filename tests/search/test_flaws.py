"""Functions as real solvers give them: wild values, noise, small jumps and the wrong sheet."""

import itertools
from statistics import median

import numpy as np
import pytest
from field import noisy
from field.problem import Problem
from problems import SQUARE, assert_exact, jitter, product, solve

import grpf_dist as gd

POINTS = [(0.3 + 0.2j, 1), (-0.5 + 0.1j, 1), (0.1 - 0.6j, -1), (-0.2 - 0.25j, 1), (0.62 + 0.5j, 1)]
F = product(POINTS)


def covers(result, z):
    return any(abs(place.z - z) <= place.radius for place in result.unresolved)


def once_wild(call, factor):
    calls = itertools.count()
    return lambda z: F(z) * (factor if next(calls) == call else 1)


@pytest.mark.parametrize("factor", [1 + 1e-6, 1.01, -3 + 1j])
def test_a_wild_value_costs_a_few_samples_and_gets_a_note(factor):
    costs = []
    for call in (0, 6, 13, 20, 27):
        result = gd.solve(once_wild(call, factor), SQUARE, progress=False)
        assert_exact(result, POINTS)
        (note,) = result.notes
        assert f"{result.samples.z[call]:.6g} disagrees" in note
        costs.append(result.evaluations)
    assert median(costs) <= solve(F).evaluations + 50


def test_a_wild_value_does_not_spoil_a_checkpoint(tmp_path):
    for f, step in (once_wild(27, -3 + 1j), None), (F, None), (F, 0.25):
        result = gd.solve(f, SQUARE, step=step, checkpoint=tmp_path / "run.db", progress=False)
        assert_exact(result, POINTS)


def test_slight_errors_on_a_fifth_of_the_calls_are_noise():
    costs = []
    for shift in range(5):

        def f(z, shift=shift):
            return F(z) * (1 + 1e-10 * jitter(z) * (jitter(z + shift).imag > 0.6))

        assert_exact(result := solve(f), POINTS)
        assert result.resolution < 1e-6
        costs.append(result.evaluations)
    assert median(costs) <= 250


@pytest.mark.parametrize("height", [1e-10, 1e-6])
def test_tiny_jumps_are_noise_and_set_the_resolution(height):
    def stepped(z):
        return F(z) * (1 + height * np.sin(7 * np.floor(9 * abs(z + 2))))

    assert_exact(result := solve(stepped, tol=1e-6), POINTS)
    assert result.evaluations <= 750 and result.resolution < 3e3 * height
    pair = [(0.4j, -1), (0.4j + 3 * result.resolution, 1)]
    found = solve(product(pair, stepped), tol=min(1e-6, result.resolution / 10))
    assert_exact(found, POINTS + pair)


def test_a_noisy_corner_is_listed_and_the_quiet_part_keeps_its_resolution():
    truth = [(-0.7 - 0.6j, -1), (-0.7 + 1e-7 - 0.6j, 1), (-0.5 + 0.4j, 1)]

    def f(z):  # the noise falls from 5% in the corner to rounding in the middle
        return product(truth)(z) * (1 + 0.05 * np.exp(15 * (z.real + z.imag - 2)) * jitter(z))

    result = Problem(f, SQUARE, truth, "complete").checked()
    assert {place.kind for place in result.unresolved} == {"noise"}
    assert covers(result, 0.95 + 0.95j) and not covers(result, -0.7 - 0.6j)


def test_a_noisy_array_gives_its_poles_and_no_others():
    poles = np.array([0.3 + 0.2j, -0.5 + 0.1j, 0.1 - 0.6j, 0.7j])
    residues = np.random.default_rng(0).normal(size=(4, 3, 2)) @ [1, 1j]

    def f(z):
        exact = 1 / (z - poles) @ residues + np.exp(z)
        return exact * (1 + 1e-7 * jitter(z * np.arange(1, 4)))

    result = gd.solve(gd.Response(f), SQUARE, tol=1e-6, progress=False)
    assert_exact(result, [(pole, -1) for pole in poles])
    assert 1e-8 < result.noise < 1e-6 and result.evaluations <= 250
    for point in result.points:
        assert point.residue == pytest.approx(residues[abs(poles - point.z).argmin()], abs=1e-4)


@pytest.mark.parametrize("excess", [-1e-9, -1e-11, -1e-13, -1e-15, 1e-15, 1e-13, 1e-11])
def test_two_close_roots_on_an_edge_are_not_lost(excess):
    gain, domain = np.exp(-1) * (1 + excess), gd.Rectangle((-4, 1), (0, 10))
    result, roots = solve(lambda s: s + gain * np.exp(-s), domain), noisy.delay_roots(gain)
    for root in roots[domain.contains(roots)]:
        places = [*result.points, *result.unresolved]
        # Rounding the gain moves a root that is nearly double by this much.
        slack = 4e-16 / abs(root + 1)
        assert any(abs(place.z - root) <= place.radius + slack for place in places)
    assert max((place.radius for place in result.unresolved), default=0) < 1e-4


def test_a_solver_on_the_wrong_sheet_is_told_so_and_the_advice_helps():
    def slab(k, outside):
        return np.cos(3.5 * k) - 0.5j * (3.5 * k / outside + outside / 3.5 / k) * np.sin(3.5 * k)

    domain = gd.Rectangle((0.5, 3), (-0.4, 0.2))
    result = solve(lambda k: slab(k, np.where(k.imag >= 0, k, -k)), domain)
    assert result.unresolved and all("wrong sheet" in u.reason for u in result.unresolved)
    modes = [((m * np.pi - 1j * np.log(4.5 / 2.5)) / 3.5, 1) for m in (1, 2, 3)]
    assert_exact(solve(lambda k: slab(k, k), domain), modes)


def test_a_cut_elsewhere_is_not_blamed_on_the_sheet():
    result = solve(lambda z: 2 + np.sqrt(1j * z))
    assert result.unresolved and not any("wrong sheet" in u.reason for u in result.unresolved)


def test_a_mode_under_a_pole_of_the_matrix_gets_a_note():
    def ring_of_four_lines(ghz):
        theta, shift = np.pi * (ghz - 0.005j) / 2, np.roll(np.eye(4), 1, axis=0)
        return (2 * np.cos(theta) * np.eye(4) - shift - shift.T) / (50j * np.sin(theta))

    domain = gd.Rectangle((0.6, 3.4), (-0.1, 0.2))
    result = gd.solve(gd.Determinant(ring_of_four_lines), domain, tol=1e-6, progress=False)
    # The determinant goes as cot² of theta.
    assert_exact(result, [(1 + 0.005j, 2), (2 + 0.005j, -2), (3 + 0.005j, 2)])
    (note,) = result.notes
    assert "The matrix has poles" in note
    assert complex(note.split("there is one at ")[1].split(". ")[0]) == pytest.approx(2 + 0.005j)


@pytest.mark.parametrize("width", [1e-4, 1e-6, 1e-8])
def test_a_faint_pole_and_zero_in_a_determinant_are_found(width):
    rng = np.random.default_rng(0)
    pole, modes = 0.3 + 0.2j, np.append(rng.uniform(-0.9, 0.9, (8, 2)) @ [1, 1j], range(2, 33))
    q = np.linalg.qr(rng.normal(size=(40, 40))).Q

    def matrix(z):
        return q * np.append(modes - z, 1 - width / (z - pole)) @ q.T

    result = gd.solve(gd.Determinant(matrix), SQUARE, progress=False)
    assert_exact(result, [(pole, -1), (pole + width, 1), *((z, 1) for z in modes[:8])])


def test_a_ring_between_two_close_roots_on_an_edge_does_not_lose_them():
    noisy.pair_on_edge(np.random.default_rng(985166223)).checked()
