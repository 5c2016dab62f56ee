"""The poles of a matrix function, from a block Loewner pencil of its samples.

Split the samples into left ones (μ, S(μ)) and right ones (λ, S(λ)). For S = C (zE − A)⁻¹ B, the
divided differences of S and of (z − x) S are O E R and O (A − xE) R, with the same O and R. So
on their common range the pencil of the two has the poles of S (Mayo and Antoulas, 2007).
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from ...geometry.scatter import spread

# Singular values below this share of the largest are rounding. Keeping some noise costs only
# spurious poles, which a second pencil exposes. Cutting too much costs digits.
ROUNDING = 1e-14
# A sample this many times larger than the ordinary ones lies beside a pole.
PEAKED = 30
# Sweeps that even out the blocks' rounding errors. Each halves the logarithm of the imbalance.
BALANCING_SWEEPS = 6


class Poles(NamedTuple):
    """The finite poles, each as often as its multiplicity."""

    places: Complexes
    strengths: Floats  # of each pole's part of the pencil, over what was cut off as rounding
    load: float  # the share of the pencil's rank that is in use


def poles(u: Complexes, samples: Complexes, first: int = 0) -> Poles:
    """The poles from two or more samples, of shape (points, rows, columns), at distinct points.

    `first` chooses among the ways to split them.
    """
    count, rows, columns = samples.shape
    size = np.abs(samples).max(axis=(1, 2))
    # A left sample fills many rows, and one that lies beside a pole would fill them with that pole.
    lefts = max(1, round(count * columns / (rows + columns)))
    calm = np.argsort(size, kind="stable")
    calm = calm[size[calm] <= PEAKED * size[calm[lefts - 1]]]
    left = calm[spread(u[calm], lefts, 9.0 + (np.arange(len(calm)) == first % len(calm)))]
    right = np.setdiff1d(np.arange(count), left)
    x = u[calm[0]]  # where S is least, no pole is near

    gaps = u[left, None] - u[right]
    weights = _balanced((size[left, None] + size[right]) / np.abs(gaps)) / gaps

    def differences(s: Complexes) -> Complexes:
        blocks = weights[:, :, None, None] * (s[left, None] - s[right])
        return blocks.transpose(0, 2, 1, 3).reshape(len(left) * rows, -1)

    plain, shifted = differences(samples), differences((u - x)[:, None, None] * samples)
    try:
        y, sigma, xh = np.linalg.svd(shifted, full_matrices=False)
        rank = np.count_nonzero(sigma > ROUNDING * sigma[0])
        reduced = y[:, :rank].conj().T @ plain @ xh[:rank].conj().T
        root = np.sqrt(sigma[:rank])
        reciprocals, vectors = np.linalg.eig(reduced / root / root[:, None])
    except np.linalg.LinAlgError:
        return Poles(np.empty(0, complex), np.empty(0), 1.0)
    strengths = sigma[:rank] @ np.abs(vectors) ** 2 / max(sigma[-1], ROUNDING * sigma[0])
    finite = reciprocals != 0
    return Poles(x + 1 / reciprocals[finite], strengths[finite], rank / len(sigma))


def _balanced(errors: Floats) -> Floats:
    """The product of row and column weights under which each has a largest error of about 1."""
    weights = np.ones_like(errors)
    for _ in range(BALANCING_SWEEPS):
        weighed = weights * errors
        weights /= np.sqrt(weighed.max(axis=0)) * np.sqrt(weighed.max(axis=1, keepdims=True))
    return weights
