"""The guided method: explain, audit, sample, until every tile of the domain is accounted for."""

import numpy as np

from .audit import leads, mistakes, sampling
from .audit.account import Account
from .audit.agenda import Agenda
from .audit.causes import FOR_EACH_POINT, PATIENCE, Causes
from .audit.patch import Patch
from .audit.places import Cause
from .audit.suspects import Suspects
from .audit.tally import Tally
from .audit.tiles import Tile
from .audit.voids import Voids
from .ledger import Ledger
from .rings.probes import Probes
from .settings import Settings
from .sketched import Sketched

# A tile waits for the rings on its leads, unless it falls short by this factor all the same, or
# has so many stray poles.
FAR_SHORT, STRAYS = 3e3, 3
# A round that needs no new sample is followed by another at once, but not for ever.
MOST_IDLE_ROUNDS = 100


class Guided:
    """The state of the search. `advance` enters the points of the next round in the ledger."""

    def __init__(self, settings: Settings, ledger: Ledger, probes: Probes) -> None:
        self._settings, self._ledger, self._probes = settings, ledger, probes
        self._sketched = Sketched(settings, ledger, probes)
        self.agenda, self.tally = Agenda(settings, probes), Tally(settings.resolution, probes)
        self.causes = Causes(settings, ledger, probes, self.agenda, self.tally)
        self._suspects = Suspects(ledger, probes, self.agenda)
        self._first = 0

    def advance(self) -> None:
        """Go on until new samples are needed, or nothing is left to do."""
        ledger, probes, agenda, count = self._ledger, self._probes, self.agenda, len(self._ledger)
        if not self._first and mistakes.has_no_phase(ledger.log):
            agenda.give_up(Cause.REAL, agenda.tiles.pop())
        self._first = self._first or count
        for _ in range(MOST_IDLE_ROUNDS):
            if len(ledger) > count or not (agenda.tiles or probes.active):
                return
            for measurements in probes, self.causes.noise, self.causes.jumps:
                measurements.advance()
            if not self._sketched.advance():
                agenda.work(self._visit)
            agenda.tiles += self._suspects.tiles()
            if agenda.tiles:  # only a tile has any use for a transect
                self.causes.jumps.request()
            probes.request()
            ledger.commit()
        while agenda.tiles:
            agenda.give_up(Cause.STUCK, agenda.tiles.pop())

    def _visit(self, tile: Tile) -> list[Tile]:
        """The tiles that take the place of one. That is the tile itself while it waits."""
        ledger, agenda, causes = self._ledger, self.agenda, self.causes
        patch = Patch(tile, ledger, self._probes)  # the samples, with the known points divided out
        voids = Voids(patch, ledger)
        if (tiles := sampling.begun(patch, voids, ledger, agenda)) is not None:
            return tiles

        # Audit: does a model with no zero or pole in the tile match every sample?
        account = Account(patch, self._settings, causes.noise.level(patch))
        sampling.take_stock(account)
        if (tiles := causes.cuts.branch_beside(account)) is not None:
            return tiles
        new = leads.proposed(account)
        if account.settled:
            return self._closed(account, voids) if not agenda.follow(tile, new) else [tile]

        # Explain: by points, which rings then prove, or else by a cause that has a name.
        causes.listen(account)
        if agenda.follow(tile, leads.merged(account)):
            return [tile]
        nearly = np.median(account.shortfall) < FAR_SHORT
        sharper = not nearly and len(patch.others) > len(patch.u)  # its parts cost no samples
        followed = not (sharper or tile.cut) and agenda.follow(tile, new)
        if followed and (voids.final or (nearly and len(account.inner_string) < STRAYS)):
            return [tile]
        if voids.final:
            return [tile] if agenda.follow(tile, new) else agenda.give_up(voids.cause, tile)
        if (tiles := causes.explain(account)) is not None:
            return tiles
        if tile.cut and agenda.follow(tile, new) and account.vouches:
            return [tile]

        # Sample: where the doubts are packed together, or else all over.
        if len(ledger) > self._first + PATIENCE + FOR_EACH_POINT * len(self._probes.found):
            return agenda.give_up(Cause.STUCK, tile)
        if tiles := sampling.carved(account, new if followed else []):
            return tiles
        tiles = [part for part in sampling.refined(account, ledger) if len(part.spots)]
        cleared = [part for part in tiles if part is not tile and account.clears(part)]
        for part in cleared:
            self._settle(account, part)
        return [part for part in tiles if part not in cleared]

    def _closed(self, account: Account, voids: Voids) -> list[Tile]:
        if len(voids.doubtful):
            self._ledger.want(voids.doubtful)
            return [account.patch.tile]
        self.agenda.places += voids.areas
        self._suspects.note(account)
        self._settle(account, account.patch.tile)
        return []

    def _settle(self, account: Account, tile: Tile) -> None:
        self.causes.cuts.settle(account, tile)
        self.tally.add(account, tile)
