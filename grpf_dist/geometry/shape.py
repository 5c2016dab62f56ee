"""A domain as the rest of the package sees it. Users see only `contains` and `outline`."""

from ..arrays import Complexes, Floats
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

    def midpoint(self, a: Complexes, b: Complexes) -> Complexes:
        """The boundary point halfway between the neighbouring boundary nodes a and b."""
        return self._domain._midpoint(a, b)
