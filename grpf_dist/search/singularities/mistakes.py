"""The names of the common ways in which f is not an analytic function at all."""

import numpy as np

from ...arrays import Complexes
from .places import Cause
from .stencil import Measure

# Two derivatives are equal, or one is absent, to this share. It leaves room for a noisy solver.
ALIKE = 0.05
# Noise above this leaves no phase to read.
GROSS_NOISE = 0.1
# Nor does a derivative by conj(z) above this share of that by z,
GROSS_SKEW = 0.2
# if it changes log f by this much across the tile.
NOTICEABLE = 1e-3
# From this share on, more stencils are sent.
SUSPECT_SKEW = 0.03
# So many stencils must be suspect, and most of them gross, before a tile is given up.
WITNESSES = 3


def is_constant(log: Complexes) -> bool:
    """Whether all samples have one finite value."""
    return bool(np.isfinite(log[0]) and (log == log[0]).all())


def has_no_phase(log: Complexes) -> bool:
    """Whether all values lie on one line through 0, as a magnitude's do, and are not just ±C."""
    log = log[np.isfinite(log)]
    if len(log) < 2:
        return False
    return bool(abs(np.sin(log.imag - log.imag[0])).max() < 1e-14 and np.ptp(log.real) > 1e-9)


def is_suspect(seen: Measure, radius: float, share: float = SUSPECT_SKEW) -> bool:
    """Whether f is far from analytic at a stencil, in a tile of that radius."""
    skewed = abs(seen.skew) > max(share * abs(seen.slope), NOTICEABLE / radius)
    return skewed or seen.noise > GROSS_NOISE


def named(measures: list[Measure], radius: float) -> Cause | None:
    """What the stencils of a tile have in common, if f is nothing like analytic at them."""
    gross = sum(is_suspect(seen, radius, GROSS_SKEW) for seen in measures)
    if 2 * gross < WITNESSES or sum(is_suspect(seen, radius) for seen in measures) < WITNESSES:
        return None
    if any(seen.noise > GROSS_NOISE for seen in measures):
        return Cause.NOISE
    if all(abs(seen.slope) < ALIKE * abs(seen.skew) for seen in measures):
        return Cause.CONJUGATED
    # The derivative by Im z is i (slope − skew).
    if all(abs(seen.slope - seen.skew) < ALIKE * abs(seen.skew) for seen in measures):
        return Cause.IGNORES_IMAGINARY
    return Cause.NOT_ANALYTIC
