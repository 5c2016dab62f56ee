"""Roots and poles from guesses, with no search of the rest of the domain."""

from .corrector import Guess
from .march import March
from .search import LocalSearch

__all__ = ["Guess", "LocalSearch", "March"]
