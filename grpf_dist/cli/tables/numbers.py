"""From columns of text to numbers."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal

import numpy as np

from ...arrays import Complexes
from ...parsing.text import excerpt
from .. import numerals
from .cells import Table

_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")
_NOT_FINITE = re.compile(r"nan|inf", re.IGNORECASE)


def settle_decimal_mark(table: Table, used: Iterable[int]) -> None:
    """Turn the decimal commas of these columns into points, if they can be nothing else."""
    columns = [table.columns[at] for at in used]
    marked = {mark: [[c for c in column if mark in c] for column in columns] for mark in ",."}
    if not any(marked[","]):
        return
    # A mark is shown to be decimal by the whole file, or by its own column if both are used.
    mixed = any(marked["."])
    for groups in marked.values():
        for cells in groups if mixed else [[cell for group in groups for cell in group]]:
            doubtful = [cell for cell in cells if "," in cell and "." in cell]
            if doubtful or (cells and all(map(_THOUSANDS.fullmatch, cells))):
                cell = (doubtful or cells)[0]
                raise table.error(
                    f"{excerpt(cell)} is ambiguous, as its mark may part thousands; use decimal "
                    "points, and no thousands separators",
                    next(column.index(cell) for column in columns if cell in column),
                )
    for column in columns:
        column[:] = [cell.replace(",", ".") for cell in column]


def numbers(table: Table, at: int, *, real: bool, finite: bool = True) -> Complexes:
    """The numbers in a column."""
    column = table.columns[at]
    try:  # the usual case, and many times faster
        found = np.fromiter(map(float, column), complex, len(column))
    except ValueError:
        found = np.zeros(len(column), complex)
    for row in np.flatnonzero((found == 0) | ~np.isfinite(found)).tolist():
        cell = column[row]
        try:
            if not cell:
                raise ArgumentTypeError("a number is missing from one of its columns")
            found[row] = _number(cell, real, finite)
        except ArgumentTypeError as error:
            raise table.error(str(error), row) from None
    return found


def _number(cell: str, real: bool, finite: bool) -> complex:
    if not finite and _NOT_FINITE.search(cell):
        with suppress(ValueError):
            return float(cell) if real else complex(re.sub("i$", "j", cell.replace(" ", "")))
    with suppress(ValueError, ArithmeticError):
        if not finite and abs(float(cell)) in (0, math.inf) and Decimal(cell):
            raise ArgumentTypeError("f is beyond the range of a double; scale it, or give it in dB")
    try:
        return numerals.real(cell) if real else numerals.number(cell)
    except ArgumentTypeError as error:
        raise ArgumentTypeError(f"{error}{', or nan for no value' * (not finite)}") from None
