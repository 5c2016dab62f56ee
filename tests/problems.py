"""Functions with known zeros and poles, and the check that a result lists exactly those."""

import warnings

import numpy as np
import pytest
from corpus import judge

import grpf_dist as gd

both_methods = pytest.mark.parametrize("method", ["guided", "classic"])

SQUARE = gd.Rectangle((-1, 1), (-1, 1))
SHAPES = {
    "square": SQUARE,
    "disk": gd.Disk(0, 1),
    "annulus": gd.Annulus(0, (0.3, 1)),
    "sector": gd.Annulus(0, (0.2, 1), (0.3, 4)),
    "pie": gd.Annulus(-0.5, (0, 1.4), (-0.4, 0.7)),
    "notched": gd.Polygon(
        [-1 - 1j, 1 - 1j, 1 + 1j, 0.1, -1 + 1j], holes=[[-0.5 - 0.6j, 0.4 - 0.7j, -0.3j]]
    ),
}


def slow_if(names, slow):
    """Parameters of a test, of which some are left to `make test-slow`."""
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in slow)) for name in names]


def smooth(z):
    """A factor that is not rational, and has no zero or pole near the unit square."""
    return np.exp(2j * z) * (3 + np.cos(z))


def product(points, factor=smooth):
    """The function with the given (place, order) pairs."""

    def f(z):
        value = factor(z)
        for place, order in points:
            value = value * (z - place) ** order
        return value

    return f


def jitter(z):
    """A repeatable error of size about 1, unrelated between any two doubles."""
    bits = np.ascontiguousarray(z).view(np.uint64).reshape(-1, 2) * np.uint64(0x9E3779B97F4A7C15)
    bits = bits[:, 0] ^ (bits[:, 1] >> np.uint64(7)) ^ (bits[:, 0] >> np.uint64(31))
    bits *= np.uint64(0xBF58476D1CE4E5B9)
    parts = [(bits >> np.uint64(shift)) % np.uint64(1 << 16) / 32768 - 1 for shift in (48, 30)]
    return parts[0] + 1j * parts[1]


def solve(f, domain=SQUARE, **options):
    """Solve quietly, and check what holds for every solve."""
    seen = []

    def recorded(z):
        seen.append(z.copy())
        with np.errstate(all="ignore"):
            return f(z)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = gd.solve(recorded, domain, vectorized=True, progress=False, **options)
    assert [w.category for w in caught] == [gd.UnresolvedWarning] * (not result.converged)
    z = np.concatenate([np.empty(0), *seen])
    assert len(np.unique(z)) == len(z) == result.evaluations
    assert domain.contains(z).all()
    return result


def assert_exact(result, truth, *, unresolved=()):
    """Every point is there with its order and within its radius, and nothing else is."""
    score = judge(result, truth, result.tol, may_leave_unresolved=True)
    assert score.verdict == "exact", score.detail
    kinds = [place.kind for place in result.unresolved]
    # A cut is a chain of disks, which counts as one.
    assert [kind for kind in kinds if kind != "cut"] + ["cut"] * ("cut" in kinds) == list(
        unresolved
    )
    assert result.converged == (not unresolved)
    for point in result.points:
        assert min(abs(point.z - z) for z, _ in truth) <= point.radius <= result.tol
