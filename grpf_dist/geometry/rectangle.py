"""The rectangle."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats
from .domain import Domain, divide, interval


@dataclass(frozen=True)
class Rectangle(Domain):
    """A rectangle with sides along the axes.

    Parameters
    ----------
    x, y : pair of float
        The lowest and highest real part, and the lowest and highest imaginary part.
    """

    x: tuple[float, float]
    y: tuple[float, float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "x", interval("the rectangle's x range", self.x))
        object.__setattr__(self, "y", interval("the rectangle's y range", self.y))

    def _measures(self) -> tuple[float, float]:
        width, height = self.x[1] - self.x[0], self.y[1] - self.y[0]
        return width * height, 2 * (width + height)

    def _clearance(self, z: Complexes) -> Floats:
        x = np.minimum(z.real - self.x[0], self.x[1] - z.real)
        y = np.minimum(z.imag - self.y[0], self.y[1] - z.imag)
        return np.where((x < 0) & (y < 0), -np.hypot(x, y), np.minimum(x, y))

    def _nearest(self, z: Complexes) -> Complexes:
        return np.asarray(z.real.clip(*self.x) + 1j * z.imag.clip(*self.y))

    def _loops(self, step: float) -> list[Complexes]:
        corners = [complex(self.x[i], self.y[j]) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
        return [np.concatenate([divide(corners[k - 1], corners[k], step) for k in range(4)])]
