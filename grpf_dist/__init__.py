"""Find all zeros and poles of a complex function in a region, by phase analysis."""

from .errors import CheckpointError, EvaluationError, GrpfError, UnresolvedWarning
from .evaluation import Evaluator
from .functions import Command, Determinant, Log, PerWorker, sheet_product
from .geometry import Annulus, Disk, Polygon, Rectangle
from .result import Result
from .search import Search
from .solve import solve
from .sweep import sweep
from .sweep_result import SweepResult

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
    "Result",
    "Search",
    "SweepResult",
    "UnresolvedWarning",
    "sheet_product",
    "solve",
    "sweep",
]
