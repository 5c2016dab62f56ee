"""The spots of a tile at which a model can be wrong although it matches every sample."""

import numpy as np

from ...arrays import Bools, Complexes
from ...geometry.charts import RootChart
from .limits import CERTAIN, NEAR, ON_SIDE, STRING
from .patch import Patch
from .roots import Roots
from .tiles import MARGIN

# A doubtful root just outside needs three samples within so many times its distance.
SEEN = 4
# A sample shields the spots behind it from a string, up to this far aside.
SHIELD = 0.25
# A stray root this near to a sample may be there for that sample alone.
ABSORBED = NEAR / 2
# Up to so many samples are outliers, if they are off by so many times as much as any other.
OUTLIERS, STANDS_OUT = 2, 100


def beside_roots(patch: Patch, roots: Roots, resolution: float) -> tuple[Complexes, Bools]:
    """Further spots, nearest to the roots just outside the tile, and whether each is unseen.

    Doubtful roots stand for a singularity, which may lie nearer than they do, and a point may
    hide beside it unless the samples come as near.
    """
    tile = patch.tile

    def pulled_in(u: Complexes) -> Complexes:
        z = tile.chart.back(tile.window.clipped(patch.w(u)))
        return patch.at(tile.shape.pulled_in(tile.box.clipped(z)))

    outside = ~roots.within & (abs(roots.u) < 1 + NEAR)
    if isinstance(tile.chart, RootChart):
        outside &= abs(patch.w(roots.u)) ** 2 > tile.chart.blur
    way = pulled_in(roots.u[outside]) - roots.u[outside]
    near = abs(way) < NEAR
    feet, way, errors = (roots.u[outside] + way)[near], way[near], roots.errors[outside][near]
    if not len(feet):
        return feet, near[:0]
    third = np.sort(abs(feet[:, None] - patch.u), axis=1)[:, 2]
    unseen = (CERTAIN * errors > abs(way)) & (third > SEEN * abs(way))
    unseen &= abs(way * patch.stretch(feet)) > resolution
    spots = pulled_in(np.concatenate([feet, feet + (1 + 2j) * way, feet + (1 - 2j) * way]))
    kept = tile.holds(patch.w(spots), 1e-6 * patch.scale) & patch.clear(spots)
    return spots[kept], np.tile(unseen, 3)[kept]


def on_open_sides(patch: Patch, spots: Complexes, strays: Complexes) -> Bools:
    """The spots on those sides of the tile that have no samples on them or beyond them.

    A row or a cut along such a side could slip between this tile and the next.
    """
    tile, found = patch.tile, np.zeros(len(spots), bool)
    low, high = ((corner - patch.center) / patch.scale for corner in tile.window)
    samples = _witnesses(np.append(patch.u, patch.others), strays)
    inner = tile.shape.clearance(patch.z(spots)) > ON_SIDE * tile.radius
    for corner, out in ((low, -1), (low, -1j), (high, 1), (high, 1j)):
        on = inner & (abs(((spots - corner) / out).real) < ON_SIDE)
        if on.any() and (((samples - corner) / out).real > -ON_SIDE).sum() < min(2, on.sum() // 3):
            found |= on
    return found


def exposed(patch: Patch, spots: Complexes, strays: Complexes) -> Bools:
    """The spots that have no sample between them and a string of stray roots.

    A model is free to put the string anywhere between the samples on its two sides, so the row or
    the cut that it stands for may as well pass through such a spot.
    """
    tile = patch.tile
    strays = strays[tile.window.holds(patch.w(strays), MARGIN * patch.scale)]
    z = patch.z(strays)
    strays = strays[(tile.shape.clearance(z) > 0) & ~tile.in_hole(z)]
    if len(strays) < STRING:
        return np.zeros(len(spots), bool)
    ways = strays - spots[:, None]
    way = ways[np.arange(len(ways)), abs(ways).argmin(axis=1)][:, None]
    samples = (_witnesses(patch.u, strays) - spots[:, None]) / np.sign(way)
    between = (samples.real > -ON_SIDE) & (samples.real < abs(way)) & (abs(samples.imag) < SHIELD)
    return np.asarray(~between.any(axis=1) & (abs(way[:, 0]) < 2 * SHIELD))


def round_outlier(patch: Patch, spots: Complexes, roots: Roots, noise: float) -> Bools:
    """The spots round a sample that alone disagrees with a simple model, however faintly.

    The trace of a row falls off so fast that it may reach only the nearest sample.
    """
    off = abs(roots.misfit)
    worst = int(off.argmax())
    usual = max(float(np.sort(off)[-OUTLIERS - 1]), noise)
    distance = np.sort(abs(patch.u - patch.u[worst]))[OUTLIERS + 1]
    lone = 2 * len(roots.u) < len(patch.u) and off[worst] > STANDS_OUT * usual
    lone &= distance > NEAR and bool(patch.tile.holds(patch.w(patch.u[worst : worst + 1]))[0])
    return np.asarray(lone & (abs(spots - patch.u[worst]) < NEAR))


def _witnesses(samples: Complexes, strays: Complexes) -> Complexes:
    """Those with no stray root beside them, which is how a model takes up one across a row."""
    for stray in strays:
        samples = samples[abs(samples - stray) > ABSORBED]
    return samples
