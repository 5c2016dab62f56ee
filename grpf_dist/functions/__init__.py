"""Stand-ins for f: what runs on a worker."""

from .command import Command
from .determinant import Determinant, NullVectors
from .log import Log
from .per_worker import PerWorker
from .sheets import SheetProduct, sheet_product

__all__ = [
    "Command",
    "Determinant",
    "Log",
    "NullVectors",
    "PerWorker",
    "SheetProduct",
    "sheet_product",
]
