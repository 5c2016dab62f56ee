"""The noise of f and its distance from being analytic, as pilots measure them."""

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Complexes
from ...geometry.plane import grain
from ..ledger import Ledger
from ..rings.pilots import Measure, measure, pilot
from ..settings import Settings
from .patch import Patch
from .tiles import Tile

# The radius of a pilot, as a share of its tile's: so small that no structure of f can pass for
# noise. If noise swamps that one, others are as wide as a staircase of three digits needs.
# The least of those counts, as one may lie across a cut or a row, or f may only be flat there.
NARROW, WIDE = 1e-5, 2e-2
# In spacings of doubles: any smaller, and the rounding of z would swamp it.
SMALLEST = 64
# A pilot speaks for tiles up to so many times smaller than its own, and so many radii away.
SMALLER, REACH = 5, 3
# Noise above the first figure leaves no phase to read. Nor does a derivative by conj(z) above
# the second share of that by z, if it changes log f by the third figure across the tile.
GROSS_NOISE, GROSS_SKEW, NOTICEABLE = 0.1, 0.2, 1e-3
# From this share on, more pilots are sent.
SUSPECT = 0.03
# Three pilots must agree before a tile is given up. They go so many sixths of the way from the
# worst place to the furthest from that.
WITNESSES = np.array([0, 3, 5])
# The error of the best f, for each unit of |log f|. It rounds z by this share of a spacing too.
ROUNDING, OF_SPACING = 2e-16, 0.1


@dataclass
class Station:
    """The pilots of one tile, with the measures of those that are read."""

    tile: Tile
    places: Complexes
    share: float = NARROW
    pilots: list[Complexes] = field(default_factory=list)
    measures: list[Measure] = field(default_factory=list)

    @property
    def suspect(self) -> bool:
        """Whether f is far from analytic at every pilot."""
        return bool(self.measures) and all(self._beyond(seen, SUSPECT) for seen in self.measures)

    @property
    def gross(self) -> bool:
        """Whether it is nothing like an analytic function at most of them, too."""
        count = sum(self._beyond(seen, GROSS_SKEW) for seen in self.measures)
        return self.suspect and 2 * count > len(self.measures)

    def _beyond(self, seen: Measure, share: float) -> bool:
        skewed = abs(seen.skew) > max(share * abs(seen.slope), NOTICEABLE / self.tile.radius)
        return skewed or seen.noise > GROSS_NOISE


class Noise:
    """All pilots of a search."""

    def __init__(self, settings: Settings, ledger: Ledger) -> None:
        self._shape, self._ledger = settings.shape, ledger
        self.stations: list[Station] = []

    def advance(self) -> None:
        """Read the pilots that have come, and send more where they leave a doubt."""
        for station in self.stations:
            if not station.pilots:
                continue
            logs = [self._ledger.values(z) for z in station.pilots]
            if any(log is None for log in logs):
                continue
            read = (
                measure(z, log, noisy=station.share == WIDE)
                for z, log in zip(station.pilots, logs, strict=True)
                if log is not None
            )
            new, first = [seen for seen in read if seen], not station.measures
            station.pilots = []
            if first and station.share == NARROW and new and new[0].swamped:
                station.share = WIDE
                self._send(station, station.places)
                continue
            station.measures += new
            if first and station.suspect and station.share == NARROW:
                self._send(station, station.places[1:])

    def near(self, tile: Tile, read: bool = False) -> Station | None:
        """The latest station that speaks for the tile, or the latest of those that are `read`."""
        center, radius = tile.bounds.center, tile.radius
        for station in reversed(self.stations):
            alike = radius / SMALLER < station.tile.radius < SMALLER * radius
            if (
                alike
                and (station.measures or not read)
                and abs(station.places[0] - center) < REACH * radius
            ):
                return station
        return None

    def level(self, patch: Patch) -> float:
        """The misfit that rounding, noise and skew would leave in a model of the patch."""
        tile, station = patch.tile, self.near(patch.tile, read=True)
        rounding = ROUNDING * (1 + abs(patch.log.real).max())
        rounding += OF_SPACING * grain(tile.bounds.center) / abs(patch.stretch(patch.u)).min()
        if station is None:
            return float(max(tile.noise, rounding))
        tile.noise = min(seen.noise for seen in station.measures)
        measured = min(seen.noise + abs(seen.skew) * tile.radius / 4 for seen in station.measures)
        return float(max(measured, rounding))

    def measure(self, tile: Tile, near: complex) -> None:
        """Send a pilot to the tile, as near to a place as it fits."""
        spots = tile.spots
        room = self._shape.clearance(spots)
        spots = spots[room >= min(2 * WIDE * tile.radius, room.max() / 2)]
        spots = spots[np.argsort(abs(spots - near), kind="stable")]
        station = Station(tile, spots[WITNESSES * (len(spots) - 1) // 6])
        self.stations.append(station)
        self._send(station, station.places[:1])

    def _send(self, station: Station, places: Complexes) -> None:
        for z, room in zip(places, self._shape.clearance(places), strict=True):
            radius = min(max(station.share * station.tile.radius, SMALLEST * grain(z)), 0.9 * room)
            if radius > 8 * grain(z):
                station.pilots.append(pilot(z, radius))
                self._ledger.want(station.pilots[-1])
