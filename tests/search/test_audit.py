"""What "converged" promises, the names of mistakes, and whether the advice helps."""

import numpy as np
import pytest
from field import waves
from problems import SQUARE, assert_exact, both_methods, jitter, product, solve

import grpf_dist as gd

BOX = gd.Rectangle((1, 5.5), (-1.2, 0.3))
MODES = [(m * np.pi / 2 - 0.25j * np.log(9), 1) for m in (1, 2, 3)]


def slab(k):
    return 9 - np.exp(4j * k)


@pytest.mark.parametrize(
    "f, words",
    [
        (lambda k: abs(slab(k)), "magnitude"),
        (lambda k: 20 * np.log10(abs(slab(k))), "dB"),
        (lambda k: slab(k).real, "real at every sample"),
        (lambda k: slab(k).conj(), "conjugate"),
        (lambda k: slab(k).imag + 1j * slab(k).real, "swapped"),
        (lambda k: slab(k.real), "ignores Im z"),
        (lambda k: abs(slab(k)) + 1j * np.angle(slab(k), deg=True), "magnitude and a phase"),
    ],
)
def test_a_common_mistake_is_named_early(f, words):
    result = solve(f, BOX)
    assert result.evaluations <= 200 and not result.points
    assert [(u.kind, words in u.reason) for u in result.unresolved] == [("not-analytic", True)]


def test_the_classic_method_names_a_mistake_too():
    (place,) = solve(lambda k: abs(slab(k)), BOX, method="classic").unresolved
    assert "magnitude" in place.reason


def test_a_constant_converges_with_a_note():
    result = solve(lambda z: np.full(len(z), 0.013), BOX)
    assert result.converged and "constant" in result.notes[0] and result.evaluations <= 40


@pytest.mark.parametrize("noise", [0, 1e-9, 1e-6])
def test_the_noise_is_measured_and_a_pair_at_three_resolutions_is_found(noise):
    def f(z):
        return np.exp(2j * z) * (3 + np.cos(z)) * (1 + noise * jitter(z))

    plain = solve(f, tol=1e-6)
    assert plain.converged and max(noise / 10, 1e-17) < plain.noise < max(10 * noise, 1e-13)
    assert plain.resolution <= max(1e-9 * 2**0.5 * (1 + 1e-9), 1e4 * noise)
    for place in (0.3 - 0.2j, 0.97 + 0.97j, -0.99):
        pair = [(place, -1), (place + 3j * plain.resolution * (-1) ** (place.imag > 0), 1)]
        assert_exact(solve(product(pair, f), tol=min(1e-6, plain.resolution / 10)), pair)


@both_methods
def test_a_loose_tol_loses_no_resonance(method):
    result = solve(waves.resonance, gd.Rectangle((1, 2), (-0.2, 0.01)), tol=1e-3, method=method)
    assert_exact(result, waves.HIGH_Q)


def test_a_narrow_feature_that_only_the_users_nodes_show_is_not_dropped():
    # Far from the row, f is 1 to rounding.
    def f(z):
        return 1 + 1e-3 / np.cosh(400 * (z - 0.5))

    domain = gd.Rectangle((0, 1), (0.1, 0.12))
    m = np.arange(13, 15)
    poles = 0.5 + 1j * (m + 0.5) * np.pi / 400
    zeros = poles + 1j * (-1) ** m * np.arcsin(1e-3) / 400
    result = solve(f, domain, nodes=[0.501 + 0.11j])
    assert_exact(result, [*((p, -1) for p in poles), *((z, 1) for z in zeros)])


@pytest.mark.parametrize("name", ["nearly_analytic", "tabulated", "remeshed"])
def test_a_note_says_how_far_from_analytic_a_solver_is(name):
    result = waves.PROBLEMS[name].solve()
    assert result.points and not result.converged
    assert any("not quite analytic" in note for note in result.notes)


def test_advice_to_undo_a_conjugate_helps():
    assert "Return its conjugate" in solve(lambda k: slab(k).conj(), BOX).unresolved[0].reason
    assert_exact(solve(slab, BOX), MODES)


def test_advice_to_keep_the_mesh_fixed_helps():
    assert "mesh fixed" in waves.PROBLEMS["remeshed"].solve().unresolved[0].reason
    fixed = solve(lambda k: waves.slab(120 * np.arcsin(3.5 * k / 120), 3.5), waves.SLAB)
    assert fixed.converged and len(fixed.roots) == 6


def test_advice_to_leave_out_an_accumulation_point_helps():
    def f(z):
        return np.sin(0.05 / z)

    (place,) = solve(f).unresolved
    assert place.kind == "accumulation" and "Leave this disk out" in place.reason
    radius = abs(place.z) + place.radius
    truth = [
        (0.05 / (np.pi * m), 1) for m in range(-200, 201) if 0 < abs(m) < 0.05 / np.pi / radius
    ]
    assert_exact(solve(f, gd.Annulus(0, (radius, 1)), tol=1e-9), truth)


def test_advice_to_avoid_a_cut_or_remove_it_helps():
    def f(z):
        return np.sqrt(z) - 0.5

    assert "avoids the cut" in solve(f).unresolved[0].reason
    assert_exact(solve(f, gd.Rectangle((0, 1), (-1, 1))), [(0.25, 1)])
    assert_exact(solve(lambda z: f(z) * (-np.sqrt(z) - 0.5)), [(0.25, 1)])


def test_advice_to_extend_the_domain_helps_and_is_not_given_for_a_branch_point():
    assert "Extend" in solve(lambda z: z - 1, SQUARE).unresolved[0].reason
    assert_exact(solve(lambda z: z - 1, gd.Rectangle((-1, 1.01), (-1, 1))), [(1, 1)])
    for f in (np.sqrt, lambda z: 1 / np.sqrt(z), lambda z: z * np.log(z / 3), lambda z: z**1.5):
        result = solve(f, gd.Rectangle((0, 1), (-0.3, 0.4)))
        assert_exact(result, [])
        assert list(result.branch_points) == pytest.approx([0], abs=1e-6)


@pytest.mark.parametrize("power", [10, 1000, 30_000])
def test_a_steep_factor_costs_little(power):
    f = gd.Log(lambda z: np.log(z - 3) + np.log(z - 6 - 1j) + power * np.log(z))
    result = gd.solve(f, gd.Disk(5, 4), vectorized=True)
    assert_exact(result, [(3, 1), (6 + 1j, 1)])
    assert result.evaluations <= 130


@pytest.mark.parametrize("name", ["sphere_loose_tol", "fibre_te"])
def test_finding_one_kind_costs_no_more_than_both(name):
    one, both = (waves.PROBLEMS[name].solve(find=kind) for kind in ("roots", "both"))
    assert len(one.roots) == len(both.roots) and one.evaluations <= both.evaluations
