"""How wide a ring should be, and where it goes if its point is near the boundary."""

import math
from typing import Literal, NamedTuple

import numpy as np

from ...geometry.plane import SHORTEST
from ..settings import Settings
from .rings import Reading, ring_size

# A ring is this many times wider than the estimated error, which is seldom so far out.
SAFETY = 10
# As shares of tol: the ring that ends a probe, and the widest that may still lie within tol
# of a point a little off its centre.
LAST, WIDEST = 0.5, 0.8
# In spacings of doubles: the least radius at which five samples are all different.
SMALLEST = 2.25
# A point within this share of tol from the boundary counts as on it.
ON_BOUNDARY = 1 / 20
# A point that no ring can enclose is placed only by a ring that is this close to linear.
BESIDE_MISFIT = 0.02
# Where a ring that does not fit round its point may go, in radii. The far ones suit corners.
_OFFSETS = 2.0 ** np.arange(1, 7)[:, None] * np.exp(2j * np.pi * np.arange(32) / 32)


class Ring(NamedTuple):
    """A circle of samples."""

    center: complex
    radius: float


class Limits(NamedTuple):
    """The lengths that bound the rings round one point.

    `spacing` is that of doubles, and `floor` the smallest radius they allow. `last` and `widest`
    are the usual and the largest radius that meet tol. `margin` is the boundary's thickness.
    """

    spacing: float
    floor: float
    last: float
    widest: float
    margin: float


def limits(settings: Settings, z: complex, order: int) -> Limits:
    """Those for a point of `order` at z."""
    aim, spacing = settings.aim, max(math.ulp(max(abs(z.real), abs(z.imag))), SHORTEST)
    floor = max(SMALLEST, ring_size(order) / 4) * spacing
    margin = max(ON_BOUNDARY * aim, 1.2 * (floor + spacing))
    return Limits(spacing, floor, max(LAST * aim, floor), max(WIDEST * aim, floor), margin)


def fitted(
    settings: Settings, wanted: Ring, error: float, clearance: float, limit: Limits, largest: float
) -> Ring | None:
    """The wanted ring, or a smaller one, or one beside its point, so that it lies in the domain."""
    z, radius = wanted
    room = 0.9 * clearance - limit.spacing
    if room >= radius:
        return wanted
    if room > max(SAFETY * error / 2, ON_BOUNDARY * settings.aim, limit.floor):
        return Ring(z, room)
    # A ring beside a point that is outside must be as small as its distance, to tell.
    radius = min(-clearance / 2, largest / 4) if -clearance > SAFETY * error else radius / 2
    radius = max(radius, limit.floor)
    centers = z + radius * _OFFSETS
    clearances = settings.domain._clearance(centers)
    for row in np.flatnonzero(clearances.max(axis=1) > 1.1 * radius)[:1]:
        return Ring(complex(centers[row, clearances[row].argmax()]), radius)
    return None


def side(
    ring: Ring, reading: Reading, clearance: float, limit: Limits
) -> Literal["boundary", "outside"] | None:
    """Whether a ring shows for sure that a point beside it is on the boundary, or outside."""
    if reading.misfit >= BESIDE_MISFIT and ring.radius > 4 * limit.floor:
        return None
    if max(abs(clearance), reading.error) <= limit.margin and ring.radius <= limit.last:
        return "boundary"
    distance = abs(reading.z - ring.center) + ring.radius
    if -clearance > max(limit.margin, SAFETY * reading.error, distance / SAFETY):
        return "outside"
    return None
