"""Points spread evenly over a part of the domain, and triangles on scattered points."""

from math import ceil, sqrt

import numpy as np

from ..arrays import Complexes, Floats, Ints
from .box import Box
from .plane import cross, grain, pairs
from .shape import Shape

# A part of the domain gets a lattice with at least so many cells that meet it.
CELLS = 130
# Halving the cells more often than this would find only slivers.
MOST_HALVINGS = 5
# Each point is shifted by up to this share of its cell. No periodic f can then look constant.
JITTER = 0.3
# A domain under this share as wide as it is long is thin.
THINNEST = 1e-4
# Two irrational numbers whose multiples cover the unit square evenly.
_PLASTIC = 0.7548776662466927, 0.5698402909980532
_QUARTERS = np.array([-1 - 1j, 1 - 1j, -1 + 1j, 1 + 1j]) / 4


def lattice(shape: Shape, box: Box, cells: int = CELLS) -> Complexes:
    """Even points of the domain in the box. Some lie on the boundary and in its corners."""
    size = box.high - box.low
    if not min(size.real, size.imag) > 0:
        return np.empty(0, complex)
    side = max(sqrt(size.real * size.imag / cells), max(size.real, size.imag) / cells)
    columns, rows = max(1, ceil(size.real / side)), max(1, ceil(size.imag / side))
    x, y = (np.arange(-1, count + 1) + 0.5 for count in (columns, rows))
    w = box.low + (x * size.real / columns + 1j * y[:, None] * size.imag / rows).ravel()
    cell = complex(size.real / columns, size.imag / rows)
    for _ in range(MOST_HALVINGS):
        number = np.arange(len(w))
        shift = [(number * step) % 1 - 0.5 for step in _PLASTIC]
        wanted = w + 2 * JITTER * (shift[0] * cell.real + 1j * shift[1] * cell.imag)
        z = shape.pulled_in(box.clipped(wanted))
        near = abs(z - w) < 1.01 * abs(cell)
        if near.sum() >= cells / 2 or not near.any():
            break
        w = (w[near, None] + _QUARTERS.real * cell.real + 1j * _QUARTERS.imag * cell.imag).ravel()
        cell /= 2
    z = np.concatenate([shape.corners, z[near]])
    return np.asarray(z[box.holds(z, 8 * grain(box.center) + box.radius / CELLS)])


def spread(
    w: Complexes, count: int, gap: Floats, weight: Floats | float = 1.0, apart: float = 0.0
) -> Ints:
    """Up to `count` points, each the farthest from those before it, given the `gap` to others."""
    gap, chosen = gap * weight, []
    for _ in range(min(count, len(w))):
        at = gap.argmax()
        if not gap[at] > apart:
            break
        chosen.append(at)
        np.minimum(gap, abs(w - w[at]) * weight, out=gap)
    return np.array(chosen, np.intp)


def triangulated(shape: Shape, z: Complexes) -> Ints:
    """Anticlockwise Delaunay triangles in the domain. Points that nearly coincide count once."""
    from scipy.spatial import Delaunay, QhullError  # slow to import, and workers never need it

    low, size = shape.box.low, shape.box.high - shape.box.low
    x, y = (z - low).real, (z - low).imag
    # Stretching a thin strip keeps its triangles within the reach of rounding.
    thin = min(size.real, size.imag) < THINNEST * abs(size)
    u = x / size.real + 1j * y / size.imag if thin else (z - low) / abs(size)
    try:
        triangles = Delaunay(pairs(np.asarray(u))).simplices.astype(np.intp)
    except (QhullError, ValueError):  # too few points, or all in a line
        return np.empty((0, 3), np.intp)
    a, b, c = z[triangles].T
    area = cross(b - a, c - a)
    triangles = np.where((area > 0)[:, None], triangles, triangles[:, ::-1])
    return np.asarray(triangles[(area != 0) & (shape.clearance((a + b + c) / 3) > 0)])
