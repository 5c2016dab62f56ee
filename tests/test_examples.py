"""The examples, run as scripts, and the lossy cavity, each against an independent answer."""

import runpy
from pathlib import Path

import mpmath
import numpy as np
import pytest
import scipy.sparse
from scipy import special

import grpf_dist as gd

EXAMPLES = Path(__file__).parents[1] / "examples"

# The roots of the paper's problems, by mpmath at 40 digits. A "pair" also has a root at -z.
MODE_PAIRS = [
    0.09664230245994161 - 0.06292339745569663j,
    0.09664230245994161 + 0.06292339745569663j,
    0.44442904311002257,
    0.7037722502178108,
    0.7750215222020227,
    0.8561152039115644,
]
GRAPHENE_PAIRS = [
    0.003206780227604565 + 0.9648103584739361j,
    0.004526719451797109 - 0.9559018295640911j,
    32.101962251607354 + 27.430861936012615j,
    38.17772531447982 + 32.52952104559875j,
]
GRAPHENE_ROOTS = [
    332.7448889298403 + 282.24307995444025j,
    336.2202873389791 + 285.1910910139913j,
    368.43946721555164 + 312.5220780593668j,
    371.00757083415334 + 314.70040767669684j,
]
MULTILAYER_ROOTS = [
    1.5748630457527812 - 2.974623699230213e-06j,
    1.54869224388221 - 1.2101013331441282e-05j,
    1.5041698664043106 - 2.80294365826904e-05j,
    1.4397955442450594 - 5.200166538120173e-05j,
    1.353140429182476 - 8.613919452197444e-05j,
    1.2404544713560972 - 0.0001338221498699247j,
    1.0967525434076884 - 0.00019714687919178994j,
]


def simple(roots, pairs=()):
    return dict.fromkeys([*roots, *pairs, *(-z for z in pairs)], 1)


PAPER = {
    "rational": {1: 1, 1j: 2, -1: 3, -1j: -1},
    "complex_modes": simple([], MODE_PAIRS) | {0.1j: -2, -0.1j: -2},
    "multilayer": simple(MULTILAYER_ROOTS),
    "graphene_line": simple(GRAPHENE_ROOTS, GRAPHENE_PAIRS)
    | dict.fromkeys([1j, -1j, 1j * 11.9**0.5, -1j * 11.9**0.5], -2),
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run an example in an empty folder, and give its variables."""
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")


def matching(result, expected, tol):
    """Check that the points are just those of {place: order}, and give them in that order."""
    assert result.converged
    points = [min(result.points, key=lambda point: abs(point.z - z)) for z in expected]
    assert [point.z for point in points] == pytest.approx(list(expected), abs=tol)
    assert [point.order for point in points] == list(expected.values())
    assert len(result.points) == len(set(points)) == len(expected)
    return points


def count_zeros(f, x, y):
    """The winding number of f round a rectangle, from so many samples that no step is in doubt."""
    corners = [complex(x[i], y[j]) for i, j in [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]]
    values = f(np.interp(np.linspace(0, 4, 1001), range(5), corners))
    steps = np.angle(values[1:] / values[:-1])
    assert np.abs(steps).max() < 1
    return round(steps.sum() / (2 * np.pi))


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_problems(run, name):
    matching(run(name)["result"], PAPER[name], 1e-9)


def test_the_external_solver_gives_the_slabs_resonances(run):
    exact = [(m * np.pi - 1j * np.log(3)) / 2 for m in (1, 2, 3)]
    matching(run("external_solver")["result"], simple(exact), 1e-6)
    assert not list(Path().iterdir())


def test_the_leaky_modes_and_their_sheets(run):
    def resonance(z, sign, m):
        """A round trip across the film, with its two reflections, takes m turns."""
        kappa, substrate, cover = (mpmath.sqrt(x) for x in (4 - z**2, z**2 - 2.25, z**2 - 1))
        reflections = mpmath.atan(sign * substrate / kappa) + mpmath.atan(cover / kappa)
        return 6 * kappa - reflections - m * mpmath.pi

    modes = [("guided", 1, m, guess) for m, guess in enumerate([1.95, 1.8, 1.55])]
    modes += [("improper", -1, 1, 1.92), ("improper", -1, 2, 1.7)]
    modes += [("leaky", -1, 3, 1.2 + 0.1j), ("leaky", -1, 3, 1.2 - 0.1j)]
    exact = {
        complex(
            mpmath.findroot(lambda z, s=sign, m=m: resonance(z, s, m), (guess, guess + 1e-3))
        ): kind
        for kind, sign, m, guess in modes
    }
    example = run("leaky_modes")
    points = matching(example["result"], simple(exact), 1e-9)
    assert [example["kind"](point) for point in points] == list(exact.values())
    assert count_zeros(example["f"], (1.1, 2.05), (-0.3, 0.3)) == len(exact)


def test_the_finite_element_resonances_and_mode_shapes(run, capsys):
    def mismatch(m, k):
        return 3 * special.jvp(m, 3 * k) * special.hankel1(m, k) - special.jv(
            m, 3 * k
        ) * special.h1vp(m, k)

    def precise_mismatch(m, k):  # the same by the recurrences, in mpmath
        inside, outside = mpmath.besselj, mpmath.hankel1
        return 3 * inside(m + 1, 3 * k) * outside(m, k) - inside(m, 3 * k) * outside(m + 1, k)

    guesses = {0: 1.3 - 0.1j, 1: 1.8 - 0.1j, 2: 1.2 - 0.05j, 3: 1.65 - 0.02j}
    for m in range(12):
        assert count_zeros(lambda k, m=m: mismatch(m, k), (1, 2), (-0.25, 0.1)) == (m in guesses)
    exact = [
        complex(mpmath.findroot(lambda k, m=m: precise_mismatch(m, k), (guess, guess + 1e-3)))
        for m, guess in guesses.items()
    ]
    example = run("fem_resonator")
    points = matching(example["result"], simple(exact), 1e-4)

    x, y = example["cylinder"].basis.doflocs
    printed = capsys.readouterr().out
    for m, k, point in zip(guesses, exact, points, strict=True):
        shape = special.jv(m, 3 * k * np.hypot(x, y)) * np.cos(m * np.arctan2(y, x))
        vectors, residuals = example["f"].null_vectors(point)
        assert abs(np.vdot(shape, vectors[:, 0])) / np.linalg.norm(shape) > 1 - 1e-6
        assert residuals[0] < 1e-7
        assert f"{k:.6f}" in printed
    assert Path("fem_resonator.png").read_bytes().startswith(b"\x89PNG")


def test_the_circulators_modes_and_their_ranks(run):
    def mismatch(frequency, turn, gyrotropy):
        """1 + Z for the ports driven with phases of `turn` thirds of a circle, by mpmath."""
        mu = 1 - gyrotropy**2
        x = 2 * mpmath.pi * frequency / 299.792458 * mpmath.sqrt(14.5 * mu) * 5
        total = sum(
            mpmath.sinc(0.1 * n) ** 2
            / (mpmath.besselj(n, x, 1) / mpmath.besselj(n, x) - gyrotropy * n / x)
            for n in range(turn - 30, 31, 3)
        )
        return 1 + 3j * 376.730313412 * mpmath.sqrt(mu / 14.5) * 0.635 / (500 * mpmath.pi) * total

    def poles(gyrotropy, guesses):
        roots = (
            mpmath.findroot(lambda z, t=turn: mismatch(z, t, gyrotropy), (z, z + 1e-3))
            for turn, z in guesses
        )
        return dict.fromkeys(map(complex, roots), -1)

    example = run("circulator")
    exact = poles(0, [(1, 4.8 + 0.4j), (1, 7.8 + 0.5j), (0, 9.73 + 0.06j)])
    assert [point.rank for point in matching(example["unbiased"], exact, 1e-7)] == [2, 2, 1]
    assert [point.rank for point in example["result"].points] == [1] * 6
    assert example["decibels"][2] > -0.1 > -20 > example["decibels"][:2].max()


def test_the_lossy_cavity():
    size, loss = 5000, 1 - 0.05j
    h, ones = 1 / (size + 1), np.ones(size)
    bands = [-ones[1:], 2 * ones, -ones[1:]]
    stiffness = scipy.sparse.diags_array(bands, offsets=[-1, 0, 1], format="csc") / h**2
    identity = scipy.sparse.eye_array(size, format="csc")
    f = gd.Determinant(lambda k: stiffness - k**2 * loss * identity)
    result = gd.solve(f, gd.Rectangle((1, 20), (-1, 2)), step=1, tol=1e-6)
    exact = 2 / h * np.sin(np.arange(1, 7) * np.pi * h / 2) / np.sqrt(loss)
    matching(result, simple(exact), 1e-6)
