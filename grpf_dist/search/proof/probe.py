"""The course of one prediction, from ring to ring, until it is proved or given up."""

import cmath
import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ..audit.noise import SMALLEST_PILOT
from ..deflation import Factor
from ..settings import Settings
from .placement import SAFETY, Limits, Ring, fitted, limits, side
from .rings import Reading

# The first ring goes straight to the last radius if the error is under so many of those.
BOLD = 30
# A ring proves a point that lies within this share of its radius, if g is this close to linear.
# The misfit is then half the least |g| at most, so the winding is that of the line (Rouché).
OFF_CENTRE, MISFIT = 0.6, 0.2
# Once a pilot has shown noise, the misfit hides no cluster, and may be nearly the least |g|.
NOISY_MISFIT = 0.35
# Negative powers above the first need an explanation: z log z gives 0.02 on a ring of 1e-15.
# Below the second they are rounding.
DOUBT, CLEAN = 0.005, 1e-9
# Seen from outside, a single point bends g less than this. Newton's method is no use otherwise.
BEND = 0.15
# A misfit that is this much curvature comes from another point nearby, and not from noise.
CROWDED = 0.7
# Two rings round one point agree on log C, for each unit of order, far better than this.
LEAD_AGREEMENT = 0.3
# Rings shrink at least this fast. They widen this fast at first, and then more slowly.
SHRINK, WIDEN, WIDEN_AGAIN = 8, 16, 3
# A ring this many times the size of the noise has a misfit just under MISFIT.
ABOVE_NOISE = 6
# Noise explains a misfit if the pilot shows this share of it.
EXPLAINS = 1 / 8
# A faster rise of |f| than this is an exponential's, and not worth a ring.
HIGHEST_ORDER = 32
# A healthy probe takes one to three rings, and a noisy one about six. Newton's method gains so
# many digits a ring that more jumps mean it is lost.
MOST_RINGS, MOST_JUMPS = 16, 4


class Prediction(NamedTuple):
    """A point of `order` is expected within `error` of z, with no other within `reach`.

    `sighted` is a sample close to a simple point, as z and log f, for a secant step.
    """

    z: complex
    order: int
    error: float
    reach: float
    sighted: tuple[complex, complex] | None = None


class Proof(NamedTuple):
    """A ring that has enclosed the point."""

    factor: Factor
    ring: Ring
    samples: Ints


@dataclass
class Probe:
    """A prediction under test.

    While `active`, it wants its `ring` sampled, and a pilot at `pilot` (a place and a scale) if
    that is set. It ends with `found`, which is None if it failed.
    """

    settings: Settings
    z: complex
    order: int
    reach: float
    sighted: tuple[complex, complex] | None = None  # while set, the ring is its centre alone
    ring: Ring = field(default=Ring(0j, 0.0))
    pilot: tuple[complex, float] | None = None
    active: bool = True
    found: Factor | None = None
    samples: list[Ints] = field(default_factory=list)  # of each ring so far
    inner: Ints | None = None  # samples close round a suspected cluster
    proofs: list[Proof] = field(default_factory=list)
    _trouble: float = 0.0  # the width of whatever has spoilt a ring
    _noisy: bool | None = None  # the pilot's verdict on that
    _unexplained: float = MISFIT  # the misfit that noise would have to explain
    _unconfirmed: bool = False  # whether the order rests on the phase alone
    _previous: tuple[Ring, float] | None = None  # the last ring and its level
    _jumps: int = 0
    _tried: set[object] = field(default_factory=set)  # remedies that are used only once

    @property
    def trusted(self) -> bool:
        """Whether the mesh may be deflated by this point in the meantime."""
        return self.order != 0 and (bool(self.proofs) or not self._unconfirmed)

    def aim(self, error: float, clearance: float, widest: float = math.inf) -> None:
        """Choose a ring for a point within `error` of z, which is so far inside the domain."""
        limit, largest = self._limits(), MISFIT * self.reach
        # Even if a bold ring misses, it points to the place as well as a safe one would.
        bold = abs(self.order) == 1 and error < BOLD * limit.last and not self.samples
        radius = limit.last if bold else max(SAFETY * error, limit.last)
        wanted = Ring(self.z, max(min(radius, largest, widest), limit.floor))
        ring = fitted(self.settings, wanted, error, clearance, limit, largest)
        self.ring, self.active = ring or wanted, ring is not None
        if SAFETY * error < limit.last or ring != wanted or len(self.samples) == MOST_JUMPS:
            self.sighted = None

    def glance(self, log: complex, clearance: float) -> None:
        """Take log f at z, and make a secant step: a fifth of a ring's cost for as many digits."""
        assert self.sighted
        (before, log_before), self.sighted = self.sighted, None
        power, error = (log_before - log) * self.order, self.ring.radius
        if power.real > -math.log(CLEAN):  # on the point itself
            error = 0.0
        elif power.real > 1:  # much nearer than before
            step = (before - self.z) / (1 - cmath.exp(power))
            self.sighted, self.z, clearance = (self.z, log), self.z + step, clearance - abs(step)
            error = abs(step) * abs(self.z - before) / self.reach
        self.aim(error, clearance)

    def suspect(self, radius: float) -> None:
        """Begin with a wide ring, because f seems to be noise within `radius`."""
        self._trouble, self.ring, self._unconfirmed = radius, Ring(self.z, 2 * radius), True

    def scouts(self) -> Ints:
        """The samples that tell a model most about what has defeated this probe."""
        last = self.proofs[-1].samples if self.proofs else self.samples[-1]
        return last if self.inner is None else np.concatenate([last, self.inner])

    def hear(self, noise: float) -> None:
        """Take the noise level on the pilot."""
        self._noisy, self.pilot = bool(noise > EXPLAINS * self._unexplained), None

    def advance(self, reading: Reading, farthest: float, clearance: float) -> None:
        """Take a ring's reading, and the farthest sample and the clearance of its estimate."""
        ring, misfit = self.ring, reading.misfit
        offset = abs(reading.z - ring.center) / ring.radius
        steady, seen = self._agrees(reading), self._order_seen(reading)
        winds = reading.winding == self.order and offset < OFF_CENTRE
        if steady and winds and misfit < (NOISY_MISFIT if self._noisy else MISFIT):
            self._enclosed(reading, farthest, clearance)
        elif "confirm" in self._tried or (winds and misfit < DOUBT):
            self.active = False  # two clean rings disagree, so f is no power of z - p
        elif not self.proofs and seen not in (0, self.order) and self._once(ring):
            self._unconfirmed, self.order = True, seen
            self.ring = Ring(ring.center, max(ring.radius, self._limits().floor))
        elif reading.bend > BEND and not (self._trouble or self.proofs):
            self.active = False  # a cluster, which a model can sort out with this ring's help
        elif (
            steady
            and not self._trouble
            and reading.error < MISFIT * ring.radius * max(1, offset)
            and abs(reading.z - self.z) < self.reach
            and (misfit < MISFIT or reading.curvature > CROWDED * misfit)
        ):
            self._pointed(reading, clearance)
        elif not math.isfinite(reading.level) and self._once("avoid"):
            self.ring = Ring(ring.center, 0.9 * ring.radius)  # f may fail at a few points only
        elif math.isnan(reading.level):
            self.active = False
        else:
            self._missed(reading)
        self.active &= len(self.samples) < MOST_RINGS

    def _limits(self) -> Limits:
        return limits(self.settings, self.z, self.order)

    def _once(self, remedy: object) -> bool:
        unused = remedy not in self._tried
        self._tried.add(remedy)
        return unused

    def _order_seen(self, reading: Reading) -> int:
        """The winding, unless the rise of |f| from the last ring shows more than a ring can."""
        (center, radius), previous = self.ring, self._previous
        self._previous = self.ring, reading.level
        if previous and previous[0].center == center and radius > 2 * previous[0].radius:
            order = (reading.level - previous[1]) / math.log(radius / previous[0].radius)
            if 2 * abs(self.order) < abs(order) < HIGHEST_ORDER:  # by Jensen's formula
                return round(order)
        return reading.winding

    def _agrees(self, reading: Reading) -> bool:
        """Whether a reading fits the last ring that enclosed the point."""
        if not self.proofs or not cmath.isfinite(reading.lead):
            return cmath.isfinite(reading.lead)
        known = self.proofs[-1].factor
        change = reading.lead - known.lead
        gap = math.hypot(change.real, math.remainder(change.imag, math.tau))
        return gap < LEAD_AGREEMENT * abs(self.order) and abs(reading.z - known.z) < known.radius

    def _enclosed(self, reading: Reading, farthest: float, clearance: float) -> None:
        self.z, laurent, radius = reading.z, reading.laurent, self.ring.radius
        factor = Factor(self.z, self.order, "proved", farthest, reading.lead, laurent)
        self.proofs.append(Proof(factor, self.ring, self.samples[-1]))
        last = self._limits().last
        small = radius <= last or (farthest <= self.settings.aim and laurent < DOUBT)
        # Points closer together than tol count as one. Unlike a cut, they leave g uncurved.
        doubt = laurent > DOUBT and (abs(self.order) == 1 or reading.curvature > laurent / SAFETY)
        if self._noisy is False and laurent < DOUBT / SAFETY and self._once("shrink"):
            self._trouble, self._noisy = 0.0, None  # the trouble lies further in, if anywhere
        if "confirm" in self._tried:
            self._finish()
        elif self._trouble or (small and doubt):
            self._settle(reading)
        elif small or (laurent < CLEAN and not self.settings.wants(self.order)):
            self._finish()
        else:
            self.aim(reading.error, clearance, max(radius / SHRINK, last))

    def _settle(self, reading: Reading) -> None:
        """No smaller ring will do. That is final if noise is to blame, and not for a cluster."""
        radius, limit = self.ring.radius, self._limits()
        if self._noisy is None:
            self._unexplained = MISFIT if self._trouble else reading.laurent
            self._ask_pilot(self._trouble or radius)
        if not self._noisy:
            self.active = self._noisy is None
            return
        noise = radius * reading.misfit ** (1 / abs(self.order))
        tight = ABOVE_NOISE * noise if noise > limit.widest / 3 else limit.widest
        if (tight < radius / 2 or tight == limit.widest < 0.9 * radius) and self._once("tighten"):
            self.ring = Ring(self.z, tight)
        else:
            self._finish()

    def _ask_pilot(self, size: float) -> None:
        if size < 16 * SMALLEST_PILOT * self._limits().spacing:  # z's rounding is noise enough
            self._noisy = True
        else:
            self.pilot = self.z + size * cmath.rect(0.5, 0.9), size

    def _finish(self) -> None:
        radii = [proof.ring.radius for proof in self.proofs]
        if self._unconfirmed and max(radii) < 2 * min(radii):
            # One ring cannot tell a pole from conj(z). That takes the modulus at two radii.
            self._tried.add("confirm")
            self.ring = Ring(self.z, WIDEN_AGAIN * self.ring.radius)
            return
        # The ring that is least disturbed gives the residue or derivative.
        best = min((proof.factor for proof in self.proofs), key=lambda f: f.lead_error)
        last = self.proofs[-2 if "confirm" in self._tried else -1].factor
        self.found = replace(last, lead=best.lead, lead_error=best.lead_error)
        self.active = False

    def _pointed(self, reading: Reading, clearance: float) -> None:
        """The ring does not prove the point, but it tells where that is."""
        self.z, self._jumps = reading.z, self._jumps + 1
        limit = self._limits()
        if status := side(self.ring, reading, clearance, limit):
            radius = max(limit.last, 2 * limit.margin) if status == "boundary" else 0.0
            self.found = Factor(self.z, self.order, status, radius, reading.lead)
        if reading.misfit >= MISFIT:  # another point is near
            self.reach = min(self.reach, self.ring.radius / reading.misfit / 2)
        self.active = self.found is None and self._jumps <= MOST_JUMPS
        if self.active:
            self.aim(reading.error, clearance)

    def _missed(self, reading: Reading) -> None:
        """The ring shows no single point of this order, so try a wider one."""
        (center, before), limit = self.ring, self._limits()
        first, self._trouble = not self._trouble, self._size_of_trouble(reading)
        if self.proofs:
            self.z = center = self.proofs[-1].factor.z
            radius = max(ABOVE_NOISE * self._trouble, 2 * before)
            if not math.isfinite(reading.level):
                radius = math.sqrt(before * self.proofs[-1].ring.radius)
            if self._noisy is None:
                self._ask_pilot(self._trouble)
        else:
            if self._trouble < before and abs(reading.z - center) < before:
                self.z = center = reading.z
            blind = first and self._trouble == before > 4 * limit.floor
            radius = before * (WIDEN if blind else WIDEN_AGAIN)
            self.active = radius < self.reach
        if before < 0.8 * limit.widest < radius and self._trouble < limit.widest / 2:
            radius = limit.widest
        self.ring = Ring(center, radius)
        if self.proofs and radius > 0.7 * self.proofs[-1].ring.radius:
            self.ring = self.proofs[-1].ring  # going back costs no evaluation

    def _size_of_trouble(self, reading: Reading) -> float:
        """About how wide the noise or the cluster is that has spoilt a ring."""
        if reading.winding == self.order and reading.misfit < OFF_CENTRE:
            return max(reading.misfit, MISFIT) * self.ring.radius
        if not self.proofs or not math.isfinite(reading.level):
            return self.ring.radius
        # Where the power law reaches the level of this ring.
        proof = self.proofs[-1]
        power = (reading.level - proof.factor.lead.real) / self.order
        return max(self.ring.radius, math.exp(min(power, math.log(proof.ring.radius))))
