"""Rings of samples round a predicted point: their samples, and what those show."""

from collections.abc import Iterator
from math import tau
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats, Ints
from ..phase.steps import wrap

# Rings are turned off the axes, along which cuts and rows of points tend to lie.
TURN = 0.3
# A ring round a cluster of no net order only gathers samples for a model.
SCOUTS = 7
# Beyond this degree, more terms gain nothing on a ring that is small enough to be read.
HIGHEST_DEGREE = 6
# From the linear estimate, Newton's method needs no more steps than this.
NEWTON_STEPS = 3
# A point more radii away than this would change g by less than rounding.
FARTHEST = 1e16


class Reading(NamedTuple):
    """What a ring shows, if f is about (z - p)^order there, so that g = f^(1/order) is linear.

    `z` and `error` estimate p. `misfit` is how far g is from linear, as a share of its variation,
    and `laurent` the part of that which lies in negative powers: noise, a cut, or a cluster
    inside the ring. `curvature` is the part in the square, which a cluster inside leaves alone.
    `bend` is about how far the order seen from the ring is from the one assumed,
    as a share of it. `level` is the mean of log|f|.
    """

    winding: int
    z: complex
    error: float
    lead: complex
    misfit: float
    laurent: float
    curvature: float
    bend: float
    level: float


def ring_size(order: int) -> int:
    """The number of samples at which the phase steps stay under a quadrant."""
    return 4 * abs(order) + 1 if order else SCOUTS


def ring(center: Complexes, radius: Floats, size: int) -> Complexes:
    """A row of points for each ring."""
    unit = np.exp(1j * (TURN + tau * np.arange(size) / size))
    return np.asarray(center[:, None] + radius[:, None] * unit)


def read(z: Complexes, log: Complexes, order: Ints, reach: Floats) -> Iterator[Reading]:
    """Read rings of one size. `reach` is the distance over which each may be extrapolated."""
    size = z.shape[1]
    steps = wrap(np.diff(log.imag, append=log.imag[:, :1]))
    winding = np.nan_to_num(np.rint(steps.sum(axis=1) / tau)).astype(np.intp)
    unwrapped = (log.real - log.real[:, :1]) + 1j * (np.cumsum(steps, axis=1) - steps)
    g = np.exp(unwrapped / order[:, None])

    # The line is fitted where the samples really are, which rounding shifts on a tiny ring.
    offsets = z - z[:, :1]
    shift = offsets.mean(axis=1)
    scale = offsets[:, 0] - shift
    u = (offsets - shift[:, None]) / scale[:, None]
    slope = (g * u.conj()).sum(axis=1) / (abs(u) ** 2).sum(axis=1)
    constant = g.mean(axis=1) / slope
    rest = g / slope[:, None] - constant[:, None] - u
    misfit = abs(rest).max(axis=1)
    terms = np.fft.fft(rest) / size
    degree = min(size - 2, HIGHEST_DEGREE)
    laurent = abs(terms[:, degree + 1 :]).max(axis=1)
    curvature = abs(terms[:, 2])
    bend = 2 * abs(constant) * np.maximum(curvature - 5 * laurent, 0)
    terms[:, 0], terms[:, 1] = constant, 1

    root = -constant
    for _ in range(NEWTON_STEPS):
        value, derivative = terms[:, degree], np.zeros(len(z), complex)
        for power in range(degree - 1, -1, -1):
            value, derivative = value * root + terms[:, power], derivative * root + value
        root = root - value / derivative
    error = 2 * laurent * np.maximum(1, abs(root)) ** degree + abs(value / derivative)
    # Far outside the ring, the higher terms only magnify rounding.
    far = np.maximum(1, abs(constant))
    linear_error = 2 * misfit * far + far**2 * abs(scale) / reach
    linear = ~(error < linear_error) & (far > 1)
    root, derivative = np.where(linear, -constant, root), np.where(linear, 1, derivative)
    error = np.where(linear, linear_error, error) * abs(scale)

    # Not nan: Python's abs() of a complex nan may raise OverflowError.
    place = np.where(abs(root) < FARTHEST, z[:, 0] + (shift + root * scale), np.inf)
    lead = log[:, 0] + order * np.log(slope * derivative / scale)
    columns = winding, place, error, lead, misfit, laurent, curvature, bend, log.real.mean(axis=1)
    return map(Reading._make, zip(*(column.tolist() for column in columns), strict=True))
