"""An f that gives an array: an S-matrix, a T-matrix or a field."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..arrays import Complexes
from ..errors import EvaluationError
from ..results.records import SKETCH_AXES
from ..values import Scaled, Wrapper, sample_arrays
from .base import FunctionWrapper
from .sketch import sketch_array, uniform

# An array of more entries than this, half a megabyte, goes to the search as a sketch.
# A T-matrix up to the multipole order 8 is kept whole.
MOST_ENTRIES = 2**15


class Whole(FunctionWrapper):
    """Send each of f's arrays whole, as the extra data of a fixed sum of its entries.

    A number goes as an array with no axes, and is its own sum. An array with an entry that is
    not finite goes as nan, with no extra data.
    """

    def __init__(self, f: Callable[..., Any]) -> None:
        super().__init__(f)
        self.batched = isinstance(f, Wrapper) and f.batched
        self._shapes: dict[tuple[Any, ...], tuple[int, ...]] = {}

    def arrays(self, z: Any, *parameter: Any) -> list[Any]:
        """The array at each sample."""
        return sample_arrays(self._function, z, *parameter)

    def scaled(self, z: Any, *parameter: Any) -> Scaled:
        """The sum at a sample or at a 1-D array of samples, with the arrays as extra data."""
        return self.values_of(self.arrays(z, *parameter), *parameter)

    def values_of(self, arrays: Iterable[Any], *parameter: Any) -> Scaled:
        """What `scaled` gives where f returns these arrays."""
        sent = [self._sent(array, parameter) for array in arrays]
        return Scaled.of([projection(array) for array in sent]).carrying(sent)

    def __call__(self, z: Any, *parameter: Any) -> Any:
        """The array at a sample, or those at a 1-D array of samples."""
        arrays = self.arrays(z, *parameter)
        return np.array(arrays) if np.ndim(z) else arrays[0]

    def close(self) -> None:
        """Release what this process holds for the function."""
        self._shapes.clear()
        super().close()

    def __getstate__(self) -> dict[str, Any]:
        # A function is known on the workers by its pickle, which a call must not change.
        return vars(self) | {"_shapes": {}}

    def _sent(self, array: Any, parameter: tuple[Any, ...]) -> Complexes | None:
        if not np.isfinite(array if isinstance(array, np.ndarray) else array.tocoo().data).all():
            return None
        # A sweep may mesh each design anew, so only one value's arrays must agree.
        if (shape := self._shapes.setdefault(parameter, array.shape)) != array.shape:
            raise EvaluationError(
                f"f returned an array of shape {array.shape} after one of shape {shape}. "
                "Its shape must not depend on z: keep the mesh and the number of modes fixed."
            )
        return self._reduced(array)

    def _reduced(self, array: Any) -> Complexes:
        return array if isinstance(array, np.ndarray) else np.asarray(array.toarray())


class Response(Whole):
    """Stand in for an S-matrix, a T-matrix or a field, to find the poles of all its entries.

    Each pole comes with its rank and with its residue in f's shape. Roots are not sought.

    Parameters
    ----------
    f : callable
        Gives an array of a fixed shape, dense or `scipy.sparse`, at z (and at the parameter, in a
        sweep). It may be a `PerWorker` or a `Command`. With ``vectorized=True`` the first axis
        runs over the samples. An array with an infinite or nan entry counts as no value.

    Notes
    -----
    The search sees an array of more than 32,768 entries through a random sketch. Afterwards f is
    called about once more for each pole, for the residues.

    Examples
    --------
    >>> result = solve(Response(s_matrix), Rectangle((9.8, 10.2), (-0.08, 0.02)))
    >>> result.points[0].residue, result.expansion(10.0)
    """

    response = True

    def __init__(self, f: Callable[..., Any]) -> None:
        super().__init__(f)
        self._whole = Whole(f)  # one object, so that a sweep's workers load it once

    def whole(self) -> Whole:
        """The same f, with no sketch however large its arrays are."""
        return self._whole

    def _reduced(self, array: Any) -> Complexes:
        if math.prod(array.shape) <= MOST_ENTRIES:
            return super()._reduced(array)
        sketch = sketch_array(array)
        return sketch.reshape(sketch.shape + SKETCH_AXES)


def projection(array: Complexes | None) -> complex:
    """One fixed sum of an array's entries, which has all their poles. No array gives nan."""
    if array is None:
        return complex(math.nan, math.nan)
    if array.size == 1:
        return complex(array.item())
    return complex(np.exp(1j * np.pi * uniform(array.size)) @ array.ravel())
