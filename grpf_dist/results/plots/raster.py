"""Which triangle each pixel lies in.

matplotlib's own triangle finder rejects meshes as finely graded as ours, and shading
triangles by their corners' colours would paint a false rainbow wherever the phase wraps.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Complexes, Floats, Ints
from ...geometry.plane import cross, pairs

# Rounding must not open a gap for a pixel that lies on the edge between two triangles.
EDGE_SLACK = 1e-9


class Hits(NamedTuple):
    """For each covered pixel: its flat index, its triangle and its barycentric weights there."""

    pixel: Ints
    triangle: Ints
    weights: Floats


def locate(corners: Complexes, shape: tuple[int, int]) -> Hits:
    """Cover an image with triangles, given with pixel (row, column) at column + 1j * row."""
    rows, columns = shape
    left, across = _span(corners.real, columns)
    bottom, up = _span(corners.imag, rows)
    area = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    counts = np.where(area != 0, across * up, 0)

    triangle = np.repeat(np.arange(len(corners)), counts)
    within = np.arange(len(triangle)) - (np.cumsum(counts) - counts)[triangle]
    row, column = np.divmod(within, across[triangle])
    row, column = row + bottom[triangle], column + left[triangle]

    a, b, c = (corners[triangle, k] - (column + 1j * row) for k in range(3))
    weights = np.column_stack([cross(b, c), cross(c, a), cross(a, b)]) / area[triangle, None]
    inside = (weights >= -EDGE_SLACK).all(axis=1)
    return Hits((row * columns + column)[inside], triangle[inside], weights[inside])


def extended(hits: Hits, places: Complexes, wanted: Ints, reach: float) -> Hits:
    """Give each wanted pixel that no triangle covers the hit of the nearest one within reach."""
    bare = np.setdiff1d(wanted, hits.pixel)
    if not len(bare):
        return hits
    tree = KDTree(pairs(places[hits.pixel]), balanced_tree=False, compact_nodes=False)
    distance, nearest = tree.query(pairs(places[bare]), distance_upper_bound=reach)
    near = np.isfinite(distance)
    source = np.concatenate([np.arange(len(hits.pixel)), nearest[near]])
    return Hits(
        np.concatenate([hits.pixel, bare[near]]), hits.triangle[source], hits.weights[source]
    )


def _span(x: Floats, size: int) -> tuple[Ints, Ints]:
    """The first pixel that each triangle can reach along one axis, and how many."""
    first = np.clip(np.ceil(x.min(axis=1)), 0, size).astype(np.intp)
    stop = np.clip(np.floor(x.max(axis=1)) + 1, 0, size).astype(np.intp)
    return first, stop - first
