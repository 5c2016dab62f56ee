"""From one guess to a place that is good enough for a ring, one sample at a time."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes
from ...geometry import Shape
from ...results.records import Point
from ...search import Extra, Hint, Settings
from .interpolation import Estimate, array_of, estimates, rescaled

# Three first samples, on the unit circle. They are turned off the axes, where cuts tend to lie.
CIRCLE = np.exp(2j * np.pi * (np.arange(3) / 3 + 0.07))
# One more lies beside the guess.
STENCIL = len(CIRCLE) + 1
# At a predicted point they span this share of the distance to its neighbour.
STENCIL_SHARE = 0.04
# The true point lies within this share of that distance.
MOST_MISS = 0.2
# Interpolants use so many samples, the nearest. The fewer serve inside a cluster of points.
NEAREST = (STENCIL, 8)
# An estimate is credible if its doubt is under this.
CREDIBLE = 0.1
# An estimate is wrong by at most so many times its error.
SAFETY = 10
# With no credible estimate, the samples spread from the guess by at most this factor at a time,
TRUST = 8
# and by this with none at all.
WIDER = 1.5
# A guess leads nowhere if so many further samples find no point. A good guess takes two.
MOST_STEPS = 12
# Noise has been reached when so many samples in a row improve nothing.
STALLED = 2
# A zero and a pole bend each other's rings within this share of the domain's radius,
CLOSE_PAIR = 1e-5
# unless those keep so many times further off than usual.
STRAIGHT = 50
# The highest multiplicity that is tried for a determinant.
HIGHEST_ORDER = 12
# A step out of the domain stops this share of the way short of the boundary.
SHORT_OF_BOUNDARY = 1 / 32
# A circle that holds a cluster is followed by one so many times smaller.
ZOOM = 1000
# A guess that is outside the domain by more than this share of its radius leads nowhere.
FAR_OUTSIDE = 1 / 4
# Where the first samples may go if they do not fit in the domain, in units of their radius.
_MOVES = np.array([0, 2, 8, 32])[:, None] * np.exp(2j * np.pi * np.arange(16) / 16)
# A thin strip has room only for a smaller circle.
_SHRINKING = 4.0 ** np.arange(16)


class Values(dict[complex, tuple[complex, Complexes | None]]):
    """log f at each sample, and the array that came with it."""

    def put(self, z: Complexes, log: Complexes, extra: Extra) -> None:
        pairs = zip(log.tolist(), [None] * len(z) if extra is None else extra, strict=True)
        self.update(zip(z.tolist(), pairs, strict=True))

    def at(self, z: Sequence[complex]) -> tuple[Complexes, Complexes, list[Complexes | None]]:
        log = np.array([self[one][0] for one in z], complex)
        return np.array(z, complex), log, [self[one][1] for one in z]


class Guess(NamedTuple):
    """Where to start, the radius of the first samples, and the kind: 1, -1, or 0 for either.

    If another guess takes its point, it looks for one within `reach`. With a `hint`, a
    ring is tried before any other sample.
    """

    z: complex
    radius: float
    sign: int = 0
    reach: float = 0.0
    hint: Hint | None = None

    @classmethod
    def within(cls, gap: float, z: complex, order: int, hint: Hint | None = None) -> "Guess":
        """The guess at a predicted point, whose neighbour is `gap` away."""
        return cls(z, STENCIL_SHARE * gap, int(np.sign(order)), MOST_MISS * gap, hint)


class Corrector:
    """The iteration from a guess, on `values` that the caller fills in.

    It stays within `reach` of the guess, and divides out the points that are `taken`.

    Attributes
    ----------
    z : its samples.
    best : the estimate with the least error since the first credible one.
    outside : whether the guess leads out of the domain.
    """

    def __init__(
        self,
        settings: Settings,
        values: Values,
        guess: Guess,
        taken: Sequence[Point] = (),
        reach: float = np.inf,
    ) -> None:
        self._settings, self._values = settings, values
        self._start = complex(settings.shape.pulled_in(np.array([guess.z]))[0])
        self._taken, self._reach = taken, reach
        kinds = (-1,) if settings.response else (1, -1)
        self._signs = [s for s in kinds if settings.wants(s) and s * guess.sign >= 0]
        self.z = _stencil(settings.shape, guess, settings.finest)
        self.best: Estimate | None = None
        self.outside = False
        self._circle = self.z[: len(CIRCLE)]

    def steps(self) -> Iterator[list[complex]]:
        """The samples of each step. They must have their values before the next is asked for."""
        yield self.z
        self.best, stalled = None, 0
        for _ in range(MOST_STEPS):
            if (estimate := self._estimate()) is None:
                return
            credible, stalled = estimate.doubt < CREDIBLE, stalled + 1
            if credible and self._is_outside(estimate):
                self.best, self.outside = None, True
                return
            if estimate.error < self.best.error if self.best else credible:
                self.best, stalled = estimate, 0
            if self.best and (self._suffices(self.best) or stalled >= STALLED):
                return
            if not (new := self._zoomed() or self._next(estimate)):
                return
            self.z += new
            yield new

    def hint(self, gap: float) -> Hint:
        """The best estimate, as a ring needs it, from the two nearest samples."""
        assert self.best
        place, error, _, degree, sign = self.best
        z, log, _ = self.samples()
        distance = abs(z - place)
        two = np.lexsort([distance, distance < error / CREDIBLE])[:2]
        highest = HIGHEST_ORDER if self._has_nullity(sign) else degree
        orders = sign * np.arange(degree, highest + 1)
        leads = log[two] - orders[:, None] * np.log(z[two] - place)
        change = leads[:, 1] - leads[:, 0]
        k = np.hypot(change.real, np.angle(np.exp(1j * change.imag))).argmin()
        lead, near = leads[k, 0], two[0]
        # A sharp resonance has a point of the other kind beside it.
        others = self._estimates(z, array_of(log, None, -sign, response=False), -sign)
        apart = {e.z: abs(e.z - place) for e in others if e.doubt < CREDIBLE}
        close = CLOSE_PAIR * self._settings.shape.radius
        partner = min(
            (w for w in apart if SAFETY * error < apart[w] < close),
            key=apart.__getitem__,
            default=None,
        )
        if partner is not None:
            lead += sign * np.log((z[near] - partner) / (place - partner))
            gap = min(gap, apart[partner] / STRAIGHT)
        return Hint(place, int(orders[k]), error, complex(lead), error / distance[near], gap)

    def samples(self) -> tuple[Complexes, Complexes, list[Complexes | None]]:
        """Those with a finite value: z, log f and any arrays."""
        values, taken = self._values, self._taken
        # Beside a point that is divided out, the error of its place would pass for another.
        clear = (z for z in self.z if all(abs(z - one.z) > SAFETY * one.radius for one in taken))
        return values.at([z for z in clear if z in values and np.isfinite(values[z][0])])

    def deflated(self, point: Point, others: Iterable[Point]) -> tuple[Complexes, Complexes] | None:
        """The first samples that are well away from a point, and the array there less its poles."""
        z, log, extra = self.samples()
        distance = abs(z[:STENCIL] - point.z)
        away = np.flatnonzero(distance > CREDIBLE * distance.max(initial=0))
        if len(away) < len(CIRCLE):
            return None
        return z[away], self._array(z, log, extra, int(np.sign(point.order)), others)[away]

    def _array(
        self, z: Complexes, log: Complexes, extra: Extra, sign: int, known: Iterable[Point]
    ) -> Complexes:
        table = array_of(log, extra, sign, response=self._settings.response)
        for point in sorted(known, key=lambda point: (point.z.real, point.z.imag)):
            # Each mode of a multiple eigenvalue gives the inverse only a simple pole.
            order = max(point.order * sign - (point.rank - 1) * (sign > 0), 0)
            table = table * ((z - point.z)[:, None] / self._settings.shape.radius) ** order
        return table

    def _has_nullity(self, sign: int) -> bool:
        """Whether the point is an eigenvalue. The inverse's pole does not tell its order."""
        return sign > 0 and self.samples()[2][0] is not None

    def _suffices(self, estimate: Estimate) -> bool:
        beside = len(self.z) > STENCIL or not self._has_nullity(estimate.sign)
        return beside and estimate.error <= self._settings.finest

    def _is_outside(self, estimate: Estimate) -> bool:
        """Seen from far off, a root beside a branch point on the boundary seems to be so too."""
        (edge,) = self._settings.shape.pulled_in(np.array([estimate.z]))
        nearest = abs(np.array(self.z) - edge).min()
        return bool(abs(estimate.z - edge) > SAFETY * max(estimate.error, nearest))

    def _zoomed(self) -> list[complex]:
        """A smaller circle, if the last one holds points that it cannot tell apart (Jensen)."""
        z = [self.z[STENCIL - 1], *self._circle]
        size = self._values.at(z)[1].real
        if self.best or self._taken or not abs(size[0] - size[1:].mean()) > 1:
            return []
        circle = z[0] + max(abs(z[1] - z[0]) / ZOOM, self._settings.finest) * CIRCLE
        self._circle = circle.tolist()
        return self._new(circle)

    def _estimate(self) -> Estimate | None:
        """The credible estimate nearest the guess, or else the least doubtful one."""
        z, log, extra = self.samples()
        if len(z) < len(CIRCLE):
            return None
        found = [
            estimate
            for sign in self._signs
            for estimate in self._estimates(z, self._array(z, log, extra, sign, self._taken), sign)
        ]
        start, spread = self._start, abs(z - self._start).max()
        # With none in reach, more samples round the guess may show a faint one.
        blind = Estimate(start + WIDER * spread * np.exp(1j * len(z)), 0.0, np.inf, 0, 0)
        return min(
            (e for e in found if abs(e.z - start) <= self._reach),
            key=lambda e: (
                max(e.doubt, CREDIBLE),
                abs(e.z - start) + SAFETY * e.error,
            ),
            default=blind if found else None,
        )

    def _estimates(self, z: Complexes, table: Complexes, sign: int) -> Iterator[Estimate]:
        order = np.argsort(abs(z - (self.best.z if self.best else self._start)), kind="stable")
        for one in (table, *rescaled(z, table, STENCIL)):
            for count in {min(count, len(z)) for count in NEAREST}:
                yield from estimates(z[order[:count]], one[order[:count]], sign)

    def _next(self, estimate: Estimate) -> list[complex]:
        """A sample beside the estimate, since f may divide by zero on it."""
        start, beside = self._start, max(self._settings.finest, CREDIBLE * estimate.error)
        z = estimate.z + beside * CIRCLE[len(self.z) % len(CIRCLE)]
        if self.best is None:
            spread = abs(np.array(self.z) - start).max()
            if spread > self._reach:
                return []
            z = start + (z - start) * min(1, TRUST * spread / abs(z - start))
        (inside,) = self._settings.shape.pulled_in(np.array([z]))
        near = min(self.z, key=lambda one: abs(one - inside))
        return self._new(np.append(z, inside + (near - inside) * SHORT_OF_BOUNDARY))[:1]

    def _new(self, z: Complexes) -> list[complex]:
        inside = z[self._settings.shape.clearance(z) > 0].tolist()
        return [one for one in inside if one not in self.z]


def _stencil(shape: Shape, guess: Guess, beside: float) -> list[complex]:
    """The first samples, as near the guess as the domain has room."""
    if not shape.clearance(np.array([guess.z]))[0] > -FAR_OUTSIDE * shape.radius:
        return []
    (z,) = shape.pulled_in(np.array([guess.z]))
    for radius in guess.radius / _SHRINKING:
        room = shape.clearance(centers := z + radius * _MOVES)
        for row in np.flatnonzero(room.max(axis=1) > radius)[:1]:
            center = centers[row, room[row].argmax()]
            last = z + min(beside, radius / 4) * CIRCLE[0].conjugate()
            inside = shape.clearance(np.array([z, last])).min() > beside
            return list(map(complex, [*center + radius / 2 * CIRCLE, last if inside else center]))
    return []
