"""Quadrants and candidate edges, and the phase steps that the modulus predicts."""

from math import pi, tau
from typing import Any

import numpy as np

from ...arrays import Bools, Complexes, Floats
from ...geometry.mesh import NEXT
from ...geometry.plane import cross


def logarithm(z: Complexes) -> Complexes:
    """log z, several times faster than numpy's and finite at 0."""
    result = np.empty(z.shape, complex)
    result.real = np.log(np.maximum(abs(z), np.finfo(float).tiny))
    result.imag = np.arctan2(z.imag, z.real)
    return result


def wrap(angle: Any) -> Any:
    """The same angle in [-π, π]. Opposite angles stay opposite."""
    return angle - tau * np.rint(angle / tau)


def candidate_edges(phase: Floats) -> Bools:
    """Whether the quadrant changes by two along each edge, given the phase at the corners."""
    quadrant = np.floor(phase / (pi / 2))
    return np.asarray((quadrant[:, NEXT] - quadrant) % 4 == 2)


def gradient(sides: Complexes, rise: Floats) -> Complexes:
    """f′/f on each triangle, from the rise of log|f| along its sides (Cauchy–Riemann)."""
    a, b = sides[:, 0], sides[:, 1]
    return np.asarray(1j * (rise[:, 0] * b.conj() - rise[:, 1] * a.conj()) / cross(a, b))


def unwrap(steps: Floats, predicted: Floats) -> tuple[Floats, Floats]:
    """The phase steps, plus whole turns, nearest to the prediction, and each triangle's mismatch.

    For an analytic f the mismatch is about 0.6 h² |(log f)″|. It is at least 2π/3 if the
    unwrapped steps wind round the triangle.
    """
    residual = wrap(steps - predicted)
    return predicted + residual, largest(abs(residual))


def skew(sides: Complexes, residual: Floats) -> Floats:
    """The mismatch that a triangle would show if it were as wide as it is long.

    Across a thin triangle the phase hardly changes, so even a double zero in it leaves only a
    tiny residual. That residual is large for the short way that it has to build up.
    """
    return np.asarray(abs(gradient(sides, residual)) * largest(abs(sides)))


def largest(corners: Any) -> Any:
    """The largest of the three entries in each row. Faster than a reduction over so few."""
    return np.maximum(np.maximum(corners[:, 0], corners[:, 1]), corners[:, 2])
