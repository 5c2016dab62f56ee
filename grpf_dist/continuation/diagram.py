"""The solved values of a sweep, in order, and the gaps between them."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools
from ..results.result import Result
from ..search import Factor
from .aims import Aims
from .gaps import Gap
from .strands import REACH, Chain, Column

# A corrected link changes the strands that the gaps round it see, so they look again, so often.
PASSES = 3


class Diagram:
    """What is known of the curves. `gaps` lie between the ascending `values`."""

    def __init__(self, aims: Aims) -> None:
        self.aims, self.chain = aims, Chain(aims)
        self.results: dict[float, Result] = {}
        self.gaps: list[Gap] = []

    @property
    def values(self) -> list[float]:
        """The solved values."""
        return self.chain.values

    def add(self, solved: dict[float, tuple[Result, Sequence[Factor]]]) -> None:
        """Take the results at more values, and what their searches found."""
        self.results |= {value: result for value, (result, _) in solved.items()}
        unsure = {gap.axis.low for gap in self.gaps if gap.doubts}
        known = {gap.axis.low: gap for gap in self.gaps}
        chain = self.chain
        with np.errstate(all="ignore"):
            changed = chain.insert({p: _column(*both) for p, both in solved.items()}, unsure)
            for _ in range(PASSES):
                stale, changed = _near(changed), np.zeros(len(changed), bool)
                for k in np.flatnonzero(stale).tolist():
                    ends = chain.values[k : k + 2]
                    results = [self.results[value] for value in ends]
                    gap = Gap(self.aims, self.aims.axis.part(*ends), chain.window(k), results)
                    changed[k] = not np.array_equal(gap.link, chain.links[k])
                    known[ends[0]], chain.links[k] = gap, gap.link
        self.gaps = [known[value] for value in chain.values[:-1]]


def _near(changed: Bools) -> Bools:
    """The gaps that see any of the changed ones."""
    before, k = np.append(0, np.cumsum(changed)), np.arange(len(changed))
    return before[np.minimum(k + REACH + 1, len(k))] > before[np.maximum(k - REACH, 0)]


def _column(result: Result, found: Sequence[Factor]) -> Column:
    z = np.array([point.z for point in result.points], complex)
    order = np.array([point.order for point in result.points], np.intp)
    radius = np.array([point.radius for point in result.points], float)
    lead = np.full(len(z), np.nan, complex)
    if proved := [factor for factor in found if factor.status == "proved"]:
        nearest = abs(z[:, None] - np.array([factor.z for factor in proved])).argmin(axis=1)
        lead = np.array([factor.lead for factor in proved], complex)[nearest]
    return Column.of(z, order, np.maximum(radius, np.spacing(abs(z))), lead)
