"""The branches of a finished sweep."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..geometry import Domain
from ..records import Branch, Point
from .encounters import untangle
from .strands import join


def branches(
    domain: Domain, values: Floats, points: Sequence[Sequence[Point]], descending: bool
) -> tuple[list[Branch], list[str]]:
    """The branches through the points at ascending values, and where they are ambiguous."""
    strands = join(domain, values, points)
    notes = [
        f"Between p={low:.12g} and p={high:.12g}, two branches near z={_rounded(z, domain)} meet, as at an "
        "exceptional point, or turn too fast to follow, so it is ambiguous which is which. "
        "Add values there, unless they truly meet."
        for low, high, z in untangle(strands)
    ]
    way = -1 if descending else 1
    # Strands that never part are one branch of higher order.
    courses = Counter(map(tuple, strands.point[:, ::way].tolist()))
    row = {tuple(course): at for at, course in enumerate(strands.point[:, ::way].tolist())}
    found = []
    for course, count in courses.items():
        present = np.array(course) >= 0
        z, sign = strands.z[row[course], ::way][present], int(strands.sign[row[course]])
        found.append(Branch(values[::way][present], z, sign * count))
    found.sort(key=lambda branch: (way * branch.values[0], branch.z[0].real, branch.z[0].imag))
    return found, notes


def _rounded(z: complex, domain: Domain) -> str:
    """z to a thousandth of the domain's size, which is enough to find the place."""
    digits = 3 - math.floor(math.log10(domain._disk()[1]))
    return f"{complex(round(z.real, digits) + 0.0, round(z.imag, digits) + 0.0):.12g}"
