"""Samples at which f has no value: single ones, which do no harm, and areas."""

import numpy as np

from ...arrays import Complexes
from ...geometry.plane import Neighbours
from ..ledger import Ledger
from .patch import Patch
from .places import Cause, Place

# A sample without a value is single if f has one within this share of the tile's radius.
BESIDE = 1e-3
# So many samples without a value, each nearest to the others, are an area.
AREA = 3
# A tile that meets one is divided down to this share of the domain's radius.
FINEST = 1 / 12


class Voids:
    """Those of one tile.

    Attributes
    ----------
    areas : the places at which f has no value over an area.
    doubtful : samples that would tell whether the remaining ones are single.
    """

    def __init__(self, patch: Patch, ledger: Ledger) -> None:
        tile, self._log = patch.tile, ledger.log[patch.voids]
        self.areas: list[Place] = []
        self.doubtful: Complexes = np.empty(0, complex)
        self._small = tile.radius < FINEST * tile.shape.radius
        z = ledger.z[patch.voids]
        own = z[tile.holds(tile.chart.of(z), 1e-6 * patch.scale)]
        if not len(own):
            return
        valued = patch.z(np.append(patch.u, patch.others))
        gap = np.full(len(own), 2 * tile.radius)
        if len(valued):
            gap = Neighbours(valued).nearest(own, 1)[0][:, 0]
        crowded = Neighbours(z).nearest(own, AREA)[0][:, -1] < gap
        if crowded.any():
            self.areas = [Place(self.cause, own[crowded], gap[crowded])]
        else:
            beside = BESIDE * tile.radius * np.exp(1j * np.array([0.6, 2.7, 4.8]))
            near = (own[gap > 2 * BESIDE * tile.radius, None] + beside).ravel()
            near = tile.shape.pulled_in(near)
            self.doubtful = near[ledger.find(near) < 0]

    @property
    def final(self) -> bool:
        """Whether the tile meets an area, and is too small to be divided further for that."""
        return bool(self.areas) and self._small

    @property
    def cause(self) -> Cause:
        """What most of them are."""
        size = self._log.real
        seen = {
            Cause.ZERO: size == -np.inf,
            Cause.INFINITE: size == np.inf,
            Cause.NAN: np.isnan(size),
        }
        return max(seen, key=lambda cause: seen[cause].sum())
