"""Times that are to be compared with each other."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")


def race(
    calls: Sequence[Callable[[], T]], repeats: int, clock: Callable[[], float] = time.perf_counter
) -> list[tuple[float, T]]:
    """Each call's best time and last value. They take turns, so a busy spell slows all alike."""
    times: list[list[float]] = [[] for _ in calls]
    values = {}
    for _ in range(repeats):
        for index, call in enumerate(calls):
            start = clock()
            values[index] = call()
            times[index].append(clock() - start)
    return [(min(times[index]), value) for index, value in values.items()]
