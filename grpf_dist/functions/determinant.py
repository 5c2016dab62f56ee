"""The determinant of a matrix function, and its null vectors at a root."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Complexes, Floats
from ..results.records import Point
from ..values import Scaled
from .base import Around, each
from .per_worker import borrow

# Each step of inverse iteration gains the squared ratio of neighbouring singular values.
# At a root one step would do; the rest, and the spare vectors, are for roots in a cluster.
_STEPS = 6
_SPARE_VECTORS = 2


class NullVectors(NamedTuple):
    """The mode shapes at a root.

    Attributes
    ----------
    vectors : ndarray of complex, shape (unknowns, count)
        Orthonormal columns, best first, each with its largest entry real and positive.
    residuals : ndarray of float, shape (count,)
        ``|A v| / |A|`` for each, with the 2-norm of v and the largest row sum of A.
        A column whose residual is far above the first's is not a null vector.
    """

    vectors: Complexes
    residuals: Floats


class Determinant(Around):
    """Stand in for the determinant of a matrix, at any size.

    The value is taken from the LU factors in logarithms, so it cannot overflow. An exactly
    singular matrix gives 0, and one with an infinite or nan entry gives nan.

    Parameters
    ----------
    matrix : callable
        Gives the square matrix, dense or `scipy.sparse`, at one point z (and at the
        parameter, in a sweep). It may be a `PerWorker` that builds such a function.

    Examples
    --------
    >>> f = Determinant(lambda k: stiffness - k**2 * mass)
    """

    def __init__(self, matrix: Callable[..., Any]) -> None:
        super().__init__(matrix)
        from . import lu  # here, so that importing the package does not load scipy.sparse

        # Holding this makes a worker load LAPACK as it unpickles us, which is in time for the
        # evaluator to limit its threads.
        self._log_determinant = lu.log_determinant

    def scaled(self, z: Any, *parameter: Any) -> Scaled:
        """The value at a point, or the values at a 1-D array of points."""
        return Scaled.of_log([self._log_determinant(self._matrix(x, parameter)) for x in each(z)])

    def null_vectors(
        self, root: Point | complex, *parameter: Any, count: int | None = None
    ) -> NullVectors:
        """Find the vectors that the matrix annihilates at a root.

        It assembles and factorises the matrix once, in this process.

        Parameters
        ----------
        root : Point or complex
            One of ``result.points``, or the place of a root.
        *parameter
            The parameter's value, in a sweep.
        count : int, optional
            How many to find. The default is the point's order, or 1 for a bare number.
            A multiple root may have fewer than its order; the residuals tell.

        Returns
        -------
        NullVectors
            The right singular vectors of the smallest singular values, and their residuals.
        """
        from . import lu

        z, order = (root.z, root.order) if isinstance(root, Point) else (complex(root), 1)
        if order < 0:
            raise ValueError(f"The point at {z} is a pole, and only a root has null vectors.")
        matrix = self._matrix(z, parameter)
        size = matrix.shape[0]
        count = min(order, size) if count is None else operator.index(count)
        if not 1 <= count <= size:
            raise ValueError(f"count must be from 1 to the matrix's size {size}, not {count}.")
        if not lu.is_finite(matrix):
            raise ValueError(f"The matrix at z = {z} has infinite or nan entries.")
        matrix /= abs(matrix).sum(axis=1).max() or 1.0
        solve = lu.regular_factors(matrix).solve

        shape = size, min(count + _SPARE_VECTORS, size)
        basis = np.random.default_rng(0).standard_normal(shape).astype(complex)
        for adjoint in (True, False) * _STEPS:
            basis = np.linalg.qr(solve(basis, adjoint)).Q
        _, residuals, mixtures = np.linalg.svd(matrix @ basis, full_matrices=False)
        vectors = basis @ mixtures[::-1][:count].conj().T
        largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(count)]
        return NullVectors(vectors / np.sign(largest), residuals[::-1][:count])

    def _matrix(self, z: complex, parameter: tuple[Any, ...]) -> Any:
        from . import lu

        # Copied within our turn, as a model may fill the same buffer for the next thread.
        with borrow(self._function) as matrix:
            return lu.copy_matrix(matrix(z, *parameter))
