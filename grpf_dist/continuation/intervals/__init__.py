"""Between two solved values: curves for the tracks, their errors, and what is left in doubt."""

from .fit import MOST_VALUES, SAFETY, Fit, stencil
from .interval import Doubt, Interval

__all__ = ["MOST_VALUES", "SAFETY", "Doubt", "Fit", "Interval", "stencil"]
