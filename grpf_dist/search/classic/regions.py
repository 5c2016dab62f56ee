"""Candidate regions: rough triangles that touch, and the order of what each holds."""

from typing import Any

import numpy as np

from ...arrays import Complexes, Floats, Ints
from ...geometry.mesh import edges_of
from ...geometry.plane import components
from .steps import largest
from .survey import Survey


class Regions:
    """The regions of a survey.

    Attributes
    ----------
    triangles, label : the rough triangles, sorted by region, and the region of each.
    nodes : the corners of those triangles.
    center, radius : a disk round each region.
    closed : whether a region keeps off the boundary, so that `order` is meaningful.
    order : its zeros less poles, by the discretised argument principle.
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

    def power_laws(self, regions: Ints) -> tuple[Complexes, Ints, Floats, Complexes]:
        """The place, order, error and log C of the point that explains each closed region best.

        If f is C (z - p)^q, then each border edge from a to b gives p through
        (b - p) / (a - p) = exp(Δ log f / q). How far the edges disagree is the error.
        """
        survey = self._survey
        slot = np.full(len(self), -1)
        slot[regions] = np.arange(len(regions))
        border = ~survey.rough[self._twins // 3]
        row, side = np.nonzero(border & (slot[self.label] >= 0)[:, None])
        edges, owner = self._twins[row, side], slot[self.label[row]]
        center, order = self.center[regions], self.order[regions]
        a, b = (survey.mesh.z[end] - center[owner] for end in survey.mesh.ends(edges))
        guesses = a - (b - a) / np.expm1(survey.steps(edges) / order[owner])
        mean, error = np.zeros(len(regions), complex), np.zeros(len(regions))
        np.add.at(mean, owner, guesses / np.bincount(owner)[owner])
        np.maximum.at(error, owner, abs(guesses - mean[owner]))
        log = np.zeros(len(regions), complex)
        log[owner] = survey.log(survey.mesh.ends(edges)[0]) - order[owner] * np.log(a - mean[owner])
        return center + mean, order, np.nan_to_num(error, nan=np.inf), log
