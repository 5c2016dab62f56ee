"""The determinant of a matrix function, and its null vectors at a root."""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Complexes, Floats
from ..results.records import Point
from ..values import Scaled, Wrapper
from .base import FunctionWrapper, each
from .per_worker import borrow
from .sketch import sketch

if TYPE_CHECKING:
    from .lu import Factors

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
        For left vectors, A stands for its conjugate transpose.
        A column whose residual is far above the first's is not a null vector.
    """

    vectors: Complexes
    residuals: Floats


class Determinant(FunctionWrapper):
    """Stand in for the determinant of a matrix, at any size.

    The value is taken from the LU factors in logarithms, so it cannot overflow. An exactly
    singular matrix gives 0, and one with an infinite or nan entry gives nan. A few solves with
    the same factors give a sketch of the inverse, from which the search learns where to look.

    Parameters
    ----------
    matrix : callable
        Gives the square matrix, dense or `scipy.sparse`, at one z (and at the
        parameter, in a sweep). It may be a `PerWorker` or a `Command`.
    factorise : callable, optional
        Your own solver, in place of LAPACK and SuperLU. It takes the matrix A, as a complex
        array or `scipy.sparse.csc_array` that it may overwrite, and returns ``(log_det, solve)``.
        `log_det` is on any branch, and -inf if A is singular. ``solve(B)`` gives A⁻¹ B for a
        complex 2-D array; with None in its place there is no sketch. It is never called after
        the next factorisation has begun. `factorise` may be a `PerWorker`.

    Examples
    --------
    >>> f = Determinant(lambda k: stiffness - k**2 * mass)
    """

    def __init__(
        self, matrix: Callable[..., Any], *, factorise: Callable[[Any], Any] | None = None
    ) -> None:
        super().__init__(matrix)
        if factorise is not None and not callable(factorise):
            raise TypeError(f"factorise must be a function of the matrix, not {factorise!r}.")
        self._hook = factorise
        from . import lu  # here, so that importing the package does not load scipy.sparse

        # Holding this makes a worker load LAPACK as it unpickles us, which is in time for the
        # evaluator to limit its threads.
        self._own_method = lu.factorise

    def scaled(self, z: Any, *parameter: Any) -> Scaled:
        """The value at a sample, or the values at a 1-D array of samples."""
        return Scaled.join(self._value(self._matrix(x, parameter)) for x in each(z))

    def close(self) -> None:
        """Release what this process holds for the matrix and for the solver."""
        try:
            super().close()
        finally:
            if isinstance(self._hook, Wrapper):
                self._hook.close()

    def null_vectors(
        self, root: Point | complex, *parameter: Any, count: int | None = None, left: bool = False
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
            How many to find. The default is the point's rank if that is above 1, else its order,
            and 1 for a bare number. A multiple root may have fewer; the residuals tell.
        left : bool
            Find the left vectors w, for which ``w.conj() @ A`` vanishes.

        Returns
        -------
        NullVectors
            The singular vectors of the smallest singular values, and their residuals.
        """
        from . import lu

        z, order = (root.z, root.order) if isinstance(root, Point) else (complex(root), 1)
        if order < 0:
            raise ValueError(f"The point at {z} is a pole, and only a root has null vectors.")
        matrix = self._matrix(z, parameter)
        if left:
            matrix = lu.copy_matrix(matrix.conj().T)
        # A rank of 1 may only mean that it was not measured, as in a result of an earlier release.
        if isinstance(root, Point) and root.rank > 1:
            order = root.rank
        size = matrix.shape[0]
        count = min(order, size) if count is None else operator.index(count)
        if not 1 <= count <= size:
            raise ValueError(f"count must be from 1 to the matrix's size {size}, not {count}.")
        if not lu.is_finite(matrix):
            raise ValueError(f"The matrix at z = {z} has infinite or nan entries.")
        return self._smallest(matrix, count)

    def _smallest(self, matrix: Any, count: int) -> NullVectors:
        """The smallest singular values and their vectors, by inverse iteration on a block."""
        from . import lu

        matrix /= abs(matrix).sum(axis=1).max() or 1.0
        size = matrix.shape[0]
        shape = size, min(count + _SPARE_VECTORS, size)
        basis = np.random.default_rng(0).standard_normal(shape).astype(complex)
        with self._method() as method:
            factors = lu.regular_factors(matrix, method)
            if factors.solve is None:
                raise ValueError("null_vectors needs a solve, and factorise returned None for it.")
            # With no adjoint this finds the invariant subspace, which holds the null vectors too.
            for solve in (factors.solve_adjoint or factors.solve, factors.solve) * _STEPS:
                basis = np.linalg.qr(solve(basis)).Q
        _, residuals, mixtures = np.linalg.svd(matrix @ basis, full_matrices=False)
        vectors = basis @ mixtures[::-1][:count].conj().T
        largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(count)]
        return NullVectors(vectors / np.sign(largest), residuals[::-1][:count])

    def _value(self, matrix: Any) -> Scaled:
        from . import lu

        if not lu.is_finite(matrix):
            return Scaled.of_log(np.nan)
        with self._method() as method:
            if (factors := method(matrix)) is None:
                return Scaled.of_log(-np.inf)
            value = Scaled.of_log(factors.log)
            if factors.solve is None:
                return value
            return value.carrying([sketch(factors.solve, matrix.shape[0], factors.entries)])

    @contextmanager
    def _method(self) -> Iterator[Callable[[Any], "Factors | None"]]:
        """The way to factorise, for one turn: a user's solver may hold one set of factors only."""
        from . import lu

        if self._hook is None:
            yield self._own_method
        else:
            with borrow(self._hook) as hook:
                yield partial(lu.users_factors, hook)

    def _matrix(self, z: complex, parameter: tuple[Any, ...]) -> Any:
        from . import lu

        # Copied within our turn, as a model may fill the same buffer for the next thread.
        with borrow(self._function) as matrix:
            if isinstance(matrix, Wrapper):  # a program that writes its matrix to a file
                return lu.copy_matrix(matrix.arrays(z, *parameter)[0])
            return lu.copy_matrix(matrix(z, *parameter))


class SingularValues(Determinant):
    """Send so many of the matrix's smallest singular values as extra data, with the value 1."""

    def __init__(self, f: Determinant, count: int) -> None:
        vars(self).update(vars(f))
        self._count = count

    def _value(self, matrix: Any) -> Scaled:
        found = self._smallest(matrix, min(self._count, matrix.shape[0]))
        return Scaled.of(1).carrying([found.residuals.astype(complex)])
