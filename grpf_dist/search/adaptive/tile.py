"""Tiles: the parts of the domain that are audited one by one."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf, pi
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Complexes
from ...geometry import Shape
from ...geometry.box import Box
from ...geometry.plane import grain
from ...geometry.scatter import lattice
from ..models.trend import Power
from ..singularities.stencil import Stencil

# A tile's patch reaches this share of its radius further, so that nothing can lie between two.
MARGIN = 0.2
# In spacings of doubles: a tile any smaller could not be sampled evenly.
SMALLEST = 512
# The tile in a hole starts with so many samples.
IN_HOLE = 18
# Candidates further apart than this share of the radius are never the same.
SAME_CANDIDATE = 0.01
# A candidate is tried again once its error is so many times less.
SHARPER = 30
_RIM: Complexes = np.exp(2j * pi * (np.arange(16) + 0.5) / 16).astype(complex)


class Hole(NamedTuple):
    """A disk that a tile leaves to a smaller tile, or to an accumulation."""

    z: complex
    radius: float


class Tried(NamedTuple):
    """A candidate that has had its rings, and how `near` to it another counts as the same."""

    z: complex
    near: float
    error: float


@dataclass(eq=False)
class Tile:
    """The part of the domain in `box`, less its `holes`. Only the work queue changes a tile.

    Attributes
    ----------
    least : the samples that it needs before it is worth a model.
    depth : how many larger tiles wait for it, each with a cluster that its rings could not part.
    tip : the end of a string of poles from outside the domain, if it lies round one.
    power : a steep factor of f that a larger tile has located, with its place and error in z.
    level : the misfit of its model, or of its parent's, when samples were last added.
    stalls : how many times in a row new samples have hardly lowered that. One stall sends a
        stencil, and two send a scan and end the sampling: the tile is split or given up.
    tried : the candidates that have had their rings here, or in a larger tile.
    pairs : where its last model had zeros and poles too close together for rings.
    pencils : how many a determinant's sketches have given, or None once they have no more to say.
    complete : whether the last of those had every eigenvalue.
    trials : how many times it has had fresh samples only to test its model.
    trying : those that get theirs in this round.
    known_at_rings : how many points were known in it, each time that it started rings.
    stencils : those that were sent to it.
    """

    shape: Shape
    box: Box
    holes: tuple[Hole, ...] = ()
    least: int = 0
    depth: int = 0
    tip: complex | None = None
    power: Power | None = None
    level: float = inf
    stalls: int = 0
    tried: list[Tried] = field(default_factory=list)
    trying: tuple[Tried, ...] = ()
    known_at_rings: tuple[int, ...] = ()
    pairs: tuple[complex, ...] = ()
    pencils: int | None = 0
    complete: bool = False
    trials: int = 0
    stencils: list[Stencil] = field(default_factory=list)

    @property
    def radius(self) -> float:
        return self.box.radius

    @property
    def share(self) -> float:
        """Its radius over the domain's."""
        return self.radius / self.shape.radius

    @cached_property
    def test_points(self) -> Complexes:
        """Points all over the tile, at which it is audited and may be sampled."""
        rims = [z + radius * _RIM for z, radius in self.holes]
        z = np.concatenate([lattice(self.shape, self.box), *map(self.shape.pulled_in, rims)])
        return np.asarray(z[self.box.holds(z, self.radius / 100) & ~self.in_hole(z, 0.98)])

    def in_hole(self, z: Complexes, share: float = 1.0) -> Bools:
        """Whether each point is in a hole, or in the middle `share` of one."""
        inside = np.zeros(len(z), bool)
        for hole in self.holes:
            inside |= abs(z - hole.z) < share * hole.radius
        return inside

    def holds(self, z: Complexes, slack: object = 0.0) -> Bools:
        """Whether each point is within `slack` of the tile."""
        inside = self.box.holds(z, slack) & ~self.in_hole(z, 0.98)
        inside[inside] = self.shape.clearance(z[inside]) >= -(slack + 8 * grain(z))[inside]
        return np.asarray(inside)

    def nearest(self, z: Complexes) -> Complexes:
        """About the nearest place of the tile to each point."""
        for hole in self.holes:
            z = np.where(
                abs(z - hole.z) < hole.radius, hole.z + hole.radius * np.sign(z - hole.z), z
            )
        return self.shape.pulled_in(self.box.clipped(z))

    def has_tried(self, z: complex, error: float) -> bool:
        """Whether a candidate is no news: neither elsewhere nor far sharper than one before."""
        reach = SAME_CANDIDATE * self.radius
        same = (old for old in self.tried if abs(z - old.z) <= min(old.near, reach))
        return any(SHARPER * error > old.error for old in same)

    def parts(self, halvings: int, least: int) -> list["Tile"]:
        """The tile, halved so many times."""
        boxes = [self.box]
        for _ in range(halvings):
            boxes = [half for box in boxes for half in box.halves()]
        return [self._child(box, least=least) for box in boxes]

    def without(self, holes: list[Hole]) -> "Tile":
        """The tile with those of the holes that its patch meets. It may be itself."""
        new = [h for h in holes if self.box.holds(h.z, h.radius + MARGIN * self.radius)]
        new = [hole for hole in new if hole not in self.holes]
        if not new:
            return self
        return replace(self, holes=(*self.holes, *new), stalls=0, level=inf)

    def around(self, hole: Hole, least: int, *, tip: bool = False, deeper: bool = False) -> "Tile":
        """A new tile round a disk. Unless it is `deeper`, it stays within this one."""
        box = Box(hole.z, hole.z).widened(max(hole.radius, SMALLEST * grain(hole.z)))
        if not deeper:
            box = Box(*self.box.clipped(np.array(box)).tolist())
        changes = {"least": least, "tip": hole.z if tip else None, "depth": self.depth + deeper}
        return self._child(
            box, level=inf, stalls=0, tried=[], trying=(), pencils=0, complete=False, **changes
        )

    def _child(self, box: Box, **changes: object) -> "Tile":
        fresh = replace(self, stencils=[], trials=0, known_at_rings=(), pairs=())
        return replace(fresh, box=box, **{"tried": list(self.tried)} | changes)  # type: ignore[arg-type]
