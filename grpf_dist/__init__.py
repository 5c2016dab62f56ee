"""Find all roots and poles of an expensive complex function in a region."""

from .errors import CheckpointError, EvaluationError, GrpfError, UnresolvedWarning
from .evaluation import Evaluator
from .fitting import FitResult, FitSearch, fit
from .functions import Command, Determinant, Log, PerWorker, Response, sheet_product
from .geometry import Annulus, Disk, Polygon, Rectangle
from .refine import refine
from .results.pickles import restore_pickle as restore_pickle
from .results.result import Result
from .results.sweep_result import SweepResult
from .search import Search
from .solve import solve
from .sweep import sweep
from .version import __version__ as __version__

__all__ = [
    "Annulus",
    "CheckpointError",
    "Command",
    "Determinant",
    "Disk",
    "EvaluationError",
    "Evaluator",
    "FitResult",
    "FitSearch",
    "GrpfError",
    "Log",
    "PerWorker",
    "Polygon",
    "Rectangle",
    "Response",
    "Result",
    "Search",
    "SweepResult",
    "UnresolvedWarning",
    "fit",
    "refine",
    "sheet_product",
    "solve",
    "sweep",
]
