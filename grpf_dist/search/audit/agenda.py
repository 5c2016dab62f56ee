"""The open tiles, what each is waiting for, and the leads that they have given."""

from collections.abc import Callable

import numpy as np

from ...arrays import Complexes
from ...geometry.box import Box
from ...geometry.plane import Neighbours, grain
from ..points import Lead
from ..rings.probe import SAFETY, State
from ..rings.probes import Probes
from ..settings import Settings
from .branches import Branches
from .limits import ERRORS, FAINTEST
from .places import Cause, Place
from .tiles import FEWEST, FRESH, MARGIN, Tile, Tried

# A cluster's tile is so many times its width. Clusters nest no deeper than the second figure.
AROUND, DEEPEST = 2.5, 6
# A lead is tried again once a model has moved it by this share of its error. A model that makes
# up a pair moves it at will, so that must move by a share of the tile.
MOVED = 0.1
# In spacings of doubles: a lead with less room than this is rounding.
ROOMY = 16


class Agenda:
    """The open `tiles`, the `places` that are given up, and the `branches` located so far."""

    def __init__(self, settings: Settings, probes: Probes) -> None:
        self._settings, self._probes = settings, probes
        self.tiles = [Tile(settings.shape, settings.shape.box, settings.shape.box)]
        self._whole = Tile(settings.shape, settings.shape.box, settings.shape.box)
        self.places: list[Place] = []
        self.branches = Branches(settings)
        self.leads: list[Lead] = []
        self.earlier: list[Tile] = []  # those that were open when this round began
        self._zooms: list[Tile] = []
        self._crowds: list[Box] = []

    def give_up(self, cause: Cause, tile: Tile) -> list[Tile]:
        """Leave a tile unresolved. No tile takes its place."""
        self.places.append(Place.of(cause, tile))
        return []

    def keep_out(self, z: complex, radius: float, tile: Tile) -> list[Tile]:
        """Leave unresolved a disk in which points accumulate. No tile goes into it any more."""
        crowd = Box(z, z).widened(radius / 2**0.5)
        if any(box.holds(np.array([z]), -radius / 4)[0] for box in self._crowds):
            return self.give_up(Cause.ACCUMULATION, tile)
        self._crowds.append(crowd)
        self._probes.active = [probe for probe in self._probes.active if not crowd.holds(probe.z)]
        self.places.append(Place(Cause.ACCUMULATION, np.array([z]), np.array([radius])))
        return [tile.without(self._crowds)]

    def follow(self, tile: Tile, leads: list[Lead]) -> bool:
        """Start on the leads that are new to the tile, and return whether there were any."""
        new = [lead for lead in leads if lead.reach > ROOMY * grain(lead.z)]
        new = [lead for lead in new if not tile.has_tried(lead.z, lead.order)]
        new = [lead for lead in new if not self._masked(tile, lead)]
        for lead in new:
            same = MOVED * min(lead.error + lead.width, lead.reach / SAFETY)
            same = same + FAINTEST * self._settings.finest if lead.order else np.inf
            tile.tried.append(Tried(lead.z, lead.order, same))
            if lead.order:
                self.leads.append(lead)
            else:  # no ring winds round a pair
                radius = min(AROUND * lead.width + SAFETY * lead.error, lead.reach / 2)
                self._zooms += _zoomed(tile, lead.z, radius, lead.members)
        return bool(new)

    def _masked(self, tile: Tile, lead: Lead) -> bool:
        """Whether a lead may be a branch point, on a cut or the boundary where no ring can tell."""
        return self.branches.masks(lead) and (
            tile.cut or tile.shape.clearance(np.array([lead.z]))[0] < ERRORS * lead.error
        )

    def work(self, visit: Callable[[Tile], list[Tile]]) -> None:
        """Visit every tile that waits for no ring, and for no tile that zooms into it.

        `visit` gives the tiles that take the place of one. If that is the tile itself, it waits.
        """
        self._zoom_on_clusters()
        busy = [probe.z for probe in self._probes.active]
        self.earlier, self.tiles = self.tiles, []
        for depth in sorted({tile.depth for tile in self.earlier}, reverse=True):
            deeper = [tile.bounds.center for tile in self.tiles + self._zooms]
            waits = _waiting_for(np.array(busy + deeper, complex))
            queue = [tile for tile in self.earlier if tile.depth == depth]
            while queue:
                if len((tile := queue.pop().without(self._crowds)).spots):
                    for successor in [tile] if waits(tile) else visit(tile):
                        (self.tiles if successor is tile else queue).append(successor)
        self._zoom_on_branches()
        while self._zooms:
            tile = self._zooms.pop().without(self._crowds)
            self.tiles += visit(tile) if len(tile.spots) else []
        self._probes.launch(self.leads)
        self.leads = []

    def _zoom_on_branches(self) -> None:
        """Give a tile to each branch point that a point may be, so as to locate it better."""
        for branch in self.branches.confusable(self._probes.z, self._probes.radius):
            if not self._whole.has_tried(branch.z, 1):
                self._whole.tried.append(Tried(branch.z, 1, branch.error / ERRORS))
                self._zooms.append(self._whole.zoomed(branch.z, ERRORS * branch.error, FRESH))

    def _zoom_on_clusters(self) -> None:
        """Give each cluster that a ring has met a tile of its own."""
        ended, self._probes.ended = self._probes.ended, []
        for probe in (probe for probe in ended if probe.state is State.CLUSTER):
            around = [t for t in self.tiles if t.bounds.holds(probe.z, MARGIN / 2 * t.radius)]
            if around:
                tile = max(around, key=lambda tile: tile.depth)
                radius = min(AROUND * probe.trouble, tile.radius / 2)
                count = max(probe.lead.members, abs(probe.order))
                self.tiles += _zoomed(tile, probe.z, radius, count)


def _zoomed(tile: Tile, z: complex, radius: float, count: int) -> list[Tile]:
    return [tile.zoomed(z, radius, FEWEST + 2 * count)] if tile.depth < DEEPEST else []


def _waiting_for(places: Complexes) -> Callable[[Tile], bool]:
    """A test of whether a tile has any of the places in its patch."""
    nearby = Neighbours(places) if len(places) else None

    def waits(tile: Tile) -> bool:
        if nearby is None:
            return False
        box = tile.bounds.widened(MARGIN * tile.radius)
        near = nearby.within(np.array([box.center]), np.array([box.radius]))[1]
        return bool(box.holds(places[near]).any())

    return waits
