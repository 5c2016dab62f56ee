"""Exterior candidates: roots that the model of one tile has seen in another, perhaps closed, tile.

A row can leave no trace in the samples of a tile. But once its neighbour has found a part of it
and divided that out, the rest shows there. So the search follows a row from any part to its ends.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...geometry.box import Box
from ..ledger import Ledger
from ..rings.probes import Probes
from ..singularities.places import Place
from .audit import Audit
from .tile import IN_HOLE, Hole, Tile

# Roots further from a tile than this share of its radius may stand for any smooth function, and
# so may uncertain ones as far from any known point.
BESIDE = 0.5
# So many samples that are nearer to a root than the tile is have had a better look at it.
WITNESSES = 3


class Sighting(NamedTuple):
    """A root at z, `distance` from the tile that saw it, when `known` points lay round it."""

    z: complex
    distance: float
    tile: Tile
    known: int
    uncertain: bool


class Exterior:
    """Those of the tiles that are accepted."""

    def __init__(self, ledger: Ledger, probes: Probes) -> None:
        self._ledger, self._probes = ledger, probes
        self._seen: list[Sighting] = []

    def note(self, audit: Audit) -> None:
        """Take the roots beside a tile that is accepted."""
        tile, roots = audit.tile, audit.fit.roots
        if roots is None or audit.fit.noisy or audit.fit.model.two_sheets:
            return
        z = audit.patch.z(roots.u)
        distance = abs(z - tile.box.clipped(z))
        near = (distance > 0) & (distance < BESIDE * tile.radius) & (tile.shape.clearance(z) > 0)
        seen = (values[near & roots.matters].tolist() for values in (z, distance, roots.uncertain))
        for place, gap, uncertain in zip(*seen, strict=True):
            self._seen.append(Sighting(place, gap, tile, self._points_round(place, gap), uncertain))

    def tiles(self, open_tiles: list[Tile], places: list[Place]) -> list[Tile]:
        """A tile round each that is unexplained, once the search round it has ended."""
        seen, self._seen, tiles = self._seen, [], list[Tile]()
        centers = np.array([tile.box.center for tile in open_tiles], complex)
        radii = np.array([tile.radius for tile in open_tiles])
        for one in sorted(seen, key=lambda one: one.distance):
            z, radius = one.z, one.tile.radius
            if (abs(centers - z) < radii + radius).any():
                self._seen.append(one)
            elif not (self._explained(one, places) or any(tile.box.holds(z) for tile in tiles)):
                tile = one.tile.around(Hole(z, radius), IN_HOLE, deeper=True)
                tiles.append(replace(tile, depth=0, holes=()))
        return tiles

    def _points_round(self, z: complex, radius: float) -> int:
        return int((abs(self._probes.z - z) < radius).sum())

    def _explained(self, one: Sighting, places: list[Place]) -> bool:
        z, distance, tile, known, uncertain = one
        reach = BESIDE * tile.radius
        return (
            (uncertain and not self._points_round(z, reach))
            or self._points_round(z, distance) > known
            or len(self._ledger.within(Box(z, z).widened(distance / 2))) >= WITNESSES
            or any((abs(place.z - z) < place.radius + reach).any() for place in places)
        )
