"""Where a tile that is not accepted gets more samples, holes or parts. Lengths are in its radii."""

from math import ceil, log

import numpy as np

from ...arrays import Complexes, Floats
from ...geometry.plane import Neighbours, components, enclose
from ...geometry.scatter import CELLS, lattice, spread
from ..models.selection import HOPELESS
from .audit import NEAR, Audit
from .diagnosis import Diagnosis
from .fitting import STRING
from .patch import APART, MOST_SAMPLES, Patch
from .tile import Hole, Tile

# A round adds at least so many samples to a tile, and at most doubles them.
FEWEST_ADDED = 8
# The forecast of the samples needed is raised by this factor, as a further round costs more.
SURPLUS = 1.1
# A part of a tile starts with so many samples,
PART = 40
# or with so many if the whole was nearly done.
SMALL_PART = 26
# Samples on the boundary tell the most, so a place there counts as this much further from others.
ON_BOUNDARY = 1.4
# A test point draws samples by this power of its shortfall,
PULL = 0.35
# and by this factor at most.
STRONGEST_PULL = 1e3
# Doubts that are this close together share a hole.
LINKED = 0.15
# Its radius is so many times theirs,
ROOM = 2.2
# and at least this, which the tile's own model can still resolve.
SMALLEST_HOLE = 0.03
# One larger than this would save nothing over splitting the tile.
LARGEST_HOLE = 0.35
# Nor would more than so many at once.
MOST_HOLES = 3
# Holes are made once the rest of the tile falls short by less than this.
NEARLY = 300
# A tip is seldom located better than this share of its tile, so samples are graded down to there.
DEEPEST_GRADING = 3e-3
# They are chosen from so many on a spiral,
GRADED = 800
# each turned from the last by this share of a turn.
GOLDEN = 0.381966
# A string of poles that comes this near to the domain may end in a branch point.
TIP = 0.02
# In the tile round such a tip, this is near enough.
NEXT_TIP = 0.08


def even(patch: Patch, count: int) -> Complexes:
    """Up to `count` new samples, in the emptiest places."""
    u = patch.at(patch.tile.test_points)
    return _spread(patch, u[patch.clear(u)], count, 1.0)


def ranked(audit: Audit, count: int) -> Complexes:
    """Up to `count` new samples, the most useful first: in empty places that fall short."""
    if not audit.fit.roots:
        return even(audit.patch, count)
    shortfall = _shortfall(audit)
    pull = ((shortfall / np.median(shortfall)) ** PULL).clip(0.2, STRONGEST_PULL)
    return _spread(audit.patch, audit.points, count, pull)


def ahead(patch: Patch, audit: Audit | None, count: int) -> Complexes:
    """Samples for idle slots: those that the tile, or the tiles within it, would ask for next."""
    tile = patch.tile
    if tile.tip is None and audit and audit.fit.roots and count < MOST_SAMPLES:
        return ranked(audit, count)
    z = lattice(tile.shape, tile.box, 2 * count + CELLS)
    if tile.tip is None:
        u = patch.at(z[~tile.in_hole(z)])
        return _spread(patch, u[patch.clear(u)], count, 1.0)
    # Equally many in each decade towards the tip serve the tiles that will nest there.
    radii = tile.radius * np.geomspace(DEEPEST_GRADING, 1, GRADED)
    turns = np.exp(2j * np.pi * GOLDEN * np.arange(GRADED))
    z = np.append(z, tile.nearest(tile.tip + radii * turns))
    u = patch.at(z)
    return _spread(patch, u, count, 1 / (abs(u - patch.at(tile.tip)) + DEEPEST_GRADING), 0.0)


def added(audit: Audit) -> int:
    """How many samples a tile should get in this round."""
    count = len(audit.fit.fitted)
    return ceil(min(max(_needed(audit) - count, FEWEST_ADDED), count, MOST_SAMPLES - count))


def worth_adding(audit: Audit) -> bool:
    """Whether one model can still take the samples that the tile needs next."""
    count = len(audit.fit.fitted)
    wanted = min(max(_needed(audit) - count, FEWEST_ADDED), count, MOST_SAMPLES / 3)
    stuck = audit.tile.stalls > 1 and count >= PART - FEWEST_ADDED
    return count + wanted <= MOST_SAMPLES and not stuck and len(ranked(audit, 1)) > 0


def parts(audit: Audit) -> list[Tile]:
    """The tile in halves, or in quarters if halves would hardly do."""
    tile, size = audit.tile, audit.tile.box.high - audit.tile.box.low
    strip = max(size.real, size.imag) > 4 * min(size.real, size.imag)
    short = _typical(audit) > 1
    far_off = tile.stalls > 0 or not short or _needed(audit) > 1.7 * MOST_SAMPLES
    halvings = 2 if far_off and not (strip and tile.stalls < 2) else 1
    return tile.parts(halvings, PART if far_off and short else SMALL_PART)


def holes(diagnosis: Diagnosis) -> list[tuple[Hole, bool]]:
    """Disks round the doubts that need a finer scale, each with whether it is a string's tip."""
    audit, patch = diagnosis.audit, diagnosis.audit.patch
    if audit.loose and not audit.tile.stalls:  # a few more samples are all that it needs
        return []
    if not audit.fit.trusted or len(audit.tile.holes) >= 2 * MOST_HOLES:
        return []
    shortfall, busy = audit.typical, audit.candidates or len(audit.pairs)
    disks = _tips(diagnosis) if shortfall < NEARLY or len(audit.fit.inner_string) < STRING else []
    # In a model that is still rough, roots may be vague only for want of samples. Where
    # rings may be paid for already, they go first.
    if shortfall < ((not patch.ledger.inherited) if busy else NEARLY) and not diagnosis.awaited:
        u = diagnosis.vague
        for tip, _, _ in disks:
            u = u[abs(u - tip) > SMALLEST_HOLE]
        label = components(len(u), *np.nonzero(abs(u[:, None] - u) < LINKED))
        tip = np.inf if patch.tile.tip is None else patch.at(patch.tile.tip)
        for center, radius in (enclose(u[label == group]) for group in np.unique(label)):
            disks.append(
                (
                    center,
                    radius,
                    abs(center - tip) < NEAR and not patch.holds(np.array([center]), -APART)[0],
                )
            )
    if len(disks) > MOST_HOLES or any(ROOM * radius > LARGEST_HOLE for _, radius, _ in disks):
        return []
    return [
        (Hole(patch.z(center), patch.scale * max(ROOM * radius, SMALLEST_HOLE)), tip)
        for center, radius, tip in disks
    ]


def _tips(diagnosis: Diagnosis) -> list[tuple[complex, float, bool]]:
    """The place of the boundary that a string all but touches, if a point could hide there."""
    audit, patch, string = diagnosis.audit, diagnosis.audit.patch, diagnosis.audit.fit.string
    z = patch.z(string)
    feet = patch.at(patch.tile.shape.pulled_in(z))
    gaps = abs(feet - string)
    near = (patch.tile.shape.clearance(z) < 0) & patch.holds(feet, APART)
    near &= gaps < (NEXT_TIP if patch.tile.tip is not None else TIP)
    near &= (abs(feet[:, None] - audit.points[diagnosis.short]) < TIP).any(axis=1)
    near &= (abs(feet[:, None] - audit.fit.inner_string) < 3 * NEAR).sum(axis=1) < 2
    near &= (abs(feet[:, None] - string) < 3 * NEAR).sum(axis=1) > 1
    at = np.flatnonzero(near)[np.argsort(gaps[near], kind="stable")[:1]]
    return [(feet[k], gaps[k] / 2, True) for k in at]


def _shortfall(audit: Audit) -> Floats:
    return np.asarray(np.nan_to_num(audit.shortfall, nan=np.inf).clip(1e-30, 1e30))


def _typical(audit: Audit) -> float:
    """The shortfall of all but the worst fifth of the tile."""
    return max(float(np.quantile(_shortfall(audit), 0.8)), 1.0)


def _needed(audit: Audit) -> float:
    """The samples that would settle a tile, as the misfit falls geometrically with their number."""
    if audit.fit.level >= HOPELESS:
        return 2.0 * len(audit.fit.fitted)
    return (
        SURPLUS
        * len(audit.fit.fitted)
        * (1 + log(_typical(audit)) / -log(max(audit.fit.level, 1e-16)))
    )


def _spread(
    patch: Patch, u: Complexes, count: int, pull: Floats | float, apart: float = APART / 2
) -> Complexes:
    tile, ledger = patch.tile, patch.ledger
    index = np.concatenate([patch.chosen, patch.voids, patch.others, ledger.pending(tile.box)])
    z = tile.shape.pulled_in(patch.z(u))
    gap = Neighbours(np.append(patch.u(index), 10)).nearest(u, 1)[0][:, 0] * (ledger.find(z) < 0)
    outer = (tile.shape.clearance(z) < 1e-9 * tile.radius) | ~tile.box.holds(z, -1e-6 * tile.radius)
    return z[spread(u, count, gap, pull * np.where(outer, ON_BOUNDARY, 1), apart)]
