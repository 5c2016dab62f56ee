"""The complex quantities in a table: by its header, or with no header by their order."""

import math
import re
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes
from ..values import Scaled
from . import numbers
from .cells import Table, TableError
from .headings import Heading, heading, is_index
from .text import excerpt

NEPERS_A_DECIBEL = math.log(10) / 20
_PARTNERS = {"re": "im", "magnitude": "phase", "db": "phase"}
_PARTS = {"re": "Re {}", "im": "Im {}", "magnitude": "|{}|", "db": "|{}| in dB"}
_PARTS |= {"phase": "arg {}", "": "{}"}
_COMPLEX = re.compile(r"[\d.nNf]\*?[ijIJ]\)?$")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")

# A quantity is one column, or a real part, magnitude or dB and then its partner.
Quantity = dict[int, Heading]


class Said(NamedTuple):
    """The columns of numbers: the quantities that the header names, and those with no heading."""

    named: list[Quantity]
    bare: list[int]


def first(quantity: Quantity) -> Heading:
    """Its first heading, with the name that either has."""
    headings = list(quantity.values())
    return headings[0]._replace(name=max(h.name for h in headings))


def quantities(table: Table) -> Said:
    """Pair the parts that the header names, from left to right."""
    free = {at: h for at, text in enumerate(table.header) if text and (h := heading(text))}
    found = [{at: free.pop(at)} for at in list(free) if not free[at].part and is_complex(table, at)]
    for strict in True, False:
        for at, one in list(free.items()):
            partners = [b for b, h in free.items() if h.part == _PARTNERS.get(one.part)]
            rivals = [h for h in free.values() if _PARTNERS.get(h.part) == _PARTNERS.get(one.part)]
            # "|S11|" goes with a bare "phase", but only if nothing else could.
            loose = not strict and len(partners) == len(rivals) == 1
            for other in partners:
                if one.name == free[other].name or (loose and "" in (one.name, free[other].name)):
                    found.append({at: free.pop(at), other: free.pop(other)})
                    break
    bare = [at for at in unnumbered(table) if not "".join(table.header[at : at + 1])]
    return Said(sorted(found, key=min), bare)


def by_order(table: Table, used: list[int], count: int | None = None) -> list[Quantity]:
    """Columns as complex numbers, or pairs of Re and Im. Empty if they do not make `count`."""
    whole = [is_complex(table, at) for at in used]
    if count and sum(whole) + (len(used) - sum(whole)) / 2 > count:
        # NumPy saves real columns as complex if any other is.
        whole = [w and bool(column(table, at).imag.any()) for at, w in zip(used, whole)]  # noqa: B905
    found, left = [], dict(zip(used, whole, strict=True))
    for at in used:
        if at in left and left.pop(at):
            found.append({at: Heading("", "")})
        elif not any(at in quantity for quantity in found):
            if left.pop(other := min(left, default=-1), True):
                return []
            found.append({at: Heading("re", ""), other: Heading("im", "")})
    return found if count in (None, len(found)) else []


def unnumbered(table: Table) -> list[int]:
    """The columns of numbers, but for one that holds whole numbers under an index's name."""
    used = table.numeric()
    if table.header and len(used) > 1 and used[0] == 0 and is_index(table.header[0]):
        return used[all(map(str.isdecimal, table.columns[0])) :]
    return used


def is_complex(table: Table, at: int) -> bool:
    """Whether a column holds numbers such as 1+2i."""
    return any(cell[-1:] in "ijIJ)" and _COMPLEX.search(cell) for cell in table.columns[at])


def reading(table: Table, roles: dict[str, Quantity] | None = None) -> str:
    """How each column of numbers is taken, or with no roles how its heading is understood."""
    taken = {at: h._replace(name=role) for role, q in (roles or {}).items() for at, h in q.items()}
    said = []
    for at in table.numeric():
        text = "".join(table.header[at : at + 1])
        h = taken.get(at) if roles else heading(text)
        if h and (roles or h.part or (text and is_complex(table, at))):
            meaning = _PARTS[h.part].format(h.name).replace("||", "a magnitude").strip()
            meaning += f" in {h.unit}" * bool(h.unit)
        elif h and text:
            meaning = "neither Re, Im, a magnitude nor a phase"
        else:
            meaning = "not used" if roles else "not understood" if text else "unnamed"
        said.append(f"{excerpt(text) if text else f'column {at + 1}'} is {meaning}")
    return ", ".join(said[:12]) + ", ..." * (len(said) > 12)


def refusal(table: Table, problem: str, example: str) -> TableError:
    """An error that shows how each column was taken."""
    advice = f"Name the columns in the header or with --columns, as in {example}"
    return table.error(f"{problem}: {reading(table)}. {advice}")


def values(table: Table, quantity: Quantity, *, finite: bool = False) -> Scaled:
    """The values of a quantity."""
    if len(quantity) == 1:
        return Scaled.of(column(table, min(quantity), finite=finite))
    (a, one), (b, other) = quantity.items()
    x, y = (column(table, at, real=True, finite=finite).real for at in (a, b))
    if one.part == "re":
        if one.unit != other.unit:
            raise table.error(f"{table.header[a]!r} and {table.header[b]!r} differ in their units")
        # Arithmetic would lose the sign of a zero, and make nan of inf.
        return Scaled.of(np.column_stack([x, y]).view(complex).ravel())
    name = table.header[b]
    # The function arg gives radians wherever it is found.
    radians = not other.unit and "arg" in name.lower() and not (abs(y) > 2 * math.pi).any()
    if other.unit not in ("deg", "rad") and not radians:
        raise table.error(
            f"the unit of {name!r} is ambiguous: in the header or with --columns, name it "
            "'phase (deg)' or 'phase (rad)'"
        )
    if one.part == "magnitude" and (x < 0).any():
        problem = "a magnitude is negative; if it is in dB, say so in the header"
        raise table.error(problem, int((x < 0).argmax()))
    with np.errstate(divide="ignore"):
        size = x * NEPERS_A_DECIBEL if one.part == "db" else np.log(x)
    phase = np.radians(y) if other.unit == "deg" else y
    return Scaled.of_log(np.column_stack([size, phase]).view(complex).ravel())


def column(table: Table, at: int, *, real: bool = False, finite: bool = False) -> Complexes:
    """The numbers in a column."""
    cells = table.columns[at]
    try:  # the usual case, and many times faster
        found = np.fromiter(map(float, cells), complex, len(cells))
    except ValueError:
        found = np.zeros(len(cells), complex)
    for row in np.flatnonzero((found == 0) | ~np.isfinite(found)).tolist():
        try:
            found[row] = _number(cells[row], real, finite)
        except ValueError as error:
            raise table.error(str(error), row) from None
    return found


def settle_decimal_mark(table: Table, used: list[int]) -> None:
    """Turn the decimal commas of these columns into points, if they can be nothing else."""
    columns = [table.columns[at] for at in used]
    marked = {mark: [[c for c in column if mark in c] for column in columns] for mark in ",."}
    if not any(marked[","]):
        return
    # A mark is shown to be decimal by the whole file, or by its own column if both are used.
    for groups in marked.values():
        for cells in groups if any(marked["."]) else [[c for group in groups for c in group]]:
            doubtful = [cell for cell in cells if "," in cell and "." in cell]
            if doubtful or (cells and all(map(_THOUSANDS.fullmatch, cells))):
                cell = (doubtful or cells)[0]
                raise table.error(
                    f"{excerpt(cell)} is ambiguous, as its mark may part thousands; use decimal "
                    "points, and no thousands separators",
                    next(column.index(cell) for column in columns if cell in column),
                )
    for cells in columns:
        cells[:] = [cell.replace(",", ".") for cell in cells]


def _number(cell: str, real: bool, finite: bool) -> complex:
    if not cell:
        raise ValueError("a number is missing from one of its columns")
    try:
        x, y = numbers.parts(cell)
    except ValueError as error:
        raise ValueError(f"{error}{'; write nan for no value' * (not finite)}") from None
    if y is None and cell.startswith("("):  # A spreadsheet may write -1.5 as (1.5).
        raise ValueError(f"{excerpt(cell)} may mean a negative number; drop the brackets")
    if None not in (x, y) and not _COMPLEX.search(cell):  # "1 234" is no pair in a table
        raise ValueError(f"{excerpt(cell)} is not one number")
    z = complex(0 if x is None else x, 0 if y is None else y)
    if any(p and not isinstance(p, float) and abs(float(p)) in (0, math.inf) for p in (x, y)):
        raise ValueError("a number is beyond the range of a double; scale it, or give it in dB")
    if (real and z.imag) or (finite and not np.isfinite(z)):
        raise ValueError(f"{excerpt(cell)} is not a {'real' if z.imag else 'finite'} number")
    return z
