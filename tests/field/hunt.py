"""More families, of the kinds in `families` but with other formulas, to hunt for a silent miss."""

import numpy as np
from numpy import cos, exp, log, pi, sin, sqrt
from scipy import special

from grpf_dist import Annulus, Disk, Log, Polygon, Rectangle

from .families import band, scattered, spread
from .problem import Problem

SQUARE = Rectangle((-1, 1), (-1, 1))
DOMAINS = [
    SQUARE,
    Disk(0, 1),
    Annulus(0, (0.3, 1)),
    Annulus(-0.5, (0, 1.4), (-0.4, 0.7)),
    Polygon([-1 - 1j, 1 - 1j, 1 + 1j, 0.1, -1 + 1j]),
    Rectangle((-1, 1), (-1e-3, 1e-3)),
]


def turn(rng):
    return exp(2j * pi * rng.random())


def somewhere(rng, domain):
    outline = np.concatenate(domain.outline())
    while True:
        x, y = (rng.uniform(part.min(), part.max()) for part in (outline.real, outline.imag))
        if domain.contains(complex(x, y)):
            return complex(x, y)


def planted_pair(rng):
    """A pair at three times the resolution, anywhere in any shape, on a busy background."""
    domain, k = DOMAINS[rng.integers(len(DOMAINS))], rng.uniform(0.5, 8)
    pole = somewhere(rng, domain)
    zero = pole + 3e-9 * sqrt(2) * turn(rng)
    truth = [(pole, -1), (zero, 1)] + [((0.3 + m * pi) / k + 2e-4j, 1) for m in range(-4, 4)]

    def f(z):
        return (z - zero) / (z - pole) * sin(k * (z - 2e-4j) - 0.3) * exp(z * z) / (z - 1.7j)

    return Problem(f, domain, truth, slack=1e-15)


def slanted_row(rng):
    """A faint row of pairs, at any angle, which f's two sides hardly tell of."""
    k, size = spread(rng, 10, 150), spread(rng, 1e-6, 0.1)
    origin, along = scattered(rng, 1, 0.7)[0], turn(rng)
    m = np.arange(-200, 200)
    poles = (m + 0.5) * pi / k
    truth = [(origin + along * p, -1) for p in poles]
    truth += [(origin + along * (p + np.arctan(size) / k), 1) for p in poles]

    def f(z):
        return (1 + size * np.tan(k * (z - origin) / along)) * exp(z)

    return Problem(f, SQUARE, truth, slack=1e-14)


def circular_row(rng):
    """A closed row, which leaves hardly a trace outside."""
    n, radius, center = int(spread(rng, 8, 120)), rng.uniform(0.2, 0.7), scattered(rng, 1, 0.25)[0]
    size, arms = spread(rng, 1e-6, 0.1), radius * exp(2j * pi * np.arange(n) / n)
    truth = [(center + arm, -1) for arm in arms]
    truth += [(center + arm * (1 + size) ** (1 / n), 1) for arm in arms]

    def f(z):
        return 1 + size / (1 - ((z - center) / radius) ** n)

    return Problem(f, SQUARE, truth, slack=1e-14)


def short_row(rng):
    """A row of pairs with two ends. If they alternate in sign, only the ends show from afar."""
    k = np.arange(rng.integers(3, 30))
    poles = scattered(rng, 1, 0.7)[0] + turn(rng) * spread(rng, 1e-4, 0.02) * k
    widths = spread(rng, 1e-8, 1e-5) * turn(rng) * (-1.0) ** (k * rng.integers(2))

    def f(z):
        return exp(2j * z) * np.prod(1 - widths / (z[:, None] - poles), axis=1)

    truth = [(z, -1) for z in poles] + [(z, 1) for z in poles + widths]
    return Problem(f, SQUARE, truth, slack=1e-15)


def stop_band(rng):
    """A finite periodic stack. Its band of pairs looks like the cut of a square root."""
    n = rng.integers(15, 70)
    truth = [(0.8 * cos(pi * m / (n + 1)), 1) for m in range(1, n + 1)]
    truth += [(0.8 * cos(pi * m / n), -1) for m in range(1, n)]

    def f(z):
        angle = np.arccos(z / 0.8)
        return sin((n + 1) * angle) / sin(n * angle)

    return Problem(f, Rectangle((-1, 1), (-0.3, rng.uniform(0.05, 0.5))), truth, slack=1e-14)


def log_cutoff(rng):
    """A logarithm's branch point on the edge, and a root exponentially close to it."""
    y, d = rng.uniform(-0.015, 0.015), spread(rng, 1e-8, 1e-2) * exp(1j * rng.uniform(-1, 1))
    other, a, b = rng.uniform(1.3, 1.9), rng.uniform(-3, 3), 1 + 1j * y

    def f(z):
        return (log(z - b) - log(d)) * (z - other) * exp(1j * a * z)

    return Problem(f, band(rng), [(b + d, 1), (other, 1)], evaluations=500, slack=1e-15)


def power_cutoff(rng):
    """The same for any power, with a pole too, at a corner or on an edge."""
    power, d = rng.uniform(0.2, 0.8), spread(rng, 1e-7, 1e-2) * exp(1j * rng.uniform(0.2, 1.3))
    domain = Rectangle((0, 1), (-0.4 * rng.integers(2), 0.5))
    pole = complex(rng.uniform(0.2, 0.9), rng.uniform(0.1, 0.4))

    def f(z):
        return (z**power - d**power) / (z - pole)

    return Problem(f, domain, [(d, 1), (pole, -1)], evaluations=500, slack=1e-15)


def pair_by_cutoff(rng):
    """A narrow resonance beside a square root's branch point on the edge."""
    pole = spread(rng, 1e-6, 0.1) * exp(1j * rng.uniform(-1.2, 1.2))
    zero, c = pole + spread(rng, 1e-8, 1e-3) * abs(pole) ** 0.2 * turn(rng), rng.uniform(0.3, 3)

    def f(z):
        return (z - zero) / (z - pole) * (c + sqrt(z)) * exp(1j * z)

    domain = Rectangle((0, 1), (-0.3, 0.2))
    return Problem(f, domain, [(pole, -1), (zero, 1)], evaluations=400, slack=1e-15)


def any_cut(rng):
    """A root's or a logarithm's cut at any angle, with points and a pair on either side."""
    b, along, places = scattered(rng, 1, 0.6)[0], turn(rng), scattered(rng, 4)
    sheet = (lambda w: 3 + sqrt(w)) if rng.random() < 0.6 else (lambda w: 5j + log(w))
    zero = places[3] + spread(rng, 1e-8, 1e-3)

    def f(z):
        rational = (
            (z - places[0]) * (z - places[1]) / (z - places[2]) * (z - zero) / (z - places[3])
        )
        return rational * sheet((b - z) / along)

    truth = [*zip(places, (1, 1, -1, -1), strict=True), (zero, 1)]
    return Problem(f, SQUARE, truth, "complete", slack=1e-15)


def flipped(rng):
    """A cut that only flips the sign, with roots on it."""
    k, b = rng.uniform(3, 10), rng.uniform(0.2, 0.8)
    truth = [(b - (m * pi / k) ** 2, 1) for m in range(1, 9)] + [(0.9 + 0.2j, 1)]

    def f(z):
        return sin(1j * k * sqrt(z - b)) * (z - 0.9 - 0.2j)

    return Problem(f, Rectangle((-1, 1), (-0.4, 0.5)), truth, "complete", slack=1e-14)


def flipped_between(rng):
    """Such a cut between two branch points, with roots and poles on it."""
    places = np.append(rng.uniform(-0.9, 0.9, rng.integers(1, 7)), scattered(rng, 2))
    a, b, orders = (
        rng.uniform(-0.8, -0.2),
        rng.uniform(0.2, 0.8),
        rng.choice([1, 1, -1], len(places)),
    )

    def f(z):
        rational = np.prod((z[:, None] - places) ** orders, axis=1)
        return sqrt(z - a) * sqrt(z - b) * exp(2j * z) * rational

    truth = list(zip(places, orders, strict=True))
    return Problem(f, Rectangle((-1, 1), (-1, 0.93)), truth, "complete", slack=1e-14)


def tabulated(rng):
    """A factor that is looked up at Re z."""
    places, size = scattered(rng, rng.integers(1, 5)), spread(rng, 1e-7, 1e-2)
    x = np.linspace(-1, 1, rng.integers(5, 60))
    table = size * sin(3 * x + 1) * turn(rng)

    def f(z):
        return np.prod(z[:, None] - places, axis=1) * (1 + np.interp(z.real, x, table))

    return Problem(f, SQUARE, [(z, 1) for z in places], "complete", 1500, slack=1e-13)


def remeshed(rng):
    """A factor that jumps a little on a few arcs, or on many."""
    places, size = scattered(rng, rng.integers(1, 5)), spread(rng, 1e-8, 1e-2)
    density = spread(rng, 2, 40)

    def f(z):
        error = size * sin(7 * np.floor(density * abs(z + 2)))
        return np.prod(z[:, None] - places, axis=1) * exp(z) * (1 + error)

    return Problem(f, SQUARE, [(z, 1) for z in places], "complete", 1500, slack=1e-13)


def accumulating(rng):
    """Roots that crowd towards one place."""
    place, c = scattered(rng, 1, 0.6)[0], spread(rng, 0.02, 0.3) * turn(rng)
    truth = [(place + c / (pi * m), 1) for m in range(-40, 41) if m]

    def f(z):
        return sin(c / (z - place)) * (z - place)

    return Problem(f, SQUARE, truth, "complete", 3000, slack=1e-14, ignore=(place, 0.02))


def skewed(rng):
    """A solver that is a little short of analytic."""
    skew, places = spread(rng, 1e-7, 3e-2) * turn(rng), scattered(rng, 3)

    def f(z):
        shifted = z[:, None] - places
        return np.prod(shifted + skew * shifted.conj(), axis=1) * exp(z)

    return Problem(f, SQUARE, [(z, 1) for z in places], "complete", slack=1e-14)


def noisy(rng):
    """An absolute error, as an iterative solver has."""
    size, places = spread(rng, 1e-12, 1e-5), scattered(rng, 4)

    def f(z):
        error = exp(1j * (1.2345e13 * z.real + 7.654e12 * z.imag))
        return np.prod(z[:, None] - places, axis=1) + size * error

    return Problem(f, SQUARE, [(z, 1) for z in places], "complete", 600)


def bessel(rng):
    """Many real roots under an exponential factor, in a strip or a box."""
    order, length = rng.integers(0, 12), spread(rng, 20, 200)
    domain = Rectangle((1, length), (-spread(rng, 1e-4, 5), spread(rng, 1e-4, 5)))
    truth = [(z, 1) for z in special.jn_zeros(order, 70)]
    return Problem(lambda z: special.jv(order, z), domain, truth, slack=1e-13)


def mixed_orders(rng):
    """Nested groups of zeros and poles of several orders, as logarithms."""
    places = scattered(rng, 3, 0.8)[:, None] + spread(rng, 1e-6, 0.1, (3, 1)) * scattered(rng, 3)
    places, orders = places.ravel(), rng.choice([1, 1, 2, 3, -1, -1, -2], 9)
    f = Log(lambda z: log(z[:, None] - places) @ orders + 3j * z)
    return Problem(f, SQUARE, list(zip(places, orders, strict=True)), evaluations=800)


HUNT = {
    family.__name__: family
    for family in (
        planted_pair,
        slanted_row,
        circular_row,
        short_row,
        stop_band,
        log_cutoff,
        power_cutoff,
        pair_by_cutoff,
        any_cut,
        flipped,
        flipped_between,
        tabulated,
        remeshed,
        accumulating,
        skewed,
        noisy,
        bessel,
        mixed_orders,
    )
}
