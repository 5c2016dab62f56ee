"""Searches over a range of a parameter. As pure as the search on which it builds."""

from .request import requested
from .series import Series

__all__ = ["Series", "requested"]
