"""The tracks at each value, and the links between them.

A point of order q carries |q| tracks, so simple points keep theirs through a collision. A link
gives, for each track at one value, its index at the next, or -1 where it ends.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats, Ints


class Column(NamedTuple):
    """The tracks at one value. Near each, log f is ``lead + order * log(· - z)``.

    `point` is the index of the point that a track passes through.
    """

    z: Complexes
    order: Ints
    radius: Floats
    lead: Complexes
    point: Ints

    @classmethod
    def of(cls, z: Complexes, order: Ints, radius: Floats, lead: Complexes) -> "Column":
        """The tracks through some points."""
        point = np.repeat(np.arange(len(z)), abs(order))
        return cls(z[point], order[point], radius[point], lead[point], point)


class Window(NamedTuple):
    """The tracks at either end of an interval, a row each, followed through the values round it.

    `t` is 0 in column `start` and 1 in the next. `track` is its index in each, or -1.
    """

    t: Floats
    start: int
    track: Ints
    columns: Sequence[Column]

    @classmethod
    def of(
        cls, t: Floats, start: int, columns: Sequence[Column], links: Sequence[Ints]
    ) -> "Window":
        """The window on some consecutive values, with the links between them."""
        born = np.flatnonzero(reverse(links[start], len(columns[start + 1].z)) < 0)
        index = np.full((len(links[start]) + len(born), len(t)), -1)
        index[: len(links[start]), start] = np.arange(len(links[start]))
        index[:, start + 1] = np.append(links[start], born)
        for k in range(start + 1, len(t) - 1):
            index[:, k + 1] = follow(links[k], index[:, k])
        for k in range(start, 0, -1):
            index[:, k - 1] = follow(reverse(links[k - 1], len(columns[k].z)), index[:, k])
        return cls(t, start, index, columns)

    def table(self, field: str) -> Complexes:
        """A field of the columns along each track, or nan."""
        fields = [getattr(column, field) for column in self.columns]
        first = np.cumsum([0, *map(len, fields[:-1])])
        flat = np.concatenate([*fields, [np.nan]])
        return np.asarray(flat[np.where(self.track < 0, -1, self.track + first)])

    def ends(self) -> "Window":
        """The window on the interval alone."""
        both = slice(self.start, self.start + 2)
        return Window(self.t[both], 0, self.track[:, both], self.columns[both])


def reverse(link: Ints, count: int) -> Ints:
    """A link the other way, from `count` tracks."""
    back = np.full(count + 1, -1)
    back[link] = np.arange(len(link))
    return back[:-1]


def follow(link: Ints, index: Ints) -> Ints:
    """Where some tracks are at the other end of a link. Those that are absent stay so."""
    return np.append(link, -1)[index]
