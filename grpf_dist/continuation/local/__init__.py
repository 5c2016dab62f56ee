"""Roots and poles from guesses, with no search of the rest of the domain."""

from .corrector import Guess
from .march import MOST_MISS, STENCIL_SHARE, March
from .search import LocalSearch

__all__ = ["MOST_MISS", "STENCIL_SHARE", "Guess", "LocalSearch", "March"]
