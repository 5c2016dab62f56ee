"""Which columns hold z, f or a sweep's values: by the header, or else by their order."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from ...values import Scaled
from .. import numerals
from ..exits import UsageError
from .cells import Table, read
from .headings import Heading, heading, is_index
from .numbers import numbers, settle_decimal_mark

NEPERS_A_DECIBEL = math.log(10) / 20
_PARTNERS = {"re": "im", "magnitude": "phase", "db": "phase"}
_COMPLEX = re.compile(r"[\d.nNf]\*?[ijIJ]\)?$")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,(\d+([eE][-+]?\d+)?)?")
_LEADING_ZERO = re.compile(r"0\d")
_ADVICE = "name the columns, as in re,im,f_re,f_im"


class Quantity(NamedTuple):
    """A complex quantity: in one column, or as "re", "magnitude" or "db" and its partner."""

    form: str
    columns: tuple[int, ...]
    subject: str = ""


class Samples(NamedTuple):
    """The rows of a table that give f at z."""

    z: Complexes
    values: Scaled
    table: Table
    z_columns: tuple[int, ...]


def points(words: Sequence[str], option: str, *, flat: bool = True) -> Complexes:
    """The points that the words after an option give: each is a number or a file of them.

    Unless they may be `flat`, they cannot all be real, and so "1,5" is no decimal comma.
    """
    return _listed(words, option, numerals.number, lambda table: _points(table, flat))


def reals(words: Sequence[str], option: str) -> Floats:
    """The real values that the words after an option give: each is a number or a file of them."""
    return _listed(words, option, numerals.real, _reals).real


def samples(path: Path) -> Samples:
    """The points and values in a file. Rows whose value is still blank are left out."""
    table = read(path)
    named = _named(table)
    z = _the_point(table, named)
    f = _the_value(table, [quantity for quantity in named if quantity is not z])
    if z is None or f is None:
        if f is not None and f.columns[0] < min(set(table.numeric()) - set(f.columns), default=0):
            raise table.error(f"it is ambiguous which columns hold z; {_ADVICE}")
        missing = [z, f].count(None)
        if _may_not_be_parts(table, [q for q in (z, f) if q]):
            raise _unclear_headings(table)
        rest = _by_order(table, [q for q in (z, f) if q])
        if len(rest) != missing or any(quantity.form == "real" for quantity in rest):
            raise table.error(
                f"it has {len(table.numeric())} columns of numbers, so it is ambiguous which are "
                f"Re z, Im z, Re f and Im f; {_ADVICE}"
            )
        z, f = z or rest[0], f or rest[-1]
    else:
        _refuse_unnamed(table)
    _keep(table, list(map(any, zip(*(table.columns[at] for at in f.columns), strict=True))))
    if not table.lines:
        raise table.error("none of its rows has a value of f")
    settle_decimal_mark(table, z.columns + f.columns)
    return Samples(_values(table, z).plain(), _values(table, f, finite=False), table, z.columns)


def _listed(
    words: Sequence[str],
    option: str,
    number: Callable[[str], complex],
    column: Callable[[Table], Complexes],
) -> Complexes:
    found = [np.empty(0, complex)]
    for word in words:
        try:
            found.append(np.array([number(word)]))
        except ArgumentTypeError as error:
            if not Path(word).exists():
                raise UsageError(f"{option}: there is no such file, and {error}") from None
            found.append(column(read(Path(word))))
    return np.concatenate(found)


def _points(table: Table, flat: bool) -> Complexes:
    """Where two readings are open, it takes the documented one, x and y, with a warning."""
    _keep_own_rows(table, "root", "pole")
    if flat and _may_be_one_column(table):
        # Nobody writes y as 05, or leaves it out.
        if not all(y and not _LEADING_ZERO.match(y) for y in table.columns[1]):
            raise _one_column_or_two(table)
        x, y = (column[0] for column in table.columns)
        table.warn("its commas may be decimal commas", f"x,y, so that {x},{y} is {x}+{y}i")
    used, named = table.numeric(), _named(table)
    if len(used) == 1 and _is_complex(table, used[0]):
        z = Quantity("whole", (used[0],))  # even if the header names two parts
    else:
        z = _the_point(table, named) or (named[0] if len(named) == 1 else _unnamed_point(table))
    _refuse_unnamed(table)
    settle_decimal_mark(table, z.columns)
    return _values(table, z).plain()


def _unnamed_point(table: Table) -> Quantity:
    """The columns of a list of points whose header, if any, does not name both parts."""
    if _may_not_be_parts(table, []):
        if table.header and heading(table.header[-1]).part == "phase":  # as in "r, theta"
            raise _unclear_headings(table)
        table.warn("the words above its numbers may speak of other parts", "real, then imaginary")
    z, *more = _by_order(table, [])
    if more:
        raise table.error(
            "expected two numbers, x and y, or one such as 1+2i, with decimal points; "
            "if there are more, name the columns re and im",
            max(range(len(table.lines)), key=lambda row: bool(table.columns[-1][row])),
        )
    if z.columns[0] > z.columns[-1]:
        table.warn("its header does not name both parts of one quantity", "imaginary, then real")
    used = table.numeric()
    # "n" and "index" may be refractive, so beside one other column they must count the rows.
    if z.form == "real" and len(used) == 2 and not _counts_rows(table.columns[used[0]]):
        return Quantity("re", tuple(used))
    return z


def _reals(table: Table) -> Complexes:
    _keep_own_rows(table, "root", "pole", "unresolved", "branch-point", "note")
    if _may_be_one_column(table):
        if not table.titles or len(table.titles[-1].split()) != 1:
            raise _one_column_or_two(table)
        table.columns = [[".".join(row).rstrip(".") for row in zip(*table.columns, strict=True)]]
    used = _unnumbered(table)
    if len(table.lines) == 1 and not table.header:  # a row vector
        settle_decimal_mark(table, used)
        return np.concatenate([numbers(table, at, real=True) for at in used])
    named = [at for at, name in enumerate(table.header) if heading(name) == ("", "p", "")]
    if len(named or used) != 1:
        raise table.error("it must have one column of numbers, or one that is named p")
    _refuse_unnamed(table)
    settle_decimal_mark(table, named or used)
    values = numbers(table, (named or used)[0], real=True)
    # A saved sweep has a row for each point at each value.
    return np.array(list(dict.fromkeys(values.tolist()))) if named and len(used) > 1 else values


def _named(table: Table) -> list[Quantity]:
    """The quantities that the header names in full, from left to right."""
    free = dict(enumerate(map(heading, table.header)))
    found = []
    # "|S11|" goes with "phase", but only if no phase is named as that of S11.
    for strict in True, False:
        for at, first in list(free.items()):
            for other in sorted(free, key=lambda other: (abs(other - at) > 1, other)):
                subjects = {first.subject, free[other].subject}
                alike = len(subjects) == 1 or (not strict and "" in subjects)
                if alike and free[other].part == _PARTNERS.get(first.part):
                    found.append(Quantity(first.part, (at, other), max(subjects)))
                    del free[at], free[other]
                    break
    for at, name in free.items():
        if not name.part and name.subject in ("z", "f") and _is_complex(table, at):
            found.append(Quantity("whole", (at,), name.subject))
    return sorted(found, key=lambda quantity: min(quantity.columns))


def _the_point(table: Table, named: list[Quantity]) -> Quantity | None:
    # A capital Z may be an impedance.
    sure = [q for q in named if q.subject == "z" and "z" in table.header[q.columns[0]]]
    likely = [q for q in named if q.subject in ("z", "x y", "") and q.form in ("re", "whole")]
    if len(named) > 2:  # Then x and y may be something else.
        likely.sort(key=lambda quantity: quantity.subject == "x y")
    if sure or likely:
        first = (sure or likely)[0]
        # In "a, b, real, imag" the bare parts are the value's.
        if first.subject or not any(at < min(first.columns) for at in _unnumbered(table)):
            return first
        return first if len(named) > 1 or len(_unnumbered(table)) != 4 else None
    return named[0] if len(named) > 1 and named[0].subject != "f" else None


def _the_value(table: Table, named: list[Quantity]) -> Quantity | None:
    named = [q for q in named if q.subject == "f"] or named
    exact = [q for q in named if q.form in ("re", "whole")]
    if len({q.subject for q in named} - {""}) > 1 or len(exact) > 1:
        names = " or ".join(table.header[q.columns[0]] for q in named)
        raise table.error(f"it is ambiguous whether {names} holds f; {_ADVICE}")
    return (exact or named)[0] if named else None


def _others(table: Table, taken: list[Quantity]) -> tuple[list[int], list[Heading]]:
    """The other columns of numbers, and their headings."""
    used = [at for at in _unnumbered(table) if not any(at in q.columns for q in taken)]
    return used, [heading(table.header[at] if at < len(table.header) else "") for at in used]


def _may_not_be_parts(table: Table, taken: list[Quantity]) -> bool:
    """Whether the header or a title hints that the other columns are not Re and then Im."""
    words = (word for title in table.titles for word in re.split(r"[\s,;]+", title))
    said = _others(table, taken)[1] if table.header else map(heading, words)
    parts = [name.part for name in said if name.part]
    return bool(set(parts) - {"re", "im"}) or (parts[:1] == ["im"] and not table.header)


def _unclear_headings(table: Table) -> UsageError:
    return table.error(
        "what stands above its numbers is ambiguous: name each column, such as re, im, "
        "f_re and f_im, or magnitude or dB with phase (deg) or phase (rad)"
    )


def _by_order(table: Table, taken: list[Quantity]) -> list[Quantity]:
    """The other columns of numbers, as real and imaginary parts."""
    used, names = _others(table, taken)
    if table.separator == "," and len(table.columns) > len(table.header) > 0:
        _refuse_whole_numbers(table)
    found = []
    while used:
        at, name = used.pop(0), names.pop(0)
        if _is_complex(table, at):
            found.append(Quantity("whole", (at,)))
        elif used and not _is_complex(table, used[0]):
            pair, other = (at, used.pop(0)), names.pop(0)
            if name.part == other.part != "":
                raise table.error(f"two columns are named as the same part; {_ADVICE}")
            swapped = name.part == "im" or other.part == "re"
            found.append(Quantity("re", pair[::-1] if swapped else pair))
        elif name.part == "im":
            raise table.error("it has imaginary parts, but no real parts")
        else:
            found.append(Quantity("real", (at,)))
    if not found and not taken:
        raise table.error("it has no column of numbers")
    return found


def _counts_rows(column: list[str]) -> bool:
    first = int(column[0] != "0")
    return all(cell == str(count) for count, cell in enumerate(column, first))


def _unnumbered(table: Table) -> list[int]:
    """The columns of numbers, but for one that holds whole numbers under an index's name."""
    used = table.numeric()
    if table.header and len(used) > 1 and used[0] == 0 and is_index(table.header[0]):
        return used[all(map(str.isdecimal, table.columns[0])) :]
    return used


def _is_complex(table: Table, at: int) -> bool:
    return any(cell[-1:] in "ijIJ)" and _COMPLEX.search(cell) for cell in table.columns[at])


def _may_be_one_column(table: Table) -> bool:
    """Whether the commas that part two columns may be decimal commas."""
    if table.separator != "," or len(table.columns) != 2 or len(table.header) > 1:
        return False
    return all(map(_DECIMAL_COMMA.fullmatch, map(",".join, zip(*table.columns, strict=True))))


def _one_column_or_two(table: Table) -> UsageError:
    return table.error(
        "this is ambiguous, as it may be one number with a decimal comma, or two; "
        "use decimal points, or a header such as re,im or p",
        next(row for row, cell in enumerate(table.columns[1]) if cell),
    )


def _refuse_whole_numbers(table: Table) -> None:
    if not any("." in cell for column in table.columns for cell in column):
        raise table.error("it is ambiguous, as it may hold decimal commas; use decimal points", 0)


def _refuse_unnamed(table: Table) -> None:
    """Numbers beyond the header's end may have pushed the others out of their columns."""
    for at in table.numeric():
        if at >= len(table.header) > 0:
            raise table.error(
                "it has more numbers than the header has names, which is ambiguous; name every "
                "column, and use decimal points",
                next(row for row, cell in enumerate(table.columns[at]) if cell),
            )


def _keep_own_rows(table: Table, *kinds: str) -> None:
    """Of a result's or a sweep's CSV, keep these kinds of row. Other tables stay whole."""
    if table.header[:3] in (["kind", "re", "im"], ["p", "branch", "kind"]):
        _keep(table, [kind in kinds for kind in table.columns[table.header.index("kind")]])


def _keep(table: Table, wanted: list[bool]) -> None:
    if not all(wanted):
        table.lines = [line for line, keep in zip(table.lines, wanted, strict=True) if keep]
        for column in table.columns:
            column[:] = [cell for cell, keep in zip(column, wanted, strict=True) if keep]


def _values(table: Table, quantity: Quantity, *, finite: bool = True) -> Scaled:
    if len(quantity.columns) == 1:
        return Scaled.of(numbers(table, quantity.columns[0], real=False, finite=finite))
    first, second = (numbers(table, at, real=True, finite=finite).real for at in quantity.columns)
    if quantity.form == "re":
        # Arithmetic would lose the sign of a zero, and make nan of inf.
        return Scaled.of(np.column_stack([first, second]).view(complex).ravel())
    name = table.header[quantity.columns[1]]
    phase = second * _radians(table, name, heading(name), second)
    if quantity.form == "magnitude" and (first < 0).any():
        problem = "a magnitude is negative; if it is in dB, say so in the header"
        raise table.error(problem, int((first < 0).argmax()))
    with np.errstate(divide="ignore"):
        size = first * NEPERS_A_DECIBEL if quantity.form == "db" else np.log(first)
    return Scaled.of_log(np.column_stack([size, phase]).view(complex).ravel())


def _radians(table: Table, name: str, said: Heading, angles: Floats) -> float:
    """The radians in the unit of a column of phases."""
    if said.angle == "deg":
        return math.pi / 180
    # The function arg gives radians wherever it is found.
    if said.angle == "rad" or ("arg" in name.lower() and not (abs(angles) > 2 * math.pi).any()):
        return 1.0
    raise table.error(
        f"the unit of {name!r} is ambiguous: for degrees name it '{name} (deg)', and for radians "
        f"'{name} (rad)'"
    )
