"""A small sketch Uᵀ A⁻¹ V of the inverse, which has a pole wherever A is singular.

U and V are the same at every point, in every process and in every release, since sketches from
all of these meet in a checkpoint. A narrower sketch is the first columns of a wider one.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Complexes, Floats

# A column of U costs a dot product, and a column of V costs a solve, so the sketch is tall.
ROWS = 48
MOST_COLUMNS, FEWEST_COLUMNS = 16, 4
# Up to this size a factorisation takes milliseconds, and the widest sketch costs no more.
SMALL = 2000
# A factorisation takes as long as 20 solves, and one more for every three entries in a row of its
# factors. With a column for every so many entries, the solves add about an eighth.
ENTRIES_FOR_A_COLUMN = 20


def sketch(solve: Callable[[Any], Complexes], size: int, entries: int) -> Complexes | None:
    """The sketch from factors with so many entries, or None if it overflows."""
    columns = MOST_COLUMNS
    while size > SMALL and columns > max(FEWEST_COLUMNS, entries / size / ENTRIES_FOR_A_COLUMN):
        columns //= 2  # by halves, so that a few more entries at one point seldom change it
    left, right = _probes(size)
    with np.errstate(all="ignore"):
        solved = np.ascontiguousarray(solve(right[:, :columns]))
        small = (left @ solved.view(float)).view(complex)  # U is real, which halves the work
    return small if np.isfinite(small).all() else None


@lru_cache(maxsize=1)
def _probes(size: int) -> tuple[Floats, Floats]:
    """Uᵀ and V. A matrix too small to need one of them gets the identity."""
    # NumPy promises to keep a bit generator's stream, but not that of its distributions.
    bits = np.random.PCG64(0).random_raw((MOST_COLUMNS + ROWS, size))
    right, left = np.split(bits.view(np.int64) / 2.0**63, [MOST_COLUMNS])
    return np.eye(size) if size <= ROWS else left, np.eye(size) if size <= MOST_COLUMNS else right.T
