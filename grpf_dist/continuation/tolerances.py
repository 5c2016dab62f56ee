"""How well a sweep is to know its curves."""

import math
from dataclasses import dataclass
from typing import Any

from ..geometry import Shape
from .axis import Axis

# The default curve_tol as a share of the domain's radius: far finer than any plot, and a thousand
# times the default tol.
DEFAULT_CURVE_TOL = 1e-6
# An interpolant can be shown to be good to so many times the error of its points, and no better.
ABOVE_POINTS = 100
# A branch may cross the boundary at this share of its usual speed, which is the domain's radius
# over the range of p. Events are located finely enough for that.
SLOW_CROSSING = 1 / 20
# A value is chosen so that its points keep so many times tol from each other and the boundary.
MIN_SEPARATION = 100
# A smooth curve takes about so many values for each digit,
VALUES_A_DIGIT = 1.25
# and so many more check it.
CHECKING_VALUES = 3


@dataclass(frozen=True)
class Tolerances:
    """The tolerances of a sweep.

    `curves` says whether values are added to reach `curve_tol` everywhere. If not, they are added
    only for joins and events. With a `start`, only some points of that value are followed.
    """

    shape: Shape
    axis: Axis
    tol: float
    curve_tol: float
    curves: bool
    find: str
    start: float | None = None

    @property
    def first_values(self) -> int:
        """How many values a range starts with."""
        digits = max(math.log10(self.shape.radius / self.curve_tol), 1)
        return CHECKING_VALUES + math.ceil(VALUES_A_DIGIT * digits)

    @property
    def event_tol(self) -> float:
        """The share of the range to which the end of a branch is located."""
        return SLOW_CROSSING * self.goal(self.tol) / self.shape.radius

    @property
    def finest(self) -> float:
        """The share of the range down to which a doubt is pursued, however loose curve_tol is."""
        return SLOW_CROSSING * self.touching(self.tol) / self.shape.radius

    def goal(self, radius: float) -> float:
        """The error at which a curve through points of this radius is left alone."""
        return max(self.curve_tol, ABOVE_POINTS * radius)

    def touching(self, radius: float) -> float:
        """The distance within which two such points meet. A loose curve_tol does not widen it."""
        return max(
            min(self.curve_tol, DEFAULT_CURVE_TOL * self.shape.radius), ABOVE_POINTS * radius
        )

    def is_companion(self, interval: Axis, *, leaves: bool) -> bool:
        """Whether a track that ends in an interval is absent on the side of the `start`."""
        return self.start is not None and leaves == (interval.high <= self.start)

    def reports(self, order: Any) -> Any:
        """Whether points of each order get branches."""
        return (self.find == "both") | ((order > 0) == (self.find == "roots"))
