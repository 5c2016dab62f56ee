"""LU factors of a dense or sparse matrix.

Both routines release the GIL. `numpy.linalg.slogdet` does not, and Dask takes a worker that
holds it for minutes to be dead.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.csgraph
import scipy.sparse.linalg

from ..arrays import Complexes


class Factors(NamedTuple):
    """A regular matrix A, factorised."""

    pivots: Complexes
    swaps: int
    solve: Callable[[Complexes, bool], Complexes]  # with A, or with its adjoint if True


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


def log_determinant(matrix: Any) -> complex:
    """log det of a matrix from `copy_matrix`, overwriting it."""
    if not is_finite(matrix):
        return np.nan
    factors = factorise(matrix)
    if factors is None:
        return -np.inf
    # Multiplying phases keeps the digits that a sum of 100,000 angles would lose.
    phase = np.prod(np.sign(factors.pivots)) * (-1) ** factors.swaps
    return complex(np.log(np.abs(factors.pivots)).sum(), np.angle(phase))


def factorise(matrix: Any) -> Factors | None:
    """Factorise a finite matrix from `copy_matrix`, overwriting it. None if it is singular."""
    return _sparse(matrix) if scipy.sparse.issparse(matrix) else _dense(matrix)


def regular_factors(matrix: Any) -> Factors:
    """Factors of the matrix or, if it is singular, of one within rounding of it."""
    size = matrix.shape[0]
    identity = scipy.sparse.eye_array(size, format="csc")
    shift = 0.0
    while (factors := factorise(copy_matrix(matrix + shift * identity))) is None:
        shift = 2 * shift or np.finfo(float).eps
    return factors


def _dense(matrix: Any) -> Factors | None:
    # lu_factor calls this too, but warns of a singular matrix.
    lu, rows, zero_pivot = scipy.linalg.lapack.zgetrf(matrix, overwrite_a=True)
    if zero_pivot:
        return None
    return Factors(
        lu.diagonal(),
        int(np.count_nonzero(rows != np.arange(len(rows)))),
        lambda b, adjoint: scipy.linalg.lapack.zgetrs(lu, rows, b, trans=2 if adjoint else 0)[0],
    )


def _sparse(matrix: Any) -> Factors | None:
    size = matrix.shape[0]
    # SuperLU is not safe on a pattern that is singular whatever the values.
    if not matrix.diagonal().all() and scipy.sparse.csgraph.structural_rank(matrix) < size:
        return None
    try:
        lu = scipy.sparse.linalg.splu(matrix)
    except RuntimeError as error:
        if "singular" in str(error):
            return None
        raise
    # The two permutations together are as odd as the number of rows less their cycles.
    links = scipy.sparse.coo_array((np.ones(size), (lu.perm_r, lu.perm_c)), shape=matrix.shape)
    cycles, _ = scipy.sparse.csgraph.connected_components(links, directed=False)
    return Factors(
        lu.U.diagonal(), size - cycles, lambda b, adjoint: lu.solve(b, "H" if adjoint else "N")
    )
