"""The samples that speak for a tile, with the known points divided out."""

from typing import Any

import numpy as np

from ...arrays import Bools, Complexes, Floats, Ints
from ...geometry.plane import Neighbours, grain
from ...geometry.scatter import spread
from ..classic.steps import logarithm
from ..ledger import Ledger
from ..models.model import Model, Values
from ..rings.probes import Probes
from ..singularities.noise import USELESS, Noise
from .tile import MARGIN, Tile

# A model of more samples than this costs more time, and gains little over two smaller ones.
MOST_SAMPLES = 84
# Samples closer together than this share of the radius count as one.
APART = 4e-3
# So many that are far closer still are a ring, which may lie too near a point to be modelled.
CLUMP = 3
# Among more samples than this, such a one is too rare to look for.
MOST_FOR_CLUMPS = 5000
# Points are divided out up to so many radii away, and the nearest wherever they are.
DEFLATED = 2
# Samples are left out round a known point where its own error changes f by more than this share.
CLEAN = 1e-13
# That halo has at most this share of the tile's radius,
WIDEST_HALO = 0.04
# and at least so many times the radius of the point's ring.
HALO_RINGS = 3
# The halos of a row of points cover no more than this share of the tile's length.
COVER = 0.25
# The error of the best f, for each unit of |log f|.
ROUNDING = 2e-16
# Any f also rounds z, by about this share of the spacing of doubles.
OF_SPACING = 0.1
# Arrays of samples by points are worked through in parts of about this size.
CHUNK = 1 << 20


class Patch:
    """Samples in the variable u, in which the tile lies in the unit disk.

    Attributes
    ----------
    chosen : the ledger's indices of the samples to fit, each the farthest from those before it.
    others : those of the remaining samples, which the model must match too.
    noise, quietest : that of f as far as it is measured, and its least in the tile.
    voids : those at which f has no value.
    factors : the indices of the points divided out, with their `places`, `orders`, `errors` and
        `radii` in u. So many of them are `known_within` the unit disk.
    """

    def __init__(self, tile: Tile, ledger: Ledger, probes: Probes, noise: Noise) -> None:
        self.tile, self.ledger, self.probes = tile, ledger, probes
        self.center, self.scale = tile.box.center, tile.radius
        near = abs(probes.z - self.center) < DEFLATED * self.scale
        near[probes.nearest(self.center)] = True
        self.factors, self._z, self.orders = (
            np.flatnonzero(near),
            probes.z[near],
            probes.order[near],
        )
        self.places = self.at(self._z)
        self.errors: Floats = probes.error[near] / self.scale
        self.radii: Floats = probes.radius[near] / self.scale
        self.noise = noise
        self.quietest = float(self.noise.at(tile.test_points).min())
        self.known_within = int((abs(self.places) < 1).sum())
        widest = min(WIDEST_HALO, COVER / max(1, self.known_within))
        self._halos = np.maximum(
            np.minimum(self.errors / max(CLEAN, self.quietest), widest), HALO_RINGS * self.radii
        )

        index = np.sort(ledger.within(tile.box.widened(MARGIN * self.scale)))
        index = index[ledger.known[index] & ~ledger.aside[index]]
        index = index[~tile.in_hole(ledger.z[index], 0.8) & self.clear(self.u(index))]
        index = index[
            self.quietest * self.weights(ledger.z[index]) < max(USELESS, 2 * self.quietest)
        ]
        valued = np.isfinite(ledger.log[index])
        self.voids, index = index[~valued], index[valued]
        u = self.u(index)
        single = index
        if CLUMP <= len(u) < MOST_FOR_CLUMPS:
            single = index[Neighbours(u).nearest(u, CLUMP)[0][:, -1] >= APART / 4]
        self.chosen = single[_thinned(self.u(single))]
        self.others = index[~np.isin(index, self.chosen)]

    def at(self, z: Any) -> Any:
        """u at z."""
        return (z - self.center) / self.scale

    def z(self, u: Any) -> Any:
        """z at u."""
        return self.center + self.scale * u

    def u(self, index: Ints) -> Complexes:
        """u at some of the ledger's samples."""
        return np.asarray(self.at(self.ledger.z[index]))

    def holds(self, u: Complexes, slack: Any = 0.0) -> Bools:
        """Whether each place is within `slack` of the tile."""
        return self.tile.holds(self.z(u), slack * self.scale)

    def clear(self, u: Complexes) -> Bools:
        """Whether each place keeps out of the halos of the known points."""
        clear = np.ones(len(u), bool)
        close = abs(self.places) < 1 + 2 * MARGIN + self._halos
        places, halos = self.places[close], self._halos[close]
        for part in _parts(len(u), len(places)):
            clear[part] = (abs(u[part, None] - places) > halos).all(axis=1)
        return clear

    def values(self, index: Ints) -> Values:
        """Some of the ledger's samples, less the known points."""
        ledger = self.ledger
        size = np.linalg.norm(ledger.ratios[index], axis=1)
        log = ledger.log[index] + np.log(size) - self.known_part(ledger.z[index])
        return Values(
            self.u(index), log, ledger.ratios[index] / size[:, None], self.weights(ledger.z[index])
        )

    def weights(self, z: Complexes) -> Floats:
        """How many times noisier f is at each point than in the quietest part of the tile."""
        if not self.noise.uneven:
            return np.ones(len(z))
        return np.asarray(np.maximum(self.noise.at(z) / self.quietest, 1))

    def fading(self, model: Model, u: Complexes) -> Floats:
        """How much weaker an array's pole is at each place, with the known poles divided out.

        A scalar's pairs keep their widths, as its zeros are divided out too.
        """
        if model.values.direction.shape[1] == 1:
            return np.ones(len(u))
        beside = self.z(model.values.u[model.beside(u)])
        return np.asarray(
            np.exp((self.known_part(beside) - self.known_part(self.z(u))).real).clip(max=1)
        )

    def round_known(self) -> Complexes:
        """Places just outside the halos of the known points."""
        radii = np.maximum(2 * self._halos, 2 * APART)
        return np.asarray(self.places + radii * np.array([[1j], [-1j]])).ravel()

    def known_part(self, z: Complexes) -> Complexes:
        """The log of the known points' product, but for any that lies at the place itself."""
        log = np.zeros(len(z), complex)
        for part in _parts(len(z), len(self._z)):
            gaps = (z[part, None] - self._z) / self.scale  # exact, unlike differences of u
            log[part] = logarithm(np.where(gaps == 0, 1, gaps)) @ self.orders.astype(complex)
        return log

    @property
    def rounding(self) -> float:
        """The relative error that even the best f has here."""
        largest = abs(self.ledger.log[self.chosen].real).max()
        return float(ROUNDING * (1 + largest) + OF_SPACING * grain(self.center) / self.scale)


def _parts(rows: int, columns: int) -> list[slice]:
    size = CHUNK // max(columns, 1)
    return [slice(start, start + size) for start in range(0, rows if columns else 0, size)]


def _thinned(u: Complexes) -> Ints:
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
    return index[spread(u[index], MOST_SAMPLES, np.asarray(3 + abs(u[index])), apart=APART)]
