"""A model's roots, grouped as far as their errors forbid telling them apart."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Complexes, Ints
from ...geometry.plane import components

# A model splits a multiple point into a polygon with sides of about six errors.
TOGETHER = 15
# Roots further apart than this are never one.
APART = 0.15
# Errors are estimates, so close roots count as one at so many of them,
CLOSE_TOGETHER = 100
# up to this distance.
CLOSE = 0.02


class Cluster(NamedTuple):
    """Roots of a model, within `width` of a centre that is good to `error`.

    `gap` is the distance to the model's next root.
    """

    members: Ints
    center: complex
    order: float
    error: float
    width: float
    gap: float


def clusters(roots: Complexes, signs: Ints, shifts: Complexes, wanted: Bools) -> Iterator[Cluster]:
    """The groups that have a `wanted` root. Each row of `shifts` is a root's likely error."""
    errors = np.nan_to_num(np.linalg.norm(shifts, axis=1), nan=np.inf)
    apart = abs(roots[:, None] - roots)
    least = np.minimum(errors, errors[:, None])
    reach = np.maximum((TOGETHER * least).clip(max=APART), (CLOSE_TOGETHER * least).clip(max=CLOSE))
    label = components(len(roots), *np.nonzero(apart < reach))
    for group in np.unique(label[wanted]):
        inside = label == group
        members, order = np.flatnonzero(inside), int(signs[inside].sum())
        weights = signs[inside] / order if order else np.full(len(members), 1 / len(members))
        center, error = weights @ roots[inside], np.linalg.norm(weights @ shifts[inside])
        width = abs(roots[inside] - center).max()
        gap = abs(roots[~inside] - center).min(initial=np.inf)
        yield Cluster(members, complex(center), order, float(error), float(width), float(gap))
