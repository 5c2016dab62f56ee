"""The branches of a sweep, from its strands."""

import math
from collections import Counter

import numpy as np

from ..arrays import Floats, Ints
from ..geometry import Domain, Shape
from ..results.curves import Branch
from .encounters import Doubt
from .strands import Strands


def branches(strands: Strands, values: Floats, columns: Ints) -> list[Branch]:
    """The branches through some of the columns, in that order. `values` has one for each column."""
    courses = list(map(tuple, strands.point[:, columns].tolist()))
    found = []
    # Strands that never part are one branch of higher order.
    for course, count in Counter(courses).items():
        row, present = courses.index(course), np.flatnonzero(np.array(course) >= 0)
        if len(present):
            z, order = strands.z[row, columns[present]], int(strands.sign[row]) * count
            place = present[0], z[0].real, z[0].imag
            found.append((place, Branch(values[columns[present]], z, order)))
    return [branch for _, branch in sorted(found, key=lambda entry: entry[0])]


def notes(doubts: list[Doubt], values: Floats, domain: Domain) -> list[str]:
    """Each doubt in words."""
    digits = 3 - math.floor(math.log10(Shape(domain).radius))  # enough to find the place
    texts = (
        f"Between p={values[start]:.12g} and p={values[end]:.12g}, two branches near "
        f"z={complex(round(z.real, digits) + 0.0, round(z.imag, digits) + 0.0):.12g} "
        + (
            "meet, as at an exceptional point, so it is ambiguous which is which."
            if helpful is None
            else "come so close that it is ambiguous which is which. Add values there."
        )
        for start, end, z, helpful, _ in doubts
    )
    return list(dict.fromkeys(texts))
