"""Score a list of points from any solver against the true ones."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

import grpf_dist as gd

# Each is a place and an order, negative for a pole.
Points = list[tuple[complex, int]]


class Tally(NamedTuple):
    """Each true point is found, rough or missed. False points are those reported in vain."""

    found: int
    rough: int
    missed: int
    false: int

    @property
    def exact(self) -> bool:
        return not (self.rough or self.missed or self.false)

    @property
    def faults(self) -> str:
        counts = list(zip(self._fields, self, strict=True))[1:]
        return ", ".join(f"{n:,} {name}" for name, n in counts if n)


def points_of(result: gd.Result) -> Points:
    return [(point.z, point.order) for point in result.points]


def tally(reported: Points, truth: Points, tol: float, reach: float) -> Tally:
    """Count the true points found within `tol`, and as rough those only within `reach`.

    Kinder than the corpus's own judge, which would count a peer's inexact point as both missed
    and false, and has no use for a rational fit's multiple point split into simple ones.
    """
    spare, waiting = list(reported), []
    for z, order in truth:
        match = next((p for p in spare if p[1] == order and abs(p[0] - z) <= tol), None)
        if match is None:
            waiting.append((z, order))
        else:
            spare.remove(match)

    groups: dict[tuple[complex, int], Points] = defaultdict(list)
    for z, order in spare:
        near = [t for t in waiting if t[1] * order > 0 and abs(t[0] - z) <= reach]
        if near:
            groups[min(near, key=lambda t: abs(t[0] - z))].append((z, order))

    found, rough, false = len(truth) - len(waiting), 0, len(spare)
    for (z, order), group in groups.items():
        places, orders = zip(*sorted(group, key=lambda p: abs(p[0] - z)), strict=True)
        sums = np.cumsum(orders).tolist()
        if order not in sums:
            continue
        count = sums.index(order) + 1
        false -= count
        if abs(np.average(places[:count], weights=orders[:count]) - z) <= tol:
            found += 1
        else:
            rough += 1
    return Tally(found, rough, len(truth) - found - rough, false)
