"""Find all zeros and poles of a complex function in a region, by phase analysis."""

from .errors import CheckpointError, EvaluationError, GrpfError, UnresolvedWarning
from .evaluation import Evaluator
from .functions import Command, Determinant, Log, PerWorker, sheet_product

__all__ = [
    "CheckpointError",
    "Command",
    "Determinant",
    "EvaluationError",
    "Evaluator",
    "GrpfError",
    "Log",
    "PerWorker",
    "UnresolvedWarning",
    "sheet_product",
]
