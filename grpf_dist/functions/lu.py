"""LU factors of a dense or sparse matrix.

Both routines release the GIL. `numpy.linalg.slogdet` does not, and Dask takes a worker that
holds it for minutes to be dead.
"""

import reprlib
from collections.abc import Callable
from functools import partial
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.csgraph
import scipy.sparse.linalg

from ..arrays import Complexes
from .ordering import SYMMETRIC_MODE, symmetric_ordering


class Factors(NamedTuple):
    """A regular matrix A, factorised. A user's factors may lack either solve."""

    log: complex  # of the determinant
    solve: Callable[[Any], Complexes] | None
    solve_adjoint: Callable[[Any], Complexes] | None
    entries: int  # in L and U, or 0 if unknown


def copy_matrix(returned: Any) -> Any:
    """A complex copy, dense or CSC, of what the user's ``matrix(z)`` returned."""
    sparse = scipy.sparse.issparse(returned)
    matrix = returned if sparse else np.asarray(returned)
    if not matrix.ndim:
        raise TypeError(
            "Determinant's function must return a dense or scipy.sparse matrix, "
            f"but returned an object of type {type(returned).__name__}."
        )
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise ValueError(f"Determinant needs a square matrix, but got shape {matrix.shape}.")
    if sparse:
        return scipy.sparse.csc_array(matrix, dtype=complex, copy=True)
    # NumPy would quietly turn None into nan, and text into numbers.
    if matrix.dtype.kind in "OSU" and any(x is None or isinstance(x, str) for x in matrix.flat):
        raise TypeError("Determinant needs a matrix of numbers, but got None or text in it.")
    return np.array(matrix, dtype=complex, order="F")


def is_finite(matrix: Any) -> bool:
    return bool(np.isfinite(matrix.data if scipy.sparse.issparse(matrix) else matrix).all())


def factorise(matrix: Any) -> Factors | None:
    """Factorise a finite matrix from `copy_matrix`, overwriting it. None if it is singular."""
    return _sparse(matrix) if scipy.sparse.issparse(matrix) else _dense(matrix)


def users_factors(hook: Callable[[Any], Any], matrix: Any) -> Factors | None:
    """Like `factorise`, by the user's own routine."""
    size, returned = matrix.shape[0], hook(matrix)
    if not (
        isinstance(returned, tuple | list)
        and len(returned) == 2
        and isinstance(returned[0], Number)
        and (returned[1] is None or callable(returned[1]))
    ):
        raise TypeError(
            "Determinant's factorise must return a pair (log_det, solve): a number, and a "
            f"function or None. It returned {reprlib.repr(returned)}."
        )
    log, solve = returned

    def checked_solve(b: Complexes) -> Complexes:
        x = np.asarray(solve(np.array(b, dtype=complex, order="F")))
        if x.shape != b.shape:
            raise ValueError(
                f"The solve from Determinant's factorise must return an array of its argument's "
                f"shape {b.shape}, but returned shape {x.shape}."
            )
        return x.astype(complex, copy=False)

    if complex(log).real == -np.inf:
        return None
    # Its fill is unknown, and a sparse solver that is worth plugging in factorises fast.
    entries = 0 if scipy.sparse.issparse(matrix) else size**2
    return Factors(complex(log), solve and checked_solve, None, entries)


def regular_factors(matrix: Any, method: Callable[[Any], Factors | None]) -> Factors:
    """Factors of a matrix of norm 1 or, if it is singular, of one within rounding of it."""
    identity = scipy.sparse.eye_array(matrix.shape[0], format="csc")
    shift = 0.0
    while (factors := method(copy_matrix(matrix + shift * identity))) is None:
        shift = 2 * shift or np.finfo(float).eps
        if shift > 2:
            raise ValueError("Determinant's factorise calls a regular matrix singular.")
    return factors


def _log_product(pivots: Complexes, swaps: int) -> complex:
    # Multiplying phases keeps the digits that a sum of 100,000 angles would lose.
    phase = np.prod(np.sign(pivots)) * (-1) ** swaps
    return complex(np.log(np.abs(pivots)).sum(), np.angle(phase))


def _dense(matrix: Any) -> Factors | None:
    # lu_factor calls this too, but warns of a singular matrix.
    lu, rows, zero_pivot = scipy.linalg.lapack.zgetrf(matrix, overwrite_a=True)
    if zero_pivot:
        return None
    return Factors(
        _log_product(lu.diagonal(), int(np.count_nonzero(rows != np.arange(len(rows))))),
        lambda b: scipy.linalg.lapack.zgetrs(lu, rows, b)[0],
        lambda b: scipy.linalg.lapack.zgetrs(lu, rows, b, trans=2)[0],
        lu.size,
    )


def _sparse(matrix: Any) -> Factors | None:
    size = matrix.shape[0]
    matrix.sum_duplicates()
    # SuperLU is not safe on a pattern that is singular whatever the values.
    if not matrix.diagonal().all() and scipy.sparse.csgraph.structural_rank(matrix) < size:
        return None
    ordering = symmetric_ordering(matrix)
    try:
        if ordering is None:
            lu = scipy.sparse.linalg.splu(matrix)
        else:
            lu = scipy.sparse.linalg.splu(ordering.apply(matrix), "NATURAL", **SYMMETRIC_MODE)
    except RuntimeError as error:
        if "singular" in str(error):
            return None
        raise

    def solve(b: Complexes, trans: str = "N") -> Any:
        if ordering is None:
            return lu.solve(b, trans)
        return lu.solve(b[ordering.order], trans)[ordering.rank]

    swaps = 0
    if not np.array_equal(lu.perm_r, lu.perm_c):
        # The two permutations together are as odd as the number of rows less their cycles.
        links = scipy.sparse.coo_array((np.ones(size), (lu.perm_r, lu.perm_c)), shape=matrix.shape)
        swaps = size - scipy.sparse.csgraph.connected_components(links, directed=False)[0]
    return Factors(_log_product(lu.U.diagonal(), swaps), solve, partial(solve, trans="H"), lu.nnz)
