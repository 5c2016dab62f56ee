"""A box with sides along the axes."""

from typing import Any, NamedTuple

from ..arrays import Complexes

# A box is divided a little off its middle, where cuts and rows of points tend to lie.
DIVISION = 0.4763


class Box(NamedTuple):
    """The points between the corners `low` and `high`."""

    low: complex
    high: complex

    @classmethod
    def round(cls, z: Complexes) -> "Box":
        """The smallest box that holds the points."""
        return cls(complex(z.real.min(), z.imag.min()), complex(z.real.max(), z.imag.max()))

    @property
    def center(self) -> complex:
        return (self.low + self.high) / 2

    @property
    def radius(self) -> float:
        return abs(self.high - self.low) / 2

    def widened(self, margin: float) -> "Box":
        return Box(self.low - margin * (1 + 1j), self.high + margin * (1 + 1j))

    def holds(self, z: Any, slack: Any = 0.0) -> Any:
        """Whether each point is in the box, or within `slack` of its sides."""
        (low, high), x, y = self, z.real, z.imag
        across = (x >= low.real - slack) & (x <= high.real + slack)
        return across & (y >= low.imag - slack) & (y <= high.imag + slack)

    def clipped(self, z: Complexes) -> Complexes:
        """The points, with those outside moved to the nearest place on a side."""
        low, high = self
        moved: Complexes = z.real.clip(low.real, high.real) + 1j * z.imag.clip(low.imag, high.imag)
        return moved

    def halves(self) -> tuple["Box", "Box"]:
        """The two parts on either side of a line across the longer side."""
        low, high = self
        size, cut = high - low, low + DIVISION * (high - low)
        if size.real >= size.imag:
            return Box(low, complex(cut.real, high.imag)), Box(complex(cut.real, low.imag), high)
        return Box(low, complex(high.real, cut.imag)), Box(complex(low.real, cut.imag), high)
