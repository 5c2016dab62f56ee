"""Phase analysis and refinement. Nothing here starts a process, opens a file or reads a clock."""

from .search import Search

__all__ = ["Search"]
