"""Functions as real solvers give them: cancellation, stopping rules, a bad value, awkward cuts."""

import itertools

import mpmath as mp
import numpy as np
from numpy import exp, pi, sqrt
from scipy import special as sp

from grpf_dist import Disk, Rectangle

from .families import scattered, spread
from .problem import Problem
from .waves import TRUTH


def simple(places):
    return [(z, 1) for z in np.ravel(places)]


def delay_roots(gain):
    """The zeros of s + gain exp(-s)."""
    with mp.workdps(30):
        return np.array([complex(mp.lambertw(-gain, k)) for k in range(-20, 21)])


def leaver_stopped(w, tol=1e-10, depth=20000):
    """Leaver's fraction for a black hole's modes, summed until it changes by under tol."""
    r = -1j * w

    def terms(n):
        return (
            (n + 1) * (n + 2 * r + 1),
            -3 - 2 * n * n - (8 * r + 2) * n - 8 * r * r - 4 * r,
            (n + 2 * r) ** 2 - 4,
        )

    a, value, _ = terms(0)
    c, d = value, 0
    for n in range(1, depth):
        following, b, g = terms(n)
        d, c, a = 1 / (b - a * g * d), b - a * g / c, following
        value *= c * d
        if abs(c * d - 1) < tol:
            break
    return value


def lined_duct(kz, m=5, k=31.0, mach=0.5, impedance=3 - 0.5j):
    """Modes of a lined duct with flow. f goes as the power m/2 at each branch point."""
    a = sqrt((k - mach * kz) ** 2 - kz * kz)
    return a * sp.jvp(m, a) + 1j * (k - mach * kz) ** 2 / (k * impedance) * sp.jv(m, a)


def pipe(kz, w=2 * pi * 5e4, a=0.0492, b=0.0508):
    """Waves of an aluminium pipe full of water. Cancellation makes it noisy at large kz."""
    water, p, s = (sqrt((w / c) ** 2 - kz * kz) for c in (1479, 6420, 3040))
    half = (w / 3040) ** 2 / 2 - kz * kz
    load = 1000 * w * w / (2 * 2700 * 3040**2) * sp.jv(0, water * a) / (water * sp.jv(1, water * a))
    walls, kinds = ((a, 1 / a + load), (b, 1 / b)), (sp.jv, sp.yv)
    columns = [
        [-2j * kz * p * z(1, p * r) for r, _ in walls]
        + [half * z(0, p * r) - p * g * z(1, p * r) for r, g in walls]
        for z in kinds
    ]
    columns += [
        [(kz * kz - s * s) * z(1, s * r) for r, _ in walls]
        + [1j * kz * (s * z(0, s * r) - g * z(1, s * r)) for r, g in walls]
        for z in kinds
    ]
    return np.linalg.det(np.moveaxis(np.array(columns), -1, 0))


CRITICAL, DECAY = exp(-1) * (1 - 1e-13), exp(-0.001)
PROBLEMS = {
    "critical_delay": Problem(
        lambda s: s + CRITICAL * exp(-s),
        Rectangle((-8, 1), (0, 50)),
        simple(delay_roots(CRITICAL)),
        "honest",
        slack=1e-8,
    ),
    "leaver_stopped": Problem(
        leaver_stopped,
        Rectangle((0.1, 1.5), (-3, 0.1)),
        TRUTH["leaver_stopped"],
        "complete",
        options={"vectorized": False},
        slack=1e-6,
    ),
    "lined_duct": Problem(
        lined_duct, Rectangle((-100, 100), (-80, 80)), TRUTH["lined_duct"], "complete", slack=1e-11
    ),
    "pipe": Problem(pipe, Rectangle((1, 400), (-20, 20)), TRUTH["pipe"], "honest", slack=1e-6),
    "dead_time": Problem(
        lambda z: 1 + 3.5 * (1 - DECAY) / (z - DECAY) / z**100,
        Disk(0, 1.5),
        [
            *simple(np.roots(np.r_[1, -DECAY, np.zeros(99), 3.5 * (1 - DECAY)])),
            (DECAY, -1),
            (0, -100),
        ],
        "complete",
        slack=1e-12,
    ),
}


def pair_on_edge(rng):
    """A delay equation on Im s ≥ 0, near the gain at which two real roots meet."""
    gain, delay, shift = (
        exp(-1) * (1 + rng.choice([-1, 1]) * spread(rng, 1e-14, 1e-8)),
        spread(rng, 0.3, 5),
        rng.uniform(-1, 1),
    )
    domain = Rectangle(
        (shift - rng.uniform(5, 9) / delay, shift + 1), (0, rng.uniform(5, 60) / delay)
    )

    def f(s):
        return delay * (s - shift) + gain * exp(-delay * (s - shift))

    return Problem(f, domain, simple(delay_roots(gain) / delay + shift), "honest", slack=1e-8)


def lost_digits(rng):
    """A transfer matrix's determinant: terms cancel, so the noise grows from left to right."""
    growth, count = np.log(spread(rng, 1e8, 1e20)) / 2, rng.integers(2, 9)
    places = rng.uniform(0.05, 0.95, count) + 1j * rng.uniform(-0.25, 0.25, count)
    order = np.where(rng.random(count) < 0.7, 1, -1)

    def f(z):
        g, c, s = (
            np.prod((z[:, None] - places) ** order, axis=1),
            np.cosh(growth * z),
            np.sinh(growth * z),
        )
        return (c * g) * c - (s * g) * s

    return Problem(
        f, Rectangle((0, 1), (-0.3, 0.3)), list(zip(places, order, strict=True)), "honest", 700
    )


def stopped_series(rng):
    """A continued fraction for 1 + sqrt(z) with a stopping rule, which makes small jumps."""
    tol, width, count = spread(rng, 1e-13, 1e-5), spread(rng, 3, 100), rng.integers(1, 7)
    roots = width * (rng.uniform(0.1, 0.9, count) + 1j * rng.uniform(-0.4, 0.4, count))

    def f(z):
        value, going = np.full(len(z), 2 + 0j), np.ones(len(z), bool)
        while going.any():
            new = 2 + (z - 1) / value
            value, going = np.where(going, new, value), going & (abs(new / value - 1) >= tol)
        return np.prod(value[:, None] - 1 - sqrt(roots), axis=1)

    return Problem(
        f,
        Rectangle((0.05 * width, width), (-width / 2, width / 2)),
        simple(roots),
        "complete",
        350,
        slack=30 * tol * width,
    )


def wild_value(rng):
    """One call goes wrong, as when an iterative solver stops early."""
    count, bad, factor = (
        rng.integers(2, 9),
        rng.integers(0, 34),
        1 + spread(rng, 1e-8, 3) * exp(2j * pi * rng.random()),
    )
    places, order, calls = scattered(rng, count), rng.choice([1, 1, -1], count), itertools.count()

    def f(z):
        return exp(2 * z) * np.prod((z - places) ** order) * (factor if next(calls) == bad else 1)

    return Problem(
        f,
        Rectangle((-1, 1), (-1, 1)),
        list(zip(places, order, strict=True)),
        "complete",
        100,
        options={"vectorized": False},
    )


def flipped_duct(rng):
    """The modes of a hard duct with flow. Across its cuts f only changes its sign."""
    m, k, mach = 2 * rng.integers(0, 7), rng.uniform(5, 20), rng.uniform(0, 0.5)
    root = sqrt(k * k - (1 - mach**2) * sp.jnp_zeros(m, 40) ** 2 + 0j)
    reach, height = k * rng.uniform(1.1, 1.6), k * rng.uniform(0.2, 1)

    def f(kz):
        return sp.jvp(m, sqrt((k - mach * kz) ** 2 - kz * kz))

    truth = simple((np.array([root, -root]) - k * mach) / (1 - mach**2))
    return Problem(
        f,
        Rectangle((-reach / (1 - mach), reach), (-height, height)),
        truth,
        "complete",
        slack=1e-12,
    )


def curved_cut(rng):
    """The two hyperbolic cuts of a lossy half space."""
    k, depth, roots = (
        rng.uniform(0.3, 0.8) * exp(1j * rng.uniform(-0.3, 0)),
        rng.uniform(0.3, 3),
        scattered(rng, rng.integers(1, 5), 0.85),
    )

    def f(z):
        return exp(-depth * sqrt(z * z - k * k)) * np.prod(z[:, None] - roots, axis=1)

    return Problem(f, Rectangle((-1, 1), (-1, 1)), simple(roots), "complete", 700)


FAMILIES = {
    f.__name__: f
    for f in (pair_on_edge, lost_digits, stopped_series, wild_value, flipped_duct, curved_cut)
}
