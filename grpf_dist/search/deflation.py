"""The zeros and poles known so far, and how to divide them out of the samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..geometry.plane import Neighbours
from .phase.steps import logarithm, wrap

# Only the nearest points are divided out, which keeps the work local. The others are smooth.
MOST_FACTORS = 16


@dataclass(frozen=True)
class Factor:
    """Near z, log f is ``lead + order * log(· - z)``. The point is within `radius` of z.

    A "proved" factor lies in a ring that winds `order` times. The others only deflate: one is
    "predicted", on the "boundary", or "outside" the domain. A radius of 0 claims no bound.
    """

    z: complex
    order: int
    status: Literal["proved", "predicted", "boundary", "outside"]
    radius: float = 0.0
    lead: complex = 0j
    lead_error: float = 0.0


def in_domain(factors: Sequence[Factor]) -> list[Factor]:
    """The factors inside the domain or on its boundary."""
    return [factor for factor in factors if factor.status != "outside"]


class Factors:
    """A set of factors, as arrays."""

    def __init__(self, factors: Sequence[Factor]) -> None:
        self.z = np.array([f.z for f in factors], complex)
        self.order = np.array([f.order for f in factors], np.intp)
        self.radius = np.array([f.radius for f in factors], float)
        self.lead = np.array([f.lead for f in factors], complex)
        self._neighbours: Neighbours | None = None

    def __len__(self) -> int:
        return len(self.z)

    def near(self, z: Complexes, reach: Floats, halo: float = 0.0) -> tuple[Ints, Ints]:
        """Pairs (index into z, factor) within `reach` plus `halo` radii, sorted by the first.

        A point of order q bends log f as much as a simple one does, √q times as far away.
        """
        if not len(self) or not len(z):
            return np.empty(0, np.intp), np.empty(0, np.intp)
        if self._neighbours is None:
            self._neighbours = Neighbours(self.z)
        extra = np.append(halo * self.radius, 0)  # the last is for "none found"
        weight = np.append(np.sqrt(abs(self.order)), 0)
        count, limit = min(MOST_FACTORS, len(self)), reach.max() * weight.max() + extra.max()
        distance, index = self._neighbours.nearest(z, count, limit)
        row, column = np.nonzero(distance <= reach[:, None] * weight[index] + extra[index])
        return row, index[row, column]

    def logs(self, z: Complexes, row: Ints, factor: Ints) -> Complexes:
        """log(z - factor) for each pair, where z has a row of samples for each place."""
        return logarithm(z[row] - self.z[factor, None])

    def steps(self, z: Complexes, row: Ints, factor: Ints) -> Complexes:
        """The change of log(z - factor) along the straight line from each sample to the next."""
        steps = np.diff(self.logs(z, row, factor))
        steps.imag = wrap(steps.imag)
        return steps

    def total(self, terms: Complexes, row: Ints, factor: Ints, count: int) -> Complexes:
        """For each of `count` places, the sum of order × term over its pairs."""
        total = np.zeros((count, terms.shape[1]), terms.dtype)
        if len(row):
            first = np.flatnonzero(np.diff(row, prepend=-1))
            total[row[first]] = np.add.reduceat(self.order[factor, None] * terms, first)
        return total

    def divided(
        self, z: Complexes, log: Complexes, reach: Floats, *, sure: bool = False
    ) -> Complexes:
        """Rows of log f, less the factors within `reach` of the first sample.

        With `sure`, a zero whose place is only predicted stays in: its error would be a pole.
        """
        row, factor = self.near(z[:, 0], reach)
        if sure:
            kept = (self.order[factor] < 0) | (self.radius[factor] > 0)
            row, factor = row[kept], factor[kept]
        return log - self.total(self.logs(z, row, factor), row, factor, len(z))
