"""From columns of text to numbers."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal

import numpy as np

from ...arrays import Complexes
from .. import numerals
from .cells import Table

_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_NOT_FINITE = re.compile(r"nan|inf", re.IGNORECASE)


def settle_decimal_mark(table: Table, used: Iterable[int]) -> None:
    """Turn the decimal commas of these columns into points, if they can be nothing else."""
    columns = [table.columns[at] for at in used]
    commas = [(row, cell) for c in columns for row, cell in enumerate(c) if "," in cell]
    if not commas:
        return
    row, cell = commas[0]
    if any("." in cell for column in columns for cell in column):
        raise table.error(
            "the file has both commas and points in its numbers, which is ambiguous; "
            "save it without thousands separators",
            row,
        )
    if all(_THOUSANDS.fullmatch(cell) for _, cell in commas):
        raise table.error(
            f"{cell} is ambiguous, as its comma may part thousands; use a decimal point", row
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
