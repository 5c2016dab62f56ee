"""The variable in which the points are interpolated: the parameter, or its logarithm."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats

# A range whose ends are in this ratio or more is thought of in decades.
DECADES = 1e3
# A chosen value keeps so many digits beyond the first of its distance from its neighbours.
TIDY_DIGITS = 3
# Cuts are moved by this share of a part, since on even values a wrong join can look smooth.
SKEW = 0.09


@dataclass(frozen=True)
class Axis:
    """A range of the parameter, on which t runs evenly from 0 at `low` to 1 at `high`."""

    low: float
    high: float
    logarithmic: bool

    @classmethod
    def between(cls, low: float, high: float) -> "Axis":
        """The axis for values that are yet to be chosen."""
        return cls(low, high, 0 < DECADES * low <= high or low <= DECADES * high < 0)

    @classmethod
    def through(cls, values: Floats) -> "Axis":
        """Whichever axis the ascending values are more evenly spaced on."""
        low, high = float(values[0]), float(values[-1])
        possible = len(values) > 2 and (low > 0 or high < 0)
        return cls(low, high, possible and _unevenness(np.log(abs(values))) < _unevenness(values))

    def part(self, low: float, high: float) -> "Axis":
        """The same kind of axis on a part of the range."""
        return Axis(low, high, self.logarithmic)

    def t(self, p: Any) -> Any:
        """The places of values."""
        if self.logarithmic:
            return np.log(p / self.low) / np.log(self.high / self.low)
        return (p - self.low) / (self.high - self.low)

    def p(self, t: Any) -> Any:
        """The values at places. The ends are exact."""
        if self.logarithmic:
            p = self.low * (self.high / self.low) ** t
        else:
            p = self.low + t * (self.high - self.low)
        return np.where(t == 1, self.high, p)

    def tidy(self, t: Floats) -> list[float]:
        """Values with few digits near some places, which ascend and lie between the ends."""
        p = self.p(np.array([0, *t, 1]))
        room = np.minimum(np.diff(p)[:-1], np.diff(p)[1:])
        digits = TIDY_DIGITS - np.floor(np.log10(np.maximum(room, np.spacing(abs(p[1:-1])))))
        return list(map(round, p[1:-1].tolist(), digits.astype(int).tolist()))

    def cuts(self, parts: int) -> list[float]:
        """The values that cut the range in so many parts."""
        return self.tidy((np.arange(1, parts) - SKEW) / parts)

    def share(self, low: float, high: float) -> float:
        """The share of the range that lies between two values."""
        if self.logarithmic:
            return float(np.log(high / low) / np.log(self.high / self.low))
        return (high - low) / (self.high - self.low)


def _unevenness(x: Floats) -> float:
    steps = abs(np.diff(x))
    return float((steps / steps.mean()).std())
