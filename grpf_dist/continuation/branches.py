"""The branches and the events of a sweep, from its diagram."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..results.curves import Branch, Curve, Event
from .diagram import Diagram
from .intervals import Interval
from .pieces import Piece, pieces

# A curve is stored to this share of its error.
STORED = 0.01
# The meetings after which it is not known which is which, and what an event calls them.
CAUSES = {"exceptional": "exceptional point", "touching": ""}


@dataclass(eq=False)
class _Track:
    """A track from its first value on: its points, and its curve."""

    sign: int
    first: int
    points: list[int] = field(default_factory=list)
    z: list[complex] = field(default_factory=list)
    pieces: list[Piece] = field(default_factory=list)
    error: float = 0.0


class RawEvent(NamedTuple):
    """An event, with the tracks concerned. `how` is its cause, or the kind of a meeting."""

    kind: str
    p: float
    error: float
    z: complex
    tracks: frozenset[_Track]
    how: str = ""


class Assembly(NamedTuple):
    """The branches, the events, and the meetings after which it is not known which is which."""

    branches: list[Branch]
    events: list[Event]
    ambiguous: list[tuple[Event, str]]


def assemble(diagram: Diagram, shown: Floats, followed: set[complex]) -> Assembly:
    """The branches that pass through any of the values `shown`, and their events.

    If the sweep has a start, they are only those that are at the `followed` places there.
    """
    with np.errstate(all="ignore"):
        tracks, seen = _walk(diagram)
    if diagram.tols.start in diagram.values:
        k = diagram.values.index(diagram.tols.start)
        tracks = [
            t for t in tracks if t.first <= k and followed.intersection(t.z[k - t.first :][:1])
        ]
        seen = [event for event in seen if event.tracks.intersection(tracks)]
    values, falling = np.array(diagram.values), bool((np.diff(shown) < 0).all())
    listed = np.isin(values, shown)
    # Tracks that never part are one branch of higher order.
    courses = defaultdict(list)
    for track in (track for track in tracks if diagram.tols.reports(track.sign)):
        courses[track.first, tuple(track.points)].append(track)
    found = []
    for same in courses.values():
        one = same[0]
        along = np.flatnonzero(listed[one.first : one.first + len(one.z)])[:: -1 if falling else 1]
        if len(along):
            p, z = values[one.first + along], np.array(one.z)[along]
            results = (diagram.solved[value].result for value in diagram.values[one.first :])
            order = min(abs(r.points[k].order) for k, r in zip(one.points, results, strict=False))
            branch = Branch(p, z, one.sign * min(len(same), order), _curve(one))
            found.append(((-p[0] if falling else p[0], z[0].real, z[0].imag), branch, same))
    found.sort(key=lambda entry: entry[0])
    number = {track: k for k, (_, _, same) in enumerate(found) for track in same}
    events, ambiguous = [], []
    for kind, at, error, place, met, how in _merged(seen):
        concerned = sorted({number[track] for track in met if track in number})
        events.append(Event(kind, at, place, concerned, error, CAUSES.get(how, how)))
        if how in CAUSES and values[0] < at - error and at + error < values[-1]:
            ambiguous.append((events[-1], how))
    return Assembly([branch for _, branch, _ in found], events, ambiguous)


def _walk(diagram: Diagram) -> tuple[list[_Track], list[RawEvent]]:
    tracks: list[_Track] = []
    seen: list[RawEvent] = []
    before: list[_Track] = []
    for k, column in enumerate(diagram.chain.columns):
        interval = diagram.intervals[k - 1] if k else None
        arrived = dict(zip(interval.link.tolist(), before, strict=True)) if interval else {}
        now = [arrived.get(i) or _Track(int(np.sign(q)), k) for i, q in enumerate(column.order)]
        tracks += [track for track in now if track.first == k]
        for track, point, z in zip(now, column.point.tolist(), column.z.tolist(), strict=True):
            track.points.append(point)
            track.z.append(z)
        if interval:
            in_row = defaultdict(set)
            for row, track in zip([*interval.starts, *interval.ends], before + now, strict=True):
                in_row[row].add(track)
            _extend(interval, in_row, diagram.tols.tol)
            seen += _events(interval, in_row)
        before = now
    return tracks, seen


def _extend(interval: Interval, in_row: dict[int, set[_Track]], tol: float) -> None:
    """Add the interval's curves to its tracks."""
    axis, accuracy = interval.axis, np.maximum(STORED * interval.error, STORED * tol)
    curves = pieces(lambda p: interval(axis.t(p)), axis.low, axis.high, accuracy[interval.through])
    rows = dict(zip(interval.through.tolist(), curves, strict=True))
    for row, one in interval.endpoints.items():
        low, high = axis.p(
            np.array([0, one.u] if interval.leaves(row) else [1 - one.u, 1])
        ).tolist()

        def curve(p: Floats, row: int = row) -> np.ndarray:
            return interval.place(row, axis.t(p))[None]

        (rows[row],) = pieces(curve, low, high, accuracy[[row]])
    for row, some in rows.items():
        for track in in_row[row]:
            track.pieces += some
            track.error = max(track.error, float(interval.error[row]))


def _events(interval: Interval, in_row: dict[int, set[_Track]]) -> list[RawEvent]:
    def when(t: float, width: float) -> tuple[float, float]:
        low, p, high = interval.axis.p(np.array([t - width, t, t + width])).tolist()
        return p, (high - low) / 2

    seen = []
    for row in sorted(interval.endpoints.keys() - interval.lost):
        if not interval.reported[row]:
            continue
        one = interval.endpoints[row]
        kind, t = ("leaves", one.u) if interval.leaves(row) else ("enters", 1 - one.u)
        z = complex(one(np.array([one.u]))[0])
        seen.append(RawEvent(kind, *when(t, one.width), z, frozenset(in_row[row]), one.cause))
    for (a, b), t, width, z, how in interval.meetings:
        tracks = frozenset(in_row[a] | in_row[b])
        seen.append(RawEvent("meets", *when(t, width), complex(z), tracks, how))
    return seen


def _merged(seen: list[RawEvent]) -> list[RawEvent]:
    """The events in order. Two intervals, or several pairs, may have seen one meeting."""
    merged: list[RawEvent] = []
    latest: dict[_Track, tuple[int, float]] = {}  # its last meeting, and where that ends
    for one in sorted(seen, key=lambda one: (one.p, one.z.real, one.z.imag)):
        at, end = len(merged), one.p + one.error
        if one.kind == "meets":
            open_ = [latest[s] for s in one.tracks if s in latest]
            at, end = min([(at, end), *(last for last in open_ if last[1] >= one.p - one.error)])
            latest |= dict.fromkeys(one.tracks, (at, max(end, one.p + one.error)))
        if at == len(merged):
            merged.append(one)
        else:
            other = merged[at]
            how = one.how if one.how in CAUSES else other.how
            merged[at] = other._replace(tracks=other.tracks | one.tracks, how=how)
    return merged


def _curve(track: _Track) -> Curve | None:
    if not track.pieces:
        return None
    breaks = np.array([track.pieces[0].low, *(piece.high for piece in track.pieces)])
    return Curve(breaks, [piece.series for piece in track.pieces], track.error)
