"""Domains with circular edges."""

from dataclasses import dataclass
from math import ceil, pi, sqrt, tau
from typing import Any

import numpy as np

from ..arrays import Complexes, Floats
from .domain import THIN, Domain, divide, finite, interval, positive
from .plane import distance_to_segment, grain, nearest_on_segment

# A chord of 15° leaves its arc at 7.5°, well below any angle of a triangle.
WIDEST_CHORD = tau / 24


def _on_circle(center: complex, radius: Any, direction: Complexes, inward: Any) -> Complexes:
    """Points of a circle, moved just far enough to the domain's side to outweigh rounding."""
    safe = radius + 2 * inward * grain(abs(center) + radius)
    return np.asarray(center + safe * (direction / abs(direction)))


def _directions(start: float, stop: float, angle: float) -> Complexes:
    """Unit vectors from `start` to `stop` inclusive, at most `angle` apart."""
    count = ceil(abs(stop - start) / min(angle, WIDEST_CHORD))
    return np.asarray(np.exp(1j * np.linspace(start, stop, count + 1)))


@dataclass(frozen=True)
class Disk(Domain):
    """A disk.

    Parameters
    ----------
    center : complex
    radius : float
    """

    center: complex
    radius: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "center", finite("the disk's center", self.center))
        object.__setattr__(self, "radius", positive("the disk's radius", self.radius))

    def _disk(self) -> tuple[complex, float]:
        return self.center, self.radius

    def _measures(self) -> tuple[float, float]:
        return pi * self.radius * self.radius, tau * self.radius

    def _clearance(self, z: Complexes) -> Floats:
        return np.asarray(self.radius - abs(z - self.center))

    def _nearest(self, z: Complexes) -> Complexes:
        return _on_circle(self.center, self.radius, z - self.center, -1)

    def _loops(self, step: float) -> list[Complexes]:
        directions = _directions(0, tau, step / self.radius)[:-1]
        return [_on_circle(self.center, self.radius, directions, -1)]

    def _corners(self) -> Complexes:
        return np.empty(0, complex)

    def _midpoint(self, a: Complexes, b: Complexes) -> Complexes:
        return _on_circle(self.center, self.radius, (a + b) / 2 - self.center, -1)


@dataclass(frozen=True)
class Annulus(Domain):
    """A ring, or a sector of one.

    Parameters
    ----------
    center : complex
    radii : pair of float
        The inner and outer radius. The inner may be 0, which gives a sector of a disk.
    angles : pair of float, optional
        The sector runs anticlockwise from the first angle to the second, in radians.
    """

    center: complex
    radii: tuple[float, float]
    angles: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "center", finite("the annulus's center", self.center))
        object.__setattr__(self, "radii", interval("the annulus's range of radii", self.radii))
        if self.radii[0] < 0:
            raise ValueError(f"the annulus's inner radius is negative: {self.radii[0]!r}")
        if self.angles is not None:
            start, stop = interval("the annulus's range of angles", self.angles)
            whole = np.isclose(stop - start, tau, rtol=1e-12, atol=0)
            if stop - start > tau and not whole:
                raise ValueError(f"the angles {self.angles!r} span over 2π: give them in radians")
            object.__setattr__(self, "angles", None if whole else (start, stop))

    def _measures(self) -> tuple[float, float]:
        inner, outer = self.radii
        span = self.angles[1] - self.angles[0] if self.angles else tau
        sides = 2 * (outer - inner) if self.angles else 0
        return span * (outer + inner) * (outer - inner) / 2, span * (outer + inner) + sides

    def _clearance(self, z: Complexes) -> Floats:
        inner, outer = self.radii
        w = z - self.center
        radial = np.minimum(outer - abs(w), abs(w) - inner if inner else np.inf)
        if self.angles is None:
            return np.asarray(radial)
        start, stop = self.angles
        rays = np.exp(1j * np.array(self.angles))
        side = np.minimum(*(distance_to_segment(w, inner * ray, outer * ray) for ray in rays))
        between = (np.angle(w) - start) % tau <= stop - start
        return np.asarray(np.where(between, np.minimum(radial, side), -side))

    def _nearest(self, z: Complexes) -> Complexes:
        inner, outer = self.radii
        w = z - self.center
        beyond = abs(w) > (inner + outer) / 2
        radius, inward = np.where(beyond, outer, inner), np.where(beyond, -1, 1)
        on_arc = _on_circle(self.center, radius, np.where(w == 0, 1, w), inward)
        if self.angles is None:
            return on_arc
        start, stop = self.angles
        rays = np.exp(1j * np.array(self.angles))
        a, b = (nearest_on_segment(w, inner * ray, outer * ray) for ray in rays)
        on_side = self.center + np.where(abs(a - w) < abs(b - w), a, b)
        return np.where((np.angle(w) - start) % tau <= stop - start, on_arc, on_side)

    def _loops(self, step: float) -> list[Complexes]:
        inner, outer = self.radii
        start, stop = self.angles or (0, tau)
        # A chord of the outer circle must stay well clear of the inner one.
        step = min(step, sqrt(outer) * sqrt(outer - inner))
        rim = _on_circle(self.center, outer, _directions(start, stop, step / outer), -1)
        hole = np.array([self.center])
        if inner:
            # Across a thin ring, the nodes must face each other.
            angle = step / (outer if outer - inner < THIN * step else inner)
            hole = _on_circle(self.center, inner, _directions(stop, start, angle), 1)
        if self.angles is None:
            return [rim[:-1], hole[:-1]] if inner else [rim[:-1]]
        inward, outward = divide(rim[-1], hole[0], step), divide(hole[-1], rim[0], step)
        return [np.concatenate([rim[:-1], inward, hole[:-1], outward])]

    def _midpoint(self, a: Complexes, b: Complexes) -> Complexes:
        middle = (a + b) / 2
        w = middle - self.center
        turn = (b - a) / w
        outer = turn.imag > 0  # the domain is on the left
        radius = np.where(outer, self.radii[1], self.radii[0])
        curved = _on_circle(self.center, radius, w, np.where(outer, -1, 1))
        # The centre of a sector may have been moved, and the edges at it are no arcs.
        on_arc = (abs(turn.imag) > abs(turn.real)) & (abs(abs(w) - radius) < radius / 4)
        return np.where(on_arc, curved, middle)
