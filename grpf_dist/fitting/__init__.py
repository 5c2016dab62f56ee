"""Resonances from real frequencies: a least-squares rational fit, with error bars.

Vector fitting places the poles and variable projection refines them (`model`), and cross-validation
chooses how many (`order`). Samples are weighted where the noise is uneven (`estimate`).
"""

from .fit import fit
from .result import FitResult
from .sampling import FitSearch

__all__ = ["FitResult", "FitSearch", "fit"]
