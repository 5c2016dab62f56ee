"""The tracks through all solved values."""

from itertools import pairwise

import numpy as np

from ...arrays import Bools, Ints
from ..tolerances import Tolerances
from .columns import Column, Window, reverse
from .matching import Region, match

# An interval sees so many values on each side.
REACH = 13


class Chain:
    """Columns at ascending values, and the links between them.

    The points are those within `margin` of the domain.
    """

    def __init__(self, tols: Tolerances, margin: float = 0.0) -> None:
        self._axis, self._region = tols.axis, Region(tols.shape, margin, tols.start is None)
        self.values: list[float] = []
        self.columns: list[Column] = []
        self.links: list[Ints] = []

    def insert(self, new: dict[float, Column], unsure: set[float]) -> Bools:
        """Add columns. Guess their links and those from the `unsure` values, and say which."""
        kept = dict(zip(pairwise(self.values), self.links, strict=True))
        columns = dict(zip(self.values, self.columns, strict=True)) | new
        self.values = sorted(columns)
        self.columns = [columns[value] for value in self.values]
        ends = list(pairwise(self.values))
        changed = np.array([pair not in kept for pair in ends], bool)
        self.links = [kept.get(pair, np.empty(0, np.intp)) for pair in ends]
        todo = [k for k, pair in enumerate(ends) if changed[k] or pair[0] in unsure]
        surprise = {}
        for k in todo:
            self.links[k], surprise[k] = self._match(k, forward=True)
        # Where the first links were made blind, there is now a future to go by.
        for k in todo[::-1]:
            link, miss = self._match(k, forward=False)
            if miss < surprise[k]:
                self.links[k] = link
            changed[k] = changed[k] or not np.array_equal(self.links[k], kept[ends[k]])
        return changed

    def window(self, k: int) -> Window:
        """The tracks round the interval after value k."""
        first, last = max(k - REACH, 0), k + 1 + REACH
        t = self._axis.part(*self.values[k : k + 2]).t(np.array(self.values[first : last + 1]))
        return Window.of(t, k - first, self.columns[first : last + 1], self.links[first:last])

    def _match(self, k: int, *, forward: bool) -> tuple[Ints, float]:
        axis = self._axis.part(*self.values[k : k + 2])
        if forward:
            past = slice(max(k - REACH, 0), k + 2)
            t = axis.t(np.array(self.values[past]))
            return match(self._region, t, self.columns[past], self.links[past.start : k])
        future = slice(k, k + 2 + REACH)
        t, columns = 1 - axis.t(np.array(self.values[future])), self.columns[future]
        later = zip(self.links[k + 1 : k + 1 + REACH], columns[2:], strict=True)
        links = [reverse(link, len(column.z)) for link, column in later]
        back, miss = match(self._region, t[::-1], columns[::-1], links[::-1])
        return reverse(back, len(columns[0].z)), miss
