"""Roots that the model of one tile has seen in another, which may have been closed without them.

A row can leave no trace in the samples of a tile. But once its neighbour has found a part of it
and divided that out, the rest shows there. So the search follows a row from any part to its ends.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...geometry.box import Box
from ...geometry.charts import PLAIN
from ..ledger import Ledger
from ..rings.probes import Probes
from .account import Account
from .agenda import Agenda
from .limits import IN_HOLE, SHARP
from .tiles import Tile

# Roots further from a tile than this share of its radius may stand for any smooth function, and
# so may doubtful ones as far from any known point.
BESIDE = 0.5
# So many samples that are nearer to a root than the tile is have had a better look at it.
WITNESSES = 3


class Suspect(NamedTuple):
    """A root at z, `distance` from the tile that saw it, when `known` points lay round it.

    It is `stray` if that tile's model was not sure of it.
    """

    z: complex
    distance: float
    tile: Tile
    known: int
    stray: bool


class Suspects:
    """Those of the tiles that are accounted for."""

    def __init__(self, ledger: Ledger, probes: Probes, agenda: Agenda) -> None:
        self._ledger, self._probes, self._agenda = ledger, probes, agenda
        self._suspects: list[Suspect] = []

    def note(self, account: Account) -> None:
        """Take the roots beside a tile that is accounted for."""
        patch, tile, roots = account.patch, account.patch.tile, account.roots
        if roots is None or tile.chart is not PLAIN or tile.doubled or account.level > SHARP:
            return
        z = patch.z(roots.u)
        distance = abs(z - tile.box.clipped(z))
        near = (distance > 0) & (distance < BESIDE * tile.radius) & (tile.shape.clearance(z) > 0)
        seen = (values[near].tolist() for values in (z, distance, roots.stray))
        for place, gap, stray in zip(*seen, strict=True):
            self._suspects.append(Suspect(place, gap, tile, self._points_round(place, gap), stray))

    def tiles(self) -> list[Tile]:
        """A tile round each that is unexplained, once the search round it has ended."""
        suspects, self._suspects, tiles = self._suspects, [], list[Tile]()
        centers = np.array([tile.bounds.center for tile in self._agenda.tiles], complex)
        radii = np.array([tile.radius for tile in self._agenda.tiles])
        for suspect in sorted(suspects, key=lambda suspect: suspect.distance):
            z, radius = suspect.z, suspect.tile.radius
            if (abs(centers - z) < radii + radius).any():
                self._suspects.append(suspect)
            elif not (self._explained(suspect) or any(tile.box.holds(z) for tile in tiles)):
                tiles.append(replace(suspect.tile.zoomed(z, radius, IN_HOLE), depth=0))
        return tiles

    def _points_round(self, z: complex, radius: float) -> int:
        return int((abs(self._probes.z - z) < radius).sum())

    def _explained(self, suspect: Suspect) -> bool:
        z, distance, tile, known, stray = suspect
        reach = BESIDE * tile.radius
        return (
            (stray and not self._points_round(z, reach))
            or self._points_round(z, distance) > known
            or len(self._ledger.within(Box(z, z).widened(distance / 2))) >= WITNESSES
            or any((abs(place.z - z) < place.radius + reach).any() for place in self._agenda.places)
        )
