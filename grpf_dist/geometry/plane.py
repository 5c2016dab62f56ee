"""Small tools for points of the complex plane."""

from itertools import chain
from typing import Any

import numpy as np

from ..arrays import Bools, Complexes, Floats, Ints

# Below this, the square of a length underflows.
SHORTEST = 1e-140


def grain(z: Any) -> Any:
    """The spacing of doubles at z."""
    return np.maximum(np.spacing(np.maximum(abs(z.real), abs(z.imag))), SHORTEST)


def cross(a: Any, b: Any) -> Any:
    """Twice the signed area that the vectors a and b span."""
    return a.real * b.imag - a.imag * b.real


def distance_to_segment(z: Any, a: Any, b: Any) -> Any:
    """The distance from z to the segment from a to b."""
    u = (z - a) / (b - a)
    return abs(b - a) * abs(u - np.clip(u.real, 0, 1))


def nearest_on_segment(z: Any, a: Any, b: Any) -> Any:
    """The point of the segment from a to b that is nearest to z."""
    return a + (b - a) * np.clip(((z - a) / (b - a)).real, 0, 1)


def enclose(z: Complexes) -> tuple[complex, float]:
    """The centre and radius of a disk that holds all of z."""
    center = complex(z.real.min() + z.real.max(), z.imag.min() + z.imag.max()) / 2
    return center, float(abs(z - center).max())


def pairs(z: Complexes) -> Floats:
    """Points as rows (x, y)."""
    return np.ascontiguousarray(z, dtype=complex).view(float).reshape(-1, 2)


class Neighbours:
    """Finds which of a set of points lie near other points."""

    def __init__(self, z: Complexes) -> None:
        from scipy.spatial import cKDTree  # slow to import, and workers never need it

        self._tree = cKDTree(pairs(z), balanced_tree=False)

    def nearest(self, z: Complexes, count: int, limit: float = np.inf) -> tuple[Floats, Ints]:
        """Distances and indices of the `count` nearest points, a row for each z.

        Beyond `limit` the distance is inf and the index is the size of the set.
        """
        distance, index = self._tree.query(pairs(z), count, distance_upper_bound=limit)
        return distance.reshape(-1, count), index.reshape(-1, count)

    def within(self, z: Complexes, radius: Floats) -> tuple[Ints, Ints]:
        """All pairs (index into z, index into the set) no further apart than `radius`."""
        found = self._tree.query_ball_point(pairs(z), radius, return_sorted=True)
        counts = np.fromiter(map(len, found), np.intp, len(z))
        return np.repeat(np.arange(len(z)), counts), np.fromiter(chain(*found), np.intp)


def thin(z: Complexes, radius: Floats) -> Ints:
    """Indices of the points that have no earlier chosen point within their `radius`."""
    if len(z) < 2:
        return np.arange(len(z))
    point, other = Neighbours(z).within(z, radius)
    chosen = [True] * len(z)
    earlier = other < point
    for i, j in zip(point[earlier].tolist(), other[earlier].tolist(), strict=True):
        if chosen[j]:
            chosen[i] = False
    return np.flatnonzero(chosen)


def components(count: int, a: Ints, b: Ints) -> Ints:
    """Label `count` items so that each pair a[i], b[i] shares the label of its least member."""
    label = np.arange(count)
    while True:
        low, high = np.minimum(label[a], label[b]), np.maximum(label[a], label[b])
        apart: Bools = low != high
        if not apart.any():
            return label
        a, b = a[apart], b[apart]
        np.minimum.at(label, high[apart], low[apart])
        while not np.array_equal(label, root := label[label]):
            label = root
