"""Pilots: three samples so close together that only noise can break Cauchy–Riemann on them."""

import numpy as np

from ...arrays import Complexes, Floats
from ...geometry.mesh import NEXT
from ...geometry.plane import grain
from ..phase.steps import gradient, largest, unwrap, wrap

# A pilot spans this share of the scale in doubt. An analytic f then gives a mismatch near 1e-5.
PILOT_SHARE = 1 / 256
# In spacings of doubles: any smaller and the samples would coincide.
SMALLEST_PILOT = 4
# A mismatch of this share of the change of log f means that phase and modulus are unrelated.
UNRELATED = 0.3
_CORNERS = np.exp(2j * np.pi * (np.arange(3) / 3 + 0.07))


def pilots(z: Complexes, scale: Floats) -> Complexes:
    """A row of three points round each z."""
    radius = np.maximum(PILOT_SHARE * scale, SMALLEST_PILOT * grain(z))
    return np.asarray(z[:, None] + radius[:, None] * _CORNERS)


def noise_level(z: Complexes, log: Complexes) -> Floats:
    """The relative noise of f on each pilot: inf if f changes by no more, or is 0 or inf.

    A nan is a failure of f and no sign of noise.
    """
    sides, steps = z[:, NEXT] - z, log[:, NEXT] - log
    level = unwrap(steps.imag, (gradient(sides, steps.real)[:, None] * sides).imag)[1]
    # A solver in single precision gives a staircase: flat, or flat in one direction.
    change = largest(np.hypot(steps.real, wrap(steps.imag)))
    level = np.where(level < UNRELATED * change, level, np.inf)
    return np.where(largest(np.isnan(log.real)), 0, level)
