"""Noise stencils: rings so small that only noise keeps a cubic from fitting log f on them.

One stencil tells three things apart. Its own scatter is noise. Its share of conj(z) is how far f
is from analytic. And a sample in its middle that disagrees with it is a wild value.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes
from ...geometry import Shape
from ...geometry.plane import grain
from ..classic.steps import wrap

# Four samples fix the cubic. The other three measure the noise, and the share of conj(z).
_UNIT = np.exp(2j * np.pi * (np.arange(7) / 7 + 0.07))
# Where a stencil may go if it does not fit round its place, in radii.
_OFFSETS = np.append(0, 1.5 * np.exp(2j * np.pi * np.arange(16) / 16))
# An error of this share of all that log f does on the ring leaves the noise unmeasured: rounding
# to a few digits makes a staircase, and the ring may lie on one step.
SWAMPED = 0.1
# conj(z) is taken to be there, or a value to be wild, if it stands this far above the noise.
CONTRAST = 30
# If the cubic term stands this far above the rest, that may be only the terms that follow it.
TRUNCATED = 2
# Changes of log f under this are the rounding of doubles.
ROUNDING = 1e-13
# In spacings of doubles: in any smaller stencil, the rounding of z would swamp the rest.
SMALLEST = 4

# What is left of log f at some points, once a model is taken off.
Residual = Callable[[Complexes], Complexes]


class Measure(NamedTuple):
    """What a stencil at z shows: the relative `noise` of f, and the derivatives of log f.

    `slope` is that by z, and `skew` that by conj(z), which is 0 if f is analytic. `wild` is by how
    much the sample in the middle is off, or 0. If the series is `truncated`, noise is a bound.
    """

    noise: float
    slope: complex
    skew: complex
    swamped: bool
    wild: float = 0.0
    truncated: bool = False
    z: complex = 0j

    @property
    def certain_noise(self) -> float:
        """The noise, or 0 if that is only a bound."""
        return 0.0 if self.truncated else self.noise


def stencil(shape: Shape, z: complex, radius: float) -> Complexes:
    """The points of a stencil round z, or beside it in the domain. There may be no room for any."""
    radius = max(radius, SMALLEST * float(grain(z)))
    room = 0.9 * shape.clearance(z + radius * _OFFSETS)
    while room.max() < radius / 2 and radius > SMALLEST * grain(z):
        radius /= 4
        room = 0.9 * shape.clearance(z + radius * _OFFSETS)
    best = int(room.clip(max=radius).argmax())
    if room[best] < radius / 2:
        return np.empty(0, complex)
    return np.asarray(z + radius * _OFFSETS[best] + min(radius, room[best]) * _UNIT)


def measure(z: Complexes, log: Complexes) -> Measure | None:
    """Read log f on a stencil, and at one more point if given. It tells nothing if f is nan."""
    count = len(_UNIT)
    if np.isnan(log.real).any():
        return None
    if not np.isfinite(log).all():
        return Measure(1.0, 0j, 0j, True)
    offsets = z - z[0] - (z[:count] - z[0]).mean()
    radius = abs(offsets[:count]).mean()
    u, change = offsets / radius, log - log[0]
    change.imag = np.append(np.unwrap(wrap(change.imag[:count])), change.imag[count:])
    columns = np.column_stack([np.vander(u, 4, increasing=True), u.conj()])
    terms = np.linalg.lstsq(columns[:count], change[:count])[0]
    rest = change - columns @ terms
    noise = float(np.linalg.norm(rest[:count])) / np.sqrt(2)
    skew = terms[4] if abs(terms[4]) > max(CONTRAST * noise, ROUNDING) else 0j
    if not skew:
        noise = float(np.sqrt((2 * noise**2 + count * abs(terms[4]) ** 2) / 3))
    off = float(abs(np.expm1(rest[count:])).max(initial=0))
    # A close pair in the ring shows as conj(z), and is what puts the sample off.
    wild = not skew and off > max(CONTRAST * noise, ROUNDING) * max(1, abs(u).max() ** 3)
    swamped = noise >= SWAMPED * (abs(terms[1]) + abs(skew))
    return Measure(
        noise,
        terms[1] / radius,
        complex(skew / radius),
        bool(swamped),
        off * wild,
        bool(abs(terms[3]) > TRUNCATED * noise),
    )


class Stencil:
    """One stencil at a sample, in a tile of radius `scale`. Once read it has `seen` something.

    It is `lone` if it is there only to test that sample.
    """

    def __init__(
        self,
        shape: Shape,
        z: complex,
        radius: float,
        scale: float,
        residual: Residual | None,
        lone: bool,
    ) -> None:
        self.z, self.scale, self._residual, self.lone = z, scale, residual, lone
        self.wanted = stencil(shape, z, radius)
        self.active = len(self.wanted) > 0
        self.seen: Measure | None = None

    def advance(self, log: Callable[[Complexes], Complexes]) -> None:
        """Read it. Taking a model off log f removes the curvature, unless the model is poor."""
        z = np.append(self.wanted, self.z)
        self.active, self.seen = False, measure(z, log(z))
        refined = measure(z, self._residual(z)) if self._residual else None
        if self.seen and refined and refined.noise < self.seen.noise:
            self.seen = refined._replace(slope=self.seen.slope)
        self.seen = self.seen and self.seen._replace(z=self.z)
        self._residual = None
