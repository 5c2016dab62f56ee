"""Where a track ends: at the boundary, at a branch point, or in a point of the other kind.

Here u runs from 0, at the end of the interval that has the track, to 1 at the end that has not.
"""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from ...arrays import Complexes, Floats
from ..tolerances import MIN_SEPARATION, Tolerances
from .fit import SAFETY, Fit, lowest, stencil

# The track may end very close to its last value.
_U = np.union1d(np.linspace(0, 1, 65), np.geomspace(1e-10, 1, 80))
# An extrapolation is believed if its error is this share of the way that is left.
BELIEVED = 0.01
# Each new value leaves at least this share of that way, as a point by the boundary may cost more.
APPROACH = 0.01
# The share of u over which a slope is measured.
NUDGE = 1e-3

Distance = Callable[[Floats, Complexes], Floats]


class Endpoint:
    """A track, from its places z at u <= 0, carried on to where it ends.

    Attributes
    ----------
    u, width : where it ends, and how far that may be off.
    how : "vanishes" if it comes to nothing that would end it. Then `u` is 0.
    cause : what ends it, if anything does.
    sure : whether the extrapolation can be believed that far.
    error : of the curve up to there.
    """

    def __init__(self, u: Floats, z: Complexes, radius: float) -> None:
        present = ~np.isnan(z)
        nodes = stencil(u[present], 0.0) if u[0] < 0 else np.zeros(1, int)
        self._u, self._z, self._radius = u[present][nodes], z[None, present][:, nodes], radius
        self._fit = Fit(self._u, self._z, min(0.5, -self._u[:2].min()), across=False)

    def __call__(self, u: Floats) -> Complexes:
        """Its places."""
        return np.asarray(self._fit(u)[0])

    def errors(self, u: Floats) -> Floats:
        """Their errors."""
        return np.asarray(self._fit.error(u)[0] + self._radius)

    def locate(self, ends: Sequence[tuple[str, Distance]]) -> None:
        """Find the end, given each thing that could cause one and the distance to it."""
        self._ends = ends
        self._find()
        if self.u > 0:
            self._fit = Fit(self._u, self._z, self.u, across=False)
            self._find()
        u = np.array([self.u])
        nearest = min(ends, key=lambda end: end[1](u, self(u))[0])
        self.cause = "" if self.how == "vanishes" else nearest[0]

    def requests(self, tols: Tolerances, share: float) -> list[float]:
        """Where values would locate it better, in an interval that is this share of the range."""
        if self.how == "vanishes":
            return []
        noisy = self.error <= SAFETY * self._radius
        located = self.error <= tols.goal(self._radius) and self.width * share <= tols.event_tol
        if self.sure and (noisy or located):
            return []
        u = self.u * (1 - np.geomspace(1, APPROACH**2, 100))
        left = self._left(u)
        room = max(APPROACH * left[0], self.error / SAFETY, MIN_SEPARATION * tols.tol)
        nearest = float(u[left >= room].max(initial=0))
        return [nearest] * (nearest > 0)

    def _left(self, u: Floats) -> Floats:
        z = self(u)
        return np.asarray(np.min([distance(u, z) for _, distance in self._ends], axis=0))

    def _find(self) -> None:
        left, error = self._left(_U), self.errors(_U)
        out = int(np.argmax(np.append(left < -error, True)))  # the first place surely outside
        dips = 1 + np.flatnonzero((left[1:] < left[:-1]) & (np.diff(left, append=np.inf)[1:] >= 0))
        self.how: Literal["crosses", "touches", "vanishes"]
        for k in dips[dips < out].tolist():
            # At a cut-off the track only touches the boundary, and turns back on another sheet.
            u = lowest(self._left, _U[k - 1], _U[min(k + 1, len(_U) - 1)])
            at = np.array([u])
            if abs(self._left(at)[0]) <= self.errors(at)[0] and (u < 1 or left[-1] >= 0):
                self.how, self.u, slope = "touches", u, left[0] / u / 2
                break
        else:
            if not (left < 0).any():
                self.how, self.u, self.width, self.error = "vanishes", 0.0, 1.0, self._radius
                self.sure = bool(error[-1] < BELIEVED * self._size(left[0]))
                return
            k = int(np.argmax(left < 0))
            self.how = "crosses"
            self.u = lowest(lambda u: abs(self._left(u)), _U[max(k - 1, 0)], _U[k])
            step = NUDGE * _U[k]
            slope = abs(np.diff(self._left(self.u + np.array([-step, step])))[0]) / (2 * step)
        self.error = float(self.errors(np.array([self.u]))[0])
        self.width = min(self.error / slope, 1.0) if slope else 1.0
        certain = self.how == "crosses" and out < len(_U)
        self.sure = certain or self.error < max(BELIEVED * left[0], SAFETY * self._radius)

    def _size(self, left: float) -> float:
        return max(left, SAFETY * self._radius / BELIEVED)
