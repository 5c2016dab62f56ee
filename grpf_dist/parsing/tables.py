"""Tables of points, samples, spectra and arrays. A heading is understood or refused, not guessed.

In each reader, `columns` names the columns in place of the header, as in "re,im,-,mag,deg".
"""

import logging
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats
from ..values import Scaled
from .cells import Table, TableError, read
from .columns import (
    Quantity,
    by_order,
    column,
    first,
    is_complex,
    quantities,
    reading,
    refusal,
    settle_decimal_mark,
    unnumbered,
    values,
)
from .headings import Heading, heading, parts_in
from .text import excerpt

__all__ = ["Samples", "Spectrum", "TableError", "array", "points", "reals", "samples", "spectrum"]

log = logging.getLogger("grpf_dist")

_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_FREQUENCY = re.compile(r"f|w|ω|omega|fre[qk]\w*|wavelength|lambda|k0?|energy")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,(\d+([eE][-+]?\d+)?)?")
_OTHER_FORM = re.compile(r"(?i)(?<![a-z])(logf?|ln|loss|ma|polar|vswr|db\w*)(?![a-z])")


class Samples(NamedTuple):
    """The rows of a table that give f at z, and how its columns were taken."""

    z: Complexes
    values: Scaled
    table: Table
    z_columns: tuple[int, ...]
    reading: str


class Spectrum(NamedTuple):
    """Values of shape (n,) or (n, k) at real frequencies, whose `unit` is "Hz" or unknown."""

    frequencies: Floats
    unit: str
    values: Complexes
    reading: str


def samples(path: Path, columns: str | None = None) -> Samples:
    """The points and values in a file. Rows whose value is still blank are left out."""
    table, example = _opened(path, columns), "re,im,f_re,f_im or re,im,dB,deg"
    named, bare = quantities(table)
    # A capital Z may be an impedance, and among three pairs x and y may be something else.
    sure = [q for q in named if first(q).name == "z" and "z" in table.header[min(q)]]
    likely = [q for q in named if first(q).name in ("", "x y") and first(q).part == "re"]
    likely.sort(key=lambda q: len(named) > 2 and first(q).name == "x y")
    z = (sure or likely or [q for q in named if first(q).name != "f"])[:1]
    f = [q for q in named if q not in z]
    f = _distinct([q for q in f if first(q).name == "f"] or f)
    if len(f) > 1:
        names = " or ".join(table.header[min(q)] for q in f)
        raise refusal(table, f"it is ambiguous whether {names} holds f", example)
    found = z + f
    # Values may be written beside the points that `ask` wrote, with no headings of their own.
    if len(unnumbered(table)) == len(bare) + sum(map(len, z)) and not f:
        found += by_order(table, bare, 2 - len(z))
    elif any(at >= len(table.header) for at in bare):
        raise _too_many(table)
    if len(found) != 2 or first(found[0]).part not in ("", "re"):
        raise refusal(table, "it is ambiguous which columns are z and f", example)
    (point, value), roles = found, dict(zip("zf", found, strict=True))
    if first(value).scaled:  # The next export may choose another prefix.
        raise refusal(table, "f must be in a unit with no prefix, or in none", example)
    table.keep(list(map(any, zip(*(table.columns[at] for at in value), strict=True))))
    if not table.lines:
        raise table.error("none of its rows has a value of f")
    settle_decimal_mark(table, [*point, *value])
    z_values = values(table, point, finite=True).plain()
    return Samples(z_values, values(table, value), table, tuple(point), reading(table, roles))


def spectrum(path: Path, columns: str | None = None) -> Spectrum:
    """The real frequencies in a file, and each complex quantity at them."""
    table, example = _opened(path, columns), "freq/GHz,re,im or freq,dB,deg"
    named, bare = quantities(table)
    axes = {
        at: h
        for at, h in enumerate(map(heading, table.header))
        if h and not h.part and (_FREQUENCY.fullmatch(h.name) or h.unit.lower() in _HERTZ)
        if not is_complex(table, at)
    }
    if not table.header:
        axes, named = {bare[0]: Heading("", "")}, by_order(table, bare[1:])
    elif any(at >= len(table.header) for at in bare):
        raise _too_many(table)
    if len(axes) != 1:
        raise refusal(table, "it must have one column of frequencies", example)
    if not (named := _distinct(named)):
        problem = "it has no complex values (magnitudes alone will not do: the phase is needed)"
        raise refusal(table, problem, example)
    ((at, axis),) = axes.items()
    settle_decimal_mark(table, [at, *(part for q in named for part in q)])
    hertz = _HERTZ.get(axis.unit.lower())
    x = column(table, at, real=True, finite=True).real * (hertz or 1)
    found = np.column_stack([values(table, q).plain() for q in named])
    roles = {f"value {k}": q for k, q in enumerate(named, 1)} | {"the frequency": axes}
    found = found[:, 0] if len(named) == 1 else found
    return Spectrum(x, "Hz" if hertz else "", found, reading(table, roles))


def array(path: Path, name: str = "") -> Complexes:
    """The complex numbers in a file: a row for each of its rows, a column for each quantity."""
    table = _opened(path, None, name)
    named, bare = quantities(table)
    # A plain name is that of an index or a coordinate. Any other column left over may be an entry.
    used = {at for q in named for at in q}
    left = [heading("".join(table.header[at : at + 1])) for at in {*unnumbered(table)} - used]
    if not table.header:
        whole = any(is_complex(table, at) for at in bare)  # then a real column is an entry too
        named = [{at: Heading("", "")} for at in bare] if whole else by_order(table, bare)
    lost = table.header and not all(h and h.name and not h.part for h in left)
    if not named or lost or any(first(q).scaled for q in named):
        raise table.error(
            "write each entry as 1+2i, or as Re and Im side by side, with no prefix in any unit: "
            + reading(table)
        )
    settle_decimal_mark(table, [at for q in named for at in q])
    return np.column_stack([values(table, q).plain() for q in named])


def points(path: Path, columns: str | None = None, *, flat: bool = True) -> Complexes:
    """The points in a file. Unless they may be `flat`, not all are real, so "1,5" is 1+5i."""
    table = _opened(path, columns, strict=False)
    _keep_own_rows(table, "root", "pole")
    if flat and _may_be_one_column(table):
        # Nobody writes y as 05, or leaves it out.
        if not all(y and not re.match(r"0\d", y) for y in table.columns[1]):
            raise _one_column_or_two(table)
        x, y = (cells[0] for cells in table.columns)
        _warn(table, "its commas may be decimal commas", f"x,y, so that {x},{y} is {x}+{y}i")
    (named, bare), used = quantities(table), unnumbered(table)
    said = [h for at in used if at not in bare and (h := heading(table.header[at]))]
    real = not named and any(h.part in ("", "re") for h in said)
    if len(used) == 1 and (bare or real or is_complex(table, used[0])):
        named = [{used[0]: Heading("", "")}]
    elif not table.header:
        named = by_order(table, bare, 1)
        if len(table.lines) > 2 and named and _counts_rows(table, bare):
            _warn(table, "its first column may number the rows", "the real part")
    elif any(at >= len(table.header) for at in bare):
        raise _too_many(table)
    named = (
        [q for q in named if first(q).name in ("z", "")]
        or [q for q in named if first(q).name == "x y"]
        or named
    )
    if len(named := _distinct(named)) != 1:
        raise refusal(table, "expected two numbers, x and y, or one such as 1+2i", "re,im")
    settle_decimal_mark(table, list(named[0]))
    return values(table, named[0], finite=True).plain()


def reals(path: Path, columns: str | None = None) -> Floats:
    """The values of a sweep's parameter in a file: its one column or row, or the column p."""
    table = _opened(path, columns, strict=False)
    _keep_own_rows(table, "root", "pole", "unresolved", "branch-point", "note")
    if _may_be_one_column(table):
        if not table.titles or len(table.titles[-1].split()) != 1:
            raise _one_column_or_two(table)
        table.columns = [[".".join(row).rstrip(".") for row in zip(*table.columns, strict=True)]]
    used = unnumbered(table)
    named = [at for at, h in enumerate(map(heading, table.header)) if h and h[:2] == ("", "p")]
    if len(named or used) != 1 and (len(table.lines) > 1 or table.header or not used):
        raise refusal(table, "it must have one column of numbers, or one named p", "p,-")
    if max(used, default=0) >= len(table.header) > 0:
        raise _too_many(table)
    settle_decimal_mark(table, named or used)
    p = np.concatenate([column(table, at, real=True, finite=True).real for at in named or used])
    # A saved sweep has a row for each point at each value.
    return np.array(list(dict.fromkeys(p.tolist()))) if named and len(used) > 1 else p


def _opened(path: Path, columns: str | None, name: str = "", *, strict: bool = True) -> Table:
    """The table. One that may have a header that was not found is refused, if `strict`."""
    table = read(path, name)
    width, top = len(table.columns), [cells[0] for cells in table.columns if cells[0]]
    # pandas heads its columns 0, 1, 2, ...
    numbered = not table.header and top == list(map(str, range(len(top))))
    numbered &= any("." in cell for cells in table.columns for cell in cells[1:2])
    if numbered and (strict or (columns and width > 1)):
        table.header = [cells[0] for cells in table.columns]
        table.keep([row > 0 for row in range(len(table.lines))])
    elif numbered:
        _warn(table, f"its first row, {','.join(top)}, may be a header", "numbers")
    if columns is not None:
        table.header = [word.strip() or "-" for word in re.split(r",(?![^(]*\))", columns)]
        if len(table.header) != width:
            raise table.error(f"it has {width} columns, but --columns names {len(table.header)}", 0)
    elif not table.header and (title := _doubtful_title(table)):
        doubt = f"{excerpt(title)} may name its columns, but is not understood"
        if strict:
            raise table.error(f"it is ambiguous: {doubt}. Name them in a header or with --columns")
        _warn(table, doubt, "if that line were not there")
    unnamed = table.separator == "," and width > len(table.header) > 0
    if unnamed and not any("." in cell for cells in table.columns for cell in cells):
        raise table.error("it may hold decimal commas; use decimal points", 0)
    if not table.numeric():
        raise table.error("it has no column of numbers")
    return table


def _doubtful_title(table: Table) -> str:
    """A line above the numbers that speaks of other parts than Re and then Im, or lines up."""
    for title in table.titles:
        parts = parts_in(title)
        if set(parts) - {"re", "im"} or parts[:1] == ["im"] or _OTHER_FORM.search(title):
            return title
    last = next((title for title in table.titles[::-1] if re.search(r"\w", title)), "")
    words = re.findall(r"[^\s,;|#%!]+", last)
    lined_up = len(words) == len(table.columns) > 1 and not any(map(str.isdecimal, words))
    return last if lined_up else ""


def _distinct(named: list[Quantity]) -> list[Quantity]:
    """Without the polar form of a quantity that is also given by its parts."""
    exact = {first(q).name for q in named if first(q).part in ("", "re")}
    return [q for q in named if first(q).part in ("", "re") or first(q).name not in exact]


def _counts_rows(table: Table, used: list[int]) -> bool:
    cells = table.columns[used[0]]
    counted = all(cell == str(n) for n, cell in enumerate(cells, int(cells[0] != "0")))
    return counted and "." in table.columns[used[-1]][0]


def _may_be_one_column(table: Table) -> bool:
    """Whether the commas that part two columns may be decimal commas."""
    if table.separator != "," or len(table.columns) != 2 or len(table.header) > 1:
        return False
    return all(map(_DECIMAL_COMMA.fullmatch, map(",".join, zip(*table.columns, strict=True))))


def _one_column_or_two(table: Table) -> TableError:
    return table.error(
        "this is ambiguous, as it may be one number with a decimal comma, or two; "
        "use decimal points, or a header such as re,im or p",
        next(row for row, cell in enumerate(table.columns[1]) if cell),
    )


def _too_many(table: Table) -> TableError:
    """Numbers beyond the header's end may have pushed the others out of their columns."""
    return table.error(
        "it has more numbers than the header has names, which is ambiguous; name every column, "
        "and use decimal points",
        next(row for row, cell in enumerate(table.columns[table.numeric()[-1]]) if cell),
    )


def _keep_own_rows(table: Table, *kinds: str) -> None:
    """Of a result's or a sweep's CSV, keep these kinds of row. Other tables stay whole."""
    if table.header[:3] in (["kind", "re", "im"], ["p", "branch", "kind"]):
        table.keep([kind in kinds for kind in table.columns[table.header.index("kind")]])


def _warn(table: Table, doubt: str, taken: str) -> None:
    log.warning("warning: %s: %s. It is read as %s.", table.name, doubt, taken)
