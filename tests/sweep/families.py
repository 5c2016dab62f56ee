"""Seeded families of branches in closed form, and a judge of what a sweep makes of them.

A family gives curves(p): a row of places for each branch, for p in [-1, 1], inside the square or
not. Each row is continuous, and is the right continuation.
"""

import numpy as np
from problems import SQUARE
from scipy.optimize import brentq

from grpf_dist.geometry import Shape


def _complex(rng, size):
    return size * complex(*rng.uniform(-1, 1, 2))


def _wander(rng, size=0.5):
    a, b, c = _complex(rng, size), _complex(rng, size / 2), _complex(rng, size / 3)
    rate, phase = rng.uniform(0.5, 3), rng.uniform(0, 6)
    return lambda p: a + b * p + c * np.sin(rate * p + phase)


def _rows(*curves):
    return lambda p: np.array([curve(np.asarray(p, float)) + 0j for curve in curves])


def _pair(rng, half):
    """Two branches half(u) from their middle, where u passes through 0, and a third."""
    middle, turn, at = _wander(rng, 0.25), np.exp(2j * np.pi * rng.random()), rng.uniform(-0.8, 0.8)
    speed, bend = rng.uniform(0.1, 0.3), rng.uniform(-0.4, 0.4)

    def d(p):
        return turn * half(speed * (p - at) * np.exp(bend * p))

    curves = _rows(lambda p: middle(p) + d(p), lambda p: middle(p) - d(p), _wander(rng, 0.8))
    curves.at = at
    return curves


def wandering(rng):
    return _rows(*(_wander(rng, 1) for _ in range(5)))


def avoided(rng):
    gap = 10 ** rng.uniform(-5, -1.5)
    return _pair(rng, lambda u: np.hypot(u, gap))


def near_miss(rng):
    gap = 10 ** rng.uniform(-5, -1.5)
    return _pair(rng, lambda u: u + 1j * gap)


def crossing(rng):
    return _pair(rng, lambda u: u)


def exceptional(rng):
    return _pair(rng, lambda u: 0.5 * np.sqrt(u + 0j))


def near_exceptional(rng):
    gap = 10 ** rng.uniform(-6, -1.5)
    return _pair(rng, lambda u: 0.5 * np.sqrt(u + 1j * gap))


def row(rng):
    spacing, speed, height = rng.uniform(0.3, 0.6), rng.uniform(0.3, 1.2), rng.uniform(-0.5, 0.5)
    shift = rng.random()
    return _rows(
        *(lambda p, k=k: spacing * (k + shift) + speed * p + 1j * height for k in range(-9, 9))
    )


def ring(rng):
    count, rate, center = rng.integers(2, 6), rng.uniform(1, 7), _complex(rng, 0.2)
    return _rows(
        *(
            lambda p, k=k: center + 0.6 * np.exp(1j * (rate * p + 2 * np.pi * k / count))
            for k in range(count)
        )
    )


def ladder(rng):
    """The eigenvalues of a real symmetric matrix, which never cross, but often nearly do."""
    start, slope = rng.uniform(-0.4, 0.4, (2, 4))
    coupling = np.triu(10 ** rng.uniform(-3, -1.3, (4, 4)), 1)

    def curves(p):
        diagonal = start + slope * np.sin(1.3 * np.asarray(p)[..., None])
        matrix = coupling + coupling.T + diagonal[..., None] * np.eye(4)
        return np.moveaxis(np.linalg.eigvalsh(matrix), -1, 0) * (1 + 0.2j)

    return curves


def visit(rng):
    """A root that dips into the square for a short while."""
    at, half, y = rng.uniform(-0.8, 0.8), 10 ** rng.uniform(-2.3, -1.3), rng.uniform(-0.5, 0.5)
    bend = rng.uniform(0.5, 3)

    def visitor(p):
        return 1 + 2 * bend * (np.cos(half) - np.cos(p - at)) + 1j * (y + 0.3 * p)

    return _rows(visitor, _wander(rng, 0.4))


def kinked(rng):
    """As from a material that is interpolated linearly in a table."""
    smooth, at, slope = _wander(rng, 0.4), rng.uniform(-0.9, 0.9), 10 ** rng.uniform(-4, -1)
    curves = _rows(lambda p: smooth(p) + slope * abs(p - at))
    curves.at = at
    return curves


def swerve(rng):
    """As from a resonance that passes unseen."""
    smooth, at, width = _wander(rng, 0.4), rng.uniform(-0.9, 0.9), 10 ** rng.uniform(-3, -0.5)
    size = _complex(rng, 10 ** rng.uniform(-3, -1))
    curves = _rows(lambda p: smooth(p) + size * width / (p - at + 1j * width))
    curves.at = at
    return curves


FAMILIES = (
    wandering,
    avoided,
    near_miss,
    crossing,
    exceptional,
    near_exceptional,
    row,
    ring,
    ladder,
    visit,
    kinked,
    swerve,
)


def function(curves):
    """The function with those roots."""

    def f(z, p):
        places = curves(p)
        return np.prod(z[:, None] - places, axis=1) * np.exp((1 + 0.3j * p) * z)

    return f


def wrong_joins(result, curves):
    """How many branches do not follow one curve, and stay inside, from end to end."""
    count = 0
    for branch in result.branches:
        misses = abs(curves(branch.values) - branch.z).max(axis=1)
        p = np.linspace(branch.values.min(), branch.values.max(), 400)
        count += misses.min() > 1e-8 or not SQUARE.contains(curves(p)[misses.argmin()]).all()
    return count


def curve_error(result, curves):
    """The furthest that any branch(p) is from a curve, on a grid that crowds round each event."""
    near = np.geomspace(1e-12, 0.1, 60)
    marks = [event.p for event in result.events] + [getattr(curves, "at", 0)]
    grid = np.append(np.linspace(-1, 1, 2001), np.add.outer(marks, [*near, 0, *-near]))
    worst = 0
    for branch in result.branches:
        p = grid[(branch.span[0] <= grid) & (grid <= branch.span[1])]
        worst = max(worst, abs(curves(p) - branch(p)).min(axis=0).max())
    return worst


def passages(curves):
    """Each true ("enters" or "leaves", p), in order."""
    clearance, grid = Shape(SQUARE).clearance, np.linspace(-1, 1, 4001)
    inside = clearance(curves(grid)) > 0
    found = []
    for k, j in np.argwhere(np.diff(inside)):
        p = brentq(lambda p, k=k: clearance(curves([p])[k])[0], *grid[j : j + 2], xtol=1e-14)
        found.append(("leaves" if inside[k, j] else "enters", p))
    return sorted(found, key=lambda entry: entry[1])
