"""How wide a ring should be, and where it goes if its point is near the boundary."""

import math
from typing import NamedTuple

import numpy as np

from ...geometry import Shape
from ...geometry.plane import SHORTEST
from ..settings import Settings
from .ring import Ring, ring_size

# The last ring's share of tol.
LAST = 0.5
# However loose tol is, a simple point's last ring is under so many times the resolution. The
# point is then known well enough to be divided out without a trace.
LOOSEST = 1000
# The last ring keeps this far inside the distance to the next point.
APART = 30
# In spacings of doubles: the least radius at which the samples are all different.
SMALLEST = 2.25
# A point within this share of tol, or of the resolution, from the boundary counts as on it.
ON_BOUNDARY = 1 / 20
# A ring that the boundary has narrowed must still be so many times wider than the error, for
# each unit of order. One beside its point is smaller by half the order, to keep the phase slow.
ROOMY = 3
# Where a ring that does not fit round its point may go, in radii. The far ones suit corners.
_OFFSETS = 2.0 ** np.arange(1, 9)[:, None] * np.exp(2j * np.pi * np.arange(64) / 64)


class Limits(NamedTuple):
    """The lengths that bound the rings round one point.

    `spacing` is that of doubles, and `floor` the smallest radius they allow. `last` is the radius
    that ends a probe, and `margin` the boundary's thickness.
    """

    spacing: float
    floor: float
    last: float
    margin: float


def limits(settings: Settings, z: complex, order: int, reach: float) -> Limits:
    """Those for a point of `order` at z, whose neighbour is `reach` away."""
    spacing = max(math.ulp(max(abs(z.real), abs(z.imag))), SHORTEST)
    floor = max(SMALLEST, ring_size(order, True) / 4) * spacing
    loosest = settings.resolution * (LOOSEST if abs(order) == 1 else 1)
    last = max(min(LAST * min(settings.tol, loosest), reach / APART), floor)
    margin = max(ON_BOUNDARY * settings.finest, 1.2 * (floor + spacing))
    return Limits(spacing, floor, last, margin)


def fitted(shape: Shape, wanted: Ring, order: int, error: float, limit: Limits) -> Ring | None:
    """The wanted ring, or a smaller one, or one beside its point, so that it lies in the domain."""
    z, radius, careful = wanted
    room = 0.9 * float(shape.clearance(np.array([z]))[0]) - limit.spacing
    if room >= radius:
        return wanted
    if room > max(ROOMY * abs(order) * error, limit.margin):
        return Ring(z, room, careful)
    while radius >= limit.floor:  # a thin strip has room for only a small ring
        centers = z + radius * _OFFSETS
        clearances = shape.clearance(centers)
        for row in np.flatnonzero(clearances.max(axis=1) > 1.1 * radius + limit.spacing)[:1]:
            return Ring(
                complex(centers[row, clearances[row].argmax()]),
                max(radius / max(1, abs(order) / 2), limit.floor),
                careful,
            )
        radius /= 4
    return None
