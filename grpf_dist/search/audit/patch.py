"""The samples that speak for a tile, with the known points divided out."""

import numpy as np

from ...arrays import Bools, Complexes, Floats, Ints
from ...geometry.charts import PLAIN
from ...geometry.scatter import spread
from ..classic.steps import logarithm
from ..ledger import Ledger
from ..rings.probes import Probes
from .tiles import MARGIN, Tile

# A model of more samples than this costs more time, and gains little over two smaller ones.
MOST_SAMPLES = 84
# Samples closer together than this share of the radius count as one.
APART = 4e-3
# So do those of another search that are this close. It has left clumps along its cuts and round
# its branch points, which no model of a whole tile could follow.
CLUMPED = 0.03
# Three samples within this share are a ring, which may lie too near a point to be modelled.
RING = 1e-3
# Points are divided out up to so many radii away, and the nearest wherever they are.
DEFLATED = 2
# Near a known point its own error would exceed this share of f, so samples there are left out:
# up to the second share of the radius, or so many times the radius of its ring.
CLEAN, HALO, RINGS = 1e-13, 0.04, 3
# The halos of a row of points cover no more than this share of the tile's length.
COVER = 0.25
# Arrays of samples by points are worked through in parts of about this size.
CHUNK = 1 << 20


class Patch:
    """Samples on the tile's chart, shifted and scaled so that the tile is about the unit disk.

    Attributes
    ----------
    u, log : the chosen samples, each the farthest from those before it, and the deflated log f.
    power : that of f which is modelled.
    others : the places of the remaining samples, which the model must match too.
    voids : the ledger's indices of the samples at which f has no value.
    factors, places, orders : the indices of the points divided out, with their u and orders.
    """

    def __init__(self, tile: Tile, ledger: Ledger, probes: Probes) -> None:
        self.tile, self._ledger = tile, ledger
        self.center, self.scale = tile.window.center, tile.window.radius
        self.power = 1 + tile.doubled
        self._choose_factors(probes)
        index = ledger.within(tile.bounds.widened((MARGIN + 1e-3) * tile.radius))
        index = index[ledger.known[index] & ~tile.in_hole(ledger.z[index], 0.8)]
        index = index[~ledger.edges.hold(ledger.z[index])]
        if len(ledger.aside):
            index = index[~np.isin(ledger.z[index], ledger.aside)]
        if tile.chart is not PLAIN:
            w = tile.chart.of(ledger.z[index])
            near = tile.window.holds(w, (MARGIN / 2 + 1e-3) * self.scale)
            index = index[near & tile.chart.admits(w)]
        u = self.at(ledger.z[index])
        clear = self.clear(u)
        valued = np.isfinite(ledger.log[index])
        self.voids = index[clear & ~valued]
        index, u = index[clear & valued], u[clear & valued]
        chosen = _thinned(u, MOST_SAMPLES + tile.extra)
        if ledger.inherited:
            clumped = np.tril(abs(u[chosen, None] - u[chosen]) < CLUMPED, -1).any(axis=1)
            chosen = chosen[~clumped | (index[chosen] >= ledger.inherited)]
        self.u, self.log = u[chosen], self.deflated(u[chosen], index[chosen])
        self.others, self._others = np.delete(u, chosen), np.delete(index, chosen)

    def at(self, z: Complexes) -> Complexes:
        """u at z."""
        return np.asarray((self.tile.chart.of(z) - self.center) / self.scale)

    def w(self, u: Complexes) -> Complexes:
        """The chart's variable at u."""
        return self.center + self.scale * u

    def z(self, u: Complexes) -> Complexes:
        """z at u."""
        return np.asarray(self.tile.chart.back(self.w(u)))

    def stretch(self, u: Complexes) -> Complexes:
        """dz/du."""
        return np.asarray(self.scale * self.tile.chart.stretch(self.w(u)))

    def clear(self, u: Complexes) -> Bools:
        """Whether each place keeps out of the halos of the known points."""
        clear = np.ones(len(u), bool)
        close = abs(self.places) < 1.5 + self._halos
        places, halos = self.places[close], self._halos[close]
        for part in _parts(len(u), len(places)):
            clear[part] = (abs(u[part, None] - places) > halos).all(axis=1)
        return clear

    def deflated(self, u: Complexes, index: Ints) -> Complexes:
        """log f at those samples, less the known points."""
        log = self._ledger.log[index]
        for part in _parts(len(u), len(self.places)):
            log[part] -= self._logs(u[part], self._ledger.z[index[part]]) @ self.orders
        return self.power * log

    def known_part(self, u: Complexes) -> Complexes:
        """The log of the known points' product, but for any that lies at the place itself."""
        logs = self._logs(u, self.z(u))
        logs[u[:, None] == self.places] = 0
        return np.asarray(logs @ self.orders)

    def log_of_others(self) -> Complexes:
        return self.deflated(self.others, self._others)

    def include(self, some: Ints) -> None:
        """Choose some of the other samples too."""
        self.log = np.append(self.log, self.deflated(self.others[some], self._others[some]))
        self.u = np.append(self.u, self.others[some])
        self.others, self._others = np.delete(self.others, some), np.delete(self._others, some)

    def _logs(self, u: Complexes, z: Complexes) -> Complexes:
        if self.tile.chart is PLAIN:  # differences of z are exact, where those of u are rounded
            return logarithm((z[:, None] - self._z) / self.scale)
        return logarithm(u[:, None] - self.places)

    def _choose_factors(self, probes: Probes) -> None:
        tile = self.tile
        near = abs(probes.z - tile.bounds.center) < DEFLATED * tile.radius
        if tile.chart is PLAIN:
            near[probes.nearest(tile.bounds.center)] = True
        self.factors = np.flatnonzero(near)
        self._z, self.orders = probes.z[near], probes.order[near].astype(complex)
        self.places = self.at(self._z)
        stretch = abs(self.stretch(self.places))
        self.errors: Floats = probes.error[near] / stretch
        self.radii: Floats = probes.radius[near] / stretch
        widest = HALO / max(1, HALO * (abs(self.places) < 1).sum() / COVER)
        self._halos = np.maximum(np.minimum(self.errors / CLEAN, widest), RINGS * self.radii)


def _parts(rows: int, columns: int) -> list[slice]:
    size = CHUNK // max(columns, 1)
    return [slice(start, start + size) for start in range(0, rows if columns else 0, size)]


def _thinned(u: Complexes, most: int) -> Ints:
    """An even choice among the samples."""
    index = np.arange(len(u))
    if len(u) > 8 * MOST_SAMPLES:
        # One for each cell of a grid, the outermost, keeps the work in proportion.
        x, y = (part - part.min() for part in (u.real, u.imag))
        cells = 6 * MOST_SAMPLES
        side = max(np.sqrt(x.max() * y.max() / cells), max(x.max(), y.max()) / cells)
        key = (x / side).astype(np.intp) * (cells + 1) + (y / side).astype(np.intp)
        outermost = np.zeros(key.max() + 1)
        np.maximum.at(outermost, key, abs(u))
        index = np.flatnonzero(abs(u) == outermost[key])
    if not len(index):
        return index
    chosen = index[spread(u[index], most, np.asarray(3 + abs(u[index])), apart=APART)]
    if len(chosen) == len(u) or len(u) > 64 * MOST_SAMPLES:
        return chosen
    return np.asarray(chosen[(abs(u[chosen, None] - u) < RING).sum(axis=1) < 3])
