"""The order of elimination for a sparse matrix, found once for all that share its pattern."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from ..arrays import Ints

# A diagonal entry is the pivot if it is at least this share of the largest in its column, as in
# MUMPS. Every other choice spoils the ordering, and a smaller one costs digits.
PIVOT_THRESHOLD = 0.01
SYMMETRIC_MODE = {"diag_pivot_thresh": PIVOT_THRESHOLD, "options": {"SymmetricMode": True}}
# The symmetric mode pays if this share of the entries have a mirror image, as in UMFPACK,
LEAST_SYMMETRY = 0.5
# and this share of the diagonal can serve as pivots. A saddle point problem's cannot.
LEAST_PIVOTS = 0.98
# A row with more than this times sqrt(size) entries is put last, as in AMD. Minimum degree
# would take a time of size² over it.
DENSE_ROW = 10


class Ordering(NamedTuple):
    """A permutation of rows and columns alike, and the pattern that it leads to."""

    order: Ints  # the old number of each new row
    rank: Ints  # the new number of each old row
    sources: Any  # the permuted matrix, with each entry's position in the old one's data, plus 1

    def apply(self, matrix: Any) -> Any:
        """The permuted matrix."""
        new = self.sources
        return scipy.sparse.csc_array(
            (matrix.data[new.data - 1], new.indices, new.indptr), new.shape
        )


def symmetric_ordering(matrix: Any) -> Ordering | None:
    """An ordering for pivots on the diagonal of a canonical CSC matrix, if they suit it.

    It depends on this matrix alone, so a value does not depend on which came before.
    """
    if not np.diff(matrix.indptr).all():
        return None
    largest = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1])
    if np.mean(np.abs(matrix.diagonal()) >= PIVOT_THRESHOLD * largest) < LEAST_PIVOTS:
        return None
    return _of_pattern(matrix.indices.tobytes(), matrix.indptr.tobytes(), matrix.indices.dtype.char)


@lru_cache(maxsize=2)  # entries that cancel at z = 0 give a second pattern
def _of_pattern(indices: bytes, pointers: bytes, kind: str) -> Ordering | None:
    rows, starts = np.frombuffer(indices, kind), np.frombuffer(pointers, kind)
    size = len(starts) - 1
    sources = scipy.sparse.csc_array((np.arange(1, len(rows) + 1), rows, starts), (size, size))
    links = (sources + sources.T).astype(bool)
    mirrored = 2 * sources.nnz - links.nnz
    if mirrored - size < LEAST_SYMMETRY * (sources.nnz - size):
        return None
    dense = np.diff(links.indptr) > DENSE_ROW * np.sqrt(size)
    order = np.flatnonzero(~dense)
    if len(order):
        order = order[_minimum_degree(links[order][:, order])]
    order = np.append(order, np.flatnonzero(dense))
    return Ordering(order, np.argsort(order), sources[order][:, order].sorted_indices())


def _minimum_degree(links: Any) -> Ints:
    # SciPy gives SuperLU's ordering only with factors, so ask for ones that drop every entry.
    size = links.shape[0]
    dominant = scipy.sparse.csc_array(links + 2.0 * size * scipy.sparse.eye_array(size))
    factors = scipy.sparse.linalg.spilu(
        dominant, drop_tol=1, fill_factor=1, permc_spec="MMD_AT_PLUS_A", **SYMMETRIC_MODE
    )
    return np.argsort(factors.perm_c)
