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
# The first ring goes straight to the last radius if the error is under so many of those.
BOLD = 30
# A ring proves a point that lies within this share of its radius, if g is this close to linear.
# The misfit is then half the least |g| at most, so the winding is that of the line (Rouché).
OFF_CENTRE, MISFIT = 0.6, 0.2
# Once a pilot has shown noise, the misfit hides no cluster, and may be nearly the least |g|.
NOISY_MISFIT = 0.35
# The widest ring, as a share of tol, that still lies within tol of a point a little off centre.
WIDEST = 0.8
# Negative powers above this need an explanation: z log z gives 0.02 on a ring of 1e-15.
DOUBT = 0.005
# Below this they are rounding, and a point that is not wanted needs no smaller ring.
CLEAN = 1e-9
# Seen from outside, a single point bends g less than this. Newton's method is no use otherwise.
BEND = 0.15
# A misfit that is this much curvature comes from another point nearby, and not from noise.
CROWDED = 0.7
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
# A faster rise of |f| than this is an exponential's, and not worth a ring.
HIGHEST_ORDER = 32
# A healthy probe takes one to three rings, and a noisy one about six.
MOST_RINGS = 16
# Newton's method gains so many digits a ring that more jumps than this mean it is lost.
MOST_JUMPS = 4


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
    _trouble: float = 0.0  # the width of whatever has spoilt a ring
    _noisy: bool | None = None
    _level: float = MISFIT  # the misfit that noise would have to explain
    _retried: bool = False
    _reordered: tuple[complex, float] | None = None  # the ring whose winding set the order
    _before: tuple[complex, float, float] | None = None  # the last centre, radius and level
    _jumps: int = 0
    _tightened: bool = False
    _unconfirmed: bool = False  # whether the order rests on the phase alone
    _confirming: bool = False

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

    @property
    def trusted(self) -> bool:
        """Whether the mesh may be deflated by this point in the meantime."""
        return self.order != 0 and (bool(self.proofs) or not self._unconfirmed)

    def aim(self, error: float, clearance: float, widest: float = math.inf) -> None:
        """Choose a ring for a point within `error` of z, which is so far inside the domain."""
        # Even if a bold ring misses, it points to the place as well as a safe one would.
        bold = abs(self.order) == 1 and error < BOLD * self.last and not self.rings
        radius = self.last if bold else max(SAFETY * error, self.last)
        radius = min(radius, self.reach * MISFIT, widest)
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
        self._trouble, self.center, self.radius = radius, self.z, 2 * radius
        self._unconfirmed = True

    def scouts(self) -> Ints:
        """The samples that tell a model most about what has defeated this probe."""
        return self.proofs[-1].samples if self.proofs else self.rings[-1]

    def hear(self, noise: float) -> None:
        """Take the noise level on the pilot."""
        self._noisy, self.pilot = noise > self._level / 8, None

    def advance(self, reading: Reading, farthest: float, clearance: float) -> None:
        """Take a ring's reading, and the farthest sample and the clearance of its estimate."""
        offset = abs(reading.z - self.center) / self.radius
        steady, ring = self._agrees(reading), (self.center, self.radius)
        seen = self._order_seen(reading)
        winds = reading.winding == self.order and offset < OFF_CENTRE
        if steady and winds and reading.misfit < (NOISY_MISFIT if self._noisy else MISFIT):
            self._enclosed(reading, farthest, clearance)
        elif self._confirming or (winds and reading.misfit < DOUBT):
            self.active = False  # two clean rings disagree, so f is no power of z - p
        elif not self.proofs and seen not in (0, self.order) and self._reordered != ring:
            self._reordered, self._unconfirmed, self.order = ring, True, seen
            self.radius = max(self.radius, self.floor)
        elif reading.bend > BEND and reading.misfit < MISFIT and not self._trouble:
            self.active = False  # a cluster, which a model can sort out with this ring's help
        elif (
            steady
            and not self._trouble
            and reading.error < MISFIT * self.radius * max(1, offset)
            and abs(reading.z - self.z) < self.reach
            and (reading.misfit < MISFIT or reading.curvature > CROWDED * reading.misfit)
        ):
            self._pointed(reading, clearance)
        else:
            self._missed(reading)
        if len(self.rings) >= MOST_RINGS:
            self.active = False

    def _order_seen(self, reading: Reading) -> int:
        """The winding, unless the rise of |f| from the last ring shows more than a ring can."""
        before, self._before = self._before, (self.center, self.radius, reading.level)
        if before and before[0] == self.center and self.radius > 2 * before[1]:
            order = (reading.level - before[2]) / math.log(self.radius / before[1])
            if 2 * abs(self.order) < abs(order) < HIGHEST_ORDER:  # by Jensen's formula
                return round(order)
        return reading.winding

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
        if self._confirming:
            self._finish()
            return
        small = self.radius <= self.last or (
            farthest <= self.settings.aim and reading.laurent < DOUBT
        )
        # Points closer together than tol count as one. Unlike a cut, they leave g uncurved.
        doubt = reading.laurent > DOUBT and (
            abs(self.order) == 1 or reading.curvature > reading.laurent / SAFETY
        )
        if self._trouble and self._noisy is False and reading.laurent < DOUBT / SAFETY:
            self._trouble = 0.0  # the ring that failed was only badly placed
        if self._trouble or (small and doubt):
            self._settle(reading)
        elif small or (reading.laurent < CLEAN and not self.settings.wants(self.order)):
            self._finish()
        else:
            self.aim(reading.error, clearance, max(self.radius / SHRINK, self.last))

    def _settle(self, reading: Reading) -> None:
        """No smaller ring will do. That is final if noise is to blame, and not for a cluster."""
        if self._noisy is None:
            self._level = MISFIT if self._trouble else reading.laurent
            self._ask_pilot(self._trouble or self.radius)
        tight = ABOVE_NOISE * max(self._trouble, reading.misfit * self.radius)
        if (
            self._noisy
            and self._trouble
            and not self._tightened
            and SHRINK / 2 * tight < self.radius
        ):
            self._tightened, self.center, self.radius = True, self.z, tight
        elif self._noisy:
            self._finish()
        elif self._noisy is False:
            self.active = False

    def _ask_pilot(self, size: float) -> None:
        if size < 16 * SMALLEST_PILOT * self.spacing:  # the rounding of z is noise enough
            self._noisy = True
        else:
            self.pilot = self.z + size * cmath.rect(0.5, 0.9), size

    def _finish(self) -> None:
        radii = [proof.radius for proof in self.proofs]
        if self._unconfirmed and max(radii) < 2 * min(radii):
            # One ring cannot tell a pole from conj(z). That takes the modulus at two radii.
            self._confirming, self.center, self.radius = True, self.z, 3 * self.radius
            return
        # The ring that is least disturbed gives the residue or derivative.
        best = min(self.proofs, key=lambda proof: proof.reading.laurent)
        last = self.proofs[-2 if self._confirming else -1]
        self.found, self.active = replace(last.factor, lead=best.factor.lead), False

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
        self.active = self.found is None and self._jumps < MOST_JUMPS
        crowded = reading.misfit >= MISFIT  # another point is near
        if crowded:
            self.reach = min(self.reach, self.radius / reading.misfit / 2)
        self._jumps += 1
        if self.active:
            self.aim(reading.error, clearance)

    def _missed(self, reading: Reading) -> None:
        """The ring shows no single point of this order."""
        if not self._retried and not math.isfinite(reading.level):
            self._retried, self.radius = True, 0.9 * self.radius  # f may fail at a few points
            return
        first, self._trouble = not self._trouble, self._size_of_trouble(reading)
        if self.proofs:
            proof = self.proofs[-1]
            self.z = self.center = proof.factor.z
            radius = max(ABOVE_NOISE * self._trouble, 2 * self.radius)
            if not math.isfinite(reading.level):
                radius = math.sqrt(self.radius * proof.radius)
            if self._noisy is None:
                self._ask_pilot(self._trouble)
        else:
            blind = first and self._trouble == self.radius > 4 * self.floor
            radius = self.radius * (WIDEN if blind else 3)
            self.active = radius < self.reach
        widest = WIDEST * self.settings.aim
        if self.radius < 0.8 * widest < radius and self._trouble < widest / 2:
            radius = widest
        if self.proofs and radius > 0.7 * proof.radius:  # going back costs no evaluation
            self.center, radius = proof.center, proof.radius
        self.radius = radius

    def _size_of_trouble(self, reading: Reading) -> float:
        """About how wide the noise or the cluster is that has spoilt a ring."""
        if reading.winding == self.order and reading.misfit < OFF_CENTRE:
            return max(reading.misfit, MISFIT) * self.radius
        if not self.proofs or not math.isfinite(reading.level):
            return self.radius
        # Where the power law reaches the level of this ring.
        proof = self.proofs[-1]
        power = (reading.level - proof.factor.lead.real) / self.order
        return max(self.radius, math.exp(min(power, math.log(proof.radius))))
