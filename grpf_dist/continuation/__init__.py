"""Searches over a range of a parameter. As pure as the search on which it builds."""

from .request import requested
from .schedule import Schedule

__all__ = ["Schedule", "requested"]
