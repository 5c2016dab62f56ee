"""The eigenvalues of a matrix function, as the poles of the sketches of its inverse.

Two pencils are made from slightly different samples, and how far they disagree is the error.
All this only proposes.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Complexes, Floats, Ints
from ...geometry.scatter import spread
from .loewner import poles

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
# Poles beyond this many radii stand for the rest of the spectrum as a whole.
FURTHEST = 2.5


class Eigenvalues(NamedTuple):
    """Estimates. A multiple one has the place and the error of its centre, and a width.

    They are `starved` if their pencil had no rank to spare, so that any further sample would help.
    """

    places: Complexes
    multiplicities: Ints
    errors: Floats
    widths: Floats
    starved: bool


NONE = Eigenvalues(np.empty(0, complex), np.empty(0, int), np.empty(0), np.empty(0), False)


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
    _, rows, columns = samples.shape
    u = (z - center) / radius
    order = spread(
        u,
        LARGEST_PENCIL * (rows + columns) // (rows * columns),
        np.asarray(3 + abs(u)),
        apart=SAME_PLACE,
    )
    if len(order) < FEWEST_SAMPLES:
        return NONE
    small = min(rows, SMALL_SKETCH[0]), min(columns, SMALL_SKETCH[1])
    for shape in dict.fromkeys([small, (rows, columns)]):
        with np.errstate(all="ignore"):
            found = _compared(u[order], _shrunk(samples[order], shape), wanted / radius)
        places = center + radius * found.places
        errors = np.maximum(radius * found.errors, ROUNDING * (abs(places) + radius))
        found = found._replace(places=places, errors=errors, widths=radius * found.widths)
        own = abs(places - center) <= radius if inside is None else inside(places)
        # A sketch shows no more eigenvectors at one place than it has columns.
        hidden = (found.multiplicities[own] >= shape[1]).any()
        if not (found.starved or hidden) and (errors[own] <= wanted).all():
            break
    return found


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


def _shrunk(samples: Complexes, shape: tuple[int, int]) -> Complexes:
    """Sketches of the sketches. Cutting would not do, as a small matrix's is its very inverse."""
    if shape == samples.shape[1:]:
        return samples
    mixing = np.random.default_rng(0).uniform(-1, 1, (sum(shape), max(samples.shape[1:])))
    left, right = np.split(mixing, [shape[0]])
    return left[:, : samples.shape[1]] @ samples @ right[:, : samples.shape[2]].T


def _compared(u: Complexes, samples: Complexes, wanted: float) -> Eigenvalues:
    """The poles near the unit disk, grouped and with their errors."""
    from scipy.optimize import linear_sum_assignment
    from scipy.sparse.csgraph import connected_components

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
    widths = (members * abs(first - places[:, None])).max(axis=1, initial=0)
    return Eigenvalues(places, sizes, errors, widths, load >= FULL_LOAD)
