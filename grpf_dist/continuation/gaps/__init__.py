"""Between two solved values: curves for the strands, their errors, and what is left in doubt."""

from .fit import MOST_VALUES, SAFETY, Fit, stencil
from .gap import Doubt, Gap

__all__ = ["MOST_VALUES", "SAFETY", "Doubt", "Fit", "Gap", "stencil"]
