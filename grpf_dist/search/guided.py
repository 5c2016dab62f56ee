"""The guided method: explain, audit, sample, until every tile of the domain is accounted for."""

import numpy as np

from ..geometry.plane import Neighbours, grain
from .audit import mistakes
from .audit.account import FAINTEST, Account
from .audit.causes import CROWDED, Causes
from .audit.noise import ROUNDING
from .audit.patch import Patch
from .audit.places import Cause
from .audit.sampling import fill, refined, take_stock, troubles
from .audit.tiles import MARGIN, Tile
from .audit.voids import Voids
from .ledger import Ledger
from .points import Factor, Lead
from .proof.probe import SAFETY, State
from .proof.probes import Probes
from .settings import Settings
from .sketched import Sketched

# A model needs so many samples. A cluster gets them, and two more for each of its points.
FEWEST_SAMPLES = 10
# A cluster's tile is so many times its width. Clusters nest no deeper than the second figure.
AROUND, DEEPEST = 2.5, 6
# A tile that meets an area without values is divided down to this share of the domain's radius.
BESIDE_VOID = 1 / 12
# A tile with leads waits for them, unless its misfit is this many times too large.
FAR_SHORT = 3e3
# The search stops refining after so many samples, and so many more for each point found.
PATIENCE, FOR_EACH_POINT = 40_000, 100


class Guided:
    """The open `tiles`. `advance` enters the points of the next round in the ledger."""

    def __init__(self, settings: Settings, ledger: Ledger, probes: Probes) -> None:
        self._settings, self._ledger, self._probes = settings, ledger, probes
        shape = settings.shape
        self.tiles = [Tile(shape, shape.box, shape.box)]
        self.causes = Causes(settings, ledger, self._follow)
        self.resolution, self.misfits = settings.resolution, list[float]()
        self._leads: list[Lead] = []
        self._zooms: list[Tile] = []
        self._first = 0
        self.outside: list[Factor] = []
        self._sketched = Sketched(settings, ledger, probes)

    def advance(self) -> None:
        """Go on until new samples are needed, or nothing is left to do."""
        ledger, probes, count = self._ledger, self._probes, len(self._ledger)
        if not self._first:
            self._first = count
            if mistakes.has_no_phase(ledger.log):
                self.tiles = self.causes.give_up(Cause.REAL, self.tiles[0])
        for _ in range(100):
            if len(ledger) > count or not (self.tiles or probes.active):
                return
            probes.advance()
            self._zoom_in()
            self.causes.noise.advance()
            self.causes.jumps.advance()
            if not self._sketched.advance():
                self._visit_all()
            probes.launch(self._leads)
            self._leads = []
            probes.request()
            ledger.commit()
        for tile in self.tiles:
            self.causes.give_up(Cause.STUCK, tile)
        self.tiles = []

    def _visit_all(self) -> None:
        """Visit the deepest tiles first, as those round them wait until they are done."""
        busy = [probe.z for probe in self._probes.active]
        small = 8 * CROWDED * self._settings.shape.radius
        stalled = [t.bounds.center for t in self.tiles if t.radius < small]
        self.causes.stalled = np.array(stalled, complex)
        tiles, self.tiles = self.tiles, []
        for depth in sorted({tile.depth for tile in tiles}, reverse=True):
            deeper = [tile.bounds.center for tile in self.tiles + self._zooms]
            places = np.array(busy + deeper, complex)
            nearby = Neighbours(places) if len(places) else None
            queue = [tile for tile in tiles if tile.depth == depth]
            while queue:
                tile = queue.pop()
                if not len(tile.spots):
                    continue
                if nearby:
                    box = tile.bounds.widened(MARGIN * tile.radius)
                    near = nearby.within(np.array([box.center]), np.array([box.radius]))[1]
                    if box.holds(places[near]).any():
                        self.tiles.append(tile)
                        continue
                for successor in self._visit(tile):
                    (self.tiles if successor is tile else queue).append(successor)
        while self._zooms:
            tile = self._zooms.pop()
            self.tiles += self._visit(tile) if len(tile.spots) else []

    def _visit(self, tile: Tile) -> list[Tile]:
        """Audit a tile, and return the tiles that take its place."""
        ledger, causes = self._ledger, self.causes
        patch = Patch(tile, ledger, self._probes)
        spots = patch.at(tile.spots)
        spots, voids = spots[patch.clear(spots)], Voids(patch, ledger)
        if not len(spots) or causes.branches.fills(tile):
            return []
        missing = max(tile.least, FEWEST_SAMPLES) - len(patch.u) - len(patch.voids)
        tile.least = 0
        if missing > 3 and fill(patch, ledger, missing, spots):
            return [tile]
        last = voids.areas and tile.radius < BESIDE_VOID * self._settings.shape.radius
        if len(patch.u) < FEWEST_SAMPLES:
            if last or (len(patch.voids) >= FEWEST_SAMPLES and not len(patch.u)):
                return causes.give_up(voids.cause, tile)
            if len(patch.voids) < 2 * FEWEST_SAMPLES and fill(patch, ledger, FEWEST_SAMPLES, spots):
                return [tile]
            return tile.parts(2, 0) if voids.areas else causes.give_up(Cause.STUCK, tile)

        rounding = ROUNDING * (1 + abs(patch.log.real).max())
        rounding += grain(tile.bounds.center) / abs(patch.stretch(patch.u)).min() / 10
        account = Account(patch, self._settings, max(causes.noise.level(tile), rounding))
        take_stock(account)
        if (tiles := causes.branch_beside(account)) is not None:
            return tiles
        if account.settled and not self._follow(tile, account.leads):
            if len(voids.doubtful):
                ledger.want(voids.doubtful)
                return [tile]
            causes.places += voids.areas
            return self._settle(account, tile)
        causes.listen(account)
        if self._follow(tile, account.merged()):
            return [tile]
        near_enough = np.median(account.shortfall) < FAR_SHORT
        free = len(patch.others) > len(patch.u) and not near_enough
        leads = [lead for lead in account.leads if account.apart(lead)]
        if (
            not (free or tile.cut)
            and self._follow(tile, leads)
            and near_enough
            and len(account.inner_string) < 3
        ):
            return [tile]
        if account.settled:
            return [tile]
        if last:
            return [tile] if self._leads_in(tile) else causes.give_up(voids.cause, tile)
        if (tiles := causes.explain(account)) is not None:
            return tiles
        if tile.cut and self._follow(tile, leads):
            return [tile]
        if disks := troubles(account):
            holes = []
            for disk in disks:
                tile, inner = tile.carved(*disk)
                holes.append(inner)
            return [tile, *holes]
        allowed = self._first + PATIENCE + FOR_EACH_POINT * len(self._probes.found)
        if len(ledger) > allowed:
            return causes.give_up(Cause.STUCK, tile)
        tiles = refined(account, ledger)
        tiles = [part for part in tiles if len(part.spots)]
        cleared = [part for part in tiles if part is not tile and account.clears(part)]
        for part in cleared:
            self._settle(account, part)
        return [part for part in tiles if part not in cleared]

    def _leads_in(self, tile: Tile) -> bool:
        return any(tile.bounds.holds(lead.z) for lead in self._leads)

    def _settle(self, account: Account, tile: Tile) -> list[Tile]:
        patch = account.patch
        self.causes.settle(account, tile)
        self.outside += account.outside()
        self.misfits.append(account.level)
        if account.at_noise:
            widths = account.widths[account.shortfall <= 1]
            self.resolution = max(self.resolution, 10 * float(widths.max(initial=0)))
        # The model of what is left gives residues better than a tiny ring does.
        inside = np.flatnonzero(tile.holds(patch.w(patch.places)))
        leads = account.coefficient(patch.places[inside], patch.orders.real[inside])
        for at, lead in zip(patch.factors[inside], leads.tolist(), strict=True):
            factor = self._probes.found[at]
            if 100 * account.level < factor.lead_error and not tile.doubled:
                factor.lead, factor.lead_error = lead, 100 * account.level
        return []

    def _follow(self, tile: Tile, leads: list[Lead]) -> bool:
        """Start on the leads that are new to the tile, and return whether there were any."""
        new = [
            lead for lead in leads if not tile.has_tried(lead.z) and lead.reach > 16 * grain(lead.z)
        ]
        new = [lead for lead in new if not self.causes.branches.masks(lead)]
        for lead in new:
            same = (
                min(lead.error + lead.width, lead.reach / 10) / 10
                if lead.order
                else tile.radius / 100
            )
            tile.tried.append((lead.z, same + FAINTEST * self._settings.finest))
            if lead.order:
                self._leads.append(lead)
            elif tile.depth < DEEPEST:
                radius = min(AROUND * lead.width + SAFETY * lead.error, lead.reach / 2)
                self._zooms.append(tile.zoomed(lead.z, radius, FEWEST_SAMPLES + 2 * lead.members))
        return bool(new)

    def _zoom_in(self) -> None:
        """Give each cluster that a ring has met a tile of its own."""
        ended, self._probes.ended = self._probes.ended, []
        for probe in ended:
            around = [tile for tile in self.tiles if tile.bounds.holds(probe.z, 0.1 * tile.radius)]
            if probe.state is State.CLUSTER and around:
                tile = max(around, key=lambda tile: tile.depth)
                radius = min(AROUND * probe.trouble, tile.radius / 2)
                least = FEWEST_SAMPLES + 2 * max(probe.lead.members, abs(probe.order))
                if tile.depth < DEEPEST:
                    self.tiles.append(tile.zoomed(probe.z, radius, least))
