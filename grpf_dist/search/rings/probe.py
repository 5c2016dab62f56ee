"""The course of one candidate, from ring to ring, until its point is verified or given up.

========  ====================================  ==============================================
State     What is sampled                       What follows
========  ====================================  ==============================================
CLOSING   a ring, each smaller than the last    VERIFIED if it is clean, winds and is the last;
                                                CLOSING if it points the way; BOUNDARY or
                                                OUTSIDE if it lies beside its point; else DOUBT
DOUBT     a careful ring, and a stencil         as CLOSING if this ring is clean; NOISY if the
                                                stencil shows noise; else CLUSTER or LOST
NOISY     careful rings, as wide as the         VERIFIED with the least radius that winds;
          noise demands                         BOUNDARY if none fits in the domain
========  ====================================  ==============================================

Any state ends as LOST if f has no value, if the point is not there, or after too many rings.
"""

import cmath
import math
from enum import Enum

import numpy as np

from ...arrays import Complexes
from ..classic.steps import wrap
from ..points import Candidate, Factor, Status
from ..settings import Settings
from ..singularities.stencil import measure, stencil
from .placement import APART, fitted, limits
from .ring import MOST_SKEW, Reading, Ring, read, ring_size

# A ring goes straight to the last radius if the error is under so many of those. Even if it
# misses, it points to the place as well as a wider one would.
BOLD = 30
# So it does from further off, if noise is under this share of Newton's step,
BOLD_NOISE = 0.01
# and up to so many last radii.
BOLDEST = 1e5
# A ring round a multiple point must hold it, so it is so many times wider than the error,
SAFETY = 10
# and so many times wider than the cluster.
AROUND = 3
# A ring verifies a point that lies within this share of its radius,
OFF_CENTRE = 0.6
# if its misfit is under this, so that it winds as its straight line does (Rouché).
CLEAN = 2e-3
# Noise may leave this much.
NOISY_MISFIT = 0.3
# In noise a phase step must be under this. One of half a turn may be a cut that flips f's sign.
STEEPEST = 0.9 * math.pi
# A ring that sees its point further off than this, in radii, has nothing near it.
FAR_OFF = 1000
# A wider ring may be bent this much by what lies round it, and still point the way.
BENT = 0.05
# Two estimates of log C in f = C (z − p)^q agree far better than this, for each unit of order.
AGREEMENT = 0.3
# They are independent if they come from radii this far apart.
OTHER_RADIUS = 2.5
# A point this share of the radius from the centre confirms its order by itself.
ASIDE = 0.1
# So a ring is put this far beside its point, in radii, if no model gives C.
OFFSET = 0.25 * cmath.exp(1j)
# Noise explains a misfit if a stencil shows this share of it.
EXPLAINS = 1 / 8
# The stencil is this much smaller than the trouble.
STENCIL_SHARE = 1 / 64
# It lies this share of the trouble's size from its centre.
STENCIL_PLACE = 0.7
# In noise, a ring aims at this misfit,
AIMED_MISFIT = 0.12
# and widens at least this fast.
WIDEN = 3
# A ring beside a cluster takes up all but one part in so many of the misfit that it would leave.
HIDDEN = 100
# A ring that only points the way has at most so many samples.
GUIDING = 8
# A model is never wrong by so many errors, unless it is wrong about the points themselves.
MISREAD = 300
# A healthy probe takes one to three rings, and a noisy one about six.
MOST_RINGS = 14
# More stencils than this would only show the same again.
MOST_DOUBTS = 2


class State(Enum):
    CLOSING, DOUBT, NOISY = range(3)
    VERIFIED, BOUNDARY, OUTSIDE, CLUSTER, LOST = range(3, 8)


class Probe:
    """A candidate under test. While `active` it wants its `samples`. It may end having `found`.

    One that ends as a CLUSTER leaves that within `trouble` of z.
    """

    def __init__(self, settings: Settings, candidate: Candidate) -> None:
        self._settings, self.candidate = settings, candidate
        self.z, self.order, self.error = candidate.z, candidate.order, candidate.error
        self.found: Factor | None = None
        self.trouble = 0.0
        self.samples, self._stencil = np.empty(0, complex), np.empty(0, complex)
        self.radius = math.inf
        # A model that has put the point this far out has misread what lies there.
        self._farthest = min(
            max(MISREAD * candidate.error, candidate.reach / APART), candidate.reach / 2
        )
        self._rings = self._doubts = self._flats = 0
        self._coefficient, self._coefficient_radius = candidate.coefficient, math.inf
        self._misfit = 0.0  # of the ring that gave the coefficient
        self._size = candidate.coefficient.real  # log|C|, as far as it is confirmed
        self._wound: Reading | None = None  # the smallest ring that has wound
        self._spoilt = 0.0  # the widest that noise has spoilt
        self._aside, self._confirmed = not cmath.isfinite(candidate.coefficient), False
        self._flips = False  # whether f changes its sign across a cut on the ring
        self.state = State.CLOSING
        self._close_in(candidate.doubtful, 0.0 if candidate.single else AROUND * candidate.width)

    @property
    def active(self) -> bool:
        return self.state in (State.CLOSING, State.DOUBT, State.NOISY)

    @property
    def wanted(self) -> Complexes:
        """The points whose values `advance` needs."""
        return np.concatenate([self.samples, self._stencil])

    def adopt(self, samples: Complexes) -> None:
        """Begin with a ring that is already paid for."""
        self.state, self.samples, self._centred = State.CLOSING, samples, True
        self.z = complex(samples[0] + (samples - samples[0]).mean())

    def advance(self, log: Complexes) -> None:
        """Take log f at the `wanted` points."""
        log = log * (1 + self.candidate.squared)
        log, on_stencil = log[: len(self.samples)], log[len(self.samples) :]
        self._rings += 1
        if self._rings > MOST_RINGS:
            self._fall_back()
        elif np.isnan(log.real).any():  # f may fail at a few points only
            self._ring(0.8 * self.radius, self._careful)
        elif self.state is State.CLOSING:
            self._closing(self._read(log))
        elif self.state is State.DOUBT:
            self._doubt(self._read(log), on_stencil)
        else:
            self._noisy(self._read(log))

    def _closing(self, reading: Reading) -> None:
        last = self.radius <= 1.01 * self._limits.last or self._is_last(reading)
        if reading.winding not in (0, self.order) and self.candidate.doubtful and self._rings == 1:
            self.order = reading.winding
            self._ring(self.radius, True)
        elif not reading.winding and reading.offset > FAR_OFF and not self._near(reading):
            self.state = State.LOST
        elif self._inside_cluster(reading) and reading.misfit < CLEAN:
            self._end_as_cluster(self._size_of_trouble(reading._replace(misfit=math.inf)))
        elif reading.misfit > (CLEAN if last else BENT if abs(self.order) == 1 else CLEAN):
            self._question(reading)
        elif abs(reading.z - self.candidate.z) > self._farthest:
            self.state = State.LOST
        else:
            self._follow(reading, last)

    def _follow(self, reading: Reading, last: bool) -> None:
        """Go where a clean ring points."""
        distance, before = reading.offset * reading.radius, self.error
        self.z, self.error = reading.z, reading.misfit * reading.radius * max(1, reading.offset)
        self.error += distance**2 / self.candidate.reach * (reading.offset > 1)
        confirmed = self._confirms(reading)
        winds = self._winds(reading)
        clearance = float(self._settings.shape.clearance(np.array([self.z]))[0])
        margin, extent = self._limits.margin, self._spread(reading)
        if self.state is State.LOST:
            return
        if winds and last and confirmed:
            self._end(State.VERIFIED, reading.farthest)
        elif winds and last:
            self._ring(self.radius * (4 if clearance > 5 * self.radius else 1 / 4), self._careful)
        elif confirmed and -clearance > max(margin, SAFETY * self.error, extent):
            self._end(State.OUTSIDE, 0.0)
        elif confirmed and max(abs(clearance), self.error) <= margin and (last or extent <= margin):
            self._end(State.BOUNDARY, max(2 * margin, extent))
        elif self._rings > 2 and self.error > before / 2 and not (last and self._centred):
            self._question(reading)
        else:
            # A bend moves the estimate only to second order, unless the point is off the centre.
            if not last:
                self.error *= min(1, reading.offset**2 + AROUND * reading.misfit)
            self._close_in(self._careful and self._flips)

    def _question(self, reading: Reading) -> None:
        """Ask whether noise has spoilt a ring."""
        wide = abs(self.order) == 1 and self.radius > BOLD * self._limits.last
        self._doubts += 1
        if self._doubts > MOST_DOUBTS or (wide and not self.candidate.in_noise):
            self.state = State.LOST
            return
        self.state, self.trouble = State.DOUBT, self._size_of_trouble(reading)
        if (
            reading.misfit < NOISY_MISFIT
            and reading.offset < 1 / NOISY_MISFIT
            and not self._too_far(reading)
        ):
            self.z, self.error = reading.z, reading.misfit * reading.radius * max(1, reading.offset)
        self._ring(self.radius, True)
        if self.active:
            size = max(self.trouble, self.radius)
            radius = max(STENCIL_SHARE * size, self._limits.floor)
            around = Ring(self.z, STENCIL_PLACE * size).points(GUIDING)
            around = np.append(around, self.samples.mean())  # that lies in the domain
            clearance = self._settings.shape.clearance(around)
            if clearance.max() > 2 * radius:
                self._stencil = stencil(
                    self._settings.shape, around[np.argmax(clearance > 2 * radius)], radius
                )

    def _doubt(self, reading: Reading, on_stencil: Complexes) -> None:
        seen = measure(self._stencil, on_stencil) if len(on_stencil) else None
        self._stencil, self.state = self._stencil[:0], State.CLOSING
        noise = 1.0 if seen is None or seen.swamped else seen.noise
        if seen and abs(seen.skew) > MOST_SKEW * abs(seen.slope):  # one part of z or f is rounded
            noise = 1.0
        inside = self._inside_cluster(reading)
        if reading.misfit <= CLEAN and not inside:
            self._closing(reading)
            if self.state is State.CLOSING and abs(self.order) == 1:
                self._ring(self.radius, True)
        elif noise > EXPLAINS * (NOISY_MISFIT if inside else min(reading.misfit, NOISY_MISFIT)):
            self.state = State.NOISY
            self._noisy(reading)
        elif abs(self.order) == 1:
            self.state = State.LOST
        else:
            self._end_as_cluster(max(self.trouble, self.radius, self.error))

    def _noisy(self, reading: Reading) -> None:
        good = (
            reading.misfit < NOISY_MISFIT
            and abs(reading.z - self.candidate.z) < self.candidate.reach
            and (abs(self.order) == 1 or not self._too_far(reading))
        )
        if good:
            self.z, self.error = reading.z, reading.misfit * reading.radius * max(1, reading.offset)
        if good and self._winds(reading):
            confirmed = self._confirms(reading)
            best = reading.radius * (reading.misfit / AIMED_MISFIT) ** (1 / abs(self.order))
            best = max(best, self._limits.last, 2 * self._spoilt)
            if reading.farthest > self._settings.tol > best / 2:  # try hard to meet tol
                best = max(0.7 * self._settings.tol, self._limits.floor, 1.5 * self._spoilt)
            elif best > self.radius / 2 or reading.farthest <= self._settings.tol:
                best = self.radius
            if self.state is State.LOST:
                return
            if best < 0.9 * self.radius:
                self._ring(best, True)
            elif confirmed:
                self._fall_back()
            else:
                self._ring(WIDEN * self.radius, True)
        elif good and not self._centred:
            clearance = float(self._settings.shape.clearance(np.array([self.z]))[0])
            extent = max(SAFETY * self.error, self._spread(reading))
            if clearance > extent:
                self._ring(min(self.radius, 0.8 * clearance), True)
            elif clearance < -extent:
                self._end(State.OUTSIDE, 0.0)
            else:
                self._end(State.BOUNDARY, max(extent, 2 * self._limits.margin))
        elif good and reading.offset > OFF_CENTRE:
            self._ring(self.radius, True)
        else:
            self._spoilt = max(self._spoilt, self.radius)
            self.error = self._size_of_trouble(reading)
            radius = max(
                WIDEN * self.radius,
                2 * self.error,
                WIDEN * self.candidate.error * self.candidate.in_noise,
            )
            if not cmath.isfinite(self._coefficient) or not math.isfinite(reading.level):
                radius *= WIDEN
            if reading.misfit == math.inf:  # a flat ring gives no measure, so the strides grow
                self._flats += 1
                radius = max(
                    radius, min(self.radius * WIDEN**self._flats, self.candidate.reach / WIDEN)
                )
            if radius > (0.7 * self._wound.radius if self._wound else self.candidate.reach):
                self._fall_back()
                return
            self._ring(radius, True)
            if self.active and self.radius <= self._spoilt:  # the domain has no room for it
                self._fall_back()

    def _read(self, log: Complexes) -> Reading:
        beside = self.candidate.beside.log(self.samples)
        reading = read(self.samples, log, beside, self.order, self.z)
        if self._careful and reading.misfit > CLEAN:
            # f² has no jump where f only changes its sign.
            square = read(self.samples, 2 * log, 2 * beside, 2 * self.order, self.z)
            if square.misfit < CLEAN:
                self._flips = True
                halved = {"winding": round(square.winding / 2), "level": square.level / 2}
                return square._replace(lead=square.lead / 2, **halved)  # type: ignore[arg-type]
        return reading

    def _inside_cluster(self, reading: Reading) -> bool:
        """Whether f is smooth on a ring that does not wind, so that the points lie round it."""
        # With few samples a ring that does wind can look the same, but for the size of f.
        telling = self._centred and len(self.samples) >= ring_size(self.order)
        smooth = not reading.winding and (reading.misfit < CLEAN or 0 < reading.steepest < CLEAN)
        return abs(self.order) > 1 and smooth and (telling or self._too_far(reading))

    def _too_far(self, reading: Reading) -> bool:
        """Whether |f| on the ring says that the points lie much further from it than z does."""
        distance = float(abs(self.samples - self.z).max())
        return (reading.level - self._size) / self.order > math.log(AROUND * distance)

    def _spread(self, reading: Reading) -> float:
        """How far from z the parts of a multiple point may lie, by a ring that does not hold it."""
        share = min(1, (HIDDEN * reading.misfit) ** (1 / abs(self.order)))
        # A ring among the parts points far off and anywhere, while the model knew their centre.
        moved = abs(self.z - self.candidate.z)
        astray = moved * (reading.offset > SAFETY and moved > SAFETY * self.candidate.error)
        return (reading.farthest * share + astray) * (abs(self.order) > 1)

    def _end_as_cluster(self, size: float) -> None:
        self.state, self.trouble = State.CLUSTER, size

    def _near(self, reading: Reading) -> bool:
        """Whether f on the ring is as small, or as large, as it can be only near the point."""
        power = (reading.level - self._size) / self.order
        if not cmath.isfinite(self._coefficient):
            return reading.offset * reading.radius < self._farthest or not math.isfinite(
                reading.level
            )
        return not math.isfinite(reading.level) or power < math.log(self.candidate.reach / 4)

    def _is_last(self, reading: Reading) -> bool:
        """Whether a ring that is wider than we would choose will do."""
        enough = 4 * self._limits.last if abs(self.order) > 1 else self._settings.tol
        exact = reading.misfit * reading.radius < self._settings.resolution / 100
        return reading.farthest <= min(self._settings.tol, enough) and exact

    def _winds(self, reading: Reading) -> bool:
        winds = (
            len(self.samples) > 2 * abs(self.order)
            and reading.winding == self.order
            and reading.offset < OFF_CENTRE
            and (reading.misfit <= CLEAN or reading.steepest < STEEPEST)
        )
        if winds and (self._wound is None or reading.radius < self._wound.radius):
            self._wound = reading
        return winds

    def _confirms(self, reading: Reading) -> bool:
        """Whether |f| has grown by the order's power since another radius, or the model.

        Phases alone cannot tell a pole from conj(z), or a fast winding from a slow one.
        """
        change, before = reading.lead - self._coefficient, self._coefficient_radius
        distance = reading.radius * max(1, reading.offset)
        if not 1 / OTHER_RADIUS < before / distance < OTHER_RADIUS:
            turn = wrap(2 * change.imag) / 2 if self._flips else wrap(change.imag)
            allowed = (AGREEMENT + min(reading.misfit + self._misfit, AGREEMENT)) * abs(self.order)
            self._confirmed, self._misfit = math.hypot(change.real, turn) < allowed, reading.misfit
            if not self._confirmed and before < math.inf and self._wound is not None:
                self.state = State.LOST
            self._coefficient, self._coefficient_radius = reading.lead, distance
            if self._confirmed or not cmath.isfinite(self._size):
                self._size = reading.lead.real
        # Round a point well off the centre, |f| varies as only the true order makes it.
        self._confirmed |= (
            self._aside and ASIDE < reading.offset < OFF_CENTRE and reading.misfit < CLEAN
        )
        return self._confirmed

    def _size_of_trouble(self, reading: Reading) -> float:
        """About how wide the noise or the cluster is that has spoilt a ring (Jensen's formula)."""
        if reading.misfit < NOISY_MISFIT and not self._too_far(reading):
            return float(reading.radius * reading.misfit ** (1 / abs(self.order)))
        power = (reading.level - self._size) / self.order
        if not math.isfinite(power):
            return self.radius
        return max(self.radius, math.exp(min(power, math.log(self.candidate.reach / 8))))

    def _close_in(self, careful: bool = False, least: float = 0.0) -> None:
        last = limits(self._settings, self.z, self.order, self.candidate.reach).last
        careful |= self.candidate.skewed
        if abs(self.order) == 1 and not careful:
            bold = min(BOLD_NOISE / max(self.candidate.noise, 1e-300), BOLDEST)
            newton = self.error**2 < BOLD * last * self.candidate.reach and self.error < bold * last
            radius = last if self.error < BOLD * last or newton else AROUND * self.error
        else:
            radius = max(last, SAFETY * self.error)
        self._ring(max(min(max(radius, least), self.candidate.reach / 3), last), careful)

    def _ring(self, radius: float, careful: bool) -> None:
        self._limits = limits(self._settings, self.z, self.order, self.candidate.reach)
        wanted = Ring(self.z, max(radius, self._limits.floor), careful)
        ring = fitted(self._settings.shape, wanted, self.order, self.error, self._limits)
        if ring is None:
            self.state = State.LOST
            return
        self.radius, self._careful, self._centred = ring.radius, careful, ring.center == self.z
        size = ring_size(self.order, careful)
        # Only a ring that is to verify the order needs all its samples.
        guides = self.state is State.CLOSING and not careful and ring.radius > 2 * self._limits.last
        if self._centred and self._aside:
            # Any further, and the phase of a multiple point would turn too fast on one side.
            offset = (
                OFFSET if abs(self.order) == 1 else OFFSET / 2 * (self._rings > 0 or not careful)
            )
            room = float(self._settings.shape.clearance(np.array([self.z]))[0]) > 2 * ring.radius
            ring = ring._replace(center=ring.center + room * offset * ring.radius)
        self.samples = ring.points(min(size, GUIDING) if guides or not self._centred else size)

    def _fall_back(self) -> None:
        """End with the smallest ring that has wound, if noise forbids a better one."""
        if self._wound and self._confirmed and self.state is State.NOISY:
            self.z, self.error = self._wound.z, self._wound.misfit * self._wound.radius
            self._end(State.VERIFIED, self._wound.farthest)
        else:
            self.state = State.LOST

    def _end(self, state: State, radius: float) -> None:
        if state is State.VERIFIED and self._wound:  # it may be the ring before the last
            radius = min(radius, self._wound.farthest + abs(self._wound.z - self.z))
        lead = self._coefficient + complex(self.candidate.beside.log(np.array([self.z]))[0])
        error = self.error + self._limits.spacing
        order, status = self.order, _STATUS[state]
        if self.candidate.squared:
            order, lead, status = int(order / 2), lead / 2, "branch point" if order % 2 else status
        self.found = Factor(
            self.z, order, status, radius, lead, error, error / self.radius, self.samples
        )
        self.state = state


_STATUS: dict[State, Status] = {
    State.VERIFIED: "verified",
    State.BOUNDARY: "boundary",
    State.OUTSIDE: "outside",
}
