"""The polygon, with holes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Bools, Complexes, Floats
from .domain import Domain, divide, finite, real
from .plane import cross, distance_to_segment, enclose, grain, nearest_on_segment


@dataclass(frozen=True)
class Polygon(Domain):
    """A simple polygon, convex or not, with or without holes.

    Parameters
    ----------
    vertices : sequence of complex, or of pairs (x, y)
        The corners in order, either way round.
    holes : sequence of such sequences, optional
        Polygons to leave out. They may touch neither the outline nor each other.
    """

    vertices: Sequence[complex]
    holes: Sequence[Sequence[complex]] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "vertices", _corners("the polygon", self.vertices))
        object.__setattr__(self, "holes", tuple(_corners("a hole", h) for h in self.holes))
        outline, *holes = rings = self._rings()
        _refuse_crossings(rings)
        for hole in holes:
            others = (other for other in holes if other is not hole)
            if not _inside(hole[0], outline) or any(_inside(hole[0], other) for other in others):
                raise ValueError(f"the hole at {hole[0]} lies outside the polygon or in a hole")

    def _rings(self) -> list[Complexes]:
        """The corners of the outline and of each hole, with the domain on the left."""
        rings = [np.array(ring, dtype=complex) for ring in (self.vertices, *self.holes)]
        return [r if (_area(r) > 0) == (k == 0) else r[::-1] for k, r in enumerate(rings)]

    def _measures(self) -> tuple[float, float]:
        rings = self._rings()
        return sum(map(_area, rings)), sum(float(abs(r - np.roll(r, 1)).sum()) for r in rings)

    def _clearance(self, z: Complexes) -> Floats:
        distance, inside = np.full(z.shape, np.inf), np.zeros(z.shape, bool)
        for ring in self._rings():
            inside ^= _inside(z, ring)
            for a, b in _sides(ring):
                distance = np.minimum(distance, distance_to_segment(z, a, b))
        return np.where(inside, distance, -distance)

    def _nearest(self, z: Complexes) -> Complexes:
        a, b = self._edges
        feet = nearest_on_segment(z[:, None], a, b)
        return np.asarray(feet[np.arange(len(z)), abs(feet - z[:, None]).argmin(axis=1)])

    @property
    def _edges(self) -> tuple[Complexes, Complexes]:
        rings = self._rings()
        return np.concatenate(rings), np.concatenate([np.roll(ring, -1) for ring in rings])

    def _loops(self, step: float) -> list[Complexes]:
        return [np.concatenate([divide(a, b, step) for a, b in _sides(r)]) for r in self._rings()]


def _corners(name: str, given: Any) -> tuple[complex, ...]:
    """The distinct corners, from complex numbers or pairs (x, y)."""
    if isinstance(given, str) or not np.iterable(given):
        raise TypeError(f"{name} must be a sequence of vertices, not {given!r}")
    what = f"a vertex of {name}"
    z = [
        complex(real(what, v[0]), real(what, v[1])) if np.shape(v) == (2,) else finite(what, v)
        for v in given
    ]
    # A closing vertex often repeats the first only to rounding, as exp(2πi) does 1.
    same = 8 * grain(max(map(abs, z), default=0.0))
    corners = tuple(v for v, after in zip(z, z[1:] + z[:1], strict=True) if abs(v - after) > same)
    if len(corners) < 3:
        raise ValueError(f"{name} is empty: it needs at least three distinct vertices")
    return corners


def _sides(ring: Complexes) -> Iterator[tuple[complex, complex]]:
    return zip(ring.tolist(), np.roll(ring, -1).tolist(), strict=True)


def _area(ring: Complexes) -> float:
    return float(cross(ring - ring[0], np.roll(ring, -1) - ring[0]).sum() / 2)


def _inside(z: Any, ring: Complexes) -> Bools:
    """The even-odd rule, on a ray towards +∞."""
    inside = np.zeros(np.shape(z), bool)
    for a, b in _sides(ring):
        straddles = (a.imag > z.imag) != (b.imag > z.imag)
        inside ^= straddles & ((cross(b - a, z - a) > 0) == (b.imag > a.imag))
    return inside


def _refuse_crossings(rings: list[Complexes]) -> None:
    a, b = np.concatenate(rings), np.concatenate([np.roll(r, -1) for r in rings])
    center, radius = enclose(a)
    touching = 8 * grain(abs(center) + radius)
    for k, (p, q) in enumerate(zip(a, b, strict=True)):
        # Each vertex starts one side and ends another, and must keep off all the rest.
        touches = (distance_to_segment(a, p, q) <= touching).sum() > 2
        u, v = (a - p) / (q - p), (b - p) / (q - p)
        others = (a != q) & (b != p) & (np.arange(len(a)) != k)
        crosses = (u.imag * v.imag < 0) & (cross(v - u, -u) * cross(v - u, 1 - u) < 0) & others
        if touches or crosses.any():
            raise ValueError(
                f"the polygon crosses or touches itself, or has no area, at the side from {p} "
                f"to {q}: give the vertices in order round the edge"
            )
