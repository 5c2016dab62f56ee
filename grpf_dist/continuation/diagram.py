"""The solved values of a sweep, in order, and the intervals between them."""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from ..arrays import Bools
from ..results.result import Result
from ..search import Factor
from .intervals import Interval
from .tolerances import Tolerances
from .tracks import REACH, Chain, Column

# A corrected link changes the tracks that the intervals round it see, so they look again, so often.
PASSES = 3


class Solved(NamedTuple):
    """The result at a value, and all that its search found, of either kind."""

    result: Result
    found: Sequence[Factor]


class Diagram:
    """What is known of the curves. `intervals` lie between the ascending `values`."""

    def __init__(self, tols: Tolerances) -> None:
        self.tols, self.chain = tols, Chain(tols)
        self.solved: dict[float, Solved] = {}
        self.intervals: list[Interval] = []

    @property
    def values(self) -> list[float]:
        """The solved values."""
        return self.chain.values

    def extended(self, solved: dict[float, Solved]) -> "Diagram":
        """A copy with more values."""
        other = copy(self)
        other.chain, other.solved = copy(self.chain), dict(self.solved)
        other.add(solved)
        return other

    def add(self, solved: dict[float, Solved]) -> None:
        """Take more values."""
        if not solved:
            return
        self.solved |= solved
        unsure = {one.axis.low for one in self.intervals if one.doubts}
        known = {one.axis.low: one for one in self.intervals}
        chain, tols = self.chain, self.tols
        with np.errstate(all="ignore"):
            changed = chain.insert({p: _column(*one, tols) for p, one in solved.items()}, unsure)
            for _ in range(PASSES):
                stale, changed = _near(changed), np.zeros(len(changed), bool)
                for k in np.flatnonzero(stale).tolist():
                    ends = chain.values[k : k + 2]
                    results = [self.solved[value].result for value in ends]
                    one = Interval(tols, tols.axis.part(*ends), chain.window(k), results)
                    changed[k] = not np.array_equal(one.link, chain.links[k])
                    known[ends[0]], chain.links[k] = one, one.link
        self.intervals = [known[value] for value in chain.values[:-1]]


def _near(changed: Bools) -> Bools:
    """The intervals that see any of the changed ones."""
    before, k = np.append(0, np.cumsum(changed)), np.arange(len(changed))
    return before[np.minimum(k + REACH + 1, len(k))] > before[np.maximum(k - REACH, 0)]


def _column(result: Result, found: Sequence[Factor], tols: Tolerances) -> Column:
    """The points, and after them those of the kind that is not reported, which may cancel one."""
    # The modes that share a pole of a Response may part at the next value.
    rows = [(p.z, p.order * (p.rank if result.response else 1), p.radius) for p in result.points]
    rows += [(f.z, f.order, max(f.radius, f.error)) for f in found if not tols.reports(f.order)]
    z, order, radius = np.array(rows, complex).reshape(-1, 3).T
    lead = np.full(len(z), np.nan, complex)
    if verified := [factor for factor in found if factor.status == "verified"]:
        nearest = abs(z[:, None] - np.array([factor.z for factor in verified])).argmin(axis=1)
        lead = np.array([factor.lead for factor in verified], complex)[nearest]
    return Column.of(z, order.real.astype(int), np.maximum(radius.real, np.spacing(abs(z))), lead)
