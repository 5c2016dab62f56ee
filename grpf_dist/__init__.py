"""Find all zeros and poles of a complex function in a region, by phase analysis."""

from .errors import CheckpointError, EvaluationError, GrpfError, UnresolvedWarning
from .evaluation import Evaluator

__all__ = [
    "CheckpointError",
    "EvaluationError",
    "Evaluator",
    "GrpfError",
    "UnresolvedWarning",
]
