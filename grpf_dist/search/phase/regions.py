"""Candidate regions: rough triangles that touch, and the order of what each holds."""

from typing import Any

import numpy as np

from ...arrays import Complexes, Floats, Ints
from ...geometry.mesh import NEXT, PREVIOUS, edges_of, turned
from ...geometry.plane import components
from .steps import largest
from .survey import REACH, Survey

# The orders tried for a region that is open to the boundary, which has no winding number.
OPEN_ORDERS = np.array([q for k in range(1, 17) for q in (k, -k)])
# Fewer edges than this agree on a point too easily.
FEWEST_EDGES = 3


class Regions:
    """The regions of a survey.

    Attributes
    ----------
    triangles, label : the rough triangles, sorted by region, and the region of each.
    nodes : the corners of those triangles.
    center, radius : a disk round each region.
    closed : whether a region keeps off the boundary, so that `order` is meaningful.
    order : its unexplained zeros less poles, by the discretised argument principle.
    counted : whether it is closed, with an order that is not 0.
    """

    def __init__(self, survey: Survey) -> None:
        self._survey, mesh = survey, survey.mesh
        rough = np.flatnonzero(survey.rough)
        used, corners = np.unique(mesh.triangles[rough], return_inverse=True)
        corners = corners.reshape(-1, 3)
        joined = components(len(used), corners[:, :2].ravel(), corners[:, 1:].ravel())
        label = np.unique(joined[corners[:, 0]], return_inverse=True)[1]
        by_region = np.argsort(label, kind="stable")
        self.triangles, self.label = rough[by_region], label[by_region]
        self.nodes = mesh.triangles[self.triangles]
        self._first = np.flatnonzero(np.diff(self.label, prepend=-1))

        z = mesh.z[self.nodes]
        x, y = (self.max(largest(v)) - self.max(largest(-v)) for v in (z.real, z.imag))
        self.center = (x + 1j * y) / 2
        self.radius = self.max(largest(abs(z - self.center[self.label, None])))

        self._twins = twins = mesh.twin[edges_of(self.triangles)]
        self.closed = ~self.max(largest(twins < 0))
        # The sum round the border is the sum over the triangles, with the turns on each
        # edge replaced by those that the triangle outside has, or by none on an inner edge.
        outside = np.where(survey.rough[twins // 3], 0, survey.turns.ravel()[twins])
        correction = (survey.turns[self.triangles] + outside).sum(axis=1)
        self.order = self.sum(survey.winding[self.triangles] - correction)
        self.counted = self.closed & (self.order != 0)

    def __len__(self) -> int:
        return len(self._first)

    def max(self, values: Any) -> Any:
        """For each region, the largest of its triangles' values. For truths: whether any holds."""
        return np.maximum.reduceat(values, self._first) if len(self) else values

    def sum(self, values: Any) -> Ints:
        """For each region, the sum of its triangles' values."""
        return np.bincount(self.label, values, len(self)).astype(np.intp)

    def power_laws(self, regions: Ints) -> tuple[Complexes, Ints, Floats]:
        """The place, order and error of the single point that explains each region best.

        If f is (z - p)^q, then each border edge from a to b gives p through
        (b - p) / (a - p) = exp(Δ log f / q). How far the edges disagree is the error.
        """
        survey = self._survey
        slot = np.full(len(self), -1)
        slot[regions] = np.arange(len(regions))
        border = (self._twins >= 0) & ~survey.rough[self._twins // 3]
        row, side = np.nonzero(border & (slot[self.label] >= 0)[:, None])
        edges, owner = self._twins[row, side], slot[self.label[row]]
        # In a corner the border is only an edge or two, so their triangles lend the others.
        few = (np.bincount(owner) < FEWEST_EDGES)[owner]
        edges = np.concatenate([edges, turned(edges[few], NEXT), turned(edges[few], PREVIOUS)])
        owner = np.concatenate([owner, owner[few], owner[few]])
        ends = survey.mesh.z[np.stack(survey.mesh.ends(edges), axis=1)]

        factors, center = survey.factors, self.center[regions]
        pairs = factors.near(center[owner], REACH * self.radius[regions][owner])
        known = factors.steps(ends, *pairs)
        steps = survey.steps(edges)[:, None] - factors.total(known, *pairs, len(edges))

        closed = self.closed[regions]
        orders = self.order[regions, None]
        if not closed.all():
            orders = np.where(closed[:, None], orders, OPEN_ORDERS)
        a, b = (ends - center[owner, None]).T[:, :, None]
        guesses = a - (b - a) / np.expm1(steps / orders[owner])
        count = np.bincount(owner, minlength=len(regions))[:, None]
        mean, error = np.zeros(orders.shape, complex), np.zeros(orders.shape)
        np.add.at(mean, owner, guesses / count[owner])
        np.maximum.at(error, owner, abs(guesses - mean[owner]))
        error[np.isnan(error) | (count < FEWEST_EDGES) | (orders == 0)] = np.inf
        best = np.arange(len(regions)), error.argmin(axis=1)
        return center + mean[best], orders[best], error[best]
