"""Samples at which f is 0, inf or nan: single ones, which do no harm, and areas."""

from typing import NamedTuple

import numpy as np

from ...arrays import Complexes
from ...geometry.plane import Neighbours
from .places import Cause, Place

# Such a sample is single if f has a value within this share of the tile's radius.
BESIDE = 1e-3
# So many of them, each nearest to the others, are an area.
AREA = 3
_AROUND = np.exp(1j * np.array([0.6, 2.7, 4.8]))


class Voids(NamedTuple):
    """The `areas` with no value, and the samples `wanted` to tell whether the others are single."""

    areas: list[Place]
    wanted: Complexes


def voids(
    own: Complexes, near: Complexes, log: Complexes, valued: Complexes, radius: float
) -> Voids:
    """Judge a tile's `own`. `near` adds those round it, and `log` has their values."""
    if not len(own):
        return Voids([], own)
    gap = Neighbours(valued).nearest(own, 1)[0][:, 0] if len(valued) else np.full(len(own), radius)
    crowded = (Neighbours(near).nearest(own, AREA)[0][:, -1] < gap) | (not len(valued))
    if crowded.any():
        return Voids([Place(cause_of(log), own[crowded], gap[crowded])], own[:0])
    return Voids([], (own[gap > 2 * BESIDE * radius, None] + BESIDE * radius * _AROUND).ravel())


def cause_of(log: Complexes) -> Cause:
    """What most of the values are."""
    size = log.real
    seen = {Cause.ZERO: size == -np.inf, Cause.INFINITE: size == np.inf, Cause.NAN: np.isnan(size)}
    return max(seen, key=lambda cause: seen[cause].sum())
