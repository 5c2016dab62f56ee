"""Stand-ins for f: what runs on a worker."""

from .command import Command
from .determinant import Determinant, NullVectors
from .log import Log
from .per_worker import PerWorker
from .residues import with_residues
from .response import Response
from .sheets import SheetProduct, sheet_product

__all__ = [
    "Command",
    "Determinant",
    "Log",
    "NullVectors",
    "PerWorker",
    "Response",
    "SheetProduct",
    "sheet_product",
    "with_residues",
]
