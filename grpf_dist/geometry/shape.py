"""A domain as the rest of the package sees it. Users see only `contains` and `outline`."""

from functools import cached_property

import numpy as np

from ..arrays import Complexes, Floats
from .box import Box
from .domain import Domain


class Shape:
    """The measures of a domain.

    Attributes
    ----------
    center, radius : a disk about the size of the domain.
    area, perimeter : of the domain.
    corners : where its boundary turns.
    """

    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self.center, self.radius = domain._disk()
        self.area, self.perimeter = domain._measures()
        self.corners = domain._corners()

    def clearance(self, z: Complexes) -> Floats:
        """The distance to the boundary, negative outside."""
        return self._domain._clearance(z)

    def pulled_in(self, z: Complexes) -> Complexes:
        """The points, with those outside moved to the nearest place on the boundary."""
        outside = self.clearance(z) < 0
        z = z.copy()
        z[outside] = self._domain._nearest(z[outside])
        return z

    @cached_property
    def loops(self) -> list[Complexes]:
        """The boundary as polygons, with the domain on the left."""
        return self._domain._loops(self.radius / 8)

    @cached_property
    def box(self) -> Box:
        """A box that holds the domain."""
        z = np.concatenate(self.loops)
        bulges = np.concatenate([self.midpoint(np.roll(loop, 1), loop) for loop in self.loops])
        chords = np.concatenate([(np.roll(loop, 1) + loop) / 2 for loop in self.loops])
        return Box.round(z).widened(float(abs(bulges - chords).max()))

    def midpoint(self, a: Complexes, b: Complexes) -> Complexes:
        """The boundary point halfway between the neighbouring boundary nodes a and b."""
        return self._domain._midpoint(a, b)
