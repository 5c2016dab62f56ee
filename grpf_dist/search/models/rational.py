"""Local rational models, in barycentric form, fitted many at a time.

This is the least-squares step of AAA with the support points fixed in advance. A fixed degree
lets all the fits of a round share one call to LAPACK.
"""

import numpy as np

from ...arrays import Complexes, Floats
from ..phase.steps import trend

# A factor exp(g u) is divided out once it exceeds what a rational function mimics with ease.
STEEP = 4
# Values this far below a model's largest, as a logarithm, are zero to it anyway.
DEEPEST = -300


def levelled(u: Complexes, log: Complexes) -> Complexes:
    """Rows of values with the same zeros and poles as f, scaled to avoid overflow."""
    modulus = log.real - log.real.mean(axis=1, keepdims=True)
    slope = trend(u, modulus)[:, None]
    flat = modulus - (slope * (u - u.mean(axis=1, keepdims=True))).real
    steep = (abs(slope[:, 0]) > STEEP) & (flat.std(axis=1) < modulus.std(axis=1) / 2)
    log = log - np.where(steep[:, None], slope * u, 0)
    modulus = np.maximum(log.real - log.real.max(axis=1, keepdims=True), DEEPEST)
    return np.asarray(np.exp(modulus + 1j * log.imag))


def zeros_and_poles(u: Complexes, f: Complexes, degree: int) -> tuple[Complexes, Complexes]:
    """Those of the model of each row."""
    u, f, weights = _fit(u, f, degree)
    both = _roots(np.tile(u, (2, 1)), np.vstack([weights * f, weights]))
    return both[: len(u)], both[len(u) :]


def log_at_zero(u: Complexes, log: Complexes, degree: int) -> Complexes:
    """log f at u = 0, from the model of each row."""
    u, f, weights = _fit(u, np.exp(log - log[:, :1]), degree)
    return np.asarray(log[:, 0] + np.log((weights * f / u).sum(axis=1) / (weights / u).sum(axis=1)))


def _fit(u: Complexes, f: Complexes, degree: int) -> tuple[Complexes, Complexes, Complexes]:
    """The support points, which are every other sample from the first, their values and weights."""
    support = np.zeros(u.shape[1], bool)
    support[: 2 * degree + 1 : 2] = True
    weights = _weights(u[:, support], f[:, support], u[:, ~support], f[:, ~support])
    return u[:, support], f[:, support], weights


def _weights(u: Complexes, f: Complexes, test_u: Complexes, test_f: Complexes) -> Complexes:
    """The near null vector of the Loewner matrix, balanced so that each value counts relatively."""
    gap = test_u[:, :, None] - u[:, None, :]
    size: Floats = (abs(test_f)[:, :, None] + abs(f)[:, None, :]) / abs(gap)
    columns = np.ones((len(u), 1, u.shape[1]))
    for _ in range(3):
        rows = 1 / (size @ columns.mT)
        columns = 1 / (rows.mT @ size)
    loewner = (test_f[:, :, None] - f[:, None, :]) / gap * (rows * columns)
    loewner[~np.isfinite(loewner)] = 0
    null = np.linalg.svd(loewner, full_matrices=False)[2][:, -1].conj()
    return np.asarray(null * columns[:, 0])


def _roots(u: Complexes, weights: Complexes) -> Complexes:
    """The roots of Σ weight / (· - u).

    In t = 1 / (· - u[0]) they are the eigenvalues of a diagonal matrix plus one of rank one, and
    the nearest roots are the largest eigenvalues, which are the most accurate.
    """
    t = 1 / (u[:, 1:] - u[:, :1])
    matrix = np.repeat((t * weights[:, 1:] / weights[:, :1])[:, :, None], t.shape[1], axis=2)
    diagonal = np.arange(t.shape[1])
    matrix[:, diagonal, diagonal] += t
    matrix[~np.isfinite(matrix)] = 0
    roots = u[:, :1] + 1 / np.linalg.eigvals(matrix)
    return np.where(np.isfinite(roots), roots, np.inf)
