"""Get values of f from workers, and keep them safe. Nothing here knows of meshes."""

from .checkpoint import DEFAULT_RTOL, Checkpoint
from .evaluator import Evaluator
from .session import Session

__all__ = ["DEFAULT_RTOL", "Checkpoint", "Evaluator", "Session"]
