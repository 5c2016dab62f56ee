"""The places that the audit gives up, each with the name of its cause."""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from ...geometry.plane import Neighbours, components, enclose
from .tiles import Tile


class Cause(Enum):
    """Why a place is given up."""

    CUT, STEPS, ACCUMULATION, STUCK, NOISE = range(5)
    ZERO, INFINITE, NAN = range(5, 8)
    REAL, CONJUGATED, IGNORES_IMAGINARY, NOT_ANALYTIC = range(8, 12)
    BESIDE_BRANCH = 12


class Place(NamedTuple):
    """Disks that cover something unresolved."""

    cause: Cause
    z: Complexes
    radius: Floats

    @classmethod
    def of(cls, cause: Cause, tile: Tile) -> "Place":
        """A whole tile."""
        center = tile.bounds.center
        radius = min(tile.radius, 1.05 * abs(tile.spots - center).max(initial=tile.radius / 2))
        return cls(cause, np.array([center]), np.array([max(radius, 0.0)]))


def joined(places: list[Place]) -> Iterator[tuple[Cause, complex, float]]:
    """One disk for each set of places that touch and have the same cause."""
    for cause in Cause:
        same = [place for place in places if place.cause is cause and len(place.z)]
        if not same:
            continue
        z, radius = (np.concatenate([place[k] for place in same]) for k in (1, 2))
        a, b = Neighbours(z).within(z, 2.2 * radius)
        touching = abs(z[a] - z[b]) <= 1.1 * (radius[a] + radius[b])
        label = components(len(z), a[touching], b[touching])
        for group in np.unique(label):
            member = label == group
            center = enclose((z[member, None] + radius[member, None] * 1j ** np.arange(4)).ravel())[
                0
            ]
            yield cause, center, float((abs(z[member] - center) + radius[member]).max())
