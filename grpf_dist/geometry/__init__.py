"""Domains, the mesh and its refinement. Nothing here knows of f."""

from .circular import Annulus, Disk
from .domain import Domain
from .polygon import Polygon
from .rectangle import Rectangle
from .shape import Shape

__all__ = ["Annulus", "Disk", "Domain", "Polygon", "Rectangle", "Shape"]
