"""Rings of samples round a predicted point: their samples, and what those show."""

from math import ceil, tau
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes
from ..classic.steps import wrap

# Rings are turned off the axes, along which cuts and rows of points tend to lie. A careful one
# is turned twice as far, so that it shares no wild value with the ring before it.
TURN = 0.3
# Samples for each unit of order. Above 2, every phase step is under half a turn, so that the
# steps sum to the winding number. The rest is room for a point a little off the centre.
SAMPLES_AN_ORDER = 2.5
# A careful ring has so many more.
CAREFUL = 5
# From the linear estimate, Newton's method needs no more steps than this.
NEWTON_STEPS = 3
# The share of conj(z) up to which f still winds as its analytic part does, with room to spare.
MOST_SKEW = 0.5


class Ring(NamedTuple):
    """A circle of samples. A `careful` one has enough to tell noise from a bend or a skew."""

    center: complex
    radius: float
    careful: bool = False

    def points(self, size: int) -> Complexes:
        return np.asarray(
            self.center
            + self.radius * np.exp(1j * (TURN * (1 + self.careful) + tau * np.arange(size) / size))
        )


class Reading(NamedTuple):
    """What a ring shows, if f is about (z − p)^order there, so that g = f^(1/order) is linear.

    `z` estimates p, which is `offset` radii from the ring's middle and `farthest` from a sample.
    `misfit` is what a smooth g leaves, as a share of g's variation. `level` is the mean of
    log|f|, and `lead` the log of f / (z − p)^order at p. `steepest` is the largest phase step.
    """

    winding: int
    z: complex
    radius: float
    offset: float
    farthest: float
    misfit: float
    level: float
    lead: complex
    steepest: float = 0.0


def ring_size(order: int, careful: bool = False) -> int:
    """The number of samples on a ring."""
    return ceil(SAMPLES_AN_ORDER * abs(order)) + CAREFUL * careful


def read(z: Complexes, log: Complexes, beside: Complexes, order: int, expected: complex) -> Reading:
    """Read samples that go once round a ring, anticlockwise, for a point near `expected`.

    The winding is that of f itself. For the rest, what lies `beside` is taken off log f.
    """
    steps = wrap(np.append(log.imag[1:], log.imag[0]) - log.imag)
    flat = (log[1:] == log[:-1]).any()  # one step of a staircase, as rounding makes
    log = log - beside
    offsets = z - z[0]
    shift = offsets.mean()
    radius = abs(offsets - shift).mean()
    u, level = (offsets - shift) / radius, float(log.real.mean())
    foreseen = order * np.angle((z[1:] - expected) / (z[:-1] - expected))
    phase = np.append(0, np.cumsum(foreseen + wrap(np.diff(log.imag) - foreseen)))
    g = np.exp((log.real - log.real[0] + 1j * phase) / order)
    if flat or not np.isfinite(g).all():
        return Reading(0, expected, radius, np.inf, np.inf, np.inf, level, complex("nan"))

    # The fit is made where the samples really are, which rounding shifts on a tiny ring.
    degree = min(3, (len(z) - 1) // 2)
    basis = np.vander(u, degree + 1, increasing=True)
    skewed = len(z) >= ring_size(order, True)
    if skewed:
        basis = np.column_stack([basis, u.conj()])
    terms = np.linalg.lstsq(basis, g)[0]
    rest = g - basis @ terms
    slope = terms[1]
    misfit = abs(rest).max() / abs(slope) * np.sqrt(len(z) / (len(z) - len(terms)))
    skew = terms[-1] / slope if skewed else 0j
    bend = abs(terms[2 : degree + 1]).sum() / abs(slope)
    root = -terms[0] / slope
    if abs(skew) > MOST_SKEW or bend > MOST_SKEW:
        misfit = max(misfit, abs(skew), bend)
    elif abs(root) < 2:
        polynomial = terms[degree::-1]
        for _ in range(NEWTON_STEPS * (degree > 1)):
            slope = np.polyval(np.polyder(polynomial), root)
            # For a multiple point, conj(u) is 1/u on the ring: the spread of a cluster.
            tilt = terms[-1] * root.conjugate() if skewed and abs(order) == 1 else 0
            root -= (np.polyval(polynomial, root) + tilt) / slope
    if not (abs(root) < 1e16 and np.isfinite(misfit)):
        return Reading(0, expected, radius, np.inf, np.inf, np.inf, level, complex("nan"))
    return Reading(
        winding=round(steps.sum() / tau),
        z=complex(z[0] + (shift + root * radius)),
        radius=float(radius),
        offset=float(abs(root)),
        farthest=float(abs(z - (z[0] + (shift + root * radius))).max()),
        misfit=float(misfit),
        level=level,
        lead=complex(log[0] + order * np.log(slope / radius)),
        steepest=float(abs(steps).max()),
    )
