"""Size batches from what the function has cost so far."""

import math
from collections import deque
from collections.abc import Collection, Iterable

from .backends.base import Granularity

# From 256 KiB (16,384 samples) NumPy reuses temporaries, which swaps the operands of products
# and so changes last bits. Below that, a value does not depend on the size of its batch.
MAX_BATCH = 16_000
# A few cheap samples prove little, and a vectorised call cannot be cut short.
MAX_GROWTH = 32
# The median of this many batches ignores one slow sample, and follows a real change quickly.
MEMORY = 3
# A slot's last batch may be this much longer than a full one, which saves handing out another.
STRETCH = 1.5
# A cost below the resolution of the clock, in seconds.
LEAST_COST = 1e-9
# What a vectorised call costs before its first sample may be this share of the call.
OVERHEAD_SHARE = 0.1
# To learn what that is, a second call has this many samples, or as many as surely end within
# these seconds. A crash may lose that much, once.
TRIAL_POINTS, TRIAL_SECONDS = 8, 5.0


class Calls:
    """The time of a vectorised f, as a cost for each call and one for each sample."""

    def __init__(self) -> None:
        # The latest samples and seconds for each octave of sizes.
        self._timings: dict[int, tuple[int, float]] = {}

    def record(self, count: int, seconds: float) -> None:
        """Take note of a call."""
        # A new dict, as another thread may be reading the old one.
        self._timings = self._timings | {count.bit_length(): (count, max(seconds, LEAST_COST))}

    def longest(self, count: int) -> float:
        """The most seconds that a call should take, whichever cost prevails."""
        return min((t * max(1, count / n) for n, t in self._timings.values()), default=math.inf)

    def least(self, *, overhead_known: bool) -> float:
        """The samples that make a call worth its cost. With `overhead_known`, no trial is made."""
        timings = self._timings.values()
        if not timings:
            return math.inf if overhead_known else 1
        # The quickest call, not the smallest, which may have borne a compilation.
        few, quick = min(timings, key=lambda timing: timing[1])
        many, slow = max(timings)
        if many < 2 * min(timings)[0]:
            trial = min(max(TRIAL_POINTS, TRIAL_SECONDS * many / slow), MAX_GROWTH * many)
            return math.inf if overhead_known else trial
        if many < 2 * few or slow <= quick:
            return math.inf
        each = (slow - quick) / (many - few)
        return max(1, (quick / each - few) * (1 / OVERHEAD_SHARE - 1))


class CostModel:
    """The measured cost of one function."""

    def __init__(self) -> None:
        self._costs: deque[float] = deque(maxlen=MEMORY)
        self._largest = 0
        self.calls = Calls()

    @property
    def cost(self) -> float | None:
        """Seconds a sample, if any have been measured."""
        return _median(self._costs) if self._costs else None

    def record(self, count: int, seconds: float) -> None:
        """Take note of a batch that spent `seconds` in f."""
        self._costs.append(max(seconds / count, LEAST_COST))
        self.calls.record(count, seconds)
        self._largest = max(self._largest, count)

    def backlog(self, batches: Iterable[tuple[int, float]]) -> float:
        """The samples still to do in running batches, given the size and the age of each."""
        cost = self.cost or math.inf
        return sum(max(0.0, size - age / cost) for size, age in batches)

    def size(self, grain: Granularity, share: float) -> int:
        """The samples for the next batch, when `share` of them would even out the slots."""
        if (cost := self.cost) is None:
            return min(grain.first, math.ceil(share))
        wanted = math.ceil(max(share, grain.shortest / cost))
        if wanted * cost > STRETCH * grain.longest:
            wanted = int(grain.longest / cost)
        return max(1, min(wanted, MAX_GROWTH * self._largest, MAX_BATCH))


def _median(values: Collection[float]) -> float:
    return sorted(values)[(len(values) - 1) // 2]
