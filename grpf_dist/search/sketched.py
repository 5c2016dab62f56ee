"""What a search makes of matrix sketches: leads for the rings, and samples that sharpen the rest.

A sample beside an eigenvalue pins it in the next pencil, for a third of the price of a ring.
"""

from itertools import compress

import numpy as np

from ..arrays import Bools, Complexes, Floats
from ..geometry.plane import Neighbours
from ..geometry.scatter import spread
from .ledger import Ledger
from .models.sketch import FEWEST_SAMPLES, Eigenvalues, eigenvalues
from .points import Beside, Candidate, Factor
from .rings.placement import limits
from .rings.probes import Probes
from .settings import Settings

# An estimate is sharp if its error is so many times less than the gap round it.
SHARP = 300
# A sample within so many errors of an estimate has pinned it as well as a sample can.
PINNED = 10
# The ring's centre is put this share of its radius beside the estimate. Then |f| varies round it
# as only the true order makes it, and no second ring is needed to confirm that.
ASIDE = 0.25 * np.exp(1j)
# So many of a lead's neighbours are divided out of its ring, which they would bend.
MOST_BESIDE = 16
# A sketch with fewer columns tells little more than the determinant, unless it tells all at once.
WIDE = 4
# A matrix is small if its sketch has fewer than so many rows for each column.
TALL = 2
# The audit is held up for at most so many rounds.
MOST_ROUNDS = 4
# Up to this share of the estimates may be off by their whole gap, for want of samples just there.
STRAYS = 0.25
# A pencil's errors are bounds, about this many times the likely error by which rings are sized.
PESSIMISM = 10
# So an estimate whose bound is under this many radii of the last ring will mostly lie inside it.
BOLD = 2
# An estimate this many errors outside the domain is divided out unproved. That can hide nothing,
# and even a rough one leaves the audit far less to fit.
BEYOND = 3
# A high order is fitted only at a place that is this exact, in radii. One beside a cut is not.
EXACT = 1e-8
# The degree of the rest of log f in that fit. The first 30 samples fix it with room to spare.
SMOOTH_DEGREE = 8


class Sketched:
    """Proposes the eigenvalues that the ledger's sketches show."""

    def __init__(self, settings: Settings, ledger: Ledger, probes: Probes) -> None:
        self._settings, self._ledger, self._probes = settings, ledger, probes
        self._rounds, self._done = 0, settings.response
        self._samples = np.empty(0, complex)  # the first ones and the pins: rings add nothing
        self._proposed = np.empty(0, complex)

    def advance(self) -> bool:
        """Start rings and ask for samples. Return whether the audit had better wait for those."""
        ledger, settings = self._ledger, self._settings
        if self._done or len(ledger.extra) < FEWEST_SAMPLES:
            return False
        self._done = True
        if not self._rounds:
            self._samples = ledger.z[sorted(ledger.extra)]  # the order of arrival must not matter
        z = self._samples
        sketches = [ledger.extra.get(at) for at in ledger.find(z).tolist()]
        center, radius = settings.shape.box.center, settings.shape.box.radius
        wanted = limits(settings, center, 2, radius).last
        found = eigenvalues(z, sketches, center, radius, wanted=wanted, inside=self._inside)
        if not len(found.places):
            return False

        gaps = Neighbours(found.places).nearest(found.places, 2)[0][:, 1].clip(max=radius)
        each = zip(found.places, found.multiplicities, gaps, strict=True)
        lasts = np.array([limits(settings, *one).last for one in each])
        inside, new = self._inside(found.places), self._new(found.places, gaps)
        sharp, ready = SHARP * found.errors < gaps, found.errors < BOLD * lasts
        vague, wandering = inside & ~sharp, inside & (found.errors > gaps)
        rows, columns = next(s.shape for s in sketches if s is not None and s.ndim == 2)
        if columns < WIDE and not (ready | ~inside).all():
            return False
        # Wandering poles stand for something else, such as a cut, if the pencil has rank to
        # spare. A small matrix's pencil has none, as a cut alone fills it.
        if rows < TALL * columns and wandering.sum() > STRAYS * inside.sum():
            return False
        if (wandering & ~found.starved).sum() > STRAYS * inside.sum():
            self._propose(found, inside & new & ready, gaps, lasts, columns)
            return False

        pinned = Neighbours(z).nearest(found.places, 1)[0][:, 0] < PINNED * found.errors
        ready |= sharp & (pinned | (self._rounds == MOST_ROUNDS))
        self._propose(found, inside & new & ready, gaps, lasts, columns)
        pins = found.places[inside & new & sharp & ~ready]
        guesses = found.places[vague & new & ~(pinned & (self._rounds > 0) & ~found.starved)]
        gap = np.abs(guesses[:, None] - np.append(z, pins)).min(axis=1)
        pins = np.append(pins, guesses[spread(guesses, len(z), gap)])  # at most twice the samples
        pins = pins[ledger.find(pins) < 0]
        if len(pins) and self._rounds < MOST_ROUNDS:
            ledger.want(pins)
            self._rounds, self._done, self._samples = self._rounds + 1, False, np.append(z, pins)
            return True
        hidden = ~inside & (found.errors < EXACT * radius) & (found.multiplicities >= WIDE)
        found = _with_true_orders(found, hidden, z, ledger.log[ledger.find(z)].real, gaps)
        self._divide_out(found.take(new), wanted)
        return False

    def _inside(self, z: Complexes) -> Bools:
        return self._settings.shape.clearance(z) > -self._settings.tol

    def _new(self, places: Complexes, gaps: Floats) -> Bools:
        """Whether each estimate is of a point that is neither known nor about to be."""
        busy = [probe.z for probe in self._probes.active if probe.error < self._settings.tol]
        old = np.concatenate([self._proposed, self._probes.z[self._probes.order > 0], busy])
        if not len(old):
            return np.ones(len(places), bool)
        return np.asarray(Neighbours(old).nearest(places, 1)[0][:, 0] > gaps / 3)

    def _propose(
        self, found: Eigenvalues, chosen: Bools, gaps: Floats, lasts: Floats, columns: int
    ) -> None:
        leads = []
        for at in np.flatnonzero(chosen):
            place, order = found.places[at], int(found.multiplicities[at])
            close = np.argsort(np.abs(found.places - place), kind="stable")[1 : MOST_BESIDE + 1]
            lead = Candidate(
                complex(place),
                order,
                float(found.errors[at] / PESSIMISM),
                float(gaps[at]),
                beside=Beside(found.places[close], found.multiplicities[close].astype(float)),
                members=order,
                doubtful=order >= columns >= WIDE,  # there may be more than the sketch can show
            )
            leads.append(lead)
        self._proposed = np.append(self._proposed, found.places[chosen])
        if leads and (active := self._probes.active):  # a sweep's rough hints give way
            distance, nearest = Neighbours(found.places[chosen]).nearest(
                np.array([probe.z for probe in active]), 1
            )
            apart = distance[:, 0] > gaps[chosen][nearest[:, 0]] / 3
            self._probes.active = list(compress(active, apart))
        self._probes.launch(leads)

    def _divide_out(self, found: Eigenvalues, wanted: float) -> None:
        """Take the eigenvalues outside the domain for known."""
        distance = -self._settings.shape.clearance(found.places)
        found = found.take(distance > BEYOND * np.maximum(found.errors, self._settings.tol))
        # The audit excuses what lies within a factor's error, which a rough one must not claim.
        factors = [
            Factor(complex(place), int(order), "outside", error=min(float(error), wanted))
            for place, order, error, _ in zip(*found, strict=True)
        ]
        self._probes.replace(self._probes.found + factors)


def _with_true_orders(
    found: Eigenvalues, hidden: Bools, z: Complexes, modulus: Floats, gaps: Floats
) -> Eigenvalues:
    """Fit to log|f| the orders that a sketch is too narrow to show, as of edge elements at 0."""
    distance = np.abs(z[:, None] - found.places)
    usable = np.isfinite(modulus) & (distance > gaps / SHARP).all(axis=1)
    if not hidden.any() or usable.sum() <= 2 * (SMOOTH_DEGREE + 1) + hidden.sum():
        return found
    z, logs = z[usable], np.log(distance[usable])
    powers = np.vander((z - z.mean()) / np.abs(z - z.mean()).max(), SMOOTH_DEGREE + 1)
    terms = np.column_stack([logs[:, hidden], powers.real, powers.imag])
    missing = np.linalg.lstsq(terms, modulus[usable] - logs @ found.multiplicities)[0]
    orders = found.multiplicities.copy()
    orders[hidden] += np.rint(missing[: hidden.sum()]).clip(0).astype(int)
    return found._replace(multiplicities=orders)
