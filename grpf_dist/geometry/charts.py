"""Variables in which a function is smooth: z itself, or one that unfolds a branch point."""

from dataclasses import dataclass
from math import pi
from typing import Any

import numpy as np

# A cut is taken to stay within this angle of its seam, so that it may curve a little.
WEDGE = 0.3


class Chart:
    """The variable w = z."""

    def of(self, z: Any) -> Any:
        """w at z."""
        return z

    def back(self, w: Any) -> Any:
        """z at w."""
        return w

    def stretch(self, w: Any) -> Any:
        """dz/dw."""
        return np.ones_like(w)

    def admits(self, w: Any, beyond: float = 0.0) -> Any:
        """Whether each w is on the chart, or within the angle `beyond` of it."""
        return np.ones(np.shape(w), bool)


PLAIN = Chart()


@dataclass(frozen=True)
class RootChart(Chart):
    """w = √(z − point), outside a tiny disk round the point and a wedge round its cut.

    `seam` is the cut's direction, as a unit vector, and `inner` the disk's radius. Within
    `blur` of the point, its own error makes f rough on the chart.
    """

    point: complex
    seam: complex
    inner: float
    blur: float

    def of(self, z: Any) -> Any:
        return np.sqrt((self.point - z) / self.seam)

    def back(self, w: Any) -> Any:
        return self.point - self.seam * w * w

    def stretch(self, w: Any) -> Any:
        return -2 * self.seam * w

    def admits(self, w: Any, beyond: float = 0.0) -> Any:
        return (2 * abs(np.angle(w)) <= pi - WEDGE + beyond) & (abs(w) ** 2 >= self.inner)
