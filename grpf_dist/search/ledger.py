"""Every sample of a search, so that no point is asked for twice."""

import numpy as np

from ..arrays import Complexes, Ints
from ..geometry.box import Box


class Ledger:
    """Points in the order requested, with their values once they are `known`.

    The first so many are `inherited`: they were known before the search began.
    Points that are wanted enter together at the next `commit`, which keeps that cheap.

    Attributes
    ----------
    told, extra : log f as it was told, and what came with it.
    log : that of the scalar which the search follows. It differs only for an array.
    ratios : for an array, its other mixtures as multiples of that scalar.
    aside : whether the models must do without a sample, as it is wild or lies on a ring.
    """

    def __init__(self) -> None:
        self.z, self.told, self.log = (np.empty(0, complex) for _ in range(3))
        self.known, self.aside = np.empty(0, bool), np.empty(0, bool)
        self.ratios = np.ones((0, 1), complex)
        self.inherited = 0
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

    def pending(self, box: Box) -> Ints:
        """The indices of the points in a box that are still to get a value."""
        index = self.within(box)
        return index[~self.known[index]]

    def set_aside(self, z: Complexes) -> None:
        index = self.find(z)
        self.aside[index[index >= 0]] = True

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
            nans, no = np.full(len(new), np.nan, complex), np.zeros(len(new), bool)
            self.told, self.log = np.append(self.told, nans), np.append(self.log, nans)
            self.known, self.aside = np.append(self.known, no), np.append(self.aside, no)
            self.ratios = np.vstack([self.ratios, np.ones((len(new), self.ratios.shape[1]))])
        return index.reshape(z.shape)
