"""A determinant's roots in a tile, as the poles of the sketches of its matrix's inverse.

One sketch tells as much as a dozen values, and the inverse has no steep trend. So the pencil goes
first, and the audit of the determinant only has to confirm that nothing is left.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Complexes, Floats
from ...geometry.plane import Neighbours
from ...geometry.scatter import spread
from ..models.sketch import Eigenvalues, eigenvalues
from ..points import Beside, Candidate, Factor
from ..rings.placement import limits
from ..settings import Settings
from .candidates import MOST_BESIDE
from .patch import Patch
from .roots import ERRORS, ON_SIDE, SURE

# A sketch with fewer columns tells little more than the determinant, unless it tells all at once.
WIDE = 4
# A matrix is small if its sketch has fewer than so many rows for each column.
TALL = 2
# A tile has at most so many pencils.
MOST_PENCILS = 5
# Up to this share of the estimates may be off by their whole gap, for want of samples just there.
WANDERING = 0.25
# An estimate so many errors outside the domain is divided out unverified. That can hide nothing,
# and even a rough one leaves the audit far less to fit.
BEYOND = 3


class Proposal(NamedTuple):
    """What a pencil has for the search.

    Attributes
    ----------
    candidates : for rings.
    wanted : samples beside the rough estimates, which sharpen them for a third of a ring's price.
    outside : the eigenvalues outside the domain.
    complete : whether it has every eigenvalue in the tile, as far as it can tell.
    """

    candidates: list[Candidate]
    wanted: Complexes
    outside: list[Factor]
    complete: bool = False


NOTHING = Proposal([], np.empty(0, complex), [])


def proposal(patch: Patch, settings: Settings) -> Proposal:
    """That of the patch's sketches."""
    tile, ledger, index = patch.tile, patch.ledger, np.append(patch.chosen, patch.others)
    z, sketches = ledger.z[index], [ledger.extra.get(at) for at in index.tolist()]
    last = limits(settings, patch.center, 2, patch.scale).last

    def holds(places: Complexes) -> Bools:
        return tile.holds(places, ON_SIDE * patch.scale)

    found = eigenvalues(z, sketches, patch.center, patch.scale, wanted=last, inside=holds)
    if not len(found.places):
        return NOTHING
    places, errors = found.places, found.errors
    gaps = Neighbours(places).nearest(places, 2)[0][:, 1].clip(max=patch.scale)
    new = abs(places[:, None] - patch.z(patch.places)).min(axis=1, initial=np.inf) > gaps / 3
    depth = settings.shape.clearance(places)
    inside = holds(places) & (depth > -settings.tol)
    sure, ready = SURE * errors < gaps, errors < np.minimum(last, gaps / SURE)

    # Wandering poles stand for something else, such as a cut, if the pencil has rank to spare.
    # A small matrix's pencil has none, as a cut alone fills it.
    rows, columns = next(s.shape for s in sketches if s is not None and s.ndim == 2)
    wandering = (inside & (errors > gaps)).sum() > WANDERING * inside.sum()
    if (columns < WIDE and not ready[inside].all()) or (wandering and rows < TALL * columns):
        return NOTHING
    if wandering and not found.starved:
        return NOTHING._replace(candidates=_candidates(found, inside & new & ready, gaps, columns))

    sampled = Neighbours(z).nearest(places, 1)[0][:, 0] < ERRORS * errors
    ready |= sure & (
        sampled | (found.multiplicities > 2 * columns) | (tile.pencils == MOST_PENCILS - 1)
    )
    rough = inside & new & ~ready
    guesses = places[rough & ~sure & ~(sampled & bool(tile.pencils) & (not found.starved))]
    wanted = places[rough & sure]
    gap = abs(guesses[:, None] - np.append(z, wanted)).min(axis=1)
    wanted = np.append(wanted, guesses[spread(guesses, len(z), gap)])  # at most twice the samples
    wanted = settings.shape.pulled_in(wanted)
    # The audit excuses what lies within a factor's error, which a rough one must not claim.
    beyond = np.flatnonzero(new & (-depth > BEYOND * np.maximum(errors, settings.tol)))
    outside = [
        Factor(
            complex(places[at]),
            int(found.multiplicities[at]),
            "outside",
            error=min(errors[at], last),
        )
        for at in beyond
    ]
    candidates = _candidates(found, inside & new & ready, gaps, columns)
    return Proposal(
        candidates, wanted[ledger.find(wanted) < 0], outside, not (rough.any() or found.starved)
    )


def _candidates(found: Eigenvalues, chosen: Bools, gaps: Floats, columns: int) -> list[Candidate]:
    candidates = []
    for at in np.flatnonzero(chosen):
        place, order = found.places[at], int(found.multiplicities[at])
        close = np.argsort(abs(found.places - place), kind="stable")[1 : MOST_BESIDE + 1]
        candidate = Candidate(
            complex(place),
            order,
            float(found.errors[at] / ERRORS),  # a pencil's errors are bounds
            float(gaps[at]),
            beside=Beside(found.places[close], found.multiplicities[close].astype(float)),
            members=order,
            width=float(found.widths[at]),
            single=order <= 2 * columns,  # a defective one is split, but not into so many
            doubtful=order >= columns >= WIDE,  # there may be more than the sketch can show
        )
        candidates.append(candidate)
    return candidates
