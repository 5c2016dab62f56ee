"""Another sparse solver for a determinant: Determinant(matrix, factorise=factorise).

This one is UMFPACK, from `pip install kvxopt`. MUMPS, PARDISO and PETSc plug in the same way.
"""

import kvxopt
import numpy as np
from kvxopt import umfpack
from scipy.sparse import coo_array, csgraph


def factorise(matrix):
    """The log of the determinant, and a function that solves with the factors."""
    n, entries = matrix.shape[0], matrix.tocoo()
    a = kvxopt.spmatrix(entries.data, entries.row.tolist(), entries.col.tolist(), (n, n))
    try:
        factors = umfpack.numeric(a, umfpack.symbolic(a))
    except ArithmeticError:
        return -np.inf, None

    def solve(b):
        x = kvxopt.matrix(b)
        umfpack.solve(a, factors, x)
        return np.array(x)

    # P R A Q = L U. A permutation is as odd as its size less its number of cycles.
    _, u, p, q, r = umfpack.get_numeric(a, factors)
    links = coo_array((np.ones(n), (np.ravel((q * p).I), np.ravel((q * p).J))))
    cycles, _ = csgraph.connected_components(links)
    log_u, log_r = (np.log(np.array(m[:: n + 1].V, dtype=complex)).sum() for m in (u, r))
    return log_u - log_r + 1j * np.pi * (n - cycles), solve
