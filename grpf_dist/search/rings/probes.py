"""All probes of a search, advanced together, and the points that they have found."""

from collections.abc import Iterable

import numpy as np

from ...arrays import Complexes, Ints
from ...geometry.box import Box
from ...geometry.plane import Neighbours, thin
from ..ledger import Ledger
from ..points import Candidate, Factor
from ..settings import Settings
from .probe import SAFETY, Probe, State
from .ring import ring_size

# The samples of one ring lie within so many times the distance between a few of them.
RING_SPAN = 2.5
# So many of the nearest points are divided out of f, however far they are.
NEAREST_FACTORS = 48


class Probes:
    """The probes at work, and the `found` factors, whose places and orders are also arrays."""

    def __init__(self, settings: Settings, ledger: Ledger) -> None:
        self._settings, self._ledger = settings, ledger
        self.active: list[Probe] = []
        self.found: list[Factor] = []
        self.ended: list[Probe] = []
        self.replace([])

    def launch(self, candidates: Iterable[Candidate]) -> None:
        """Start on the candidates, but for those that another probe is closing in on."""
        new = [Probe(self._settings, one) for one in sorted(candidates, key=lambda one: one.error)]
        probes = self.active + [probe for probe in new if probe.active]
        if len(probes) == len(self.active):
            return
        z = np.array([probe.z for probe in probes])
        near = np.array([min(p.candidate.reach / 3, SAFETY * p.error + p.radius) for p in probes])
        near[: len(self.active)] = 0
        started = [probes[at] for at in thin(z, near) if at >= len(self.active)]
        for probe in started if self._ledger.inherited else ():
            if len(ring := self._paid_ring(probe)):
                probe.adopt(ring)
        self.active += started

    def advance(self) -> None:
        """Move on each probe whose samples have come."""
        for probe in self.active:
            while probe.active and (log := self._ledger.values(probe.wanted)) is not None:
                wanted, before = probe.wanted, probe.state
                probe.advance(log)
                if State.NOISY in (before, probe.state):  # no model should follow such values
                    self._ledger.set_aside(wanted)
        ended = [probe for probe in self.active if not probe.active]
        self.active = [probe for probe in self.active if probe.active]
        self.ended += ended
        if new := [probe.found for probe in ended if probe.found]:
            self.replace(_distinct(self.found + new))

    def request(self) -> None:
        """Ask for the next samples of every probe."""
        for probe in self.active:
            self._ledger.want(probe.wanted)

    def replace(self, found: list[Factor]) -> None:
        """Hold these factors, and no others."""
        self.found = found
        self.z = np.array([factor.z for factor in found], complex)
        self.order = np.array([factor.order for factor in found], np.intp)
        self.radius = np.array([factor.radius for factor in found], float)
        self.error = np.array([factor.error for factor in found], float)

    def nearest(self, z: complex) -> Ints:
        """The indices of the found factors that bend log f most at z."""
        return np.argsort(abs(self.z - z), kind="stable")[:NEAREST_FACTORS]

    def _paid_ring(self, probe: Probe) -> Complexes:
        """The tightest ring near the probe among the values that the search began with."""
        reach = min(
            SAFETY * probe.error + 2 * probe.radius + self._settings.tol, probe.candidate.reach / 3
        )
        index = self._ledger.within(Box(probe.z, probe.z).widened(reach))
        z, size = self._ledger.z[index[index < self._ledger.inherited]], ring_size(probe.order)
        if len(z) < size:
            return np.empty(0, complex)
        distance = Neighbours(z).nearest(z, size)[0][:, -1]
        z = z[abs(z - z[distance.argmin()]) <= RING_SPAN * distance.min()]
        offsets = z - z[0] - (z - z[0]).mean()
        if np.ptp(abs(offsets)) > abs(offsets).mean() / 2:
            return np.empty(0, complex)
        return np.asarray(z[np.argsort(np.angle(offsets))])


def _distinct(found: list[Factor]) -> list[Factor]:
    """Of two factors that overlap the wider stays, as its winding counts both."""
    found = sorted(found, key=lambda factor: (factor.status != "verified", -factor.radius))
    z = np.array([factor.z for factor in found])
    reach = np.array([max(factor.radius, 2 * factor.error) for factor in found])
    outer, inner = Neighbours(z).within(z, reach)
    covered = set(inner[inner > outer].tolist())
    return [factor for at, factor in enumerate(found) if at not in covered]
