"""From a file to a header and columns of text."""

import csv
import itertools
import logging
import re
from argparse import ArgumentTypeError
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...parsing.text import LONGEST_LINE, decode, excerpt
from .. import numerals
from ..exits import UsageError
from .headings import heading, regroupings

log = logging.getLogger("grpf_dist")

# A table within these limits is read in about 1 GB of memory.
MOST_BYTES, MOST_LINES, MOST_CELLS = 2**27, 3_000_000, 10_000_000
# The layout is told from this many lines at the top.
SAMPLE = 200

# A spreadsheet's #N/A or #DIV/0! is a missing number, not a comment.
_MARK = r"(?:%|#(?!N/A|[A-Z/0]+[!?]))"
_COMMENT_LINE = re.compile(rf"\s*(?:{_MARK}|!|//)+")
# A comment follows a number or a separator. A mark with no text may be a unit or a heading, as in
# "50 %" and "re,#,im", and one that touches its neighbours may be in a label, as in "run1#2".
_COMMENT = re.compile(
    rf"""(?<=[\d.ij)"',;|])\s+(?:{_MARK} *[^\s,;]|# *$).*"""
    rf"|(?<=[\d.ij),;|]){_MARK}(?: *[^\W\d]|(?<=#) +[^\s,;]|(?<=#) *$).*"
)
_MEANT_AS_NUMBER = re.compile(r"\W*(\d.*|[ij]|nan|inf(inity)?|n/?a)|#.+", re.IGNORECASE)
_REAL = r"[\d.]+(?:[eEdD][-+]?\d+)?"
_SPACED_COMPLEX = re.compile(rf"(?<=[\d.]) *([-+]) *(?={_REAL}\*?[ij]\b)")
_FORTRAN_COMPLEX = re.compile(rf"\( *([-+]?\d*\.{_REAL}) *, *(?:\+|(-))?({_REAL}) *\)")
_SPACED_DECIMAL_COMMAS = re.compile(
    r"(?!.*(?:\.|,\s|,[-+]))(?:.*\d,\d\S*\s+[-+]?\d|.*\d\s+\S*\d,\d)"
)
_BARE = re.compile(r"[-+\d\s.,;|eE]+")
_BARE_NUMBER = re.compile(r"[-+]?\d[\d.,]*(?:[eE][-+]?\d+)?")
_UNIT = re.compile(r"[(\[].*?[)\]]")
_QUOTED = re.compile(r'"[^"]*"')

Row = tuple[int, list[str]]


@dataclass
class Table:
    """The cells of a file.

    Attributes
    ----------
    header : list of str
        It may be shorter than the rows, and is empty if there is none.
    titles : list of str
        The other lines above the rows.
    lines : list of int
        Where each row is in the file.
    separator : str
        A space stands for any blanks.
    """

    path: Path
    header: list[str]
    titles: list[str]
    lines: list[int]
    columns: list[list[str]]
    separator: str

    def error(self, problem: str, row: int | None = None) -> UsageError:
        """A complaint about the file, or about one of its rows."""
        if row is None:
            return UsageError(f"{self.path}: {problem}")
        text = self.separator.join(column[row] for column in self.columns).rstrip(self.separator)
        return UsageError(f"{self.path}, line {self.lines[row]}, {excerpt(text)}: {problem}")

    def warn(self, doubt: str, reading: str) -> None:
        """Say how a file was read that could have been meant otherwise."""
        log.warning("warning: %s: %s. It is read as %s.", self.path, doubt, reading)

    def numeric(self) -> list[int]:
        """The columns that are not labels."""
        return [
            at
            for at, column in enumerate(self.columns)
            if any(map(meant_as_number, itertools.islice(filter(None, column), SAMPLE)))
        ]


def meant_as_number(cell: str) -> bool:
    """Whether a cell may be a number, if only a faulty one, so that no such row is dropped."""
    return bool(_MEANT_AS_NUMBER.fullmatch(cell))


def read(path: Path) -> Table:
    """The table in a text file."""
    lines = _lines(path)
    separator = _separator(lines)
    rows = _rows(path, lines, separator)
    top = list(itertools.islice(rows, SAMPLE))
    start = _first_row(top)
    if start == len(top):
        raise UsageError(f"{path} holds no rows of numbers")
    width = max(len(cells) for _, cells in top[start:])
    above = [line for line in lines[: top[start][0] - 1] if line.strip(f" \t{separator}")]
    header, titles = _header(above[-SAMPLE:], separator, width)
    table = Table(path, header, titles, [], [], separator)
    repeated = [cells for _, cells in top[:start]]  # as in files that were joined
    for line, cells in itertools.chain(top[start:], rows):
        if cells not in repeated:
            _append(table, line, cells)
    while len(table.columns) > 1 and _is_footer([column[-1] for column in table.columns]):
        table.lines.pop()
        for column in table.columns:
            column.pop()
    table.columns += ([""] * len(table.lines) for _ in header[len(table.columns) :])
    return table


def _lines(path: Path) -> list[str]:
    with open(path, "rb") as file:
        data = b"".join(
            itertools.islice(iter(lambda: file.read(2**20), b""), (MOST_BYTES >> 20) + 1)
        )
    if len(data) > MOST_BYTES:
        raise UsageError(f"{path} is too large: a table may have {MOST_BYTES >> 20} MB")
    text = decode(data)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or "\0" in text:
        raise UsageError(f"{path} is not a text file; save the table as CSV")
    if text.count("\n") > MOST_LINES:
        raise UsageError(f"{path} is too large: a table may have {MOST_LINES:,} lines")
    lines = text.split("\n")
    if max(map(len, lines)) > LONGEST_LINE:
        raise UsageError(f"{path} has a line of over {LONGEST_LINE:,} characters")
    return lines


def _content(line: str) -> str:
    """A line without its comment, and with each complex number as one word."""
    if "#" in line or "%" in line or "!" in line or "/" in line:
        line = "" if _COMMENT_LINE.match(line) else _COMMENT.sub("", line)
    if "(" in line:
        line = _FORTRAN_COMPLEX.sub(lambda m: f"{m[1]}{m[2] or '+'}{m[3]}i", line)
    return _SPACED_COMPLEX.sub(r"\1", line) if "i" in line or "j" in line else line


def _separator(lines: list[str]) -> str:
    contents = (_content(line).strip() for line in lines)
    sample = list(itertools.islice(filter(re.compile(r"\d").search, contents), SAMPLE))
    # The later half, since titles come first, and what is surely no title.
    early, sample = sample[: len(sample) // 2], sample[len(sample) // 2 :]
    sample = [_QUOTED.sub("q", line) for line in [*filter(_BARE.fullmatch, early), *sample]]
    # The strongest separator wins, so that a decimal comma stays in its cell.
    for mark in ";\t|":
        if 2 * sum(mark in line for line in sample) >= len(sample) > 0:
            return mark
    commas = [line for line in sample if "," in line]
    return " " if all(map(_SPACED_DECIMAL_COMMAS.match, commas)) else ","


def _rows(path: Path, lines: list[str], separator: str) -> Iterator[Row]:
    contents: Iterator[str] = map(_content, lines)
    if separator == " ":
        contents = (" ".join(line.split()) for line in contents)
    reader = csv.reader(contents, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if tidy := _tidy(cells):
                yield reader.line_num, tidy
    except csv.Error:
        raise UsageError(f"{path}, line {reader.line_num}: a quote is never closed") from None


def _tidy(cells: list[str]) -> list[str]:
    cells = [cell.strip().strip("'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _names(cells: list[str]) -> int:
    """How many cells are headings that we know, in a line that has no numbers."""
    if any(meant_as_number(cell) and cell not in ("i", "j") for cell in cells):
        return 0
    return sum(bool(h.part) or h.subject in ("z", "f", "p") for h in map(heading, cells))


def _first_row(top: list[Row]) -> int:
    """Where the titles and the header end."""
    shapes = [tuple(map(meant_as_number, cells)) for _, cells in top]
    later = [shape for shape in shapes[len(shapes) // 2 :] if any(shape)]
    if not later:
        return next((at for at, shape in enumerate(shapes) if any(shape)), len(top))
    usual = max(reversed(later), key=later.count)
    names = [_names(cells) for _, cells in top]
    for at, (shape, (_, cells)) in enumerate(zip(shapes, top, strict=True)):
        numbers = [found for found, wanted in zip(shape, usual, strict=False) if wanted]
        if len(shape) >= len(usual) and all(numbers):
            return at
        if any(names[at:]):
            continue  # Anything may stand above a header.
        # A faulty row is kept, to be refused.
        bare = list(map(_is_bare_number, " ".join(cells).split()))
        under_header = at and names[at - 1] == len(usual)
        if all(bare) or (under_header and any(bare)) or (len(shape) == len(usual) and any(numbers)):
            return at
    return len(top)


def _is_bare_number(word: str) -> bool:
    with suppress(ArgumentTypeError):
        numerals.number(word)
        return word.lower() not in ("i", "j")  # These are headings as often.
    return bool(_BARE_NUMBER.fullmatch(word))


def _header(above: list[str], separator: str, width: int) -> tuple[list[str], list[str]]:
    """The header, with any row of units joined to it, and the other lines."""
    candidates = []
    for line in above:
        comment = _COMMENT_LINE.match(line)
        text = line[comment.end() :] if comment and line[1:2] != separator.strip() else line
        ways = [_tidy(next(csv.reader([text], delimiter=separator, skipinitialspace=True), []))]
        if separator == " ":
            ways += regroupings(text)
        exact = [way for way in ways if len(way) == width]
        cells = max(exact, key=_names, default=ways[0])
        known = _names(cells)
        # A title is one cell, or words that do not line up with the columns.
        fits = bool(exact) or (known > 1 and (separator != " " or known == len(cells)))
        fits &= known > 0 or not (comment or any(map(meant_as_number, cells)))
        # A sentence may line up by chance, and "close to the real axis" names no column.
        wordy = any(len(_UNIT.sub("", cell).split()) > 1 for cell in cells)
        fits &= not (known == 1 and wordy and (comment or separator == " "))
        candidates.append((fits, known, cells, comment))
    if not any(fits for fits, *_ in candidates):
        return [], above
    best = max(range(len(above)), key=lambda at: (*candidates[at][:2], at))
    header = candidates[best][2]
    for _, _, units, comment in candidates[best + 1 :]:
        if not comment and len(units) == len(header) > 1:
            header = [f"{name} {unit}".strip() for name, unit in zip(header, units, strict=True)]
    return header, above[:best] + above[best + 1 :]


def _append(table: Table, line: int, cells: list[str]) -> None:
    count, width = len(table.lines), max(len(cells), len(table.columns))
    if (count + 1) * width > MOST_CELLS:
        raise table.error(f"it is too large: a table may have {MOST_CELLS:,} cells")
    if table.separator == " " and 2 < len(cells) < len(table.header):
        raise table.error(f"line {line} lacks a cell, and spaces do not show which")
    while len(table.columns) < width:
        table.columns.append([""] * count)
    table.lines.append(line)
    for column, cell in itertools.zip_longest(table.columns, cells, fillvalue=""):
        column.append(cell)  # type: ignore[union-attr]


def _is_footer(cells: list[str]) -> bool:
    return not any(map(meant_as_number, cells)) and not any(cells[1:]) and bool(cells[0])
