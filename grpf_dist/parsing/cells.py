"""From a file to a header and columns of text."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .headings import heading, regroupings
from .numbers import COMMON_FACTOR, NOT_FINITE, REAL, SIZE
from .text import LONGEST_LINE, decode, excerpt

# A table within these limits is read in about 1 GB of memory.
MOST_BYTES = 2**27
MOST_LINES = 3_000_000
MOST_CELLS = 10_000_000
# The layout is told from this many lines at the top.
SAMPLE = 200

# A spreadsheet's #N/A or #DIV/0! is a missing number, not a comment.
_MARK = r"(?:%|#(?!N/A|[A-Z/0]+[!?]|INF|IND|[QS]NAN))"
_COMMENT_LINE = re.compile(rf"\s*(?:{_MARK}|!|//)+")
# A comment follows a number or a separator. A mark with no text may be a unit or a heading, as in
# "50 %" and "re,#,im", and one that touches its neighbours may be in a label, as in "run1#2".
_COMMENT = re.compile(
    rf"""(?<=[\d.ij)"',;|])\s+(?:{_MARK} *[^\s,;]|# *$).*"""
    rf"|(?<=[\d.ij),;|]){_MARK}(?: *[^\W\d]|(?<=#) +[^\s,;]|(?<=#) *$).*"
)
# A faulty number counts too, so that its row is refused and not dropped.
_NUMBER_LIKE = re.compile(rf"(?i)\W*(\d.*|[ij]|({NOT_FINITE})([-+*].*|[ij])?\)?|n/?a)|#.+")
_BARE_NUMBER = re.compile(rf"(?i)[-+]?\d[\d.,]*(?:e[-+]?\d+)?|\(?{REAL}(?:[-+]+{SIZE})?[ij]?\)?")
_PAIR = re.compile(rf"(?i)(?:\bcomplex\w*|(?<!\w))[(\[] *({REAL}) *, *({REAL}) *[)\]]")
_SPACED_COMPLEX = re.compile(
    rf"(?i)(?<=[\w.`]) *([-+]) *([-+]?{SIZE})(?:\*?(?:i|j|im)|(?-i: I))(?![\w.])"
)
_SPACED_DECIMAL_COMMAS = re.compile(
    r"(?!.*(?:\.|,\s|,[-+]))(?:.*\d,\d\S*\s+[-+]?\d|.*\d\s+\S*\d,\d)"
)
_BARE = re.compile(r"[-+\d\s.,;|eE]+")

Row = tuple[int, list[str]]


class TableError(ValueError):
    """A table that cannot be read without a guess."""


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

    name: str
    header: list[str]
    titles: list[str]
    lines: list[int]
    columns: list[list[str]]
    separator: str

    def error(self, problem: str, row: int | None = None) -> TableError:
        """A complaint about the file, or about one of its rows."""
        if row is None:
            return TableError(f"{self.name}: {problem}")
        text = self.separator.join(column[row] for column in self.columns).rstrip(self.separator)
        return TableError(f"{self.name}, line {self.lines[row]}, {excerpt(text)}: {problem}")

    def numeric(self) -> list[int]:
        """The columns that are not labels."""
        tops = (itertools.islice(filter(None, column), SAMPLE) for column in self.columns)
        return [at for at, top in enumerate(tops) if any(map(_NUMBER_LIKE.fullmatch, top))]

    def keep(self, wanted: list[bool]) -> None:
        """Drop the other rows."""
        self.lines = list(itertools.compress(self.lines, wanted))
        self.columns = [list(itertools.compress(column, wanted)) for column in self.columns]


def read(path: Path, name: str = "") -> Table:
    """The table in a text file. Errors call it by its path, or by this name."""
    table = Table(name or str(path), [], [], [], [], "")
    lines = _lines(path, table)
    table.separator = separator = _separator(lines)
    rows = _rows(table, lines)
    top = list(itertools.islice(rows, SAMPLE))
    start = _first_row(top)
    if start == len(top):
        raise table.error("it holds no rows of numbers")
    width = max(len(cells) for _, cells in top[start:])
    above = [line for line in lines[: top[start][0] - 1] if line.strip(f" \t{separator}")]
    table.header, table.titles = _header(above[-SAMPLE:], separator, width)
    repeated = [cells for _, cells in top[:start]]  # as in files that were joined
    for line, cells in itertools.chain(top[start:], rows):
        if cells not in repeated:
            _append(table, line, cells)
    for at, text in enumerate(lines[top[start][0] :], top[start][0] + 1):
        other = _COMMENT_LINE.match(text) and _header([text], separator, width)[0]
        if other and _known(other) > 1 and other != table.header:
            raise table.error(f"line {at} is another header; give each part a file of its own")
    while len(table.columns) > 1 and _is_footer([column[-1] for column in table.columns]):
        table.keep([True] * (len(table.lines) - 1))
    table.columns += ([""] * len(table.lines) for _ in table.header[len(table.columns) :])
    return table


def _lines(path: Path, table: Table) -> list[str]:
    with open(path, "rb") as file:
        data = file.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise table.error(f"it is too large: a table may have {MOST_BYTES >> 20} MB")
    text = decode(data)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or "\0" in text:
        raise table.error("it is not a text file; save the table as CSV")
    if text.count("\n") > MOST_LINES:
        raise table.error(f"it is too large: a table may have {MOST_LINES:,} lines")
    lines = text.split("\n")
    if max(map(len, lines)) > LONGEST_LINE:
        raise table.error(f"it has a line of over {LONGEST_LINE:,} characters")
    if "*" in text and (factor := next(filter(COMMON_FACTOR.fullmatch, lines), "").strip()):
        raise table.error(f"the factor {factor!r} stands apart; save the table with writematrix")
    return lines


def _content(line: str) -> str:
    """A line without its comment, and with each complex number as one word."""
    if "#" in line or "%" in line or "!" in line or "/" in line:
        line = "" if _COMMENT_LINE.match(line) else _COMMENT.sub("", line)
    if "(" in line or "x[" in line:
        line = _PAIR.sub(lambda m: f"{m[1]}+{m[2]}i".replace("+-", "-"), line)
    return _SPACED_COMPLEX.sub(r"\1\2i", line) if re.search("[ijIJ]", line) else line


def _separator(lines: list[str]) -> str:
    contents = (_content(line).strip() for line in lines)
    sample = list(itertools.islice(filter(re.compile(r"\d").search, contents), SAMPLE))
    # The later half, since titles come first, and what is surely no title.
    early, sample = sample[: len(sample) // 2], sample[len(sample) // 2 :]
    sample = [re.sub('"[^"]*"', "q", line) for line in [*filter(_BARE.fullmatch, early), *sample]]
    # The strongest separator wins, so that a decimal comma stays in its cell.
    for mark in ";\t|":
        if 2 * sum(mark in line for line in sample) >= len(sample) > 0:
            return mark
    commas = [line for line in sample if "," in line]
    return " " if all(map(_SPACED_DECIMAL_COMMAS.match, commas)) else ","


def _rows(table: Table, lines: list[str]) -> Iterator[Row]:
    contents: Iterator[str] = map(_content, lines)
    if table.separator == " ":
        contents = (" ".join(line.split()) for line in contents)
    reader = csv.reader(contents, delimiter=table.separator, skipinitialspace=True)
    try:
        for cells in reader:
            if tidy := _tidy(cells):
                yield reader.line_num, tidy
    except csv.Error:
        raise table.error(f"a quote is never closed, by line {reader.line_num}") from None


def _tidy(cells: list[str]) -> list[str]:
    cells = [cell.strip().strip("'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _known(cells: list[str]) -> int:
    """How many cells surely are headings, in a line that has no numbers."""
    if any(_NUMBER_LIKE.fullmatch(cell) and cell not in ("i", "j") for cell in cells):
        return 0
    said = filter(None, map(heading, cells))
    return sum(bool(h.part or h.unit) or h.name in ("z", "f", "p") for h in said)


def _first_row(top: list[Row]) -> int:
    """Where the titles and the header end."""
    shapes = [tuple(bool(_NUMBER_LIKE.fullmatch(cell)) for cell in cells) for _, cells in top]
    later = [shape for shape in shapes[len(shapes) // 2 :] if any(shape)]
    if not later:
        return next((at for at, shape in enumerate(shapes) if any(shape)), len(top))
    usual = max(reversed(later), key=later.count)
    known = [_known(cells) for _, cells in top]
    for at, (shape, (_, cells)) in enumerate(zip(shapes, top, strict=True)):
        numbers = [found for found, wanted in zip(shape, usual, strict=False) if wanted]
        if len(shape) >= len(usual) and all(numbers):
            return at
        if any(known[at:]):
            continue  # Anything may stand above a header.
        # A faulty row is kept, to be refused.
        bare = list(map(_BARE_NUMBER.fullmatch, " ".join(cells).split()))
        under_header = at and known[at - 1] == len(usual)
        if all(bare) or (under_header and any(bare)) or (len(shape) == len(usual) and any(numbers)):
            return at
    return len(top)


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
        cells = max(exact, key=_known, default=ways[0])
        known = _known(cells)
        # A title is one cell, or words that do not line up with the columns.
        fits = bool(exact) or (known > 1 and (separator != " " or known == len(cells)))
        fits &= known > 0 or not (comment or any(map(_NUMBER_LIKE.fullmatch, cells)))
        # A sentence may line up by chance, and "close to the real axis" names no column.
        wordy = any(len(re.sub(r"[(\[].*?[)\]]", "", cell).split()) > 1 for cell in cells)
        fits &= not (known == 1 and wordy and (comment or separator == " "))
        candidates.append((fits, known, cells, comment))
    if not any(fits for fits, *_ in candidates):
        return [], above
    best = max(range(len(above)), key=lambda at: (*candidates[at][:2], at))
    *_, header, commented = candidates[best]
    for at, (_, known, cells, comment) in enumerate(candidates):
        # Units may stand below the names. If the units were taken for the header, look above.
        units = at > best and (not comment or known > 1)
        names = at == best - 1 and not any(h and h.name for h in map(heading, header))
        names &= bool(comment) == bool(commented) and not any(map(_NUMBER_LIKE.fullmatch, cells))
        if len(cells) == len(header) > 1 and (units or (names and (known or separator != " "))):
            pairs = zip(header, cells, strict=True) if units else zip(cells, header, strict=True)
            header = [" ".join(pair).strip().removesuffix(" -") for pair in pairs]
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
    return bool(cells[0]) and not _NUMBER_LIKE.fullmatch(cells[0]) and not any(cells[1:])
