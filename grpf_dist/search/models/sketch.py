"""The eigenvalues of a matrix function, as the poles of the sketches of its inverse.

Two pencils are made from slightly different samples, and how far they disagree is the error.
Where one pencil cannot hold all the samples, the disk is quartered. All this only proposes.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Complexes, Floats, Ints
from .sketch_pencil import poles, spread

# The largest pencil has about this many rows and columns, and takes about a second.
LARGEST_PENCIL = 768
# Most problems need sketches of only this shape, at a twentieth of the time.
SMALL_SKETCH = 16, 4
# A pencil that uses more than this share of its rank may have left poles out.
FULL_LOAD = 0.95
# The second pencil does without this many samples. With all, it could be the same interpolant.
LEFT_OUT = 2
FEWEST_SAMPLES = LEFT_OUT + 4
# Samples closer than this share of the disk's radius, as on a ring, tell the pencil the same.
SAME_PLACE = 1e-7
# An error is so many times the pencils' disagreement, and at least the rounding of a place.
SAFETY, ROUNDING = 3.0, 4 * np.finfo(float).eps
# Poles within so many disagreements are one, as both pencils may split a defective one alike.
TWINS = 10
# A pole that is uncertain by more than this share of the radius is too vague to be another's twin.
VAGUE = 1e-3
# Poles that only fit noise were seen at up to 30 times the strength of the pencil's rounding.
NOISE = 300.0
# A quarter's pencil takes the samples within this many of its own radii.
OVERLAP = 1.25
# The quarters meet off the centre. Eigenvalues line up on axes, and on a seam rounding would give
# one to both sides or to neither.
SEAM = 0.0371 + 0.0293j
# Poles beyond this many radii stand for the rest of the spectrum as a whole.
FURTHEST = 2.5


class Eigenvalues(NamedTuple):
    """Estimates. For a multiple one, the place and the error are those of its centre.

    One is `starved` if its pencil had no rank to spare, so that any further sample would help.
    """

    places: Complexes
    multiplicities: Ints
    errors: Floats
    starved: Bools

    def take(self, at: Bools | Ints) -> "Eigenvalues":
        places, multiplicities, errors, starved = self
        return Eigenvalues(places[at], multiplicities[at], errors[at], starved[at])

    @classmethod
    def join(cls, parts: Iterable["Eigenvalues"]) -> "Eigenvalues":
        none = np.empty(0, complex), np.empty(0, int), np.empty(0), np.empty(0, bool)
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))


def eigenvalues(
    z: Complexes,
    sketches: Sequence[Complexes | None],
    center: complex,
    radius: float,
    *,
    wanted: float = 0.0,
    inside: Callable[[Complexes], Bools] | None = None,
) -> Eigenvalues:
    """Estimate the eigenvalues in a disk.

    Parameters
    ----------
    z, sketches
        The samples. Those with no sketch are passed over.
    center, radius
        The disk.
    wanted
        The error that is good enough. Eigenvalues closer than this come back as one.
    inside
        The part of the disk that matters. Estimates outside it are given too, but not worked for.

    Returns
    -------
    Eigenvalues
        Vague ones are among them, and may be spurious. A sample there settles it.
    """
    z, samples = _stacked(z, sketches)
    if len(z) < FEWEST_SAMPLES:
        return Eigenvalues.join([])

    def matters(places: Complexes) -> Bools:
        near = np.abs(places - center) <= radius
        return near if inside is None else near & inside(places)

    with np.errstate(all="ignore"):
        found = _in_square(z, samples, center, radius, radius, wanted, matters)
    return found.take(np.abs(found.places - center) <= FURTHEST * radius)


def _stacked(z: Complexes, sketches: Sequence[Complexes | None]) -> tuple[Complexes, Complexes]:
    """The usable samples as one array, with its rows and columns scaled alike."""
    usable = {
        i: s for i, s in enumerate(sketches) if s is not None and s.ndim == 2 and abs(s).max() > 0
    }
    if not usable:
        return z[:0], np.empty((0, 1, 1), complex)
    rows, columns = np.min([s.shape for s in usable.values()], axis=0)
    samples = np.array([s[:rows, :columns] for s in usable.values()])
    for others in (2, 1):  # the unknowns of a small matrix may be in any units
        typical = np.median(np.abs(samples).max(axis=others, keepdims=True), axis=0)
        samples /= np.where(typical > 0, typical, 1)
    return z[list(usable)], samples


def _in_square(
    z: Complexes,
    samples: Complexes,
    center: complex,
    half: float,
    radius: float,
    wanted: float,
    matters: Callable[[Complexes], Bools],
) -> Eigenvalues:
    """The estimates round a square of side ``2 * half``, whose part of the disk has this radius."""
    u = (z - center) / radius
    _, rows, columns = samples.shape
    room = LARGEST_PENCIL * (rows + columns) // (rows * columns)
    near = np.flatnonzero(np.abs(u) <= OVERLAP)
    if len(near) < room:
        near = np.argsort(np.abs(u), kind="stable")[:room]
    order = near[spread(u[near], room + 1)]
    nearest_before = [np.abs(u[order[:k]] - u[order[k]]).min() for k in range(1, len(order))]
    order = order[np.append(True, np.array(nearest_before) > SAME_PLACE)]
    crowded, order = len(order) > room, order[:room]

    def ours(places: Complexes) -> Bools:
        offset = places - center
        square: Bools = np.maximum(np.abs(offset.real), np.abs(offset.imag)) <= half
        return matters(places) & square

    for shape in dict.fromkeys(
        [(min(rows, SMALL_SKETCH[0]), min(columns, SMALL_SKETCH[1])), (rows, columns)]
    ):
        found, load = _compared(u[order], _shrunk(samples[order], shape), wanted / radius)
        places = center + radius * found.places
        errors = np.maximum(radius * found.errors, ROUNDING * (np.abs(places) + radius))
        found = found._replace(places=places, errors=errors)
        own = found.take(ours(places))
        # A sketch shows no more eigenvectors at one place than it has columns.
        hidden = shape[1] < columns and (own.multiplicities >= shape[1]).any()
        if load < FULL_LOAD and not hidden and (own.errors <= wanted).all():
            return found
    if not crowded:
        return found

    centers = center + half * SEAM + half / 2 * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
    parts = []
    for quarter, middle in enumerate(centers):

        def within(places: Complexes, quarter: int = quarter) -> Bools:
            return np.asarray(np.abs(places[:, None] - centers).argmin(axis=1) == quarter)

        part = found.take(within(found.places))
        if load >= FULL_LOAD or (part.errors[ours(part.places)] > wanted).any():
            side = half * (0.5 + abs(SEAM))
            part = _in_square(z, samples, middle, side, side * np.sqrt(2), wanted, matters)
        parts.append(part.take(within(part.places)))
    return Eigenvalues.join(parts)


def _shrunk(samples: Complexes, shape: tuple[int, int]) -> Complexes:
    """Sketches of the sketches. Cutting would not do, as a small matrix's is its very inverse."""
    if shape == samples.shape[1:]:
        return samples
    mixing = np.random.default_rng(0).uniform(-1, 1, (sum(shape), max(samples.shape[1:])))
    left, right = np.split(mixing, [shape[0]])
    return left[:, : samples.shape[1]] @ samples @ right[:, : samples.shape[2]].T


def _compared(u: Complexes, samples: Complexes, wanted: float) -> tuple[Eigenvalues, float]:
    """The poles near the unit disk, grouped and with their errors, and the pencil's load."""
    from scipy.optimize import linear_sum_assignment
    from scipy.sparse.csgraph import connected_components

    if len(u) < FEWEST_SAMPLES:
        return Eigenvalues.join([]), 0.0
    first, strengths, load = poles(u, samples)
    # The smallest samples are furthest from the poles, and so least missed.
    kept = np.argsort(np.abs(samples).max(axis=(1, 2)), kind="stable")[LEFT_OUT:]
    second = poles(u[kept], samples[kept], first=len(kept) // 2).places
    near = np.abs(first) <= FURTHEST
    first, strengths = first[near], strengths[near]
    # The square root keeps exact pairs together, whatever becomes of a spurious pole.
    mine, theirs = linear_sum_assignment(np.sqrt(np.abs(first[:, None] - second).clip(max=1)))
    shifts = np.ones(len(first), complex)
    shifts[mine] = second[theirs] - first[mine]
    # Weak poles fit the solver's rounding, unless the pencil is so full that all are weak.
    if load < FULL_LOAD or strengths.max(initial=0) > NOISE**2:
        real = (strengths > NOISE) | (np.abs(shifts) < VAGUE**2)
        first, shifts = first[real], shifts[real]

    doubt = np.where(np.abs(shifts) < VAGUE, TWINS * np.abs(shifts), np.nan)
    reach = np.fmax(np.maximum(doubt[:, None], doubt), wanted)
    count, group = connected_components(np.abs(first[:, None] - first) <= reach, directed=False)
    members = group == np.arange(count)[:, None]
    sizes = members.sum(axis=1)
    places, errors = members @ first / sizes, SAFETY * np.abs(members @ shifts) / sizes
    return Eigenvalues(places, sizes, errors, np.full(count, load >= FULL_LOAD)), load
