"""The variable in which the points are interpolated: the parameter, or its logarithm."""

from typing import Any

import numpy as np

from ..arrays import Floats


class Axis:
    """Whichever of the two the ascending `values` are more evenly spaced in."""

    def __init__(self, values: Floats) -> None:
        self._sign = float(np.sign(values[0]))
        self._logarithmic = len(values) > 2 and bool((self._sign * values > 0).all())
        if self._logarithmic:
            self._logarithmic = _unevenness(self.of(values)) < _unevenness(values)

    def of(self, values: Any) -> Any:
        """The places of values on the axis, in the same order."""
        return self._sign * np.log(self._sign * values) if self._logarithmic else values

    def value(self, x: float) -> float:
        """The value at a place on the axis."""
        return float(self._sign * np.exp(self._sign * x)) if self._logarithmic else x


def _unevenness(x: Floats) -> float:
    gaps = np.diff(x)
    return float(gaps.std() / gaps.mean())
