"""Models of f from some of its samples, given its verified roots and poles."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..arrays import Complexes, Floats
from ..rational import Barycentric, aaa, basis
from .factors import MOST_DEGREE, log_product, trend
from .records import Point

Model = Callable[[Complexes], Complexes]

EPSILON = float(np.finfo(float).eps)
# A fit to this relative error is as good as the samples.
ACCURACY = 1e-13
# Within so many radii of a point, the error in its place spoils taking it out.
RING_RADII = 3.0
# The trends that are tried: none, a delay, a Gaussian beam, and all that powers can follow.
TREND_DEGREES = (0, 1, 2, MOST_DEGREE)
# A higher degree may swing between the samples, so it must fit them this many times better.
LEAST_GAIN = 100
# exp() of more than this would overflow when it is squared.
WIDEST_LOG = 300.0
# So many random sums of an array's entries show the denominator that they all share.
SUMS = 8
# An entry under this share of the norm is not scaled up further, as its rounding would be too.
LEAST_ENTRY = 1e-4
# The residues and the background improve each other in turn, and have settled after so many.
PASSES = 3
# More terms than this cost seconds, and a smooth background has no use for them.
MOST_TERMS = 60


def scalar_model(z: Complexes, log: Complexes, points: list[Point]) -> Model:
    """log f as the points' factors, a polynomial trend and the log of a rational function."""
    center, size = z.mean(), abs(z - z.mean()).max() or 1.0
    places = np.array([(point.z - center) / size for point in points], complex)
    orders = np.array([point.order for point in points], np.intp)
    clear = _radii_away(z, points) >= min(RING_RADII, np.median(_radii_away(z, points)))
    u = (z[clear] - center) / size
    rest = log[clear] - log_product(u, places, orders)
    # The rounding of z counts for more beside a point.
    error = 1 + 1 / abs(u[:, None] - places).min(axis=1, initial=np.inf)

    def with_trend(degree: int) -> tuple[Complexes, Barycentric]:
        smooth = trend(u, rest.real, degree)
        left = rest - polyval(u, smooth)
        values = np.exp(left.real.clip(-WIDEST_LOG, WIDEST_LOG) + 1j * left.imag)
        most = min(MOST_TERMS, (len(u) - 1) // 2 - len(smooth) // 2)
        return smooth, aaa(u, values, abs(values) * error, tol=ACCURACY, most=most)

    tried = [with_trend(degree) for degree in TREND_DEGREES]
    enough = LEAST_GAIN * max(ACCURACY, min(fit.level for _, fit in tried))
    smooth, fit = next(pair for pair in tried if pair[1].level <= enough)

    def model(z: Complexes) -> Complexes:
        u = (z - center) / size
        return np.asarray(
            log_product(u, places, orders) + polyval(u, smooth) + np.log(fit(u)[:, 0])
        )

    return model


def random_sums(rows: Complexes, noise: float) -> Complexes:
    """Weights for a few sums of a row's entries, in which entries of unlike size count alike."""
    sizes = np.linalg.norm(rows, axis=1, keepdims=True)
    typical = np.median(abs(rows) / np.where(sizes, sizes, 1), axis=0)[:, None]
    mixing = np.random.default_rng(0).standard_normal((len(typical), min(SUMS, len(typical))))
    mixing /= np.maximum(typical, max(noise**0.5, LEAST_ENTRY))
    return np.asarray(mixing / (np.linalg.norm(typical * mixing) or 1.0), complex)


def array_model(
    z: Complexes, rows: Complexes, mixing: Complexes, poles: list[Point], noise: float
) -> Model:
    """Each entry as the poles' principal parts plus a rational background, by least squares.

    The rings alone give the residues only as well as f's rounding allows so near a pole. So the
    residues are fitted again with the background, whose denominator comes from set-valued AAA
    on ``rows @ mixing``.
    """
    sizes = np.linalg.norm(rows, axis=1)
    sizes = np.maximum(sizes, EPSILON * np.median(sizes) or 1.0)
    gaps = abs(z[:, None] - [pole.z for pole in poles]).min(axis=1, initial=np.inf)
    error = sizes * (max(noise, ACCURACY) + EPSILON * abs(z).max() / gaps)
    clear = _radii_away(z, poles) >= min(RING_RADII, np.median(_radii_away(z, poles)))
    principal = _principal_parts(z, poles)

    def fitted(background: Model, misfit: float) -> Complexes:
        """The coefficients, if the background is expected to be off by `misfit`."""
        columns, weights = np.hstack([principal, background(z)]), 1 / (error + misfit)[:, None]
        # A surplus support point may have the weight 0, and then has no column.
        norms = np.linalg.norm(columns * weights, axis=0)
        norms[norms == 0] = 1
        solved = np.linalg.lstsq(columns * weights / norms, rows * weights, ACCURACY / 100)[0]
        return np.asarray(solved / norms[:, None])

    background: Model = lambda z: np.ones((len(z), 1), complex)  # noqa: E731
    coefficients = fitted(background, np.median(sizes[clear]))
    passes = []
    for _ in range(PASSES):
        rest = (rows - principal @ coefficients[: principal.shape[1]])[clear] @ mixing
        most = min(MOST_TERMS, int(0.9 * len(rest) * rest.shape[1] / (rest.shape[1] + 1)))
        fit = aaa(z[clear], rest, error[clear] / ACCURACY, tol=ACCURACY, most=most)
        background = _cardinal_functions(fit)
        coefficients = fitted(background, fit.level * np.median(error[clear]) / ACCURACY)
        passes.append((fit.level, background, coefficients))
    _, background, coefficients = min(passes, key=lambda one: one[0])
    return lambda z: np.hstack([_principal_parts(z, poles), background(z)]) @ coefficients


def _principal_parts(z: Complexes, poles: list[Point]) -> Complexes:
    """Columns of (z - pole)**-k. One power more than the order takes up the error in its place."""
    columns = [(z - pole.z) ** k for pole in poles for k in range(pole.order - 1, 0)]
    return np.array(columns, complex).reshape(len(columns), len(z)).T


def _cardinal_functions(fit: Barycentric) -> Model:
    """A well-conditioned basis of the rational functions that have the fit's denominator."""

    def columns(z: Complexes) -> Complexes:
        terms = basis(z, fit.support) * fit.weights[0]
        return np.asarray(terms / terms.sum(axis=1)[:, None])

    return columns


def _radii_away(z: Complexes, points: list[Point]) -> Floats:
    """How far each z is from the nearest point, in that point's radii."""
    places, radii = np.array([p.z for p in points]), np.array([p.radius for p in points])
    return np.asarray((abs(z[:, None] - places) / radii).min(axis=1, initial=1 / EPSILON))
