"""Where a tile that is not accounted for gets more samples, or is divided."""

from math import ceil, log

import numpy as np

from ...arrays import Complexes, Floats
from ...geometry.charts import PLAIN
from ...geometry.plane import components, enclose
from ...geometry.scatter import spread
from ..ledger import Ledger
from ..points import Lead
from . import leads
from .account import Account
from .agenda import Agenda
from .limits import HOPELESS, IN_HOLE, MOST_HOLES, NEARLY, SMALLEST_HOLE, TRUSTED
from .patch import APART, MOST_SAMPLES, Patch
from .places import Cause
from .tiles import FEWEST, Tile
from .voids import Voids

# A round adds at least so many samples to a tile, and at most doubles them.
FEWEST_ADDED = 8
# The forecast of the samples needed is raised by this factor, as a further round costs more.
SURPLUS = 1.1
# A part of a tile starts with so many samples, or the second figure if the whole was nearly done.
PART, TRIAL = 40, 26
# Samples on the boundary tell the most, so a spot there counts as this much further from others.
ON_BOUNDARY = 1.4
# A spot that falls short draws samples by this power of its shortfall, within the second factor.
PULL, STRONGEST_PULL = 0.35, 1e3
# Roots of a model that are this close are one trouble. It gets a hole of so many times its own
# radius, unless that would exceed the last figure.
LINKED, ROOM, LARGEST_HOLE = 0.15, 2.2, 0.35
# The misfit has stalled if a refinement has lowered it by less than this factor.
PROGRESS = 20
# A tile that falls short at only a few spots may have so many samples more than others. Its parts
# would cost more than that.
FINISHING = 24


def fill(
    patch: Patch, ledger: Ledger, count: int, spots: Complexes, pull: Floats | float = 1.0
) -> bool:
    """Ask for samples at up to `count` of the spots. Return whether any is new."""
    tile = patch.tile
    taken = np.concatenate([patch.u, patch.at(ledger.z[patch.voids]), [10]])
    z = ledger.edges.avoided(tile.shape.pulled_in(patch.z(spots)))
    gap = abs(spots[:, None] - taken).min(axis=1) * (ledger.find(z) < 0)
    outer = tile.shape.clearance(z) < 1e-9 * tile.radius
    outer |= ~tile.window.holds(patch.w(spots), -1e-6 * patch.scale)
    chosen = spread(spots, count, gap, pull * np.where(outer, ON_BOUNDARY, 1), APART / 2)
    ledger.want(z[chosen])
    return len(chosen) > 0


def begun(patch: Patch, voids: Voids, ledger: Ledger, agenda: Agenda) -> list[Tile] | None:
    """What becomes of a tile that is not yet worth a model, or None if it is."""
    tile, spots = patch.tile, patch.at(patch.tile.spots)
    spots, count, empty = spots[patch.clear(spots)], len(patch.u), len(patch.voids)
    if not len(spots) or agenda.branches.fills(tile):
        return []
    missing, tile.least = max(tile.least, FEWEST) - count - empty, 0
    if missing >= FEWEST_ADDED / 2 and fill(patch, ledger, missing, spots):
        return [tile]
    if count >= FEWEST:
        return None
    if voids.final or (empty >= FEWEST and not count):
        return agenda.give_up(voids.cause, tile)
    if empty < 2 * FEWEST and fill(patch, ledger, FEWEST, spots):
        return [tile]
    return tile.parts(2, 0) if voids.areas else agenda.give_up(Cause.STUCK, tile)


def take_stock(account: Account) -> None:
    """Note whether the last refinement of a tile has helped."""
    tile = account.patch.tile
    if tile.refined:
        # A misfit that is down to the noise has not stalled: the tile only lacks samples.
        short = np.quantile(account.shortfall.clip(max=1e30), 0.8) > 1 and not account.at_noise
        short |= account.occupied and not tile.cut
        stalled = short and PROGRESS * account.level > min(tile.level, 1)
        tile.stalls = (tile.stalls + 1) * bool(stalled)
    tile.level, tile.refined = account.level, False


def carved(account: Account, followed: list[Lead]) -> list[Tile]:
    """The tile with holes round the model's doubts, if those are packed together, and theirs."""
    patch, tile, u = account.patch, account.patch.tile, leads.unplaced(account)
    if tile.chart is not PLAIN or tile.cut or len(tile.holes) >= 2 * MOST_HOLES:
        return []
    if account.level > TRUSTED or np.median(account.shortfall) > NEARLY:
        return []
    for lead in followed:
        u = u[abs(patch.z(u) - lead.z) > 2 * lead.width + lead.reach / 10]
    label = components(len(u), *np.nonzero(abs(u[:, None] - u) < LINKED))
    disks = [enclose(u[label == group]) for group in np.unique(label)]
    if len(disks) > MOST_HOLES or any(ROOM * radius > LARGEST_HOLE for _, radius in disks):
        return []
    holes = []
    for center, radius in disks:
        size = patch.scale * max(ROOM * radius, SMALLEST_HOLE)
        tile, inner = tile.carved(patch.center + patch.scale * center, size, IN_HOLE)
        holes.append(inner)
    return [tile, *holes] if holes else []


def refined(account: Account, ledger: Ledger) -> list[Tile]:
    """The tile itself, with more samples asked for, or else its parts."""
    patch, tile, count = account.patch, account.patch.tile, len(account.patch.u)
    shortfall = np.nan_to_num(account.shortfall, nan=np.inf).clip(1e-30, 1e30)
    typical = max(float(np.quantile(shortfall, 0.8)), 1.0)
    tile.refined = True
    needed, pull = 2.0 * count, np.ones(len(shortfall))
    if account.level < HOPELESS:
        # The misfit falls geometrically with the samples, and blind spots need only a few.
        needed = SURPLUS * count * (1 + log(typical) / -log(max(account.level, 1e-16)))
        pull = ((shortfall / np.median(shortfall)) ** PULL).clip(0.2, STRONGEST_PULL)
    pull[account.blind] = max(STRONGEST_PULL / 100, pull.max())
    # Each attempt to finish a tile costs a round, so each is as large as all before it.
    added = ceil(min(max(needed - count, FEWEST_ADDED, tile.spare * (typical == 1)), count))
    if typical == 1 and count + added > MOST_SAMPLES + tile.extra and not account.occupied:
        tile.extra = min(FINISHING, count + added - MOST_SAMPLES)
    most = MOST_SAMPLES + tile.extra
    roomy = count + min(added, MOST_SAMPLES / 3) <= most
    stuck = tile.stalls > 1 and count >= PART - FEWEST_ADDED
    if roomy and not stuck and fill(patch, ledger, min(added, most - count), account.spots, pull):
        done = typical == 1 and (tile.cut or not account.occupied) and not len(account.unseen)
        tile.spare += added * done
        return [tile]
    size = tile.window.high - tile.window.low
    strip = max(size.real, size.imag) > 4 * min(size.real, size.imag)
    far_off = tile.stalls > 0 or typical == 1 or needed > 1.7 * MOST_SAMPLES
    return tile.parts(
        2 if far_off and not (strip and tile.stalls < 2) else 1,
        PART if far_off and typical > 1 else TRIAL,
    )
