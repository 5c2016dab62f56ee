"""The places that are left unresolved, each with its cause."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from ...geometry.plane import Neighbours, components, enclose

# Disks count as touching up to this multiple of their radii.
TOUCHING = 1.1


class Cause(Enum):
    """Why a place is given up. `findings.REASONS` explains each."""

    CUT = auto()
    WRONG_SHEET = auto()
    STEPS = auto()
    ACCUMULATION = auto()
    STUCK = auto()
    NOISE = auto()
    NOISY_PART = auto()
    ZERO = auto()
    INFINITE = auto()
    NAN = auto()
    REAL = auto()
    CONJUGATED = auto()
    IGNORES_IMAGINARY = auto()
    NOT_ANALYTIC = auto()


class Place(NamedTuple):
    """Disks that cover something unresolved."""

    cause: Cause
    z: Complexes
    radius: Floats

    @classmethod
    def disk(cls, cause: Cause, z: complex, radius: float) -> "Place":
        return cls(cause, np.array([z], complex), np.array([radius]))

    def enclosed(self) -> tuple[complex, float]:
        """One disk that holds them all."""
        center = enclose((self.z[:, None] + self.radius[:, None] * 1j ** np.arange(4)).ravel())[0]
        return center, float((abs(self.z - center) + self.radius).max())


def connected(places: list[Place]) -> Iterator[Place]:
    """The sets of disks that touch and have the same cause."""
    for cause in Cause:
        if same := [place for place in places if place.cause is cause and len(place.z)]:
            z, radius = (
                np.concatenate([p.z for p in same]),
                np.concatenate([p.radius for p in same]),
            )
            a, b = Neighbours(z).within(z, 2 * TOUCHING * radius)
            touching = abs(z[a] - z[b]) <= TOUCHING * (radius[a] + radius[b])
            label = components(len(z), a[touching], b[touching])
            for group in np.unique(label):
                yield Place(cause, z[label == group], radius[label == group])


def chained(place: Place, widest: float) -> Iterator[tuple[complex, float]]:
    """A few disks that cover the place's, and that are no wider than needed or than `widest`."""
    cause, z, radius = place
    while len(z):
        start = abs(z - z.mean()).argmax()
        reach = abs(z - z[start]) + radius + radius[start]
        taken = (reach <= 2 * widest) | (np.arange(len(z)) == start)
        center, size = Place(cause, z[taken], radius[taken]).enclosed()
        yield center, size
        left = ~taken & (abs(z - center) + radius > size)
        z, radius = z[left], radius[left]
