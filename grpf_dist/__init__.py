"""Find all zeros and poles of a complex function in a region, by phase analysis."""

from .errors import CheckpointError, EvaluationError, GrpfError, UnresolvedWarning
from .evaluation import Evaluator
from .functions import Command, Determinant, Log, PerWorker, sheet_product
from .geometry import Annulus, Disk, Polygon, Rectangle

__all__ = [
    "Annulus",
    "CheckpointError",
    "Command",
    "Determinant",
    "Disk",
    "EvaluationError",
    "Evaluator",
    "GrpfError",
    "Log",
    "PerWorker",
    "Polygon",
    "Rectangle",
    "UnresolvedWarning",
    "sheet_product",
]
