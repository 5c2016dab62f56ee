"""Resonances from real frequencies: a least-squares rational fit, with error bars."""

from .fit import fit
from .result import FitResult
from .sampling import FitSearch

__all__ = ["FitResult", "FitSearch", "fit"]
