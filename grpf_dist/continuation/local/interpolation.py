"""The root or pole nearest to a few samples, by rational interpolation.

Whatever f is, what is sought is a pole of some array F: of f or 1/f, of a `Response`, or of a
`Determinant`'s inverse. Its denominator is the polynomial Q for which the highest divided
differences of Q F vanish (Sidi's generalised Koenig theorem, 1990). Degree 1 on three samples is
Halley's method, and degree 2 is Muller's.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes
from ...search import Extra

# The highest degree of a denominator, and so the highest order of a scalar f's point.
HIGHEST_DEGREE = 4
# Poles are one multiple pole if they are no further apart than so many times their errors.
UNRESOLVED = 3
# Entries under this share of the largest may be rounding, and are not scaled up further.
FAINTEST = 1e-8


class Estimate(NamedTuple):
    """A pole of F of order `degree`, which is a root of f if `sign` is 1.

    `error` is its largest move when any sample but its nearest is left out. A spurious pole rests
    on that one alone, so `doubt` counts that move too, as a share of the way to the next sample.
    """

    z: complex
    error: float
    doubt: float
    degree: int
    sign: int


def array_of(log: Complexes, extra: Extra, sign: int, *, response: bool) -> Complexes:
    """F, with a row for each sample: it has poles at f's roots (`sign` 1) or poles (-1)."""
    arrays = [array for array in extra or () if array is not None]
    if len(arrays) < len(log) or not (response or sign > 0):
        power = -sign * log
        return np.asarray(np.exp(power - power.real.max())[:, None])
    # A narrower sketch is the first columns of a wider one.
    shared = tuple(map(slice, np.min([array.shape for array in arrays], axis=0).astype(int)))
    table = np.array([np.ravel(array[shared]) for array in arrays])
    return np.asarray(table / abs(table).max())


def rescaled(z: Complexes, table: Complexes, stencil: int) -> Iterator[Complexes]:
    """Other arrays with the same poles, in which those may stand out better.

    The first `stencil` samples lie close together.
    """
    if table.shape[1] > 1:
        yield table / np.maximum(abs(table).max(axis=0), FAINTEST)
    else:
        # F may be exp(b z) / (z - pole). Two derivatives of its logarithm give b, but for a sign.
        _, slope, bend = taylor(z[:stencil], np.log(table[:stencil] / table[0]), z[0])[:3, 0]
        for b in slope + np.sqrt(2 * bend) * np.array([1, -1]):
            yield table * np.exp(-b * (z - z[0]))[:, None]


def taylor(z: Complexes, values: Complexes, center: complex) -> Complexes:
    """The coefficients, at `center`, of the polynomial through some samples."""
    size = abs(z - center).max()
    terms = np.linalg.solve(np.vander((z - center) / size, increasing=True), values)
    return np.asarray(terms / size ** np.arange(len(z))[:, None])


def estimates(z: Complexes, table: Complexes, sign: int) -> Iterator[Estimate]:
    """The poles of each interpolant, each tested by leaving out every sample in turn."""
    if not np.isfinite(table).all():
        return
    center = z[abs(table).max(axis=1).argmax()]
    size = abs(z - center).max()
    u, table = (z - center) / size, np.linalg.qr(table.T).R.T
    apart = u - u[:, None]
    # The weights of the divided difference on all samples, and on all but each one.
    weights = np.vstack([np.ones(len(u)), apart]) / (apart + np.eye(len(u))).prod(axis=0)
    for degree in range(1, min(len(z) - 2, HIGHEST_DEGREE) + 1):
        poles = center + size * _poles(u, weights, table, degree)
        places = np.append(poles[0], poles[0].mean())
        moves = abs(poles[1:, :, None] - poles[0]).min(axis=1)
        moves = np.column_stack([moves, abs(poles[1:].mean(axis=1) - places[-1])])
        distance = abs(z[:, None] - places)
        doubts = moves.max(axis=0) / np.sort(distance, axis=0)[1]
        moves[distance.argmin(axis=0), np.arange(degree + 1)] = 0
        errors = moves.max(axis=0)
        multiple = degree > 1 and abs(places - places[-1]).max() <= UNRESOLVED * errors[:-1].min()
        for k in np.flatnonzero(np.isfinite(doubts[: degree + multiple])).tolist():
            order = 1 if k < degree else degree
            yield Estimate(complex(places[k]), float(errors[k]), float(doubts[k]), order, sign)


def _poles(u: Complexes, weights: Complexes, table: Complexes, degree: int) -> Complexes:
    """The roots of the denominator, for each row of weights."""
    powers = np.vander(u, 2 * degree, increasing=True).T
    moments = (weights[:, None] * powers) @ table
    hankel = moments[:, np.arange(degree)[:, None] + np.arange(degree + 1)].swapaxes(2, 3)
    # A sample beside a pole dwarfs the rest, in the lowest moments alone.
    hankel = np.nan_to_num(hankel / abs(hankel).max(axis=(2, 3), keepdims=True))
    hankel = hankel.reshape(len(weights), -1, degree + 1)
    companion = np.tile(np.eye(degree, k=-1, dtype=complex), (len(weights), 1, 1))
    companion[:, :, -1:] = np.linalg.pinv(hankel[:, :, :-1], 0.0) @ hankel[:, :, -1:]
    solved = np.isfinite(companion).all(axis=(1, 2)) & hankel[:, :, :-1].any(axis=(1, 2))
    roots = np.linalg.eigvals(np.where(solved[:, None, None], companion, 0))
    return np.where(solved[:, None], roots, np.nan)
