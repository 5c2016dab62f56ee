"""The product of a multivalued function over its Riemann sheets."""

import itertools
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from ..results.records import Point
from ..values import Scaled, sample
from .base import FunctionWrapper, each

# `sheets` compares each factor at the point with a ring this many error radii away, where a
# simple zero is 100 times larger and a square root's zero 10 times.
_RING = 100 * np.exp(2j * np.pi * (np.arange(4) + 0.5) / 4)
_VANISHING = np.log(8)  # the least drop from ring to centre that counts: just below those
_TIE = 0.01  # drops this close are equal, as on the two sheets that meet at a branch point
_ASSUMED_ERROR = 1e-6  # relative error of a bare number, which comes without a radius
_LEAST_ERROR = 1e-13  # relative; on a smaller ring the factors differ by rounding alone


class SheetProduct(FunctionWrapper):
    """A product over Riemann sheets, as made by `sheet_product`."""

    def __init__(self, function: Callable[..., Any], count: int) -> None:
        super().__init__(function)
        if isinstance(count, bool) or not isinstance(count, numbers.Integral):
            raise TypeError(f"count must be the number of square roots, not {count!r}.")
        if count < 1:
            raise ValueError(f"count must be at least 1, not {count}.")
        self._signs: list[tuple[int, ...]] = list(itertools.product((1, -1), repeat=count))

    def scaled(self, z: Any, *parameter: Any) -> Scaled:
        """The value at a sample, or the values at a 1-D array of samples."""
        logs = self._logs(z, parameter)
        with np.errstate(invalid="ignore"):  # a zero on one sheet and a pole on another
            return Scaled.of_log(logs.sum(axis=0))

    def sheets(
        self, point: Point | complex, *parameter: Any, radius: float | None = None
    ) -> list[tuple[int, ...]]:
        """Tell on which sheets a zero or a pole of the product lies.

        It evaluates the product five times, in this process.

        Parameters
        ----------
        point : Point or complex
            One of ``result.points``, or the place of a zero.
        *parameter
            The parameter's value, in a sweep.
        radius : float, optional
            The error of the place. The default is the point's own, or 1e-6 of a bare number.

        Returns
        -------
        list of tuple of int
            The signs of each sheet on which the function vanishes there (for a pole: is
            infinite). A simple zero has exactly one, unless it is a branch point.

        Raises
        ------
        ValueError
            If there is no such sheet.
        """
        most = len(self._signs)
        if isinstance(point, Point):
            most = min(most, abs(point.order))
        else:
            point = Point(complex(point), 1, _ASSUMED_ERROR * (abs(point) or 1))
        radius = max(point.radius if radius is None else radius, _LEAST_ERROR * abs(point.z))
        places = each(np.append(point.z, point.z + radius * _RING))
        sizes = np.sign(point.order) * np.hstack([self._sizes(z, parameter) for z in places])
        # The largest on the ring, since across a cut a factor takes another sheet's small values.
        with np.errstate(invalid="ignore"):
            drops = np.fmax.reduce(sizes[:, 1:], axis=1) - sizes[:, 0]
        # Another sheet's zero inside the ring makes a drop too, but a smaller one.
        least = -np.sort(-drops)[most - 1] - _TIE
        found = list(itertools.compress(self._signs, drops >= np.fmax(least, _VANISHING)))
        if not found:
            raise ValueError(
                f"No sheet has a {'zero' if point.order > 0 else 'pole'} within {radius:.1e} of "
                f"{point.z}. Pass one of result.points, or a larger radius."
            )
        return found

    def _logs(self, z: Any, parameter: tuple[Any, ...]) -> Any:
        """log f, with a row for each sheet and a column for each point."""
        return np.array([sample(self._function, z, *s, *parameter).log() for s in self._signs])

    def _sizes(self, z: complex, parameter: tuple[Any, ...]) -> Any:
        """A column of log|f| on each sheet. Where f has no value, the next double stands in."""
        try:
            with np.errstate(all="ignore"):
                sizes = self._logs(z, parameter).real
            if not np.isnan(sizes).any():
                return sizes
        except (ZeroDivisionError, OverflowError):
            pass
        return self._logs(z + np.spacing(abs(z) or 1.0) * (1 + 1j), parameter).real


def sheet_product(function: Callable[..., Any], count: int) -> SheetProduct:
    """Multiply a function's values on all its Riemann sheets, which removes its branch cuts.

    The product has the zeros and poles of every sheet. It is taken in logarithms, so it
    cannot overflow.

    Parameters
    ----------
    function : callable
        ``function(z, s1, ..., sn)``, where each sign is +1 or -1 and multiplies one square
        root wherever that occurs. A sweep's parameter comes after the signs.
    count : int
        The number of signs. One evaluation calls `function` ``2**count`` times.

    Returns
    -------
    SheetProduct
        A stand-in for f. Its ``sheets(point)`` tells on which sheet a root lies.

    Examples
    --------
    >>> f = sheet_product(lambda z, sign: sign * np.sqrt(z) + 2, 1)
    >>> f.sheets(4)
    [(-1,)]
    """
    return SheetProduct(function, count)
