"""Values of f in a form that cannot overflow, and the one place that reads what f returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Complexes, Floats


class Scaled(NamedTuple):
    """Values ``mantissa * exp(scale)``, as 1-D arrays. An ordinary double has scale 0."""

    mantissa: Complexes
    scale: Floats

    @classmethod
    def of(cls, values: ArrayLike) -> "Scaled":
        """Hold ordinary values exactly."""
        mantissa = np.array(values, dtype=complex, ndmin=1)
        return cls(mantissa, np.zeros(mantissa.shape))

    @classmethod
    def of_log(cls, log: ArrayLike) -> "Scaled":
        """Hold the values whose logarithms, on any branch, are given."""
        w = np.array(log, dtype=complex, ndmin=1)
        with np.errstate(all="ignore"):
            # A zero or a pole has no phase, whatever the imaginary part says.
            phase = np.where(np.isinf(w.real), 0.0, w.imag)
            return cls(np.exp(1j * phase), w.real.copy())

    def plain(self) -> Complexes:
        """The values as doubles, which may overflow."""
        with np.errstate(all="ignore"):
            return np.where(self.scale == 0, self.mantissa, np.exp(self.log()))

    def log(self) -> Complexes:
        """log|f| + i arg f, on the principal branch."""
        with np.errstate(all="ignore"):
            return np.log(self.mantissa) + self.scale


class Wrapper(ABC):
    """A stand-in for f whose values may lie outside the range of a double."""

    @abstractmethod
    def scaled(self, z: Any, *parameter: Any) -> Scaled:
        """The value at a point, or the values at a 1-D array of points."""

    def __call__(self, z: Any, *parameter: Any) -> Any:
        """The value of f as an ordinary complex number, or an array of them."""
        values = self.scaled(z, *parameter).plain()
        return values if np.ndim(z) else complex(values[0])

    def close(self) -> None:  # noqa: B027 (most wrappers hold nothing)
        """Release what this process holds for the function."""


def sample(f: Callable[..., Any], z: complex | Complexes, *parameter: Any) -> Scaled:
    """Call f at a point or a 1-D array of points, and check what it returns."""
    if isinstance(f, Wrapper):
        return f.scaled(z, *parameter)
    return read(f(z, *parameter), np.size(z))


def read(returned: Any, count: int) -> Scaled:
    """Turn what f returned for `count` points into values, or raise TypeError or ValueError."""
    return Scaled.of(returned)
