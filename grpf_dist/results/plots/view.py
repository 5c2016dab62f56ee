"""The part of the plane that a picture shows."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ...arrays import Bools, Complexes, Floats
from ...geometry import Domain
from ..text import digits

# Room round the domain, as a share of its size, so that a marker on the boundary is whole.
MARGIN = 0.03
# A view more oblong than this is stretched, or it would be a line.
TRUE_ASPECT_LIMIT = 4.0
# With more than this along an axis, the labels of the ticks would touch.
TICK_INTERVALS = 7
# Not 2.5, which would add a digit to every label.
TICK_STEPS = (1, 2, 5, 10)
# On an axis narrower than this share of its distance from 0, the labels are twice as long.
LONG_LABELS = 0.05
# matplotlib cannot place ticks on a range narrower than this share of its distance from 0.
NARROWEST_AXIS = 1e-11
# A zoom narrower than this share of its distance from 0 reads better measured from its centre.
NARROWEST_PLAIN_ZOOM = 1e-3


@dataclass(frozen=True)
class View:
    """A box in the plane.

    Attributes
    ----------
    center : complex
        Its middle.
    width, height : float
        Its sides.
    origin : complex
        The z at which the axes read 0.
    """

    center: complex
    width: float
    height: float
    origin: complex

    @classmethod
    def of_domain(cls, domain: Domain) -> "View":
        """The view of a whole domain."""
        z = np.concatenate(domain.outline())
        width, height = float(np.ptp(z.real)), float(np.ptp(z.imag))
        center = complex(z.real.min() + width / 2, z.imag.min() + height / 2)
        origin = complex(
            center.real if width < NARROWEST_AXIS * abs(center.real) else 0,
            center.imag if height < NARROWEST_AXIS * abs(center.imag) else 0,
        )
        return cls(center, width * (1 + 2 * MARGIN), height * (1 + 2 * MARGIN), origin)

    @classmethod
    def around(cls, center: complex, width: float) -> "View":
        """A square zoom."""
        narrow = width < NARROWEST_PLAIN_ZOOM * abs(center)
        return cls(center, width, width, center if narrow else 0j)

    @property
    def size(self) -> float:
        """The longer side."""
        return max(self.width, self.height)

    @property
    def is_stretched(self) -> bool:
        """Whether the two axes have different scales."""
        return self.size > TRUE_ASPECT_LIMIT * min(self.width, self.height)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The left, right, bottom and top, as the axes read them."""
        x, y = (self.center - self.origin).real, (self.center - self.origin).imag
        return x - self.width / 2, x + self.width / 2, y - self.height / 2, y + self.height / 2

    def local(self, z: Complexes) -> Complexes:
        """z measured from the middle in units of the longer side, whatever the units of z."""
        return (z - self.center) / self.size

    def shares(self, z: Complexes) -> Floats:
        """Rows of x and y from the middle, as shares of the longer side of the picture."""
        offset = z - self.center
        sides = (self.width, self.height) if self.is_stretched else (self.size, self.size)
        return np.column_stack([offset.real / sides[0], offset.imag / sides[1]])

    def holds(self, z: Complexes) -> Bools:
        """Which points lie in the view."""
        offset = 2 * (z - self.center)
        return (np.abs(offset.real) <= self.width) & (np.abs(offset.imag) <= self.height)

    def xy(self, z: Complexes) -> Floats:
        """Points as the axes read them, with x and y along a new last axis."""
        shifted = z - self.origin
        return np.stack([shifted.real, shifted.imag], axis=-1)

    def frame(
        self, ax: Axes, domain: Domain, xlabel: str | None = None, ylabel: str | None = None
    ) -> None:
        """Draw the domain's boundary, and set the limits and labels."""
        loops = [self.xy(loop) for loop in domain.outline()]
        ax.add_collection(LineCollection(loops, colors="black", linewidths=0.8), autolim=False)
        left, right, bottom, top = self.extent
        ax.set(xlim=(left, right), ylim=(bottom, top))
        ax.set_aspect("auto" if self.is_stretched else "equal")
        # A narrow view has room for fewer ticks.
        across = 1 if self.is_stretched else self.width / self.size
        long_labels = self.width < LONG_LABELS * abs(left)
        ax.locator_params("x", nbins=round(TICK_INTERVALS * across / (2 if long_labels else 1)))
        ax.locator_params("y", nbins=TICK_INTERVALS)
        ax.locator_params(steps=TICK_STEPS)
        ax.ticklabel_format(axis="x", scilimits=_powers(left, right), useMathText=True)
        ax.ticklabel_format(axis="y", scilimits=_powers(bottom, top), useMathText=True)
        xlabel = _label("Re", xlabel, shifted=bool(self.origin))
        if self.origin:
            # One digit finer than the view, so that the ticks can be added to it.
            fineness = 10.0 ** (math.floor(math.log10(min(self.width, self.height))) - 2)
            xlabel += f"\n$z_0$ = {digits.place(self.origin, fineness, digits.power_of(domain))}"
        ax.set(xlabel=xlabel, ylabel=_label("Im", ylabel, shifted=bool(self.origin)))


def _powers(low: float, high: float) -> tuple[int, int]:
    """matplotlib's limits for an axis' power of ten. Equal ones fix it, to that of the tables."""
    reach = max(abs(low), abs(high))
    if high - low > NARROWEST_PLAIN_ZOOM * reach and (power := digits.power_for(reach)):
        return power, power
    return digits.PLAIN_POWERS[0], digits.PLAIN_POWERS[-1] + 1


def _label(part: str, given: str | None, *, shifted: bool) -> str:
    """An axis' label. The user's must not hide that the ticks count from z0."""
    if given is None:
        return f"{part} $(z - z_0)$" if shifted else f"{part} $z$"
    return f"{given}, from {part} $z_0$" if shifted else given
