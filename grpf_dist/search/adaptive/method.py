"""The adaptive method: a work queue of tiles, each audited and decided on until none is left."""

from collections.abc import Callable
from math import inf

import numpy as np

from ...arrays import Complexes
from ...geometry.plane import Neighbours, grain
from ..ledger import Ledger
from ..points import Candidate
from ..rings.probe import SAFETY, State
from ..rings.probes import Probes
from ..settings import Settings
from ..singularities import mistakes
from ..singularities.evidence import Evidence
from ..singularities.places import Cause, Place
from ..singularities.stencil import Stencil
from ..singularities.voids import Voids, cause_of, voids
from . import sampling
from .audit import TESTED, Audit
from .decision import Action, decide
from .diagnosis import POOR_NOISE, VOID_TILE, Diagnosis
from .eigenvalues import MOST_PENCILS, proposal
from .exterior import Exterior
from .fitting import best_fit
from .patch import Patch
from .roots import FAINTEST
from .tally import Tally
from .tile import IN_HOLE, MARGIN, SMALLEST, Hole, Tile, Tried

# A model needs so many samples. A cluster gets them, and two more for each of its points.
FEWEST = 10
# The first tile round a tip gets so many, which two sheets need to settle a square root there.
AT_TIP = 30
# A model is tested by so many fresh samples, and so many more each time.
FRESH = 2
# The misfit has stalled if new samples have lowered it by less than this factor.
PROGRESS = 20
# A cluster's tile is so many times its width.
AROUND = 2.5
# Clusters nest no deeper than this.
DEEPEST = 6

# A candidate is tried again once a model has moved it by this share of its error.
MOVED = 0.1
# A tile round a string's tip is not searched under so many times the finest length.
FINEST_TIP = 4
# The search stops refining after so many samples,
PATIENCE = 40_000
# and so many more for each point found.
FOR_EACH_POINT = 100
# A round that needs no new sample is followed by another at once, but not for ever.
MOST_IDLE_ROUNDS = 100


class Adaptive:
    """The open `tiles`. `advance` enters the points of the next round in the ledger."""

    def __init__(self, settings: Settings, ledger: Ledger, probes: Probes) -> None:
        self._settings, self._ledger, self._probes = settings, ledger, probes
        self.tiles = [Tile(settings.shape, settings.shape.box)] if settings.audit else []
        self.evidence, self.tally = Evidence(ledger), Tally(settings, probes)
        self._exterior = Exterior(ledger, probes)
        self.modes: list[Candidate] = []  # the eigenvalues of a determinant's matrix
        self._excluded: list[Hole] = []
        self._trials: dict[Tile, tuple[Audit, Complexes]] = {}
        self._candidates: list[Candidate] = []
        self._deeper: list[Tile] = []
        self._hungry: list[tuple[Patch, Audit | None]] = []
        self._first = 0

    def advance(self) -> None:
        """Go on until new samples are needed, or nothing is left to do."""
        ledger, probes, count = self._ledger, self._probes, len(self._ledger)
        if self.tiles and not self._first and mistakes.has_no_phase(ledger.log):
            self.tally.give_up(Cause.REAL, self.tiles.pop())
        self._first = self._first or count
        for _ in range(MOST_IDLE_ROUNDS):
            if len(ledger) > count or not (self.tiles or probes.active):
                return
            probes.advance()
            self.evidence.advance()
            if self.tiles:
                self._work()
            self.tiles += self._exterior.tiles(self.tiles, self.tally.places)
            if self.tiles:
                self.evidence.request()
            probes.request()
            ledger.commit()
            self._fill(len(ledger) - count)
        while self.tiles:
            self.tally.give_up(Cause.STUCK, self.tiles.pop())

    def _work(self) -> None:
        """Visit every tile that waits for no ring, and for no deeper tile within it."""
        self._zoom_on_clusters()
        busy = [probe.z for probe in self._probes.active]
        earlier, self.tiles, self._deeper = self.tiles + self._deeper, [], []
        for depth in sorted({tile.depth for tile in earlier}, reverse=True):
            waits = _waiting_for(np.array(busy + [tile.box.center for tile in self.tiles], complex))
            queue = [tile for tile in earlier if tile.depth == depth]
            while queue:
                if len((tile := queue.pop().without(self._excluded)).test_points):
                    for successor in [tile] if waits(tile) else self._visit(tile):
                        (self.tiles if successor is tile else queue).append(successor)
        while self._deeper:
            if len((tile := self._deeper.pop().without(self._excluded)).test_points):
                self.tiles += self._visit(tile)
        self._probes.launch(self._candidates)
        self._candidates = []
        for tile in self.tiles:
            tile.tried, tile.trying = [*tile.tried, *tile.trying], ()

    def _visit(self, tile: Tile) -> list[Tile]:
        """The tiles that take the place of one. That is the tile itself while it waits."""
        ledger, evidence = self._ledger, self.evidence
        least = max(self._settings.finest, SMALLEST * grain(tile.box.center))
        if tile.tip is not None and tile.radius < FINEST_TIP * least:
            self.tally.add_branch(tile.box.center, tile.radius)
            return []
        patch = Patch(
            tile,
            ledger,
            self._probes,
            evidence.noise(tile.box, tile.stencils, self._settings.resolution),
        )
        z, valued = ledger.z[patch.voids], ledger.z[np.append(patch.chosen, patch.others)]
        empty = voids(
            z[tile.holds(z, 1e-6 * tile.radius)], z, ledger.log[patch.voids], valued, tile.radius
        )
        if (tiles := self._start(patch, empty)) is not None:
            return tiles
        if ledger.extra and not self._settings.response and tile.pencils is not None:
            return [tile] if self._propose(patch) else self._visit(tile)
        audit = Audit(best_fit(patch, self._settings, evidence), self._tested(tile))
        if tile.level < inf:
            stalled = PROGRESS * audit.fit.level > tile.level and (
                len(audit.vague) or audit.lacking
            )
            tile.stalls, tile.level = (tile.stalls + 1) * bool(stalled), inf
        diagnosis = Diagnosis(audit, evidence, empty)
        if len(ledger) > self._first + PATIENCE + FOR_EACH_POINT * len(self._probes.found):
            self.tally.give_up(Cause.STUCK, tile)
            return []
        return self._carry_out(decide(diagnosis), diagnosis)

    def _start(self, patch: Patch, empty: Voids) -> list[Tile] | None:
        """What becomes of a tile that is not yet worth a model, or None if it is."""
        tile, count, voids = patch.tile, len(patch.chosen), len(patch.voids)
        if not patch.clear(patch.at(tile.test_points)).any():  # a point's ring holds it all
            return []
        missing, tile.least = max(tile.least, FEWEST) - count - voids, 0
        if count < FEWEST and voids < 2 * FEWEST and not (voids >= FEWEST and not count):
            missing = max(missing, FEWEST - count, FEWEST * (voids > 0))
        elif missing < sampling.FEWEST_ADDED / 2:
            missing = 0
        if missing > 0 and len(z := sampling.even(patch, missing)):
            self._ledger.want(z)
            self._hungry.append((patch, None))
            return [tile]
        if count >= FEWEST:
            return None
        if count and empty.areas and tile.share > VOID_TILE:
            return tile.parts(2, 0)
        cause = cause_of(self._ledger.log[patch.voids]) if voids else Cause.STUCK
        self.tally.give_up(Cause.NOISE if patch.quietest > POOR_NOISE else cause, tile)
        return []

    def _propose(self, patch: Patch) -> bool:
        """Follow what a determinant's sketches show. Return whether the tile must wait."""
        tile, found = patch.tile, proposal(patch, self._settings)
        assert tile.pencils is not None
        candidates = [one for one in found.candidates if not tile.has_tried(one.z, one.error)]
        self._follow(tile, candidates)
        self.modes += [one for one in candidates if one.single]
        if len(found.wanted) and tile.pencils + 1 < MOST_PENCILS:
            self._ledger.want(found.wanted)
            tile.pencils += 1
            return True
        tile.pencils, tile.complete = None, found.complete
        self._probes.replace(self._probes.found + found.outside)
        return bool(candidates)

    def _carry_out(self, action: Action, diagnosis: Diagnosis) -> list[Tile]:
        audit, tile, ledger = diagnosis.audit, diagnosis.audit.tile, self._ledger
        if action is Action.ACCEPT:
            self.tally.accept(diagnosis)
            self._exterior.note(audit)
            return []
        if action is Action.GIVE_UP:
            assert diagnosis.cause
            self.tally.give_up(diagnosis.cause, tile)
            self.tally.note_branches(audit)
            return []
        # A rough simple point would take several rings, so it waits for a better model.
        improving = action in (Action.SAMPLE, Action.SPLIT) and not tile.stalls
        sharp = self._settings.tol if improving else inf
        candidates = [c for c in audit.candidates if c.error < sharp or c.members > 1]
        if candidates and not tile.trying:
            tile.known_at_rings += (audit.patch.known_within,)
        self._follow(tile, candidates, audit)
        tile.pairs = tuple(audit.patch.z(audit.pairs))
        self.evidence.start(diagnosis.tests)
        tile.stencils += [
            test for test in diagnosis.tests if isinstance(test, Stencil) and not test.lone
        ]
        ledger.want(diagnosis.wanted)
        if action is Action.EXCLUDE:
            hole = diagnosis.accumulation
            assert hole
            self._excluded.append(hole)
            self._probes.active = [
                p for p in self._probes.active if abs(p.z - hole.z) > hole.radius
            ]
            self.tally.places.append(Place.disk(Cause.ACCUMULATION, *hole))
            return [tile.without([hole])]
        if action is Action.ZOOM:
            holes = sampling.holes(diagnosis)
            inner = [
                tile.around(hole, AT_TIP if tip and tile.tip is None else IN_HOLE, tip=tip)
                for hole, tip in holes
            ]
            return [tile.without([hole for hole, _ in holes]), *inner]
        if action is Action.TEST:
            tile.trials += 1
            self._trials[tile] = audit, sampling.ranked(audit, FRESH * tile.trials)
            ledger.want(self._trials[tile][1])
        if action in (Action.SAMPLE, Action.SPLIT):
            tile.level, tile.power = min(audit.fit.level, 1), audit.fit.power
        if action is Action.SPLIT and audit.fit.trusted and not len(audit.fit.inner_string):
            tile.level, tile.stalls = inf, 0  # it is only too large for one model
        if action is Action.SAMPLE:
            ledger.want(sampling.ranked(audit, sampling.added(audit)))
        if action in (Action.SAMPLE, Action.TEST) or (
            action is Action.WAIT and not diagnosis.settled
        ):
            self._hungry.append((audit.patch, audit))
        return sampling.parts(audit) if action is Action.SPLIT else [tile]

    def _tested(self, tile: Tile) -> bool:
        """Whether the tile's last model has just predicted its fresh samples."""
        if tile not in self._trials:
            return False
        audit, z = self._trials.pop(tile)
        return bool(len(z) and audit.fit.predicts(self._ledger.find(z), TESTED).all())

    def _follow(self, tile: Tile, candidates: list[Candidate], audit: Audit | None = None) -> None:
        """Give each candidate its rings, or a tile if a ring would only show it to be a cluster."""
        for new in candidates:
            near = MOVED * min(new.error + new.width, new.reach / SAFETY)
            error = new.error if new.error > self._settings.tol else 0.0
            if (
                audit
                and audit.fit.crossings
                and audit.fit.crossings.cover(audit.patch.at(np.array([new.z])))[0]
            ):
                near, error = inf, 0.0  # each model puts the tip of a cut somewhere else
            tile.trying += (Tried(new.z, near + FAINTEST * self._settings.finest, error),)
            if new.single or new.width < self._settings.tol or new.in_noise:
                self._candidates.append(new)
            else:
                self._zoom(tile, new.z, new.width + new.error, new.members)

    def _zoom_on_clusters(self) -> None:
        """Give each cluster that a ring has met a tile of its own."""
        ended, self._probes.ended = self._probes.ended, []
        for probe in (probe for probe in ended if probe.state is State.CLUSTER):
            around = [t for t in self.tiles if t.box.holds(probe.z, MARGIN / 2 * t.radius)]
            if around:
                count = max(probe.candidate.members, abs(probe.order))
                self._zoom(max(around, key=lambda tile: tile.depth), probe.z, probe.trouble, count)
        for tile in self._deeper:
            tile.pencils = None  # a pencil would only propose the same again

    def _zoom(self, tile: Tile, z: complex, width: float, count: int) -> None:
        """Give a cluster of so many points a deeper tile."""
        if tile.depth < DEEPEST and not any(other.box.holds(z) for other in self._deeper):
            hole = Hole(z, min(AROUND * width, tile.radius / 2))
            self._deeper.append(
                tile.around(hole, min(FEWEST + 2 * count, sampling.PART), deeper=True)
            )

    def _fill(self, count: int) -> None:
        """Share the slots that a round of so many samples leaves idle."""
        hungry, self._hungry, ledger = self._hungry, [], self._ledger
        idle = -count % (self._settings.width or 1)
        for left, (patch, audit) in enumerate(hungry if idle else [], -len(hungry)):
            before = len(ledger)
            ledger.request(sampling.ahead(patch, audit, idle // -left))
            idle -= len(ledger) - before


def _waiting_for(places: Complexes) -> Callable[[Tile], bool]:
    """A test of whether a tile has any of the places in its patch."""
    nearby = Neighbours(places) if len(places) else None

    def waits(tile: Tile) -> bool:
        if nearby is None:
            return False
        box = tile.box.widened(MARGIN * tile.radius)
        near = nearby.within(np.array([box.center]), np.array([box.radius]))[1]
        return bool(box.holds(places[near]).any())

    return waits
