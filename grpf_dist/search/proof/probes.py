"""All probes of a search, advanced together, and the points that they have found."""

from collections import defaultdict

import numpy as np

from ...arrays import Bools, Complexes, Floats, Ints
from ...geometry.plane import Neighbours, thin
from ..audit.noise import noise_level, pilots
from ..deflation import Factor, Factors
from ..ledger import Ledger
from ..phase.survey import HALO
from ..settings import Settings
from . import rings
from .probe import Prediction, Probe

# Scouts circle a cluster at this many times its width. A model needs two for each of its points,
# and some more for the rest of f and for the second model.
SCOUT_RADIUS, EXTRA_SCOUTS = 2, 9


class Probes:
    """Asks for the probes' rings and reads them.

    Attributes
    ----------
    active : the probes at work.
    found : the factors that probes have ended with, and those taken on a model's word.
    """

    def __init__(self, settings: Settings, ledger: Ledger) -> None:
        self._settings, self._ledger = settings, ledger
        self.active: list[Probe] = []
        self.found: list[Factor] = []
        self._groups: list[tuple[list[Probe], Ints]] = []
        self._piloted: tuple[list[Probe], Ints] = [], np.empty((0, 3), np.intp)
        self._factors: Factors | None = None

    def factors(self) -> Factors:
        """All that is found or expected, for deflating the mesh."""
        if self._factors is None:
            expected = [Factor(p.z, p.order, "predicted") for p in self.active if p.trusted]
            self._factors = Factors(self.found + expected)
        return self._factors

    def near(self, z: Complexes, distance: Floats) -> Bools:
        """Whether a probe is at work within `distance` of each z, beyond its ring."""
        if not self.active or not len(z):
            return np.zeros(len(z), bool)
        centers, radius = self._disks()
        gap, index = Neighbours(centers).nearest(z, 1)
        return np.asarray(gap[:, 0] < distance + 2 * radius[index[:, 0]])

    def assume(self, factors: list[Factor]) -> None:
        """Take factors that will not be reported, and so need no proof."""
        if factors:
            self.found += factors
            self._factors = None

    def repeats(self, z: Complexes, distance: Floats) -> Bools:
        """Whether each prediction is of a point that is under test, or already dealt with."""
        repeated = self.near(z, distance)
        row, factor = self.factors().near(z, distance, HALO)
        known = self.factors()
        covered = abs(z[row] - known.z[factor]) < HALO * known.radius[factor]
        repeated[row[covered | (known.radius[factor] == 0)]] = True
        return repeated

    def launch(self, predictions: list[Prediction], *, noisy: bool = False) -> list[bool]:
        """Start probes, and return which of them found room for a ring.

        If `noisy`, each error is the radius of what seems to be noise.
        """
        if not predictions:
            return []
        probes = []
        clearance = self._settings.domain._clearance(np.array([p.z for p in predictions]))
        for at, (z, order, error, reach, sighted) in enumerate(predictions):
            probe = Probe(self._settings, z, order, reach, sighted)
            if noisy:
                probe.suspect(error)
            else:
                probe.aim(error, float(clearance[at]))
            probes.append(probe)
        self._stop_at_boundary(probes)
        if started := [probe for probe in probes if probe.active]:
            self.active += started
            self._drop_repeats()
        return [probe.active for probe in probes]

    def request(self) -> None:
        """Ask for the next ring of every probe."""
        self._groups = []
        if not self.active:
            return
        by_size = defaultdict(list)
        for probe in self.active:
            by_size[1 if probe.sighted else rings.ring_size(probe.order)].append(probe)
        for size, group in by_size.items():
            centers, radius = self._disks(group)
            z = rings.ring(centers, radius, size) if size > 1 else centers[:, None]
            self._groups.append((group, self._ledger.request(z)))
        piloted = [probe for probe in self.active if probe.pilot]
        for probe in piloted:
            self._scout(probe)
        places = np.array([probe.pilot for probe in piloted], complex).reshape(-1, 2)
        self._piloted = piloted, self._ledger.request(pilots(places[:, 0], places[:, 1].real))

    def _scout(self, probe: Probe) -> None:
        """Sample what may be a cluster, so that a model can resolve it as soon as that is known."""
        if probe.pilot and abs(probe.order) > 1 and self._settings.method == "guided":
            radius, size = SCOUT_RADIUS * probe.pilot[1], 2 * abs(probe.order) + EXTRA_SCOUTS
            z = rings.ring(np.array([probe.z]), np.array([radius]), size)[0]
            probe.inner = self._ledger.request(z[self._settings.domain.contains(z)])

    def read(self) -> list[Probe]:
        """Advance the probes whose samples have come, and return those that have ended."""
        if not self._groups:
            return []
        ledger = self._ledger
        piloted, index = self._piloted
        if piloted:
            levels = noise_level(ledger.z[index], ledger.log[index])
            for at in np.flatnonzero(ledger.known[index].all(axis=1)):
                piloted[at].hear(levels[at])
        for group, index in self._groups:
            complete = np.flatnonzero(ledger.known[index].all(axis=1))
            self._advance([group[at] for at in complete], index[complete])
        self._stop_at_boundary(self.active)
        ended = [probe for probe in self.active if not probe.active]
        self.active = [probe for probe in self.active if probe.active]
        self._groups = []
        self._admit([probe.found for probe in ended if probe.found])
        self._drop_repeats()
        return ended

    def _advance(self, group: list[Probe], index: Ints) -> None:
        if index.shape[1] == 1:
            clearance = self._settings.domain._clearance(self._ledger.z[index[:, 0]])
            for probe, sample, room in zip(group, index[:, 0], clearance.tolist(), strict=True):
                probe.samples.append(np.array([sample]))
                probe.glance(complex(self._ledger.log[sample]), room)
            return
        for probe, samples in zip(group, index, strict=True):
            probe.samples.append(samples)
            probe.active = probe.order != 0
        if not group or not group[0].order:
            return
        z = self._ledger.z[index]
        order, reach = np.array([p.order for p in group]), np.array([p.reach for p in group])
        readings = list(rings.read(z, self._ledger.log[index], order, reach))
        places = np.array([reading.z for reading in readings])
        farthest = abs(z - places[:, None]).max(axis=1).tolist()
        clearance = self._settings.domain._clearance(places).tolist()
        for at, probe in enumerate(group):
            probe.advance(readings[at], farthest[at], clearance[at])

    def _admit(self, factors: list[Factor]) -> None:
        """Add to what is found. Of two that overlap the wider stays, as its winding counts both."""
        if factors:
            found = sorted(self.found + factors, key=lambda factor: -factor.radius)
            z, radius = np.array([f.z for f in found]), np.array([f.radius for f in found])
            inner, outer = Neighbours(z).within(z, 2 * radius)[::-1]
            covered = set(inner[inner > outer].tolist())
            self.found = [factor for at, factor in enumerate(found) if at not in covered]

    def _stop_at_boundary(self, probes: list[Probe]) -> None:
        """End the probes whose next ring would leave the domain."""
        centers, radius = self._disks(probes)
        for at in np.flatnonzero(~(self._settings.domain._clearance(centers) >= radius)):
            probes[at].active = False

    def _drop_repeats(self) -> None:
        """Of probes that close in on the same point, keep the one with the smallest ring."""
        self._factors = None
        if len(self.active) > 1:
            self.active.sort(key=lambda probe: probe.ring.radius)
            z = np.array([probe.z for probe in self.active])
            self.active = [self.active[at] for at in thin(z, self._disks()[1])]

    def _disks(self, probes: list[Probe] | None = None) -> tuple[Complexes, Floats]:
        probes = self.active if probes is None else probes
        disks = np.array([probe.ring for probe in probes], complex).reshape(-1, 2)
        return disks[:, 0], disks[:, 1].real
