"""The searches of some values, each of which goes on as soon as its own samples have come."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..results.records import Round
from ..search import Extra
from .local import LocalSearch
from .preconditioner import ValueSearch

Search = ValueSearch | LocalSearch


class Batch:
    """Round k of a batch is round k of each of its searches, whenever those take place."""

    def __init__(self, searches: Mapping[float, Search]) -> None:
        self.searches, self._closed = searches, 0
        self._wanted = {value: z for value, one in searches.items() if len(z := one.ask())}

    @property
    def done(self) -> bool:
        """Whether all searches have ended."""
        return not self._wanted

    def ask(self) -> tuple[Complexes, Floats]:
        """All samples that are wanted and have not been told, and the value of each."""
        asked = list(self._wanted.values())
        values = np.repeat(np.array(list(self._wanted)), list(map(len, asked)))
        return np.concatenate([np.empty(0, complex), *asked]), values

    def tell(self, z: Complexes, p: Floats, log: Complexes, extra: Extra) -> None:
        """Take log f at any of them."""
        for value, at in groups(p):
            self.searches[value].tell(z[at], log[at], taken(extra, at))
            self._wanted[value] = self.searches[value].ask()
            if not len(self._wanted[value]):
                del self._wanted[value]

    def new_rounds(self, earlier: int) -> Iterator[Round]:
        """The rounds completed since the last call. They count `earlier` points too."""
        while all(len(self.searches[value].history) > self._closed for value in self._wanted):
            k, histories = self._closed, [one.history for one in self.searches.values()]
            if not (rounds := [history[k] for history in histories if len(history) > k]):
                return
            self._closed += 1
            yield Round(
                sum(one.evaluations for one in rounds),
                earlier + sum(history[: k + 1][-1].points for history in histories if history),
                sum(one.regions for one in rounds),
                max(one.radius for one in rounds),
            )


def groups(p: Floats) -> Iterator[tuple[float, Ints]]:
    """Each value, and where it stands in p."""
    order = np.argsort(p, kind="stable")
    values, first = np.unique(p[order], return_index=True)
    return zip(values.tolist(), np.split(order, first)[1:], strict=True)


def taken(extra: Extra, at: Ints) -> Extra:
    """What came with the values at some positions."""
    return None if extra is None else [extra[i] for i in at.tolist()]
