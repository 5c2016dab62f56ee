"""Tiles: the parts of the domain that are accounted for one by one."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf, pi
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Complexes
from ...geometry import Shape
from ...geometry.box import Box
from ...geometry.charts import PLAIN, Chart, RootChart
from ...geometry.plane import grain
from ...geometry.scatter import lattice
from ..models.trend import Power

# A tile's patch reaches this share of its radius further, so that nothing can lie between two.
MARGIN = 0.2
# A tile is too small to divide at so many spacings of doubles.
SMALLEST = 512
# The rim of a hole has so many spots.
RIM = 16
# A model needs so many samples. A cluster gets them, and two more for each of its points.
FEWEST = 10
# The samples that a tile round a branch point, or on a chart, starts with.
FRESH = 30
# Leads further apart than this share of the radius are never the same.
SAME_LEAD = 0.01
_CIRCLE: Complexes = np.exp(2j * pi * np.arange(RIM) / RIM).astype(complex)


class Tried(NamedTuple):
    """A lead that has been followed, and how `near` to it another counts as the same."""

    z: complex
    order: int
    near: float


@dataclass(eq=False)
class Tile:
    """The part of the domain that lies in `box` and, on the `chart`, in `window`.

    Attributes
    ----------
    holes : parts of it that are left to tiles of their own.
    doubled : whether f² is modelled, because a cut in it only flips the sign of f.
    cut : whether a cut is known to pass through it.
    least : the samples that it needs before it is worth a model.
    depth : how many times the search has zoomed in on a cluster to get here.
    level : the misfit of the last model of it, or of its parent.
    stalls : how many refinements in a row have hardly lowered that.
    noise : that of f, as last measured here or round here.
    spare : the samples that were added only to test its model.
    extra : how many samples more than usual its model may take.
    power : a steep factor of f that a larger tile has located, with its place and error in z.
    refined : whether it has got more samples, or been divided, since that model.
    tried : the leads that have been followed here, or in a tile round this one.
    misses : how many transects have found no jump here.
    smooth_above : f has no jump here that a tile of this radius, or a larger one, could show.
    """

    shape: Shape
    box: Box
    window: Box
    chart: Chart = PLAIN
    least: int = 0
    depth: int = 0
    level: float = inf
    holes: tuple[Box, ...] = ()
    may_unfold: bool = True
    doubled: bool = False
    cut: bool = False
    misses: int = 0
    stalls: int = 0
    noise: float = 0.0
    spare: int = 0
    extra: int = 0
    power: Power | None = None
    refined: bool = True
    tried: list[Tried] = field(default_factory=list)
    smooth_above: float = inf

    @cached_property
    def spots(self) -> Complexes:
        """Points all over the tile, at which it is checked and may be sampled."""
        z = lattice(self.shape, self.box, self.chart, self.window)
        for hole in self.holes:
            rim = hole.clipped(hole.center + hole.radius * _CIRCLE)
            rim = rim[self.box.holds(rim) & (self.shape.clearance(rim) >= 0)]
            z = np.append(z, rim[self.window.holds(self.chart.of(rim))])
        return z[~self.in_hole(z, 1 - 1e-6)]

    def in_hole(self, z: Complexes, share: float = 1.0) -> Bools:
        """Whether each point is in a hole, or in the middle `share` of one."""
        inside = np.zeros(len(z), bool)
        for hole in self.holes:
            inside |= hole.holds(z, (share - 1) * hole.radius / 2**0.5)
        return inside

    def carved(self, z: complex, radius: float, least: int) -> tuple["Tile", "Tile"]:
        """The tile with a hole round a place, and the tile that fills the hole."""
        inner = self.zoomed(z, radius, least)
        hole = inner.box
        inner.depth = self.depth
        inner.box = inner.window = Box(*self.box.clipped(np.array(hole)).tolist())
        inner.may_unfold, inner.cut = self.may_unfold, self.cut
        return self._like(self.box, self.window, holes=(*self.holes, hole), stalls=0), inner

    def without(self, boxes: list[Box]) -> "Tile":
        """The tile with a hole for each of the boxes that its patch meets. It may be itself."""
        near = self.box.widened(MARGIN * self.box.radius)
        new = [b for b in boxes if b not in self.holes and near.meets(b)]
        holes = (*self.holes, *new)
        return self._like(self.box, self.window, holes=holes, stalls=0) if new else self

    @cached_property
    def bounds(self) -> Box:
        """A box round the tile in the plane of z."""
        return self.box if self.chart is PLAIN else Box.round(self.spots)

    @property
    def radius(self) -> float:
        return self.bounds.radius

    @property
    def whole(self) -> bool:
        """Whether it is all of the domain."""
        return self.window == self.shape.box and not self.holes

    def holds(self, w: Complexes, slack: object = 0.0, beyond: float = 0.0) -> Bools:
        """Whether each point of the chart is within `slack` of the tile."""
        z, reach = self.chart.back(w), slack * abs(self.chart.stretch(w))
        inside = self.window.holds(w, slack) & self.box.holds(z, reach)
        inside &= self.chart.admits(w, beyond) & ~self.in_hole(z, 0.98)
        inside[inside] = self.shape.clearance(z[inside]) >= -(reach + 8 * grain(z))[inside]
        return np.asarray(inside)

    def has_tried(self, z: complex, order: int) -> bool:
        """Whether a lead is no news. A tile that zooms on a pair says nothing of its points."""
        return any(
            abs(z - old.z) <= min(old.near, SAME_LEAD * self.radius) and (old.order or not order)
            for old in self.tried
        )

    def parts(self, halvings: int, least: int) -> list["Tile"]:
        """The tile, halved so many times."""
        windows = [self.window]
        for _ in range(halvings):
            windows = [half for window in windows for half in window.halves()]
        plain = self.chart is PLAIN
        return [
            self._like(
                window if plain else self.box, window, least=least, spare=0, extra=0, cut=False
            )
            for window in windows
        ]

    def zoomed(self, z: complex, radius: float, least: int) -> "Tile":
        """A new tile round a place in this one."""
        box = Box(z, z).widened(max(radius, SMALLEST * grain(z)))
        return Tile(
            self.shape,
            box,
            box,
            least=least,
            depth=self.depth + 1,
            noise=self.noise,
            power=self.power,
            doubled=self.doubled,
        )

    def unfolded(self, chart: RootChart) -> "Tile":
        """The tile on a chart round a branch point, but for the chart's inner disk."""
        nearest = self.shape.pulled_in(self.box.clipped(np.array([chart.point])))
        window = Box.round(chart.of(np.append(self.spots, nearest)))
        return self._afresh(window.widened(0.05 * window.radius), chart=chart)

    def folded(self) -> "Tile":
        """The tile in the plane of z again, for good."""
        return self._afresh(self.box, chart=PLAIN, may_unfold=False)

    def with_cut(self) -> "Tile":
        """The tile, now that a cut is known to pass through it."""
        return self._like(self.box, self.window, cut=True)

    def squared(self) -> "Tile":
        """The tile for models of f²."""
        return self._afresh(self.window, doubled=True)

    def _afresh(self, window: Box, **changes: object) -> "Tile":
        return self._like(self.box, window, least=FRESH, level=inf, stalls=0, spare=0, **changes)

    def _like(self, box: Box, window: Box, **changes: object) -> "Tile":
        return replace(self, box=box, window=window, tried=list(self.tried), **changes)  # type: ignore[arg-type]
