"""What every domain offers, and the checks that their arguments share."""

import cmath
from abc import ABC, abstractmethod
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Complexes, Floats
from .plane import enclose, grain

# A boundary point is computed to a few roundings.
ROUNDINGS = 8
# A strip narrower than this share of the step is meshed as a ladder, with nodes that face each
# other. Staggered ones would make flat triangles, on which a gradient means nothing.
THIN = 0.3


class Domain(ABC):
    """A closed, bounded part of the complex plane. f is never evaluated outside it."""

    def contains(self, z: ArrayLike) -> Bools:
        """Whether each point lies inside the domain or, to rounding, on its boundary."""
        center, radius = self._disk()
        slack = ROUNDINGS * float(grain(abs(center) + radius))
        return self._clearance(np.asarray(z, dtype=complex)) >= -slack

    def outline(self) -> list[Complexes]:
        """The boundary as closed lines, for drawing."""
        return [np.append(loop, loop[0]) for loop in self._loops(self._disk()[1] / 64)]

    def _disk(self) -> tuple[complex, float]:
        """The centre and radius of a disk about the size of the domain."""
        return enclose(np.concatenate(self._loops(np.inf)))

    @abstractmethod
    def _measures(self) -> tuple[float, float]:
        """The area and the perimeter."""

    @abstractmethod
    def _clearance(self, z: Complexes) -> Floats:
        """The distance to the boundary, negative outside."""

    @abstractmethod
    def _nearest(self, z: Complexes) -> Complexes:
        """For points outside the domain, the nearest of its points."""

    @abstractmethod
    def _loops(self, step: float) -> list[Complexes]:
        """Boundary nodes at most `step` apart, corners included, with the domain on the left."""

    def _corners(self) -> Complexes:
        """The boundary nodes that must stay where they are."""
        return np.concatenate(self._loops(np.inf))

    def _midpoint(self, a: Complexes, b: Complexes) -> Complexes:
        """The boundary point halfway between the neighbouring boundary nodes a and b."""
        return (a + b) / 2


def divide(a: complex, b: complex, step: float) -> Complexes:
    """Equally spaced points from a up to, but without, b."""
    count = max(1, int(np.ceil(abs(b - a) / step)))
    return a + (b - a) * (np.arange(count) / count)


def finite(name: str, value: Any) -> complex:
    """`value` as a finite complex number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Number):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = complex(value)  # type: ignore[call-overload]
    if not cmath.isfinite(number):
        raise ValueError(f"{name} must be finite, not {value!r}")
    return complex(number)


def real(name: str, value: Any) -> float:
    """`value` as a finite real number."""
    number = finite(name, value)
    if number.imag:
        raise TypeError(f"{name} must be a real number, not {value!r}")
    return number.real


def positive(name: str, value: Any) -> float:
    """`value` as a finite number above zero."""
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {value!r}")
    return number


def interval(name: str, value: Any) -> tuple[float, float]:
    """`value` as a pair (low, high) with low < high."""
    try:
        first, second = value
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a pair (low, high), not {value!r}") from None
    low, high = real(name, first), real(name, second)
    if low >= high:
        fault = "empty" if low == high else "reversed"
        raise ValueError(f"{name} is {fault}: {low!r} must be less than {high!r}")
    return low, high
