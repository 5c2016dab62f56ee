"""Searches over a range of a parameter. As pure as the search on which it builds."""

from .local import Guess, LocalSearch
from .request import Request, checked_guesses, requested
from .schedule import Schedule

__all__ = ["Guess", "LocalSearch", "Request", "Schedule", "checked_guesses", "requested"]
