"""Lists of points, typed out or in a text file. What is in doubt is refused, not guessed."""

import re
from argparse import ArgumentTypeError
from collections.abc import Sequence
from pathlib import Path

from ..functions.text import decode
from . import numerals
from .exits import UsageError

_IMAGINARY_HEADING = re.compile(r"(y|im|imag|imaginary)(?![a-z])|im_?z", re.IGNORECASE)
_SPACED_COMPLEX = re.compile(r"[^\s,;]+ *[-+] *[^\s,;]+[ij]\)?")
# A spreadsheet's #N/A or #DIV/0! is a missing number, not a comment.
_COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?])")
_MEANT_AS_NUMBER = re.compile(r"\W*(\d.*|[ij]|nan|inf|n/?a)|#.*", re.IGNORECASE)
_FORMS = "two numbers, x and y, or one such as 1+2i"


def points(words: Sequence[str], option: str) -> list[complex]:
    """The points that the words after an option give: each is a number or a file of them."""
    found: list[complex] = []
    for word in words:
        try:
            found.append(numerals.number(word))
        except ArgumentTypeError as error:
            if not Path(word).exists():
                raise UsageError(f"{option}: there is no such file, and {error}") from None
            found += _read(Path(word))
    return found


def _read(path: Path) -> list[complex]:
    rows: dict[int, list[complex]] = {}
    two_columns = False
    for count, line in enumerate(decode(path.read_bytes()).splitlines(), 1):
        cells = _cells(line)
        if not cells:
            continue
        try:
            if rows or not all(map(_is_heading, cells)):
                rows[count] = _row(cells)
            elif len(cells) == 2:
                if _IMAGINARY_HEADING.match(cells[0]):
                    raise ArgumentTypeError("the real part must be the first column")
                two_columns = bool(_IMAGINARY_HEADING.match(cells[1]))
        except ArgumentTypeError as error:
            raise UsageError(f"{path}, line {count}, {line.strip()!r}: {error}") from None
    if not rows:
        raise UsageError(f"{path} holds no points; each line must have {_FORMS}")
    if two_columns or any(len(row) == 2 for row in rows.values()):
        for count, row in rows.items():
            if len(row) == 1:
                raise UsageError(f"{path}, line {count}: one number, but the file has two columns")
    return [row[0] + 1j * row[1] if len(row) == 2 else row[0] for row in rows.values()]


def _cells(line: str) -> list[str]:
    line = _COMMENT.split(line)[0].strip(" \xa0")
    if _SPACED_COMPLEX.fullmatch(line):
        return [line]
    # The strongest separator wins, so that a decimal comma stays in its cell and is noticed.
    separator = next((mark for mark in ";\t|," if mark in line.strip()), None)
    cells = [cell.strip().strip("\"'").strip() for cell in line.split(separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _row(cells: list[str]) -> list[complex]:
    if len(cells) > 2:
        raise ArgumentTypeError(f"expected {_FORMS}, with decimal points")
    if len(cells) == 1:
        return [numerals.number(cells[0])]
    return [numerals.real(cell) for cell in cells]


def _is_heading(text: str) -> bool:
    """Whether a cell is surely not meant as a number, so that no faulty first row is dropped."""
    return not _MEANT_AS_NUMBER.fullmatch(text)
