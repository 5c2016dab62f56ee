"""Predictions: the zeros and poles on which two models, fitted to different samples, agree."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Complexes, Floats, Ints
from .rational import levelled, zeros_and_poles

# Each model leaves out every seventh sample, and interpolates under half of the rest.
LEFT_OUT, SUPPORT_SHARE = 7, 0.42
# A zero and a pole this much closer to each other than to the other model's are an artefact.
DOUBLET = 0.1
# A cluster must be this much narrower than the gap round it, and its centre this much surer.
NARROW, SURE = 3, 30
# A model splits a multiple point. As an error, this share of the spread gives a ring round it.
SPREAD_SHARE = 0.4
# No cluster has more zeros and poles than this, in both models together.
LARGEST_CLUSTER = 32


class Clusters(NamedTuple):
    """Predictions, as arrays. One of order 0 cancels, and `strength` is its apparent width."""

    site: Ints
    z: Complexes
    order: Ints
    error: Floats
    gap: Floats
    strength: Floats


def two_subsets(count: int) -> list[tuple[Bools, int]]:
    """Which of so many samples each of two models is fitted to, and its degree."""
    # The second starts one sample later, so that it has other support points too.
    subsets = [np.arange(count) % LEFT_OUT != left for left in (3, 0)]
    return [(kept, int(SUPPORT_SHARE * kept.sum()) - 1) for kept in subsets]


def predict(z: Complexes, log: Complexes, sites: Complexes, trust: Floats) -> Clusters:
    """Model each row of samples, nearest first, and predict within `trust` of its site."""
    origin = z[:, 0]
    scale = abs(z - origin[:, None]).max(axis=1)
    u = (z - origin[:, None]) / scale[:, None]
    f = levelled(u, log)
    models = [zeros_and_poles(u[:, kept], f[:, kept], n) for kept, n in two_subsets(z.shape[1])]
    first, second = _without_doublets(*models), _without_doublets(*models[::-1])

    places = np.hstack([*first, *second])
    count = np.array([part.shape[1] for part in (*first, *second)])
    content = np.repeat([[1, -1, 0, 0], [0, 0, 1, -1]], count, axis=1)
    near = abs(np.hstack(first) - ((sites - origin) / scale)[:, None]) < (trust / scale)[:, None]
    site, seed = np.nonzero(near)
    kept, center, order, *lengths = _clusters(places[site] - places[site, seed, None], content)
    site, center = site[kept], places[site, seed][kept] + center
    error, gap, strength = (length * scale[site] for length in lengths)
    return Clusters(site, origin[site] + scale[site] * center, order, error, gap, strength)


def _without_doublets(
    model: tuple[Complexes, Complexes], other: tuple[Complexes, Complexes]
) -> tuple[Complexes, Complexes]:
    """A model's zeros and poles, with those pairs at infinity that the other does not share."""
    (zeros, poles), row = model, np.arange(len(model[0]))[:, None]
    partner = _nearest(zeros, poles)
    moment = zeros - poles[row, partner]
    twin = other[0][row, _nearest(zeros, other[0])]
    twin_moment = twin - other[1][row, _nearest(twin, other[1])]
    shared = abs(moment - twin_moment) < abs(moment) / 2
    mutual = _nearest(poles, zeros)[row, partner] == np.arange(zeros.shape[1])
    site, lone = np.nonzero(mutual & ~shared & (abs(moment) <= DOUBLET * abs(zeros - twin)))
    zeros, poles = zeros.copy(), poles.copy()
    zeros[site, lone] = poles[site, partner[site, lone]] = np.inf
    return zeros, poles


def _nearest(a: Complexes, b: Complexes) -> Ints:
    return np.asarray(np.fmin(abs(a[:, :, None] - b[:, None, :]), np.inf).argmin(axis=2))


def _clusters(
    offsets: Complexes, content: Ints
) -> tuple[Bools, Complexes, Ints, Floats, Floats, Floats]:
    """For each row of places, the smallest group round 0 that has one order in both models."""
    by_distance = np.argsort(abs(offsets), axis=1)[:, : LARGEST_CLUSTER + 1]
    offsets = np.take_along_axis(offsets, by_distance, axis=1)
    spread, gap = abs(offsets[:, :-1]), abs(offsets[:, 1:])
    offsets, signs = offsets[:, :-1], content[:, by_distance[:, :-1]]
    order, dipole, quadrupole = (np.cumsum(signs * offsets**k, axis=2) for k in range(3))
    order = order.real.astype(np.intp)
    in_both = (order[0] == order[1]) & (np.cumsum(abs(signs[1]), axis=1) > 0)

    centers = dipole / order
    error = abs(centers[0] - centers[1])
    cancels = order[0] == 0
    alike = [abs(moment[0] - moment[1]) < abs(moment[0]) / 2 for moment in (dipole, quadrupole)]
    sure = np.where(cancels, (alike[0] | alike[1]) & (SURE * spread < gap), SURE * error < gap)
    good = in_both & sure & (NARROW * spread < gap)

    kept = good.any(axis=1)
    best = np.flatnonzero(kept), good.argmax(axis=1)[kept]
    center = np.where(cancels, offsets / 2, (centers[0] + centers[1]) / 2)[best]
    error = np.fmax(np.where(cancels, 0, error), SPREAD_SHARE * spread)[best]
    strength = np.where(alike[0], abs(dipole[0]), np.sqrt(abs(quadrupole[0])))[best]
    return kept, center, order[0][best], error, gap[best], np.where(cancels[best], strength, np.inf)
