"""Every sample of a search, so that no point is asked for twice."""

import numpy as np

from ..arrays import Complexes, Ints
from ..geometry.box import Box
from .edges import Edges


class Ledger:
    """Points in the order requested, with log f where it is `known`, and any `extra` data.

    The first so many are `inherited`: they were known before the search began.
    Points that are `wanted` enter together at the next `commit`, which keeps that cheap.
    Those set `aside` lie on a cut, as do those on the `edges`, where they would only spoil a model.
    """

    def __init__(self) -> None:
        self.z, self.log = np.empty(0, complex), np.empty(0, complex)
        self.known = np.empty(0, bool)
        self.inherited = 0
        self.aside = np.empty(0, complex)
        self.edges = Edges()
        self.extra: dict[int, Complexes] = {}
        self._sorted, self._order = np.empty(0, complex), np.empty(0, np.intp)
        self._wanted: list[Complexes] = []

    def __len__(self) -> int:
        return len(self.z)

    def find(self, z: Complexes) -> Ints:
        """The index of each point, or -1."""
        if not len(self):
            return np.full(len(z), -1)
        at = np.minimum(np.searchsorted(self._sorted, z), len(self) - 1)
        return np.where(self._sorted[at] == z, self._order[at], -1)

    def values(self, z: Complexes) -> Complexes | None:
        """log f at the points, or None if any is still to come."""
        index = self.find(z)
        return self.log[index] if (index >= 0).all() and self.known[index].all() else None

    def within(self, box: Box) -> Ints:
        """The indices of the points in a box."""
        ends = [complex(box.low.real, -np.inf), complex(box.high.real, np.inf)]
        column = slice(*np.searchsorted(self._sorted, ends))
        y = self._sorted[column].imag
        return np.asarray(self._order[column][(y >= box.low.imag) & (y <= box.high.imag)])

    def want(self, z: Complexes) -> None:
        """Ask for the points at the next commit."""
        self._wanted.append(z)

    def commit(self) -> None:
        """Enter all that is wanted."""
        wanted, self._wanted = self._wanted, []
        self.request(np.concatenate([np.empty(0, complex), *wanted]))

    def request(self, z: Complexes) -> Ints:
        """The index of each point, after entering those that are new."""
        if not z.size:
            return np.empty(z.shape, np.intp)
        index = self.find(z.ravel())
        missing = np.flatnonzero(index < 0)
        if len(missing):
            new, first, which = np.unique(z.ravel()[missing], True, True)
            arrival = np.argsort(first, kind="stable")
            numbers = np.empty(len(new), np.intp)
            numbers[arrival] = len(self) + np.arange(len(new))
            index[missing] = numbers[which]
            at = np.searchsorted(self._sorted, new)
            self._sorted = np.insert(self._sorted, at, new)
            self._order = np.insert(self._order, at, numbers)
            self.z = np.concatenate([self.z, new[arrival]])
            self.log = np.concatenate([self.log, np.full(len(new), np.nan, complex)])
            self.known = np.concatenate([self.known, np.zeros(len(new), bool)])
        return index.reshape(z.shape)
