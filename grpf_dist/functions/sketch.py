"""Small random sketches: Uᵀ A⁻¹ V of a matrix's inverse, and Uᵀ F V of a large array.

U and V are the same at every sample, in every process and in every release, since sketches from
all of these meet in a checkpoint. A narrower sketch of an inverse is the first columns of a wider.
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
# The sketch of an array has at most so many rows and columns, which caps the rank that it shows.
SIDE = 64
# A long axis is first summed into so many bins, which spares a dense U of a million rows
# (CountSketch: Clarkson and Woodruff, 2013). It is a prime, so that no grid's stride matches it.
BINS = 4093


def sketch(solve: Callable[[Any], Complexes], size: int, entries: int) -> Complexes | None:
    """The sketch from factors with so many entries, or None if it overflows."""
    columns = MOST_COLUMNS
    while size > SMALL and columns > max(FEWEST_COLUMNS, entries / size / ENTRIES_FOR_A_COLUMN):
        columns //= 2  # by halves, so that a few more entries at one sample seldom change it
    left, right = _probes(size)
    with np.errstate(all="ignore"):
        solved = np.ascontiguousarray(solve(right[:, :columns]))
        small = (left @ solved.view(float)).view(complex)  # U is real, which halves the work
    return small if np.isfinite(small).all() else None


def sketch_array(array: Any) -> Complexes:
    """The sketch of a dense or sparse array, whose first axis gives the rows."""
    matrix = array.reshape(array.shape[0], -1)
    for axis in (0, 1):
        if matrix.shape[0] > SIDE:
            binning, mixing = _embedding(matrix.shape[0], axis)
            matrix = mixing @ (binning @ matrix)
        matrix = matrix.T
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, complex)


def uniform(shape: int | tuple[int, ...], seed: int = 0) -> Floats:
    """Fixed random numbers between -1 and 1."""
    # NumPy promises to keep a bit generator's stream, but not that of its distributions.
    return np.random.PCG64(seed).random_raw(shape).view(np.int64) / 2.0**63


@lru_cache(maxsize=2)
def _embedding(size: int, axis: int) -> tuple[Any, Floats]:
    """The two factors of Uᵀ or Vᵀ."""
    from scipy.sparse import csr_array  # here, so that importing the package does not load it

    bins, index = min(size, BINS), np.arange(size)
    weights, mixing = np.split(uniform(size + SIDE * bins, axis), [size])
    # Weights away from 0, so that no entry is all but dropped.
    binning = csr_array((weights + np.sign(weights), (index % bins, index)))
    return binning, mixing.reshape(SIDE, bins)


@lru_cache(maxsize=1)
def _probes(size: int) -> tuple[Floats, Floats]:
    """Uᵀ and V. A matrix too small to need one of them gets the identity."""
    right, left = np.split(uniform((MOST_COLUMNS + ROWS, size)), [MOST_COLUMNS])
    return np.eye(size) if size <= ROWS else left, np.eye(size) if size <= MOST_COLUMNS else right.T
