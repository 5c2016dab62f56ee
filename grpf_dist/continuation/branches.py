"""The branches and the events of a sweep, from its diagram."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..results.curves import Branch, Curve, Event
from .diagram import Diagram
from .gaps import Gap
from .pieces import Piece, pieces

# A curve is stored to this share of its error.
STORED = 0.01


@dataclass(eq=False)
class _Strand:
    """A strand from its first value on: its points, and its curve."""

    sign: int
    first: int
    points: list[int] = field(default_factory=list)
    z: list[complex] = field(default_factory=list)
    pieces: list[Piece] = field(default_factory=list)
    error: float = 0.0


class Seen(NamedTuple):
    """An event, with the strands concerned. `how` is the kind of a meeting."""

    kind: str
    p: float
    error: float
    z: complex
    strands: frozenset[_Strand]
    how: str = ""


class Assembly(NamedTuple):
    """The branches, the events, and the meetings after which it is not known which is which."""

    branches: list[Branch]
    events: list[Event]
    ambiguous: list[tuple[Event, str]]


def assemble(diagram: Diagram, shown: Floats) -> Assembly:
    """The branches that pass through any of the values `shown`, and all events."""
    with np.errstate(all="ignore"):
        strands, seen = _walk(diagram)
    values, falling = np.array(diagram.values), bool((np.diff(shown) < 0).all())
    listed = np.isin(values, shown)
    # Strands that never part are one branch of higher order.
    courses = defaultdict(list)
    for strand in strands:
        courses[strand.first, tuple(strand.points)].append(strand)
    found = []
    for same in courses.values():
        one = same[0]
        along = np.flatnonzero(listed[one.first : one.first + len(one.z)])[:: -1 if falling else 1]
        if len(along):
            p, z = values[one.first + along], np.array(one.z)[along]
            branch = Branch(p, z, one.sign * len(same), _curve(one))
            found.append(((-p[0] if falling else p[0], z[0].real, z[0].imag), branch, same))
    found.sort(key=lambda entry: entry[0])
    number = {strand: k for k, (_, _, same) in enumerate(found) for strand in same}
    events, ambiguous = [], []
    for kind, at, error, place, met, how in _merged(seen):
        concerned = sorted({number[strand] for strand in met if strand in number})
        events.append(Event(kind, at, place, concerned, error))
        if how not in ("", "crossing") and values[0] < at - error and at + error < values[-1]:
            ambiguous.append((events[-1], how))
    return Assembly([branch for _, branch, _ in found], events, ambiguous)


def _walk(diagram: Diagram) -> tuple[list[_Strand], list[Seen]]:
    strands: list[_Strand] = []
    seen: list[Seen] = []
    before: list[_Strand] = []
    for k, column in enumerate(diagram.chain.columns):
        gap = diagram.gaps[k - 1] if k else None
        arrived = dict(zip(gap.link.tolist(), before, strict=True)) if gap else {}
        now = [arrived.get(i) or _Strand(int(np.sign(q)), k) for i, q in enumerate(column.order)]
        strands += [strand for strand in now if strand.first == k]
        for strand, point, z in zip(now, column.point.tolist(), column.z.tolist(), strict=True):
            strand.points.append(point)
            strand.z.append(z)
        if gap:
            in_row = defaultdict(set)
            for row, strand in zip([*gap.starts, *gap.ends], before + now, strict=True):
                in_row[row].add(strand)
            _extend(gap, in_row, diagram.aims.tol)
            seen += _events(gap, in_row)
        before = now
    return strands, seen


def _extend(gap: Gap, in_row: dict[int, set[_Strand]], tol: float) -> None:
    """Add the gap's curves to its strands."""
    axis, accuracy = gap.axis, np.maximum(STORED * gap.error, STORED * tol)
    curves = pieces(lambda p: gap(axis.t(p)), axis.low, axis.high, accuracy[gap.through])
    rows = dict(zip(gap.through.tolist(), curves, strict=True))
    for row, one in gap.exits.items():
        low, high = axis.p(np.array([0, one.u] if gap.leaves(row) else [1 - one.u, 1])).tolist()

        def curve(p: Floats, row: int = row) -> np.ndarray:
            return gap.place(row, axis.t(p))[None]

        (rows[row],) = pieces(curve, low, high, accuracy[[row]])
    for row, some in rows.items():
        for strand in in_row[row]:
            strand.pieces += some
            strand.error = max(strand.error, float(gap.error[row]))


def _events(gap: Gap, in_row: dict[int, set[_Strand]]) -> list[Seen]:
    def when(t: float, width: float) -> tuple[float, float]:
        low, p, high = gap.axis.p(np.array([t - width, t, t + width])).tolist()
        return p, (high - low) / 2

    seen = []
    for row in sorted(gap.exits.keys() - gap.lost):
        one = gap.exits[row]
        kind, t = ("leaves", one.u) if gap.leaves(row) else ("enters", 1 - one.u)
        z = complex(one(np.array([one.u]))[0])
        seen.append(Seen(kind, *when(t, one.width), z, frozenset(in_row[row])))
    for (a, b), t, width, z, how in gap.meetings:
        strands = frozenset(in_row[a] | in_row[b])
        seen.append(Seen("meets", *when(t, width), complex(z), strands, how))
    return seen


def _merged(seen: list[Seen]) -> list[Seen]:
    """The events in order. A meeting may have been seen from two gaps, or for several pairs."""
    merged: list[Seen] = []
    latest: dict[_Strand, tuple[int, float]] = {}  # its last meeting, and where that ends
    for one in sorted(seen, key=lambda one: (one.p, one.z.real, one.z.imag)):
        at, end = len(merged), one.p + one.error
        if one.kind == "meets":
            open_ = [latest[s] for s in one.strands if s in latest]
            at, end = min([(at, end), *(last for last in open_ if last[1] >= one.p - one.error)])
            latest |= dict.fromkeys(one.strands, (at, max(end, one.p + one.error)))
        if at == len(merged):
            merged.append(one)
        else:
            other = merged[at]
            how = other.how if one.how == "crossing" else one.how
            merged[at] = other._replace(strands=other.strands | one.strands, how=how)
    return merged


def _curve(strand: _Strand) -> Curve | None:
    if not strand.pieces:
        return None
    breaks = np.array([strand.pieces[0].low, *(piece.high for piece in strand.pieces)])
    return Curve(breaks, [piece.series for piece in strand.pieces], strand.error)
