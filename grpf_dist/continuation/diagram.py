"""The solved values of a sweep, in order, and the intervals between them."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools
from ..results.result import Result
from ..search import Factor
from .intervals import Interval
from .tolerances import Tolerances
from .tracks import REACH, Chain, Column

# A corrected link changes the tracks that the intervals round it see, so they look again, so often.
PASSES = 3


class Diagram:
    """What is known of the curves. `intervals` lie between the ascending `values`."""

    def __init__(self, tols: Tolerances) -> None:
        self.tols, self.chain = tols, Chain(tols)
        self.results: dict[float, Result] = {}
        self.intervals: list[Interval] = []

    @property
    def values(self) -> list[float]:
        """The solved values."""
        return self.chain.values

    def add(self, solved: dict[float, tuple[Result, Sequence[Factor]]]) -> None:
        """Take the results at more values, and what their searches found."""
        self.results |= {value: result for value, (result, _) in solved.items()}
        unsure = {interval.axis.low for interval in self.intervals if interval.doubts}
        known = {interval.axis.low: interval for interval in self.intervals}
        chain = self.chain
        with np.errstate(all="ignore"):
            changed = chain.insert({p: _column(*both) for p, both in solved.items()}, unsure)
            for _ in range(PASSES):
                stale, changed = _near(changed), np.zeros(len(changed), bool)
                for k in np.flatnonzero(stale).tolist():
                    ends = chain.values[k : k + 2]
                    results = [self.results[value] for value in ends]
                    interval = Interval(
                        self.tols, self.tols.axis.part(*ends), chain.window(k), results
                    )
                    changed[k] = not np.array_equal(interval.link, chain.links[k])
                    known[ends[0]], chain.links[k] = interval, interval.link
        self.intervals = [known[value] for value in chain.values[:-1]]


def _near(changed: Bools) -> Bools:
    """The intervals that see any of the changed ones."""
    before, k = np.append(0, np.cumsum(changed)), np.arange(len(changed))
    return before[np.minimum(k + REACH + 1, len(k))] > before[np.maximum(k - REACH, 0)]


def _column(result: Result, found: Sequence[Factor]) -> Column:
    z = np.array([point.z for point in result.points], complex)
    order = np.array([point.order for point in result.points], np.intp)
    radius = np.array([point.radius for point in result.points], float)
    lead = np.full(len(z), np.nan, complex)
    if verified := [factor for factor in found if factor.status == "verified"]:
        nearest = abs(z[:, None] - np.array([factor.z for factor in verified])).argmin(axis=1)
        lead = np.array([factor.lead for factor in verified], complex)[nearest]
    return Column.of(z, order, np.maximum(radius, np.spacing(abs(z))), lead)
