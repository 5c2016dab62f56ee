"""The words after an option, each of which is a number or a table of them."""

from argparse import ArgumentTypeError
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Complexes, Floats
from ..parsing import tables
from ..parsing.tables import samples
from . import numerals
from .exits import UsageError

__all__ = ["points", "reals", "samples"]


def points(
    words: Sequence[str], option: str, *, flat: bool = True, columns: str | None = None
) -> Complexes:
    """Points. Unless they may be `flat`, they cannot all be real."""
    return _listed(words, option, numerals.number, lambda p: tables.points(p, columns, flat=flat))


def reals(words: Sequence[str], option: str, *, columns: str | None = None) -> Floats:
    """Real values."""
    return _listed(words, option, numerals.real, lambda path: tables.reals(path, columns)).real


def _listed(
    words: Sequence[str],
    option: str,
    number: Callable[[str], complex],
    table: Callable[[Path], Any],
) -> Complexes:
    found = [np.empty(0, complex)]
    for word in words:
        try:
            found.append(np.array([number(word)]))
        except ArgumentTypeError as error:
            if not Path(word).exists():
                raise UsageError(f"{option}: there is no such file, and {error}") from None
            found.append(table(Path(word)))
    return np.concatenate(found)
