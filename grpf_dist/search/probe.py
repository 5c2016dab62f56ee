"""The course of one prediction, from ring to ring, until it is proved or given up."""

import cmath
import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..arrays import Ints
from .deflation import Factor
from .noise import SMALLEST_PILOT
from .phase import wrap
from .rings import Reading, beside, ring_size
from .settings import Settings

# A ring is this many times wider than the estimated error, which is seldom so far out.
SAFETY = 10
# A ring proves a point that lies within this share of its radius, if g is this close to linear.
# The misfit is then half the least |g| at most, so the winding is that of the line (Rouché).
OFF_CENTRE, MISFIT = 0.6, 0.2
# Negative powers above this need an explanation: z log z gives 0.02 on a ring of 1e-15.
DOUBT = 0.005
# Below this they are rounding, and a point that is not wanted needs no smaller ring.
CLEAN = 1e-9
# Two rings round one point agree on log C, for each unit of order, far better than this.
LEAD_AGREEMENT = 0.3
# Rings shrink at least this fast, and widen this fast while the size of the trouble is unknown.
SHRINK, WIDEN = 8, 16
# A ring this many times the size of the noise has a misfit just under MISFIT.
ABOVE_NOISE = 6
# A point within this share of tol from the boundary counts as on it.
ON_BOUNDARY = 1 / 20
# A point that no ring can enclose is placed only by a ring that is this close to linear.
BESIDE_MISFIT = 0.02
# A healthy probe takes one to three rings, and a noisy one about six.
MOST_RINGS = 12


class Prediction(NamedTuple):
    """A point of `order` is expected within `error` of z, with no other within `reach`."""

    z: complex
    order: int
    error: float
    reach: float


class _Proof(NamedTuple):
    factor: Factor
    center: complex
    radius: float
    reading: Reading
    samples: Ints


@dataclass
class Probe:
    """A prediction under test.

    While `active`, it wants a ring of `radius` round `center`, and a pilot at `pilot` (a place
    and a scale) if that is set. It ends with `found`, which is None if it failed.
    """

    settings: Settings
    z: complex
    order: int
    reach: float
    center: complex = 0j
    radius: float = 0.0
    pilot: tuple[complex, float] | None = None
    active: bool = True
    found: Factor | None = None
    rings: list[Ints] = field(default_factory=list)
    proofs: list[_Proof] = field(default_factory=list)
    _failed: tuple[float, float] | None = None  # the radius and level of a ring that was too small
    _noisy: bool | None = None
    _level: float = MISFIT  # the misfit that noise would have to explain
    _retried: bool = False

    @property
    def spacing(self) -> float:
        """The spacing of doubles here."""
        return max(math.ulp(max(abs(self.z.real), abs(self.z.imag))), 1e-140)

    @property
    def floor(self) -> float:
        """The smallest ring whose samples are all different doubles."""
        return max(2.25, ring_size(self.order) / 4) * self.spacing

    @property
    def last(self) -> float:
        """The radius of a ring that is small enough to end with."""
        return max(self.settings.aim / 2, self.floor)

    def aim(self, error: float, clearance: float, widest: float = math.inf) -> None:
        """Choose a ring for a point within `error` of z, which is so far inside the domain."""
        radius = min(max(SAFETY * error, self.last), self.reach * MISFIT, widest)
        self.center, self.radius = self.z, max(radius, self.floor)
        room = 0.9 * clearance - self.spacing
        if room >= self.radius:
            return
        if room > max(SAFETY * error / 2, ON_BOUNDARY * self.settings.aim, self.floor):
            self.radius = room
            return
        # A ring beside a point that is outside must be as small as its distance, to tell.
        outside = -clearance / 2 if -clearance > SAFETY * error else 0.0
        self.radius = max(min(outside, self.reach * MISFIT / 4) or self.radius / 2, self.floor)
        center = beside(self.settings.domain, self.z, self.radius)
        if center is None:
            self.active = False
        else:
            self.center = center

    def suspect(self, radius: float) -> None:
        """Begin with a wide ring, because f seems to be noise within `radius`."""
        self._failed, self.center, self.radius = (radius, math.nan), self.z, 2 * radius

    def scouts(self) -> Ints:
        """The samples that tell a model most about what has defeated this probe."""
        return self.proofs[-1].samples if self.proofs else self.rings[-1]

    def hear(self, noise: float) -> None:
        """Take the noise level on the pilot."""
        self._noisy, self.pilot = noise > self._level / 8, None

    def advance(self, reading: Reading, farthest: float, clearance: float) -> None:
        """Take a ring's reading, and the farthest sample and the clearance of its estimate."""
        offset = abs(reading.z - self.center) / self.radius
        steady = self._agrees(reading)
        if (
            steady
            and reading.winding == self.order
            and offset < OFF_CENTRE
            and reading.misfit < MISFIT
        ):
            self._enclosed(reading, farthest, clearance)
        elif (
            steady
            and self._failed is None
            and reading.error < MISFIT * self.radius * max(1, offset)
            and abs(reading.z - self.z) < self.reach
        ):
            self._pointed(reading, clearance)
        else:
            self._missed(reading)
        if len(self.rings) >= MOST_RINGS:
            self.active = False

    def _agrees(self, reading: Reading) -> bool:
        """Whether a reading fits the last ring that enclosed the point."""
        if not self.proofs:
            return cmath.isfinite(reading.lead)
        known = self.proofs[-1].factor
        change = reading.lead - known.lead
        gap = abs(complex(change.real, wrap(change.imag)))
        return gap < LEAD_AGREEMENT * abs(self.order) and abs(reading.z - known.z) < known.radius

    def _enclosed(self, reading: Reading, farthest: float, clearance: float) -> None:
        self.z = reading.z
        factor = Factor(self.z, self.order, "proved", farthest, reading.lead)
        self.proofs.append(_Proof(factor, self.center, self.radius, reading, self.rings[-1]))
        small = self.radius <= self.last
        if self._failed and self._noisy is False and reading.laurent < DOUBT / SAFETY:
            self._failed = None  # the ring that failed was only badly placed
        if self._failed or (small and reading.laurent > DOUBT):
            self._settle(reading)
        elif small or (reading.laurent < CLEAN and not self.settings.wants(self.order)):
            self._finish()
        else:
            self.aim(reading.error, clearance, max(self.radius / SHRINK, self.last))

    def _settle(self, reading: Reading) -> None:
        """No smaller ring will do. That is final if noise is to blame, and not for a cluster."""
        if self._noisy is None:
            self._level = MISFIT if self._failed else reading.laurent
            self._ask_pilot(self._trouble() if self._failed else self.radius)
        if self._noisy:
            self._finish()
        elif self._noisy is False:
            self.active = False

    def _ask_pilot(self, size: float) -> None:
        if size < 16 * SMALLEST_PILOT * self.spacing:  # the rounding of z is noise enough
            self._noisy = True
        else:
            self.pilot = self.z + size * cmath.rect(0.5, 0.9), size

    def _trouble(self) -> float:
        """The radius at which the power law reaches the level of the ring that failed."""
        assert self._failed
        (radius, level), proof = self._failed, self.proofs[-1]
        if not math.isfinite(level):
            return radius
        power = (level - proof.factor.lead.real) / self.order
        return max(radius, math.exp(min(power, math.log(proof.radius))))

    def _finish(self) -> None:
        # The ring that is least disturbed gives the residue or derivative.
        best = min(self.proofs, key=lambda proof: proof.reading.laurent)
        self.found, self.active = replace(self.proofs[-1].factor, lead=best.factor.lead), False

    def _pointed(self, reading: Reading, clearance: float) -> None:
        """The ring does not prove the point, but it tells where that is."""
        self.z, aim = reading.z, self.settings.aim
        sure = reading.misfit < BESIDE_MISFIT or self.radius <= 4 * self.floor
        margin = max(ON_BOUNDARY * aim, 1.2 * (self.floor + self.spacing))
        distance = abs(self.z - self.center) + self.radius
        if sure and abs(clearance) <= margin and self.radius <= self.last:
            if reading.error <= margin:
                radius = max(aim / 2, 2 * margin)
                self.found = Factor(self.z, self.order, "boundary", radius, reading.lead)
        elif sure and -clearance > max(margin, SAFETY * reading.error, distance / SAFETY):
            self.found = Factor(self.z, self.order, "outside")
        self.active = self.found is None
        crowded = reading.misfit >= MISFIT  # another point is near
        if crowded:
            self.reach = min(self.reach, self.radius / reading.misfit / 2)
        if self.active:
            self.aim(reading.error, clearance)

    def _missed(self, reading: Reading) -> None:
        """The ring shows no single point of this order."""
        if not self._retried and not math.isfinite(reading.level):
            self._retried, self.radius = True, 0.9 * self.radius  # f may fail at a few points
            return
        if not self.proofs and not self._retried and reading.winding not in (0, self.order):
            self._retried, self.order = True, reading.winding
            self.radius = max(self.radius, self.floor)
            return
        first, self._failed = self._failed is None, (self.radius, reading.level)
        if self.proofs:
            proof = self.proofs[-1]
            self.z = self.center = proof.factor.z
            radius = max(ABOVE_NOISE * self._trouble(), 2 * self.radius)
            if not math.isfinite(reading.level):
                radius = math.sqrt(self.radius * proof.radius)
            if self._noisy is None:
                self._ask_pilot(self._trouble())
            if radius > proof.radius / 2:  # go back to that ring, which costs no evaluation
                self.center, radius = proof.center, proof.radius
        else:
            radius = self.radius * (WIDEN if first and self.radius > 4 * self.floor else 3)
            self.active = radius < self.reach
        # A ring of the last radius would still meet tol.
        self.radius = self.last if self.radius < 0.8 * self.last < radius else radius
