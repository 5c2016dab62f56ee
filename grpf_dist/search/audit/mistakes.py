"""The names of the common ways in which f is not an analytic function at all."""

import numpy as np

from ...arrays import Complexes
from ..rings.pilots import Measure
from .noise import GROSS_NOISE
from .places import Cause

# Two derivatives are equal, or one is absent, to this share. It leaves room for a noisy solver.
ALIKE = 0.05


def is_constant(log: Complexes) -> bool:
    """Whether all samples have one finite value."""
    return bool(np.isfinite(log[0]) and (log == log[0]).all())


def has_no_phase(log: Complexes) -> bool:
    """Whether all values lie on one line through 0, as a magnitude's do, and are not just ±C."""
    log = log[np.isfinite(log)]
    if len(log) < 2:
        return False
    return bool(abs(np.sin(log.imag - log.imag[0])).max() < 1e-14 and np.ptp(log.real) > 1e-9)


def named(measures: list[Measure]) -> Cause:
    """What pilots that are all far from analytic have in common."""
    if any(seen.noise > GROSS_NOISE for seen in measures):
        return Cause.NOISE
    if all(abs(seen.slope) < ALIKE * abs(seen.skew) for seen in measures):
        return Cause.CONJUGATED
    # The derivative by Im z is i (slope − skew).
    if all(abs(seen.slope - seen.skew) < ALIKE * abs(seen.skew) for seen in measures):
        return Cause.IGNORES_IMAGINARY
    return Cause.NOT_ANALYTIC
